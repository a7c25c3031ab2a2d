package obligation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A credit is a reason why an offer will be taken up: some goroutine holds an
// obligation, or the runtime does.
type credit struct {
	offer
	node
	free bool // a deadline backs it
}

// A creditor finds the credit on which a channel operation waits.
type creditor struct {
	chooser   *chooser
	journal   *journal
	logic     *logic
	ledger    *ledger
	waits     *waits
	protocols *protocols
	classes   *classes
}

// creditsFor returns the credits that the protocol of its channel gives an offer.
func (cr *creditor) creditsFor(o offer) (credits []credit) {
	l := o.on
	p := cr.protocols.protocol(l)
	switch {
	case l.channel.expires && !o.send:
		return []credit{{o, node{l, closes}, true}}
	case p.semaphore:
		return []credit{{offer: o, node: node{l, slots}}}
	case o.send && p.drained:
		return []credit{{offer: o, node: node{l, drains}}}
	case o.send:
		return []credit{{offer: o, node: l.account(receives)}}
	case !p.untilClosed && l.channel.timer == nil:
		return []credit{{offer: o, node: l.account(sends)}}
	}
	for _, k := range enders(l) {
		credits = append(credits, credit{offer: o, node: k})
	}
	return credits
}

// doubt orders credits by how likely they are to be backed.
func (cr *creditor) doubt(c credit) int {
	switch {
	case c.free || c.role == armed || c.role == drains && cr.protocols.stoppersOf(c.loc) != nil:
		return 0
	case c.role == closes && c.loc.site.mayBeGenerator():
		return 0
	case c.role == closes && (c.loc.site.closed || c.loc.site.inCloses):
		return 1
	case c.role != closes && (c.loc.channel.counted || c.loc.site.inDrains):
		return 2
	}
	return 3
}

// condition returns what must hold for s to have c.
func (cr *creditor) condition(s *state, c credit) smt.Term {
	n, has := s.entry(c.node).n, smt.True
	switch {
	case c.free:
	case c.role == slots && !c.send:
		has = smt.Ge(n, one)
	case c.role == slots && c.loc.owner != nil:
		has = smt.Ge(c.loc.channel.capacity, one)
	case c.role == slots:
		has = smt.Or(smt.Bool(cr.classes.isRoomy(c.loc.holder)), smt.Ge(c.loc.channel.capacity, one))
	case c.role.hasCredit():
		has = smt.Lt(n, zero)
	default:
		has = smt.Ne(n, zero)
	}
	return smt.And(has, smt.Not(c.on.isNil))
}

// await checks that one of the offers will be taken up.
func (cr *creditor) await(s *state, in *model.Instr, offers []offer) {
	if in.Op == model.OpSend && offers[0].on != nil && offers[0].on.isExposed() && cr.classes.findsRoom(in) {
		return
	}
	var credits []credit
	var serving []node
	var about []*site
	for _, o := range offers {
		if o.on != nil {
			credits, serving = append(credits, cr.creditsFor(o)...), append(serving, o.serves()...)
		}
	}
	if crash, ok := s.vowedCrash(); ok && len(credits) == 0 {
		cr.waits.wait(s, crash)
		return
	}
	if len(credits) == 0 {
		cr.waits.block(s, s.fault("%s waits for ever, on a nil channel or in an empty select", s.who()))
		return
	}
	slices.SortStableFunc(credits, func(a, b credit) int { return cmp.Compare(cr.doubt(a), cr.doubt(b)) })
	for _, c := range credits {
		about = append(about, c.loc.site)
	}
	first := cr.chooser.choose(s.siteOf(in), len(credits), about...)
	credits = slices.Concat(credits[first:], credits[:first])

	if p := s.thread.probe; p != nil {
		if c := credits[0]; !c.free && (c.role == closes || c.role == drains) {
			cr.ledger.useSignal(s, c.node)
			p.waits[c.node] = true
		}
		return
	}
	if cr.journal.quiet > 0 {
		return
	}
	for _, c := range slices.Concat(credits, cr.alternatives(credits)) {
		if !cr.logic.holds(s, cr.condition(s, c)) {
			continue
		}
		switch {
		case c.free:
		case c.role == slots && !c.send:
			cr.waits.wait(s, node{c.loc, tokens})
		default:
			cr.waits.wait(s, c.node, serving...)
		}
		return
	}
	cr.waits.block(s, adviseCredit(cr.unbacked(s, credits[0], len(offers) > 1, about), offers))
}

