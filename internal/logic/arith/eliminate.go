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

// maxRows bounds the inequalities of one elimination. Dropping the rest is sound.
const maxRows = 120

// A matrix is a set of inequalities, each a row of coefficients and then a constant
// whose sum is at most zero. It keeps its memory from one use to the next.
type matrix struct {
	atoms []int // of the columns
	rows  [][]int64
	spare []int64 // unused memory for rows
	store []int64

	upper, lower [][]int64
	work         int // rows made so far
}

func (m *matrix) newRow() []int64 {
	width := len(m.atoms) + 1
	if len(m.spare) < width {
		m.store = make([]int64, max(2*len(m.store), 64*width))
		m.spare = m.store
	}
	row := m.spare[:width:width]
	m.spare = m.spare[width:]
	clear(row)
	m.work++
	return row
}

// eliminate removes the chosen atoms from a set of inequalities over the given atoms,
// and leaves consequences of the set in m. It fails if it finds a contradiction.
func (m *matrix) eliminate(sums []sum, atoms []int, chosen func(atom int) bool) bool {
	m.atoms, m.rows, m.spare = atoms, m.rows[:0], m.store
	for _, u := range sums {
		row := m.newRow()
		row[len(atoms)] = u.constant
		for _, t := range u.terms {
			row[slices.Index(atoms, t.atom)] = t.times
		}
		if !m.insert(row) {
			return false
		}
	}
	for column := m.cheapest(chosen); column >= 0; column = m.cheapest(chosen) {
		m.upper, m.lower = m.upper[:0], m.lower[:0]
		m.rows = slices.DeleteFunc(m.rows, func(row []int64) bool {
			if row[column] > 0 {
				m.upper = append(m.upper, row)
			} else if row[column] < 0 {
				m.lower = append(m.lower, row)
			}
			return row[column] != 0
		})
		for _, u := range m.upper {
			for _, l := range m.lower {
				if row := m.newRow(); len(m.rows) < maxRows && cancel(row, u, l, column) && !m.insert(row) {
					return false
				}
			}
		}
	}
	return true
}

// cancel sets row to the combination of u and l that lacks a column. It fails if a
// number grows too large.
func cancel(row, u, l []int64, column int) bool {
	a, b := -l[column], u[column]
	for i := range row {
		if math.Abs(float64(a)*float64(u[i]))+math.Abs(float64(b)*float64(l[i])) >= limit {
			return false
		}
		row[i] = a*u[i] + b*l[i]
	}
	return true
}

// insert divides a row by the common factor of its coefficients, rounding its constant
// as the integers allow, and adds it. Of parallel rows the stronger is kept. It fails
// if the row is false.
func (m *matrix) insert(row []int64) bool {
	last := len(row) - 1
	var g int64
	for _, n := range row[:last] {
		for n = max(n, -n); n != 0 && g != 1; {
			g, n = n, g%n
		}
	}
	if g == 0 {
		return row[last] <= 0
	}
	if g > 1 {
		if row[last] > 0 {
			row[last] += g - 1
		}
		for i := range row {
			row[i] /= g
		}
	}
	for _, old := range m.rows {
		if slices.Equal(old[:last], row[:last]) {
			old[last] = max(old[last], row[last])
			return true
		}
	}
	m.rows = append(m.rows, row)
	return true
}

// cheapest returns the column of a chosen atom whose elimination adds the fewest rows,
// or -1. Those with unit coefficients go first, because they lose nothing.
func (m *matrix) cheapest(chosen func(atom int) bool) int {
	best, least := -1, math.MaxInt
	for column, atom := range m.atoms {
		var upper, lower, penalty int
		for _, row := range m.rows {
			switch n := row[column]; {
			case n == 0:
				continue
			case n > 0:
				upper++
			default:
				lower++
			}
			if row[column] != 1 && row[column] != -1 {
				penalty = maxRows
			}
		}
		if upper+lower == 0 || !chosen(atom) {
			continue
		}
		if upper*lower == 0 {
			return column
		}
		if cost := upper*lower - upper - lower + penalty; cost < least {
			best, least = column, cost
		}
	}
	return best
}

// sums returns the rows of m.
func (m *matrix) sums() []sum {
	sums := make([]sum, len(m.rows))
	for i, row := range m.rows {
		sums[i].constant = row[len(m.atoms)]
		for column, atom := range m.atoms {
			if row[column] != 0 {
				sums[i].terms = append(sums[i].terms, multiple{atom, row[column]})
			}
		}
		slices.SortFunc(sums[i].terms, func(a, b multiple) int { return a.atom - b.atom })
	}
	return sums
}
