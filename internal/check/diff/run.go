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

// prepare makes the machines, and initialises the package in each.
func (r *runner) prepare() {
	r.constructed = map[origin]*start{}
	var outside map[string]bool
	if r.effort >= bounded {
		outside = r.outside(r.program)
	}
	for side, v := range r.versions {
		r.machines[side] = machine.New(v.Program, r.config(v))
		lasts := func(loc *machine.Location) bool { return r.lasts(v, loc) }
		r.observers[side] = newObserver(newNamer(v, lasts, outside), r.bounds(v))
		r.allow(Side(side), 10*probeSteps)
		r.initial[side] = r.machines[side].NewState()
		if !r.initial[side].Init() {
			r.initial[side] = r.machines[side].NewState() // in which package variables are unknown
		}
		r.settle(Side(side))
	}
}

func (r *runner) explore() {
	r.prepare()
	if r.effort >= bounded {
		r.runPlainest(r.scenarios())
		return
	}
	for _, sc := range r.scenarios() {
		r.run(sc)
	}
	r.runBusy()
	r.runUnknowns()
}

// leastScenarios is how many scenarios every program is run on.
const leastScenarios = 2

// runPlainest runs the first scenarios, and more as long as these have been cheap. One
// that is begun must be finished.
func (r *runner) runPlainest(list []scenario) {
	slices.SortStableFunc(list, func(s, t scenario) int { return s.oddness - t.oddness })
	before, fair := r.budget, r.allowance.steps/max(r.allowance.programs, 1)
	for i, sc := range list {
		cheap := r.share(scenarioShare)
		if r.missesChange(r.calls) {
			cheap *= 3
		}
		if i >= leastScenarios && before-r.budget > min(cheap, fair/4) {
			r.assume("a large program starts from fewer states and arguments")
			return
		}
		r.run(sc)
	}
}

// runUnknowns tries unknown values where samples do not get to what changed.
func (r *runner) runUnknowns() {
	if !r.missesChange(r.calls) {
		return
	}
	open := r.origins()[0]
	open.samples = [2]int{unknowns, unknowns}
	r.run(open)
	open.constructor, open.made = (twins{}), unknowns
	if r.library != nil && r.types[New] != nil && r.missesChange(r.calls) {
		r.run(open)
	}
}

// busyCalls is how often a method is called to make an object busy.
const busyCalls = 3

// runBusy tries objects with work in hand where idle ones do not get to what changed.
func (r *runner) runBusy() {
	if !r.needsBusy() {
		return
	}
	for _, sc := range slices.Backward(r.origins()) {
		for _, f := range r.preparers() {
			if r.versions[New].reach(f[New]).traits&model.Signals == 0 || !r.needsBusy() {
				continue
			}
			sc.prefix, sc.samples, sc.busy = slices.Repeat([]twins{f}, busyCalls), [2]int{1, busyCalls + 1}, true
			if _, ok := r.probe(sc); ok {
				r.run(sc)
			}
		}
	}
}

func (r *runner) needsBusy() bool {
	spawns := func(f twins) bool { return f[New] != nil && r.versions[New].reach(f[New]).traits&model.Spawns != 0 }
	return len(r.calls) == 2 && slices.ContainsFunc(slices.Concat(r.constructors, r.methods), spawns) &&
		(r.missesFunction() || r.missesChange(r.entries()))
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
		r.settle(side)
		if graphs[side] == nil || graphs[side].isSpent() && !r.last {
			r.budget = points(r.budget, !r.machines[side].Spent())
			return
		}
	}
	r.graphs = append(r.graphs, graphs)
	if graphs[Old].isSpent() || graphs[New].isSpent() {
		r.budget = 0
	}
}

// missesFunction reports whether no run has entered some changed function that the program may reach.
func (r *runner) missesFunction() bool {
	v, ran := r.versions[New], map[*model.Func]bool{}
	for in := range r.observers[New].ran {
		ran[in.Func()] = true
	}
	return slices.ContainsFunc(r.entries(), func(f twins) bool {
		return f[New] != nil && slices.ContainsFunc(v.unrun(v.reach(f[New]).funcs), func(g *model.Func) bool { return !ran[g] })
	})
}

