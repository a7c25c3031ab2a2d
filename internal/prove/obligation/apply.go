package obligation

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// An applier checks calls against contracts and summaries.
type applier struct {
	journal    *journal
	logic      *logic
	memory     *memory
	values     *evaluator
	containers *containers
	paths      *paths
	panics     *panics
	levels     *levels
	ledger     *ledger
	waits      *waits
	protocols  *protocols
	lender     *lender
	assertions *assertions
	recursion  *recursion
	goal       *goal
	written    *directives
	prover     *prover
}

// An application is a call or go statement that is checked against the callee's
// contract and summaries, and not its body.
type application struct {
	*applier
	call
	callee    root
	contract  contract
	summaries []*summary
	spawned   bool
	unseen    bool // code of which there is no summary may run
	cyclic    bool // the callee may come back to the root
	when      string
}

func (ap *applier) apply(s *state, callee root, c call, spawned bool) []*state {
	if callee == ap.goal.root && ap.goal.guessing != notGuessing {
		if ap.goal.recursed++; ap.goal.guessing == baseCases {
			return nil
		}
		return []*state{s}
	}
	a := &application{applier: ap, call: c, callee: callee, contract: ap.written.contractOf(callee.fn), spawned: spawned}
	a.when = "at this call of " + callee.fn.Short
	if spawned {
		a.when = "where this go statement starts " + callee.fn.Short
	}
	a.summaries, a.unseen = ap.summariesOf(callee)
	for _, sum := range a.summaries {
		a.cyclic = a.cyclic || sum.root == ap.goal.root || sum.uses[ap.goal.root]
		a.unseen = a.unseen || sum.broken != nil
		ap.rely(sum)
	}
	switch d := a.contract.trusted; {
	case d != nil:
		ap.journal.assumes(fmt.Sprintf("%s is trusted: %s", callee.fn, d.Reason))
	case callee.fn.Is(model.Abstract):
		ap.journal.assumes(fmt.Sprintf("implementations of %s in other packages are checked there, never block for ever and keep the declared orders", callee.fn))
	}
	if a.contract.trusted == nil {
		for _, d := range slices.Concat(a.contract.requires, a.contract.ensures) {
			ap.journal.assumes(d.Premise())
		}
	}
	if code, ok := c.fn.(closure); ok {
		ap.memory.escape(s, tuple(code.free))
	}
	if spawned {
		return each(a.exhaleRequires(s), a.finish)
	}
	next := a.aborts(s)
	for _, s := range each(a.exhaleRequires(s), a.finish) {
		next = append(append(next, ap.panics.mayRecover(s, c)...), s)
	}
	return next
}

// aborts returns the states in which the callee panics or ends the goroutine, where a
// deferred call makes that matter. The summary answers for what is owed at a Goexit.
func (a *application) aborts(s *state) []*state {
	var traits model.Traits
	for _, sum := range a.summaries {
		traits |= sum.Aborts
	}
	a.goal.aborts |= traits
	if a.unseen && s.guarded() {
		traits |= model.Panics
	}
	if !s.guarded() && (traits == 0 || !s.defersWork()) {
		return nil
	}
	if fn := a.callee.fn; a.contract.moves() || a.contract.trusted == nil && fn.Has(model.Locks|model.Signals) {
		how := "runs deferred calls after"
		if s.guarded() {
			how = "may recover from"
		}
		a.waits.block(s, s.fault("%s %s a panic in %s, whose contract does not say what is owed then", s.who(), how, fn).
			advise("recover inside that function, or leave out its contract so that it is entered"))
	}
	// The callee may have written to all that it can reach.
	t := a.paths.clone(s)
	a.lender.lend(t, a.args, a.mentions(t, nil), nil)
	a.memory.forget(t)
	return a.panics.mayAbort(t, traits)
}

func (a *application) exchange(d *unit.Directive, results []value) *exchange {
	e := &exchange{assertions: a.assertions, d: d, when: a.when}
	if d != nil {
		e.scope = scope{names: bind(d, a.args), results: results}
	}
	return e
}

