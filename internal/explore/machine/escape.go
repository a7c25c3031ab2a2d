package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Escape notes that code which the machine does not run may use v, and all that it
// leads to, now or later.
func (s *State) Escape(v Value) {
	if !v.hasRefs() {
		return
	}
	s.share(v)
	s.leak(v)
}

func (s *State) leak(v Value) {
	if v.x != nil && v.x.refs {
		for _, e := range v.x.elems {
			s.leak(e)
		}
	}
	// Symbols lead to foreign things only. Whoever holds a context can watch it, but
	// cannot cancel it.
	if v.kind < kPointer || v.kind == kUnknown || s.heap[v.obj].flavor == contextDone || s.covered(v) {
		return
	}
	o := s.edit(v.obj)
	if v.path == 0 {
		o.escaped, o.leaks = true, nil
	} else {
		o.leaks = append(slices.Clip(o.leaks), v.path)
	}
	s.leak(s.peek(v))
}

// covered reports whether all that p refers to has escaped.
func (s *State) covered(p Value) bool {
	o := s.heap[p.obj]
	return o.escaped || slices.ContainsFunc(o.leaks, func(leak pathID) bool {
		whole, part := s.m.paths[leak], s.m.paths[p.path]
		return len(whole) <= len(part) && slices.Equal(whole, part[:len(whole)])
	})
}

// Escaped reports whether any of what the reference p refers to has escaped.
func (s *State) Escaped(p Value) bool {
	if p.kind < kPointer {
		return false
	}
	o := s.heap[p.obj]
	return o.escaped || slices.ContainsFunc(o.leaks, func(leak pathID) bool {
		return s.overlap(p, Value{kind: kPointer, obj: p.obj, path: leak})
	})
}

// Foreign reports whether what p refers to was made by code that the machine does not run.
func (s *State) Foreign(p Value) bool { return p.kind >= kPointer && s.heap[p.obj].foreign }

// Polls reports whether goroutine id has read memory that has escaped. The machine
// keeps such memory as it is, but a loop may be waiting for it to change.
func (s *State) Polls(id int) bool { return s.gs[id-1].curious }

// Wakers returns references, one of which is needed to end the wait w.
func (s *State) Wakers(w *Wait) []Value {
	var wakers []Value
	add := func(v Value) {
		if v.kind < kPointer {
			return
		}
		if s.heap[v.obj].flavor != contextDone {
			wakers = append(wakers, v)
		}
		for id := v.obj; s.heap[id].parent != 0; id = s.heap[id].parent {
			wakers = append(wakers, Value{kind: kPointer, obj: s.heap[id].handle})
		}
	}
	if w.Op == Alarm {
		add(w.ticket)
		return wakers
	}
	add(w.Addr)
	for _, c := range w.Comms {
		add(c.Chan)
	}
	return wakers
}

// A Reach is the set of the objects that some values and goroutines lead to.
type Reach struct {
	s    *State
	seen []bool
}

// NewReach returns an empty set.
func (s *State) NewReach() Reach { return Reach{s, make([]bool, len(s.heap))} }

// Add adds all that v leads to.
func (r Reach) Add(v Value) {
	r.s.walk(v, func(id int32) bool {
		r.s.m.steps++
		seen := r.seen[id]
		r.seen[id] = true
		return !seen
	})
}

// AddGoroutine adds all that goroutine id may still use.
func (r Reach) AddGoroutine(id int) {
	r.s.gs[id-1].roots(r.Add)
	r.AddGlobals()
}

// AddGlobals adds all that the package variables lead to which have not escaped.
func (r Reach) AddGlobals() {
	for _, id := range r.s.globals {
		if id != 0 && !r.s.heap[id].escaped {
			r.Add(Value{kind: kPointer, obj: id})
		}
	}
}

// Has reports whether the set has the object that p refers to.
func (r Reach) Has(p Value) bool { return p.kind >= kPointer && r.seen[p.obj] }

// Field returns part i of a struct, array or tuple.
func (s *State) Field(v Value, i int) Value { return s.resolve(s.field(v, i)) }

// Capacity returns the size of the buffer of channel c.
func (s *State) Capacity(c Value) int {
	if c.kind != kChan {
		return 0
	}
	return int(s.heap[c.obj].capacity)
}

// Knows reports whether what p refers to, in some later state, exists in s already.
func (s *State) Knows(p Value) bool { return int(p.obj) < len(s.heap) }

// FollowsClose reports whether what p refers to was made after a goroutine that the
// program started had called Close on something unknown, such as a connection.
func (s *State) FollowsClose(p Value) bool { return s.hungUp != 0 && p.obj >= s.hungUp }

// Buffered returns the number of values that channel c holds.
func (s *State) Buffered(c Value) int { return len(s.heap[c.obj].val.elems()) }

// IsTimer reports whether c is the channel of a timer or a ticker.
func (s *State) IsTimer(c Value) bool {
	return c.kind == kChan && (s.heap[c.obj].flavor == timer || s.heap[c.obj].flavor == ticker)
}

// Maker returns the instruction that made what p refers to, if the run made it.
func (s *State) Maker(p Value) *model.Instr {
	if p.kind < kPointer {
		return nil
	}
	return s.heap[p.obj].site
}

// Wake ends the sleep of a goroutine in a Cond's Wait, as a signal would.
func (s *State) Wake(id int) { s.write(s.gs[id-1].wait.ticket, Bool(true)) }

// Unbox returns the value that the interface v holds and its type, which is nil if
// v is no such interface.
func (s *State) Unbox(v Value) (Value, *model.Type) {
	if v = s.resolve(v); v.kind != kBox {
		return v, nil
	}
	return v.at(0), s.m.types.items[v.n]
}
