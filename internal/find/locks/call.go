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

// An argument is a value as the source spells it.
type argument struct {
	path model.Path
	name string // empty if it has none
}

func (w *walker) describe(v *model.Value) argument {
	arg, ok := w.arguments[v]
	if !ok {
		arg.path = model.PathOf(v)
		if name := arg.path.String(); !strings.HasPrefix(name, "_") {
			arg.name = name
		}
		w.arguments[v] = arg
	}
	return arg
}

// lock translates a lock of the callee.
func (w *walker) lock(b binding, l Lock) Lock {
	root, steps := l.Ref.root()
	if v := b.value(root); v != nil && steps == "" && l.Event != noEvent {
		return w.eventAt(v, "", l.Event)
	} else if v != nil && steps == "" {
		m := w.lockAt(v, "")
		m.Read, m.Once = m.Read || l.Read, l.Once
		return m
	} else if _, fields, ok := strings.Cut(l.Name, "."); v != nil && ok {
		arg := w.describe(v)
		if arg.name != "" && arg.name != l.Name[:len(l.Name)-len(fields)-1] {
			l.Name = arg.name + "." + fields
		}
		if !steps.has("*") {
			l.Back = max(l.Back, w.a.pointsBack(arg.path))
			if l.Home == "" && l.Class != "" && strings.Count(string(steps), ".") == 1 {
				w.a.house(&l, v)
			}
		}
	} else if n, ok := root.slot('$'); ok && b.stored && n >= len(b.args) && !steps.has("*") {
		l.Back = alwaysBack
	}
	l.Ref, _ = w.forward(b.term(l.Ref))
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
		if slices.Contains(out, condition{c.Term, !c.Holds}) {
			return nil, false // the callee has two names for one value
		}
		if !c.Term.vague() {
			out = append(out, c)
		}
	}
	return out, !s.known.contradicts(out)
}

// static returns the callee of in, if the function itself shows it.
func (w *walker) static(in *model.Instr) (b binding, ok bool) {
	switch {
	case in.Fn != nil:
		b, ok = w.known(in.Fn, mapped(in.Args, w.term))
		copy(b.values, in.Args)
	case !in.IsDynamic():
		b, ok = w.bind(in.Callee, in.Args...), true
	default:
		if method, _ := methodOf(in.Args[0], in.Callee.Ident); method != nil {
			b, ok = w.bind(method, in.Args...), true
		}
	}
	if in.Op == model.OpCall {
		b.result = in.Dst
	}
	return b, ok
}

// matters reports whether the deferred call in may touch a lock.
func (w *walker) matters(in *model.Instr) bool {
	if in.Fn != nil && in.IsDynamic() || w.lockOp(in) != model.NoPrim || in.Prim() == model.OnceDo {
		return true
	}
	sum := w.summaryOf(in.Callee)
	return sum.hasEffect() ||
		w.grain != coarse && (in.IsDynamic() || len(sum.Waits) > 0 || in.Prim() == model.WaitGroupWait || recovers(in.Callee))
}

// call runs a call, or a deferred call whose time has come, and appends to after the
// states in which it returns.
func (w *walker) call(in *model.Instr, s state, after []state) []state {
	if op := w.lockOp(in); op != model.NoPrim {
		return append(after, w.operate(op, in, s)...)
	}
	if givesUp(in) {
		if in.Prim() == model.Raise {
			w.mayPanic(in, s)
		}
		w.aborts = true
		return after
	}
	switch in.Prim() {
	case model.NoPrim:
	case model.AtomicStore:
		w.setLatch(in, &s)
		return append(after, s)
	case model.OnceDo:
		return append(after, w.once(in, s)...)
	case model.Format:
		w.format(in, &s)
		return append(after, s)
	case model.WaitGroupWait, model.CondWait, model.CondSignal, model.CondBroadcast:
		w.communicate(in, &s)
		return append(after, s)
	default:
		return append(after, s)
	}
	w.library(in, &s)
	if !in.IsDynamic() && w.summaryOf(in.Callee) == nothing && !in.Callee.Has(model.NoReturn) {
		w.clobber(&s, in.Args)
		if in.Fn != nil {
			w.clobber(&s, []*model.Value{in.Fn})
		}
		return append(after, s)
	}
	b, ok := w.static(in)
	if !ok {
		w.dynamic(in, &s)
		return append(after, s)
	}
	if w.settled {
		w.noteCall(b.fn, &s)
		w.waitsOf(in, &s, b, wait{}, 0)
		w.panicsOf(in, s, b)
	}
	if b.fn.Has(model.NoReturn) {
		w.neverReturns(in, b.fn, &s)
		w.aborts = true
		return after
	}
	return w.effects(in, s, b, after)
}

