package symbolic

import (
	"go/token"
	"math"
	"math/bits"
	"slices"
)

// Facts are conditions that hold. A list is never changed in place.
type Facts []*Term

// With returns f and the fact t.
func (f Facts) With(t *Term) Facts {
	if slices.Contains(f, t) {
		return f
	}
	return append(f[:len(f):len(f)], t)
}

// Without returns f less the facts that drop accepts.
func (f Facts) Without(drop func(*Term) bool) Facts {
	if !slices.ContainsFunc(f, drop) {
		return f
	}
	return slices.DeleteFunc(slices.Clone(f), drop)
}

// Has reports whether op(x, y) is among the facts.
func (f Facts) Has(op Op, x, y *Term) bool {
	holds, known := f.lookup(op, x, y)
	return holds && known
}

// IsBelowSome reports whether x is less than something, so that x+1 does not wrap.
func (f Facts) IsBelowSome(x *Term) bool {
	return slices.ContainsFunc(f, func(c *Term) bool { return c.Op == Less && c.Args[0] == x })
}

// Atom returns the fact t without its negation, and whether that holds.
func (t *Term) Atom() (atom *Term, holds bool) {
	if t.Op == Not {
		return t.Args[0], false
	}
	return t, true
}

func (f Facts) lookup(op Op, x, y *Term) (holds, known bool) {
	for _, fact := range f {
		if a, holds := fact.Atom(); a.Op == op && (a.Args[0] == x && a.Args[1] == y || op == Eq && a.Args[0] == y && a.Args[1] == x) {
			return holds, true
		}
	}
	return false, false
}

func (f Facts) denies(op Op, x, y *Term) bool {
	holds, known := f.lookup(op, x, y)
	return known && !holds
}

// Proves reports whether the condition c must hold.
func (f Facts) Proves(c *Term) bool {
	holds, known := f.Decide(c)
	return holds && known
}

// Decide returns the truth of the condition c, if the facts settle it.
func (f Facts) Decide(c *Term) (holds, known bool) {
	switch c.Op {
	case Const:
		return c.N != 0, true
	case Not:
		holds, known = f.Decide(c.Args[0])
		return !holds, known
	}
	x, y := c.Args[0], c.Args[1]
	if holds, known = f.lookup(c.Op, x, y); known {
		return holds, true
	}
	rx, ry := f.Range(x), f.Range(y)
	switch c.Op {
	case Eq:
		bx, by := f.bits(x), f.bits(y)
		if f.Has(Less, x, y) || f.Has(Less, y, x) || rx.Hi < ry.Lo || ry.Hi < rx.Lo || (bx.value^by.value)&bx.mask&by.mask != 0 || differInParity(x, y) {
			return false, true
		}
		same := f.denies(Less, x, y) && f.denies(Less, y, x) || rx == ry && rx.IsPoint() || bx.mask&by.mask == math.MaxUint64 || f.sameBits(x, y)
		return true, same
	case Less:
		if rx.Hi < ry.Lo || f.denies(Less, y, x) && f.denies(Eq, x, y) {
			return true, true
		}
		return false, f.Has(Less, y, x) || f.Has(Eq, x, y) || rx.Lo >= ry.Hi && ry.Hi < math.MaxInt64
	}
	return false, false
}

// An Interval holds the numbers from Lo to Hi. A Hi of math.MaxInt64 is no limit,
// since a uint64 can be greater.
type Interval struct{ Lo, Hi int64 }

// IsPoint reports whether r holds just one number.
func (r Interval) IsPoint() bool { return r.Lo == r.Hi && r.Hi < math.MaxInt64 }

// Range returns all values of the width.
func (w Width) Range() Interval {
	switch {
	case w.Unsigned && w.Bits == 64:
		return Interval{0, math.MaxInt64}
	case w.Unsigned:
		return Interval{0, 1<<w.Bits - 1}
	case w.Bits == 0:
		return Interval{math.MinInt64, math.MaxInt64}
	}
	return Interval{-1 << (w.Bits - 1), 1<<(w.Bits-1) - 1}
}

// MaxLen is more than any slice, string or map holds, short of one whose elements have no size.
const MaxLen = 1 << 60

