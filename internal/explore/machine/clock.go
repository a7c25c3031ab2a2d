package machine

import (
	"time"

	"github.com/concvet/concvet/internal/model"
)

// context returns the context that v is about to be used as. One that the program
// implements itself counts as foreign.
func (r *runner) context(v Value) Value {
	done := object{channel: channel{flavor: contextDone}}
	switch v.kind {
	case kContext:
		return v
	case kUnknown:
		return r.materialise(v, kContext, done)
	}
	r.suspect("uses a context of the program's own")
	return r.materialise(r.fresh(), kContext, done)
}

var (
	errorAddr        = &model.Type{Kind: model.Pointer, Elem: &model.Type{Kind: model.Interface, Name: "error"}}
	canceled         = &model.Value{Kind: model.Global, Name: "context.Canceled", Type: errorAddr}
	deadlineExceeded = &model.Value{Kind: model.Global, Name: "context.DeadlineExceeded", Type: errorAddr}
)

func (r *runner) contextPrim(f *frame, args []Value) {
	if f.prim == model.ContextRoot {
		r.leave(r.create(kContext, object{channel: channel{flavor: contextDone}}))
		return
	}
	if f.prim == model.ContextCause {
		r.approximate("asks for the cause of a context")
	}
	ctx := r.context(args[0])
	done := Value{kind: kChan, obj: ctx.obj}
	switch f.prim {
	case model.ContextCancel, model.ContextDeadline:
		handle := r.create(kPointer, object{waitable: Clock})
		armed := f.prim == model.ContextDeadline
		child := r.create(kContext, object{channel: channel{flavor: contextDone, parent: ctx.obj, handle: handle.obj, armed: armed}})
		if armed && r.m.cfg.Concrete {
			r.setAlarm(dueTime{obj: child.obj, due: r.deadline(f, args)})
		}
		r.leave(Tuple(child, r.m.Func(cancelFunc, child, handle)))
	case model.ContextValue:
		r.Escape(args[2])
		r.leave(ctx)
	case model.ContextAfterFunc:
		alarm := r.create(kChan, object{channel: channel{flavor: timer, armed: true}})
		r.start(f.site, r.m.Func(alarmFunc), []Value{alarm, args[1], done})
		r.leave(r.m.Func(disarmFunc, alarm))
	case primDone:
		if o := r.heap[ctx.obj]; o.parent == 0 && !o.foreign {
			done = Value{}
		}
		r.leave(done)
	case primCancel:
		w := Wait{Op: Synchronise, Prim: model.ContextCancel, Addr: done}
		if r.isClosed(ctx.obj) {
			if r.m.Commutes == nil || r.await(w) {
				r.leave(Value{})
			}
		} else if r.await(w) {
			o := r.edit(ctx.obj)
			o.closed, o.armed = true, false
			r.emit(Event{Kind: Sync, Prim: model.ContextCancel, Addr: done})
			r.leave(Value{})
		}
	default:
		if r.isClosed(ctx.obj) && r.m.Commutes == nil || r.await(Wait{Op: Poll, Addr: done}) {
			r.leave(r.contextErr(ctx.obj))
		}
	}
}

func (r *runner) contextErr(id int32) Value {
	if r.g.granted && r.turn.expires != 0 {
		r.edit(r.turn.expires).closed = true
		r.emit(Event{Kind: Receive, Addr: Value{kind: kChan, obj: id}, Cause: r.turn.Cause})
	}
	for ; id != 0; id = r.heap[id].parent {
		if o := r.heap[id]; o.closed && o.armed {
			return r.read(r.global(deadlineExceeded))
		} else if o.closed {
			return r.read(r.global(canceled))
		}
	}
	return Value{}
}

// The parts of a Timer or Ticker: its field C, and past its fields the channel
// again and the function of an AfterFunc.
const (
	timerC     = 0
	timerAlarm = 4
	timerFunc  = 5
)

