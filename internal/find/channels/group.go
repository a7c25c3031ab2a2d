package channels

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkAdd looks for a path on which the count that a raises is not taken back.
func (f *finder) checkAdd(a *op) {
	waits, dones := f.peers(a, groupWait), f.peers(a, done)
	if len(waits) == 0 || !a.isPrivate(share.Sync) {
		return
	}
	wait := waits[0]
	if len(dones) == 0 {
		f.suspect(SkippedDone, wait, a, nil)
		return
	}
	requests := f.requestsAfter(a.Instr, wait, dones)
	handing := effectsOf(dones)
	for _, other := range f.peers(a, add) {
		if other != a && mayBeNegative(other.Instr.Args[1]) {
			handing = append(handing, other.Instr)
		}
	}
	for _, r := range requests {
		handing = append(handing, r.post.effect())
	}
	if slices.ContainsFunc(dones, f.isPerItem) {
		handing = append(handing, storesAfter(a.Instr)...)
	}
	d := duty{f: f, met: f.leadingTo(handing...), next: instrSet{a.Instr: true}}
	if f.checkNotHandedOver(a, waits, d) || f.checkGoroutines(a, wait, d) || slices.ContainsFunc(requests, f.checkRequest) {
		return
	}
	if !all(dones, func(o *op) bool { return o.Instr.Op == model.OpDefer }) || !a.isLocal() {
		found := f.suspect(SkippedDone, wait, dones[0], nil)
		found.Reach = with(f.entries(a.Instr), found.Reach...)
	}
}

// mayBeNegative reports whether the amount v of an Add is neither a constant nor a length.
func mayBeNegative(v *model.Value) bool {
	return v.Kind != model.Const && (v.Def == nil || v.Def.Prim() != model.Len)
}

// isPerItem reports whether a loop runs o, as for each item of some list.
func (f *finder) isPerItem(o *op) bool {
	return slices.ContainsFunc(f.callChain(o.Instr), isInLoop)
}

// storesAfter returns the statements after in that may put an item in a list or a table.
func storesAfter(in *model.Instr) (stores []*model.Instr) {
	for later := range in.Func().Body().Instrs() {
		if (later.Op == model.OpMapUpdate || later.Prim() == model.Append) && flow.Reaches(in, later, nil) {
			stores = append(stores, later)
		}
	}
	return stores
}

// checkNotHandedOver looks for a path from a on which nothing is started that calls Done.
func (f *finder) checkNotHandedOver(a *op, waits []*op, d duty) bool {
	sites := d.met.after(a.Instr)
	if len(sites) == 0 || len(d.met.before(a.Instr)) > 0 && loopOf(a.Instr) == nil {
		return false
	}
	var l *lapse
	if loop := loopOf(sites[0]); loop != nil && loop != loopOf(a.Instr) {
		if !countsRounds(a, loop) {
			return false
		}
		d.next = instrSet{loop.Header.Instrs[0]: true}
		l = d.skippedFrom(loop.Header.Succs[0])
	} else {
		l = d.skippedAfter(a.Instr, factsAt(a.Instr))
	}
	if l == nil || asksAgain(a.Instr, l.cause) {
		return false
	}
	if f.leavesItToCaller(l, sites, f.peers(a, done)) {
		return false
	}
	wait := first(waits, func(w *op) bool { return f.isStillAhead(w, a, l) })
	if wait == nil {
		return false
	}
	steps := append([]model.Step{a.step(1, "adds to %s")}, l.steps(1, "calling Done")...)
	found := f.suspect(SkippedDone, wait, a, l.place())
	found.stand(nil, append(steps, wait.step(2, "waits for %s"))...)
	return true
}

// isStillAhead reports whether wait can come after the lapse.
func (f *finder) isStillAhead(wait, a *op, l *lapse) bool {
	maker, _ := a.at.Makers()
	if !a.isLocal() && !slices.ContainsFunc(maker, func(in *model.Instr) bool { return len(f.calling(in).before(a.Instr)) > 0 }) {
		return true
	}
	leads := f.leadingTo(wait.Instr)
	if l.exit.Op != model.OpReturn {
		return len(leads.after(l.exit)) > 0
	}
	return slices.ContainsFunc(leads.within(l.exit.Func()), func(in *model.Instr) bool {
		return flow.Reaches(in, l.exit, nil) && (in.Op != model.OpCall || flow.Reaches(l.cause, in, nil))
	})
}

// countsRounds reports whether a adds the length of the slice over which loop ranges.
func countsRounds(a *op, loop *model.Loop) bool {
	branch := loop.Header.Last()
	if branch.Op != model.OpIf {
		return false
	}
	compare := branch.Args[0].DefinedBy(model.OpBinary)
	if compare == nil {
		return false
	}
	added, bound := a.Instr.Args[1].Def, compare.Args[1].Def
	isLen := func(in *model.Instr) bool { return in != nil && in.Prim() == model.Len }
	return isLen(added) && isLen(bound) && termOf(added.Args[0]) == termOf(bound.Args[0])
}

// asksAgain reports whether branch calls a function whose answer already led to in.
func asksAgain(in, branch *model.Instr) bool {
	if branch.Op != model.OpIf {
		return false
	}
	asked := func(branch *model.Instr) *model.Func {
		subject, _, _ := test(branch.Args[0])
		if call := callOf(subject); call != nil && !isError(subject) {
			return call.Callee
		}
		return nil
	}
	fn := asked(branch)
	return fn != nil && slices.ContainsFunc(flow.Guards(in), func(t flow.Turn) bool { return asked(t.If) == fn })
}

