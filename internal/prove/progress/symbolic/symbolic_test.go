package symbolic

import (
	"go/token"
	"testing"

	"pgregory.net/rapid"
)

// A sample is a term and the value that it has for the inputs drawn.
type sample struct {
	term  *Term
	value int64
}

type sampler struct {
	*rapid.T
	tb   *Table
	vars map[Width]sample
	made []sample
}

var widths = []Width{{8, false}, {8, true}, {64, false}, {64, true}}

func (s *sampler) number(w Width) int64 {
	return w.wrap(rapid.SampledFrom([]int64{0, 1, 2, 3, 4, -1, -2, 127, 128, 1<<63 - 1, -1 << 63}).Draw(s.T, "number"))
}

func (s *sampler) integer(w Width, depth int) sample {
	switch rapid.IntRange(0, min(4, 1+3*depth)).Draw(s.T, "kind") {
	case 0:
		n := s.number(w)
		return sample{s.tb.Const(n, w), n}
	case 1:
		if _, ok := s.vars[w]; !ok {
			s.vars[w] = sample{s.tb.Make(Term{Op: Unknown, Width: w}), s.number(w)}
		}
		return s.vars[w]
	case 2:
		x := s.integer(rapid.SampledFrom(widths).Draw(s.T, "from"), depth-1)
		return sample{s.tb.Make(Term{Op: Convert, Width: w, Args: []*Term{x.term}}), w.wrap(x.value)}
	}
	x, y := s.integer(w, depth-1), s.integer(w, 0)
	results := map[token.Token]int64{
		token.ADD: x.value + y.value, token.SUB: x.value - y.value, token.MUL: x.value * y.value, token.AND: x.value & y.value,
		token.OR: x.value | y.value, token.XOR: x.value ^ y.value, token.AND_NOT: x.value &^ y.value,
	}
	if y.value != 0 && w.Unsigned {
		results[token.REM], results[token.QUO] = int64(uint64(x.value)%uint64(y.value)), int64(uint64(x.value)/uint64(y.value))
	} else if y.value != 0 {
		results[token.REM], results[token.QUO] = x.value%y.value, x.value/y.value
	}
	tok := rapid.SampledFrom([]token.Token{
		token.ADD, token.SUB, token.MUL, token.AND, token.OR, token.XOR, token.AND_NOT, token.REM, token.QUO,
	}).Filter(func(tok token.Token) bool { _, ok := results[tok]; return ok }).Draw(s.T, "operator")
	return sample{s.tb.Arith(tok, x.term, y.term, w), w.wrap(results[tok])}
}

// truth returns a condition that holds.
func (s *sampler) truth(w Width) *Term {
	x, y := s.integer(w, 2), s.integer(w, 1)
	if len(s.made) > 0 && rapid.Bool().Draw(s.T, "reuse") {
		x = rapid.SampledFrom(s.made).Draw(s.T, "earlier")
	}
	if s.made = append(s.made, x, y); rapid.Bool().Draw(s.T, "swap") {
		x, y = y, x
	}
	c, holds := s.tb.Eq(x.term, y.term), x.value == y.value
	if rapid.Bool().Draw(s.T, "less") {
		c, holds = s.tb.Less(x.term, y.term), x.value < y.value
		if w.Unsigned {
			holds = uint64(x.value) < uint64(y.value)
		}
	}
	if !holds {
		return s.tb.Not(c)
	}
	return c
}

func TestNoTruthIsDenied(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := &sampler{T: t, tb: NewTable(), vars: map[Width]sample{}}
		w := rapid.SampledFrom(widths).Draw(t, "width")
		var facts Facts
		for range 12 {
			c := s.truth(w)
			if facts.Proves(s.tb.Not(c)) {
				t.Fatalf("a true condition was decided to be false")
			}
			if c.Op != Const {
				facts = facts.With(c)
			}
		}
	})
}

func TestDecide(t *testing.T) {
	tb, w := NewTable(), Width{32, true}
	x, y := tb.Make(Term{Op: Unknown, Width: w}), tb.Make(Term{Op: Unknown, N: 1, Width: w})
	n := func(n int64) *Term { return tb.Const(n, w) }
	odd := func(t *Term) *Term { return tb.Eq(tb.Arith(token.REM, t, n(2), w), n(1)) }
	for name, c := range map[string]struct {
		facts Facts
		goal  *Term
		want  bool
	}{
		"parity":        {Facts{tb.Not(odd(x))}, tb.Not(odd(tb.Offset(x, 2, w))), true},
		"cleared bit":   {nil, tb.Eq(tb.Arith(token.AND, tb.Arith(token.AND_NOT, x, n(4), w), n(4), w), n(0)), true},
		"trichotomy":    {Facts{tb.Not(tb.Less(x, y)), tb.Not(tb.Eq(x, y))}, tb.Less(y, x), true},
		"interval":      {Facts{tb.Less(x, n(5))}, tb.Less(tb.Offset(x, 1, w), n(6)), true},
		"sum may wrap":  {nil, tb.Less(x, tb.Offset(x, 1, w)), false},
		"zero may wrap": {Facts{tb.Less(x, n(5))}, tb.Less(tb.Offset(x, -1, w), n(5)), false},
	} {
		if got := c.facts.Proves(c.goal); got != c.want {
			t.Errorf("%s: proved = %t", name, got)
		}
	}
}
