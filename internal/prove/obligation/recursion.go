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

// measureCandidates returns the terms that may fall in a recursion of fn: its integer
// parameters and lengths, and the differences between them.
func (x *run) measureCandidates(fn *model.Func, args []value) (terms []smt.Term) {
	if fn.Body() == nil {
		return nil
	}
	for i, p := range fn.Body().Params {
		if k := p.Type.Kind; (k == model.Int || k == model.Slice || k == model.String) && len(terms) < maxMeasureParams && i < len(args) {
			n, ok := numberOf(args[i])
			if !ok {
				n = x.number(nil)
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

// guessedMeasure returns the measure under trial for the root, applied to args.
func (x *run) guessedMeasure(args []value) (smt.Term, bool) {
	candidates := x.measureCandidates(x.root.fn, args)
	if len(candidates) == 0 {
		return zero, false
	}
	if x.root.kind == recursive {
		return candidates[x.inferred.measure], true
	}
	return candidates[x.choose(x.sites.part("measure"), len(candidates))], true
}

// guessContract runs a recursive root without its recursion, to see what it needs.
func (x *run) guessContract(s *state) inferredContract {
	var k inferredContract
	if n := len(x.measureCandidates(x.root.fn, x.params)); n > 0 {
		option := x.choose(x.sites.part("measure"), 2*n)
		k.measure, k.guarded = option/2, option%2 == 1
	}
	if !x.root.fn.Has(model.Locks | model.Signals) {
		return k
	}
	probes := map[guessing]*probe{}
	for _, x.guessing = range []guessing{baseCases, allCases} {
		probes[x.guessing] = x.probe(s, *s.thread, x.enterRoot)
	}
	x.guessing = notGuessing

	base, all := probes[baseCases], probes[allCases]
	for _, key := range all.keys() {
		n := zero
		switch {
		case key.loc.path == "" || key.role > dones:
		case key.role == closes || key.role == drains:
			if base.provides(key) && len(base.ends) > 0 {
				n = one
			} else if all.wants[key] {
				n = smt.Int(-1)
			}
		default:
			n = x.balanceFor(s, key, base)
		}
		if n != zero && n.Op() == smt.OpConst {
			k.moves = append(k.moves, move{key.loc.path, key.role, n})
		}
	}
	for _, l := range x.locs {
		if l.channel != nil && l.owner == nil {
			l.channel.counted = false
		}
	}
	return k
}

func (k inferredContract) mentions(x *run, s *state, args []value) (all []mention) {
	for _, m := range k.moves {
		if l := x.resolve(s, m.path, args, nil); l != nil {
			all = append(all, mention{loc: l, text: m.path, counted: m.role.hasCredit()})
		}
	}
	return all
}

func (k inferredContract) transfers(x *run, s *state, args []value) (all []transfer) {
	for _, m := range k.moves {
		t := transfer{node: node{x.resolve(s, m.path, args, nil), m.role}, n: m.n}
		if t.loc != nil && m.role.onChannel() {
			x.channelAt(t.loc)
		}
		all = append(all, t)
	}
	return all
}

const inferredText = "its inferred precondition"

func (k inferredContract) exhale(e *exchange, s *state, fn *model.Func, args []value) {
	if k.guarded {
		m := e.measureCandidates(fn, args)[k.measure]
		e.demand(s, smt.Ge(m, zero), "the measure of the recursion may be negative %s", e.when)
	}
	for _, t := range k.transfers(e.run, s, args) {
		if t.loc != nil && t.role.onChannel() {
			e.noteClause(t.loc, t.role)
		}
		e.give(s, t, inferredText)
	}
}

func (k inferredContract) inhale(x *run, s *state) {
	if k.guarded {
		s.assume(smt.Ge(x.measureCandidates(x.root.fn, x.params)[k.measure], zero))
	}
	x.tally(k.mentions(x, s, x.params))
	for _, t := range k.transfers(x, s, x.params) {
		(&exchange{run: x}).gain(s, t, inferredText)
	}
}

// checkMeasures checks a call or go statement that may lead back to the root. What
// it carries on undischarged, and what the caller owes meanwhile, needs a falling measure.
func (a *application) checkMeasures(s *state, given []transfer) {
	if a.quiet > 0 {
		return
	}
	// A measure that is left out is guessed, which works within one function only.
	goal := func(old, new smt.Term) smt.Term {
		for _, m := range []struct {
			term *smt.Term
			args []value
		}{{&old, a.params}, {&new, a.args}} {
			if !m.term.IsZero() {
				continue
			}
			guess, ok := a.guessedMeasure(m.args)
			if !ok || a.callee != a.root {
				return smt.False
			}
			*m.term = guess
		}
		return falls(old, new)
	}
	fault := func(when, goal smt.Term) *Fault {
		if a.holds(s, smt.Implies(when, goal)) {
			return nil
		}
		verb := "calls"
		if a.spawned || len(s.thread.below) > 0 && len(s.frames) == 0 {
			verb = "starts"
		}
		return a.faultAt(s, "%s %s %s with no falling measure, and so may do so for ever", a.who(s), verb, a.callee.fn).unless(a.run, s, smt.Implies(when, goal))
	}

	ending, promised := transfer{}, false
	for _, t := range given {
		if t.role == returns {
			ending, promised = t, true
		}
		old, handed := s.measures[t.node]
		if t.role == returns || t.isLevel || a.follows(s, smt.Le(t.n, zero)) {
			continue
		}
		levels := slices.DeleteFunc(a.stakes(t.node, t.held), func(lv node) bool { return t.role != dones && t.held.isFresh(lv, 0) })
		if !handed && t.loc.owner != nil && t.clause != nil && !t.measure.IsZero() && t.measure.Op() != smt.OpConst && a.callee == a.root {
			// The obligation is a new one, but the measure was written for this recursion.
			old, levels = a.ownMeasure(s, t), t.levels()
		} else if !handed && (t.role != dones || t.loc.owner != nil) || len(levels) == 0 {
			continue
		}
		if f := fault(smt.Gt(t.n, zero), goal(old, t.measure)); f != nil {
			a.fail(f.owing(t.node, t.held.origin), levels...)
		}
	}
	if a.spawned {
		return
	}

	old, bound := s.measures[a.ending]
	if promised && !bound {
		return // a root that has promised nothing is not what the callee's promise rests on
	}
	decreases := goal(old, ending.measure)
	if bound && !promised {
		decreases = smt.False
	}
	for _, k := range a.owed(s) {
		if f := fault(smt.Gt(s.entry(k).n, zero), decreases); f != nil {
			a.delay(s, f, []node{k})
		}
	}
	for _, k := range a.adds {
		if f := fault(smt.True, decreases); f != nil && k.loc.owner == nil {
			a.fail(f.owing(k, s.pos), k)
		}
	}
}

// ownMeasure returns the measure of the clause behind t, for the root's own arguments.
func (a *application) ownMeasure(s *state, t transfer) smt.Term {
	e := &exchange{run: a.run, scope: scope{names: bind(t.by, a.params)}}
	return e.number(e.eval(s, t.clause.Args[len(t.clause.Args)-1]))
}
