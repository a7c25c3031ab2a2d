package spec

import (
	"go/token"
	"go/types"
	"slices"
)

// A member is a type, field or package variable that an order names.
type member struct {
	class string // "" for a type
	typ   types.Type
	owner types.Type // of a field
}

// order returns the classes of the fields and package variables in a wait order.
func (c *checker) order(names []*node) []string {
	var classes []string
	for _, n := range names {
		m := c.class(n)
		class, t := m.class, m.typ
		for {
			array, ok := t.Underlying().(*types.Array)
			if !ok {
				break
			}
			class, t = class+"[]", array.Elem()
		}
		switch {
		case class == "":
			meant := ""
			for _, field := range fieldsOf(t) {
				if meant == "" && c.isWaitable(field.Type()) {
					meant = c.source(n) + "." + field.Name()
				}
			}
			failMeaning(n.from, meant, "%s is a type, and not a field or package variable", c.source(n))
		case !c.isWaitable(t):
			fail(n.from, "%s has type %s, which nothing waits for", c.source(n), c.typeName(t))
		case slices.Contains(classes, class):
			fail(n.from, "%s stands twice in the order", c.source(n))
		}
		classes, c.owners = append(classes, class), append(c.owners, m.owner)
	}
	return classes
}

// class resolves a dotted name. Unexported names of other packages count, since
// an importer can take their locks by a call.
func (c *checker) class(n *node) member {
	if n.op == token.IDENT {
		if c.place.site == OnType && findField(c.object.Type(), n.text) != nil {
			return c.fieldClass(c.object.Type(), c.object.Name(), n)
		}
		_, obj := c.place.scope.LookupParent(n.text, c.place.pos)
		if obj == nil {
			failMeaning(n.from, closest(n.text, c.pkg.Scope().Names()), "undefined: %s", n.text)
		}
		return c.objectClass(obj, n)
	}
	x, name := n.args[0], n.args[1]
	if pkg := c.imported(x); pkg != nil {
		return c.objectClass(c.member(pkg, name), n)
	}
	return c.fieldClass(c.class(x).typ, c.source(x), name)
}

func (c *checker) objectClass(obj types.Object, n *node) member {
	if _, ok := obj.(*types.TypeName); ok {
		return member{typ: obj.Type()}
	}
	if v, ok := obj.(*types.Var); !ok || v.Parent() != v.Pkg().Scope() {
		fail(n.from, "%s is not a field or package variable", c.source(n))
	}
	return member{class: obj.Pkg().Path() + "." + obj.Name(), typ: obj.Type()}
}

func (c *checker) fieldClass(t types.Type, text string, name *node) member {
	path := findField(t, name.text)
	if path == nil {
		failMeaning(name.from, closest(name.text, fieldNames(t)), "%s has no field %s", text, name.text)
	}
	m := member{typ: t}
	for _, i := range path {
		owner, field := types.Unalias(deref(m.typ)), fieldsOf(m.typ)[i]
		m = member{ownerName(owner) + "." + field.Name(), field.Type(), owner}
	}
	return m
}

func ownerName(t types.Type) string {
	if named, ok := t.(*types.Named); ok {
		return named.Obj().Pkg().Path() + "." + named.Obj().Name()
	}
	return types.TypeString(t, nil)
}
