package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Independent reports whether two transitions of s lead to the same state in either
// order, neither ruling out the other. Unless the grain is Accesses, it takes the
// program to have no data race.
func (s *State) Independent(t, u Transition) bool {
	if u.Moves(t.G) || t.Partner != 0 && u.Moves(t.Partner) {
		return false
	}
	for _, a := range s.footprint(t) {
		for _, b := range s.footprint(u) {
			if (a.writes || b.writes) && s.overlap(a.addr, b.addr) {
				return false
			}
		}
	}
	return true
}

type touch struct {
	addr   Value
	writes bool
}

// everything is the address of an operation whose reach is not worked out.
var everything = Value{kind: kKey}

func (s *State) footprint(t Transition) []touch {
	w := s.gs[t.G-1].wait
	switch {
	case t.expires != 0, w.Op == Alarm, w.Op == Choose, w.Prim == model.ContextCancel, w.Addr.kind == kSlice:
		return []touch{{everything, true}}
	case w.Op == Communicate && t.Case >= 0:
		c := w.Comms[t.Case].Chan
		return []touch{{c, !s.isClosed(c.obj) || s.heap[c.obj].val.kind != kZero}}
	case w.Op == Communicate:
		var all []touch
		for _, c := range w.Comms {
			all = append(all, touch{c.Chan, false})
		}
		return all
	case w.Op == Sleep, w.Op == Yield:
		return nil
	}
	return []touch{{w.Addr, w.Op != Load && w.Op != Poll}}
}

func (s *State) overlap(a, b Value) bool {
	if a == everything || b == everything {
		return true
	}
	p, q := s.m.paths[a.path], s.m.paths[b.path]
	n := min(len(p), len(q))
	return a.obj == b.obj && slices.Equal(p[:n], q[:n])
}

// Persistent returns a part of enabled, the transitions of s, that suffices to reach
// every state in which the goroutines have stopped: those of one goroutine whose next
// operation no other can affect, if there is one. A search that must also see all
// that happens on a cycle has to take every transition somewhere on it.
func (s *State) Persistent(enabled []Transition) []Transition {
	for i := 0; i < len(enabled); {
		g, n := s.gs[enabled[i].G-1], 1
		for i+n < len(enabled) && enabled[i+n].G == g.id {
			n++
		}
		if n < len(enabled) && s.undisturbed(g.wait) {
			return enabled[i : i+n]
		}
		i += n
	}
	return enabled
}

// undisturbed reports whether w goes the same way whatever other goroutines do first.
func (s *State) undisturbed(w *Wait) bool {
	switch w.Op {
	case Sleep:
		return true
	case Poll:
		return !s.heap[w.Addr.obj].shared
	case Load, Store, Synchronise:
		return !s.heap[w.Addr.obj].shared && w.Addr.kind != kSlice && w.Prim != model.ContextCancel
	case Communicate:
		for _, c := range w.Comms {
			if c.Chan.kind != kChan {
				continue
			}
			o := s.heap[c.Chan.obj]
			if drained := s.isClosed(c.Chan.obj) && o.val.kind == kZero; !drained && (o.shared || o.flavor == contextDone) {
				return false
			}
		}
		return true
	}
	return false
}

// A Summary says how a search went.
type Summary struct {
	States, Transitions int

	// Cut is the reason why some run was not followed to its end, or nil.
	Cut *Note

	// Doubt is the first doubt of any run, or nil.
	Doubt *Note
}

// Search visits each state that start can reach, once, depth first, until visit
// returns false. It passes the transitions that the state has.
//
// With reduce, it leaves out schedules that only reorder independent transitions.
// It then still visits every state that has no transition, unless the program can
// crash or exit, in which case it visits a state in which it has.
func (m *Machine) Search(start *State, reduce bool, visit func(s *State, enabled []Transition) bool) Summary {
	type node struct {
		state  *State
		asleep []Transition // these are explored from an earlier state
	}
	var sum Summary
	slept := map[uint64][]move{} // for each state, the transitions that are not yet explored
	for stack := []node{{state: start}}; len(stack) > 0; {
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		s, hash := n.state, n.state.Hash()
		enabled := s.Enabled()
		pending, seen := slept[hash]
		if !seen {
			sum.note(s)
			if !visit(s, enabled) || m.Spent() {
				break
			}
		}
		if seen && len(pending) == 0 {
			continue
		}
		var asleep []move
		for _, t := range n.asleep {
			asleep = append(asleep, s.moveOf(t))
		}
		if seen {
			asleep = slices.DeleteFunc(asleep, func(k move) bool { return !slices.Contains(pending, k) })
		}
		slept[hash] = asleep
		todo := enabled
		if reduce {
			if todo = s.Persistent(enabled); len(todo) < len(enabled) && s.anySeen(todo, slept) {
				todo = enabled
			}
		}
		var covered []Transition
		for _, t := range enabled {
			if slices.Contains(asleep, s.moveOf(t)) {
				covered = append(covered, t)
			}
		}
		for _, t := range todo {
			if k := s.moveOf(t); slices.Contains(asleep, k) || seen && !slices.Contains(pending, k) {
				continue
			}
			next := node{state: s.Take(t)}
			sum.Transitions++
			for _, u := range covered {
				if next.state.Choosing() == 0 && s.Independent(t, u) {
					next.asleep = append(next.asleep, u)
				}
			}
			if stack = append(stack, next); reduce && !m.cfg.Symmetric {
				covered = append(covered, t)
			}
		}
	}
	if m.Spent() && sum.Cut == nil {
		sum.Cut = &Note{Text: "the budget of steps is spent"}
	}
	return sum
}

// anySeen reports whether one of the transitions may close a cycle.
func (s *State) anySeen(list []Transition, seen map[uint64][]move) bool {
	return slices.ContainsFunc(list, func(t Transition) bool {
		_, ok := seen[s.Take(t).Hash()]
		return ok
	})
}

// A move is a transition under a name that holds in every state with the same hash.
type move struct {
	g, partner            int
	own, partnerCase, way int
	cause                 Cause
}

func (s *State) moveOf(t Transition) move {
	return move{s.rank(t.G), s.rank(t.Partner), t.Case, t.PartnerCase, t.way, t.Cause}
}

// rank returns the place of a goroutine in the order of hashing, from 1.
func (s *State) rank(id int) int {
	if id == 0 {
		return 0
	}
	return slices.IndexFunc(s.canonicalOrder(), func(g ranked) bool { return g.id == id }) + 1
}

func (sum *Summary) note(s *State) {
	sum.States++
	if sum.Doubt == nil {
		sum.Doubt = s.doubt
	}
	if sum.Cut == nil && s.end == Cut {
		sum.Cut = s.why
	}
}
