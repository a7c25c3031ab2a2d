package locks

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A binding is a callee and its arguments, followed by what it captured.
type binding struct {
	fn     *model.Func
	args   []term
	values []*model.Value // those of args that are known
	result *model.Value

	// stored says that the callee came out of memory, so what it captured has no name.
	stored bool
}

func (w *walker) bind(f *model.Func, args ...*model.Value) binding {
	return binding{fn: f, args: mapped(args, w.term), values: args}
}

// term translates a term of the callee.
func (b binding) term(t term) term {
	return t.rewrite(func(sigil byte, n int) term {
		switch {
		case sigil == '$' && n < len(b.args):
			return b.args[n]
		case sigil == '^' && b.result != nil && b.result.Type.Kind == model.Tuple:
			return register(b.result) + term(fmt.Sprint(":", n))
		case sigil == '^' && b.result != nil:
			return register(b.result)
		}
		return unnamed
	})
}

// value returns the argument that the callee's term t is, if it is known.
func (b binding) value(t term) *model.Value {
	if n, ok := t.slot('$'); ok && n < len(b.values) {
		return b.values[n]
	}
	return nil
}

// lock translates a lock of the callee.
func (w *walker) lock(b binding, l Lock) Lock {
	root, steps := l.Ref.root()
	if v := b.value(root); v != nil && steps == "" {
		m := w.lockAt(v, "")
		m.Read, m.Once = m.Read || l.Read, l.Once
		return m
	} else if _, fields, ok := strings.Cut(l.Name, "."); v != nil && ok {
		path := model.PathOf(v)
		if name := path.String(); !strings.HasPrefix(name, "_") {
			l.Name = name + "." + fields
		}
		l.Back = l.Back || !steps.has("*") && w.a.pointsBack(path)
	} else if n, ok := root.slot('$'); ok && b.stored && n >= len(b.args) && !steps.has("*") {
		l.Back = true
	}
	l.Ref = b.term(l.Ref)
	return l
}

// translate returns the callee's conditions in the terms of the caller.
func (w *walker) translate(s *state, b binding, cs conditions) (out conditions, feasible bool) {
	for _, c := range cs {
		if v := b.value(c.Term); v != nil {
			if holds, known := w.truth(s, v); known && holds != c.Holds {
				return nil, false
			}
			t, same := w.condition(v)
			c = condition{t, c.Holds == same}
		} else {
			c.Term = b.term(c.Term)
		}
		if !c.Term.vague() {
			out = append(out, c)
		}
	}
	return out, !s.known.contradicts(out)
}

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
	}
	return b, b.fn != nil
}

// static returns the callee of in, if the function itself shows it.
func (w *walker) static(in *model.Instr) (b binding, ok bool) {
	switch {
	case in.Fn != nil:
		b, ok = w.known(in.Fn, mapped(in.Args, w.term))
		copy(b.values, in.Args)
	case !in.IsDynamic():
		b, ok = w.bind(in.Callee, in.Args...), true
	case in.Args[0].DefinedBy(model.OpBox) != nil:
		b = w.bind(in.Args[0].Def.Args[0].Type.Methods()[in.Callee.Ident], in.Args...)
		ok = b.fn != nil
	}
	if in.Op == model.OpCall {
		b.result = in.Dst
	}
	return b, ok
}

// matters reports whether the deferred call in may touch a lock.
func (w *walker) matters(in *model.Instr) bool {
	if in.IsDynamic() || w.lockOp(in) != model.NoPrim || in.Prim() == model.OnceDo {
		return true
	}
	sum := w.summaryOf(in.Callee)
	return sum.hasEffect() || len(sum.Waits) > 0
}

// call runs a call, or a deferred call whose time has come.
func (w *walker) call(in *model.Instr, s state) []state {
	if op := w.lockOp(in); op != model.NoPrim {
		return w.operate(op, in, s)
	}
	switch in.Prim() {
	case model.NoPrim:
	case model.Exit, model.Goexit, model.Raise:
		return nil
	case model.OnceDo:
		return w.once(in, s)
	case model.Format:
		calls, _ := model.Formatted(in)
		for _, c := range calls {
			w.waitsOf(in, &s, w.bind(c.Method, c.Arg), wait{}, 0)
		}
		return []state{s}
	case model.WaitGroupGo:
		if b, ok := w.known(in.Args[1], nil); ok {
			w.out.started = append(w.out.started, b.fn)
		}
		return []state{s}
	default:
		return []state{s}
	}
	b, ok := w.static(in)
	if !ok {
		w.dynamic(in, &s)
		return []state{s}
	}
	w.out.noteCall(b.fn, s.held)
	w.waitsOf(in, &s, b, wait{}, 0)
	if b.fn.Has(model.NoReturn) {
		w.neverReturns(in, b.fn, &s)
		return nil
	}
	return w.effects(in, s, b)
}

func (w *walker) once(in *model.Instr, s state) []state {
	l := w.lockAt(in.Args[0], in.Text)
	l.Once = true
	if !w.await(in, &s, w.waitFor(l, in)) {
		return nil
	}
	inside := s
	w.take(in, &inside, hold{Lock: l, At: in.Pos, In: w.fn.Short})
	w.fill(in, &inside, wait{Hole: &hole{Subject: w.term(in.Args[1])}}, in.Args[1], 0)
	return []state{s}
}

