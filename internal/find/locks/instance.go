package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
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
	for _, store := range without(a.share().Class(field.Class).Stores(), storesNil) {
		receiver := a.isOwnReceiver(store.Instr.Args[1])
		some, other = some || receiver, other || !receiver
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

func storesNil(store share.Access) bool { return store.Instr.Args[1].IsZero() }

func isReceiver(v *model.Value) bool {
	return v.Kind == model.Param && v.Slot == 0 && v.Body.Func.Recv != nil
}

// isOwnReceiver reports whether v is the receiver of a method, or a parameter to which
// only receivers are passed.
func (a *analysis) isOwnReceiver(v *model.Value) bool {
	if v.Kind != model.Param || isReceiver(v) {
		return isReceiver(v)
	}
	calls := a.calls(v.Body.Func)
	return len(calls) > 0 && all(calls, func(call *model.Instr) bool { return isReceiver(call.Args[v.Slot]) })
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
func (sc *scope) comesBack(in *model.Instr, h hold, x wait) bool {
	owner := h.Ref.Root()
	switch {
	case x.Back == notBack || x.Back == mostlyBack && x.Ref.IsVague() || h.Back != notBack:
		return false
	case h.Ref.Loads() > 0 || h.Ref.IsVague() || !x.Ref.EndsLike(h.Ref):
		return false
	case len(x.Trace) > maxVagueTrace || x.Ref.IsVague() && len(x.Trace) > maxBackTrace && x.Guards > maxBackGuards:
		return false
	case x.isGuessed() && x.last().Pos == h.At:
		return false // a wrapper that seems to wrap itself
	case in.Fn != nil:
		return sc.isPartOf(in.Fn, owner, map[*model.Value]bool{})
	}
	return len(in.Args) > 0 && sc.isPartOf(in.Args[0], owner, map[*model.Value]bool{})
}

// isPartOf reports whether v comes out of the owner, perhaps by way of a copied list.
func (sc *scope) isPartOf(v *model.Value, owner term.Term, seen map[*model.Value]bool) bool {
	const maxSeen = 64
	if v == nil || seen[v] || len(seen) == maxSeen {
		return false
	}
	if seen[v] = true; sc.term(v) == owner {
		return true
	}
	from := func(v *model.Value) bool { return sc.isPartOf(v, owner, seen) }
	if v = model.Unwrap(v); v.Def == nil {
		// A method is given the parts of its own receiver.
		return v.Kind == model.Param && owner == term.Param(0) && sc.fn.Recv != nil && v.Type.Name != sc.fn.Recv.Name
	}
	switch in := v.Def; in.Op {
	case model.OpFieldAddr, model.OpField, model.OpIndexAddr, model.OpIndex, model.OpLookup,
		model.OpLoad, model.OpExtract, model.OpNext, model.OpRange, model.OpSlice:
		return from(in.Args[0])
	case model.OpPhi:
		return slices.ContainsFunc(in.Args, from)
	case model.OpCall:
		return copiesList(in) && slices.ContainsFunc(in.Args, from)
	case model.OpAlloc: // the operands of append
		return slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
			return use.Op == model.OpIndexAddr && slices.ContainsFunc(use.Dst.Uses(), func(store *model.Instr) bool {
				return store.Op == model.OpStore && from(store.Args[1])
			})
		})
	}
	return false
}

// mayBeReplaced reports whether a call between the Lock of h and at can store into one of
// the fields through which that Lock reached its object.
func mayBeReplaced(h hold, at *model.Instr) bool {
	if h.Ref.Loads() == 0 || h.site == at || len(h.site.Args) == 0 {
		return false
	}
	var fields []string
	for _, step := range model.PathOf(h.site.Args[0]).Steps {
		if step.Op == model.OpLoad && model.ClassOf(step.Args[0]) != "" {
			fields = append(fields, model.ClassOf(step.Args[0]))
		}
	}
	replaces := func(in *model.Instr) bool {
		return in.Op == model.OpStore && slices.Contains(fields, model.ClassOf(in.Args[0])) && !share.Builds(in)
	}
	for in := range at.Block.Body.Instrs() {
		isBetween := in.Op == model.OpCall && in != at && flow.Reaches(h.site, in, at) && flow.Reaches(in, at, h.site)
		if isBetween && runs(in.Callee, replaces) {
			return true
		}
	}
	return false
}

// needsComputedValue reports whether the way to x, which s knows nothing of, depends on
// whether a field of x's object equals a constant, and the package only ever gives that field
// computed values, as it does a negotiated version. Which of them this caller meets does not show.
func (sc *scope) needsComputedValue(s *state, x wait) bool {
	return x.isOwnField() && slices.ContainsFunc(x.When, func(c condition) bool {
		field := c.Term.Subject()
		if field == c.Term || !field.IsLoad() || field.X().Op() != term.OpField || field.X().X() != x.Ref.X() {
			return false
		}
		owner := sc.a.named(share.Owner(x.Class))
		if _, known := s.known.eval(c.Term); known || owner == nil || int(field.X().N()) >= len(owner.Type.Fields) {
			return false
		}
		stores := sc.a.share().Class(owner.Type.Fields[field.X().N()].Class).Stores()
		stores = without(stores, func(store share.Access) bool { return share.Builds(store.Instr) })
		return len(stores) > 0 && !slices.ContainsFunc(stores, storesPlainValue)
	})
}

// storesPlainValue reports whether a store counts, or stores a constant or a parameter. Its
// field then takes each value in turn.
func storesPlainValue(store share.Access) bool {
	v := store.Instr.Args[1]
	return v.Kind == model.Const || v.Kind == model.Param || v.DefinedBy(model.OpBinary) != nil || v.DefinedBy(model.OpPhi) != nil
}
