package viewproof

import (
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/smt"
)

// A shape describes a set of points by bounds on some measures of them: over all
// of the points, and over those that meet each of some conditions. The bounds
// are drawn from a finite list, so a shape can grow only finitely often.
type shape struct {
	measures []measure
	cases    []shapeCase // the first has no conditions
}

// A measure is a feature of a point, or the difference of two.
type measure struct {
	term        smt.Term // a boolean counts as 0 or 1
	left, right int      // the measures of which it is the difference; right is -1 for a feature
	stops       []int64  // where its bounds may lie, in order
}

// A condition says that a measure has a value, or that it has not.
type condition struct {
	measure int
	value   int64
	equal   bool
}

type shapeCase struct {
	conditions []condition
	wider      []int      // the cases that have one condition less
	ranges     []interval // by measure; nil if no point meets the conditions
}

// An interval is the values from lo to hi, perhaps without zero.
type interval struct {
	lo, hi  int64
	nonzero bool
}

// huge stands for infinity in an interval.
const huge = 1 << 62

var everything = interval{-huge, huge, false}

func clamp(n *big.Int) int64 {
	if !n.IsInt64() {
		return int64(n.Sign()) * huge
	}
	return min(max(n.Int64(), -huge), huge)
}

func (r interval) has(n int64) bool { return r.lo <= n && n <= r.hi && (n != 0 || !r.nonzero) }

func (r interval) meet(s interval) interval {
	return interval{max(r.lo, s.lo), min(r.hi, s.hi), r.nonzero || s.nonzero}
}

// decides reports whether all values in r meet c, and whether none does.
func (r interval) decides(c condition) (all, none bool) {
	is, isNot := r.lo == c.value && r.hi == c.value, !r.has(c.value)
	if c.equal {
		return is, isNot
	}
	return isNot, is
}

// around returns the least interval between stops that has n.
func (m measure) around(n int64) interval {
	r := interval{-huge, huge, n != 0}
	for _, stop := range m.stops {
		if stop <= n {
			r.lo = stop
		}
		if stop >= n {
			r.hi = min(r.hi, stop)
		}
	}
	return r
}

// addCases gives the shape a case for each set of up to depth of the conditions.
func (s *shape) addCases(conditions []condition, depth int) {
	s.cases = []shapeCase{{}}
	for i := 0; i < len(conditions) && depth >= 1; i++ {
		s.cases = append(s.cases, shapeCase{conditions: conditions[i : i+1], wider: []int{0}})
	}
	for i := 0; i < len(conditions) && depth >= 2; i++ {
		for j, c := range conditions[:i] {
			if c.measure != conditions[i].measure {
				s.cases = append(s.cases, shapeCase{conditions: []condition{c, conditions[i]}, wider: []int{0, 1 + j, 1 + i}})
			}
		}
	}
}

// include grows the shape to cover the point with the given features, and reports
// whether it had to.
func (s *shape) include(features []*big.Int) (grew bool) {
	values, ranges := make([]int64, len(s.measures)), make([]interval, len(s.measures))
	var difference big.Int
	for i, m := range s.measures {
		if m.right < 0 {
			values[i] = clamp(features[i])
		} else {
			values[i] = clamp(difference.Sub(features[m.left], features[m.right]))
		}
		ranges[i] = m.around(values[i])
	}
	for i := range s.cases {
		c := &s.cases[i]
		switch {
		case slices.ContainsFunc(c.conditions, func(c condition) bool { return values[c.measure] == c.value != c.equal }):
		case c.ranges == nil:
			c.ranges, grew = slices.Clone(ranges), true
		default:
			for j, old := range c.ranges {
				if r := ranges[j]; !old.has(values[j]) {
					c.ranges[j], grew = interval{min(old.lo, r.lo), max(old.hi, r.hi), old.nonzero && r.nonzero}, true
				}
			}
		}
	}
	return grew
}

// A context is another shape that is known to hold, and its measure for each of
// this shape's, or -1.
type context struct {
	*shape
	index []int
}

