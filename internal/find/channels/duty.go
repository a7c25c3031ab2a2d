package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A duty is something that a goroutine must do before it returns, or takes on the next one.
type duty struct {
	f    *finder
	met  instrSet // the statements that may do it, or hand it on
	next instrSet // those at which it is too late

	// isRequest says that the duty came with a message, whose sender cannot see the goroutine's state.
	isRequest bool
}

// A lapse is a path on which a duty is not done.
type lapse struct {
	cause *model.Instr // the branch that leads away from the duty, or the call that refuses it
	exit  *model.Instr
}

// skippedAfter looks for a lapse that starts after in.
func (d duty) skippedAfter(in *model.Instr, k facts) *lapse {
	return d.search(func(w walk) *route { return w.from(in, k) })
}

// skippedFrom looks for a lapse that starts with b.
func (d duty) skippedFrom(b *model.Block) *lapse {
	return d.search(func(w walk) *route { return w.through(b, nil) })
}

// search accepts only a path that leaves the duty for a mishap. Any other condition may
// well say that there is no duty, in a way that the facts do not show.
func (d duty) search(start func(walk) *route) *lapse {
	var refused *model.Instr
	w := d.walk()
	w.outward = true
	w.goal = func(in *model.Instr, _ facts) bool { return d.next[in] || in.Op == model.OpReturn }
	w.passes = func(call *model.Instr, k facts) (facts, bool) {
		failure, ok := failureOf(call)
		if !ok || !d.mayRefuse(call) {
			return nil, false
		}
		refused = call
		return k.with(failure), true
	}
	r := start(w)
	if r == nil {
		return nil
	}
	if i := slices.IndexFunc(r.turns, d.isLeft); i >= 0 {
		return &lapse{r.turns[i].If, r.exit}
	}
	if refused != nil {
		return &lapse{refused, r.exit}
	}
	return nil
}

func (d duty) walk() walk {
	takes := func(t flow.Turn) bool { return !d.isLeft(t) || d.f.isMishap(t) || d.isRequest && d.f.isOwnState(t) }
	return walk{f: d.f, avoid: d.met, takes: takes}
}

// isOwnState reports whether t tests a switch that the goroutine itself turns on and off:
// a variable of its loop, or a field that no other thread uses.
func (f *finder) isOwnState(t flow.Turn) bool {
	subject, _, _ := test(t.If.Args[0])
	if subject.Type.Kind != model.Bool || subject.Def == nil {
		return false
	}
	if in := subject.Def; in.Op == model.OpPhi {
		return isInLoop(in) && loopOf(in).Header == in.Block
	}
	if subject.Def.Op != model.OpLoad || model.PathOf(subject).Root.Kind == model.Register {
		return false
	}
	field := f.info.At(subject.Def.Args[0])
	isOwnUse := func(x share.Access) bool {
		return x.Initial || all(f.threads(x.Instr.Func()), func(u thread) bool { return slices.Contains(f.threads(t.If.Func()), u) })
	}
	return !field.Constant() && !field.Unknown() && all(field.Accesses(share.Read|share.Write), isOwnUse)
}

// isLeft reports whether t is the last chance to do the duty.
func (d duty) isLeft(t flow.Turn) bool {
	return !reaches(t.Target(), d.met, d.next) && reaches(t.Other().Target(), d.met, d.next)
}

// failureOf returns the fact that call has failed, if its caller asks.
func failureOf(call *model.Instr) (fact, bool) {
	if call.Dst == nil || len(call.Dst.Uses()) == 0 {
		return fact{}, false
	}
	t, last := call.Dst.Type, 0
	if t.Kind == model.Tuple {
		last = len(t.Fields) - 1
		t = t.Fields[last].Type
	}
	return fact{term: resultOf(call, last), equal: t.Kind == model.Bool}, t.Kind == model.Bool || t.Name == "error"
}

