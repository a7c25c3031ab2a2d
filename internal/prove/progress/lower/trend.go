package lower

import (
	"go/token"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// A Trend says that a shared word only moves one way. The zero Trend says nothing.
type Trend struct {
	Sign int // 1 if it never falls, and -1 if it never rises

	// Starts says that it is never below Least.
	Starts bool
	Least  int64

	// Counts says that it has 64 bits and takes small steps, and so stays far from wrapping.
	Counts bool
}

// A mark is a test that a word with a trend has not yet reached a limit. Its norm is the
// distance between the two. The word never returns to a value, so that falls whenever the
// test holds again after a move, whoever has made that.
type mark struct {
	norm        int
	addr, limit *term
	moved       bool
}

// Step returns what w adds to the value that it replaces, which must be known.
func (w *Write) Step() symbolic.Interval {
	if d, ok := w.New.Minus(w.Old, symbolic.WidthOf(w.Loc.Type)); ok {
		return symbolic.Interval{Lo: d, Hi: d}
	}
	if w.New.Op == symbolic.Arith && w.New.Tok == token.ADD {
		if y := operandBeside(w.New, w.Old); y != nil {
			return w.Facts.Range(y)
		}
	}
	return symbolic.Int.Range()
}

// noteMove notes that the word at addr has another value than when the call last looked.
func (r *run) noteMove(addr *term) {
	r.marks = edited(r.marks, func(m *mark) { m.moved = m.moved || m.addr == addr })
}

// noteOwnMove notes a write of the call's own, and returns the least that it has added.
func (r *run) noteOwnMove(w Write) (added int64) {
	if r.Trend == nil || w.Old == nil || w.Loc.Type.Kind != model.Int {
		return 0
	}
	w.Facts = r.facts
	step := w.Step()
	if step.Lo > 0 || step.Hi < 0 || r.facts.Proves(r.tb.Not(r.tb.Eq(w.Old, w.New))) {
		r.noteMove(w.Addr)
	}
	return max(step.Lo, 0)
}

// passMark notes that the condition c was found to hold, if that keeps a word with a trend
// short of a limit.
func (r *run) passMark(at place, c *term) {
	atom, holds := c.Atom()
	if r.Trend == nil || atom.Op != symbolic.Less || !r.isInLoop() {
		return
	}
	g := guard{lo: atom.Args[0], hi: atom.Args[1]}
	if !holds {
		g.lo, g.hi, g.relation = g.hi, g.lo, atMost
	}
	for _, w := range r.witnesses {
		if w.plain || w.Loc.Type.Kind != model.Int || w.Value.Op == symbolic.Const {
			continue
		}
		if floor, ok := r.risesWith(g.lo, w); ok && isLimit(g.hi) {
			r.approach(at, g, mark{addr: w.Addr, limit: g.hi}, floor)
			return
		}
		if widened(g.hi) == widened(w.Value) && isLimit(g.lo) && r.Trend(w.Loc).Sign < 0 {
			r.approach(at, g, mark{addr: w.Addr, limit: g.lo}, math.MinInt64)
			return
		}
	}
}

// isInLoop reports whether the current instruction may run again during the operation.
func (r *run) isInLoop() bool {
	return slices.ContainsFunc(r.frames, func(f *frame) bool {
		return len(f.block.Body.Loops) > 0 || r.shapeOf(f.block.Body).recursive
	})
}

// isLimit rules out a constant that only keeps a word from overflowing.
func isLimit(t *term) bool {
	return t.Op != symbolic.Const || !t.Width.Unsigned && -math.MaxInt32 < t.N && t.N < math.MaxInt32
}

// risesWith reports whether t is the value of a rising word, give or take a constant, and
// returns the least that it can be.
func (r *run) risesWith(t *term, w witness) (floor int64, ok bool) {
	x, m := widened(t).Flat()
	y, n := widened(w.Value).Flat()
	if x != y || max(m-n, n-m) > math.MaxInt32 {
		return 0, false
	}
	switch trend := r.Trend(w.Loc); {
	case trend.Counts:
		floor = trend.Least + w.added + m - n
		// Below zero an unsigned number wraps.
		return floor, floor >= 0 || !t.Width.Unsigned && !x.Width.Unsigned
	case trend.Sign <= 0 || widened(t) != widened(w.Value):
		return 0, false
	case trend.Starts:
		return trend.Least, true
	}
	return math.MinInt64, true
}

// widened returns t without the conversions that keep every value.
func widened(t *term) *term {
	for t.Op == symbolic.Convert {
		from := t.Args[0].Width
		if from.Bits >= t.Width.Bits || t.Width.Unsigned && !from.Unsigned {
			break
		}
		t = t.Args[0]
	}
	return t
}

// approach passes the test g, whose lower end is at least floor, as the mark m.
func (r *run) approach(at place, g guard, m mark, floor int64) {
	m.norm = r.norm(at, "mark"+string('a'+rune(g.relation)))
	i := slices.IndexFunc(r.marks, func(old mark) bool { return old.norm == m.norm })
	isNew := i < 0 || r.marks[i].addr != m.addr || r.marks[i].limit != m.limit
	if isNew {
		r.reset(m.norm, r.distance(g, floor, at.at.Pos))
	}
	if isNew || r.marks[i].moved {
		r.lower(m.norm)
	}
	r.marks = with(without(r.marks, func(old mark) bool { return old.norm == m.norm }), m)
	slices.SortFunc(r.marks, func(a, b mark) int { return a.norm - b.norm })
}
