package progress

import (
	"slices"

	effects "github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/rgcore"
)

// A Class is a progress guarantee.
type Class lower.Classes

// The classes.
const (
	WaitFree        = Class(lower.WaitFree)
	LockFree        = Class(lower.LockFree)
	ObstructionFree = Class(lower.ObstructionFree)
	StarvationFree  = Class(lower.StarvationFree)
	DeadlockFree    = Class(lower.DeadlockFree)
)

// Classes lists the classes, each after those that imply it.
var Classes = []Class{WaitFree, LockFree, ObstructionFree, StarvationFree, DeadlockFree}

var classes = map[Class]struct {
	word    spec.Word
	name    string
	implies lower.Classes
}{
	WaitFree:        {spec.WaitFree, "wait-free", lower.All},
	LockFree:        {spec.LockFree, "lock-free", lower.LockFree | lower.ObstructionFree | lower.DeadlockFree},
	ObstructionFree: {spec.ObstructionFree, "obstruction-free", lower.ObstructionFree},
	StarvationFree:  {spec.StarvationFree, "starvation-free", lower.Fair},
	DeadlockFree:    {spec.DeadlockFree, "deadlock-free", lower.DeadlockFree},
}

// ClassOf returns the class that a directive with this word claims, if it claims one.
func ClassOf(word spec.Word) (Class, bool) {
	i := slices.IndexFunc(Classes, func(c Class) bool { return classes[c].word == word })
	return Classes[max(i, 0)], i >= 0
}

func (c Class) String() string { return classes[c].name }

// Word returns the directive that claims the class.
func (c Class) Word() spec.Word { return classes[c].word }

// Implies reports whether whatever has the class c also has d.
func (c Class) Implies(d Class) bool { return classes[c].implies&lower.Classes(d) != 0 }

func (c Class) isFair() bool { return lower.Classes(c)&lower.Fair != 0 }

// straight are the traits that leave a function with a constant number of steps.
const straight = model.Atomics | model.Spawns | model.Recovers | model.NoReturn | model.Aborts

// IsStraight reports whether f takes a constant number of steps, by its effect alone.
func (p *Prover) IsStraight(f *model.Func) bool {
	return !f.Has(^straight) && effects.Of(p.unit.Program).Func(f).Only(straight)
}

// Class returns nil if f is proved to have the class, and else what is in the way.
func (p *Prover) Class(f *model.Func, class Class) (o *Obstacle) {
	defer catch(f, &o)
	p.assumed = nil
	if p.IsStraight(f) {
		return nil
	}
	if f.Body() == nil {
		return bodiless(f)
	}
	if stuck := p.objectOf(f).hopeless(f); stuck != nil {
		return stuck
	}
	return p.objectOf(f).passes(region{fn: f}, class)
}

// A region is a part of an operation: all of it, or the nodes at which it is in debt.
type region struct {
	fn    *model.Func
	among *access.Operations // those on what the debt is about
	watch watch
	has   func(g *lower.Graph, n *lower.Node) bool // nil for all

	// given is what a conditional verdict on fn takes for granted, or nil.
	given *lower.Given

	// ticket says that it is the debt for a ticket, which may wait for its turn.
	ticket bool
}

// passes returns nil if no call can stay in the region for ever, short of what the
// class allows.
func (o *object) passes(r region, class Class) *Obstacle {
	g, err := o.graphOf(r)
	if err != nil {
		return o.overBudget(r.fn, err)
	}
	inside := make([]bool, len(g.Nodes))
	for n := range inside {
		inside[n] = r.has == nil || r.has(g, &g.Nodes[n])
	}
	isInside := func(i int) bool { return inside[g.Edges[i].From] }
	// Hazards come first, so that hopeless code costs no analysis of its rivals.
	for i, e := range g.Edges {
		if isInside(i) {
			o.assumed = append(o.assumed, e.Assumed...)
			if stuck := plainObstacles(&e, class); len(stuck) > 0 {
				return stuck[0]
			}
		}
		for _, l := range e.Returns {
			if stuck := o.takeBack(l); stuck != nil {
				return stuck
			}
		}
	}
	s := o.systemOf(g)
	rely := s.rely(class)
	for _, i := range rely.Possible(s.program) {
		for _, l := range g.Edges[i].Waits {
			if !isInside(i) {
				continue
			}
			if stuck := o.takeLock(l, r, class); stuck != nil {
				return stuck
			}
		}
	}
	endless := rely.Endless(s.program, isInside)
	if len(endless) == 0 {
		return nil
	}
	if !class.isFair() {
		return s.explain(rely, endless)
	}
	return s.excuse(r, class, endless)
}

