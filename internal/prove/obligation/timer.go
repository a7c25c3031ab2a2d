package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A timer is the state of the channel of a timer or ticker. The runtime owes the
// send, so a goroutine that knows the timer to be running has credit to receive.
type timer struct {
	repeats bool
	stopped bool    // something stops or resets it
	users   []*site // the goroutines that receive from it, stop it or reset it
}

var (
	timeChan = &model.Type{Kind: model.Chan, Name: "<-chan time.Time", Elem: opaqueType}
	doneChan = &model.Type{Kind: model.Chan, Name: "<-chan struct{}", Elem: &model.Type{Kind: model.Struct, Name: "struct{}"}}
)

func (x *run) timerOp(s *state, prim model.Prim, c call) []*state {
	switch prim {
	case model.TimeAfter:
		s.result = ref{x.newTimer(s, c, false)}
	case model.TimeTick:
		ticks := x.newTimer(s, c, true)
		ticks.isNil = smt.Le(x.number(c.args[0]), zero)
		s.result = ref{ticks}
	case model.NewTimer, model.NewTicker:
		if !c.indirect && c.in.Dst != nil {
			t := x.allocate(s, c.in, c.in.Dst.Type.Elem)
			fires := x.newTimer(s, c, prim == model.NewTicker)
			x.store(s, x.field(s, t, 0, nil), ref{fires})
			t.done, s.result = ref{fires}, ref{t}
		}
	case model.TimeAfterFunc:
		if code, ok := c.args[1].(closure); ok && x.classes.resetsTimers() {
			x.escape(s, tuple(code.free)) // a Reset runs it again, with no credit left
		}
		x.startLater(s, c, c.args[1])
	default:
		t := x.target(s, c.args[0])
		if t == nil {
			return x.mayPanic(s)
		}
		if fires := t.done.to; fires != nil {
			x.useTimer(s, fires)
			fires.channel.timer.stopped = true
			if k := (node{fires, armed}); prim == model.TimerStop {
				x.set(s, k, zero)
			} else {
				x.settle(s, k)
				s.update(k, func(e *entry) { e.closed = x.tick() })
			}
		}
	}
	return []*state{s}
}

func (x *run) newTimer(s *state, c call, repeats bool) *loc {
	l := x.allocate(s, c.in, timeChan)
	l.name, l.site = "", l.site.part("C")
	l.channel = &channel{capacity: zero, timer: &timer{repeats: repeats}}
	x.settle(s, node{l, armed})
	return l
}

func (x *run) useTimer(s *state, l *loc) {
	if t := l.channel.timer; !slices.Contains(t.users, s.thread.site) {
		t.users = append(t.users, s.thread.site)
	}
	if p := s.thread.probe; p != nil {
		p.wants[node{l, armed}] = true
	}
}

// checkTimer makes sure that no goroutine takes or stops what another waits for.
func (x *run) checkTimer(l *loc) {
	if t := l.channel.timer; len(t.users) > 1 && (t.stopped || !t.repeats) {
		x.spoil(l, &Fault{Pos: l.made, Message: fmt.Sprintf("the timer %s is shared, so one goroutine may take or stop what another waits for", l)}, armed)
	}
}

// startLater checks a function that the library may run on a new goroutine. Since
// it also may not, the goroutine can be given no obligation.
func (x *run) startLater(s *state, c call, fn value) {
	x.spawn(s, c.in, true, func(child *state) []*state { return x.invoke(child, c.callback(fn)) })
}

// contextOp runs a function of package context. The Done channel of a context is
// closed by its cancel function, or by that of a context above it, or by the
// runtime if there is a deadline.
func (x *run) contextOp(s *state, prim model.Prim, c call) []*state {
	ctx := x.newLoc(opaqueType, source{})
	ctx.context = true
	switch prim {
	case model.ContextRoot:
		s.result = ref{ctx}
	case model.ContextValue:
		x.escape(s, tuple(c.args[1:]))
		ctx.done, s.result = x.doneOf(s, c.args[0]), ref{ctx}
	case model.ContextCancel, model.ContextDeadline:
		done, above := x.allocate(s, c.in, doneChan), x.doneOf(s, c.args[0]).to
		done.name = ""
		done.channel = &channel{capacity: zero, ofContext: true, above: above}
		// The context of a signal has the same Prim, and no deadline.
		done.channel.expires = prim == model.ContextDeadline && c.fn.(closure).fn.Pkg == "context" || above != nil && above.channel.expires
		ctx.done, s.result = ref{done}, tuple{ref{ctx}, canceller{done}}
	case model.ContextAfterFunc:
		x.startLater(s, c, c.args[1])
		s.result = canceller{x.foreign(doneChan, source{})} // stop, which never waits
	}
	return []*state{s}
}

func (x *run) doneOf(s *state, ctx value) ref {
	l := x.target(s, ctx)
	if l == nil {
		return ref{}
	}
	if !l.context {
		done := x.foreign(doneChan, source{born: l.born, site: l.site.part("Done")})
		done.channel = &channel{capacity: zero, ofContext: true}
		l.done, l.context = ref{done}, true
	}
	return l.done
}

func (x *run) contextMethod(s *state, c call) []*state {
	done := x.doneOf(s, c.args[0])
	switch c.method.Ident {
	case "Done":
		s.result = done
	case "Err":
		// Err is a receive that does not wait.
		if s.result = (ref{}); done.to == nil {
			break
		}
		x.offerReceive(s, done.to)
		x.forget(s)
		ended := x.clone(s)
		x.sawClose(ended, done.to)
		x.excuse(ended, done.to, true)
		ended.result = ref{x.newLoc(opaqueType, source{})}
		return []*state{s, ended}
	}
	return []*state{s}
}
