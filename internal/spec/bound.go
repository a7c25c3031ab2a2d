package spec

import (
	"go/constant"
	"go/token"
	"go/types"
)

const maxExponent = 16

func (c *checker) bound(n *node) (e *Expr, bigO bool) {
	c.special["N"] = value(&Expr{Op: N}, intType)
	if bigO = n.callee() == "O"; bigO {
		c.arity(n, 1, 1, "O(e)")
		n = n.args[1]
	}
	return c.polynomial(n).Expr, bigO
}

func (c *checker) polynomial(n *node) operand {
	switch {
	case n.op == power:
		return c.power(n)
	case n.isBinary(token.MUL) && n.args[1].op == token.MUL && len(n.args[1].args) == 1:
		failMeaning(n.args[0].to, "^", "** is not an operator")
	case n.isBinary(token.ADD), n.isBinary(token.SUB), n.isBinary(token.MUL):
		return c.binary(n, c.polynomial(n.args[0]), c.polynomial(n.args[1]))
	case n.isBinary(token.QUO):
		x, y := c.polynomial(n.args[0]), c.polynomial(n.args[1])
		if y.val == nil || y.Int < 0 {
			fail(n.args[1].from, "a bound can be divided only by a positive constant")
		}
		return c.binary(n, x, y)
	case n.op == token.SUB:
		x := c.polynomial(n.args[0])
		if x.val != nil {
			return c.constant(n, constant.UnaryOp(token.SUB, x.val, 0), intType)
		}
		return value(&Expr{Op: Unary, Tok: token.SUB, Args: []*Expr{x.Expr}, Text: c.source(n)}, intType)
	}
	x := c.integer(n)
	inner := x.Expr
	for inner.Op == Convert || inner.Op == Len {
		inner = inner.Args[0]
	}
	isParameter := inner.Op == Var && (c.vars[inner.Name].Kind() == types.ParamVar || c.vars[inner.Name].Kind() == types.RecvVar)
	if inner.Op != Const && inner.Op != N && !isParameter {
		fail(n.from, "%s cannot stand in a bound, which is a polynomial in N, constants, integer parameters and len of parameters", clip(x.Text))
	}
	return x
}

func (c *checker) power(n *node) operand {
	x, exponent := c.polynomial(n.args[0]), c.polynomial(n.args[1])
	if exponent.val == nil || exponent.Int < 0 || exponent.Int > maxExponent {
		fail(n.args[1].from, "an exponent must be a constant from 0 to %d", maxExponent)
	}
	if x.val != nil {
		product := constant.MakeInt64(1)
		for range exponent.Int {
			product = constant.BinaryOp(product, token.MUL, x.val)
		}
		return c.constant(n, product, intType)
	}
	e := &Expr{Op: Power, Int: exponent.Int, Args: []*Expr{x.Expr}, Text: c.source(n)}
	if degree(e) > maxExponent {
		fail(n.from, "a bound cannot have a degree above %d", maxExponent)
	}
	return value(e, intType)
}

func degree(e *Expr) int64 {
	switch {
	case e.Op == Const:
		return 0
	case e.Op == Power:
		return e.Int * degree(e.Args[0])
	case e.Op == Unary:
		return degree(e.Args[0])
	case e.Op == Binary && e.Tok == token.MUL:
		return degree(e.Args[0]) + degree(e.Args[1])
	case e.Op == Binary:
		return max(degree(e.Args[0]), degree(e.Args[1]))
	}
	return 1
}
