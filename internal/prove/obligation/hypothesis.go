package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A hypothesis describes the states at the top of a loop in one phase: the entry
// state, with unknowns in the places that change, and an invariant over those.
type hypothesis struct {
	*looping
	entry *state // without the draining that goes to a pipeline
	given *state // with it
	since int    // variables and objects from before this time are not the loop's own

	places    []*place
	dropped   []*loc // changeable memory of which nothing stays known
	seenClose []node // what an earlier iteration may have seen closed
	count     smt.Term
	invariant []smt.Term
	named     map[node]*unit.Directive // the balances that the written invariant fixes

	exact     bool // no iteration stays in the phase, so the entry state itself will do
	active    bool // the body changes the ledger
	preloaded bool

	begun, exposed, added int // the clock, exposures and adds when the last iteration began
}

// A place is a phi, a memory cell or a balance that changes in the loop.
type place struct {
	phi     *model.Value
	cell    *loc
	balance node
	unknown value
	ahead   []value // what its links hold at the top; see links.linksAt
	list    *loc    // of which it is an element at the top of each iteration, unless it is nil

	array  *loc   // the collection that a slice keeps to
	varied int    // since when
	slides bool   // the slice loses elements at its front
	endOf  *place // such a slice, if the place is its end
	first  *loc   // the channel with which a chain of turns starts

	isPipeline bool // the chain also has the obligation to drain
}

func (p *place) in(s *state) value {
	switch {
	case p.endOf != nil:
		return p.endOf.end(s)
	case p.phi != nil:
		return s.top().regs[p.phi.Slot]
	case p.cell == nil:
		return s.entry(p.balance).n
	case s.mem[p.cell] == nil:
		return zeroOf(p.cell.typ)
	}
	return s.mem[p.cell]
}

// numberOf returns an integer, or the length of a slice or string.
func numberOf(v value) (smt.Term, bool) {
	if sp, ok := v.(span); ok {
		return sp.len, true
	}
	n, ok := v.(smt.Term)
	return n, ok && n.Sort() == smt.SortInt
}

func (lp *looping) hypothesise(entry *state) *hypothesis {
	h := &hypothesis{looping: lp, entry: entry, given: entry, since: lp.clock.tick(), named: map[node]*unit.Directive{}}
	h.count = lp.logic.newInt(lengthType, source{})
	for _, phi := range phisOf(lp.loop.Header) {
		switch phi.Dst.Type.Kind {
		case model.Int:
			h.vary(&place{phi: phi.Dst})
		case model.Chan:
			h.startPipeline(phi)
		}
	}
	return h
}

func (h *hypothesis) vary(p *place) {
	switch {
	case p.phi != nil:
		p.unknown = h.memory.unknown(p.phi.Type, source{name: p.phi.Name})
	case p.cell != nil:
		p.unknown = h.memory.unknown(p.cell.typ, source{name: p.cell.name})
	default:
		p.unknown = h.logic.newVar(smt.SortInt, source{})
	}
	if first, ok := numberOf(p.in(h.entry)); ok && p.isInt64() && h.logic.isLarge(first) {
		h.logic.describe(p.unknown.(smt.Term), func(about *variable) { about.large = true })
	}
	p.list = h.links.listOf(h.entry, p.in(h.entry))
	h.keepArray(p)
	h.startChain(p)
	h.places = append(h.places, p)
}

func (h *hypothesis) varies(p *place) bool {
	return slices.ContainsFunc(h.places, func(q *place) bool { return p.phi == q.phi && p.cell == q.cell && p.balance == q.balance })
}

// top returns the state at the top of an arbitrary iteration.
func (h *hypothesis) top() *state {
	start := h.entry
	if h.exact {
		start = h.given
	}
	s := h.paths.clone(start)
	s.forked = false
	s.moveTo(h.loop.Pos)
	if h.exact {
		return s
	}
	for _, p := range h.places {
		h.leave(h.entry, p)
		if p.first != nil {
			latest := p.unknown.(ref).to
			s.assume(smt.Not(latest.isNil))
			s.ledger[node{latest, closes}] = entry{n: smt.Int(-1)}
		}
		if p.isPipeline {
			s.ledger[p.draining()] = entry{n: one, origin: h.loop.Pos}
		}
		h.links.enlist(s, p.unknown, p.list)
		switch {
		case p.endOf != nil:
		case p.phi != nil:
			s.top().regs[p.phi.Slot] = p.unknown
		case p.cell != nil:
			s.mem[p.cell] = p.unknown
		default:
			s.update(p.balance, func(e *entry) { e.n = p.unknown.(smt.Term) })
		}
	}
	for _, l := range h.dropped {
		h.memory.escapeVia(h.entry, h.entry.mem[l], l)
		delete(s.mem, l)
	}
	for _, p := range h.places {
		p.ahead = nil
		for _, link := range h.links.linksAt(s, p.unknown) {
			p.ahead = append(p.ahead, h.links.load(s, link))
		}
	}
	for _, k := range h.seenClose {
		s.update(k, func(e *entry) { e.closed = h.since })
	}
	for _, fact := range h.invariant {
		s.assume(fact)
	}
	return s
}

