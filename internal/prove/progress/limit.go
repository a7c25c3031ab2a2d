package progress

import (
	"go/token"
	"strings"

	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/rgcore"
)

// hiddenFactor starts the name of the constant in a trusted bound of the form O(e).
const hiddenFactor = "factor("

// Meets reports whether the count is within what the bound directive claims.
func (c Count) Meets(claim spec.Clause) bool {
	limit, divisor := polynomial(claim.Expr, func(name string, length bool) rgcore.Bound {
		if name = lower.ParamName(name); length {
			name = "len(" + name + ")"
		}
		return rgcore.Var(name)
	})
	if limit.IsInf() {
		return false
	}
	within := func(b rgcore.Bound) bool {
		if !claim.BigO {
			return b.Mul(rgcore.Const(divisor)).AtMost(limit)
		}
		return b.Subst(func(name string) rgcore.Bound {
			if strings.HasPrefix(name, hiddenFactor) {
				return rgcore.Const(1)
			}
			return rgcore.Var(name)
		}).InOrder(limit)
	}
	for _, b := range c.Bounds {
		if within(b) {
			return true
		}
		// Where the count is 0 unless x >= 1, any term may be multiplied by x.
		for _, name := range c.vanishes {
			rest := withZero(b, name)
			if b = b.Add(rest.Mul(rgcore.Var(name).Add(rgcore.Const(-1)))); within(b) {
				return true
			}
		}
	}
	return false
}

// maxDivisor keeps the product of two divisors from overflowing.
const maxDivisor = 1 << 30

// polynomial returns the value of a bound's expression as a fraction, since division
// is exact. The numerator is infinity if the expression has no such value.
func polynomial(e *spec.Expr, variable func(name string, length bool) rgcore.Bound) (numerator rgcore.Bound, divisor int64) {
	switch {
	case e.Op == spec.Const:
		return rgcore.Const(e.Int), 1
	case e.Op == spec.N:
		return rgcore.N(), 1
	case e.Op == spec.Var:
		return variable(e.Name, false), 1
	case e.Op == spec.Len && e.Args[0].Op == spec.Var:
		return variable(e.Args[0].Name, true), 1
	case len(e.Args) == 0:
		return rgcore.Inf(), 1
	}
	x, d := polynomial(e.Args[0], variable)
	numerator, divisor = rgcore.Inf(), 1
	switch e.Op {
	case spec.Convert:
		// A conversion that may cut bits off leaves no polynomial.
		if e.Int == 64 {
			return x, d
		}
	case spec.Unary:
		return x.Mul(rgcore.Const(-1)), d
	case spec.Power:
		numerator = rgcore.Const(1)
		for range e.Int {
			numerator, divisor = numerator.Mul(x), min(divisor*d, maxDivisor+1)
		}
	case spec.Binary:
		y, f := polynomial(e.Args[1], variable)
		switch divisor = d * f; e.Tok {
		case token.ADD:
			numerator = x.Mul(rgcore.Const(f)).Add(y.Mul(rgcore.Const(d)))
		case token.SUB:
			numerator = x.Mul(rgcore.Const(f)).Add(y.Mul(rgcore.Const(-d)))
		case token.MUL:
			numerator = x.Mul(y)
		case token.QUO:
			numerator, divisor = x, d*min(e.Args[1].Int, maxDivisor+1)
		}
	}
	if divisor < 1 || divisor > maxDivisor {
		return rgcore.Inf(), 1
	}
	return numerator, divisor
}
