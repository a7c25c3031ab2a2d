package obligation

import (
	"math/bits"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A ranks shows that some links of a struct form no cycle: that each node, and each slice or map
// of children, can be given a rank for ever, with every link leading to a higher one.
//
// Ranks are dense, and a new node gets its own only when something comes to point to it. So a
// write may set a link
//
//   - of a new node, to anything;
//   - to what has been reached from its own node by links, as a removal does;
//   - to a new node, if all the links of that one could be set here too, as an insertion does.
//
// By induction over the writes, all links then lead upwards at all times.
type ranks struct {
	*classes
	node  *model.Type
	links []model.Field

	assumed map[comparison]bool // round a loop or a recursion
	steps   int
}

const (
	maxLinks     = 4    // of one struct, whose sets are tried
	maxRankSteps = 2000 // for one write
)

func (c *classes) ranks(node *model.Type, links []model.Field) *ranks {
	return &ranks{classes: c, node: node, links: links, assumed: map[comparison]bool{}}
}

// acyclicSets returns the greatest sets of the links of t that form no cycle together.
func (c *classes) acyclicSets(t *model.Type, links []model.Field) (sets [][]model.Field) {
	var found []uint
	for mask := uint(1)<<min(len(links), maxLinks) - 1; mask > 0; mask-- {
		var set []model.Field
		for rest := mask; rest != 0; rest &= rest - 1 {
			set = append(set, links[bits.TrailingZeros(rest)])
		}
		if !slices.ContainsFunc(found, func(greater uint) bool { return mask&^greater == 0 }) && c.ranks(t, set).exist() {
			found, sets = append(found, mask), append(sets, set)
		}
	}
	return sets
}

func (r *ranks) exist() bool {
	return !slices.ContainsFunc(r.links, func(f model.Field) bool {
		writes, complete := r.writesToLink(f)
		return !complete || slices.ContainsFunc(writes, func(x share.Access) bool { return !r.isKeptBy(x, true) })
	})
}

// writesToLink returns the writes to a link and to its slice or map, and whether those are all.
func (c *classes) writesToLink(f model.Field) (writes []share.Access, complete bool) {
	places := c.linkPlaces(f)
	_, open := places.Outside(share.Write)
	return places.Accesses(share.Write), !open
}

func (c *classes) linkPlaces(f model.Field) share.Places {
	places := c.share.Class(f.Class)
	if f.Type.Kind == model.Slice || f.Type.Kind == model.Map {
		return places.Union(places.Contents())
	}
	return places
}

// isKeptBy reports whether the write x keeps to the ranks, with or without linking a new node in.
func (r *ranks) isKeptBy(x share.Access, mayInsert bool) bool {
	in := x.Instr
	var until *model.Instr
	r.steps = 0
	if mayInsert {
		until = in
	}
	switch prim := in.Prim(); {
	case prim == model.Delete || prim == model.Clear:
		return true
	case in.Op == model.OpCall && (prim == model.Append || prim == model.CopySlice):
		f := floorAt(in.Args[0])
		return f.is(in.Args[1]) || r.isAbove(f, in.Args[1], in, until)
	case in.Op != model.OpStore && in.Op != model.OpMapUpdate:
		return false
	}
	from, to := r.ownerOf(in.Args[0]), in.Args[len(in.Args)-1]
	if to.IsZero() || to != from && r.isNewAt(from, in) {
		return true
	}
	return x.Extent != share.Enclosing && r.isAbove(floorAt(from), to, in, until)
}

// ownerOf returns the node, slice or map that has the link at addr. An address that does not
// show one stands for it.
func (r *ranks) ownerOf(addr *model.Value) *model.Value {
	if element := addr.DefinedBy(model.OpIndexAddr); element != nil {
		addr = element.Args[0]
	}
	if field := addr.DefinedBy(model.OpFieldAddr); field != nil && r.has(field.Field) {
		return field.Args[0]
	}
	return addr
}

func (r *ranks) has(f *model.Field) bool {
	return slices.ContainsFunc(r.links, func(link model.Field) bool { return link.Class == f.Class })
}

// A rankFloor is the rank of the node whose link is set, as one function sees it.
type rankFloor struct {
	node *model.Value

	// stale says that node may have had another value at the place in hand, or that it is not
	// known there. Only nil and new nodes are then sure to be above it.
	stale bool

	// In a callee there is no node, and these are sets of its parameters.
	inCallee            bool
	equal, above, isNew uint64
}

func floorAt(node *model.Value) rankFloor { return rankFloor{node: node} }

func (f rankFloor) is(v *model.Value) bool {
	if f.inCallee {
		v = uncut(v)
		return v.Kind == model.Param && f.equal&(1<<v.Slot) != 0
	}
	return f.node != nil && isSameObject(f.node, v)
}

// before returns f as it is at in, given that it is used at use without again coming in between.
func (f rankFloor) before(in, use, again *model.Instr) rankFloor {
	if f.node != nil && f.node.Def != nil {
		f.stale = f.stale || flow.Reaches(in, f.node.Def, again) && flow.Reaches(f.node.Def, use, again)
	}
	return f
}

// uncut returns the slice of which v is a part, or v itself.
func uncut(v *model.Value) *model.Value {
	for v.DefinedBy(model.OpSlice) != nil || v.DefinedBy(model.OpCopy) != nil {
		v = v.Def.Args[0]
	}
	return v
}

// isSameObject reports whether two values of one function are spelt alike, and so refer to one object.
func isSameObject(v, w *model.Value) bool {
	v, w = uncut(v), uncut(w)
	a, b := v.Def, w.Def
	switch {
	case v == w || v.Kind == model.Global && w.Kind == model.Global && v.Name == w.Name:
		return true
	case a == nil || b == nil || a.Op != b.Op:
		return false
	case a.Op == model.OpFieldAddr:
		return a.Index == b.Index && isSameObject(a.Args[0], b.Args[0])
	case a.Op != model.OpLoad || a.Block != b.Block:
		return false
	}
	if a.Seq > b.Seq {
		a, b = b, a
	}
	return isSameObject(a.Args[0], b.Args[0]) && holdsUntil(a, b)
}

// holdsUntil reports whether what load has read is still there at a later instruction of its block.
func holdsUntil(load, later *model.Instr) bool {
	return !slices.ContainsFunc(load.Block.Instrs[load.Seq:later.Seq], func(in *model.Instr) bool { return mayChange(in, load) })
}

// mayChange reports whether in may change what an earlier load has read.
func mayChange(in, load *model.Instr) bool {
	switch in.Op {
	case model.OpLoad, model.OpFieldAddr, model.OpIndexAddr, model.OpSlice, model.OpBinary, model.OpCopy, model.OpConvert, model.OpAlloc:
		return false
	case model.OpStore:
		return !share.Unpublished(in.Args[0], in) || share.Unpublished(load.Args[0], load)
	}
	return in.Op != model.OpCall || in.Prim() != model.Len
}

// A comparison asks whether a value is above a floor.
type comparison struct {
	floor    rankFloor
	value    *model.Value
	mayBeNew bool
}

// isAbove reports whether v, which the instruction use takes, is nil or has a rank above f.
// If until is set, v may get that rank by being new up to that instruction.
func (r *ranks) isAbove(f rankFloor, v *model.Value, use, until *model.Instr) bool {
	if v.IsZero() {
		return true
	}
	r.steps++
	if r.steps > maxRankSteps || !v.IsLocal() || f.is(v) {
		return false
	}
	if until != nil && !r.staysNew(f, v, use, until) {
		until = nil
	}
	q := comparison{f, v, until != nil}
	if r.assumed[q] {
		return true
	}
	r.assumed[q] = true
	defer delete(r.assumed, q)

	if from := r.linkedFrom(v); from != nil {
		return !f.stale && f.is(from) || r.isAbove(f, from, v.Def, nil)
	}
	if call, _ := callBehind(v); call != nil {
		return r.areAbove(r.floorIn(call, f, until), r.originsOf(v), until != nil)
	}
	switch def := v.Def; {
	case v.Kind == model.Param:
		return r.isParamAbove(f, v, until != nil)
	case def == nil:
		return false
	case isAllocation(v):
		return until != nil && (v.Type.Deref().Kind != model.Struct || v.Type.Elem.Origin == r.node.Origin)
	case def.Op == model.OpSlice || def.Op == model.OpCopy && def.Args[0].Type.Kind == v.Type.Kind:
		return r.isAbove(f, def.Args[0], def, until)
	case def.Op == model.OpCall && def.Prim() == model.Append:
		return until != nil && !slices.ContainsFunc(def.Args, func(arg *model.Value) bool { return !r.isAbove(f, arg, def, until) })
	case def.Op == model.OpPhi:
		return r.isPhiAbove(f, def, use, until)
	}
	return false
}

// linkedFrom returns what has the link from which v is read, or nil.
func (r *ranks) linkedFrom(v *model.Value) *model.Value {
	if part := v.DefinedBy(model.OpExtract); part != nil && part.Index == 0 && part.Args[0].DefinedBy(model.OpLookup) != nil {
		v = part.Args[0]
	}
	if lookup := v.DefinedBy(model.OpLookup); lookup != nil {
		return lookup.Args[0]
	}
	if load := v.DefinedBy(model.OpLoad); load != nil {
		return r.ownerOf(load.Args[0])
	}
	return nil
}

// staysNew reports whether nothing but use can give v away, or what it points to, before
// until, and whether the links that v is given meanwhile are above f.
func (r *ranks) staysNew(f rankFloor, v *model.Value, use, until *model.Instr) bool {
	comesFirst := func(in *model.Instr) bool { return in == until || flow.Reaches(in, until, v.Def) }
	isOther := func(in *model.Instr) bool { return in != use && comesFirst(in) && !onlyFiles(in, until) }
	if usesTwice(use, v) && use.Op != model.OpPhi || flow.Reaches(use, use, v.Def) || slices.ContainsFunc(givingAway(v, true), isOther) {
		return false
	}
	return !slices.ContainsFunc(r.storesInto(v), func(in *model.Instr) bool {
		return comesFirst(in) && !r.isAbove(f.before(in, until, v.Def), in.Args[len(in.Args)-1], in, until)
	})
}

// storesInto returns the instructions that set the links of v, or all of it, by that name.
func (r *ranks) storesInto(v *model.Value) (stores []*model.Instr) {
	for _, in := range v.Uses() {
		switch {
		case in.Op == model.OpIndexAddr, in.Op == model.OpFieldAddr && r.has(in.Field):
			stores = append(stores, r.storesInto(in.Dst)...)
		case (in.Op == model.OpStore || in.Op == model.OpMapUpdate) && in.Args[0] == v:
			stores = append(stores, in)
		}
	}
	return stores
}

// isPhiAbove compares two variables of one loop edge by edge, as prev and cur are in a search.
func (r *ranks) isPhiAbove(f rankFloor, phi, use, until *model.Instr) bool {
	var partner *model.Instr
	if f.node != nil && !f.stale {
		partner = f.node.DefinedBy(model.OpPhi)
	}
	if loopAt(phi.Block) != nil {
		until = nil
	}
	for i, v := range phi.Args {
		var ok bool
		if partner != nil && partner.Block == phi.Block {
			ok = partner.Args[i].IsZero() || r.isAbove(floorAt(r.ownerOf(partner.Args[i])), v, phi, nil)
		} else {
			ok = r.isAbove(f.before(phi, use, phi), v, phi, until)
		}
		if !ok {
			return false
		}
	}
	return true
}

// floorIn returns f as the callee of call sees it.
func (r *ranks) floorIn(call *model.Instr, f rankFloor, until *model.Instr) rankFloor {
	inner := rankFloor{inCallee: true}
	for i, arg := range call.Args {
		switch kind := arg.Type.Kind; {
		case kind != model.Pointer && kind != model.Slice && kind != model.Map:
		case !f.stale && f.is(arg):
			inner.equal |= 1 << i
		case r.isAbove(f, arg, call, nil):
			inner.above |= 1 << i
		case until != nil && r.isAbove(f, arg, call, until):
			inner.isNew |= 1 << i
		}
	}
	return inner
}

func (r *ranks) isParamAbove(f rankFloor, p *model.Value, mayBeNew bool) bool {
	if f.inCallee {
		return f.above&(1<<p.Slot) != 0 || mayBeNew && f.isNew&(1<<p.Slot) != 0
	}
	origins := r.originsOf(p)
	return origins != nil && !slices.ContainsFunc(origins, func(o origin) bool {
		outer := rankFloor{stale: true}
		if f.node != nil && f.node.Kind == model.Param {
			outer = rankFloor{node: r.ownerOf(o.by.Args[f.node.Slot]), stale: f.stale}
		}
		return !r.areAbove(outer, []origin{o}, mayBeNew)
	})
}

func (r *ranks) areAbove(f rankFloor, origins []origin, mayBeNew bool) bool {
	return !slices.ContainsFunc(origins, func(o origin) bool {
		if mayBeNew {
			return !r.isAbove(f, o.value, o.by, o.by)
		}
		return !r.isAbove(f, o.value, o.by, nil)
	})
}
