package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A pairChecker looks for a wait for the lock that one parameter picks, under the lock
// that another picks in the same way. Two calls with the arguments swapped then wait for each other.
type pairChecker struct {
	scope    *scope
	frontier *frontier
	bugs     *bugList
}

// check marks x as Ordered if the callers need not look at it again.
func (p *pairChecker) check(in *model.Instr, x *wait) {
	if x.Ordered || x.Class == "" || x.Once || x.Event != noEvent || x.Ref.IsVague() {
		return
	}
	fn := p.scope.fn
	for _, h := range x.Under {
		if h.Class != x.Class {
			continue
		}
		i, j, ok := term.DifferByParam(h.Ref, x.Ref)
		if !ok || max(i, j) >= len(fn.Body().Params) {
			continue
		}
		bug := Bug{
			Kind: Swapped, Pos: in.Pos, Lock: h.Lock, Wanted: x.Lock, Origin: h.At,
			Steps: joinTraces([]model.Step{h.step()}, x.Trace),
		}
		gated := slices.ContainsFunc(x.Under, func(g hold) bool { return g.Class != x.Class && !g.Read })
		switch a := p.scope.a; {
		case gated || p.orders(term.Param(i), term.Param(j)):
			x.Ordered = bug.excuse(a.log, excuse.RankedOperands)
			return
		case !a.mayBeSwapped(fn, i, j):
			bug.excuse(a.log, excuse.NeverSwapped)
		default:
			p.bugs.add(h.Lock, bug)
			x.Ordered = true
		}
	}
}

// orders reports whether the function ranks the parameters x and y, or makes one part
// of the other. Either way they cannot be swapped at will.
func (p *pairChecker) orders(x, y term.Term) bool {
	for in := range p.scope.fn.Body().Instrs() {
		switch in.Op {
		case model.OpStore, model.OpMapUpdate:
			stored := p.scope.term(in.Args[len(in.Args)-1])
			if (stored == x || stored == y) && in.Args[0].DefinedBy(model.OpAlloc) == nil {
				return true
			}
		case model.OpIf:
			if p.ranks(in, x, y) {
				return true
			}
		}
	}
	return false
}

// ranks reports whether the branch puts x and y in order.
func (p *pairChecker) ranks(branch *model.Instr, x, y term.Term) bool {
	const depth = 3
	test := branch.Args[0]
	if test.Def == nil || isEquality(test.Def) || !p.mentions(test, x, depth) || !p.mentions(test, y, depth) {
		return false
	}
	// A test that is made under the locks comes too late to order them.
	locks := func(in *model.Instr) bool { return in.Op == model.OpCall && p.scope.a.lockOp(in) != model.NoPrim }
	return p.frontier.reachesUnlocked(branch.Block) && !slices.ContainsFunc(branch.Block.Instrs, locks)
}

// mentions reports whether v is computed from t in at most depth steps.
func (p *pairChecker) mentions(v *model.Value, t term.Term, depth int) bool {
	switch {
	case v == nil:
		return false
	case p.scope.term(v).Contains(t):
		return true
	case depth == 0 || v.Def == nil:
		return false
	}
	return slices.ContainsFunc(v.Def.Args, func(arg *model.Value) bool { return p.mentions(arg, t, depth-1) })
}

// mayBeSwapped reports whether two calls of f may run together with arguments i and j swapped.
func (a *analysis) mayBeSwapped(f *model.Func, i, j int) bool {
	return f.Is(model.Exported) && (a.FactsOnly || !a.isHelper(f)) || a.calledBothWays(f, i, j)
}

// calledBothWays reports whether one function starts two calls of f, with arguments i
// and j swapped.
func (a *analysis) calledBothWays(f *model.Func, i, j int) bool {
	type pair struct {
		in   *model.Func
		x, y string
	}
	seen := map[pair]bool{}
	for _, call := range share.StaticCalls(a.Program, f) {
		in := call.Func()
		p := pair{in.Outermost(), model.PathOf(call.Args[i]).String(), model.PathOf(call.Args[j]).String()}
		concurrent := call.Op == model.OpGo || in.Parent != nil && p.in.Has(model.Spawns)
		if other, ok := seen[pair{p.in, p.y, p.x}]; ok && p.x != p.y && (other || concurrent) {
			return true
		}
		seen[p] = seen[p] || concurrent
	}
	return false
}
