package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkSend suspects a bare send whose receivers can all leave.
func (f *finder) checkSend(s *op) {
	if !s.isBare() || s.makers() == nil || f.isSemaphore(s) || f.fitsBuffer(s) {
		return
	}
	receivers := f.peers(s, receive)
	if f.isForUser(s, receivers) {
		f.checkUnread(s, receivers)
		return
	}
	if len(receivers) == 0 || !s.isPrivate(share.Receive) {
		return
	}
	again := f.leadingTo(instrsOf(slices.Concat(receivers, f.peers(s, closeChan)))...)
	var ways [][]departure
	for _, r := range receivers {
		ways = append(ways, f.departures(r, again))
	}
	some := slices.Concat(ways...)
	if len(some) == 0 {
		if r := receivers[0]; s.isBuffered() || f.repeats(s) && !f.repeats(r) || !slices.ContainsFunc(receivers, (*op).isRange) {
			f.suspect(ReceiverLeaves, s, r, nil)
		}
		return
	}
	d, steps, sure := f.sureDeparture(s, ways)
	if !sure {
		d = some[0]
	}
	found := f.suspect(ReceiverLeaves, s, d.receiver, d.exit)
	found.Cause = f.cause(d)
	if sure && f.canBlock(s) {
		found.stand(f.sendExcuse(s, d), append(steps, s.step(2, "waits to send on %s"))...)
	}
}

func (f *finder) sendExcuse(s *op, d departure) *excuse.Rule {
	switch {
	case f.startsReceiver(s, d.receiver):
		return excuse.StartsItsReceiver
	case d.on != nil && isClaimedFirst(s.Instr):
		return excuse.ClaimsItsReceiver
	}
	return f.leakExcuse(s)
}

// startsReceiver reports whether the thread of o may start a goroutine for r when it needs one.
func (f *finder) startsReceiver(o, r *op) bool {
	t, ok := f.goroutineOf(r.fn())
	if !ok {
		return false
	}
	starts, makers := f.calling(t.start), f.calling(r.makers()...)
	return slices.ContainsFunc(f.callChain(o.Instr), func(site *model.Instr) bool {
		return len(starts.before(site)) > 0 && len(makers.before(site)) == 0
	})
}

// isClaimedFirst reports whether in runs only after winning a compare-and-swap.
func isClaimedFirst(in *model.Instr) bool {
	return slices.ContainsFunc(flow.Guards(in), func(t flow.Turn) bool {
		subject, _, _ := test(t.If.Args[0])
		return subject.Def != nil && subject.Def.Prim().IsAtomicWrite()
	})
}
