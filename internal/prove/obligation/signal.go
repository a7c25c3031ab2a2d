package obligation

import "github.com/concvet/concvet/internal/logic/smt"

// A signals accounts for the closing of channels, and for what that lets a goroutine off.
type signals struct {
	clock     *clock
	chooser   *chooser
	logic     *logic
	ledger    *ledger
	protocols *protocols
	flags     *stopFlags
}

// shut discharges the obligation to close l.
func (sg *signals) shut(s *state, l *loc) {
	sg.chooser.learnUse(l, &l.site.closed)
	noteAct(sg.chooser, l, func(a *acts) *bool { return &a.closes })
	if l.channel != nil && sg.ledger.journal.quiet == 0 {
		l.channel.closings = append(l.channel.closings, s.moment())
	}
	sg.flags.noteClose(s, l)
	k := node{l, closes}
	sg.ledger.settle(s, k)
	s.update(k, func(e *entry) { e.worked = sg.clock.tick(); e.shut = e.worked })
	sg.excuse(s, l, false)
}

// foundShut discharges the obligation to close the signal l, which a receive has found closed.
func (sg *signals) foundShut(s *state, l *loc) {
	if k := (node{l, closes}); s.entry(k).n == one && s.thread.probe == nil {
		sg.ledger.settle(s, k)
		l.channel.foundShut = s.fault("%s takes a receive from %s to mean that it is closed, and it may be sent on", s.who(), l)
	}
}

// unblock drops the obligations to send on or receive from l, which is closed and so
// keeps nobody waiting.
func (sg *signals) unblock(s *state, l *loc) {
	if s.thread.probe != nil {
		return // its balances above zero are credits that it used
	}
	for _, k := range []node{{l, sends}, {l, receives}} {
		if n := s.entry(k).n; !sg.logic.follows(s, smt.Le(n, zero)) {
			sg.ledger.set(s, k, zero)
		}
	}
}

// enders returns the obligations whose discharge lets a receive from l through for good.
func enders(l *loc) (keys []node) {
	if l.channel.timer != nil {
		return []node{{l, armed}}
	}
	for ; l != nil; l = l.channel.above {
		keys = append(keys, node{l, closes})
	}
	return keys
}

func (sg *signals) offerReceive(s *state, l *loc) {
	for _, k := range enders(l) {
		s.update(k, func(e *entry) { e.offered = sg.clock.tick() })
		switch {
		case k.role == armed:
			useTimer(s, l)
		case s.thread.probe != nil && k.loc.site.closed:
			sg.ledger.useSignal(s, k) // a loop may need it
		}
	}
}

func (sg *signals) sawClose(s *state, l *loc) {
	for _, k := range enders(l) {
		s.update(k, func(e *entry) { e.closed = sg.clock.tick() })
	}
}