func (a *application) exhaleRequires(s *state) []*state {
	states := []*state{s}
	for _, d := range a.contract.requires {
		states = each(states, func(s *state) []*state { return a.exchange(d, nil).exhale(s, d.Expr) })
	}
	if a.callee.kind == recursive {
		a.recursion.exhaleGuessed(a.summaries[0].inferred, a.exchange(nil, nil), s, a.callee.fn, a.args)
	}
	return states
}

func (a *application) mentions(s *state, results []value) (all []mention) {
	for _, d := range slices.Concat(a.contract.requires, a.contract.ensures) {
		all = append(all, a.exchange(d, results).mentions(s, d.Expr)...)
	}
	if a.callee.kind == recursive {
		all = append(all, a.recursion.guessedMentions(a.summaries[0].inferred, s, a.args)...)
	}
	return all
}

// finish runs the callee for a state that has given up the precondition.
func (a *application) finish(s *state) []*state {
	given, fn := s.moved, a.callee.fn
	if !a.spawned {
		a.waits.checkWaitLevels(s)
	}
	s.moved = nil
	mentions := a.mentions(s, nil)
	a.lender.lend(s, a.args, mentions, func(l *loc, _ string) {
		if a.unseen && l.typ.Kind.IsSync() && !slices.ContainsFunc(mentions, func(m mention) bool { return m.loc == l }) {
			a.memory.escape(s, ref{l})
		}
	})
	if a.cyclic {
		a.checkMeasures(s, given)
	}

	var result value = tuple{}
	if in := a.in; in.Op == model.OpCall && in.Dst != nil && !a.indirect {
		result = a.memory.unknown(in.Dst.Type, source{name: in.Dst.Name, site: s.siteOf(in)})
	}
	if a.cyclic {
		a.logic.noteNested(result)
	}
	results := []value{result}
	if parts, ok := result.(tuple); ok && (len(parts) == 0 || a.in.Dst.Type.Kind == model.Tuple) {
		results = parts
	}
	var owed []node
	if !a.spawned {
		owed = a.ledger.owed(s)
		if !a.callee.fn.Is(model.Local) || a.unseen {
			a.containers.handOutMaps(a.args)
		}
		if a.letsOthersIn(given) {
			a.memory.yield(s)
			a.containers.yieldMaps(s)
		}
		a.forgetWrites(s)
	}
	promised := slices.ContainsFunc(given, func(t transfer) bool { return t.role == returns })
	for _, sum := range a.summaries {
		a.instantiate(s, sum, results, owed, promised)
	}
	if !promised && !a.returnsUnseen() {
		a.waits.delay(s, s.fault("%s calls %s, which does not promise to terminate", s.who(), fn).
			advise("add //verify:requires terminates() to it, or call it while nothing is owed"), owed)
	}
	a.protocols.tally(slices.DeleteFunc(a.mentions(s, results), func(m mention) bool { return m.loc.born < a.values.birthOf(result) }))

	next := []*state{s}
	if a.spawned {
		a.checkNoEnsures(a.paths.clone(s))
	} else {
		for _, d := range a.contract.ensures {
			next = each(next, func(s *state) []*state { return a.exchange(d, results).inhale(s, d.Expr) })
		}
	}
	for _, s := range next {
		if a.unseen {
			a.assumeWorst(s, given, s.moved, owed)
		}
		a.restoreAges(s, given)
		s.moved, s.result = nil, nil
		if len(results) > 0 {
			s.result = result
		}
	}
	if fn.Has(model.NoReturn) && !a.spawned {
		return nil
	}
	return next
}

// letsOthersIn reports whether the callee may be another package's code, calls that or signals
// to it, or releases a lock that theirs can take.
func (a *application) letsOthersIn(given []transfer) bool {
	if slices.ContainsFunc(a.summaries, func(sum *summary) bool { return sum.Yields }) {
		return true
	}
	if a.callee.fn.Is(model.Abstract) {
		return !a.isSealed()
	}
	isLock := func(t transfer) bool { return t.role <= reads && !t.isLevel }
	return a.callee.fn.Is(model.Exported) && slices.ContainsFunc(given, isLock)
}

