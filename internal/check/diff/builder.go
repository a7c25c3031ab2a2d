package diff

import (
	"context"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
)

// A builder makes a graph.
type builder struct {
	*graph
	reducer *reducer
	queue   *search.Search[uint64, *vertex]
	nodes   map[uint64]int32
	sources []int32   // by edge
	partial []*vertex // those with transitions that have not been taken
}

// grace is how many nodes a search goes on for, to learn more, once it must be repeated.
const grace = 32

// build goes breadth first, so that a loop is stopped after as few rounds as may be.
func (b *builder) build(ctx context.Context) {
	defer b.merge()()
	root, deps := b.root()
	for id := 1; id <= root.state.Goroutines(); id++ {
		root.points = append(root.points, b.reducer.pointOf(root.state, id))
	}
	b.keys, b.nodes = []uint64{0}, map[uint64]int32{}
	b.queue = search.New[uint64, *vertex](b.start.machine, search.BreadthFirst)
	b.link(0, root, deps)
	for valid := 0; !b.queue.Exhausted(); b.widen() {
		for v := range b.queue.Nodes() {
			if b.movers.lessons == b.known {
				valid = len(b.keys)
			} else if len(b.keys) > 2*valid+grace {
				return
			}
			if v.node%1024 == 0 && ctx.Err() != nil {
				return
			}
			b.visit(v)
		}
		if b.start.machine.Spent() {
			return
		}
	}
}

func (b *builder) visit(v *vertex) {
	b.inspect(v)
	enabled := v.state.Enabled()
	for _, t := range enabled {
		if b.ticks > 0 && isTick(v.state.Next(t.G), t) {
			b.reducer.ration(v.points[t.G-1])
		}
	}
	v.enabled = b.moves(v, enabled)
	b.expand(v, b.stubborn(v))
	if v.isPartial() {
		b.partial = append(b.partial, v)
	}
}

func (v *vertex) isPartial() bool { return len(v.taken) < len(v.enabled) }

func (b *builder) stubborn(v *vertex) []machine.Transition {
	if !reduces {
		return v.enabled
	}
	b.start.machine.Charge(len(v.points))
	return b.reducer.stubborn(v.state, v.livePoints(), v.enabled, v.taken)
}

// widen takes the transitions that were put off wrongly: for want of what has been learnt
// since, or for ever. It goes on until that leads to a new node, or none is left.
func (b *builder) widen() {
	for b.queue.Exhausted() && !b.start.machine.Spent() {
		if b.reducer.learnt {
			b.reducer.learnt = false
			for _, v := range b.partial {
				b.expand(v, b.stubborn(v))
			}
		} else if ignored := b.ignoring(); len(ignored) > 0 {
			for _, v := range ignored {
				b.expand(v, v.enabled)
			}
		} else {
			return
		}
		b.partial = slices.DeleteFunc(b.partial, func(v *vertex) bool { return !v.isPartial() })
	}
}

// ignoring returns vertices such that, once they have taken all their transitions, every
// node leads to one that has. Otherwise a cycle could put a goroutine off for ever.
func (b *builder) ignoring() (list []*vertex) {
	if len(b.partial) == 0 {
		return nil
	}
	b.start.machine.Charge(len(b.edges))
	before := make([][]int32, len(b.keys))
	for i, e := range b.edges {
		before[e.to] = append(before[e.to], b.sources[i])
	}
	doubtful := make([]bool, len(b.keys))
	for _, v := range b.partial {
		doubtful[v.node] = true
	}
	var settle func(n int32)
	settle = func(n int32) {
		doubtful[n] = false
		for _, m := range before[n] {
			if doubtful[m] {
				settle(m)
			}
		}
	}
	for n := range doubtful {
		if !doubtful[n] {
			settle(int32(n))
		}
	}
	for _, v := range slices.Backward(b.partial) {
		if doubtful[v.node] {
			list = append(list, v)
			settle(v.node)
		}
	}
	return list
}

// expand takes those of the transitions that v has not taken yet.
func (b *builder) expand(v *vertex, list []machine.Transition) {
	for _, t := range list {
		if slices.Contains(v.taken, t) {
			continue
		}
		v.taken = append(v.taken, t)
		next, st := b.follow(v, t)
		s := next.state
		next.points = b.reducer.learn(v.points, t, s)
		if b.goroutines > 0 && s.Goroutines() > v.state.Goroutines() {
			b.reducer.ration(v.points[t.G-1])
			if t.Partner != 0 {
				b.reducer.ration(v.points[t.Partner-1])
			}
		}
		b.charge(next)
		b.link(v.node, next, st.deps)
		// The others must not be put off past the end of the program.
		if end, _ := s.End(); end != machine.Alive {
			b.movers.ended()
			b.expand(v, v.enabled)
		}
	}
}

// About the steps of the machine that observing a transition, and each of its events, is worth.
const transitionCost, eventCost = 30, 6

// link adds an edge to v, which waits for its turn if it is new.
func (b *builder) link(from int32, v *vertex, deps []int32) {
	key := v.key()
	to, seen := b.nodes[key]
	if !seen {
		to = int32(len(b.keys))
		v.node, b.nodes[key], b.keys = to, to, append(b.keys, key)
		b.queue.Put(0, v)
	}
	b.edges = append(b.edges, edge{to, int32(len(b.used)), int32(len(b.used) + len(deps))})
	b.sources, b.used = append(b.sources, from), append(b.used, deps...)
}

// sortEdges puts the edges of each node together.
func (b *builder) sortEdges() {
	b.first = make([]int32, len(b.keys)+1)
	for _, n := range b.sources {
		b.first[n+1]++
	}
	for n := range b.keys {
		b.first[n+1] += b.first[n]
	}
	next, sorted := slices.Clone(b.first), make([]edge, len(b.edges))
	for i, n := range b.sources {
		sorted[next[n]] = b.edges[i]
		next[n]++
	}
	b.edges = sorted
}
