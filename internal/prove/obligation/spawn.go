package obligation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A probe collects what a goroutine does when it is run with an empty ledger. The
// contract that this suggests is only a guess, which a second run checks.
type probe struct {
	quiet  int           // the run's quiet while the probe's own statements run
	since  int           // objects from before this time are not its own
	wants  map[node]bool // the credits that it or its children use
	waits  map[node]bool // those of them on which it waits itself
	serves map[node]bool // the obligations that its operations work off
	panics bool          // it may end in a panic
	ends   []*state
	stuck  []*state // where it enters a loop that it never leaves
}

// A goroutines checks new goroutines, and infers what they are handed.
type goroutines struct {
	clock   *clock
	chooser *chooser
	journal *journal
	logic   *logic
	bounds  *bounds
	memory  *memory
	paths   *paths
	ledger  *ledger
	waits   *waits
	unseen  *unseenCode
	goal    *goal
	calls   invoker
}

// spawn checks a goroutine that has no written contract, and moves to it what it
// needs and what it can discharge. An optional goroutine may never be run.
func (gs *goroutines) spawn(s *state, in *model.Instr, optional bool, body func(*state) []*state) []*state {
	t := &thread{id: gs.clock.tick(), root: s.thread.root, parent: s.thread, site: s.siteOf(in), below: s.stack()}
	t.isRepeated = optional || s.thread.isRepeated || gs.clock.isRepeating()
	first := gs.paths.clone(s)
	first.frames, first.ledger, first.forked, first.crashes = nil, map[node]entry{}, false, nil
	// One that starts later sees what was written meanwhile.
	gs.memory.drop(first, func(l *loc) bool { return optional || l.site.volatile })

	recursed := gs.goal.recursed
	p := gs.probe(first, *t, body)
	if gs.goal.guessing == baseCases && gs.goal.recursed > recursed {
		return nil
	}
	first.thread = t
	for _, k := range p.keys() {
		// An obligation is no fresher for having been handed on.
		held := s.entry(k)
		if n := gs.handOver(s, k, p, optional); n != zero {
			gs.ledger.noteBalance(s, k, n)
			if held.n == zero {
				held.origin = s.pos
			}
			if k.role == members && n != held.n {
				held.behind = smt.Add(held.later(), smt.Sub(held.n, n))
			}
			first.ledger[k] = entry{
				n: n, behind: held.behind, origin: held.origin, by: held.by,
				token: held.token, worked: held.worked, emptied: held.emptied,
			}
		}
	}
	if !optional && p.panics && len(p.ends)+len(p.stuck) == 0 {
		gs.vowCrash(s, first, in)
	}
	if gs.journal.quiet > 0 {
		return []*state{s}
	}
	for _, end := range body(first) {
		if end.isPanicking() {
			gs.unseen.crash(end)
			continue
		}
		gs.memory.escape(end, end.result)
		end.pos = end.left
		gs.waits.checkLeaks(end, end.keys(), fmt.Sprint("the goroutine started at ", s.pos, " ends"))
	}
	return []*state{s}
}

// vowCrash obliges a new goroutine to end in a panic. That ends the process, so its
// parent can then wait for it instead of for anything else.
func (gs *goroutines) vowCrash(parent, first *state, in *model.Instr) {
	k := node{gs.memory.allocate(parent, in, opaqueType), vows}
	first.ledger[k] = entry{n: one, origin: parent.pos}
	gs.ledger.settle(parent, k)
}

// vowedCrash returns the obligation of a goroutine that s has started to end the process.
func (s *state) vowedCrash() (node, bool) {
	for _, k := range s.keys() {
		if k.role == vows && k.loc.channel == nil && s.entry(k).n == smt.Int(-1) {
			return k, true
		}
	}
	return node{}, false
}

func (gs *goroutines) probe(first *state, t thread, body func(*state) []*state) *probe {
	p := &probe{quiet: gs.journal.quiet + 1, since: gs.clock.tick(), wants: map[node]bool{}, waits: map[node]bool{}, serves: map[node]bool{}}
	s := gs.paths.clone(first)
	t.probe, s.thread = p, &t
	gs.journal.quietly(func() {
		ends := body(s)
		p.panics = slices.ContainsFunc(ends, (*state).isPanicking)
		p.ends = slices.DeleteFunc(ends, (*state).isPanicking)
	})
	return p
}

// keys returns the obligations that may pass between the goroutine and its parent.
func (p *probe) keys() []node {
	all := maps.Clone(p.wants)
	for _, s := range slices.Concat(p.ends, p.stuck) {
		for k := range s.ledger {
			all[k] = true
		}
	}
	maps.Copy(all, p.serves)
	return slices.DeleteFunc(slices.SortedFunc(maps.Keys(all), compareNodes), func(k node) bool { return k.loc.born > p.since })
}

// provides reports whether the goroutine closes, or drains, a channel on every path
// on which it ends.
func (p *probe) provides(k node) bool {
	if slices.ContainsFunc(p.ends, func(s *state) bool { return s.entry(k).n != smt.Int(-1) }) || p.waits[k] {
		return false
	}
	stays := len(p.stuck) > 0 && !slices.ContainsFunc(p.stuck, func(s *state) bool { return s.entry(k).n != smt.Int(-1) })
	return len(p.ends) > 0 || p.serves[k] || stays
}

