package refute

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
)

// The limits of the search for a cycle from one state.
const (
	maxCycle   = 32  // moves
	maxTries   = 400 // states
	maxAnchors = 6   // states with the same control from which to search
)

// findCycle searches for an endless run that meets the goal. Any such run passes a
// state in which the victim has just repeated or is blocked, so only these are tried
// as the start of a cycle.
func (st *stage) findCycle(g goal, calls []*call, steps int) *Witness {
	type key struct {
		hash   uint64
		victim int
	}
	return st.escalate(steps, 2, func(rivals int) *Witness {
		x, anchors := search.New[key, *run](st.machine, search.BreadthFirst), map[uint64]int{}
		x.Put(0, &run{State: st.start})
		for from := range x.Nodes() {
			for _, m := range st.moves(from, calls, rivals) {
				r := from.take(m)
				if r == nil || r.victim != 0 && r.Done(r.victim) {
					continue
				}
				k := key{r.Hash(), r.victim}
				x.Add(k, r)
				if r.victim == 0 {
					continue
				}
				enabled := r.Enabled()
				blocked := !canMove(enabled, r.victim)
				if blocked && g.blocking && (!g.fair || len(enabled) == 0) {
					return r.blockedWitness(len(enabled) == 0)
				}
				// A state that is known may now be reached by a repeat for the first time.
				k.victim = -r.victim
				if x.Seen(k) || !blocked && repeatOf(r.Events(), r.victim) == nil || anchors[r.control()] >= maxAnchors && !g.solo {
					continue
				}
				x.Mark(k)
				anchors[r.control()]++
				if c := st.cycleFrom(r, g, calls, max(rivals, 1)); c != nil {
					return c.witness()
				}
			}
		}
		return nil
	})
}

// A cycle is a sequence of moves from an anchor. It is closed when each goroutine is
// back where it was.
type cycle struct {
	anchor, end *run
	moves       []move
	events      []machine.Event
	moved       set // the goroutines that took a step
	offered     set // those that could have
	completes   bool
	lacking     bool // the goal needs an event that has not happened
}

// A set holds goroutines, of which a cycle has few.
type set uint64

func (s set) has(g int) bool { return s&(1<<g) != 0 }

const maxGoroutines = 63

// extend returns c with one more move, or nil if the goal rules that out.
func (c *cycle) extend(m move, enabled []machine.Transition, g goal) *cycle {
	r := c.end.take(m)
	if r == nil || r.Done(r.victim) || r.Goroutines() > maxGoroutines {
		return nil
	}
	next := &cycle{anchor: c.anchor, end: r, moved: c.moved, offered: c.offered, completes: c.completes}
	for _, t := range enabled {
		next.offered |= 1<<t.G | 1<<t.Partner
	}
	if m.G == 0 {
		m.G = r.rivals[len(r.rivals)-1]
	}
	next.moved |= 1<<m.G | 1<<m.Partner
	if next.completes = c.completes || r.Done(m.G) || m.Partner != 0 && r.Done(m.Partner); next.completes && !g.completions {
		return nil
	}
	next.lacking = c.lacking && !g.needs(r.Events(), r.victim)
	next.moves = append(slices.Clip(c.moves), m)
	next.events = append(slices.Clip(c.events), r.Events()...)
	return next
}

// meets reports whether a closed cycle is one that the goal asks for.
func (c *cycle) meets(g goal) bool {
	victim := c.anchor.victim
	switch {
	case c.lacking, g.fair && (c.offered&^c.moved)>>1 != 0:
		return false
	case !c.moved.has(victim) && (!g.blocking || c.offered.has(victim)):
		return false
	}
	return g.accepts == nil || g.accepts(c)
}

// cycleFrom searches breadth first for a cycle that can repeat for ever.
func (st *stage) cycleFrom(anchor *run, g goal, calls []*call, rivals int) *cycle {
	type key struct {
		hash           uint64
		moved, offered set
		lacking        bool
	}
	home, x := anchor.control(), search.New[key, *cycle](st.machine, search.BreadthFirst)
	x.Limit = maxTries
	x.Put(0, &cycle{anchor: anchor, end: anchor, lacking: g.needs != nil})
	for c := range x.Nodes() {
		enabled := c.end.Enabled()
		var moves []move
		for _, id := range c.end.running() {
			if t, ok := soleTransition(enabled, id); ok && (!g.solo || id == anchor.victim && t.Partner == 0) {
				moves = append(moves, move{Transition: t})
			}
		}
		if g.completions {
			moves = append(moves, c.end.starts(calls, rivals)...)
		}
		for _, m := range moves {
			next := c.extend(m, enabled, g)
			if next == nil || !x.Mark(key{next.end.Hash(), next.moved, next.offered, next.lacking}) {
				continue
			}
			if next.end.control() == home && next.meets(g) && st.repeatsForEver(next, g) {
				return next
			}
			if len(next.moves) < maxCycle {
				x.Put(0, next)
			}
		}
	}
	return nil
}

// again goes round a closed cycle once more. It returns nil unless the same moves
// are possible, lead to the same places and meet the goal.
func (c *cycle) again(g goal) *cycle {
	next := &cycle{anchor: c.end, end: c.end}
	for _, m := range c.moves {
		enabled := next.end.Enabled()
		if t, ok := soleTransition(enabled, m.G); m.call == nil && (!ok || t != m.Transition) || m.call != nil && !next.end.Done(m.G) {
			return nil
		}
		if next = next.extend(m, enabled, g); next == nil {
			return nil
		}
	}
	sameEvent := func(a, b machine.Event) bool {
		return a.Kind == b.Kind && a.G == b.G && a.Instr == b.Instr && a.OK == b.OK
	}
	if next.end.control() != c.end.control() || !slices.EqualFunc(c.events, next.events, sameEvent) || next.offered != c.offered {
		return nil
	}
	return next
}
