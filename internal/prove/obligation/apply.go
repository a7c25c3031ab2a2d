package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// An application is a call or go statement that is checked against the callee's
// contract and summaries, and not its body.
type application struct {
	*run
	call
	callee    root
	contract  contract
	summaries []*summary
	spawned   bool
	unseen    bool // code of which there is no summary may run
	cyclic    bool // the callee may come back to the root
	when      string
}

// seesThrough reports whether a function with a contract is entered all the same. A
// contract that moves no obligation leaves those to be inferred.
func (x *run) seesThrough(s *state, fn *model.Func, c call) bool {
	return x.contractOf(fn).isOpen(fn) && !x.isRecursive(s, fn, c)
}

func (x *run) checkAndEnter(s *state, fn *model.Func, c call) []*state {
	a := &application{run: x, call: c, callee: root{fn: fn}, contract: x.contractOf(fn), when: "at this call of " + fn.Short}
	return each(a.exhaleRequires(s), func(s *state) []*state {
		x.checkWaitLevels(s)
		s.moved = nil
		return x.enter(s, fn.Body(), c)
	})
}

func (x *run) apply(s *state, callee root, c call, spawned bool) []*state {
	if callee == x.root && x.guessing != notGuessing {
		if x.recursed++; x.guessing == baseCases {
			return nil
		}
		return []*state{s}
	}
	a := &application{run: x, call: c, callee: callee, contract: x.contractOf(callee.fn), spawned: spawned, when: "at this call of " + callee.fn.Short}
	if spawned {
		a.when = "where this go statement starts " + callee.fn.Short
	}
	a.summaries, a.unseen = x.summariesOf(callee)
	for _, sum := range a.summaries {
		a.cyclic = a.cyclic || sum.root == x.root || sum.uses[x.root]
		a.unseen = a.unseen || sum.broken != nil
		x.rely(sum)
	}
	switch d := a.contract.trusted; {
	case d != nil:
		x.assumes(fmt.Sprintf("%s is trusted: %s", callee.fn, d.Reason))
	case callee.fn.Is(model.Abstract):
		x.assumes(fmt.Sprintf("implementations of %s in other packages are checked there, never block for ever and keep the declared orders", callee.fn))
	}
	if code, ok := c.fn.(closure); ok {
		x.escape(s, tuple(code.free))
	}
	var panics []*state
	if !spawned && s.guarded() {
		if a.contract.moves() || a.contract.trusted == nil && callee.fn.Has(model.Locks|model.Signals) {
			x.block(s, x.faultAt(s, "%s may recover from a panic in %s, whose contract does not say what is owed then", x.who(s), callee.fn))
		}
		panics = x.mayPanic(s)
	}
	return append(panics, each(a.exhaleRequires(s), a.finish)...)
}

func (a *application) exchange(d *unit.Directive, results []value) *exchange {
	e := &exchange{run: a.run, d: d, when: a.when}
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
		a.summaries[0].inferred.exhale(a.exchange(nil, nil), s, a.callee.fn, a.args)
	}
	return states
}

func (a *application) mentions(s *state, results []value) (all []mention) {
	for _, d := range slices.Concat(a.contract.requires, a.contract.ensures) {
		all = append(all, a.exchange(d, results).mentions(s, d.Expr)...)
	}
	if a.callee.kind == recursive {
		all = append(all, a.summaries[0].inferred.mentions(a.run, s, a.args)...)
	}
	return all
}

