package machine

import (
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

type deferredCall struct {
	site *model.Instr
	fn   Value
	args []Value
}

// raised is the value of a panic, and where it began.
type raised struct {
	value Value
	why   *Note
}

// postpone runs a defer statement.
func (r *runner) postpone(f *frame, in *model.Instr) {
	owner := flow.Owner(in, len(r.g.frames)-1, func(stack *model.Value) int { return int(r.eval(f, stack).n) })
	r.g.frames[owner].Defer(deferredCall{in, r.callee(f, in), r.evalAll(f, in.Args)})
}

// raise starts a panic.
func (r *runner) raise(v Value, why string) {
	r.emit(Event{Kind: Panic})
	r.g.granted, r.choice = false, 0
	f := r.top()
	f.raised = &raised{v, &Note{r.instr(), why}}
	f.Raise(flow.Panic)
}

// raiseValue runs a panic statement. Since Go 1.21 an error takes the place of nil.
func (r *runner) raiseValue(v Value) {
	if v.kind == kUnknown || v.kind == kZero && r.m.prog.NilPanics {
		r.approximate("may panic with nil, of which recover says one thing or another by the Go version")
	}
	if r.resolve(v).kind == kZero && !r.m.prog.NilPanics {
		v = r.runtimeError()
	}
	if r.raise(v, "panics"); r.m.prog.NilPanics {
		r.top().Raise(flow.NilPanic)
	}
}

func (r *runner) runtimeError() Value { return Value{kind: kError, obj: r.alloc(object{})} }

// unwind takes the next step of a frame that runs its deferred calls.
func (r *runner) unwind(f *frame) {
	switch step, call := f.Next(); step {
	case flow.Call:
		r.invoke(call.fn, call.args, call.site)
		r.top().deferred = true
	case flow.Proceed:
		f.pc++
	case flow.Resume:
		if f.code.Recover == nil {
			r.leave(Value{})
		} else {
			f.block, f.pc = f.code.Recover, 0
		}
	case flow.Propagate:
		r.abandon(f)
		if left := r.pop(); len(r.g.frames) > 0 {
			r.top().Raise(left.Mode)
			r.top().raised = left.raised
		} else if left.Mode.IsPanicking() && r.recovers && r.g.site == nil {
			r.g.panicked, r.g.results = true, []Value{r.resolve(left.raised.value)}
		} else if left.Mode.IsPanicking() {
			r.end, r.why = Crashed, left.raised.why
		}
	}
}

// recover gives the meaning of the built-in function, whose frame is on top.
func (r *runner) recover() Value {
	frames := r.g.frames
	if len(frames) < 2 {
		return Value{} // go recover()
	}
	i, ok := flow.Recoverable(len(frames)-2, func(i int) (*model.Func, flow.Mode) { return frames[i].fn, frames[i].Mode })
	if !ok {
		return Value{}
	}
	v := frames[i].raised.value
	frames[i].raised = nil
	if mayBeNil := frames[i].Recover(); !mayBeNil && v.kind == kUnknown {
		r.notNil(v)
	}
	return v
}
