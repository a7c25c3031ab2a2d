package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// Clients are assumed to hold what a method requires. The type's own code is not, and
// that includes all that it sets in motion: goroutines, timers and other callbacks.

// A task is a function that is proved on its own, from any state.
type task struct {
	fn *model.Func

	// known has the parameters and then the captured variables that are known to be the
	// instance, or another one. The rest are nil or left out.
	known []value

	own   bool      // it is the type's own code
	takes *contract // whose precondition was handed to it, or nil
}

func (l *lowerer) addTask(t task) {
	if key := fmt.Sprintf("%p %#v %t %p", t.fn, t.known, t.own, t.takes); !l.tasked[key] {
		l.tasked[key], l.tasks = true, append(l.tasks, t)
	}
}

// ownTask returns the task for a run of f that the type's own code has arranged.
func (l *lowerer) ownTask(s *state, f *model.Func, args []value) task {
	t := task{fn: f, known: make([]value, len(args)), own: true}
	for i, v := range args {
		if v = s.resolve(v); isInstance(v) || v == (stranger{}) {
			t.known[i] = v
		}
	}
	return t
}

// findContractCalls notes for each function the contracts that it may call, itself or by
// way of functions that have none.
func (c *census) findContractCalls() {
	for _, method := range c.funcs {
		k := c.contracts[method]
		if k == nil {
			continue
		}
		for work := c.callersOf(method); len(work) > 0; work = work[1:] {
			if f := work[0]; !slices.Contains(c.calls[f], k) {
				if c.calls[f] = append(c.calls[f], k); c.contracts[f] == nil {
					work = append(work, c.callersOf(f)...)
				}
			}
		}
	}
}

func (c *census) callersOf(f *model.Func) []*model.Func {
	callers := slices.Clone(c.users[f])
	for _, call := range c.sharing.Callers(f) {
		callers = append(callers, call.Instr.Func())
	}
	return callers
}

// demands reports whether f has no contract, and may call a method with a precondition.
func (c *census) demands(f *model.Func) bool {
	return c.contracts[f] == nil && slices.ContainsFunc(c.calls[f], (*contract).demands)
}

// isOwn reports whether f is a method or a constructor of the type, or a literal in one.
func (c *census) isOwn(f *model.Func) bool {
	f = f.Outermost()
	if c.isMethod(f) {
		return true
	}
	for in := range f.Body().Instrs() {
		if in.Op == model.OpAlloc && c.is(in.Type) {
			return model.Makes(f, c.named)
		}
	}
	return false
}

// isReaper reports whether f runs on a goroutine that gives up views although neither it
// nor its starter ever gains one. It is then no client that could keep to the contracts.
func (c *census) isReaper(f *model.Func) bool {
	gains := func(f *model.Func) bool { return slices.ContainsFunc(c.calls[f], (*contract).supplies) }
	return c.demands(f) && !gains(f) && slices.ContainsFunc(c.sharing.Callers(f), func(call share.Call) bool {
		starter := call.Instr.Func()
		return call.Starts() && !c.isOwn(starter) && !gains(starter) && !c.takesInstance(starter)
	})
}

// takesInstance reports whether the callers of f can hand it a view along with an instance.
func (c *census) takesInstance(f *model.Func) bool {
	return slices.ContainsFunc(f.Outermost().Body().Params, func(v *model.Value) bool {
		return c.isPointer(v.Type) || c.isPartOf(v.Type.Deref())
	})
}

// release notes that code which the proof does not follow may call a function value.
func (l *lowerer) release(s *state, c closure, in *model.Instr) {
	if slices.ContainsFunc(l.claims, isMarkIn(c.fn)) {
		giveUp(in.Pos, "%s has written views, and escapes from %s", c.fn, in.Func())
	}
	switch {
	case c.fn.Body() == nil:
	case l.task.own && l.demands(c.fn) && (!l.givesToClient(in) || c.fn.Is(model.RangeBody)):
		l.addTask(l.ownTask(s, c.fn, slices.Concat(make([]value, len(c.fn.Body().Params)), c.bindings)))
	case l.touches[c.fn] && !l.isEntry(c.fn):
		l.addTask(task{fn: c.fn, own: l.isOwn(c.fn)})
	}
}

// givesToClient reports whether what escapes at in goes to the code that uses the type.
func (l *lowerer) givesToClient(in *model.Instr) bool {
	if !in.IsDynamic() {
		return in.Op == model.OpReturn
	}
	_, isClosed := l.sharing.Callees(in)
	return !isClosed
}

// runsOnce returns the function that a call of f arranges to run once at most, or nil.
func (k call) runsOnce(f *model.Func, args []value) (*model.Func, []value) {
	switch f.Prim {
	case model.NoPrim:
		if k.in.Op == model.OpGo {
			return f, args
		}
	case model.OnceDo, model.OnceFunc, model.WaitGroupGo, model.ContextAfterFunc, model.TimeAfterFunc:
		if c, ok := args[len(args)-1].(closure); ok && (f.Prim != model.TimeAfterFunc || !mayReset(k.in.Dst)) {
			return c.fn, c.bindings
		}
	}
	return nil, nil
}

func mayReset(timer *model.Value) bool {
	return timer != nil && slices.ContainsFunc(timer.Uses(), func(in *model.Instr) bool { return in.Prim() != model.TimerStop })
}

// delegate runs a call that arranges a single run of a function which needs a view, and
// reports whether k is one. If all that the function can do with views is to call one
// method, the precondition of that goes with it.
func (l *lowerer) delegate(s *state, k call, callee *model.Func, args []value) bool {
	f, passed := k.runsOnce(callee, args)
	if f == nil || !l.task.own || !l.demands(f) || f.Body() == nil {
		return false
	}
	t := l.ownTask(s, f, passed)
	if c := l.calls[f]; len(c) == 1 && len(c[0].fn.Body().Params) == 1 && slices.ContainsFunc(t.known, isInstance) {
		t.takes = c[0]
	}
	l.addTask(t)
	if f != callee {
		passed = slices.Concat(passed, args[:len(args)-1])
	}
	l.escape(s, tuple(passed), k.in)
	goOn := func(s *state) {
		if callee.Prim == model.OnceDo {
			l.mayAbort(s, smt.True, l.effects.Func(f))
		}
		s.leave(l.arbitraryResult(k.in))
	}
	if t.takes == nil {
		goOn(s)
		return true
	}
	l.cut(s, "call", k.in, func(n *node, s *state) {
		n.in, n.cause, n.framed = l.handed(t.takes), first(t.takes.requires), true
		goOn(s)
	})
	return true
}

// followCallbacks covers the functions that a call of the type's own code may run without
// naming them, if they need a view. A literal among them is covered where it escapes.
func (l *lowerer) followCallbacks(in *model.Instr, e *effect.Effect) {
	if !l.task.own {
		return
	}
	funcs, _ := l.sharing.Callbacks(in)
	if in.IsDynamic() {
		callees, _ := l.sharing.Callees(in)
		funcs = append(funcs, callees...)
	}
	for _, c := range e.Callbacks {
		if !c.Guessed && !in.IsDynamic() {
			funcs = append(funcs, c.Func)
		}
	}
	for _, f := range funcs {
		if c := l.contracts[f]; c != nil && c.demands() {
			giveUp(in.Pos, "%s may call %s here, on a %s that the proof does not follow", in.Func(), f, l.named.Ident)
		} else if f.Recv != nil && l.demands(f) && f.Body() != nil {
			l.addTask(task{fn: f, own: true})
		}
	}
}
