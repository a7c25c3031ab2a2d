package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
)

// A scenario is some calls that a client makes at the same time, at some stage.
type scenario struct {
	*stage
	calls    []action
	callback *action // a further call, from inside a callback
	rank     int
	allowed  int // the steps that the search may take

	run client.Run // of the stage, and then the calls
	ids []int      // the goroutines of the calls
}

// play explores the scenario. If it has one call, it returns what that did.
func (sc *scenario) play() behaviour {
	sc.m.Allow(sc.allowed)
	s := sc.state.Clone()
	sc.run, sc.ids = sc.stage.run, nil
	if sc.callback != nil {
		call := sc.callback.Call
		call.Goroutine = client.Callback
		sc.run = sc.run.Start(s, call)
	}
	for _, a := range sc.calls {
		a.Goroutine = len(sc.run) + 1
		sc.run = sc.run.Start(s, a.Call)
		sc.ids = append(sc.ids, sc.run.Last().G)
	}
	x := &explorer{finder: sc.finder, m: sc.m, use: sc, run: sc.run}
	x.explore(s)
	x.findMissedSignals()
	if x.escape != nil {
		sc.giveUp(skip.Escape, "other code may end the wait at "+x.escape.Pos.String())
	}
	x.behaviour.isCut = x.cut != ""
	return x.behaviour
}

// closerCall returns the call of a closer, or nil.
func (sc *scenario) closerCall() *action {
	if last := len(sc.calls) - 1; last >= 0 && sc.calls[last].role == closer {
		return &sc.calls[last]
	}
	return nil
}

// closing returns the goroutine that calls the closer, or 0.
func (sc *scenario) closing() int {
	if sc.closerCall() == nil {
		return 0
	}
	return sc.ids[len(sc.ids)-1]
}

// isClosed reports whether a closer has returned that should end goroutine id. That of a
// part, such as a subscription, is for the goroutines of the part only.
func (sc *scenario) isClosed(s *machine.State, id int) bool {
	closer := sc.closerCall()
	if closer == nil || !s.Done(sc.closing()) {
		return false
	}
	return !closer.part || sc.base.background() < id && id <= sc.background()
}

// matters reports whether blocked goroutine id is more than a worker that waits for work.
func (sc *scenario) matters(s *machine.State, id int) bool {
	return slices.Contains(sc.ids, id) || !idles(s.Next(id)) || sc.isClosed(s, id) || awaitsTimer(s, id) || id == sc.behindPeer(s)
}

// awaitsTimer reports whether goroutine id waits once for a timer and for nothing else.
func awaitsTimer(s *machine.State, id int) bool {
	w := s.Next(id)
	return len(w.Comms) == 1 && s.IsTimer(w.Comms[0].Chan) && !isInLoop(s, id)
}

// further returns the calls that the client may go on to make in s, and that might help the
// goroutines that are stuck in start.
func (sc *scenario) further(start *machine.State, stuck []int) []action {
	if sc.stallsCloser(start) || slices.Contains(stuck, sc.behindPeer(start)) {
		return nil
	}
	calls := sc.with(closer, operation, once, spare)
	for _, fn := range sc.hidden {
		calls = append(calls, action{Call: sc.call(fn), fn: fn})
	}
	isOwed := slices.ContainsFunc(stuck, func(id int) bool { return sc.isOwed(start, id) })
	onlyCloses := sc.closesUnused() && !slices.ContainsFunc(stuck, func(id int) bool { return !sc.isLeftIdle(start, id) })
	sending := slices.ContainsFunc(stuck, func(id int) bool { return sends(start.Next(id)) })
	many := len(calls) > fewMethods
	return slices.DeleteFunc(calls, func(a action) bool {
		results := a.fn.Body().Results
		switch {
		case a.role == closer:
			return isOwed && !a.part || slices.ContainsFunc(sc.calls, a.is)
		case a.role == spare && a.fn.Is(model.Exported) && sc.closing() != 0 && (start.Done(sc.closing()) || sc.isStarted):
			return true // it would start the value again
		case a.role == once && slices.ContainsFunc(sc.calls, a.is), onlyCloses && takesWork(a.fn):
			return true
		case len(results) == 1 && results[0].Type.RecvOnly && !a.fn.Has(model.Signals|model.Spawns|model.CallsBack):
			return !sending // to receive from a channel helps only a sender
		}
		if a.fn.Has(model.Signals|model.Spawns|model.CallsBack) || slices.ContainsFunc(results, handsOn) {
			return false
		}
		// A method that cannot signal may still prepare for one that does.
		return many && !a.fn.Has(model.Synchronises) || !has(a.fn, 0, mayWrite)
	})
}

func mayWrite(in *model.Instr) bool {
	switch prim := in.Prim(); {
	case in.Op == model.OpStore:
		return in.Args[0].DefinedBy(model.OpAlloc) == nil
	case prim == model.AtomicLoad, prim == model.Len, prim == model.Lock, prim == model.RLock:
		return false
	case prim == model.Unlock || prim == model.RUnlock:
		return unlocksFirst(in.Func())
	}
	return in.Op == model.OpMapUpdate || in.IsCall()
}

