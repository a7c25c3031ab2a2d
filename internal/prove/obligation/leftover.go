package obligation

import (
	"fmt"
	"slices"
)

// A service that is told to stop may first empty its buffer, in a loop that ends when it
// finds nothing there. That loop can take only finitely many messages if every send is over
// before the signal is given.

func (sg *signals) noteSending(s *state, l *loc) {
	if sg.ledger.journal.quiet == 0 {
		l.channel.sendings = append(l.channel.sendings, s.moment())
	}
}

// takeLeftover lets the message that s has taken count towards the end of a loop, if s
// knows that its channel is cancelled. The zero values of a closed channel never run out.
func (cs *channels) takeLeftover(s *state, o offer) {
	l := o.on
	if s.entry(node{l, drains}).excused == 0 || o.mayMistakeClose() {
		return
	}
	rest := cs.memory.part(l, "leftovers", opaqueType, source{site: l.site.part("leftovers"), born: l.born})
	rest.ghost, l.channel.leftovers = true, rest
	s.update(node{rest, closes}, func(e *entry) { e.offered = cs.clock.tick() })
}

func (l *loc) isLeftovers() bool {
	return l.parent != nil && l.parent.channel != nil && l.parent.channel.leftovers == l
}

// checkLeftovers withdraws what takeLeftover assumed, if a send on l may follow c.
func (mem *memory) checkLeftovers(l *loc, c *cancellation) {
	isLate := func(m moment) bool { return !m.precedesClose(mem.clock, c.done) }
	if mem.isInSight(l, c) && !slices.ContainsFunc(l.channel.sendings, isLate) {
		return
	}
	message := fmt.Sprintf("%s may be sent on after the signal on %s, so a loop that empties it may never end", l, c.done)
	f := &Fault{Pos: l.made, Message: message, about: []*site{l.site}}
	l.channel.leftovers.spoil(f.advise("wait for the senders first, or take only len(%s) messages", l), ends)
}
