package lower

import (
	"go/token"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// dropBits notes that the integer v of a loop goes from old to next, which may have
// fewer significant bits or fewer ones. A loop may wear down one and then the other.
func (r *run) dropBits(v *model.Value, old, next *term) {
	if old == nil || next.Op != symbolic.Arith || !r.facts.Proves(r.tb.Not(r.tb.Eq(old, r.tb.Zero()))) {
		r.resetBits(v, "bits", "ones")
		return
	}
	x, y := next.Args[0], next.Args[1]
	shrinks := x == old && y.Op == symbolic.Const && r.facts.Range(old).Lo >= 0
	switch {
	case r.clearsOne(next, old):
		r.lower(r.variableNorm(v, "ones"))
	case next.Tok == token.SHR && shrinks && y.N >= 1:
		r.lower(r.variableNorm(v, "bits"))
	case next.Tok == token.QUO && shrinks && y.N >= 2:
		r.lower(r.variableNorm(v, "bits"))
		r.resetBits(v, "ones")
	default:
		r.resetBits(v, "bits", "ones")
	}
}

func (r *run) resetBits(v *model.Value, roles ...string) {
	for _, role := range roles {
		r.reset(r.variableNorm(v, role), rgcore.Const(int64(v.Type.Bits)))
	}
}

// clearsOne reports whether t is x without one of its ones. In two's complement
// that holds of a negative x too.
func (r *run) clearsOne(t, x *term) bool {
	w := t.Width
	switch y := operandBeside(t, x); {
	case y == nil:
		return false
	case t.Tok == token.AND && y.Op == symbolic.Arith && y.Tok == token.XOR:
		return y.Args[1] == r.tb.Const(-1, w) && r.isOneOf(y.Args[0], x)
	case t.Tok == token.AND:
		return y == r.tb.Offset(x, -1, w)
	case t.Tok == token.XOR, t.Args[0] == x && (t.Tok == token.SUB || t.Tok == token.AND_NOT):
		return r.isOneOf(y, x)
	}
	return false
}

// isOneOf reports whether t is the lowest or the highest one of x, which is not zero.
func (r *run) isOneOf(t, x *term) bool {
	if t.Op != symbolic.Arith || t.Width != x.Width {
		return false
	}
	if t.Tok == token.AND {
		return operandBeside(t, x) == r.tb.Arith(token.SUB, r.tb.Zero(), x, x.Width)
	}
	return t.Tok == token.SHL && t.Args[0] == r.tb.Const(1, t.Width) && isPlaceIn(t.Args[1], x)
}

// isPlaceIn reports whether a one of x, which is not zero, lies at the place t.
func isPlaceIn(t, x *term) bool {
	for t.Op == symbolic.Convert { // it fits every type
		t = t.Args[0]
	}
	counts := func(count *term, name string) bool {
		if count.Op != symbolic.BitCount || count.Name != name {
			return false
		}
		// A negative number gains high ones as it is widened.
		of := count.Args[0]
		keepsOnes := name == "TrailingZeros" || x.Width.Unsigned || of.Width.Bits == x.Width.Bits
		return of == x || of.Op == symbolic.Convert && of.Args[0] == x && of.Width.Bits >= x.Width.Bits && keepsOnes
	}
	switch {
	case t.Op == symbolic.Offset:
		return t.N == -1 && counts(t.Args[0], "Len")
	case t.Op == symbolic.Arith && t.Tok == token.SUB && counts(t.Args[1], "LeadingZeros"):
		return t.Args[0].Op == symbolic.Const && t.Args[0].N == int64(t.Args[1].Args[0].Width.Bits)-1
	}
	return counts(t, "TrailingZeros")
}

// operandBeside returns the other operand of the arithmetic t, or nil if x is none of them.
func operandBeside(t, x *term) *term {
	switch x {
	case t.Args[0]:
		return t.Args[1]
	case t.Args[1]:
		return t.Args[0]
	}
	return nil
}

// bitCount returns what f counts, if it is a function of math/bits that finds a one, or "".
func bitCount(f *model.Func) string {
	name := strings.TrimRight(f.Ident, "0123456789")
	if f.Pkg == "math/bits" && (name == "TrailingZeros" || name == "LeadingZeros" || name == "Len") {
		return name
	}
	return ""
}
