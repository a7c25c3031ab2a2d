package views

import (
	"go/token"
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/flow"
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
		return l.constant(v.Type, v.Int)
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

// constant returns n as a value of type t. A nil can go wherever a node can.
func (l *lowerer) constant(t *model.Type, n int64) value {
	if n == 0 && (l.mayLink(t) || l.isChannelNode(t)) {
		return scalar{term: smt.Int(0), node: true}
	}
	return constant(t, n)
}

func constant(t *model.Type, n int64) value {
	switch {
	case t.Kind == model.Bool:
		return scalar{term: smt.Bool(n != 0)}
	case t.Kind == model.Int && t.Unsigned:
		x := typed(smt.Big(new(big.Int).SetUint64(uint64(n))), t)
		x.counts = isSmall(x.term, t) == smt.True
		return x
	case t.Kind == model.Int, t.Kind == model.Pointer, t.Kind == model.Interface:
		return scalar{term: smt.Int(n)}
	}
	return nil
}

// identity returns a term for v if it is a scalar or a reference, else the zero Term.
func (l *lowerer) identity(s *state, v value) smt.Term {
	if x, ok := nodeIn(v); ok {
		return x.term
	}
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
		if i, ok := l.byPath[v.path]; !ok || !l.cells[i].refers() {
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

// exec runs an instruction. One that is not listed here stops the proof.
func (l *lowerer) exec(s *state, in *model.Instr) {
	args := l.getAll(s, in.Args)
	if l.execOnNode(s, in, args) {
		return
	}
	switch in.Op {
	case model.OpUnary, model.OpBinary, model.OpConvert:
		l.compute(s, in, args)
	case model.OpExtract, model.OpField, model.OpIndex, model.OpSlice:
		l.project(s, in, args)
	case model.OpBox, model.OpTypeAssert:
		l.changeInterface(s, in, args[0])
	case model.OpCopy:
		l.cast(s, in)
	case model.OpClosure:
		s.complete(closure{in.Callee, args})
	case model.OpAlloc:
		s.complete(l.allocate(s, in.Type))
	case model.OpFieldAddr, model.OpIndexAddr:
		l.address(s, in)
	case model.OpLoad:
		l.load(s, in)
	case model.OpStore:
		l.store(s, in)
	case model.OpSend, model.OpRecv, model.OpSelect:
		l.communicate(s, in)
	case model.OpMakeMap, model.OpRange, model.OpNext:
		l.havoc(s, in)
	case model.OpMakeSlice, model.OpMakeChan, model.OpLookup, model.OpMapUpdate, model.OpUnknown:
		l.opaque(s, in)
	default:
		l.control(s, in, args)
	}
}

// compute runs an operator or a conversion.
func (l *lowerer) compute(s *state, in *model.Instr, args []value) {
	operand := func(i int) scalar { return l.number(s, args[i], in.Args[i].Type) }
	switch t, binary := in.Args[0].Type, in.Op == model.OpBinary; {
	case in.Op == model.OpUnary && isNumeric(t):
		s.complete(l.unary(in.Tok, operand(0), in.Dst.Type))
	case in.Op == model.OpConvert && t.Kind == model.Int && in.Dst.Type.Kind == model.Int:
		s.complete(l.convert(operand(0), t, in.Dst.Type))
	case binary && isNumeric(t) && isNumeric(in.Args[1].Type):
		if in.Args[1].Kind != model.Const && slices.Contains([]token.Token{token.QUO, token.REM, token.SHL, token.SHR}, in.Tok) {
			l.mayPanic(s)
		}
		s.complete(l.binary(in.Tok, operand(0), operand(1), in.Dst.Type))
	case binary && (t.Kind == model.Pointer || t.Kind == model.Interface && (in.Args[0].IsZero() || in.Args[1].IsZero())):
		s.complete(scalar{term: operators[in.Tok](operand(0).term, operand(1).term)})
	case binary && t.Kind == model.Chan:
		s.complete(l.compareChannels(in, args))
	case binary && t.Kind == model.Signature:
		s.complete(l.arbitrary(in.Dst.Type))
	case t.Kind == model.Float || t.Kind == model.String:
		l.havoc(s, in)
	default:
		l.opaque(s, in)
	}
}

// project runs an instruction that takes a part of a value.
func (l *lowerer) project(s *state, in *model.Instr, args []value) {
	parts, isKnown := args[0].(tuple)
	index := in.Index
	if in.Op == model.OpIndex {
		index, isKnown = int(in.Args[1].Int), isKnown && in.Args[1].Kind == model.Const
	}
	switch {
	case in.Op == model.OpSlice && in.Args[1] == nil && in.Args[2] == nil && in.Args[3] == nil && l.holdsInstance(s, args[0]):
		s.complete(args[0]) // the address of an array serves as a slice of it
	case isKnown:
		s.complete(parts[index])
	case in.Op == model.OpExtract || in.Op == model.OpField:
		l.havoc(s, in)
	default:
		l.opaque(s, in)
	}
}

// changeInterface puts v into an interface, or takes it out.
func (l *lowerer) changeInterface(s *state, in *model.Instr, v value) {
	b, isKnown := v.(boxed)
	isKnown = isKnown && in.Op == model.OpTypeAssert && !in.Type.Parameter
	x, _ := v.(scalar)
	isNil := in.Op == model.OpTypeAssert && x.term == smt.Int(0)
	switch {
	case isNil && in.CommaOk:
		s.complete(tuple{l.constant(in.Type, 0), scalar{term: smt.False}})
	case isNil:
		s.raise(flow.Panic)
	case in.Op == model.OpBox && in.Args[0].Type.Kind != model.Opaque: // a type parameter may be a nil interface
		s.complete(boxed{in.Args[0].Type, v})
	case isKnown && in.Type.Kind == model.Interface && !in.CommaOk:
		l.mayPanic(s)
		s.complete(v)
	case isKnown && in.Type.Name == b.typ.Name && !in.CommaOk:
		if b.typ.Generic {
			l.mayPanic(s)
		}
		s.complete(b.inner)
	case isKnown && in.Type.Name == b.typ.Name && !b.typ.Generic:
		s.complete(tuple{b.inner, scalar{term: smt.True}})
	default:
		l.opaque(s, in)
	}
}

// objectBase keeps new objects apart from those that canonical has numbered.
const objectBase = 1 << 30

// allocate returns the address of a new private object.
func (l *lowerer) allocate(s *state, t *model.Type) place {
	l.counter++
	p := place{object: objectBase + l.counter}
	s.objects[p.object] = map[string]value{}
	if l.isNode(t) {
		p.root = nodeRoot
	}
	return p
}

// havoc runs an instruction whose result the proof does not need: it is arbitrary, and
// may lead to any of the operands.
func (l *lowerer) havoc(s *state, in *model.Instr) {
	l.escapeOperands(s, in)
	s.complete(l.arbitraryResult(in))
}

// opaque is havoc for an instruction that may also panic.
func (l *lowerer) opaque(s *state, in *model.Instr) {
	l.escapeOperands(s, in)
	l.mayPanic(s)
	s.complete(l.arbitraryResult(in))
}

func (l *lowerer) escapeOperands(s *state, in *model.Instr) {
	for v := range in.Operands() {
		l.escape(s, l.get(s, v), in)
	}
}

func (l *lowerer) arbitraryResult(in *model.Instr) value {
	if in.Dst == nil || in.Op == model.OpDefer {
		return nil
	}
	return mapScalars(l.arbitrary(in.Dst.Type), func(x scalar) scalar {
		l.origins[x.term] = in
		return x
	})
}

// control runs the instructions that move control.
func (l *lowerer) control(s *state, in *model.Instr, args []value) {
	switch in.Op {
	case model.OpJump:
		l.jump(s, 0)
	case model.OpIf:
		cond := l.number(s, args[0], in.Args[0].Type).term
		if cond != smt.False {
			l.jump(s.fork(cond), 0)
		}
		if s.assume(smt.Not(cond)); cond != smt.True {
			l.jumpElse(s)
		}
	case model.OpCall:
		s.frames = append(s.frames, frame{call: l.callAt(s, in)})
	case model.OpGo:
		l.selectMethod(s, in, args)
		s.frames = append(s.frames, frame{call: l.callAt(s, in)})
	case model.OpDefer:
		l.selectMethod(s, in, args)
		l.postpone(s, l.callAt(s, in))
		s.complete(nil)
	case model.OpRunDefers:
		l.unwind(s)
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
		s.raise(l.panicMode())
	default:
		giveUp(in.Pos, "%s has an instruction that the proof does not understand; move it to a function that does not use the fields", in.Func())
	}
}

// selectMethod follows the panic of a go or defer statement that names a method of a nil
// interface. It comes at the statement, and not where the call would run.
func (l *lowerer) selectMethod(s *state, in *model.Instr, args []value) {
	if in.Fn == nil && in.IsDynamic() {
		if _, isSet := args[0].(boxed); !isSet {
			l.mayPanic(s)
		}
	}
}

// leave returns from the top frame, which has a caller.
func (s *state) leave(result value) {
	s.frames = s.frames[:len(s.frames)-1]
	if at := s.top().at; at != nil && at.Op != model.OpRunDefers {
		s.complete(result)
	}
}
