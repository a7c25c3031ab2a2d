package obligation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// In a pipeline that can be cancelled, or a service that can be stopped, every send is in
// a select with a receive from some done channel. Whoever should drain the channel may
// then stop as soon as done is closed, because that lets the senders through just as
// well. So closing done, or seeing it closed, discharges drains.
//
// A send without the select will do if it is sure to be over before done is closed.

// A stopper is a signal that may cancel the channels of a site.
type stopper struct {
	done *site
	rank int
}

// A cancellation is what the run has seen of this pattern on one channel, with one signal.
type cancellation struct {
	done      *loc
	isReached bool // some goroutine knows that done is closed
	used      bool // some drains was discharged by it
	observed  bool // on the evidence of a receive, which needs done never to be sent on
}

// A selection is a send or receive that may wait.
type selection struct {
	moment
	send   bool
	step   model.Step // where it stands, and in what function
	beside []*loc     // the channels that its select receives from
}

// A moment is what a goroutine had done, and still owed, at an operation.
type moment struct {
	thread *thread // nil if it is not known
	ledger map[node]entry
}

func (s *state) moment() moment { return moment{s.thread, maps.Clone(s.ledger)} }

// isSignal reports whether nothing has been seen to be sent on l.
func (l *loc) isSignal() bool {
	return l.channel.timer == nil && l.channel.sender == nil && (l.channel.ofContext || l.site.closed)
}

// isSeen reports whether the run sees every operation on the channel l, under that name.
func (l *loc) isSeen() bool { return l.owner != nil && l.spoiled[slots] == nil }

// isNeverSent reports whether a receive from l can only end at its close.
func (c *classes) isNeverSent(l *loc) bool {
	if l.channel.ofContext || l.isSeen() {
		return l.channel.sender == nil
	}
	if l.owner == nil || l.seen == nil {
		return false
	}
	places := c.share.At(l.seen)
	_, open := places.Outside(share.Send)
	return !open && len(places.Accesses(share.Send)) == 0
}

// tellsStop reports whether a receive from l shows that its senders have been told to stop, or are done.
func (c *classes) tellsStop(l *loc) bool { return l.isStop() && l.isSeen() || c.isNeverSent(l) }

// The ranks of the signals that may cancel a channel, the likeliest last.
const (
	stopMessage = iota + 1
	foreignSignal
	receiversSignal
	ownContext
	ownSignal
)

func rankOf(done *loc) int {
	switch {
	case done.owner == nil:
		return foreignSignal
	case done.channel.ofContext:
		return ownContext
	}
	return ownSignal
}

// noteSelection records a blocking operation, and which signals its cases are paired with.
func (sg *signals) noteSelection(s *state, in *model.Instr, offers []offer) {
	var beside []*loc
	for _, o := range offers {
		if o.on != nil && !o.send {
			beside = append(beside, o.on)
		}
	}
	for _, o := range offers {
		if o.on == nil {
			continue
		}
		if c := o.on.channel; sg.ledger.journal.quiet == 0 {
			c.selections = append(c.selections, selection{s.moment(), o.send, model.Step{Pos: o.pos, Text: s.who()}, beside})
		}
		for _, done := range beside {
			if done != o.on && done.isSignal() {
				sg.pair(s, in, o, done)
			}
		}
	}
	sg.noteStop(s, in, offers)
}

// pair learns that the offer is in a select with the signal done.
func (sg *signals) pair(s *state, in *model.Instr, o offer, done *loc) {
	at, rank := o.on.site, rankOf(done)
	if w, ok := o.watch(done); ok && rank != foreignSignal && !slices.Contains(at.leader().watched, w) {
		at.leader().watched, sg.chooser.stale = append(at.leader().watched, w), true
	}
	if o.on.owner == nil {
		return
	}
	if !o.send {
		if !s.comesBackTo(in, o.on) || o.on.isSignal() || o.on.channel.timer != nil || rank == foreignSignal {
			return
		}
		sg.chooser.learn(&at.served)
		rank = receiversSignal
	}
	sg.cancelBy(o.on, done, rank)
}

// comesBackTo reports whether a loop of s repeats the receive in. That may be the loop of a
// caller, if another goroutine has made the channel.
func (s *state) comesBackTo(in *model.Instr, l *loc) bool {
	isRepeated := func(f frame) bool { return f.by != nil && f.by.Block.InLoop() }
	return in.Block.InLoop() || l.owner.id != s.thread.id && slices.ContainsFunc(s.frames, isRepeated)
}

// cancelBy learns that done may let the receivers of l stop.
func (sg *signals) cancelBy(l, done *loc, rank int) {
	if done.site.isPassing {
		return
	}
	at := l.site
	isIt := func(by stopper) bool { return by.done == done.site }
	if i := slices.IndexFunc(at.stoppers, isIt); i < 0 || at.stoppers[i].rank < rank {
		at.stoppers = append(slices.DeleteFunc(at.stoppers, isIt), stopper{done.site, rank})
		slices.SortStableFunc(at.stoppers, func(a, b stopper) int { return b.rank - a.rank })
		sg.chooser.stale = sg.chooser.stale || i < 0 || isIt(at.stoppers[0]) && i > 0
	}
	l.channel.meet(done)
}

// meet makes done the signal of its site for c, unless another came first.
func (c *channel) meet(done *loc) {
	if c.cancellationBy(done.site) == nil {
		c.cancellations = append(c.cancellations, &cancellation{done: done})
	}
}

