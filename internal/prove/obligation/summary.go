package obligation

import (
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/model"
)

// A summary is the wait graph of one root, reduced to the levels that mean something
// outside it. Its exported fields travel to the packages that import a contract.
type summary struct {
	Edges    []edge
	Faults   []levelFault
	Promised []level      // the levels on paths that the written contract answers for
	Escapes  []string     // the paths of the objects that escape
	Adds     []level      // the wait groups that it adds to
	Stale    []string     // as goal.unrenewed
	Apart    [][2]string  // the paths of channels that must not be the same
	Aborts   model.Traits // Panics and Goexits, if it may end so
	Yields   bool         // as goal.yields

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

// absorb adds the contents of other to sum, and reports whether any were new.
func (sum *summary) absorb(other *summary) bool {
	size := func() int {
		return len(sum.Edges) + len(sum.Faults) + len(sum.Escapes) + len(sum.Adds) + len(sum.Stale) + len(sum.Apart) +
			int(sum.Aborts) + bit(sum.Yields)
	}
	before := size()
	sum.Edges = union(sum.Edges, other.Edges, func(a, b edge) bool { return a.From == b.From && a.To == b.To })
	sum.Faults = union(sum.Faults, other.Faults, func(a, b levelFault) bool { return a.On == b.On })
	sum.Escapes = union(sum.Escapes, other.Escapes, equal)
	sum.Adds = union(sum.Adds, other.Adds, equal)
	sum.Stale = union(sum.Stale, other.Stale, equal)
	sum.Promised = union(sum.Promised, other.Promised, equal)
	sum.Apart = union(sum.Apart, other.Apart, equal)
	sum.Aborts |= other.Aborts
	sum.Yields = sum.Yields || other.Yields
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
		sum = p.proveAgain(r)
		if !sum.uses[r] || sum.broken != nil || !assumed.absorb(sum) {
			break
		}
		p.discardUsers(r)
		if round == maxRounds {
			sum = p.brokenSummary(r, &Fault{
				Pos:     r.fn.Pos,
				Message: "each level of the recursion in " + r.fn.Short + " waits for further objects",
				Advice:  "say what it takes and waits for in a //verify:requires, or turn the recursion into a loop",
			})
			break
		}
	}
	if sum.broken != nil || r.kind == recursive {
		p.discardUsers(r) // they assumed too little, or a contract that was only tried
	}
	p.summaries[r], p.order = sum, append(p.order, r)
	return sum
}

// maxProofs bounds how often one root is proved. Each recursion inside another multiplies
// that, and every proof has a budget of its own.
const maxProofs = 2 * maxRounds

func (p *prover) proveAgain(r root) *summary {
	if p.proofs[r]++; p.proofs[r] > maxProofs {
		return p.brokenSummary(r, &Fault{Pos: r.fn.Pos, Message: r.fn.Short + " is in too many cycles of calls to follow them all", Advice: adviceToSplit})
	}
	return p.prove(r)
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

// brokenSummary returns the summary of a root whose proof was given up. All that the
// root could have spoilt has the fault.
func (p *prover) brokenSummary(r root, f *Fault) *summary {
	sum := &summary{root: r, broken: f}
	levels := []level{{Scope: self, Role: whole}, {Scope: residue, Role: returns}}
	if r.under != nil {
		levels = append(levels, r.under.level())
	}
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
