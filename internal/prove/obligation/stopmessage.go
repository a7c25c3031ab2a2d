package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A loop that serves channels may be told to stop by a message, and not by a close. One
// receiver gets that, so it lets no sender through. It discharges the draining of the other
// channels all the same, if every send on them is over before such a message is sent.
//
// The loop also ends by it. Someone owes the message, and will wait at its send until the
// select takes that case.
//
// The close of one of the channels that it serves may stop it too, on the same condition.

// isServed reports whether o receives the messages of a channel of the run.
func (o offer) isServed() bool {
	return o.on != nil && !o.send && o.on.owner != nil && o.on.channel.timer == nil && !o.on.isSignal()
}

// caseBlock returns the block with which case i of a select starts, or nil.
func caseBlock(in *model.Instr, i int) *model.Block {
	for _, test := range usesOfResult(in, 0) {
		if test.Op == model.OpBinary && test.Args[1].Int == int64(i) && test.Block.Last().Op == model.OpIf {
			return test.Block.Succs[0]
		}
	}
	return nil
}

// usesOfResult returns the uses of one result of a select.
func usesOfResult(in *model.Instr, index int) (uses []*model.Instr) {
	if in.Op != model.OpSelect || in.Dst == nil {
		return nil
	}
	for _, result := range in.Dst.Uses() {
		if result.Op == model.OpExtract && result.Index == index {
			uses = append(uses, result.Dst.Uses()...)
		}
	}
	return uses
}

// isAfterLoop reports whether b lies outside some loop around in.
func isAfterLoop(in *model.Instr, b *model.Block) bool {
	return slices.ContainsFunc(in.Block.Body.Loops, func(l *model.Loop) bool { return l.Contains(in.Block) && !l.Contains(b) })
}

// leavesLoop reports whether case i of a select, which is in a loop, never comes back to it.
func leavesLoop(in *model.Instr, i int) bool {
	b := caseBlock(in, i)
	return b != nil && isAfterLoop(in, b)
}

// leavesAtClose reports whether case i leaves the loop when it finds its channel closed.
func leavesAtClose(in *model.Instr, i int) bool {
	return slices.ContainsFunc(usesOfResult(in, 1), func(test *model.Instr) bool {
		return test.Op == model.OpIf && test.Block == caseBlock(in, i) && isAfterLoop(in, test.Block.Succs[1])
	})
}

// noteStop learns that a message on one channel of a select, or its close, may stop the loop
// that serves the others.
func (sg *signals) noteStop(s *state, in *model.Instr, offers []offer) {
	for i, o := range offers {
		switch {
		case !o.isServed():
		case o.on.site.closed && leavesAtClose(in, i):
			sg.stopOthers(o.on, offers)
		case !o.on.site.closed && leavesLoop(in, i):
			sg.chooser.learn(&o.on.site.stops)
			s.update(node{o.on, sends}, func(e *entry) { e.offered = sg.clock.tick() })
			sg.stopOthers(o.on, offers)
			return
		}
	}
}

func (sg *signals) stopOthers(stop *loc, offers []offer) {
	for _, o := range offers {
		if o.isServed() && o.on != stop {
			sg.chooser.learn(&o.on.site.served)
			sg.cancelBy(o.on, stop, stopMessage)
		}
	}
}

// isStop reports whether a message on l stands for a close.
func (l *loc) isStop() bool { return l.site.stops && !l.site.closed && l.owner != nil }

// sentStop records that s is at a send on l, in the statement in.
func (sg *signals) sentStop(s *state, in *model.Instr, l *loc) {
	if in.Op == model.OpSelect && (l.isStop() || l.channel.via != nil) {
		l.spoil(s.fault("%s sends on %s in a select, which a busy loop may never meet", s.who(), l), stopping)
	}
	if !l.isStop() {
		return
	}
	if sg.ledger.journal.quiet == 0 {
		l.channel.closings = append(l.channel.closings, s.moment())
	}
	s.update(node{l, stopping}, func(e *entry) { e.closed = sg.clock.tick() })
}

// tookStop records that s has received a message from l.
func (sg *signals) tookStop(s *state, l *loc) {
	if l.isStop() {
		s.update(node{l, sends}, func(e *entry) { e.closed = sg.clock.tick() })
		sg.excuse(s, l, true)
	}
}