// handOver moves an obligation or credit from s to a new goroutine, and returns the
// balance with which that starts.
func (gs *goroutines) handOver(s *state, k node, p *probe, optional bool) smt.Term {
	has := s.entry(k).n
	switch k.role {
	case closes, drains:
		if has != smt.Int(-1) && !optional && p.provides(k) && gs.chooser.choose(s.siteOf(k.loc.site).part(k.role), 2, k.loc.site) == 0 {
			gs.ledger.settle(s, k)
			if q := s.thread.probe; q != nil {
				q.serves[k] = true
			}
			return one
		}
		if k.loc.site.closed || k.loc.site.ranged {
			p.hint(k, func(end *state) bool { return end.entry(k).n != smt.Int(-1) })
		}
		if p.wants[k] {
			gs.ledger.useSignal(s, k)
		}
		return smt.Int(-int64(bit(s.entry(k).n != zero)))
	case armed:
		return gs.handOverTimer(s, k, p)
	case members:
		if optional || !p.serves[k] {
			return zero
		}
		return gs.handOverFares(s, k, p)
	case returns, vows, wakesRise, wakesFall, stopping:
		return zero
	}

	n := gs.balanceFor(s, k, p)
	if optional {
		n = smt.Min(n, zero)
	}
	if k.role.hasCredit() {
		gs.ledger.add(s, k, smt.Neg(n))
	} else if n != zero {
		gs.ledger.take(s, k, n, func(goal smt.Term) {
			gs.waits.misuse(s, k, s.fault("%s starts a goroutine that performs %s, without owing that itself", s.who(), k).unless(gs.logic, s, goal))
			n = zero // so that the contracts which the goroutine then breaks are blamed too
		})
	}
	return n
}

// handOverTimer gives a goroutine a timer that it uses. A ticker that nothing stops
// serves any number of them.
func (gs *goroutines) handOverTimer(s *state, k node, p *probe) smt.Term {
	has, t := s.entry(k).n, k.loc.channel.timer
	if !p.wants[k] {
		return zero
	}
	if q := s.thread.probe; q != nil {
		q.wants[k] = true
	} else if has == zero {
		k.loc.spoil(s.fault("the timer %s may be shared by several goroutines", k.loc), armed)
	}
	if !t.repeats || t.stopped {
		gs.ledger.set(s, k, zero)
	}
	return has
}

// balanceFor guesses the balance with which a goroutine should start: the most sends
// or receives that it works off on every path, or the most of anything else that it
// gives up on some path.
func (gs *goroutines) balanceFor(parent *state, k node, p *probe) smt.Term {
	ends := slices.Concat(p.ends, p.stuck)
	terms := make([]smt.Term, len(ends))
	for i, end := range ends {
		if terms[i] = end.entry(k).n; !k.role.hasCredit() {
			terms[i] = smt.Neg(terms[i])
		}
	}
	most, ok := gs.bounds.supremum(ends, terms, len(parent.facts), p.since)
	if !ok {
		return zero
	}
	highest := most
	if !slices.ContainsFunc(terms, func(t smt.Term) bool { return t.Op() != smt.OpConst }) {
		highest = terms[0]
		for _, t := range terms {
			highest = smt.Max(highest, t)
		}
	}
	// Where paths differ, a constant is simpler, and puts the blame on the goroutine.
	// A term that follows the conditions is more exact.
	if most != highest && gs.chooser.choose(parent.siteOf(k.loc.site).part("exact"), 2, k.loc.site) == 0 {
		most = highest
	}
	switch {
	case k.role.hasCredit():
		if slices.ContainsFunc(terms, func(t smt.Term) bool { return t != highest }) {
			p.hint(k, func(end *state) bool { return end.entry(k).n == highest })
		}
		return smt.Neg(most)
	case gs.logic.follows(parent, smt.Ge(most, zero)):
		return most
	}
	return smt.Max(most, zero)
}

// hint notes, for messages, where the goroutine ends without doing what it does elsewhere.
func (p *probe) hint(k node, lacks func(*state) bool) {
	i := slices.IndexFunc(p.ends, lacks)
	if i < 0 || !p.serves[k] && !slices.ContainsFunc(p.ends, func(s *state) bool { return !lacks(s) }) {
		return
	}
	step := model.Step{Pos: p.ends[i].left, Text: fmt.Sprint("a goroutine may end without ", k)}
	if hints := &k.loc.site.hints; len(*hints) < maxHints && !slices.Contains(*hints, step) {
		*hints = append(*hints, step)
	}
}

const maxHints = 3

// startLater checks a function that the library may run on a new goroutine. Since
// it also may not, the goroutine can be given no obligation.
func (gs *goroutines) startLater(s *state, c call, fn value) {
	gs.spawn(s, c.in, true, func(child *state) []*state { return gs.calls.invoke(child, c.callback(fn)) })
}
