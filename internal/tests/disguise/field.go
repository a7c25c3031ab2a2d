package disguise

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// ownerOf returns T if sel is a field of a *T, for a T of the package, and nil otherwise.
func (s *source) ownerOf(sel *ast.SelectorExpr) *types.Named {
	if field := s.info.Selections[sel]; field != nil && field.Kind() == types.FieldVal {
		return s.ownPointee(field.Recv())
	}
	return nil
}

// fieldPointers turns x.f into *x.address(), with a method that returns &x.f.
func fieldPointers(e *editor) (sites []site) {
	for sel := range code[*ast.SelectorExpr](e.source) {
		owner, t := e.ownerOf(sel), e.info.TypeOf(sel)
		if owner == nil || !e.hasFixedAddress(sel) || !place(e.atTopLevel).admits(t) {
			continue
		}
		sites = append(sites, site{sel, func() {
			name := e.fresh("address")
			e.declare(sel, "func (x *%s) %s() *%s { return &x.%s }", owner.Obj().Name(), name, e.spell(t, sel), sel.Sel.Name)
			e.replace(sel, "(*%s.%s())", e.text(sel.X), name)
		}})
	}
	return sites
}

// convertOwners turns x.f into (*twin)(x).f, where twin has the same fields.
func convertOwners(e *editor) (sites []site) {
	for sel := range code[*ast.SelectorExpr](e.source) {
		if owner := e.ownerOf(sel); owner != nil {
			sites = append(sites, site{sel, func() {
				name := e.fresh("twin")
				e.declare(sel, "type %s %s", name, owner.Obj().Name())
				e.replace(sel.X, "(*%s)(%s)", name, e.text(sel.X))
			}})
		}
	}
	return sites
}

// embedFields moves a field into a new struct, which is embedded in its place.
func embedFields(e *editor) (sites []site) {
	for _, d := range e.structs() {
		if !e.canReshape(d) {
			continue
		}
		for _, field := range d.Fields.List {
			for _, id := range field.Names {
				if id.Name != "_" && field.Tag == nil && !e.hasOwnDirectives(field) && !e.embedsName(d, id.Name) {
					sites = append(sites, site{nil, func() { e.embed(d, field, id) }})
				}
			}
		}
	}
	return sites
}

func (s *source) hasOwnDirectives(field *ast.Field) bool {
	above, within := s.directives(field)
	return len(within) > 0 || len(above) > 0 && field.Doc != nil
}

// embedsName reports whether an embedded field of d has a field or method of that name.
func (s *source) embedsName(d structDecl, name string) bool {
	return slices.ContainsFunc(d.fields(), func(f *types.Var) bool {
		obj, _, _ := types.LookupFieldOrMethod(f.Type(), true, s.top.Types, name)
		return f.Embedded() && obj != nil
	})
}

func (e *editor) embed(d structDecl, field *ast.Field, moved *ast.Ident) {
	inner := e.fresh("section")
	e.declare(field, "type %s struct{ %s %s }", inner, moved.Name, e.text(field.Type))
	var parts []string
	for _, id := range field.Names {
		if id == moved {
			parts = append(parts, inner)
		} else {
			parts = append(parts, id.Name+" "+e.text(field.Type))
		}
	}
	e.replace(field, "%s", strings.Join(parts, "; "))

	index := slices.Index(d.fields(), e.info.Defs[moved].(*types.Var))
	for _, lit := range d.literals {
		for i, element := range lit.Elts {
			if keyed, ok := element.(*ast.KeyValueExpr); ok && e.text(keyed.Key) == moved.Name {
				e.insert(element.Pos(), "%[1]s: %[1]s{", inner)
			} else if !ok && i == index {
				e.insert(element.Pos(), "%s{", inner)
			} else {
				continue
			}
			e.insert(element.End(), "}")
		}
	}
}

// holders are ways to keep a value, given its type and its name, and to get it back.
var holders = []struct{ keep, get string }{
	{"struct{ v %s }{%s}", "%s.v"},
	{"[1]%s{%s}", "%s[0]"},
	{"[]%s{%s}", "%s[0]"},
	{"&struct{ v %s }{%s}", "%s.v"},
	{"interface{}(%[2]s).(%[1]s)", "%s"},
	{"func() %s { return %s }", "%s()"},
}

// aliasVariables gives a pointer or channel parameter a second name, for some of its uses.
func aliasVariables(e *editor) (sites []site) {
	for decl, c := range code[*ast.FuncDecl](e.source) {
		uses := map[*types.Var][]*ast.Ident{}
		var params []*types.Var
		for id, at := range all[*ast.Ident](c) {
			v := e.local(id)
			switch {
			case v == nil || v.Pos() > decl.Body.Pos() || !e.isFixed(id) || !e.runs(at):
			case contains(decl.Body, id.Pos()):
				uses[v] = append(uses[v], id)
			case isPointer(v.Type()) || is[*types.Chan](v.Type().Underlying()):
				params = append(params, v)
			}
		}
		for _, v := range params {
			if len(uses[v]) > 0 && e.at(decl.Body.Lbrace+1).admits(v.Type()) {
				sites = append(sites, site{decl, func() { e.alias(decl.Body, v, uses[v]) }})
			}
		}
	}
	return sites
}

func (e *editor) alias(body *ast.BlockStmt, v *types.Var, uses []*ast.Ident) {
	name, holder := e.fresh("held"), pick(e.rng, holders...)
	e.insert(body.Lbrace+1, "\n%s := %s;", name, fmt.Sprintf(holder.keep, e.spell(v.Type(), body), v.Name()))
	for _, id := range some(e, uses) {
		e.replace(id, holder.get, name)
	}
}

// some returns about half of the items, and at least one.
func some[T comparable](e *editor, items []T) []T {
	sure := pick(e.rng, items...)
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return item != sure && e.rng.IntN(2) == 0 })
}

// aliasTypes gives a type a second name, for some of its uses.
func aliasTypes(e *editor) (sites []site) {
	for spec := range all[*ast.TypeSpec](e.root) {
		obj := e.info.Defs[spec.Name]
		var uses []*ast.Ident
		for id := range all[*ast.Ident](e.root) {
			// An embedded field has the name of its type.
			if e.info.Uses[id] == obj && e.info.Defs[id] == nil {
				uses = append(uses, id)
			}
		}
		if len(uses) == 0 || spec.TypeParams != nil || !e.atTopLevel(obj) {
			continue
		}
		sites = append(sites, site{nil, func() {
			name := e.fresh("same")
			e.declare(spec, "type %s = %s", name, obj.Name())
			for _, id := range some(e, uses) {
				e.replace(id, "%s", name)
			}
		}})
	}
	return sites
}
