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

// callAt evaluates the operands of a call. If it may need a view of some instance, it is
// settled first which of them are the one that the proof is about.
func (l *lowerer) callAt(s *state, in *model.Instr) call {
	f := in.Callee
	usesViews := l.contracts[f] != nil || l.demands(f) || l.hasMarks(f)
	for _, v := range in.Args {
		if f != nil && usesViews && l.isPointer(v.Type) && (l.task.own || l.contracts[f] == nil) {
			l.decide(s, l.get(s, v), v)
		}
	}
	return call{in: in, fn: l.get(s, in.Fn), args: l.getAll(s, in.Args)}
}

// target returns the function that k runs, or nil, with its parameters and then
// its captured variables.
func (k call) target() (*model.Func, []value) {
	if c, ok := k.fn.(closure); ok {
		return c.fn, slices.Concat(k.args, c.bindings)
	}
	f := k.in.Callee
	if k.aside && !k.in.IsDynamic() {
		return f, nil
	}
	if k.in.Fn != nil || k.aside {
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
	callees := []*model.Func{f}
	if f == nil {
		callees = l.calleesOf(k.in)
	}
	return l.concerns(s, tuple(args)) || slices.ContainsFunc(callees, func(f *model.Func) bool {
		return l.touches[f] || l.contracts[f] != nil || l.task.own && l.demands(f)
	})
}

// concerns reports whether v leads to some instance, or to memory that is followed.
func (l *lowerer) concerns(s *state, v value) bool {
	switch v := s.resolve(v).(type) {
	case part, stranger, inNode:
		return true
	case scalar:
		return v.node
	case place:
		return l.isPrivate(s, v)
	case closure:
		if l.touches[v.fn] || l.task.own && l.demands(v.fn) {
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
	switch spawns := k.in.Op == model.OpGo; {
	case l.callOnNode(s, k):
		return
	case k.aside:
	case f == nil:
		if l.resolveTarget(s, k) {
			return
		}
	case l.hasContract(s, f, args):
		l.applyContract(s, l.contracts[f])
		return
	case l.delegate(s, k, f, args):
		return
	case spawns:
	case f.Prim != model.NoPrim && l.primitive(s, f, args):
		return
	case f.Prim == model.NoPrim && l.follows(s, k, f, args):
		l.inline(s, f, args)
		return
	}
	l.stepOver(s, k, f)
}

// inline replaces the call at the top of the stack by a frame of f. The views written in
// a method are about its receiver, so it must be settled whether that is the instance.
func (l *lowerer) inline(s *state, f *model.Func, args []value) {
	enter := func(s *state, args []value) {
		s.frames = s.frames[:len(s.frames)-1]
		l.enter(s, f.Body(), args)
	}
	switch {
	case !l.hasMarks(f):
	case f.Parent != nil && !s.runs(f.Parent):
		giveUp(f.Pos, "%s has written views, and runs after %s has returned; make it a method with a contract", f, f.Parent)
	case f.Parent == nil && l.isPointer(f.Recv):
		switch args[0].(type) {
		case part, stranger, place:
			l.decide(s, args[0], nil)
		default:
			t := s.fork(smt.True)
			t.hasInstance = true
			enter(t, slices.Concat([]value{part{}}, args[1:]))
			args = slices.Concat([]value{stranger{}}, args[1:])
		}
	}
	enter(s, args)
}

// resolveTarget forks a dynamic call that matters into the calls that it may be, and
// reports whether those are known.
func (l *lowerer) resolveTarget(s *state, k call) bool {
	callees := l.calleesOf(k.in)
	if callees == nil || !k.in.IsDynamic() || !l.matters(s, k) {
		return false
	}
	if k.in.Fn == nil {
		l.escape(s, k.args[0], k.in)
		k.args = slices.Concat([]value{nil}, k.args[1:])
	}
	l.mayPanic(s)
	for _, f := range callees {
		s.fork(smt.True).top().call = call{in: k.in, fn: closure{fn: f}, args: k.args}
	}
	s.done = true
	return true
}

// stepOver covers a call that is not entered; f is nil if its target is not known. It cannot
// write a cell that has not escaped, other than through a task with a proof of its own.
func (l *lowerer) stepOver(s *state, k call, f *model.Func) {
	e := l.effects.Call(k.in)
	if f != nil && k.in.IsDynamic() {
		e = l.effects.CallOf(k.in, f)
	}
	if f == nil || f.Body() == nil || f.Prim != model.NoPrim {
		l.followCallbacks(k.in, e)
	}
	l.mayRecover(s, f)
	l.escapeAll(s, k)
	if s.building != nil && s.building.object == 0 {
		s.building = nil // the callee can name a package variable
	}
	if k.in.Op == model.OpGo {
		s.leave(nil)
		return
	}
	if f == nil || f.Prim != model.Exit {
		l.mayAbort(s, smt.True, e)
	}
	if e.Returns() {
		s.leave(l.arbitraryResult(k.in))
	} else {
		l.stop(s)
	}
}

// hasContract reports whether a call is of a method of the instance whose
// contract stands in for its body.
func (l *lowerer) hasContract(s *state, f *model.Func, args []value) bool {
	c, own, in := l.contracts[f], l.contracts[l.task.fn], s.top().call.in
	if c == nil {
		return false
	}
	switch args[0].(type) {
	case part, stranger, place:
	default:
		if l.task.own && c.demands() {
			giveUp(in.Pos, "%s calls %s on a %s that the proof does not follow; call it on the receiver or on a parameter", in.Func(), f, l.named.Ident)
		}
	}
	if !isInstance(l.decide(s, args[0], nil)) {
		return false
	}
	// The methods of a mutex may use each other without keeping its discipline.
	return !c.implied() || own == nil || !own.implied() || s.runs(f) || l.trusts(f) || in.Op == model.OpGo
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
			giveUp(k.in.Pos, "%s is recursive and has no contract; give it requires and ensures, or make it a loop", f)
		}
		if l.task.own && l.demands(f) {
			l.addTask(task{fn: f, own: true})
		}
		return false
	case l.contracts[f] != nil:
		return isInstance(s.resolve(args[0]))
	case l.isHelper(f) || l.task.own && l.demands(f) || l.concerns(s, tuple(args)):
		return true
	case slices.ContainsFunc(body.Results, func(r model.Field) bool { return l.leadsToNode(r.Type) }):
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
	l.mayRecover(s, c.fn)
	_, args := k.target()
	for i, v := range args {
		if c.takesNode(i) {
			l.passNode(s, l.unwrapToken(v, c.fn.Body().Params[i].Type), k.in)
		}
	}
	l.escape(s, tuple(args), k.in)
	l.cut(s, "call", k.in, func(n *node, s *state) {
		_, args := s.top().call.target()
		terms := l.identities(s, args)
		for i, t := range terms {
			if c.takesNode(i) && t.IsZero() { // passNode has noted that this stops the proof
				terms[i] = l.anyNode(l.freshName()).term
			}
		}
		n.in, n.cause, n.framed = l.before(c, terms), first(c.requires), true
		if k.in.Op == model.OpGo {
			s.leave(nil)
			return
		}
		results, kept := l.results(c), l.kept(s, c, terms)
		returns := l.mayAbortIn(s, c, len(kept) > 0)
		n.out = kept
		for _, it := range l.after(c, terms, l.identities(s, results)).without(kept) {
			n.out = n.out.with(item{it.atom, it.args, smt.And(returns, it.cond)})
		}
		if s.assume(returns); len(results) == 1 {
			s.leave(results[0])
		} else {
			s.leave(results)
		}
	})
}

// results returns arbitrary results for a call.
func (l *lowerer) results(c *contract) tuple {
	fields := c.fn.Body().Results
	results := l.arbitrary(&model.Type{Kind: model.Tuple, Fields: fields}).(tuple)
	for i, f := range fields {
		if c.returnsNode(i) {
			results[i] = l.wrapToken(l.anyNode(l.freshName()), f.Type)
		}
	}
	return results
}

// mayAbortIn follows a panic in a call with a contract, if that can have one, and returns
// the condition that it has none. keeps says that the caller then still holds something.
func (l *lowerer) mayAbortIn(s *state, c *contract, keeps bool) (returns smt.Term) {
	e := l.effects.Func(c.fn)
	switch panics := c.panics || l.trusts(c.fn) && e.Can(model.Panics|model.Goexits); {
	case !panics:
		l.calm[c] = l.calm[c] || l.catches(s) || l.ownContract(s) != nil
		return smt.True
	case !l.catches(s):
		l.notePanic(s)
		return smt.True
	case keeps && !c.caught:
		c.caught, l.stale = true, true
	}
	returns = smt.BoolVar(l.freshName())
	l.mayAbort(s, smt.Not(returns), e)
	return returns
}

// primitive runs a library function by its meaning, and reports whether it could.
// Any other is a call that is not entered.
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
		if _, isPart := s.resolve(args[0]).(part); !isPart {
			l.mayPanic(s)
		}
		s.leave(args[0])
	case prim == model.Recover:
		l.recover(s)
	case prim == model.DeferStack:
		s.leave(frameHandle(len(s.frames) - 2))
	case prim == model.NewError:
		s.leave(scalar{term: l.nonNil(s)})
	case prim == model.Gosched, prim == model.Sleep, prim == model.Len, prim == model.Cap, prim == model.Bits:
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
	if l.cells[i].isValue {
		return l.useValue(s, prim, i, args)
	}
	if old, ok := l.read(s, i, in); ok {
		l.modify(s, prim, l.cells[i].typ, old, args, func(v value) { l.write(s, i, l.stored(s, l.cells[i], v, in)) })
	}
	return true
}

// modify finishes an atomic operation on a variable of type t, which it has read as old.
func (l *lowerer) modify(s *state, prim model.Prim, t *model.Type, old scalar, args []value, write func(value)) {
	last, result := args[len(args)-1], old
	switch prim {
	case model.AtomicStore, model.AtomicSwap:
		write(last)
	case model.AtomicCAS:
		equal := smt.Eq(old.exact(), l.number(s, args[1], t).exact())
		s.fork(smt.Not(equal)).leave(scalar{term: smt.False})
		s.assume(equal)
		write(last)
		result = scalar{term: smt.True}
	case model.AtomicAdd:
		result = l.binary(token.ADD, old, l.number(s, last, t), t).(scalar).settled()
		write(result)
	case model.AtomicAnd:
		write(l.binary(token.AND, old, l.number(s, last, t), t))
	case model.AtomicOr:
		write(l.binary(token.OR, old, l.number(s, last, t), t))
	case model.AtomicLoad:
	default:
		in := s.top().call.in
		giveUp(in.Pos, "%s has an atomic operation that the proof does not understand; use a load, store, swap, add or compare-and-swap", in.Func())
	}
	s.leave(result)
}
