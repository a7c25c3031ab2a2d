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
	case r.clearsLowest(next, old):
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

// clearsLowest reports whether t is x without its lowest one. In two's complement
// that holds of a negative x too.
func (r *run) clearsLowest(t, x *term) bool {
	w := t.Width
	switch y := operandBeside(t, x); {
	case y == nil:
		return false
	case t.Tok == token.AND && y.Op == symbolic.Arith && y.Tok == token.XOR:
		return y.Args[1] == r.tb.Const(-1, w) && r.isLowest(y.Args[0], x)
	case t.Tok == token.AND:
		return y == r.tb.Offset(x, -1, w)
	case t.Tok == token.XOR, t.Args[0] == x && (t.Tok == token.SUB || t.Tok == token.AND_NOT):
		return r.isLowest(y, x)
	}
	return false
}

// isLowest reports whether t is the lowest one of x, which is not zero.
func (r *run) isLowest(t, x *term) bool {
	if t.Op != symbolic.Arith || t.Width != x.Width {
		return false
	}
	if t.Tok == token.AND {
		return operandBeside(t, x) == r.tb.Arith(token.SUB, r.tb.Zero(), x, x.Width)
	}
	count := t.Args[1]
	for count.Op == symbolic.Convert { // it fits every type
		count = count.Args[0]
	}
	if t.Tok != token.SHL || t.Args[0] != r.tb.Const(1, t.Width) || count.Op != symbolic.Zeros {
		return false
	}
	of := count.Args[0]
	return of == x || of.Op == symbolic.Convert && of.Args[0] == x && of.Width.Bits >= x.Width.Bits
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

func countsZeros(f *model.Func) bool {
	return f.Pkg == "math/bits" && strings.HasPrefix(f.Ident, "TrailingZeros")
}
