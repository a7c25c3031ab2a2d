package obligation

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A role is a kind of obligation.
type role uint8

// The roles. The comments say what a balance in the ledger means.
const (
	locks     role = iota // to unlock; a Once counts as a lock
	reads                 // to RUnlock
	sends                 // to send that many messages; below zero, credit to receive
	receives              // to receive that many; below zero, credit to send
	closes                // 1: to close, and the credit too; -1: the credit alone
	drains                // 1: to receive until closed, and the credit too; -1: the credit alone
	dones                 // to call Done that many times
	slots                 // to take that many tokens back out of a semaphore
	members               // the fares of that many elements of a collection
	wakesRise             // above zero: to wake those who wait for a tally to rise
	wakesFall             // or to fall
	vows                  // 1: to close, with no excuse, or to end the process; -1: that is seen to
	armed                 // -1: the timer will fire
	returns               // 1: to return from the root

	// These are levels only.
	ends     // the close itself, where closes is also content with one more message
	adds     // that a loop stops adding to a wait group
	stopping // that the messages which stop a loop are sent outside any select
	tokens   // that nobody takes a token out of a semaphore without having put one in
	whole
)

// A node is an obligation on an object, and the wait level of that obligation.
type node struct {
	loc  *loc
	role role
}

func compareNodes(a, b node) int { return cmp.Or(a.loc.id-b.loc.id, int(a.role)-int(b.role)) }

// isCount reports whether balances of r are numbers, which may be symbolic. The
// others are small constants.
func (r role) isCount() bool {
	return r == sends || r == receives || r == dones || r == slots || r == members
}

// hasCredit reports whether a balance of r may be taken for more than it is.
func (r role) hasCredit() bool { return r == sends || r == receives }

func (r role) onSemaphore() bool { return r == slots || r == tokens }

// levels returns the wait levels that a holder of k occupies.
func (k node) levels() []node {
	switch k.role {
	case reads:
		// A queued writer holds new readers up, so the two modes are one level.
		return []node{{k.loc, locks}}
	case closes:
		return []node{k, {k.loc, ends}}
	}
	return []node{k}
}

// String words the obligation as what is owed.
func (k node) String() string {
	switch {
	case k.loc.typ.Kind == model.Once:
		return fmt.Sprint("the end of ", k.loc, ".Do")
	case k.loc.isLeftovers():
		return fmt.Sprint("an end to the sends on ", k.loc.parent)
	case k.loc.site.tallyUse.conds != nil || k.loc.tally != nil || k.loc.ghost && k.role == ends:
		return k.onTally()
	case k.loc.latch != nil:
		return fmt.Sprint("the setting and broadcast of ", k.loc)
	case k.loc.channel != nil && k.loc.channel.ofContext:
		return fmt.Sprint("the cancelling of ", k.loc)
	case k.role == returns && k.loc.class != "":
		return "the return of " + k.loc.class
	case k.role == vows && k.loc.channel == nil:
		return "the panic that ends the process"
	case k.role == returns:
		return "its return"
	}
	return fmt.Sprintf([]string{
		locks:    "the Unlock of %s",
		reads:    "the RUnlock of %s",
		sends:    "a send on %s",
		receives: "a receive from %s",
		closes:   "the close of %s",
		drains:   "the draining of %s",
		dones:    "a Done on %s",
		slots:    "the release of a slot of %s",
		members:  "%s",
		vows:     "the close of %s",
		armed:    "the firing of %s",
		ends:     "the close of %s",
		stopping: "a message on %s",
		adds:     "an end to the Adds on %s",
		tokens:   "its own token in %s",
		whole:    "%s",
	}[k.role], k.loc)
}

func (k node) onTally() string {
	switch k.role {
	case sends:
		return fmt.Sprint("an increase of ", k.loc)
	case receives:
		return fmt.Sprint("a decrease of ", k.loc)
	case wakesRise, wakesFall:
		return fmt.Sprint("a wake-up for those who wait for ", k.loc)
	}
	return fmt.Sprint("an end to the increases of ", k.loc)
}

// whileOwed ends a sentence about something that delays k.
func (k node) whileOwed() string {
	if k.role == returns {
		return ""
	}
	return " while it owes " + k.String()
}

