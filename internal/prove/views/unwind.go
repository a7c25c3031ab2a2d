package views

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A frameHandle is the result of DeferStack: the index of a frame.
type frameHandle int

// postpone runs a defer statement. Of a call that cannot touch the instance it keeps
// only that it may panic or recover, and once is enough for that.
func (l *lowerer) postpone(s *state, k call) {
	owner := flow.Owner(k.in, len(s.frames)-1, func(stack *model.Value) int {
		handle, ok := l.get(s, stack).(frameHandle)
		if !ok {
			giveUp(k.in.Pos, "%s defers a call in a range over a function that the proof does not follow; move the defer out of the loop", k.in.Func())
		}
		return int(handle)
	})
	f := &s.frames[owner]
	if !l.matters(s, k) {
		l.escapeAll(s, k)
		k = call{in: k.in, aside: true}
	}
	if !k.aside || !slices.ContainsFunc(f.Deferred, func(d call) bool { return d.aside && d.in == k.in }) {
		f.Defer(k)
	}
	if len(f.Deferred) > maxDeferred {
		giveUp(k.in.Pos, "%s may defer more than %d calls; move the body of the loop to a function", k.in.Func(), maxDeferred)
	}
}

// maxDeferred ends a loop that defers a call in each round, and so never repeats a state.
const maxDeferred = 16

// unwind takes the next step of a frame that runs its deferred calls.
func (l *lowerer) unwind(s *state) {
	f := s.top()
	switch step, k := f.Next(); step {
	case flow.Call:
		s.frames = append(s.frames, frame{call: k})
	case flow.Proceed:
		s.complete(nil)
	case flow.Resume:
		if f.body.Recover == nil {
			giveUp(f.body.Func.Pos, "the proof cannot follow %s after it recovers; recover in a function that does not use the fields", f.body.Func)
		}
		f.at, f.phase = f.body.Recover.Instrs[0], 0
	case flow.Propagate:
		if mode := f.Mode; len(s.frames) > 1 {
			s.frames = s.frames[:len(s.frames)-1]
			s.raise(mode)
		} else {
			l.abandon(s)
		}
	}
}

// raise starts to unwind the innermost function that is running.
func (s *state) raise(mode flow.Mode) {
	if s.top().body == nil {
		s.frames = s.frames[:len(s.frames)-1]
	}
	f := s.top()
	f.at, f.phase = nil, 0
	f.Raise(mode)
}

// panicMode returns the mode of a panic whose value is not known.
func (l *lowerer) panicMode() flow.Mode {
	if l.unit.NilPanics {
		return flow.NilPanic
	}
	return flow.Panic
}

// catches reports whether a panic at this point would run anything, or owe a view.
func (l *lowerer) catches(s *state) bool {
	if c := l.ownContract(s); c != nil && c.caught {
		return true
	}
	return slices.ContainsFunc(s.frames, func(f frame) bool { return len(f.Deferred) > 0 || f.Mode != flow.Running })
}

// mayPanic follows a run-time error at this point as well.
func (l *lowerer) mayPanic(s *state) { l.mayRaise(s, smt.True, flow.Panic) }

// mayRaise forks a path that unwinds if cond holds. One that runs nothing needs no
// path: it is a prefix of the others.
func (l *lowerer) mayRaise(s *state, cond smt.Term, mode flow.Mode) {
	if !l.catches(s) {
		l.notePanic(s)
		return
	}
	t := s.fork(cond)
	t.raise(mode)
	t.joined = true
}

// mayAbort follows the ways in which a call with effect e can end without a return. Any
// can meet a run-time error. A Goexit runs the same calls as a panic, unless one recovers.
func (l *lowerer) mayAbort(s *state, cond smt.Term, e *effect.Effect) {
	l.mayRaise(s, cond, l.panicMode())
	if e.Can(model.Goexits) && l.defersRecovery(s) {
		l.mayRaise(s, cond, flow.Goexit)
	}
}

func (l *lowerer) defersRecovery(s *state) bool {
	return slices.ContainsFunc(s.frames, func(f frame) bool {
		return slices.ContainsFunc(f.Deferred, func(k call) bool { return l.effects.MayRecover(k.in) })
	})
}

// recoverable returns the frame whose panic a recover in frame top stops, or nil.
func (s *state) recoverable(top int) *frame {
	i, ok := flow.Recoverable(top, func(i int) (*model.Func, flow.Mode) {
		if f := s.frames[i]; f.body != nil {
			return f.body.Func, f.Mode
		}
		return nil, flow.Running
	})
	if !ok {
		return nil
	}
	return &s.frames[i]
}

// recover runs the built-in function. If it stops no panic of the operation it may
// still stop one of the caller, which can have deferred the operation.
func (l *lowerer) recover(s *state) {
	result := l.arbitraryResult(s.top().call.in)
	if f := s.recoverable(len(s.frames) - 2); f != nil && !f.Recover() {
		result = scalar{term: l.nonNil(s)}
	}
	s.leave(result)
}

// mayRecover forks a path on which the call at the top, which is not entered, stops a panic.
func (l *lowerer) mayRecover(s *state, f *model.Func) {
	top := len(s.frames) - 1
	if s.recoverable(top) != nil && (f == nil || l.effects.FuncMayRecover(f)) {
		s.fork(smt.True).recoverable(top).Recover()
	}
}

// notePanic learns that the operation can end without a return.
func (l *lowerer) notePanic(s *state) {
	if c := l.ownContract(s); c != nil && !c.panics {
		c.panics = true
		l.stale = l.stale || l.calm[c]
	}
}

// abandon ends an operation that a panic leaves. If a caller goes on from there, it
// must still hold what the contract both takes and gives.
func (l *lowerer) abandon(s *state) {
	l.notePanic(s)
	c := l.ownContract(s)
	if c == nil || !c.caught {
		l.stop(s)
		return
	}
	s.frames, s.results = nil, nil
	l.cut(s, "panic", nil, func(n *node, s *state) {
		n.in, n.cause = l.kept(s, c, l.args), first(c.ensures)
	})
}

// kept returns the atoms that are in both the precondition and the postcondition of a call.
func (l *lowerer) kept(s *state, c *contract, args []smt.Term) view {
	before := l.before(c, args)
	return before.without(before.without(l.after(c, args, l.identities(s, l.results(c)))))
}
