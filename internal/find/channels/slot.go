package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkSlot looks for a path on which a slot of a semaphore is taken and not given back.
func (f *finder) checkSlot(s *op) {
	if !f.isSemaphore(s) || !s.isPrivate(share.Receive) || s.Instr.Default {
		return
	}
	releases := f.peers(s, receive)
	d := duty{f: f, met: f.leadingTo(instrsOf(releases)...), next: instrSet{s.Instr: true}}
	sites := d.met.after(s.Instr)
	if fills(s.Instr, sites) {
		return
	}
	l := d.skippedAfter(s.Instr, slices.Concat(factsAt(s.Instr), s.taken(true)))
	if l != nil && (f.leavesItToCaller(l, sites, releases) || s.isLocal() && l.exit.Op == model.OpReturn) {
		return
	}
	for _, t := range f.started(s.fn()) {
		if l == nil && slices.Contains(sites, t.start) && loopOf(s.Instr) == loopOf(t.start) {
			l = duty{f: f, met: d.met}.skippedFrom(t.root.Body().Blocks[0])
		}
	}
	if l != nil && !asksAgain(s.Instr, l.cause) {
		steps := append([]model.Step{s.step(1, "takes a slot of %s")}, l.steps(1, "giving it back")...)
		f.suspect(KeptSlot, s, releases[0], l.place()).stand(nil, append(steps, s.step(2, "waits for a slot of %s"))...)
	}
}

// fills reports whether a send is repeated by a loop that has none of the releases. It then
// stocks the channel with tokens, or takes all its slots, on purpose.
func fills(send *model.Instr, releases []*model.Instr) bool {
	loop := loopOf(send)
	return loop != nil && !slices.ContainsFunc(releases, func(in *model.Instr) bool { return loop.Contains(in.Block) })
}

// isSemaphore reports whether the channel of o is a buffer of tokens, which those who put
// one in also take out.
func (f *finder) isSemaphore(o *op) bool {
	if !o.isBuffered() {
		return false
	}
	receivers := f.peers(o, receive)
	return len(receivers) > 0 && all(receivers, func(r *op) bool {
		return r.isBare() && len(r.Instr.Dst.Uses()) == 0 && !r.Instr.CommaOk && f.sharesThread(o, r)
	})
}

// sharesThread reports whether one thread, or a goroutine that it starts, runs both.
func (f *finder) sharesThread(o, p *op) bool {
	leads := f.leadingTo(p.Instr)
	return slices.ContainsFunc(f.callChain(o.Instr), func(site *model.Instr) bool { return len(leads.after(site)) > 0 })
}
