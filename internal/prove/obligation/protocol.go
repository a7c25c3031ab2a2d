package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A channelUse is what earlier runs saw done with a channel. It suggests which
// protocol to try first.
type channelUse struct {
	closed, ranged bool
	returned       bool // a goroutine takes back a token that it, or its parent, put in

	// Contracts mention it in sends, receives, closes or closed, and drains or drained.
	inSends, inReceives, inCloses, inDrains bool

	stops         bool // a loop ends at a message on it
	isIdle, isFed bool // one run saw no request on it; a later one may have
	served        bool // a loop selects on it and on a signal

	travels    bool    // it has kin
	follows    *site   // one of those
	unbuffered bool    // one of those may have no buffer
	watched    []watch // by those who wait for one of them

	stoppers []stopper    // the signals that it is paired with, the likeliest first
	besides  *site        // an older channel that is received from in the same select
	isFirst  bool         // it is such an older channel
	feeds    *site        // the channel on which a receiver sends next
	hints    []model.Step // where a goroutine does less with it than on other paths
}

// A protocol says on what credit the operations on a channel wait.
type protocol struct {
	untilClosed bool // a receive relies on closes, and not on sends
	drained     bool // a send relies on drains, and not on receives
	semaphore   bool // a send takes a slot, which a receive gives back
}

// A protocols decides how the operations on each channel are accounted for.
type protocols struct {
	chooser *chooser
	logic   *logic
	goal    *goal
	written *directives
	classes *classes
}

// protocol returns the protocol under trial for l. Any is sound.
func (pr *protocols) protocol(l *loc) protocol {
	u, c := l.site.leader().channelUse, pr.channelAt(l)
	if c.ofContext {
		return protocol{untilClosed: true}
	}
	if l.owner == nil && !c.counted {
		return protocol{untilClosed: true, drained: true, semaphore: !u.inCloses && !u.inDrains && pr.classes.isSemaphore(l.holder)}
	}
	if !u.travels && pr.sharesAccount(l.site) {
		return pr.sharedProtocol(l.site)
	}
	var p protocol
	p.untilClosed = u.inCloses || !u.inSends && (u.closed || u.ranged)
	isCancelled := c.capacity == zero && u.stoppers != nil && u.stoppers[0].rank >= ownContext
	p.drained = u.inDrains || !u.inReceives && (p.untilClosed && u.ranged || !u.travels && (u.served || isCancelled))
	options := []protocol{p, {untilClosed: !p.untilClosed, drained: !p.drained}, {untilClosed: !p.untilClosed, drained: p.drained}, {untilClosed: p.untilClosed, drained: !p.drained}}
	if u.travels {
		return options[pr.chooser.choose(l.site.leader(), len(options))]
	}
	if l.owner != nil && c.capacity != zero && c.invariant == nil && !u.inSends && !u.inReceives {
		if u.returned && !u.ranged || pr.classes.isSemaphore(l.holder) {
			options = slices.Insert(options, 0, protocol{semaphore: true})
		} else {
			options = append(options, protocol{semaphore: true})
		}
	}
	return options[pr.chooser.choose(l.site, len(options), l.site)]
}

// counts reports whether the ledger keeps the balance of sends or receives on l.
// It need not if nothing relies on that balance.
func (pr *protocols) counts(l *loc, r role) bool {
	p, u := pr.protocol(l), l.site.leader().channelUse
	switch {
	case !l.channel.counted || p.semaphore:
		return false
	case u.inSends || u.inReceives || l.channel.tallied:
		return true
	case r == sends:
		return !p.untilClosed
	}
	return !p.drained
}

func (pr *protocols) channelAt(l *loc) *channel {
	if l.channel == nil {
		l.channel = &channel{capacity: pr.logic.newInt(lengthType, source{born: l.born}), counted: pr.goal.guessing != notGuessing && l.path != ""}
	}
	if l.owner == nil && l.channel.invariant == nil {
		l.channel.invariant = pr.written.invariantFor(l.typ, l.holder)
	}
	return l.channel
}

func (pr *protocols) capacity(s *state, v value) value {
	switch v := v.(type) {
	case ref:
		if v.to == nil {
			return zero
		}
		if c := v.to.channel; c != nil && c.timer != nil && pr.written.u.OldTimers {
			return nil // the main module decides whether it is buffered
		}
		if v.to.typ.Kind == model.Chan {
			return pr.channelAt(v.to).capacity
		}
	case span:
		n := pr.logic.newInt(lengthType, source{})
		s.assume(smt.Ge(n, v.len))
		return n
	}
	return nil
}

func (pr *protocols) noteClause(l *loc, r role) {
	pr.chooser.learn(map[role]*bool{sends: &l.site.inSends, receives: &l.site.inReceives, closes: &l.site.inCloses, drains: &l.site.inDrains}[r])
}

// tally marks the foreign channels whose messages a contract counts.
func (pr *protocols) tally(mentions []mention) {
	for _, m := range mentions {
		if m.counted {
			c := pr.channelAt(m.loc)
			c.counted, c.tallied = true, true
		}
	}
}

// stoppersOf returns the signals whose close the proof tries in place of the draining of l.
func (pr *protocols) stoppersOf(l *loc) []stopper {
	all := l.site.stoppers
	if all == nil || !l.site.ranged && !pr.protocol(l).drained {
		return nil
	}
	options := [][]stopper{all[:1], nil}
	if len(all) > 1 {
		options = append(options, all[1:2], all)
	}
	return options[pr.chooser.choose(l.site.part("cancelled"), len(options), l.site)]
}
