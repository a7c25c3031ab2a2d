// Package waitgraph finds the cycles in which goroutines wait for each other.
//
// A node is a class of things to wait for. An edge runs from what a goroutine owes to
// what it waits for meanwhile, so a graph without cycles is a wait order in the sense
// of Boström and Müller, "Modular Verification of Finite Blocking in Non-terminating
// Programs". A cycle is a deadlock if its edges can be in progress at once on the same
// instances. The package assumes the latter, and checks the former.
package waitgraph

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// An Edge says that a goroutine waits for To while it owes From.
type Edge struct {
	From, To             string
	FromShared, ToShared bool     // it holds, or wants, a read lock
	Guessed              bool     // it rests on a likely target of a dynamic call
	Gates                []string // all that it holds exclusively
	Goroutine            string   // names the only goroutine that gets here, if there is one
	Func                 string
	Pos                  model.Pos
	Steps                []model.Step
}

// A Cycle is a list of edges, each of which waits for what the next one owes. The first
// is the likeliest to be at fault, and is one of the package's own.
type Cycle []*Edge

// A Graph is the wait graph of a package and its imports.
type Graph struct {
	own       []*Edge
	out       map[string][]*Edge
	component map[string]int
	hasWriter func(class string) bool
}

// New returns the graph of the given edges. Readers of a class wait for each other
// only if hasWriter says that a writer can queue between them.
func New(own, imported []*Edge, hasWriter func(class string) bool) *Graph {
	g := &Graph{own: own, out: map[string][]*Edge{}, component: map[string]int{}, hasWriter: hasWriter}
	edges := slices.Concat(own, imported)
	in := map[string][]*Edge{}
	for _, e := range edges {
		g.out[e.From] = append(g.out[e.From], e)
		in[e.To] = append(in[e.To], e)
	}

	// Kosaraju's algorithm gives the strongly connected components.
	var finished []string
	seen := map[string]bool{}
	var forward func(string)
	forward = func(node string) {
		if !seen[node] {
			seen[node] = true
			for _, e := range g.out[node] {
				forward(e.To)
			}
			finished = append(finished, node)
		}
	}
	var backward func(string, int)
	backward = func(node string, id int) {
		if g.component[node] == 0 {
			g.component[node] = id
			for _, e := range in[node] {
				backward(e.From, id)
			}
		}
	}
	for _, e := range edges {
		forward(e.From)
	}
	for i, node := range slices.Backward(finished) {
		backward(node, i+1)
	}
	return g
}

func (g *Graph) onCycle(e *Edge) bool { return g.component[e.From] == g.component[e.To] }

// IsCyclic reports whether one of the package's own edges lies on any cycle, feasible or not.
func (g *Graph) IsCyclic() bool { return slices.ContainsFunc(g.own, g.onCycle) }

// Cycles returns feasible cycles, no two of which wait between the same two classes.
// Short cycles come first. Each starts with the direction that the fewest places take.
func (g *Graph) Cycles() []Cycle {
	type pair struct{ from, to string }
	places := map[pair]int{}
	var starts []*Edge
	for _, e := range g.own {
		if g.onCycle(e) {
			places[pair{e.From, e.To}]++
			starts = append(starts, e)
		}
	}
	slices.SortStableFunc(starts, func(e, f *Edge) int { return places[pair{e.From, e.To}] - places[pair{f.From, f.To}] })
	var cycles []Cycle
	used := map[pair]bool{}
	usable := func(e *Edge) bool { return g.onCycle(e) && !used[pair{e.From, e.To}] }
	for _, longest := range []int{2, len(g.component)} {
		for _, start := range starts {
			if !usable(start) {
				continue
			}
			if c := g.shortest(start, longest, usable); c != nil {
				cycles = append(cycles, c)
				for _, e := range c {
					used[pair{e.From, e.To}] = true
				}
			}
		}
	}
	return cycles
}

// shortest searches breadth first for a feasible cycle through start.
func (g *Graph) shortest(start *Edge, longest int, usable func(*Edge) bool) Cycle {
	seen := map[string]bool{start.To: true}
	for work := []Cycle{{start}}; len(work) > 0 && len(work[0]) < longest; work = work[1:] {
		path := work[0]
		last := path[len(path)-1]
		for _, e := range g.out[last.To] {
			if seen[e.To] || !usable(e) || !g.blocks(last, e) || slices.ContainsFunc(path, e.excludes) {
				continue
			}
			longer := append(slices.Clip(path), e)
			if e.To != start.From {
				seen[e.To] = true
				work = append(work, longer)
			} else if g.blocks(e, start) {
				return longer
			}
		}
	}
	return nil
}

// blocks reports whether what holder owes keeps waiter waiting.
func (g *Graph) blocks(waiter, holder *Edge) bool {
	return !waiter.ToShared || !holder.FromShared || g.hasWriter(holder.From)
}

// excludes reports whether e and f cannot be in progress at once, or are
// both guesses, which seldom concern the same instances.
func (e *Edge) excludes(f *Edge) bool {
	return e.Guessed && f.Guessed || e.Goroutine != "" && e.Goroutine == f.Goroutine ||
		slices.ContainsFunc(e.Gates, func(gate string) bool { return slices.Contains(f.Gates, gate) })
}
