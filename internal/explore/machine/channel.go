package machine

import (
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A flavor says who operates the other end of a channel.
type flavor uint8

const (
	plain       flavor = iota
	timer              // delivers once, if armed
	ticker             // delivers again and again, while armed
	contextDone        // closed by a CancelFunc, by its parent or, if armed, by a deadline
)

// channel is the part of an object that only a channel uses.
type channel struct {
	flavor    flavor
	closed    bool
	armed     bool // of a plain channel: the operating system may send a signal on it
	distant   bool // of a timer: it is set for an hour or more
	callsFunc bool // of a timer: it is that of an AfterFunc
	sentTo    bool // of a foreign channel: the program has sent on it
	capacity  int32

	fullSize    int32 // the capacity that the program asked for, if it got less; see Config.MaxBuffer
	fedOutside  bool  // code that the machine does not run may send on it
	readOutside bool  // code that the machine does not run may receive from it

	parent int32 // of a context
	handle int32 // of a context: an object that goes wherever its CancelFunc goes
}

// A Comm is a send or receive that a goroutine is about to try.
type Comm struct {
	Chan  Value
	Send  bool
	value Value
}

func (r *runner) makeChan(size Value) Value {
	n := r.number(size, 0)
	if n < 0 {
		panic(fault("makes a channel of negative size"))
	}
	c := channel{capacity: int32(min(n, math.MaxInt32))}
	if limit := r.m.cfg.MaxBuffer; limit > 0 && n > int64(limit) {
		c.capacity, c.fullSize = 1, c.capacity
	}
	return r.create(kChan, object{waitable: Signal, channel: c})
}

// channel returns the known channel, or nil, that v is about to be used as.
func (r *runner) channel(v Value) Value {
	if v.kind == kUnknown {
		return r.materialise(v, kChan, object{})
	}
	return v
}

// communicate stops at a send, receive or select. Apply completes it.
func (r *runner) communicate(f *frame, in *model.Instr) {
	w := Wait{Op: Communicate}
	add := func(c, sent *model.Value) {
		comm := Comm{Chan: r.channel(r.eval(f, c)), Send: sent != nil}
		if comm.Send {
			comm.value = r.eval(f, sent)
			if kind := sent.Type.Kind; r.m.cfg.Typical > 0 && comm.value.kind == kUnknown && kind > model.String && kind != model.Struct && kind != model.Array && sent.Type.Name != "error" {
				r.notNil(comm.value)
			}
		}
		w.Comms = append(w.Comms, comm)
	}
	switch in.Op {
	case model.OpSend:
		add(in.Args[0], in.Args[1])
	case model.OpRecv:
		add(in.Args[0], nil)
	}
	for _, c := range in.Cases {
		add(c.Chan, c.Send)
	}
	r.m.steps += len(in.Cases)
	r.park(w)
}

// IsDrained reports whether a receive from the channel c changes nothing until some
// goroutine sends on it: it is empty, and no timer or other code feeds it.
func (s *State) IsDrained(c Value) bool {
	o := s.heap[c.obj]
	return len(o.val.elems()) == 0 && !o.armed && !o.foreign
}

// Contexts lists the Done channels of the contexts whose end w waits for or asks about,
// and those of their ancestors.
func (s *State) Contexts(w *Wait) (list []Value) {
	add := func(c Value) {
		if c.kind == kChan && s.heap[c.obj].flavor == contextDone {
			for id := c.obj; id != 0; id = s.heap[id].parent {
				list = append(list, Value{kind: kChan, obj: id})
			}
		}
	}
	add(w.Addr)
	add(w.ticket)
	for _, c := range w.Comms {
		add(c.Chan)
	}
	return list
}

// isClosed also looks at the parents of a context.
func (s *State) isClosed(id int32) bool {
	for ; id != 0; id = s.heap[id].parent {
		if s.heap[id].closed {
			return true
		}
	}
	return false
}

// comms appends the transitions of a goroutine that is at a channel operation. A
// rendezvous is listed under its sender.
func (s *State) comms(list []Transition, g *goroutine) []Transition {
	w, certain := g.wait, false
	for i, c := range w.Comms {
		if c.Chan.kind != kChan {
			continue
		}
		o, t := s.heap[c.Chan.obj], Transition{G: g.id, Case: i}
		switch held := len(o.val.elems()); {
		case s.isClosed(c.Chan.obj), c.Send && held < int(o.capacity), !c.Send && held > 0:
			list, certain = append(list, t), true
		case o.flavor == contextDone:
			list = s.expiries(list, t, c.Chan.obj)
		case o.armed && !c.Send, o.foreign:
			t.Cause = causeOf(o)
			list = append(list, t)
			if t.way = 1; o.foreign && !c.Send && testsOK(w.Instr) {
				list = append(list, t)
			}
		case c.Send && o.capacity == 0:
			list = s.rendezvous(list, t, w, c.Chan)
		}
	}
	// A partner that is at its operation may not have begun it yet, so it does not
	// rule out the default.
	if w.Instr.Default && !certain {
		list = append(list, Transition{G: g.id, Case: -1})
	}
	return list
}

func causeOf(o *object) Cause {
	if o.foreign || o.flavor == plain {
		return Outside
	}
	return Time
}

// testsOK reports whether a receive asks if the channel is closed.
func testsOK(in *model.Instr) bool {
	return in.CommaOk || in.Op == model.OpSelect && slices.ContainsFunc(in.Dst.Uses(), func(use *model.Instr) bool {
		return use.Op == model.OpExtract && use.Index == 1 && len(use.Dst.Uses()) > 0
	})
}

func (s *State) rendezvous(list []Transition, t Transition, sender *Wait, c Value) []Transition {
	for _, h := range s.gs {
		if h.wait == nil || h.id == t.G || h.wait.Op != Communicate || h.wait.Instr.Default && sender.Instr.Default {
			continue
		}
		for j, other := range h.wait.Comms {
			if !other.Send && other.Chan == c {
				t.Partner, t.PartnerCase = h.id, j
				list = append(list, t)
			}
		}
	}
	return list
}

// transfer does the sender's or the only goroutine's part of a channel operation.
func (r *runner) transfer(w *Wait, t Transition) {
	if t.Case < 0 {
		r.complete(w, -1, Value{}, false, 0)
		return
	}
	c := w.Comms[t.Case]
	o := r.heap[c.Chan.obj]
	if t.Cause == Outside {
		r.suspect("uses a channel that other code operates")
	}
	var got Value
	ok := true
	switch buffer := o.val.elems(); {
	case c.Send && o.foreign:
		r.Escape(c.value)
		r.edit(c.Chan.obj).sentTo = true
	case c.Send && o.closed:
		panic(r.misuses(SendOnClosed, c.Chan))
	case c.Send:
		if r.publish(c.Chan, c.value); t.Partner == 0 {
			r.edit(c.Chan.obj).val = list(append(slices.Clip(buffer), c.value))
		}
	case len(buffer) > 0:
		got = buffer[0]
		r.edit(c.Chan.obj).val = list(buffer[1:])
	case t.Cause == Program:
		ok = false
	case o.flavor == contextDone:
		r.edit(t.expires).closed, ok = true, false
	case o.flavor == timer:
		r.edit(c.Chan.obj).armed, got = false, r.fresh()
	case o.foreign && (t.way == 1 || !testsOK(w.Instr) && !o.sentTo && isSignal(w.Instr, t.Case)):
		r.edit(c.Chan.obj).closed, ok = true, false
	default:
		got = r.fresh()
	}
	r.complete(w, t.Case, got, ok, t.Partner)
}

// isSignal reports whether a channel carries no data, so that a receive most likely
// means that it was closed.
func isSignal(in *model.Instr, index int) bool {
	var t *model.Type
	if in.Op == model.OpSelect {
		t = in.Cases[index].Chan.Type
	} else {
		t = in.Args[0].Type
	}
	return t.Elem != nil && t.Elem.Kind == model.Struct && len(t.Elem.Fields) == 0
}

// complete gives a channel operation its result.
func (r *runner) complete(w *Wait, index int, got Value, ok bool, partner int) {
	e := Event{Kind: Default, Case: index, Other: partner, OK: ok, Cause: r.turn.Cause}
	if index >= 0 {
		c := w.Comms[index]
		if e.Kind, e.Addr, e.Value = Receive, c.Chan, got; c.Send {
			e.Kind, e.Value = Send, c.value
		}
	}
	r.emit(e)
	switch in := w.Instr; {
	case in.Op == model.OpSelect:
		tuple := []Value{Int(int64(index)), Bool(ok)}
		for _, c := range w.Comms[:max(index, 0)] {
			if !c.Send {
				tuple = append(tuple, Value{})
			}
		}
		got = Tuple(append(tuple, got)...)
	case in.CommaOk:
		got = Tuple(got, Bool(ok))
	}
	r.advance(r.top(), got)
}

func (r *runner) close(c Value) {
	if c = r.channel(c); c.kind != kChan {
		panic(fault("closes a nil channel"))
	}
	if !r.await(Wait{Op: Synchronise, Prim: model.Close, Addr: c}) {
		return
	}
	if r.heap[c.obj].closed {
		panic(r.misuses(CloseOfClosed, c))
	}
	r.edit(c.obj).closed = true
	r.emit(Event{Kind: Sync, Prim: model.Close, Addr: c})
	r.leave(Value{})
}
