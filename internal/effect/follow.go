package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// A step is what an instruction or a body does by itself, and the functions that it leads to.
type step struct {
	Effect
	calls []call
}

type call struct {
	Callback
	pos model.Pos
}

// body returns the step of a function outside the standard library.
func (a *Analysis) body(f *model.Func) *step {
	if st := a.bodies[f]; st != nil {
		return st
	}
	st := new(step)
	a.bodies[f] = st
	body := f.Body()
	if body == nil {
		s := &site{Analysis: a, step: st, at: f.Pos}
		s.unseen(f)
		return st
	}
	if len(body.Loops) > 0 {
		st.add(Cause{Traits: model.Loops, Pos: body.Loops[0].Pos, Text: "has a loop"})
	}
	for in := range body.Instrs() {
		if in.Op != model.OpGo {
			s := &site{Analysis: a, step: st, in: in}
			s.instruction()
			continue
		}
		st.add(Cause{Traits: model.Spawns, Pos: in.Pos, Text: "starts a goroutine"})
		s := &site{Analysis: a, step: new(step), in: in}
		s.instruction()
		for _, c := range s.calls {
			c.When = Later
			st.calls = append(st.calls, c)
		}
	}
	met := map[Callback]bool{}
	st.calls = slices.DeleteFunc(st.calls, func(c call) bool {
		c.Recv = nil
		again := met[c.Callback]
		met[c.Callback] = true
		return again
	})
	return st
}

// reach returns the effect of a function outside the standard library.
func (a *Analysis) reach(f *model.Func) *Effect {
	if a.reaches[f] == nil {
		a.reaches[f] = a.follow(&step{calls: []call{{Callback: Callback{Func: f}}}})
	}
	return a.reaches[f]
}

// total is follow, made cheap for the usual step, which only calls one function.
func (a *Analysis) total(st *step) *Effect {
	if len(st.calls) != 1 || st.calls[0].When == Later {
		return a.follow(st)
	}
	callee := a.reach(st.calls[0].Func)
	all := &Effect{Runs: callee.Runs}
	for _, c := range slices.Concat(st.causes, callee.causes) {
		all.add(c)
	}
	return all
}

// A walk gathers the steps that one leads to.
type walk struct {
	*Analysis
	all     *Effect
	running map[*model.Func]bool // of all that have been met
	guessed []call
	later   []call
}

// follow returns the effect of a step and of all that it leads to.
func (a *Analysis) follow(from *step) *Effect {
	w := &walk{Analysis: a, all: new(Effect), running: map[*model.Func]bool{}}
	w.step(from)
	// A guess closes no cycle: an Error method that calls that of an inner error is no endless recursion.
	for i := 0; i < len(w.guessed); i++ {
		w.enter(w.guessed[i])
	}
	for i := 0; i < len(w.later); i++ {
		if f := w.later[i].Func; w.visit(f) {
			w.later = append(w.later, a.body(f).calls...)
		}
	}
	return w.all
}

func (w *walk) step(st *step) {
	for _, c := range st.causes {
		w.all.add(c)
	}
	for _, c := range st.calls {
		switch {
		case c.When == Later:
			w.later = append(w.later, c)
		case c.Guessed:
			w.guessed = append(w.guessed, c)
		default:
			w.enter(c)
		}
	}
}

func (w *walk) enter(c call) {
	if w.running[c.Func] {
		w.all.add(Cause{Traits: model.Loops, Pos: c.pos, Text: "calls " + c.Func.Short + " recursively"})
	}
	if w.visit(c.Func) {
		w.running[c.Func] = true
		w.step(w.body(c.Func))
		w.running[c.Func] = false
	}
}

func (w *walk) visit(f *model.Func) (first bool) {
	if _, met := w.running[f]; met {
		return false
	}
	w.running[f] = false
	w.all.Runs = append(w.all.Runs, f)
	return true
}

// MayRecover reports whether the call that in defers may stop a panic.
func (a *Analysis) MayRecover(in *model.Instr) bool {
	if !in.IsDynamic() {
		return a.FuncMayRecover(in.Callee)
	}
	if in.Fn != nil {
		// No function that the library returns recovers from its caller's panic.
		src := a.sources(in.Fn)
		return src.Unknown || slices.ContainsFunc(src.Funcs, a.FuncMayRecover)
	}
	callees, complete := a.share().Callees(in)
	return !complete || slices.ContainsFunc(callees, a.FuncMayRecover)
}

// FuncMayRecover reports whether f, if it is deferred, may stop a panic. Only its own
// call of recover does that, or the call of a function that it merely wraps.
func (a *Analysis) FuncMayRecover(f *model.Func) bool {
	switch {
	case f.Prim != model.NoPrim || stdlib.LocalKindOf(f) != stdlib.NotLocal:
		return false
	case f.Body() == nil:
		return f.Is(model.Abstract) || f.Has(model.Recovers|model.Unknown)
	}
	for in := range f.Body().Instrs() {
		switch {
		case in.Prim() == model.Recover:
			return true
		case in.Op != model.OpCall || !flow.IsWrapper(f):
		case in.IsDynamic() || in.Callee.Has(model.Recovers|model.Unknown):
			return true
		}
	}
	return false
}
