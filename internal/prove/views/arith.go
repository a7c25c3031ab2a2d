package views

import (
	"go/token"
	"math/big"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A scalar is an integer, a boolean, or a reference of which only its identity
// is known; nil is 0.
//
// Arithmetic wraps as in Go, with one exception: a small step is assumed not to carry an
// integer of 32 or 64 bits past its limit, unless the code puts a constant near that limit.
// An unsigned value that falls below zero always wraps, since code does that on purpose.
type scalar struct {
	term smt.Term
	bits uint8 // of an unsigned integer; else 0

	// loose says that term may be negative, and is then 2^bits short of the value.
	// So -n and ^(n-1) stay simple until they are added to something.
	loose bool

	// counts says that an unsigned value comes from small constants by small steps, or if
	// it is loose, that it is the distance of two such. It is assumed to fit a signed type.
	counts bool

	// node says that it is nil or a node of the instance; see [pointee].
	node bool
}

// headroom is the logarithm of the number of small steps that an integer has room for.
const headroom = 20

// isSmall returns the condition that x, which is positive, is a small step for type t.
func isSmall(x smt.Term, t *model.Type) smt.Term {
	return smt.Le(x, power(max(int(t.Bits)-headroom, 0)))
}

func limitsOf(t *model.Type) (least, most smt.Term) {
	if t.Unsigned {
		return smt.Int(0), smt.Sub(power(int(t.Bits)), smt.Int(1))
	}
	half := power(int(t.Bits) - 1)
	return smt.Neg(half), smt.Sub(half, smt.Int(1))
}

// A brink is the upper or lower limit of the integers of one size and sign.
type brink struct {
	bits            uint8
	unsigned, upper bool
}

// noteBrink learns whether x is a constant from which small steps soon overflow.
func (l *lowerer) noteBrink(x smt.Term, t *model.Type) {
	if x.Op() != smt.OpConst || t.Bits < 32 {
		return
	}
	least, most := limitsOf(t)
	upper := smt.Le(smt.Sub(most, x), power(headroom)) == smt.True
	lower := !t.Unsigned && smt.Le(smt.Sub(x, least), power(headroom)) == smt.True
	if b := (brink{t.Bits, t.Unsigned, upper}); (upper || lower) && !l.brinks[b] {
		l.brinks[b], l.stale = true, true
	}
}

// sum returns x + y, less a full turn if that overflows by other than a small step.
func (l *lowerer) sum(x, y smt.Term, t *model.Type) smt.Term {
	r := smt.Add(x, y)
	if t.Bits < 32 || r.Op() == smt.OpConst {
		return r
	}
	if x.Op() == smt.OpConst {
		x, y = y, x
	}
	l.noteBrink(y, t)
	// leaps returns the condition that neither operand is a small step in one direction.
	leaps := func(x, y smt.Term, upper bool) smt.Term {
		switch {
		case l.brinks[brink{t.Bits, t.Unsigned, upper}]:
			return smt.Gt(y, smt.Int(0))
		case y.Op() == smt.OpConst:
			return smt.Not(isSmall(y, t))
		}
		return smt.And(smt.Not(isSmall(x, t)), smt.Not(isSmall(y, t)))
	}
	least, most := limitsOf(t)
	wrapped := smt.Ite(smt.And(leaps(x, y, true), smt.Gt(r, most)), smt.Sub(r, power(int(t.Bits))), r)
	if !t.Unsigned {
		wrapped = smt.Ite(smt.And(leaps(smt.Neg(x), smt.Neg(y), false), smt.Lt(r, least)), smt.Add(r, power(int(t.Bits))), wrapped)
	}
	l.wraps = l.wraps || wrapped != r
	return wrapped
}

func typed(term smt.Term, t *model.Type) scalar {
	if t.Kind == model.Int && t.Unsigned {
		return scalar{term: term, bits: t.Bits}
	}
	return scalar{term: term}
}

// exact returns the value of x.
func (x scalar) exact() smt.Term {
	if !x.loose {
		return x.term
	}
	return smt.Ite(smt.Lt(x.term, smt.Int(0)), smt.Add(x.term, power(int(x.bits))), x.term)
}

// settled returns x in a form that is not loose.
func (x scalar) settled() scalar {
	return scalar{term: x.exact(), bits: x.bits, counts: x.counts && !x.loose}
}

// addend returns x with a constant in the upper half of its range made negative.
func (x scalar) addend() scalar {
	if n := x.term.BigValue(); x.bits > 0 && n != nil && n.Sign() > 0 && n.BitLen() == int(x.bits) {
		return scalar{term: smt.Sub(x.term, power(int(x.bits))), bits: x.bits, loose: true}
	}
	return x
}

func power(n int) smt.Term { return smt.Big(new(big.Int).Lsh(big.NewInt(1), uint(n))) }

func complement(x smt.Term) smt.Term { return smt.Sub(smt.Int(-1), x) }

// truncate returns the value that x has when cut to the integer type t.
func truncate(x smt.Term, t *model.Type) scalar {
	if t.Unsigned {
		return typed(smt.Mod(x, power(int(t.Bits))), t)
	}
	half := power(int(t.Bits) - 1)
	return scalar{term: smt.Sub(smt.Mod(smt.Add(x, half), power(int(t.Bits))), half)}
}

// result makes a term into a value of type t. It is signed if it may be negative.
func (l *lowerer) result(x smt.Term, t *model.Type, signed bool) scalar {
	if t.Kind == model.Int && (t.Bits < 32 || x.Op() == smt.OpConst) {
		return truncate(x, t)
	}
	r := typed(x, t)
	r.loose = r.bits > 0 && signed && !l.nonNegative(x)
	return r
}

// nonNegative reports whether the form of t shows that it is at least zero.
func (l *lowerer) nonNegative(t smt.Term) bool {
	switch t.Op() {
	case smt.OpConst:
		return t.BigValue().Sign() >= 0
	case smt.OpVar:
		return l.unsigned[t]
	case smt.OpMod:
		return true
	case smt.OpAdd, smt.OpMul, smt.OpDiv:
		for _, a := range t.Args() {
			if !l.nonNegative(a) {
				return false
			}
		}
		return true
	}
	return false
}

func (l *lowerer) unary(op token.Token, x scalar, t *model.Type) value {
	switch op {
	case token.NOT:
		return scalar{term: smt.Not(x.term)}
	case token.SUB:
		if least, _ := limitsOf(t); !t.Unsigned {
			return l.result(smt.Ite(smt.Eq(x.term, least), least, smt.Neg(x.term)), t, true)
		}
		return l.result(smt.Neg(x.term), t, true)
	case token.XOR:
		return l.result(complement(x.term), t, true)
	}
	return l.arbitrary(t)
}

// binary returns x op y, or an arbitrary value if that is not linear.
func (l *lowerer) binary(op token.Token, x, y scalar, t *model.Type) value {
	switch {
	case op == token.ADD:
		return l.plus(x, y, t)
	case op == token.SUB && !t.Unsigned:
		return l.result(l.sum(x.term, smt.Neg(y.term), t), t, true)
	}
	term := operate(op, x.exact(), y.exact(), x.bits > 0)
	switch {
	case term.IsZero():
		return l.arbitrary(t)
	case op == token.MUL, op == token.SHL, op == token.QUO && y.term == smt.Int(-1):
		return truncate(term, t)
	}
	r := l.result(term, t, op == token.SUB)
	if x, y = x.settled(), y.settled(); r.bits > 0 {
		hasWrapped := r.term.Op() == smt.OpConst && r.term != term
		r.counts = x.counts && y.counts && !hasWrapped
	}
	return r
}

func (l *lowerer) plus(x, y scalar, t *model.Type) scalar {
	isStep := x.term.Op() == smt.OpConst || y.term.Op() == smt.OpConst
	if x, y = x.addend(), y.addend(); x.loose && y.loose {
		x = x.settled()
	}
	r := l.result(l.sum(x.term, y.term, t), t, x.loose || y.loose)
	r.counts = x.counts && y.counts && isStep
	return r
}

func (l *lowerer) convert(x scalar, from, to *model.Type) value {
	switch {
	case to.Bits < from.Bits:
		return truncate(x.term, to)
	case to.Unsigned == from.Unsigned && to.Bits == from.Bits:
		return x
	case !from.Unsigned:
		return l.result(x.term, to, true)
	case to.Bits > from.Bits:
		return typed(x.exact(), to)
	case x.counts && to.Bits >= 32: // a count, or a signed distance such as int32(a - b)
		l.counting = true
		return l.result(x.term, to, true)
	}
	_, most := limitsOf(to)
	return scalar{term: smt.Ite(smt.Le(x.exact(), most), x.exact(), smt.Sub(x.exact(), power(int(to.Bits))))}
}

var operators = map[token.Token]func(x, y smt.Term) smt.Term{
	token.ADD: func(x, y smt.Term) smt.Term { return smt.Add(x, y) }, token.SUB: smt.Sub,
	token.LAND: func(x, y smt.Term) smt.Term { return smt.And(x, y) },
	token.LOR:  func(x, y smt.Term) smt.Term { return smt.Or(x, y) },
	token.EQL:  smt.Eq, token.NEQ: smt.Ne, token.LSS: smt.Lt, token.LEQ: smt.Le, token.GTR: smt.Gt, token.GEQ: smt.Ge,
}

// operate returns x op y over the integers, or the zero Term if linear
// arithmetic cannot say it.
func operate(op token.Token, x, y smt.Term, unsigned bool) smt.Term {
	if f := operators[op]; f != nil {
		return f(x, y)
	}
	shift := op == token.SHL || op == token.SHR
	if (op == token.MUL || op == token.AND || op == token.OR || op == token.XOR) && x.Op() == smt.OpConst {
		x, y = y, x
	}
	switch n := y.BigValue(); {
	case n == nil, shift && (n.Sign() < 0 || n.BitLen() > 16):
		return smt.Term{}
	case op == token.SHL && n.Int64() >= 64:
		return smt.Int(0)
	case op == token.SHL:
		return smt.Mul(x, power(int(n.Int64())))
	case op == token.SHR:
		return smt.Div(x, power(int(n.Int64())))
	case op == token.MUL:
		return smt.Mul(x, y)
	case op == token.AND:
		return mask(x, n)
	case op == token.AND_NOT:
		return smt.Sub(x, mask(x, n))
	case op == token.OR:
		return smt.Sub(smt.Add(x, y), mask(x, n))
	case op == token.XOR:
		return smt.Sub(smt.Add(x, y), smt.Mul(smt.Int(2), mask(x, n)))
	case n.Sign() == 0:
		return smt.Term{}
	case op == token.QUO && unsigned:
		return smt.Div(x, y)
	case op == token.QUO:
		return smt.Quo(x, y)
	case op == token.REM && unsigned:
		return smt.Mod(x, y)
	case op == token.REM:
		return smt.Rem(x, y)
	}
	return smt.Term{}
}

// mask returns x & m. A run of ones from bit lo up to bit hi keeps
// x mod 2^hi - x mod 2^lo.
func mask(x smt.Term, m *big.Int) smt.Term {
	if m.Sign() < 0 {
		return smt.Sub(x, mask(x, new(big.Int).Not(m)))
	}
	sum := smt.Int(0)
	for lo := 0; lo < m.BitLen(); lo++ {
		if m.Bit(lo) == 0 {
			continue
		}
		hi := lo
		for m.Bit(hi) == 1 {
			hi++
		}
		// No value overflows, so a run that ends at the top of a word has no end.
		upper := smt.Mod(x, power(hi))
		if hi == 64 {
			upper = x
		}
		sum, lo = smt.Add(sum, smt.Sub(upper, smt.Mod(x, power(lo)))), hi
	}
	return sum
}
