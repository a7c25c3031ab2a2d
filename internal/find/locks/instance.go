package locks

import (
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file tells instances of one class apart.

// leadsBack says whether the lock at the end of path lies in an object that the path
// reaches through a pointer from a part to its owner.
func (a *analysis) leadsBack(path model.Path) backing {
	for i, step := range slices.Backward(path.Steps) {
		if step.Op == model.OpLoad && i < len(path.Steps)-1 {
			return a.pointsBack(model.Path{Root: path.Root, Steps: path.Steps[:i+1]})
		}
	}
	return notBack
}

// pointsBack says whether path ends by loading a field in which the methods of another
// type store their own receiver.
func (a *analysis) pointsBack(path model.Path) backing {
	n := len(path.Steps)
	if n < 2 || path.Steps[n-1].Op != model.OpLoad || path.Steps[n-2].Op != model.OpFieldAddr {
		return notBack
	}
	field, part := path.Steps[n-2].Field, path.Steps[n-2].Args[0].Type.Name
	if field.Type.Kind != model.Pointer || field.Type.Name == part || !a.Declares(field.Class) {
		return notBack
	}
	back, ok := a.backPointers[field.Class]
	if ok {
		return back
	}
	var some, other bool
	for _, in := range a.Index().Accesses[field.Class] {
		if in.Op == model.OpStore && !in.Func().Is(model.InTest) && !in.Args[1].IsZero() {
			receiver := a.isReceiver(in.Args[1], true)
			some, other = some || receiver, other || !receiver
		}
	}
	if some && !other {
		back = alwaysBack
	} else if some && slices.ContainsFunc(field.Type.Elem.Fields, func(f model.Field) bool {
		return (f.Type.Kind == model.Slice || f.Type.Kind == model.Map) && f.Type.Elem.Name == part
	}) {
		back = mostlyBack
	}
	a.backPointers[field.Class] = back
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

// The bounds on a way back to an owner from a part that the caller cannot name. One that
// is both longer and more guarded is likelier to be ruled out by some invariant than
// to be a bug.
const (
	maxBackTrace  = 3
	maxBackGuards = 4
)

// comesBack reports whether the call in leads from the object that holds h, through
// one of its parts, back to h.
func (w *walker) comesBack(in *model.Instr, h hold, x wait) bool {
	owner, fields := h.Ref.root()
	switch {
	case x.Back == notBack || x.Back == mostlyBack && x.Ref.vague() || h.Back != notBack:
		return false
	case fields.has("*") || h.Ref.vague() || !strings.HasSuffix(string(x.Ref), string(fields)):
		return false
	case len(x.Trace) > maxVagueTrace || x.Ref.vague() && len(x.Trace) > maxBackTrace && x.Guards > maxBackGuards:
		return false
	case x.Guessed && x.Trace[len(x.Trace)-1].Pos == h.At:
		return false // a wrapper that seems to wrap itself
	case in.Fn != nil:
		return w.isPartOf(in.Fn, owner, map[*model.Value]bool{})
	}
	return len(in.Args) > 0 && w.isPartOf(in.Args[0], owner, map[*model.Value]bool{})
}

// isPartOf reports whether v comes out of the owner, perhaps by way of a copied list.
func (w *walker) isPartOf(v *model.Value, owner term, seen map[*model.Value]bool) bool {
	const maxSeen = 64
	if v == nil || seen[v] || len(seen) == maxSeen {
		return false
	}
	if seen[v] = true; w.term(v) == owner {
		return true
	}
	from := func(v *model.Value) bool { return w.isPartOf(v, owner, seen) }
	if v = model.Unwrap(v); v.Def == nil {
		// A method is given the parts of its own receiver.
		return v.Kind == model.Param && owner == "$0;" && w.fn.Recv != nil && v.Type.Name != w.fn.Recv.Name
	}
	switch in := v.Def; in.Op {
	case model.OpFieldAddr, model.OpField, model.OpIndexAddr, model.OpIndex, model.OpLookup,
		model.OpLoad, model.OpExtract, model.OpNext, model.OpRange, model.OpSlice:
		return from(in.Args[0])
	case model.OpPhi:
		return slices.ContainsFunc(in.Args, from)
	case model.OpCall:
		copies := in.Prim() == model.Append || in.Callee != nil && (in.Callee.Pkg == "slices" || in.Callee.Pkg == "maps")
		return copies && slices.ContainsFunc(in.Args, from)
	case model.OpAlloc: // the operands of append
		return slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
			return use.Op == model.OpIndexAddr && slices.ContainsFunc(use.Dst.Uses(), func(store *model.Instr) bool {
				return store.Op == model.OpStore && from(store.Args[1])
			})
		})
	}
	return false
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
