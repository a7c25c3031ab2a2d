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

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// An End is what a goroutine owes or waits for.
type End struct {
	Class  string
	Shared bool // a read lock

	// The rest helps to tell instances apart, and means nothing to this package.
	Of     string `json:",omitempty"` // if Class is one end of a link between objects: the class of their locks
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
	apart     func(wanted, held End) *excuse.Rule
}

// New returns the graph of the given edges. For two ends of one class, apart returns
// the rule by which a goroutine that has the second does not keep one waiting that wants
// the first, or nil.
func New(own, imported []*Edge, apart func(wanted, held End) *excuse.Rule) *Graph {
	g := &Graph{own: own, out: map[string][]*Edge{}, component: map[string]int{}, apart: apart}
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
func (g *Graph) Cycles(log excuse.Log) []Cycle {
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
			if c := g.shortest(start, longest, usable, log); c != nil {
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
func (g *Graph) shortest(start *Edge, longest int, usable func(*Edge) bool, log excuse.Log) Cycle {
	seen := map[string]bool{start.To.Class: true}
	for work := []Cycle{{start}}; len(work) > 0 && len(work[0]) < longest; work = work[1:] {
		path := work[0]
		for _, e := range g.out[path[len(path)-1].To.Class] {
			if seen[e.To.Class] || !usable(e) {
				continue
			}
			longer, rule := append(slices.Clip(path), e), g.whyNotNext(path, e)
			if e.To.Class == start.From.Class {
				if rule = cmp.Or(rule, g.whyNotClosed(longer)); rule == nil {
					return longer
				}
				log.Note(rule, start.Pos, "a cycle with the wait in %s at %s", e.Func, e.Pos)
			} else if rule == nil {
				seen[e.To.Class] = true
				work = append(work, longer)
			}
		}
	}
	return nil
}

// whyNotNext returns the rule that keeps e from following path, or nil.
func (g *Graph) whyNotNext(path Cycle, e *Edge) *excuse.Rule {
	rule := g.apart(path[len(path)-1].To, e.From)
	for _, f := range path {
		rule = cmp.Or(rule, whyNotTogether(e, f))
	}
	return rule
}

// whyNotClosed returns the rule that keeps the last edge of c from leading to the first, or nil.
func (g *Graph) whyNotClosed(c Cycle) *excuse.Rule {
	if len(c) > 2 && needsWriter(c) {
		return excuse.LongReadCycle
	}
	return g.apart(c[len(c)-1].To, c[0].From)
}

// whyNotTogether returns the rule by which e and f are not in progress at once, or nil.
func whyNotTogether(e, f *Edge) *excuse.Rule {
	keepsOutF := func(g Gate) bool {
		return slices.ContainsFunc(f.Gates, func(h Gate) bool { return g.Class == h.Class && !(g.Shared && h.Shared) })
	}
	switch {
	case e.Guessed && f.Guessed:
		return excuse.TwoGuesses
	case e.InTest != f.InTest:
		return excuse.TestAndCode
	case e.Goroutine != "" && e.Goroutine == f.Goroutine:
		return excuse.OneGoroutine
	case slices.ContainsFunc(e.Gates, keepsOutF):
		return excuse.GateLock
	}
	return nil
}

// WaitsForReader reports whether edge i of c wants a read lock that the next one holds for
// reading. It then waits only if a writer has queued in between.
func (c Cycle) WaitsForReader(i int) bool { return c[i].To.Shared && c[(i+1)%len(c)].From.Shared }

func needsWriter(c Cycle) bool {
	for i := range c {
		if c.WaitsForReader(i) {
			return true
		}
	}
	return false
}
