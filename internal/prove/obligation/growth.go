package obligation

import (
	"cmp"
	"maps"
	"math"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A number that a loop multiplies, as in a hash or a doubling, overflows within a few
// iterations. So after each of them nothing is known of it, unless a test keeps it small.

// isInt64 reports whether p is a variable whose overflow is otherwise assumed away.
func (p *place) isInt64() bool {
	t := p.typ()
	return t != nil && t.Kind == model.Int && t != lengthType && is64(t)
}

func (p *place) typ() *model.Type {
	switch {
	case p.phi != nil:
		return p.phi.Type
	case p.cell != nil:
		return p.cell.typ
	}
	return nil
}

// curb forgets, at the end of an iteration, the numbers that may have overflowed.
func (h *hypothesis) curb(s *state) {
	g := growth{h.logic, map[smt.Term]smt.Term{}}
	for _, p := range h.places {
		if n, ok := numberOf(p.in(s)); ok && p.isInt64() {
			g.next[p.unknown.(smt.Term)] = n
		}
	}
	for _, p := range h.places {
		now, _ := p.unknown.(smt.Term)
		if next, ok := g.next[now]; !ok || !g.multiplies(now) || h.staysSmall(s, p, next) {
			continue
		}
		if unknown := h.logic.newInt(p.typ(), source{}); p.phi != nil {
			s.top().regs[p.phi.Slot] = unknown
		} else {
			s.mem[p.cell] = unknown
		}
	}
}

// maxLength is more than any memory holds.
var maxLength = smt.Int(1 << 44)

// staysSmall reports whether p starts at zero or above, and next is far from overflow.
func (h *hypothesis) staysSmall(s *state, p *place, next smt.Term) bool {
	if first, ok := numberOf(p.in(h.entry)); !ok || !h.logic.follows(h.entry, smt.Ge(first, zero)) {
		return false
	}
	known := &state{facts: s.facts}
	for _, v := range smt.Vars(h.logic.arith.Relevant(s.facts, next)...) {
		if h.logic.vars[v].typ == lengthType {
			known.assume(smt.Le(v, maxLength))
		}
	}
	return h.logic.follows(known, smt.Le(next, safeLimit))
}

// A growth is what one iteration does to the numbers of a loop.
type growth struct {
	logic *logic
	next  map[smt.Term]smt.Term // by the variable for the value at the top
}

// multiplies reports whether v feeds back into itself with a factor above one.
func (g growth) multiplies(v smt.Term) bool {
	cycle := g.sources(v)
	maps.DeleteFunc(cycle, func(u smt.Term, _ bool) bool { return !g.sources(u)[v] })
	return len(cycle) > 0 && math.Abs(g.factor(g.next[v], cycle, map[smt.Term]float64{})) > 1
}

// sources returns the variables on which later values of v depend.
func (g growth) sources(v smt.Term) map[smt.Term]bool {
	found := map[smt.Term]bool{}
	for work := []smt.Term{v}; len(work) > 0; work = work[1:] {
		terms := g.logic.vars[work[0]].from
		if next, ok := g.next[work[0]]; ok {
			terms = []smt.Term{next}
		}
		for _, t := range terms {
			for _, u := range g.logic.arith.Vars(t) {
				if !found[u] {
					found[u], work = true, append(work, u)
				}
			}
		}
	}
	return found
}

// unbounded stands for a factor that is no constant.
const unbounded = 1 << 20

// factor estimates how fast t grows when all the loop's numbers in cycle do.
func (g growth) factor(t smt.Term, cycle map[smt.Term]bool, known map[smt.Term]float64) (f float64) {
	if f, ok := known[t]; ok {
		return f
	}
	of := func(t smt.Term) float64 { return g.factor(t, cycle, known) }
	greatest := func(terms []smt.Term) (f float64) {
		for _, t := range terms {
			if math.Abs(of(t)) > math.Abs(f) {
				f = of(t)
			}
		}
		return f
	}
	switch args := t.Args(); t.Op() {
	case smt.OpConst, smt.OpMod:
	case smt.OpVar:
		if _, isLoops := g.next[t]; isLoops {
			f = float64(bit(cycle[t]))
		} else {
			f = greatest(g.logic.vars[t].from)
		}
	case smt.OpIte:
		f = greatest(args[1:])
	case smt.OpAdd:
		for _, arg := range args {
			f += of(arg)
		}
	case smt.OpDiv:
		k, _ := args[1].Int64()
		f = of(args[0]) / float64(cmp.Or(k, 1))
	case smt.OpMul:
		k, _ := args[0].Int64()
		f = greatest(args) * float64(cmp.Or(k, unbounded))
	default:
		f = greatest(args) * unbounded
	}
	known[t] = f
	return f
}
