package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file holds the tests for the rows of excuse/hang.go that concern a blocked goroutine.

// excuses notes that a rule, if it is not nil, silences the wait of goroutine id, and reports whether it does.
func (x *explorer) excuses(rule *excuse.Rule, s *machine.State, id int) bool {
	if rule != nil && x.log != nil {
		w := waiter(s, id, nil)
		x.log.Note(rule, w.Pos, "the wait %s", w.Purpose())
	}
	return rule != nil
}

// meant returns the rule by which it is as intended if goroutine id never moves again, or nil.
func (x *explorer) meant(s *machine.State, id int) *excuse.Rule {
	w := s.Next(id)
	switch {
	case x.parks(w):
		return excuse.Parked
	case x.use != nil:
		if !slices.Contains(x.use.ids, id) && isDaemon(w) {
			return excuse.WaitsForWork
		}
		return nil
	case len(w.Comms) == 1 && s.IsTimer(w.Comms[0].Chan) && s.Doubt() != nil && (x.guessed || !drains(w.Instr)):
		return excuse.GuessedTimer
	case id == 1:
		return nil
	case x.isProgram(x.root) || x.test || !s.Done(1) && x.parks(s.Next(1)):
		return excuse.EndsWithProcess
	case isDaemon(w):
		return excuse.WaitsForWork
	}
	return nil
}

// parks reports whether w is one of the ways to block for ever on purpose: an empty select,
// or a receive for no value from a variable whose channel is made for nothing else.
func (f *finder) parks(w *machine.Wait) bool {
	if w.Op != machine.Communicate || w.Instr.Op != model.OpRecv {
		return w.Op == machine.Communicate && len(w.Comms) == 0
	}
	c := w.Instr.Args[0]
	if len(w.Instr.Dst.Uses()) > 0 {
		return false
	}
	if c.DefinedBy(model.OpMakeChan) != nil {
		return len(c.Uses()) == 1
	}
	load := c.DefinedBy(model.OpLoad)
	if load == nil || load.Args[0].Kind != model.Global {
		return false
	}
	return !slices.ContainsFunc(f.share().Class(load.Args[0].Name).Mentions(), func(x share.Access) bool {
		return x.Instr != load && x.Instr.Func() != f.prog.Init
	})
}

// drains reports whether a receive directly follows the Stop of a timer.
func drains(recv *model.Instr) bool {
	return slices.ContainsFunc(append([]*model.Block{recv.Block}, recv.Block.Preds...), func(b *model.Block) bool {
		return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in.Op == model.OpCall && in.Prim() == model.TimerStop })
	})
}

// isDaemon reports whether w waits for work in a loop that has no exit.
func isDaemon(w *machine.Wait) bool { return idles(w) && w.Instr.Func().Has(model.NoReturn) }

// isMisled reports whether a call that is stuck all by itself points to a wrong guess:
// about the inside of another package, or that a request went out on a closed connection.
func isMisled(s *machine.State, id int) bool {
	w, stack := s.Next(id), s.Stack(id)
	if !isCall(s, id) || s.Doubt() == nil || w.Op != machine.Communicate || world.Understands(w.Instr) {
		return false
	}
	return len(stack) > 1 && !stack[0].Func().Is(model.Local) || w.Instr.Op == model.OpRecv && s.FollowsClose(w.Comms[0].Chan)
}

// isUnprepared reports whether w is on nil channels which some call that the scenario
// lacks might have made. One that the value has had before is not of that kind.
func (x *explorer) isUnprepared(w *machine.Wait) bool {
	if len(w.Comms) == 0 || slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return !c.Chan.IsZero() }) {
		return false
	}
	return w.Instr.Op == model.OpSelect || x.isAssigned(w.Instr.Args[0]) && !x.use.hadChannel(w.Instr.Args[0])
}

// hadChannel reports whether c comes from a field of the value that held a channel when the scenario began.
func (sc *scenario) hadChannel(c *model.Value) bool {
	held := sc.share().At(c)
	for i, v := range sc.fields(sc.state) {
		if maker := sc.state.Maker(v); maker != nil && sc.typ.Fields[i].Type.Kind == model.Chan && held.Meets(sc.share().At(maker.Dst)) {
			return true
		}
	}
	return false
}

