package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// This file traces a value back to the fields and collections that it came out of.

// maxOriginSteps bounds one such trace.
const maxOriginSteps = 24

// fieldsBehind returns the selections of fields through which v was reached, the nearest
// first. It looks through elements, ranges and copies of lists, but not through a lookup:
// what is filed under one key need not be found under another.
func fieldsBehind(v *model.Value) (fields []*model.Instr) {
	for range maxOriginSteps {
		if v == nil || model.Unwrap(v).Def == nil {
			break
		}
		in := model.Unwrap(v).Def
		if in.Op == model.OpFieldAddr || in.Op == model.OpField {
			fields = append(fields, in)
		}
		v = container(in)
	}
	return fields
}

// container returns the value out of which in takes its result, or nil.
func container(in *model.Instr) *model.Value {
	switch in.Op {
	case model.OpFieldAddr, model.OpField, model.OpIndexAddr, model.OpIndex,
		model.OpLoad, model.OpExtract, model.OpNext, model.OpRange, model.OpSlice:
		return in.Args[0]
	case model.OpPhi:
		if i := slices.IndexFunc(in.Args, func(v *model.Value) bool { return !v.IsZero() }); i >= 0 {
			return in.Args[i]
		}
	case model.OpAlloc:
		return onlyValue(in.Dst)
	case model.OpCall:
		if in.Prim() == model.Append {
			return in.Args[len(in.Args)-1]
		}
		if copiesList(in) && len(in.Args) > 0 {
			return in.Args[0]
		}
	}
	return nil
}

// copiesList reports whether the call in returns the elements of its arguments.
func copiesList(in *model.Instr) bool {
	return in.Prim() == model.Append || in.Callee != nil && (in.Callee.Pkg == "slices" || in.Callee.Pkg == "maps")
}

// slotOf returns the class of the field that held v, alone or in a list, or "".
func slotOf(v *model.Value) string {
	if fields := fieldsBehind(v); len(fields) > 0 {
		return fields[0].Field.Class
	}
	if phi := v.DefinedBy(model.OpPhi); phi != nil {
		v = phi.Args[0]
	}
	// A getter may have fetched it.
	if call := v.DefinedBy(model.OpCall); call != nil && isPlainCall(call) && call.Callee.Is(model.Local) {
		for in := range call.Callee.Body().Instrs() {
			if result := resultSetBy(in); result != nil && len(fieldsBehind(result)) > 0 {
				return fieldsBehind(result)[0].Field.Class
			}
		}
	}
	return ""
}

// resultSetBy returns the value that in returns, or stores into the one result of its function.
func resultSetBy(in *model.Instr) *model.Value {
	results := in.Block.Body.Results
	switch {
	case len(results) != 1:
	case in.Op == model.OpReturn:
		return in.Args[0]
	case in.Op == model.OpStore && in.Args[0].DefinedBy(model.OpAlloc) != nil && in.Args[1].Type.Name == results[0].Type.Name:
		return in.Args[1]
	}
	return nil
}

// collectionOf returns the map, slice or array of which the object t is an element, or the zero Term.
func (sc *scope) collectionOf(t term.Term) term.Term {
	if t.IsLoad() {
		t = t.X()
	}
	if t.Op() == term.OpIndex {
		return t.X()
	}
	if v := sc.registerOf(t); v != nil && v.DefinedBy(model.OpNext) != nil {
		return sc.term(v.Def.Args[0].Def.Args[0])
	}
	return term.Term{}
}
