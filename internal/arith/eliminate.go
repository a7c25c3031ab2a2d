package arith

import (
	"math"
	"slices"
)

// A sum is a constant plus multiples of atoms, in the order of the atoms.
type sum struct {
	terms    []multiple
	constant int64
}

type multiple struct {
	atom  int
	times int64
}

func (u sum) coefficient(atom int) int64 {
	for _, m := range u.terms {
		if m.atom == atom {
			return m.times
		}
	}
	return 0
}

// limit keeps every number far enough from overflow to be checked in floating point.
const limit = 1 << 50

func small(n int64) bool { return -limit < n && n < limit }

// combine returns a*x + b*y. It fails if a number grows too large.
func combine(a int64, x sum, b int64, y sum) (u sum, ok bool) {
	ok = true
	mix := func(i, j int64) int64 {
		ok = ok && math.Abs(float64(a)*float64(i))+math.Abs(float64(b)*float64(j)) < limit
		return a*i + b*j
	}
	u = sum{make([]multiple, 0, len(x.terms)+len(y.terms)), mix(x.constant, y.constant)}
	for xs, ys := x.terms, y.terms; len(xs)+len(ys) > 0; {
		var m multiple
		switch {
		case len(ys) == 0 || len(xs) > 0 && xs[0].atom < ys[0].atom:
			m, xs = multiple{xs[0].atom, mix(xs[0].times, 0)}, xs[1:]
		case len(xs) == 0 || ys[0].atom < xs[0].atom:
			m, ys = multiple{ys[0].atom, mix(0, ys[0].times)}, ys[1:]
		default:
			m, xs, ys = multiple{xs[0].atom, mix(xs[0].times, ys[0].times)}, xs[1:], ys[1:]
		}
		if m.times != 0 {
			u.terms = append(u.terms, m)
		}
	}
	return u, ok
}

// rounded divides u <= 0 by the common factor of its coefficients, rounding the
// constant as the integers allow. It changes the terms of u in place.
func (u sum) rounded() sum {
	var g int64
	for _, m := range u.terms {
		for n := max(m.times, -m.times); n != 0; {
			g, n = n, g%n
		}
	}
	if g <= 1 {
		return u
	}
	for i := range u.terms {
		u.terms[i].times /= g
	}
	if u.constant > 0 {
		u.constant += g - 1
	}
	u.constant /= g
	return u
}

// maxSums bounds the inequalities of one elimination. Dropping the rest is sound.
const maxSums = 200

// eliminate removes the chosen atoms from a set of inequalities, each u <= 0, and
// returns consequences of the set. It fails if it finds a contradiction.
func eliminate(sums []sum, chosen func(atom int) bool) (left []sum, ok bool) {
	for _, u := range sums {
		if left, ok = insert(left, u); !ok {
			return nil, false
		}
	}
	for {
		atom := cheapest(left, chosen)
		if atom < 0 {
			return left, true
		}
		var upper, lower, next []sum
		for _, u := range left {
			switch c := u.coefficient(atom); {
			case c > 0:
				upper = append(upper, u)
			case c < 0:
				lower = append(lower, u)
			default:
				next = append(next, u)
			}
		}
		for _, u := range upper {
			for _, l := range lower {
				if both, fits := combine(-l.coefficient(atom), u, u.coefficient(atom), l); fits {
					if next, ok = insert(next, both.rounded()); !ok {
						return nil, false
					}
				}
			}
		}
		left = next
	}
}

// insert adds u to a set, which keeps the strongest of parallel inequalities.
func insert(set []sum, u sum) ([]sum, bool) {
	if len(u.terms) == 0 {
		return set, u.constant <= 0
	}
	for i, v := range set {
		if slices.Equal(u.terms, v.terms) {
			set[i].constant = max(u.constant, v.constant)
			return set, true
		}
	}
	if len(set) < maxSums {
		set = append(set, u)
	}
	return set, true
}

// cheapest returns the chosen atom whose elimination adds the fewest inequalities,
// or -1. Atoms with unit coefficients go first, because they lose nothing.
func cheapest(sums []sum, chosen func(atom int) bool) int {
	type tally struct{ atom, upper, lower, penalty int }
	var tallies []tally
	for _, u := range sums {
		for _, m := range u.terms {
			i := slices.IndexFunc(tallies, func(t tally) bool { return t.atom == m.atom })
			if i < 0 {
				i, tallies = len(tallies), append(tallies, tally{atom: m.atom})
			}
			if m.times > 0 {
				tallies[i].upper++
			} else {
				tallies[i].lower++
			}
			if m.times != 1 && m.times != -1 {
				tallies[i].penalty = maxSums
			}
		}
	}
	best, least := -1, math.MaxInt
	for _, t := range tallies {
		if cost := t.upper*t.lower - t.upper - t.lower + t.penalty; cost < least && chosen(t.atom) {
			best, least = t.atom, cost
		}
	}
	return best
}
