package obligation

import (
	"go/token"
	"math/big"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// An evaluator gives operands and operators their values.
type evaluator struct {
	clock  *clock
	logic  *logic
	memory *memory

	aliases map[[2]*loc]smt.Term // whether two locs are one
}

func (ev *evaluator) operand(s *state, v *model.Value) value {
	switch {
	case v == nil:
		return nil
	case v.Kind == model.Const:
		return constant(v)
	case v.Kind == model.Global:
		return ref{ev.memory.global(v.Name, v.Type.Deref())}
	case v.Kind == model.FuncRef:
		return closure{fn: v.Func}
	}
	if s.top().regs[v.Slot] == nil {
		s.top().regs[v.Slot] = ev.memory.unknown(v.Type, source{site: s.siteOf(v)})
		noteSeen(s.top().regs[v.Slot], v)
	}
	return s.top().regs[v.Slot]
}

func (ev *evaluator) operands(s *state, args []*model.Value) []value {
	values := make([]value, len(args))
	for i, arg := range args {
		values[i] = ev.operand(s, arg)
	}
	return values
}

func (ev *evaluator) binary(s *state, op token.Token, v, w value, t *model.Type) value {
	switch op {
	case token.EQL:
		return ev.equal(v, w)
	case token.NEQ:
		return smt.Not(ev.equal(v, w))
	}
	if a, ok := v.(span); ok && op == token.ADD {
		if b, ok := w.(span); ok {
			return span{nil, zero, smt.Add(a.len, b.len)}
		}
	}
	a, ok := v.(smt.Term)
	b, both := w.(smt.Term)
	if !ok || !both || a.Sort() != smt.SortInt || b.Sort() != smt.SortInt {
		return nil
	}
	switch op {
	case token.LSS, token.LEQ, token.GTR, token.GEQ:
		ev.logic.noteComparison(a, b)
		ev.logic.noteComparison(b, a)
	}
	k, isConst := b.Int64()
	switch op {
	case token.LSS:
		return smt.Lt(a, b)
	case token.LEQ:
		return smt.Le(a, b)
	case token.GTR:
		return smt.Gt(a, b)
	case token.GEQ:
		return smt.Ge(a, b)
	case token.ADD:
		return ev.logic.wrapped(s, smt.Add(a, b), t)
	case token.SUB:
		return ev.logic.wrapped(s, smt.Sub(a, b), t)
	case token.MUL:
		return ev.logic.product(s, a, b, t)
	case token.QUO:
		if isConst && k == -1 {
			return ev.logic.unary(s, token.SUB, a, t)
		}
		if ev.logic.follows(s, smt.Ge(a, zero)) && (!isConst || k != 0) {
			return noteQuotient(s, smt.Div(a, b), a, b)
		}
		return ev.logic.wrapped(s, smt.Quo(a, b), t)
	case token.REM:
		if ev.logic.follows(s, smt.Ge(a, zero)) {
			return noteRemainder(s, smt.Mod(a, b), b)
		}
		return noteRemainder(s, smt.Rem(a, b), b)
	case token.SHR:
		if isConst && 0 <= k && k < 64 {
			return smt.Div(a, powerOfTwo(k))
		}
		if t.Kind == model.Int {
			rest := ev.logic.withFewerBits(s, a, t)
			s.assume(smt.Implies(smt.And(smt.Gt(a, zero), smt.Gt(b, zero)), smt.Lt(rest, a)))
			return rest
		}
	case token.SHL:
		if isConst && 0 <= k && k < 64 {
			return ev.logic.product(s, a, powerOfTwo(k), t)
		}
	case token.AND_NOT:
		if t.Kind == model.Int {
			return ev.logic.withFewerBits(s, a, t)
		}
	case token.AND:
		masked := ev.logic.newVar(smt.SortInt, source{})
		for _, n := range []smt.Term{a, b} {
			s.assume(smt.Implies(smt.Ge(n, zero), smt.And(smt.Le(zero, masked), smt.Le(masked, n))))
		}
		return masked
	}
	return nil
}

// noteEmptiness ties the result of in to a length, if it compares a string with the empty one.
func noteEmptiness(s *state, in *model.Instr, args []value, result value) {
	a, ok := numberOf(args[0])
	b, both := numberOf(args[1])
	if !ok || !both || in.Args[0].Type.Kind != model.String || a != zero && b != zero {
		return
	}
	switch isEmpty := smt.Le(smt.Add(a, b), zero); in.Tok {
	case token.EQL:
		s.assume(smt.Eq(result.(smt.Term), isEmpty))
	case token.NEQ:
		s.assume(smt.Eq(result.(smt.Term), smt.Not(isEmpty)))
	}
}

// noteQuotient returns q, which is a/b for an a that is not negative, and tells package arith
// what it cannot work out if b is no constant.
func noteQuotient(s *state, q, a, b smt.Term) smt.Term {
	if b.Op() != smt.OpConst {
		s.assume(smt.Implies(smt.Gt(b, zero), smt.And(smt.Le(zero, q), smt.Le(q, a))))
		s.assume(smt.Implies(smt.And(smt.Gt(b, zero), smt.Ge(a, b)), smt.Gt(q, zero)))
		s.assume(smt.Implies(smt.Gt(b, one), smt.Le(smt.Add(q, q), a)))
	}
	return q
}

// noteRemainder is noteQuotient for r, a remainder by b.
func noteRemainder(s *state, r, b smt.Term) smt.Term {
	if b.Op() != smt.OpConst {
		s.assume(smt.Implies(smt.Gt(b, zero), within(r, smt.Sub(b, one))))
		s.assume(smt.Implies(smt.Lt(b, zero), within(r, smt.Sub(smt.Neg(b), one))))
	}
	return r
}

func powerOfTwo(k int64) smt.Term { return smt.Big(new(big.Int).Lsh(big.NewInt(1), uint(k))) }

func (ev *evaluator) assertType(s *state, in *model.Instr, v value) value {
	b, ok := v.(box)
	if !ok || b.typ.Generic || in.Type.Generic {
		ev.memory.escape(s, v)
		return nil
	}
	result, holds := b.val, smt.Bool(b.typ.Name == in.Type.Name)
	if in.Type.Kind == model.Interface {
		result, holds = b, ev.logic.truth(nil)
		if in.CommaOk {
			ev.memory.escape(s, v)
			return nil
		}
	} else if holds == smt.False {
		result = zeroOf(in.Type)
	}
	if in.CommaOk {
		return tuple{result, holds}
	}
	return result
}

// isNil returns the condition under which v is nil.
func (ev *evaluator) isNil(v value) smt.Term {
	switch v := v.(type) {
	case ref:
		if v.to == nil {
			return smt.True
		}
		return v.to.isNil
	case closure, box, canceller, onceFunc:
		return smt.False
	}
	return ev.logic.truth(nil)
}

// equal returns the condition under which a == b.
func (ev *evaluator) equal(a, b value) smt.Term {
	if same(a, ref{}) {
		return ev.isNil(b)
	}
	if same(b, ref{}) {
		return ev.isNil(a)
	}
	switch a := a.(type) {
	case smt.Term:
		if b, ok := b.(smt.Term); ok && a.Sort() == b.Sort() {
			return smt.Eq(a, b)
		}
	case ref:
		if b, ok := b.(ref); ok && !a.to.isStandIn && !b.to.isStandIn {
			return ev.sameLoc(a.to, b.to)
		}
	}
	return ev.logic.truth(nil)
}

func (ev *evaluator) sameLoc(a, b *loc) smt.Term {
	comparable := func(l *loc) bool { return l.typ.Kind == model.Chan || len(l.typ.Fields) > 0 }
	switch {
	case !comparable(a) || !comparable(b):
		// An interface may hold a NaN, and variables of size zero may share an address.
		return ev.logic.truth(nil)
	case a == b:
		return smt.True
	case a.owner != nil && b.owner != nil && a.parent == nil && b.parent == nil:
		return smt.False
	case a.owner != nil && b.owner == nil && a.born > b.born, b.owner != nil && a.owner == nil && b.born > a.born:
		return smt.False // one was allocated after the other was known
	}
	if a.id > b.id {
		a, b = b, a
	}
	alike, ok := ev.aliases[[2]*loc{a, b}]
	if !ok {
		alike = ev.logic.newVar(smt.SortBool, source{born: max(a.born, b.born)})
		ev.aliases[[2]*loc{a, b}] = alike
	}
	return alike
}

// birthOf returns when the objects in a new value began, or now if it has none.
func (ev *evaluator) birthOf(v value) int {
	born := ev.clock.now + 1
	if l := eachPart(v, func(part value) { born = min(born, ev.birthOf(part)) }); l != nil {
		born = min(born, l.born)
	}
	return born
}
