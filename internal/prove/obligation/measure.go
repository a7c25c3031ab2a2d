package obligation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// falls is the condition under which a measure goes from old to new in a well-founded order.
func falls(old, new smt.Term) smt.Term { return smt.And(smt.Lt(new, old), smt.Ge(old, zero)) }

// isFresh reports whether the level lv of an obligation has been served since the
// given time. Those who wait for a lock or a wait group are served only when nothing
// is owed, and those who wait for the close itself only by that.
func (e entry) isFresh(lv node, since int) bool {
	switch lv.role {
	case sends, receives, closes, drains, slots:
		return max(e.worked, e.emptied) > since
	case returns, members:
		return false
	}
	return e.emptied > since
}

// A lap is a turn on which some obligation is carried.
type lap struct {
	turn
	index int
	s     *state // the end of the turn, given that the obligation is owed
}

// A ranking gives the value of a measure before and after a lap, if it has one there.
type ranking func(lap) (old, new smt.Term, ok bool)

// checkProgress checks that the turns cannot carry an obligation round for ever.
func (h *hypothesis) checkProgress(turns []turn) {
	keys := map[node]bool{}
	for _, t := range turns {
		for k := range t.bottom {
			keys[k] = true
		}
	}
	var rankings []ranking
	check := func(lv node, laps []lap, f func() *Fault) {
		if len(laps) == 0 {
			return
		}
		if rankings == nil {
			rankings = h.rankings(turns)
		}
		closings, ok := h.terminates(laps, rankings, lv)
		if failures := h.retries.ranking(h); !ok && failures != nil {
			if closings, ok = h.terminates(laps, append(slices.Clip(rankings), failures), lv); ok {
				h.retries.await(h, lv)
			}
		}
		if !ok {
			h.journal.fail(f(), lv)
		}
		for _, end := range closings {
			text := fmt.Sprintf("%s loops until %s while it owes %s", h.entry.who(), end, lv)
			k := link{from: lv, to: end, steps: []model.Step{{Pos: h.loop.Pos, Text: text}}}
			if !slices.ContainsFunc(laps, func(l lap) bool { return l.s.descender(lv, end, h.logic) == nil }) {
				k.descender = h.entry.thread
			}
			h.journal.add(k)
		}
	}
	at := *h.entry
	at.pos = h.loop.Pos

	for _, k := range slices.SortedFunc(maps.Keys(keys), compareNodes) {
		carried := h.laps(turns, k)
		if len(carried) == 0 || h.checkWritten(k, carried) {
			continue
		}
		e := carried[0].bottom[k]
		for _, l := range carried {
			e = e.join(l.bottom[k])
		}
		for _, lv := range h.levels.stakes(k, e) {
			check(lv, slices.DeleteFunc(slices.Clone(carried), func(l lap) bool { return l.bottom[k].isFresh(lv, h.begun) }), func() *Fault {
				f := at.fault("%s may loop for ever", at.who()).owing(k, e.origin)
				f.about = append(f.about, h.entry.siteOf(h.loop))
				f.advise("say what falls in each iteration, as the measure m in //verify:invariant %s, or discharge the obligation before the loop", k.withMeasure())
				return h.links.classes.explainWalk(f, h.loop.Blocks)
			})
		}
	}

	// A Wait may never see the counter at zero while this loop goes on adding.
	var all []lap
	for i, t := range turns {
		all = append(all, lap{t, i, t.next})
	}
	added := slices.SortedFunc(slices.Values(h.journal.adds[h.added:]), compareNodes)
	for _, k := range slices.Compact(added) {
		if k.loc.born > h.since {
			continue
		}
		if k.loc.owner == h.entry.thread {
			k.role = adds
		}
		check(k, all, func() *Fault {
			if k.loc.site.retried {
				return at.fault("%s may go on writing to %s for ever, so that a retry never succeeds", at.who(), k.loc).
					advise("bound this loop, or let the others use Add or a lock")
			}
			return at.fault("%s may go on adding to %s for ever, so that a Wait never finds it at zero", at.who(), k.loc).
				advise("call Add before the Wait can start, or bound this loop")
		})
	}
}

// laps returns the turns at both ends of which k may be owed.
func (h *hypothesis) laps(turns []turn, k node) (laps []lap) {
	for i, t := range turns {
		top, bottom := t.top[k].n, t.bottom[k].n
		if top.IsZero() || bottom.IsZero() {
			continue
		}
		if owed := smt.And(smt.Gt(top, zero), smt.Gt(bottom, zero)); !h.logic.follows(t.next, smt.Not(owed)) {
			s := *t.next
			s.assume(owed)
			laps = append(laps, lap{t, i, &s})
		}
	}
	return laps
}

// written returns the measures that the written invariant gives k.
func written(k node) ranking {
	return func(l lap) (old, new smt.Term, ok bool) {
		old, new = measureOf(l.before, k), measureOf(l.after, k)
		return old, new, !old.IsZero() && !new.IsZero()
	}
}

// checkWritten checks the written measure of k, and reports whether that settles it.
func (h *hypothesis) checkWritten(k node, laps []lap) bool {
	settled := true
	for _, l := range laps {
		old, new, ok := written(k)(l)
		if l.bottom[k].emptied > h.begun && k.role != returns || k.role == drains && l.bottom[k].worked > h.begun {
			continue
		}
		if settled = settled && ok; ok && !h.logic.holds(l.s, falls(old, new)) {
			d := h.named[k]
			f := l.s.fault("the written measure may not fall, or may be negative, when %s repeats the loop", l.s.who()).
				advise("choose a measure that every iteration lowers and that the loop's test keeps at or above zero")
			f.Steps = append(f.Steps, model.Step{Pos: f.Pos, Text: "the iteration ends"})
			f.Pos = h.loop.Pos
			h.journal.fail(f.unless(h.logic, l.s, falls(old, new)).owing(k, l.bottom[k].origin), append(h.levels.stakes(k, l.bottom[k]), h.levels.promise(d))...)
			return true
		}
	}
	return settled
}

