package disguise

import (
	"go/ast"
	"go/token"
	"go/types"
	"go/version"

	"golang.org/x/tools/go/ast/edge"
)

// variables records how the variables of a package may change.
type variables struct{ assigned, addressed map[*types.Var]bool }

func (s *source) variables() *variables {
	if s.vars != nil {
		return s.vars
	}
	s.vars = &variables{map[*types.Var]bool{}, map[*types.Var]bool{}}
	for id, c := range all[*ast.Ident](s.root) {
		v := s.local(id)
		for is[*ast.ParenExpr](c.Parent().Node()) {
			c = c.Parent()
		}
		switch {
		case v == nil:
		case isAggregate(v.Type()) || s.isAddressed(c):
			s.vars.addressed[v] = true
		case v.Kind() == types.ResultVar || isAssigned(c) && (s.info.Uses[id] != nil || s.isReused(c)):
			s.vars.assigned[v] = true
		}
	}
	return s.vars
}

// local returns the parameter, result or local variable that x names, or nil.
func (s *source) local(x ast.Expr) *types.Var {
	id, ok := ast.Unparen(x).(*ast.Ident)
	if !ok {
		return nil
	}
	v, ok := s.info.ObjectOf(id).(*types.Var)
	if !ok || v.IsField() || v.Kind() == types.PackageVar {
		return nil
	}
	return v
}

// isReused reports whether c declares a variable that all rounds of a range share.
func (s *source) isReused(c cursor) bool {
	goVersion := s.info.FileVersions[s.file(c.Node().Pos())]
	return is[*ast.RangeStmt](c.Parent().Node()) && goVersion != "" && version.Compare(goVersion, "go1.22") < 0
}

func isAssigned(c cursor) bool {
	switch c.ParentEdgeKind() {
	case edge.AssignStmt_Lhs, edge.IncDecStmt_X, edge.RangeStmt_Key, edge.RangeStmt_Value:
		return true
	}
	return false
}

// isAddressed reports whether & is applied to c, as written or to call a method.
func (s *source) isAddressed(c cursor) bool {
	switch parent := c.Parent().Node().(type) {
	case *ast.UnaryExpr:
		return parent.Op == token.AND
	case *ast.SelectorExpr:
		return c.ParentEdgeKind() == edge.SelectorExpr_X && s.takesAddress(parent)
	}
	return false
}

// takesAddress reports whether sel is a method that only the address of sel.X has.
func (s *source) takesAddress(sel *ast.SelectorExpr) bool {
	m := s.info.Selections[sel]
	if m == nil || m.Kind() != types.MethodVal {
		return false
	}
	found, _, _ := types.LookupFieldOrMethod(m.Recv(), false, m.Obj().Pkg(), m.Obj().Name())
	return found == nil
}

func isAggregate(t types.Type) bool {
	return is[*types.Struct](t.Underlying()) || is[*types.Array](t.Underlying())
}

func isPointer(t types.Type) bool { return is[*types.Pointer](t.Underlying()) }

// isFixed reports whether x is a constant, or a local variable that keeps its first value.
func (s *source) isFixed(x ast.Expr) bool {
	if v := s.local(x); v != nil {
		return !s.variables().assigned[v] && !s.variables().addressed[v]
	}
	return s.info.Types[x].Value != nil
}

// hasFixedAddress reports whether &x is the same whenever it is evaluated.
func (s *source) hasFixedAddress(x ast.Expr) bool {
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		return true
	case *ast.StarExpr:
		return s.isFixed(x.X)
	case *ast.SelectorExpr:
		if !s.isDirectField(x) {
			return false
		}
		if isPointer(s.info.TypeOf(x.X)) {
			return s.isFixed(x.X)
		}
		return s.hasFixedAddress(x.X)
	}
	return false
}

// isDirectField reports whether sel is a field that is not reached through an embedded pointer.
func (s *source) isDirectField(sel *ast.SelectorExpr) bool {
	field := s.info.Selections[sel]
	return field != nil && field.Kind() == types.FieldVal && !crossesPointer(field)
}

// crossesPointer reports whether a field or method is promoted from an embedded pointer or interface.
func crossesPointer(sel *types.Selection) bool {
	t, path := deref(sel.Recv()), sel.Index()
	for _, i := range path[:len(path)-1] {
		if t = t.Underlying().(*types.Struct).Field(i).Type(); isPointer(t) || types.IsInterface(t) {
			return true
		}
	}
	return false
}

func deref(t types.Type) types.Type {
	if p, ok := t.Underlying().(*types.Pointer); ok {
		return p.Elem()
	}
	return t
}
