// Package search walks the states of a machine, for every engine that explores runs.
//
// An engine says what a node is, which nodes count as the same, and which follow from
// one. A [Search] keeps those that wait, hands them out in its order, and ends with the
// machine's budget:
//
//	x := search.New[uint64, *machine.State](m, search.BreadthFirst)
//	x.Add(start.Hash(), start)
//	for s := range x.Nodes() {
//		for _, t := range s.Enabled() {
//			next := s.Take(t)
//			x.Add(next.Hash(), next)
//		}
//	}
//
// [States] is that loop, for an engine that needs no more than the states.
package search

import (
	"iter"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
)

// An Order says which of the waiting nodes comes next.
type Order uint8

// The orders.
const (
	BreadthFirst  Order = iota // the earliest of the cheapest, which gives short schedules
	CheapestFirst              // the latest of the cheapest, which follows a run to its end
	DepthFirst                 // the latest, whatever it costs
)

// A Search holds nodes of type N, which keys of type K tell apart.
type Search[K comparable, N any] struct {
	// Order may change while the search is under way.
	Order Order

	// Limit, if it is not 0, is the most nodes that the search hands out.
	Limit int

	machine *machine.Machine
	seen    map[K]struct{}
	waiting [][]entry[N] // by cost
	added   int
	taken   int
	cost    int // of the node that was handed out last
}

type entry[N any] struct {
	node   N
	serial int
}

// New returns an empty search that spends the budget of m.
func New[K comparable, N any](m *machine.Machine, order Order) *Search[K, N] {
	return &Search[K, N]{Order: order, machine: m, seen: map[K]struct{}{}}
}

// Seen reports whether key has been marked.
func (x *Search[K, N]) Seen(key K) bool {
	_, seen := x.seen[key]
	return seen
}

// Mark notes key, and reports whether it is new.
func (x *Search[K, N]) Mark(key K) bool {
	before := len(x.seen)
	x.seen[key] = struct{}{}
	return len(x.seen) > before
}

// Add marks key and, if it is new, lets node wait at no cost. It reports whether it did.
func (x *Search[K, N]) Add(key K, node N) bool {
	isNew := x.Mark(key)
	if isNew {
		x.Put(0, node)
	}
	return isNew
}

// Put lets node wait at a small cost, such as its number of detours from a simple
// schedule. It is for a node whose key is not known yet, or is the engine's own affair.
func (x *Search[K, N]) Put(cost int, node N) {
	for len(x.waiting) <= cost {
		x.waiting = append(x.waiting, nil)
	}
	x.added++
	x.waiting[cost] = append(x.waiting[cost], entry[N]{node, x.added})
}

// Cost returns what the node that was handed out last had come to cost.
func (x *Search[K, N]) Cost() int { return x.cost }

// Surcharge adds to the cost of every node that waits.
func (x *Search[K, N]) Surcharge(cost int) {
	x.waiting = slices.Insert(x.waiting, 0, make([][]entry[N], cost)...)
}

// Clear drops the nodes that wait.
func (x *Search[K, N]) Clear() { x.waiting = nil }

// Exhausted reports whether no node waits.
func (x *Search[K, N]) Exhausted() bool { return x.nextCost() < 0 }

// Nodes hands out the nodes, those that are added meanwhile included, until none is left,
// the budget is spent or the limit is reached.
func (x *Search[K, N]) Nodes() iter.Seq[N] {
	return func(yield func(N) bool) {
		for !x.machine.Spent() && (x.Limit == 0 || x.taken < x.Limit) {
			cost := x.nextCost()
			if cost < 0 || !yield(x.take(cost)) {
				return
			}
		}
	}
}

// nextCost returns the cost of the node that comes next, or -1.
func (x *Search[K, N]) nextCost() int {
	best, latest := -1, 0
	for cost, list := range x.waiting {
		if len(list) == 0 {
			continue
		}
		if x.Order != DepthFirst {
			return cost
		}
		if serial := list[len(list)-1].serial; serial > latest {
			best, latest = cost, serial
		}
	}
	return best
}

func (x *Search[K, N]) take(cost int) N {
	list := x.waiting[cost]
	i, rest := len(list)-1, list[:len(list)-1]
	if x.Order == BreadthFirst {
		i, rest = 0, list[1:]
	}
	node := list[i].node
	list[i] = entry[N]{} // or the array would keep its state alive
	x.waiting[cost], x.cost = rest, cost
	x.taken++
	return node
}
