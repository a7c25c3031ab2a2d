package progress

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/lower"
)

// Advice that several obstacles share.
const (
	keepPrivate      = "keep it in an unexported field or variable, and do not hand out its address"
	claimFiniteBlock = "claim finiteblock, which follows channels, conditions and wait groups"
	claimClass       = "claim a class, which needs no count"
	claimFair        = "claim starvationfree or deadlockfree, which allow waiting"
)

func (o *Obstacle) advise(advice string) *Obstacle {
	o.Advice = advice
	return o
}

func bodiless(f *model.Func) *Obstacle {
	return obstacle(f.Pos, "has no body to check").advise("put the claim on a function that is written in Go")
}

func hazardous(h lower.Hazard) *Obstacle {
	o := obstacle(h.Pos, "%s", h.What)
	switch {
	case h.Allows == lower.All:
		return o.advise("put the bound on a loop, which leaves that call out, or " + claimClass)
	case h.Allows == lower.Fair:
		return o.advise(claimFair)
	case h.Allows != 0:
		return o.advise("claim no more than what is called does")
	case h.Hides == 0:
		return o.advise(claimFiniteBlock)
	}
	return o.advise("move that out of the code that the claim is about")
}

// plainObstacles returns what rules out the class on an edge, whatever others do.
func plainObstacles(e *lower.Edge, class Class) (found []*Obstacle) {
	for _, h := range e.Hazards {
		if h.Allows&lower.Classes(class) == 0 {
			found = append(found, hazardous(h))
		}
	}
	for _, l := range e.Waits {
		if !class.isFair() {
			found = append(found, obstacle(l.Pos, "waits for %s, whose holder may stall", nameOf(l.Site, l.Loc)).advise(claimFair))
		}
	}
	return found
}

// A Diagnosis is all that is found to stand in the way of a class.
type Diagnosis struct {
	// Obstacles have a position each, and come in source order.
	Obstacles []*Obstacle

	// Requires, if not empty, holds the values whose return the function need only require.
	Requires []string
}

// Diagnose looks beyond the first obstacle to a class that f is not proved to have.
func (p *Prover) Diagnose(f *model.Func, class Class) Diagnosis {
	calls, stuck := p.hope(f, class, nil)
	if stuck == nil || stuck.Cause != "" || f.Body() == nil {
		return diagnosis(f, calls, stuck == nil, nil)
	}
	found, more := p.hopeful.obstaclesOf(f, class, func(e *lower.Edge) []*Obstacle { return plainObstacles(e, class) })
	return diagnosis(f, append(calls, more...), false, append([]*Obstacle{stuck}, found...))
}

// DiagnoseBound looks beyond the first obstacle to a count for f that is good enough.
func (p *Prover) DiagnoseBound(f *model.Func, m Measure, isEnough func(Count) bool) Diagnosis {
	if !m.isWhole() { // what lies outside the loop is no obstacle
		return Diagnosis{}
	}
	hopeful := p.hopefully()
	count := hopeful.Count(f, m)
	if f.Body() == nil || count.Obstacle != nil && count.Obstacle.Cause != "" {
		return Diagnosis{}
	}
	found, calls := hopeful.obstaclesOf(f, LockFree, func(e *lower.Edge) []*Obstacle {
		if stuck := m.hidden(hopeful.objectOf(f).access, e); stuck != nil {
			return []*Obstacle{stuck}
		}
		return nil
	})
	return diagnosis(f, calls, count.Obstacle == nil && isEnough(count), found)
}

// diagnosis lists the calls of unknown code with the other obstacles. IsEnough says that the
// claim holds if those calls return.
func diagnosis(f *model.Func, calls []lower.Assumption, isEnough bool, others []*Obstacle) (d Diagnosis) {
	for _, call := range calls {
		if call.Pos != f.Pos {
			d.Obstacles = append(d.Obstacles, unpromised(call, f))
		}
		isEnough = isEnough && call.Func == f && call.Path != ""
		d.Requires = append(d.Requires, call.Path)
	}
	if slices.Sort(d.Requires); !isEnough {
		d.Requires = nil
	}
	d.Requires, d.Obstacles = slices.Compact(d.Requires), append(d.Obstacles, others...)
	slices.SortStableFunc(d.Obstacles, func(a, b *Obstacle) int { return a.Pos.Compare(b.Pos) })
	d.Obstacles = slices.CompactFunc(d.Obstacles, func(a, b *Obstacle) bool { return a.Pos == b.Pos })
	return d
}

// obstaclesOf returns those that the edges of f have and those of its loops, and its calls of unknown code.
func (p *Prover) obstaclesOf(f *model.Func, class Class, ofEdge func(*lower.Edge) []*Obstacle) (found []*Obstacle, calls []lower.Assumption) {
	var failed *Obstacle
	defer catch(f, &failed) // the first obstacle is reported all the same
	o := p.objectOf(f)
	g, err := o.lower(f, watch{}, nil)
	if err != nil {
		return nil, nil
	}
	for i := range g.Edges {
		found = append(found, ofEdge(&g.Edges[i])...)
		calls = append(calls, g.Edges[i].Assumed...)
	}
	calls = slices.DeleteFunc(calls, func(a lower.Assumption) bool { return !a.IsCondition() })
	return append(found, o.systemOf(g).endlessLoops(class)...), calls
}

// endlessLoops returns an obstacle for each loop that is not shown to end, though no other repeats.
// It leaves out those that may be waits, if the class allows any.
func (s *system) endlessLoops(class Class) (found []*Obstacle) {
	rely, seen := s.rely(class), map[model.Pos]bool{}
	for _, i := range rely.Endless(s.program, nil) {
		repeat := s.graph.Edges[i].Repeat
		if repeat == nil || seen[repeat.Pos] {
			continue
		}
		seen[repeat.Pos] = true
		endless := rely.Endless(s.program, func(i int) bool {
			other := s.graph.Edges[i].Repeat
			return other == nil || other.Pos == repeat.Pos && !(class.isFair() && len(other.Polls)+len(other.Refused) > 0)
		})
		if len(endless) > 0 {
			found = append(found, s.explain(rely, endless))
		}
	}
	return found
}

// unpromised returns the obstacle that a call of unknown code is to a claim on f.
func unpromised(call lower.Assumption, f *model.Func) *Obstacle {
	if call.Awaited {
		return obstacle(call.Pos, "waits for %s, which is not shown to return", call.Text)
	}
	o := obstacle(call.Pos, "calls %s, which is not known to return", call.Text)
	if call.Func != f {
		o.Text = "waits for " + call.Func.Short + ", which " + o.Text
	}
	if call.Path != "" {
		return o.advise("if it does return, write //verify:requires returns(" + call.Path + ") on " + call.Func.Short)
	}
	return o.advise("make the call elsewhere, or, if it is of a function value, claim the class on the field or named type that holds it")
}
