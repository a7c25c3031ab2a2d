package lower

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// normalise drops what can no longer matter, numbers the variables in a fixed
// order, and returns a key that is the same for equal states.
func (r *run) normalise() string {
	r.operands = nil
	names := map[*term]*term{}
	var heap []object
	var name func(v *term)
	name = func(v *term) {
		if names[v] != nil {
			return
		}
		names[v] = r.tb.Make(term{Op: v.Op, N: int64(len(names) + 1), Width: v.Width, Type: v.Type})
		if i := r.object(v); i >= 0 {
			heap = append(heap, r.heap[i])
			r.heap[i].contents.Variables(name)
		}
	}
	isLive := func(t *term) bool {
		live := true
		t.Variables(func(v *term) { live = live && names[v] != nil })
		return live
	}
	rename := func(t *term) *term {
		return r.tb.Rewrite(t, func(u *term) *term {
			if u.Stable {
				return u
			}
			return names[u]
		})
	}

	r.dropDeadRegisters()
	r.roots(func(t *term) { t.Variables(name) })
	nameKept := func() {
		for _, f := range r.facts {
			if (f.Op == symbolic.Staged || f.Op == symbolic.Keeps) && isLive(f.Args[0]) {
				f.Args[1].Variables(name)
			}
		}
	}
	nameKept()
	for range 2 { // a table, and its entry
		for _, w := range without(r.witnesses, func(w witness) bool { return !w.leads || !isLive(w.Addr) }) {
			w.Value.Variables(name)
		}
	}
	r.witnesses = r.usefulWitnesses(isLive)
	slices.SortStableFunc(r.witnesses, func(a, b witness) int { return cmp.Compare(rename(a.Addr).ID, rename(b.Addr).ID) })
	r.witnesses = slices.CompactFunc(r.witnesses, func(a, b witness) bool { return a.Addr == b.Addr })
	for _, w := range r.witnesses {
		w.Addr.Variables(name)
		w.Value.Variables(name)
	}
	nameKept()
	r.guards = without(r.guards, func(g guard) bool {
		return !(isCounted(g.lo) && isLive(g.lo) || isCounted(g.hi) && isLive(g.hi))
	})
	for _, g := range r.guards {
		g.lo.Variables(name)
		g.hi.Variables(name)
	}
	r.marks = without(r.marks, func(m mark) bool { return !isLive(m.addr) || !isLive(m.limit) || !r.isInLoop() })
	if r.collect.result != nil && !isLive(r.collect.result) {
		r.collect = collect{}
	}
	r.heap, r.facts = heap, r.facts.Without(func(f *term) bool { return !isLive(f) || isIdle(f) })
	r.dropLongerPaths()
	r.rewrite(rename)
	slices.SortFunc(r.facts, func(a, b *term) int { return cmp.Compare(a.ID, b.ID) })
	r.facts, r.variables = slices.Compact(r.facts), int64(len(names))
	key := r.key()
	r.steps += len(key) / 16
	return key
}

// isIdle reports whether a fact can serve no proof. A nil leads to no node.
func isIdle(f *term) bool {
	switch f.Op {
	case symbolic.Held, symbolic.Beyond:
		return f.Args[1].IsZero()
	case symbolic.Placed:
		return f.Args[0].IsZero()
	}
	return f.Op == symbolic.Const
}

// usefulWitnesses returns, in a new list, the witnesses that can still matter.
func (r *run) usefulWitnesses(isLive func(*term) bool) []witness {
	isTelling := func(w witness) bool { // else a new value would do as well
		return w.Value.Op != symbolic.Unknown || isLive(w.Value) || slices.ContainsFunc(r.facts, func(f *term) bool {
			return f.Op != symbolic.Held && f.Op != symbolic.Beyond && f.Op != symbolic.Placed && f.Mentions(w.Value)
		})
	}
	// A wait may be for something in the node that a polled pointer leads to.
	leads := func(from, to witness) bool {
		return from.polled && to.polled && isLive(from.Addr) && IsLink(to.Addr) && to.Addr.Root() == from.Value && isTelling(to)
	}
	var useful []witness
	for _, w := range r.witnesses {
		if isLive(w.Addr) && isTelling(w) || slices.ContainsFunc(r.witnesses, func(other witness) bool { return leads(w, other) || leads(other, w) }) {
			useful = append(useful, w)
		}
	}
	return useful
}

func (r *run) dropDeadRegisters() {
	for i, f := range r.frames {
		liveness := r.shapeOf(f.block.Body).liveness
		live := liveness.Before
		if i+1 < len(r.frames) && !r.frames[i+1].context.stays {
			live = liveness.Across
		}
		values := live(f.instr())
		f.regs = slices.DeleteFunc(f.regs, func(reg register) bool {
			_, isLive := slices.BinarySearchFunc(values, reg.slot, func(v *model.Value, slot int) int { return v.Slot - slot })
			return !isLive
		})
	}
}

