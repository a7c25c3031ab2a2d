package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A request is a message with a passenger, such as the channel for its reply. The run
// must see every send and receive on the channel that carries it. Then each message has
// one of the shapes that were sent, and a receiver is checked with each of them.
//
// A rendezvous cannot lose an obligation. One that waits in a buffer lies below the
// draining of that buffer.

// A requests sends and receives the messages of channels without a written invariant.
type requests struct {
	chooser    *chooser
	journal    *journal
	memory     *memory
	paths      *paths
	ledger     *ledger
	passengers *passengers

	lines   map[*site]*loc // by leader
	onLines []*loc         // the channels that have used one
}

// carrierOf returns the carrier of l, or nil if its messages are to escape.
func (rq *requests) carrierOf(s *state, l *loc) *carrier {
	if l.typ.Kind == model.Chan && l.site.travels && l.channel.counted && (l.owner != nil || l.channel.via != nil) {
		l = rq.lineOf(s, l)
	}
	if l.owner == nil || l.site.unshaped || l.typ.Kind != model.Chan {
		return nil
	}
	if l.site.isShaped() && rq.chooser.choose(l.site.part("requests"), 2) == 1 {
		return nil
	}
	return rq.passengers.carrierAt(l)
}

// lineOf returns what carries the messages of all the channels that may be the passenger l.
// It is older than any object, since none need be the same for all those channels.
func (rq *requests) lineOf(s *state, l *loc) *loc {
	leader := l.site.leader()
	if rq.journal.quiet == 0 {
		rq.onLines = union(rq.onLines, []*loc{l}, equal)
	}
	if rq.lines[leader] == nil {
		line := rq.memory.newLoc(l.typ, source{name: l.String(), site: leader.part("line"), born: 1})
		line.owner, line.made, line.site.keepsDones = s.thread, l.made, true
		rq.lines[leader] = line
	}
	return rq.lines[leader]
}

// checkLines abandons the lines on which the run may not have seen every send and receive.
func (rq *requests) checkLines() {
	for _, l := range slices.Concat(rq.passengers.kin, rq.onLines) {
		isHidden := l.escaped || l.passed || !l.channel.counted || l.channel.invariant != nil
		if line := rq.lines[l.site.leader()]; line != nil && line.site.isShaped() && isHidden {
			rq.passengers.carrierAt(line).abandon()
		}
	}
}

func (rq *requests) send(s *state, l *loc, message value) {
	c := rq.carrierOf(s, l)
	if c == nil {
		rq.memory.escape(s, message)
		return
	}
	at := c.shapeOf(s, message)
	if !c.loc.site.isShaped() {
		at = nil // its receivers are told nothing
	}
	c.pack(s, message, at, func(r *route, passenger *loc) {
		for _, f := range c.board(s, r, passenger) {
			if f.n > 0 && l.channel.capacity != zero {
				rq.passengers.buffer(s, l, node{passenger, f.role})
			}
		}
	})
}

// buffer records that k is owed by a message in the buffer of l.
func (ps *passengers) buffer(s *state, l *loc, k node) {
	draining := node{l, drains}
	ps.ledger.useSignal(s, draining)
	for _, lv := range k.levels() {
		ps.journal.link(lv, draining, model.Step{Pos: s.pos, Text: fmt.Sprintf("a message waits for %s%s", draining, k.whileOwed())})
	}
	if ps.journal.quiet == 0 {
		l.channel.buffered = append(l.channel.buffered, k)
	}
}

// receive returns a state for each message that o may get, with that as its result.
func (rq *requests) receive(s *state, o offer, t *model.Type) (next []*state) {
	l, where := o.on, o.on.site.part("message")
	c := rq.carrierOf(s, l)
	l.channel.isRead = true
	if l.site.isIdle && !l.site.isFed && (o.commaOk || !l.site.closed) {
		return nil
	}
	if c == nil || !c.loc.site.isShaped() {
		s.result = rq.memory.unknown(t, source{site: where})
		return []*state{s}
	}
	for _, at := range c.loc.site.shapes {
		taker := rq.paths.clone(s)
		taker.result = c.unpack(taker, l.typ.Elem, at, where.part(at), func(r *route, passenger *loc) {
			for _, f := range c.fares(r, r.hub.site.acts) {
				c.pay(taker, passenger, f)
			}
		})
		next = append(next, taker)
	}
	if l.site.closed && !o.commaOk {
		s.result, next = zeroOf(l.typ.Elem), append(next, s)
	}
	return next
}

// check makes the checks on a channel that need the whole run.
func (rq *requests) check(l *loc) {
	rq.checkIdle(l)
	if l.carrier != nil {
		l.carrier.checkGroups()
		if l.site.isShaped() && !l.isSeen() {
			l.carrier.abandon()
		}
	}
}

// checkBuffer fails what is owed in the buffer of l, which is no longer drained once done is closed.
func (rq *requests) checkBuffer(l, done *loc) {
	for _, k := range l.channel.buffered {
		const format = "a message may be left in the buffer of %s once %s is closed%s; make %[1]s unbuffered, or select on %[2]s too when waiting for that"
		f := &Fault{Pos: l.made, Message: fmt.Sprintf(format, l, done, k.whileOwed()), about: []*site{l.site}}
		if rq.passengers.allWatch(k, done) {
			rq.journal.fail(f, node{k.loc, ends}, node{k.loc, stopping}) // a loop may still wait for the close or the message itself
		} else {
			rq.journal.fail(f, k.levels()...)
		}
	}
}

