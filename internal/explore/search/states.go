package search

import (
	"iter"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
)

// States yields each state that start can reach, once and depth first, with its
// transitions. It has yielded them all unless it leaves the budget of m spent.
//
// With reduce it follows persistent sets only (Godefroid, "Partial-order methods for the
// verification of concurrent systems"). It then still yields every state that has no
// transition, unless the program can crash or exit, in which case it yields one in which it has.
func States(m *machine.Machine, start *machine.State, reduce bool) iter.Seq2[*machine.State, []machine.Transition] {
	return func(yield func(*machine.State, []machine.Transition) bool) {
		x := New[uint64, *machine.State](m, DepthFirst)
		x.Add(start.Hash(), start)
		for s := range x.Nodes() {
			enabled := s.Enabled()
			if !yield(s, enabled) {
				return
			}
			first := enabled
			if reduce {
				first = s.Persistent(enabled)
			}
			// The other goroutines must not be put off round a cycle.
			if !follow(x, s, first) && len(first) < len(enabled) {
				taken := func(t machine.Transition) bool { return slices.Contains(first, t) }
				follow(x, s, slices.DeleteFunc(slices.Clone(enabled), taken))
			}
		}
	}
}

// follow adds the states after some transitions of s, and reports whether all are new.
func follow(x *Search[uint64, *machine.State], s *machine.State, list []machine.Transition) bool {
	allNew := true
	for _, t := range list {
		next := s.Take(t)
		allNew = x.Add(next.Hash(), next) && allNew
	}
	return allNew
}
