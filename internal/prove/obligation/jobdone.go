package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A job that is sent to a pool often ends with a Done, for which its sender has called Add.
// The obligation then goes with the message: the sender's ledger loses what the receiver's
// gains, and in a buffer it lies below the draining of that.
//
// If the message points to the wait group, the receiver knows that by a name of its own, on
// which it may do nothing but call Done. Else both must know one wait group by one name, and
// no receiver may send such a job on, or one could go round for ever.

// carriesDone reports whether a message that points to l takes a Done along.
func (c *carrier) carriesDone(l *loc) bool {
	return c.loc.isChannel() && l.typ.Kind == model.WaitGroup && l.owner != nil && !c.loc.site.keepsDones
}

// boardDone moves a Done on wg from s to the messages for which hub stands.
func (c *carrier) boardDone(s *state, hub, wg *loc) {
	if wg.isStandIn {
		c.chooser.learn(&c.loc.site.keepsDones)
		wg.passed = true
	}
	c.giveDone(s, c.loc, wg)
	c.journal.link(node{wg, dones}, node{hub, whole}, model.Step{Pos: s.pos, Text: fmt.Sprintf("%s sends %s on %s", s.who(), wg, c.loc)})
}

// giveDone takes from s the Done on wg that goes with a message on l.
func (ps *passengers) giveDone(s *state, l, wg *loc) {
	k := node{wg, dones}
	wg.used = true
	ps.ledger.take(s, k, one, func(smt.Term) {
		ps.journal.fail(s.fault("%s sends a job on %s that ends with %s, without an Add for it", s.who(), l, k), k)
	})
	if l.channel.capacity != zero {
		ps.buffer(s, l, k)
	}
}

// standInGroup returns a new name for the wait group in a message, on which s then owes a Done.
func (c *carrier) standInGroup(s *state, hub *loc, t *model.Type, where *site) *loc {
	l := c.memory.newLoc(t, source{site: where})
	l.owner, l.made, l.variable, l.isStandIn, s.made[l] = s.thread, s.pos, true, true, true
	c.ledger.set(s, node{l, dones}, one)
	c.journal.link(node{hub, whole}, node{l, dones}, model.Step{Pos: s.pos, Text: fmt.Sprintf("%s takes a job from %s", s.who(), c.loc)})
	c.groups = append(c.groups, l)
	return l
}

// checkGroups has the run repeated with the wait groups staying behind, unless their takers
// have done nothing with them but call Done.
func (c *carrier) checkGroups() {
	isMisused := func(l *loc) bool {
		return l.isExposed() || l.passed || l.lastAdd != 0 || l.isAwaited || l.spoiled != nil || l.copiedInUse != nil || !l.site.isDone
	}
	if slices.ContainsFunc(c.groups, isMisused) {
		c.chooser.learn(&c.loc.site.keepsDones)
	}
}

// A fieldPath leads to a variable in every run: from an object, through some fields.
type fieldPath struct {
	object *site
	fields []int
}

func fieldPathOf(l *loc) *fieldPath {
	if l.parent == nil {
		return &fieldPath{object: l.site}
	}
	at := fieldPathOf(l.parent)
	for i := range l.parent.typ.Fields {
		if at != nil && l.parent.parts[i] == l {
			return &fieldPath{at.object, append(at.fields, i)}
		}
	}
	return nil
}

// A jobDone is the Done that goes with each message of a channel, though none points to the wait group.
type jobDone struct {
	group     *loc // nil if there is none
	receivers []*site
	senders   []*thread
}

// noteDone learns that s calls Done on wg for the message that it has just taken, if that has
// brought none along.
func (ps *passengers) noteDone(s *state, wg *loc) {
	if l := s.took; wg.isStandIn {
		wg.site.isDone = true
	} else if l != nil && l.owner != nil && wg.owner != nil && l.site.jobDone == nil && !l.site.travels {
		l.site.jobDone = fieldPathOf(wg)
		ps.chooser.stale = ps.chooser.stale || l.site.jobDone != nil
	}
}

// jobDoneOf decides, where the channel l is first used, which wait group its messages are about.
func (ps *passengers) jobDoneOf(s *state, l *loc) *jobDone {
	at, c := l.site.jobDone, l.channel
	if c.jobDone != nil {
		return c.jobDone
	}
	c.jobDone = new(jobDone)
	if at == nil || l.owner == nil || c.invariant != nil || ps.chooser.choose(l.site.part("jobDone"), 2) == 1 {
		return c.jobDone
	}
	for _, m := range slices.Backward(ps.memory.locs) {
		if m.site == at.object && s.made[m] && ps.memory.clock.isOneFor(m, l) {
			for _, i := range at.fields {
				m = ps.memory.field(s, m, i, nil)
			}
			c.jobDone.group = m
			break
		}
	}
	return c.jobDone
}

func (ps *passengers) sendJob(s *state, l *loc) {
	if e := ps.jobDoneOf(s, l); e.group != nil {
		ps.giveDone(s, l, e.group)
		e.senders = append(e.senders, s.thread)
	}
}

func (ps *passengers) takeJob(s *state, o offer) {
	if e := ps.jobDoneOf(s, o.on); e.group != nil {
		if o.mayMistakeClose() {
			e.group.spoil(s.fault("this receive from %s cannot tell a job from the close", o.on), dones)
		}
		ps.ledger.add(s, node{e.group, dones}, one)
		e.receivers = append(e.receivers, s.thread.site)
	}
}

// checkJobs checks what only the whole run can tell.
func (ps *passengers) checkJobs(l *loc) {
	e := l.channel.jobDone
	passesOn := func(m *loc) bool {
		if m.channel == nil || m.channel.jobDone == nil || m.channel.jobDone.group != e.group {
			return false
		}
		return slices.ContainsFunc(e.senders, func(t *thread) bool { return slices.ContainsFunc(m.channel.jobDone.receivers, t.descendsFrom) })
	}
	var why string
	switch {
	case !l.isSeen():
		why = "%s escapes, so the Done on %s that goes with each of its jobs may be lost"
	case slices.ContainsFunc(ps.memory.locs, passesOn):
		why = "jobs may be sent on through %s for ever, each with a Done on %s"
	default:
		return
	}
	e.group.spoil(&Fault{Pos: l.made, Message: fmt.Sprintf(why, l, e.group), about: []*site{l.site}}, dones)
}
