package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A direction is a set of orders. In each, a link always leads on, so that links which share
// one form no cycle.
//
// A node's age starts when its address is first used for more than to reach its fields. A
// stack's links lead to older nodes; those of a queue, or of a tree that only grows, to newer ones.
type direction uint64

const (
	toOlder direction = 1 << iota
	toNewer
	toBack  // of a container/list
	toFront // of a container/list
	onward  // the first of the orders of a type's acyclic links; see acyclic.go

	nowhere  direction = 0
	anywhere           = ^nowhere
)

// A linkOrder is the claim that a field, wherever it is not nil, leads in a direction.
type linkOrder struct {
	class string
	dir   direction
}

// isLink reports whether the field f of a struct of type t points to such a struct, or is an
// array, slice or map of such pointers.
func isLink(t *model.Type, f *model.Field) bool {
	to := f.Type
	if to.Kind == model.Array || to.Kind == model.Slice || to.Kind == model.Map {
		to = to.Elem
	}
	return to.Kind == model.Pointer && !to.Atomic && t.Origin != "" && to.Elem.Origin == t.Origin
}

func linksOf(t *model.Type) []model.Field {
	return slices.DeleteFunc(slices.Clone(t.Fields), func(f model.Field) bool { return !isLink(t, &f) })
}

// isNodePointer reports whether t points to a struct with a link.
func isNodePointer(t *model.Type) bool {
	if t.Kind != model.Pointer || t.Atomic {
		return false
	}
	return slices.ContainsFunc(t.Elem.Fields, func(f model.Field) bool { return isLink(t.Elem, &f) })
}

// directionOf returns the direction of a link of the struct t, by its class.
func (c *classes) directionOf(t *model.Type, class string) direction {
	if _, ok := c.directions[class]; !ok {
		links := linksOf(t)
		for _, f := range links {
			c.directions[f.Class] = nowhere
			for _, d := range []direction{toOlder, toNewer} {
				if f.Type.Kind == model.Pointer && c.keepsOrder(linkOrder{f.Class, d}, map[linkOrder]bool{}) {
					c.directions[f.Class] |= d
				}
			}
		}
		for i, set := range c.acyclicSets(t, links) {
			for _, f := range set {
				c.directions[f.Class] |= onward << i
			}
		}
	}
	return c.directions[class]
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
		needs, ok := c.premisesOfStore(x, o.dir)
		if !ok || slices.ContainsFunc(needs, func(o linkOrder) bool { return !c.keepsOrder(o, assumed) }) {
			return false
		}
	}
	return true
}

// premisesOfStore returns the orders by which the write x makes a link that leads in a direction.
func (c *classes) premisesOfStore(x share.Access, dir direction) (needs []linkOrder, ok bool) {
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
	case dir == toOlder && c.isNewAt(from, in):
		return nil, field != nil && to != from && !isInterior(to)
	case dir == toNewer && c.isNewAt(to, in):
		return nil, from.DefinedBy(model.OpAlloc) == nil && !c.isNewAt(from, in) && !isInterior(from)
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
		if field == nil || field.Field.Type.Kind != model.Pointer || !isLink(field.Args[0].Type.Deref(), field.Field) {
			return v, classes
		}
		v, classes = field.Args[0], append(classes, field.Field.Class)
	}
}

// maxHandovers bounds the calls and returns through which a new node is followed.
const maxHandovers = 6

// isNewAt reports whether v is an allocation whose age has not started when at runs. It may
// come from a constructor, or from all callers of a helper.
func (c *classes) isNewAt(v *model.Value, at *model.Instr) bool {
	return c.isNewWithin(v, at, maxHandovers, false)
}

// isNewWithin is isNewAt. With renamed set, at gives v another name under which it is used later,
// so its age must not start after at either.
func (c *classes) isNewWithin(v *model.Value, at *model.Instr, handovers int, renamed bool) bool {
	if handovers == 0 || !v.IsLocal() || usesTwice(at, v) {
		return false
	}
	ages := func(in *model.Instr) bool {
		return flow.Reaches(in, at, v.Def) && !onlyFiles(in, at) || renamed && flow.Reaches(at, in, v.Def)
	}
	if slices.ContainsFunc(givingAway(v, false), ages) {
		return false
	}
	if isAllocation(v) {
		return true
	}
	origins := c.originsOf(v)
	return origins != nil && !slices.ContainsFunc(origins, func(o origin) bool {
		return !c.isNewWithin(o.value, o.by, handovers-1, renamed || v.Kind != model.Param)
	})
}

