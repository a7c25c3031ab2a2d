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

// stopsAt returns the channel of the run whose case in a select leaves the loop, or nil.
func stopsAt(in *model.Instr, offers []offer) *loc {
	for i, o := range offers {
		if o.on != nil && !o.send && o.on.owner != nil && o.on.channel.timer == nil && !o.on.isSignal() && leavesLoop(in, i) {
			return o.on
		}
	}
	return nil
}

// leavesLoop reports whether case i of a select, which is in a loop, never comes back to it.
func leavesLoop(in *model.Instr, i int) bool {
	if in.Op != model.OpSelect || in.Dst == nil {
		return false
	}
	for _, index := range in.Dst.Uses() {
		if index.Op != model.OpExtract || index.Index != 0 {
			continue
		}
		for _, test := range index.Dst.Uses() {
			if test.Op == model.OpBinary && test.Args[1].Int == int64(i) && test.Block.Last().Op == model.OpIf {
				leaves := func(l *model.Loop) bool { return contains(l, in.Block) && !contains(l, test.Block.Succs[0]) }
				return slices.ContainsFunc(in.Block.Body.Loops, leaves)
			}
		}
	}
	return false
}

// noteStop learns that a message may stop the loop around a select, which serves its other channels.
func (sg *signals) noteStop(s *state, in *model.Instr, offers []offer) {
	stop := stopsAt(in, offers)
	if stop == nil || stop.site.closed {
		return
	}
	sg.chooser.learn(&stop.site.stops)
	s.update(node{stop, sends}, func(e *entry) { e.offered = sg.clock.tick() })
	for _, o := range offers {
		if o.on == nil || o.on == stop || o.send || o.on.owner == nil || o.on.channel.timer != nil || o.on.isSignal() {
			continue
		}
		sg.chooser.learn(&o.on.site.served)
		sg.cancelBy(o.on, stop, stopMessage)
	}
}

// isStop reports whether a message on l stands for a close.
func (l *loc) isStop() bool { return l.site.stops && !l.site.closed && l.owner != nil }

// sentStop records that s is at a send on l, in the statement in.
func (sg *signals) sentStop(s *state, in *model.Instr, l *loc) {
	if !l.isStop() {
		return
	}
	if in.Op == model.OpSelect {
		l.spoil(s.fault("%s sends on %s in a select, which a busy loop may never meet", s.who(), l), stopping)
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
