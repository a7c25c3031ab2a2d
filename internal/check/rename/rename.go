// Package rename finds the declarations that two versions of a package spell differently.
//
// A declaration that only the old version has is taken to be renamed if the new version
// has, in the same scope, a new one of the same kind and type. Several of one type are
// paired in the order of the source, provided that as many came as went.
package rename

import (
	"cmp"
	"fmt"
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// Names translates the names of the old version into those of the new. A nil *Names
// leaves all names as they are.
type Names struct {
	declared map[string]string // "Queue" and "Queue.head", to the new last part
	former   map[string]string // the reverse
	words    map[string]string // the last parts alone
	loose    map[string]bool   // the local variables and the functions of both versions
}

// Between compares the types, functions, variables, fields and methods of two versions.
func Between(before, after *types.Package) *Names {
	n := &Names{declared: map[string]string{}, former: map[string]string{}, words: map[string]string{}, loose: map[string]bool{}}
	n.addLoose(before)
	n.addLoose(after)
	n.pair("", topLevel(before), topLevel(after))
	for _, old := range topLevel(before) {
		if twin := after.Scope().Lookup(n.Of(old.Name())); twin != nil {
			n.pair(old.Name()+".", members(old), members(twin))
		}
	}
	return n
}

// Of translates a name without its package: "Queue", "Queue.head", "(*Queue).Push.func1".
func (n *Names) Of(name string) string {
	if n == nil {
		return name
	}
	return translate(n.declared, name)
}

// Former is the reverse of Of.
func (n *Names) Former(name string) string {
	if n == nil {
		return name
	}
	return translate(n.former, name)
}

func translate(table map[string]string, name string) string {
	scope := ""
	return identifier.ReplaceAllStringFunc(name, func(part string) string {
		renamed := table[scope+part]
		scope += part + "."
		return cmp.Or(renamed, part)
	})
}

// Declares reports whether pkg has the declaration or the member that name spells: "Queue", "Queue.head".
func Declares(pkg *types.Package, name string) bool {
	outer, inner, isMember := strings.Cut(name, ".")
	o := pkg.Scope().Lookup(outer)
	if o == nil || !isMember {
		return o != nil
	}
	return slices.ContainsFunc(members(o), func(member types.Object) bool { return member.Name() == inner })
}

// InText translates each word of a message that is the old name of something. It cannot
// tell a name from an English word, so the result is for comparing and not for showing.
func (n *Names) InText(text string) string {
	if n == nil {
		return text
	}
	return identifier.ReplaceAllStringFunc(text, func(word string) string { return cmp.Or(n.words[word], word) })
}

// Blank is like InText, but also drops the names of local variables and of functions. What
// is left of a message stays the same when a variable is renamed or a helper is extracted.
func (n *Names) Blank(text string) string {
	if n == nil {
		return text
	}
	return selection.ReplaceAllStringFunc(n.InText(text), func(selected string) string {
		root, rest, _ := strings.Cut(selected, ".")
		if n.loose[root] {
			return "_." + rest
		}
		return selected
	})
}

func (n *Names) addLoose(pkg *types.Package) {
	for _, o := range topLevel(pkg) {
		for _, member := range append(members(o), o) {
			if _, ok := member.(*types.Func); ok {
				n.loose[member.Name()] = true
			}
		}
	}
	for file := range pkg.Scope().Children() {
		n.addLocals(file)
	}
}

func (n *Names) addLocals(outer *types.Scope) {
	for scope := range outer.Children() {
		for _, name := range scope.Names() {
			n.loose[name] = true
		}
		n.addLocals(scope)
	}
}

var selection = regexp.MustCompile(identifier.String() + `(\.` + identifier.String() + `)*`)

var identifier = regexp.MustCompile(`[\pL_][\pL\pN_]*`)

func (n *Names) pair(scope string, before, after []types.Object) {
	came := byShape(without(after, before))
	for shape, went := range byShape(without(before, after)) {
		if len(went) != len(came[shape]) {
			continue
		}
		for i, old := range went {
			name := came[shape][i].Name()
			n.declared[scope+old.Name()] = name
			n.former[n.Of(scope)+name] = old.Name()
			n.words[old.Name()] = name
		}
	}
}

func without(objects, others []types.Object) []types.Object {
	taken := map[string]bool{"_": true}
	for _, o := range others {
		taken[o.Name()] = true
	}
	return slices.DeleteFunc(slices.Clone(objects), func(o types.Object) bool { return taken[o.Name()] })
}

func byShape(objects []types.Object) map[string][]types.Object {
	groups := map[string][]types.Object{}
	for _, o := range objects {
		t := o.Type()
		if _, isType := o.(*types.TypeName); isType {
			t = t.Underlying()
		}
		key := fmt.Sprintf("%T %s", o, shape(t, o.Pkg()))
		groups[key] = append(groups[key], o)
	}
	return groups
}

// shape spells a type without the names that pkg chooses, since those may have changed too.
func shape(t types.Type, pkg *types.Package) string {
	list := func(kind string, parts ...types.Type) string {
		var shapes []string
		for _, part := range parts {
			shapes = append(shapes, shape(part, pkg))
		}
		return kind + "(" + strings.Join(shapes, ", ") + ")"
	}
	typesOf := func(vars []*types.Var) (parts []types.Type) {
		for _, v := range vars {
			parts = append(parts, v.Type())
		}
		return parts
	}
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if t.Obj().Pkg() == pkg {
			return "own"
		}
		return t.Obj().Name()
	case *types.TypeParam:
		return "parameter"
	case *types.Interface:
		return fmt.Sprint("interface", t.NumMethods())
	case *types.Struct:
		return list("struct", typesOf(slices.Collect(t.Fields()))...)
	case *types.Tuple:
		return list("", typesOf(slices.Collect(t.Variables()))...)
	case *types.Signature:
		return list("func", t.Params(), t.Results())
	case *types.Map:
		return list("map", t.Key(), t.Elem())
	case interface{ Elem() types.Type }:
		return list(fmt.Sprintf("%T", t), t.Elem())
	default:
		return t.String()
	}
}

// topLevel returns the declarations of a package in the order of the source.
func topLevel(pkg *types.Package) (objects []types.Object) {
	for _, name := range pkg.Scope().Names() {
		objects = append(objects, pkg.Scope().Lookup(name))
	}
	slices.SortFunc(objects, func(a, b types.Object) int { return cmp.Compare(a.Pos(), b.Pos()) })
	return objects
}

// members returns the fields and methods of a type, or the fields of a variable whose type has no name.
func members(o types.Object) (objects []types.Object) {
	t := o.Type()
	if named, ok := t.(*types.Named); ok && named.Obj() == o {
		for method := range named.Methods() {
			objects = append(objects, method)
		}
		t = named.Underlying()
	}
	switch t := t.(type) {
	case *types.Struct:
		for field := range t.Fields() {
			objects = append(objects, field)
		}
	case *types.Interface:
		for method := range t.ExplicitMethods() {
			objects = append(objects, method)
		}
	}
	return objects
}
