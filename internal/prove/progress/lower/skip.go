package lower

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// This file covers the calls that are not entered. All that is known of them is their effect.

const (
	// contending are the traits of a call that returns under fair scheduling only.
	contending = model.Contends | model.Prints

	// understood are the traits for which there is a rule. Any other leaves no class.
	understood = model.Synchronises | model.Iterates | contending | model.Recovers | model.Aborts | model.NoReturn
)

func (r *run) effectOf(c *call) *effect.Effect {
	switch {
	case c.callee == nil:
		return r.effects.Call(c.in)
	case c.byOnce:
		return r.effects.Func(c.callee)
	}
	return r.effects.CallOf(c.in, c.callee)
}

// start executes a go statement. A goroutine of library code has no graph, so what it calls
// back is put down to the operation that starts it.
func (r *run) start(in *model.Instr) {
	r.edge.Passed = append(r.edge.Passed, in)
	if r.Access.Leaves(in) {
		r.edge.CalledBack = append(r.edge.CalledBack, r.Access.CalledBack(in, r.effects.Call(in))...)
	}
	r.signal()
	r.publish(r.callValues(in)...)
	r.next(nil)
}

// skip passes over a call, with the hazards that its effect calls for.
func (r *run) skip(c *call) {
	e := r.effectOf(c)
	switch {
	case !e.Only(understood) || e.AssumesIO():
		if a, has := r.assumption(c); has != 0 {
			r.passAssumed(c, e, a, has)
			return
		}
		r.hazard(0, anything, why(c, e, ^understood, "is not known to return"))
	case e.Can(contending) && isPanicMessage(c, e):
	case e.Can(contending):
		r.hazard(Fair, Repeats, why(c, e, contending, "may take a lock"))
	case e.Can(model.Iterates):
		r.hazard(All, Repeats, why(c, e, model.Iterates, "has loops that are not counted"))
	}
	if e.Can(model.Atomics) {
		r.hazard(All, CASes, why(c, e, 0, "may compare and swap unseen"))
	}
	r.passOver(c, e)
}

// why words a hazard by the cause of the traits, unless that lies deep in the callee.
func why(c *call, e *effect.Effect, traits model.Traits, predicate string) string {
	if cause := e.Why(traits); cause.Text != "" && (cause.Pos == c.in.Pos || c.callee == nil) {
		return cause.Text
	}
	if c.callee == nil {
		return "calls a function value, which " + predicate
	}
	return "calls " + calleeName(c) + ", which " + predicate
}

// isPanicMessage reports whether a call only words the panic that follows it, which ends the call.
func isPanicMessage(c *call, e *effect.Effect) bool {
	last := c.in.Block.Last()
	return c.in.Prim() == model.Format && c.in.Op == model.OpCall && !e.Can(model.Prints) && last.Op == model.OpPanic && !last.Implicit
}

// passOver goes on after a call in each way in which that may end.
func (r *run) passOver(c *call, e *effect.Effect) {
	r.noteUnseen(c, e)
	r.publish(slices.Concat(c.args, c.free)...)
	r.forgetMirrors()
	r.collect = collect{}
	if c.assumed {
		r.forgetAssumed(c, e)
	} else {
		r.forgetBehind(c, e)
	}
	if owner, ok := r.recoverable(len(r.frames)); ok && r.mayRecover(c.in, c.callee) {
		side := r.fork()
		side.frames[owner].Recover()
		side.finish(c.stays, nil)
	}
	// Unknown code leaves no class unless it is trusted, and then only what it is seen to do counts.
	traits := e.Traits
	if e.Can(model.Unknown) {
		traits = cmp.Or(c.callee, &model.Func{}).Traits
	}
	if c.aborts {
		traits |= model.Panics | model.Goexits
	}
	if traits&model.Goexits != 0 {
		r.fork().raise(flow.Goexit)
	}
	if r.expectsPanic() || traits&model.Panics != 0 && !isCounting(c) {
		r.fork().raise(flow.Panic)
	}
	if e.Returns() {
		r.finish(c.stays, nil)
	} else {
		r.halt()
	}
}

// isCounting reports whether a call only panics as Unlock crashes, when calls do not pair up.
func isCounting(c *call) bool {
	return c.callee != nil && (c.callee.Prim == model.WaitGroupAdd || c.callee.Prim == model.WaitGroupDone)
}

// noteUnseen lists on the edge the code that runs during a call.
func (r *run) noteUnseen(c *call, e *effect.Effect) {
	r.edge.Passed = append(r.edge.Passed, c.in)
	r.edge.Prints = r.edge.Prints || e.Can(model.Prints)
	r.edge.Heeds = r.edge.Heeds || e.Can(model.Atomics|model.Unknown|contending)
	r.edge.CalledBack = append(r.edge.CalledBack, r.Access.CalledBack(c.in, e, r.stack()...)...)
	if c.callee != nil && !c.callee.Is(model.Abstract) {
		r.edge.Skipped = append(r.edge.Skipped, c.callee)
	}
	if e.Can(model.Unknown) {
		r.edge.Skipped = append(r.edge.Skipped, closuresIn(slices.Concat(c.args, c.free))...)
		if hidesFunction(c) {
			r.edge.CalledBack = append(r.edge.CalledBack, r.Access.Lendable()...)
		}
	}
}

// closuresIn returns the functions that the values are seen to hold.
func closuresIn(values []*term) (funcs []*model.Func) {
	for work := slices.Clone(values); len(work) > 0; work = work[1:] {
		switch t := work[0]; t.Op {
		case symbolic.Closure:
			funcs = append(funcs, t.Func)
			fallthrough
		case symbolic.Box, symbolic.Tuple:
			work = append(work, t.Args...)
		}
	}
	return funcs
}

// forgetBehind drops what the operation has seen of the memory that a call may write.
func (r *run) forgetBehind(c *call, e *effect.Effect) {
	hasBody := func(f *model.Func) bool { return f.Body() != nil }
	isOpaque := e.Can(model.Atomics|model.Unknown|model.Foreign) || slices.ContainsFunc(e.Runs, hasBody)
	r.witnesses = without(r.witnesses, func(w witness) bool {
		return w.plain || e.Can(model.Unknown|model.Foreign) || isOpaque && w.Loc.IsWrittenBy(c.in, e.Runs)
	})
	switch {
	case e.Can(model.Locks | model.Signals):
		r.letOthersIn()
	case isOpaque || len(e.Runs) > 0 || slices.ContainsFunc(c.in.Args, mayBeMap):
		r.growMaps(func(*term) bool { return true })
		r.forgetLists()
	}
}

func mayBeMap(v *model.Value) bool {
	kind := v.Type.Deref().Kind
	return kind == model.Map || kind == model.Opaque
}
