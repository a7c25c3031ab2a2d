package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// A request is a message whose taker owes something: a reply, or a call of Done.
type request struct {
	wait    *op   // waits for that
	answers []*op // the replies, or the calls of Done
	post    *op   // sends the message
	takers  []*op
}

// requestsAfter returns the requests that are sent once origin has made a reply channel,
// or counted a task.
func (f *finder) requestsAfter(origin *model.Instr, wait *op, answers []*op) (list []request) {
	answering := f.leadingTo(instrsOf(answers)...)
	for _, post := range f.sendsAfter(origin) {
		takers := f.peers(post, receive)
		isAnswered := func(taker *op) bool {
			return slices.ContainsFunc(f.callChain(taker.Instr), func(site *model.Instr) bool {
				return slices.ContainsFunc(answering.after(site), func(in *model.Instr) bool { return in.Op != model.OpDefer })
			})
		}
		if post.makers() != nil && !post.at.Shares(wait.at) && all(takers, f.takesWork) && slices.ContainsFunc(takers, isAnswered) {
			list = append(list, request{wait, answers, post, takers})
		}
	}
	return list
}

// takesWork reports whether r receives from a queue, and neither a notice nor a reply.
func (f *finder) takesWork(r *op) bool {
	return f.signalOf(r) == nil && (loopOf(r.Instr) != nil || !f.isRunByMaker(r))
}

// sendsAfter returns the sends that the function of in may make after it or, if it only
// builds a message, that its callers may.
func (f *finder) sendsAfter(in *model.Instr) (sends []*op) {
	for _, later := range f.sending().after(in) {
		sends = with(sends, f.sendsBy(later)...)
	}
	if len(sends) == 0 && len(in.Func().Body().Results) > 0 && len(in.Func().Body().Blocks) == 1 {
		for _, call := range f.calls(in.Func()) {
			for _, later := range f.sending().after(call) {
				sends = with(sends, f.sendsBy(later)...)
			}
		}
	}
	return sends
}

// sending returns the sends, and the calls that may make one.
func (f *finder) sending() instrSet {
	if f.sends == nil {
		f.sends = f.calling(instrsOf(f.ops[send])...)
	}
	return f.sends
}

// sendsBy returns the sends that in makes, itself or in a call.
func (f *finder) sendsBy(in *model.Instr) []*op {
	var below []*model.Func
	for _, callee := range f.callees(in) {
		below = with(below, f.below(callee)...)
	}
	return filter(f.ops[send], func(o *op) bool { return o.Instr == in || slices.Contains(below, o.fn()) })
}

// isRequested reports whether the channel of r is made for one call, by the thread of r.
func (f *finder) isRequested(r *op) bool {
	return slices.ContainsFunc(r.makers(), func(maker *model.Instr) bool { return f.sharesRoot(maker.Func(), r.fn()) })
}

// checkRequest reports whether it has found a way for r to go unanswered that stands.
func (f *finder) checkRequest(r request) bool {
	return f.checkDropped(r) || f.checkParked(r) || f.checkLeftQueued(r)
}

// checkDropped looks for a path on which a taker neither answers a request nor hands it on.
func (f *finder) checkDropped(r request) bool {
	met := f.leadingTo(slices.Concat(effectsOf(r.answers), f.handOns(r))...)
	d := duty{f: f, met: met, next: f.calling(instrsOf(r.takers)...), isRequest: true}
	for _, taker := range r.takers {
		l := f.droppedBy(taker, d)
		if l == nil || f.isForOtherKind(l, d) {
			continue
		}
		steps := []model.Step{r.post.step(2, "sends on %s"), taker.step(1, "receives from %s")}
		steps = append(steps, l.steps(1, r.owed())...)
		found := f.suspect(DroppedReply, r.wait, r.answers[0], l.place())
		found.stand(nil, append(steps, r.wait.step(2, "waits for %s"))...)
		return true
	}
	return false
}

// isForOtherKind reports whether l lies behind a test, as of the kind of a message, behind
// which no request is answered. Those who send that kind may wait for nothing.
func (f *finder) isForOtherKind(l *lapse, d duty) bool {
	sites := d.met.within(l.cause.Func())
	return slices.ContainsFunc(flow.Guards(l.cause), func(t flow.Turn) bool {
		isBehind := func(in *model.Instr) bool { return slices.Contains(flow.Guards(in), t) }
		isExplained := f.isMishap(t) || f.isMishap(t.Other()) || f.isOwnState(t)
		return !isExplained && !slices.ContainsFunc(sites, isBehind)
	})
}

