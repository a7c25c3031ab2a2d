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
	last        bool // it cannot be simplified
}

// exactShare is the part of a program's budget, and maxExact the most steps, that go to
// exploring it just as it is written.
const exactShare, maxExact = 5, 800_000

// compare adds the differences in one program to the result, and reports whether it
// explored all of it.
func (c *comparison) compare(p *program, a *allowance) (complete bool) {
	budget := min(a.next(), c.Steps)
	if len(p.calls) == 1 && c.isLarge(p) { // it will hardly finish with more
		budget = min(budget, c.Steps/shares+1)
	}
	if budget <= 0 {
		c.gap("other programs", "the budget for all programs ran out")
		return false
	}
	for _, f := range p.calls {
		for _, g := range c.versions[New].reach(f[New]).funcs {
			c.reached[g] = true
		}
	}
	gaps := len(c.result.Gaps)
	c.guard(c.path(), p.name(), func() {
		until := a.steps - budget
		r := &runner{comparison: c, program: p, allowance: a, budget: min(budget/exactShare, maxExact)}
		for r.explore(); r.budget <= 0 && !r.last; r.explore() {
			r = r.simplified(a.steps - until)
		}
		r.report()
		complete = len(c.result.Gaps) == gaps
		if complete && len(p.calls) == 1 && len(p.calls[0][New].Body().Params) == 0 {
			r.settleReach()
		}
	})
	return complete
}

// settleReach notes that what a driver with no inputs has not run, it cannot run.
func (r *runner) settleReach() {
	for side, v := range r.versions {
		for _, f := range v.reach(r.calls[0][side]).funcs {
			v.dead[f] = !f.Is(model.Exported) || f.Parent != nil
		}
	}
}

// An effort is one way to explore a program. Each is tried if the one before was too much.
type effort int

const (
	exact     effort = iota
	shortened        // long counted loops are cut to the unrolling
	typical          // unknown values are typical, and far callees are not run
	detached         // the receiver is unknown too, so its own goroutines are not run
)

// simplified returns a runner for the same program that has less to do.
func (r *runner) simplified(budget int) *runner {
	s := &runner{comparison: r.comparison, program: r.program, allowance: r.allowance, budget: budget, effort: r.effort + 1, constants: map[int64]int64{}}
	for side, v := range r.versions {
		for _, f := range r.calls {
			v.shorten(v.reach(f[side]), int64(r.Unroll), s.constants)
		}
	}
	large := r.isLarge(r.program)
	vague := large || r.effort > exact || slices.ContainsFunc(r.graphs, func(g [2]*graph) bool { return g[Old].doubt != nil || g[New].doubt != nil })
	if s.effort == shortened && vague && (large || budget < r.Steps/2) {
		s.effort = typical
	}
	if s.last = !vague || s.effort == detached || s.effort == typical && (r.library == nil || r.types[New] == nil); !s.last {
		s.budget /= 2
	}
	return s
}

// In functions: the size up to which a callee is always run, and that of a large program.
const lightReach, largeReach = 8, 200

func (c *comparison) isLarge(p *program) bool {
	return slices.ContainsFunc(p.calls, func(f twins) bool { return len(c.versions[New].reach(f[New]).funcs) > largeReach })
}

// skipper lets a typical run leave out the large callees that have nothing to do with the change.
func (r *runner) skipper(v *version) func(*model.Func, bool) bool {
	if r.effort < typical {
		return nil
	}
	var changed usage
	for _, f := range r.calls {
		changed.merge(v.reach(f[v.side]).changed)
	}
	skips := map[*model.Func]bool{}
	return func(f *model.Func, data bool) bool {
		if _, known := skips[f]; !known {
			callee := v.reach(f)
			skips[f] = len(callee.funcs) > lightReach && callee.toChange > near && callee.toConflict(changed) > near
		}
		return skips[f] && !data
	}
}

// near is the distance, in calls, within which a callee has to do with the change.
const near = 3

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

func (r *runner) explore() {
	r.constructed = map[origin]*start{}
	for side, v := range r.versions {
		r.machines[side] = machine.New(v.Program, machine.Config{
			Grain: machine.Accesses, Library: true, Repeats: true, Stacks: true,
			Unroll: r.Unroll, Constants: r.constants, Typical: points(1, r.effort >= typical), Skip: r.skipper(v),
		})
		r.observers[side] = newObserver(v, r.Unroll, func(loc *machine.Location) bool { return r.lasts(v, loc) })
		r.allow(Side(side), 10*probeSteps)
		if r.initial[side] = r.machines[side].NewState(); !r.initial[side].Init() {
			r.initial[side] = r.machines[side].NewState() // in which package variables are unknown
		}
		r.settle(Side(side))
	}
	if r.effort == detached {
		r.run(scenario{made: unknowns, samples: [2]int{1, 1}})
		return
	}
	scenarios := r.scenarios()
	for _, sc := range scenarios {
		r.run(sc)
	}
	// Where samples do not get to what changed, unknown values may.
	open := scenario{constructor: scenarios[0].constructor, made: scenarios[0].made, samples: [2]int{unknowns, unknowns}}
	if r.missesChange() {
		r.run(open)
	}
	if open.constructor, open.made = (twins{}), unknowns; r.library != nil && r.types[New] != nil && r.missesChange() {
		r.run(open)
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
		if r.settle(side); graphs[side] == nil {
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
	missed := func(v *version) bool {
		for _, call := range r.calls {
			for _, f := range v.reach(call[v.side]).funcs {
				if v.namesake(f) != nil && !v.isEdited(f) {
					continue
				}
				for in := range f.Body().Instrs() {
					if _, writes := memoryUse(in); (writes && !isPrivate(in.Args[0]) && in.Prim() != model.Delete && in.Prim() != model.Append || in.Prim() == model.Lock || in.Prim() == model.RLock || in.Op == model.OpGo) && !v.executed[in] {
						return true
					}
				}
			}
		}
		return false
	}
	return missed(r.versions[Old]) && missed(r.versions[New])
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
	r.result.Programs = append(r.result.Programs, r.name())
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
			if u.Actor = ""; r.graphs[0][side.other()].cut == nil && !slices.Contains(r.result.Unmatched, u) {
				r.result.Unmatched = append(r.result.Unmatched, u)
			}
		}
	}
}

// reportLimits says what the graphs leave out.
func (r *runner) reportLimits() {
	if len(r.constants) > 0 {
		r.assume("%d rounds stand for the long counted loops", r.Unroll)
	}
	var cut *machine.Note
	for _, graphs := range r.graphs {
		for _, g := range graphs {
			if g.stopped != nil {
				r.assume("%d rounds stand for each loop that has no count", roundsPerUnroll*r.Unroll)
			}
			if g.doubt != nil {
				r.assume("code that is not known returns, and leaves the compared data alone")
			}
			cut = cmp.Or(cut, g.cut)
		}
	}
	switch {
	case r.budget <= 0:
		r.gap(r.name(), spent.Text)
	case cut != nil:
		r.gap(r.name(), describeNote(cut))
	case r.effort == typical:
		r.gap(r.name(), "the budget allowed only its typical runs")
	case r.effort == detached:
		r.gap(r.name(), "the budget allowed only its typical runs, on an unknown object")
	}
}
