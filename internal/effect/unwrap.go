package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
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
		if follows && c.Func.Ident == "Unwrap" && mayMakeChain(c.Func, map[*model.Func]bool{}) {
			s.note(model.Loops, "calls "+nameOf(f)+", which may call "+c.Func.Short+" for ever")
		}
	}
}

// mayMakeChain reports whether an Unwrap method may return its own receiver or a new error
// that has such a method, rather than one that it holds.
func mayMakeChain(f *model.Func, seen map[*model.Func]bool) bool {
	seen[f] = true
	for in := range f.Body().Instrs() {
		if in.IsDynamic() && (in.Callee == nil || in.Callee.Ident != "Unwrap") {
			return true // what it returns is not followed
		}
		if in.Op == model.OpCall && in.Callee != nil && !seen[in.Callee] && mayMakeChain(in.Callee, seen) {
			return true
		}
		if in.Op != model.OpBox || in.Args[0].Type.Methods()["Unwrap"] == nil {
			continue
		}
		isField := func(step *model.Instr) bool { return step.Field != nil }
		if !slices.ContainsFunc(model.PathOf(in.Dst).Steps, isField) {
			return true
		}
	}
	return false
}
