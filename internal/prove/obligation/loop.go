package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A loops runs loops, by unrolling or by induction.
type loops struct {
	clock       *clock
	budget      *budget
	chooser     *chooser
	journal     *journal
	logic       *logic
	bounds      *bounds
	memory      *memory
	values      *evaluator
	containers  *containers
	collections *collections
	paths       *paths
	links       *links
	retries     *retries
	levels      *levels
	ledger      *ledger
	waits       *waits
	assertions  *assertions
	goal        *goal
	written     *directives
	interpreter regionRunner
}

// A regionRunner runs parts of a body.
type regionRunner interface {
	region(loop *model.Loop, start *model.Block, states []*state) (back []*state, exits []exit)
	runDefers(s *state) []*state
}

// A looping is the analysis of one loop, entered in one state.
//
// The loop is split into phases. Within a phase the locks held, the signals owed and
// the calls deferred are the same at the top of each iteration, and so are flags and
// references as far as possible; numbers obey an inferred invariant. An iteration
// that ends in another shape starts a later phase, and no phase comes twice.
//
// The state at the top is kept with the written invariant exhaled, so that inference
// supplies just what that leaves out.
type looping struct {
	*loops
	loop       *model.Loop
	invariants []*unit.Directive
	ending     node // the obligation of a written terminates
	byFlags    bool // flags and references make phases
	phases     int
}

// A turn is one way round the loop.
type turn struct {
	top, bottom   map[node]entry // the ledger, with what the written invariant names
	before, after []transfer     // what the written invariant moved
	next          *state
}

const maxPhases = 12

// loop runs a loop from s at its header, and returns the ways out.
func (ls *loops) loop(l *model.Loop, s *state) (exits []exit) {
	if s.moveTo(l.Pos); l.Irregular {
		giveUp(s.fault("a goto enters this loop in the middle").
			advise("write the loop as a for statement"))
	}
	s.stored, s.looked = nil, nil // the loop takes each element anew
	defer ls.clock.repeat()()
	took := s.took
	written, states := ls.written.invariants[l.Header], []*state{s}
	if written == nil && ls.worthUnrolling(l, s) {
		for i := 0; i <= maxElems && len(states) > 0; i++ {
			back, out := ls.interpreter.region(l, l.Header, states)
			for _, s := range back {
				s.looked = nil // its operand may get another value
			}
			states, exits = ls.paths.bury(back, l.Header), append(exits, out...)
		}
	}
	for _, s := range ls.paths.merge(states) {
		ls.links.watch(s, l)
		lp := &looping{loops: ls, loop: l, invariants: written, ending: node{ls.memory.newLoc(opaqueType, source{}), returns}}
		for _, s := range lp.exhale(s, "on entry to the loop") {
			recursed := ls.goal.recursed
			out := lp.allPhases(s)
			cut := ls.goal.guessing == baseCases && ls.goal.recursed > recursed
			if p := s.thread.probe; p != nil && p.quiet == ls.journal.quiet && len(out) == 0 && !cut {
				p.stuck = append(p.stuck, ls.asIfDeferredRan(s))
			}
			exits = append(exits, out...)
		}
	}
	for _, e := range exits {
		e.took = took // what follows the loop is no part of a job that it took
	}
	return exits
}

// asIfDeferredRan returns s after the deferred calls of its function. A goroutine that
// never gets to them is then given their obligations, and blamed for keeping those.
func (ls *loops) asIfDeferredRan(s *state) *state {
	if len(s.top().Deferred) > 0 && ls.chooser.choose(s.siteOf("deferred"), 2) == 0 {
		if after := ls.interpreter.runDefers(ls.paths.clone(s)); len(after) > 0 {
			return after[0]
		}
	}
	return s
}

// allPhases runs the loop, with fewer phases if they come round again.
func (lp *looping) allPhases(s *state) []exit {
	s.moved = nil
	mark := lp.journal.entries
	for _, lp.byFlags = range []bool{true, false} {
		lp.journal.entries, lp.phases = mark, 0
		if exits, ok := lp.phase(lp.paths.clone(s), nil); ok {
			for _, e := range exits {
				delete(e.ledger, lp.ending)
			}
			return exits
		}
	}
	s.moveTo(lp.loop.Pos)
	giveUp(s.fault("the locks that %s holds, or the calls that it has deferred, keep changing from one iteration of this loop to the next", s.who()).
		advise("release in each iteration what it locks, and move a body that defers into a function"))
	return nil
}

