package spec

import (
	"fmt"
	"go/token"
	"go/types"
	"maps"
	"slices"
)

// A viewType is what a struct type declares for the views prover.
type viewType struct {
	atoms   map[string]*atom
	isMutex bool
}

type atom struct {
	params []types.Type
	usage  string // as declared
	broken bool   // the declaration has a problem, so its uses need no more
}

// viewsOfType returns the record of the type that the directive stands on.
func (c *checker) viewsOfType() *viewType {
	// A lock may be a bare word, as in "type spinLock uint32".
	isWord := c.word == Mutex && isBasic(c.definedType(), types.IsInteger)
	if _, ok := c.definedType().Underlying().(*types.Struct); !ok && !isWord {
		fail(0, "//verify:%s belongs on a struct type, and %s is none", c.word, c.object.Name())
	}
	if c.views == nil {
		c.views = map[types.Object]*viewType{}
	}
	if c.views[c.object] == nil {
		c.views[c.object] = &viewType{atoms: map[string]*atom{}}
	}
	return c.views[c.object]
}

// atomsInScope returns nil unless the directive stands on a type with views, or on or
// in one of its methods.
func (c *checker) atomsInScope() map[string]*atom {
	owner := c.object
	if fn := c.place.fn; fn != nil && fn.Signature().Recv() != nil {
		if named, ok := types.Unalias(deref(fn.Signature().Recv().Type())).(*types.Named); ok {
			owner = named.Obj()
		}
	}
	if views := c.views[owner]; views != nil {
		return views.atoms
	}
	return nil
}

func (c *checker) declareAtom() *Expr {
	atoms, name := c.viewsOfType().atoms, c.names[0]
	if name.is("emp") || name.is("_") {
		fail(name.from, "a view cannot be named %s", name.text)
	}
	if atoms[name.text] != nil {
		fail(name.from, "view %s is declared twice", name.text)
	}
	a := &atom{usage: c.text[name.from:], broken: true}
	atoms[name.text] = a
	e := &Expr{Op: Atom, Sort: Resource, Name: name.text, Text: a.usage}
	for i, param := range c.names[1:] {
		t, node := c.parameterType(c.types[i])
		if !param.is("_") && slices.ContainsFunc(e.Args, func(v *Expr) bool { return v.Name == param.text }) {
			fail(param.from, "parameter %s is declared twice", param.text)
		}
		a.params = append(a.params, t)
		e.Args = append(e.Args, value(&Expr{Op: Var, Name: param.text, Str: node, Text: param.text}, t).Expr)
	}
	a.broken = false
	return e
}

// parameterType returns the type of a parameter of an atom. If that points to a struct of
// the package, it returns the name of the struct too.
func (c *checker) parameterType(n *node) (t types.Type, pointee string) {
	if n.op == token.MUL && len(n.args) == 1 {
		if named, ok := types.Unalias(c.namedType(n.args[0])).(*types.Named); ok && named.Obj().Pkg() == c.pkg && fieldsOf(named) != nil {
			return types.NewPointer(named), named.Obj().Name()
		}
	} else if t := c.namedType(n); t != nil && isBasic(t, types.IsInteger|types.IsBoolean) {
		return t, ""
	}
	fail(n.from, "%s is not an integer or boolean type, or a pointer to a struct of this package", c.source(n))
	return nil, ""
}

// atomOf returns the declaration of the atom n, which has the right number of arguments.
func (c *checker) atomOf(n *node) *atom {
	atoms := c.atomsInScope()
	names := slices.Sorted(maps.Keys(atoms))
	a := atoms[n.callee()]
	switch {
	case n.op == token.IDENT && atoms[n.text] != nil:
		failMeaning(n.from, n.text+"()", "a view needs parentheses")
	case n.op == token.LAND:
		failMeaning(n.args[0].to, "*", "&& does not join views")
	case n.op == power || n.isBinary(token.XOR):
		fail(n.from, "only the left side of a constraint can count copies, and only of one atom")
	case n.callee() == "":
		fail(n.from, "%s is not a view, which is emp, an atom, V * V or (cond ==> V)", clip(c.source(n)))
	case a == nil:
		failMeaning(n.from, closest(n.callee(), names), "undefined view: %s", clip(n.callee()))
	case a.broken:
		panic(&fault{})
	}
	c.arity(n, len(a.params), len(a.params), a.usage)
	return a
}

func (c *checker) argument(n *node, param types.Type) *Expr {
	if sortOf(param) == Bool {
		return c.condition(n)
	}
	if sortOf(param) == Other {
		x := c.operand(n)
		c.want(x.Op == Nil || isSamePointer(x.typ, param), n, x, "a "+c.typeName(param))
		return x.Expr
	}
	return c.integer(n).Expr
}

