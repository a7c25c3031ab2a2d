package spec

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
)

// lookup finds a name of the program, as seen from the directive.
func (c *checker) lookup(name string) types.Object {
	for _, v := range c.signatureVars() {
		if v.Name() == name && name != "_" {
			return v
		}
	}
	_, obj := c.place.scope.LookupParent(name, c.place.pos)
	return obj
}

// signatureVars returns the receiver, parameters and results of the function that
// the directive documents. Its doc comment lies outside their scope.
func (c *checker) signatureVars() []*types.Var {
	fn, ok := c.object.(*types.Func)
	if !ok {
		return nil
	}
	sig := fn.Signature()
	vars := slices.AppendSeq(slices.Collect(sig.Params().Variables()), sig.Results().Variables())
	if sig.Recv() != nil {
		vars = append(vars, sig.Recv())
	}
	return vars
}

func (c *checker) ident(n *node) operand {
	if x, ok := c.special[n.text]; ok {
		e := *x.Expr
		x.Expr = &e
		return x
	}
	if c.shared != nil {
		if path := findField(c.shared, n.text); path != nil {
			field := fieldsOf(c.shared)[path[0]]
			return selectPath(value(&Expr{Op: Shared, Name: field.Name(), Int: int64(path[0]), Text: field.Name()}, field.Type()), path[1:])
		}
	}
	obj := c.lookup(n.text)
	if v, _ := obj.(*types.Var); n.text == "result" && c.word == Ensures && !slices.Contains(c.signatureVars(), v) {
		results := c.place.fn.Signature().Results()
		if results.Len() != 1 {
			fail(n.from, "result names a function's only result, and %s has %d", c.place.fn.Name(), results.Len())
		}
		obj = results.At(0)
	}
	if obj == nil {
		c.undefined(n)
	}
	return c.use(obj, n)
}

func (c *checker) use(obj types.Object, n *node) operand {
	switch obj := obj.(type) {
	case *types.Nil:
		return value(&Expr{Op: Nil}, obj.Type())
	case *types.Const:
		return c.constant(n, obj.Val(), obj.Type())
	case *types.Var:
		return c.variable(obj, n)
	}
	fail(n.from, "%s is not a variable or constant", c.source(n))
	return operand{}
}

func (c *checker) variable(v *types.Var, n *node) operand {
	if v.Parent() == v.Pkg().Scope() {
		if c.isView {
			fail(n.from, "a view cannot depend on the package variable %s", c.source(n))
		}
		return value(&Expr{Op: Global, Name: v.Pkg().Path() + "." + v.Name()}, v.Type())
	}
	if fn, ok := c.object.(*types.Func); ok {
		if i := slices.Index(slices.Collect(fn.Signature().Results().Variables()), v); i >= 0 {
			if c.word != Ensures {
				fail(n.from, "%s is a result, which only //verify:ensures can name", n.text)
			}
			return value(&Expr{Op: Result, Int: int64(i), Name: v.Name()}, v.Type())
		}
	}
	if c.vars == nil {
		c.vars = map[string]*types.Var{}
	}
	c.vars[v.Name()] = v
	return value(&Expr{Op: Var, Name: v.Name()}, v.Type())
}

// reserved says where the language's own names mean something.
var reserved = map[string]string{
	"N":         "N has a meaning only in //verify:bound",
	"result":    "result has a meaning only in //verify:ensures",
	"msg":       "msg has a meaning only in //verify:channel",
	"this":      "this has a meaning only in //verify:channel",
	"emp":       "emp is a view, and needs a method of a type with //verify:view",
	"waitlevel": "it can only stand in waitlevel << e",
}

func (c *checker) undefined(n *node) {
	names := slices.Sorted(maps.Keys(c.special))
	if c.shared != nil {
		names = append(names, fieldNames(c.shared)...)
	}
	vars := c.signatureVars()
	for _, v := range vars {
		names = append(names, v.Name())
	}
	if c.word == Ensures {
		names = append(names, "result")
	}
	for scope := c.place.scope; scope != nil && scope != types.Universe; scope = scope.Parent() {
		for _, name := range scope.Names() {
			obj := c.lookup(name)
			if v, ok := obj.(*types.Var); ok && scope != c.pkg.Scope() {
				vars = append(vars, v)
			}
			if obj != nil {
				names = append(names, name)
			}
		}
	}
	meant := closest(n.text, append(names, "true", "false", "nil"))
	if i := slices.IndexFunc(vars, func(v *types.Var) bool { return v.Name() != "" && findField(v.Type(), n.text) != nil }); i >= 0 {
		meant = vars[i].Name() + "." + n.text
	}
	if hint := reserved[n.text]; hint != "" && meant == "" {
		fail(n.from, "undefined: %s; %s", n.text, hint)
	}
	failMeaning(n.from, meant, "undefined: %s", clip(n.text))
}

// imported returns the package that n names, or nil. Any file's imports will do, so
// that a file with nothing but the package comment can name them.
func (c *checker) imported(n *node) *types.Package {
	if _, hidden := c.special[n.text]; n.op != token.IDENT || hidden || c.shared != nil && findField(c.shared, n.text) != nil {
		return nil
	}
	obj := c.lookup(n.text)
	for _, file := range c.files {
		if obj == nil {
			obj = c.info.Scopes[file].Lookup(n.text)
		}
	}
	if name, ok := obj.(*types.PkgName); ok {
		return name.Imported()
	}
	return nil
}

func (c *checker) member(pkg *types.Package, name *node) types.Object {
	obj := pkg.Scope().Lookup(name.text)
	if obj == nil {
		failMeaning(name.from, closest(name.text, pkg.Scope().Names()), "undefined: %s.%s", pkg.Name(), name.text)
	}
	return obj
}

// namedType returns the type that n names, or nil.
func (c *checker) namedType(n *node) types.Type {
	var obj types.Object
	switch n.op {
	case token.IDENT:
		obj = c.lookup(n.text)
	case token.PERIOD:
		if pkg := c.imported(n.args[0]); pkg != nil {
			obj = c.member(pkg, n.args[1])
		}
	}
	if name, ok := obj.(*types.TypeName); ok {
		return name.Type()
	}
	return nil
}