// worthUnrolling reports whether the loop runs a small constant number of times, and
// handles references or defers calls, which an invariant could not keep apart.
func (ls *loops) worthUnrolling(l *model.Loop, s *state) bool {
	bounded := slices.ContainsFunc(append([]*model.Block{l.Header}, l.Latches...), func(b *model.Block) bool {
		if b.Last().Op != model.OpIf || l.Contains(b.Succs[0]) && l.Contains(b.Succs[1]) {
			return false
		}
		test := b.Last().Args[0].DefinedBy(model.OpBinary)
		return test != nil && test.Tok != token.EQL && ls.isSmall(l, s, test.Args[1])
	})
	return bounded && slices.ContainsFunc(l.Blocks, func(b *model.Block) bool {
		return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool {
			switch in.Op {
			case model.OpIndexAddr:
				return holdsReference(in.Dst.Type.Elem)
			case model.OpIndex:
				return holdsReference(in.Dst.Type)
			case model.OpPhi:
				return in.Dst.Type.Kind == model.Chan
			}
			return in.Op == model.OpDefer
		})
	})
}

func (ls *loops) isSmall(l *model.Loop, s *state, bound *model.Value) bool {
	outside := func(v *model.Value) bool { return v.Def == nil || !l.Contains(v.Def.Block) }
	var n smt.Term
	switch {
	case outside(bound):
		n = ls.logic.number(ls.values.operand(s, bound))
	case bound.Def.Prim() == model.Len && outside(bound.Def.Args[0]):
		n = ls.containers.length(s, ls.values.operand(s, bound.Def.Args[0]))
	default:
		return false
	}
	k, ok := n.Int64()
	return ok && 0 < k && k <= maxElems
}

// holdsReference reports whether a t may be or hold something that obligations are about.
func holdsReference(t *model.Type) bool {
	if t.Kind == model.Interface {
		return len(t.Methods()) > 0
	}
	return isReference(t) || t.Kind.IsSync() || t.Kind == model.Struct && slices.ContainsFunc(t.Fields, func(f model.Field) bool { return holdsReference(f.Type) })
}

// phase runs the loop from entry. It fails if the loop comes back to the shape of an
// earlier phase.
func (lp *looping) phase(entry *state, earlier []*hypothesis) (exits []exit, ok bool) {
	if lp.phases++; lp.phases > maxPhases {
		return nil, false
	}
	h, turns, exits := lp.induce(entry)
	earlier = append(slices.Clip(earlier), h)
	var own []turn
	var later []*state
	for _, t := range turns {
		if !h.exact && h.fits(t.next) {
			own = append(own, t)
		} else {
			later = append(later, t.next)
		}
	}
	lp.checkTurns(h, own)
	for _, s := range lp.mergeAlike(h, later) {
		if slices.ContainsFunc(earlier, func(h *hypothesis) bool { return h.fits(s) }) {
			return nil, false
		}
		out, ok := lp.phase(s, earlier)
		if !ok {
			return nil, false
		}
		exits = append(exits, out...)
	}
	return exits, true
}

// mergeAlike joins the states that start the same phase.
func (lp *looping) mergeAlike(h *hypothesis, states []*state) (merged []*state) {
	for _, s := range states {
		i := slices.IndexFunc(merged, func(m *state) bool {
			return lp.paths.mergeable(m, s) && (&hypothesis{looping: lp, entry: m, since: lp.clock.now, active: h.active}).fits(s)
		})
		if i < 0 {
			merged = append(merged, s)
		} else {
			lp.paths.join(merged[i], s)
		}
	}
	return merged
}

// induce finds an inductive hypothesis for the phase, and runs one iteration from it.
// Only that last run is logged, and only it needs to be trusted.
func (lp *looping) induce(entry *state) (h *hypothesis, turns []turn, exits []exit) {
	h = lp.hypothesise(entry)
	for {
		lp.logic.guessingSteps++
		lp.journal.quietly(func() { turns, _ = lp.iterate(h) })
		lp.logic.guessingSteps--
		if h.preload(turns) {
			h = lp.hypothesise(entry)
			h.preloaded = true
			continue
		}
		if h.widen(turns) {
			continue
		}
		if own := h.own(turns); len(own) > 0 {
			h.invariant = h.strongest(h.candidates(own), own)
		} else {
			h.exact = true
		}
		for mark := lp.journal.entries; ; lp.journal.entries = mark {
			turns, exits = lp.iterate(h)
			if h.exact {
				return h, turns, exits
			}
			if h.widen(turns) {
				lp.journal.entries, h.invariant = mark, nil
				break
			}
			kept := h.strongest(h.invariant, h.own(turns))
			if len(kept) == len(h.invariant) {
				return h, turns, exits
			}
			h.invariant = kept
		}
	}
}

