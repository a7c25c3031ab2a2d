package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkCondWait suspects every Wait on a Cond, as the most telling kind that fits.
func (f *finder) checkCondWait(w *op) {
	if !w.isPrivate(share.Sync) {
		return
	}
	wakes := f.peers(w, wake)
	for _, s := range f.endings(w) {
		if f.checkUnlockedWake(w, s, wakes) || f.checkNoWake(w, s, wakes) {
			return
		}
	}
	if len(wakes) == 0 {
		f.suspect(NeverWoken, w, nil, nil)
		return
	}
	if !f.checkWrongWaiter(w, wakes) {
		found := f.suspect(LostWakeUp, w, wakes[0], nil)
		found.Cause = f.entries(instrsOf(wakes)...)
	}
}

// conditions returns the branches of the loop around w that decide whether it waits again.
func conditions(w *op) []flow.Turn {
	loop := loopOf(w.Instr)
	return filter(flow.Guards(w.Instr), func(t flow.Turn) bool { return loop != nil && loop.Contains(t.If.Block) })
}

// endings returns the signals on which the loop around w stops waiting.
func (f *finder) endings(w *op) (list []*signal) {
	for _, t := range conditions(w) {
		list = with(list, filter(f.tested(t.If.Args[0]), func(s *signal) bool { return !s.leadsTo(t) })...)
	}
	return list
}

// leadsTo reports whether t tests the flag s directly, and is taken when that is set.
func (s *signal) leadsTo(t flow.Turn) bool {
	subject, _, _ := test(t.If.Args[0])
	if s.medium != byFlag || subject.Def == nil || subject.Def.Op != model.OpLoad && !subject.Def.Prim().IsAtomic() {
		return false
	}
	set := s.raisers[0].Args[len(s.raisers[0].Args)-1]
	holds, known := facts{{termOf(subject), constant{n: set.Int}, true}}.decide(t.If.Args[0])
	return known && holds == t.Holds
}

// checkUnlockedWake looks for a goroutine that gives or sees s and then wakes w, and holds
// the lock at no time in between. Both can then come between the test of s and the Wait.
func (f *finder) checkUnlockedWake(w *op, s *signal, wakes []*op) bool {
	var wake *op
	var cause *model.Instr
	for _, o := range wakes {
		in, scope := f.causeOf(o, s)
		if in == nil {
			continue
		}
		taken := slices.Concat(f.locksAt(in), f.locksAt(o.Instr), f.locksBetween(scope, o.Instr))
		if f.sharesLock(f.locksAt(w.Instr), taken) {
			return false
		}
		wake, cause = o, in
	}
	if wake == nil || len(f.locksAt(w.Instr)) == 0 || slices.ContainsFunc(wakes, f.isPeriodic) {
		return false
	}
	seen := step(1, cause, "learns that it is time to stop")
	if slices.Contains(s.raisers, cause) {
		seen = s.step(1, cause)
	}
	found := f.suspect(LostWakeUp, w, wake, cause)
	found.Cause = with(found.Cause, f.raisedBy(s)...)
	found.stand(nil, step(2, conditions(w)[0].If, "finds that it must wait"), seen,
		wake.step(1, "signals %s without its lock"), w.step(2, "waits on %s"))
	return true
}

// causeOf returns the statement that gives s, or learns of it, before wake, and the
// function that leads to both.
func (f *finder) causeOf(wake *op, s *signal) (cause *model.Instr, scope *model.Func) {
	for _, site := range f.callChain(wake.Instr) {
		fn := site.Func()
		if in := first(s.raisers, func(in *model.Instr) bool { return len(f.calling(in).before(site)) > 0 }); in != nil {
			return in, fn
		}
		for _, r := range f.ops[receive] {
			if r.fn() == fn && f.signalOf(r) != nil && f.signalOf(r).is(s) && isOnEveryPathTo(r.effect(), site) {
				return r.Instr, fn
			}
		}
		for _, c := range f.info.Callers(fn) {
			if c.Instr.Prim() == model.ContextAfterFunc && s.medium == byContext {
				return c.Instr, fn
			}
		}
	}
	return nil, nil
}

