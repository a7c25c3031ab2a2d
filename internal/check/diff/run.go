package diff

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A runner explores the scenarios of one program in both versions.
type runner struct {
	*comparison
	*program
	allowance *allowance
	budget    int // steps that are left

	machines    [2]*machine.Machine
	marks       [2]int // the steps that each had used when it was last allowed more
	initial     [2]*machine.State
	constructed map[origin]*start
	observers   [2]*observer
	graphs      [][2]*graph
	constants   map[int64]int64
	effort      effort
	last        bool // no other effort follows, so even a part of the runs is of use
}

// An effort is one way to explore a program. Each is tried if the one before was too much.
type effort int

const (
	exact     effort = iota
	shortened        // long counted loops are cut to the unrolling
	bounded          // so are other loops, timers and goroutines, and what is unknown is typical
	least            // each statement starts one goroutine, and only changed code has timers
)

// exactTries is how many programs, each as large as it may be, use up the steps for exact exploration.
const exactTries = 5

// compare adds the differences in one program to the result, and reports whether it
// explored all of it. A program that is not needed is left out unless it is small.
func (c *comparison) compare(p *program, a *allowance, needed bool) (complete bool) {
	if c.large = c.large || a.exact <= 0; c.large && !needed {
		c.assume("of the calls that do the same to the data that the changed code touches, one stands for all")
		return false
	}
	budget := min(a.next(), c.Steps)
	if budget <= 0 {
		c.gap("other programs", "the budget for all programs ran out")
		return false
	}
	for _, f := range p.calls {
		for _, g := range c.versions[New].reach(f[New]).funcs {
			c.reached[g] = true
		}
	}
	gaps, until := len(c.result.Gaps), a.steps-budget
	c.guard(c.path(), p.name(), func() {
		r := c.tryWhole(p, a, until)
		if r == nil && !needed {
			c.compare(p, a, false)
			return
		} else if r == nil {
			r = c.tryBounded(p, a, until)
		}
		r.report()
		complete = len(c.result.Gaps) == gaps
		if complete && r.effort < bounded && len(p.calls) == 1 && len(p.calls[0][New].Body().Params) == 0 {
			r.settleReach()
		}
		if complete && r.effort >= bounded {
			r.tryUnknowns(until)
		}
	})
	return complete
}

// tryWhole explores p as it is written, or else with shorter loops. It returns nil if the package
// is too large for that, which a budget that runs out sooner does not show.
func (c *comparison) tryWhole(p *program, a *allowance, until int) *runner {
	limit := max(c.Total, DefaultTotal) / exactShare / exactTries
	for effort := exact; effort < bounded && !c.large; effort++ {
		before, last := a.steps, a.steps-until < limit
		r := c.newRunner(p, a, effort, min(limit, a.steps-until))
		if effort == shortened && len(r.constants) == 0 {
			break
		}
		r.last = last
		r.explore()
		if a.exact -= before - a.steps; last || r.budget > 0 && r.cut() == nil {
			return r
		}
	}
	c.large = true
	return nil
}

// boundedShare is the part of the budget that a program may take before it gets the least bounds.
const boundedShare = 12

// tryBounded explores p within bounds, and within the least if a program of the package has needed them.
func (c *comparison) tryBounded(p *program, a *allowance, until int) *runner {
	if !c.huge {
		r := c.newRunner(p, a, bounded, min(max(c.Total, DefaultTotal)/boundedShare, (a.steps-until)/2))
		if r.explore(); r.budget > 0 {
			return r
		}
		c.huge = true
	}
	r := c.newRunner(p, a, least, a.steps-until)
	r.last = true
	r.explore()
	return r
}

func (c *comparison) newRunner(p *program, a *allowance, e effort, budget int) *runner {
	r := &runner{comparison: c, program: p, allowance: a, budget: budget, effort: e, constants: map[int64]int64{}}
	for side, v := range c.versions {
		for _, f := range p.entries() {
			if e > exact && f[side] != nil {
				v.shorten(v.reach(f[side]), int64(c.Unroll), r.constants)
			}
		}
	}
	return r
}

// settleReach notes that what a driver with no inputs has not run, it cannot run.
func (r *runner) settleReach() {
	for side, v := range r.versions {
		for _, f := range v.reach(r.calls[0][side]).funcs {
			v.dead[f] = !f.Is(model.Exported) || f.Parent != nil
		}
	}
}

// decider lets a run go only one way on an unknown value, except in the affected functions,
// in those that they call, and on the way to them.
func (r *runner) decider(v *version) func(*model.Instr) bool {
	under := map[string]bool{}
	for side, v := range r.versions {
		for _, f := range r.entries() {
			for g := range v.underChange(f[side]) {
				under[v.name(g)] = true
			}
		}
	}
	decides := map[*model.Block]bool{}
	return func(in *model.Instr) bool {
		if in.Op == model.OpBinary && in.Args[0].Type.Kind == model.Signature {
			return false // a callback is there
		}
		if _, known := decides[in.Block]; !known {
			decides[in.Block] = under[v.name(in.Func())] || v.precedesChange(in.Block)
		}
		return decides[in.Block]
	}
}

