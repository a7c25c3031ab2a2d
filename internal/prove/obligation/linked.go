package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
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

// watch gives the layout a content of its own, if the loop or what it calls handles nodes.
func (ls *links) watch(s *state, l *model.Loop) {
	for _, b := range l.Blocks {
		if yieldsNodes(b) || slices.ContainsFunc(b.Instrs, ls.callsNodeCode) {
			ls.snapshot(s)
			return
		}
	}
}

func yieldsNodes(b *model.Block) bool {
	return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in.Dst != nil && isNodePointer(in.Dst.Type) })
}

func (ls *links) callsNodeCode(in *model.Instr) bool {
	handlesNodes := func(fn *model.Func) bool {
		return fn.Body() != nil && slices.ContainsFunc(fn.Body().Blocks, yieldsNodes)
	}
	return in.Op == model.OpCall && slices.ContainsFunc(effect.Of(ls.classes.u.Program).Call(in).Runs, handlesNodes)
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
		if l.typ.Kind == model.Array {
			ls.memory.escape(s, v)
			v = ref{ls.memory.foreign(opaqueType, source{})} // only to carry the hop
		}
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
		if p.phi != nil {
			rankings = append(rankings, ls.workThrough(h, p)...)
		}
		t := p.typ()
		if t == nil || !isNodePointer(t) && !isNodePointer(t.Deref()) || slices.Contains(h.dropped, p.cell) {
			continue
		}
		rankings = append(rankings, ls.walkFrom(h, turns, p.unknown, p.in)...)
		// It may stay where it is, and unlink the nodes that it finds ahead.
		for i, start := range p.ahead {
			rankings = append(rankings, ls.walkFrom(h, turns, start, func(s *state) value {
				if links := ls.linksAt(s, p.in(s)); i < len(links) {
					return s.mem[links[i]]
				}
				return nil
			})...)
		}
	}
	return rankings
}

// workThrough returns a measure for the nodes in the phi p, if that is a work list.
func (ls *links) workThrough(h *hypothesis, p *place) []ranking {
	length, _ := numberOf(p.unknown)
	dir := ls.classes.workListOrder(h.loop, p.phi)
	if dir == nowhere {
		return nil
	}
	return []ranking{func(l lap) (old, new smt.Term, ok bool) {
		takes := ls.logic.follows(l.s, smt.Gt(length, zero))
		return one, zero, takes && dir&ls.finite(l.s, h.entry.mem[ls.layout]) != nowhere
	}}
}

// linksAt returns the link whose address is v, or the ordered links of the node v that are pointers.
func (ls *links) linksAt(s *state, v value) (links []*loc) {
	r, _ := v.(ref)
	switch {
	case r.to == nil || !r.to.variable:
		return nil
	case isNodePointer(r.to.typ):
		return []*loc{r.to}
	}
	for i, f := range r.to.typ.Fields {
		if f.Type.Kind == model.Pointer && isLink(r.to.typ, &f) && ls.classes.directionOf(r.to.typ, f.Class) != nowhere {
			links = append(links, ls.memory.field(s, r.to, i, nil))
		}
	}
	return links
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
		hops, dir = hops+1, dir&to.hop.dir
		if to.hop.orNil && dir != nowhere && !ls.logic.follows(s, smt.Not(to.hop.from.isNil)) {
			return 0, nowhere
		}
	}
	return hops, dir
}
