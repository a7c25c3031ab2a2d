package obligation

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A run is one symbolic execution of a root and of the goroutines that it starts. It
// sets the root's contract up and checks it; the parts that newRun joins do the rest.
type run struct {
	clock       *clock
	budget      *budget
	chooser     *chooser
	journal     *journal
	logic       *logic
	memory      *memory
	paths       *paths
	risers      *risers
	retries     *retries
	levels      *levels
	ledger      *ledger
	waits       *waits
	protocols   *protocols
	lender      *lender
	assertions  *assertions
	unseen      *unseenCode
	goroutines  *goroutines
	recursion   *recursion
	interpreter *interpreter
	summariser  *summariser
	goal        *goal
	written     *directives
	prover      *prover

	clientCredits []*loc // the channels for which the clients of a type give credit
}

// guessContract runs a recursive root without its recursion, to see what it needs.
func (x *run) guessContract(s *state) inferredContract {
	var k inferredContract
	if n := len(x.recursion.measureCandidates(x.goal.root.fn, x.goal.params)); n > 0 {
		option := x.chooser.choose(x.goal.sites.part("measure"), 2*n)
		k.measure, k.guarded = option/2, option%2 == 1
	}
	if !x.goal.root.fn.Has(model.Locks | model.Signals) {
		return k
	}
	probes := map[guessing]*probe{}
	for _, x.goal.guessing = range []guessing{baseCases, allCases} {
		probes[x.goal.guessing] = x.goroutines.probe(s, *s.thread, x.enterRoot)
	}
	x.goal.guessing = notGuessing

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
			n = x.goroutines.balanceFor(s, key, base)
		}
		if n != zero && n.Op() == smt.OpConst {
			k.moves = append(k.moves, move{key.loc.path, key.role, n})
		}
	}
	for _, l := range x.memory.locs {
		if l.channel != nil && l.owner == nil {
			l.channel.counted = false
		}
	}
	return k
}

// complete runs the root. If the run gives up or panics, it returns a broken summary.
func (x *run) complete() (g *graph, broken *summary) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case surrender:
			broken = x.prover.brokenSummary(x.goal.root, cause.fault)
			broken.overspent = cause.budget
		default:
			if x.prover.cfg.Strict {
				panic(cause)
			}
			broken = x.prover.brokenSummary(x.goal.root, &Fault{Pos: x.goal.root.fn.Pos, Message: fmt.Sprintf("concvet failed on %s: %v", x.goal.root.fn, cause)})
			broken.panicked = true
		}
	}()
	first := &thread{id: x.clock.tick(), root: x.goal.root.fn, site: x.goal.sites.part("root")}
	s := &state{mem: map[*loc]value{}, made: map[*loc]bool{x.risers.always: true}, ledger: map[node]entry{}, thread: first, pos: x.goal.root.fn.Pos}
	for i, p := range x.goal.root.fn.Body().Params {
		o := source{name: p.Name, site: x.goal.sites.part(i)}
		if x.goal.root.kind != opening {
			o.path = fmt.Sprint(i)
		}
		x.goal.params = append(x.goal.params, x.memory.unknown(p.Type, o))
		noteSeen(x.goal.params[i], p)
		if x.written.boundsResult(x.goal.root.fn) {
			x.logic.noteAnySize(x.goal.params[i])
		}
	}
	x.goal.begun = x.clock.tick()
	if x.goal.root.clients != nil {
		x.runClients(s)
		x.checkClientCredits()
	} else {
		for _, end := range each(x.begin(s), x.enterRoot) {
			x.end(end)
		}
	}
	x.risers.checkPrivate()
	x.retries.checkPrivate()
	return x.summariser.graph(), nil
}

func (x *run) enterRoot(s *state) []*state {
	return x.interpreter.enter(s, x.goal.root.fn.Body(), call{fn: closure{fn: x.goal.root.fn}, args: x.goal.params})
}

// own returns the exchange for a clause of the root's contract.
func (x *run) own(d *unit.Directive, results []value) *exchange {
	when := "when " + x.goal.root.fn.Short + " returns"
	return &exchange{assertions: x.assertions, d: d, when: when, ending: x.levels.ending, scope: scope{names: bind(d, x.goal.params), results: results}}
}

