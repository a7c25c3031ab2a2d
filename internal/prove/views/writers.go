package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file finds the instructions that may write a node, and gives up on a field of the
// nodes if one of them is no step of the proof.

// findWriters notes the instructions that may write a field of the nodes.
func (p *protocol) findWriters(field *cell) {
	const changes = share.Write | share.Send | share.Close | share.Lock | share.Unlock
	for _, at := range p.placesOfField(field) {
		if how, isOpen := at.Outside(changes); isOpen {
			p.loseField(field, how.Pos, outsideWrite("%s", how))
		}
		for _, x := range at.Accesses(changes) {
			if f := x.Instr.Func(); f.Is(model.Local | model.Synthetic) {
				p.pointee.writers[x.Instr] = append(p.pointee.writers[x.Instr], field)
				p.pointee.initial[x.Instr] = x.Initial
			} else if !x.Initial {
				p.loseField(field, p.localPos(x.Instr), "%s is written by "+f.String()+"; write it in this package")
			}
		}
	}
}

// placesOfField returns the locations of a field in all nodes, and the channels in those.
func (p *protocol) placesOfField(field *cell) (places []share.Places) {
	if field.path != "" {
		places = append(places, p.placesIn(p.pointee.typ, field))
	} else {
		places = append(places, p.pointee.gotten...)
		for _, c := range p.cells {
			if p.mayLink(c.typ) {
				places = append(places, p.placesOf(c).Contents())
			}
		}
	}
	if field.typ.Kind == model.Chan {
		for _, at := range places {
			places = append(places, at.Contents())
		}
	}
	return places
}

// checkSelected covers a field that a constraint names. Package share knows a field only of the
// objects in which some code selects it, so it misses what is done to the others as a whole.
func (p *protocol) checkSelected(field *cell) {
	selected := p.placesIn(p.pointee.typ, field)
	overwrites := func(x share.Access) bool { return x.Extent != share.Part }
	for _, f := range p.sharing.Funcs() {
		for in := range f.Body().Instrs() {
			if in.Op != model.OpAlloc || !hasPart(in.Type, p.isNode) {
				continue
			}
			whole := p.sharing.At(in.Dst)
			_, isOpen := whole.Outside(share.Write)
			if !whole.Meets(selected) && (isOpen || slices.ContainsFunc(whole.Accesses(share.Write), overwrites)) {
				p.loseField(field, p.localPos(in), "the writes to %s of this node cannot be found, since no code names that field; set it here")
			}
		}
	}
}

// writesNode reports whether in may write a node that other code can see, or put one in a pool.
func (l *layout) writesNode(in *model.Instr) bool {
	return l.pointee != nil && l.pointee.writers[in] != nil && !l.pointee.initial[in]
}

// strayWrite gives up on the fields that in may write, since it is not seen to write a node
// of the instance.
func (l *lowerer) strayWrite(s *state, in *model.Instr) {
	if l.pointee == nil {
		return
	}
	// A path that deals with other instances alone is also followed with the first of them as
	// the instance, and there it has to write that one's nodes. What no other code has seen
	// can be a node only on the path that makes the instance.
	if !s.hasInstance && (s.hasStranger || l.pointee.initial[in]) {
		return
	}
	const advice = "; do that only in its methods, field by field, to nodes that they make or find in its fields"
	for _, f := range l.pointee.writers[in] {
		deed := "writes %s of"
		if f == l.pointee.pool {
			deed = "adds to %s"
		}
		l.dropField(f, in, fmt.Sprintf("%s %s a node that may be in any %s", in.Func(), deed, l.named.Ident)+advice)
	}
}
