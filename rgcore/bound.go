package rgcore

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"strings"
)

// A Bound is infinity or a polynomial with integer coefficients. Its variables
// are N, which is at least 1, and named ones, which are at least 0. The zero
// Bound is 0. Bounds are immutable.
//
// Arithmetic that overflows gives infinity, so a caller that builds the
// right-hand side of [Bound.AtMost] must check it with [Bound.IsInf].
type Bound struct {
	inf   bool
	terms map[monomial]int64 // no coefficient is 0
}

// A monomial is a product of variables: their sorted names, each ended by a NUL.
type monomial string

// rivals is the variable N-1. With it in place of N all variables start at 0, so
// that polynomials can be compared coefficient by coefficient.
const rivals = "\x01"

const (
	maxCoefficient = 1 << 61
	maxDegree      = 16
	maxTerms       = 256
)

func (m monomial) vars() []string {
	names := strings.Split(string(m), "\x00")
	return names[:len(names)-1]
}

func product(names []string) monomial {
	var b strings.Builder
	for _, name := range slices.Sorted(slices.Values(names)) {
		b.WriteString(name)
		b.WriteByte(0)
	}
	return monomial(b.String())
}

// Inf returns infinity.
func Inf() Bound { return Bound{inf: true} }

// Const returns the constant c.
func Const(c int64) Bound { return single("", c) }

// Var returns the variable with the given name, which must be printable text.
func Var(name string) Bound { return single(product([]string{name}), 1) }

// N returns the number of overlapping operations.
func N() Bound { return Var(rivals).Add(Const(1)) }

func single(m monomial, c int64) Bound { return normal(map[monomial]int64{m: c}) }

func normal(terms map[monomial]int64) Bound {
	for m, c := range terms {
		switch {
		case c == 0:
			delete(terms, m)
		case c > maxCoefficient || c < -maxCoefficient || strings.Count(string(m), "\x00") > maxDegree:
			return Inf()
		}
	}
	if len(terms) > maxTerms {
		return Inf()
	}
	return Bound{terms: terms}
}

// IsInf reports whether b is infinity.
func (b Bound) IsInf() bool { return b.inf }

func (b Bound) isZero() bool { return !b.inf && len(b.terms) == 0 }

func (b Bound) merge(c Bound, op func(x, y int64) int64) Bound {
	if b.inf || c.inf {
		return Inf()
	}
	terms := make(map[monomial]int64, len(b.terms)+len(c.terms))
	for _, side := range []Bound{b, c} {
		for m := range side.terms {
			terms[m] = op(b.terms[m], c.terms[m])
		}
	}
	return normal(terms)
}

// Add returns b+c.
func (b Bound) Add(c Bound) Bound { return b.merge(c, func(x, y int64) int64 { return x + y }) }

// Max returns a bound that is at least b and at least c.
func (b Bound) Max(c Bound) Bound {
	switch {
	case b.AtMost(c):
		return c
	case c.AtMost(b):
		return b
	}
	return b.merge(c, func(x, y int64) int64 { return max(x, y) })
}

// Mul returns b*c. Zero times infinity is zero.
func (b Bound) Mul(c Bound) Bound {
	if b.isZero() || c.isZero() {
		return Bound{}
	}
	if b.inf || c.inf {
		return Inf()
	}
	var sum Bound
	for _, m := range b.monomials() {
		row := map[monomial]int64{}
		for n, y := range c.terms {
			x := b.terms[m]
			if hi, lo := bits.Mul64(uint64(max(x, -x)), uint64(max(y, -y))); hi != 0 || lo > maxCoefficient {
				return Inf()
			}
			row[product(append(m.vars(), n.vars()...))] = x * y
		}
		sum = sum.Add(normal(row))
	}
	return sum
}

// Subst returns b with each named variable replaced by value(name).
func (b Bound) Subst(value func(name string) Bound) Bound {
	return b.subst(func(name string) Bound {
		if name == rivals {
			return Var(rivals)
		}
		return value(name)
	})
}

