package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A scenario is some calls that a client makes at the same time.
type scenario struct {
	*client
	start *machine.State
	eager bool // the calls go ahead of the goroutines that are there already
	calls []*model.Func
	ids   []int // their goroutines
	args  [][]machine.Value
}

// play explores a scenario, and returns what its first call did.
func (f *finder) play(m *machine.Machine, use *scenario) behaviour {
	s := use.start.Clone()
	for _, method := range use.calls {
		args := use.receiver()
		for range method.Body().Params[len(args):] {
			args = append(args, s.Unknown())
		}
		use.ids, use.args = append(use.ids, s.Start(method, args...)), append(use.args, args)
	}
	x := &search{finder: f, m: m, root: use.calls[0], use: use}
	x.run(s)
	x.findMissedSignals()
	x.behaviour.endless = x.cut != ""
	return x.behaviour
}

// closing returns the goroutine that calls the closer, or 0.
func (use *scenario) closing() int {
	if last := len(use.calls) - 1; roleOf(use.calls[last]) == closer {
		return use.ids[last]
	}
	return 0
}

// further returns the methods that the client may go on to call in s, and that might help the stuck.
func (use *scenario) further(s *machine.State, stuck []int) []*model.Func {
	methods := slices.Concat(use.methods[closer], use.methods[operation], use.methods[runner], use.methods[starter], use.hidden)
	for id := 1; id <= s.Goroutines(); id++ {
		if entry, site := s.Origin(id); site == nil && entry.Body() != nil && (entry.Is(model.Exported) || isLifeCycle(entry)) && roleOf(entry) != operation {
			methods = slices.DeleteFunc(methods, func(m *model.Func) bool { return m == entry })
		}
	}
	sending := slices.ContainsFunc(stuck, func(id int) bool {
		return !s.Done(id) && slices.ContainsFunc(s.Next(id).Comms, func(c machine.Comm) bool { return c.Send })
	})
	many := len(methods) > fewMethods
	return slices.DeleteFunc(methods, func(m *model.Func) bool {
		results := m.Body().Results
		if len(results) == 1 && strings.HasPrefix(results[0].Type.Name, "<-chan") && !m.Has(model.Signals|model.Spawns|model.CallsBack) {
			return !sending // to receive from a channel helps only a sender
		}
		// Methods that cannot synchronise may still prepare for one that does, but there are many.
		return many && !m.Has(model.Synchronises|model.CallsBack) && !slices.ContainsFunc(results, func(r model.Field) bool { return handsOn(r.Type) })
	})
}

// handsOn reports whether a result of type t may give its caller a way to end a wait.
func handsOn(t *model.Type) bool {
	return t.Kind == model.Chan || t.Kind == model.Signature || t.Kind == model.Pointer || t.Kind == model.Interface && t.Name != "error"
}

const fewMethods = 6

// depth is how many further calls the client tries in a row.
func (use *scenario) depth() int {
	if len(use.methods[operation])+len(use.hidden) > fewMethods {
		return 1
	}
	return 2
}

// isLeftIdle reports whether id is a goroutine of the value's own that still waits
// for work although the value has been closed. That more work would wake it is no
// excuse, unless some call ends it.
func (use *scenario) isLeftIdle(s *machine.State, id int) bool {
	closing := use.closing()
	return closing != 0 && s.Done(closing) && len(use.methods[closer]) == 1 && len(use.hidden) == 0 &&
		!slices.Contains(use.ids, id) && idles(s.Next(id))
}

// stallsCloser reports whether the value's only closer waits, while a goroutine of the
// value's own is at a bare send. That a further call would take the item is no excuse:
// whoever closes a value has stopped reading from it.
func (use *scenario) stallsCloser(s *machine.State) bool {
	closing := use.closing()
	if len(use.calls) > 1 || closing == 0 || s.Done(closing) || len(use.methods[closer]) > 1 || len(use.hidden) > 0 {
		return false
	}
	for id := 2; id <= use.setup; id++ {
		if w := s.Next(id); w != nil && w.Op == machine.Communicate && w.Instr.Op == model.OpSend && meansToStop(w.Instr) {
			return true
		}
	}
	return false
}

// meansToStop reports whether the function around a send stops of its own accord: it has
// a select, and does not close the channel, which would ask its readers to go on to the end.
func meansToStop(send *model.Instr) bool {
	selects := false
	for in := range send.Block.Body.Instrs() {
		if in.Prim() == model.Close && in.Text == send.Text {
			return false
		}
		selects = selects || in.Op == model.OpSelect
	}
	return selects
}

