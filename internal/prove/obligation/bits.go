package obligation

import (
	"go/token"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// clearsLowestBit reports whether in takes the lowest set bit out of its first operand.
func clearsLowestBit(in *model.Instr) bool {
	clears := in.Tok == token.AND_NOT || in.Tok == token.XOR || in.Tok == token.SUB
	return clears && in.Dst.Type.Kind == model.Int && isLowestBit(in.Args[1], in.Args[0])
}

// isLowestBit reports whether v is x & -x, or 1 << bits.TrailingZeros(x).
func isLowestBit(v, x *model.Value) bool {
	def := v.DefinedBy(model.OpBinary)
	if def == nil {
		return false
	}
	a, b := def.Args[0], def.Args[1]
	switch def.Tok {
	case token.AND:
		return a == x && isNegation(b, x) || b == x && isNegation(a, x)
	case token.SHL:
		if conversion := b.DefinedBy(model.OpConvert); conversion != nil {
			b = conversion.Args[0] // the count is at most 64, and fits any type
		}
		return a.Kind == model.Const && a.Int == 1 && countsTrailingZeros(b, x)
	}
	return false
}

func isNegation(v, x *model.Value) bool {
	def := v.DefinedBy(model.OpUnary)
	return def != nil && def.Tok == token.SUB && def.Args[0] == x
}

func countsTrailingZeros(v, x *model.Value) bool {
	call := v.DefinedBy(model.OpCall)
	if call == nil || call.IsDynamic() || !strings.HasPrefix(call.Callee.Name, "math/bits.TrailingZeros") {
		return false
	}
	arg := call.Args[0]
	if def := arg.Def; def != nil && (def.Op == model.OpConvert || def.Op == model.OpCopy) && def.Args[0] == x {
		return is64(arg.Type) || !is64(x.Type) && arg.Type.Bits >= x.Type.Bits
	}
	return arg == x
}

// withFewerBits returns a number of type t that is n with some bits cleared, and at
// least one if surely is set.
func (lg *logic) withFewerBits(s *state, n smt.Term, t *model.Type, surely bool) smt.Term {
	rest := lg.newInt(t, source{})
	lg.describe(rest, func(about *variable) { about.large = lg.isLarge(n) })
	s.assume(smt.Implies(smt.Ge(n, zero), smt.And(smt.Le(zero, rest), smt.Le(rest, n))))
	if surely {
		s.assume(smt.Implies(smt.Gt(n, zero), smt.Lt(rest, n)))
	}
	return rest
}