func (r *runner) config(v *version) machine.Config {
	cfg := machine.Config{Grain: machine.Accesses, Library: true, Repeats: true, Stacks: true, Unroll: r.Unroll, Constants: r.constants}
	if r.effort >= bounded {
		cfg.Typical, cfg.Steady, cfg.Decides = 1, true, r.decider(v)
	}
	return cfg
}

func (r *runner) bounds() bounds {
	switch r.effort {
	case least:
		return bounds{unroll: r.Unroll, rounds: r.Unroll, ticks: 1, goroutines: 1, ownTicks: true}
	case bounded:
		return bounds{unroll: r.Unroll, rounds: r.Unroll, ticks: 1, goroutines: max(r.Unroll, r.Rank)}
	}
	return bounds{unroll: r.Unroll, rounds: 4 * r.Unroll}
}

func (r *runner) allow(side Side, steps int) {
	r.marks[side] = r.machines[side].Used()
	r.machines[side].Allow(steps)
}

// settle charges the steps taken since allow.
func (r *runner) settle(side Side) {
	used := r.machines[side].Used() - r.marks[side]
	r.budget -= used
	r.allowance.steps -= used
}

func (r *runner) prepare() {
	r.constructed = map[origin]*start{}
	var outside map[string]bool
	if r.effort >= bounded {
		outside = r.outside(r.program)
	}
	for side, v := range r.versions {
		r.machines[side] = machine.New(v.Program, r.config(v))
		lasts := func(loc *machine.Location) bool { return r.lasts(v, loc) }
		r.observers[side] = newObserver(namer{v, lasts, map[leafKey][]leaf{}, map[leafKey]variable{}, outside}, r.bounds())
		r.allow(Side(side), 10*probeSteps)
		if r.initial[side] = r.machines[side].NewState(); !r.initial[side].Init() {
			r.initial[side] = r.machines[side].NewState() // in which package variables are unknown
		}
		r.settle(Side(side))
	}
}

func (r *runner) explore() {
	r.prepare()
	list := r.scenarios()
	if r.effort < bounded {
		for _, sc := range list {
			r.run(sc)
		}
		r.runUnknowns()
		return
	}
	slices.SortStableFunc(list, func(s, t scenario) int { return s.oddness - t.oddness })
	before := r.budget
	for i, sc := range list {
		limit := max(r.Total, DefaultTotal) / scenarioShare
		if r.missesChange() {
			limit *= 3
		}
		if i >= leastScenarios && before-r.budget > limit {
			r.assume("a large program starts from fewer objects and arguments")
			break
		}
		r.run(sc)
	}
}

// A bounded program is run on its first few scenarios, and on more while these have taken
// less than one share of the budget.
const leastScenarios, scenarioShare = 2, 200

// runUnknowns tries unknown values where samples do not get to what changed.
func (r *runner) runUnknowns() {
	if !r.missesChange() {
		return
	}
	open := r.origins()[0]
	open.samples = [2]int{unknowns, unknowns}
	r.run(open)
	if open.constructor, open.made = (twins{}), unknowns; r.library != nil && r.types[New] != nil && r.missesChange() {
		r.run(open)
	}
}

// unknownSteps is the most that tryUnknowns spends on a program.
const unknownSteps = 200_000

// tryUnknowns is runUnknowns for a bounded program, which is complete without it. If it
// is too much, whatever changed function it would have run remains a gap.
func (r *runner) tryUnknowns(until int) {
	if r.calls[0] != r.calls[len(r.calls)-1] || !r.missesChange() {
		return
	}
	open := r.newRunner(r.program, r.allowance, r.effort, min(unknownSteps, r.allowance.steps-until))
	open.prepare()
	if open.runUnknowns(); open.budget > 0 && len(open.graphs) > 0 && open.cut() == nil {
		open.report()
	}
}

// lasts reports whether an object is made by a constructor, an initialiser or the driver.
func (r *runner) lasts(v *version, loc *machine.Location) bool {
	if strings.Contains(loc.Creator, ".") || loc.Ordinal > maxFresh {
		return false
	}
	return len(r.calls) == 1 || !slices.ContainsFunc(r.methods, func(f twins) bool { return v.reach(f[v.side]).has[loc.Site.Func()] })
}

func (r *runner) run(sc scenario) {
	if r.budget <= 0 {
		return
	}
	var graphs [2]*graph
	for _, side := range sides {
		r.allow(side, r.budget/(2-int(side)))
		if st := r.start(side, sc); st != nil {
			graphs[side] = r.observers[side].explore(r.ctx, st)
		}
		if r.settle(side); graphs[side] == nil || graphs[side].isSpent() && !r.last {
			r.budget = points(r.budget, !r.machines[side].Spent())
			return
		}
	}
	if r.graphs = append(r.graphs, graphs); graphs[Old].isSpent() || graphs[New].isSpent() {
		r.budget = 0
	}
}

