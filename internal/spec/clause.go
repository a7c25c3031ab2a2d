package spec

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"unicode"
)

// A checker checks one directive in its place.
type checker struct {
	*reader
	*draft
	object types.Object // what it stands on, if that is declared

	vars    map[string]*types.Var // the program's variables that it names
	owners  []types.Type          // of the fields in an order
	special map[string]operand    // names that hide the program's: N, msg, a constraint's variables
	shared  types.Type            // the struct whose fields have bare names
	isView  bool
}

func (c *checker) directive() *Directive {
	c.special = map[string]operand{}
	clause := Clause{Word: c.word, Text: c.text[c.start:], CAS: c.cas, Reason: c.reason}
	switch c.word {
	case WaitFree, LockFree, ObstructionFree, StarvationFree, DeadlockFree, Bound, FiniteBlock:
		if c.place.site == OnType && !slices.ContainsFunc(methodNames(c.definedType()), token.IsExported) {
			fail(0, "//verify:%s on a type is about its exported methods, and %s has none", c.word, c.object.Name())
		}
		if c.word == Bound {
			clause.Expr, clause.BigO = c.bound(c.expr)
		}
	case Requires, Ensures, Invariant, Assert:
		clause.Expr = c.contract(c.expr)
		clause.IsView = c.isView
	case Channel:
		clause.Expr = c.channelInvariant(c.expr)
	case Order:
		clause.Names = c.order(c.names)
	case View:
		clause.Atoms = []*Expr{c.declareAtom()}
	case Constraint:
		clause.Atoms, clause.Expr = c.constraint()
	case Mutex:
		clause.Names = c.mutex()
	case Linearizable:
		clause.Names = []string{c.sequentialType(c.names[0])}
	case Trusted:
		c.needReason()
	case Ignore:
		name := c.names[0]
		if AnalyzerOf(name.text) == "" {
			failMeaning(name.from, closest(name.text, ignorable()), "%q is no category or analyzer", clip(name.text))
		}
		c.needReason()
		clause.Names = []string{name.text}
	}
	return &Directive{
		Clause: clause,
		Pos:    c.comment.Pos(),
		Site:   c.place.site,
		Object: c.object,
		Stmt:   c.place.stmt,
		Vars:   c.vars,
		Owners: c.owners,
		From:   c.place.from,
		To:     c.place.to,
	}
}

func (c *checker) needReason() {
	if !strings.ContainsFunc(c.reason, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }) {
		fail(c.start, "//verify:%s needs a reason", c.word)
	}
}

// definedType returns the type that the directive stands on.
func (c *checker) definedType() *types.Named {
	named, ok := c.object.Type().(*types.Named)
	if !ok {
		fail(0, "//verify:%s belongs on the definition of a type, and %s is an alias", c.word, c.object.Name())
	}
	return named
}

func (c *checker) mutex() []string {
	c.viewsOfType().isMutex = true
	methods := methodNames(c.definedType())
	for _, name := range c.names {
		if !slices.Contains(methods, name.text) {
			failMeaning(name.from, closest(name.text, methods), "%s has no method %s", c.object.Name(), name.text)
		}
	}
	lock, unlock := c.names[0], c.names[1]
	if lock.text == unlock.text {
		fail(unlock.from, "%s cannot both lock and unlock", lock.text)
	}
	return []string{lock.text, unlock.text}
}

func (c *checker) sequentialType(name *node) string {
	self := c.definedType()
	obj := c.pkg.Scope().Lookup(name.text)
	if obj == nil {
		failMeaning(name.from, closest(name.text, c.pkg.Scope().Names()), "undefined: %s", name.text)
	}
	named, ok := types.Unalias(obj.Type()).(*types.Named)
	if _, isType := obj.(*types.TypeName); !isType || !ok || named.Obj().Pkg() != c.pkg || types.IsInterface(named) {
		fail(name.from, "%s is not a concrete type of this package", name.text)
	}
	if named.Origin() == self {
		fail(name.from, "%s cannot be its own sequential specification", name.text)
	}
	return named.Obj().Name()
}

func (c *checker) channelInvariant(n *node) *Expr {
	var t types.Type
	switch c.place.site {
	case OnType:
		t = c.definedType()
	case OnField:
		t = c.object.Type()
	default:
		t = c.madeChannel()
	}
	channel, ok := core(t).(*types.Chan)
	if !ok {
		fail(0, "//verify:channel stands on %s, which is not a channel", c.object.Name())
	}
	c.special["this"] = value(&Expr{Op: This}, t)
	c.special["msg"] = value(&Expr{Op: Msg}, channel.Elem())
	return c.assertion(n)
}

// madeChannel returns the type of the channels that the statement makes.
func (c *checker) madeChannel() types.Type {
	var made types.Type
	for n := range ast.Preorder(c.place.stmt) {
		call, ok := n.(*ast.CallExpr)
		if !ok {
			continue
		}
		name, _ := ast.Unparen(call.Fun).(*ast.Ident)
		if t := c.info.TypeOf(call); c.info.Uses[name] == types.Universe.Lookup("make") && t != nil && isChannel(t) {
			if made != nil && !types.Identical(made, t) {
				fail(0, "//verify:channel stands on a statement that makes channels of several types")
			}
			made = t
		}
	}
	if made == nil {
		fail(0, "//verify:channel stands on a statement that makes no channel")
	}
	return made
}