// onlyFiles reports whether in puts a node into a map that is no link, from which nothing can
// take it before the store at.
func onlyFiles(in, at *model.Instr) bool {
	if in.Op != model.OpMapUpdate || at.Op != model.OpStore || !isNodePointer(in.Args[2].Type) || in.Args[1] == in.Args[2] {
		return false
	}
	node := in.Args[2].Type.Elem
	if slices.ContainsFunc(node.Fields, func(f model.Field) bool { return f.Type.Kind == model.Map && isLink(node, &f) }) {
		return false
	}
	for other := range in.Block.Body.Instrs() {
		takes := other.IsCall() || other.Op == model.OpLookup || other.Op == model.OpNext ||
			other.Op == model.OpSend || other.Op == model.OpRecv || other.Op == model.OpSelect
		if takes && flow.Reaches(in, other, at) && flow.Reaches(other, at, in) {
			return false
		}
	}
	return true
}

func isAllocation(v *model.Value) bool {
	return v.Def != nil && (v.Def.Op == model.OpAlloc || v.Def.Op == model.OpMakeMap || v.Def.Op == model.OpMakeSlice)
}

func usesTwice(in *model.Instr, v *model.Value) bool {
	i := slices.Index(in.Args, v)
	return i >= 0 && slices.Contains(in.Args[i+1:], v)
}

// An origin is a value, and the instruction that hands it on under another name.
type origin struct {
	value *model.Value
	by    *model.Instr
}

// originsOf returns all that v may be, if it is a copy, the result of a call or a parameter, or else nil.
func (c *classes) originsOf(v *model.Value) (origins []origin) {
	if def := v.DefinedBy(model.OpCopy); def != nil {
		return []origin{{def.Args[0], def}}
	}
	if call, result := callBehind(v); call != nil {
		for in := range call.Callee.Body().Instrs() {
			if in.Op == model.OpReturn {
				origins = append(origins, origin{in.Args[result], in})
			}
		}
		return origins
	}
	if v.Kind != model.Param || c.share.IsOpen(v.Body.Func) {
		return nil
	}
	for _, by := range c.share.Callers(v.Body.Func) {
		if by.ByLibrary || by.Instr.Op != model.OpCall || by.Instr.IsDynamic() {
			return nil
		}
		origins = append(origins, origin{by.Instr.Args[v.Slot], by.Instr})
	}
	return origins
}

// callBehind returns the static call of a known body that returns v, and which result v is.
func callBehind(v *model.Value) (call *model.Instr, result int) {
	if part := v.DefinedBy(model.OpExtract); part != nil {
		v, result = part.Args[0], part.Index
	}
	if call = v.DefinedBy(model.OpCall); call == nil || call.IsDynamic() || call.Prim() != model.NoPrim || call.Callee.Body() == nil {
		return nil, 0
	}
	return call, result
}

// givingAway returns the uses of an address or a map that do more than load, store or compare.
// With deep set, those that load a reference count too.
func givingAway(addr *model.Value, deep bool) (uses []*model.Instr) {
	for _, in := range addr.Uses() {
		switch {
		case in.Op == model.OpFieldAddr, in.Op == model.OpIndexAddr:
			uses = append(uses, givingAway(in.Dst, deep)...)
		case in.Op == model.OpLoad && (!deep || in.Dst.Type.IsScalar()), in.Op == model.OpBinary:
		case (in.Op == model.OpStore || in.Op == model.OpMapUpdate) && !slices.Contains(in.Args[1:], addr):
		default:
			uses = append(uses, in)
		}
	}
	return uses
}

// findInsertions returns the instructions that may link a node in where a walk can come to
// it, or move one. They are the writes to ordered links that do not just skip nodes.
func (c *classes) findInsertions() map[*model.Instr]bool {
	found, seen := map[*model.Instr]bool{}, map[string]bool{}
	for in := range c.instrs {
		if c.insertsIntoList(in) {
			found[in] = true
		}
		// A link is found by the type of its node, since the code may name it only in a cast.
		for v := range in.Operands() {
			if isNodePointer(v.Type) && !seen[v.Type.Name] && !strings.HasPrefix(v.Type.Elem.Origin, listPackage) {
				seen[v.Type.Name] = true
				c.addInsertions(found, v.Type.Elem)
			}
		}
	}
	return found
}

func (c *classes) addInsertions(found map[*model.Instr]bool, t *model.Type) {
	for _, link := range linksOf(t) {
		if c.directionOf(t, link.Class) == nowhere {
			continue
		}
		writes, _ := c.writesToLink(link)
		for _, x := range writes {
			if c.inserts(t, x) {
				found[x.Instr] = true
			}
		}
	}
}

// inserts reports whether x, a write to an ordered link of a t, may do more than skip nodes.
func (c *classes) inserts(t *model.Type, x share.Access) bool {
	in := x.Instr
	if in.Op == model.OpStore && in.Args[0].DefinedBy(model.OpFieldAddr) != nil {
		if _, skips := premisesOfShortcut(in.Args[0].Def.Args[0], in.Args[1], toNewer); skips {
			return false
		}
	}
	return !c.ranks(t, linksOf(t)).isKeptBy(x, false)
}
