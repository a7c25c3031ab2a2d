package rgcore

import (
	"maps"
	"slices"
)

// maxRepricings limits the search for prices. Each one pays for a further cycle.
const maxRepricings = 200

// A solver bounds one program under one rely. Its resources are the program's
// norms, under their own numbers, and then the effects that it needs.
type solver struct {
	program *Program
	rely    *Rely
	graph   *graph
	joined  bool // runs start at any node, as those of a rival that began earlier do

	effects []Effect
	uses    [][]use // by edge
	supply  []Bound // by resource; nil until needed
}

// A use is how much of a resource an edge takes. It is negative if the edge gives.
type use struct {
	resource int
	amount   int64
}

// A plan is a price for each resource under which no cycle has a positive net
// cost, and the net cost of the heaviest path.
type plan struct {
	prices []int64
	path   int64
}

func newSolver(p *Program, r *Rely, joined bool) *solver {
	s := &solver{program: p, rely: r, joined: joined, graph: r.possible(p), uses: make([][]use, len(p.Edges))}
	resource := map[Effect]int{}
	for _, i := range s.graph.edges {
		edge := p.Edges[i]
		for _, e := range edge.Needs {
			if _, ok := resource[e]; !ok {
				resource[e] = len(p.Norms) + len(s.effects)
				s.effects = append(s.effects, e)
			}
			s.uses[i] = append(s.uses[i], use{resource[e], 1})
		}
		for _, n := range edge.Lowers {
			s.uses[i] = append(s.uses[i], use{n, 1})
		}
		for _, e := range edge.Makes {
			for n, norm := range p.Norms {
				if slices.Contains(norm.RaisedBy, e) {
					s.uses[i] = append(s.uses[i], use{n, -1})
				}
			}
		}
	}
	return s
}

// stock computes the supply of each resource. That of a norm depends on how often
// it is reset, which other resources bound, so it too comes down from infinity.
func (s *solver) stock() {
	if s.supply != nil {
		return
	}
	s.supply = make([]Bound, len(s.program.Norms), len(s.program.Norms)+len(s.effects))
	for n := range s.supply {
		s.supply[n] = Inf()
	}
	for _, e := range s.effects {
		limit := s.rely.limits[e]
		if s.joined {
			limit = limit.Add(Const(1)) // a value may be stale already
		}
		s.supply = append(s.supply, limit)
	}
	refills := s.refills()
	for progress := true; progress; {
		progress = false
		for n, norm := range s.program.Norms {
			if s.supply[n].inf && refills[n].isUsed && !norm.Start.inf && !s.raises(norm).inf {
				s.supply[n] = s.ownSupply(n, refills[n]).Add(s.raises(norm))
				progress = progress || !s.supply[n].inf
			}
		}
	}
}

// A refill sums up the resets of one norm.
type refill struct {
	edges  []int
	most   Bound
	isUsed bool // some edge lowers the norm; else its supply does not matter
}

func (s *solver) refills() []refill {
	refills := make([]refill, len(s.program.Norms))
	for _, i := range s.graph.edges {
		for _, n := range s.program.Edges[i].Lowers {
			refills[n].isUsed = true
		}
	}
	for _, i := range s.graph.edges {
		for _, reset := range s.program.Edges[i].Resets {
			r := &refills[reset.Norm]
			if !r.isUsed {
				continue
			}
			// Most resets of a norm are alike, and comparing bounds is dear.
			if r.edges = append(r.edges, i); reset.To.inf || !maps.Equal(r.most.terms, reset.To.terms) {
				r.most = r.most.Max(reset.To)
			}
		}
	}
	return refills
}

// ownSupply bounds what the norm n has at the start and gets from resets.
func (s *solver) ownSupply(n int, r refill) Bound {
	resets := make([]int64, len(s.program.Edges))
	for _, i := range r.edges {
		resets[i]++
	}
	count := s.best(resets)
	if s.joined {
		count = count.Add(Const(1))
	}
	return s.program.Norms[n].Start.Add(r.most.Mul(count))
}

// raises bounds what the environment adds to a norm.
func (s *solver) raises(norm Norm) Bound {
	var sum Bound
	for _, e := range norm.RaisedBy {
		sum = sum.Add(s.rely.limits[e])
	}
	return sum
}

// best returns the first bound found on the cost of a run.
func (s *solver) best(costs []int64) Bound {
	if p, ok := s.price(costs, nil); ok {
		return s.worth(p, nil)
	}
	return Inf()
}

