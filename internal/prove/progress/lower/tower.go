package lower

import (
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// This file covers the skip list, in which the cells with one index make up one list, a level.
//
// Each level has an order of its own. A node is placed on a level when it has a position in that
// order, and is then placed on all lower ones too. A cell only leads to a node that is placed on
// its level, and if its own node is placed there, to a later one. So no level has a cycle.
//
// The call that makes a node places it, level by level from 0 up, each time just after a placed
// node. Until then only that call can tell the cell where to lead; others may only move it
// forward, which keeps it later than whatever it was later than. What that call leaves unplaced
// goes ahead of all, since nothing leads to it. So does a head, on every level.

// KeepsLevels reports whether w, which writes l, is seen to keep all this true.
func (g *Graph) KeepsLevels(w *Write, l *Link) bool {
	if w.New != nil && w.New.IsZero() {
		return true
	}
	// The facts about levels do not say which towers they are about.
	isOther := func(m *Link) bool { return m.isTower && !m.Is(l) }
	isLinked := func(head *term) bool { return !g.isNeverLinked(head, l) }
	return w.keepsLevels && !slices.ContainsFunc(g.links, isOther) && !slices.ContainsFunc(g.heads, isLinked)
}

func hasTower(t *model.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return isTowerField(&f) })
}

func (r *run) isInTower(addr *term) bool {
	l := r.graph.LinkAt(addr)
	return l != nil && l.isTower
}

// towerCell returns the cell of a tower at addr, which may lie in the slice of a private node.
func (r *run) towerCell(addr *term) (c cell, ok bool) {
	_, _, elem := fieldsTo(addr)
	if elem.Op != symbolic.ElemAddr {
		return c, false
	}
	if tower := elem.Args[0]; r.object(tower.Root()) >= 0 && tower.Op == symbolic.Slice && tower.Args[1].IsZero() {
		addr = r.tb.Replace(addr, tower, r.asField(tower))
	}
	c = r.graph.cellAt(addr)
	return c, c.Link != nil && c.isTower
}

// asField returns the slice as the field of the private node that has it, or else unchanged.
func (r *run) asField(slice *term) *term {
	for _, o := range r.heap {
		if i := slices.Index(o.contents.Args, slice); i >= 0 && o.contents.Op == symbolic.Tuple {
			return r.tb.Make(term{Op: symbolic.Deref, Args: []*term{fieldAddr(r.tb, o.addr, o.addr.Type, i)}})
		}
	}
	return slice
}

// writeTower notes what w, which has yet to take effect, does to a level.
func (r *run) writeTower(w *Write) {
	c, ok := r.towerCell(w.Addr)
	if !ok || w.Loc.Type.Kind != model.Pointer {
		return
	}
	to, old := r.view().target(c.Link, w.New), r.view().target(c.Link, w.Old)
	isLater := func(node *term) bool { return node != nil && r.isLater(node, c, old) }
	switch {
	case to == nil:
	case r.object(c.node.Root()) >= 0 || r.isNextLevel(c.node, c.level):
		w.keepsLevels = to.Root() != c.node.Root() && r.isPlaced(to, c.level)
		r.facts = r.facts.Without(func(f *term) bool { return f.Op == symbolic.Staged })
		r.facts = r.facts.With(r.tb.Pair(symbolic.Staged, r.levelOf(c.node, c.level), to))
	case !r.isNextLevel(to, c.level):
		w.keepsLevels = isLater(to)
	default:
		w.keepsLevels, w.Inserts = r.isPlaced(c.node, c.level) && isLater(r.staged(to, c.level)), true
		r.facts = r.facts.Without(func(f *term) bool { return f.Op == symbolic.Staged || f.Op == symbolic.Height && f.Args[0] == to })
		r.facts = r.facts.With(r.tb.Pair(symbolic.Height, to, r.tb.Offset(c.level, 1, symbolic.Int)))
	}
}

// isLater reports whether the cell c, which led to old if that is not nil, may lead to node.
func (r *run) isLater(node *term, c cell, old *term) bool {
	isOnLevel := func(way linkSet) bool { return way == c.bit }
	isAtOrOnLevel := func(way linkSet) bool { return way&^c.bit == 0 }
	return node.IsZero() || old != nil && slices.ContainsFunc(r.view().ways(old, node, c.level), isAtOrOnLevel) ||
		r.isPlaced(c.node, c.level) && slices.ContainsFunc(r.view().ways(c.node, node, c.level), isOnLevel)
}

func (r *run) levelOf(node, level *term) *term {
	return r.tb.Make(term{Op: symbolic.ElemAddr, Args: []*term{node, level}})
}

// staged returns where the call has let the cell of its own node lead, or nil.
func (r *run) staged(node, level *term) *term {
	cell := r.levelOf(node, level)
	if i := slices.IndexFunc(r.facts, func(f *term) bool { return f.Op == symbolic.Staged && f.Args[0] == cell }); i >= 0 {
		return r.facts[i].Args[1]
	}
	return nil
}

// isNextLevel reports whether node is the call's own, and is placed on just the levels below this one.
func (r *run) isNextLevel(node, level *term) bool {
	if r.object(node) >= 0 {
		return r.origin(level).IsZero()
	}
	return slices.ContainsFunc(r.facts, func(f *term) bool {
		return f.Op == symbolic.Height && f.Args[0] == node && r.origin(f.Args[1]) == r.origin(level)
	})
}

