package progress

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/rgcore"
)

// A Measure says what a bound counts. The zero Measure is the repeats of a whole call.
type Measure struct {
	CAS bool // compare-and-swaps, and not repeats

	// At most one of these restricts the count to a loop.
	Loop      *model.Loop
	RangeBody *model.Func
}

func (m Measure) isWhole() bool { return m.Loop == nil && m.RangeBody == nil }

// covers reports whether a step counts that is made with these instructions under way.
func (m Measure) covers(stack []*model.Instr) bool {
	return m.isWhole() || slices.ContainsFunc(stack, func(in *model.Instr) bool {
		return in.Func() == m.RangeBody || m.Loop != nil && m.Loop.Contains(in.Block)
	})
}

func (m Measure) cost(e *lower.Edge) int {
	switch r := e.Repeat; {
	case m.CAS:
		return len(slices.DeleteFunc(slices.Clone(e.CASes), func(c lower.CAS) bool { return !m.covers(c.Stack) }))
	case r != nil && (m.isWhole() && !r.Echo || !m.isWhole() && r.Loop == m.Loop && r.RangeBody == m.RangeBody):
		return 1
	}
	return 0
}

// A Count is the outcome of bounding a measure over one call.
type Count struct {
	// Bounds all hold, the simplest first. If there are none, Obstacle says why.
	Bounds   []rgcore.Bound
	Obstacle *Obstacle

	// Pos is a statement that is counted, if there is one.
	Pos model.Pos

	// vanishes holds the variables at whose zero nothing is counted.
	vanishes []string
}

// Caller returns the function over whose calls a loop in f is summed: f, unless it
// is a literal that only the function around it runs.
func (p *Prover) Caller(f *model.Func) (caller *model.Func) {
	// After a panic the widest choice is the safe one, and its analysis will say so.
	defer func() {
		if recover() != nil {
			caller = f.Outermost()
		}
	}()
	for f.Parent != nil && (f.Is(model.RangeBody) || !p.objectOf(f).access.Outlives(f)) {
		f = f.Parent
	}
	return f
}

// Count bounds the measure for one call of f.
func (p *Prover) Count(f *model.Func, m Measure) (c Count) {
	defer catch(f, &c.Obstacle)
	if p.IsStraight(f) && !(m.CAS && f.Has(model.Atomics)) {
		return Count{Bounds: []rgcore.Bound{{}}}
	}
	if f.Body() == nil {
		return Count{Obstacle: bodiless(f)}
	}
	o := p.objectOf(f)
	if stuck := o.hopeless(f); stuck != nil && m.isWhole() {
		return Count{Obstacle: stuck}
	}
	g, err := o.lower(f, watch{}, nil)
	if err != nil {
		return Count{Obstacle: p.overBudget(f, err)}
	}
	var pos model.Pos
	for i := range g.Edges {
		e := &g.Edges[i]
		if stuck := m.hidden(o.access, e); stuck != nil {
			return Count{Obstacle: stuck}
		}
		switch {
		case m.cost(e) == 0 || pos.IsValid():
		case m.CAS:
			pos = e.CASes[0].Pos
		default:
			pos = e.Repeat.Pos
		}
	}
	s := o.systemOf(g)
	rely, cost := s.rely(LockFree), func(i int) int { return m.cost(&g.Edges[i]) }
	c = Count{Bounds: rely.Bounds(s.program, cost), Pos: pos, vanishes: s.vanishing(cost)}
	if len(c.Bounds) == 0 {
		c.Obstacle = obstacle(pos, "repeats in a way for which no bound was found").advise(claimClass)
		if endless := rely.Endless(s.program, nil); len(endless) > 0 {
			c.Obstacle = s.explain(rely, endless)
		}
	}
	return c
}

// hidden returns an obstacle if the edge has steps that count and are not seen.
func (m Measure) hidden(p *access.Package, e *lower.Edge) *Obstacle {
	for _, h := range e.Hazards {
		if m.CAS && h.Hides&lower.CASes != 0 && m.covers(h.Stack) || !m.CAS && m.isWhole() && h.Hides&lower.Repeats != 0 {
			return hazardous(h)
		}
	}
	unseen := slices.Concat(e.Skipped, e.CalledBack)
	if m.isWhole() || len(unseen) == 0 || !p.Leads(unseen, m.function()) {
		return nil
	}
	pos := unseen[0].Pos
	if len(e.Hazards) > 0 {
		pos = e.Hazards[0].Pos
	}
	return obstacle(pos, "leaves the loop to a call that is not analysed").advise("call the function that has the loop directly, or put the claim on that")
}

// function returns the function that has the code of the measured loop.
func (m Measure) function() *model.Func {
	if m.Loop != nil {
		return m.Loop.Header.Body.Func
	}
	return m.RangeBody
}

// vanishing returns the variables at whose zero no costly edge can be reached,
// because a loop that they limit is not entered.
func (s *system) vanishing(cost func(int) int) []string {
	var names, found []string
	for _, e := range s.graph.Edges {
		for _, reset := range e.Resets {
			reset.To.Subst(func(name string) rgcore.Bound { names = append(names, name); return rgcore.Bound{} })
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		fed := map[int]bool{}
		for _, e := range s.graph.Edges {
			for _, reset := range e.Resets {
				fed[reset.Norm] = fed[reset.Norm] || !withZero(reset.To, name).AtMost(rgcore.Bound{})
			}
		}
		p := skeleton(s.graph)
		for i, e := range s.graph.Edges {
			if slices.ContainsFunc(e.Lowers, func(n int) bool { return !fed[n] && s.graph.Norms[n].Links == nil }) {
				p.Edges[i].Needs = []rgcore.Effect{never}
			}
		}
		if !slices.ContainsFunc(new(rgcore.System).Unlimited().Possible(p), func(i int) bool { return cost(i) > 0 }) {
			found = append(found, name)
		}
	}
	return found
}

func withZero(b rgcore.Bound, variable string) rgcore.Bound {
	return b.Subst(func(name string) rgcore.Bound {
		if name == variable {
			return rgcore.Bound{}
		}
		return rgcore.Var(name)
	})
}