// finish runs the callee for a state that has given up the precondition.
func (a *application) finish(s *state) []*state {
	given, fn := s.moved, a.callee.fn
	if !a.spawned {
		a.checkWaitLevels(s)
	}
	s.moved = nil
	mentions := a.mentions(s, nil)
	a.lend(s, a.args, mentions, func(l *loc, _ string) {
		if a.unseen && l.typ.Kind.IsSync() && !slices.ContainsFunc(mentions, func(m mention) bool { return m.loc == l }) {
			a.escape(s, ref{l})
		}
	})
	if a.cyclic {
		a.checkMeasures(s, given)
	}

	var result value = tuple{}
	if in := a.in; in.Op == model.OpCall && in.Dst != nil && !a.indirect {
		result = a.unknown(in.Dst.Type, source{name: in.Dst.Name, site: s.siteOf(in)})
	}
	results := []value{result}
	if parts, ok := result.(tuple); ok && (len(parts) == 0 || a.in.Dst.Type.Kind == model.Tuple) {
		results = parts
	}
	var owed []node
	if !a.spawned {
		owed = a.owed(s)
		a.forget(s)
		a.disturbMaps(s)
	}
	promised := slices.ContainsFunc(given, func(t transfer) bool { return t.role == returns })
	for _, sum := range a.summaries {
		a.instantiate(s, sum, results, owed, promised)
	}
	if !promised && !a.returnsUnseen() {
		a.delay(s, a.faultAt(s, "%s calls %s, which does not promise to terminate", a.who(s), fn), owed)
	}
	a.tally(slices.DeleteFunc(a.mentions(s, results), func(m mention) bool { return m.loc.born < a.birthOf(result) }))

	next := []*state{s}
	if a.spawned {
		a.checkNoEnsures(a.clone(s))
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

// birthOf returns when the objects in a new value began, or now if it has none.
func (x *run) birthOf(v value) int {
	born := x.clock + 1
	if l := eachPart(v, func(part value) { born = min(born, x.birthOf(part)) }); l != nil {
		born = min(born, l.born)
	}
	return born
}

// returnsUnseen reports whether the code that no summary covers is taken to return.
func (a *application) returnsUnseen() bool {
	switch fn := a.callee.fn; {
	case !a.unseen:
		return true
	case a.contract.trusted != nil:
		return !fn.Has(model.NoReturn) && !a.contract.uses(spec.Terminates)
	default:
		return fn.Is(model.Abstract) && a.isSealed(fn)
	}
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
		e.parts(a.clone(s), d.Expr, func(s *state, part *spec.Expr) {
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
		a.escape(s, ref{a.resolve(s, path, a.args, results)})
	}
	if a.quiet > 0 {
		return
	}
	nodes := func(lv level) []node {
		switch lv.Scope {
		case self:
			return a.claimants(s)
		case shared:
			return []node{a.at(lv)}
		case onPath:
			if l := a.resolve(s, lv.Name, a.args, results); l != nil {
				return []node{{l, lv.Role}}
			}
		}
		return nil
	}
	entry := model.Step{Pos: s.pos, Text: fmt.Sprintf("%s calls %s", a.who(s), a.callee.fn)}
	if a.spawned {
		entry.Text = fmt.Sprintf("%s starts %s", a.who(s), a.callee.fn)
	}
	for _, e := range sum.Edges {
		for _, to := range nodes(e.To) {
			for _, from := range nodes(e.From) {
				a.link(from, to, slices.Concat([]model.Step{entry}, e.Steps)...)
				if e.From.Scope == onPath || e.To.Scope == onPath {
					a.checkOrder(s, from, to)
				}
			}
			for _, k := range owed {
				for _, from := range a.stakes(k, s.entry(k)) {
					if e.From.Scope == residue {
						a.link(from, to, slices.Concat([]model.Step{{Pos: s.pos, Text: entry.Text + k.whileOwed()}}, e.Steps)...)
						a.checkOrder(s, from, to)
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
				if k.role != returns {
					g.Message += ", and " + entry.Text
				}
				a.delay(s, &g, []node{k})
			}
		case !slices.Contains(sum.Promised, lf.On):
			a.fail(&f, nodes(lf.On)...)
		}
	}
	for _, lv := range sum.Adds {
		a.adds = append(a.adds, nodes(lv)...)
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
		if t.role != returns && !t.isLevel && !a.follows(s, smt.Le(t.n, zero)) {
			held = append(held, t.levels()...)
		}
		if t.role.onChannel() && !t.isLevel && !a.follows(s, smt.Ge(t.n, zero)) {
			awaited = append(awaited, t.levels()...)
		}
	}
	for _, t := range gained {
		if t.role <= reads && !slices.Contains(held, t.levels()[0]) {
			awaited = append(awaited, t.levels()...)
		}
		if t.role.onChannel() && !a.follows(s, smt.Le(t.n, zero)) && !slices.Contains(held, t.node) {
			awaitedLater = append(awaitedLater, t.levels()...)
		}
		if t.role.onChannel() && !a.follows(s, smt.Ge(t.n, zero)) && !slices.Contains(awaited, t.node) {
			held = append(held, t.levels()...)
		}
	}
	for i, to := range slices.Concat(awaited, awaitedLater) {
		step := model.Step{Pos: s.pos, Text: fmt.Sprintf("the contract of %s lets it wait for %s", a.callee.fn, to)}
		for _, from := range a.claimants(s) {
			a.link(from, to, step)
		}
		for _, k := range owed {
			for _, from := range a.stakes(k, s.entry(k)) {
				if i < len(awaited) {
					a.link(from, to, model.Step{Pos: s.pos, Text: step.Text + k.whileOwed()})
				}
			}
		}
		for _, from := range held {
			if from.loc != to.loc || from.role == ends && to.role == drains {
				a.link(from, to, model.Step{Pos: s.pos, Text: step.Text + from.whileOwed()})
			}
		}
	}
}

// checkLoose checks a function that has been handed to code which will not check its calls.
func (x *run) checkLoose(s *state, fn *model.Func) {
	if fn.Is(model.Synthetic) && !x.isModular(fn) {
		return // a wrapper becomes a root of its own
	}
	k := x.contractOf(fn)
	for _, d := range slices.Concat(k.requires, k.ensures) {
		if d.Word == spec.Requires && d.Expr.Op != spec.Terminates || d.Expr.Sort == spec.Resource && d.Word == spec.Ensures {
			x.fail(x.faultAt(s, "%s is used as a value here, so its calls cannot be checked", fn), x.promise(d))
		}
	}
}
