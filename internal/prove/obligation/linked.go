package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A links follows walks over linked structures: those whose links have a direction, and
// those of package container/list.
//
// A walk that keeps to one direction meets no node twice. It ends, because only finitely
// many nodes are older than its first, or else because none is linked in meanwhile.
type links struct {
	clock   *clock
	journal *journal
	logic   *logic
	memory  *memory
	classes *classes

	// layout stands for all links. A state forgets its content when it adds or moves a node,
	// and when it synchronises, after which it may see those that others have added.
	layout *loc
}

// A hop says how a node was reached.
type hop struct {
	from *loc
	dir  direction

	orNil bool // on some paths it is nil instead, and from may be nil there too
}

// commonHop returns the hop by which both v and w were reached, as far as they are not nil.
func commonHop(v, w value) hop {
	a, isRef := v.(ref)
	b, both := w.(ref)
	if a.to == nil {
		a, b = b, a
	}
	if !isRef || !both || a.to == nil {
		return hop{}
	}
	h := a.to.hop
	if b.to != nil && (b.to.hop.from != h.from || b.to.hop.dir != h.dir) {
		return hop{}
	}
	h.orNil = h.orNil || b.to == nil || b.to.hop.orNil
	return h
}

// watch gives the layout a content of its own, if the loop handles nodes.
func (ls *links) watch(s *state, l *model.Loop) {
	handlesNodes := slices.ContainsFunc(l.Blocks, func(b *model.Block) bool {
		return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in.Dst != nil && isNodePointer(in.Dst.Type) })
	})
	if !handlesNodes {
		return
	}
	if ls.layout == nil {
		ls.layout = ls.memory.newLoc(&model.Type{Kind: model.Tuple}, source{born: 1})
		ls.layout.class = "links"
	}
	if s.mem[ls.layout] == nil {
		s.mem[ls.layout] = frameRef{ls.clock.tick()}
	}
}

// load reads the variable l, and notes the hop if that is a link.
func (ls *links) load(s *state, l *loc) value {
	since := ls.clock.tick()
	v := ls.memory.load(s, l)
	if l.parent != nil && l.class != "" && isLink(l.parent.typ, &model.Field{Type: l.typ}) {
		noteHop(v, since, hop{from: l.parent, dir: ls.classes.directionOf(l.class)})
	}
	return v
}

// noteHop marks v only if it is new, since a mark holds on every path.
func noteHop(v value, since int, h hop) {
	if r, ok := v.(ref); ok && r.to != nil && r.to.id > since && h.dir != nowhere {
		r.to.hop = h
	}
}

// stored records a store, which may link a new node in.
func (ls *links) stored(s *state, in *model.Instr) {
	if v := in.Args[1]; v.DefinedBy(model.OpAlloc) != nil && isNodePointer(v.Type) {
		delete(s.mem, ls.layout)
	}
}

// rankings returns measures for the nodes that a loop walks with.
func (ls *links) rankings(h *hypothesis) (rankings []ranking) {
	for _, p := range h.places {
		if t := p.typ(); t == nil || !isNodePointer(t) || slices.Contains(h.dropped, p.cell) {
			continue
		}
		for dir := toOlder; dir <= toFront; dir++ {
			rankings = append(rankings, func(l lap) (old, new smt.Term, ok bool) {
				now, isRef := p.in(l.next).(ref)
				hops, ok := ls.hopsBetween(l.s, p.unknown.(ref).to, now.to, dir)
				isStill := h.entry.mem[ls.layout] != nil && same(h.entry.mem[ls.layout], l.next.mem[ls.layout])
				return smt.Int(int64(hops)), zero, isRef && ok && (dir == toOlder || isStill)
			})
		}
	}
	return rankings
}

// hopsBetween counts the hops in a direction from one node to another. Nil is beyond all nodes.
func (ls *links) hopsBetween(s *state, from, to *loc, dir direction) (hops int, ok bool) {
	if to == nil {
		return bit(ls.logic.follows(s, smt.Not(from.isNil))), true
	}
	for ; to != from; to = to.hop.from {
		if hops++; to.hop.dir != dir || to.hop.orNil && !ls.logic.follows(s, smt.Not(to.hop.from.isNil)) {
			return 0, false
		}
	}
	return hops, true
}

