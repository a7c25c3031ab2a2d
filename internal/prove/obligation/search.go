package obligation

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A root is a function that is checked on its own.
type root struct {
	fn   *model.Func
	kind rootKind
	via  *model.Func // the interface method whose contract it is to meet, if not its own

	under   *pledge         // for which it is supplied, and whose level it holds
	clients *unit.Directive // the claim on the type whose clients use what it makes
	ofZero  bool            // the clients start from the zero value, and fn is just one of its methods
}

type rootKind uint8

const (
	opening    rootKind = iota // code that the proof does not see may call it, with anything
	contracted                 // its contract is written
	recursive                  // its contract is guessed
	plain                      // it only computes
)

// declarer returns the function on which the root's contract is written.
func (r root) declarer() *model.Func {
	if r.via != nil {
		return r.via
	}
	return r.fn
}

// A goal is the root under proof, and what the runs of its search share.
type goal struct {
	root  root
	sites *site
	uses  map[root]bool // the summaries that the proof rests on

	aborts  model.Traits // how some run ends without returning
	yields  bool         // some run lets other packages in; see memory.yield
	deletes bool         // some run deletes from a map
	areas   bool         // some run makes a channel whose capacity is a product of variables

	// The rest is about the run in progress.
	params    []value
	begun     int // when those had been made
	inferred  inferredContract
	guessing  guessing
	recursed  int      // counts the root's calls of itself while its contract is guessed
	unrenewed []string // the clauses of ensures whose obligation may be the one that was handed in
}

// A search looks for choices under which one root is proved.
type search struct {
	*prover
	goal
	steps     int
	solverErr error
}

// An attempt is the outcome of one plan.
type attempt struct {
	plan    plan
	summary *summary
	cost    int // the weights of the claims that fail
	faults  int
	retry   []choice // the choices that bear on a failure
}

const (
	maxAttempts = 40
	maxRestarts = 24
)

// prove returns the best summary that the search finds for r. Every attempt is a
// sound proof of what its summary says, so the order of attempts is only a heuristic.
func (p *prover) prove(r root) *summary {
	s := &search{prover: p, goal: goal{root: r, sites: new(site), uses: map[root]bool{}}}
	first := s.try(plan{})
	best, tried := first, []plan{first.plan}
	for work := []*attempt{first}; len(work) > 0 && best.cost > 0; {
		slices.SortStableFunc(work, func(a, b *attempt) int { return (a.cost-b.cost)<<16 + a.faults - b.faults })
		next, ok := work[0].variant(tried)
		if !ok {
			work = work[1:]
			continue
		}
		if len(tried) == maxAttempts || s.steps > p.cfg.Steps {
			break
		}
		a := s.try(next)
		if tried, work = append(tried, next), append(work, a); a.cost < best.cost {
			best = a
		}
	}
	sum := best.summary
	sum.root, sum.uses = r, s.uses
	if s.solverErr != nil {
		for _, lf := range sum.Faults {
			lf.Fault.solverErr = s.solverErr
		}
	}
	return sum
}

// variant returns a plan that differs from a's in one choice and has not been tried.
func (a *attempt) variant(tried []plan) (plan, bool) {
	for option := 1; slices.ContainsFunc(a.retry, func(c choice) bool { return option < c.options }); option++ {
		for _, c := range a.retry {
			if _, set := a.plan[c.site]; set || option >= c.options {
				continue
			}
			next := maps.Clone(a.plan)
			if next[c.site] = option; !slices.ContainsFunc(tried, func(p plan) bool { return maps.Equal(p, next) }) {
				return next, true
			}
		}
	}
	return nil, false
}

// weights say how much a failure at a level counts against an attempt.
var weights = map[levelScope]int{promise: 16, self: 8, shared: 4, onPath: 2, residue: 1}

func (s *search) try(p plan) *attempt {
	for restarts := 0; ; restarts++ {
		x := s.newRun(p)
		g, broken := x.complete()
		s.steps, s.solverErr = x.budget.used(), cmp.Or(s.solverErr, x.logic.solverErr)
		if x.chooser.stale && restarts < maxRestarts && s.steps <= s.cfg.Steps {
			continue
		}
		if x.chooser.stale && broken == nil {
			broken = s.brokenSummary(s.root, s.restartedTooOften(restarts))
		}
		if broken != nil {
			a := &attempt{plan: p, summary: broken, cost: 1 << 10}
			if !broken.broken.final {
				a.retry = x.chooser.choices
			}
			return a
		}
		a := &attempt{plan: p, summary: x.summariser.summarise(g), faults: len(g.ages)}
		a.summary.Assumptions = x.journal.assumptions
		failing := map[levelScope]bool{}
		for _, lv := range g.levels {
			f := g.trouble(lv, everywhere)
			if f == nil || weights[lv.Scope] == 0 {
				continue
			}
			if !failing[lv.Scope] {
				failing[lv.Scope], a.cost = true, a.cost+weights[lv.Scope]
			}
			if f.final {
				continue
			}
			a.retry = union(a.retry, slices.DeleteFunc(slices.Clone(x.chooser.choices), func(c choice) bool {
				return c.about != nil && !slices.ContainsFunc(c.about, func(at *site) bool { return slices.Contains(f.about, at) })
			}), func(c, d choice) bool { return c.site == d.site })
		}
		return a
	}
}

// restartedTooOften is the fault of a proof that was still learning which variables are shared when it had to stop.
func (s *search) restartedTooOften(restarts int) *Fault {
	const format = "the proof of %s started over %d times, each time for another variable or channel that goroutines share, and then ran out of budget"
	return &Fault{Pos: s.root.fn.Pos, Message: fmt.Sprintf(format, s.root.fn, restarts), Advice: adviceToSplit}
}