// matters reports whether blocked goroutine id is more than a worker that waits for work.
func (use *scenario) matters(s *machine.State, id int) bool {
	w := s.Next(id)
	if slices.Contains(use.ids, id) || !idles(w) {
		return true
	}
	return use.closing() != 0 && s.Done(use.closing()) && !isDaemon(w)
}

// isUnprepared reports whether w is on nil channels which some call that the scenario
// lacks might have made.
func (x *search) isUnprepared(w *machine.Wait) bool {
	return len(w.Comms) > 0 && !slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return !c.Chan.IsZero() }) &&
		(w.Instr.Op == model.OpSelect || x.isAssigned(w.Instr.Args[0]))
}

// excused reports whether stuck goroutine id may just show that the scenario breaks
// a rule of the type, such as "no calls after Close" or "call Wait once".
func (x *search) excused(s *machine.State, id int, history []machine.Event, unreachable bool) bool {
	use, w := x.use, s.Next(id)
	if len(w.Comms) == 1 && w.Comms[0].Chan.IsZero() {
		return false
	}
	closing := use.closing()
	call := slices.Index(use.ids, id)
	switch {
	case call < 0 && id <= use.setup:
		return false
	case call < 0 || id == closing:
		// An operation that the closer overtook may have started it, or left it work.
		return closing != 0 && !finishedFirst(history, use.ids[:len(use.ids)-1], closing) && !(id == closing && x.toleratesClose(s))
	case closing != 0 || slices.ContainsFunc(history, x.endsRunner):
		return !use.guarded && !x.returnsNow(s, call)
	}
	// Rules about the order of calls concern the value's own channels and conditions.
	isRequest := len(w.Comms) == 1 && !use.start.Knows(w.Comms[0].Chan) && s.Capacity(w.Comms[0].Chan) == 0 && w.Comms[0].Send
	isSemaphore := len(w.Comms) == 1 && s.Capacity(w.Comms[0].Chan) > 0 && w.Comms[0].Send
	return len(use.calls) > 1 && !unreachable && !isRequest && !isSemaphore && w.Prim != model.WaitGroupWait &&
		!(w.Prim == model.CondWait && use.calls[0] == use.calls[len(use.calls)-1])
}

// endsRunner reports whether e is the end of one of the value's own goroutines, or
// a cancellation from outside, which may lead to that.
func (x *search) endsRunner(e machine.Event) bool {
	return e.Cause == machine.Outside && e.G <= x.use.setup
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

// toleratesClose reports whether the scenario's operation is meant to be safe beside
// the closer.
func (x *search) toleratesClose(s *machine.State) bool {
	return x.use.guarded || x.returnsNow(s, 0)
}

// returnsNow reports whether the same call again would look at the shared state and
// return, which shows that it is meant to be safe once the value is closed.
func (x *search) returnsNow(s *machine.State, call int) bool {
	s = s.Clone()
	id := s.Start(x.use.calls[call], x.use.args[call]...)
	return x.alone(s, id, func(s *machine.State) bool {
		return s.Done(id) && slices.ContainsFunc(s.History(), func(e machine.Event) bool {
			return e.G == id && e.Kind != machine.Call && e.Kind != machine.Return
		})
	}, func(s *machine.State) bool {
		return slices.ContainsFunc(s.Events(), func(e machine.Event) bool { return e.Kind == machine.Send || e.Kind == machine.Go })
	})
}

// findMissedSignals reports a call that sleeps on a Cond although what it waits for
// has come. Further calls might wake it, but it should not need them.
func (x *search) findMissedSignals() {
	tries := 0
	for _, c := range x.suspects {
		s := c.state
		if w := s.Next(c.id); w.Prim != model.CondWait || !slices.Contains(x.use.ids, c.id) || !x.matters(s, c.id) || len(s.Enabled()) > 0 {
			continue
		}
		if tries++; tries > 4*maxTries {
			return
		}
		if x.missedSignal(s, c.id) {
			history := s.History()
			h := &Hang{Kind: Abandoned, Missed: true, Stuck: []Waiter{waiter(s, c.id, history)}}
			h.Steps = schedule(s, history, []int{c.id}, h.Stuck)
			x.record(h)
		}
	}
}
