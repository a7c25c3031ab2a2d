package obligation

import (
	"cmp"
	"fmt"
	"slices"
)

// A goroutine may answer on one channel or on another, as with a result and an error. If every
// receive from them is in a select on them all, they are as good as one, and share an account.
// Whoever owes a send may make it on any, and a select has credit for whichever comes. Where
// none has a buffer the same goes for receives.

// account returns the obligation under which the sends, or the receives, on l are counted.
func (l *loc) account(r role) node {
	if first := l.channel.first; first != nil && (r == sends || r == receives && first.channel.isUnbuffered(l)) {
		return node{first, r}
	}
	return node{l, r}
}

func (c *channel) isUnbuffered(other *loc) bool {
	return c.capacity == zero && other.channel.capacity == zero
}

// noteAlternatives learns that the channels from which a select receives may share an account.
func (pr *protocols) noteAlternatives(offers []offer) {
	var channels []*loc
	for _, o := range offers {
		if l := o.on; l != nil && !o.send && l.owner != nil && l.channel.counted && !l.site.closed {
			channels = append(channels, l)
		}
	}
	slices.SortFunc(channels, byID)
	for i, l := range channels {
		if first := channels[0].site; i > 0 && l.site != first && l.site.besides == nil {
			l.site.besides, first.isFirst = first, true
			pr.sharesAccount(l.site)
		}
	}
}

// sharesAccount reports whether the proof tries that for the channels of a site.
func (pr *protocols) sharesAccount(at *site) bool {
	first := cmp.Or(at.besides, at)
	return first.isFirst && pr.chooser.choose(first.part("shared"), 2, at, first) == 1
}

// sharedProtocol returns the protocol of a channel that shares an account.
func (pr *protocols) sharedProtocol(at *site) protocol {
	first := cmp.Or(at.besides, at)
	return protocol{drained: pr.chooser.choose(first.part("drained"), 2, at, first) == 1}
}

// joinAccount lets the new channel l share the account of the one that was made with it.
func (cs *channels) joinAccount(s *state, l *loc) {
	if l.site.besides == nil || !cs.protocols.sharesAccount(l.site) {
		return
	}
	for _, m := range slices.Backward(cs.memory.locs) {
		if m.site != l.site.besides || !s.made[m] {
			continue
		}
		if m.channel != nil && m.channel.first == nil && m.owner.id == l.owner.id && cs.clock.isOneFor(l, m) {
			l.channel.first, m.channel.others = m, append(m.channel.others, l)
		}
		return
	}
}

// checkAccount withdraws the account of first, unless all who receive on it take any message.
func checkAccount(first *loc) {
	all := append([]*loc{first}, first.channel.others...)
	isPartial := func(a selection) bool {
		return !a.send && slices.ContainsFunc(all, func(l *loc) bool { return !slices.Contains(a.beside, l) })
	}
	f := &Fault{Pos: first.made, Message: fmt.Sprintf("a message may come on %s or on %s, and not every receive waits for both", first, all[1])}
	f.about = []*site{first.site}
	first.spoil(f, stopping)
	for _, l := range all {
		if c := l.channel; !l.isSeen() || l.site.closed || c.isPolled || c.waivers != nil || slices.ContainsFunc(c.selections, isPartial) {
			first.spoil(f, sends, receives)
		}
	}
}
