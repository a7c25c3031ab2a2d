package rgcore

import "math"

// At returns the value of b for n operations and the given values of its named
// variables. Infinity, and whatever overflows, is math.MaxInt64.
func (b Bound) At(n int64, value func(name string) int64) int64 {
	c := b.subst(func(name string) Bound {
		if name == rivals {
			return Const(n - 1)
		}
		return Const(value(name))
	})
	if c.inf {
		return math.MaxInt64
	}
	return c.terms[""]
}
