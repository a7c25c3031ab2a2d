package obligation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A root is a function that is checked on its own.
type root struct {
	fn   *model.Func
	kind rootKind
	via  *model.Func // the interface method whose contract it is to meet, if not its own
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

// A search looks for choices under which one root is proved.
type search struct {
	*prover
	root  root
	sites *site
	plan  plan
	steps int

	uses        map[root]bool
	assumptions []string
	solverErr   error
	deletes     bool // some run deletes from a map
}

// A plan gives the options to take. Any choice that it leaves out takes option 0.
type plan map[*site]int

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
	maxRestarts = 16
)

// prove returns the best summary that the search finds for r. Every attempt is a
// sound proof of what its summary says, so the order of attempts is only a heuristic.
func (p *prover) prove(r root) *summary {
	s := &search{prover: p, root: r, sites: new(site), uses: map[root]bool{}}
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
	s.plan = p
	for restarts := 0; ; restarts++ {
		s.assumptions = nil
		x := s.newRun()
		g, broken := x.complete()
		s.steps += x.arith.Work
		if x.stale && restarts < maxRestarts && s.steps <= s.cfg.Steps {
			continue
		}
		if x.stale && broken == nil {
			broken = s.brokenSummary(s.root, &Fault{Pos: s.root.fn.Pos, Message: "the proof of " + s.root.fn.Short + " does not settle"})
		}
		if broken != nil {
			a := &attempt{plan: p, summary: broken, cost: 1 << 10}
			if !broken.broken.final {
				a.retry = x.choices
			}
			return a
		}
		a := &attempt{plan: p, summary: x.summarise(g), faults: len(g.ages)}
		a.summary.Assumptions = s.assumptions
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
			a.retry = union(a.retry, slices.DeleteFunc(slices.Clone(x.choices), func(c choice) bool {
				return c.about != nil && !slices.ContainsFunc(c.about, func(at *site) bool { return slices.Contains(f.about, at) })
			}), func(c, d choice) bool { return c.site == d.site })
		}
		return a
	}
}

func (s *search) newRun() *run {
	x := &run{
		search:    s,
		clock:     1,
		vars:      map[smt.Term]variable{},
		globals:   map[string]*loc{},
		pseudo:    map[level]*loc{},
		aliases:   map[[2]*loc]smt.Term{},
		iterators: map[*loc]*loc{},
	}
	x.self, x.residue = x.at(level{Scope: self, Role: whole}), x.at(level{Scope: residue, Role: returns})
	x.ending = node{x.newLoc(opaqueType, source{}), returns}
	return x
}

// complete runs the root. If the run gives up or panics, it returns a broken summary.
func (x *run) complete() (g *graph, broken *summary) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case surrender:
			broken = x.brokenSummary(x.root, cause.fault)
			broken.overspent = cause.budget
		default:
			if x.cfg.Strict {
				panic(cause)
			}
			broken = x.brokenSummary(x.root, &Fault{Pos: x.root.fn.Pos, Message: fmt.Sprintf("concvet failed on %s: %v", x.root.fn, cause)})
			broken.panicked = true
		}
	}()
	s := &state{mem: map[*loc]value{}, made: map[*loc]bool{}, ledger: map[node]entry{}, thread: &thread{id: x.tick(), site: x.sites.part("root")}, pos: x.root.fn.Pos}
	for i, p := range x.root.fn.Body().Params {
		o := source{name: p.Name, site: x.sites.part(i)}
		if x.root.kind != opening {
			o.path = fmt.Sprint(i)
		}
		x.params = append(x.params, x.unknown(p.Type, o))
	}
	for _, s := range x.begin(s) {
		for _, end := range x.enterRoot(s) {
			x.end(end)
		}
	}
	return x.graph(), nil
}

func (x *run) enterRoot(s *state) []*state {
	return x.enter(s, x.root.fn.Body(), call{fn: closure{fn: x.root.fn}, args: x.params})
}