// isPlaced reports whether node is nil or placed on the level. A private node is taken to be,
// since the write at hand publishes it.
func (r *run) isPlaced(node, level *term) bool {
	switch {
	case node.IsZero():
		return true
	case node.Op == symbolic.Object:
		return !slices.ContainsFunc(r.facts, func(f *term) bool { return f.Op == symbolic.Height && f.Args[0] == node })
	case mayBeHead(node):
		if !slices.Contains(r.graph.heads, node) {
			r.graph.heads = append(r.graph.heads, node)
		}
		return true
	}
	return slices.ContainsFunc(r.facts, func(f *term) bool {
		if f.Op != symbolic.Placed || f.Args[0] != node {
			return false
		}
		above, ok := r.origin(f.Args[1]).Minus(r.origin(level), symbolic.Int)
		return ok && above >= 0 && above <= math.MaxInt32 && (above == 0 || level.Width.Bits == 0 || level.Width.Bits == 64)
	})
}

// mayBeHead reports whether node is a field of a list, or is what a constant one points to.
func mayBeHead(node *term) bool {
	if node.Op == symbolic.Deref {
		node = node.Args[0]
	}
	if node.Op != symbolic.FieldAddr || !node.Stable {
		return false
	}
	return hasTower(node.Field.Type.Deref())
}

// notePlaced notes that the cell c has led to node.
func (r *run) notePlaced(c cell, node *term) {
	if c.isTower {
		r.facts = r.facts.With(r.tb.Pair(symbolic.Placed, node, c.level))
	}
	if c.isTower && isCounted(c.level) && c.level.Width == symbolic.Int { // else the index would have been out of range
		r.facts = r.facts.With(r.tb.Not(r.tb.Less(c.level, r.tb.Zero())))
		r.facts = r.facts.With(r.tb.Less(c.level, r.tb.Const(symbolic.MaxLen, symbolic.Int)))
	}
}

// rowAt returns the private array and the index that addr, the address of a pointer, is made of.
// Such a row has a node for each level, as a search leaves them.
func (r *run) rowAt(addr *term, t *model.Type) (row, level *term) {
	if addr.Op != symbolic.ElemAddr || t.Kind != model.Pointer {
		return nil, nil
	}
	row = wholeArray(addr.Args[0])
	if r.object(row) < 0 || !hasTower(t.Elem) {
		return nil, nil
	}
	return row, addr.Args[1]
}

// isRanked reports whether each element of the row is nil or placed on the level of its index.
func (r *run) isRanked(row *term) bool {
	return r.view().contents(row).IsZero() || r.facts.Has(symbolic.Ranked, row, r.tb.Zero())
}

// writeRow notes what w, which has yet to take effect, does to a row.
func (r *run) writeRow(w *Write) {
	row, level := r.rowAt(w.Addr, w.Loc.Type)
	isRanked := row != nil && w.New != nil && r.isRanked(row) && r.isPlaced(w.New, level)
	r.forgetRow(w.Addr.Root())
	if isRanked {
		r.facts = r.facts.With(r.tb.Pair(symbolic.Ranked, row, r.tb.Zero()))
	}
}

func (r *run) forgetRow(row *term) {
	r.facts = r.facts.Without(func(f *term) bool {
		return (f.Op == symbolic.Ranked || isMirror(f) || isElementKept(f)) && f.Args[0].Root() == row
	})
}

func isElementKept(f *term) bool { return f.Op == symbolic.Keeps && f.Args[0].Op == symbolic.ElemAddr }

// loadRow returns the element of a ranked row at addr, or nil.
func (r *run) loadRow(addr *term, t *model.Type) *term {
	row, level := r.rowAt(addr, t)
	if row == nil || !r.isRanked(row) {
		return nil
	}
	if contents := r.view().contents(row); contents.IsZero() {
		return contents
	}
	node := r.view().kept(addr)
	if node == nil {
		node = r.unknown(t)
		r.facts = r.facts.With(r.tb.Pair(symbolic.Keeps, addr, node))
	}
	r.facts = r.facts.With(r.tb.Pair(symbolic.Placed, node, level))
	return node
}

// stepLevels restates the facts about levels and mirrors for next, which is the counter old plus step.
func (r *run) stepLevels(old, next *term, step int64) {
	var facts symbolic.Facts
	for _, f := range r.facts {
		if f.Op != symbolic.Placed && f.Op != symbolic.Height && !isMirror(f) {
			facts = append(facts, f)
			continue
		}
		switch x, n := f.Args[1].Split(); {
		case x != old:
			facts = facts.With(f)
		case n < step || next.Width.Bits < 64:
		case f.Op == symbolic.Placed:
			facts = facts.With(r.tb.Pair(f.Op, f.Args[0], next))
		case n-step <= 1:
			args := slices.Clone(f.Args)
			args[1] = r.tb.Offset(next, n-step, next.Width)
			facts = facts.With(r.tb.Make(term{Op: f.Op, Width: f.Width, Args: args}))
		}
	}
	r.facts = facts
}