// iterate runs the body once from the top state of h.
func (lp *looping) iterate(h *hypothesis) (turns []turn, exits []exit) {
	activity := lp.ledger.activity
	h.exposed, h.added = len(lp.memory.exposures), len(lp.journal.adds)
	tops := lp.inhale(h.top())
	h.begun = lp.clock.tick()
	for _, top := range tops {
		t := turn{top: lp.paths.clone(top).ledger, before: top.moved}
		top.moved = nil
		back, out := lp.interpreter.region(lp.loop, lp.loop.Header, []*state{top})
		back, left := lp.testFlag(back)
		exits = slices.Concat(exits, out, left)
		for _, s := range lp.paths.merge(lp.paths.bury(back, lp.loop.Header)) {
			checkTokensKept(s, t.top)
			h.curb(s)
			if t.bottom = s.ledger; lp.invariants != nil {
				t.bottom = lp.paths.clone(s).ledger
			}
			for _, next := range lp.exhale(s, "at the end of an iteration") {
				t.next, t.after = next, next.moved
				next.moved = nil
				turns = append(turns, t)
			}
		}
	}
	h.active = h.active || lp.ledger.activity > activity
	return turns, exits
}

// testFlag runs the loop's test at the end of an iteration, if it only reads a flag that the
// iteration has set, as in for v, ok := next(); ok; v, ok = next(). The turns that go on
// then keep what the flag says of the numbers.
func (lp *looping) testFlag(states []*state) (back []*state, exits []exit) {
	header := lp.loop.Header
	test := header.Instrs[len(phisOf(header))]
	if test.Op != model.OpIf || lp.invariants != nil || lp.loop.Contains(header.Succs[0]) == lp.loop.Contains(header.Succs[1]) {
		return states, nil
	}
	for _, s := range states {
		stays, leaves := lp.paths.split(s, lp.logic.truth(lp.values.operand(s, test.Args[0])))
		if lp.loop.Contains(header.Succs[1]) {
			stays, leaves = leaves, stays
		}
		back = append(back, present(stays)...)
		if leaves != nil {
			again, out := lp.interpreter.region(lp.loop, header, []*state{leaves})
			back, exits = append(back, again...), append(exits, out...)
		}
	}
	return back, exits
}

func (lp *looping) exchange(d *unit.Directive, when string) *exchange {
	return &exchange{assertions: lp.assertions, d: d, when: when, scope: scope{site: d}, ending: lp.ending, kind: inLoop}
}

func (lp *looping) exhale(s *state, when string) []*state {
	states := []*state{s}
	for _, d := range lp.invariants {
		states = each(states, func(s *state) []*state { return lp.exchange(d, when).exhale(s, d.Expr) })
	}
	for _, s := range states {
		lp.waits.checkWaitLevels(s)
	}
	return states
}

func (lp *looping) inhale(s *state) []*state {
	states := []*state{s}
	for _, d := range lp.invariants {
		states = each(states, func(s *state) []*state { return lp.exchange(d, "").inhale(s, d.Expr) })
	}
	return states
}

// checkTurns checks that an iteration drops nothing, and delays nothing for ever.
func (lp *looping) checkTurns(h *hypothesis, turns []turn) {
	if lp.journal.quiet > 0 {
		return
	}
	pipelines := slices.DeleteFunc(slices.Clone(h.places), func(p *place) bool { return !p.isPipeline || h.exact })
	for _, t := range turns {
		s := t.next
		for _, p := range pipelines {
			h.endStage(p, s)
		}
		lp.waits.checkLeaks(s, slices.DeleteFunc(s.keys(), func(k node) bool { return k.loc.born <= h.since }), s.who()+" ends an iteration")
		for _, k := range s.keys() {
			d, top := h.named[k], h.entry.entry(k).n
			if d == nil || !k.role.isCount() {
				continue
			}
			kept := smt.Eq(s.entry(k).n, top)
			if k.role.hasCredit() {
				kept = smt.Le(s.entry(k).n, top)
			}
			if !lp.logic.holds(s, kept) {
				f := s.fault("an iteration leaves another count for %s than the invariant says", k).
					advise("correct the count in the invariant, or leave it out so that it is inferred").unless(lp.logic, s, kept)
				f.Steps = append(f.Steps, model.Step{Pos: lp.loop.Pos, Text: "the loop"})
				lp.journal.fail(f, lp.levels.promise(d), k)
			}
		}
	}
	for _, p := range pipelines {
		h.checkPipeline(p, turns)
	}
	h.checkProgress(turns)
	for _, p := range h.places {
		if p.first != nil && !h.exact {
			h.checkChain(p, turns)
		}
	}
}
