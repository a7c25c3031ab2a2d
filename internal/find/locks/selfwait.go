package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// This file finds a goroutine that waits for its own end, as a loop does that calls the
// Close which waits for the loop.

// findSelfWaits looks at each go statement of the package.
func (a *analysis) findSelfWaits() (bugs []Bug) {
	for _, f := range a.Funcs {
		if !f.Has(model.Spawns) || f.Is(model.InTest) {
			continue
		}
		for in := range f.Body().Instrs() {
			if in.Op == model.OpGo || in.Prim() == model.WaitGroupGo {
				bugs = append(bugs, a.selfWaits(in)...)
			}
		}
	}
	return bugs
}

// A promise is a Done or a close that a goroutine makes.
type promise struct {
	ref  term.Term    // in the terms of the function that starts the goroutine
	at   *model.Instr // in the goroutine's function; nil for the return to WaitGroup.Go
	verb string
}

func (a *analysis) selfWaits(start *model.Instr) (bugs []Bug) {
	sc := a.newScope(start.Func())
	b, promises := sc.promisesOf(start)
	if len(promises) == 0 || !b.fn.Has(model.Waits) {
		return nil
	}
	for _, x := range (&callees{a: a}).summary(b.fn).Waits {
		if x.Event != done && x.Event != message || len(x.Unless) > 0 || x.isGuessed() || len(x.Trace) < 2 {
			continue
		}
		ref, call := b.term(x.Ref), callAt(b.fn, x.Trace[0].Pos)
		i := slices.IndexFunc(promises, func(p promise) bool { return p.ref == ref && (p.at == nil || runsBefore(call, p.at)) })
		if _, feasible := (&evaluator{names: sc.namer}).translate(&state{}, b, x.When); call == nil || i < 0 || ref.IsVague() || !feasible {
			continue
		}
		if x.Event == message && !a.isOnlyEnder(x.Lock, b.fn) {
			continue
		}
		bug := Bug{
			Kind: WaitsForItself, Func: b.fn, Pos: call.Pos, Lock: x.Lock, Origin: start.Pos, Via: wayTo(call, x), Owes: promises[i].verb,
			Steps: slices.Concat([]model.Step{{Pos: start.Pos, Text: "starts in " + b.fn.Short}}, x.Trace),
		}
		if isReachedUnasked(b.fn, x.Trace) || !bug.excuse(a.log, excuse.AlreadyStopped) {
			bugs = append(bugs, bug)
		}
	}
	return bugs
}

// promisesOf returns the function that start runs, and what that does to end the waits of others.
func (sc *scope) promisesOf(start *model.Instr) (b binding, promises []promise) {
	b, ok := sc.bindCall(start)
	if start.Prim() == model.WaitGroupGo {
		b, ok = sc.bindValue(start.Args[1], nil)
		promises = []promise{{ref: sc.term(start.Args[0]), verb: "returns to"}}
	}
	if ok && b.fn.Is(model.Synthetic) && len(b.args) == 1 {
		b.fn = wrappedMethod(b.fn)
	}
	if !ok || !b.fn.Is(model.Local) || !b.fn.Has(model.Signals) {
		return b, nil
	}
	inside := sc.a.newScope(b.fn)
	add := func(in *model.Instr) {
		if verb := verbs[done][in.Prim()] + verbs[message][in.Prim()]; verb != "" && in.Prim() != model.WaitGroupGo {
			e := endpoint{in: in, subject: in.Args[0]}
			promises = append(promises, promise{b.term(inside.objectOfEndpoint(e).Ref), e.statement(), verb})
		}
	}
	for in := range b.fn.Body().Instrs() {
		if add(in); in.Op == model.OpDefer && in.Callee != nil && in.Callee.Parent == b.fn {
			for deferred := range in.Callee.Body().Instrs() {
				add(deferred)
			}
		}
	}
	return b, promises
}

// wrappedMethod returns the method that the method value f calls on what it has captured, or else f.
func wrappedMethod(f *model.Func) *model.Func {
	for in := range f.Body().Instrs() {
		if in.Op == model.OpCall && isPlainCall(in) && slices.Equal(in.Args, f.Body().Free) {
			return in.Callee
		}
	}
	return f
}

// callAt returns the call or defer statement of f at pos, or nil.
func callAt(f *model.Func, pos model.Pos) (call *model.Instr) {
	for in := range f.Body().Instrs() {
		if in.IsCall() && in.Pos == pos {
			call = in
		}
	}
	return call
}

// isOnlyEnder reports whether nothing but f and its literals can end a wait for x.
func (a *analysis) isOnlyEnder(x Lock, f *model.Func) bool {
	ends := a.endpointsOf(x)
	return !ends.open && all(ends.list, func(e endpoint) bool { return e.statement().Func() == f })
}

// isReachedUnasked reports whether f can make the calls of trace before it is told to stop.
func isReachedUnasked(f *model.Func, trace []model.Step) bool {
	for _, step := range trace[:len(trace)-1] {
		call := callAt(f, step.Pos)
		if call == nil || call.Callee == nil {
			break
		}
		if !runsUnasked(call) {
			return false
		}
		f = call.Callee
	}
	return true
}

// runsUnasked reports whether call can run on a path on which its function has not been told to stop.
func runsUnasked(call *model.Instr) bool {
	isCall := func(in *model.Instr) bool { return in == call }
	hearsStop := func(in *model.Instr) bool { return in.Op == model.OpRecv && isStopSignal(in.Args[0]) }
	choosesStop := func(b *model.Block, i int) bool {
		in, index := chosenCase(b)
		return saysClosed(b, i) != nil || in != nil && i == 0 && isStopSignal(in.Cases[index].Chan)
	}
	if call.Op == model.OpDefer {
		return search(call.Block, call.Seq, func(in *model.Instr) bool { return in.Op == model.OpRunDefers }, hearsStop, choosesStop)
	}
	return search(call.Block.Body.Blocks[0], 0, isCall, hearsStop, choosesStop)
}

// isStopSignal reports whether v is a channel without data, or that of a context, in a field.
func isStopSignal(v *model.Value) bool {
	if isContextCall(v.Def, "Done") {
		return slotOf(v.Def.Args[0]) != ""
	}
	return signalClass(v) != ""
}
