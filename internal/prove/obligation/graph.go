package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// An edge says that the holder of From may wait for the holder of To.
type edge struct {
	From, To level
	Steps    []model.Step
	about    []*site
}

// A graph is a wait order under construction. A level is sound if no fault can be
// reached from it; a cycle is a fault of all its levels.
type graph struct {
	levels []level // in order of appearance
	edges  map[level][]edge
	faults map[level]*Fault
	later  map[level][]*Fault // the faults after the first
	ages   map[*Fault]int     // earlier faults are likelier to be causes
	outer  *graph             // if set, it knows the shared levels

	harmless map[[2]level]bool // the edges that close no cycle
}

func newGraph() *graph {
	return &graph{edges: map[level][]edge{}, faults: map[level]*Fault{}, later: map[level][]*Fault{}, ages: map[*Fault]int{}}
}

func (g *graph) note(lv level) {
	if _, ok := g.edges[lv]; !ok {
		g.edges[lv], g.levels = nil, append(g.levels, lv)
	}
}

func (g *graph) add(e edge) {
	g.note(e.From)
	g.note(e.To)
	if !slices.ContainsFunc(g.edges[e.From], func(old edge) bool { return old.To == e.To }) {
		g.edges[e.From] = append(g.edges[e.From], e)
	}
}

func (g *graph) fail(lv level, f *Fault) {
	if g.note(lv); g.faults[lv] == nil {
		g.faults[lv] = f
		if _, ok := g.ages[f]; !ok {
			g.ages[f] = len(g.ages)
		}
	} else if !slices.ContainsFunc(g.later[lv], func(old *Fault) bool { return old.Pos == f.Pos }) {
		g.later[lv] = append(g.later[lv], f)
	}
}

func (g *graph) home(lv level) *graph {
	if lv.Scope == shared && g.outer != nil {
		return g.outer
	}
	return g
}

// walk visits the levels that can be reached from start in one step or more, nearest
// first and each with the way there. It goes on from those for which visit says so.
func (g *graph) walk(start level, visit func(lv level, way []edge) bool) {
	type item struct {
		at  level
		way []edge
	}
	seen := map[level]bool{}
	for work := []item{{at: start}}; len(work) > 0; work = work[1:] {
		for _, e := range g.home(work[0].at).edges[work[0].at] {
			if seen[e.To] {
				continue
			}
			seen[e.To] = true
			if way := append(slices.Clip(work[0].way), e); visit(e.To, way) {
				work = append(work, item{e.To, way})
			}
		}
	}
}

// trouble returns the earliest fault of start, or of a level that it reaches through
// those for which within holds. Its steps include the way there, and its Others the rest.
func (g *graph) trouble(start level, within func(level) bool) *Fault {
	found, age := g.home(start).faults[start], 0
	var way []edge
	ageOf := func(lv level) int {
		home := g.home(lv)
		return home.ages[home.faults[lv]] + bit(home != g)*len(g.ages)
	}
	if found != nil {
		age = ageOf(start)
	}
	all := g.faultsOf(start)
	g.walk(start, func(lv level, w []edge) bool {
		if !within(lv) {
			return false
		}
		all = append(all, g.faultsOf(lv)...)
		if f := g.home(lv).faults[lv]; f != nil && (found == nil || ageOf(lv) < age) {
			found, age, way = f, ageOf(lv), w
		}
		return true
	})
	if found == nil {
		return nil
	}
	f := found.beside(all)
	if way != nil {
		joined := join(way)
		f.Steps, f.about = slices.Concat(f.Steps, joined.Steps), slices.Concat(f.about, joined.about)
	}
	return f
}

func (g *graph) faultsOf(lv level) []*Fault {
	home := g.home(lv)
	if home.faults[lv] == nil {
		return nil
	}
	return append([]*Fault{home.faults[lv]}, home.later[lv]...)
}

func everywhere(level) bool { return true }

// maxSteps bounds the steps of one edge.
const maxSteps = 8

// join returns one edge for a way of several.
func join(way []edge) edge {
	e := edge{From: way[0].From, To: way[len(way)-1].To}
	for _, part := range way {
		e.Steps, e.about = append(e.Steps, part.Steps...), append(e.about, part.about...)
	}
	if n := len(e.Steps); n > maxSteps {
		e.Steps = slices.Delete(e.Steps, maxSteps/2, n-maxSteps/2)
	}
	return e
}

// failCycles gives a fault to each level that lies on a cycle, or to one that it reaches.
func (g *graph) failCycles() {
	const open, closed = 1, 2
	marks := map[level]int{}
	var visit func(lv level)
	visit = func(lv level) {
		marks[lv] = open
		for _, e := range g.edges[lv] {
			if g.harmless[[2]level{lv, e.To}] {
				continue
			}
			if marks[e.To] == 0 {
				visit(e.To)
			} else if marks[e.To] == open && g.faults[e.To] == nil {
				g.failCycleThrough(e.To)
			}
		}
		marks[lv] = closed
	}
	for _, lv := range g.levels {
		if marks[lv] == 0 {
			visit(lv)
		}
	}
}

func (g *graph) failCycleThrough(start level) {
	var cycle []edge
	g.walk(start, func(lv level, way []edge) bool {
		if lv == start {
			cycle = way
		}
		return cycle == nil
	})
	f := &Fault{about: join(cycle).about}
	var waits []string
	for _, e := range cycle {
		f.Steps = append(f.Steps, e.Steps...)
		// The step that says what is owed tells most.
		i := slices.IndexFunc(e.Steps, func(s model.Step) bool { return strings.Contains(s.Text, " while it owes ") })
		if len(e.Steps) > 0 {
			wait := e.Steps[max(i, 0)]
			if last := e.Steps[len(e.Steps)-1]; last != wait && !strings.Contains(wait.Text, " waits for ") {
				wait.Text += ", and " + last.Text
			}
			if waits = append(waits, wait.Text); !f.Pos.IsValid() || wait.Pos.File == f.Pos.File && wait.Pos.Compare(f.Pos) > 0 {
				f.Pos = wait.Pos
			}
		}
	}
	f.Message = "the waits have no order: " + strings.Join(waits[:min(len(waits), 3)], "; ")
	f.advise("take these in one order everywhere, or release the one before waiting for the other")
	for _, e := range cycle {
		g.fail(e.From, f)
	}
}