func (c *channel) cancellationBy(done *site) *cancellation {
	for _, by := range c.cancellations {
		if by.done.site == done {
			return by
		}
	}
	return nil
}

// watch returns what it may mean for waivers that o is in a select with done.
func (o offer) watch(done *loc) (w watch, matters bool) {
	switch at := o.on.site; {
	case at.travels && o.send:
		return watch{receives, done.site}, true
	case at.travels:
		return watch{sends, done.site}, true
	case o.send:
		return watch{sends, done.site}, o.on.owner != nil // those who receive may be done before the close
	default:
		return watch{closes, done.site}, at.mayBeGenerator()
	}
}

// excuse discharges the draining of the channels that the close of done cancels.
func (sg *signals) excuse(s *state, done *loc, observed bool) {
	sg.waive(s, done)
	for _, l := range slices.SortedFunc(maps.Keys(s.made), byID) {
		if l.channel == nil {
			continue
		}
		for _, by := range sg.protocols.stoppersOf(l) {
			if by.done == done.site {
				l.channel.meet(done)
			}
			c := l.channel.cancellationBy(by.done)
			if c != nil && (c.done == done || !observed && slices.Contains(enders(c.done), node{done, closes})) {
				sg.excuseFrom(s, l, c, observed)
			}
		}
	}
}

func (sg *signals) excuseFrom(s *state, l *loc, c *cancellation, observed bool) {
	k := node{l, drains}
	c.isReached, c.observed = true, c.observed || observed
	s.update(k, func(e *entry) { e.excused = sg.clock.tick() })
	// A goroutine that is being probed is excused only from what it was draining.
	if p := s.thread.probe; s.entry(k).n == one || p != nil && p.serves[k] {
		c.used = true
		sg.ledger.settle(s, k)
	}
}

// checkCancellation withdraws what excuse assumed, unless all sends on l kept to it.
func (mem *memory) checkCancellation(l *loc, c *cancellation) {
	done := c.done
	f := &Fault{Pos: l.made, Steps: []model.Step{{Pos: done.made, Text: fmt.Sprint(done, " is made")}}, about: []*site{l.site}}
	for _, a := range l.channel.selections {
		if a.send && a.outlasts(mem.clock, done) {
			const format = "%s sends on %s, and nothing is obliged to receive that message once %s is closed; select on %[3]s too"
			f.Pos, f.Message = a.step.Pos, fmt.Sprintf(format, a.step.Text, l, done)
			if done.isStop() {
				f.Message = fmt.Sprintf("%s may send on %s after a message on %s has stopped its receiver", a.step.Text, l, done)
				f.advise("wait for the senders before sending on %s, or close that and select on it too", done)
			}
			l.spoil(f, drains)
			return
		}
	}
	losesCargo := l.channel.cargo != nil && l.channel.capacity != zero
	if losesCargo || !mem.isInSight(l, c) {
		f.Message = fmt.Sprintf("%s is not drained once %s is closed, and a send on it may not be waiting for that", l, done)
		l.spoil(f, drains)
	}
}

// isInSight reports whether the run has seen every send on l, and can tell when c comes about.
func (mem *memory) isInSight(l *loc, c *cancellation) bool {
	return l.isSeen() && mem.clock.isOneFor(c.done, l) && (!c.observed || mem.classes.tellsStop(c.done))
}

// outlasts reports whether the operation may go on waiting once done is closed.
func (a selection) outlasts(ck *clock, done *loc) bool {
	return (done.isStop() || !slices.Contains(a.beside, done)) && !a.precedesClose(ck, done)
}

// precedesClose reports whether done stays open for as long as the operation at m waits.
// Only its maker may close it. That is either at this very operation, and has not yet
// closed it, or first waits for a Done that is still owed here.
func (m moment) precedesClose(ck *clock, done *loc) bool {
	c := done.channel
	if !done.isSeen() || done.site.inCloses || done.site.travels || c.above != nil || c.expires {
		return false
	}
	if slices.ContainsFunc(c.closings, func(by moment) bool { return !by.isOn(done.owner) }) {
		return false
	}
	if m.isOn(done.owner) && done.isStop() {
		return m.ledger[node{done, stopping}].closed == 0
	}
	if m.isOn(done.owner) {
		return m.ledger[node{done, closes}].n == one
	}
	for k, e := range m.ledger {
		if k.role != dones || e.n != one || !ck.isOneFor(k.loc, done) {
			continue
		}
		if !slices.ContainsFunc(c.closings, func(by moment) bool { return !by.hasJoined(ck, k, done) }) {
			return true
		}
	}
	return false
}

func (m moment) isOn(t *thread) bool { return m.thread != nil && t != nil && m.thread.id == t.id }

// hasJoined reports whether every Done of k has been called by m. The maker of the wait
// group is the only one to add to it, and has waited for it since the last Add of the run.
// No loop may come back to that Add with the same channel done.
func (m moment) hasJoined(ck *clock, k node, done *loc) bool {
	l, joined := k.loc, m.ledger[k].joined
	addsAgain := func(iv *interval) bool { return iv.has(l.lastAdd) && iv.has(joined) && !iv.has(done.born) }
	isOnlyAdder := m.isOn(l.owner) && !l.isExposed() && !l.passed && !l.addedByOthers
	return isOnlyAdder && joined > l.lastAdd && !slices.ContainsFunc(ck.loops, addsAgain)
}
