package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// checkBusyLoop suspects a receive that its loop comes straight back to once the channel is closed.
func (f *finder) checkBusyLoop(r *op) {
	if loopOf(r.Instr) == nil || r.isRange() {
		return
	}
	s := f.signalOf(r)
	if s == nil || s.medium == byToken || s.medium == byClose {
		// A channel of the user's may only ever be sent on, unless the code expects otherwise.
		s = f.closing(r)
		s.outside = s.outside && testsOpen(r)
	}
	if s.medium == byTimer || !s.outside && len(s.raisers) == 0 || !f.staysPut(r) || !f.spins(r, s) {
		return
	}
	found := f.suspect(BusyLoop, r, nil, nil)
	found.Cause = f.raisedBy(s)
	if raiser, ok := f.lastingRaiser(r, s); ok && !f.mayBeGate(r) {
		found.Exit = raiser
		found.stand(nil, s.step(1, raiser), r.step(2, "receives from %s at once, and goes round again"))
	}
}

// mayBeGate reports whether the close may mean "go ahead": r carries no data, its case calls
// a function of the package, and another case ends the loop.
func (f *finder) mayBeGate(r *op) bool {
	if s := f.signalOf(r); s == nil || s.medium != byClose {
		return false
	}
	works := func(in *model.Instr, _ facts) bool { return len(f.callees(in)) > 0 }
	isExit := func(other *op) bool { return f.stopOf(other) != nil }
	return slices.ContainsFunc(f.siblings(r), isExit) && walk{f: f, avoid: instrSet{r.Instr: true}, goal: works}.from(r.Instr, r.taken(false)) != nil
}

// testsOpen reports whether the code asks if r has found its channel open.
func testsOpen(r *op) bool {
	return r.Instr.Dst != nil && slices.ContainsFunc(r.Instr.Dst.Uses(), func(part *model.Instr) bool {
		return part.Op == model.OpExtract && part.Index == 1 && len(part.Dst.Uses()) > 0 && (r.isBare() || part.Block == r.effect().Block)
	})
}

// staysPut reports whether r is on the same channel in each round.
func (f *finder) staysPut(r *op) bool {
	v := r.Value
	if call := contextCall(v, "Done"); call != nil {
		v = call.Args[0]
	}
	path := model.PathOf(v)
	if def := path.Root.Def; def != nil && loopOf(def) != nil {
		return false
	}
	return all(path.Steps, func(in *model.Instr) bool {
		if in.Op != model.OpLoad {
			return in.Op == model.OpField || in.Op == model.OpFieldAddr
		}
		writes := f.leadingTo(f.writersOf(in, 1)...)
		return !slices.ContainsFunc(writes.within(r.fn()), isInLoop) && f.isSetOnce(in)
	})
}

// isSetOnce reports whether at most one statement sets what load reads.
func (f *finder) isSetOnce(load *model.Instr) bool { return len(f.info.At(load.Args[0]).Stores()) <= 1 }

// spins reports whether r, on a closed channel, is tried again without a wait, and cannot
// lead out of its loop save by another case of a select.
func (f *finder) spins(r *op, s *signal) bool {
	closed := r.taken(false)
	out := walk{f: f, avoid: instrSet{r.Instr: true}}
	out.goal = func(in *model.Instr, _ facts) bool {
		return in.Op == model.OpReturn || in.Op == model.OpPanic && !in.Implicit || f.mayPause(in) && in != r.Instr
	}
	out.takes = func(t flow.Turn) bool { return !f.isOtherSignal(t, r, s) }
	return out.from(r.Instr, closed) == nil && walk{f: f, goal: at(r.Instr)}.from(r.Instr, closed) != nil
}

// isOtherSignal reports whether t enters a case of a select with a default, for a signal that is not s.
func (f *finder) isOtherSignal(t flow.Turn, r *op, s *signal) bool {
	if !isChoice(t) || !t.Holds {
		return false
	}
	subject, index, _ := test(t.If.Args[0])
	poll := subject.Def.Args[0].Def
	if poll == r.Instr || !poll.Default || subject.Def.Index != 0 {
		return false
	}
	other := f.signalOf(f.byInstr[poll][index.n])
	return other != nil && !other.is(s)
}

// mayPause reports whether in may wait, sleep, end the goroutine, or get another to act.
func (f *finder) mayPause(in *model.Instr) bool {
	switch in.Op {
	case model.OpSend, model.OpRecv:
		return true
	case model.OpSelect:
		return !in.Default
	case model.OpCall:
		switch in.Prim() {
		case model.Sleep, model.Exit, model.Goexit, model.Raise, model.Close, model.CondWait, model.WaitGroupWait:
			return true
		case model.NoPrim:
			return f.callMayPause(in)
		}
	}
	return false
}

// callMayPause takes a call of unknown code to be brief only if it looks like a log's.
func (f *finder) callMayPause(call *model.Instr) bool {
	if call.IsDynamic() {
		return call.Callee == nil || call.Callee.Pkg != "context" && !isLog(call)
	}
	return call.Callee.Has(model.Signals | model.NoReturn | model.Unknown)
}

// isLog reports whether call has no results, and is given a fixed text or a list of any values.
func isLog(call *model.Instr) bool {
	return call.Dst == nil && slices.ContainsFunc(call.Args, func(v *model.Value) bool {
		return v.Kind == model.Const && v.Str != "" || v.Type.Kind == model.Slice && v.Type.Elem.Kind == model.Interface
	})
}

// lastingRaiser returns whether s can be given with none of the signals that end the loop
// around r, and the statement that gives it, if that is the package's.
func (f *finder) lastingRaiser(r *op, s *signal) (*model.Instr, bool) {
	exits := filter(f.stops(r.fn()), func(exit *signal) bool { return !exit.is(s) })
	if s.medium == byContext && len(exits) > 0 && slices.ContainsFunc(exits, func(exit *signal) bool { return !f.isRaisedByCloser(exit) }) {
		return nil, false // what the loop waits for may well end with the context
	}
	for _, raiser := range s.raisers {
		comesWithExit := func(exit *signal) bool {
			raising := f.leadingTo(exit.raisers...)
			return slices.ContainsFunc(f.threads(raiser.Func()), func(t thread) bool {
				return len(raising.within(t.root)) > 0 || f.watches(t, exit)
			})
		}
		if !f.sharesRoot(raiser.Func(), r.fn()) && !slices.ContainsFunc(exits, comesWithExit) {
			return raiser, true
		}
	}
	return nil, s.outside
}
