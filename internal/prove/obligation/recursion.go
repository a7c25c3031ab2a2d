package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// An inferredContract is the precondition that is guessed for a recursive function
// without a written one. Like a written one it is checked, in the body and at calls.
type inferredContract struct {
	moves   []move
	measure int  // which of the candidates
	guarded bool // the measure must not be negative
}

// A move is an obligation or credit on the object under a path.
type move struct {
	path string
	role role
	n    smt.Term // a constant
}

// guessing says how a run treats the root's calls of itself while it guesses its contract.
type guessing uint8

const (
	notGuessing guessing = iota
	baseCases            // such a path is not followed
	allCases             // such a call does nothing
)

// maxMeasureParams bounds the parameters that are tried in the measure of a recursion.
const maxMeasureParams = 4

// A recursion applies the contract and the measure that are guessed for a recursive function.
type recursion struct {
	chooser    *chooser
	logic      *logic
	protocols  *protocols
	lender     *lender
	assertions *assertions
	links      *links
	goal       *goal

	layout  value     // of the links, when the root was called
	descent direction // that all its calls of itself have kept to
}

// measureCandidates returns the terms that may fall in a recursion of fn: its integer
// parameters and lengths, and the differences between them. Before those comes a zero for
// each parameter that is a node; see guessedMeasure.
func (rc *recursion) measureCandidates(fn *model.Func, args []value) []smt.Term {
	if fn.Body() == nil {
		return nil
	}
	return append(slices.Repeat([]smt.Term{zero}, len(nodeParams(fn))), rc.numberCandidates(fn, args)...)
}

// nodeParams returns the parameters of fn that point to linked nodes, or to links.
func nodeParams(fn *model.Func) []*model.Value {
	return slices.DeleteFunc(slices.Clone(fn.Body().Params), func(p *model.Value) bool {
		return !isNodePointer(p.Type) && !isNodePointer(p.Type.Deref())
	})
}

func (rc *recursion) numberCandidates(fn *model.Func, args []value) (terms []smt.Term) {
	for i, p := range fn.Body().Params {
		if k := p.Type.Kind; (k == model.Int || k == model.Slice || k == model.String) && len(terms) < maxMeasureParams && i < len(args) {
			n, ok := numberOf(args[i])
			if !ok {
				n = rc.logic.number(nil)
			}
			terms = append(terms, n)
		}
	}
	singles := len(terms)
	for i, a := range terms[:singles] {
		for _, b := range terms[:i] {
			terms = append(terms, smt.Sub(a, b), smt.Sub(b, a))
		}
	}
	for _, a := range terms[:singles] {
		terms = append(terms, smt.Sub(smt.Int(1<<32), a)) // it counts up to a constant
	}
	return terms
}

// guessedMeasure returns the measure under trial for the root, applied to args. That of a
// node is zero if it lies beyond the root's own, and else one.
func (rc *recursion) guessedMeasure(s *state, args []value, spawned bool) (smt.Term, bool) {
	fn := rc.goal.root.fn
	candidates := rc.measureCandidates(fn, args)
	if len(candidates) == 0 {
		return zero, false
	}
	i := rc.goal.inferred.measure
	if rc.goal.root.kind != recursive {
		i = rc.chooser.choose(rc.goal.sites.part("measure"), len(candidates))
	}
	nodes := nodeParams(fn)
	if i >= len(nodes) {
		return candidates[i], true
	}
	slot, start := nodes[i].Slot, rc.layout
	if slot >= len(args) {
		return zero, false
	}
	if spawned || len(s.thread.below) > 0 {
		start = nil // the caller goes on, and may add nodes
	}
	hops, dir := rc.links.wayBetween(s, rc.goal.params[slot], args[slot])
	dir &= rc.descent & rc.links.finite(s, start)
	if hops == 0 || dir == nowhere {
		return one, true
	}
	rc.descent = dir
	return zero, true
}

// begin notes the links as they are when the root is called, if it may descend along them.
func (rc *recursion) begin(s *state) {
	if len(nodeParams(rc.goal.root.fn)) > 0 {
		rc.layout = rc.links.snapshot(s)
	}
}

func (rc *recursion) guessedMentions(k inferredContract, s *state, args []value) (all []mention) {
	for _, m := range k.moves {
		if l := rc.lender.resolve(s, m.path, args, nil); l != nil {
			all = append(all, mention{loc: l, text: m.path, counted: m.role.hasCredit()})
		}
	}
	return all
}

func (rc *recursion) guessedTransfers(k inferredContract, s *state, args []value) (all []transfer) {
	for _, m := range k.moves {
		t := transfer{node: node{rc.lender.resolve(s, m.path, args, nil), m.role}, n: m.n}
		if t.loc != nil && m.role.onChannel() {
			rc.protocols.channelAt(t.loc)
		}
		all = append(all, t)
	}
	return all
}

