package rgcore

import (
	"slices"
	"strconv"
	"strings"
)

// String spells b as people write it: "N-1", "2*(N-1)", "N*(N-1)", "N^2+N-2".
// Infinity is "unbounded".
func (b Bound) String() string {
	if b.inf {
		return "unbounded"
	}
	quotient := map[monomial]int64{}
	for m, c := range b.terms {
		names := m.vars()
		if len(names) == 0 || names[0] != rivals {
			return b.expanded()
		}
		quotient[product(names[1:])] = c
	}
	switch factor := normal(quotient); {
	case len(factor.inN().terms) > 1 && factor.rank()[1] > 0:
		return "(" + factor.expanded() + ")*(N-1)"
	case b.isZero() || factor.expanded() == "1" || len(factor.inN().terms) > 1:
		return b.expanded()
	default:
		return factor.expanded() + "*(N-1)"
	}
}

// Order spells the order of growth of b: "O(1)", "O(N^2)", "O(N*len(xs))".
func (b Bound) Order() string {
	if b.inf {
		return "unbounded"
	}
	var leading []monomial
	var words []string
	for _, m := range b.inN().monomials() {
		if !slices.ContainsFunc(leading, m.divides) {
			leading = append(leading, m)
			words = append(words, m.String())
		}
	}
	if len(words) == 0 || words[0] == "" {
		return "O(1)"
	}
	return "O(" + strings.Join(words, "+") + ")"
}

// inN returns b with the variable rivals standing for N itself.
func (b Bound) inN() Bound {
	return b.subst(func(name string) Bound {
		if name == rivals {
			return Var(rivals).Add(Const(-1))
		}
		return Var(name)
	})
}

func (b Bound) expanded() string {
	b = b.inN()
	if b.inf {
		return "a very large polynomial"
	}
	var s strings.Builder
	for _, m := range b.monomials() {
		c := b.terms[m]
		if c < 0 {
			s.WriteByte('-')
			c = -c
		} else if s.Len() > 0 {
			s.WriteByte('+')
		}
		if c != 1 || m == "" {
			s.WriteString(strconv.FormatInt(c, 10))
			if m != "" {
				s.WriteByte('*')
			}
		}
		s.WriteString(m.String())
	}
	if s.Len() == 0 {
		return "0"
	}
	return s.String()
}

func (m monomial) String() string {
	var factors []string
	for names := m.vars(); len(names) > 0; {
		name, power := names[0], 0
		for len(names) > 0 && names[0] == name {
			names = names[1:]
			power++
		}
		if name == rivals {
			name = "N"
		}
		if power > 1 {
			name += "^" + strconv.Itoa(power)
		}
		factors = append(factors, name)
	}
	return strings.Join(factors, "*")
}
