package locks

import (
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file tells instances of one class apart.

// leadsBack reports whether the lock at the end of path lies in an object that the
// path reaches through a pointer from a part to its owner.
func (a *analysis) leadsBack(path model.Path) bool {
	for i, step := range slices.Backward(path.Steps) {
		if step.Op == model.OpLoad && i < len(path.Steps)-1 {
			return a.pointsBack(model.Path{Root: path.Root, Steps: path.Steps[:i+1]})
		}
	}
	return false
}

// pointsBack reports whether path ends by loading a field in which only the methods
// of another type store, and only their own receiver.
func (a *analysis) pointsBack(path model.Path) bool {
	n := len(path.Steps)
	if n < 2 || path.Steps[n-1].Op != model.OpLoad || path.Steps[n-2].Op != model.OpFieldAddr {
		return false
	}
	field := path.Steps[n-2]
	if field.Field.Type.Kind != model.Pointer || field.Field.Type.Name == field.Args[0].Type.Name || !a.Declares(field.Field.Class) {
		return false
	}
	back, ok := a.backPointers[field.Field.Class]
	if !ok {
		for _, in := range a.Index().Accesses[field.Field.Class] {
			if in.Op == model.OpStore && !in.Func().Is(model.InTest) && !in.Args[1].IsZero() {
				if back = a.isReceiver(in.Args[1], true); !back {
					break
				}
			}
		}
		a.backPointers[field.Field.Class] = back
	}
	return back
}

// isReceiver reports whether v is the receiver of a method or, if passed is set, a
// parameter to which only receivers are passed.
func (a *analysis) isReceiver(v *model.Value, passed bool) bool {
	if v.Kind != model.Param {
		return false
	}
	if v.Slot == 0 && v.Body.Func.Recv != nil {
		return true
	}
	calls := slices.DeleteFunc(slices.Clone(a.Index().Calls[v.Body.Func]), func(call *model.Instr) bool {
		return call.Func().Is(model.InTest)
	})
	return passed && len(calls) > 0 && !slices.ContainsFunc(calls, func(call *model.Instr) bool {
		return !a.isReceiver(call.Args[v.Slot], false)
	})
}

// reachedFrom reports whether the subject of the call in comes out of the object that
// holds h. A pointer from there back to an owner then leads to that same object.
func (w *walker) reachedFrom(in *model.Instr, h hold) bool {
	owner, steps := h.Ref.root()
	v := in.Fn
	if v == nil && len(in.Args) > 0 {
		v = in.Args[0]
	}
	if v == nil || steps.has("*") || h.Ref.vague() {
		return false
	}
	for w.term(v) != owner {
		if v = model.Unwrap(v); v.Def == nil {
			// A method is given the parts of its own receiver.
			return v.Kind == model.Param && owner == "$0;" && w.fn.Recv != nil && v.Type.Name != w.fn.Recv.Name
		}
		switch v.Def.Op {
		case model.OpFieldAddr, model.OpField, model.OpIndexAddr, model.OpIndex, model.OpLookup,
			model.OpLoad, model.OpExtract, model.OpNext, model.OpRange, model.OpSlice:
			v = v.Def.Args[0]
		default:
			return false
		}
	}
	return true
}

// checkPair looks for a wait for the lock that one parameter picks, under the lock that
// another picks in the same way. Two calls with the arguments swapped then wait for each other.
func (w *walker) checkPair(in *model.Instr, x *wait) {
	if x.Ordered || x.Class == "" || x.Once || x.Event != noEvent || x.Ref.vague() {
		return
	}
	for _, h := range x.Under {
		if h.Class != x.Class {
			continue
		}
		i, j, ok := differByParameter(h.Ref, x.Ref)
		if !ok || max(i, j) >= len(w.body.Params) {
			continue
		}
		gated := slices.ContainsFunc(x.Under, func(g hold) bool { return g.Class != x.Class && !g.Read })
		if x.Ordered = gated || w.orders(numbered("$", i), numbered("$", j)); x.Ordered {
			return
		}
		if w.fn.Is(model.Exported) || w.a.calledBothWays(w.fn, i, j) {
			w.report(h.Lock, Bug{
				Kind: Swapped, Pos: in.Pos, Lock: h.Lock, Wanted: x.Lock, Origin: h.At,
				Steps: joinTraces([]model.Step{h.step()}, x.Trace),
			})
			x.Ordered = true // the callers need not report it again
		}
	}
}

// differByParameter reports whether x and y are alike, but that x has parameter i in
// the one place where y has j.
func differByParameter(x, y term) (i, j int, ok bool) {
	xs, ys := strings.Split(string(x), "$"), strings.Split(string(y), "$")
	if len(xs) != len(ys) || xs[0] != ys[0] {
		return 0, 0, false
	}
	for k := 1; k < len(xs); k++ {
		if xs[k] == ys[k] {
			continue
		}
		first, firstSteps := term("$" + xs[k]).root()
		second, secondSteps := term("$" + ys[k]).root()
		if ok || firstSteps != secondSteps {
			return 0, 0, false
		}
		i, _ = first.slot('$')
		j, ok = second.slot('$')
	}
	return i, j, ok
}

// orders reports whether the function ranks the parameters x and y, or makes one part
// of the other. Either way they cannot be swapped at will.
func (w *walker) orders(x, y term) bool {
	var mentions func(v *model.Value, t term, depth int) bool
	mentions = func(v *model.Value, t term, depth int) bool {
		return v != nil && (w.term(v).has(t) || depth > 0 && v.Def != nil &&
			slices.ContainsFunc(v.Def.Args, func(arg *model.Value) bool { return mentions(arg, t, depth-1) }))
	}
	for in := range w.body.Instrs() {
		switch in.Op {
		case model.OpStore, model.OpMapUpdate:
			if t := w.term(in.Args[len(in.Args)-1]); (t == x || t == y) && in.Args[0].DefinedBy(model.OpAlloc) == nil {
				return true
			}
		case model.OpIf:
			test := in.Args[0].Def
			if test == nil || !mentions(test.Dst, x, 3) || !mentions(test.Dst, y, 3) {
				continue
			}
			// A test that is made under the locks comes too late to order them.
			early := slices.ContainsFunc(w.entries[in.Block.Index], func(e *entry) bool { return len(e.held) == 0 }) &&
				!slices.ContainsFunc(in.Block.Instrs, func(in *model.Instr) bool { return in.Op == model.OpCall && w.lockOp(in) != model.NoPrim })
			if early && test.Tok != token.EQL && test.Tok != token.NEQ {
				return true
			}
		}
	}
	return false
}

// calledBothWays reports whether one function starts two calls of f, with arguments i
// and j swapped.
func (a *analysis) calledBothWays(f *model.Func, i, j int) bool {
	type pair struct {
		in   *model.Func
		x, y string
	}
	seen := map[pair]bool{}
	for _, call := range a.Index().Calls[f] {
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
