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

// gains reports whether f may call a method that gives a view.
func (c *census) gains(f *model.Func) bool {
	return slices.ContainsFunc(c.calls[f], (*contract).supplies)
}

// reapers returns the functions that give up views and never gain one, where no client can
// have gained it for them: they run on a goroutine whose starter has none, or they find
// the instance where one of its own methods has put it.
func (c *census) reapers() []*model.Func {
	finds := c.finders()
	startsEmpty := func(call share.Call) bool {
		starter := call.Instr.Func()
		return call.Starts() && !c.isOwn(starter) && !c.gains(starter) && !c.takesInstance(starter)
	}
	return slices.DeleteFunc(slices.Clone(c.funcs), func(f *model.Func) bool {
		if !c.demands(f) || c.gains(f.Outermost()) || c.isOwn(f) {
			return true
		}
		return !finds[f] && !slices.ContainsFunc(c.sharing.Callers(f), startsEmpty)
	})
}

// finders returns the functions that read where a method of the type may put an instance.
// What their helpers do counts, on both sides.
func (c *census) finders() map[*model.Func]bool {
	inMethod, found := map[*model.Func]bool{}, map[*model.Func]bool{}
	for _, f := range c.funcs {
		inMethod[f] = c.isMethod(f.Outermost())
	}
	c.spread(inMethod, c.calledBy)
	for _, f := range c.sharing.Funcs() {
		for in := range f.Body().Instrs() {
			if !inMethod[f] || !c.puts(in) {
				continue
			}
			for _, x := range c.sharing.At(in.Args[0]).Accesses(share.Read | share.Receive | share.Sync) {
				found[x.Instr.Func()] = true
			}
		}
	}
	c.spread(found, c.callersOf)
	return found
}

func (c *census) calledBy(f *model.Func) (funcs []*model.Func) {
	for in := range f.Body().Instrs() {
		if in.IsCall() && c.sharing.Covers(f) {
			callees, _ := c.sharing.Callees(in)
			funcs = append(funcs, callees...)
		}
	}
	return funcs
}

// puts reports whether in may put a pointer to the type where its first operand leads.
func (c *census) puts(in *model.Instr) bool {
	if len(in.Args) < 2 || in.Op != model.OpStore && in.Op != model.OpSend && in.Op != model.OpMapUpdate && !c.callsLibrary(in) {
		return false
	}
	mayPoint := func(t *model.Type) bool { return c.isPointer(t) || t.Parameter }
	refersToType := func(t *model.Type) bool {
		return hasPart(t, mayPoint) || t.Kind == model.Slice && hasPart(t.Elem, mayPoint)
	}
	return slices.ContainsFunc(in.Args[1:], func(v *model.Value) bool {
		types, _ := c.sharing.Types(v)
		return slices.ContainsFunc(append(types, v.Type), refersToType)
	})
}

func (c *census) callsLibrary(in *model.Instr) bool {
	if !in.IsCall() {
		return false
	}
	callees, _ := c.sharing.Callees(in)
	return slices.ContainsFunc(callees, func(f *model.Func) bool { return f.Body() == nil })
}

// takesInstance reports whether the callers of f can hand it a view along with an instance.
func (c *census) takesInstance(f *model.Func) bool {
	return slices.ContainsFunc(f.Outermost().Body().Params, func(v *model.Value) bool {
		return c.isPointer(v.Type) || c.isPartOf(v.Type.Deref())
	})
}

// release notes that code which the proof does not follow may call a function value.
func (l *lowerer) release(s *state, c closure, in *model.Instr) {
	if l.hasMarks(c.fn) {
		giveUp(in.Pos, "%s has written views, and escapes from %s; make it a method with a contract", c.fn, in.Func())
	}
	if c.fn.Body() == nil {
		return
	}
	if l.task.own && l.demands(c.fn) {
		t := l.ownTask(s, c.fn, slices.Concat(make([]value, len(c.fn.Body().Params)), c.bindings))
		if !l.givesToClient(in) || c.fn.Is(model.RangeBody) {
			l.addTask(t)
			return
		}
		// A method that locks and returns the means to unlock must still hold the lock.
		if k := l.soleContract(t); k != nil && !k.supplies() && in.Op == model.OpReturn && l.gains(l.task.fn) {
			s.owes = k
		}
	}
	if l.touches[c.fn] && !l.isEntry(c.fn) {
		l.addTask(task{fn: c.fn, own: l.isOwn(c.fn)})
	}
}

// soleContract returns the contract of the one method that t may call, if that has no
// parameters and t is known to have the instance.
func (l *lowerer) soleContract(t task) *contract {
	if c := l.calls[t.fn]; len(c) == 1 && len(c[0].fn.Body().Params) == 1 && slices.ContainsFunc(t.known, isInstance) {
		return c[0]
	}
	return nil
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
	t.takes = l.soleContract(t)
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
			giveUp(in.Pos, "%s may call %s here, on a %s that the proof does not follow; call it on the receiver or on a parameter", in.Func(), f, l.named.Ident)
		} else if f.Recv != nil && l.demands(f) && f.Body() != nil {
			l.addTask(task{fn: f, own: true})
		}
	}
}
