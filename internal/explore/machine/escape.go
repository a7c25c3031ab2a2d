package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Escape notes that code which the machine does not run may use v, and all that it
// leads to, now or later. It stops at what the client owns; see [State.Own].
func (s *State) Escape(v Value) { s.EscapeAs(v, nil) }

// EscapeAs is like Escape, for a value of type t, which may be nil. A channel that is
// handed out as a <-chan gives the right to receive, and no other.
func (s *State) EscapeAs(v Value, t *model.Type) {
	if v.hasRefs() {
		s.share(v)
		s.leak(v, t, false)
	}
}

// leak lets v escape. If inside is set, whoever gets v can run code of the package on it,
// to which unexported fields are no obstacle.
func (s *State) leak(v Value, t *model.Type, inside bool) {
	switch {
	case v.kind == kBox:
		t = s.m.types.items[v.n]
		s.leak(v.at(0), t, inside || t.Kind != model.Pointer && s.m.hasOwnCode(t))
		return
	case v.kind == kFunc:
		inside = inside || s.m.funcs.items[v.n].Has(model.Signals|model.Spawns|model.CallsBack)
	case v.kind == kChan && t != nil && t.RecvOnly && !inside && s.m.cfg.Typical > 0:
		s.leakReceiver(v)
		return
	}
	if v.x != nil && v.x.refs {
		for _, e := range v.x.elems {
			s.leak(e, nil, inside)
		}
	}
	// Symbols lead to foreign things only. Whoever holds a context can watch it, but
	// cannot cancel it.
	if v.kind < kPointer || v.kind == kUnknown || s.heap[v.obj].flavor == contextDone || s.covered(v) {
		return
	}
	if v.path == 0 && !inside && s.isOwned(v.obj) {
		return
	}
	o := s.edit(v.obj)
	if v.path == 0 {
		o.escaped, o.leaks = true, nil
	} else {
		o.leaks = append(slices.Clip(o.leaks), v.path)
	}
	s.leak(s.peek(v), nil, inside || v.path == 0 && o.typ != nil && s.m.hasOwnCode(o.typ))
}

func (s *State) leakReceiver(c Value) {
	if o := s.heap[c.obj]; !o.readOutside && o.flavor != contextDone {
		s.edit(c.obj).readOutside = true
		s.leak(o.val, nil, false)
	}
}

// IsReadOutside reports whether code that the machine does not run may receive from c,
// although c has not escaped.
func (s *State) IsReadOutside(c Value) bool { return c.kind == kChan && s.heap[c.obj].readOutside }

// FeedOutside notes that code which the machine does not run may send on c. That lets it
// see nothing of what the run sends.
func (s *State) FeedOutside(c Value) {
	if c.kind == kChan {
		s.edit(c.obj).fedOutside = true
	}
}

// IsFedOutside reports whether FeedOutside was called for c.
func (s *State) IsFedOutside(c Value) bool { return c.kind == kChan && s.heap[c.obj].fedOutside }

// hasOwnCode reports whether t is a struct of the package, whose methods may use what it leads to.
func (m *Machine) hasOwnCode(t *model.Type) bool {
	return t.Kind == model.Struct && t.Origin != "" && m.prog.Declares(t.Origin)
}

// An ownership says which variables the client owns.
type ownership struct {
	objects []int32
	origin  string // of a type of which it owns all
}

// Own says that the client stands for all who call methods of the struct at p. Unknown
// code that is handed p can do no more than the client can, so nothing escapes by that.
// What such code could reach through exported fields is for the client to let escape.
func (s *State) Own(p Value) {
	s.owned = ownership{objects: append(slices.Clip(s.owned.objects), p.obj)}
}

// OwnAll owns every variable of the struct type t until the next call of Own. It is for a
// constructor that hands its value to a logger or a hook before it returns.
func (s *State) OwnAll(t *model.Type) { s.owned.origin = t.Origin }

func (s *State) isOwned(id int32) bool {
	t := s.heap[id].typ
	return slices.Contains(s.owned.objects, id) || s.owned.origin != "" && t != nil && t.Origin == s.owned.origin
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
func (s *State) Polls(id int) bool { return s.gs[id-1].polls }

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

// HasNew reports whether the set has a channel, wait group or condition that did not
// exist in an earlier state of the run.
func (r Reach) HasNew(earlier *State) bool {
	for id := len(earlier.heap); id < len(r.seen); id++ {
		if r.seen[id] && r.s.heap[id].waitable == Signal {
			return true
		}
	}
	return false
}

// Postpone lets others move before goroutine id, which is Choosing, makes its choice. It
// reports false if the goroutine is in the middle of an operation.
func (s *State) Postpone(id int) bool {
	g := s.own(id)
	if !g.granted {
		g.wait = &Wait{Op: Yield, Instr: g.wait.Instr}
	}
	return !g.granted
}

// Field returns part i of a struct, array or tuple.
func (s *State) Field(v Value, i int) Value { return s.resolve(s.field(v, i)) }

// Capacity returns the size of the buffer of channel c.
func (s *State) Capacity(c Value) int {
	if c.kind != kChan {
		return 0
	}
	return int(s.heap[c.obj].capacity)
}

// FullSize returns the size that the program asked for, if the buffer of channel c is
// smaller than that, and else 0. See [Config.MaxBuffer].
func (s *State) FullSize(c Value) int {
	if c.kind != kChan {
		return 0
	}
	return int(s.heap[c.obj].fullSize)
}

// IsContext reports whether c is the Done channel of a context.
func (s *State) IsContext(c Value) bool {
	return c.kind == kChan && s.heap[c.obj].flavor == contextDone
}

// Creator returns the Name of the goroutine that made what p refers to.
func (s *State) Creator(p Value) string { return s.heap[p.obj].creator }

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
