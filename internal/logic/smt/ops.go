package smt

import (
	"fmt"
	"math/big"
)

// require panics on an operand of the wrong sort, which is a bug in the caller.
func require(sort Sort, terms ...Term) {
	for _, t := range terms {
		if t.Sort() != sort {
			panic(fmt.Sprintf("smt: %v is not of sort %v", t, sort))
		}
	}
}

// Not returns !t.
func Not(t Term) Term {
	require(SortBool, t)
	switch t.Op() {
	case OpConst:
		return Bool(t == False)
	case OpNot:
		return t.Args()[0]
	case OpLe:
		args := t.Args()
		return Lt(args[1], args[0])
	case OpLt:
		args := t.Args()
		return Le(args[1], args[0])
	}
	return build(OpNot, SortBool, "", t)
}

// And returns the conjunction of the terms, which is [True] if there are none.
func And(terms ...Term) Term { return connect(OpAnd, True, False, terms) }

// Or returns the disjunction of the terms, which is [False] if there are none.
func Or(terms ...Term) Term { return connect(OpOr, False, True, terms) }

// flattenLimit is the most operands that a nested term gives up to its parent.
// Without it, a formula grown one operand at a time takes quadratic space.
const flattenLimit = 32

func flatten(op Op, terms []Term) []Term {
	flat := make([]Term, 0, len(terms))
	for _, t := range terms {
		if t.Op() == op {
			if args := t.Args(); len(args) <= flattenLimit {
				flat = append(flat, args...)
				continue
			}
		}
		flat = append(flat, t)
	}
	return flat
}

func connect(op Op, unit, absorbing Term, terms []Term) Term {
	require(SortBool, terms...)
	var args []Term
	seen := map[Term]bool{}
	for _, t := range flatten(op, terms) {
		switch {
		case t == unit || seen[t]:
		case t == absorbing || len(args) > 0 && seen[Not(t)]:
			return absorbing
		default:
			seen[t] = true
			args = append(args, t)
		}
	}
	switch len(args) {
	case 0:
		return unit
	case 1:
		return args[0]
	}
	return build(op, SortBool, "", args...)
}

// Implies returns a ==> b.
func Implies(a, b Term) Term { return Or(Not(a), b) }

// Ite returns a if cond holds, and b otherwise.
func Ite(cond, a, b Term) Term {
	require(SortBool, cond)
	require(a.Sort(), b)
	switch {
	case cond == True || a == b:
		return a
	case cond == False:
		return b
	case a == True:
		return Or(cond, b)
	case a == False:
		return And(Not(cond), b)
	case b == True:
		return Or(Not(cond), a)
	case b == False:
		return And(cond, a)
	}
	return build(OpIte, a.Sort(), "", cond, a, b)
}

// Eq returns a == b, for two terms of one sort.
func Eq(a, b Term) Term {
	require(a.Sort(), b)
	if a.Op() == OpConst {
		a, b = b, a
	}
	switch {
	case a == b:
		return True
	case b == True:
		return a
	case b == False:
		return Not(a)
	case a.Sort() == SortInt:
		if sign, ok := compare(a, b); ok {
			return Bool(sign == 0)
		}
	}
	return build(OpEq, SortBool, "", a, b)
}

// Ne returns a != b.
func Ne(a, b Term) Term { return Not(Eq(a, b)) }

// Le returns a <= b.
func Le(a, b Term) Term {
	if sign, ok := compare(a, b); ok {
		return Bool(sign <= 0)
	}
	return build(OpLe, SortBool, "", a, b)
}

// Lt returns a < b.
func Lt(a, b Term) Term {
	if sign, ok := compare(a, b); ok {
		return Bool(sign < 0)
	}
	return build(OpLt, SortBool, "", a, b)
}

// Ge returns a >= b.
func Ge(a, b Term) Term { return Le(b, a) }

// Gt returns a > b.
func Gt(a, b Term) Term { return Lt(b, a) }

