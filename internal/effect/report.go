package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file covers the methods that library code finds by their names, such as String.

// report calls, of the methods that v has, the first that is named.
func (s *site) report(v *model.Value, names []string) {
	visit := func(t *model.Type, recv *model.Value) { s.firstMethod(t, recv, names) }
	s.eachType(s.sources(v), visit, func() { s.foreign(declaredType(v), names...) })
}

// eachType visits the dynamic types of an interface, each with its value if that is at hand.
// It calls others if there may be more.
func (s *site) eachType(src source, visit func(*model.Type, *model.Value), others func()) {
	for _, t := range src.Types {
		visit(t, src.boxed)
	}
	if src.Unknown || slices.ContainsFunc(src.Calls, func(maker *model.Instr) bool { return !hasText(maker) }) {
		others()
	}
}

// hasText reports whether maker returns an error that has its text ready.
func hasText(maker *model.Instr) bool {
	return maker.Prim() == model.NewError || maker.Callee.Name == "fmt.Errorf"
}

// declaredType returns the type that v had before it was converted to a wider interface.
func declaredType(v *model.Value) *model.Type {
	for v.DefinedBy(model.OpCopy) != nil {
		v = v.Def.Args[0]
	}
	return v.Type
}

// firstMethod calls the first of the named methods that t has. It reports whether there
// surely is one, so that the caller looks no further.
func (s *site) firstMethod(t *model.Type, recv *model.Value, names []string) bool {
	if !knowsMethods(t) {
		s.foreign(anyType, names...)
		return true
	}
	for _, name := range names {
		m := conventional(t, name)
		if m == nil {
			continue
		}
		if isLibrary(m) {
			s.libraryReport(m, names)
			return true
		}
		// Without a body the signature is not known in full.
		if s.function(m, []*model.Value{recv}); m.Body() != nil {
			return true
		}
	}
	return false
}

// A convention is the signature under which library code calls a method of some name.
type convention struct {
	params  []string // after the receiver
	results []string
}

var (
	toText  = convention{results: []string{"string"}}
	toBytes = convention{results: []string{"[]uint8", "error"}}

	conventions = map[string]convention{
		"String": toText, "Error": toText, "GoString": toText,
		"Format":      {params: []string{"fmt.State", "int32"}},
		"MarshalJSON": toBytes, "MarshalText": toBytes,
	}
)

// fits takes a type parameter for any type.
func (c convention) fits(body *model.Body) bool {
	is := func(t *model.Type, name string) bool { return t.Name == name || t.Generic }
	isParam := func(v *model.Value, name string) bool { return is(v.Type, name) }
	isResult := func(f model.Field, name string) bool { return is(f.Type, name) }
	return slices.EqualFunc(body.Params[1:], c.params, isParam) && slices.EqualFunc(body.Results, c.results, isResult)
}

// conventional returns the named method of t, unless it has none or one that is known
// to have another signature than library code looks for.
func conventional(t *model.Type, name string) *model.Func {
	if m := t.Methods()[name]; m != nil && isConventional(m) {
		return m
	}
	return nil
}

func isConventional(m *model.Func) bool {
	want, ok := conventions[m.Ident]
	return !ok || m.Arity == 1+len(want.params) && (m.Body() == nil || want.fits(m.Body()))
}

// libraryReport is a call of a String or like method of the library. It may call those
// of the values that its receiver holds.
func (s *site) libraryReport(m *model.Func, names []string) {
	row, ok := libraryRow(m)
	if ok {
		s.describe(m, row.Traits&^model.Panics)
	}
	if stdlib.PrintsByCalling(m) {
		s.unknown("a variable")
	}
	if !ok || m.Has(model.CallsBack) && m.Ident != "Format" {
		s.foreign(anyType, names...)
	}
}

// isLibrary reports whether f has a row, or is declared in a package that no fact
// describes, as those of the standard library are.
func isLibrary(f *model.Func) bool {
	_, hasRow := libraryRow(f)
	return hasRow || !f.Pos.IsValid() && f.Load == nil
}

var anyType = &model.Type{Kind: model.Interface, Name: "interface{}"}

// foreign is a call of the named methods on an interface of whose value nothing is known.
// That may be one of the package's own or one with a slow method, or hold one.
func (s *site) foreign(iface *model.Type, names ...string) {
	if s.mode.When != Crash {
		s.note(model.Foreign, "calls a method of a value whose type is not known")
	}
	mode := s.mode
	mode.Guessed = true
	guess := s.with(mode)
	for _, name := range names {
		for _, t := range s.implementers(iface) {
			if m := conventional(t, name); m != nil && !isLibrary(m) && !passesOn(m, iface) {
				guess.function(m, nil)
			}
		}
		for _, m := range s.prog.SlowMethods() {
			if m.Ident == name && isConventional(m) {
				guess.function(m, nil)
			}
		}
		if conventional(iface, name) != nil {
			return // it takes precedence over the rest
		}
	}
}

// passesOn reports whether m is promoted from an embedded value of the interface. A call of
// it can do no more than a call on any such value.
func passesOn(m *model.Func, iface *model.Type) bool {
	if !flow.IsWrapper(m) {
		return false
	}
	for in := range m.Body().Instrs() {
		if in.IsDynamic() && in.Callee != nil {
			return in.Args[0].Type.Name == iface.Name
		}
	}
	return false
}

// implementers returns the package's types that a value of the interface may have.
func (a *Analysis) implementers(iface *model.Type) []*model.Type {
	list, ok := a.types[iface]
	if !ok {
		list = slices.DeleteFunc(a.prog.Implementers(iface), func(t *model.Type) bool { return !a.tests && isInTest(t) })
		a.types[iface] = list
	}
	return list
}

// isInTest reports whether a test file declares a method of t.
func isInTest(t *model.Type) bool {
	for _, m := range t.Methods() {
		if m.Is(model.InTest) {
			return true
		}
	}
	return false
}
