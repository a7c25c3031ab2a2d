package obligation

import (
	"cmp"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A bitFact relates a variable to the bits of another number, unless that is zero.
type bitFact struct {
	kind  bitKind
	of    smt.Term
	index smt.Term // of a count: the index of the set bit that it tells of
	width int      // of a count: the bits that it looks at
}

type bitKind uint8

const (
	unrelated bitKind = iota
	bitCount          // it is a result of package math/bits
	oneBit            // it has one of the set bits
	allButOne         // it lacks just one of them
	oneFewer          // it has the set bits but one
)

// countBits returns the result of fn if that finds the lowest or highest set bit of x, or nil.
func (lg *logic) countBits(s *state, fn *model.Func, x smt.Term) value {
	name := strings.TrimRight(fn.Ident, "0123456789")
	width, err := strconv.Atoi(fn.Ident[len(name):])
	if err != nil {
		width = 64
	}
	n, top := lg.newInt(intType, source{}), smt.Int(int64(width-1))
	var index smt.Term
	switch {
	case name == "TrailingZeros":
		index = n
	case name == "Len":
		index = smt.Sub(n, one)
	case name == "LeadingZeros" && err == nil:
		index = smt.Sub(top, n)
	default:
		return nil
	}
	s.assume(smt.And(smt.Le(zero, n), smt.Le(n, smt.Add(top, one))))
	s.assume(smt.Implies(smt.Gt(x, zero), smt.And(smt.Le(zero, index), smt.Le(index, top))))
	lg.describe(n, func(about *variable) { about.bits = bitFact{bitCount, x, index, width} })
	return n
}

// bitOperation returns the result of in if that picks or clears one set bit of a number, or nil.
func (lg *logic) bitOperation(s *state, in *model.Instr, args []value) value {
	a, ok := args[0].(smt.Term)
	b, both := args[len(args)-1].(smt.Term)
	t := in.Dst.Type
	if !ok || !both || t.Kind != model.Int {
		return nil
	}
	is := func(v smt.Term, kind bitKind, of smt.Term) bool {
		return lg.vars[v].bits.kind == kind && lg.vars[v].bits.of == of
	}
	if in.Tok == token.AND && (isNegation(in.Args[0], in.Args[1]) || a == smt.Sub(b, one)) {
		a, b = b, a
	}
	switch op := in.Tok; {
	case in.Op == model.OpUnary:
		if bit := lg.vars[a].bits; op == token.XOR && bit.kind == oneBit && lg.vars[a].typ.Name == t.Name {
			return lg.withBits(t, allButOne, bit.of)
		}
	case op == token.SHL && a == one:
		return lg.bitAt(b, t)
	case op == token.AND && (isNegation(in.Args[1], in.Args[0]) || isNegation(in.Args[0], in.Args[1])):
		bit := lg.withBits(t, oneBit, a)
		s.assume(smt.Implies(smt.Ge(a, zero), smt.And(smt.Le(smt.Min(a, one), bit), smt.Le(bit, a))))
		s.assume(smt.Le(bit, smt.Max(a, smt.Neg(a))))
		return bit
	case op == token.AND && (is(b, allButOne, a) && lg.vars[b].typ.Name == t.Name || b == smt.Sub(a, one)),
		(op == token.AND_NOT || op == token.XOR || op == token.SUB) && is(b, oneBit, a):
		rest := lg.withFewerBits(s, a, t)
		s.assume(smt.Implies(smt.Gt(a, zero), smt.Lt(rest, a)))
		lg.describe(rest, func(about *variable) { about.bits = bitFact{kind: oneFewer, of: a} })
		return rest
	}
	return nil
}

// bitAt returns 1 << index if a count has found that bit set, and else nil. The count of a zero
// is its width, which only in a type of that width shifts the bit out.
func (lg *logic) bitAt(index smt.Term, t *model.Type) value {
	width := int(cmp.Or(t.Bits, 64))
	for _, v := range lg.arith.Vars(index) {
		if count := lg.vars[v].bits; count.kind == bitCount && count.index == index && count.width == width {
			return lg.withBits(t, oneBit, count.of)
		}
	}
	return nil
}

func (lg *logic) withBits(t *model.Type, kind bitKind, of smt.Term) smt.Term {
	v := lg.newInt(t, source{})
	lg.describe(v, func(about *variable) { about.bits, about.from = bitFact{kind: kind, of: of}, []smt.Term{of} })
	return v
}

// isNegation reports whether v is -x. An unsigned one wraps, so the terms would not show it.
func isNegation(v, x *model.Value) bool {
	def := v.DefinedBy(model.OpUnary)
	return def != nil && def.Tok == token.SUB && isSameObject(def.Args[0], x)
}

// withFewerBits returns a number of type t that is n with any bits cleared.
func (lg *logic) withFewerBits(s *state, n smt.Term, t *model.Type) smt.Term {
	rest := lg.newInt(t, source{})
	lg.describe(rest, func(about *variable) { about.large = lg.isLarge(n) })
	s.assume(smt.Implies(smt.Ge(n, zero), smt.And(smt.Le(zero, rest), smt.Le(rest, n))))
	return rest
}

// bitRankings returns as measures the set bits of the numbers that lose one, whatever their sign.
func (lg *logic) bitRankings(tracks []track) (rankings []ranking) {
	for _, t := range tracks {
		loses := func(next smt.Term) bool { return lg.vars[next].bits.kind == oneFewer && lg.vars[next].bits.of == t.now }
		if slices.ContainsFunc(t.next, loses) {
			rankings = append(rankings, func(l lap) (old, new smt.Term, ok bool) {
				falls := loses(t.next[l.index]) && lg.follows(l.s, smt.Not(smt.Eq(t.now, zero)))
				return smt.Int(int64(bit(falls))), zero, falls || t.next[l.index] == t.now
			})
		}
	}
	return rankings
}