// compare returns the sign of a-b, if that is a constant.
func compare(a, b Term) (sign int, ok bool) {
	var s sum
	s.add(a, one)
	s.add(b, minusOne)
	for _, c := range s.coeff {
		if c.Sign() != 0 {
			return 0, false
		}
	}
	return s.constant.Sign(), true
}

var one, minusOne = big.NewInt(1), big.NewInt(-1)

// A sum is a linear combination of terms that are not sums themselves.
type sum struct {
	terms    []Term
	coeff    map[Term]*big.Int
	constant big.Int
}

func (s *sum) add(t Term, factor *big.Int) {
	require(SortInt, t)
	for _, t := range flatten(OpAdd, []Term{t}) {
		c := new(big.Int).Set(factor)
		if n := t.BigValue(); n != nil {
			s.constant.Add(&s.constant, c.Mul(c, n))
			continue
		}
		if t.Op() == OpMul {
			if args := t.Args(); args[0].Op() == OpConst {
				c.Mul(c, args[0].BigValue())
				t = args[1]
			}
		}
		if old, ok := s.coeff[t]; ok {
			old.Add(old, c)
			continue
		}
		if s.coeff == nil {
			s.coeff = map[Term]*big.Int{}
		}
		s.terms, s.coeff[t] = append(s.terms, t), c
	}
}

func (s *sum) term() Term {
	var args []Term
	for _, t := range s.terms {
		switch c := s.coeff[t]; {
		case c.Cmp(one) == 0:
			args = append(args, t)
		case c.Sign() != 0:
			args = append(args, build(OpMul, SortInt, "", Big(c), t))
		}
	}
	if len(args) == 0 || s.constant.Sign() != 0 {
		args = append(args, Big(&s.constant))
	}
	if len(args) == 1 {
		return args[0]
	}
	return build(OpAdd, SortInt, "", args...)
}

// Add returns the sum of the terms, with like terms gathered and the constant
// last.
func Add(terms ...Term) Term {
	var s sum
	for _, t := range terms {
		s.add(t, one)
	}
	return s.term()
}

// Sub returns a - b.
func Sub(a, b Term) Term { return Add(a, Neg(b)) }

// Neg returns -t.
func Neg(t Term) Term { return Mul(Int(-1), t) }

// Mul returns a * b. A constant factor comes first in the result.
func Mul(a, b Term) Term {
	require(SortInt, a, b)
	if b.Op() == OpConst {
		a, b = b, a
	}
	if n := a.BigValue(); n != nil {
		var s sum
		s.add(b, n)
		return s.term()
	}
	return build(OpMul, SortInt, "", a, b)
}

// Div returns the Euclidean quotient of a and b, as SMT-LIB defines it. For a
// positive b it rounds down. Nothing is known of a division by zero.
func Div(a, b Term) Term { return divide(OpDiv, (*big.Int).Div, a, b) }

// Mod returns the Euclidean remainder of a and b, which is never negative.
func Mod(a, b Term) Term { return divide(OpMod, (*big.Int).Mod, a, b) }

func divide(op Op, fold func(z, x, y *big.Int) *big.Int, a, b Term) Term {
	require(SortInt, a, b)
	x, y := a.BigValue(), b.BigValue()
	switch {
	case x != nil && y != nil && y.Sign() != 0:
		return Big(fold(x, x, y))
	case b == Int(1) && op == OpDiv:
		return a
	case b == Int(1):
		return Int(0)
	}
	return build(op, SortInt, "", a, b)
}

// Quo returns Go's a / b, which rounds towards zero.
func Quo(a, b Term) Term { return Ite(Ge(a, Int(0)), Div(a, b), Neg(Div(Neg(a), b))) }

// Rem returns Go's a % b, which has the sign of a.
func Rem(a, b Term) Term { return Ite(Ge(a, Int(0)), Mod(a, b), Neg(Mod(Neg(a), b))) }

// Min returns the lesser of a and b.
func Min(a, b Term) Term { return Ite(Le(a, b), a, b) }

// Max returns the greater of a and b.
func Max(a, b Term) Term { return Ite(Le(a, b), b, a) }