func sends(w *machine.Wait) bool {
	return slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return c.Send })
}

// handsOn reports whether a result may give its caller a way to end a wait.
func handsOn(result model.Field) bool {
	t := result.Type
	return t.Kind == model.Chan || t.Kind == model.Signature || t.Kind == model.Pointer || t.Kind == model.Interface && t.Name != "error"
}

// depth is how many further calls the client tries in a row.
func (sc *scenario) depth() int {
	if len(sc.with(operation))+len(sc.hidden) > fewMethods {
		return 1
	}
	return 2
}

// closesUnused reports whether the client closes the value without having used it, and so
// has nothing to give back afterwards.
func (sc *scenario) closesUnused() bool {
	return len(sc.calls) == 1 && sc.closerCall() != nil && sc.base == nil
}

// isLeftIdle reports whether id is a goroutine of the value's own that still waits
// for work although the value has been closed. That more work would wake it is no
// excuse, unless some call ends it.
func (sc *scenario) isLeftIdle(s *machine.State, id int) bool {
	return sc.isClosed(s, id) && len(sc.hidden) == 0 && !slices.Contains(sc.ids, id) && idles(s.Next(id))
}

// stallsCloser reports whether the value's closer waits, while a goroutine of the value's own
// is at a bare send, or one that holds the closer's lock is at a channel. That a further call
// would take the item is no excuse: whoever closes a value has stopped reading from it.
func (sc *scenario) stallsCloser(s *machine.State) bool {
	closing := sc.closing()
	if closing == 0 || s.Done(closing) || sc.closerCall().part || len(sc.hidden) > 0 {
		return false
	}
	atChannel := func(id int) bool { return !s.Done(id) && s.Next(id).Op == machine.Communicate }
	for id := 1; id <= sc.background(); id++ {
		if atChannel(id) && s.Next(id).Instr.Op == model.OpSend && (meansToStop(s, id) || aborts(s, closing, id)) {
			return true
		}
	}
	w := s.Next(closing)
	return w.Prim.IsLockOp() && slices.ContainsFunc(holdings(s.History(), w.Addr), func(e machine.Event) bool { return atChannel(e.G) })
}

// aborts reports whether the closer has told goroutine id to stop at once, and that has not
// noticed. A closer that ends the input instead leaves its caller to read the rest of the output.
func aborts(s *machine.State, closer, id int) bool {
	signals := false
	for _, e := range s.History() {
		switch {
		case e.G == id && e.Kind == machine.Receive && !e.OK:
			return false
		case e.G != closer:
		case e.Prim == model.Close && !world.Owns(e.Instr) && len(e.Instr.Args) > 0 && carriesData(e.Instr.Args[0].Type):
			return false
		case e.Prim == model.Close, e.Prim == model.ContextCancel:
			signals = true
		}
	}
	return signals || slices.ContainsFunc(s.Replies(), func(r machine.Reply) bool { return r.G == closer && isCloseCall(r.Site) })
}

func carriesData(c *model.Type) bool {
	return c.Kind == model.Chan && c.Elem.Kind != model.Bool && (c.Elem.Kind != model.Struct || len(c.Elem.Fields) > 0)
}

// meansToStop reports whether a goroutine at a send stops of its own accord: it has a
// select, and does not close the channel, which would ask its readers to go on to the end.
func meansToStop(s *machine.State, id int) bool {
	send, selects := s.Next(id).Instr, false
	class := channelClass(send.Args[0])
	for _, frame := range s.Stack(id) {
		for in := range frame.Block.Body.Instrs() {
			if in.Prim() == model.Close && (in.Text == send.Text || class != "" && channelClass(in.Args[0]) == class) {
				return false
			}
			selects = selects || in.Op == model.OpSelect
		}
	}
	return selects
}

// channelClass returns the class of the field or variable that the channel c was loaded from, or "".
func channelClass(c *model.Value) string {
	if load := model.Unwrap(c).DefinedBy(model.OpLoad); load != nil {
		return model.ClassOf(load.Args[0])
	}
	return ""
}

// isOwed reports whether goroutine id is in a wait that must end without the help of a
// closer or of its context: it holds a lock that another goroutine needs, or it is a call
// that offers its request or waits for its reply after one of the value's goroutines has gone.
func (sc *scenario) isOwed(s *machine.State, id int) bool {
	w := s.Next(id)
	if w == nil || w.Op != machine.Communicate {
		return false
	}
	if sends(w) {
		return blocksOthers(s, id) || slices.Contains(sc.ids, id) && sc.hasLostTaker(s, w) || writesPipe(w) && sc.hasLostReader(s)
	}
	isReply := func(c machine.Comm) bool {
		return !sc.state.Knows(c.Chan) && s.Private(c.Chan) == machine.Signal && s.Creator(c.Chan) == s.Name(id)
	}
	return slices.Contains(sc.ids, id) && slices.ContainsFunc(w.Comms, isReply) && !isInLoop(s, id) && sc.hasLostGoroutine(s)
}

