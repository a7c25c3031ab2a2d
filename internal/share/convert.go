package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// cast follows a value to another type.
func (fr *frame) cast(in *model.Instr) {
	a, dst, src := fr.a, fr.set(in.Dst), fr.set(in.Args[0])
	from, to := in.Args[0].Type, in.Dst.Type
	a.include(dst, src)
	a.link(from.Deref(), to.Deref())
	if a.structOf(from.Deref()) == nil && from.Deref().Kind == model.Struct {
		a.each(src, func(n *node) {
			if n.kind == unknown {
				a.expose(to) // outside code has made one, under another name
			}
		})
	}
	if from.Kind == model.Opaque && to.Kind == model.Interface {
		a.add(dst, a.box(operand{src, from}))
	}
	if !isUnsafePointer(from) || to.Kind != model.Pointer {
		return
	}
	a.each(src, func(n *node) {
		if n.kind == cell && !sameLayout(n.typ, to.Elem) {
			a.giveAway(n, Escape{Pos: in.Pos, Why: "it is cast to " + model.ShortClass(to.Elem.Name)})
			a.castUnknown(in)
			a.add(dst, a.unknown)
		} else if n.kind == cell {
			a.link(n.typ, to.Elem)
		} else if n.kind == unknown {
			a.castUnknown(in)
		}
	})
}

// castUnknown notes that a struct is laid over memory that outside code can reach.
func (a *analysis) castUnknown(in *model.Instr) {
	if st := a.structOf(innermost(in.Dst.Type.Elem)); st != nil {
		a.giveAway(st.cell, Escape{Pos: in.Pos, Why: "it is cast from memory of another type"})
	}
}

// link notes that one struct is converted to another. What leaves the package as the one
// may then come back as the other.
func (a *analysis) link(from, to *model.Type) {
	if x, y := a.structOf(from), a.structOf(to); x != nil && y != nil && x != y {
		a.include(x.outside, y.outside)
		a.include(y.outside, x.outside)
	}
}

func isUnsafePointer(t *model.Type) bool {
	return t.Kind == model.Pointer && t.Elem.Kind == model.Opaque && !t.Elem.Generic && t.Elem.Origin == ""
}

// sameLayout reports whether the analysis can follow a cell of type t that is used as a u.
func sameLayout(t, u *model.Type) bool {
	switch {
	case t.Name == u.Name || t.Kind == model.Opaque || u.Kind == model.Opaque:
		return true
	case t.Kind == model.Struct && u.Kind == model.Struct:
		return slices.EqualFunc(t.Fields, u.Fields, func(f, g model.Field) bool {
			return f.Name == g.Name && sameLayout(f.Type, g.Type)
		})
	case t.Kind == model.Array && u.Kind == model.Array:
		return t.Len == u.Len && sameLayout(t.Elem, u.Elem)
	case t.Kind == model.Int || t.Kind == model.Float:
		return (u.Kind == model.Int || u.Kind == model.Float) && t.Bits == u.Bits
	}
	return t.Kind == model.Pointer && u.Kind == model.Pointer
}

func (fr *frame) convert(in *model.Instr) {
	a, dst, src := fr.a, fr.set(in.Dst), fr.set(in.Args[0])
	from, to := in.Args[0].Type, in.Dst.Type
	switch {
	case from.Kind == model.Pointer && to.Kind == model.Int:
		a.include(a.numbered, src)
	case from.Kind == model.Int && to.Kind == model.Pointer:
		a.giveAllAway(a.numbered, Escape{Pos: in.Pos, Why: "its address is computed from an integer"})
		a.add(dst, a.unknown)
	case from.Kind == model.String && to.Kind == model.Slice:
		a.add(dst, a.newArray(in))
	case dst != nil:
		fr.unmodelled(in)
	}
}

func (a *analysis) giveAllAway(s *set, how Escape) {
	a.each(s, func(n *node) {
		if n.kind == cell {
			a.giveAway(n, how)
		} else {
			a.leakNode(n, Any, how)
		}
	})
}

// unmodelled covers the instructions that have no rule of their own.
func (fr *frame) unmodelled(in *model.Instr) {
	a := fr.a
	if in.Dst == nil || !refers(in.Dst.Type) {
		return
	}
	if len(in.Args) == 1 && isArrayOf(in.Dst.Type, in.Args[0].Type) {
		a.include(fr.set(in.Dst), fr.set(in.Args[0]))
		return
	}
	how := Escape{Pos: in.Pos, Why: "it goes through an operation that concvet does not follow"}
	for v := range in.Operands() {
		a.expose(v.Type)
		a.giveAllAway(fr.set(v), how)
	}
	for _, s := range fr.components(in.Dst) {
		a.add(s, a.unknown)
	}
}

// isArrayOf reports whether ptr is a pointer to an array with the elements of slice.
func isArrayOf(ptr, slice *model.Type) bool {
	if ptr.Kind != model.Pointer || ptr.Elem.Kind != model.Array || slice.Kind != model.Slice {
		return false
	}
	return ptr.Elem.Elem.Name == slice.Elem.Name
}
