package effect

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file follows a function value or an interface to the code that it stands for.

// A source is what a value may be.
type source struct {
	share.Sources
	boxed *model.Value // if set, it is this value in an interface
}

// sources looks at the definition of v first, which is cheaper than package share, and exact.
func (a *Analysis) sources(v *model.Value) (src source) {
	for v.DefinedBy(model.OpCopy) != nil && v.Def.Args[0].Type.Kind == v.Type.Kind {
		v = v.Def.Args[0]
	}
	switch maker := makerOf(v); {
	case v.Kind == model.Const:
	case v.Kind == model.FuncRef:
		src.Funcs = []*model.Func{v.Func}
	case v.DefinedBy(model.OpClosure) != nil:
		src.Funcs = []*model.Func{v.Def.Callee}
	case v.DefinedBy(model.OpBox) != nil:
		src.boxed = v.Def.Args[0]
		src.Types = []*model.Type{src.boxed.Type}
	case maker != nil && isProduct(maker):
		src.Calls = []*model.Instr{maker}
	default:
		src.Sources = a.share().Sources(v)
	}
	return src
}

func isProduct(maker *model.Instr) bool {
	_, ok := stdlib.Product(maker.Callee)
	return ok
}

// callValue is a call of the function value v.
func (s *site) callValue(v *model.Value, args []*model.Value) {
	src := s.sources(v)
	for _, f := range src.Funcs {
		s.function(f, args)
	}
	if !s.products(src.Calls, args) || src.Unknown {
		s.unknown(s.subject("a function value", ""))
	}
}

// callMethod is a call of a method of the interface v, if its dynamic type has that method.
func (s *site) callMethod(v *model.Value, name string, args []*model.Value) {
	switch {
	case s.knownMethod(v, name, args):
	case v.Type.Methods()[name] != nil && stdlib.DescribesFile(v.Type.Methods()[name]):
		s.assume(v.Type.Methods()[name], "the methods of other packages' FileInfo and DirEntry values return")
		s.foreign(v.Type, name)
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
	src := s.sources(v)
	complete := s.products(src.Calls, args) && !src.Unknown
	for _, t := range src.Types {
		recv := src.boxed
		if recv == nil && stdlib.StreamOf(t) != nil {
			recv = v // see wrappedBy
		}
		complete = s.method(t, recv, name, args) && complete
	}
	return complete
}

// method calls the method of recv, which may be nil, if its type t has one. It reports
// whether that much is known.
func (s *site) method(t *model.Type, recv *model.Value, name string, args []*model.Value) bool {
	switch m := t.Methods()[name]; {
	case m == nil:
		return knowsMethods(t)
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

// products is a call of what the library calls returned, or of one of its methods.
// It reports whether the tables cover them all.
func (s *site) products(makers []*model.Instr, args []*model.Value) (known bool) {
	known = true
	for _, maker := range makers {
		if traits, ok := stdlib.Product(maker.Callee); !ok {
			known = false
		} else if s.first(maker) {
			s.product(maker, traits, args)
		}
	}
	return known
}

func (s *site) product(maker *model.Instr, traits model.Traits, args []*model.Value) {
	s.describe(maker.Callee, traits)
	if traits&model.CallsBack == 0 {
		return
	}
	held := maker.Args
	if maker.Prim() == model.ContextAfterFunc {
		held = held[:1] // to stop is not to start
	}
	defer s.enter(maker.Callee)()
	for _, arg := range slices.Concat(held, args) {
		s.argument(arg)
	}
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

func methodNames(t *model.Type) []string { return slices.Sorted(maps.Keys(t.Methods())) }
