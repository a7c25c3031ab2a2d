package obligation

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/model"
)

// A summary is the wait graph of one root, reduced to the levels that mean something
// outside it. Its exported fields travel to the packages that import a contract.
type summary struct {
	Edges    []edge
	Faults   []levelFault
	Promised []level  // the levels on paths that the written contract answers for
	Escapes  []string // the paths of the objects that escape
	Adds     []level  // the wait groups that it adds to
	Stale    []string // as run.unrenewed

	Assumptions []string

	root      root
	opened    int     // while it is an assumption: the length of prover.order when its proof began
	levels    []level // those without edges or faults too
	inferred  inferredContract
	uses      map[root]bool // the summaries that it rests on, and theirs
	broken    *Fault        // why the proof was given up
	overspent bool
	panicked  bool
}

type levelFault struct {
	On    level
	Fault *Fault
}

// levelOf returns the level of k, now that the run is over and all escapes are known.
func (x *run) levelOf(k node) level {
	l, lv := k.loc, level{Role: k.role}
	byClass := k.role == locks || k.role == dones || k.role == adds
	switch {
	case l.level != nil:
		lv.Scope, lv.Name = l.level.Scope, l.level.Name
	case byClass && l.isExposed() && x.classes.ownsLock(l.holder), k.role == slots && x.isSharedSemaphore(l):
		lv.Scope, lv.Name = shared, l.holder
	case byClass && l.isExposed() && l.class != "":
		lv.Scope, lv.Name = shared, l.class
	case l.path != "":
		lv.Scope, lv.Name = onPath, l.path
	case byClass && l.isExposed():
		lv.Scope, lv.Name = shared, anyClass
	default:
		lv.Name = strconv.Itoa(l.id)
	}
	return lv
}

func (x *run) isSharedSemaphore(l *loc) bool { return l.isExposed() && x.classes.isSemaphore(l.holder) }

// checkObjects makes the checks that need the whole run.
func (x *run) checkObjects() {
	for _, l := range x.locs {
		if l.channel != nil && l.channel.cancellation.used {
			x.checkCancellation(l)
		}
		switch c := l.channel; {
		case l.once != nil:
			x.checkOnce(l)
		case l.latch != nil:
			x.checkLatch(l)
		case c != nil && c.cargo != nil && c.cargo.results != nil:
			x.checkCargo(l)
		case c != nil && c.timer != nil:
			x.checkTimer(l)
		case c != nil && c.sender != nil && x.isSharedSemaphore(l) && !x.protocol(l).semaphore:
			x.fail(&Fault{Pos: x.root.fn.Pos, Message: fmt.Sprintf("%s uses %s as no semaphore", x.root.fn, l), about: []*site{l.site}}, node{l, slots})
		}
	}
	for _, k := range slices.Clone(x.links) {
		l, pos := k.to.loc, k.steps[len(k.steps)-1].Pos
		switch f := l.spoiled[k.to.role]; {
		case k.to.role == slots && x.isSharedSemaphore(l):
		case f != nil:
			x.fail(f, k.to)
		case k.to.role.hasCredit() && l.channel != nil && !l.channel.counted:
			x.fail(&Fault{Pos: pos, Message: fmt.Sprintf("%s comes from elsewhere, so its messages cannot be counted", l), about: []*site{l.site}}, k.to)
		case k.to.role == dones && x.levelOf(k.to).Name == anyClass:
			x.fail(&Fault{Pos: pos, Message: fmt.Sprintf("%s escapes or comes from elsewhere, so nothing is known to owe its Done", l)}, k.from)
		case k.to.role == dones && (l.visited || l.isExposed()):
			x.link(k.to, node{l, adds}, model.Step{Pos: pos, Text: fmt.Sprint("another goroutine waits on ", l)})
		}
	}
}

// graph returns the wait graph of the finished run.
func (x *run) graph() *graph {
	x.checkObjects()
	g := newGraph()
	for _, l := range x.locs {
		if lv := l.level; lv != nil && (lv.Scope == self || lv.Scope == promise) {
			g.note(level{lv.Scope, lv.Name, whole})
		}
	}
	for _, f := range x.faults {
		g.fail(x.levelOf(f.on), f.Fault)
	}
	for _, k := range x.links {
		g.add(edge{x.levelOf(k.from), x.levelOf(k.to), k.steps, []*site{k.from.loc.site, k.to.loc.site}})
	}
	g.failCycles()
	return g
}

func (x *run) summarise(g *graph) *summary {
	sum := &summary{Stale: x.unrenewed, inferred: x.inferred}
	isPrivate := func(lv level) bool { return lv.Scope == private }
	for _, lv := range g.levels {
		if isPrivate(lv) {
			continue
		}
		sum.levels = append(sum.levels, lv)
		if f := g.trouble(lv, isPrivate); f != nil {
			sum.Faults = append(sum.Faults, levelFault{lv, f})
		}
		g.walk(lv, func(to level, way []edge) bool {
			if !isPrivate(to) {
				sum.Edges = append(sum.Edges, join(way))
			}
			if lv.Scope == promise && to.Scope == onPath && !slices.Contains(sum.Promised, to) {
				sum.Promised = append(sum.Promised, to)
			}
			return isPrivate(to)
		})
	}
	for _, l := range x.locs {
		if l.path != "" && l.escaped && (l.parent == nil || !l.parent.escaped) && !slices.Contains(sum.Escapes, l.path) {
			sum.Escapes = append(sum.Escapes, l.path)
		}
	}
	for _, k := range x.adds {
		if lv := x.levelOf(k); !isPrivate(lv) && !slices.Contains(sum.Adds, lv) {
			sum.Adds = append(sum.Adds, lv)
		}
	}
	return sum
}

