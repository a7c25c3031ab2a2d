package script

import (
	"go/types"
	"iter"
	"slices"
	"strings"
)

// A Scope says what a test inside the package with this import path can write.
type Scope string

// CanName reports whether the test can use the name of a field or a method.
func (s Scope) CanName(obj types.Object) bool {
	return obj.Pkg() == nil || obj.Pkg().Path() == string(s) || obj.Exported()
}

// CanRefer reports whether obj is declared at the top of a package, and within the test's reach.
func (s Scope) CanRefer(obj types.Object) bool {
	pkg := obj.Pkg()
	return pkg == nil || pkg.Scope().Lookup(obj.Name()) == obj && s.CanName(obj) && s.canImport(pkg.Path())
}

// canImport applies the rule for internal packages.
func (s Scope) canImport(path string) bool {
	i := strings.LastIndex("/"+path+"/", "/internal/")
	return i < 0 || path == string(s) || i > 0 && strings.HasPrefix(string(s)+"/", path[:i])
}

// CanImplement reports whether the test can declare a method like m.
func (s Scope) CanImplement(m *types.Func) bool { return s.CanName(m) && s.CanSpell(m.Type()) }

// CanStub reports whether the test can declare all methods of an interface.
func (s Scope) CanStub(iface *types.Interface) bool { return every(iface.Methods(), s.CanImplement) }

// CanSpell reports whether the test can write a type.
func (s Scope) CanSpell(t types.Type) bool {
	hasSpelling := func(v *types.Var) bool { return s.CanSpell(v.Type()) }
	switch t := t.(type) {
	case *types.Basic:
		return t.Kind() != types.Invalid
	case DeclaredType:
		return s.CanRefer(t.Obj()) && every(t.TypeArgs().Types(), s.CanSpell)
	case *types.Map:
		return s.CanSpell(t.Key()) && s.CanSpell(t.Elem())
	case interface{ Elem() types.Type }:
		return s.CanSpell(t.Elem())
	case *types.Signature:
		return every(t.Params().Variables(), hasSpelling) && every(t.Results().Variables(), hasSpelling)
	case *types.Struct:
		return every(t.Fields(), func(v *types.Var) bool { return s.CanName(v) && hasSpelling(v) })
	case *types.Interface:
		return every(t.ExplicitMethods(), s.CanImplement) && every(t.EmbeddedTypes(), s.CanSpell)
	}
	return false
}

func every[T any](seq iter.Seq[T], holds func(T) bool) bool {
	return !slices.ContainsFunc(slices.Collect(seq), func(x T) bool { return !holds(x) })
}
