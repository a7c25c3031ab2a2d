package spec

import (
	"go/types"
	"slices"
	"strings"
)

// core returns the underlying type of t, or the one that all types of a type
// parameter share.
func core(t types.Type) types.Type {
	param, ok := types.Unalias(t).(*types.TypeParam)
	if !ok {
		return t.Underlying()
	}
	if terms := termsOf(param.Constraint()); len(terms) > 0 && !slices.ContainsFunc(terms, func(u types.Type) bool {
		return !types.Identical(u, terms[0]) && !(isBasic(u, types.IsInteger) && isBasic(terms[0], types.IsInteger))
	}) {
		return terms[0]
	}
	return t.Underlying()
}

// termsOf lists the underlying types that a constraint mentions.
func termsOf(t types.Type) []types.Type {
	var terms []types.Type
	switch t := t.Underlying().(type) {
	case *types.Interface:
		for embedded := range t.EmbeddedTypes() {
			terms = append(terms, termsOf(embedded)...)
		}
	case *types.Union:
		for term := range t.Terms() {
			terms = append(terms, termsOf(term.Type())...)
		}
	default:
		terms = append(terms, t)
	}
	return terms
}

func deref(t types.Type) types.Type {
	if p, ok := core(t).(*types.Pointer); ok {
		return p.Elem()
	}
	return t
}

func isBasic(t types.Type, info types.BasicInfo) bool {
	b, ok := core(t).(*types.Basic)
	return ok && b.Info()&info != 0
}

func isChannel(t types.Type) bool {
	_, ok := core(t).(*types.Chan)
	return ok
}

func isFunction(t types.Type) bool {
	_, ok := core(t).(*types.Signature)
	return ok
}

// holdsFunctions reports whether t is a function type, or a slice, array, map or channel of one.
func holdsFunctions(t types.Type) bool {
	if container, ok := core(t).(interface{ Elem() types.Type }); ok && deref(t) == t {
		return isFunction(container.Elem())
	}
	return isFunction(t)
}

func interfaceMethods(t types.Type) []string {
	if !types.IsInterface(t) {
		return nil
	}
	return methodNames(t)
}

func sortOf(t types.Type) Sort {
	if named, ok := types.Unalias(t).(*types.Named); ok && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == "sync/atomic" {
		switch name := named.Obj().Name(); {
		case name == "Bool":
			return Bool
		case strings.HasPrefix(name, "Int"):
			return Int
		case strings.HasPrefix(name, "Uint"):
			return Uint
		}
	}
	switch {
	case isBasic(t, types.IsBoolean):
		return Bool
	case isBasic(t, types.IsUnsigned):
		return Uint
	case isBasic(t, types.IsInteger):
		return Int
	}
	return Other
}

func (s Sort) isInteger() bool { return s == Int || s == Uint }

// fieldsOf returns the fields of a struct or a pointer to one.
func fieldsOf(t types.Type) []*types.Var {
	if s, ok := core(deref(t)).(*types.Struct); ok {
		return slices.Collect(s.Fields())
	}
	return nil
}

// fieldNames lists the fields of a struct, and those of the structs that it embeds.
func fieldNames(t types.Type) []string {
	var names []string
	for _, field := range fieldsOf(t) {
		names = append(names, field.Name())
		if field.Embedded() && deref(field.Type()) == field.Type() {
			names = append(names, fieldNames(field.Type())...)
		}
	}
	return names
}

// findField returns the field numbers that lead to a field, exported or not, or nil.
func findField(t types.Type, name string) []int {
	fields := fieldsOf(t)
	if len(fields) == 0 {
		return nil
	}
	obj, path, _ := types.LookupFieldOrMethod(deref(t), true, fields[0].Pkg(), name)
	if _, ok := obj.(*types.Var); !ok {
		return nil
	}
	return path
}

// methodNames lists the methods that can be called on a variable of type t.
func methodNames(t types.Type) []string {
	if t = deref(t); !types.IsInterface(t) {
		t = types.NewPointer(t)
	}
	var names []string
	for method := range types.NewMethodSet(t).Methods() {
		names = append(names, method.Obj().Name())
	}
	return names
}

func hasMethod(t types.Type, name string) bool { return slices.Contains(methodNames(t), name) }

// isLock also accepts most structs with methods from other packages, since a mutex
// directive there cannot be seen from here.
func (c *checker) isLock(t types.Type) bool {
	if hasMethod(t, "Unlock") {
		return true
	}
	named, ok := types.Unalias(deref(t)).(*types.Named)
	if !ok || named.Obj().Pkg() == nil {
		return false
	}
	if pkg := named.Obj().Pkg(); pkg != c.pkg {
		return !slices.Contains([]string{"sync", "sync/atomic", "time"}, pkg.Path()) && len(fieldsOf(named)) > 0 && named.NumMethods() >= 2
	}
	views := c.views[named.Obj()]
	return views != nil && views.isMutex
}

func isWaitGroup(t types.Type) bool { return hasMethod(t, "Done") && hasMethod(t, "Wait") }

// isWaitable reports whether t has a place in the wait order.
func (c *checker) isWaitable(t types.Type) bool {
	return isChannel(t) || c.isLock(t) || hasMethod(t, "Wait") || hasMethod(t, "Do")
}

func (c *checker) typeName(t types.Type) string {
	return types.TypeString(t, func(pkg *types.Package) string {
		if pkg == c.pkg {
			return ""
		}
		return pkg.Name()
	})
}
