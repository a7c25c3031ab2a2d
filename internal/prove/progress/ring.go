package progress

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// A ring is an array of M >= 2 cells with a stamp each, and two cursors that start at
// zero and move on by one. Position p selects cell p mod M, and:
//
//   - the stamp of cell i starts as i, or as 0;
//   - cursor 0 passes p only on seeing the stamp p, and only then may that become p+1;
//   - cursor 1 passes p only on seeing the stamp p+1, and only then may that become p+M.
//
// So cursor 1 past p implies cursor 0 past p, and that implies cursor 1 past p-M. Any
// stamp beyond p+k was thus written after cursor k had passed p: who reads one there
// has lost a race for the cursor, and is not waiting for the cell.
type ring struct {
	size    int64
	cursors [2]*access.Location

	// prompt says that a cell is stamped only by the call that has moved a cursor past it,
	// which does so once, with no wait or loop in between. So a cell between the cursors
	// that is not yet filled soon will be.
	prompt bool
}

func (o *object) turnOf(stamp, cursor *access.Location, size int64) (lead int64, ok bool) {
	r, known := o.rings[stamp.Key()]
	if !known {
		r = o.findRing(stamp)
		o.rings[stamp.Key()] = r
	}
	if r == nil || r.size != size {
		return 0, false
	}
	k := slices.IndexFunc(r.cursors[:], func(l *access.Location) bool { return l.Key() == cursor.Key() })
	return int64(k), k >= 0
}

func isCounter(loc *access.Location) bool { return loc.Type.Kind == model.Int && loc.Type.Bits == 64 }

// findRing returns the ring whose stamps are at loc, or nil if their writes keep to none.
func (o *object) findRing(loc *access.Location) *ring {
	r, stamps := &ring{}, o.naiveRivals(loc)
	isOwned := loc.Path[0] != access.Element && loc.IsUnshared()
	if !isOwned || !isCounter(loc) || loc.IsCopied() || !stamps.all(func(w write) bool {
		if w.initial {
			return w.isZero() || isOwnIndex(w)
		}
		return w.Loc.Key() == loc.Key() && r.stamps(w)
	}) || r.cursors[0] == nil || r.cursors[1] == nil || r.cursors[0].Overlaps(r.cursors[1]) {
		return nil
	}
	for k, cursor := range r.cursors {
		if cursor.IsCopied() || !o.naiveRivals(cursor).all(func(w write) bool { return w.initial && w.isZero() || !w.initial && r.passes(w, loc, k) }) {
			return nil
		}
	}
	graphs := slices.Concat(stamps.graphs, o.naiveRivals(r.cursors[0]).graphs, o.naiveRivals(r.cursors[1]).graphs)
	r.prompt = !slices.ContainsFunc(graphs, func(g *lower.Graph) bool { return !r.isPrompt(g, loc) })
	return r
}

// isPrompt reports whether g follows each move of a cursor with the stamp for it.
func (r *ring) isPrompt(g *lower.Graph, stamps *access.Location) bool {
	const none = -1
	moved := map[int]int{0: none} // by node: the cursor whose stamp is due
	for _, e := range g.Edges {   // each comes after one that leads to it
		due := moved[e.From]
		isBusy := due != none
		for _, w := range e.Writes {
			switch k := slices.IndexFunc(r.cursors[:], w.Loc.Overlaps); {
			case w.Private:
			case k >= 0 && due == none:
				due, isBusy = k, true
			case k >= 0 || w.Loc.Overlaps(stamps) && (due == none || !r.isStampFor(&w, due)):
				return false
			case w.Loc.Overlaps(stamps):
				due = none
			}
		}
		if known, ok := moved[e.To]; ok && known != due || due != none && (e.Repeat != nil || g.Nodes[e.To].Returned) || isBusy && len(e.Waits)+len(e.Hazards)+len(e.Returns) > 0 {
			return false
		}
		moved[e.To] = due
	}
	return true
}

