package lower

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// This file covers the double collect that is written out in loops.
//
// A mirror is a private array whose first elements hold what the call has last read from the
// atomic words with the same indices. It serves as a witness for each of them: another read gives
// the element, or notices a change. Different indices are different words, so no two such
// changes stand for one write. Two mirrors of the same words have the same elements, since each
// read of a word that one covers goes by it, or else ends it.

// A mirror is the parts of a Mirrors fact.
type mirror struct {
	row   *term
	end   *term // the first index that it does not cover
	words *term // the address of the word with the index 0
	stale *term // the index at which a change has been noticed and not yet stored, or nil
}

func isMirror(f *term) bool { return f.Op == symbolic.Mirrors }

func (r *run) mirrors() (mirrors []mirror) {
	for _, f := range r.facts {
		if !isMirror(f) {
			continue
		}
		m := mirror{row: f.Args[0], end: f.Args[1], words: f.Args[2]}
		if len(f.Args) > 3 {
			m.stale = f.Args[3]
		}
		mirrors = append(mirrors, m)
	}
	return mirrors
}

func (r *run) addMirror(m mirror) {
	args := []*term{m.row, m.end, m.words}
	if m.stale != nil {
		args = append(args, m.stale)
	}
	r.facts = r.facts.With(r.tb.Make(term{Op: symbolic.Mirrors, Width: symbolic.Bool, Args: args}))
}

// editMirrors keeps the mirrors that keep accepts, which may change them.
func (r *run) editMirrors(keep func(*mirror) bool) {
	mirrors := r.mirrors()
	r.forgetMirrors()
	for _, m := range mirrors {
		if keep(&m) {
			r.addMirror(m)
		}
	}
}

func (r *run) forgetMirrors() { r.facts = r.facts.Without(isMirror) }

func (r *run) covers(m mirror, index *term) bool {
	return m.stale == nil && r.facts.Proves(r.tb.Less(index, m.end))
}

func (r *run) endsAt(m mirror, index *term) bool { return m.stale == nil && m.end == index }

// wordAt splits the address of a word in an element of a fixed array, or returns nil.
func (r *run) wordAt(addr *term) (words, index *term) {
	_, _, elem := fieldsTo(addr)
	if elem.Op != symbolic.ElemAddr || !elem.Args[0].Stable {
		return nil, nil
	}
	return r.tb.Replace(addr, elem, r.elementOf(elem.Args[0], r.tb.Zero())), elem.Args[1]
}

func (r *run) elementOf(array, index *term) *term {
	return r.tb.Make(term{Op: symbolic.ElemAddr, Args: []*term{array, index}})
}

// mirrored returns the element that the mirrors of the words have at the index, or nil if none covers it.
func (r *run) mirrored(words, index *term, t *model.Type) (v *term) {
	var cells []*term
	for _, m := range r.mirrors() {
		if m.words == words && r.covers(m, index) {
			cells = append(cells, r.elementOf(m.row, index))
			v = cmp.Or(v, r.view().kept(cells[len(cells)-1]))
		}
	}
	if v == nil && cells != nil {
		v = r.unknown(t)
	}
	for _, cell := range cells {
		if r.view().kept(cell) == nil {
			r.facts = r.facts.With(r.tb.Pair(symbolic.Keeps, cell, v))
		}
	}
	return v
}

// loadMirror returns the element of a mirror at addr, or nil.
func (r *run) loadMirror(addr *term, t *model.Type) *term {
	row, index := r.privateElement(addr, t)
	for _, m := range r.mirrors() {
		if m.row == row && r.covers(m, index) {
			return r.mirrored(m.words, index, t)
		}
		if m.row == row {
			return r.view().kept(r.elementOf(row, index))
		}
	}
	return nil
}

// consultMirrors returns what they say of the word at addr, which is about to be read, or nil.
func (r *run) consultMirrors(addr *term, t *model.Type) *term {
	if !slices.ContainsFunc(r.facts, isMirror) {
		return nil
	}
	words, index := r.wordAt(addr)
	r.editMirrors(func(m *mirror) bool { return m.words != words || r.covers(*m, index) || r.endsAt(*m, index) })
	return r.mirrored(words, index, t)
}

// changeMirrors notes that the word at addr has been found changed.
func (r *run) changeMirrors(addr *term) {
	words, index := r.wordAt(addr)
	r.editMirrors(func(m *mirror) bool {
		if m.words == words && !r.endsAt(*m, index) {
			m.stale = index
		}
		return m.words == words // else it may have the same word under another name
	})
}