// own returns the exchange for a clause of the root's contract.
func (x *run) own(d *unit.Directive, results []value) *exchange {
	when := "when " + x.root.fn.Short + " returns"
	return &exchange{run: x, d: d, when: when, ending: x.ending, scope: scope{names: bind(d, x.params), results: results}}
}

// begin inhales the root's precondition.
func (x *run) begin(s *state) []*state {
	if x.root.kind == opening {
		return []*state{s}
	}
	if x.root.kind == recursive {
		x.inferred = x.guessContract(s)
		x.summaries[x.root].inferred = x.inferred
		x.discardUsers(x.root)
		x.inferred.inhale(x, s)
	}
	k := x.contractOf(x.root.declarer())
	for _, d := range slices.Concat(k.requires, k.ensures) {
		x.promise(d) // so that its verdict lists what this run assumes
		mentions := x.own(d, nil).mentions(s, d.Expr)
		x.tally(mentions)
		for _, m := range mentions {
			if m.loc.path == "" && m.loc.level == nil && m.loc.class == "" && m.loc.typ.Kind == model.Chan {
				x.fail(x.faultAt(s, "%s may be assigned during the call, so a contract cannot be about it", m.loc), x.promise(d))
			}
		}
	}
	states := []*state{s}
	for _, d := range k.requires {
		states = each(states, func(s *state) []*state { return x.own(d, nil).inhale(s, d.Expr) })
	}
	for _, s := range states {
		s.measures = map[node]smt.Term{}
		for _, t := range s.moved {
			if !x.follows(s, smt.Le(t.n, zero)) {
				s.measures[t.node] = measureOf(s.moved, t.node)
			}
		}
		s.moved, s.ledger[x.residue] = nil, entry{n: one}
	}
	return states
}

// end exhales the root's postcondition, and checks that nothing else is owed.
func (x *run) end(s *state) {
	s.pos = s.left
	fn := x.root.fn
	switch {
	case s.flow == panicking:
		return
	case s.flow == exiting:
		x.delay(s, x.faultAt(s, "%s may end its goroutine", fn), slices.DeleteFunc(x.owed(s), func(k node) bool { return k.role != returns }))
		x.checkLeaks(s, s.keys(), fn.Short+" ends its goroutine")
		return
	case x.root.kind == opening:
		x.checkLeaks(s, s.keys(), fn.Short+" returns")
		x.escape(s, s.result)
		return
	}
	results := []value{s.result}
	if len(fn.Body().Results) != 1 {
		results = s.result.(tuple)
	}
	ensures := x.contractOf(x.root.declarer()).ensures
	x.handBack(s, results, ensures)
	states := []*state{s}
	for _, d := range ensures {
		states = each(states, func(s *state) []*state { return x.own(d, results).exhale(s, d.Expr) })
	}
	for _, s := range states {
		x.checkWaitLevels(s)
		for _, t := range s.moved {
			if _, handed := s.measures[t.node]; handed && t.held.emptied == 0 && !t.isLevel {
				x.unrenewed = union(x.unrenewed, []string{t.clause.Text}, equal)
			}
		}
		x.checkLeaks(s, s.keys(), fn.Short+" returns")
	}
}

// handBack gives the objects in the results their paths.
func (x *run) handBack(s *state, results []value, ensures []*unit.Directive) {
	var mentions []mention
	for _, d := range ensures {
		mentions = append(mentions, x.own(d, results).mentions(s, d.Expr)...)
	}
	x.lend(s, results, mentions, func(l *loc, path string) {
		if l.path == "" && l.level == nil && (l.typ.Kind == model.Chan || l.typ.Kind.IsSync()) {
			l.path = "r" + path
		}
		if l.path == "r"+path || l.path == "" && l.level == nil {
			return
		}
		// The caller will know it by two names.
		x.escape(s, ref{l})
		for _, d := range ensures {
			if uses(d.Expr, spec.Result) && l.typ.Kind == model.Chan && slices.ContainsFunc(mentions, func(m mention) bool { return m.loc == l }) {
				x.fail(x.faultAt(s, "%s returns %s, which its caller may already know by another name", x.root.fn, l), x.promise(d))
			}
		}
	})
}