func (f *finder) droppedBy(taker *op, d duty) *lapse {
	if l := d.skippedAfter(taker.Instr, taker.taken(true)); l != nil {
		return l
	}
	for _, call := range d.met.after(taker.Instr) {
		if callees := f.callees(call); call.Op == model.OpCall && len(callees) == 1 && d.met[call] {
			if l := f.skippedInHelper(callees[0], d, 2); l != nil {
				return l
			}
		}
	}
	return nil
}

// skippedInHelper looks for a lapse in fn, which is called to do the duty.
func (f *finder) skippedInHelper(fn *model.Func, d duty, depth int) *lapse {
	sites := d.met.within(fn)
	if len(f.calls(fn)) != 1 || f.isRoot(fn) || len(sites) == 0 || slices.ContainsFunc(sites, isInLoop) {
		return nil
	}
	if call := f.calls(fn)[0]; slices.ContainsFunc(d.met.before(call), func(in *model.Instr) bool { return precedes(in, call, d.next) }) {
		return nil
	}
	if l := d.skippedFrom(fn.Body().Blocks[0]); l != nil || depth == 0 {
		return l
	}
	for _, call := range sites {
		for _, callee := range f.callees(call) {
			if l := f.skippedInHelper(callee, d, depth-1); l != nil {
				return l
			}
		}
	}
	return nil
}

// precedes reports whether b can follow a with none of barrier in between.
func precedes(a, b *model.Instr, barrier instrSet) bool {
	if a.Block == b.Block && a.Seq < b.Seq {
		return true
	}
	return slices.ContainsFunc(a.Block.Succs, func(next *model.Block) bool { return reaches(next, instrSet{b: true}, barrier) })
}

// handOns returns the statements, below the takers, that may keep a request or pass it on.
func (f *finder) handOns(r request) (list []*model.Instr) {
	message := r.post.Value.Type.Elem
	mayCarry := func(v *model.Value) bool {
		at := f.info.At(v)
		return v.Type.Name == message.Name || at.Shares(r.wait.at) || at.Contents().Shares(r.wait.at) || at.Shares(r.post.at.Contents())
	}
	for _, taker := range r.takers {
		for _, t := range f.threads(taker.fn()) {
			for _, fn := range f.below(t.root) {
				for in := range fn.Body().Instrs() {
					if slices.ContainsFunc(f.kept(in), mayCarry) {
						list = append(list, in)
					}
				}
			}
		}
	}
	return list
}

// kept returns the values that in puts where other code, or a later round, can find them.
func (f *finder) kept(in *model.Instr) (values []*model.Value) {
	switch {
	case in.Op == model.OpStore && !isSpill(in), in.Op == model.OpSend, in.Op == model.OpMapUpdate:
		return in.Args[1:]
	case in.Op == model.OpSelect:
		for _, c := range in.Cases {
			if c.Send != nil {
				values = append(values, c.Send)
			}
		}
	case in.Op == model.OpJump || in.Op == model.OpIf:
		return carriedOver(in.Block)
	case in.IsCall() && in.Prim() == model.NoPrim && len(f.callees(in)) == 0:
		return filter(in.Args, func(v *model.Value) bool { return v.Type.Kind != model.Struct || in.Op == model.OpGo })
	}
	return values
}

// isSpill reports whether a store only puts a value in a variable of the same round of a loop.
func isSpill(store *model.Instr) bool {
	variable := store.Args[0].DefinedBy(model.OpAlloc)
	return variable != nil && loopOf(variable) == loopOf(store)
}

// carriedOver returns the values that b gives to the phis of the blocks after it.
func carriedOver(b *model.Block) (values []*model.Value) {
	for _, next := range b.Succs {
		for _, in := range next.Instrs {
			if in.Op != model.OpPhi {
				break
			}
			if v := in.Args[slices.Index(next.Preds, b)]; v.DefinedBy(model.OpPhi) == nil {
				values = append(values, v)
			}
		}
	}
	return values
}

func (r request) owed() string {
	if r.wait.verb == groupWait {
		return "calling Done"
	}
	return "answering"
}
