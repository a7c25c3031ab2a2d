package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A channel that is put into a message or a collection is a passenger. Whoever takes it
// out knows it by another loc, a stand-in, and gets obligations and credit with it.
//
// That is an exchange like any other: the giver's ledger loses just what the taker's
// gains. What makes it sound is that all the locs which may be one channel, its kin, keep
// to one protocol, share their wait levels, and lose their counts together. An obligation
// could still be passed on for ever, so no route may lead back to itself.

// A route is one place in a message or an element through which passengers go.
type route struct {
	hub      *loc     // stands for all of them
	delivers bool     // each passenger has one taker
	sharing  sharing  // the counts that go with another passenger of the message
	next     []*route // on which its takers pass them on
}

// The acts are what the takers of a passenger were seen to do with it. They suggest what
// should go with it.
type acts struct {
	sends, receives, closes, ranges bool
}

func (a *acts) flags() []*bool { return []*bool{&a.sends, &a.receives, &a.closes, &a.ranges} }

func (u *channelUse) flags() []*bool {
	return []*bool{&u.closed, &u.ranged, &u.inSends, &u.inReceives, &u.inCloses, &u.inDrains}
}

// A fare is the obligation, or below zero the credit, that goes with each passenger.
type fare struct {
	role role
	n    int64
}

// isReusable reports whether any number of takers can have f.
func (f fare) isReusable() bool { return f.n < 0 && !f.role.hasCredit() }

// A passengers moves channels, and what is owed on them, from givers to takers.
type passengers struct {
	chooser   *chooser
	journal   *journal
	logic     *logic
	memory    *memory
	ledger    *ledger
	protocols *protocols

	kin       []*loc             // every loc that has any
	shapes    map[*site][]*shape // that this run has put into each carrier
	abandoned []*site
}

// leader returns the site that chooses the protocol for the channels of s.
func (s *site) leader() *site {
	for s.follows != nil {
		s = s.follows
	}
	return s
}

// eldest returns the loc whose wait levels l has.
func (l *loc) eldest() *loc {
	for l.kin != nil {
		l = l.kin
	}
	return l
}

func (l *loc) hasOwnLevel() bool { return l.path != "" || l.level != nil }

// canTravel reports whether the run sees all that has been done with the channel l.
func (l *loc) canTravel() bool {
	c := l.channel
	if !l.isChannel() || c == nil || l.escaped {
		return false
	}
	return c.invariant == nil && c.timer == nil && !c.ofContext && (l.owner != nil || c.via != nil)
}

// fares returns what goes with a passenger to takers that act so.
func (ps *passengers) fares(r *route, a acts) (all []fare) {
	p, sign := ps.protocols.protocol(r.hub), func(owes bool) int64 { return int64(2*bit(owes) - 1) }
	if p.untilClosed {
		all = append(all, fare{closes, sign(a.closes)})
	}
	if p.drained {
		all = append(all, fare{drains, sign(a.ranges)})
	}
	if a.sends != a.receives {
		all = append(all, ps.countedFares(r, a.sends)...)
	}
	return all
}

// countedFares returns what goes to a taker that sends one message, or else receives one.
func (ps *passengers) countedFares(r *route, isSender bool) (all []fare) {
	n := int64(2*bit(isSender) - 1)
	if ps.protocols.counts(r.hub, sends) {
		all = append(all, fare{sends, n})
	}
	if ps.protocols.counts(r.hub, receives) && (isSender || r.hub.site.leader().unbuffered) {
		all = append(all, fare{receives, -n})
	}
	return slices.DeleteFunc(all, func(f fare) bool { return r.sharing.covers(f.role) })
}

// allFares returns what a passenger brings for all its takers together. An element of a
// collection may have one that sends and another that receives.
func (ps *passengers) allFares(r *route) []fare {
	a := r.hub.site.acts
	if r.delivers || !a.sends || !a.receives {
		return ps.fares(r, a)
	}
	return slices.Concat(ps.fares(r, a), ps.countedFares(r, true), ps.countedFares(r, false))
}

