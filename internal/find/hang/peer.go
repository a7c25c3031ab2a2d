package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// To wait for the peer of a connection is no bug, and neither is most of what waits behind
// that, such as a request for its reply. But the peer may fall silent, and two kinds of
// goroutine exist to deal with it: a closer and a watchdog. They cannot count on the peer.

// behindPeer returns the blocked goroutine that must get on although the peers are silent, or 0.
func (sc *scenario) behindPeer(s *machine.State) int {
	if !anyGoroutine(s, s.AwaitsPeer) {
		return 0
	}
	if id := sc.closing(); id != 0 && isBlocking(s.Next(id)) && !sc.closerCall().part && !wroteSince(s, id) {
		return id
	}
	for id := 1; id <= sc.background(); id++ {
		if isStalledWatchdog(s, id) {
			return id
		}
	}
	return 0
}

// maySilence reports whether the peer for which goroutine id waits may never answer,
// while goroutine victim waits too.
func (sc *scenario) maySilence(s *machine.State, id, victim int) bool {
	awaitsWord := func(id int) bool { return s.AwaitsPeer(id) && !s.Next(id).Writes && !hasWritten(s, id) }
	switch {
	case !s.AwaitsPeer(id):
		return false
	case victim != sc.closing():
		return true
	case s.Next(id).Writes:
		// A closer may choose to wait until all is sent, but not for the lock of one write.
		return s.Next(victim).Prim == model.Lock && anyGoroutine(s, awaitsWord)
	}
	return awaitsWord(id)
}

func anyGoroutine(s *machine.State, test func(id int) bool) bool {
	for id := 1; id <= s.Goroutines(); id++ {
		if test(id) {
			return true
		}
	}
	return false
}

func isBlocking(w *machine.Wait) bool {
	if w == nil {
		return false
	}
	op, ok := opOf(w)
	return ok && op != Peer
}

func isWrite(e machine.Event) bool { return e.Kind == machine.Exchange && e.OK }

// hasWritten reports whether the last thing that goroutine id did with a peer was to
// write, so that an answer is due.
func hasWritten(s *machine.State, id int) bool {
	for _, e := range slices.Backward(s.History()) {
		if e.G == id && e.Kind == machine.Exchange {
			return isWrite(e)
		}
	}
	return false
}

// wroteSince reports whether a peer was sent something after the call of goroutine id
// began. That may be a farewell, upon which the peer hangs up.
func wroteSince(s *machine.State, id int) bool {
	history := s.History()
	began := slices.IndexFunc(history, func(e machine.Event) bool { return e.G == id })
	return slices.ContainsFunc(history[max(began, 0):], isWrite)
}

// isStalledWatchdog reports whether goroutine id waits, with no time limit, in the loop of a watchdog.
func isStalledWatchdog(s *machine.State, id int) bool {
	w := s.Next(id)
	if w == nil || w.Op != machine.Communicate || slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return s.IsTimer(c.Chan) }) {
		return false
	}
	return slices.ContainsFunc(s.Stack(id), func(at *model.Instr) bool {
		return loopAround(at) != nil && isWatchdog(at.Func())
	})
}

// isWatchdog reports whether fn selects on two timers, one to ping by and one to give up
// by, and closes something.
func isWatchdog(fn *model.Func) bool {
	timers, closes := 0, false
	for in := range fn.Body().Instrs() {
		closes = closes || in.Op == model.OpCall && in.Callee != nil && in.Callee.Ident == "Close"
		timers = max(timers, countTimers(in.Cases))
	}
	return closes && timers >= 2
}

func countTimers(cases []model.Case) (n int) {
	for _, c := range cases {
		if elem := c.Chan.Type.Elem; elem != nil && elem.Name == "time.Time" {
			n++
		}
	}
	return n
}