// missesChange reports whether a function that changed has a shared access or a lock
// that no run has got to, in both versions.
func (r *runner) missesChange() bool {
	missed := func(o *observer) bool {
		v := o.version
		for _, call := range r.calls {
			for _, f := range v.reach(call[v.side]).funcs {
				if v.namesake(f) != nil && !v.isEdited(f) {
					continue
				}
				for in := range f.Body().Instrs() {
					if _, writes := memoryUse(in); (writes && !isPrivate(in.Args[0]) && in.Prim() != model.Delete && in.Prim() != model.Append || in.Prim() == model.Lock || in.Prim() == model.RLock || in.Op == model.OpGo) && !v.executed[in] && !o.ran[in] {
						return true
					}
				}
			}
		}
		return false
	}
	return missed(r.observers[Old]) && missed(r.observers[New])
}

// workPerStep relates the budget for combining sets to that for exploring.
const workPerStep = 25

// report compares the graphs.
func (r *runner) report() {
	if len(r.graphs) == 0 {
		reason := "it cannot be set up"
		if r.budget <= 0 {
			reason = spent.Text
		}
		r.gap(r.name(), reason)
		return
	}
	if !slices.Contains(r.result.Programs, r.name()) {
		r.result.Programs = append(r.result.Programs, r.name())
	}
	for _, o := range r.observers {
		for in := range o.ran {
			o.entered[in.Func()], o.executed[in] = true, true
		}
	}
	r.reportLimits()
	m := match(r.observers)
	labels, count := m.labels()
	work := workPerStep * r.Steps
	build := func(side Side, keep func(graphs [2]*graph) bool) (*family, []labelled) {
		f := &family{rank: r.Rank, width: words(count), after: map[sequence]bitset{}, work: &work}
		var list []labelled
		for _, graphs := range r.graphs {
			if keep(graphs) {
				list = append(list, labelled{graphs[side], labels[side]})
				f.add(list[len(list)-1])
			}
		}
		return f, list
	}
	var families [2]*family
	var lists [2][]labelled
	for _, side := range sides {
		families[side], lists[side] = build(side, func([2]*graph) bool { return true })
	}
	for side, sets := range [2]*[]Set{&r.result.Removed, &r.result.Added} {
		side := Side(side)
		f, list := families[side], lists[side]
		// That the other version lacks a set is known only where it was explored to the end.
		sure := func(graphs [2]*graph) bool { return graphs[side.other()].cut == nil }
		if slices.ContainsFunc(r.graphs, func(graphs [2]*graph) bool { return !sure(graphs) }) {
			f, list = build(side, sure)
		}
		if work < 0 {
			r.gap(r.name(), fmt.Sprintf("it has too many sets of %d dependencies", r.Rank))
			break
		}
		*sets = append(*sets, r.describe(side, f.minus(families[side.other()]), list)...)
	}
	for _, side := range sides {
		for _, a := range m.unmatched(side) {
			u := Unmatched{side, r.path(), a.describe()}
			if u.Actor = ""; r.budget > 0 && r.cut() == nil && !slices.Contains(r.result.Unmatched, u) {
				r.result.Unmatched = append(r.result.Unmatched, u)
			}
		}
	}
}

// cut says why runs are missing from some graph, or is nil.
func (r *runner) cut() (why *machine.Note) {
	for _, graphs := range r.graphs {
		why = cmp.Or(why, graphs[Old].cut, graphs[New].cut)
	}
	return why
}

// reportLimits says what the graphs leave out.
func (r *runner) reportLimits() {
	if len(r.constants) > 0 {
		r.assume("%d rounds stand for the long counted loops", r.Unroll)
	}
	if r.effort >= bounded {
		r.assume("there are two processors, and the clock stands still during the calls")
	}
	for _, graphs := range r.graphs {
		for _, g := range graphs {
			if g.looped {
				r.assume("%d rounds stand for each loop that has no count", g.rounds)
			}
			if g.timed {
				r.assume("one timer fires in a run, once")
			}
			if g.crowded {
				r.assume("%d goroutines stand for all that one statement starts", g.goroutines)
			}
			if g.doubt != nil {
				r.assume("code that is not known returns, and leaves the compared data alone")
			}
			if g.doubt != nil && r.effort >= bounded {
				r.assume("unknown lengths and counts are 1, and away from the change a test of an unknown value goes one way")
			}
		}
	}
	if r.budget <= 0 {
		r.gap(r.name(), spent.Text)
	} else if why := r.cut(); why != nil {
		r.gap(r.name(), describeNote(why))
	}
}
