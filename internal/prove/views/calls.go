package views

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// Bounds on the inlining of functions that merely compute.
const (
	maxPureSize  = 80 // instructions
	maxPureDepth = 12 // frames
)

// target returns the function that k runs, or nil, with its parameters and then
// its captured variables.
func (k call) target() (*model.Func, []value) {
	if c, ok := k.fn.(closure); ok {
		return c.fn, slices.Concat(k.args, c.bindings)
	}
	f := k.in.Callee
	if k.in.Fn != nil {
		return nil, k.args
	}
	if f.Is(model.Abstract) {
		b, ok := k.args[0].(boxed)
		if !ok {
			return nil, k.args
		}
		return b.typ.Methods()[f.Ident], append([]value{b.inner}, k.args[1:]...)
	}
	return f, k.args
}

// matters reports whether a call could affect the proof.
func (l *lowerer) matters(s *state, k call) bool {
	f, args := k.target()
	return l.touches[f] || l.contracts[f] != nil || slices.ContainsFunc(args, func(v value) bool { return l.concerns(s, v) })
}

// concerns reports whether v leads to the instance, or to memory that is followed.
func (l *lowerer) concerns(s *state, v value) bool {
	switch v := s.resolve(v).(type) {
	case part:
		return true
	case place:
		return l.isPrivate(s, v)
	case closure:
		if l.touches[v.fn] {
			return true
		}
	}
	return slices.ContainsFunc(inside(v), func(v value) bool { return l.concerns(s, v) })
}

func (l *lowerer) escapeAll(s *state, k call) {
	l.escape(s, k.fn, k.in)
	for _, v := range k.args {
		l.escape(s, v, k.in)
	}
}

// makeCall makes the call at the top of the stack.
func (l *lowerer) makeCall(s *state) {
	k := s.top().call
	f, args := k.target()
	spawns := k.in.Op == model.OpGo
	switch {
	case f == nil:
	case l.hasContract(s, f, args):
		l.applyContract(s, l.contracts[f])
		return
	case spawns:
	case f.Prim != model.NoPrim && l.primitive(s, f, args):
		return
	case f.Prim == model.NoPrim && l.follows(s, k, f, args):
		s.frames = s.frames[:len(s.frames)-1]
		l.enter(s, f.Body(), args)
		return
	}
	l.escapeAll(s, k)
	if s.building != nil && s.building.object == 0 {
		s.building = nil // the callee can name a package variable
	}
	if f != nil && !spawns && (f.Has(model.NoReturn) || f.Prim == model.Raise || f.Prim == model.Goexit) {
		s.panic()
		return
	}
	l.mayPanic(s)
	s.leave(l.arbitraryResult(k.in))
}

// hasContract reports whether a call is of a method of the instance whose
// contract stands in for its body.
func (l *lowerer) hasContract(s *state, f *model.Func, args []value) bool {
	c, own := l.contracts[f], l.contracts[l.op]
	if c == nil || !isInstance(l.decide(s, args[0], nil)) {
		return false
	}
	// The methods of a mutex may use each other without keeping its discipline.
	return !c.implied() || own == nil || !own.implied() || s.runs(f) || l.trusts(f) || s.top().call.in.Op == model.OpGo
}

func (s *state) runs(f *model.Func) bool {
	return slices.ContainsFunc(s.frames, func(fr frame) bool { return fr.body != nil && fr.body.Func == f })
}

// follows reports whether to inline a call. Whatever is not inlined is an entry
// with a proof of its own, or else cannot reach the cells unless they escape.
func (l *lowerer) follows(s *state, k call, f *model.Func, args []value) bool {
	body := f.Body()
	switch {
	case body == nil || l.trusts(f):
		return false
	case s.runs(f):
		if l.isHelper(f) {
			giveUp(k.in.Pos, "%s is recursive and has no contract", f)
		}
		return false
	case l.contracts[f] != nil:
		return isInstance(s.resolve(args[0]))
	case l.isHelper(f) || slices.ContainsFunc(args, func(v value) bool { return l.concerns(s, v) }):
		return true
	}
	return len(s.frames) < maxPureDepth && !l.touches[f] && isPure(body)
}

// isPure reports whether a body is a small one that computes scalars or makes an iterator.
func isPure(body *model.Body) bool {
	size := 0
	for _, b := range body.Blocks {
		size += len(b.Instrs)
	}
	return size <= maxPureSize && len(body.Loops) == 0 && slices.ContainsFunc(body.Results, func(r model.Field) bool {
		return r.Type.Kind == model.Signature || isNumeric(r.Type) && !body.Func.Has(model.Loops|model.Synchronises)
	})
}

