package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// This file holds the part of the exitChecker that describes the returns for the callers.

// summarise returns what the function takes and releases, and the locks that it gives
// up for its caller. If aborts is set, some of its paths do not return.
func (c *exitChecker) summarise(aborts bool) (sum *summary, gives []Lock) {
	sum = &summary{MayRelease: c.ledger.maybeGiven}
	exits := c.group(sum)
	distinct := areDistinct(exits)
	for _, e := range exits {
		gives = append(gives, e.Releases...)
		if !distinct {
			sum.addUnsure(e)
		} else if len(e.Takes)+len(e.Releases) > 0 {
			sum.Exits = exits
		}
	}
	if len(exits) == 1 && sum.Exits == nil && aborts {
		sum.Returns = without(exits[0].When, func(c condition) bool { return c.isOnResult() || c.Term.Loads() > 0 })
	}
	for _, l := range c.ledger.unsure {
		// A lock that it lost track of is its caller's, unless it takes that lock itself.
		if !l.mayBeIn(c.ledger.taken) {
			sum.MayRelease = with(sum.MayRelease, l.outward())
		}
	}
	for _, l := range c.ledger.maybeTaken {
		if l.callersCanName() && !l.mayBeIn(c.ledger.borrowed) {
			sum.MayTake = with(sum.MayTake, l)
		}
	}
	return sum, gives
}

// group groups the returns by their effect on the locks. The held locks that are in
// doubt go into sum.
func (c *exitChecker) group(sum *summary) (exits []exit) {
	for _, r := range c.returns {
		if !r.isReturn() {
			continue
		}
		e := exit{Takes: c.takes(r, sum), Releases: c.releases(r)}
		e.When, e.Sets = r.conditions()
		if i := slices.IndexFunc(exits, e.sameEffect); i >= 0 {
			exits[i].When, exits[i].Sets = exits[i].When.shared(e.When), exits[i].Sets.shared(e.Sets)
		} else {
			exits = append(exits, e)
		}
	}
	return exits
}

func (c *exitChecker) takes(r returned, sum *summary) (takes []hold) {
	for _, h := range r.held {
		switch {
		case c.leaks(r, h): // it is reported here, and the callers are not to blame
		case c.ledger.doubts(h.Lock):
			sum.MayTake = with(sum.MayTake, h.Lock.outward())
		case !c.ledger.sites[h.site].loosely:
			takes = append(takes, h.outward())
		}
	}
	return takes
}

// leaks reports whether h is surely held at r by mistake.
func (c *exitChecker) leaks(r returned, h hold) bool {
	return c.bugs.has(func(b Bug) bool {
		return b.Origin == h.At && !b.mayBeMeant && (b.Kind == LeakInLoop || b.Kind == Leak && b.Pos == r.at.Pos)
	})
}

func (c *exitChecker) releases(r returned) []Lock {
	released := r.released
	for _, b := range c.bugs.list {
		if b.Kind == Kept && b.Pos == r.at.Pos {
			released = append(slices.Clip(released), b.Lock)
		}
	}
	return mapped(without(released, func(l Lock) bool { return c.ledger.doubts(l) || c.locksLoosely(l) }), Lock.outward)
}

// locksLoosely reports whether the function takes locks of l's class that it later
// releases under other names, as one does that locks all shards.
func (c *exitChecker) locksLoosely(l Lock) bool {
	for in, use := range c.ledger.sites {
		if use.loosely && c.scope.a.lockOp(in) != model.NoPrim && c.scope.lockAt(in.Args[0], in.Text).mayBe(l) {
			return true
		}
	}
	return false
}

// conditions returns what r says of the arguments and results, and of the memory that it wrote.
func (r *returned) conditions() (when, sets conditions) {
	when, sets = r.known.outward()
	// Callers cannot follow a counter, so its value on entry must not tell exits apart.
	when = without(when, func(c condition) bool {
		_, set := sets.eval(c.Term)
		return !set && r.known.wrote(c.Term)
	})
	return slices.Concat(when, r.results), sets
}

// areDistinct reports whether callers can tell the exits apart.
func areDistinct(exits []exit) bool {
	if len(exits) > maxExits {
		return false
	}
	for i, e := range exits {
		if !all(exits[:i], func(f exit) bool { return e.When.contradicts(f.When) }) {
			return false
		}
	}
	return true
}

func (e exit) sameEffect(f exit) bool {
	same := func(l, m Lock) bool { return l.Ref == m.Ref && l.Class == m.Class && l.Read == m.Read }
	return slices.EqualFunc(e.Releases, f.Releases, same) &&
		slices.EqualFunc(e.Takes, f.Takes, func(g, h hold) bool { return same(g.Lock, h.Lock) })
}

// settled returns the callees that leave the function a lock, which it releases.
func (c *exitChecker) settled() (callees map[*model.Func]bool) {
	for in, use := range c.ledger.sites {
		if c.scope.a.lockOp(in) == model.NoPrim && (use.release != nil || use.loosely) {
			put(&callees, in.Callee, true)
		}
	}
	return callees
}