// returnsUnseen reports whether the code that no summary covers is taken to return.
func (a *application) returnsUnseen() bool {
	switch fn := a.callee.fn; {
	case !a.unseen:
		return true
	case a.contract.trusted != nil:
		return !fn.Has(model.NoReturn) && !a.contract.uses(spec.Terminates)
	default:
		return fn.Is(model.Abstract) && a.isSealed()
	}
}

// isSealed reports whether only this package can supply the interface method that is called.
func (a *application) isSealed() bool {
	_, complete := a.prover.classes.targets(a.call)
	return a.callee.fn.Is(model.Local) && (complete || !a.callee.fn.Is(model.Exported))
}

// restoreAges keeps an obligation that goes to the callee and comes back from looking
// fresh, unless the callee discharges it on the way.
func (a *application) restoreAges(s *state, given []transfer) {
	for _, back := range s.moved {
		i := slices.IndexFunc(given, func(t transfer) bool { return t.node == back.node && !t.isLevel })
		if i >= 0 && !back.role.onChannel() {
			s.update(back.node, func(e *entry) { e.by = given[i].held.by })
		}
		if i < 0 || !a.unseen && !slices.ContainsFunc(a.summaries, func(sum *summary) bool { return slices.Contains(sum.Stale, back.clause.Text) }) {
			continue
		}
		s.update(back.node, func(e *entry) { e.emptied, e.origin = given[i].held.emptied, given[i].held.origin })
	}
}

// checkNoEnsures checks that a new goroutine ends with no obligation, which nobody would take over.
func (a *application) checkNoEnsures(s *state) {
	for _, d := range a.contract.ensures {
		e := a.exchange(d, nil)
		e.parts(a.paths.clone(s), d.Expr, func(s *state, part *spec.Expr) {
			if part.Sort == spec.Resource && part.Op != spec.WaitLevel {
				t := e.resource(s, part)
				e.demand(s, smt.Le(t.n, zero), "%s is started with go, so nothing takes over its %s", a.callee.fn, part.Text)
			}
		})
	}
}

// instantiate adds to the run what a summary says of the callee's waits.
func (a *application) instantiate(s *state, sum *summary, results []value, owed []node, promised bool) {
	for _, path := range sum.Escapes {
		a.memory.escape(s, ref{a.lender.resolve(s, path, a.args, results)})
	}
	if a.journal.quiet > 0 {
		return
	}
	for _, paths := range sum.Apart {
		a.waits.keepApart(s, a.lender.resolve(s, paths[0], a.args, results), a.lender.resolve(s, paths[1], a.args, results))
	}
	nodes := func(lv level) []node {
		switch lv.Scope {
		case self:
			return a.levels.claimants(s)
		case shared:
			return []node{a.levels.at(lv)}
		case onPath:
			if l := a.lender.resolve(s, lv.Name, a.args, results); l != nil {
				return []node{{l, lv.Role}}
			}
		}
		return nil
	}
	entry := model.Step{Pos: s.pos, Text: fmt.Sprintf("%s calls %s", s.who(), a.callee.fn)}
	if a.spawned {
		entry.Text = fmt.Sprintf("%s starts %s", s.who(), a.callee.fn)
	}
	for _, e := range sum.Edges {
		for _, to := range nodes(e.To) {
			for _, from := range nodes(e.From) {
				a.journal.link(from, to, slices.Concat([]model.Step{entry}, e.Steps)...)
				if e.From.Scope == onPath || e.To.Scope == onPath {
					a.waits.checkOrder(s, from, to)
				}
			}
			for _, k := range owed {
				for _, from := range a.levels.stakes(k, s.entry(k)) {
					if e.From.Scope == residue {
						a.journal.link(from, to, slices.Concat([]model.Step{{Pos: s.pos, Text: entry.Text + k.whileOwed()}}, e.Steps)...)
						a.waits.checkOrder(s, from, to)
					}
				}
			}
		}
	}
	for _, lf := range sum.Faults {
		f := *lf.Fault
		f.Steps = slices.Concat([]model.Step{entry}, f.Steps)
		switch {
		case lf.On.Scope == residue && !promised:
			for _, k := range owed {
				g := f
				if k.role != returns && !strings.Contains(g.Message, entry.Text) {
					g.Message += ", and " + entry.Text
				}
				a.waits.delay(s, &g, []node{k})
			}
		case !slices.Contains(sum.Promised, lf.On):
			a.journal.fail(&f, nodes(lf.On)...)
		}
	}
	for _, lv := range sum.Adds {
		a.journal.adds = append(a.journal.adds, nodes(lv)...)
	}
}

