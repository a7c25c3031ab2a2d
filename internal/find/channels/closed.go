package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkSendOnClosed suspects a send on a channel that another thread closes.
func (f *finder) checkSendOnClosed(s *op) {
	closes := filter(f.peers(s, closeChan), func(c *op) bool { return f.canOverlap(s, c) })
	if len(closes) == 0 {
		return
	}
	c := first(closes, func(c *op) bool { return f.racesWithCheck(s, c) })
	if c == nil {
		f.suspect(SendOnClosed, s, closes[0], nil)
		return
	}
	f.suspect(SendOnClosed, s, c, nil).stand(nil, c.step(1, "closes %s"), s.step(2, "sends on %s"))
}

// canOverlap reports whether two threads can run a and b, not under one lock.
func (f *finder) canOverlap(a, b *op) bool {
	if _, same := f.onlyGoroutine(a, b); same || a.fn() == b.fn() && f.isRunByMaker(a) {
		return false
	}
	return !f.sharesLock(f.locksAt(a.Instr), f.locksAt(b.Instr)) || a.verb == closeChan
}

// racesWithCheck reports whether the sender looks out for the close c, which shows that the
// two can overlap, but in a way that leaves a gap before the send.
func (f *finder) racesWithCheck(s, c *op) bool {
	if s.makers() == nil || !f.comesUnasked(c.Instr, f.threads(s.fn()), 0) || f.recovers(s) {
		return false
	}
	if len(f.locksAt(s.Instr)) > 0 || f.takesOwnership(s) || f.sharesLock(f.releasedAfter(s.Instr), f.locksBefore(c.Instr)) {
		return false
	}
	if f.isAnnouncedUnderLock(s, c) || f.isAnnouncedBySignal(s, c) {
		return true
	}
	// A select does not prefer the case that says that the channel is closed.
	return slices.ContainsFunc(f.siblings(s), func(other *op) bool {
		stop := f.signalOf(other)
		return stop != nil && len(f.calling(stop.raisers...).before(c.Instr)) > 0
	})
}

// isAnnouncedUnderLock reports whether the function of s has read, under the lock of c,
// something that the function of c writes.
func (f *finder) isAnnouncedUnderLock(s, c *op) bool {
	guard := f.locksAt(c.Instr)
	for _, call := range callsIn(s.fn()).before(s.Instr) {
		if !f.sharesLock(guard, f.locksOf(call)) {
			continue
		}
		for _, fn := range append(f.callees(call), s.fn()) {
			for in := range fn.Body().Instrs() {
				if f.isWrittenBeside(in, c) {
					return true
				}
			}
		}
	}
	return false
}

// isAnnouncedBySignal reports whether s is made on finding an atomic flag unset, or a channel
// open, that the function of c sets or closes straight before.
func (f *finder) isAnnouncedBySignal(s, c *op) bool {
	isAnnouncement := func(sign *signal) bool {
		return slices.ContainsFunc(sign.raisers, func(in *model.Instr) bool {
			return in.Op != model.OpStore && len(f.calling(in).before(c.Instr)) > 0
		})
	}
	return len(c.fn().Body().Loops) == 0 && slices.ContainsFunc(flow.Guards(s.Instr), func(t flow.Turn) bool {
		return slices.ContainsFunc(f.tested(t.If.Args[0]), isAnnouncement)
	})
}

// isWrittenBeside reports whether in reads a field or a map that is written on the way to c.
func (f *finder) isWrittenBeside(in *model.Instr, c *op) bool {
	if in.Op != model.OpLoad && in.Op != model.OpLookup && in.Op != model.OpRange {
		return false
	}
	return slices.ContainsFunc(f.info.At(in.Args[0]).Accesses(share.Write), func(x share.Access) bool {
		return slices.ContainsFunc(f.callChain(c.Instr), func(site *model.Instr) bool { return site.Func() == x.Instr.Func() })
	})
}

// takesOwnership reports whether the thread of s may first remove the channel from where
// others find it, or register as its user.
func (f *finder) takesOwnership(s *op) bool {
	takes := func(in *model.Instr) bool {
		if in.Op == model.OpStore {
			return model.ClassOf(in.Args[0]) != "" && !share.Builds(in) && len(f.locksAt(in)) > 0
		}
		return in.Prim() == model.Delete || in.Prim() == model.WaitGroupAdd || in.Prim() == model.AtomicCAS || in.Prim() == model.AtomicSwap
	}
	for _, fn := range f.below(s.fn()) {
		for in := range fn.Body().Instrs() {
			if takes(in) && len(f.calling(in).before(s.Instr)) > 0 {
				return true
			}
		}
	}
	return false
}

