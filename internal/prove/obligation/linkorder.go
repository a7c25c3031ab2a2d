package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A direction is an order in which a link always leads on, so that links of one
// direction form no cycle.
//
// A node's age starts when its address is first used for more than to reach its fields. A
// stack's links lead to older nodes; those of a queue, or of a tree that only grows, to newer ones.
type direction uint8

const (
	nowhere direction = iota
	toOlder
	toNewer
	toBack  // of a container/list
	toFront // of a container/list
)

// A linkOrder is the claim that a field, wherever it is not nil, leads in a direction.
type linkOrder struct {
	class string
	dir   direction
}

// isLink reports whether the field f of a struct of type t points to such a struct.
func isLink(t *model.Type, f *model.Field) bool {
	return f.Type.Kind == model.Pointer && !f.Type.Atomic && t.Origin != "" && f.Type.Elem.Origin == t.Origin
}

// isNodePointer reports whether t points to a struct with a link.
func isNodePointer(t *model.Type) bool {
	if t.Kind != model.Pointer || t.Atomic {
		return false
	}
	return slices.ContainsFunc(t.Elem.Fields, func(f model.Field) bool { return isLink(t.Elem, &f) })
}

// directionOf returns the direction of a link, by its class.
func (c *classes) directionOf(class string) direction {
	dir, ok := c.directions[class]
	if ok {
		return dir
	}
	for _, d := range []direction{toNewer, toOlder} {
		if c.keepsOrder(linkOrder{class, d}, map[linkOrder]bool{}) {
			dir = d
		}
	}
	c.directions[class] = dir
	return dir
}

// keepsOrder reports whether every store keeps the order, given that all the assumed ones
// have held so far. By induction over the stores, they then all hold for ever.
func (c *classes) keepsOrder(o linkOrder, assumed map[linkOrder]bool) bool {
	if assumed[o] {
		return true
	}
	assumed[o] = true
	places := c.share.Class(o.class)
	if _, open := places.Outside(share.Write); open {
		return false
	}
	for _, x := range places.Accesses(share.Write) {
		needs, ok := premisesOfStore(x, o.dir)
		if !ok || slices.ContainsFunc(needs, func(o linkOrder) bool { return !c.keepsOrder(o, assumed) }) {
			return false
		}
	}
	return true
}

// premisesOfStore returns the orders by which the write x makes a link that leads in a direction.
func premisesOfStore(x share.Access, dir direction) (needs []linkOrder, ok bool) {
	in := x.Instr
	if in.Op != model.OpStore {
		return nil, false
	}
	if in.Args[1].IsZero() || x.Extent != share.Exact {
		return nil, in.Args[1].IsZero()
	}
	from, to := in.Args[0], in.Args[1]
	field := from.DefinedBy(model.OpFieldAddr)
	if field != nil {
		from = field.Args[0]
	}
	switch {
	case dir == toOlder && isNewAt(from, in):
		return nil, field != nil && to != from && !isInterior(to)
	case dir == toNewer && isNewAt(to, in):
		return nil, from.DefinedBy(model.OpAlloc) == nil && !isInterior(from)
	case field == nil:
		return nil, false
	}
	return premisesOfShortcut(from, to, dir)
}

func isInterior(v *model.Value) bool {
	return v.DefinedBy(model.OpFieldAddr) != nil || v.DefinedBy(model.OpIndexAddr) != nil
}

// premisesOfShortcut covers a link that skips nodes, such as n.prev.next = n.next. Both
// ends are reached from one node: from against the direction, and to with it.
func premisesOfShortcut(from, to *model.Value, dir direction) (needs []linkOrder, ok bool) {
	from, behind := linksTo(from)
	to, ahead := linksTo(to)
	if from != to || len(behind)+len(ahead) == 0 {
		return nil, false
	}
	for _, class := range behind {
		needs = append(needs, linkOrder{class, toOlder + toNewer - dir})
	}
	for _, class := range ahead {
		needs = append(needs, linkOrder{class, dir})
	}
	return needs, true
}

// linksTo returns the node from which v is reached by following links, and their classes.
func linksTo(v *model.Value) (start *model.Value, classes []string) {
	for {
		load := v.DefinedBy(model.OpLoad)
		if load == nil {
			return v, classes
		}
		field := load.Args[0].DefinedBy(model.OpFieldAddr)
		if field == nil || !isLink(field.Args[0].Type.Deref(), field.Field) {
			return v, classes
		}
		v, classes = field.Args[0], append(classes, field.Field.Class)
	}
}

// isNewAt reports whether v is an allocation whose age has not started when at runs.
func isNewAt(v *model.Value, at *model.Instr) bool {
	if v.DefinedBy(model.OpAlloc) == nil {
		return false
	}
	return !slices.ContainsFunc(givingAway(v), func(in *model.Instr) bool { return flow.Reaches(in, at, v.Def) })
}

// givingAway returns the uses of an address that do more than load, store or compare.
func givingAway(addr *model.Value) (uses []*model.Instr) {
	for _, in := range addr.Uses() {
		switch {
		case in.Op == model.OpFieldAddr:
			uses = append(uses, givingAway(in.Dst)...)
		case in.Op == model.OpLoad, in.Op == model.OpBinary, in.Op == model.OpStore && in.Args[1] != addr:
		default:
			uses = append(uses, in)
		}
	}
	return uses
}