// variables returns the phis, and the cells that s or the entry state knows, that the
// hypothesis takes to be constant.
func (h *hypothesis) variables(s *state) (places []*place) {
	for _, phi := range phisOf(h.loop.Header) {
		places = append(places, &place{phi: phi.Dst})
	}
	cells := append(h.entry.cells(), s.cells()...)
	slices.SortFunc(cells, byID)
	for _, l := range slices.Compact(cells) {
		known := h.entry.mem[l] != nil && s.mem[l] != nil || !l.changeable() && l.owner != nil
		if l.born <= h.since && known && !slices.Contains(h.dropped, l) {
			places = append(places, &place{cell: l})
		}
	}
	return slices.DeleteFunc(places, h.varies)
}

// fits reports whether s has the shape of the phase.
func (h *hypothesis) fits(s *state) bool {
	h.budget.spend(len(s.ledger) + len(s.mem))
	if !slices.EqualFunc(h.entry.frames, s.frames, func(f, g frame) bool { return slices.EqualFunc(f.Deferred, g.Deferred, call.same) }) {
		return false
	}
	for _, k := range append(h.entry.keys(), s.keys()...) {
		if !k.role.isCount() && k.loc.born <= h.since && h.entry.entry(k).n != s.entry(k).n {
			return false
		}
	}
	return !h.byFlags || !h.active || !slices.ContainsFunc(h.variables(s), func(p *place) bool {
		switch v := p.in(s).(type) {
		case smt.Term:
			return v.Sort() == smt.SortBool && h.flips(p, s) && (p.cell == nil || !p.cell.changeable())
		case ref:
			return !same(v, p.in(h.entry)) && (v.to == nil || v.to.born <= h.since && v.to.typ.Kind == model.Chan) && (p.cell == nil || !p.cell.changeable())
		}
		return false
	})
}

// flips reports whether a flag is known at the entry, and known to be otherwise in s.
func (h *hypothesis) flips(p *place, s *state) bool {
	was, now := h.logic.truth(p.in(h.entry)), h.logic.truth(p.in(s))
	goes := func(from, to smt.Term) bool { return h.logic.follows(h.entry, from) && h.logic.follows(s, to) }
	return was != now && (goes(was, smt.Not(now)) || goes(smt.Not(was), now))
}

func (h *hypothesis) own(turns []turn) []turn {
	return slices.DeleteFunc(slices.Clone(turns), func(t turn) bool { return !h.fits(t.next) })
}

// preload reads, ahead of the loop, the shared numbers that its tests read, and the pointers
// to nodes, that stay known. It reports whether there were any. Else each iteration would see new
// unknowns, and no measure could be found.
func (h *hypothesis) preload(turns []turn) (found bool) {
	if h.preloaded {
		return false
	}
	for _, t := range h.own(turns) {
		tested := h.logic.arith.Vars(smt.And(t.next.facts[min(len(h.entry.facts), len(t.next.facts)):]...))
		for _, l := range t.next.cells() {
			n, ok := numberOf(t.next.mem[l])
			isTested := ok && slices.ContainsFunc(h.logic.arith.Vars(n), func(v smt.Term) bool { return slices.Contains(tested, v) })
			if (isTested || isNodePointer(l.typ)) && l.born <= h.since && l.changeable() && h.entry.mem[l] == nil {
				h.memory.load(h.given, l)
				found = true
			}
		}
	}
	return found
}