// Range returns an interval that holds the integer t.
func (f Facts) Range(t *Term) Interval {
	r := f.shape(t)
	if t.Op == Const {
		return r
	}
	var excluded []int64
	for _, fact := range f {
		a, holds := fact.Atom()
		side := slices.Index(a.Args, t)
		if side < 0 || a.Op != Eq && a.Op != Less && (a.Op != Began || side != 0) {
			continue
		}
		other := Facts(nil).shape(a.Args[1-side])
		switch {
		case a.Op != Less && holds:
			r = Interval{max(r.Lo, other.Lo), min(r.Hi, other.Hi)}
		case a.Op != Less:
			if other.IsPoint() {
				excluded = append(excluded, other.Lo)
			}
		case holds && side == 0 && other.Hi < math.MaxInt64 && other.Hi > math.MinInt64:
			r.Hi = min(r.Hi, other.Hi-1)
		case holds && side == 1 && other.Lo < math.MaxInt64:
			r.Lo = max(r.Lo, other.Lo+1)
		case !holds && side == 0:
			r.Lo = max(r.Lo, other.Lo)
		case !holds:
			r.Hi = min(r.Hi, other.Hi)
		}
	}
	for r.Lo < r.Hi && slices.Contains(excluded, r.Lo) {
		r.Lo++
	}
	for r.Lo < r.Hi && slices.Contains(excluded, r.Hi) {
		r.Hi--
	}
	return r
}

// shape returns the range of t that follows from its operation and its operands.
func (f Facts) shape(t *Term) Interval {
	all := t.Width.Range()
	switch t.Op {
	case Const:
		if t.Width.Unsigned {
			return Interval{math.MaxInt64, math.MaxInt64}
		}
		return Interval{t.N, t.N}
	case Len, Cap:
		return Interval{0, MaxLen}
	case BitCount:
		return Interval{0, 64}
	case Offset:
		x := f.Range(t.Args[0])
		if t.N > 0 && x.Hi < all.Hi-t.N {
			return Interval{x.Lo + t.N, x.Hi + t.N}
		}
		if t.N == 1 && x.Lo < all.Hi && f.IsBelowSome(t.Args[0]) {
			return Interval{x.Lo + 1, all.Hi}
		}
		if t.N < 0 && t.N > math.MinInt64 && x.Lo >= all.Lo-t.N {
			if x.Hi < math.MaxInt64 {
				x.Hi += t.N
			}
			return Interval{x.Lo + t.N, x.Hi}
		}
	case Convert:
		x := f.Range(t.Args[0])
		if x.Lo >= all.Lo && x.Hi <= all.Hi && (x.Hi < math.MaxInt64 || t.Width.Unsigned) {
			return x
		}
	case Arith:
		x, y := f.Range(t.Args[0]), f.Range(t.Args[1])
		switch {
		case t.Tok == token.AND && y.Lo >= 0:
			return Interval{0, y.Hi}
		case t.Tok == token.REM && x.Lo >= 0 && y.Lo >= 0 && 0 < y.Hi && y.Hi < math.MaxInt64:
			return Interval{0, y.Hi - 1}
		case x.Lo >= 0 && (t.Tok == token.SHR || t.Tok == token.QUO && y.Lo >= 0):
			return Interval{0, x.Hi}
		}
	}
	return all
}

// knownBits are the bits of an integer, as extended to 64, that mask selects.
type knownBits struct{ mask, value uint64 }

func (f Facts) bits(t *Term) knownBits {
	var b knownBits
	switch t.Op {
	case Const:
		return knownBits{math.MaxUint64, uint64(t.N)}
	case Offset:
		x := f.bits(t.Args[0])
		b.mask = 1<<min(bits.TrailingZeros64(^x.mask), int(t.Width.Bits)) - 1
		b.value = (x.value + uint64(t.N)) & b.mask
	case Arith:
		x, y := f.bits(t.Args[0]), f.bits(t.Args[1])
		switch t.Tok {
		case token.AND:
			b = knownBits{x.mask&y.mask | x.mask&^x.value | y.mask&^y.value, x.value & y.value}
		case token.OR:
			b = knownBits{x.mask&y.mask | x.value | y.value, x.value | y.value}
		case token.XOR:
			b = knownBits{x.mask & y.mask, (x.value ^ y.value) & x.mask & y.mask}
		case token.REM:
			if low := y.value - 1; t.Args[1].Op == Const && isPowerOfTwo(t.Args[1].N) && x.mask&low == low && x.value&low == 0 {
				b.mask = math.MaxUint64
			}
		}
	}
	for _, fact := range f {
		a, holds := fact.Atom()
		if a.Op != Eq || a.Args[1].Op != Const {
			continue
		}
		x, value := a.Args[0], uint64(a.Args[1].N)
		if x.Op != Arith || x.Tok != token.AND || x.Args[0] != t || x.Args[1].Op != Const {
			continue
		}
		if mask := uint64(x.Args[1].N); holds {
			b = knownBits{b.mask | mask, b.value | value&mask}
		} else if bits.OnesCount64(mask) == 1 && value&^mask == 0 {
			b = knownBits{b.mask | mask, b.value | mask&^value}
		}
	}
	return b
}
