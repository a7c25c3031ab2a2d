package diff

import (
	"context"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
)

// A graph holds every run of one scenario in one version. Node 0 is the start.
type graph struct {
	*observer
	start *start

	keys  []uint64 // by node
	first []int32  // the edges of node n are edges[first[n]:first[n+1]]
	edges []edge
	used  []int32 // the dependencies of all edges

	cut     *machine.Note // why runs are missing, if they are
	doubt   *machine.Note
	stopped *model.Loop // a loop that was not followed for ever
}

type edge struct {
	to         int32
	begin, end int32 // in used
}

func (g *graph) from(n int32) []edge {
	if int(n)+1 >= len(g.first) {
		return nil // the search was cut before it got here
	}
	return g.edges[g.first[n]:g.first[n+1]]
}

func (g *graph) depsOf(e edge) []int32 { return g.used[e.begin:e.end] }

// A vertex is a node with all that is needed to go on from it.
type vertex struct {
	state *machine.State
	memory
	points []*point
}

func (v *vertex) key() uint64 { return v.state.Hash()*31 + v.hash() }

// moves returns the transitions of the goroutines that have not been stopped.
func (v *vertex) moves() []machine.Transition {
	s := v.state
	return slices.DeleteFunc(s.Enabled(), func(t machine.Transition) bool {
		return s.Choosing() == 0 && (v.isStopped(s.Name(t.G)) || t.Partner != 0 && v.isStopped(s.Name(t.Partner)))
	})
}

// smallGraph is the number of states up to which reduction costs more than it saves.
// A test changes it.
var smallGraph = 500

var spent = &machine.Note{Text: "the budget of steps ran out"}

func (g *graph) isSpent() bool { return g.cut == spent }

// explore builds the graph of the runs from st.
func (o *observer) explore(ctx context.Context, st *start) *graph {
	r := newReducer()
	for reduce := false; ; reduce = true {
		g := &graph{observer: o, start: st}
		r.learnt = false
		finished := g.search(ctx, r, reduce)
		if st.machine.Spent() || ctx.Err() != nil {
			g.cut = spent
			return g
		}
		if finished && (!reduce || !r.learnt) {
			return g
		}
	}
}

// root returns the first vertex, and the dependencies of getting there.
func (g *graph) root() (*vertex, []int32) {
	st := g.observe(g.recall(g.start.state, g.start.prefix), g.start.state, g.start.roles)
	return &vertex{state: g.start.state, memory: st.memory}, st.deps
}

// search goes breadth first, so that a loop is stopped after as few rounds as may be,
// and reports whether it got to the end.
func (g *graph) search(ctx context.Context, r *reducer, reduce bool) bool {
	root, deps := g.root()
	for id := 1; id <= root.state.Goroutines(); id++ {
		root.points = append(root.points, r.pointOf(root.state, id))
	}
	g.keys, g.first, g.used = []uint64{0, root.key()}, []int32{0, 1}, deps
	g.edges = []edge{{1, 0, int32(len(deps))}}
	nodes := map[uint64]int32{root.key(): 1}
	x := search.New[uint64, *vertex](g.start.machine, search.BreadthFirst)
	x.Put(0, root)
	for v := range x.Nodes() {
		n := int32(len(g.first) - 1)
		if !reduce && int(n) > smallGraph || n%1024 == 0 && ctx.Err() != nil {
			return false
		}
		g.inspect(v)
		all := v.moves()
		todo := all
		if reduce {
			todo = r.stubborn(v.state, v.livePoints(), all)
		}
		for i := 0; i < len(todo); i++ {
			s := v.state.Take(todo[i])
			st := g.observe(v.memory, s, g.start.roles)
			next := &vertex{s, st.memory, r.learn(v.points, todo[i], s)}
			key := next.key()
			to, seen := nodes[key]
			if !seen {
				to = int32(len(g.keys))
				nodes[key], g.keys = to, append(g.keys, key)
				x.Put(0, next)
			}
			g.edges = append(g.edges, edge{to, int32(len(g.used)), int32(len(g.used) + len(st.deps))})
			g.used = append(g.used, st.deps...)
			if len(st.repeats) > 0 && g.stopped == nil && st.isStopped(s.Name(todo[i].G)) {
				g.stopped = st.repeats[0]
			}
			// The others must not be put off round a cycle, or past the end of the program.
			if end, _ := s.End(); len(todo) < len(all) && (to <= n || end != machine.Alive) {
				todo = append(todo, slices.DeleteFunc(slices.Clone(all), func(t machine.Transition) bool { return slices.Contains(todo, t) })...)
			}
		}
		g.first = append(g.first, int32(len(g.edges)))
		g.start.machine.Charge(len(todo) * (len(v.writes) + len(v.points) + observationCost))
	}
	return x.Exhausted()
}

// observationCost is about the steps of the machine that observing a transition is worth.
const observationCost = 20

func (v *vertex) livePoints() []*point {
	points := v.points
	for i := range points {
		if v.isStopped(v.state.Name(i + 1)) {
			points = slices.Clone(points)
			points[i] = nil
		}
	}
	return points
}

func (g *graph) inspect(v *vertex) {
	if g.doubt == nil {
		g.doubt = v.state.Doubt()
	}
	if end, why := v.state.End(); end == machine.Cut && g.cut == nil {
		g.cut = why
	}
	// A function that does nothing but block has been run too.
	for id := 1; id <= v.state.Goroutines(); id++ {
		if w := v.state.Next(id); w != nil && w.Instr != nil {
			g.entered[w.Instr.Func()] = true
		}
	}
}

// replay runs a path of the graph again, and returns the last state.
func (g *graph) replay(path []edge) *machine.State {
	g.start.machine.Allow(DefaultSteps)
	v, _ := g.root()
	for _, e := range path[1:] {
		var next *vertex
		for _, t := range v.moves() {
			s := v.state.Take(t)
			st := g.observe(v.memory, s, g.start.roles)
			if w := (&vertex{state: s, memory: st.memory}); w.key() == g.keys[e.to] && slices.Equal(st.deps, g.depsOf(e)) {
				next = w
				break
			}
		}
		if next == nil {
			break // a loop was stopped sooner on this path than on the one that found its states
		}
		v = next
	}
	return v.state
}

func describeNote(n *machine.Note) string {
	if n.Pos().IsValid() {
		return fmt.Sprintf("%s at %s: %s", n.Instr.Func().Short, n.Pos(), n.Text)
	}
	return n.Text
}
