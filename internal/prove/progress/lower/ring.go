package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// A Slot is the cell of a ring buffer that a position selects.
type Slot struct {
	Owner    *symbolic.Term // the object that holds the ring
	Position *symbolic.Term
	Offset   int64 // added to Position
	Size     int64
}

// SlotOf returns the slot that addr lies in, if its index is a position modulo a constant.
func SlotOf(addr *symbolic.Term) (s Slot, ok bool) {
	cell := Enclosing(addr)
	if cell.Op != symbolic.ElemAddr {
		return s, false
	}
	position, size := cell.Args[1].Residue()
	if position == nil {
		return s, false
	}
	array := cell.Args[0]
	if array.Op == symbolic.Deref {
		array = array.Args[0]
	}
	s.Owner, s.Size = Enclosing(array), size
	s.Position, s.Offset = position.Flat()
	return s, array.Op == symbolic.FieldAddr
}

// Enclosing returns the outermost struct of which addr is a field, or addr itself.
func Enclosing(addr *symbolic.Term) *symbolic.Term {
	for addr.Op == symbolic.FieldAddr {
		addr = addr.Args[0]
	}
	return addr
}

// Lead returns how far v is ahead of the slot's position, if that is a constant.
func (s Slot) Lead(v *symbolic.Term) (int64, bool) {
	if v == nil {
		return 0, false
	}
	x, n := v.Flat()
	return n - s.Offset, x == s.Position
}

// noteLaps draws the conclusion from a stamp that is past the turn of a position: the
// cursor from which the position was read has moved since. It also notes a cell that
// is not yet filled.
func (r *run) noteLaps() {
	if r.Turn == nil {
		return
	}
	for _, stamp := range r.witnesses {
		slot, ok := SlotOf(stamp.Addr)
		if !ok || slot.Position == nil || stamp.plain {
			continue
		}
		i := slices.IndexFunc(r.witnesses, func(cursor witness) bool {
			lead, ok := slot.Lead(cursor.Value)
			if !ok || lead != 0 || cursor.plain || Enclosing(cursor.Addr) != slot.Owner {
				return false
			}
			turn, ok := r.Turn(stamp.Loc, cursor.Loc, slot.Size)
			if ok && turn == 1 && stamp.polled && r.facts.Lead(slot.Position, stamp.Value) >= -slot.Offset {
				r.facts = r.facts.With(r.tb.Pair(symbolic.Behind, cursor.Addr, cursor.Value))
			}
			return ok && r.facts.Lead(stamp.Value, slot.Position) > turn+slot.Offset
		})
		if i >= 0 {
			cursor := r.witnesses[i]
			r.edge.Changes = append(r.edge.Changes, Change{Site: cursor.Site, Loc: cursor.Loc, Addr: cursor.Addr})
			r.witnesses = without(r.witnesses, func(w witness) bool { return w.Loc.Overlaps(cursor.Loc) })
		}
	}
}
