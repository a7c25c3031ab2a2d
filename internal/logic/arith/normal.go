package arith

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// An atom is an integer term that elimination treats as a variable.
type atom struct {
	term       smt.Term
	factors    []int // of a product, sorted; else the atom itself
	nonlinear  bool
	definition *formula // what is known of it; nil until first needed
}

func (s *Solver) atom(t smt.Term) int {
	a, ok := s.atomOf[t]
	if !ok {
		a = len(s.atoms)
		s.atomOf[t] = a
		s.atoms = append(s.atoms, atom{term: t, factors: []int{a}})
	}
	return a
}

func (s *Solver) definition(a int) *formula {
	if s.atoms[a].definition == nil {
		fact, exact := define(s.atoms[a].term)
		f := s.formula(fact, true)
		s.atoms[a].definition, s.atoms[a].nonlinear = f, !exact
	}
	return s.atoms[a].definition
}

// define returns a fact about the atom t, and whether it says all there is to say.
func define(t smt.Term) (fact smt.Term, exact bool) {
	args, zero := t.Args(), smt.Int(0)
	switch t.Op() {
	case smt.OpVar:
		return smt.True, true
	case smt.OpIte:
		return smt.Or(smt.And(args[0], smt.Eq(t, args[1])), smt.And(smt.Not(args[0]), smt.Eq(t, args[2]))), true
	case smt.OpMul:
		return smt.Implies(smt.And(smt.Ge(args[0], zero), smt.Ge(args[1], zero)), smt.Ge(t, zero)), false
	case smt.OpDiv:
		if k, ok := args[1].Int64(); ok && k > 0 {
			rest := smt.Sub(args[0], smt.Mul(args[1], t))
			return smt.And(smt.Le(zero, rest), smt.Lt(rest, args[1])), true
		}
		return smt.Implies(smt.And(smt.Ge(args[0], zero), smt.Gt(args[1], zero)), smt.And(smt.Le(zero, t), smt.Le(t, args[0]))), false
	case smt.OpMod:
		if k, ok := args[1].Int64(); ok && k > 0 {
			return smt.Eq(t, smt.Sub(args[0], smt.Mul(args[1], smt.Div(args[0], args[1])))), true
		}
		return smt.Implies(smt.Gt(args[1], zero), smt.And(smt.Le(zero, t), smt.Lt(t, args[1]))), false
	}
	return smt.True, false
}

// sum returns t as a linear combination of atoms. Where a number would grow too
// large, the term that holds it becomes an atom.
func (s *Solver) sum(t smt.Term) sum {
	if u, ok := s.sums[t]; ok {
		return u
	}
	var u sum
	ok := false
	switch t.Op() {
	case smt.OpConst:
		u.constant, ok = t.Int64()
		ok = ok && small(u.constant)
	case smt.OpAdd:
		ok = true
		for _, arg := range t.Args() {
			if ok {
				u, ok = combine(1, u, 1, s.sum(arg))
			}
		}
	case smt.OpMul:
		args := t.Args()
		u, ok = s.product(s.sum(args[0]), s.sum(args[1]))
	}
	if !ok {
		u = sum{terms: []multiple{{s.atom(t), 1}}}
	}
	s.sums[t] = u
	return u
}

// maxProduct bounds the terms that multiplying out may give.
const maxProduct = 16

func (s *Solver) product(x, y sum) (u sum, ok bool) {
	if len(x.terms)*len(y.terms) > maxProduct {
		return sum{}, false
	}
	u, ok = combine(x.constant, y, y.constant, sum{terms: x.terms})
	for _, m := range x.terms {
		for _, n := range y.terms {
			if ok {
				u, ok = combine(1, u, m.times, sum{terms: []multiple{{s.monomial(m.atom, n.atom), n.times}}})
			}
		}
	}
	return u, ok
}

func (s *Solver) monomial(a, b int) int {
	factors := slices.Concat(s.atoms[a].factors, s.atoms[b].factors)
	slices.Sort(factors)
	t := s.atoms[factors[0]].term
	for _, f := range factors[1:] {
		t = smt.Mul(t, s.atoms[f].term)
	}
	m := s.atom(t)
	s.atoms[m].factors = factors
	return m
}

func (s *Solver) term(u sum) smt.Term {
	parts := []smt.Term{smt.Int(u.constant)}
	for _, m := range u.terms {
		parts = append(parts, smt.Mul(smt.Int(m.times), s.atoms[m.atom].term))
	}
	return smt.Add(parts...)
}

type formulaOp uint8

const (
	allOf formulaOp = iota
	anyOf
	isFlag
	atMostZero
)

// A formula is a boolean term with its negations pushed into the leaves.
type formula struct {
	op    formulaOp
	parts []*formula
	flag  literal
	sum   sum
}

// A literal says that a boolean term holds, or that it does not.
type literal struct {
	term  smt.Term
	holds bool
}

func (s *Solver) formula(t smt.Term, holds bool) *formula {
	f := s.formulas[literal{t, holds}]
	if f == nil {
		f = s.normalise(t, holds)
		s.formulas[literal{t, holds}] = f
	}
	return f
}

func (s *Solver) normalise(t smt.Term, holds bool) *formula {
	args := t.Args()
	join := func(all bool, parts ...*formula) *formula {
		if all {
			return &formula{op: allOf, parts: parts}
		}
		return &formula{op: anyOf, parts: parts}
	}
	choose := func(cond smt.Term, then, otherwise *formula) *formula {
		return join(false, join(true, s.formula(cond, true), then), join(true, s.formula(cond, false), otherwise))
	}
	switch t.Op() {
	case smt.OpConst:
		return join((t == smt.True) == holds)
	case smt.OpNot:
		return s.formula(args[0], !holds)
	case smt.OpAnd, smt.OpOr:
		parts := make([]*formula, len(args))
		for i, arg := range args {
			parts[i] = s.formula(arg, holds)
		}
		return join((t.Op() == smt.OpAnd) == holds, parts...)
	case smt.OpIte:
		return choose(args[0], s.formula(args[1], holds), s.formula(args[2], holds))
	case smt.OpEq:
		if args[0].Sort() == smt.SortBool {
			return choose(args[0], s.formula(args[1], holds), s.formula(args[1], !holds))
		}
		return join(holds, s.below(args[0], args[1], !holds), s.below(args[1], args[0], !holds))
	case smt.OpLe, smt.OpLt:
		if strict := t.Op() == smt.OpLt; holds {
			return s.below(args[0], args[1], strict)
		} else {
			return s.below(args[1], args[0], !strict)
		}
	}
	return &formula{op: isFlag, flag: literal{t, holds}}
}

// below returns x <= y or x < y. If that cannot be stated it returns true, which
// can only lose a contradiction.
func (s *Solver) below(x, y smt.Term, strict bool) *formula {
	u, ok := combine(1, s.sum(x), -1, s.sum(y))
	if !ok {
		return &formula{op: allOf}
	}
	if strict {
		u.constant++
	}
	return &formula{op: atMostZero, sum: u}
}
