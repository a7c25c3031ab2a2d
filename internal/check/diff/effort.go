package diff

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// An effort is one way to explore a program, with its own bounds. Each is tried if the one
// before was too much, and the rest of the package then starts with it.
type effort int

const (
	exact     effort = iota
	shortened        // long counted loops are cut to the unrolling
	bounded          // so are other loops, timers and goroutines; only the slice is compared
	least            // those bounds are as low as they can be
)

// The parts of the total budget, as in one in six, that may go to one purpose.
const (
	exactShare    = 6   // all programs that are explored without bounds
	wholeShare    = 30  // one of these
	boundedShare  = 12  // one program, before it gets the least bounds
	scenarioShare = 200 // the scenarios of a bounded program, before no more are begun
	extraShare    = 100 // each kind of its extra scenarios
)

// share returns a part of the total budget. A low budget does not make a program count as large.
func (o Options) share(part int) int { return max(o.Total, DefaultTotal) / part }

const standsForAll = "of the calls that do the same to what the changed code touches, one stands for all"

// compare adds the differences in one program to the result, and reports whether it
// explored all of it. A program that is not needed is left out unless the package is small.
func (c *comparison) compare(p *program, a *allowance, needed bool) (complete bool) {
	for _, f := range p.calls {
		maps.Copy(c.reached, c.versions[New].reach(f[New]).has)
	}
	if a.exact <= 0 {
		c.floor = max(c.floor, bounded)
	}
	budget := min(a.next(), c.Steps)
	if budget <= 0 && (needed || c.floor < bounded) {
		c.gap("other programs", "the budget for all programs ran out")
		return false
	}
	gaps, until := len(c.result.Gaps), a.steps-budget
	c.guard(c.path(), p.name(), func() {
		r := c.tryWhole(p, a, until)
		if r == nil && !needed {
			c.assume(standsForAll)
			return
		} else if r == nil {
			r = c.tryBounded(p, a, until)
		}
		r.report()
		complete = len(c.result.Gaps) == gaps
		if complete && r.effort >= bounded {
			r.tryExtras(until)
		} else if complete && len(p.calls) == 1 && len(p.calls[0][New].Body().Params) == 0 {
			r.settleReach()
		}
	})
	return complete
}

// tryWhole explores p as it is written, or else with shorter loops, until the allowance is
// down to until. It returns nil if the package is too large for that.
func (c *comparison) tryWhole(p *program, a *allowance, until int) *runner {
	for effort := c.floor; effort < bounded; effort++ {
		before := a.steps
		r := c.newRunner(p, a, effort, min(c.share(wholeShare), a.steps-until))
		if effort == shortened && len(r.constants) == 0 {
			break
		}
		r.last = r.budget < c.share(wholeShare)
		r.explore()
		a.exact -= before - a.steps
		if r.last || r.isFinished() {
			return r
		}
	}
	c.floor = max(c.floor, bounded)
	return nil
}

// tryBounded explores p within bounds, or else within the least.
func (c *comparison) tryBounded(p *program, a *allowance, until int) *runner {
	if c.floor < least {
		r := c.newRunner(p, a, bounded, min(c.share(boundedShare), (a.steps-until)/2))
		r.explore()
		if r.budget > 0 {
			return r
		}
		c.floor = least
	}
	r := c.newRunner(p, a, least, a.steps-until)
	r.last = true
	r.explore()
	return r
}

// tryExtras tries more scenarios for a bounded call that runs beside itself. The program is
// complete without them: if they are too much, a changed function that only they run stays a gap.
func (r *runner) tryExtras(until int) {
	if r.calls[0] != r.calls[len(r.calls)-1] {
		return
	}
	try := func(run func(*runner)) {
		extra := r.newRunner(r.program, r.allowance, r.effort, min(r.share(extraShare), r.allowance.steps-until))
		extra.prepare()
		run(extra)
		if len(extra.graphs) > 0 && extra.isFinished() {
			extra.report()
		}
	}
	if r.needsBusy() {
		try((*runner).runBusy)
	}
	if r.missesChange(r.calls) {
		try((*runner).runUnknowns)
	}
}

// settleReach notes that what a driver with no inputs has not run, it cannot run.
func (r *runner) settleReach() {
	for side, v := range r.versions {
		for _, f := range v.reach(r.calls[0][side]).funcs {
			v.dead[f] = !f.Is(model.Exported) || f.Parent != nil
		}
	}
}