func (w *walker) once(in *model.Instr, s state) []state {
	if b, ok := w.known(in.Args[1], nil); ok && b.fn.Has(model.NoReturn) && !b.fn.Has(model.Loops) {
		return []state{s} // it asserts that the Once is done
	}
	l := w.lockAt(in.Args[0], in.Text)
	l.Once = true
	if !w.acquire(in, &s, l) {
		return nil
	}
	inside := s
	w.take(in, &inside, hold{Lock: l, At: in.Pos, In: w.fn.Short})
	w.fill(in, &inside, wait{Hole: &hole{Subject: w.term(in.Args[1])}}, in.Args[1], 0)
	return []state{s}
}

// effects appends to after the states in which the callee returns.
func (w *walker) effects(in *model.Instr, s state, b binding, after []state) []state {
	sum := w.summaryOf(b.fn)
	for _, l := range sum.MayRelease {
		w.mayRelease(&s, w.lock(b, l))
	}
	for _, l := range sum.MayTake {
		w.mayTake(&s, w.lock(b, l))
	}
	if len(sum.Exits) == 0 {
		if _, feasible := w.translate(&s, b, sum.Returns); !feasible {
			w.aborts = true
			return after
		}
		w.clobber(&s, b.values)
		return append(after, s)
	}
	if w.cannotTell(&s, b, sum) || ignoresRefusal(in, sum) {
		for _, l := range sum.released() {
			w.mayRelease(&s, w.lock(b, l))
		}
		for _, l := range sum.taken() {
			w.mayTake(&s, w.lock(b, l))
		}
		return append(after, s)
	}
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

// cannotTell reports whether the callee's exit depends on a flag that it keeps itself,
// and of which the caller knows nothing. To follow both exits would invent a path.
func (w *walker) cannotTell(s *state, b binding, sum *summary) bool {
	return len(sum.Exits) > 1 && slices.ContainsFunc(sum.Exits, func(e exit) bool {
		return slices.ContainsFunc(e.When, func(c condition) bool {
			_, kept := e.Sets.eval(c.Term)
			_, known := s.known.eval(b.term(c.Term))
			return kept && !known && !slices.ContainsFunc(e.When, func(c condition) bool { return c.Term.has("^") })
		})
	})
}

// ignoresRefusal reports whether the callee releases a lock unless it returns an error, and
// the caller does not test that. Such an error, as from a second Close, says that it was released before.
func ignoresRefusal(in *model.Instr, sum *summary) bool {
	if len(sum.Exits) < 2 || len(sum.taken()) > 0 || in.Dst == nil || !isError(in.Dst.Type) {
		return false
	}
	refuses := func(e exit) bool {
		return len(e.Releases) == 0 && slices.Contains(e.When, condition{numbered("^", 0), true})
	}
	return slices.ContainsFunc(sum.Exits, refuses) &&
		!slices.ContainsFunc(in.Dst.Uses(), func(use *model.Instr) bool { return use.Op != model.OpReturn && use.Op != model.OpStore })
}

func returnsFunc(t *model.Type) bool {
	return t.Kind == model.Signature ||
		t.Kind == model.Tuple && slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Type.Kind == model.Signature })
}

// clobber forgets the local variables that a callee with these arguments can write.
func (w *walker) clobber(s *state, args []*model.Value) {
	for _, v := range args {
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