// known returns what the context says of the measures under the conditions, or
// nil if it rules them out.
func (x context) known(conditions []condition) []interval {
	ranges := slices.Repeat([]interval{everything}, len(x.index))
	for _, c := range x.cases {
		if slices.ContainsFunc(c.conditions, func(theirs condition) bool {
			return !slices.ContainsFunc(conditions, func(ours condition) bool {
				return condition{x.index[ours.measure], ours.value, ours.equal} == theirs
			})
		}) {
			continue
		}
		if c.ranges == nil {
			return nil
		}
		for i, j := range x.index {
			if j >= 0 {
				ranges[i] = ranges[i].meet(c.ranges[j])
			}
		}
	}
	return ranges
}

// formula returns what the shape says beyond its contexts. It leaves out much of
// what follows from the rest, as every clause is paid for in many obligations.
func (s *shape) formula(contexts []context) smt.Term {
	var clauses []smt.Term
	for _, c := range s.cases {
		if known := s.background(c, contexts); known != nil {
			var conditions []smt.Term
			for _, cond := range c.conditions {
				conditions = append(conditions, s.measures[cond.measure].is(cond.value, cond.equal))
			}
			clauses = append(clauses, smt.Implies(smt.And(conditions...), s.news(c.ranges, known)))
		}
	}
	return smt.And(clauses...)
}

// background returns what is known in a case without it, or nil if it can add nothing.
func (s *shape) background(c shapeCase, contexts []context) []interval {
	known := slices.Repeat([]interval{everything}, len(s.measures))
	var sources [][]interval
	for _, x := range contexts {
		sources = append(sources, x.known(c.conditions))
	}
	for _, i := range c.wider {
		if ranges := s.cases[i].ranges; ranges != nil && c.ranges != nil && slices.Equal(ranges, c.ranges) {
			return nil
		}
		sources = append(sources, s.cases[i].ranges)
	}
	for _, ranges := range sources {
		if ranges == nil {
			return nil
		}
		for i, r := range ranges {
			known[i] = known[i].meet(r)
		}
	}
	for i, m := range s.measures {
		if m.term.Sort() == smt.SortBool {
			known[i] = known[i].meet(interval{0, 1, false})
		} else if m.term.Op() == smt.OpMod {
			known[i] = known[i].meet(interval{0, clamp(m.term.Args()[1].BigValue()) - 1, false})
		}
	}
	for _, cond := range c.conditions {
		switch _, none := known[cond.measure].decides(cond); {
		case none:
			return nil
		case cond.equal:
			known[cond.measure] = interval{cond.value, cond.value, cond.value != 0}
		case cond.value == 0:
			known[cond.measure].nonzero = true
		}
	}
	return known
}

// news returns the bounds in ranges that do not follow from known.
func (s *shape) news(ranges, known []interval) smt.Term {
	if ranges == nil {
		return smt.False
	}
	var facts []smt.Term
	for i, m := range s.measures {
		r, k := ranges[i], known[i]
		if m.right >= 0 {
			k = k.meet(difference(known[m.left], known[m.right]))
		}
		if k.nonzero && k.lo == 0 {
			k.lo++
		}
		if k.nonzero && k.hi == 0 {
			k.hi--
		}
		switch {
		case r.lo == r.hi && k.lo != k.hi:
			facts = append(facts, m.is(r.lo, true))
		case m.term.Sort() == smt.SortInt:
			if r.lo > k.lo {
				facts = append(facts, smt.Ge(m.term, smt.Int(r.lo)))
			}
			if r.hi < k.hi {
				facts = append(facts, smt.Le(m.term, smt.Int(r.hi)))
			}
			if r.nonzero && k.has(0) && r.lo < 0 && r.hi > 0 {
				facts = append(facts, m.is(0, false))
			}
		}
		known[i] = k.meet(r)
	}
	return smt.And(facts...)
}

// difference returns an interval for x - y.
func difference(x, y interval) interval {
	r := everything
	if x.lo > -huge && y.hi < huge {
		r.lo = x.lo - y.hi
	}
	if x.hi < huge && y.lo > -huge {
		r.hi = x.hi - y.lo
	}
	r.nonzero = x.nonzero && y.lo == 0 && y.hi == 0 || y.nonzero && x.lo == 0 && x.hi == 0
	return r
}

func (m measure) is(n int64, equal bool) smt.Term {
	value := smt.Int(n)
	if m.term.Sort() == smt.SortBool {
		value = smt.Bool(n != 0)
	}
	return smt.Eq(smt.Eq(m.term, value), smt.Bool(equal))
}
