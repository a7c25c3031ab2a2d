package disguise

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"
)

// spell writes t for the file that holds near.
func (e *editor) spell(t types.Type, near ast.Node) string {
	return types.TypeString(t, func(pkg *types.Package) string {
		if pkg == e.top.Types {
			return ""
		}
		return e.importName(near, pkg.Path())
	})
}

// A place is where a type is to be written. It reports whether a declared name, be it
// of a type, a field or a method, can be used there.
type place func(types.Object) bool

// at is a place in a function's body.
func (s *source) at(pos token.Pos) place {
	return func(obj types.Object) bool {
		if obj.Pkg() == nil || obj.Pkg() == s.top.Types {
			return !is[*types.TypeName](obj) || s.inScope(obj, pos)
		}
		name := s.importOf(pos, obj.Pkg().Path())
		return isPublic(obj) && (name == nil || s.inScope(name, pos))
	}
}

// atTopLevel is the place of new declarations.
func (s *source) atTopLevel(obj types.Object) bool {
	if obj.Pkg() != s.top.Types {
		return isPublic(obj)
	}
	return !is[*types.TypeName](obj) || obj.Parent() == s.top.Types.Scope()
}

// inImport is a package that the top one imports.
func (s *source) inImport(obj types.Object) bool { return obj.Pkg() != s.top.Types && isPublic(obj) }

func isPublic(obj types.Object) bool {
	return obj.Pkg() == nil || obj.Exported() && !strings.Contains(obj.Pkg().Path(), "internal/")
}

// admits reports whether t can be written at p.
func (p place) admits(t types.Type) bool {
	switch t := t.(type) {
	case *types.Basic:
		obj := types.Universe.Lookup(t.Name())
		return t.Kind() == types.UnsafePointer || obj != nil && p(obj)
	case *types.TypeParam:
		return p(t.Obj())
	case *types.Named:
		return p(t.Obj()) && every(t.TypeArgs().Types(), p.admits)
	case *types.Alias:
		return p(t.Obj()) && every(t.TypeArgs().Types(), p.admits)
	case *types.Map:
		return p.admits(t.Key()) && p.admits(t.Elem())
	case interface{ Elem() types.Type }:
		return p.admits(t.Elem())
	case *types.Tuple:
		return every(t.Variables(), func(v *types.Var) bool { return p.admits(v.Type()) })
	case *types.Signature:
		return p.admits(t.Params()) && p.admits(t.Results())
	case *types.Struct:
		return every(t.Fields(), func(f *types.Var) bool { return p(f) && p.admits(f.Type()) })
	case *types.Interface:
		return every(t.EmbeddedTypes(), p.admits) &&
			every(t.ExplicitMethods(), func(m *types.Func) bool { return p(m) && p.admits(m.Type()) })
	}
	return false
}

func every[T any](items func(func(T) bool), ok func(T) bool) bool {
	for item := range items {
		if !ok(item) {
			return false
		}
	}
	return true
}
