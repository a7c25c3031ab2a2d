package locks

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// This file follows the panics that are recovered.

// A strand is a lock that is still held once a panic has run a function's deferred calls.
type strand struct {
	Hold hold
	At   model.Step
}

// recovers reports whether the deferred function f stops a panic and lets the program go on.
func recovers(f *model.Func) (ok bool) {
	if f == nil || !f.Has(model.Recovers) {
		return false
	}
	for in := range f.Body().Instrs() {
		if in.Op == model.OpPanic || in.IsCall() && (givesUp(in) || in.Callee != nil && in.Callee.Has(model.NoReturn)) {
			return false
		}
		ok = ok || in.Prim() == model.Recover
	}
	return ok
}

func (s *state) recovers() bool {
	return slices.ContainsFunc(s.deferred, func(in *model.Instr) bool { return recovers(in.Callee) })
}

// mayPanic considers a panic at in. Any call can panic, but only a panic statement and
// a call of a function value are evidence that the author expects one.
func (w *walker) mayPanic(in *model.Instr, s state) {
	if !w.settled || len(s.held) == 0 || !in.Pos.IsValid() || in.Op == model.OpDefer || in.Op == model.OpPanic && w.inSelect(in) {
		return
	}
	at := model.Step{Pos: in.Pos, Text: "panics in " + w.fn.Short}
	if in.IsDynamic() {
		if !w.isCallback(in.Fn) {
			return
		}
		at.Text = "calls " + cmp.Or(in.Text, "a function value") + ", which panics"
	}
	for _, h := range w.unwind(s) {
		if s.recovers() {
			w.stranded(h, in.Pos, at)
		} else if sum := w.out.summary; len(sum.Panics) < maxStrands && !slices.ContainsFunc(sum.Panics, func(p strand) bool { return p.Hold.At == h.At }) {
			sum.Panics = append(sum.Panics, strand{h.outward(), at})
		}
	}
}

const maxStrands = 2

// inSelect reports whether in is the panic that ends a select, and is never reached.
func (w *walker) inSelect(in *model.Instr) bool {
	box := in.Args[0].DefinedBy(model.OpBox)
	return box != nil && box.Args[0].Str == "blocking select matched no case"
}

// isCallback reports whether the function value v may come from other code, as a
// handler does and a cancel function does not.
func (w *walker) isCallback(v *model.Value) bool {
	return v.Type.Origin != "context.CancelFunc" && v.Type.Origin != "context.CancelCauseFunc" && v.DefinedBy(model.OpCall) == nil
}

// unwind returns what is held after the deferred calls of s, however they go.
func (w *walker) unwind(s state) []hold {
	w.settled = false
	states := w.runDefers(s)
	w.settled = true
	return slices.DeleteFunc(slices.Clone(s.held), func(h hold) bool {
		return h.Once || len(states) == 0 || slices.ContainsFunc(states, func(s state) bool { return w.holding(&s, h.Lock) < 0 })
	})
}

// panicsOf considers the panics of the callee, if the function recovers them.
func (w *walker) panicsOf(in *model.Instr, s state, b binding) {
	strands := w.summaryOf(b.fn).Panics
	if len(strands) == 0 || in.Op != model.OpCall || !s.recovers() {
		return
	}
	for _, p := range strands {
		h := p.Hold
		h.Lock = w.lock(b, h.Lock)
		inside := s
		if w.take(in, &inside, h); slices.ContainsFunc(w.unwind(inside), func(g hold) bool { return g.At == h.At }) {
			w.stranded(h, in.Pos, p.At)
		}
	}
}

func (w *walker) stranded(h hold, pos model.Pos, at model.Step) {
	if !w.isFresh(h.Lock) && !slices.ContainsFunc(w.out.bugs, func(b Bug) bool { return b.Kind == LeakOnPanic && b.Origin == h.At }) {
		w.report(h.Lock, Bug{Kind: LeakOnPanic, Pos: pos, Lock: h.Lock, Origin: h.At, Steps: []model.Step{h.step(), at}})
	}
}
