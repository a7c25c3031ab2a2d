package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// This file holds the part of the walker that runs calls.

// call runs a call, or a deferred call whose time has come, and appends to after the
// states in which it returns.
func (w *walker) call(in *model.Instr, s state, after []state) []state {
	if op := w.scope.a.lockOp(in); op != model.NoPrim {
		return w.operate(op, in, s, after)
	}
	if w.settled {
		w.waits.callbacks(in, &s)
	}
	if effect.GivesUp(in) {
		if in.Prim() == model.Raise {
			w.mayPanic(in, s)
		}
		w.aborts = true
		return after
	}
	switch in.Prim() {
	case model.NoPrim:
		return w.callFunc(in, s, after)
	case model.AtomicStore:
		w.eval.storeAtomic(in, &s)
	case model.OnceDo:
		if !w.once(in, s) {
			return after
		}
	case model.WaitGroupWait, model.CondWait, model.CondSignal, model.CondBroadcast:
		w.communicate(in, &s)
	case model.Close:
		if w.settled {
			w.waits.edges.noteHeld(in, &s)
		}
	}
	return append(after, s)
}

// operate runs a lock operation.
func (w *walker) operate(op model.Prim, in *model.Instr, s state, after []state) []state {
	l := w.scope.operand(op, in)
	if len(in.Args) > 1 && in.IsCall() {
		// A lock that is told who calls it.
		l.Ref = l.Ref.Index(w.scope.term(in.Args[1]))
	}
	h := hold{Lock: l, At: in.Pos, In: w.fn.Short}
	switch op {
	case model.Lock, model.RLock:
		if !w.acquire(in, &s, h) {
			return after
		}
	case model.TryLock, model.TryRLock:
		if in.Dst == nil || len(in.Dst.Uses()) == 0 || s.holds(l) {
			w.ledger.doubt(l)
			break
		}
		failed := s
		failed.assume(w.scope.term(in.Dst), false)
		s.assume(w.scope.term(in.Dst), true)
		w.ledger.take(in, &s, h)
		return append(after, s, failed)
	default:
		w.release(in, &s, l)
	}
	return append(after, s)
}

// acquire waits for the lock of h and takes it. It reports whether the goroutine can get it.
func (w *walker) acquire(in *model.Instr, s *state, h hold) bool {
	if w.settled {
		w.waits.await(in, s, w.scope.waitFor(h.Lock, in))
	}
	if !w.ledger.canTake(in, s, h.Lock) {
		return false
	}
	w.ledger.take(in, s, h)
	return true
}

func (w *walker) release(in *model.Instr, s *state, l Lock) {
	if bug := w.ledger.release(in, s, l); bug != nil && w.settled {
		w.bugs.add(l, *bug)
	}
}

// mayRelease notes that a callee may release l, which is the caller's if it is not held.
func (w *walker) mayRelease(s *state, l Lock) {
	if !w.ledger.mayRelease(s, l) && w.settled {
		w.ledger.mayGive(l)
	}
}

// once runs a call of Once.Do, and reports whether it can return.
func (w *walker) once(in *model.Instr, s state) bool {
	fn := in.Args[1]
	if b, ok := w.scope.bindValue(fn, nil); ok && b.fn.Has(model.NoReturn) && !b.fn.Has(model.Loops) {
		return true // it asserts that the Once is done
	}
	l := w.scope.lockAt(in.Args[0], in.Text)
	l.Once = true
	if !w.acquire(in, &s, hold{Lock: l, At: in.Pos, In: w.fn.Short}) {
		return false
	}
	if w.settled {
		w.waits.fill(in, &s, wait{Hole: &hole{Subject: w.scope.term(fn)}}, fn, 0)
	}
	return true
}

// callFunc runs a call of anything but a primitive.
func (w *walker) callFunc(in *model.Instr, s state, after []state) []state {
	if len(s.held) > 0 && callsPanic(in) {
		w.mayPanic(in, s)
	}
	if !in.IsDynamic() && w.callees.summary(in.Callee) == nothing && !in.Callee.Has(model.NoReturn) {
		w.eval.clobber(&s, in.Args...)
		w.eval.clobber(&s, in.Fn)
		return append(after, s)
	}
	b, ok := w.scope.bindCall(in)
	if !ok {
		w.callUnknown(in, &s)
		return append(after, s)
	}
	sum := w.callees.summary(b.fn)
	if w.settled {
		w.waits.edges.noteCall(b.fn, &s)
		w.waits.waitsOf(in, &s, b, wait{}, 0)
		w.panics.checkCallee(in, s, b, sum)
	}
	if !b.fn.Has(model.NoReturn) {
		return w.returnFrom(in, s, b, sum, after)
	}
	if w.settled && loopsWithoutLocks(b.fn) {
		for _, h := range s.held {
			w.bugs.add(h.Lock, heldForever(h, in.Pos))
		}
	}
	w.aborts = true
	return after
}

