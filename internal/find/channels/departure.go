package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A departure is a way in which a receiver leaves for good.
type departure struct {
	receiver *op
	exit     *model.Instr
	on       *op          // the case of its select on which it leaves, or nil
	signal   *signal      // what that case waits for
	failure  *model.Instr // or else the branch at which it gives up
}

// departures returns the ways in which the thread of r can end without coming to any of
// again, and not for a reason that a message has given it.
func (f *finder) departures(r *op, again instrSet) (list []departure) {
	w := walk{f: f, avoid: again, outward: true, takes: entersSweeps(again, f.calling(r.Instr))}
	for _, other := range f.siblings(r) {
		if s := f.signalOf(other); s != nil {
			if path := w.from(r.Instr, other.taken(s.medium != byClose)); path != nil {
				list = append(list, departure{receiver: r, exit: path.exit, on: other, signal: s})
			}
		}
	}
	if loopOf(r.Instr) != nil {
		if l := f.givingUp(loopOf(r.Instr), again); l != nil {
			list = append(list, departure{receiver: r, exit: l.exit, failure: l.cause})
		}
	}
	return list
}

// givingUp looks for a path on which loop ends because a call has failed.
func (f *finder) givingUp(loop *model.Loop, again instrSet) *lapse {
	for _, b := range loop.Blocks {
		if b.Last().Op != model.OpIf {
			continue
		}
		for _, t := range []flow.Turn{turn(b.Last(), true), turn(b.Last(), false)} {
			if !isFailure(t) {
				continue
			}
			// The failure must be what ends the loop, and not just come before something else that does.
			w := walk{f: f, avoid: again, outward: true, takes: entersSweeps(again, f.calling(t.If))}
			w.guesses = func(later flow.Turn) bool {
				isLast := duty{met: again}.isLeft(later)
				return !isChoice(later) && (!isLast || slices.Contains(flow.Guards(later.If), t))
			}
			if path := w.through(t.Target(), factsAt(t.If).assume(t)); path != nil {
				return &lapse{t.If, path.exit}
			}
		}
	}
	return nil
}

// isFailure reports whether t is taken when a call returns an error, or a callback false.
func isFailure(t flow.Turn) bool {
	subject, _, equal := test(t.If.Args[0])
	call := callOf(subject)
	if call == nil || contextCall(subject, "Err") != nil {
		return false
	}
	isZero := equal == t.Holds
	return isError(subject) && !isZero || subject.Type.Kind == model.Bool && isZero && call.Callee == nil
}

// isChoice reports whether t depends on the outcome of a select.
func isChoice(t flow.Turn) bool {
	subject, _, _ := test(t.If.Args[0])
	part := subject.DefinedBy(model.OpExtract)
	return part != nil && part.Args[0].DefinedBy(model.OpSelect) != nil
}

func (d departure) steps(goroutine int) []model.Step {
	if d.on == nil {
		return (&lapse{d.failure, d.exit}).steps(goroutine, "receiving again")
	}
	return []model.Step{d.on.step(goroutine, "receives from %s"), step(goroutine, d.exit, "returns")}
}

// cause returns the entry points that bring d about.
func (f *finder) cause(d departure) []*model.Func {
	if d.signal != nil && len(d.signal.raisers) > 0 {
		return f.raisedBy(d.signal)
	}
	return f.entries(d.receiver.Instr)
}

// sureDeparture picks a way for a receiver to leave while s is still to come, provided
// that every receiver has one.
func (f *finder) sureDeparture(s *op, ways [][]departure) (sure departure, steps []model.Step, ok bool) {
	for _, list := range ways {
		i := slices.IndexFunc(list, func(d departure) bool { return f.overtakes(d, s) })
		if i < 0 {
			return departure{}, nil, false
		}
		sure = list[i]
	}
	if sure.signal != nil {
		raiser, _ := f.earlyRaiser(sure.signal, s)
		steps = append(steps, sure.signal.step(3, raiser))
	}
	return sure, append(steps, sure.steps(1)...), true
}