// alternatives returns the credits that other protocols would use. A contract may
// have put one in the ledger.
func (cr *creditor) alternatives(credits []credit) (others []credit) {
	for _, c := range credits {
		other, ok := map[role]role{sends: closes, closes: sends, receives: drains, drains: receives}[c.role]
		if k := c.on.account(other); ok && c.loc == c.on && (!other.hasCredit() || cr.protocols.counts(k.loc, other)) {
			others = append(others, credit{offer: c.offer, node: k})
		}
	}
	return others
}

// unbacked words the lack of a credit.
func (cr *creditor) unbacked(s *state, c credit, several bool, about []*site) *Fault {
	who, l := s.who(), c.on
	action := "receives from"
	if c.send {
		action = "sends on"
	}
	var f *Fault
	switch {
	case several:
		f = s.fault("%s waits in a select, and nothing is obliged to take up any of its cases", who)
	case l.channel.ofContext:
		f = s.fault("%s waits on %s, and nothing is obliged to cancel that context", who, l)
	case c.role == armed:
		f = s.fault("%s receives from %s, a timer that may have fired already or been stopped", who, l)
	case c.role == slots && !cr.logic.follows(s, smt.Not(l.isNil)):
		f = s.fault("%s %s the semaphore %s, which may be nil", who, action, l)
	case c.role == slots && c.send:
		f = s.fault("%s sends on the semaphore %s, which may have no slots", who, l)
	case c.role == slots:
		f = s.fault("%s receives from the semaphore %s without holding a slot", who, l)
	case l.owner == nil && !l.channel.counted && !l.site.inCloses && !l.site.inDrains:
		f = s.fault("%s %s %s, which comes from elsewhere, without credit from a contract", who, action, l)
	case c.role == closes:
		f = s.fault("%s receives from %s, and nothing is obliged to close it", who, l)
	case c.role == sends:
		f = s.fault("%s receives from %s, and nothing is obliged to send that message", who, l)
	default:
		f = s.fault("%s sends on %s, and nothing is obliged to receive that message", who, l)
	}
	f.about = about
	if l.made.IsValid() {
		f.Steps = append(f.Steps, model.Step{Pos: l.made, Text: l.String() + " is made"})
	}
	f.Steps = append(f.Steps, c.loc.site.hints...)
	if goal := cr.condition(s, c); goal != smt.False {
		f.unless(cr.logic, s, goal)
	}
	return f
}

// adviseCredit adds to f, the lack of a credit for any of the offers, what would supply one.
func adviseCredit(f *Fault, offers []offer) *Fault {
	for _, o := range offers {
		if fn, clause := o.precondition(); clause != "" {
			fix := Fix{Directive: "//verify:requires " + clause, Target: fn.Short, Pos: fn.Pos}
			f.Fixes = append(f.Fixes, fix)
			return f.advise("if its callers see to that, add %s to %s", fix.Directive, fix.Target)
		}
	}
	isContext := func(o offer) bool { return o.on != nil && o.on.channel.ofContext }
	switch o := offers[0]; {
	case slices.ContainsFunc(offers, isContext):
		return f.advise("give the context a deadline, or say //verify:requires closed(ctx.Done()) where it comes in")
	case len(offers) > 1:
		return f.advise("add a case for a channel that is closed in the end, or for a timer")
	case o.on.channel.timer != nil:
		return f.advise("reset the timer on every path that leads here")
	case o.on.owner == nil && o.on.channel.via == nil:
		return f.advise("keep %s in a parameter, or in a field that is assigned only where its struct is made, or wait for it in a select with a timer", o.on)
	case o.send:
		return f.advise("receive from %s on every path, give it a buffer for all its messages, or send in a select with a channel that is closed in the end", o.on)
	}
	return f.advise("send on %s, or close it, on every path of the goroutine that feeds it", offers[0].on)
}

// precondition returns the clause by which callers would give credit for o, and its function.
// The clause is empty unless the channel, or its context, is a parameter.
func (o offer) precondition() (*model.Func, string) {
	l := o.on
	if l == nil || l.owner != nil || l.channel.counted {
		return nil, ""
	}
	p, format := l.seen, "closed(%s)"
	switch {
	case l.channel.ofContext:
		p, format = l.channel.context, "closed(%s.Done())"
	case l.holder != "":
		return nil, ""
	case o.send:
		format = "drained(%s)"
	}
	if p == nil || p.Kind != model.Param || p.Name == "" || p.Name == "_" || !canHaveContract(p.Body.Func) {
		return nil, ""
	}
	return p.Body.Func, fmt.Sprintf(format, p.Name)
}