func (r *runner) timerPrim(f *frame, args []Value) {
	switch f.prim {
	case model.Sleep:
		if r.await(Wait{Op: Sleep, due: r.dueAfter(args[0])}) {
			r.leave(Value{})
		}
	case model.TimeAfter, model.NewTimer, model.TimeTick, model.NewTicker, model.TimeAfterFunc:
		r.leave(r.newTimer(f, args))
	case model.TimerStop, model.TimerReset:
		p := r.pointer(args[0])
		if alarm := r.peek(r.m.part(p, timerAlarm)); alarm.kind != kChan {
			r.leave(r.fresh())
		} else if r.await(Wait{Op: Synchronise, Prim: f.prim, Addr: alarm}) {
			fn := r.peek(r.m.part(p, timerFunc))
			if r.m.prog.OldTimers && fn.kind == kZero && !r.m.cfg.Concrete && !r.m.cfg.Steady {
				r.mayHaveFired(alarm)
			}
			r.edit(alarm.obj).distant = len(args) > 1 && isDistant(args[1])
			was := r.setTimer(f, alarm, fn)
			if f.prim == model.TimerReset {
				r.wind(alarm, args[1])
			}
			r.leave(was)
		}
	case primDisarm:
		if r.await(Wait{Op: Synchronise, Prim: model.TimerStop, Addr: args[0]}) {
			r.leave(r.setTimer(f, args[0], Value{}))
		}
	case primAlarm:
		w := Wait{Op: Alarm, Addr: args[0]}
		if len(args) > 2 {
			w.ticket = args[2]
		}
		if f.pc > 0 {
			r.leave(r.takeReply())
		} else if r.await(w) {
			if r.turn.expires != 0 {
				r.edit(r.turn.expires).closed = true
			}
			r.edit(args[0].obj).armed = false
			r.emit(Event{Kind: Sync, Prim: model.TimeAfterFunc, Addr: args[0], Cause: r.turn.Cause})
			f.pc, r.g.entry = 1, nil
			r.invoke(args[1], nil, f.site)
		}
	}
}

func (r *runner) newTimer(f *frame, args []Value) Value {
	if _, longest := r.span(args[0]); f.prim == model.TimeTick && longest <= 0 {
		return Value{}
	}
	o := object{waitable: Clock, channel: channel{flavor: timer, armed: true, distant: isDistant(args[0])}}
	if f.prim == model.TimeTick || f.prim == model.NewTicker {
		o.flavor = ticker
	}
	o.callsFunc = f.prim == model.TimeAfterFunc
	c := r.create(kChan, o)
	r.wind(c, args[0])
	t := Value{}.with(timerAlarm, c)
	switch f.prim {
	case model.TimeAfter, model.TimeTick:
		return c
	case model.TimeAfterFunc:
		r.start(f.site, r.m.Func(alarmFunc), []Value{c, args[1]})
		t = t.with(timerFunc, args[1])
	default:
		t = t.with(timerC, c)
	}
	return r.create(kPointer, object{val: t})
}

func isDistant(duration Value) bool { return duration.kind == kInt && duration.n >= int64(time.Hour) }

// IsDistant reports whether c is the channel of a timer, or the alarm of an AfterFunc,
// that is set for so long that any work in hand is meant to end first.
func (s *State) IsDistant(c Value) bool { return c.kind == kChan && s.heap[c.obj].distant }

// mayHaveFired decides whether a tick that nobody has received lies in the buffer of the
// channel c, as it can before Go 1.23. Only Stop and Reset can tell that from a tick to come.
func (r *runner) mayHaveFired(c Value) {
	if o := r.heap[c.obj]; !o.armed || o.distant || r.choose(2) == 0 {
		return
	}
	tick := r.fresh()
	o := r.edit(c.obj)
	o.val, o.armed = list([]Value{tick}), o.flavor == ticker
	r.emit(Event{Kind: Sync, Prim: model.TimerStop, Addr: c, Cause: Time})
}

// setTimer stops or resets a timer, and returns whether it was running.
func (r *runner) setTimer(f *frame, alarm, fn Value) Value {
	was, reset := r.heap[alarm.obj].armed, f.prim == model.TimerReset
	o := r.edit(alarm.obj)
	o.armed = reset
	if r.m.cfg.Concrete && !o.val.IsZero() {
		was, o.val = true, Value{} // a tick that nobody has received has not happened
	}
	if reset && !was && fn.kind != kZero {
		r.start(f.site, r.m.Func(alarmFunc), []Value{alarm, fn})
	}
	if was && !reset {
		for _, g := range r.gs {
			if g.wait != nil && g.wait.Op == Alarm && g.wait.Addr == alarm {
				g = r.own(g.id)
				g.frames, g.slots, g.wait = nil, nil, nil
			}
		}
	}
	return Bool(was)
}

// expiries appends a copy of t for each context from id upwards that can end by itself.
func (s *State) expiries(list []Transition, t Transition, id int32) []Transition {
	for ; id != 0; id = s.heap[id].parent {
		if o := s.heap[id]; o.armed || o.foreign {
			t.Cause, t.expires = causeOf(o), id
			list = append(list, t)
		}
	}
	return list
}