// mayRefuse reports whether call, which would do the duty or hand it on, can fail instead.
// Code out of sight can if it is given a task, and answers only whether it took it.
func (d duty) mayRefuse(call *model.Instr) bool {
	callees := d.f.callees(call)
	if len(callees) == 0 {
		return call.Dst.Type.Kind != model.Tuple && slices.ContainsFunc(call.Args, isTask)
	}
	w := d.walk()
	w.goal = func(in *model.Instr, k facts) bool { return in.Op == model.OpReturn && fails(in, k) }
	return all(callees, func(fn *model.Func) bool { return w.through(fn.Body().Blocks[0], nil) != nil })
}

// isTask reports whether v is a function literal with no results.
func isTask(v *model.Value) bool {
	made := model.Unwrap(v).DefinedBy(model.OpClosure)
	return made != nil && len(made.Callee.Body().Results) == 0
}

// fails reports whether the last result of ret is false, or an error.
func fails(ret *model.Instr, k facts) bool {
	if ret.Op != model.OpReturn || len(ret.Args) == 0 {
		return false
	}
	last := ret.Args[len(ret.Args)-1]
	if contextCall(last, "Err") != nil {
		return true
	}
	return slices.ContainsFunc(k.about(last), func(x fact) bool {
		return x.value == constant{} && (x.equal && last.Type.Kind == model.Bool || !x.equal && isError(last))
	})
}

// isMishap reports whether t is taken for a reason that whoever waits for the goroutine
// has no say in: a call has failed, a key is missing, a select has chosen another case,
// or a closer has been called.
func (f *finder) isMishap(t flow.Turn) bool {
	subject, _, equal := test(t.If.Args[0])
	isZero := equal == t.Holds
	source := subject.Def
	if source != nil && source.Op == model.OpExtract {
		if source.Args[0].DefinedBy(model.OpSelect) != nil {
			return source.Index == 0
		}
		source = source.Args[0].Def
	}
	switch {
	case source == nil:
		return false
	case isError(subject):
		return !isZero && (source.Op == model.OpCall || isVariable(source))
	case source.Op == model.OpLookup:
		return true
	case source.Op == model.OpCall && source.Prim() == model.NoPrim && subject.Type.Kind == model.Bool:
		return !isAccessor(source.Callee) || len(f.tested(subject)) > 0
	}
	return slices.ContainsFunc(f.tested(subject), f.isRaisedByCloser)
}

// isVariable reports whether in reads a local variable.
func isVariable(in *model.Instr) bool {
	return in.Op == model.OpPhi || in.Op == model.OpLoad && in.Args[0].DefinedBy(model.OpAlloc) != nil
}

// isAccessor reports whether fn only tells something about its receiver, such as an option.
func isAccessor(fn *model.Func) bool { return fn != nil && fn.Recv != nil && fn.Arity == 1 }

// leavesItToCaller reports whether l is the success of a function that takes something for
// its caller, and has the sites that run one of undos only for when it fails.
func (f *finder) leavesItToCaller(l *lapse, sites []*model.Instr, undos []*op) bool {
	undoes := f.calling(instrsOf(undos)...)
	isUndo := func(in *model.Instr) bool { return undoes[in] && in.Op != model.OpGo }
	succeeds := l.exit.Op == model.OpReturn && !fails(l.exit, factsAt(l.exit)) && !followsFailure(l.exit)
	return succeeds && all(sites, isUndo)
}

// steps words the lapse of a goroutine, which does not do what.
func (l *lapse) steps(goroutine int, what string) []model.Step {
	cause := step(goroutine, l.cause, "takes this branch")
	switch {
	case l.cause.Op == model.OpCall:
		cause = step(goroutine, l.cause, "makes a call that fails")
	case l.cause.Op == model.OpRecv:
		cause = step(goroutine, l.cause, "finds %s closed", l.cause.Text)
	case !l.cause.Pos.IsValid() && l.cause.Args[0].Def != nil:
		cause.Pos = l.cause.Args[0].Def.Pos
	}
	if l.exit.Op != model.OpReturn {
		return []model.Step{cause, step(goroutine, l.exit, "goes on without %s", what)}
	}
	return []model.Step{cause, step(goroutine, l.exit, "returns without %s", what)}
}

// place returns the statement of the lapse that a reader should look at.
func (l *lapse) place() *model.Instr {
	if l.exit.Op == model.OpReturn && l.cause.Op != model.OpCall {
		return l.exit
	}
	return l.cause
}
