package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// spreadToEnclosed covers the structs that lie in memory from outside, in an array, in
// another package's struct or as the value of a type parameter. No cell has them as its
// parts, so code that overwrites or copies that memory may do so to any that outside code has.
func (a *analysis) spreadToEnclosed() {
	for more := true; more; a.solve() {
		more = a.adoptOpaqueParts()
		for _, r := range a.records {
			if r.whole != nil && slices.ContainsFunc(r.places.nodes, hidesParts) {
				a.spread(r)
				r.whole, more = nil, true
			}
		}
	}
}

// A structPart is the address of a field or an element that is one of the package's structs.
type structPart struct {
	cells *set
	st    *structType
}

func (a *analysis) noteStructPart(cells *set, pointer *model.Type) {
	if st := a.structOf(pointer.Deref()); st != nil && cells != nil {
		a.structParts = append(a.structParts, structPart{cells, st})
	}
}

// adoptOpaqueParts covers the structs that lie in a generic type's field, which has no
// struct's type of its own. If outside code has its address, it may pass that back as a
// pointer to the struct. The result says whether there were any more of them.
func (a *analysis) adoptOpaqueParts() (more bool) {
	for _, p := range a.structParts {
		for _, n := range p.cells.nodes {
			if n.kind == cell && n.typ.Kind == model.Opaque && n.rights != 0 && !slices.Contains(p.st.outside.nodes, n) {
				a.add(p.st.outside, n)
				more = true
			}
		}
	}
	return more
}

func hidesParts(n *node) bool {
	return n.kind == unknown || n.kind == cell && n.typ.Generic && n.rights != 0
}

// encloses reports whether a generic cell of p may hold, unseen, a struct around q that
// outside code has.
func (p Places) encloses(q Places) bool {
	return slices.ContainsFunc(p.nodes, func(n *node) bool {
		return slices.ContainsFunc(n.encloses, func(st *structType) bool { return q.Meets(Places{p.s, st.outside.nodes}) })
	})
}

func (a *analysis) spread(r *record) {
	if r.use&(Write|Copy) == 0 || r.addr != nil && Unpublished(r.addr, r.in) {
		return
	}
	for _, t := range a.valuesIn(r.whole) {
		st := a.structOf(t)
		if st == nil || t == r.whole {
			continue
		}
		for _, n := range r.places.nodes {
			if n.kind == cell && hidesParts(n) {
				n.encloses = with(n.encloses, st)
			}
		}
		a.record(record{in: r.in, prim: r.prim, places: st.outside, use: r.use})
		if r.use&Write != 0 {
			a.put(st.outside, cell, operand{a.only(snapshotOf(st.cell)), t}, r.in)
		}
	}
}

// valuesIn returns t and the types of all that a value of it may have in its own memory.
func (a *analysis) valuesIn(t *model.Type) []*model.Type {
	all := []*model.Type{t}
	for i := 0; i < len(all); i++ {
		switch t := all[i]; {
		case t.Parameter:
			for _, arg := range a.prog.TypeArguments(t) {
				all = with(all, arg)
			}
		case t.Kind == model.Array:
			all = with(all, t.Elem)
		case t.Kind == model.Struct:
			for _, f := range t.Fields {
				all = with(all, f.Type)
			}
		}
	}
	return all
}
