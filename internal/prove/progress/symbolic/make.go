package symbolic

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Make returns the simplest term that equals t.
func (tb *Table) Make(t Term) *Term {
	switch t.Op {
	case Offset:
		return tb.Offset(t.Args[0], t.N, t.Width)
	case Arith:
		return tb.Arith(t.Tok, t.Args[0], t.Args[1], t.Width)
	case Convert:
		return tb.convert(t.Args[0], t.Width)
	case Eq:
		return tb.Eq(t.Args[0], t.Args[1])
	case Less:
		return tb.Less(t.Args[0], t.Args[1])
	case Not:
		return tb.Not(t.Args[0])
	case Part:
		if x := t.Args[0]; x.Op == Tuple {
			return x.Args[t.N]
		} else if x.IsZero() {
			return x
		}
	case Deref:
		// No run reads through nil, so any value will do. This one lets a nil box lead to no node.
		if addr := t.Args[0]; addr.Op == FieldAddr && addr.Args[0].IsZero() {
			return tb.Zero()
		}
	case Len, Cap:
		if t.Args[0].IsZero() {
			return t.Args[0]
		}
		if t.Op == Len && t.Args[0].Op == Slice {
			return t.Args[0].Args[2]
		}
	case Box:
		if x := t.Args[0]; x.Op == Unbox && x.Type.Name == t.Type.Name && !t.Type.Generic {
			return x.Args[0]
		}
	case Unbox:
		if x := t.Args[0]; x.Op == Box && x.Type.Name == t.Type.Name {
			return x.Args[0]
		}
	}
	return tb.intern(t)
}

// Const returns n as an integer of the given width.
func (tb *Table) Const(n int64, w Width) *Term {
	t := Term{Op: Const, N: w.wrap(n)}
	if t.N < 0 && w.Unsigned {
		t.Width = w // all other constants mean the same at any width
	}
	return tb.intern(t)
}

// Zero returns 0, false or nil.
func (tb *Table) Zero() *Term { return tb.Const(0, Int) }

// Truth returns true or false.
func (tb *Table) Truth(b bool) *Term {
	if b {
		return tb.Const(1, Bool)
	}
	return tb.Zero()
}

// Pair returns the fact op about x and y.
func (tb *Table) Pair(op Op, x, y *Term) *Term {
	return tb.intern(Term{Op: op, Width: Bool, Args: []*Term{x, y}})
}

// Offset returns x+n.
func (tb *Table) Offset(x *Term, n int64, w Width) *Term {
	x, m := x.Split()
	if x == nil {
		return tb.Const(m+n, w)
	}
	// Offsets are signed, so that adding ^uint32(0) is subtracting 1.
	if n = (Width{Bits: w.Bits}).wrap(m + n); n == 0 {
		return x
	}
	return tb.intern(Term{Op: Offset, Width: w, N: n, Args: []*Term{x}})
}

// Arith returns x tok y, for an arithmetic operator on integers.
func (tb *Table) Arith(tok token.Token, x, y *Term, w Width) *Term {
	commutes := slices.Contains([]token.Token{token.ADD, token.MUL, token.AND, token.OR, token.XOR}, tok)
	if commutes && x.Op == Const {
		x, y = y, x
	}
	if d, ok := x.Minus(y, w); ok && tok == token.SUB {
		return tb.Const(d, w)
	}
	if y.Op == Const {
		switch n := y.N; {
		case tok == token.ADD:
			return tb.Offset(x, n, w)
		case tok == token.SUB:
			return tb.Offset(x, -n, w)
		case tok == token.AND_NOT:
			return tb.Arith(token.AND, x, tb.Const(^n, w), w)
		case tok == token.REM && w.Unsigned && isPowerOfTwo(n):
			return tb.Arith(token.AND, x, tb.Const(n-1, w), w)
		case x.Op == Const:
			if z, ok := fold(tok, x.N, n); ok {
				return tb.Const(z, w)
			}
		}
	}
	return tb.intern(Term{Op: Arith, Tok: tok, Width: w, Args: []*Term{x, y}})
}

func isPowerOfTwo(n int64) bool { return n > 0 && n&(n-1) == 0 }

