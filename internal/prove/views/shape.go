package views

import (
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// A shape describes a set of points by bounds on some measures of them: over all
// of the points, and over those that meet each of some conditions. The bounds
// are drawn from a finite list, so a shape can grow only finitely often.
type shape struct {
	measures []measure
	cases    []shapeCase // the first has no conditions
	said     []shapeCase // those that its formula needed
}

// A measure is a feature of a point, or the difference of the measures left and
// right. For a feature right is -1, and left is the measure of which it is a
// remainder, or else itself.
type measure struct {
	term        smt.Term // a boolean counts as 0 or 1
	left, right int
	stops       []int64 // where its bounds may lie, in order
}

// A condition says that a measure has a value, or that it has not.
type condition struct {
	measure int
	value   int64
	equal   bool
}

type shapeCase struct {
	conditions []condition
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
	r = interval{max(r.lo, s.lo), min(r.hi, s.hi), r.nonzero || s.nonzero}
	if r.nonzero && r.lo == 0 {
		r.lo++
	}
	if r.nonzero && r.hi == 0 {
		r.hi--
	}
	return r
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
		s.cases = append(s.cases, shapeCase{conditions: conditions[i : i+1]})
	}
	for i := 0; i < len(conditions) && depth >= 2; i++ {
		for _, c := range conditions[:i] {
			if c.measure != conditions[i].measure {
				s.cases = append(s.cases, shapeCase{conditions: []condition{c, conditions[i]}})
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

// A context is another shape that is known to hold, and which of this shape's
// measures each of its own is, or -1.
type context struct {
	*shape
	index []int
}

// translate returns the cases of the context over the n measures of this shape.
func (x context) translate(n int) []shapeCase {
	var cases []shapeCase
	for _, c := range x.said {
		t := shapeCase{conditions: slices.Clone(c.conditions)}
		for i := range t.conditions {
			t.conditions[i].measure = x.index[t.conditions[i].measure]
		}
		if slices.ContainsFunc(t.conditions, func(c condition) bool { return c.measure < 0 }) {
			continue
		}
		if c.ranges != nil {
			t.ranges = slices.Repeat([]interval{everything}, n)
		}
		for j, r := range c.ranges {
			if i := x.index[j]; i >= 0 {
				t.ranges[i] = r
			}
		}
		cases = append(cases, t)
	}
	return cases
}

// formula returns what the shape says beyond its contexts, whose own formulas must
// be up to date. It leaves out most of what follows from the rest, as each clause
// is paid for in many obligations.
func (s *shape) formula(contexts []context) smt.Term {
	var given []shapeCase
	for _, x := range contexts {
		given = append(given, x.translate(len(s.measures))...)
	}
	inherited := len(given)
	var clauses []smt.Term
	for _, c := range s.cases {
		k := s.newKnowledge(given, c.conditions)
		if k.impossible {
			continue
		}
		if news := k.news(c.ranges); news != smt.True {
			var conditions []smt.Term
			for _, cond := range c.conditions {
				conditions = append(conditions, s.measures[cond.measure].is(cond.value, cond.equal))
			}
			clauses, given = append(clauses, smt.Implies(smt.And(conditions...), news)), append(given, c)
		}
	}
	s.said = given[inherited:]
	return smt.And(clauses...)
}

// A knowledge is what follows from some bounds by the cases that are given.
type knowledge struct {
	measures   []measure
	ranges     []interval
	unused     []shapeCase
	impossible bool
}

func (s *shape) newKnowledge(given []shapeCase, conditions []condition) *knowledge {
	k := &knowledge{measures: s.measures, ranges: slices.Repeat([]interval{everything}, len(s.measures)), unused: slices.Clone(given)}
	for i, m := range s.measures {
		if m.term.Sort() == smt.SortBool {
			k.ranges[i] = interval{0, 1, false}
		} else if m.term.Op() == smt.OpMod {
			k.ranges[i] = interval{0, clamp(m.term.Args()[1].BigValue()) - 1, false}
		}
	}
	for _, c := range conditions {
		k.assume(c)
	}
	k.saturate()
	return k
}

// assume takes in a condition, if an interval can say it.
func (k *knowledge) assume(c condition) {
	if c.equal {
		k.narrow(c.measure, interval{c.value, c.value, false})
	} else if c.value == 0 {
		k.narrow(c.measure, interval{-huge, huge, true})
	}
}

func (k *knowledge) narrow(i int, r interval) {
	k.ranges[i] = k.ranges[i].meet(r)
	k.impossible = k.impossible || k.ranges[i].lo > k.ranges[i].hi
}

// saturate applies each case whose conditions are known to hold, and denies the
// one open condition of a case that is known not to.
func (k *knowledge) saturate() {
	for size := -1; size != len(k.unused) && !k.impossible; {
		size = len(k.unused)
		for i, m := range k.measures {
			if m.right >= 0 {
				k.narrow(i, difference(k.ranges[m.left], k.ranges[m.right]))
				k.narrow(m.left, difference(k.ranges[m.right], k.ranges[i].negated()))
				k.narrow(m.right, difference(k.ranges[m.left], k.ranges[i]))
			} else if n := k.ranges[m.left].lo; m.left != i && n == k.ranges[m.left].hi {
				n = clamp(smt.Mod(smt.Int(n), m.term.Args()[1]).BigValue())
				k.narrow(i, interval{n, n, false})
			}
		}
		k.unused = slices.DeleteFunc(k.unused, k.apply)
	}
}

// apply draws what conclusion it can from a case, and reports whether the case is spent.
func (k *knowledge) apply(c shapeCase) bool {
	open := -1
	for i, cond := range c.conditions {
		switch all, none := k.ranges[cond.measure].decides(cond); {
		case none:
			return true
		case !all && open >= 0:
			return false
		case !all:
			open = i
		}
	}
	if open < 0 {
		k.impossible = k.impossible || c.ranges == nil
		for i, r := range c.ranges {
			k.narrow(i, r)
		}
		return true
	}
	refuted := c.ranges == nil
	for i, r := range c.ranges {
		r = r.meet(k.ranges[i])
		refuted = refuted || r.lo > r.hi
	}
	if denial := c.conditions[open]; refuted {
		denial.equal = !denial.equal
		k.assume(denial)
	}
	return refuted
}

// news returns the bounds in ranges that are not known yet, and comes to know them.
func (k *knowledge) news(ranges []interval) smt.Term {
	if ranges == nil {
		return smt.False
	}
	var facts []smt.Term
	for i, m := range k.measures {
		r, old, before := ranges[i], k.ranges[i], len(facts)
		switch {
		case k.impossible:
		case r.lo == r.hi && (old.lo != r.lo || old.hi != r.hi):
			facts = append(facts, m.is(r.lo, true))
		case m.term.Sort() == smt.SortInt:
			if r.lo > old.lo {
				facts = append(facts, smt.Ge(m.term, smt.Int(r.lo)))
			}
			if r.hi < old.hi {
				facts = append(facts, smt.Le(m.term, smt.Int(r.hi)))
			}
			if r.nonzero && old.has(0) && r.lo < 0 && r.hi > 0 {
				facts = append(facts, m.is(0, false))
			}
		}
		if len(facts) > before {
			k.narrow(i, r)
			k.saturate()
		}
	}
	return smt.And(facts...)
}

func (r interval) negated() interval { return interval{-r.hi, -r.lo, r.nonzero} }

// difference returns an interval for x - y.
func difference(x, y interval) interval {
	r := everything
	if x.lo > -huge && y.hi < huge {
		r.lo = max(min(x.lo-y.hi, huge), -huge)
	}
	if x.hi < huge && y.lo > -huge {
		r.hi = max(min(x.hi-y.lo, huge), -huge)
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
