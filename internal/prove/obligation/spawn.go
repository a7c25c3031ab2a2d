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
	ends   []*state
	stuck  []*state // where it enters a loop that it never leaves
}

func (x *run) start(s *state, c call) []*state {
	fn := c.method
	if code, ok := c.fn.(closure); ok {
		fn = code.fn
	}
	if fn != nil && x.isModular(fn) && !x.seesThrough(s, fn, c) {
		return x.apply(s, root{fn: fn, kind: contracted}, c, true)
	}
	return x.spawn(s, c.in, false, func(child *state) []*state { return x.invoke(child, c) })
}

// spawn checks a goroutine that has no written contract, and moves to it what it
// needs and what it can discharge. An optional goroutine may never be run.
func (x *run) spawn(s *state, in *model.Instr, optional bool, body func(*state) []*state) []*state {
	t := &thread{id: x.tick(), parent: s.thread, site: s.siteOf(in), below: s.stack()}
	first := x.clone(s)
	first.frames, first.ledger, first.forked = nil, map[node]entry{}, false
	x.drop(first, func(l *loc) bool { return l.site.volatile })

	recursed := x.recursed
	p := x.probe(first, *t, body)
	if x.guessing == baseCases && x.recursed > recursed {
		return nil
	}
	first.thread = t
	for _, k := range p.keys() {
		// An obligation is no fresher for having been handed on.
		held := s.entry(k)
		if n := x.handOver(s, k, p, optional); n != zero {
			if held.n == zero {
				held.origin = s.pos
			}
			first.ledger[k] = entry{n: n, origin: held.origin, by: held.by, worked: held.worked, emptied: held.emptied}
		}
	}
	if x.quiet > 0 {
		return []*state{s}
	}
	for _, end := range body(first) {
		if end.flow != panicking {
			x.escape(end, end.result)
			end.pos = end.left
			x.checkLeaks(end, end.keys(), fmt.Sprint("the goroutine started at ", s.pos, " ends"))
		}
	}
	return []*state{s}
}

