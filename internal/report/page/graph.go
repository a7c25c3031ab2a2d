package page

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/concvet/concvet/internal/report"
)

// A graph is one connected part of a package's wait graph, drawn as an arc diagram. The
// nodes stand in one column, in wait order as far as there is one. Edges that follow
// the order curve down on the right, and edges that close a cycle up on the left. No
// edge can then cross a node, however large the graph.
type graph struct {
	Package       string
	Cyclic        bool // it holds a reported cycle
	Width, Height int
	Nodes         []node
	Arcs          []arc
}

type node struct {
	Name        string
	X, Y, Width int
	InCycle     bool
}

type arc struct {
	From, To  string
	Positions []string
	InCycle   bool
	Path      string // SVG path data
}

// Sizes, in pixels. page.html and page.css know the node's height and font.
const (
	nodeHeight = 30
	nodePitch  = 66
	charWidth  = 8
	padding    = 14
)

func newGraphs(edges []report.WaitEdge) []graph {
	arcs := map[string]map[[2]string]arc{} // by package, then by ends
	for _, e := range edges {
		if arcs[e.Package] == nil {
			arcs[e.Package] = map[[2]string]arc{}
		}
		ends := [2]string{e.From, e.To}
		a := arcs[e.Package][ends]
		arcs[e.Package][ends] = arc{From: e.From, To: e.To, Positions: append(a.Positions, e.Position), InCycle: a.InCycle || e.InCycle}
	}
	var graphs []graph
	for _, pkg := range slices.Sorted(maps.Keys(arcs)) {
		sorted := slices.SortedFunc(maps.Values(arcs[pkg]), func(a, b arc) int {
			return cmp.Or(strings.Compare(a.From, b.From), strings.Compare(a.To, b.To))
		})
		for _, part := range connectedParts(sorted) {
			graphs = append(graphs, layOut(pkg, part))
		}
	}
	return graphs
}

func connectedParts(arcs []arc) [][]arc {
	neighbours := map[string][]string{}
	for _, a := range arcs {
		neighbours[a.From] = append(neighbours[a.From], a.To)
		neighbours[a.To] = append(neighbours[a.To], a.From)
	}
	var parts [][]arc
	partOf := map[string]int{}
	var claim func(name string)
	claim = func(name string) {
		if _, ok := partOf[name]; !ok {
			partOf[name] = len(parts) - 1
			for _, next := range neighbours[name] {
				claim(next)
			}
		}
	}
	for _, a := range arcs {
		if _, ok := partOf[a.From]; !ok {
			parts = append(parts, nil)
			claim(a.From)
		}
		parts[partOf[a.From]] = append(parts[partOf[a.From]], a)
	}
	return parts
}

// waitOrder lists the nodes in reverse postorder, in which only the edges of cycles go back.
func waitOrder(arcs []arc) []string {
	successors := map[string][]string{}
	for _, a := range arcs {
		successors[a.From] = append(successors[a.From], a.To)
	}
	var order []string
	seen := map[string]bool{}
	var visit func(name string)
	visit = func(name string) {
		if !seen[name] {
			seen[name] = true
			for _, next := range successors[name] {
				visit(next)
			}
			order = append(order, name)
		}
	}
	for _, a := range arcs {
		visit(a.From)
	}
	slices.Reverse(order)
	return order
}

func layOut(pkg string, arcs []arc) graph {
	order := waitOrder(arcs)
	g := graph{Package: pkg, Arcs: arcs, Height: (len(order)-1)*nodePitch + nodeHeight + 2*padding}
	rank := map[string]int{}
	width := 0
	for i, name := range order {
		rank[name] = i
		width = max(width, new(runewidth.Condition).StringWidth(name)*charWidth+2*padding)
	}
	// bulge is how far from the column the control points of an arc lie.
	bulge := func(span int) int { return 30 + int(30*math.Sqrt(math.Abs(float64(span)))) }
	left := bulge(len(order) - 1)
	g.Width = width + 2*left
	for i, name := range order {
		g.Nodes = append(g.Nodes, node{Name: name, X: left, Y: padding + i*nodePitch, Width: width})
	}
	for i, a := range arcs {
		from, to := &g.Nodes[rank[a.From]], &g.Nodes[rank[a.To]]
		span := rank[a.To] - rank[a.From]
		// An arc leaves and enters off the middle, so that arrowheads stay clear of tails.
		x, out, y1, y2 := left+width, left+width+bulge(span), from.Y+nodeHeight*3/4, to.Y+nodeHeight/4
		if span < 0 {
			x, out, y1, y2 = left, left-bulge(span), from.Y+nodeHeight/4, to.Y+nodeHeight*3/4
		}
		g.Arcs[i].Path = fmt.Sprintf("M%d %d C%d %d %d %d %d %d", x, y1, out, y1, out, y2, x, y2)
		if a.InCycle {
			g.Cyclic, from.InCycle, to.InCycle = true, true, true
		}
	}
	return g
}
