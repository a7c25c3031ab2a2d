package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A timer is the state of the channel of a timer or ticker. The runtime owes the
// send, so a goroutine that knows the timer to be running has credit to receive.
type timer struct {
	repeats bool
	stopped bool    // something stops or resets it
	users   []*site // the goroutines that receive from it, stop it or reset it
}

var (
	timeChan = &model.Type{Kind: model.Chan, Name: "<-chan time.Time", Elem: opaqueType}
	doneChan = &model.Type{Kind: model.Chan, Name: "<-chan struct{}", Elem: &model.Type{Kind: model.Struct, Name: "struct{}"}}
)

// A timers runs the operations on timers and tickers.
type timers struct {
	clock      *clock
	logic      *logic
	memory     *memory
	ledger     *ledger
	goroutines *goroutines
	classes    *classes
}

func (tm *timers) timerOp(s *state, prim model.Prim, c call) []*state {
	switch prim {
	case model.TimeAfter:
		s.result = ref{tm.newTimer(s, c, false)}
	case model.TimeTick:
		ticks := tm.newTimer(s, c, true)
		ticks.isNil = smt.Le(tm.logic.number(c.args[0]), zero)
		s.result = ref{ticks}
	case model.NewTimer, model.NewTicker:
		if !c.indirect && c.in.Dst != nil {
			t := tm.memory.allocate(s, c.in, c.in.Dst.Type.Elem)
			fires := tm.newTimer(s, c, prim == model.NewTicker)
			tm.memory.store(s, tm.memory.field(s, t, 0, nil), ref{fires})
			t.done, s.result = ref{fires}, ref{t}
		}
	case model.TimeAfterFunc:
		if code, ok := c.args[1].(closure); ok && (c.indirect || c.in.Dst != nil && len(c.in.Dst.Uses()) > 0) && tm.classes.resets() {
			tm.memory.escape(s, tuple(code.free)) // a Reset runs it again, with no credit left
		}
		tm.goroutines.startLater(s, c, c.args[1])
	case model.TimerStop, model.TimerReset:
		tm.memory.synchronise(s) // its result tells what another goroutine has done
		t := tm.memory.target(s, c.args[0])
		if t == nil {
			return nil
		}
		if fires := t.done.to; fires != nil {
			useTimer(s, fires)
			fires.channel.timer.stopped = true
			if k := (node{fires, armed}); prim == model.TimerStop {
				tm.ledger.set(s, k, zero)
			} else {
				tm.ledger.settle(s, k)
				s.update(k, func(e *entry) { e.closed = tm.clock.tick() })
			}
		}
	default:
		giveUp(s.unknownOperation())
	}
	return []*state{s}
}

func (tm *timers) newTimer(s *state, c call, repeats bool) *loc {
	l := tm.memory.allocate(s, c.in, timeChan)
	l.name, l.site = "", l.site.part("C")
	l.channel = &channel{capacity: zero, timer: &timer{repeats: repeats}}
	tm.ledger.settle(s, node{l, armed})
	return l
}

func useTimer(s *state, l *loc) {
	if t := l.channel.timer; !slices.Contains(t.users, s.thread.site) {
		t.users = append(t.users, s.thread.site)
	}
	if p := s.thread.probe; p != nil {
		p.wants[node{l, armed}] = true
	}
}

// checkTimer makes sure that no goroutine takes or stops what another waits for.
func checkTimer(l *loc) {
	if t := l.channel.timer; len(t.users) > 1 && (t.stopped || !t.repeats) {
		l.spoil(&Fault{Pos: l.made, Message: fmt.Sprintf("the timer %s is shared, so one goroutine may take or stop what another waits for", l)}, armed)
	}
}
