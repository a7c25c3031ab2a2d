package spec

import (
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// A subject is the kind of thing that an obligation is about.
type subject uint8

const (
	noSubject subject = iota
	aLock
	aReadLock
	aChannel
	aWaitGroup
	someCode
)

// obligations gives the arguments of each obligation: its subject, then integers.
var obligations = map[string]struct {
	op          ExprOp
	subject     subject
	least, most int
	usage       string
}{
	"releases":     {Releases, aLock, 1, 2, "releases(lock[, measure])"},
	"releasesRead": {ReleasesRead, aReadLock, 1, 2, "releasesRead(lock[, measure])"},
	"sends":        {Sends, aChannel, 2, 3, "sends(channel, count[, measure])"},
	"receives":     {Receives, aChannel, 2, 3, "receives(channel, count[, measure])"},
	"closes":       {Closes, aChannel, 1, 2, "closes(channel[, measure])"},
	"closed":       {Closed, aChannel, 1, 1, "closed(channel)"},
	"drains":       {Drains, aChannel, 1, 1, "drains(channel)"},
	"drained":      {Drained, aChannel, 1, 1, "drained(channel)"},
	"dones":        {Dones, aWaitGroup, 2, 3, "dones(group, count[, measure])"},
	"terminates":   {Terminates, noSubject, 0, 1, "terminates([measure])"},
	"returns":      {Returns, someCode, 1, 1, "returns(function)"},
}

// contract checks a view, or an assertion about obligations. The methods of a type
// with views can have both, each on lines of its own.
func (c *checker) contract(n *node) *Expr {
	atoms := c.atomsInScope()
	if c.isView = atoms != nil && (c.word == Assert || !mentionsObligation(n, atoms)); c.isView {
		return c.viewExpr(n)
	}
	if c.word == Assert {
		fail(0, "//verify:assert states a view, and belongs in a method of a type with //verify:view or //verify:mutex")
	}
	return c.assertion(n)
}

func mentionsObligation(n *node, atoms map[string]*atom) bool {
	_, ok := obligations[n.callee()]
	return ok && atoms[n.callee()] == nil || n.is("waitlevel") ||
		slices.ContainsFunc(n.args, func(arg *node) bool { return mentionsObligation(arg, atoms) })
}

func (c *checker) assertion(n *node) *Expr {
	e := &Expr{Sort: Resource, Text: c.source(n)}
	_, isObligation := obligations[n.callee()]
	switch {
	case n.op == token.IDENT && n.text == "terminates" && c.lookup(n.text) == nil:
		failMeaning(n.from, "terminates()", "undefined: terminates")
	case !mentionsObligation(n, nil):
		return c.condition(n)
	case n.op == token.LAND:
		e.Op, e.Tok, e.Args = Binary, token.LAND, []*Expr{c.assertion(n.args[0]), c.assertion(n.args[1])}
	case n.op == implies:
		e.Op, e.Args = Implies, []*Expr{c.condition(n.args[0]), c.assertion(n.args[1])}
	case n.op == token.SHL && n.args[0].is("waitlevel"):
		x := c.operand(n.args[1])
		c.want(c.isWaitable(x.typ), n.args[1], x, "a lock, channel or wait group")
		e.Op, e.Args = WaitLevel, []*Expr{x.Expr}
	case isObligation:
		if e.Op, e.Args = c.obligation(n); e.Op == Returns {
			e.Str = strings.Join(interfaceMethods(c.operand(n.args[1]).typ), " ")
		}
	default:
		return c.condition(n) // which fails at the misplaced obligation
	}
	return e
}

func (c *checker) obligation(n *node) (ExprOp, []*Expr) {
	o := obligations[n.callee()]
	c.arity(n, o.least, o.most, o.usage)
	if o.op == Terminates && c.word != Requires && c.word != Invariant {
		fail(n.from, "terminates can stand only in //verify:requires and //verify:invariant")
	}
	if o.op == Returns && c.word != Requires {
		fail(n.from, "returns can stand only in //verify:requires")
	}
	var args []*Expr
	for i, arg := range n.args[1:] {
		if i > 0 || o.subject == noSubject {
			args = append(args, c.integer(arg).Expr)
			continue
		}
		x := c.operand(arg)
		ok, what := c.isSubject(o.subject, x.typ)
		c.want(ok, arg, x, what)
		args = append(args, x.Expr)
	}
	return o.op, args
}

// holdsChannels reports whether t is a slice or map of channels, or a set of them.
func holdsChannels(t types.Type) bool {
	switch t := t.Underlying().(type) {
	case *types.Slice:
		return isChannel(t.Elem())
	case *types.Map:
		return isChannel(t.Elem()) != isChannel(t.Key())
	}
	return false
}

func (c *checker) isSubject(s subject, t types.Type) (ok bool, what string) {
	switch s {
	case aLock:
		return c.isLock(t), "a lock"
	case aReadLock:
		return hasMethod(t, "RUnlock"), "a readers-writer lock"
	case aChannel:
		return isChannel(t) || holdsChannels(t), "a channel"
	case someCode:
		return isFunction(t) || interfaceMethods(t) != nil, "a function, or an interface with methods"
	}
	return isWaitGroup(t), "a wait group"
}