// checkNoWake looks for a closer that gives s, which w waits for, and wakes nobody.
func (f *finder) checkNoWake(w *op, s *signal, wakes []*op) bool {
	waking := f.leadingTo(instrsOf(wakes)...)
	for _, closer := range filter(f.givers(s), f.isEntry) {
		if len(waking.within(closer)) > 0 || slices.Contains(f.below(closer), w.fn()) {
			continue
		}
		raiser := f.raiserBelow(s, closer)
		if raiser == nil {
			continue
		}
		found := f.suspect(NeverWoken, w, nil, raiser)
		found.Cause = []*model.Func{closer}
		isUnprompted := func(wake *op) bool { return f.wakesByItself(wake, w) || f.sharesThread(w, wake) }
		if !slices.ContainsFunc(wakes, isUnprompted) {
			found.stand(nil, w.step(2, "starts to wait on %s"), s.step(1, raiser), w.step(2, "is never woken from %s"))
		}
		return true
	}
	return false
}

// wakesByItself reports whether wake can come with no call from the user, on another thread than w.
func (f *finder) wakesByItself(wake, w *op) bool {
	return slices.ContainsFunc(f.threads(wake.fn()), func(t thread) bool {
		return !f.isEntry(t.root) && !slices.Contains(f.threads(w.fn()), t)
	})
}

// checkWrongWaiter suspects a Cond that is only signalled, while its waiters each wait for
// a key of their own or are all to end.
func (f *finder) checkWrongWaiter(w *op, wakes []*op) bool {
	isSignal := func(o *op) bool { return o.prim == model.CondSignal }
	waking := f.calling(instrsOf(wakes)...)
	if len(waking.after(w.Instr)) > 0 {
		return false // the waiter passes the signal on
	}
	isByKey := func(t flow.Turn) bool { return f.looksUpArgument(t.If.Args[0].Def) }
	if all(wakes, isSignal) && isForAllKeys(w) && slices.ContainsFunc(conditions(w), isByKey) {
		found := f.suspect(WrongWaiter, w, wakes[0], nil)
		found.stand(nil,
			w.step(3, "waits on %s for one key"),
			wakes[0].step(1, "signals %s for another, and wakes only goroutine 3"),
			w.step(2, "waits on %s for that other key"))
		return true
	}
	t, isSole := f.onlyGoroutine(w)
	if !isSole || loopOf(t.start) == nil || len(waking.within(t.root)) > 0 {
		return false
	}
	for _, s := range f.endings(w) {
		closer := f.closerOf(s)
		own := filter(wakes, func(o *op) bool { return closer != nil && slices.Contains(f.below(closer), o.fn()) })
		if len(own) > 0 && all(own, func(o *op) bool { return isSignal(o) && !f.isPerItem(o) }) {
			found := f.suspect(WrongWaiter, w, own[0], nil)
			found.stand(nil,
				step(1, t.start, "starts several goroutines"),
				own[0].step(1, "signals %s, which wakes one"),
				w.step(2, "is never woken from %s"))
			return true
		}
	}
	return false
}

// isForAllKeys reports whether the Cond of w is a fixed part of the receiver, or of the package.
func isForAllKeys(w *op) bool {
	path := model.PathOf(w.Value)
	isFixed := path.Root.Kind == model.Global || path.Root.Kind == model.Param && path.Root.Slot == 0
	return isFixed && !slices.ContainsFunc(path.Steps, isElement)
}

// looksUpArgument reports whether in looks into a map, itself or in a helper, with a
// parameter of its function for the key.
func (f *finder) looksUpArgument(in *model.Instr) bool {
	if in == nil {
		return false
	}
	isArgument := func(v *model.Value) bool { return v.Kind == model.Param && v.Slot > 0 }
	switch in.Op {
	case model.OpLookup:
		return isArgument(in.Args[1])
	case model.OpExtract, model.OpUnary, model.OpBinary:
		return slices.ContainsFunc(in.Args, func(v *model.Value) bool { return f.looksUpArgument(v.Def) })
	}
	for _, helper := range filter(f.callees(in), isPredicate) {
		for inner := range helper.Body().Instrs() {
			if inner.Op == model.OpLookup && isArgument(inner.Args[1]) && isArgument(in.Args[inner.Args[1].Slot]) {
				return true
			}
		}
	}
	return false
}
