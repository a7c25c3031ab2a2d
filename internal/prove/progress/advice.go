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
	claimFair        = "claim starvationfree or deadlockfree, which allow waiting"
)

func (o *Obstacle) advise(advice string) *Obstacle {
	o.Advice = advice
	return o
}

func hazardous(h lower.Hazard) *Obstacle {
	o := obstacle(h.Pos, "%s", h.What)
	switch {
	case h.Allows == lower.All:
		return o.advise("put the bound on a loop, which leaves that call out")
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
func (p *Prover) Diagnose(f *model.Func, class Class) (d Diagnosis) {
	calls, stuck := p.hope(f, class, nil)
	isEnough := stuck == nil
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
	d.Requires = slices.Compact(d.Requires)
	if stuck != nil && stuck.Cause == "" && f.Body() != nil {
		d.Obstacles = slices.Concat(d.Obstacles, []*Obstacle{stuck}, p.hopeful.plainObstaclesOf(f, class))
	}
	slices.SortStableFunc(d.Obstacles, func(a, b *Obstacle) int { return a.Pos.Compare(b.Pos) })
	d.Obstacles = slices.CompactFunc(d.Obstacles, func(a, b *Obstacle) bool { return a.Pos == b.Pos })
	return d
}

// plainObstaclesOf returns those of all edges of f, and its calls of unknown code.
func (p *Prover) plainObstaclesOf(f *model.Func, class Class) (found []*Obstacle) {
	var failed *Obstacle
	defer catch(f, &failed) // the first obstacle is reported all the same
	g, err := p.objectOf(f).lower(f, watch{}, nil)
	if err != nil {
		return nil
	}
	for i := range g.Edges {
		found = append(found, plainObstacles(&g.Edges[i], class)...)
		for _, call := range g.Edges[i].Assumed {
			if call.IsCondition() {
				found = append(found, unpromised(call, f))
			}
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