// checkIdle learns that no request ever comes on l, as when a program uses only some methods
// of a service. Its receivers then get none, until a run shows otherwise.
func (rq *requests) checkIdle(l *loc) {
	switch t := l.typ.Elem; {
	case !l.isSeen() || l.channel.sender != nil:
		if l.site.isIdle {
			rq.chooser.learn(&l.site.isFed)
		}
	case l.channel.isRead && l.site.shapes == nil && (isReference(t) || mayHoldPassenger(t)):
		rq.chooser.learn(&l.site.isIdle)
	}
}

// allWatch reports whether all who may wait for k, by any name, select on done as well.
// Once that is closed they need k no longer.
func (ps *passengers) allWatch(k node, done *loc) bool {
	if k.loc.channel == nil {
		return false
	}
	isSend := k.role == receives || k.role == drains
	return !slices.ContainsFunc(append(slices.Clip(ps.kin), k.loc), func(l *loc) bool {
		if l.eldest() != k.loc.eldest() {
			return false
		}
		isHidden := l.spoiled[sends] != nil || l.site.inCloses || l.site.inDrains || l.site.inSends || l.site.inReceives
		isHidden = isHidden || l.hasOwnLevel() || !ps.memory.clock.isOneFor(done, l)
		return isHidden || slices.ContainsFunc(l.channel.selections, func(a selection) bool {
			return a.send == isSend && a.outlasts(ps.memory.clock, done)
		})
	})
}

// waive drops what s owes to those who wait for done too, or not at all once that is closed.
func (sg *signals) waive(s *state, done *loc) {
	for _, k := range s.keys() {
		l := k.loc
		if !sg.mayWaive(k, done) {
			continue
		}
		p, n := s.thread.probe, s.entry(k).n
		switch {
		case p != nil && !p.serves[k]:
		case p != nil && !k.role.hasCredit():
			sg.ledger.settle(s, k) // so that it is handed the obligation
		case p != nil && !l.site.travels:
			sg.ledger.add(s, k, smt.Int(-1)) // likewise
		case p == nil && !sg.logic.follows(s, smt.Le(n, zero)):
			sg.ledger.set(s, k, smt.Min(n, zero))
			if !k.role.hasCredit() {
				sg.ledger.settle(s, k)
			}
			l.channel.waivers = append(l.channel.waivers, waiver{k.role, done, s.fault("%s gives up once %s is closed%s", s.who(), done, k.whileOwed())})
		}
	}
}

// mayWaive reports whether the proof tries to do without k once done is closed.
func (sg *signals) mayWaive(k node, done *loc) bool {
	l := k.loc
	isWatched := func(r role) bool { return slices.Contains(l.site.leader().watched, watch{r, done.site}) }
	switch k.role {
	case sends, receives:
		if l.site.travels {
			return isWatched(k.role) || k.role == sends && isWatched(receives) // a reply that is sent in such a select
		}
		return isWatched(k.role) && sg.chooser.choose(l.site.part("waived"), 2, l.site) == 1
	case drains:
		return l.site.travels && isWatched(receives) // the other channels have cancel.go
	case closes:
		// A goroutine that sends for as long as anyone receives stands in for the close.
		return l.site.mayBeGenerator() && sg.protocols.protocol(l).untilClosed && isWatched(sg.generatorEnd(l.site))
	}
	return false
}

// mayBeGenerator reports whether the channels of at are never closed, and are sent on in a select with a signal.
func (at *site) mayBeGenerator() bool { return !at.travels && !at.closed && at.watched != nil }

// generatorEnd returns the role of the watches at whose signals a generator stops: its own,
// or those of its receivers.
func (sg *signals) generatorEnd(at *site) role {
	isReceivers := func(w watch) bool { return w.role == closes && !slices.Contains(at.watched, watch{sends, w.done}) }
	if slices.ContainsFunc(at.watched, isReceivers) && sg.chooser.choose(at.part("generator"), 2) == 0 {
		return closes
	}
	return sends
}

// A watch says that someone who waits for the role on a passenger selects on a signal too.
type watch struct {
	role role
	done *site
}

// A waiver is an obligation that was dropped at the close of done.
type waiver struct {
	role  role
	done  *loc
	fault *Fault // if that was wrong
}

// checkWaivers withdraws what waive assumed, unless all who wait kept to it. One who comes
// later is let through by done as well, so the counts that it relies on may be wrong.
func (rq *requests) checkWaivers(l *loc) {
	for _, w := range l.channel.waivers {
		if w.role == drains && slices.ContainsFunc(rq.passengers.kin, l.sharesBuffered) {
			l.spoil(w.fault, drains)
		}
		// A loop that goes on after done may wait for the close or the message itself.
		switch w.role {
		case closes:
			l.spoil(w.fault, ends)
		case sends:
			l.spoil(w.fault, stopping)
		}
		isForeign := l.owner == nil && l.channel.via == nil
		isWatched := rq.passengers.allWatch(node{l, w.role}, w.done) && rq.memory.classes.isNeverSent(w.done)
		if isForeign || l.channel.cargo != nil || !isWatched {
			l.spoil(w.fault, w.role)
		}
	}
}

// sharesBuffered reports whether other may be the channel l, and something is owed in its buffer.
func (l *loc) sharesBuffered(other *loc) bool {
	return other.eldest() == l.eldest() && other.channel.buffered != nil
}
