package machine

import (
	"math"
	"slices"
	"time"

	"github.com/concvet/concvet/internal/model"
)

// With Config.Concrete the machine keeps time as testing/synctest does. The clock stands
// still until the client calls PassTime, and a timer fires exactly when it is due.

// epoch is the time at which the clock starts, in nanoseconds since 1970.
var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()

// never is the due time of what the clock does not bring about.
const never = math.MaxInt64

// A time.Time holds its nanoseconds since 1970 in this field.
const timeField = 1

func timeAt(nanoseconds int64) Value { return Value{}.with(timeField, Int(nanoseconds)) }

// TimeIn returns the time.Time at which d will have passed.
func (s *State) TimeIn(d time.Duration) Value { return timeAt(epoch + s.now + int64(d)) }

// dueAfter returns when a wait for the duration d ends, if it begins now.
func (r *runner) dueAfter(d Value) int64 {
	if !r.m.cfg.Concrete {
		return 0
	}
	r.timed = true
	if d.kind == kUnknown {
		r.suspect("waits for a time that is not known")
		return r.now + int64(time.Second)
	}
	return saturated(r.now, max(d.n, 0))
}

// deadline returns when the context ends that the call in f makes.
func (r *runner) deadline(f *frame, args []Value) int64 {
	switch f.fn.Ident {
	case "WithTimeout", "WithTimeoutCause":
		return r.dueAfter(args[1])
	case "WithDeadline", "WithDeadlineCause":
		return r.dueAfter(r.sum(r.Field(args[1], timeField), Int(-epoch-r.now)))
	}
	return never
}

// wind sets the timer c to fire after d, and a ticker to do so again and again.
func (r *runner) wind(c, d Value) {
	if !r.m.cfg.Concrete {
		return
	}
	due := r.dueAfter(d)
	if r.heap[c.obj].flavor == ticker && due == r.now {
		panic(fault("makes a ticker without an interval"))
	}
	r.setAlarm(dueTime{c.obj, due, due - r.now})
}

// A dueTime says when a timer fires or a context ends, and what the interval of a ticker is.
type dueTime struct {
	obj         int32
	due, period int64
}

func (s *State) alarmOf(obj int32) int {
	return slices.IndexFunc(s.alarms, func(a dueTime) bool { return a.obj == obj })
}

// setAlarm replaces the alarm of an object, and rings it if it is due.
func (s *State) setAlarm(a dueTime) {
	s.alarms = slices.DeleteFunc(slices.Clone(s.alarms), func(old dueTime) bool { return old.obj == a.obj })
	s.alarms = append(s.alarms, s.ring(a))
}

// ring fires the timer or ends the context if a is due, and returns its next alarm.
func (s *State) ring(a dueTime) dueTime {
	if !s.heap[a.obj].isPending() || a.due > s.now {
		return a
	}
	switch o := s.edit(a.obj); {
	case o.flavor == contextDone:
		o.closed = true
	case !o.callsFunc: // whose goroutine looks at the clock
		o.val, o.armed = list([]Value{timeAt(epoch + s.now)}), o.flavor == ticker
		a.due = saturated(s.now, a.period)
	}
	return a
}

func (c *channel) isPending() bool { return c.armed && !c.closed }

// Timed reports whether the run has set a timer or slept or, with Config.Steady, read the clock.
func (s *State) Timed() bool { return s.timed }

// NextAlarm returns how long it is until a timer fires or a sleep ends, if any does.
func (s *State) NextAlarm() (time.Duration, bool) {
	next := int64(never)
	for _, a := range s.alarms {
		if s.heap[a.obj].isPending() && a.due > s.now {
			next = min(next, a.due)
		}
	}
	for _, g := range s.gs {
		if g.wait != nil && g.wait.Op == Sleep && g.wait.due > s.now {
			next = min(next, g.wait.due)
		}
	}
	return time.Duration(next - s.now), next != never
}

// PassTime moves the clock on by d, which should not go beyond the next alarm.
func (s *State) PassTime(d time.Duration) {
	s.now += int64(d)
	s.alarms = slices.Clone(s.alarms)
	for i, a := range s.alarms {
		s.alarms[i] = s.ring(a)
	}
}

// Ready is like Enabled, for a concrete run: nothing happens before its time, and no code
// acts that the machine does not run.
func (s *State) Ready() []Transition {
	return slices.DeleteFunc(s.Enabled(), func(t Transition) bool {
		switch w := s.Next(t.G); {
		case t.Cause != Time:
			return t.Cause == Outside
		case w.Op == Sleep:
			return w.due > s.now
		case w.Op == Alarm && w.ticket.kind != kChan:
			return s.alarms[s.alarmOf(w.Addr.obj)].due > s.now
		}
		return true
	})
}

// steadyCall gives the meaning of the functions that Config.Steady settles.
func (r *runner) steadyCall(fn *model.Func, args []Value) (Value, bool) {
	switch {
	case fn.Name == "runtime.GOMAXPROCS", fn.Name == "runtime.NumCPU":
		return Int(2), true
	case fn.Pkg == "time":
		r.timed = r.timed || fn.Name == "time.Now"
		return r.clockCall(fn, args)
	}
	return Value{}, false
}

// clockCall gives the meaning of the functions of package time that read the clock or
// compute with times.
func (r *runner) clockCall(fn *model.Func, args []Value) (Value, bool) {
	now, times := epoch+r.now, make([]int64, 2)
	for i, v := range args[:min(len(args), len(times))] {
		if !v.IsKnown() {
			return Value{}, false
		}
		times[i] = v.n + v.at(timeField).n // a duration or a time
	}
	switch t, u := times[0], times[1]; fn.Name {
	case "time.Now":
		return timeAt(now), true
	case "time.Since":
		return Int(now - t), true
	case "time.Until":
		return Int(t - now), true
	case "(time.Time).Add":
		return timeAt(t + u), true
	case "(time.Time).Sub":
		return Int(t - u), true
	case "(time.Time).After":
		return Bool(t > u), true
	case "(time.Time).Before":
		return Bool(t < u), true
	case "(time.Time).Equal":
		return Bool(t == u), true
	case "(time.Time).IsZero":
		return Bool(t == 0), true
	case "(time.Time).UTC", "(time.Time).Local", "(time.Time).In":
		return args[0], true
	case "(time.Time).UnixNano":
		return Int(t), true
	case "(time.Time).UnixMilli":
		return Int(t / int64(time.Millisecond)), true
	case "(time.Time).Unix":
		return Int(t / int64(time.Second)), true
	}
	return Value{}, false
}
