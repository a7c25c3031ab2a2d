package machine

import (
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// Unknown values often obey rules that the code at hand does not show: two counts
// are equal, a list is never empty, a switch has a case for each value. With
// Config.Typical the machine leaves out the runs most likely to break such a rule:
//
//   - All lengths and counts are the same, and positive, unless a branch has said otherwise.
//   - A switch with several cases takes one of them.
//   - A channel is not nil, and an interface equals no given value of the package's own types.
//   - What is sent on a channel is not nil, unless it is an error.
//   - Two tests for one constant of a named type are about one setting, and agree.
//   - An error is that of a context only once some context is done.
//   - A query of unknown code gives the same answer twice.
//   - A call that is handed something does not fail if its caller ignores the error.
//   - Nor does one that only waits, under a context that is never done.
//   - A function that makes or wraps an error does not return nil.
//   - A callback may panic, but only in a goroutine that is prepared to recover.
//   - A loop that starts many goroutines waits between them, as if it slept.

// maxTypical is the greatest count that a typical run takes on.
const maxTypical = 32

// settle decides the unknown integer v as the possible value nearest to want.
func (r *runner) settle(v Value, want int64) int64 {
	r.suspect("depends on a value that is not known")
	lo, hi := r.span(v)
	// It is the symbol that is typical, not its sum with a constant.
	if sum := want + v.n; sum > 0 && want > 0 {
		want = sum
	}
	n := min(max(want, lo), hi)
	for n < hi && !r.mayBe(v, n) {
		n++
	}
	if lo > maxTypical {
		panic(cut("a count is too large"))
	}
	r.bind(v, Int(n))
	return n
}

// position decides an index, which is typically the least possible.
func (r *runner) position(v Value, floor int64) int64 {
	if v = r.computed(v); v.kind == kUnknown && r.m.cfg.Typical > 0 {
		return r.settle(v, floor)
	}
	return r.number(v, floor)
}

// testsLoop reports whether the current instruction decides if a loop runs.
func (r *runner) testsLoop() bool {
	f := r.top()
	if f.code == nil {
		return false
	}
	for _, loop := range f.code.Loops {
		if loop.Rotated && slices.Contains(f.block.Succs, loop.Header) {
			return true
		}
		if !loop.Rotated && loop.Header == f.block && slices.ContainsFunc(f.block.Succs, func(b *model.Block) bool {
			return !loop.Contains(b)
		}) {
			return true
		}
	}
	return false
}

// testsCondition reports whether in compares a stored number in a loop around the Wait
// of a Cond. In a typical run that is a count, such as that of the free places.
func (r *runner) testsCondition(in *model.Instr) bool {
	f, t := r.top(), in.Args[0].Type
	if r.m.cfg.Typical == 0 || t.Kind != model.Int || t.Origin != "" || in.Dst.Type.Kind != model.Bool ||
		in.Args[0].DefinedBy(model.OpLoad) == nil || !f.fn.Has(model.Signals) {
		return false
	}
	return slices.ContainsFunc(f.code.Loops, func(loop *model.Loop) bool {
		return loop.Contains(f.block) && slices.ContainsFunc(loop.Blocks, func(b *model.Block) bool {
			return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in.Prim() == model.CondWait })
		})
	})
}

func (r *runner) typicallyLess(x, y Value) bool {
	if x.kind == kUnknown && y.kind == kUnknown {
		x = Int(r.position(x, 0))
	}
	n := r.number(x, 0)
	if y = r.resolve(y); r.m.cfg.EmptyLists && n == 0 && y.kind == kUnknown && r.mayBe(y, 0) && r.assume(2) == 1 {
		r.bind(y, Value{})
	}
	return n < r.number(y, 0)
}

// typicallySame decides whether the unknown x equals y, if a typical run has no choice.
func (r *runner) typicallySame(x, y Value) (same, decided bool) {
	in := r.instr()
	if r.m.cfg.Typical == 0 || in == nil {
		return false, false
	}
	if y.kind == kBox && strings.HasPrefix(r.m.types.items[y.n].Deref().Origin, r.m.prog.Path+".") {
		return false, true
	}
	if y.kind == kError {
		global := r.heap[y.obj].global
		if global != nil && (global.Name == canceled.Name || global.Name == deadlineExceeded.Name) {
			return false, !slices.ContainsFunc(r.heap[1:], func(o *object) bool { return o.flavor == contextDone && o.closed })
		}
	}
	if _, hi := r.span(x); y.kind == kInt && y.n > 0 && y.n == hi && (hi == int64(r.m.cfg.Typical) || hi <= maxTypical && !r.hasCount(x, hi-1)) {
		return true, true // to differ, it would have to be less than a typical count
	}
	if in.Op != model.OpBinary {
		return false, false
	}
	if tested := in.Args[0].Type.Origin; tested != "" && y.kind <= kInt {
		for _, a := range r.answers {
			if a.site != in && a.site.Op == model.OpBinary && a.site.Args[0].Type.Origin == tested && a.args[0] == y {
				return a.result.n != 0, true
			}
		}
	}
	switch t := in.Args[0].Type; {
	case t.Kind == model.Chan:
		return false, true
	case (t.Kind == model.Int || t.Kind == model.String) && in.Tok == token.EQL && y.kind != kUnknown:
		return true, endsSwitch(in)
	}
	return false, false
}

// hasCount reports whether the unknown integer v may be positive and at most limit.
func (s *State) hasCount(v Value, limit int64) bool {
	for n := int64(1); n <= limit; n++ {
		if s.mayBe(v, n) {
			return true
		}
	}
	return false
}