// isStampFor reports whether w is the stamp for the move that its call has made of cursor k.
func (r *ring) isStampFor(w *lower.Write, k int) bool {
	slot, _ := lower.SlotOf(w.Addr)
	lead, ok := slot.Lead(w.New)
	return ok && lead == []int64{1, r.size}[k] && slices.ContainsFunc(w.Known, func(cursor lower.Poll) bool {
		lead, ok := slot.Lead(cursor.Value)
		return ok && lead == 1 && cursor.Own && cursor.Loc.Key() == r.cursors[k].Key() && lower.Enclosing(cursor.Addr) == slot.Owner
	})
}

// awaitsCell reports whether the repeat has found the next cell of a prompt ring
// unfilled although the cursors differ.
func (s *system) awaitsCell(repeat *lower.Repeat) bool {
	tb := s.graph.Terms
	for _, out := range repeat.Polls {
		for _, in := range repeat.Polls {
			if !repeat.Facts.Has(symbolic.Behind, out.Addr, out.Value) || !areSiblings(in.Addr, out.Addr) ||
				!repeat.Facts.Proves(tb.Not(tb.Eq(in.Value, out.Value))) || !s.ceases(in) || !s.ceases(out) {
				continue
			}
			rings := slices.DeleteFunc(slices.Collect(maps.Values(s.rings)), func(r *ring) bool { return r == nil || r.cursors[1].Key() != out.Loc.Key() })
			if len(rings) == 1 && rings[0].prompt && rings[0].cursors[0].Key() == in.Loc.Key() {
				return true
			}
		}
	}
	return false
}

// isOwnIndex reports whether w stores in an element the index of that element.
func isOwnIndex(w write) bool {
	cell := lower.Enclosing(w.Addr)
	if cell.Op != symbolic.ElemAddr || w.New == nil || cell.Args[0].Op == symbolic.Slice && !cell.Args[0].Args[1].IsZero() {
		return false
	}
	var index lower.Slot
	index.Position, index.Offset = cell.Args[1].Flat()
	lead, ok := index.Lead(w.New)
	return ok && lead == 0
}

// stamps reports whether w stamps a cell whose position a cursor has passed. It learns
// the size and that cursor, if they are not yet known.
func (r *ring) stamps(w write) bool {
	slot, isSlot := lower.SlotOf(w.Addr)
	lead, ok := slot.Lead(w.New)
	k := slices.Index([]int64{1, slot.Size}, lead)
	if !isSlot || !ok || k < 0 || slot.Size < 2 || r.size != 0 && r.size != slot.Size {
		return false
	}
	r.size = slot.Size
	return slices.ContainsFunc(w.Known, func(cursor lower.Poll) bool {
		if lead, ok := slot.Lead(cursor.Value); !ok || lead != 1 || !isCounter(cursor.Loc) || cursor.Addr == slot.Owner || lower.Enclosing(cursor.Addr) != slot.Owner {
			return false
		}
		if r.cursors[k] == nil {
			r.cursors[k] = cursor.Loc
		}
		return r.cursors[k].Key() == cursor.Loc.Key()
	})
}

// passes reports whether w moves cursor k on by one, having seen that it is its turn.
func (r *ring) passes(w write, stamps *access.Location, k int) bool {
	if delta, ok := w.Delta(); !ok || delta != 1 || w.Old == nil {
		return false
	}
	return slices.ContainsFunc(w.Known, func(stamp lower.Poll) bool {
		slot, isSlot := lower.SlotOf(stamp.Addr)
		from, isPosition := slot.Lead(w.Old)
		lead, ok := slot.Lead(stamp.Value)
		return isSlot && isPosition && ok && from == 0 && lead == int64(k) &&
			slot.Size == r.size && slot.Owner == lower.Enclosing(w.Addr) && stamp.Loc.Key() == stamps.Key()
	})
}
