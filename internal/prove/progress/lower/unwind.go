package lower

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

const maxDefers = 8

// postpone executes a defer statement.
func (r *run) postpone(in *model.Instr) {
	owner := flow.Owner(in, len(r.frames)-1, func(handle *model.Value) int {
		if stack := r.eval(handle); stack.Op == symbolic.Frame {
			return int(stack.N)
		}
		return len(r.frames)
	})
	if owner >= len(r.frames) || len(r.frames[owner].Deferred) == maxDefers {
		r.giveUp("may defer more calls than the prover follows", "move the body of a loop that defers into a function")
		return
	}
	f, values := r.frames[owner], r.callValues(in)
	f.Defer(deferred{in, values})
	if r.mayRecover(in, knownTarget(in, values)) {
		// It expects a panic, perhaps an implicit one, and the caller goes on after it.
		if f.recovers = true; owner > 0 {
			r.hazard(0, anything, "recovers from panics, which may come from any statement")
		}
	}
	r.next(nil)
}

// knownTarget returns the function that a call with these values runs, or nil.
func knownTarget(in *model.Instr, values []*term) *model.Func {
	switch {
	case values[0].Op == symbolic.Closure:
		return values[0].Func
	case !in.IsDynamic():
		return in.Callee
	case in.Fn == nil && values[1].Op == symbolic.Box:
		return values[1].Type.Methods()[in.Callee.Ident]
	}
	return nil
}

// mayRecover reports whether a deferred call may stop a panic. Its target may be nil.
func (r *run) mayRecover(in *model.Instr, target *model.Func) bool {
	if target != nil && !target.Is(model.Abstract) {
		return r.effects.FuncMayRecover(target)
	}
	return r.effects.MayRecover(in)
}

// expectsPanic reports whether some frame has deferred a call that may recover.
func (r *run) expectsPanic() bool {
	return slices.ContainsFunc(r.frames, func(f *frame) bool { return f.recovers })
}

// raise starts a panic or a Goexit in the current frame.
func (r *run) raise(mode flow.Mode) {
	r.top().deferred = nil
	r.top().Raise(mode)
}

// throw executes a call of panic. If nothing recovers, the runtime calls a method of
// the value to print it, and the process goes on for as long as that takes.
func (r *run) throw(in *model.Instr) {
	switch e := r.effects.Call(in); {
	case e.Only(understood|model.Foreign) && !e.AssumesIO():
	case r.has(Hope):
		r.edge.Assumed = append(r.edge.Assumed, Assumption{Site: Site{r.site().Pos, "the method that prints the panic"}, Func: r.graph.Func})
	default:
		r.hazard(0, anything, "panics with a value whose Error or String method is not known to return")
	}
	r.publish(r.eval(in.Args[0]))
	r.raise(flow.Panic)
}

// recover executes a call of recover. Nothing is known of its result, so a proof holds
// whether or not panic(nil) makes that nil, and whoever has deferred the operation.
func (r *run) recover(c *call) {
	owner, ok := r.recoverable(len(r.frames) - 1)
	if ok && r.top().rebound { // the frame also stands for deeper calls, which stop no panic
		r.fork().finish(c.stays, nil)
	}
	if ok {
		r.frames[owner].Recover()
	}
	r.finish(c.stays, nil)
}

// recoverable returns the frame whose panic is stopped by a call of recover at a depth,
// which may be that of a callee that is not entered.
func (r *run) recoverable(depth int) (owner int, ok bool) {
	return flow.Recoverable(depth, func(i int) (*model.Func, flow.Mode) {
		if i == len(r.frames) {
			return nil, flow.Running
		}
		return r.frames[i].context.fn, r.frames[i].Mode
	})
}

// unwind takes one step through the deferred calls of the frame, ahead of a return or
// during a panic.
func (r *run) unwind() {
	f := r.top()
	if f.once == onceRunning {
		f.once = onceIdle
		r.release(r.eval(f.instr().Args[0]), false)
		r.cut()
		return
	}
	switch step, d := f.Next(); step {
	case flow.Call:
		f.deferred = d.in
		r.call(d.in, d.values)
	case flow.Proceed:
		r.next(nil)
	case flow.Resume:
		r.resume()
	case flow.Propagate:
		if r.frames = r.frames[:len(r.frames)-1]; len(r.frames) > 0 {
			r.raise(f.Mode)
		}
		r.cut()
	}
}