const inferredText = "its inferred precondition"

func (rc *recursion) exhaleGuessed(k inferredContract, e *exchange, s *state, fn *model.Func, args []value) {
	if k.guarded {
		m := rc.measureCandidates(fn, args)[k.measure]
		e.demand(s, smt.Ge(m, zero), "the measure of the recursion may be negative %s", e.when)
	}
	for _, t := range rc.guessedTransfers(k, s, args) {
		if t.loc != nil && t.role.onChannel() {
			rc.protocols.noteClause(t.loc, t.role)
		}
		e.give(s, t, inferredText)
	}
}

func (rc *recursion) inhaleGuessed(k inferredContract, s *state) {
	if k.guarded {
		s.assume(smt.Ge(rc.measureCandidates(rc.goal.root.fn, rc.goal.params)[k.measure], zero))
	}
	rc.protocols.tally(rc.guessedMentions(k, s, rc.goal.params))
	for _, t := range rc.guessedTransfers(k, s, rc.goal.params) {
		(&exchange{assertions: rc.assertions}).gain(s, t, inferredText)
	}
}

// checkMeasures checks a call or go statement that may lead back to the root. What
// it carries on undischarged, and what the caller owes meanwhile, needs a falling measure.
func (a *application) checkMeasures(s *state, given []transfer) {
	if a.journal.quiet > 0 {
		return
	}
	// A measure that is left out is guessed, which works within one function only.
	goal := func(old, new smt.Term) smt.Term {
		for _, m := range []struct {
			term *smt.Term
			args []value
		}{{&old, a.goal.params}, {&new, a.args}} {
			if !m.term.IsZero() {
				continue
			}
			guess, ok := a.recursion.guessedMeasure(s, m.args, a.spawned)
			if !ok || a.callee != a.goal.root {
				return smt.False
			}
			*m.term = guess
		}
		return falls(old, new)
	}
	fault := func(when, goal smt.Term) *Fault {
		if a.logic.holds(s, smt.Implies(when, goal)) {
			return nil
		}
		verb := "calls"
		if a.spawned || len(s.thread.below) > 0 && len(s.frames) == 0 {
			verb = "starts"
		}
		f := s.fault("%s %s %s with no falling measure, and so may do so for ever", s.who(), verb, a.callee.fn)
		f.advise("say what falls in each call, as the m in //verify:requires terminates(m), or pass a depth that counts down")
		if body := a.callee.fn.Body(); body != nil && len(nodeParams(a.callee.fn)) > 0 {
			return a.prover.classes.explainWalk(f, body.Blocks)
		}
		return f.unless(a.logic, s, smt.Implies(when, goal))
	}

	ending, promised := transfer{}, false
	for _, t := range given {
		if t.role == returns {
			ending, promised = t, true
		}
		old, handed := s.measures[t.node]
		if t.role == returns || t.isLevel || a.logic.follows(s, smt.Le(t.n, zero)) {
			continue
		}
		levels := slices.DeleteFunc(a.levels.stakes(t.node, t.held), func(lv node) bool { return t.role != dones && t.held.isFresh(lv, 0) })
		if !handed && t.loc.owner != nil && t.clause != nil && !t.measure.IsZero() && t.measure.Op() != smt.OpConst && a.callee == a.goal.root {
			// The obligation is a new one, but the measure was written for this recursion.
			old, levels = a.ownMeasure(s, t), t.levels()
		} else if !handed && (t.role != dones || t.loc.owner != nil) || len(levels) == 0 {
			continue
		}
		if f := fault(smt.Gt(t.n, zero), goal(old, t.measure)); f != nil {
			a.journal.fail(f.owing(t.node, t.held.origin), levels...)
		}
	}
	if a.spawned {
		return
	}

	old, bound := s.measures[a.levels.ending]
	if promised && !bound {
		return // a root that has promised nothing is not what the callee's promise rests on
	}
	decreases := goal(old, ending.measure)
	if bound && !promised {
		decreases = smt.False
	}
	for _, k := range a.ledger.owed(s) {
		if f := fault(smt.Gt(s.entry(k).n, zero), decreases); f != nil {
			a.waits.delay(s, f, []node{k})
		}
	}
	for _, k := range a.journal.adds {
		if f := fault(smt.True, decreases); f != nil && k.loc.owner == nil {
			a.journal.fail(f.owing(k, s.pos), k)
		}
	}
}

// ownMeasure returns the measure of the clause behind t, for the root's own arguments.
func (a *application) ownMeasure(s *state, t transfer) smt.Term {
	e := &exchange{assertions: a.assertions, scope: scope{names: bind(t.by, a.goal.params)}}
	return e.count(s, t.clause.Args[len(t.clause.Args)-1])
}
