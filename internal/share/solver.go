package share

import (
	"errors"
	"slices"
)

// A set is the nodes that a value may be, or that a location may hold. The nil set
// belongs to values that cannot refer to anything.
type set struct {
	nodes    []*node
	index    map[*node]bool // of nodes, once they are many
	done     int            // how many nodes have been passed on
	into     []*set
	watchers []func(*node)

	// forUnknown, if set, is what an unknown node stands for under the type of this set.
	forUnknown *set
	metUnknown bool
}

// maxScanned is the size up to which a set has no index.
const maxScanned = 16

func (s *set) has(n *node) bool {
	if s.index != nil {
		return s.index[n]
	}
	return slices.Contains(s.nodes, n)
}

// A solver grows sets until all inclusions hold.
type solver struct {
	pending []*set
	steps   int
	limit   int // of steps
}

// ErrBudget is the value of the panic with which the analysis gives up. A part of its
// answer would be no answer, so each function that needs it is skipped.
var ErrBudget = errors.New("the points-to analysis of the package is over its budget")

// The budget, in steps. Real packages take up to a tenth of it.
const (
	baseSteps     = 50_000_000
	stepsPerValue = 100
)

func (v *solver) add(s *set, n *node) {
	if v.steps++; v.steps > v.limit {
		panic(ErrBudget)
	}
	if s == nil || s.has(n) {
		return
	}
	if n.kind == unknown && s.forUnknown != nil && !s.forUnknown.has(n) {
		if !s.metUnknown {
			s.metUnknown = true
			v.include(s, s.forUnknown)
		}
		return
	}
	if s.done == len(s.nodes) {
		v.pending = append(v.pending, s)
	}
	s.nodes = append(s.nodes, n)
	if s.index != nil {
		s.index[n] = true
	} else if len(s.nodes) > maxScanned {
		s.index = make(map[*node]bool, 2*maxScanned)
		for _, member := range s.nodes {
			s.index[member] = true
		}
	}
}

// include makes dst hold all that src does, now and later.
func (v *solver) include(dst, src *set) {
	if dst == nil || src == nil || dst == src {
		return
	}
	src.into = append(src.into, dst)
	for _, n := range src.nodes[:src.done] {
		v.add(dst, n)
	}
}

// each calls visit once for every node that s holds, now or later.
func (v *solver) each(s *set, visit func(*node)) {
	if s == nil {
		return
	}
	s.watchers = append(s.watchers, visit)
	for _, n := range s.nodes[:s.done] {
		visit(n)
	}
}

// only returns a new set of one node.
func (v *solver) only(n *node) *set {
	s := new(set)
	v.add(s, n)
	return s
}

// step passes on the new nodes of the sets that have any. It reports whether there were some.
func (v *solver) step() bool {
	round := v.pending
	v.pending = nil
	for _, s := range round {
		fresh, into, watchers := s.nodes[s.done:], s.into, s.watchers
		s.done = len(s.nodes)
		for _, dst := range into {
			for _, n := range fresh {
				v.add(dst, n)
			}
		}
		for _, visit := range watchers {
			for _, n := range fresh {
				visit(n)
			}
		}
	}
	return len(round) > 0
}