const (
	listPackage = "container/list"
	listLength  = "container/list.List.len"
	elementList = "container/list.Element.list"
)

// callList runs a function of package container/list, by enter, and adds what its
// invariant says: the length is not negative, and the elements are a chain that knows its list.
func (ls *links) callList(s *state, fn *model.Func, c call, enter func() []*state) []*state {
	if fn.Ident == "insert" || fn.Ident == "move" {
		delete(s.mem, ls.layout)
	}
	if fn.Recv == nil || !fn.Is(model.Exported) || !ls.classes.listsAreSound() {
		return enter()
	}
	receiver, _ := c.args[0].(ref)
	if receiver.to == nil {
		return enter()
	}
	ls.journal.assumes("other packages do not copy a container/list, nor use an element after its list's Init")
	if length := ls.fieldOf(s, receiver.to, listLength); length != nil {
		s.assume(smt.Ge(ls.logic.number(ls.memory.load(s, length)), zero))
	}
	since, next := ls.clock.tick(), enter()
	for _, s := range next {
		e, _ := s.result.(ref)
		switch {
		case s.control != running || e.to == nil:
		case fn.Ident == "Next":
			noteHop(e, since, hop{from: receiver.to, dir: toBack})
		case fn.Ident == "Prev":
			noteHop(e, since, hop{from: receiver.to, dir: toFront})
		case fn.Ident == "Front" || fn.Ident == "Back":
			s.assume(smt.Not(e.to.isNil))
			ls.enlist(s, e, receiver.to)
		}
	}
	return next
}

// fieldOf returns the field of the struct l that has the class, or nil.
func (ls *links) fieldOf(s *state, l *loc, class string) *loc {
	i := slices.IndexFunc(l.typ.Fields, func(f model.Field) bool { return f.Class == class })
	if i < 0 {
		return nil
	}
	return ls.memory.field(s, l, i, nil)
}

// enlist records that e, unless it is nil, is an element of list.
func (ls *links) enlist(s *state, e value, list *loc) {
	if r, _ := e.(ref); r.to != nil && r.to.owner == nil && list != nil {
		if field := ls.fieldOf(s, r.to, elementList); field != nil {
			s.mem[field] = ref{list}
		}
	}
}

// listOf returns the list of which s knows e to be an element, or nil.
func (ls *links) listOf(s *state, e value) *loc {
	if r, _ := e.(ref); r.to != nil {
		if field := ls.fieldOf(s, r.to, elementList); field != nil {
			list, _ := s.mem[field].(ref)
			return list.to
		}
	}
	return nil
}

// findSoundLists reports whether the package keeps the invariant of its lists. A copy
// breaks it, and so may Init, whose list's elements still take themselves to be in it.
func (c *classes) findSoundLists() bool {
	for in := range c.instrs {
		if in.Func().Pkg == listPackage && !in.Func().Is(model.Synthetic) {
			continue
		}
		for v := range in.Operands() {
			if hasField(v.Type, listLength) || hasField(v.Type, elementList) {
				return false
			}
		}
		if !in.IsCall() {
			continue
		}
		callees, _ := c.share.Callees(in)
		isInit := slices.ContainsFunc(callees, func(fn *model.Func) bool { return fn.Pkg == listPackage && fn.Ident == "Init" })
		if isInit && (in.IsDynamic() || !isNewList(in.Args[0], in)) {
			return false
		}
	}
	isCopy := func(x share.Access) bool { return x.Extent == share.Enclosing }
	return !slices.ContainsFunc(c.share.Class(listLength).Accesses(share.Write), isCopy)
}

func isNewList(addr *model.Value, at *model.Instr) bool {
	for addr.DefinedBy(model.OpFieldAddr) != nil {
		addr = addr.Def.Args[0]
	}
	return isNewAt(addr, at)
}
