package effect

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file follows a function value or an interface to the code that it stands for.

// callValue is a call of the function value v.
func (s *site) callValue(v *model.Value, args []*model.Value) {
	made, complete := s.origins(v)
	for _, m := range made {
		switch {
		case m.Kind == model.FuncRef:
			s.function(m.Func, args)
		case m.DefinedBy(model.OpClosure) != nil:
			s.function(m.Def.Callee, args)
		case !s.product(m, args):
			complete = false
		}
	}
	if !complete {
		s.unknown(s.subject("a function value", ""))
	}
}

// callMethod is a call of a method of the interface v, if its dynamic type has that method.
func (s *site) callMethod(v *model.Value, name string, args []*model.Value) {
	switch {
	case s.knownMethod(v, name, args):
	case isReporting(v.Type, name):
		s.foreign(v.Type, name)
	case s.via != nil:
		s.unknown("a " + name + " method")
	default:
		s.unknown(s.subject("the method "+name, "."+name))
	}
}

// subject is how the source names what the instruction calls, or else the fallback.
func (s *site) subject(fallback, suffix string) string {
	if s.via != nil || s.in == nil || s.in.Text == "" {
		return fallback
	}
	return s.in.Text + suffix
}

// isReporting reports whether a method is one that by convention only tells about its receiver.
func isReporting(iface *model.Type, name string) bool {
	m := iface.Methods()[name]
	return iface.Name == "context.Context" || m != nil && (m.Name == "(error).Error" || m.Pkg == "context")
}

// knownMethod calls the method on what v is known to hold, and reports whether it can hold nothing else.
func (s *site) knownMethod(v *model.Value, name string, args []*model.Value) bool {
	made, complete := s.origins(v)
	for _, m := range made {
		switch {
		case m.DefinedBy(model.OpBox) != nil:
			complete = s.method(m.Def.Args[0].Type, m.Def.Args[0], name, args) && complete
		case m.Def != nil && m.Def.Prim() == model.RLocker:
			complete = s.method(s.prog.ReadLocker, nil, name, args) && complete
		case !s.product(m, args):
			complete = false
		}
	}
	return complete
}

// method calls the method of recv, which may be nil, if its type t has one. It reports
// whether that much is known.
func (s *site) method(t *model.Type, recv *model.Value, name string, args []*model.Value) bool {
	m, has := t.Methods()[name]
	switch {
	case m == nil:
		return !has && knowsMethods(t)
	case m.Is(model.Abstract):
		return false
	case recv != nil && s.isStream(recv) && (name == "Write" || name == "WriteString"):
		s.note(model.Prints|model.Contends|model.Iterates, "writes output")
	default:
		s.function(m, slices.Concat([]*model.Value{recv}, args))
	}
	return true
}

// knowsMethods reports whether t has no methods but those that the model lists. A type
// parameter may have any, and facts leave out those of types that they do not box.
func knowsMethods(t *model.Type) bool {
	named := t.Deref()
	return !named.Parameter && (named.Origin == "" || t.LoadMethods != nil)
}

// product is a call of what a library function returned as m, or of one of its methods.
// It reports whether m is such a value.
func (s *site) product(m *model.Value, args []*model.Value) bool {
	maker := makerOf(m)
	if maker == nil {
		return false
	}
	traits, ok := stdlib.Product(maker.Callee)
	if !ok || !s.first(maker) {
		return ok
	}
	s.describe(maker.Callee, traits)
	if traits&model.CallsBack == 0 {
		return true
	}
	held := maker.Args
	if maker.Prim() == model.ContextAfterFunc {
		held = held[:1] // to stop is not to start
	}
	defer s.enter(maker.Callee)()
	for _, arg := range slices.Concat(held, args) {
		s.argument(arg)
	}
	return true
}

// makerOf returns the static call of which m is a result, or nil.
func makerOf(m *model.Value) *model.Instr {
	if part := m.DefinedBy(model.OpExtract); part != nil {
		m = part.Args[0]
	}
	if call := m.DefinedBy(model.OpCall); call != nil && !call.IsDynamic() {
		return call
	}
	return nil
}

// report calls, of the methods that v has, the first that is named.
func (s *site) report(v *model.Value, names ...string) {
	s.eachType(v, func(t *model.Type, recv *model.Value) {
		s.firstMethod(t, recv, names)
	}, names)
}

// eachType visits the dynamic types of the interface v, each with a value that has it.
// For the types that are not known it assumes a call of the named methods.
func (s *site) eachType(v *model.Value, visit func(*model.Type, *model.Value), names []string) {
	made, complete := s.origins(v)
	for _, m := range made {
		if box := m.DefinedBy(model.OpBox); box != nil {
			visit(box.Args[0].Type, box.Args[0])
		} else if !isPlainError(m) {
			complete = false
		}
	}
	if !complete {
		s.foreign(declaredType(v), names...)
	}
}

// isPlainError reports whether m is an error of the library that has its text ready.
func isPlainError(m *model.Value) bool {
	maker := makerOf(m)
	return maker != nil && (maker.Prim() == model.NewError || maker.Callee.Name == "fmt.Errorf")
}

// declaredType returns the type that v had before it was converted to a wider interface.
func declaredType(v *model.Value) *model.Type {
	for v.DefinedBy(model.OpCopy) != nil {
		v = v.Def.Args[0]
	}
	return v.Type
}

// firstMethod calls the first of the named methods that t has, and reports whether it has one.
func (s *site) firstMethod(t *model.Type, recv *model.Value, names []string) bool {
	if !knowsMethods(t) {
		s.foreign(anyType, names...)
		return true
	}
	for _, name := range names {
		m, has := t.Methods()[name]
		switch {
		case !has:
			continue
		case m == nil:
			s.unknown("a " + name + " method")
		case isLibrary(m):
			s.libraryReport(m, names)
		default:
			s.function(m, []*model.Value{recv})
		}
		return true
	}
	return false
}

// libraryReport is a call of a String or like method of the library. It may call those
// of the values that its receiver holds.
func (s *site) libraryReport(m *model.Func, names []string) {
	row, ok := libraryRow(m)
	if ok {
		s.describe(m, row.Traits&^model.Panics)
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
// That may be one of the package's own, or hold one.
func (s *site) foreign(iface *model.Type, names ...string) {
	s.note(model.Foreign, "calls the "+names[0]+" method of a value whose type is not known")
	mode := s.mode
	mode.Guessed = true
	guess := s.with(mode)
	declared := iface.Methods()
	for _, name := range names {
		for _, t := range s.prog.Implementers(iface) {
			if m, has := t.Methods()[name]; has && m == nil {
				s.unknown("a " + name + " method")
			} else if has && !isLibrary(m) {
				guess.function(m, nil)
			}
		}
		if declared[name] != nil {
			return // it takes precedence over the rest
		}
	}
}

func methodNames(t *model.Type) []string { return slices.Sorted(maps.Keys(t.Methods())) }
