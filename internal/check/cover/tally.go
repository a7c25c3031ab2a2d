package cover

import (
	"cmp"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// many stands for a count that a loop decides, or that is too high to matter.
const many = 1 << 20

// A tally says how often one call takes a lock.
type tally struct {
	most  int // on one path
	sites int // on all paths together, with no regard to loops
}

type tallyState struct {
	locking   bool // it leads to the taking of a lock
	underWay  bool
	recursive bool // it leads to recursion that takes a lock, so the tallies are wrong
	byLock    map[string]tally
}

func (f *fact) opensSection() bool { return f.action == take && f.op != asOnce }

// markLocking finds the contexts that lead to the taking of a lock.
func (v *version) markLocking() {
	callers := map[*context][]*context{}
	var work []*context
	for _, c := range v.contexts {
		for _, e := range c.calls {
			callers[e.to] = append(callers[e.to], c)
		}
		if slices.ContainsFunc(c.facts, (*fact).opensSection) {
			work = append(work, c)
		}
	}
	for i := 0; i < len(work); i++ {
		if c := work[i]; !c.tally.locking {
			c.tally.locking, work = true, append(work, callers[c]...)
		}
	}
}

// tallies returns how often a call of c takes each lock, and whether that is known.
func (c *context) tallies() (map[string]tally, bool) {
	state := &c.tally
	if !state.locking || state.byLock != nil || state.underWay {
		return state.byLock, !state.recursive && !state.underWay
	}
	state.underWay = true
	steps := map[string]map[*model.Instr]tally{}
	add := func(lock string, in *model.Instr, t tally) {
		if steps[lock] == nil {
			steps[lock] = map[*model.Instr]tally{}
		}
		other := steps[lock][in] // the targets of one call exclude each other
		steps[lock][in] = tally{max(t.most, other.most), max(t.sites, other.sites)}
	}
	for _, f := range c.facts {
		if f.opensSection() {
			add(f.name, f.at, tally{1, 1})
		}
	}
	for _, e := range c.calls {
		inner, ok := e.to.tallies()
		state.recursive = state.recursive || !ok
		for lock, t := range inner {
			add(lock, e.at, t)
		}
	}
	state.underWay, state.byLock = false, map[string]tally{}
	for lock, at := range steps {
		state.byLock[lock] = total(c.fn.Body(), at)
	}
	return state.byLock, !state.recursive
}

// total adds up the tallies of the instructions of a body.
func total(body *model.Body, at map[*model.Instr]tally) (sum tally) {
	weights := make([]int, len(body.Blocks))
	for in, t := range at {
		sum.sites = min(many, sum.sites+t.sites)
		weights[in.Block.Index] += t.most
		if in.Block.InLoop() {
			sum.most = many
		}
	}
	longest, seen := make([]int, len(body.Blocks)), make([]bool, len(body.Blocks))
	var from func(b *model.Block) int
	from = func(b *model.Block) int {
		if !seen[b.Index] {
			seen[b.Index] = true
			rest := 0
			for _, next := range b.Succs {
				rest = max(rest, from(next))
			}
			longest[b.Index] = min(many, weights[b.Index]+rest)
		}
		return longest[b.Index]
	}
	sum.most = max(sum.most, from(body.Blocks[0]))
	return sum
}

// compareTallies finds critical sections that were split or joined. The longest path may be
// one that cannot run, so the number of places that lock, or a loop, must bear it out.
func (p *pair) compareTallies() {
	if len(p.oldEntry.roots) != 1 || len(p.newEntry.roots) != 1 {
		return
	}
	before, ok1 := p.oldEntry.roots[0].tallies()
	after, ok2 := p.newEntry.roots[0].tallies()
	if !ok1 || !ok2 {
		return
	}
	for _, lock := range slices.Sorted(maps.Keys(after)) {
		was, is := before[lock], after[lock]
		isLooped := max(was.most, is.most) == many && min(was.most, is.most) == 1
		sitesAgree := cmp.Compare(is.most, was.most) == cmp.Compare(is.sites, was.sites)
		if lock == "" || was.most == 0 || was.most == is.most || !isLooped && !sitesAgree {
			continue
		}
		takes := p.after.having(func(s subject) bool { return s.action == take && s.name == lock })
		last := slices.MaxFunc(takes, func(f, g *fact) int { return position(f).Compare(position(g)) })
		v := fewerSections
		if is.most > was.most {
			v = moreSections
		}
		d := p.report(v, lock, last, false)
		d.counts, d.isMinor = [2]int{was.most, is.most}, min(was.most, is.most) > 1
	}
}
