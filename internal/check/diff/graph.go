package diff

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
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

	cut   *machine.Note // why runs are missing, if they are
	doubt *machine.Note
	known int // the lessons of the movers on which it rests
}

type edge struct {
	to         int32
	begin, end int32 // in used
}

func (g *graph) from(n int32) []edge {
	return g.edges[g.first[n]:g.first[n+1]]
}

func (g *graph) depsOf(e edge) []int32 { return g.used[e.begin:e.end] }

// A vertex is a node with all that is needed to go on from it.
type vertex struct {
	state *machine.State
	memory
	points []*point

	node    int32
	enabled []machine.Transition
	taken   []machine.Transition
}

func (v *vertex) key() uint64 { return v.state.Hash()*31 + v.hash() }

// moves returns the transitions that keep within the bounds.
func (g *graph) moves(v *vertex, enabled []machine.Transition) []machine.Transition {
	s := v.state
	return slices.DeleteFunc(enabled, func(t machine.Transition) bool {
		if s.Choosing() != 0 {
			return false
		}
		if isTick(s.Next(t.G), t) && g.ticks > 0 && (v.ticks >= g.ticks || g.isBystander(s, t.G)) {
			g.timed = true
			return true
		}
		return v.isStopped(s.Name(t.G)) || t.Partner != 0 && v.isStopped(s.Name(t.Partner))
	})
}

// isBystander reports whether the timers of a goroutine never fire.
func (g *graph) isBystander(s *machine.State, id int) bool {
	if g.start.initialised && !g.start.object.IsZero() && strings.HasPrefix(s.Name(id), "1.") {
		return true // the package started it, while the program has an object of its own
	}
	if g.hasTimers == nil {
		return false
	}
	entry, _ := s.Origin(id)
	in := s.Next(id).Instr
	return in != nil && !g.hasTimers(entry, in.Func())
}

// isTick reports whether in t a timer fires or a deadline passes.
func isTick(w *machine.Wait, t machine.Transition) bool {
	return t.Cause == machine.Time && w.Op != machine.Sleep
}

// follow returns the vertex after t, and what t does.
func (g *graph) follow(v *vertex, t machine.Transition) (*vertex, *step) {
	g.movers.last = nil
	s := v.state.Take(t)
	st := g.observe(v.memory, s, g.start.roles)
	st.ticks += points(1, g.ticks > 0 && isTick(v.state.Next(t.G), t))
	return &vertex{state: s, memory: st.memory}, st
}

// reduces says whether schedules that only reorder independent steps are left out. A test changes it.
var reduces = true

var spent = &machine.Note{Text: "the budget of steps ran out"}

func (g *graph) isSpent() bool { return g.cut == spent }

// explore builds the graph of the runs from st.
func (o *observer) explore(ctx context.Context, st *start) *graph {
	for {
		b := &builder{graph: &graph{observer: o, start: st, known: o.movers.lessons}, reducer: newReducer(o.movers)}
		b.build(ctx)
		if st.machine.Spent() || ctx.Err() != nil {
			b.cut = spent
		} else if o.movers.lessons > b.known {
			b.scout(len(b.keys) / scoutNodes)
			continue
		}
		b.sortEdges()
		return b.graph
	}
}

// A search that must be repeated is followed by a random run for each so many of its
// nodes, and the run takes at most so many steps.
const scoutNodes, scoutSteps = 40, 300

// scout makes random runs, which get to the lessons that lie deep far sooner than a search does.
func (g *graph) scout(runs int) {
	defer g.merge()()
	random := rand.New(rand.NewPCG(uint64(g.known), 0))
	for quiet := 0; quiet < min(runs, 12) && !g.start.machine.Spent(); quiet++ {
		g.known = g.movers.lessons
		v, _ := g.root()
		for range scoutSteps {
			moves := g.moves(v, v.state.Enabled())
			if len(moves) == 0 {
				break
			}
			v, _ = g.follow(v, moves[random.IntN(len(moves))])
			g.inspect(v)
			g.charge(v)
		}
		quiet = points(quiet, g.movers.lessons == g.known)
	}
}

// charge counts the work of observing the step to v, whose events are then dropped.
func (g *graph) charge(v *vertex) {
	g.start.machine.Charge(transitionCost + eventCost*len(v.state.Events()) + len(v.writes)/4)
	v.state.Forget()
}

// root returns the first vertex, and the dependencies of getting there.
func (g *graph) root() (*vertex, []int32) {
	st := g.observe(g.recall(g.start.state, g.start.prefix), g.start.state, g.start.roles)
	return &vertex{state: g.start.state, memory: st.memory}, st.deps
}

// merge makes the machine take the steps that g takes, until the function is called that it returns.
func (g *graph) merge() (undo func()) {
	m := g.start.machine
	if reduces {
		m.Commutes = func(op machine.Op, prim model.Prim, loc *machine.Location) bool {
			return g.movers.commutes(op, prim, loc, g.known)
		}
	}
	return func() { m.Commutes = nil }
}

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
		w := v.state.Next(id)
		if w == nil || w.Instr == nil {
			continue
		}
		g.ran[w.Instr] = true
		if w.Prim == model.Lock || w.Prim == model.RLock {
			g.movers.attempt(tag(v.state, id, g.start.roles), v.held(v.state.Name(id)), w.Prim, v.state.Location(w.Addr))
		}
	}
}

// replay runs a path of the graph again, and returns the last state.
func (g *graph) replay(path []edge) *machine.State {
	g.start.machine.Allow(DefaultSteps)
	defer g.merge()()
	v, _ := g.root()
	for _, e := range path[1:] {
		var next *vertex
		for _, t := range g.moves(v, v.state.Enabled()) {
			if w, st := g.follow(v, t); w.key() == g.keys[e.to] && slices.Equal(st.deps, g.depsOf(e)) {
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