// resume returns from a frame whose panic has been stopped.
func (r *run) resume() {
	f := r.top()
	body := f.block.Body
	if body.Recover != nil {
		f.block, f.at = body.Recover, 0
		return
	}
	results := make([]*term, len(body.Results))
	for i := range results {
		results[i] = r.tb.Zero()
	}
	r.ret(results)
}

// mayFail reports whether in can cause a run-time error. A call that is entered or
// skipped answers for itself.
func (r *run) mayFail(in *model.Instr) bool {
	switch in.Op {
	case model.OpPhi, model.OpCopy, model.OpUnary, model.OpExtract, model.OpField, model.OpBox, model.OpClosure,
		model.OpAlloc, model.OpMakeMap, model.OpRange, model.OpNext, model.OpRecv, model.OpDefer, model.OpRunDefers,
		model.OpJump, model.OpIf, model.OpReturn, model.OpPanic:
		return false
	case model.OpConvert:
		return in.Dst.Type.Kind == model.Array || in.Dst.Type.Kind == model.Opaque
	case model.OpBinary:
		return mayFailOn(in.Tok, in.Args[0].Type, in.Args[1])
	case model.OpFieldAddr, model.OpLoad, model.OpStore:
		return !r.isValid(r.eval(in.Args[0]))
	case model.OpTypeAssert:
		return !in.CommaOk
	case model.OpLookup:
		return in.Args[0].Type.Kind != model.Map || !isScalar(in.Args[1].Type)
	case model.OpCall:
		return r.callMayFail(in)
	}
	return true
}

func (r *run) callMayFail(in *model.Instr) bool {
	switch prim := in.Prim(); {
	case in.IsDynamic():
		return knownTarget(in, r.callValues(in)) == nil
	case prim.IsAtomic() || prim.IsLockOp() || prim == model.OnceDo:
		return !r.isValid(r.eval(in.Args[0])) || in.Callee.Has(model.Panics)
	default:
		return prim == model.Close || prim == model.NilCheck || prim == model.Delete
	}
}

func mayFailOn(tok token.Token, x *model.Type, y *model.Value) bool {
	switch tok {
	case token.QUO, token.REM, token.SHL, token.SHR:
		return y.Kind != model.Const
	case token.EQL, token.NEQ:
		return !isScalar(x) && y.Kind != model.Const
	}
	return false
}

// isScalar reports whether values of type t can always be compared and hashed.
func isScalar(t *model.Type) bool {
	return model.Bool <= t.Kind && t.Kind <= model.Pointer || t.Kind == model.Chan
}

// isValid reports whether addr is known not to be nil.
func (r *run) isValid(addr *term) bool {
	isInside := func(t *term) bool { return t.Root() == addr || t.Op == symbolic.Deref && t.Args[0].Root() == addr }
	return r.facts.Proves(r.tb.Not(r.tb.Eq(addr, r.tb.Zero()))) ||
		slices.ContainsFunc(r.locks, func(l Lock) bool { return isInside(l.Addr) }) ||
		slices.ContainsFunc(r.witnesses, func(w witness) bool { return isInside(w.Addr) })
}

// isUnchecked reports whether t is an argument of an exported operation, give or take a constant,
// which that has not tested. A client can make that anything, and recover from what follows.
func (r *run) isUnchecked(t *term) bool {
	x, _ := t.Split()
	if x == nil || x.Op != symbolic.Input || !r.Access.Share.IsOpen(r.graph.Func) {
		return false
	}
	return !r.tested[x]
}

func (x *lowering) noteTested(t *term) {
	if t.Op == symbolic.Input {
		x.tested[t] = true
	}
	for _, arg := range t.Args {
		x.noteTested(arg)
	}
}
