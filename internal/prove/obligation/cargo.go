package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// In a pool, each job that a worker takes from one channel leads to one result on
// another. How many that makes for one worker cannot be said, so the count has to
// travel with the jobs: each carries the credit to send its result, and perhaps the
// obligation too. That is an inferred channel invariant, called a cargo here.
//
// An obligation in a message is lost if the message is never received. So the channel
// must be drained, and the obligation lies below that in the wait order. It is delayed
// for ever if it is sent round in a circle, so no receiver may send one on.

// A cargo is what the messages of one channel carry.
type cargo struct {
	results   *loc
	obliges   bool
	receivers []*site
	senders   []*thread
}

// A cargoes infers and applies what the messages of a channel carry.
type cargoes struct {
	chooser    *chooser
	journal    *journal
	memory     *memory
	ledger     *ledger
	protocols  *protocols
	assertions *assertions
}

// cargoOf returns the cargo that is under trial for l, or nil.
func (cg *cargoes) cargoOf(s *state, l *loc) *cargo {
	feeds := l.site.feeds
	if feeds == nil || l.owner == nil || l.channel.invariant != nil || l.site.travels || l.site.hasPassengers() {
		return nil
	}
	option := cg.chooser.choose(l.site.part("cargo"), 3, feeds)
	if option == 0 {
		return nil
	}
	if l.channel.cargo == nil {
		l.channel.cargo = &cargo{obliges: option == 1}
		for m := range s.made {
			if old := l.channel.cargo.results; m.site == feeds && m.channel != nil && (old == nil || m.id > old.id) {
				l.channel.cargo.results = m
			}
		}
	}
	if l.channel.cargo.results == nil {
		return nil
	}
	return l.channel.cargo
}

// noteSend learns which channel's messages lead to a send on l.
func (cg *cargoes) noteSend(s *state, l *loc) {
	if from := s.job; from != nil && from != l && from.site.feeds == nil && l.owner != nil && from.owner != nil {
		from.site.feeds, cg.chooser.stale = l.site, true
	}
}

// loadCargo gives up what goes with a message on l.
func (cg *cargoes) loadCargo(s *state, l *loc) {
	c := cg.cargoOf(s, l)
	if c == nil {
		return
	}
	if cg.protocols.counts(c.results, receives) {
		cg.ledger.add(s, node{c.results, receives}, one)
	}
	if c.obliges && cg.protocols.counts(c.results, sends) {
		k := node{c.results, sends}
		cg.ledger.add(s, k, smt.Int(-1))
		cg.ledger.useSignal(s, node{l, drains})
		cg.journal.link(k, node{l, drains}, model.Step{Pos: s.pos, Text: fmt.Sprintf("a message waits for %s%s", node{l, drains}, k.whileOwed())})
		c.senders = append(c.senders, s.thread)
	}
}

// unloadCargo takes what comes with a message.
func (cg *cargoes) unloadCargo(s *state, o offer) {
	c := cg.cargoOf(s, o.on)
	if c == nil {
		return
	}
	if o.mayMistakeClose() {
		c.results.spoil(s.fault("this receive from %s cannot tell a message from the close", o.on), sends, receives)
	}
	c.receivers = append(c.receivers, s.thread.site)
	e := &exchange{assertions: cg.assertions}
	if cg.protocols.counts(c.results, receives) {
		e.gain(s, transfer{node: node{c.results, receives}, n: smt.Int(-1)}, "to send a result")
	}
	if c.obliges && cg.protocols.counts(c.results, sends) {
		e.gain(s, transfer{node: node{c.results, sends}, n: one}, "")
	}
	s.moved = nil
}

// checkCargo checks what only the whole run can tell.
func (cg *cargoes) checkCargo(l *loc) {
	c := l.channel.cargo
	if f := l.spoiled[sends]; f != nil {
		c.results.spoil(f, sends, receives)
	}
	for _, m := range cg.memory.locs {
		if m.channel == nil || m.channel.cargo == nil {
			continue
		}
		if slices.ContainsFunc(c.senders, func(t *thread) bool { return slices.ContainsFunc(m.channel.cargo.receivers, t.descendsFrom) }) {
			c.results.spoil(&Fault{Pos: l.made, Message: fmt.Sprintf("jobs may be sent on through %s for ever", l)}, sends)
		}
	}
}