// bounds say how far runs are followed. Ticks and goroutines have no bound if they are 0.
type bounds struct {
	unroll     int // the runs of an access that are told apart
	rounds     int // of a loop that has no count
	ticks      int // how often in a run a timer fires or a deadline passes
	goroutines int // that one statement starts, and that go on

	// hasTimers, if set, says whether timers fire for a goroutine that runs entry and waits in f.
	hasTimers func(entry, f *model.Func) bool
}

// roundsPerUnroll says how far a loop with no count is followed if there are no other bounds.
const roundsPerUnroll = 4

func (r *runner) bounds(v *version) bounds {
	switch r.effort {
	case least:
		half := (r.Unroll + 1) / 2
		return bounds{unroll: half, rounds: half, ticks: 1, goroutines: 1, hasTimers: r.timerOwners(v)}
	case bounded:
		return bounds{unroll: r.Unroll, rounds: r.Unroll, ticks: 1, goroutines: max(r.Unroll, r.Rank)}
	}
	return bounds{unroll: r.Unroll, rounds: roundsPerUnroll * r.Unroll}
}

func (r *runner) config(v *version) machine.Config {
	cfg := machine.Config{Grain: machine.Accesses, Library: true, Repeats: true, Stacks: true, Unroll: r.Unroll, Constants: r.constants}
	if r.effort >= bounded {
		cfg.Typical, cfg.Steady, cfg.Spawns, cfg.Decides = 1, true, true, r.decider(v)
	}
	return cfg
}

// decider lets a run go only one way on an unknown value, except in the affected functions,
// in those that they call, and on the way to them. Both versions get the same answers.
func (r *runner) decider(v *version) func(*model.Instr) bool {
	near := map[string]bool{}
	for side, v := range r.versions {
		for _, f := range r.entries() {
			for _, g := range v.affectedIn(f[side]) {
				callees := v.calleesOf(g)
				if r.effort < least {
					callees = v.reach(g).funcs
				}
				near[v.name(g)] = true
				for _, h := range callees {
					near[v.name(h)] = true
				}
			}
		}
	}
	decides := map[*model.Block]bool{}
	return func(in *model.Instr) bool {
		if in.Op == model.OpBinary && in.Args[0].Type.Kind == model.Signature {
			return false // the first way is that an optional callback is there
		}
		if _, known := decides[in.Block]; !known {
			decides[in.Block] = near[v.name(in.Func())] || v.precedesChange(in.Block)
		}
		return decides[in.Block]
	}
}

// timerOwners keeps the timers on which an affected function waits, and those of the
// goroutines that lead to one that no method calls.
func (r *runner) timerOwners(v *version) func(entry, f *model.Func) bool {
	hasOwnChange := func(v *version, entry *model.Func) bool {
		return slices.ContainsFunc(v.affectedIn(entry), func(f *model.Func) bool {
			return r.library == nil || !slices.ContainsFunc(r.methods, func(m twins) bool { return v.reach(m[v.side]).has[f] })
		})
	}
	known := map[[2]*model.Func]bool{}
	return func(entry, f *model.Func) bool {
		key := [2]*model.Func{entry, f}
		if _, ok := known[key]; !ok {
			known[key] = !isCode(entry) || v.inEither(f, (*version).isAffected) || v.inEither(entry, hasOwnChange)
		}
		return known[key]
	}
}

// reportBounds states the bounds that the runs may have come up against.
func (r *runner) reportBounds() {
	assume := func(holds bool, format string, args ...any) {
		if holds {
			r.assume(format, args...)
		}
	}
	assume(len(r.constants) > 0, "%d rounds stand for the long counted loops", r.Unroll)
	assume(r.effort >= bounded, "in a large package, only the variables that the changed code and its callees touch are compared")
	assume(r.effort >= bounded, "in a large package, there are two processors, and the clock stands still during the calls")
	for _, graphs := range r.graphs {
		for _, g := range graphs {
			assume(g.doubt != nil, "code that is not known returns, and leaves the compared data alone")
			assume(g.doubt != nil && r.effort >= bounded,
				"in a large package, unknown counts are 1, callbacks are set, and a test of an unknown value away from the change goes one way")
			assume(g.looped && r.effort < least, "%d rounds stand for each loop that has no count", g.rounds)
			assume(g.timed, "in a large package, one timer fires in a run, once")
			assume(g.crowded && r.effort < least, "in a large package, %d goroutines stand for all that one statement starts", g.goroutines)
			assume(r.effort == least,
				"in the largest programs, the unrolling is %d, one goroutine stands for all that a statement starts, "+
					"and only the timers of changed code fire", g.unroll)
		}
	}
}
