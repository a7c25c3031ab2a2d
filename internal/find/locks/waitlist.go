package locks

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// A waitList gathers the waits of a summary, in the terms of the callers. Of two waits
// for the same thing it keeps the one that needs less.
type waitList struct {
	scope  *scope
	ledger *ledger

	waits []wait
	keys  []waitKey // one for each of waits; they are few, and mostly differ in their first words
	holes int       // how many of them are holes

	// One call asks many times what its state says of the arguments.
	lastKnown, lastEntry conditions
}

// isNews reports whether the list may gain from y, whose trace has the given length.
func (wl *waitList) isNews(y *wait, length int) bool {
	x := &wait{Lock: y.Lock} // as callers would know it
	if x.Ref = x.callersName(); !wl.interests(x, length) {
		return false
	}
	i := wl.find(x.identity())
	if i < 0 {
		return true
	}
	old := &wl.waits[i]
	return len(old.Released) > len(y.Released) || len(old.Trace) > length || old.isGuessed() && !y.isGuessed() ||
		!x.Ref.IsVague() && len(old.When) > 0
}

func (wl *waitList) find(key waitKey) int { return slices.Index(wl.keys, key) }

// interests reports whether a caller could make anything of x.
func (wl *waitList) interests(x *wait, length int) bool {
	inTest := wl.scope.fn.Is(model.InTest)
	if h := x.Hole; h != nil {
		_, isParam := h.Subject.Param()
		// A caller may have just made the object whose field is called.
		inField := h.Subject.Root().Op() == term.OpParam && h.Subject.Loads() == 1 && length == 1
		mayBeWired := h.Slot != "" && (h.Subject != term.Unnamed || h.call != nil)
		return isParam || inField || !inTest && length+2 <= maxGuessedTrace && (mayBeWired || wl.scope.a.canGuess(h))
	}
	if !x.Ref.IsVague() {
		return true
	}
	return x.Class != "" && x.Event == noEvent && length < maxVagueTrace && (!inTest || length == 1)
}

// add adds the wait x that the function makes in the state s. It may change x.
func (wl *waitList) add(s *state, x *wait) {
	if x.Hole != nil {
		x.Hole = x.Hole.outward()
	} else if wl.scope.isFresh(x.Lock) {
		return
	} else if x.Ref = x.callersName(); x.Ref.Loads() > 0 && (x.Event == noEvent || len(x.Trace) > 1) && s.known.wrote(x.Ref.Object()) {
		x.Ref = x.Ref.WithoutObject() // it is no longer the object that the caller knows there
	}
	if !wl.interests(x, len(x.Trace)) {
		return
	}
	x.Guards += len(s.known)
	x.When = wl.when(s, x.When)
	key := x.identity()
	i := wl.find(key)
	isOld := i >= 0
	if isOld && wl.waits[i].beatsAtBest(*x) {
		return
	}
	released := slices.Concat(s.released, wl.ledger.unsure, wl.ledger.maybeGiven, x.Released)
	x.Under, x.Released = mapped(x.Under, hold.outward), slices.Compact(mapped(released, Lock.outward))
	switch {
	case len(x.Under) > maxWhen || len(x.Released) > maxWhen:
	case isOld && x.compare(&wl.waits[i]) < 0:
		wl.waits[i] = *x
	case !isOld && wl.hasRoom(x):
		if x.Hole != nil {
			wl.holes++
		}
		wl.waits, wl.keys = append(wl.waits, *x), append(wl.keys, key)
	}
}

// beatsAtBest reports whether x is kept over y whatever y releases. Most waits lose, so
// that is found out before anything is copied.
func (x *wait) beatsAtBest(y wait) bool {
	y.Released = nil
	return len(x.Released) == 0 && y.compare(x) >= 0
}

// hasRoom keeps some room for the locks that are near at hand, which are worth the most.
func (wl *waitList) hasRoom(x *wait) bool {
	if x.Hole != nil {
		return wl.holes < maxHoles
	}
	locks := len(wl.waits) - wl.holes
	return locks < maxWaits/2 || locks < maxWaits && x.Ref.Loads() <= 1
}

// when returns what must hold on entry for the function to reach s, and then for cs to hold.
func (wl *waitList) when(s *state, cs conditions) conditions {
	if len(s.known) != len(wl.lastKnown) || len(s.known) > 0 && &s.known[0] != &wl.lastKnown[0] {
		wl.lastKnown = s.known
		wl.lastEntry, _ = s.known.outward()
	}
	cs = without(cs, func(c condition) bool { return c.Term.IsLocal() || s.known.wrote(c.Term.Subject()) })
	if len(cs) == 0 {
		return wl.lastEntry
	}
	return append(slices.Clip(cs), wl.lastEntry...).trimmed()
}

// compare puts first the wait that is likelier to happen.
func (x *wait) compare(y *wait) int {
	released, conditions, length := len(x.Released)-len(y.Released), len(x.When)-len(y.When), len(x.Trace)-len(y.Trace)
	switch {
	case x.isGuessed() && !y.isGuessed():
		return 1
	case y.isGuessed() && !x.isGuessed():
		return -1
	case x.Ref.IsVague():
		return cmp.Or(released, length, conditions)
	}
	return cmp.Or(released, conditions, length)
}
