package views

import (
	"go/token"
	"math/big"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// step advances s by one instruction.
func (l *lowerer) step(s *state) {
	switch f := s.top(); {
	case f.body == nil:
		l.makeCall(s)
	case f.at == nil:
		l.unwind(s)
	case !l.passMark(s):
		l.exec(s, f.at)
	}
}

// get returns the value of an operand.
func (l *lowerer) get(s *state, v *model.Value) value {
	switch {
	case v == nil:
		return nil
	case v.Kind == model.Const:
		if t := v.Type; t.Unsigned && uint64(v.Int)>>(t.Bits-1) != 0 && !l.topBit[t.Bits] {
			l.topBit[t.Bits], l.stale = true, true
		}
		return constant(v.Type, v.Int)
	case v.Kind == model.Global:
		return place{root: v.Name}
	case v.Kind == model.FuncRef:
		return closure{fn: v.Func}
	}
	return s.top().slots[v.Slot]
}

func (l *lowerer) getAll(s *state, operands []*model.Value) []value {
	values := make([]value, len(operands))
	for i, v := range operands {
		values[i] = l.get(s, v)
	}
	return values
}

func constant(t *model.Type, n int64) value {
	switch {
	case t.Kind == model.Bool:
		return scalar{term: smt.Bool(n != 0)}
	case t.Kind == model.Int && t.Unsigned:
		return typed(smt.Big(new(big.Int).SetUint64(uint64(n))), t)
	case t.Kind == model.Int, t.Kind == model.Pointer, t.Kind == model.Interface:
		return scalar{term: smt.Int(n)}
	}
	return nil
}

// identity returns a term for v if it is a scalar or a reference, else the zero Term.
func (l *lowerer) identity(s *state, v value) smt.Term {
	switch v := v.(type) {
	case nil, tuple:
		return smt.Term{}
	case scalar:
		return v.exact()
	case place:
		if v.object != 0 {
			return l.nonNil(s)
		}
	case boxed:
		return l.nonNil(s)
	case part:
		if i, ok := l.byPath[v.path]; !ok || l.cells[i].typ.Kind != model.Cond && l.cells[i].typ.Kind != model.Chan {
			return l.nonNil(s)
		}
	}
	return smt.IntVar(l.freshName())
}

func (l *lowerer) identities(s *state, values []value) []smt.Term {
	terms := make([]smt.Term, len(values))
	for i, v := range values {
		terms[i] = l.identity(s, v)
	}
	return terms
}

func (l *lowerer) nonNil(s *state) smt.Term {
	t := smt.IntVar(l.freshName())
	s.assume(smt.Gt(t, smt.Int(0)))
	return t
}

// number returns v, of the scalar type t, as a scalar.
func (l *lowerer) number(s *state, v value, t *model.Type) scalar {
	if x, ok := v.(scalar); ok {
		return x
	}
	if v == nil {
		return l.arbitrary(t).(scalar)
	}
	return scalar{term: l.identity(s, v)}
}

// complete gives the current instruction its result and moves past it.
func (s *state) complete(result value) {
	f := s.top()
	if f.at.Dst != nil {
		f.slots[f.at.Dst.Slot] = result
	}
	f.at, f.phase = f.at.Block.Instrs[f.at.Seq+1], 0
}

func isNumeric(t *model.Type) bool { return t.Kind == model.Int || t.Kind == model.Bool }

func (l *lowerer) exec(s *state, in *model.Instr) {
	args := l.getAll(s, in.Args)
	operand := func(i int) scalar { return l.number(s, args[i], in.Args[i].Type) }
	switch in.Op {
	case model.OpUnary:
		if isNumeric(in.Dst.Type) {
			s.complete(l.unary(in.Tok, operand(0), in.Dst.Type))
			return
		}
	case model.OpBinary:
		switch t := in.Args[0].Type; {
		case isNumeric(t) && isNumeric(in.Args[1].Type):
			if in.Args[1].Kind != model.Const && (in.Tok == token.QUO || in.Tok == token.REM || in.Tok == token.SHL || in.Tok == token.SHR) {
				l.mayPanic(s)
			}
			s.complete(l.binary(in.Tok, operand(0), operand(1), in.Dst.Type))
			return
		case t.Kind == model.Pointer, t.Kind == model.Interface && (in.Args[0].IsZero() || in.Args[1].IsZero()):
			s.complete(scalar{term: operators[in.Tok](operand(0).term, operand(1).term)})
			return
		case t.Kind == model.Chan || t.Kind == model.Signature:
			s.complete(l.arbitrary(in.Dst.Type))
			return
		}
	case model.OpConvert:
		if from, to := in.Args[0].Type, in.Dst.Type; from.Kind == model.Int && to.Kind == model.Int {
			s.complete(l.convert(operand(0), from, to))
			return
		}
	case model.OpCopy:
		l.cast(s, in)
		return
	case model.OpExtract:
		if t, ok := args[0].(tuple); ok {
			s.complete(t[in.Index])
			return
		}
	case model.OpBox:
		if in.Args[0].Type.Kind != model.Opaque { // a type parameter may be a nil interface
			s.complete(boxed{in.Args[0].Type, args[0]})
			return
		}
	case model.OpClosure:
		s.complete(closure{in.Callee, args})
		return
	case model.OpAlloc:
		l.counter++
		s.objects[objectBase+l.counter] = map[string]value{}
		s.complete(place{object: objectBase + l.counter})
		return
	case model.OpFieldAddr, model.OpIndexAddr:
		l.address(s, in)
		return
	case model.OpLoad:
		l.load(s, in)
		return
	case model.OpStore:
		l.store(s, in)
		return
	case model.OpSend, model.OpRecv, model.OpSelect:
		l.communicate(s, in)
		return
	default:
		if l.control(s, in, args) {
			return
		}
	}
	l.opaque(s, in)
}

// objectBase keeps new objects apart from those that canonical has numbered.
const objectBase = 1 << 30

// opaque runs an instruction that is not understood.
func (l *lowerer) opaque(s *state, in *model.Instr) {
	for v := range in.Operands() {
		l.escape(s, l.get(s, v), in)
	}
	l.mayPanic(s)
	s.complete(l.arbitraryResult(in))
}

func (l *lowerer) arbitraryResult(in *model.Instr) value {
	if in.Dst == nil || in.Op == model.OpDefer {
		return nil
	}
	return l.arbitrary(in.Dst.Type)
}

// control runs in if it moves control, and reports whether it does.
func (l *lowerer) control(s *state, in *model.Instr, args []value) bool {
	f := s.top()
	switch in.Op {
	case model.OpJump:
		l.jump(s, 0)
	case model.OpIf:
		cond := l.number(s, args[0], in.Args[0].Type).term
		if cond != smt.False {
			l.jump(s.fork(cond), 0)
		}
		if s.assume(smt.Not(cond)); cond != smt.True {
			l.jump(s, 1)
		}
	case model.OpCall, model.OpGo:
		s.frames = append(s.frames, frame{call: call{in, l.get(s, in.Fn), args}})
	case model.OpDefer:
		k := call{in, l.get(s, in.Fn), args}
		switch {
		case in.Stack != nil:
			giveUp(in.Pos, "%s defers a call from the body of a range over a function", in.Func())
		case l.matters(s, k):
			f.defers = append(f.defers, k)
		default:
			l.escapeAll(s, k)
		}
		s.complete(nil)
	case model.OpRunDefers:
		if !s.runDeferred() {
			s.complete(nil)
		}
	case model.OpReturn:
		switch {
		case len(s.frames) == 1:
			l.finish(s, in, args)
		case len(args) == 1:
			s.leave(args[0])
		default:
			s.leave(tuple(args))
		}
	case model.OpPanic:
		l.escape(s, args[0], in)
		s.panic()
	default:
		return false
	}
	return true
}

// runDeferred starts the last deferred call of the frame, if there is one.
func (s *state) runDeferred() bool {
	f := s.top()
	n := len(f.defers) - 1
	if n < 0 {
		return false
	}
	k := f.defers[n]
	f.defers = f.defers[:n:n]
	s.frames = append(s.frames, frame{call: k})
	return true
}

// leave returns from the top frame, which has a caller.
func (s *state) leave(result value) {
	s.frames = s.frames[:len(s.frames)-1]
	if at := s.top().at; at != nil && at.Op != model.OpRunDefers {
		s.complete(result)
	}
}

// panic starts to unwind the innermost function that is running.
func (s *state) panic() {
	if s.top().body == nil {
		s.frames = s.frames[:len(s.frames)-1]
	}
	s.top().at, s.top().phase = nil, 0
}

// catches reports whether anything would run after a panic.
func (s *state) catches() bool {
	for _, f := range s.frames {
		if len(f.defers) > 0 || f.body != nil && f.body.Recover != nil {
			return true
		}
	}
	return false
}

// mayPanic follows a panic at this point as well. One that runs nothing needs no
// path: it is a prefix of the others.
func (l *lowerer) mayPanic(s *state) {
	if s.catches() {
		t := s.fork(smt.True)
		t.panic()
		t.joined = true
	}
}

func (l *lowerer) unwind(s *state) {
	if s.runDeferred() {
		return
	}
	if block := s.top().body.Recover; block != nil {
		s.fork(smt.True).top().at = block.Instrs[0]
	}
	if s.frames = s.frames[:len(s.frames)-1]; len(s.frames) == 0 {
		l.stop(s)
	} else {
		s.panic()
	}
}