// hasLostTaker reports whether a goroutine of the value has gone that nobody told to, and the
// send w has no way to learn of it: it is bare and something unknown has failed, or the
// goroutine has swallowed a panic.
func (sc *scenario) hasLostTaker(s *machine.State, w *machine.Wait) bool {
	if sc.closing() != 0 || !sc.hasLostGoroutine(s) {
		return false
	}
	panicked := false
	for _, e := range s.History() {
		if sc.endsFromOutside(e) {
			return false
		}
		panicked = panicked || e.Kind == machine.Panic && e.G <= sc.background() && s.Done(e.G)
	}
	return panicked || w.Instr.Op == model.OpSend && s.Doubt() != nil
}

func (sc *scenario) hasLostGoroutine(s *machine.State) bool {
	for id := 1; id <= sc.background(); id++ {
		if s.Done(id) && !sc.state.Done(id) && sc.state.Base(id) != nil && sc.state.Base(id).Func().Has(model.Loops) {
			return true
		}
	}
	return false
}

// blocksOthers reports whether goroutine id holds a lock for which a goroutine waits that
// has received from the channel that id sends on, or was about to.
func blocksOthers(s *machine.State, id int) bool {
	for other := 1; other <= s.Goroutines(); other++ {
		w := s.Next(other)
		if w == nil || other == id || w.Prim != model.Lock && w.Prim != model.RLock || !receivesFrom(s, other, s.Next(id)) {
			continue
		}
		if slices.ContainsFunc(holdings(s.History(), w.Addr), func(e machine.Event) bool { return e.G == id }) {
			return true
		}
	}
	return false
}

// receivesFrom reports whether a function that goroutine id is in receives from a channel that w sends on.
func receivesFrom(s *machine.State, id int, w *machine.Wait) bool {
	var classes []string
	for _, c := range communications(w.Instr) {
		if c.Send != nil {
			classes = append(classes, channelClass(c.Chan))
		}
	}
	takes := func(c model.Case) bool { return c.Send == nil && slices.Contains(classes, channelClass(c.Chan)) }
	return slices.ContainsFunc(s.Stack(id), func(frame *model.Instr) bool {
		return has(frame.Func(), 1, func(in *model.Instr) bool { return slices.ContainsFunc(communications(in), takes) })
	})
}

// communications returns the cases of a select, or a send or receive as one.
func communications(in *model.Instr) []model.Case {
	switch in.Op {
	case model.OpSend:
		return []model.Case{{Chan: in.Args[0], Send: in.Args[1]}}
	case model.OpRecv:
		return []model.Case{{Chan: in.Args[0]}}
	}
	return in.Cases
}

// dependable returns the transitions on which a goroutine can count. It leaves out the end
// of a context from outside for those that are owed something else, and a peer that may be silent.
func (sc *scenario) dependable(s *machine.State, enabled []machine.Transition) []machine.Transition {
	if sc == nil {
		return enabled
	}
	victim := sc.behindPeer(s)
	return slices.DeleteFunc(slices.Clone(enabled), func(t machine.Transition) bool {
		w := s.Next(t.G)
		if w.Op == machine.Peer {
			return victim != 0 && sc.maySilence(s, t.G, victim)
		}
		return t.Cause == machine.Outside && w.Op == machine.Communicate && s.IsContext(w.Comms[t.Case].Chan) && sc.isOwed(s, t.G)
	})
}

// findMissedSignals reports a call that is blocked while it, or a goroutine that works for
// it, sleeps on a Cond although what that waits for has come. Further calls might wake
// it, but it should not need them.
func (x *explorer) findMissedSignals() {
	tries := 0
	for _, c := range x.doubtful {
		s := c.state
		if !slices.Contains(x.use.ids, c.id) || !x.isNewWait(s, c.id) || len(s.Enabled()) > 0 {
			continue
		}
		for id := 1; id <= s.Goroutines() && tries < 8*maxTries; id++ {
			if w := s.Next(id); w == nil || w.Prim != model.CondWait || id != c.id && isCall(s, id) || place(s, id) == nil {
				continue
			}
			if tries++; x.missedSignal(s, id) {
				history := s.History()
				h := &Hang{Kind: Abandoned, Missed: true, Stuck: []Waiter{waiter(s, id, history)}}
				h.Steps, h.Witness = schedule(s, history, []int{id}, h.Stuck), x.run.Witness(s)
				x.record(h)
				x.blocked[place(s, c.id).Pos] = true
			}
		}
	}
}

// hasProgress reports whether some goroutine can move without time passing or help from outside.
func hasProgress(enabled []machine.Transition) bool {
	return slices.ContainsFunc(enabled, func(t machine.Transition) bool { return t.Cause == machine.Program })
}
