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
		more = false
		for _, r := range a.records {
			if r.whole != nil && slices.ContainsFunc(r.places.nodes, hidesParts) {
				a.spread(r)
				r.whole, more = nil, true
			}
		}
	}
}

func hidesParts(n *node) bool {
	return n.kind == unknown || n.kind == cell && n.typ.Generic && n.rights != 0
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
