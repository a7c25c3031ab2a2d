package obligation

import (
	"go/token"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// rangeOf returns the limits of an integer type. Those that only a 64-bit overflow
// could pass are absent.
func rangeOf(t *model.Type) (low, high smt.Term) {
	switch bits := t.Bits; {
	case (bits >= 64 || bits == 0) && t.Unsigned:
		return zero, high
	case bits >= 64 || bits == 0:
		return low, high
	case t.Unsigned:
		return zero, smt.Int(1<<bits - 1)
	default:
		return smt.Int(-1 << (bits - 1)), smt.Int(1<<(bits-1) - 1)
	}
}

func inRange(n smt.Term, t *model.Type) smt.Term {
	low, high := rangeOf(t)
	fits := smt.True
	if !low.IsZero() {
		fits = smt.Le(low, n)
	}
	if !high.IsZero() {
		fits = smt.And(fits, smt.Le(n, high))
	}
	return fits
}

// wrapped returns n as a value of the integer type t.
func (lg *logic) wrapped(s *state, n smt.Term, t *model.Type) value {
	if t.Kind != model.Int || n.Sort() != smt.SortInt {
		return nil
	}
	fits := inRange(n, t)
	if lg.follows(s, fits) || lg.guessingSteps > 0 {
		return n
	}
	return smt.Ite(fits, n, lg.newInt(t, source{}))
}

func (lg *logic) unary(s *state, op token.Token, v value, t *model.Type) value {
	switch op {
	case token.NOT:
		return smt.Not(lg.truth(v))
	case token.SUB:
		return lg.wrapped(s, smt.Neg(lg.number(v)), t)
	}
	return nil
}