// maxFills bounds how many holes deep one call is followed.
const maxFills = 4

// waitsOf lets the goroutine wait for all that the callee does. If the callee fills
// a hole, via is that hole.
func (w *walker) waitsOf(in *model.Instr, s *state, b binding, via wait, depth int) {
	waits := w.summaryOf(b.fn).Waits
	if len(waits) == 0 {
		return
	}
	trace := via.Trace
	if !b.fn.Is(model.Synthetic) || len(trace) == 0 {
		pos := in.Pos
		if len(trace) > 0 {
			pos, trace = trace[len(trace)-1].Pos, trace[:len(trace)-1]
		}
		trace = append(slices.Clip(trace), model.Step{Pos: pos, Text: "calls " + b.fn.Short})
	}
	// What was held at the hole is held throughout.
	inner := *s
	for _, h := range via.Under {
		h.site = in
		inner.held = append(slices.Clip(inner.held), h)
	}
	for _, x := range waits {
		when, feasible := w.translate(s, b, x.When)
		if !feasible {
			continue
		}
		x.Guessed = x.Guessed || via.Guessed
		x.When = slices.Concat(via.When, when)
		if x.Trace = joinTraces(trace, x.Trace); x.Guessed && len(x.Trace) > maxGuessedTrace {
			continue
		}
		// The callee could not compare locks whose class it did not know.
		at, under := inner, x.Under
		x.Under = nil
		for _, h := range under {
			open := x.Hole == nil && (h.Class == "" || x.Class == "") && !h.is(x.Lock) && !h.Ref.vague()
			if h.Lock = w.lock(b, h.Lock); open && len(x.When) == 0 {
				h.site = in
				at.held = append(slices.Clip(at.held), h)
			} else {
				x.Under = append(x.Under, h)
			}
		}
		x.Released = append(mapped(x.Released, func(l Lock) Lock { return w.lock(b, l) }), via.Released...)
		if x.Hole == nil {
			x.Lock = w.lock(b, x.Lock)
			w.await(in, &at, x)
			continue
		}
		h := *x.Hole
		subject := b.value(h.Subject)
		h.Subject, h.Args = b.term(h.Subject), mapped(h.Args, b.term)
		if x.Hole = &h; depth < maxFills {
			w.fill(in, &inner, x, subject, depth+1)
		}
	}
}

// effects returns the states after the callee has returned.
func (w *walker) effects(in *model.Instr, s state, b binding) []state {
	sum := w.summaryOf(b.fn)
	for _, l := range sum.Unsure {
		w.doubt(w.lock(b, l))
	}
	if len(sum.Exits) == 0 {
		w.clobber(&s, b)
		return []state{s}
	}
	var after []state
	for _, e := range sum.Exits {
		when, feasible := w.translate(&s, b, e.When)
		if !feasible {
			continue
		}
		next := s
		for _, c := range when {
			next.assume(c.Term, c.Holds)
		}
		for _, c := range e.Sets {
			next.write(b.term(c.Term), c.Holds, true)
		}
		for _, l := range e.Releases {
			w.release(in, &next, w.lock(b, l))
		}
		for _, h := range e.Takes {
			if h.Lock = w.lock(b, h.Lock); h.Ref.vague() && h.Class == "" {
				continue
			}
			if b.result != nil && returnsFunc(b.result.Type) {
				h.undoer = register(b.result)
			}
			w.take(in, &next, h)
		}
		after = append(after, next)
	}
	return after
}

func returnsFunc(t *model.Type) bool {
	return t.Kind == model.Signature ||
		t.Kind == model.Tuple && slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Type.Kind == model.Signature })
}

// clobber forgets the local variables that the callee can write.
func (w *walker) clobber(s *state, b binding) {
	for _, v := range b.values {
		if v == nil {
			continue
		}
		cells := []*model.Value{v}
		if closure := v.DefinedBy(model.OpClosure); closure != nil {
			cells = closure.Args
		}
		for _, cell := range cells {
			if cell.DefinedBy(model.OpAlloc) != nil && !cell.Type.Deref().Kind.IsSync() && cell.Type.Deref().Kind != model.Struct {
				s.forget(w.term(cell) + "*")
			}
		}
	}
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
		w.out.handed = append(w.out.handed, w.lock(b, l))
		if runsAtReturn(in.Dst) {
			w.deferredReleases = append(w.deferredReleases, w.lock(b, l))
		} else if !isReturned(in.Dst) {
			w.doubt(w.lock(b, l))
		}
	}
	for _, e := range sum.Exits {
		for _, h := range e.Takes {
			w.doubt(w.lock(b, h.Lock))
		}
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

// spawn gives up on the locks that are handed to a call that runs elsewhere.
func (w *walker) spawn(in *model.Instr) {
	if w.lockOp(in) != model.NoPrim {
		w.doubt(w.lockAt(in.Args[0], in.Text))
	} else if b, ok := w.static(in); ok {
		w.out.started = append(w.out.started, b.fn)
		for _, l := range w.summaryOf(b.fn).released() {
			w.doubt(w.lock(b, l))
		}
	}
}