// noteSetting remembers whether an unknown value of a named integer type was the constant c.
func (r *runner) noteSetting(c Value, same bool) {
	in := r.instr()
	if r.m.cfg.Typical > 0 && in != nil && in.Op == model.OpBinary && in.Args[0].Type.Kind == model.Int && in.Args[0].Type.Origin != "" {
		r.remember(answer{site: in, args: []Value{c}, result: Bool(same)})
	}
}

// isLastCase reports whether a typical run takes the current case of a type switch.
func (r *runner) isLastCase() bool { return r.m.cfg.Typical > 0 && endsSwitch(r.instr()) }

// endsSwitch reports whether in is the last of several tests of one value in a row.
func endsSwitch(in *model.Instr) bool {
	tests := func(b *model.Block) bool {
		return b.Last().Op == model.OpIf && slices.ContainsFunc(b.Instrs, func(other *model.Instr) bool {
			return other.Op == in.Op && other.Tok == in.Tok && other.Args[0] == in.Args[0]
		})
	}
	b := in.Block
	return len(b.Preds) == 1 && tests(b) && tests(b.Preds[0]) && b.Preds[0].Succs[1] == b && !tests(b.Succs[1])
}

// mayPanic reports whether a typical run has the call of unknown code in f panic.
func (r *runner) mayPanic(f *frame) bool {
	if r.m.cfg.Typical == 0 || r.m.cfg.Steady || r.g.site == nil || f.fn != nil && !(f.fn.Is(model.Abstract) && f.fn.Pkg == r.m.prog.Path) ||
		slices.ContainsFunc(r.g.frames, func(f frame) bool { return f.deferred }) {
		return false
	}
	recovers := func(d deferredCall) bool {
		// A general wrapper recovers in order to log, and promises nothing of what follows.
		return d.fn.kind == kFunc && r.m.funcs.items[d.fn.n].Has(model.Recovers) && d.site.Func().Is(model.Local) && d.site.Func().Has(model.Signals)
	}
	return slices.ContainsFunc(r.g.frames, func(f frame) bool { return slices.ContainsFunc(f.Deferred, recovers) })
}

// waitsWithoutLimit reports whether f returns just an error, does no input or output,
// and waits under a context that is never done, so that in a typical run it succeeds.
func (r *runner) waitsWithoutLimit(f *frame, args []Value) bool {
	if r.m.cfg.Typical == 0 || f.fn == nil || !f.fn.Has(model.Signals) || f.fn.Has(model.Unknown) ||
		f.site == nil || f.site.Dst == nil || f.site.Dst.Type.Name != "error" {
		return false
	}
	return slices.ContainsFunc(args, func(v Value) bool {
		return v.kind == kContext && r.heap[v.obj].parent == 0 && !r.heap[v.obj].foreign
	}) && !slices.ContainsFunc(args, func(v Value) bool { return v.kind == kFunc || v.kind == kBox })
}

// makesError reports whether the unknown code of f returns just an error, and either
// is handed one that is not nil or is named like a constructor of errors.
func (r *runner) makesError(f *frame, args []Value) bool {
	in := f.site
	if r.m.cfg.Typical == 0 || f.fn == nil || f.fn.Is(model.Abstract) || in == nil || in.Dst == nil || in.Dst.Type.Name != "error" || len(in.Args) != len(args) {
		return false
	}
	wraps := false
	for i, v := range args {
		if in.Args[i].Type.Name == "error" {
			if v.kind == kZero || v.kind == kUnknown && r.mayBe(v, 0) {
				return false
			}
			wraps = true
		}
	}
	name := strings.ToLower(f.fn.Ident)
	return wraps || f.fn.Recv == nil && (strings.HasPrefix(name, "new") || name == "error" || name == "errorf")
}

// failsUnheeded reports whether the result of call is an error that nothing looks at,
// although the call was handed more than a receiver.
func (r *runner) failsUnheeded(call *model.Instr, result Value) bool {
	if call.Op != model.OpCall || call.Dst == nil || len(call.Args) < 2 {
		return false
	}
	t, uses := call.Dst.Type, call.Dst.Uses
	if last := len(t.Fields) - 1; t.Kind == model.Tuple {
		t, result = t.Fields[last].Type, result.at(last)
		uses = func() (all []*model.Instr) {
			for _, use := range call.Dst.Uses() {
				if use.Op != model.OpExtract {
					all = append(all, use)
				} else if use.Index == last {
					all = append(all, use.Dst.Uses()...)
				}
			}
			return all
		}
	}
	if result = r.resolve(result); t.Name != "error" || result.kind == kZero || result.kind == kUnknown && r.mayBe(result, 0) {
		return false
	}
	return len(uses()) == 0 && slices.ContainsFunc(call.Args[1:], func(arg *model.Value) bool {
		return arg.Type.Kind > model.String && arg.Type.Kind != model.Slice && arg.Type.Name != "context.Context" && arg.Type.Name != "error"
	})
}

// crowd is how many goroutines one statement starts before it pauses between them.
const crowd = 4

func (r *runner) crowds(site *model.Instr) bool {
	if r.m.cfg.Typical == 0 || r.g.children < crowd {
		return false
	}
	n := 0
	for _, g := range r.gs {
		if g.site == site {
			n++
		}
	}
	return n >= crowd
}

// initial returns what a package variable holds if no run of the initialisation has set it.
func (s *State) initial(global *model.Value) Value {
	if s.m.cfg.Initial == nil {
		return s.fresh()
	}
	v, r := s.m.cfg.Initial(global), runner{State: s}
	switch {
	case v == nil:
		return s.fresh()
	case v.Kind == model.Register:
		return s.m.Box(v.Def.Args[0].Type, r.eval(nil, v.Def.Args[0]))
	}
	return r.eval(nil, v)
}