// misuse returns the rule by which stuck goroutine id may just show that the scenario breaks a
// rule of the type, such as "no calls after Close" or "call Wait once". It is nil if there is none.
func (x *explorer) misuse(s *machine.State, id int, history []machine.Event, unreachable bool) *excuse.Rule {
	sc, w := x.use, s.Next(id)
	closing, call := sc.closing(), slices.Index(sc.ids, id)
	switch {
	case len(w.Comms) == 1 && w.Comms[0].Chan.IsZero(), id <= sc.background():
		return nil
	case call < 0 || id == closing:
		// An operation that the closer overtook may have started it, or left it work.
		overtaken := closing != 0 && !finishedFirst(history, sc.ids[:len(sc.ids)-1], closing)
		return when(overtaken && !(id == closing && x.toleratesClose(s, 0)), excuse.BesideClose)
	case closing != 0 || slices.ContainsFunc(history, sc.endsFromOutside):
		return when(!x.toleratesClose(s, call), excuse.BesideClose)
	}
	// Rules about the order of calls concern the value's own channels and conditions.
	isSend := len(w.Comms) == 1 && w.Comms[0].Send
	isRequest := isSend && !sc.state.Knows(w.Comms[0].Chan)
	isSemaphore := isSend && s.Capacity(w.Comms[0].Chan) > 0
	isContended := w.Prim == model.CondWait && sc.calls[0].is(sc.calls[len(sc.calls)-1])
	isPlain := unreachable || isRequest || isSemaphore || isContended || w.Prim == model.WaitGroupWait || sc.isOwed(s, id)
	return when(len(sc.calls) > 1 && !isPlain, excuse.OrderOfCalls)
}

func when(applies bool, rule *excuse.Rule) *excuse.Rule {
	if applies {
		return rule
	}
	return nil
}

// endsFromOutside reports whether e is a cancellation from outside, which may end one of
// the value's own goroutines as a closer would.
func (sc *scenario) endsFromOutside(e machine.Event) bool {
	return e.Cause == machine.Outside && e.Kind == machine.Receive && e.G <= sc.background()
}

// finishedFirst reports whether all the calls returned before the closer did anything.
func finishedFirst(history []machine.Event, calls []int, closer int) bool {
	left := len(calls)
	for _, e := range history {
		if e.Kind == machine.Return && slices.Contains(calls, e.G) {
			left--
		} else if e.G == closer && e.Kind != machine.Call {
			break
		}
	}
	return left == 0
}

// toleratesClose reports whether a call of the scenario is meant to be safe beside the
// closer: some method guards its send, or the same call again would look at the shared
// state and return.
func (x *explorer) toleratesClose(s *machine.State, call int) bool {
	if x.use.guarded {
		return true
	}
	made := x.run[slices.IndexFunc(x.run, func(m client.Made) bool { return m.G == x.use.ids[call] })]
	if made.Func == nil {
		return false
	}
	s = s.Clone()
	id := s.Start(made.Func, made.Values...)
	returns := func(s *machine.State) bool {
		return s.Done(id) && slices.ContainsFunc(s.History(), func(e machine.Event) bool { return e.G == id && isGuard(e) })
	}
	acts := func(s *machine.State) bool {
		return slices.ContainsFunc(s.Events(), func(e machine.Event) bool { return e.Kind == machine.Send || e.Kind == machine.Go })
	}
	return x.alone(s, id, returns, acts)
}

// guessesCount reports whether in compares a field with something, in a function that counts in that field.
func guessesCount(in *model.Instr) bool {
	if in == nil || in.Op != model.OpBinary || in.Args[0].Type.Kind != model.Int {
		return false
	}
	for store := range in.Block.Body.Instrs() {
		if store.Op != model.OpStore || store.Args[1].DefinedBy(model.OpBinary) == nil {
			continue
		}
		class := model.ClassOf(store.Args[0])
		if class != "" && slices.ContainsFunc(in.Args, func(v *model.Value) bool { return channelClass(v) == class }) {
			return true
		}
	}
	return false
}