// assumeWorst adds the waits of code that is known by its contract alone: it may use
// any of its credits while it holds any of its obligations.
func (a *application) assumeWorst(s *state, given, gained []transfer, owed []node) {
	// The callee holds what it is handed and what backs the credit that it returns. It
	// waits on what it has credit for and on the locks that it returns with. Goroutines
	// that it leaves behind may also wait for the obligations that it returns.
	var held, awaited, awaitedLater []node
	for _, t := range given {
		if t.role != returns && !t.isLevel && !a.logic.follows(s, smt.Le(t.n, zero)) {
			held = append(held, t.levels()...)
		}
		if t.role.onChannel() && !t.isLevel && !a.logic.follows(s, smt.Ge(t.n, zero)) {
			awaited = append(awaited, t.levels()...)
		}
	}
	for _, t := range gained {
		if t.role <= reads && !slices.Contains(held, t.levels()[0]) {
			awaited = append(awaited, t.levels()...)
		}
		if t.role.onChannel() && !a.logic.follows(s, smt.Le(t.n, zero)) && !slices.Contains(held, t.node) {
			awaitedLater = append(awaitedLater, t.levels()...)
		}
		if t.role.onChannel() && !a.logic.follows(s, smt.Ge(t.n, zero)) && !slices.Contains(awaited, t.node) {
			held = append(held, t.levels()...)
		}
	}
	for i, to := range slices.Concat(awaited, awaitedLater) {
		step := model.Step{Pos: s.pos, Text: fmt.Sprintf("the contract of %s lets it wait for %s", a.callee.fn, to)}
		for _, from := range a.levels.claimants(s) {
			a.journal.link(from, to, step)
		}
		for _, k := range owed {
			for _, from := range a.levels.stakes(k, s.entry(k)) {
				if i < len(awaited) {
					a.journal.link(from, to, model.Step{Pos: s.pos, Text: step.Text + k.whileOwed()})
				}
			}
		}
		for _, from := range held {
			if from.loc != to.loc || from.role == ends && to.role == drains {
				a.journal.link(from, to, model.Step{Pos: s.pos, Text: step.Text + from.whileOwed()})
			}
		}
	}
}

// summariesOf returns the summaries of the code that a call of r may run, and whether
// it may run other code too.
func (ap *applier) summariesOf(r root) (sums []*summary, unseen bool) {
	switch fn := r.fn; {
	case ap.written.contractOf(fn).trusted != nil:
		return nil, true
	case fn.Is(model.Abstract):
		for _, m := range ap.prover.implementations(fn) {
			if ap.written.contractOf(m).trusted == nil && m.Body() != nil {
				sums = append(sums, ap.prover.summaryOf(root{fn: m, kind: contracted, via: fn}))
			}
		}
		if sum := ap.prover.imported[fn.Name]; sum != nil {
			sums = append(sums, sum)
		}
		return sums, true
	case ap.prover.imported[fn.Name] != nil && r.kind == contracted:
		return []*summary{ap.prover.imported[fn.Name]}, false
	case fn.Body() == nil:
		return []*summary{ap.prover.brokenSummary(r, &Fault{Pos: fn.Pos, Message: "the code of " + fn.Short + " is not known"})}, true
	}
	return []*summary{ap.prover.summaryOf(r)}, false
}

// rely records that the proof rests on sum.
func (ap *applier) rely(sum *summary) {
	ap.goal.uses[sum.root] = true
	maps.Copy(ap.goal.uses, sum.uses)
	for _, text := range sum.Assumptions {
		ap.journal.assumes(text)
	}
}
