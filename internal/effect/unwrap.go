package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// unwrap follows the chain of errors from v, as the function f of package errors does.
func (s *site) unwrap(f *model.Func, v *model.Value) {
	names := []string{"Unwrap"}
	follows := f.Ident != "Unwrap"
	if follows {
		names = append(names, f.Ident[:len("Is")]) // Is, or As for As and AsType
	}
	before := len(s.calls)
	src := s.sources(v)
	wraps := func(maker *model.Instr) bool { return maker.Prim() != model.NewError }
	goesOn := src.Unknown || slices.ContainsFunc(src.Calls, wraps)
	for _, t := range src.Types {
		goesOn = goesOn || follows && t.Methods()["Unwrap"] != nil
		for _, name := range names {
			s.firstMethod(t, src.boxed, []string{name})
		}
	}
	if goesOn {
		for _, name := range names {
			s.foreign(v.Type, name)
		}
	}
	for _, c := range s.calls[before:] {
		if follows && c.Func.Ident == "Unwrap" && s.mayMakeChain(c.Func, map[*model.Func]bool{}) {
			s.note(model.Loops, "calls "+nameOf(f)+", which may call "+c.Func.Short+" for ever")
		}
	}
}

// mayMakeChain reports whether an Unwrap method may return its own receiver or a new error
// that has such a method, rather than one that it holds.
func (a *Analysis) mayMakeChain(f *model.Func, seen map[*model.Func]bool) bool {
	if seen[f] = true; f.Body() == nil {
		return true
	}
	for in := range f.Body().Instrs() {
		if in.Op == model.OpCall && a.mayReturnChain(in, seen) {
			return true
		}
		if boxesWrapper(in) && !isHeldByReceiver(in.Dst, f) {
			return true
		}
	}
	return false
}

// isHeldByReceiver reports whether f is an Unwrap method, and v lies in a field of its receiver.
// A field of anything else may just have been given that receiver.
func isHeldByReceiver(v *model.Value, f *model.Func) bool {
	path := model.PathOf(v)
	isField := func(step *model.Instr) bool { return step.Field != nil }
	return f.Ident == "Unwrap" && path.Root.Kind == model.Param && slices.ContainsFunc(path.Steps, isField)
}

// boxesWrapper reports whether in makes an interface of a value that may have an Unwrap method.
func boxesWrapper(in *model.Instr) bool {
	if in.Op != model.OpBox && in.Op != model.OpCopy || in.Dst.Type.Kind != model.Interface {
		return false
	}
	t := in.Args[0].Type
	return t.Parameter || in.Op == model.OpBox && t.Methods()["Unwrap"] != nil
}

// mayReturnChain is mayMakeChain for a call in an Unwrap method, or in one of its helpers.
func (a *Analysis) mayReturnChain(call *model.Instr, seen map[*model.Func]bool) bool {
	if call.IsDynamic() && call.Callee != nil && call.Callee.Ident == "Unwrap" {
		return false
	}
	targets, complete := []*model.Func{call.Callee}, true
	if call.IsDynamic() {
		targets, complete = a.share().Callees(call)
	}
	return !complete || slices.ContainsFunc(targets, func(f *model.Func) bool {
		if _, isLibrary := stdlib.RowOf(f); isLibrary || seen[f] {
			return false
		}
		return f.Prim == model.NoPrim && (f.Body() != nil || mayGiveError(call)) && a.mayMakeChain(f, seen)
	})
}

// mayGiveError reports whether a call has a result or an argument by which it could hand back an error.
func mayGiveError(call *model.Instr) bool {
	isRich := func(v *model.Value) bool { return v != nil && !v.Type.IsScalar() }
	return isRich(call.Dst) || slices.ContainsFunc(call.Args, isRich)
}
