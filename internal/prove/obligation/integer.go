package obligation

import (
	"cmp"
	"go/token"
	"math"
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// Integers of fewer than 64 bits wrap exactly, and so do conversions. Those of 64 bits
// are assumed not to overflow by small steps, which would take years. They may by large
// ones: see isLarge here, overflow.go for arguments, and growth.go for numbers that
// multiply in a loop.

var (
	largeStep = smt.Int(1 << 30)
	safeLimit = smt.Int(1 << 49) // what lies within it is far from overflow, and within reach of package arith
)

func is64(t *model.Type) bool { return t.Bits >= 64 || t.Bits == 0 }

// rangeOf returns the limits of an integer type. Those that only a 64-bit overflow
// could pass are absent.
func rangeOf(t *model.Type) (low, high smt.Term) {
	switch bits := t.Bits; {
	case is64(t) && t.Unsigned:
		return zero, high
	case is64(t):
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

// wrapped returns n, the result of an operation, as a value of the integer type t.
func (lg *logic) wrapped(s *state, n smt.Term, t *model.Type) value {
	if t.Kind != model.Int || n.Sort() != smt.SortInt {
		return nil
	}
	overflows := is64(t) && n.Op() != smt.OpConst && lg.guessingSteps == 0 && lg.isLarge(n)
	if overflows && !lg.follows(s, within(n, safeLimit)) {
		return lg.newInt(t, source{})
	}
	return lg.narrowed(s, n, t)
}

// narrowed returns n if it is in the range of t, and else some value that is.
func (lg *logic) narrowed(s *state, n smt.Term, t *model.Type) smt.Term {
	if k := n.BigValue(); k != nil {
		return wrapConstant(k, t)
	}
	fits := inRange(n, t)
	if lg.follows(s, fits) || lg.guessingSteps > 0 {
		return n
	}
	return smt.Ite(fits, n, lg.newInt(t, source{}))
}

func wrapConstant(k *big.Int, t *model.Type) smt.Term {
	bits := int(cmp.Or(t.Bits, 64))
	modulus := new(big.Int).Lsh(big.NewInt(1), uint(bits))
	if k = new(big.Int).Mod(k, modulus); !t.Unsigned && k.Bit(bits-1) == 1 {
		k.Sub(k, modulus)
	}
	return smt.Big(k)
}

// convert converts n from one integer type to another. The first may be a type parameter.
func (lg *logic) convert(s *state, n smt.Term, from, to *model.Type) smt.Term {
	isUint64 := from.Kind != model.Int || from.Unsigned && is64(from)
	if isUint64 && !to.Unsigned && is64(to) && n.Op() != smt.OpConst && lg.mayPassInt64(n) {
		return lg.asSigned(s, n)
	}
	return lg.narrowed(s, n, to)
}

// asSigned returns the int64 with the bits of n: n itself, or if n is huge a negative number.
func (lg *logic) asSigned(s *state, n smt.Term) smt.Term {
	if lg.follows(s, smt.Le(n, safeLimit)) {
		return n
	}
	result, ok := lg.signed[n]
	if !ok {
		negative := lg.newInt(intType, source{born: lg.birthOf(n)})
		lg.arith.Restrict(negative, smt.Lt(negative, zero))
		result = smt.Ite(smt.Or(smt.Le(n, safeLimit), smt.Le(n, smt.Int(math.MaxInt64))), n, negative)
		lg.signed[n] = result
	}
	return result
}

// birthOf returns when the last of the variables of t was made.
func (lg *logic) birthOf(t smt.Term) int {
	born := 1
	for _, v := range lg.arith.Vars(t) {
		born = max(born, lg.vars[v].born)
	}
	return born
}

// mayPassInt64 reports whether n, an unsigned number, may have its top bit set.
func (lg *logic) mayPassInt64(n smt.Term) bool {
	switch args := n.Args(); n.Op() {
	case smt.OpVar:
		t := lg.vars[n].typ
		return t == nil || t != lengthType && t.Unsigned && is64(t)
	case smt.OpConst:
		return n.BigValue().CmpAbs(safeLimit.BigValue()) > 0
	case smt.OpMod:
		return lg.mayPassInt64(args[1])
	case smt.OpDiv:
		k, ok := args[1].Int64()
		return !ok || k < 2
	case smt.OpAdd:
		return slices.ContainsFunc(args, lg.mayPassInt64)
	}
	return true
}

// isLarge reports whether n is made of numbers that can overflow in a few steps.
func (lg *logic) isLarge(n smt.Term) bool {
	return lg.hasLargeConstant(n) || slices.ContainsFunc(lg.arith.Vars(n), func(v smt.Term) bool { return lg.vars[v].large })
}

func (lg *logic) hasLargeConstant(n smt.Term) bool {
	large, ok := lg.large[n]
	if ok {
		return large
	}
	switch args := n.Args(); n.Op() {
	case smt.OpConst:
		large = n.BigValue().CmpAbs(largeStep.BigValue()) >= 0
	case smt.OpVar:
		large = slices.ContainsFunc(lg.vars[n].from, lg.hasLargeConstant)
	case smt.OpIte:
		large = slices.ContainsFunc(args[1:], lg.hasLargeConstant)
	case smt.OpDiv, smt.OpMod:
	default:
		large = slices.ContainsFunc(args, lg.hasLargeConstant)
	}
	lg.large[n] = large
	return large
}

// noteComparison marks a as large if it is compared with a constant near the limits.
func (lg *logic) noteComparison(a, b smt.Term) {
	if k := b.BigValue(); k != nil && k.BitLen() > 61 {
		for _, v := range lg.arith.Vars(a) {
			lg.describe(v, func(about *variable) { about.large = about.typ != lengthType })
		}
	}
}

// isModest reports whether n is neither negative nor large.
func (lg *logic) isModest(s *state, n smt.Term) bool {
	return !lg.isLarge(n) && lg.follows(s, smt.Ge(n, zero))
}

func (lg *logic) unary(s *state, op token.Token, v value, t *model.Type) value {
	switch op {
	case token.NOT:
		return smt.Not(lg.truth(v))
	case token.SUB:
		n := lg.number(v)
		if t.Kind == model.Int && !t.Unsigned && is64(t) && n.Op() == smt.OpVar && lg.mayBeLeast(n) {
			return smt.Neg(n) // however large it is: afterOverflow has the one exception
		}
		return lg.wrapped(s, smt.Neg(n), t)
	}
	return nil
}

// noteNested marks the numbers that a recursive call returns.
func (lg *logic) noteNested(v value) {
	if n, ok := v.(smt.Term); ok && n.Op() == smt.OpVar {
		lg.describe(n, func(about *variable) { about.nested = true })
	}
	eachPart(v, lg.noteNested)
}

// product returns a*b as a value of type t. A recursion that multiplies its result overflows
// as soon as a loop would.
func (lg *logic) product(s *state, a, b smt.Term, t *model.Type) value {
	n := smt.Mul(a, b)
	if t.Kind == model.Int && slices.ContainsFunc(lg.arith.Vars(n), func(v smt.Term) bool { return lg.vars[v].nested }) {
		return lg.newInt(t, source{})
	}
	return lg.wrapped(s, n, t)
}
