package machine

import (
	"cmp"
	"math/bits"
	"slices"
)

// Hash identifies s among the states of its machine. It ignores how the state was
// reached: the order of allocation, garbage, dead variables, goroutines that the
// program started and that have ended, events and doubts. Results count.
func (s *State) Hash() uint64 {
	h := hasher{State: s, marks: s.newMarks(), sum: uint64(s.end)}
	h.state()
	return h.sum
}

func (h *hasher) state() {
	for _, v := range h.kept {
		h.value(v)
	}
	for n, id := range h.globals {
		if id != 0 && !(h.rough && h.heap[id].escaped) {
			h.word(uint64(n))
			h.object(id)
		}
	}
	for _, g := range h.canonicalOrder() {
		h.word(g.control)
		h.control = mix(h.control, g.control)
		g.roots(h.value)
		for _, v := range g.results {
			h.value(v)
		}
	}
	h.m.steps += h.words / 8
}

type ranked struct {
	*goroutine
	control uint64
}

// canonicalOrder lists the goroutines that count, in an order that does not depend
// on the schedule. The list is valid until the next call.
func (s *State) canonicalOrder() []ranked {
	order := s.m.order[:0]
	for _, g := range s.gs {
		if len(g.frames) > 0 || g.site == nil {
			order = append(order, ranked{g, g.control()})
		}
	}
	slices.SortStableFunc(order, func(g, h ranked) int {
		if s.m.cfg.Symmetric {
			return cmp.Compare(g.control, h.control)
		}
		return cmp.Compare(g.name, h.name)
	})
	s.m.order = order
	return order
}

func mix(sum, word uint64) uint64 {
	hi, lo := bits.Mul64(sum^0xa0761d6478bd642f, word^0xe7037ed1a0b428db)
	return hi ^ lo ^ bits.RotateLeft64(sum, 23)
}

func bit(b bool, n uint) uint64 {
	if b {
		return 1 << n
	}
	return 0
}

// control hashes where g is.
func (g *goroutine) control() uint64 {
	sum := bit(g.granted, 0) | bit(g.returned, 1) | bit(g.site == nil, 2) | bit(g.panicked, 3)
	if g.wait != nil {
		sum |= uint64(g.wait.Op+1) << 8
	}
	for i := range g.frames {
		f := &g.frames[i]
		sum = mix(sum, uint64(f.pc)<<32|uint64(f.prim)<<8|uint64(f.Mode)<<1|bit(f.deferred, 0))
		if f.code != nil {
			sum = mix(sum, f.code.id<<32|uint64(f.block.Index))
		}
		if len(f.Deferred) > 0 {
			sum = mix(sum, uint64(len(f.Deferred)))
		}
	}
	return sum
}

type hasher struct {
	*State
	marks *marks
	sum   uint64
	words int

	rough    bool // it computes an Outline
	control  uint64
	waitable Waitable
}

func (h *hasher) word(w uint64) {
	h.sum = mix(h.sum, w)
	h.words++
}

func (h *hasher) value(v Value) {
	if v.kind == kUnknown {
		v = h.resolve(v)
	}
	h.word(uint64(v.kind) | uint64(v.path)<<8)
	if v.n != 0 && !(h.rough && v.kind == kString) {
		h.word(uint64(v.n))
	}
	if v.kind >= kPointer {
		h.object(v.obj)
	}
	switch p := v.x; {
	case p == nil:
	case p.refs:
		h.parts(p)
	default:
		if p.hash == 0 {
			sub := hasher{State: h.State}
			sub.parts(p)
			p.hash = sub.sum
		}
		h.word(p.hash)
	}
}

func (h *hasher) parts(p *parts) {
	h.word(uint64(len(p.elems)))
	for _, e := range p.elems {
		h.value(e)
	}
	h.value(p.base)
}

func (h *hasher) object(id int32) {
	if !h.marks.visit(id) {
		h.word(uint64(h.marks.number[id]) << 8)
		return
	}
	o := h.heap[id]
	if h.rough && h.sketch(o) {
		return
	}
	h.word(uint64(o.capacity)<<32 | uint64(o.flavor)<<6 | bit(o.sentTo, 5) | bit(o.readOutside, 16) |
		bit(o.closed, 4) | bit(o.armed, 3) | bit(o.escaped, 2) | bit(o.foreign, 1) | 1)
	h.value(o.val)
	for _, path := range o.leaks {
		h.word(uint64(path))
	}
	if o.parent != 0 {
		h.object(o.parent)
		h.object(o.handle)
	}
	if sym := o.sym; sym != nil && sym != unconstrained {
		h.word(uint64(sym.lo))
		h.word(uint64(sym.hi))
		if sym.def != nil {
			h.word(uint64(sym.def.Tok))
		}
		for _, v := range sym.not {
			h.value(v)
		}
		h.word(uint64(len(sym.properties)))
		for _, p := range sym.properties {
			h.value(p.key)
			h.value(p.value)
		}
	}
}