// overtakes reports whether the code shows that d can come before the operation o of another thread.
func (f *finder) overtakes(d departure, o *op) bool {
	_, isBackground := f.goroutineOf(o.fn())
	_, isSole := f.onlyGoroutine(d.receiver)
	if !isSole && !f.isRunByMaker(d.receiver) {
		return false // it may be called again
	}
	if d.signal == nil {
		return (f.repeats(o) || !isBackground && !f.isRunByMaker(o)) && !f.isToldOf(o, d)
	}
	if _, early := f.earlyRaiser(d.signal, o); !early || d.signal.medium == byToken {
		return false
	}
	if d.signal.medium == byTimer {
		return !isSole && isBackground
	}
	return isBackground || f.mayBeCalledAfter(o, d.signal)
}

// mayBeCalledAfter reports whether the code shows that an entry point may run o once s is given:
// it looks out for s itself, or s can come at any time, from a context or from an error.
func (f *finder) mayBeCalledAfter(o *op, s *signal) bool {
	expects := func(t thread) bool {
		return f.watches(t, s) || s.outside && s.medium == byContext
	}
	isUnprompted := func(raiser *model.Instr) bool {
		users := filter(f.threads(raiser.Func()), func(t thread) bool { return !t.isGoroutine() })
		return f.followsFailureAbove(raiser) && f.comesUnasked(raiser, users, 0)
	}
	return slices.ContainsFunc(f.threads(o.fn()), expects) || slices.ContainsFunc(s.raisers, isUnprompted)
}

// followsFailureAbove reports whether a goroutine comes to in because of an error.
func (f *finder) followsFailureAbove(in *model.Instr) bool {
	return slices.ContainsFunc(f.callChain(in), func(site *model.Instr) bool {
		_, isBackground := f.goroutineOf(site.Func())
		return isBackground && followsFailure(site)
	})
}

// isRunByMaker reports whether o runs only below the call that has made its channel.
func (f *finder) isRunByMaker(o *op) bool {
	makers := f.calling(o.makers()...)
	var covered func(in *model.Instr, depth int) bool
	covered = func(in *model.Instr, depth int) bool {
		if len(makers.before(in)) > 0 {
			return true
		}
		calls := f.calls(in.Func())
		return depth > 0 && !f.isRoot(in.Func()) && all(calls, func(call *model.Instr) bool { return covered(call, depth-1) })
	}
	return covered(o.Instr, maxDepth)
}

// watches reports whether t gives up on s somewhere.
func (f *finder) watches(t thread, s *signal) bool { return slices.ContainsFunc(f.stops(t.root), s.is) }

// isToldOf reports whether the receiver, as it gives up, may set or close something by which
// the thread of o can know.
func (f *finder) isToldOf(o *op, d departure) bool {
	var asked []*model.Instr
	for _, site := range f.callChain(o.Instr) {
		for _, t := range flow.Guards(site) {
			asked = append(asked, f.writersOf(t.If.Args[0].Def, 3)...)
		}
	}
	tells := f.leadingTo(asked...)
	return f.hearsFrom(o, d.receiver) || len(tells.after(d.failure)) > 0 || len(tells.within(d.exit.Func())) > 0
}

// hearsFrom reports whether the function of o waits, after o, for an error or a truth value
// that the thread of r sends.
func (f *finder) hearsFrom(o, r *op) bool {
	return slices.ContainsFunc(f.ops[receive], func(ack *op) bool {
		elem := ack.Value.Type.Elem
		if ack.fn() != o.fn() || !ack.isBare() || elem == nil || elem.Name != "error" && elem.Kind != model.Bool {
			return false
		}
		isFromReceiver := func(s *op) bool { return f.sharesRoot(s.fn(), r.fn()) }
		return isInLoop(ack.Instr) && loopOf(ack.Instr) == loopOf(o.Instr) && slices.ContainsFunc(f.peers(ack, send), isFromReceiver)
	})
}

// writersOf returns the statements that can change the outcome of in.
func (f *finder) writersOf(in *model.Instr, depth int) (writers []*model.Instr) {
	if in == nil || depth == 0 {
		return nil
	}
	for _, s := range f.testedBy(in, 2) {
		writers = append(writers, s.raisers...)
	}
	if in.Op == model.OpLoad || in.Prim().IsAtomic() {
		for _, write := range f.info.At(in.Args[0]).Accesses(share.Write) {
			writers = append(writers, write.Instr)
		}
		return writers
	}
	for arg := range in.Operands() {
		writers = append(writers, f.writersOf(arg.Def, depth-1)...)
	}
	for _, callee := range filter(f.callees(in), isPredicate) {
		for inner := range callee.Body().Instrs() {
			writers = append(writers, f.writersOf(inner, 1)...)
		}
	}
	return writers
}
