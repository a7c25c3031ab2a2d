package obligation

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A panics starts the panics that need following, and recovers from them. A panic ends
// the process, and all waiting with it, unless a deferred call recovers or never ends.
type panics struct {
	logic   *logic
	memory  *memory
	values  *evaluator
	paths   *paths
	effects *effect.Analysis

	nilPanics bool // before Go 1.21, recover returns nil for panic(nil)
}

// prompt are the traits of a call that soon ends, and leaves what is owed as it is.
const prompt = model.Iterates | model.Contends | model.Atomics | model.Panics | model.Exits |
	model.Prints | model.System | model.Foreign | model.Recovers | model.NoReturn

// classify notes what a deferred call means for a panic.
func (pn *panics) classify(c call) call {
	const ends = prompt | model.Locks | model.Signals | model.Spawns
	if _, cancels := c.fn.(canceller); cancels {
		return c
	}
	if fn := c.callee(); fn != nil {
		c.recovers, c.lingers = pn.effects.FuncMayRecover(fn), !c.effect(pn.effects, fn).Only(ends)
	} else {
		c.recovers, c.lingers = pn.effects.MayRecover(c.in), !pn.effects.Call(c.in).Only(ends)
	}
	return c
}

// guarded reports whether a panic in s may be recovered.
func (s *state) guarded() bool {
	return slices.ContainsFunc(s.frames, func(f frame) bool {
		return f.shielded || slices.ContainsFunc(f.Deferred, func(c call) bool { return c.recovers })
	})
}

// defersWork reports whether a panic in s may fail to end the process.
func (s *state) defersWork() bool {
	return s.guarded() || slices.ContainsFunc(s.frames, func(f frame) bool {
		return slices.ContainsFunc(f.Deferred, func(c call) bool { return c.lingers })
	})
}

// mayFail returns the state in which the instruction in hand panics on its data, such
// as an index, if that needs following.
func (pn *panics) mayFail(s *state) []*state {
	if s.forked || !s.defersWork() {
		return nil
	}
	p := pn.paths.clone(s)
	p.raise(flow.Panic)
	s.forked = true
	return []*state{p}
}

// mayFault is mayFail for the errors that nearly all code could have: a nil pointer, a
// closed channel, and any in code that is not entered. They are followed only to a recover.
func (pn *panics) mayFault(s *state) []*state {
	if !s.guarded() {
		return nil
	}
	return pn.mayFail(s)
}

// mayAbort returns the states in which code with the traits, which is not entered, panics
// or ends the goroutine.
func (pn *panics) mayAbort(s *state, traits model.Traits) (next []*state) {
	if traits&model.Goexits != 0 {
		next = append(next, pn.paths.clone(s))
		next[0].raise(flow.Goexit)
	}
	switch {
	case traits&model.Panics == 0:
		return append(next, pn.mayFault(s)...)
	case pn.nilPanics && s.guarded():
		p := pn.paths.clone(s)
		p.raise(flow.NilPanic)
		return append(next, p)
	}
	return append(next, pn.mayFail(s)...)
}

// A crash is a panic whose value has a method that the runtime calls in order to print it.
type crash struct {
	in     *model.Instr
	effect *effect.Effect // of the printing
	frames []frame
}

// raise is a call of panic.
func (pn *panics) raise(s *state, in *model.Instr, v value) {
	pn.memory.escape(s, v)
	if s.raise(flow.Panic); pn.nilPanics && pn.values.isNil(v) != smt.False {
		s.raise(flow.NilPanic)
	}
	if e := pn.effects.Call(in); !e.Only(prompt) {
		s.noteCrash(in, e)
	}
}

func (s *state) noteCrash(in *model.Instr, printing *effect.Effect) {
	frames := slices.Clone(s.frames)
	for i := range frames {
		frames[i].Frame = flow.Frame[call]{}
	}
	s.crashes = append(slices.Clip(s.crashes), &crash{in, printing, frames})
}

// mayRaiseArgument returns the state in which c, which is not entered, panics with one of
// its arguments, if printing that could wait.
func (pn *panics) mayRaiseArgument(s *state, c call) []*state {
	printing := new(effect.Effect)
	for _, arg := range c.args {
		b, ok := arg.(box)
		if !ok {
			continue
		}
		if m := cmp.Or(b.typ.Methods()["Error"], b.typ.Methods()["String"]); m != nil && !pn.effects.Func(m).Only(prompt) {
			printing.Callbacks = append(printing.Callbacks, effect.Callback{Func: m, When: effect.Crash})
		}
	}
	if printing.Callbacks == nil {
		return nil
	}
	p := pn.paths.clone(s)
	p.raise(flow.Panic)
	p.noteCrash(c.in, printing)
	return []*state{p}
}

// recoverable returns the frame whose panic a recover in the last of frames stops, or nil.
func recoverable(s *state, frames []frame) *frame {
	var chain []int // indices of frames, and -1 for a library function between two
	for i, f := range frames {
		if f.byLibrary {
			chain = append(chain, -1)
		}
		chain = append(chain, i)
	}
	i, ok := flow.Recoverable(len(chain)-1, func(i int) (*model.Func, flow.Mode) {
		if chain[i] < 0 || frames[chain[i]].body == nil {
			return nil, flow.Running
		}
		return frames[chain[i]].body.Func, frames[chain[i]].Mode
	})
	if !ok {
		return nil
	}
	return &s.frames[chain[i]]
}

// recover is the built-in function.
func (pn *panics) recover(s *state) value {
	f := recoverable(s, s.frames)
	switch {
	case f == nil:
		return ref{}
	case f.Recover():
		return ref{pn.memory.foreign(opaqueType, source{})}
	}
	return ref{pn.memory.newLoc(opaqueType, source{})}
}

// mayRecover returns the state in which c, which is not entered, stops a panic.
func (pn *panics) mayRecover(s *state, c call) []*state {
	frames := append(slices.Clip(s.frames), frame{byLibrary: c.byLibrary})
	if fn := c.callee(); recoverable(s, frames) == nil || fn != nil && !pn.effects.FuncMayRecover(fn) {
		return nil
	}
	recovered := pn.paths.clone(s)
	recoverable(recovered, frames).Recover()
	return []*state{recovered}
}

// mayFaultOn is mayFault for an operation that is safe unless v is nil.
func (pn *panics) mayFaultOn(s *state, v value) []*state {
	isNil := pn.values.isNil(v)
	if !s.guarded() || pn.logic.follows(s, smt.Not(isNil)) {
		return nil
	}
	next := pn.mayFail(s)
	if isNil != smt.True {
		s.assume(smt.Not(isNil))
	}
	return next
}