// missesChange reports whether, in both versions, the calls may reach a changed function
// with a step that is worth reaching, and that no run has got to.
func (r *runner) missesChange(calls []twins) bool {
	missed := func(o *observer) bool {
		// A small package can afford to bring the change before each partner, and not just before one.
		hasRun := func(in *model.Instr) bool { return o.ran[in] || r.effort >= bounded && o.executed[in] }
		misses := func(f *model.Func) bool { return o.summary(f).changed && missesStep(f, hasRun) }
		return slices.ContainsFunc(calls, func(f twins) bool {
			return f[o.side] != nil && slices.ContainsFunc(o.reach(f[o.side]).funcs, misses)
		})
	}
	return missed(r.observers[Old]) && missed(r.observers[New])
}

func missesStep(f *model.Func, hasRun func(*model.Instr) bool) bool {
	for in := range f.Body().Instrs() {
		if !hasRun(in) && isWorthReaching(in) {
			return true
		}
	}
	return false
}

// isWorthReaching reports whether in is a shared write, a lock, a go statement, or a call of
// a function of the package that synchronises.
func isWorthReaching(in *model.Instr) bool {
	switch prim := in.Prim(); {
	case prim == model.Delete, prim == model.Append:
		return false
	case prim == model.Lock, prim == model.RLock, in.Op == model.OpGo:
		return true
	case in.Op == model.OpCall && isCode(in.Callee) && in.Callee.Is(model.Local):
		return in.Callee.Has(model.Synchronises)
	}
	_, writes := memoryUse(in)
	return writes && !isPrivate(in.Args[0])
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
	unroll := r.observers[New].unroll
	r.result.LeastUnroll = min(cmp.Or(r.result.LeastUnroll, unroll), unroll)
	r.result.MostUnroll = max(r.result.MostUnroll, unroll)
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
		only := f.minus(families[side.other()])
		if len(only) > 0 && r.observers[side.other()].isHeldBack(r.observers[side]) {
			r.gap(r.name(), "its versions differ, but only one of them comes up against the bounds")
			continue
		}
		// The extra scenarios of a program may find its sets again.
		isListed := func(s Set) bool { return slices.ContainsFunc(*sets, s.isLike) }
		*sets = append(*sets, slices.DeleteFunc(r.describe(side, only, list), isListed)...)
	}
	r.allowance.steps -= r.Steps - work/workPerStep
	r.reportUnmatched(m)
}

// reportUnmatched lists the accesses that the other version is known to lack.
func (r *runner) reportUnmatched(m *matching) {
	for _, side := range sides {
		if !r.isFinished() || r.observers[side.other()].isHeldBack(r.observers[side]) {
			continue
		}
		for _, a := range m.unmatched(side) {
			u := Unmatched{side, r.path(), a.describe()}
			// One statement is listed once, whichever goroutines run it and whichever elements it touches.
			u.Actor, u.Variable = "", strings.TrimSuffix(u.Variable, a.cell.index)
			if !slices.Contains(r.result.Unmatched, u) {
				r.result.Unmatched = append(r.result.Unmatched, u)
			}
		}
	}
}

func (r *runner) isFinished() bool { return r.budget > 0 && r.cut() == nil }

// cut says why runs are missing from some graph, or is nil.
func (r *runner) cut() (why *machine.Note) {
	for _, graphs := range r.graphs {
		why = cmp.Or(why, graphs[Old].cut, graphs[New].cut)
	}
	return why
}

// reportLimits says what the graphs leave out.
func (r *runner) reportLimits() {
	r.reportBounds()
	if r.budget <= 0 {
		r.gap(r.name(), spent.Text)
	} else if why := r.cut(); why != nil {
		r.gap(r.name(), describeNote(why))
	}
}
