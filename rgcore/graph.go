package rgcore

import (
	"math"
	"slices"
)

const unreached = math.MinInt64 / 2

// A graph is the part of a program that can run under some rely.
type graph struct {
	program *Program
	edges   []int // in breadth-first order from the entry
}

// possible drops the edges that need an effect which nothing makes, and those
// that only such edges lead to.
func (r *Rely) possible(p *Program) *graph {
	out := make([][]int, p.Nodes)
	for i, edge := range p.Edges {
		if !slices.ContainsFunc(edge.Needs, func(e Effect) bool { _, made := r.limits[e]; return !made }) {
			out[edge.From] = append(out[edge.From], i)
		}
	}
	g := &graph{program: p}
	if p.Nodes == 0 {
		return g
	}
	seen := make([]bool, p.Nodes)
	seen[0] = true
	for queue := []int{0}; len(queue) > 0; queue = queue[1:] {
		for _, i := range out[queue[0]] {
			g.edges = append(g.edges, i)
			if to := p.Edges[i].To; !seen[to] {
				seen[to] = true
				queue = append(queue, to)
			}
		}
	}
	return g
}

// Possible returns, in order, the indices of the edges of p that a call can reach
// and take under r.
func (r *Rely) Possible(p *Program) []int {
	return slices.Sorted(slices.Values(r.possible(p).edges))
}

// heaviest returns the weight of the heaviest path to each node, from the entry or
// from anywhere, or else the edges of a cycle of positive weight.
func (g *graph) heaviest(weight func(edge int) int64, anywhere bool) (dist []int64, cycle []int) {
	edges := g.program.Edges
	dist = make([]int64, g.program.Nodes)
	via := make([]int, g.program.Nodes)
	for n := range dist {
		via[n] = -1
		if n > 0 && !anywhere {
			dist[n] = unreached
		}
	}
	weights := make([]int64, len(g.edges))
	for k, i := range g.edges {
		weights[k] = weight(i)
	}
	for changed := true; changed; {
		changed = false
		for k, i := range g.edges {
			e := &edges[i]
			if dist[e.From] != unreached && dist[e.From]+weights[k] > dist[e.To] {
				dist[e.To], via[e.To] = dist[e.From]+weights[k], i
				changed = true
			}
		}
		// The best edges into the nodes form a cycle only if it gains, and they
		// come to do so if any cycle gains.
		if cycle := g.cycleOf(via); cycle != nil {
			return nil, cycle
		}
	}
	return dist, nil
}

func (g *graph) cycleOf(via []int) []int {
	edges := g.program.Edges
	walk := make([]int, len(via))
	for start := range via {
		n := start
		for walk[n] == 0 && via[n] >= 0 {
			walk[n] = start + 1
			n = edges[via[n]].From
		}
		if walk[n] == start+1 {
			cycle := []int{via[n]}
			for m := edges[via[n]].From; m != n; m = edges[via[m]].From {
				cycle = append(cycle, via[m])
			}
			return cycle
		}
	}
	return nil
}

// Endless returns, in order, the indices of the edges that one call might take
// infinitely often if from some moment on it takes only edges that keep accepts.
// A nil keep accepts all. If there are none, no such call takes infinitely many steps.
func (r *Rely) Endless(p *Program, keep func(edge int) bool) []int {
	limited := func(e Effect) bool { return !r.limits[e].inf }
	edges := slices.DeleteFunc(r.possible(p).edges, func(i int) bool {
		return keep != nil && !keep(i) || slices.ContainsFunc(p.Edges[i].Needs, limited)
	})
	var endless []int
	unlimited := r.unlimitedNorms(p)
	// The edges that recur are strongly connected, and replenish what they lower.
	for work := components(p, edges); len(work) > 0; work = work[1:] {
		fed := replenished(p, work[0], unlimited)
		rest := slices.DeleteFunc(slices.Clone(work[0]), func(i int) bool {
			return slices.ContainsFunc(p.Edges[i].Lowers, func(n int) bool { return !fed[n] })
		})
		if len(rest) == len(work[0]) {
			endless = append(endless, rest...)
		} else {
			work = append(work, components(p, rest)...)
		}
	}
	slices.Sort(endless)
	return endless
}

// unlimitedNorms tells which norms may never run out, whichever edges recur.
func (r *Rely) unlimitedNorms(p *Program) []bool {
	unlimited := make([]bool, len(p.Norms))
	for n, norm := range p.Norms {
		unlimited[n] = norm.Start.inf || slices.ContainsFunc(norm.RaisedBy, func(e Effect) bool { return r.limits[e].inf })
	}
	for i := range p.Edges {
		for _, reset := range p.Edges[i].Resets {
			unlimited[reset.Norm] = unlimited[reset.Norm] || reset.To.inf
		}
	}
	return unlimited
}

// replenished tells which norms may never run out while the edges recur.
func replenished(p *Program, edges []int, unlimited []bool) []bool {
	fed := slices.Clone(unlimited)
	made := map[Effect]bool{}
	for _, i := range edges {
		for _, reset := range p.Edges[i].Resets {
			fed[reset.Norm] = true
		}
		for _, e := range p.Edges[i].Makes {
			made[e] = true
		}
	}
	for n, norm := range p.Norms {
		fed[n] = fed[n] || slices.ContainsFunc(norm.RaisedBy, func(e Effect) bool { return made[e] })
	}
	return fed
}

// components groups the edges that lie on cycles by strongly connected component.
func components(p *Program, edges []int) [][]int {
	nodes := min(len(edges), p.Nodes)
	succs, preds := make(map[int][]int, nodes), make(map[int][]int, nodes)
	for _, i := range edges {
		e := &p.Edges[i]
		succs[e.From] = append(succs[e.From], e.To)
		preds[e.To] = append(preds[e.To], e.From)
	}
	var finished []int
	seen := make(map[int]bool, nodes)
	var visit func(n int)
	visit = func(n int) {
		if !seen[n] {
			seen[n] = true
			for _, m := range succs[n] {
				visit(m)
			}
			finished = append(finished, n)
		}
	}
	for _, i := range edges {
		visit(p.Edges[i].From)
	}
	component := make(map[int]int, nodes)
	var assign func(n, c int)
	assign = func(n, c int) {
		if _, ok := component[n]; !ok {
			component[n] = c
			for _, m := range preds[n] {
				assign(m, c)
			}
		}
	}
	for c, n := range slices.Backward(finished) {
		assign(n, c)
	}
	groups := make([][]int, len(finished))
	for _, i := range edges {
		if c := component[p.Edges[i].From]; c == component[p.Edges[i].To] {
			groups[c] = append(groups[c], i)
		}
	}
	return slices.DeleteFunc(groups, func(g []int) bool { return len(g) == 0 })
}