// checkGoroutines looks for a path without Done through a goroutine that a counts.
func (f *finder) checkGoroutines(a, wait *op, d duty) bool {
	// The goroutine may leave its Done to another, by a message.
	reports := filter(instrsOf(f.ops[send]), func(in *model.Instr) bool { return f.postsWork(in, d.met) })
	own := duty{f: f, met: f.calling(reports...)}
	maps.Copy(own.met, d.met)
	for _, t := range f.started(a.fn()) {
		if t.start.Func() != a.fn() || !d.met[t.start] || !isOnEveryPathTo(a.Instr, t.start) {
			continue
		}
		if slices.ContainsFunc(d.met.within(t.root), isInLoop) {
			continue // the counts are of something else than this goroutine
		}
		if l := own.skippedFrom(t.root.Body().Blocks[0]); l != nil {
			steps := []model.Step{a.step(1, "adds to %s"), step(1, t.start, "starts goroutine 2")}
			steps = append(steps, l.steps(2, "calling Done")...)
			f.suspect(SkippedDone, wait, a, l.place()).stand(nil, append(steps, wait.step(1, "waits for %s"))...)
			return true
		}
	}
	return false
}

// isOnEveryPathTo reports whether in always runs before later.
func isOnEveryPathTo(in, later *model.Instr) bool {
	return !reaches(in.Block.Body.Blocks[0], instrSet{later: true}, instrSet{in: true})
}

// checkLateAdd suspects an Add that comes after the work has been handed over.
func (f *finder) checkLateAdd(a *op) {
	dones := f.peers(a, done)
	if len(dones) == 0 || !a.isPrivate(share.Sync) {
		return
	}
	handOver := f.handOverBefore(a, dones)
	if handOver == nil {
		return
	}
	found := f.suspect(NegativeCount, dones[0], a, handOver)
	isOrdered := f.sharesLock(f.locksAt(a.Instr), f.locksBefore(dones[0].Instr))
	if len(f.peers(a, add)) == 1 && !isOrdered && !f.isHeldBack(dones[0], handOver) {
		found.stand(nil,
			step(1, handOver, "hands the work over"),
			a.step(1, "has yet to add to %s"),
			dones[0].step(2, "calls Done on %s"))
	}
}

// handOverBefore returns a statement that can lead to one of dones on another goroutine, and
// that comes before a on a path with no Add.
func (f *finder) handOverBefore(a *op, dones []*op) *model.Instr {
	leads, direct := f.leadingTo(instrsOf(dones)...), f.calling(instrsOf(dones)...)
	adds := f.calling(instrsOf(f.peers(a, add))...)
	if slices.ContainsFunc(leads.after(a.Instr), func(in *model.Instr) bool { return !isInLoop(in) }) {
		return nil
	}
	for in := range a.fn().Body().Instrs() {
		if adds[in] || direct[in] || !leads[in] && !f.postsWork(in, leads) || !flow.Reaches(in, a.Instr, nil) {
			continue
		}
		isUncounted := reaches(in.Block.Body.Blocks[0], instrSet{in: true}, adds)
		if isUncounted && isOnEveryPathTo(in, a.Instr) && !f.isHandedOverAfter(a, in, leads) {
			return in
		}
	}
	return nil
}

// isHandedOverAfter reports whether a is followed by a hand-over of its own, other than early.
func (f *finder) isHandedOverAfter(a *op, early *model.Instr, leads instrSet) bool {
	later := slices.Concat(leads.after(a.Instr), f.sending().after(a.Instr))
	return slices.ContainsFunc(later, func(in *model.Instr) bool { return in != early })
}

// postsWork reports whether in sends a message whose taker goes on to one of leads each time.
func (f *finder) postsWork(in *model.Instr, leads instrSet) bool {
	return f.sending()[in] && slices.ContainsFunc(f.sendsBy(in), func(post *op) bool {
		return slices.ContainsFunc(f.peers(post, receive), func(taker *op) bool {
			return slices.ContainsFunc(leads.after(taker.Instr), func(next *model.Instr) bool {
				return next.Op != model.OpDefer && loopOf(next) != nil && loopOf(next) == loopOf(taker.Instr)
			})
		})
	})
}

// isHeldBack reports whether a goroutine that start begins may wait for something before finish.
func (f *finder) isHeldBack(finish *op, start *model.Instr) bool {
	return !f.sending()[start] && slices.ContainsFunc(f.callChain(finish.Instr), f.waitsBefore)
}

// checkSecondDone suspects a deferred Done in a function that, on an error, calls Done as well.
func (f *finder) checkSecondDone(deferred *op) {
	adds := f.peers(deferred, add)
	if deferred.Instr.Op != model.OpDefer || len(adds) != 1 || adds[0].Instr.Args[1].Int != 1 {
		return
	}
	if len(f.leadingTo(adds[0].Instr).within(deferred.fn())) > 0 {
		return
	}
	for _, other := range f.peers(deferred, done) {
		for _, site := range f.calling(other.Instr).after(deferred.Instr) {
			isSure := site == other.Instr || len(flow.Guards(other.Instr)) == 0 && site.Callee == other.fn()
			if isSure && site.Op == model.OpCall && isOnEveryPathTo(deferred.Instr, site) && followsFailure(site) {
				f.suspect(NegativeCount, deferred, other, site).stand(nil,
					adds[0].step(1, "adds 1 to %s"),
					other.step(2, "calls Done on %s"),
					deferred.step(2, "calls Done on %s again"))
				return
			}
		}
	}
}
