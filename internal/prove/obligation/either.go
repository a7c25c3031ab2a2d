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
//
// They may travel together in a request, to a taker that only sends. Its names for them share
// an account in the same way.

// account returns the obligation under which the sends, or the receives, on l are counted.
func (l *loc) account(r role) node {
	if c := l.channel; c.first != nil && c.sharing.covers(r) {
		return node{c.first, r}
	}
	return node{l, r}
}

// A sharing says which counts of a channel are kept in the account of another.
type sharing struct {
	sends, receives bool
}

func (sh sharing) covers(r role) bool { return r == sends && sh.sends || r == receives && sh.receives }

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

// sharesAccount reports whether the proof tries that for the channels of a site. All that take
// the same route try it together.
func (pr *protocols) sharesAccount(at *site) bool {
	first := cmp.Or(at.besides, at)
	about := []*site{at, first}
	if at.travels {
		about = nil // the fault may be about any of its names
	}
	return first.isFirst && pr.chooser.choose(first.leader().part("shared"), 2, about...) == 1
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
			l.channel.sharing = sharing{sends: true, receives: m.channel.capacity == zero && l.channel.capacity == zero}
		}
		return
	}
}

// A partner is the part of a message whose account the channel in another part shares.
type partner struct {
	sharing
	index int
}

// notePartners records in the shape of a message which of its parts share an account.
func notePartners(at *shape, parts []value) {
	for i, part := range at.parts {
		if part == nil || part.kind != ofChannel {
			continue
		}
		c := parts[i].(ref).to.channel
		isFirst := func(v value) bool { return c.first != nil && same(v, ref{c.first}) }
		if j := slices.IndexFunc(parts, isFirst); j >= 0 && at.parts[j].hasPassenger() {
			part.partner = partner{c.sharing, j}
		}
	}
}

// joinPartners lets the stand-ins in the parts of a message share their accounts as its shape says.
func joinPartners(at *shape, parts tuple) {
	for i, part := range at.parts {
		if part == nil || !part.partner.sends {
			continue
		}
		l, _ := parts[i].(ref)
		if first, _ := parts[part.partner.index].(ref); l.isStandIn() && first.isStandIn() {
			l.to.channel.first, l.to.channel.sharing = first.to, part.partner.sharing
		}
	}
}

func (r ref) isStandIn() bool { return r.to != nil && r.to.channel != nil && r.to.channel.via != nil }

// checkAccount withdraws the account of first, unless all who receive on it take any message.
func (ps *passengers) checkAccount(first *loc) {
	all := append([]*loc{first}, first.channel.others...)
	isPartial := func(a selection) bool {
		return !a.send && slices.ContainsFunc(all, func(l *loc) bool { return !slices.Contains(a.beside, l) })
	}
	f := &Fault{Pos: first.made, Message: fmt.Sprintf("a message may come on %s or on %s, and not every receive waits for both", first, all[1])}
	f.about = []*site{first.site}
	first.spoil(f, stopping)
	for _, l := range all {
		c := l.channel
		isSeen := l.isSeen() || l.site.travels && ps.keepsAccount(l)
		if !isSeen || l.site.closed || c.isPolled || c.waivers != nil || slices.ContainsFunc(c.selections, isPartial) {
			first.spoil(f, sends, receives)
		}
	}
}

// keepsAccount reports whether the other names of l are only sent on, and counted as l is.
func (ps *passengers) keepsAccount(l *loc) bool {
	return slices.Contains(ps.kin, l) && !slices.ContainsFunc(ps.kin, func(m *loc) bool {
		c := m.channel
		if m.eldest() != l.eldest() || c.carriedBy != nil {
			return false
		}
		isHidden := m.isExposed() && c.via == nil || m.escaped || m.lent || m.passed || m.hasOwnLevel()
		isAlike := c.sharing == l.channel.sharing && m.account(sends).loc.eldest() == l.account(sends).loc.eldest()
		return isHidden || !isAlike || c.waivers != nil || c.via != nil && (c.isRead || !c.via.delivers)
	})
}
