package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// failures returns the state in which in fails with a run-time error, if that needs following.
func (st *stepper) failures(s *state, in *model.Instr, args []value) (next []*state) {
	if !s.defersWork() {
		return nil
	}
	safe, pointer := st.safety(in, args)
	if !s.forked && !st.logic.follows(s, safe) {
		next = st.panics.mayFail(s)
	}
	if pointer != nil {
		next = append(next, st.panics.mayFaultOn(s, pointer)...)
	}
	return next
}

// safety returns the condition under which in cannot fail on its data, and the pointer or
// map, if any, that must not be nil.
func (st *stepper) safety(in *model.Instr, args []value) (safe smt.Term, pointer value) {
	atLeast := func(v value, low smt.Term) smt.Term { return smt.Ge(st.logic.number(v), low) }
	safe = smt.True
	switch in.Op {
	case model.OpCopy, model.OpUnary, model.OpExtract, model.OpField, model.OpBox, model.OpClosure,
		model.OpAlloc, model.OpMakeMap, model.OpRange:
	case model.OpLoad, model.OpStore, model.OpFieldAddr:
		pointer = args[0]
	case model.OpBinary:
		safe = st.operatorSafety(in, args)
	case model.OpConvert:
		safe = smt.Bool(in.Dst.Type.Kind != model.Array && in.Dst.Type.Kind != model.Pointer && in.Dst.Type.Kind != model.Opaque)
	case model.OpTypeAssert:
		b, isKnown := args[0].(box)
		safe = smt.Bool(in.CommaOk || isKnown && !b.typ.Generic && b.typ.Name == in.Type.Name)
	case model.OpIndex, model.OpIndexAddr:
		safe = smt.And(atLeast(args[1], zero), smt.Not(atLeast(args[1], lengthOf(in.Args[0].Type, args[0]))))
		pointer = arrayPointer(args[0])
	case model.OpSlice:
		high := lengthOf(in.Args[0].Type, args[0])
		for _, bound := range slices.Backward(args[1:]) {
			if bound != nil {
				safe, high = smt.And(safe, smt.Le(st.logic.number(bound), high)), st.logic.number(bound)
			}
		}
		safe, pointer = smt.And(safe, smt.Ge(high, zero)), arrayPointer(args[0])
	case model.OpMakeChan:
		safe = atLeast(args[0], zero)
	case model.OpMakeSlice:
		safe = smt.And(atLeast(args[0], zero), atLeast(args[1], st.logic.number(args[0])))
	case model.OpLookup:
		safe = smt.Bool(isHashable(in.Args[1].Type))
	case model.OpMapUpdate:
		safe, pointer = smt.Bool(isHashable(in.Args[1].Type)), args[0]
	default:
		safe = smt.False
	}
	return safe, pointer
}

func (st *stepper) operatorSafety(in *model.Instr, args []value) smt.Term {
	switch in.Tok {
	case token.QUO, token.REM:
		return smt.Or(smt.Bool(in.Dst.Type.Kind == model.Float), smt.Ne(st.logic.number(args[1]), zero))
	case token.SHL, token.SHR:
		return smt.Ge(st.logic.number(args[1]), zero)
	case token.EQL, token.NEQ:
		// Errors are compared with sentinels, which can be.
		isSafe := func(v *model.Value) bool {
			return v.Kind == model.Const || v.Type.Name == "error" || isHashable(v.Type)
		}
		return smt.Bool(slices.ContainsFunc(in.Args, isSafe))
	}
	return smt.True
}

// isHashable reports whether any value of type t can be compared without a panic.
func isHashable(t *model.Type) bool { return t.Kind == model.Float || equalsItself(t) }

// lengthOf returns the length of a string, a slice, an array or the array that v points to.
func lengthOf(t *model.Type, v value) smt.Term {
	if t.Deref().Kind == model.Array {
		return smt.Int(t.Deref().Len)
	}
	n, ok := numberOf(v)
	if !ok {
		return zero
	}
	return n
}

// arrayPointer returns v, or nil if it is a slice, a string or an array.
func arrayPointer(v value) value {
	if _, isPointer := v.(ref); isPointer {
		return v
	}
	return nil
}

func dereferencesNil(in *model.Instr, args []value) bool {
	switch in.Op {
	case model.OpLoad, model.OpStore, model.OpFieldAddr, model.OpMapUpdate:
		return same(args[0], ref{})
	case model.OpIndexAddr:
		return same(args[0], span{nil, zero, zero})
	}
	return false
}
