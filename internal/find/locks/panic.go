package locks

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
)

const (
	maxPanicLeaks = 2 // in one summary

	// maxPanicDepth is the most calls between a frame that recovers and one that keeps a
	// lock. Farther out, a recover is a last resort that says little of this panic.
	maxPanicDepth = 3
)

// A panicLeak is a lock that is still held once a panic has run a function's deferred calls.
type panicLeak struct {
	Hold  hold
	At    model.Step
	Depth int `json:",omitempty"` // how many calls down the lock was taken
}

// A panicChecker finds the locks that a recovered panic leaves held.
type panicChecker struct {
	scope  *scope
	ledger *ledger
	bugs   *bugList
	unwind func(state) []state // runs the deferred calls

	leaks []panicLeak // those of the panics that the function does not recover
}

// recovers reports whether the deferred call in stops a panic and lets the program go on.
func (a *analysis) recovers(in *model.Instr) bool {
	f := in.Callee
	if f == nil || !f.Has(model.Recovers) || f.Body() == nil || !effect.Of(a.Program).FuncMayRecover(f) {
		return false
	}
	for in := range f.Body().Instrs() {
		if in.Op == model.OpPanic || in.IsCall() && (effect.GivesUp(in) || in.Callee != nil && in.Callee.Has(model.NoReturn)) {
			return false
		}
	}
	return true
}

func (p *panicChecker) isRecovered(s *state) bool {
	return slices.ContainsFunc(s.frame.Deferred, p.scope.a.recovers)
}

// check considers a panic at in.
func (p *panicChecker) check(in *model.Instr, s state) {
	if len(s.held) == 0 || !isExpectedPanic(in) {
		return
	}
	at := model.Step{Pos: in.Pos, Text: "panics in " + p.scope.fn.Short}
	if in.IsCall() && in.Prim() == model.NoPrim {
		at.Text = "calls " + cmp.Or(in.Text, "a function value") + ", which panics"
	}
	for _, h := range p.leftHeld(s) {
		p.leave(in, &s, panicLeak{Hold: h, At: at})
	}
}

// checkIndex considers the panic of an index on a list that may be empty.
func (p *panicChecker) checkIndex(in *model.Instr, s state) {
	field := p.scope.uncheckedList(in, &s)
	if field == nil {
		return
	}
	a, list := p.scope.a, model.PathOf(field.Dst).String()
	at := model.Step{Pos: in.Pos, Text: "indexes " + list + ", which is empty, and panics"}
	for _, h := range p.leftHeld(s) {
		shrinkers := a.shrinkers(field.Field.Class)
		if i := slices.IndexFunc(shrinkers, a.empties); i >= 0 && !p.isRecovered(&s) {
			emptier := shrinkers[i].Instr
			emptied := model.Step{Pos: emptier.Pos, Text: "leaves " + list + " empty in " + emptier.Func().Short}
			p.bugs.add(h.Lock, Bug{Kind: LeakOnEmpty, Pos: in.Pos, Lock: h.Lock, Origin: h.At, Via: list, Steps: []model.Step{emptied, h.step(), at}})
		} else if len(shrinkers) > 0 {
			p.leave(in, &s, panicLeak{Hold: h, At: at})
		}
	}
}

// leave reports the leak that a panic at in makes, if the function recovers. Else it passes it on to the callers.
func (p *panicChecker) leave(in *model.Instr, s *state, leak panicLeak) {
	isKnown := slices.ContainsFunc(p.leaks, func(l panicLeak) bool { return l.Hold.At == leak.Hold.At })
	if p.isRecovered(s) {
		p.report(leak.Hold, in.Pos, leak.At)
	} else if !isKnown && len(p.leaks) < maxPanicLeaks && leak.Depth < maxPanicDepth && !p.scope.isFresh(leak.Hold.Lock) {
		leak.Hold = leak.Hold.outward()
		p.leaks = append(p.leaks, leak)
	}
}

// callsPanic reports whether in calls a function of the package that has a panic statement.
func callsPanic(in *model.Instr) bool {
	f := in.Callee
	if in.IsDynamic() || !f.Is(model.Local) || !f.Has(model.Panics) || f.Has(model.Recovers|model.Locks) {
		return false
	}
	return slices.ContainsFunc(f.Body().Blocks, func(b *model.Block) bool { return b.Last().Op == model.OpPanic && !b.Last().Implicit })
}

// isExpectedPanic reports whether the author has reason to expect a panic at in. Any call
// can panic, but only a panic statement, here or in the callee, and a call of a function
// value are evidence.
func isExpectedPanic(in *model.Instr) bool {
	switch {
	case !in.Pos.IsValid() || in.Op == model.OpDefer:
		return false
	case in.Op == model.OpPanic:
		return !in.Implicit
	}
	return !in.IsDynamic() || isCallback(in.Fn)
}

// isCallback reports whether the function value v may come from other code, as a
// handler does and a cancel function does not.
func isCallback(v *model.Value) bool {
	cancels := v.Type.Origin == "context.CancelFunc" || v.Type.Origin == "context.CancelCauseFunc"
	return !cancels && v.DefinedBy(model.OpCall) == nil
}

// leftHeld returns what is held after the deferred calls of s, however they go.
func (p *panicChecker) leftHeld(s state) []hold {
	states := p.unwind(s)
	if len(states) == 0 {
		return nil
	}
	return without(s.held, func(h hold) bool {
		isSame := func(g hold) bool { return g.At == h.At && g.Ref == h.Ref }
		return h.Once || !all(states, func(s state) bool { return slices.ContainsFunc(s.held, isSame) })
	})
}

// checkCallee considers the panics of a callee with the summary sum.
func (p *panicChecker) checkCallee(in *model.Instr, s state, b binding, sum *summary) {
	if len(sum.Panics) == 0 || in.Op != model.OpCall {
		return
	}
	for _, leak := range sum.Panics {
		h, inside := leak.Hold, s
		h.Lock = p.scope.calleeLock(b, h.Lock)
		if len(s.frame.Deferred) > 0 {
			p.ledger.take(in, &inside, h)
			if !slices.ContainsFunc(p.leftHeld(inside), func(g hold) bool { return g.At == h.At }) {
				continue
			}
		}
		p.leave(in, &s, panicLeak{h, leak.At, leak.Depth + 1})
	}
}

func (p *panicChecker) report(h hold, pos model.Pos, at model.Step) {
	isKnown := p.bugs.has(func(b Bug) bool { return b.Kind == LeakOnPanic && b.Origin == h.At })
	if !isKnown && !p.scope.isFresh(h.Lock) {
		p.bugs.add(h.Lock, Bug{Kind: LeakOnPanic, Pos: pos, Lock: h.Lock, Origin: h.At, Steps: []model.Step{h.step(), at}})
	}
}
