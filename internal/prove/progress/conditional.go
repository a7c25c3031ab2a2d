package progress

import (
	"slices"

	effects "github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/skip"
)

// A Conditional is a class that holds if each of the calls returns, and counts as one step.
type Conditional struct {
	Class Class
	Calls []lower.Assumption
}

// Functions are taken to return one by one, until one of these limits is reached. Then all are.
const (
	maxGiven        = 4
	packageAttempts = 25 // times the budget, for all conditional verdicts of a package
)

// conditional returns a conditional verdict on f, or else what stands in the way of the
// weakest fair class whatever calls return.
//
// The less a verdict takes for granted the more it tells. So the first attempt assumes only
// that unknown code returns, and the next that waits end. Each further one adds the
// function in which the last got stuck, and the last one all that f calls.
func (p *Prover) conditional(f *model.Func) (*Conditional, *Obstacle) {
	if f.Body() == nil || f.Has(model.NoReturn) {
		return p.strongest(f, nil)
	}
	isSpent := func() bool { return p.hopefully().used >= packageAttempts*p.budget }
	given := &lower.Given{Shallow: isSpent()}
	if !given.Shallow {
		c, stuck := p.strongest(f, nil)
		if c != nil {
			return c, nil
		}
		given.Shallow = stuck != nil && stuck.Cause == skip.Budget
	}
	for {
		c, stuck := p.strongest(f, given)
		if c != nil || stuck == nil || given.Shallow {
			return c, stuck
		}
		g := p.declarationAt(stuck.Pos)
		isNew := g != nil && g.Pos != f.Outermost().Pos && !slices.Contains(given.Funcs, g)
		if isNew && len(given.Funcs) < maxGiven && !isSpent() {
			given = &lower.Given{Funcs: append(slices.Clip(given.Funcs), g)}
		} else {
			given = &lower.Given{Shallow: true}
		}
	}
}

// strongest returns the strongest class that f has on conditions other than its own return.
func (p *Prover) strongest(f *model.Func, given *lower.Given) (c *Conditional, beyond *Obstacle) {
	for _, class := range []Class{WaitFree, LockFree, StarvationFree, DeadlockFree, ObstructionFree} {
		calls, stuck := p.hope(f, class, given)
		if stuck == nil && len(calls) > 0 && !p.awaits(calls, f) {
			return &Conditional{class, calls}, nil
		}
		if class == DeadlockFree {
			beyond = stuck
		}
	}
	return nil, beyond
}

// awaits reports whether one of the conditions begs the question: it is that a holder of
// a lock returns, and that is f or calls it.
func (p *Prover) awaits(calls []lower.Assumption, f *model.Func) bool {
	return slices.ContainsFunc(calls, func(a lower.Assumption) bool {
		isHolder := a.Pos == a.Func.Pos
		return isHolder && (a.Func == f || slices.Contains(effects.Of(p.unit.Program).Func(a.Func).Runs, f))
	})
}

// declarationAt returns the function whose declaration holds pos, or nil.
func (p *Prover) declarationAt(pos model.Pos) (last *model.Func) {
	for _, f := range p.unit.Funcs {
		isBefore := f.Parent == nil && f.Pos.File == pos.File && f.Pos.Compare(pos) <= 0
		if isBefore && (last == nil || last.Pos.Compare(f.Pos) < 0) {
			last = f
		}
	}
	return last
}

// hope tries to prove the class with each call of unknown code taken for one step, and what
// is given, which may be nil. It returns the calls that it has met, and what else is in the way.
func (p *Prover) hope(f *model.Func, class Class, given *lower.Given) (calls []lower.Assumption, stuck *Obstacle) {
	if given == nil {
		stuck = p.hopefully().Class(f, class)
	} else {
		stuck = p.hopefully().classGiven(f, class, given)
	}
	return slices.DeleteFunc(distinct(p.hopeful.assumed), func(a lower.Assumption) bool { return !a.IsCondition() }), stuck
}

func (p *Prover) hopefully() *Prover {
	if p.hopeful == nil {
		p.hopeful = New(p.unit, p.budget)
		p.hopeful.strict = p
	}
	return p.hopeful
}

func (p *Prover) classGiven(f *model.Func, class Class, given *lower.Given) (stuck *Obstacle) {
	defer catch(f, &stuck)
	p.assumed = nil
	o, r := p.objectOf(f), region{fn: f, given: given}
	if stuck := o.passes(r, class); stuck != nil {
		return stuck
	}
	g, _ := o.graphOf(r)
	return o.systemOf(g).hiddenWrites()
}

// graphOf returns the graph in which a region lies. Debts are kept only in whole graphs.
func (o *object) graphOf(r region) (*lower.Graph, error) {
	if r.given == nil || r.watch.key() != "" {
		return o.lower(r.fn, r.watch, r.among)
	}
	config := o.config(r.fn, watch{})
	config.Given = r.given
	key := graphKey{fn: r.fn}
	if r.given.Shallow || len(r.given.Funcs) > 0 {
		key.given = r.given
	}
	l := o.cached(key, config)
	return l.Graph, l.Err
}

// hiddenWrites returns an obstacle if a loop passes over a call that writes what the proof
// of some loop rests on, as when a walk lengthens its own list.
func (s *system) hiddenWrites() *Obstacle {
	for _, i := range cyclic(s.graph) {
		for _, f := range s.graph.Edges[i].Skipped {
			if slices.ContainsFunc(s.effects, func(e effect) bool { return e.rivals != nil && e.rivals.ops != nil && e.rivals.ops.Writes[f] }) {
				return obstacle(s.graph.Func.Pos, "has a loop that calls %s, which may keep it going", f.Short)
			}
		}
	}
	return nil
}

// takeLock returns nil if the wait for l in the graph of r ends, or is taken to end. A hopeful
// prover does the latter if it cannot know the holders, and with something given whenever
// it fails, or would need the very call to return.
func (o *object) takeLock(l lower.Lock, r region, class Class) *Obstacle {
	before := len(o.assumed)
	isOpen := o.strict != nil && l.Loc.Type.Kind != model.Chan && o.rivalsOf(l.Loc, watch{}).open != ""
	if !isOpen {
		stuck := o.awaitLock(l, class)
		if r.given == nil || stuck == nil && !o.awaits(o.assumed[before:], r.fn) {
			return stuck
		}
	}
	site := lower.Site{Pos: l.Pos, Text: waitName(l)}
	o.assumed = append(o.assumed[:before], lower.Assumption{Site: site, Func: r.fn, Awaited: true, Statement: l.Loc.Type.Kind == model.Chan})
	return nil
}

func waitName(l lower.Lock) string {
	switch name := nameOf(l.Site, l.Loc); {
	case l.Loc.Type.Kind == model.Chan:
		return "the send on " + name
	case l.Loc.Type.Kind == model.Once:
		return name + ".Do"
	case l.Shared:
		return name + ".RLock"
	default:
		return name + ".Lock"
	}
}