// begin inhales the root's precondition.
func (x *run) begin(s *state) []*state {
	if pl := x.goal.root.under; pl != nil {
		s.ledger[x.levels.at(pl.level())] = entry{n: one}
		x.journal.link(x.levels.at(pl.started()), x.levels.self, model.Step{Pos: s.pos, Text: x.goal.root.fn.Short + " is " + pl.name})
	}
	if x.goal.root.kind == opening {
		return []*state{s}
	}
	x.recursion.begin(s)
	if x.goal.root.kind == recursive {
		x.goal.inferred = x.guessContract(s)
		x.prover.summaries[x.goal.root].inferred = x.goal.inferred
		x.prover.discardUsers(x.goal.root)
		x.recursion.inhaleGuessed(x.goal.inferred, s)
	}
	k := x.written.contractOf(x.goal.root.declarer())
	for _, d := range slices.Concat(k.requires, k.ensures) {
		x.levels.promise(d) // so that its verdict lists what this run assumes
		mentions := x.own(d, nil).mentions(s, d.Expr)
		x.protocols.tally(mentions)
		for _, m := range mentions {
			if m.loc.path == "" && m.loc.level == nil && m.loc.class == "" && m.loc.typ.Kind == model.Chan {
				x.journal.fail(s.fault("%s may be assigned during the call, so a contract cannot be about it", m.loc), x.levels.promise(d))
			}
		}
	}
	states := []*state{s}
	for _, d := range k.requires {
		states = each(states, func(s *state) []*state { return x.own(d, nil).inhale(s, d.Expr) })
	}
	for _, s := range states {
		x.checkOwnRequires(s)
		s.measures = map[node]smt.Term{}
		for _, t := range s.moved {
			if !x.logic.follows(s, smt.Le(t.n, zero)) {
				s.measures[t.node] = measureOf(s.moved, t.node)
			}
		}
		s.moved, s.ledger[x.levels.residue] = nil, entry{n: one}
	}
	return states
}

// checkOwnRequires checks that the precondition of an interface method gives an
// implementation the conditions of its own.
func (x *run) checkOwnRequires(s *state) {
	root := x.goal.root
	if root.via == nil {
		return
	}
	for _, d := range x.written.contractOf(root.fn).requires {
		e := x.own(d, nil)
		e.parts(x.paths.clone(s), d.Expr, func(s *state, a *spec.Expr) {
			if a.Op == spec.Returns && e.pledges.granted(s, e.eval(s, a.Args[0]), strings.Fields(a.Str)...) == nil {
				e.breach(s, smt.True, "%s may be false in a call of %s", a.Text, root.via)
			}
			if a.Sort != spec.Resource {
				e.demand(s, x.logic.truth(e.eval(s, a)), "%s may be false in a call of %s", a.Text, root.via)
			}
		})
	}
}

// end exhales the root's postcondition, and checks that nothing else is owed.
func (x *run) end(s *state) {
	s.pos = s.left
	fn := x.goal.root.fn
	switch {
	case s.isPanicking():
		x.goal.aborts |= model.Panics
		x.unseen.crash(s)
		return
	case s.control == unwinding:
		x.goal.aborts |= model.Goexits
		x.waits.delay(s, s.fault("%s may end its goroutine", fn), slices.DeleteFunc(x.ledger.owed(s), func(k node) bool { return k.role != returns }))
		x.waits.checkLeaks(s, s.keys(), fn.Short+" ends its goroutine")
		return
	case x.goal.root.kind == opening:
		x.waits.checkLeaks(s, s.keys(), fn.Short+" returns")
		x.memory.escape(s, s.result)
		return
	}
	results := []value{s.result}
	if len(fn.Body().Results) != 1 {
		results = s.result.(tuple)
	}
	ensures := x.written.contractOf(x.goal.root.declarer()).ensures
	x.handBack(s, results, ensures)
	states := []*state{s}
	for _, d := range ensures {
		states = each(states, func(s *state) []*state { return x.own(d, results).exhale(s, d.Expr) })
	}
	for _, s := range states {
		x.waits.checkWaitLevels(s)
		for _, t := range s.moved {
			if _, handed := s.measures[t.node]; handed && t.held.emptied == 0 && !t.isLevel {
				x.goal.unrenewed = union(x.goal.unrenewed, []string{t.clause.Text}, equal)
			}
		}
		x.waits.checkLeaks(s, s.keys(), fn.Short+" returns")
	}
}

// handBack gives the objects in the results their paths.
func (x *run) handBack(s *state, results []value, ensures []*unit.Directive) {
	var mentions []mention
	for _, d := range ensures {
		mentions = append(mentions, x.own(d, results).mentions(s, d.Expr)...)
	}
	x.lender.lend(s, results, mentions, func(l *loc, path string) {
		if l.path == "" && l.level == nil && (l.isChannel() || l.typ.Kind.IsSync()) {
			l.path = "r" + path
		}
		if l.path == "r"+path || l.path == "" && l.level == nil {
			return
		}
		// The caller will know it by two names.
		x.memory.escape(s, ref{l})
		for _, d := range ensures {
			if uses(d.Expr, spec.Result) && l.isChannel() && slices.ContainsFunc(mentions, func(m mention) bool { return m.loc == l }) {
				x.journal.fail(s.fault("%s returns %s, which its caller may already know by another name", x.goal.root.fn, l), x.levels.promise(d))
			}
		}
	})
}