// board takes the fares of the route out of the ledger of s, and returns them.
func (ps *passengers) board(s *state, r *route, l *loc) []fare {
	ps.relate(l, r.hub)
	if r.delivers && !l.isUnlisted() && ps.journal.quiet == 0 {
		ps.chooser.learn(&r.hub.site.reused)
	}
	l.spoil(s.fault("%s is passed on to code that knows it by another name", l), slots, tokens, armed)
	if via := l.channel.via; via != nil {
		via.next = union(via.next, []*route{r}, equal)
		for i, flag := range r.hub.site.acts.flags() {
			if *flag {
				noteAct(ps.chooser, l, func(a *acts) *bool { return a.flags()[i] })
			}
		}
	} else if !ps.logic.follows(s, smt.Ge(l.channel.capacity, one)) {
		ps.chooser.learn(&l.site.leader().unbuffered)
	}
	fares := ps.allFares(r)
	for _, f := range fares {
		k := node{l, f.role}
		switch {
		case f.role.hasCredit():
			ps.ledger.add(s, k, smt.Int(-f.n))
		case f.n < 0:
			ps.ledger.useSignal(s, k)
		default:
			ps.ledger.settle(s, k)
		}
	}
	return fares
}

// standIn returns a new name for some passenger of the route.
func (ps *passengers) standIn(r *route, t *model.Type, at *site) *loc {
	l := ps.memory.newLoc(t, source{site: at})
	l.channel = &channel{capacity: ps.logic.newInt(lengthType, source{}), counted: r.hub.channel.counted, via: r}
	ps.relate(l, r.hub)
	return l
}

// pay puts a fare into the ledger of the taker of l.
func (ps *passengers) pay(s *state, l *loc, f fare) {
	ps.ledger.set(s, node{l, f.role}, smt.Int(f.n))
}

// noteAct learns something that is done with l, if that is a stand-in.
func noteAct(ch *chooser, l *loc, act func(*acts) *bool) {
	if l.channel != nil && l.channel.via != nil {
		ch.learn(act(&l.site.acts))
		ch.learn(act(&l.channel.via.hub.site.acts))
	}
}

// relate records that l may be the channel for which hub stands.
func (ps *passengers) relate(l, hub *loc) {
	if a, b := l.site.leader(), hub.site.leader(); a != b {
		// A stand-in is new, so nothing has yet been done under its own protocol.
		ps.chooser.stale = ps.chooser.stale || l.channel.via == nil || a.travels
		a.follows, b.unbuffered = b, b.unbuffered || a.unbuffered
	}
	l.site.travels = true
	ps.shareUse(l)
	if a, b := l.eldest(), hub.eldest(); a != b && ps.journal.quiet == 0 {
		a.kin, ps.kin = b, union(ps.kin, []*loc{l, hub}, equal)
	}
}

// shareUse lets the site of l and its leader know what the other has seen.
func (ps *passengers) shareUse(l *loc) {
	shared := l.site.leader().channelUse.flags()
	for i, own := range l.site.channelUse.flags() {
		if *own || *shared[i] {
			ps.chooser.learn(own)
			ps.chooser.learn(shared[i])
		}
	}
}

var channelRoles = []role{sends, receives, closes, ends, drains, stopping}

// check makes the checks that need the whole run.
func (ps *passengers) check() {
	for _, l := range ps.kin {
		ps.shareUse(l)
		ps.adoptLevel(l)
	}
	for _, l := range ps.kin {
		for _, r := range channelRoles {
			if f := l.spoiled[r]; f != nil {
				ps.journal.fail(f, node{l, r})
			}
		}
		if l.channel.counted != l.eldest().channel.counted {
			ps.condemn(l, "%s may come from elsewhere, so its messages cannot be counted", sends, receives)
		}
		if via := l.channel.via; via != nil && via.leadsTo(via, map[*route]bool{}) {
			ps.condemn(l, "%s may be passed on for ever, and what is owed on it too", channelRoles...)
		}
	}
	ps.reviseShapes()
}

// adoptLevel makes l the eldest of its kin, if other code knows its wait levels.
func (ps *passengers) adoptLevel(l *loc) {
	switch eldest := l.eldest(); {
	case !l.hasOwnLevel() || l == eldest:
	case eldest.hasOwnLevel():
		ps.condemn(l, "%s may be known to other code by two names", channelRoles...)
		ps.condemn(eldest, "%s may be known to other code by two names", channelRoles...)
	default:
		l.kin, eldest.kin = nil, l
	}
}

func (ps *passengers) condemn(l *loc, format string, roles ...role) {
	f := &Fault{Pos: ps.journal.budget.fn.Pos, Message: fmt.Sprintf(format, l), about: []*site{l.site}}
	if l.made.IsValid() {
		f.Pos = l.made
	}
	for _, r := range roles {
		ps.journal.fail(f, node{l, r})
	}
}

func (r *route) leadsTo(goal *route, seen map[*route]bool) bool {
	if seen[r] {
		return false
	}
	seen[r] = true
	return slices.ContainsFunc(r.next, func(next *route) bool { return next == goal || next.leadsTo(goal, seen) })
}
