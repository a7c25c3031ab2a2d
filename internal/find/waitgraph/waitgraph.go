// Package waitgraph finds the cycles in which goroutines wait for each other.
//
// A node is a class of things to wait for. An edge runs from what a goroutine owes to
// what it waits for meanwhile, so a graph without cycles is a wait order in the sense
// of Boström and Müller, "Modular Verification of Finite Blocking in Non-terminating
// Programs". A cycle is a deadlock if its edges can be in progress at once on the same
// instances. The package assumes the latter, and checks the former.
package waitgraph

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// An End is what a goroutine owes or waits for.
type End struct {
	Class  string
	Shared bool // a read lock

	// The rest helps to tell instances apart, and means nothing to this package.
	Owner  string `json:",omitempty"` // the field or variable that owns the object
	Any    bool   `json:",omitempty"` // it is a receiver's, so it can be any instance
	Common bool   `json:",omitempty"` // instances of the class serve unrelated ends
}

// A Gate is a lock that keeps out all other holders, or, if Shared, the exclusive ones.
type Gate struct {
	Class  string
	Shared bool `json:",omitempty"`
}

// Intersect returns the gates that are in both lists, each in its weaker mode.
func Intersect(gs, hs []Gate) (both []Gate) {
	for _, g := range gs {
		if slices.Contains(hs, Gate{Class: g.Class}) {
			both = append(both, g)
		} else if shared := (Gate{g.Class, true}); slices.Contains(hs, shared) {
			both = append(both, shared)
		}
	}
	return both
}

// An Edge says that a goroutine waits for To while it owes From.
type Edge struct {
	From, To  End
	Owes      string // if From is no lock: what is yet to be done, such as "closes s.done"
	Guessed   bool   // it rests on a likely target of a dynamic call
	InTest    bool   // it can form a cycle only with other edges of tests
	Gates     []Gate // all that it holds
	Goroutine string // names the only goroutine that gets here, if there is one
	Func      string
	Pos       model.Pos
	Steps     []model.Step
}

// A Cycle is a list of edges, each of which waits for what the next one owes. The first
// is the likeliest to be at fault, and is one of the package's own.
type Cycle []*Edge

// A Graph is the wait graph of a package and its imports.
type Graph struct {
	own       []*Edge
	out       map[string][]*Edge
	component map[string]int
	blocks    func(wanted, held End) bool
}

// New returns the graph of the given edges. For two ends of one class, blocks says
// whether a goroutine that has the second can keep one waiting that wants the first.
func New(own, imported []*Edge, blocks func(wanted, held End) bool) *Graph {
	g := &Graph{own: own, out: map[string][]*Edge{}, component: map[string]int{}, blocks: blocks}
	// Of two edges between the same classes, the one with less in between is the surer.
	edges := slices.Concat(own, imported)
	slices.SortStableFunc(edges, func(e, f *Edge) int { return len(e.Steps) - len(f.Steps) })
	in := map[string][]*Edge{}
	for _, e := range edges {
		g.out[e.From.Class] = append(g.out[e.From.Class], e)
		in[e.To.Class] = append(in[e.To.Class], e)
	}

	// Kosaraju's algorithm gives the strongly connected components.
	var finished []string
	seen := map[string]bool{}
	var forward func(string)
	forward = func(node string) {
		if !seen[node] {
			seen[node] = true
			for _, e := range g.out[node] {
				forward(e.To.Class)
			}
			finished = append(finished, node)
		}
	}
	var backward func(string, int)
	backward = func(node string, id int) {
		if g.component[node] == 0 {
			g.component[node] = id
			for _, e := range in[node] {
				backward(e.From.Class, id)
			}
		}
	}
	for _, e := range edges {
		forward(e.From.Class)
	}
	for i, node := range slices.Backward(finished) {
		backward(node, i+1)
	}
	return g
}

func (g *Graph) onCycle(e *Edge) bool { return g.component[e.From.Class] == g.component[e.To.Class] }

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
			places[pair{e.From.Class, e.To.Class}]++
			starts = append(starts, e)
		}
	}
	slices.SortStableFunc(starts, func(e, f *Edge) int {
		return cmp.Or(places[pair{e.From.Class, e.To.Class}]-places[pair{f.From.Class, f.To.Class}], len(e.Steps)-len(f.Steps))
	})
	var cycles []Cycle
	used := map[pair]bool{}
	usable := func(e *Edge) bool { return g.onCycle(e) && !used[pair{e.From.Class, e.To.Class}] }
	for _, longest := range []int{2, len(g.component)} {
		for _, start := range starts {
			if !usable(start) {
				continue
			}
			if c := g.shortest(start, longest, usable); c != nil {
				cycles = append(cycles, c)
				for _, e := range c {
					used[pair{e.From.Class, e.To.Class}] = true
				}
			}
		}
	}
	return cycles
}

// shortest searches breadth first for a feasible cycle through start.
func (g *Graph) shortest(start *Edge, longest int, usable func(*Edge) bool) Cycle {
	seen := map[string]bool{start.To.Class: true}
	for work := []Cycle{{start}}; len(work) > 0 && len(work[0]) < longest; work = work[1:] {
		path := work[0]
		last := path[len(path)-1]
		for _, e := range g.out[last.To.Class] {
			if seen[e.To.Class] || !usable(e) || !g.blocks(last.To, e.From) || slices.ContainsFunc(path, e.excludes) {
				continue
			}
			longer := append(slices.Clip(path), e)
			if e.To.Class != start.From.Class {
				seen[e.To.Class] = true
				work = append(work, longer)
			} else if g.blocks(e.To, start.From) && (len(longer) == 2 || !needsWriter(longer)) {
				return longer
			}
		}
	}
	return nil
}

// excludes reports whether e and f cannot be in progress at once, or are
// both guesses, which seldom concern the same instances.
func (e *Edge) excludes(f *Edge) bool {
	return e.Guessed && f.Guessed || e.InTest != f.InTest || e.Goroutine != "" && e.Goroutine == f.Goroutine ||
		slices.ContainsFunc(e.Gates, func(g Gate) bool {
			return slices.ContainsFunc(f.Gates, func(h Gate) bool { return g.Class == h.Class && !(g.Shared && h.Shared) })
		})
}

// needsWriter reports whether a reader waits for a reader somewhere in c. That takes
// one more goroutine at the right moment, which for a long cycle is too much to assume.
func needsWriter(c Cycle) bool {
	for i, e := range c {
		if e.To.Shared && c[(i+1)%len(c)].From.Shared {
			return true
		}
	}
	return false
}
