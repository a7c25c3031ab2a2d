package symbolic

import (
	"go/token"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/logic/arith"
	"github.com/concvet/concvet/internal/logic/smt"
)

// A Linear reasons about integers as in mathematics. An operation has its meaning there only if
// the facts show that it does not wrap; else its result is any number of its type.
type Linear struct {
	solver arith.Solver
	facts  []smt.Term
	values map[*Term]smt.Term
}

// Longest stands for MaxLen, which is too great a number for the solver.
var Longest = smt.IntVar("longest")

// exact is the greatest constant that is given to the solver as it is.
const exact = 1 << 44

// Linear returns what f says of integers.
func (f Facts) Linear() *Linear {
	l := &Linear{facts: []smt.Term{smt.Gt(Longest, smt.Int(exact))}, values: map[*Term]smt.Term{}}
	// The plainer facts may show that the operations in the others do not wrap.
	for _, fact := range slices.SortedStableFunc(slices.Values(f), func(a, b *Term) int { return depthOf(a) - depthOf(b) }) {
		atom, holds := fact.Atom()
		compare := map[Op]func(x, y smt.Term) smt.Term{Eq: smt.Eq, Began: smt.Eq, Less: smt.Lt}[atom.Op]
		if compare == nil || !slices.ContainsFunc(atom.Args, func(t *Term) bool { return t.Width.Bits > 1 }) {
			continue
		}
		c := compare(l.Value(atom.Args[0]), l.Value(atom.Args[1]))
		if !holds {
			c = smt.Not(c)
		}
		l.facts = append(l.facts, c)
	}
	return l
}

// depthOf puts what is said of a counter's first value ahead of what is said of the counter.
func depthOf(fact *Term) int {
	if atom, _ := fact.Atom(); atom.Op != Began {
		return atom.Depth
	}
	return 0
}

// Proves reports whether c, a formula over values, must hold.
func (l *Linear) Proves(c smt.Term) bool { return l.solver.Implies(l.facts, c) == arith.Valid }

// Value returns the number that the integer t is.
func (l *Linear) Value(t *Term) smt.Term {
	switch {
	case t.Op == Const && t.N == MaxLen:
		return Longest
	case t.Op == Const && isExact(t.N) && !t.Width.Unsigned:
		return smt.Int(t.N)
	}
	v, ok := l.values[t]
	if !ok {
		v = smt.IntVar("t" + strconv.Itoa(t.ID))
		l.values[t] = v
		l.facts = append(l.facts, limits(v, t))
	}
	if meaning, ok := l.meaning(t); ok && (t.Tok == token.QUO || t.Tok == token.SHR || l.Proves(fits(meaning, t.Width))) {
		l.facts = append(l.facts, smt.Eq(v, meaning))
		return meaning
	}
	return v
}

func isExact(n int64) bool { return -exact <= n && n <= exact }

// limits returns what the type and the operation of t say of its value v.
func limits(v smt.Term, t *Term) smt.Term {
	switch {
	case t.Op == Len || t.Op == Cap:
		return smt.And(smt.Le(smt.Int(0), v), smt.Le(v, Longest))
	case t.Width.Bits > 0 && t.Width.Bits < 64:
		return fits(v, t.Width)
	case t.Width.Unsigned:
		return smt.Le(smt.Int(0), v)
	}
	return smt.True
}

// fits returns a condition under which v is a value of the width.
func fits(v smt.Term, w Width) smt.Term {
	all := w.Range()
	least, most := smt.Int(all.Lo), smt.Int(all.Hi)
	if !isExact(all.Lo) {
		least = smt.Mul(smt.Int(-7), Longest)
	}
	if !isExact(all.Hi) {
		most = smt.Mul(smt.Int(7), Longest)
	}
	return smt.And(smt.Le(least, v), smt.Le(v, most))
}

// meaning returns the value of t if it does not wrap.
func (l *Linear) meaning(t *Term) (v smt.Term, ok bool) {
	switch {
	case t.Op == Convert && t.Args[0].Width.Bits > 0:
		return l.Value(t.Args[0]), true
	case t.Op == Offset && isExact(t.N):
		return smt.Add(l.Value(t.Args[0]), smt.Int(t.N)), true
	case t.Op != Arith:
		return v, false
	}
	const maxShift = 16
	x, y := t.Args[0], t.Args[1]
	switch isSmall := y.Op == Const && 0 < y.N && y.N <= maxShift; {
	case t.Tok == token.ADD:
		return smt.Add(l.Value(x), l.Value(y)), true
	case t.Tok == token.SUB:
		return smt.Sub(l.Value(x), l.Value(y)), true
	case t.Tok == token.MUL && isSmall:
		return smt.Mul(smt.Int(y.N), l.Value(x)), true
	case t.Tok == token.QUO && isSmall:
		return smt.Quo(l.Value(x), smt.Int(y.N)), true
	case t.Tok == token.SHL && isSmall:
		return smt.Mul(smt.Int(1<<y.N), l.Value(x)), true
	case t.Tok == token.SHR && isSmall:
		return smt.Div(l.Value(x), smt.Int(1<<y.N)), true
	}
	return v, false
}
