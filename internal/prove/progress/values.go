package progress

import (
	"slices"

	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// maxValues is how far apart the constants of a state word may be.
const maxValues = 8

// valuesAt returns, in order, the values that an integer location can hold if it is
// only ever given a few small constants; or nil.
func (o *object) valuesAt(loc *access.Location) []int64 {
	key := loc.Key() + " as " + loc.Type.Name
	values, ok := o.values[key]
	if !ok && loc.IsClosed() && !loc.IsComputed() && !loc.IsCopied() {
		values = o.findValues(loc)
	}
	o.values[key] = values
	return values
}

func (o *object) findValues(loc *access.Location) []int64 {
	values, width := []int64{0}, symbolic.WidthOf(loc.Type)
	if !o.naiveRivals(loc).all(func(w write) bool {
		if w.New == nil || w.New.Op != symbolic.Const {
			return false
		}
		values = append(values, w.New.N)
		return w.isZero() || symbolic.WidthOf(w.Loc.Type) == width && -maxValues < w.New.N && w.New.N < maxValues && (w.New.N > 0 || !width.Unsigned)
	}) {
		return nil
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// naiveRivals returns the rivals of loc, lowered with no knowledge of the values in
// memory, so that such knowledge can be drawn from them.
func (o *object) naiveRivals(loc *access.Location) *rivals {
	return o.naiveWorld().object(o.receiver).rivalsOf(loc, watch{})
}

func (w *world) naiveWorld() *world {
	if w.lender != nil { // its graphs show the same writes
		return w.lender.naiveWorld()
	}
	if w.naive == nil {
		w.naive = w.newWorld(w.access)
		w.naive.isNaive = true
	}
	return w.naive
}