// callUnknown runs a call whose target the function does not show.
func (w *walker) callUnknown(in *model.Instr, s *state) {
	h := w.scope.holeAt(in)
	if in.Fn != nil {
		if w.ledger.undo(in, s, h.Subject) {
			return
		}
		s.forgetReleases()
		w.mayPanic(in, *s)
	}
	for _, arg := range in.Args {
		if kind := arg.Type.Deref().Kind; kind == model.Mutex || kind == model.RWMutex {
			w.ledger.doubt(w.scope.lockAt(arg, "")) // it is passed on to be locked or unlocked
		}
	}
	if len(s.held) > 0 && w.fn.Is(model.Local) {
		w.releaseByTargets(s, w.scope.a.targets(h))
	}
	if w.settled && w.fn.Is(model.Local) && !w.scope.a.FactsOnly && w.panics.isRecovered(s) {
		for _, f := range w.scope.a.targets(h) {
			w.panics.checkCallee(in, *s, binding{fn: f}, w.callees.summary(f))
		}
	}
	if w.settled {
		w.waits.fill(in, s, wait{Hole: h, Trace: []model.Step{{Pos: in.Pos, Text: "makes a call"}}}, nil, 0)
	}
}

// releaseByTargets notes the locks that the likely targets of a call may release.
func (w *walker) releaseByTargets(s *state, targets []*model.Func) {
	if len(targets) > maxTargets {
		return
	}
	for _, f := range targets {
		for _, l := range w.callees.summary(f).released() {
			w.mayRelease(s, l.anonymous())
		}
	}
}

// returnFrom appends to after the states in which a callee with the summary sum returns.
func (w *walker) returnFrom(in *model.Instr, s state, b binding, sum *summary, after []state) []state {
	w.loseTrack(&s, b, sum.MayRelease, sum.MayTake)
	if len(sum.Exits) == 0 {
		if _, feasible := w.eval.translate(&s, b, sum.Returns); !feasible {
			w.aborts = true
			return after
		}
		w.eval.clobber(&s, b.values...)
		return append(after, s)
	}
	if rule := whyNotFollowed(in, &s, b, sum); rule != nil {
		if w.settled {
			w.scope.a.log.Note(rule, in.Pos, "whatever follows from the locks that %s leaves", b.fn.Short)
		}
		w.loseTrack(&s, b, sum.released(), sum.taken())
		return append(after, s)
	}
	for _, e := range sum.Exits {
		if next := s; w.takeExit(in, &next, b, e) {
			after = append(after, next)
		}
	}
	return after
}

// loseTrack notes the locks that a callee may or may not have released and taken.
func (w *walker) loseTrack(s *state, b binding, released, taken []Lock) {
	for _, l := range released {
		w.mayRelease(s, w.scope.calleeLock(b, l))
	}
	for _, l := range taken {
		w.ledger.mayTake(s, w.scope.calleeLock(b, l))
	}
}

// takeExit lets the callee return by e, and reports whether it can.
func (w *walker) takeExit(in *model.Instr, s *state, b binding, e exit) (feasible bool) {
	when, feasible := w.eval.translate(s, b, e.When)
	if !feasible {
		return false
	}
	for _, c := range when {
		s.assume(c.Term, c.Holds)
	}
	for _, c := range e.Sets {
		s.write(b.term(c.Term), c.Holds, true)
	}
	for _, l := range e.Releases {
		w.release(in, s, w.scope.calleeLock(b, l))
	}
	for _, h := range e.Takes {
		if h.Lock = w.scope.calleeLock(b, h.Lock); h.Ref.IsVague() && h.Class == "" {
			continue
		}
		if b.result != nil && returnsFunc(b.result.Type) {
			h.undoer = register(b.result)
		}
		w.ledger.take(in, s, h)
	}
	return true
}

// whyNotFollowed returns the rule by which the exits of a callee are not told apart, or nil.
func whyNotFollowed(in *model.Instr, s *state, b binding, sum *summary) *excuse.Rule {
	switch {
	case cannotTell(s, b, sum):
		return excuse.HiddenFlag
	case releasesByResult(sum) && in.Dst != nil && usedOnlyBy(in.Dst, model.OpReturn, model.OpStore):
		return excuse.UntestedRelease
	}
	return nil
}

// cannotTell reports whether the callee's exit depends on a flag that it keeps itself,
// and of which the caller knows nothing. To follow both exits would invent a path.
func cannotTell(s *state, b binding, sum *summary) bool {
	return len(sum.Exits) > 1 && slices.ContainsFunc(sum.Exits, func(e exit) bool {
		isHidden := func(c condition) bool {
			_, kept := e.Sets.eval(c.Term)
			_, known := s.known.eval(b.term(c.Term))
			return kept && !known
		}
		return !slices.ContainsFunc(e.When, condition.isOnResult) && slices.ContainsFunc(e.When, isHidden)
	})
}

// releasesByResult reports whether a function takes no lock, and says in its results
// whether it has released one.
func releasesByResult(sum *summary) bool {
	refuses := func(e exit) bool { return len(e.Releases) == 0 && slices.ContainsFunc(e.When, condition.isOnResult) }
	return len(sum.Exits) > 1 && len(sum.taken()) == 0 && slices.ContainsFunc(sum.Exits, refuses)
}

func returnsFunc(t *model.Type) bool {
	isFunc := func(f model.Field) bool { return f.Type.Kind == model.Signature }
	return t.Kind == model.Signature || t.Kind == model.Tuple && slices.ContainsFunc(t.Fields, isFunc)
}