// mirrorAfter returns the mirror that w, which has yet to take effect, leaves its array.
func (r *run) mirrorAfter(w *Write) (mirror, bool) {
	row, index := r.privateElement(w.Addr, w.Loc.Type)
	if row == nil || w.New == nil || !r.isFilling() {
		return mirror{}, false
	}
	for _, seen := range r.witnesses {
		words, at := r.wordAt(seen.Addr)
		if seen.plain || seen.Value != w.New || at != index {
			continue
		}
		next := r.tb.Offset(index, 1, cmp.Or(index.Width, symbolic.Int))
		for _, m := range r.mirrors() {
			switch {
			case m.row != row || m.words != words:
			case m.stale == index || r.covers(m, index):
				return mirror{row: row, end: m.end, words: words}, true
			case r.endsAt(m, index):
				return mirror{row: row, end: next, words: words}, true
			}
		}
		return mirror{row: row, end: next, words: words}, r.origin(index).IsZero()
	}
	return mirror{}, false
}

// privateElement returns the private array and the index that addr is made of, if the
// element there is a word of type t.
func (r *run) privateElement(addr *term, t *model.Type) (row, index *term) {
	if addr.Op != symbolic.ElemAddr || t.Kind != model.Int && t.Kind != model.Bool && t.Kind != model.Pointer {
		return nil, nil
	}
	row = wholeArray(addr.Args[0])
	if r.object(row) < 0 || row.Type.Elem == nil || row.Type.Elem.Name != t.Name {
		return nil, nil
	}
	return row, addr.Args[1]
}

// wholeArray returns the array of a slice that has the same indices, or else t.
func wholeArray(t *term) *term {
	if t.Op == symbolic.Slice && t.Args[1].IsZero() {
		return t.Args[0]
	}
	return t
}

// closeMirrors notes that c was found to hold, if that says that an index has reached a limit.
func (r *run) closeMirrors(c *term) {
	atom, holds := c.Atom()
	if holds || atom.Op != symbolic.Less || isCounted(atom.Args[1]) || !r.isFilling() {
		return
	}
	index, limit := atom.Args[0], atom.Args[1]
	r.editMirrors(func(m *mirror) bool {
		if r.endsAt(*m, index) {
			m.end = limit
		}
		return true
	})
	if first := r.origin(index); first.IsZero() { // there are no words, and so no mirror
		r.facts = r.facts.With(r.tb.Not(r.tb.Less(first, limit)))
	}
}

// mirrorAlike reports whether two arrays have the same first elements, so many of them.
func (r *run) mirrorAlike(a, b, length *term) bool {
	wordsOf := func(row *term) *term {
		for _, m := range r.mirrors() {
			if m.row == row && r.endsAt(m, length) {
				return m.words
			}
		}
		return nil
	}
	return r.facts.Range(length).Hi <= 0 || wordsOf(a) != nil && wordsOf(a) == wordsOf(b)
}

// compareCopies returns the result of c, if that is slices.Equal on the copies of a double collect.
// It only reads them, so they stay private.
func (r *run) compareCopies(c *call) *term {
	if c.callee.Name != "slices.Equal" {
		return nil
	}
	switch a, b := c.args[0], c.args[1]; {
	case a.Op == symbolic.Collected && a == b:
		return r.tb.Truth(true)
	case !r.mayMirror(a) || !r.mayMirror(b):
		return nil
	case a.Args[2] == b.Args[2] && r.mirrorAlike(wholeArray(a), wholeArray(b), a.Args[2]):
		return r.tb.Truth(true)
	}
	return r.variable(symbolic.Unknown, symbolic.Bool, nil)
}

// areMirrors reports whether the operands of a comparison are arrays that have just been loaded
// from two mirrors of the same words.
func (r *run) areMirrors(in *model.Instr) bool {
	var rows [2]*term
	for i, v := range in.Args {
		load := v.DefinedBy(model.OpLoad)
		if v.Type.Kind != model.Array || load == nil || load.Block != in.Block || load.Seq < in.Seq-2 || !load.Args[0].IsLocal() {
			return false
		}
		rows[i] = r.eval(load.Args[0])
	}
	isPair := in.Args[0] != in.Args[1]
	return isPair && r.mirrorAlike(rows[0], rows[1], r.tb.Const(in.Args[0].Type.Len, symbolic.Int))
}

// isFilling reports whether the current function may make mirrors. A collector needs none.
func (r *run) isFilling() bool { return r.top().collect == nil && r.shapeOf(r.top().block.Body).fills }

// mayMirror reports whether t is a slice that would be no use as a mirror without its length.
func (r *run) mayMirror(t *term) bool {
	return t.Op == symbolic.Slice && r.object(wholeArray(t)) >= 0 && t.Args[2].Stable && r.isFilling()
}

// fills reports whether in stores an atomic word in an element.
func fills(in *model.Instr) bool {
	return in.Op == model.OpStore && in.Args[0].DefinedBy(model.OpIndexAddr) != nil &&
		in.Args[1].DefinedBy(model.OpCall) != nil && in.Args[1].Def.Prim() == model.AtomicLoad
}