// floor is how far below zero an inferred measure may go. Any constant would do.
var floor = smt.Int(-256)

// rankings guesses measures for the loop.
func (h *hypothesis) rankings(turns []turn) (rankings []ranking) {
	for _, k := range slices.SortedFunc(maps.Keys(h.named), compareNodes) {
		rankings = append(rankings, written(k))
	}
	tracks := h.tracks(turns)
	var terms []smt.Term
	advance := make([]map[smt.Term]smt.Term, len(turns))
	for i, t := range turns {
		advance[i] = h.advance(tracks, i)
		for _, slack := range h.slacks(t, tracks) {
			if !slices.Contains(terms, slack) {
				terms = append(terms, slack)
			}
		}
	}
	for _, t := range tracks {
		terms = append(terms, t.now, smt.Neg(t.now))
	}
	for _, t := range tracks {
		if t.balance.loc == nil && !h.logic.follows(turns[0].next, smt.Ge(t.now, zero)) {
			terms = append(terms, smt.Max(t.now, smt.Neg(t.now)))
		}
	}
	for _, term := range terms {
		rankings = append(rankings, func(l lap) (old, new smt.Term, ok bool) { return term, smt.Subst(term, advance[l.index]), true })
	}
	rankings = slices.Concat(rankings, h.links.rankings(h, turns), h.logic.bitRankings(tracks))
	return append(rankings, func(lap) (old, new smt.Term, ok bool) { return zero, zero, false })
}

// terminates reports whether the laps cannot follow each other for ever, provided
// that the channels of the returned levels are closed at some time. It peels laps
// off with one measure after another, which makes a lexicographic order.
func (h *hypothesis) terminates(laps []lap, rankings []ranking, lv node) (closings []node, ok bool) {
	for len(laps) > 0 {
		rest := laps
		for _, r := range rankings {
			if rest = h.peel(laps, r); len(rest) < len(laps) {
				break
			}
		}
		if len(rest) == len(laps) {
			k, ok := h.ender(laps, lv)
			if !ok {
				return nil, false
			}
			h.journal.assumes(assumeSelect)
			rest = slices.DeleteFunc(slices.Clone(laps), func(l lap) bool { return l.bottom[k].offered > h.begun })
			switch {
			case k.role == sends:
				closings = append(closings, k, node{k.loc, stopping})
			case k.role == armed:
				closings = append(closings, k)
			case k.loc.channel == nil || !k.loc.channel.expires:
				closings = append(closings, node{k.loc, ends})
			}
		}
		laps = rest
	}
	return closings, true
}

const assumeSelect = "a select that is run again and again takes each case that stays ready"

// peel returns the laps on which r is not sure to fall, or all if it may rise on one.
func (h *hypothesis) peel(laps []lap, r ranking) (rest []lap) {
	for _, l := range laps {
		old, new, ok := r(l)
		switch {
		case !ok || !h.logic.follows(l.s, smt.Le(new, old)):
			return laps
		case !h.logic.follows(l.s, smt.Lt(new, old)) || !h.logic.follows(l.s, smt.Ge(old, floor)):
			rest = append(rest, l)
		}
	}
	return rest
}

// ender returns a channel that some laps receive from and that none goes on after
// finding closed. Once it is closed, those laps can be taken only finitely often.
func (h *hypothesis) ender(laps []lap, lv node) (node, bool) {
	var keys []node
	for _, l := range laps {
		for _, k := range l.next.keys() {
			if l.bottom[k].offered > h.begun && k.loc.born <= h.since && !slices.Contains(keys, k) {
				keys = append(keys, k)
			}
		}
	}
	free := func(k node) bool { return k.loc.channel != nil && k.loc.channel.expires }
	keys = slices.DeleteFunc(keys, func(k node) bool {
		return lv == node{k.loc, ends} || lv == k && k.role == sends || slices.ContainsFunc(laps, func(l lap) bool {
			e := l.bottom[k]
			if k.role == sends && e.offered > h.begun && !h.logic.follows(l.s, smt.Lt(e.n, zero)) {
				return true // nobody is known to owe the message
			}
			return e.closed > h.begun || e.offered > h.begun && (e.n == zero && !free(k) && k.loc.tally == nil && !k.loc.ghost || !h.logic.follows(l.s, smt.Not(k.loc.isNil)))
		})
	})
	if len(keys) == 0 {
		return node{}, false
	}
	slices.SortStableFunc(keys, func(a, b node) int { return bit(!free(a) && a.role != armed) - bit(!free(b) && b.role != armed) })
	return keys[h.chooser.choose(h.entry.siteOf(h.loop), len(keys))], true
}

// withMeasure spells k as an assertion with the measure m.
func (k node) withMeasure() string {
	switch k.role {
	case locks:
		return fmt.Sprintf("releases(%s, m)", k.loc)
	case reads:
		return fmt.Sprintf("releasesRead(%s, m)", k.loc)
	case dones:
		return fmt.Sprintf("dones(%s, 1, m)", k.loc)
	case closes:
		return fmt.Sprintf("closes(%s, m)", k.loc)
	}
	return "terminates(m)"
}