// pointerIn returns *T for an atomic.Pointer[T], and any other type as it is.
func pointerIn(t types.Type) types.Type {
	named, ok := types.Unalias(t).(*types.Named)
	if ok && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == "sync/atomic" && named.TypeArgs().Len() == 1 {
		return types.NewPointer(named.TypeArgs().At(0))
	}
	return t
}

// isSamePointer reports whether a and b point to one declared type, with any type arguments.
func isSamePointer(a, b types.Type) bool {
	origin := func(t types.Type) *types.Named {
		if named, ok := types.Unalias(deref(t)).(*types.Named); ok && deref(t) != t {
			return named.Origin()
		}
		return nil
	}
	return origin(a) != nil && origin(a) == origin(b)
}

func (c *checker) viewExpr(n *node) *Expr {
	e := &Expr{Sort: Resource, Text: c.source(n)}
	switch {
	case n.is("emp"):
		e.Op = Emp
	case n.isBinary(token.MUL):
		e.Op, e.Args = Star, []*Expr{c.viewExpr(n.args[0]), c.viewExpr(n.args[1])}
	case n.op == implies:
		e.Op, e.Args = Implies, []*Expr{c.condition(n.args[0]), c.viewExpr(n.args[1])}
	default:
		e.Op, e.Name = Atom, n.callee()
		for i, param := range c.atomOf(n).params {
			e.Args = append(e.Args, c.argument(n.args[i+1], param))
		}
	}
	return e
}

// A pattern is the left side of a constraint. The provers want its arguments to be
// distinct variables, so any other argument becomes a fresh variable and an equation
// that guards the body: left(idle) ==> b is left(v) ==> (v == idle ==> b).
type pattern struct {
	*checker
	atoms     []*Expr
	equations []equation
	fresh     int
}

type equation struct {
	variable operand
	equals   *node
}

func (c *checker) constraint() (atoms []*Expr, body *Expr) {
	c.viewsOfType()
	c.isView, c.shared = true, c.object.Type()
	p := &pattern{checker: c}
	p.add(c.view)
	if c.expr == nil {
		if len(p.equations) > 0 {
			fail(p.equations[0].equals.from, "the arguments of a constraint with the body ? must be distinct variables")
		}
		return p.atoms, nil
	}
	body = c.condition(c.expr)
	for _, eq := range slices.Backward(p.equations) {
		guard := &Expr{Op: Binary, Tok: token.EQL, Sort: Bool, Args: []*Expr{eq.variable.Expr, c.argument(eq.equals, eq.variable.typ)}}
		guard.Text = eq.variable.Text + " == " + c.source(eq.equals)
		body = &Expr{Op: Implies, Sort: Bool, Args: []*Expr{guard, body}, Text: body.Text}
	}
	return p.atoms, body
}

func (p *pattern) add(n *node) {
	switch {
	case n.is("emp"):
	case n.isBinary(token.MUL):
		p.add(n.args[0])
		p.add(n.args[1])
	case n.op == power:
		counted := &Expr{Op: Counted, Sort: Resource, Args: []*Expr{p.atom(n.args[0]), p.count(n.args[1])}, Text: p.source(n)}
		p.atoms = append(p.atoms, counted)
	default:
		p.atoms = append(p.atoms, p.atom(n))
	}
}

func (p *pattern) atom(n *node) *Expr {
	e := &Expr{Op: Atom, Sort: Resource, Name: n.callee(), Text: p.source(n)}
	for i, param := range p.atomOf(n).params {
		e.Args = append(e.Args, p.bind(n.args[i+1], param))
	}
	return e
}

func (p *pattern) count(n *node) *Expr {
	if p.declares(n) {
		return p.bind(n, intType)
	}
	x := p.integer(n)
	if x.val == nil || x.Int < 1 {
		fail(n.from, "a count of copies must be a new variable or a positive constant")
	}
	return x.Expr
}

// declares reports whether the argument n introduces a variable.
func (p *pattern) declares(n *node) bool {
	if n.op != token.IDENT {
		return false
	}
	if findField(p.shared, n.text) != nil {
		fail(n.from, "%s is a field of %s; give the argument another name", n.text, p.object.Name())
	}
	_, isConstant := p.lookup(n.text).(*types.Const)
	_, isBound := p.special[n.text]
	return !isConstant && !isBound
}

func (p *pattern) bind(n *node, t types.Type) *Expr {
	declares, name := p.declares(n), n.text
	if !declares || name == "_" {
		p.fresh++
		name = fmt.Sprintf("_%d", p.fresh)
	}
	v := value(&Expr{Op: Var, Name: name, Text: name}, t)
	if p.special[name] = v; !declares {
		p.equations = append(p.equations, equation{v, n})
	}
	return v.Expr
}