// explain words why the edges may recur.
func (s *system) explain(rely *rgcore.Rely, endless []int) *Obstacle {
	// A loop that can go round with no help from others is the plainer reason.
	unaided := rely.Endless(s.program, func(i int) bool {
		_, found := slices.BinarySearch(endless, i)
		return found && len(s.graph.Edges[i].Changes) == 0
	})
	if stuck := s.explainWalk(rely, unaided); stuck != nil {
		return stuck
	}
	if repeat := s.lastRepeat(unaided); repeat != nil {
		if len(repeat.Polls) == 0 {
			return unending(repeat)
		}
		poll := repeat.Polls[len(repeat.Polls)-1]
		return obstacle(repeat.Pos, "has a %s that can go on while %s stays unchanged", kindOf(repeat), nameOf(poll.Site, poll.Loc)).
			note(poll.Pos, "%s is read here", nameOf(poll.Site, poll.Loc)).
			advise("go round again only after a change: load the word in each round, and compare with what was loaded")
	}
	repeat := s.lastRepeat(endless)
	for _, i := range endless {
		for _, c := range s.graph.Edges[i].Changes {
			if c.Loc != nil {
				return s.explainChange(repeat, c, rely == s.fixpoint)
			}
		}
	}
	return unending(repeat)
}

func unending(repeat *lower.Repeat) *Obstacle {
	return obstacle(repeat.Pos, "has a %s that is not shown to end", kindOf(repeat)).
		advise("count its rounds up to a limit that does not change")
}

func (s *system) explainChange(repeat *lower.Repeat, c lower.Change, atFixpoint bool) *Obstacle {
	name, r := nameOf(c.Site, c.Loc), s.rivalsOf(c.Loc, watch{})
	o := obstacle(repeat.Pos, "repeats whenever %s changes", name).note(c.Pos, "a change of %s is noticed here", name)
	if !atFixpoint {
		o.Text += ", which others may cause for ever"
		return o.advise("claim lockfree, or give up after a number of tries")
	}
	if why := r.uncounted(); why != "" {
		o.Text += ", and " + why
		return o.advise(keepPrivate)
	}
	for i, g := range s.others {
		for _, e := range s.fixpoint.Endless(s.core.Operations[i], nil) {
			for _, w := range g.Edges[e].Writes {
				if !w.Private && slices.Contains(r.graphs, g) && r.isHit(w.Loc) {
					o.Text += ", which one call of " + g.Func.Short + " may cause any number of times"
					return o.note(w.Pos, "%s writes it in a loop that has no bound", g.Func.Short).
						advise("limit that loop, or claim obstructionfree")
				}
			}
		}
	}
	o.Text += ", and no bound on that was found"
	return o.advise("claim obstructionfree, or give up after a number of tries")
}

// lastRepeat returns the repeat among the edges that is last in the source, and so
// innermost, or nil.
func (s *system) lastRepeat(edges []int) *lower.Repeat {
	var last *lower.Repeat
	for _, i := range edges {
		if r := s.graph.Edges[i].Repeat; r != nil && (last == nil || r.Pos.Compare(last.Pos) > 0) {
			last = r
		}
	}
	return last
}

func kindOf(r *lower.Repeat) string {
	if r.Loop == nil && r.RangeBody == nil {
		return "recursion"
	}
	return "loop"
}

// nameOf returns the source's name for a location, or else its class.
func nameOf(site lower.Site, loc interface{ String() string }) string {
	if site.Text != "" {
		return site.Text
	}
	return loc.String()
}
