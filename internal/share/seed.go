package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// seedUnset gives something to refer to to the fields that nothing sets, and to the
// pointers that are used and can only be nil. Tests may set them, so the code that goes
// through them must not look as if it touched nothing.
func (a *analysis) seedUnset() {
	var unset []*node
	for _, n := range a.places {
		if n.parent != nil && a.prog.Declares(n.field.Class) && isReference(n.typ) && a.holdsNothing(n.field.Class) {
			unset = append(unset, n)
		}
	}
	for _, n := range unset {
		a.add(n.holds, a.standIn(n.typ))
	}
	a.solve()
	for i := 0; i < len(a.bodies); i++ {
		for in := range a.bodies[i].Instrs() {
			if in.Op == model.OpFieldAddr {
				a.seedBase(in)
			}
		}
	}
}

func isReference(t *model.Type) bool {
	return t.Kind == model.Slice || t.Kind == model.Pointer && t.Elem.Kind != model.Opaque
}

func (a *analysis) holdsNothing(class string) bool {
	return !slices.ContainsFunc(a.classes[class], func(n *node) bool { return n.holds != nil && len(n.holds.nodes) > 0 })
}

// standIn returns a cell to which a pointer or slice of type t may refer.
func (a *analysis) standIn(t *model.Type) *node {
	if t.Kind == model.Slice {
		return a.newPlace(cell, &model.Type{Kind: model.Array, Name: "[...]" + t.Elem.Name, Elem: t.Elem}, nil)
	}
	if st := a.structOf(t.Elem); st != nil {
		return st.cell
	}
	return a.newPlace(cell, t.Elem, nil)
}

// seedBase lets an OpFieldAddr that has no struct act on the cell of its type.
func (a *analysis) seedBase(in *model.Instr) {
	st, frames := a.declaring(in.Field), a.frames[in.Block.Body]
	isSet := func(fr *frame) bool { s := fr.set(in.Args[0]); return s == nil || len(s.nodes) > 0 }
	if st != nil && !slices.ContainsFunc(frames, isSet) {
		a.add(frames[0].set(in.Args[0]), st.cell)
		a.solve()
	}
}