// absorb adds the contents of other to sum, and reports whether any were new.
func (sum *summary) absorb(other *summary) bool {
	size := func() int {
		return len(sum.Edges) + len(sum.Faults) + len(sum.Escapes) + len(sum.Adds) + len(sum.Stale)
	}
	before := size()
	sum.Edges = union(sum.Edges, other.Edges, func(a, b edge) bool { return a.From == b.From && a.To == b.To })
	sum.Faults = union(sum.Faults, other.Faults, func(a, b levelFault) bool { return a.On == b.On })
	sum.Escapes = union(sum.Escapes, other.Escapes, equal)
	sum.Adds = union(sum.Adds, other.Adds, equal)
	sum.Stale = union(sum.Stale, other.Stale, equal)
	sum.Promised = union(sum.Promised, other.Promised, equal)
	return size() > before
}

func equal[T comparable](a, b T) bool { return a == b }

func union[T any](set, more []T, same func(a, b T) bool) []T {
	for _, m := range more {
		if !slices.ContainsFunc(set, func(old T) bool { return same(old, m) }) {
			set = append(set, m)
		}
	}
	return set
}

// maxRounds bounds the rounds in which the summary of a recursion must settle.
const maxRounds = 8

// summaryOf returns the summary of r. While that is being made, its recursive calls
// get an assumption, which grows until the result says nothing more.
func (p *prover) summaryOf(r root) *summary {
	if sum := p.summaries[r]; sum != nil {
		return sum
	}
	assumed := &summary{root: r, opened: len(p.order)}
	p.summaries[r] = assumed
	var sum *summary
	for round := 1; ; round++ {
		sum = p.prove(r)
		if !sum.uses[r] || sum.broken != nil || !assumed.absorb(sum) {
			break
		}
		p.discardUsers(r)
		if round == maxRounds {
			sum = p.brokenSummary(r, &Fault{Pos: r.fn.Pos, Message: "the waits of the recursion in " + r.fn.Short + " do not settle"})
			break
		}
	}
	if sum.broken != nil || r.kind == recursive {
		p.discardUsers(r) // they assumed too little, or a contract that was only tried
	}
	p.summaries[r], p.order = sum, append(p.order, r)
	return sum
}

// discardUsers forgets the summaries that rest on the assumption about r, which is open.
func (p *prover) discardUsers(r root) {
	opened := p.summaries[r].opened
	kept := slices.DeleteFunc(p.order[opened:], func(q root) bool {
		uses := p.summaries[q].uses[r]
		if uses {
			delete(p.summaries, q)
			p.discarded = append(p.discarded, q)
		}
		return uses
	})
	p.order = p.order[:opened+len(kept)]
}

// summariesOf returns the summaries of the code that a call of r may run, and whether
// it may run other code too.
func (x *run) summariesOf(r root) (sums []*summary, unseen bool) {
	switch fn := r.fn; {
	case x.contractOf(fn).trusted != nil:
		return nil, true
	case fn.Is(model.Abstract):
		for _, m := range x.implementations(fn) {
			if x.contractOf(m).trusted == nil && m.Body() != nil {
				sums = append(sums, x.summaryOf(root{m, contracted, fn}))
			}
		}
		if sum := x.imported[fn.Name]; sum != nil {
			sums = append(sums, sum)
		}
		return sums, true
	case x.imported[fn.Name] != nil && r.kind == contracted:
		return []*summary{x.imported[fn.Name]}, false
	case fn.Body() == nil:
		return []*summary{x.brokenSummary(r, &Fault{Pos: fn.Pos, Message: "the code of " + fn.Short + " is not known"})}, true
	}
	return []*summary{x.summaryOf(r)}, false
}

// rely records that the proof rests on sum.
func (x *run) rely(sum *summary) {
	x.uses[sum.root] = true
	maps.Copy(x.uses, sum.uses)
	for _, text := range sum.Assumptions {
		x.assumes(text)
	}
}

// brokenSummary returns the summary of a root whose proof was given up. All that the
// root could have spoilt has the fault.
func (p *prover) brokenSummary(r root, f *Fault) *summary {
	sum := &summary{root: r, broken: f}
	levels := []level{{Scope: self, Role: whole}, {Scope: residue, Role: returns}}
	k := p.contractOf(r.declarer())
	for _, d := range slices.Concat(k.requires, k.ensures) {
		levels = append(levels, p.promiseOf(d))
	}
	for _, lv := range union(levels, p.touchedBy(r.fn), equal) {
		sum.Faults = append(sum.Faults, levelFault{lv, f})
	}
	if body := r.fn.Body(); body != nil {
		for i := range body.Params {
			sum.Escapes = append(sum.Escapes, strconv.Itoa(i))
		}
	}
	return sum
}