// recovers reports whether a panic at o may be stopped.
func (f *finder) recovers(o *op) bool {
	return slices.ContainsFunc(f.callChain(o.Instr), func(site *model.Instr) bool {
		for in := range site.Func().Body().Instrs() {
			if in.Op == model.OpDefer && in.Callee != nil && in.Callee.Has(model.Recovers) {
				return true
			}
		}
		return false
	})
}

// checkSecondClose suspects a close that nothing keeps from running twice.
func (f *finder) checkSecondClose(c *op) {
	threads := f.threads(c.fn())
	other := first(f.peers(c, closeChan), func(o *op) bool { return o != c && f.canOverlap(c, o) })
	_, isSole := f.onlyGoroutine(c)
	if c.makers() == nil || other == nil && (f.isRunByMaker(c) || isSole && !f.repeats(c) || f.isOnce(c.Instr)) {
		return
	}
	if other == nil {
		other = c
	}
	found := f.suspect(ClosedTwice, c, other, nil)
	if entry := f.repeatsClose(c); entry != nil {
		found.Counterpart, found.Cause = c.Op, []*model.Func{entry}
		found.stand(nil, c.step(1, "closes %s"), c.step(1, "is called again, and closes %s"))
		return
	}
	t, isBackground := f.goroutineOf(c.fn())
	hasUser := slices.ContainsFunc(threads, func(t thread) bool { return f.isEntry(t.root) })
	check := f.pollBefore(c)
	if check == nil || !isBackground || !hasUser || f.isOnce(c.Instr) || f.recovers(c) || len(f.locksAt(c.Instr)) > 0 {
		return
	}
	if len(flow.Guards(c.Instr)) == 1 && !f.waitsBefore(c.Instr) {
		found.stand(nil,
			step(1, t.start, "starts goroutine 2"),
			check.step(1, "finds %s open"),
			check.step(2, "finds %s open"),
			c.step(1, "closes %s"),
			c.step(2, "closes %s again"))
	}
}

// repeatsClose returns an entry point, and no closer, whose second call does just as its first:
// it finds a field not nil, closes the channel there, and changes nothing. That other code
// renews the field shows that the call is not meant to be the only one.
func (f *finder) repeatsClose(c *op) *model.Func {
	load := c.Value.DefinedBy(model.OpLoad)
	if load == nil || f.isOnce(c.Instr) || f.recovers(c) || !slices.Contains(factsAt(c.Instr), fact{term: termOf(c.Value)}) {
		return nil
	}
	stores := f.info.At(load.Args[0]).Stores()
	if !slices.ContainsFunc(stores, func(x share.Access) bool { return !x.Initial && f.isRenewed(x.Instr) }) {
		return nil
	}
	chain := f.callChain(c.Instr)
	var writers []*model.Instr
	for _, site := range chain {
		for _, t := range flow.Guards(site) {
			writers = append(writers, f.writersOf(t.If.Args[0].Def, 3)...)
		}
	}
	changes := f.calling(writers...)
	for _, site := range chain {
		if len(changes.before(site))+len(changes.after(site)) > 0 || f.waitsBefore(site) {
			return nil
		}
	}
	return first(f.entries(c.Instr), func(fn *model.Func) bool { return slices.Contains(f.below(fn), c.fn()) && len(f.closes(fn)) == 0 })
}

// isRenewed reports whether a loop may run store again and again.
func (f *finder) isRenewed(store *model.Instr) bool {
	return !store.Args[1].IsZero() && slices.ContainsFunc(f.callChain(store), isInLoop)
}

// pollBefore returns the receive by which the function of c, or a helper, asks whether
// the channel is closed already.
func (f *finder) pollBefore(c *op) *op {
	return first(f.peers(c, receive), func(r *op) bool {
		return r.Instr.Default && len(f.calling(r.Instr).before(c.Instr)) > 0
	})
}

// isOnce reports whether a Once or an atomic operation may guard in.
func (f *finder) isOnce(in *model.Instr) bool {
	return slices.ContainsFunc(f.callChain(in), func(site *model.Instr) bool {
		return site.Prim() == model.OnceDo || isClaimedFirst(site)
	})
}
