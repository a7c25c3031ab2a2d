package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// A bounds guesses terms that bound a number over several paths.
type bounds struct {
	logic *logic
}

// supremum guesses the least upper bound of terms[i] in states[i], as a term over the
// variables from before since. The first shared facts are common to all the states.
func (bd *bounds) supremum(states []*state, terms []smt.Term, shared, since int) (smt.Term, bool) {
	if len(states) == 0 {
		return zero, false
	}
	if !slices.ContainsFunc(terms, func(t smt.Term) bool { return t != terms[0] }) && bd.logic.before(terms[0], since) {
		return terms[0], true
	}
	context := &state{facts: states[0].facts[:min(shared, len(states[0].facts))]}
	var bounds, whens []smt.Term
	for i, s := range states {
		cases, ok := bd.logic.arith.UpperBounds(s.facts[min(shared, len(s.facts)):], terms[i], func(v smt.Term) bool { return bd.logic.vars[v].born <= since })
		if !ok {
			return zero, false
		}
		for _, c := range cases {
			if bd.logic.follows(context, smt.Not(c.When)) {
				continue
			}
			if len(c.Bounds) == 0 {
				return zero, false
			}
			bound := c.Bounds[0]
			for _, b := range c.Bounds[1:] {
				bound = bd.least(context, c.When, bound, b)
			}
			bounds, whens = append(bounds, bound), append(whens, c.When)
		}
	}
	if len(bounds) == 0 {
		return zero, false
	}
	return bd.envelope(context, bounds, whens), true
}

// least returns the lesser of a and b where when holds.
func (bd *bounds) least(s *state, when, a, b smt.Term) smt.Term {
	switch {
	case bd.logic.follows(s, smt.Implies(when, smt.Le(a, b))):
		return a
	case bd.logic.follows(s, smt.Implies(when, smt.Le(b, a))):
		return b
	}
	return smt.Min(a, b)
}

// envelope returns a simple term that is at least bounds[i] wherever whens[i] holds,
// and if it can, no more than that calls for.
func (bd *bounds) envelope(s *state, bounds, whens []smt.Term) smt.Term {
	var distinct []smt.Term
	for _, b := range bounds {
		if !slices.ContainsFunc(distinct, func(d smt.Term) bool { return smt.Sub(d, b) == zero }) {
			distinct = append(distinct, b)
		}
	}
	fits := func(t smt.Term) bool {
		var attained []smt.Term
		for i, b := range bounds {
			if !bd.logic.follows(s, smt.Implies(whens[i], smt.Le(b, t))) {
				return false
			}
			attained = append(attained, smt.And(whens[i], smt.Ge(b, t)))
		}
		return bd.logic.follows(s, smt.Implies(smt.Or(whens...), smt.Or(attained...)))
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