// enter pushes a frame for a body.
func (l *lowerer) enter(s *state, body *model.Body, args []value) {
	f := frame{body: body, at: body.Blocks[0].Instrs[0], slots: map[int]value{}}
	for i, v := range args {
		f.slots[i] = v
	}
	if parent := body.Func.Parent; parent != nil {
		f.annotated = slices.ContainsFunc(s.frames, func(g frame) bool { return g.annotated && g.body.Func == parent })
	} else {
		f.annotated = l.isPointer(body.Func.Recv) && isInstance(s.resolve(args[0]))
	}
	l.entered[body.Func] = l.entered[body.Func] || f.annotated
	s.frames = append(s.frames, f)
}

// applyContract ends the path at a call. The goroutine gives up the precondition,
// keeps the rest of its view, and goes on with the postcondition.
func (l *lowerer) applyContract(s *state, c *contract) {
	k := s.top().call
	l.escapeAll(s, k)
	l.cut(s, "call", k.in, func(n *node, s *state) {
		_, args := s.top().call.target()
		terms := l.identities(s, args)
		n.in, n.cause, n.framed = l.before(c, terms), first(c.requires), true
		if k.in.Op == model.OpGo {
			s.leave(nil)
			return
		}
		results := l.arbitrary(&model.Type{Kind: model.Tuple, Fields: c.fn.Body().Results}).(tuple)
		returns := smt.True
		if s.catches() && canPanic(c.fn) {
			returns = smt.BoolVar(l.freshName())
		}
		for _, it := range l.after(c, terms, l.identities(s, results)) {
			n.out = n.out.with(item{it.atom, it.args, smt.And(returns, it.cond)})
		}
		if returns != smt.True {
			s.fork(smt.Not(returns)).panic()
			s.assume(returns)
		}
		if len(results) == 1 {
			s.leave(results[0])
		} else {
			s.leave(results)
		}
	})
}

// canPanic reports whether f panics on purpose, or runs code that it is given.
func canPanic(f *model.Func) bool {
	for in := range f.Body().Instrs() {
		if in.Op == model.OpPanic {
			return true
		}
	}
	return f.Has(model.CallsBack)
}

// primitive runs a library function by its meaning, and reports whether it could.
func (l *lowerer) primitive(s *state, f *model.Func, args []value) bool {
	in := s.top().call.in
	switch prim := f.Prim; {
	case prim.IsAtomic():
		return l.atomic(s, prim, args)
	case prim.IsLockOp():
		return l.lockOp(s, prim, args[0])
	case prim == model.NewCond, prim == model.CondWait, prim == model.CondSignal, prim == model.CondBroadcast:
		return l.condOp(s, prim, args[0])
	case prim == model.NilCheck:
		s.leave(args[0])
	case prim == model.Exit:
		l.stop(s)
	case prim == model.NewError:
		s.leave(scalar{term: l.nonNil(s)})
	case prim == model.Gosched, prim == model.Sleep, prim == model.Len, prim == model.Cap, prim == model.Recover:
		s.leave(l.arbitraryResult(in))
	case (prim == model.Min || prim == model.Max) && in.Dst != nil && in.Dst.Type.Kind == model.Int:
		pick, t := smt.Min, in.Dst.Type
		if prim == model.Max {
			pick = smt.Max
		}
		r := l.number(s, args[0], t).exact()
		for _, v := range args[1:] {
			r = pick(r, l.number(s, v, t).exact())
		}
		s.leave(typed(r, t))
	default:
		return false
	}
	return true
}

// atomic runs an atomic operation on a cell.
func (l *lowerer) atomic(s *state, prim model.Prim, args []value) bool {
	in := s.top().call.in
	i := l.cellAt(s.resolve(args[0]))
	if i < 0 {
		return false
	}
	t := l.cells[i].typ
	old, ok := l.read(s, i, in)
	if !ok {
		return true
	}
	var x scalar
	if prim != model.AtomicLoad {
		last := args[len(args)-1]
		x = l.number(s, last, t)
		l.escape(s, last, in)
	}
	result := old
	switch prim {
	case model.AtomicStore, model.AtomicSwap:
		l.write(s, i, x)
	case model.AtomicCAS:
		equal := smt.Eq(old.term, l.number(s, args[1], t).exact())
		s.fork(smt.Not(equal)).leave(scalar{term: smt.False})
		s.assume(equal)
		l.write(s, i, x)
		result = scalar{term: smt.True}
	case model.AtomicAdd:
		result = typed(l.binary(token.ADD, old, x, t).(scalar).exact(), t)
		l.write(s, i, result)
	case model.AtomicAnd:
		l.write(s, i, l.binary(token.AND, old, x, t).(scalar))
	case model.AtomicOr:
		l.write(s, i, l.binary(token.OR, old, x, t).(scalar))
	}
	s.leave(result)
	return true
}
