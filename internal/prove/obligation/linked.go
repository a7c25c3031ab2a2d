package obligation

import (
	"slices"
	"strings"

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

const layoutClass = "links"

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
	if b.to != nil && b.to.hop.from != h.from {
		return hop{}
	} else if b.to != nil {
		h.dir &= b.to.hop.dir
	}
	h.orNil = h.orNil || b.to == nil || b.to.hop.orNil
	return h
}

// watch gives the layout a content of its own, if the loop handles nodes.
func (ls *links) watch(s *state, l *model.Loop) {
	handlesNodes := slices.ContainsFunc(l.Blocks, func(b *model.Block) bool {
		return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in.Dst != nil && isNodePointer(in.Dst.Type) })
	})
	if handlesNodes {
		ls.snapshot(s)
	}
}

// snapshot returns the content of the layout in s, and gives it one if it has none.
func (ls *links) snapshot(s *state) value {
	if ls.layout == nil {
		ls.layout = ls.memory.newLoc(&model.Type{Kind: model.Tuple}, source{born: 1})
		ls.layout.class = layoutClass
	}
	if s.mem[ls.layout] == nil {
		s.mem[ls.layout] = frameRef{ls.clock.tick()}
	}
	return s.mem[ls.layout]
}

// load reads the variable l, and notes the hop if that is a link.
func (ls *links) load(s *state, l *loc) value {
	since := ls.clock.tick()
	v := ls.memory.load(s, l)
	if h := ls.hopThrough(l); h.dir != nowhere {
		noteHop(v, since, h)
	} else if l.parent == nil && l.owner == nil && isNodePointer(l.typ) {
		noteHop(v, since, hop{from: l, dir: anywhere}) // see wayBetween
	}
	return v
}

// hopThrough returns the hop that the variable l makes, if it is a link.
func (ls *links) hopThrough(l *loc) hop {
	switch outer := l.parent; {
	case outer == nil:
	case outer.typ.Kind == model.Array:
		return ls.hopThrough(outer)
	case outer.typ.Kind == model.Slice:
		return hop{from: outer, dir: outer.hop.dir}
	case l.class != "" && isLink(outer.typ, &model.Field{Type: l.typ}):
		return hop{from: outer, dir: ls.classes.directionOf(outer.typ, l.class)}
	}
	return hop{}
}

// noteHop marks v only if it is new, since a mark holds on every path.
func noteHop(v value, since int, h hop) {
	if l := eachPart(v, func(value) {}); l != nil && l.id > since {
		l.hop = h
	}
}

// ran records the instruction in, which may have linked a node in, or taken one from the map m.
func (ls *links) ran(s *state, in *model.Instr, since int, m *loc) {
	if s.mem[ls.layout] != nil && (in.Dst == nil || in.IsCall()) && ls.classes.insertions()[in] {
		delete(s.mem, ls.layout)
	}
	if m == nil || m.hop.dir == nowhere {
		return
	}
	child := s.result
	if parts, ok := child.(tuple); ok {
		child = parts[2*bit(in.Op == model.OpNext)]
	}
	noteHop(child, since, hop{from: m, dir: m.hop.dir})
}

// finite returns the directions in which a walk ends, if it began when the layout was start.
func (ls *links) finite(s *state, start value) direction {
	switch {
	case start != nil && same(start, s.mem[ls.layout]):
		return anywhere
	case len(ls.classes.insertions()) == 0:
		return anywhere &^ (toBack | toFront) // other packages may add to a list
	}
	return toOlder
}

// rankings returns measures for the nodes, and the addresses of links, that a loop walks with.
func (ls *links) rankings(h *hypothesis, turns []turn) (rankings []ranking) {
	for _, p := range h.places {
		t := p.typ()
		if t == nil || !isNodePointer(t) && !isNodePointer(t.Deref()) || slices.Contains(h.dropped, p.cell) {
			continue
		}
		rankings = append(rankings, ls.walkFrom(h, turns, p.unknown, p.in)...)
		if p.content != nil {
			// It may stay at one link, and unlink the nodes that it finds there.
			rankings = append(rankings, ls.walkFrom(h, turns, p.content, func(s *state) value {
				r, _ := p.in(s).(ref)
				return s.mem[r.to]
			})...)
		}
	}
	return rankings
}

// walkFrom returns a measure for each order in which some turn goes from start to end.
func (ls *links) walkFrom(h *hypothesis, turns []turn, start value, end func(*state) value) (rankings []ranking) {
	tried := toOlder
	for _, t := range turns {
		if _, dir := ls.wayBetween(t.next, start, end(t.next)); dir != anywhere {
			tried |= dir
		}
	}
	for ; tried != nowhere; tried &= tried - 1 {
		order := tried & -tried
		rankings = append(rankings, func(l lap) (old, new smt.Term, ok bool) {
			hops, dir := ls.wayBetween(l.s, start, end(l.s))
			if hops > 0 {
				dir &= ls.finite(l.s, h.entry.mem[ls.layout])
			}
			return smt.Int(int64(hops)), zero, dir&order != nowhere
		})
	}
	return rankings
}

// wayBetween counts the hops from one node to another, and returns the direction that they
// share. Nil is beyond all nodes.
//
// The address of a link counts as its node. What such a walk starts from need be no link,
// since it has the address of one from its first step on.
func (ls *links) wayBetween(s *state, start, end value) (hops int, dir direction) {
	a, _ := start.(ref)
	b, isRef := end.(ref)
	from, to, dir := a.to, b.to, anywhere
	switch {
	case from == nil || !isRef:
		return 0, nowhere
	case to == nil:
		return bit(ls.logic.follows(s, smt.Not(from.isNil))), anywhere
	case to != from && to.typ.Kind == model.Pointer:
		h := ls.hopThrough(to)
		to, dir = h.from, h.dir
	}
	for ; dir != nowhere && to != from; to = to.hop.from {
		if hops, dir = hops+1, dir&to.hop.dir; to.hop.orNil && dir != nowhere && !ls.logic.follows(s, smt.Not(to.hop.from.isNil)) {
			return 0, nowhere
		}
	}
	return hops, dir
}

const (
	listPackage = "container/list"
	listLength  = "container/list.List.len"
	elementList = "container/list.Element.list"
)

// isListInsertion reports whether fn adds an element to a container/list, or moves one.
func isListInsertion(fn *model.Func) bool {
	startsWith := func(prefix string) bool { return strings.HasPrefix(fn.Ident, prefix) }
	return fn.Pkg == listPackage && slices.ContainsFunc([]string{"Push", "Insert", "Move"}, startsWith)
}

// callList runs a function of package container/list, by enter, and adds what its
// invariant says: the length is not negative, and the elements are a chain that knows its list.
func (ls *links) callList(s *state, fn *model.Func, c call, enter func() []*state) []*state {
	if isListInsertion(fn) {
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
		if isInit && (in.IsDynamic() || !c.isNewList(in.Args[0], in)) {
			return false
		}
	}
	isCopy := func(x share.Access) bool { return x.Extent == share.Enclosing }
	return !slices.ContainsFunc(c.share.Class(listLength).Accesses(share.Write), isCopy)
}

func (c *classes) isNewList(addr *model.Value, at *model.Instr) bool {
	for addr.DefinedBy(model.OpFieldAddr) != nil {
		addr = addr.Def.Args[0]
	}
	return c.isNewAt(addr, at)
}
