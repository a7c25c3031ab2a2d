package obligation

import (
	"math"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// An argument may be any number of its type, so one step can make it overflow. That is
// followed for a negation, and where a function bounds its result for sums and products
// of arguments too. Elsewhere those count goroutines and messages, which memory bounds.
// It does not bound a capacity such as w*h, which can wrap to a buffer that is too small.

// A wrapping is the result of a 64-bit operation, before it wraps.
type wrapping struct {
	exact    smt.Term
	unsigned bool
}

// afterOverflow returns v, the result of arithmetic on type t, as it is if that overflows in one step.
func (lg *logic) afterOverflow(s *state, v value, t *model.Type) value {
	n, ok := v.(smt.Term)
	if !ok || t.Kind != model.Int || !is64(t) || n.Op() == smt.OpConst || lg.guessingSteps > 0 {
		return v
	}
	if operand := smt.Neg(n); !t.Unsigned && lg.mayBeLeast(operand) && !lg.follows(s, smt.Le(n, safeLimit)) {
		isLeast := smt.And(smt.Lt(operand, smt.Neg(safeLimit)), smt.Le(operand, smt.Int(math.MinInt64)))
		return smt.Ite(isLeast, operand, n)
	}
	if !lg.mayLeap(s, n) {
		return n
	}
	return lg.mayWrap(n, t)
}

// isProduct reports whether n multiplies variables with each other.
func isProduct(n smt.Term) (found bool) {
	smt.Walk(func(t smt.Term) {
		found = found || t.Op() == smt.OpMul && (len(t.Args()) > 2 || t.Args()[0].Op() != smt.OpConst)
	}, n)
	return found
}

// afterProduct is afterOverflow for a multiplication whose result may become a capacity.
func (lg *logic) afterProduct(s *state, v value, t *model.Type) value {
	n, ok := v.(smt.Term)
	if !ok || t.Kind != model.Int || !is64(t) || !isProduct(n) || lg.guessingSteps > 0 {
		return v
	}
	isSmall := func(v smt.Term) bool { return lg.vars[v].typ == lengthType || lg.follows(s, within(v, factorLimit)) }
	if vars := lg.arith.Vars(n); len(vars) <= 2 && isSmall(vars[0]) && isSmall(vars[len(vars)-1]) {
		return n
	}
	return lg.mayWrap(n, t)
}

// mayWrap returns n if that is far from the limits of t, and else any number, the same each time.
func (lg *logic) mayWrap(n smt.Term, t *model.Type) smt.Term {
	key := wrapping{n, t.Unsigned}
	if _, ok := lg.wrappings[key]; !ok {
		lg.wrappings[key] = smt.Ite(within(n, safeLimit), n, lg.newInt(t, source{born: lg.birthOf(n)}))
	}
	return lg.wrappings[key]
}

// asComputed returns v, the result of arithmetic in a directive, as the code computed it.
func (lg *logic) asComputed(v value, t *model.Type) value {
	if n, ok := v.(smt.Term); ok {
		if wrapped, ok := lg.wrappings[wrapping{n, t.Unsigned}]; ok {
			return wrapped
		}
	}
	return v
}

// mayBeLeast reports whether n may stand for any int64, and so for the one that has no opposite.
func (lg *logic) mayBeLeast(n smt.Term) bool {
	if n.Op() == smt.OpIte {
		return slices.ContainsFunc(n.Args()[1:], lg.mayBeLeast)
	}
	t := lg.vars[n].typ
	return t != nil && t != lengthType && !t.Unsigned && is64(t)
}

func within(n, limit smt.Term) smt.Term { return smt.And(smt.Le(smt.Neg(limit), n), smt.Le(n, limit)) }

// Package arith cannot reach the limits of 64 bits. A linear term passes them just if it
// passes a smaller limit that its variables keep to, but for its constant part.
var (
	scaledLimit  = smt.Int(1 << 40)
	scaledResult = smt.Add(scaledLimit, largeStep)
	factorLimit  = smt.Int(1 << 31)
)

// mayLeap reports whether n is made of arguments alone, and can be far greater than any of them.
func (lg *logic) mayLeap(s *state, n smt.Term) bool {
	if !lg.isOfArguments(n) {
		return false
	}
	scaled := &state{facts: slices.Clip(s.facts)}
	for _, v := range lg.arith.Vars(n) {
		scaled.assume(within(v, scaledLimit))
	}
	if factors := n.Args(); n.Op() == smt.OpMul && len(factors) == 2 && factors[0].Op() != smt.OpConst {
		return !lg.follows(s, smt.And(within(factors[0], factorLimit), within(factors[1], factorLimit)))
	}
	return !lg.follows(scaled, within(n, scaledResult)) && !lg.follows(s, within(n, safeLimit))
}

// isOfArguments reports whether n is a polynomial in arguments of any size.
func (lg *logic) isOfArguments(n smt.Term) bool {
	switch n.Op() {
	case smt.OpVar:
		return lg.vars[n].anySize
	case smt.OpConst, smt.OpAdd, smt.OpMul:
		return !slices.ContainsFunc(n.Args(), func(arg smt.Term) bool { return !lg.isOfArguments(arg) })
	}
	return false
}

// noteAnySize marks v, an argument of a function that bounds its result.
func (lg *logic) noteAnySize(v value) {
	if n, ok := v.(smt.Term); ok {
		lg.describe(n, func(about *variable) { about.anySize = about.typ != nil && is64(about.typ) })
	}
}