// widen extends the hypothesis to all that the turns change, and reports whether it had to.
func (h *hypothesis) widen(turns []turn) bool {
	size := len(h.places) + len(h.dropped) + len(h.seenClose)
	unlisted := false
	for _, t := range turns {
		for _, m := range append(slices.Clip(t.before), t.after...) {
			if !m.isLevel {
				h.named[m.node] = m.by
			}
		}
	}
	for _, t := range h.own(turns) {
		s := t.next
		for _, l := range h.entry.cells() {
			if s.mem[l] == nil && !slices.Contains(h.dropped, l) {
				h.dropped = append(h.dropped, l)
			}
		}
		for _, p := range h.places {
			if p.cell != nil && p.cell.changeable() && s.mem[p.cell] == nil && !slices.Contains(h.dropped, p.cell) {
				h.dropped = append(h.dropped, p.cell)
			}
		}
		for _, p := range h.variables(s) {
			if was, now := p.in(h.entry), p.in(s); !same(was, now) && !h.sameFlag(s, was, now) {
				h.vary(p)
			}
		}
		for _, k := range s.keys() {
			if k.loc.born > h.since {
				continue
			}
			if p := (&place{balance: k}); h.named[k] == nil && !h.varies(p) && smt.Sub(s.entry(k).n, h.entry.entry(k).n) != zero {
				h.vary(p)
			}
			if s.entry(k).closed > h.since && !slices.Contains(h.seenClose, k) {
				h.seenClose = append(h.seenClose, k)
			}
		}
		for _, p := range h.places {
			if p.list != nil && !same(p.in(s), ref{}) && h.links.listOf(s, p.in(s)) != p.list {
				p.list, unlisted = nil, true
			}
			h.slide(s, p)
			h.leave(s, p)
		}
	}
	return unlisted || len(h.places)+len(h.dropped)+len(h.seenClose) > size ||
		slices.ContainsFunc(h.memory.exposures[h.exposed:], func(l *loc) bool { return l.born <= h.since })
}

func (h *hypothesis) sameFlag(s *state, was, now value) bool {
	a, ok := was.(smt.Term)
	b, both := now.(smt.Term)
	return ok && both && a.Sort() == smt.SortBool && b.Sort() == smt.SortBool && h.logic.follows(s, smt.Eq(a, b))
}

// A track is a number that changes in the loop.
type track struct {
	*place
	now, first smt.Term
	next       []smt.Term // after each turn
}

func (h *hypothesis) tracks(turns []turn) (tracks []track) {
	for _, p := range h.places {
		now, ok := numberOf(p.unknown)
		if !ok || slices.Contains(h.dropped, p.cell) {
			continue
		}
		number := func(s *state) smt.Term {
			n, ok := numberOf(p.in(s))
			if !ok {
				return h.logic.number(nil)
			}
			return n
		}
		t := track{place: p, now: now, first: number(h.entry)}
		for _, turn := range turns {
			t.next = append(t.next, number(turn.next))
		}
		tracks = append(tracks, t)
	}
	return tracks
}

// advance returns the substitution that takes a term from the top of turn i to the
// top of the next. With i = -1 it takes it to the entry.
func (h *hypothesis) advance(tracks []track, i int) map[smt.Term]smt.Term {
	values := map[smt.Term]smt.Term{h.count: smt.Add(h.count, one)}
	for _, t := range tracks {
		if values[t.now] = t.first; i >= 0 {
			values[t.now] = t.next[i]
		}
	}
	if i < 0 {
		values[h.count] = zero
	}
	return values
}

// strongest returns the largest set of the candidates that holds at the entry and
// that every turn keeps.
func (h *hypothesis) strongest(candidates []smt.Term, turns []turn) []smt.Term {
	tracks := h.tracks(turns)
	first := h.advance(tracks, -1)
	kept := slices.DeleteFunc(slices.Clone(candidates), func(c smt.Term) bool { return !h.logic.follows(h.entry, smt.Subst(c, first)) })
	for again := true; again; {
		again = false
		for i, t := range turns {
			next, s := h.advance(tracks, i), &state{facts: t.next.facts}
			for _, c := range kept {
				s.assume(c)
			}
			n := len(kept)
			kept = slices.DeleteFunc(kept, func(c smt.Term) bool {
				// Most candidates keep themselves, which is the smaller question.
				goal := smt.Subst(c, next)
				return !h.logic.follows(&state{}, smt.Implies(c, goal)) && !h.logic.follows(s, goal)
			})
			again = again || len(kept) < n
		}
	}
	return kept
}

