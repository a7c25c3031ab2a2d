package progress

import (
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// maxStride is the most that one write may add to a counter of 64 bits which is assumed
// not to wrap, and how far from zero that may start.
const maxStride = 1 << 24

type trendKey struct {
	word    string
	subject *model.Func
}

// trendAt returns the way in which all writes move an integer location during a call of f,
// if they agree.
func (o *object) trendAt(f *model.Func, loc *access.Location) lower.Trend {
	key := trendKey{loc.Key() + " as " + loc.Type.Name, f}
	trend, ok := o.trends[key]
	if !ok && loc.IsClosed() {
		r := o.naiveRivals(loc)
		trend = findTrend(o.naiveWorld().object(o.receiver).withSubject(r, f), symbolic.WidthOf(loc.Type))
		o.trends[key] = trend
	}
	return trend
}

func findTrend(r *rivals, width symbolic.Width) lower.Trend {
	// A write that does not know what it replaces, such as a store, may go either way.
	all := func(moves func(write) bool) bool {
		return r.all(func(w write) bool {
			return w.initial || w.Old != nil && w.New != nil && symbolic.WidthOf(w.Loc.Type) == width && moves(w)
		})
	}
	least, isSmall := startOf(r, width)
	switch {
	case isSmall && width.Bits == 64 && all(write.isStride):
		return lower.Trend{Sign: 1, Counts: true, Starts: true, Least: least}
	case all(func(w write) bool { return w.isOrdered(w.Old, w.New, width) }):
		return lower.Trend{Sign: 1, Starts: isSmall, Least: least}
	case all(func(w write) bool { return w.isOrdered(w.New, w.Old, width) }):
		return lower.Trend{Sign: -1}
	}
	return lower.Trend{}
}

// startOf returns the least value that r's location can start with, if all are small constants.
func startOf(r *rivals, width symbolic.Width) (least int64, isSmall bool) {
	isSmall = !r.loc.IsCopied() && r.all(func(w write) bool {
		if !w.initial || w.isZero() {
			return true
		}
		if w.New == nil || w.New.Op != symbolic.Const || symbolic.WidthOf(w.Loc.Type) != width {
			return false
		}
		start := w.Facts.Range(w.New)
		least = min(least, start.Lo)
		return -maxStride <= start.Lo && start.Hi <= maxStride
	})
	return least, isSmall
}

func (w write) isStride() bool {
	step := w.Step()
	return 0 <= step.Lo && step.Hi <= maxStride
}

// isOrdered reports whether x is at most y at the time of w.
func (w write) isOrdered(x, y *symbolic.Term, width symbolic.Width) bool {
	if tb := w.graph.Terms; w.Facts.Proves(tb.Not(tb.Less(y, x))) {
		return true
	}
	d, ok := y.Minus(x, width)
	if !ok || d < 0 || d > maxStride {
		return false
	}
	// It remains to see that the one is not computed from the other by wrapping round.
	all := width.Range()
	return w.Facts.Range(x).Hi < all.Hi-d || w.Facts.Range(y).Lo >= all.Lo+d || d == 1 && w.Facts.IsBelowSome(x)
}