// An entry is a goroutine's balance of one obligation. Its stamps are times on the
// clock of the run, so that a loop can tell what happened in one iteration.
type entry struct {
	n      smt.Term
	origin model.Pos // where the balance last rose

	// by is the directive under which a lock or a Done is owed. Others who hold the
	// same level may do as they like without breaking it.
	by *unit.Directive

	behind smt.Term // of members: how many later elements the count leaves out, if any

	token *lockToken // of a lock that has them, if the run has seen it taken

	worked  int // on every path: it was at an operation that serves a waiter
	emptied int // on every path: nothing was owed, so what is owed now is fresh
	offered int // on every path: it tried a receive that a close would end
	joined  int // on every path: a Wait returned
	shut    int // on every path: it has closed the channel
	excused int // on every path: it knows that a signal has cancelled the channel
	closed  int // on some path: such a receive may have seen the close
}

func (e entry) join(f entry) entry {
	e.worked, e.emptied, e.offered = min(e.worked, f.worked), min(e.emptied, f.emptied), min(e.offered, f.offered)
	e.shut, e.excused = min(e.shut, f.shut), min(e.excused, f.excused)
	e.joined, e.closed, e.by = min(e.joined, f.joined), max(e.closed, f.closed), cmp.Or(e.by, f.by)
	return e
}

func (s *state) entry(k node) entry {
	e := s.ledger[k]
	if e.n.IsZero() {
		e.n = zero
	}
	return e
}

func (s *state) keys() []node { return slices.SortedFunc(maps.Keys(s.ledger), compareNodes) }

// holds reports whether s may hold the lock l, or owe a Done on the wait group l.
func (s *state) holds(l *loc) bool {
	return slices.ContainsFunc([]role{locks, reads, dones}, func(r role) bool { return s.entry(node{l, r}).n != zero })
}

func (s *state) update(k node, change func(*entry)) {
	e := s.entry(k)
	change(&e)
	s.ledger[k], s.forked = e, false
}

// A ledger changes the balances of a state.
type ledger struct {
	clock   *clock
	journal *journal
	logic   *logic

	activity int // counts the changes
}

// set changes a balance.
func (led *ledger) set(s *state, k node, n smt.Term) {
	led.activity++
	led.noteBalance(s, k, n)
	s.update(k, func(e *entry) {
		if smt.Le(n, e.n) != smt.True {
			e.origin = s.pos
		}
		if e.n = n; led.journal.quiet == 0 && led.logic.follows(s, smt.Le(n, zero)) {
			e.emptied, e.by, e.token = led.clock.tick(), nil, nil
		}
	})
}

func (led *ledger) add(s *state, k node, n smt.Term) { led.set(s, k, smt.Add(s.entry(k).n, n)) }

// take lowers a balance that cannot go below zero, and calls lacking if it may.
// A probe starts with nothing, and a trial iteration with no invariant, so they may overdraw.
func (led *ledger) take(s *state, k node, n smt.Term, lacking func(goal smt.Term)) {
	enough := smt.Or(smt.Le(n, zero), smt.Ge(s.entry(k).n, n))
	if trial := s.thread.probe != nil || led.journal.quiet > 0 && k.role.isCount(); !trial && !led.logic.holds(s, enough) {
		lacking(enough)
		led.set(s, k, zero)
		return
	}
	led.add(s, k, smt.Neg(n))
}

// useSignal makes sure of the credit of closes or drains, which is never used up. A
// goroutine that lacks it takes on the obligation, to discharge or to hand on.
// A probe only notes that it will need the credit.
func (led *ledger) useSignal(s *state, k node) {
	switch {
	case s.entry(k).n != zero:
	case s.thread.probe != nil:
		s.thread.probe.wants[k] = true
	default:
		led.set(s, k, one)
	}
}

func (led *ledger) settle(s *state, k node) { led.set(s, k, smt.Int(-1)) }

// owed returns the obligations that s may hold.
func (led *ledger) owed(s *state) []node {
	if led.journal.quiet > 0 {
		return nil // nothing would be logged
	}
	return slices.DeleteFunc(s.keys(), func(k node) bool { return led.logic.holds(s, smt.Le(s.entry(k).n, zero)) })
}