// plans returns several plans, since a loop that gives up after k tries is bounded
// both by k and by the writes of others.
func (s *solver) plans(costs []int64) []plan {
	first, ok := s.price(costs, nil)
	if !ok {
		return nil
	}
	plans := []plan{first}
	try := func(banned func(resource int) bool) {
		if p, ok := s.price(costs, banned); ok {
			plans = append(plans, p)
		}
	}
	for r, price := range first.prices {
		if price > 0 {
			try(func(other int) bool { return other == r })
		}
	}
	if norms := len(s.program.Norms); norms > 0 && len(s.effects) > 0 {
		try(func(r int) bool { return r < norms })
		try(func(r int) bool { return r >= norms })
	}
	return plans
}

// price searches for a plan. While some cycle gains, it raises the price of the
// scarcest resource that the cycle uses up; then it lowers what prices it can.
func (s *solver) price(costs []int64, banned func(resource int) bool) (plan, bool) {
	p := plan{prices: make([]int64, len(s.program.Norms)+len(s.effects))}
	if !slices.ContainsFunc(s.graph.edges, func(i int) bool { return costs[i] > 0 }) {
		return p, true
	}
	weight := func(i int) int64 {
		w := costs[i]
		for _, u := range s.uses[i] {
			w -= u.amount * p.prices[u.resource]
		}
		return w
	}
	dist, cycle := s.graph.heaviest(weight, s.joined)
	for round := 0; cycle != nil; round++ {
		s.stock()
		var gain int64
		for _, i := range cycle {
			gain += weight(i)
		}
		r, amount := s.scarcest(cycle, banned)
		if amount == 0 || round == maxRepricings || gain > 1<<30 {
			return p, false
		}
		p.prices[r] += (gain + amount - 1) / amount
		dist, cycle = s.graph.heaviest(weight, s.joined)
	}
	for _, r := range s.dearestFirst(p) {
		for p.prices[r] > 0 {
			was := p.prices[r]
			p.prices[r] -= max(1, was/4)
			lower, cycle := s.graph.heaviest(weight, s.joined)
			if cycle != nil {
				p.prices[r] = was
				break
			}
			dist = lower
		}
	}
	// What follows the last costly edge of a run does not matter.
	p.path = unreached
	for _, i := range s.graph.edges {
		if costs[i] > 0 {
			p.path = max(p.path, dist[s.program.Edges[i].From]+weight(i))
		}
	}
	return p, true
}

// scarcest returns the resource with the least supply of which one turn of the
// cycle uses some up, and how much. The amount is 0 if there is none.
func (s *solver) scarcest(cycle []int, banned func(resource int) bool) (resource int, amount int64) {
	net := map[int]int64{}
	for _, i := range cycle {
		for _, u := range s.uses[i] {
			net[u.resource] += u.amount
		}
	}
	for _, r := range slices.Sorted(maps.Keys(net)) {
		usable := net[r] > 0 && !s.supply[r].inf && (banned == nil || !banned(r))
		if usable && (amount == 0 || s.supply[r].compare(s.supply[resource]) < 0) {
			resource, amount = r, net[r]
		}
	}
	return resource, amount
}

func (s *solver) dearestFirst(p plan) []int {
	var priced []int
	for r, price := range p.prices {
		if price > 0 {
			priced = append(priced, r)
		}
	}
	slices.SortStableFunc(priced, func(a, b int) int { return s.supply[b].compare(s.supply[a]) })
	return priced
}

// worth returns the bound that a plan proves. If effects is set, it bounds the
// worth of the needed effects together.
func (s *solver) worth(p plan, effects *Bound) Bound {
	var sum Bound
	for r, price := range p.prices {
		if price > 0 && (effects == nil || r < len(s.program.Norms)) {
			sum = sum.Add(Const(price).Mul(s.supply[r]))
		}
	}
	if effects != nil {
		sum = sum.Add(*effects)
	}
	// A run with no costly edge costs 0, even where the variables are 0.
	return sum.Add(Const(max(p.path, -sum.terms[""])))
}

func (s *solver) effectPrices(p plan) map[Effect]int64 {
	prices := map[Effect]int64{}
	for i, e := range s.effects {
		if price := p.prices[len(s.program.Norms)+i]; price > 0 {
			prices[e] = price
		}
	}
	return prices
}
