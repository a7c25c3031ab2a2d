package disguise

import (
	"go/ast"
	"go/types"
	"slices"
)

// ownPointee returns T if t is *T, and T is declared at the top level of the package
// with no type parameters and can have methods. Otherwise it returns nil.
func (s *source) ownPointee(t types.Type) *types.Named {
	p, ok := types.Unalias(t).(*types.Pointer)
	if !ok {
		return nil
	}
	named, ok := types.Unalias(p.Elem()).(*types.Named)
	if !ok || named.Obj().Parent() != s.top.Types.Scope() || named.TypeParams() != nil || isPointer(named) || types.IsInterface(named) {
		return nil
	}
	return named
}

// A structDecl is a struct type at the top level, with no type parameters.
type structDecl struct {
	*ast.StructType
	spec     *ast.TypeSpec
	named    *types.Named
	literals []*ast.CompositeLit
}

func (d structDecl) fields() []*types.Var {
	return slices.Collect(d.named.Underlying().(*types.Struct).Fields())
}

func (s *source) structs() (decls []structDecl) {
	for spec := range all[*ast.TypeSpec](s.root) {
		syntax, ok := spec.Type.(*ast.StructType)
		named := s.ownPointee(types.NewPointer(s.info.Defs[spec.Name].Type()))
		if !ok || named == nil {
			continue
		}
		d := structDecl{StructType: syntax, spec: spec, named: named}
		for lit := range all[*ast.CompositeLit](s.root) {
			if types.Identical(deref(s.info.TypeOf(lit)), named) {
				d.literals = append(d.literals, lit)
			}
		}
		decls = append(decls, d)
	}
	return decls
}

// canReshape reports whether nothing but its literals depends on the layout of d, or on
// the depth of its fields and methods.
func (s *source) canReshape(d structDecl) bool {
	if s.mentions(`"unsafe"`, `"reflect"`, `"encoding/`) {
		return false
	}
	isTwin := func(t types.Type) bool {
		return types.IdenticalIgnoreTags(t.Underlying(), d.named.Underlying()) && !types.Identical(t, d.named)
	}
	for x, tv := range s.info.Types {
		if x != d.StructType && isTwin(tv.Type) {
			return false
		}
	}
	for _, obj := range s.info.Defs {
		if v, ok := obj.(*types.Var); ok && v.Embedded() && types.Identical(deref(v.Type()), d.named) {
			return false
		}
		if is[*types.TypeName](obj) && isTwin(obj.Type()) {
			return false
		}
	}
	return true
}

func isUnkeyed(lit *ast.CompositeLit) bool {
	return len(lit.Elts) > 0 && !is[*ast.KeyValueExpr](lit.Elts[0])
}
