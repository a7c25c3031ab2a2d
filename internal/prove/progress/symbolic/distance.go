package symbolic

import (
	"go/token"
	"math"
	"slices"
)

// The functions of this file are about counters of 64 bits that start at zero, and
// assume that those do not wrap.

// Flat returns x and n such that t is x+n, looking through conversions of 64 bits.
func (t *Term) Flat() (x *Term, n int64) {
	for x, n = t.Split(); x != nil && x.Op == Convert && x.Width.Bits == 64 && x.Args[0].Width.Bits == 64; {
		var m int64
		x, m = x.Args[0].Split()
		n += m
	}
	return x, n
}

// Residue returns x and m if t is x modulo the constant m, and else nil.
func (t *Term) Residue() (x *Term, m int64) {
	t, n := t.Flat()
	if t == nil || n != 0 || t.Op != Arith || t.Args[1].Op != Const {
		return nil, 0
	}
	switch m = t.Args[1].N; {
	case t.Tok == token.AND && isPowerOfTwo(m+1):
		return t.Args[0], m + 1
	case t.Tok == token.REM && m > 0:
		return t.Args[0], m
	}
	return nil, 0
}

// A difference is ofX*x + ofY*y + n, for two terms x and y.
type difference struct{ ofX, ofY, n int64 }

// differenceOf returns t as such a sum. A subtraction counts only if it is signed.
func differenceOf(t, x, y *Term, signed bool) (d difference, ok bool) {
	base, n := t.Flat()
	switch {
	case n < 0 && base != nil && !signed || max(n, -n) > math.MaxInt32:
		return d, false
	case base == nil:
		return difference{n: n}, true
	case base == x:
		return difference{1, 0, n}, true
	case base == y:
		return difference{0, 1, n}, true
	case base.Op != Arith || base.Tok != token.SUB || !signed:
		return d, false
	}
	a, okA := differenceOf(base.Args[0], x, y, signed)
	b, okB := differenceOf(base.Args[1], x, y, signed)
	return difference{a.ofX - b.ofX, a.ofY - b.ofY, a.n - b.n + n}, okA && okB
}

// Lead returns the least that x-y can be, or math.MinInt64.
func (f Facts) Lead(x, y *Term) int64 {
	least, excluded := int64(math.MinInt64), []int64(nil)
	for _, fact := range f {
		atom, holds := fact.Atom()
		if atom.Op != Eq && atom.Op != Less {
			continue
		}
		signed := atom.Op == Eq || !atom.Args[0].Width.Unsigned && !atom.Args[1].Width.Unsigned
		a, okA := differenceOf(atom.Args[0], x, y, signed)
		b, okB := differenceOf(atom.Args[1], x, y, signed)
		// The fact compares sign*(x-y)+n with zero.
		sign, n := a.ofX-b.ofX, a.n-b.n
		switch {
		case !okA || !okB || sign*sign != 1 || a.ofY-b.ofY != -sign:
		case atom.Op == Eq && !holds:
			excluded = append(excluded, -n*sign)
		case atom.Op == Less && holds && sign < 0:
			least = max(least, n+1)
		case atom.Op == Less && !holds && sign > 0:
			least = max(least, -n)
		}
	}
	for slices.Contains(excluded, least) {
		least++
	}
	return least
}