// WithRivals returns b for an environment in which each of the N-1 others counts k times.
func (b Bound) WithRivals(k Bound) Bound {
	return b.subst(func(name string) Bound {
		if name == rivals {
			return Var(rivals).Mul(k)
		}
		return Var(name)
	})
}

func (b Bound) subst(value func(name string) Bound) Bound {
	if b.inf {
		return b
	}
	var sum Bound
	for _, m := range b.monomials() {
		term := Const(b.terms[m])
		for _, name := range m.vars() {
			term = term.Mul(value(name))
		}
		sum = sum.Add(term)
	}
	return sum
}

// AtMost reports whether b <= c can be shown for all values of the variables.
func (b Bound) AtMost(c Bound) bool {
	if b.inf || c.inf {
		return c.inf
	}
	slack := c.Add(b.Mul(Const(-1))).falling()
	for _, x := range slack.terms {
		if x < 0 {
			return false
		}
	}
	return !slack.inf
}

// falling rewrites b over falling powers, where x*x stands for x*(x-1). These
// are not negative at whole numbers, and they show facts such as x <= x*x.
func (b Bound) falling() Bound {
	if b.inf {
		return b
	}
	var sum Bound
	for _, m := range b.monomials() {
		term := Const(b.terms[m])
		for _, name := range m.vars() {
			// x times the kth falling power is the next one plus k times itself.
			next := term.Mul(Var(name))
			for _, n := range term.monomials() {
				k := len(slices.DeleteFunc(n.vars(), func(v string) bool { return v != name }))
				next = next.Add(single(n, term.terms[n]).Mul(Const(int64(k))))
			}
			term = next
		}
		sum = sum.Add(term)
	}
	return sum
}

// InOrder reports whether b <= k*(c+1) can be shown for some constant k.
func (b Bound) InOrder(c Bound) bool {
	if b.inf || c.inf {
		return c.inf
	}
	if !Const(0).AtMost(c) {
		// A term of c may be cancelled by another, as in n-m. N*n-n has no such
		// term, because it is stored as (N-1)*n.
		c = c.Add(Const(-min(c.terms[""], 0)))
		if !Const(0).AtMost(c) {
			return false
		}
	}
	have := c.falling()
	for m, x := range b.falling().terms {
		if x > 0 && m != "" && !have.dominates(m) {
			return false
		}
	}
	return !b.falling().inf
}

// dominates reports whether b has a term in the same variables as m, and in no
// others, with no lower powers. A term in more variables would not do: n*m is 0
// where m is.
func (b Bound) dominates(m monomial) bool {
	for n := range b.terms {
		if m.divides(n) && slices.Equal(slices.Compact(m.vars()), slices.Compact(n.vars())) {
			return true
		}
	}
	return false
}

func (m monomial) divides(n monomial) bool {
	rest := n.vars()
	for _, name := range m.vars() {
		i := slices.Index(rest, name)
		if i < 0 {
			return false
		}
		rest = slices.Delete(rest, i, i+1)
	}
	return true
}

// monomials lists those of b, the highest degree first.
func (b Bound) monomials() []monomial {
	return slices.SortedFunc(maps.Keys(b.terms), func(m, n monomial) int {
		return cmp.Or(cmp.Compare(len(n.vars()), len(m.vars())), cmp.Compare(m, n))
	})
}

// compare is a total order in which simpler and smaller bounds come first: by
// degree, then by the number of terms with named variables, then by coefficients.
func (b Bound) compare(c Bound) int {
	x, y := b.rank(), c.rank()
	if d := slices.Compare(x[:], y[:]); d != 0 {
		return d
	}
	for _, m := range b.merge(c, func(_, _ int64) int64 { return 1 }).monomials() {
		if d := cmp.Compare(b.terms[m], c.terms[m]); d != 0 {
			return d
		}
	}
	return 0
}

func (b Bound) rank() [2]int {
	if b.inf {
		return [2]int{maxDegree + 1}
	}
	degree, named := 0, 0
	for m := range b.terms {
		degree = max(degree, len(m.vars()))
		if slices.ContainsFunc(m.vars(), func(name string) bool { return name != rivals }) {
			named++
		}
	}
	return [2]int{degree, named}
}