func (x *run) probe(first *state, t thread, body func(*state) []*state) *probe {
	p := &probe{quiet: x.quiet + 1, since: x.tick(), wants: map[node]bool{}, waits: map[node]bool{}, serves: map[node]bool{}}
	s := x.clone(first)
	t.probe, s.thread = p, &t
	x.quietly(func() {
		p.ends = slices.DeleteFunc(body(s), func(s *state) bool { return s.flow == panicking })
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
func (x *run) handOver(s *state, k node, p *probe, optional bool) smt.Term {
	has := s.entry(k).n
	switch k.role {
	case closes, drains:
		if has != smt.Int(-1) && !optional && p.provides(k) && x.choose(s.siteOf(k.loc.site).part(k.role), 2, k.loc.site) == 0 {
			x.settle(s, k)
			if q := s.thread.probe; q != nil {
				q.serves[k] = true
			}
			return one
		}
		if k.loc.site.closed || k.loc.site.ranged {
			p.hint(k, func(end *state) bool { return end.entry(k).n != smt.Int(-1) })
		}
		if p.wants[k] {
			x.useSignal(s, k)
		}
		return smt.Int(-int64(bit(s.entry(k).n != zero)))
	case armed:
		return x.handOverTimer(s, k, p)
	case returns:
		return zero
	}

	n := x.balanceFor(s, k, p)
	if optional {
		n = smt.Min(n, zero)
	}
	if k.role.hasCredit() {
		x.add(s, k, smt.Neg(n))
	} else if n != zero {
		x.take(s, k, n, func(goal smt.Term) {
			x.misuse(s, k, x.faultAt(s, "%s starts a goroutine that performs %s, without owing that itself", x.who(s), k).unless(x, s, goal))
		})
	}
	return n
}

// handOverTimer gives a goroutine a timer that it uses. A ticker that nothing stops
// serves any number of them.
func (x *run) handOverTimer(s *state, k node, p *probe) smt.Term {
	has, t := s.entry(k).n, k.loc.channel.timer
	if !p.wants[k] {
		return zero
	}
	if q := s.thread.probe; q != nil {
		q.wants[k] = true
	} else if has == zero {
		x.spoil(k.loc, x.faultAt(s, "the timer %s may be shared by several goroutines", k.loc), armed)
	}
	if !t.repeats || t.stopped {
		x.set(s, k, zero)
	}
	return has
}

// balanceFor guesses the balance with which a goroutine should start: the most sends
// or receives that it works off on every path, or the most of anything else that it
// gives up on some path.
func (x *run) balanceFor(parent *state, k node, p *probe) smt.Term {
	ends := slices.Concat(p.ends, p.stuck)
	terms := make([]smt.Term, len(ends))
	for i, end := range ends {
		if terms[i] = end.entry(k).n; !k.role.hasCredit() {
			terms[i] = smt.Neg(terms[i])
		}
	}
	most, ok := x.supremum(ends, terms, len(parent.facts), p.since)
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
	if most != highest && x.choose(parent.siteOf(k.loc.site).part("exact"), 2, k.loc.site) == 0 {
		most = highest
	}
	switch {
	case k.role.hasCredit():
		if slices.ContainsFunc(terms, func(t smt.Term) bool { return t != highest }) {
			p.hint(k, func(end *state) bool { return end.entry(k).n == highest })
		}
		return smt.Neg(most)
	case x.follows(parent, smt.Ge(most, zero)):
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

// supremum guesses the least upper bound of terms[i] in states[i], as a term over the
// variables from before since. The first shared facts are common to all the states.
func (x *run) supremum(states []*state, terms []smt.Term, shared, since int) (smt.Term, bool) {
	if len(states) == 0 {
		return zero, false
	}
	if !slices.ContainsFunc(terms, func(t smt.Term) bool { return t != terms[0] }) && x.before(terms[0], since) {
		return terms[0], true
	}
	context := &state{facts: states[0].facts[:min(shared, len(states[0].facts))]}
	var bounds, whens []smt.Term
	for i, s := range states {
		cases, ok := x.arith.UpperBounds(s.facts[min(shared, len(s.facts)):], terms[i], func(v smt.Term) bool { return x.vars[v].born <= since })
		if !ok {
			return zero, false
		}
		for _, c := range cases {
			if x.follows(context, smt.Not(c.When)) {
				continue
			}
			if len(c.Bounds) == 0 {
				return zero, false
			}
			bound := c.Bounds[0]
			for _, b := range c.Bounds[1:] {
				bound = x.least(context, c.When, bound, b)
			}
			bounds, whens = append(bounds, bound), append(whens, c.When)
		}
	}
	if len(bounds) == 0 {
		return zero, false
	}
	return x.envelope(context, bounds, whens), true
}

// least returns the lesser of a and b where when holds.
func (x *run) least(s *state, when, a, b smt.Term) smt.Term {
	switch {
	case x.follows(s, smt.Implies(when, smt.Le(a, b))):
		return a
	case x.follows(s, smt.Implies(when, smt.Le(b, a))):
		return b
	}
	return smt.Min(a, b)
}

// envelope returns a simple term that is at least bounds[i] wherever whens[i] holds,
// and if it can, no more than that calls for.
func (x *run) envelope(s *state, bounds, whens []smt.Term) smt.Term {
	var distinct []smt.Term
	for _, b := range bounds {
		if !slices.ContainsFunc(distinct, func(d smt.Term) bool { return smt.Sub(d, b) == zero }) {
			distinct = append(distinct, b)
		}
	}
	fits := func(t smt.Term) bool {
		var attained []smt.Term
		for i, b := range bounds {
			if !x.follows(s, smt.Implies(whens[i], smt.Le(b, t))) {
				return false
			}
			attained = append(attained, smt.And(whens[i], smt.Ge(b, t)))
		}
		return x.follows(s, smt.Implies(smt.Or(whens...), smt.Or(attained...)))
	}
	candidates := slices.Clone(distinct)
	for i, a := range distinct {
		for _, b := range distinct[:i] {
			candidates = append(candidates, smt.Max(a, b), smt.Min(a, b))
		}
	}
	if i := slices.IndexFunc(candidates, fits); i >= 0 {
		return candidates[i]
	}
	floor := distinct[0]
	for _, b := range distinct[1:] {
		floor = smt.Min(floor, b)
	}
	result := floor
	for i, b := range bounds {
		result = smt.Ite(smt.And(whens[i], smt.Gt(b, result)), b, result)
	}
	return result
}
