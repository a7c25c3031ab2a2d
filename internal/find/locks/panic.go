package locks

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
)

const maxPanicLeaks = 2

// A panicLeak is a lock that is still held once a panic has run a function's deferred calls.
type panicLeak struct {
	Hold hold
	At   model.Step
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
	if in.IsDynamic() {
		at.Text = "calls " + cmp.Or(in.Text, "a function value") + ", which panics"
	}
	for _, h := range p.leftHeld(s) {
		isKnown := slices.ContainsFunc(p.leaks, func(l panicLeak) bool { return l.Hold.At == h.At })
		if p.isRecovered(&s) {
			p.report(h, in.Pos, at)
		} else if !isKnown && len(p.leaks) < maxPanicLeaks {
			p.leaks = append(p.leaks, panicLeak{h.outward(), at})
		}
	}
}

// isExpectedPanic reports whether the author has reason to expect a panic at in. Any call
// can panic, but only a panic statement and a call of a function value are evidence.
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
		return h.Once || !all(states, func(s state) bool { return s.holds(h.Lock) })
	})
}

// checkCallee considers the panics of a callee with the summary sum, if the function recovers them.
func (p *panicChecker) checkCallee(in *model.Instr, s state, b binding, sum *summary) {
	if len(sum.Panics) == 0 || in.Op != model.OpCall || !p.isRecovered(&s) {
		return
	}
	for _, leak := range sum.Panics {
		h, inside := leak.Hold, s
		h.Lock = p.scope.calleeLock(b, h.Lock)
		p.ledger.take(in, &inside, h)
		if slices.ContainsFunc(p.leftHeld(inside), func(g hold) bool { return g.At == h.At }) {
			p.report(h, in.Pos, leak.At)
		}
	}
}

func (p *panicChecker) report(h hold, pos model.Pos, at model.Step) {
	isKnown := p.bugs.has(func(b Bug) bool { return b.Kind == LeakOnPanic && b.Origin == h.At })
	if !isKnown && !p.scope.isFresh(h.Lock) {
		p.bugs.add(h.Lock, Bug{Kind: LeakOnPanic, Pos: pos, Lock: h.Lock, Origin: h.At, Steps: []model.Step{h.step(), at}})
	}
}