// candidates guesses facts about the numbers that change.
func (h *hypothesis) candidates(turns []turn) (facts []smt.Term) {
	propose := func(fact smt.Term) {
		if fact != smt.True && !slices.Contains(facts, fact) {
			facts = append(facts, fact)
		}
	}
	tracks := h.tracks(turns)
	var irregular []track
	for _, t := range tracks {
		if !h.proposeSteps(t, turns, propose) {
			irregular = append(irregular, t)
		}
	}
	for _, t := range irregular {
		for _, u := range tracks {
			if t.cell != nil && t.cell.ghost && u.balance.loc == nil {
				propose(smt.Le(t.now, u.now))
				propose(smt.Le(t.now, smt.Add(u.now, one)))
			}
		}
		for _, u := range irregular {
			if t.balance.loc == nil && (t.cell == nil || !t.cell.ghost) || u.balance.loc != nil {
				continue
			}
			moved, by := smt.Sub(t.now, t.first), smt.Sub(u.now, u.first)
			for _, by := range []smt.Term{by, smt.Neg(by)} {
				if propose(smt.Le(moved, by)); !t.balance.role.hasCredit() {
					propose(smt.Ge(moved, by))
				}
			}
		}
	}

	proposeFloors(tracks, propose)

	// A test that passed in the previous iteration still bounds this one.
	first := h.advance(tracks, -1)
	for i, t := range turns {
		next := h.advance(tracks, i)
		for _, slack := range h.slacks(t, tracks) {
			step := smt.Sub(smt.Subst(slack, next), slack)
			bounds := []smt.Term{smt.Ge(slack, step)}
			if !h.logic.before(step, h.since) {
				bounds = []smt.Term{smt.Ge(slack, zero), smt.Ge(slack, smt.Int(-1))}
			}
			for _, bound := range bounds {
				if !h.logic.follows(h.entry, smt.Subst(bound, first)) {
					bound = smt.Or(smt.Le(h.count, zero), bound)
				}
				propose(bound)
			}
		}
	}
	return facts
}

// proposeSteps guesses how t moves with the count of iterations, and reports whether
// it moves alike in every turn.
func (h *hypothesis) proposeSteps(t track, turns []turn, propose func(smt.Term)) bool {
	states, ups, downs := make([]*state, len(turns)), make([]smt.Term, len(turns)), make([]smt.Term, len(turns))
	var consts []int64
	for i, turn := range turns {
		states[i], ups[i], downs[i] = turn.next, smt.Sub(t.next[i], t.now), smt.Sub(t.now, t.next[i])
		if k, ok := t.next[i].Int64(); ok {
			consts = append(consts, k)
		}
	}
	isBalance := t.balance.loc != nil
	bound := func(steps []smt.Term) (smt.Term, bool) {
		if isBalance {
			return h.bounds.supremum(states, steps, len(h.entry.facts), h.since)
		}
		most := steps[0]
		for _, step := range steps {
			most = smt.Max(most, step)
		}
		return most, most.Op() == smt.OpConst
	}
	up, bounded := bound(ups)
	if bounded {
		propose(smt.Le(t.now, smt.Add(t.first, smt.Mul(up, h.count))))
	}
	down, both := bound(downs)
	if both {
		propose(smt.Ge(t.now, smt.Sub(t.first, smt.Mul(down, h.count))))
	}
	if bounded && both && smt.Add(up, down) == zero {
		return true
	}
	propose(smt.Le(t.now, t.first))
	propose(smt.Ge(t.now, t.first))
	propose(smt.Ge(t.now, zero))
	if isBalance {
		propose(smt.Le(t.now, zero))
	}
	if len(consts) > 0 {
		propose(smt.Le(t.now, smt.Max(t.first, smt.Int(slices.Max(consts)))))
		propose(smt.Ge(t.now, smt.Min(t.first, smt.Int(slices.Min(consts)))))
	}
	return false
}

// slacks returns terms over the loop's numbers that the tests of a turn keep from
// being negative.
func (h *hypothesis) slacks(t turn, tracks []track) (slacks []smt.Term) {
	isTracked := func(v smt.Term) bool { return slices.ContainsFunc(tracks, func(t track) bool { return t.now == v }) }
	for _, fact := range t.next.facts[min(len(h.entry.facts), len(t.next.facts)):] {
		if slices.Contains(h.invariant, fact) || !slices.ContainsFunc(h.logic.arith.Vars(fact), isTracked) {
			continue
		}
		for _, slack := range h.logic.arith.Slacks(fact) {
			slack = h.logic.withoutRises(slack, h.since)
			vars := h.logic.arith.Vars(slack)
			if slices.ContainsFunc(vars, isTracked) && !slices.Contains(slacks, slack) &&
				!slices.ContainsFunc(vars, func(v smt.Term) bool { return !isTracked(v) && h.logic.vars[v].born > h.since }) {
				slacks = append(slacks, slack)
			}
		}
	}
	return slacks
}
