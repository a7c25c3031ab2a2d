package obligation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// In a pipeline that can be cancelled, every send is in a select with a receive from
// some done channel. Whoever should drain the channel may then stop as soon as done is
// closed, because that lets the senders through just as well. So closing done, or
// seeing it closed, discharges drains.

// A cancellation is what the run has seen of this pattern on one channel.
type cancellation struct {
	done     *loc
	used     bool // some drains was discharged by it
	observed bool // on the evidence of a receive, which needs done never to be sent on
	broken   bool // some send waits without it
}

// isSignal reports whether nothing has been seen to be sent on l.
func (l *loc) isSignal() bool {
	return l.channel.timer == nil && l.channel.sender == nil && (l.channel.ofContext || l.site.closed)
}

// noteCancellable records which signal, if any, each send of a blocking operation is paired with.
func (sg *signals) noteCancellable(offers []offer) {
	for _, o := range offers {
		if o.on == nil || !o.send || o.on.owner == nil {
			continue
		}
		c := &o.on.channel.cancellation
		i := slices.IndexFunc(offers, func(d offer) bool {
			return d.on != nil && !d.send && d.on.isSignal() && (c.done == nil || c.done == d.on)
		})
		if i < 0 {
			c.broken = true
			continue
		}
		if c.done = offers[i].on; o.on.site.cancelledBy == nil {
			o.on.site.cancelledBy, sg.chooser.stale = c.done.site, true
		}
	}
}

// excuse discharges the draining of the channels that the close of done cancels.
func (sg *signals) excuse(s *state, done *loc, observed bool) {
	for _, l := range slices.SortedFunc(maps.Keys(s.made), byID) {
		if l.channel == nil || l.site.cancelledBy == nil || !sg.protocols.isCancellable(l) {
			continue
		}
		c, k := &l.channel.cancellation, node{l, drains}
		if c.done == nil && l.site.cancelledBy == done.site {
			c.done = done
		}
		// A goroutine that is being probed is excused only from what it was draining.
		p := s.thread.probe
		if c.done == nil || s.entry(k).n != one && (p == nil || !p.serves[k]) {
			continue
		}
		if c.done == done || !observed && slices.Contains(enders(c.done), node{done, closes}) {
			c.used, c.observed = true, c.observed || observed
			sg.ledger.settle(s, k)
		}
	}
}

// checkCancellation withdraws what excuse assumed, unless all sends on l kept to it.
func checkCancellation(l *loc) {
	c := l.channel.cancellation
	isSeen := func(l *loc) bool { return l.owner != nil && l.spoiled[slots] == nil }
	if c.broken || !isSeen(l) || l.channel.cargo != nil || c.observed && !c.done.channel.ofContext && (!isSeen(c.done) || c.done.channel.sender != nil) {
		f := &Fault{Pos: l.made, Message: fmt.Sprintf("%s is not drained once %s is closed, and a send on it may not be waiting for that", l, c.done), about: []*site{l.site}}
		f.Steps = []model.Step{{Pos: c.done.made, Text: fmt.Sprint(c.done, " is made")}}
		l.spoil(f, drains)
	}
}
