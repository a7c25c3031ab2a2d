package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// This file follows locks into function values and goroutines.

// known returns the function that the value v is, with what it captured.
func (w *walker) known(v *model.Value, args []term) (binding, bool) {
	b := binding{args: slices.Clip(args), values: make([]*model.Value, len(args))}
	v = model.Unwrap(v)
	if closure := v.DefinedBy(model.OpClosure); closure != nil {
		b.fn = closure.Callee
		b.args = append(b.args, mapped(closure.Args, w.term)...)
		b.values = append(b.values, closure.Args...)
	} else if v.Kind == model.FuncRef {
		b.fn = v.Func
	} else if call, closure := returnedClosure(v); closure != nil {
		b.fn = closure.Callee
		maker, names := w.bind(call.Callee, call.Args...), newNamer(closure.Block.Body)
		for _, captured := range closure.Args {
			t := names.term(captured)
			b.args, b.values = append(b.args, maker.term(t)), append(b.values, maker.value(t))
		}
	}
	return b, b.fn != nil
}

// returnedClosure returns the literal that v is, if v is the result of a function that
// does nothing else, as one does that returns an iterator.
func returnedClosure(v *model.Value) (call, closure *model.Instr) {
	call = v.DefinedBy(model.OpCall)
	if call == nil || call.IsDynamic() || call.Fn != nil || call.Prim() != model.NoPrim {
		return nil, nil
	}
	body := call.Callee.Body()
	if body == nil || len(body.Blocks) != 1 || body.Blocks[0].Last().Op != model.OpReturn ||
		slices.ContainsFunc(body.Blocks[0].Instrs, (*model.Instr).IsCall) {
		return nil, nil
	}
	return call, model.Unwrap(body.Blocks[0].Last().Args[0]).DefinedBy(model.OpClosure)
}

// closure gives up on the locks that a function value takes or releases, unless all
// its calls are in sight.
func (w *walker) closure(in *model.Instr) {
	if !slices.ContainsFunc(in.Dst.Uses(), func(use *model.Instr) bool { return use.Fn != in.Dst }) {
		return
	}
	b := binding{fn: in.Callee}
	if body := in.Callee.Body(); body != nil && w.summaryOf(in.Callee).hasEffect() {
		b, _ = w.known(in.Dst, slices.Repeat([]term{unnamed}, len(body.Params)))
	}
	sum := w.summaryOf(b.fn)
	for _, l := range sum.released() {
		w.out.handed = with(w.out.handed, w.lock(b, l))
		if runsAtReturn(in.Dst) {
			w.deferredReleases = with(w.deferredReleases, w.lock(b, l))
		} else if !isReturned(in.Dst) {
			w.doubt(w.lock(b, l))
		}
	}
	for _, l := range sum.taken() {
		w.maybeTaken = with(w.maybeTaken, w.lock(b, l))
	}
}

// runsAtReturn reports whether only deferred literals have the function value v.
func runsAtReturn(v *model.Value) bool {
	return !slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
		return use.Op != model.OpClosure ||
			slices.ContainsFunc(use.Dst.Uses(), func(use *model.Instr) bool { return use.Op != model.OpDefer })
	})
}

func isReturned(v *model.Value) bool {
	return !slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool { return use.Op != model.OpReturn })
}

// spawn gives up on the locks that are handed to, or by, a call that runs elsewhere.
func (w *walker) spawn(in *model.Instr, s *state) {
	if w.lockOp(in) != model.NoPrim {
		w.doubt(w.lockAt(in.Args[0], in.Text))
	} else if b, ok := w.static(in); ok {
		sum := w.summaryOf(b.fn)
		for _, l := range sum.released() {
			surely := sum.alwaysReleases(l)
			l = w.lock(b, l)
			if i := w.holding(s, l); surely && i >= 0 && in.Op == model.OpGo {
				w.sites[s.held[i].site].release = in
				if s.held = removeAt(s.held, i); l.isLocal() {
					w.out.handed = with(w.out.handed, l) // to lock it again is to wait for the goroutine
				}
			} else {
				w.out.handed = with(w.out.handed, l)
				w.doubt(l)
			}
		}
		for _, l := range sum.taken() {
			w.mayTake(s, w.lock(b, l))
		}
	}
}