func fold(tok token.Token, x, y int64) (int64, bool) {
	switch natural := x >= 0 && y >= 0; {
	case tok == token.MUL:
		return x * y, true
	case tok == token.AND:
		return x & y, true
	case tok == token.OR:
		return x | y, true
	case tok == token.XOR:
		return x ^ y, true
	case tok == token.SHL && y >= 0:
		return x << y, true
	case tok == token.SHR && natural:
		return x >> y, true
	case tok == token.QUO && natural && y > 0:
		return x / y, true
	case tok == token.REM && natural && y > 0:
		return x % y, true
	}
	return 0, false
}

func (tb *Table) convert(x *Term, w Width) *Term {
	switch {
	case x.Op == Const:
		return tb.Const(x.N, w)
	case x.Width == w:
		return x
	case x.Op == Convert && x.Width.Bits >= w.Bits:
		return tb.convert(x.Args[0], w)
	}
	return tb.intern(Term{Op: Convert, Width: w, Args: []*Term{x}})
}

// injective reports whether t is a conversion that loses nothing.
func (t *Term) injective() bool {
	return t.Op == Convert && t.Args[0].Width.Bits > 0 && t.Args[0].Width.Bits <= t.Width.Bits
}

func (t *Term) isCondition() bool { return Eq <= t.Op && t.Op <= Not }

// isAddress reports whether t is a pointer, function or interface that is not nil.
func (t *Term) isAddress() bool {
	switch t.Op {
	case Global, Object, Closure, FieldAddr, ElemAddr:
		return true
	case Slice:
		return t.Args[0].Op == Object
	case Box:
		// A type parameter may stand for an interface, which is nil in a box too.
		return t.Type.Kind != model.Opaque
	}
	return false
}

// Eq returns x == y, for a type whose values equal themselves.
func (tb *Table) Eq(x, y *Term) *Term {
	if x.Op == Const || y.Op != Const && y.ID < x.ID {
		x, y = y, x
	}
	if d, ok := x.Minus(y, Int); ok {
		return tb.Truth(d == 0)
	}
	switch {
	case y.Op == Const && x.isCondition():
		if y.N == 0 {
			return tb.Not(x)
		}
		return x
	case y.Op == Const && x.Width == Bool && y.N != 0:
		return tb.Not(tb.Eq(x, tb.Zero()))
	case y.Op == Const && x.Op == Offset:
		return tb.Eq(x.Args[0], tb.Offset(y, -x.N, x.Width))
	case x.Op == Offset && y.Op == Offset && x.N == y.N,
		x.injective() && y.injective() && x.Args[0].Width == y.Args[0].Width,
		x.Op == Box && y.Op == Box && x.Type.Name == y.Type.Name && !x.Type.Generic:
		return tb.Eq(x.Args[0], y.Args[0])
	case y.IsZero() && x.isAddress():
		return tb.Truth(false)
	case y.IsZero() && x.injective():
		return tb.Eq(x.Args[0], y)
	case y.IsZero() && x.Op == Arith && x.Tok == token.SUB:
		return tb.Eq(x.Args[0], x.Args[1])
	case y.IsZero() && x.Op == Arith && x.Tok == token.REM && x.Args[1].Op == Const && isPowerOfTwo(x.Args[1].N):
		return tb.Eq(tb.Arith(token.AND, x.Args[0], tb.Const(x.Args[1].N-1, x.Width), x.Width), y)
	}
	return tb.Pair(Eq, x, y)
}

// Less returns x < y, for integers.
func (tb *Table) Less(x, y *Term) *Term {
	switch {
	case x == y:
		return tb.Truth(false)
	case x.Op == Const && y.Op == Const && (x.Width.Unsigned || y.Width.Unsigned):
		return tb.Truth(uint64(x.N) < uint64(y.N))
	case x.Op == Const && y.Op == Const:
		return tb.Truth(x.N < y.N)
	}
	return tb.Pair(Less, x, y)
}

// Not returns the negation of the boolean x.
func (tb *Table) Not(x *Term) *Term {
	switch {
	case x.Op == Const:
		return tb.Truth(x.N == 0)
	case x.Op == Not:
		return x.Args[0]
	case !x.isCondition():
		return tb.Eq(x, tb.Zero())
	}
	return tb.intern(Term{Op: Not, Width: Bool, Args: []*Term{x}})
}

// Cond returns the boolean x as a constant or a condition.
func (tb *Table) Cond(x *Term) *Term { return tb.Not(tb.Not(x)) }