// roots visits the terms that keep variables alive.
func (r *run) roots(visit func(*term)) {
	for _, f := range r.frames {
		for _, reg := range f.regs {
			visit(reg.value)
		}
		for _, d := range f.Deferred {
			for _, t := range d.values {
				visit(t)
			}
		}
	}
	for _, l := range r.locks {
		visit(l.Addr)
	}
	for _, d := range r.debts {
		for _, t := range []*term{d.Addr, d.Last, d.Ticket, d.Called} {
			if t != nil {
				visit(t)
			}
		}
	}
}

// A keyWriter encodes a state.
type keyWriter []byte

func (k *keyWriter) ints(ns ...int) {
	for _, n := range ns {
		*k = binary.AppendVarint(*k, int64(n))
	}
}

func (k *keyWriter) flags(flags ...bool) {
	var b byte
	for i, set := range flags {
		if set {
			b |= 1 << i
		}
	}
	*k = append(*k, b)
}

func (k *keyWriter) terms(terms ...*term) {
	k.ints(len(terms))
	for _, t := range terms {
		if t == nil {
			k.ints(-1)
		} else {
			k.ints(t.ID)
		}
	}
}

func (s *state) key() string {
	var k keyWriter
	k.ints(len(s.frames), len(s.heap), len(s.witnesses), len(s.guards), len(s.marks), len(s.locks), len(s.debts))
	k.flags(s.halted, s.mapsOffered, s.listsOffered)
	for _, f := range s.frames {
		k.ints(f.context.id, f.block.Index, f.at, int(f.once), int(f.Mode), len(f.regs), len(f.Deferred))
		k.flags(f.recovers, f.blurred, f.rebound, f.yielded)
		k.terms(f.collect)
		for _, reg := range f.regs {
			k.ints(reg.slot, reg.value.ID)
		}
		for _, d := range f.Deferred {
			k.ints(int(d.in.Pos.Line), d.in.Block.Index, d.in.Seq)
			k.terms(d.values...)
			k = append(append(k, d.in.Func().Name...), 0)
		}
	}
	for _, o := range s.heap {
		k.terms(o.addr, o.contents)
	}
	for _, w := range s.witnesses {
		k.terms(w.Addr, w.Value)
		k.flags(w.polled, w.plain, w.offered, w.Own, w.leads)
		k.ints(int(w.added))
	}
	for _, g := range s.guards {
		k.terms(g.lo, g.hi)
		k.ints(g.norm, int(g.relation))
		k.flags(g.stepped[:]...)
	}
	for _, m := range s.marks {
		k.terms(m.addr, m.limit)
		k.ints(m.norm)
		k.flags(m.moved)
	}
	for _, l := range s.locks {
		k.terms(l.Addr)
		k.flags(l.Shared)
	}
	for _, d := range s.debts {
		k.terms(d.Addr, d.Last, d.Ticket, d.Called)
		k.ints(int(d.Net), int(d.Net>>32), d.writes)
		k.flags(d.Link, d.Counted)
	}
	k.terms(s.collect.call, s.collect.result)
	k.terms(s.facts...)
	for _, l := range s.refused {
		k = append(k, l.Loc.Key()...)
	}
	return string(k)
}

// forget drops knowledge so that states merge: first what is rarely needed, and
// then all that can be dropped.
func (r *run) forget(all bool) {
	if r.walks {
		r.forgetNodes()
	}
	var inUse []*term
	r.roots(func(t *term) { inUse = append(inUse, t) })
	r.facts = r.facts.Without(func(f *term) bool { return all || f.Stable })
	r.witnesses = without(r.witnesses, func(w witness) bool {
		return all || w.Value.Stable || !slices.Contains(inUse, w.Value)
	})
	if all {
		r.guards, r.marks = nil, nil
		for len(r.heap) > 0 {
			r.publish(r.heap[0].addr)
		}
		r.debts = edited(r.debts, func(d *Debt) {
			if d.Ticket = nil; d.Last != nil && !d.Link && d.Last.Op != symbolic.Const {
				d.Last = r.blur(d.Last)
			}
		})
	}
	for _, f := range r.frames {
		for i, reg := range f.regs {
			t := reg.value
			if t.Op == symbolic.Const && (t.N < 0 || t.N > 1) || all && !t.Stable && t.Depth > 0 && t.Root() == t && t.Op != symbolic.Closure {
				f.regs[i].value = r.blur(t)
			}
		}
	}
}

// blur returns a simple term that may have the value of t. An address keeps its
// path, so that no write loses its location, and a closure keeps its function.
func (r *run) blur(t *term) *term {
	switch t.Op {
	case symbolic.Global, symbolic.Object, symbolic.Frame:
		return t
	case symbolic.FieldAddr, symbolic.ElemAddr, symbolic.Slice, symbolic.Closure, symbolic.Tuple, symbolic.Iterator, symbolic.Box:
	default:
		if r.owningField(t) == nil {
			r.publish(t)
			return r.variable(symbolic.Unknown, t.Width, nil)
		}
	}
	u := *t
	u.Depth, u.Args = 0, edited(t.Args, func(arg **term) { *arg = r.blur(*arg) })
	if t.Op == symbolic.Slice && t.Args[1].IsZero() {
		u.Args[1] = t.Args[1] // its indices are still those of the array
	}
	return r.tb.Make(u)
}
