package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// An unseenCode runs the calls that are not entered, by what package effect says of them.
type unseenCode struct {
	budget     *budget
	chooser    *chooser
	journal    *journal
	logic      *logic
	memory     *memory
	containers *containers
	paths      *paths
	panics     *panics
	risers     *risers
	pledges    *pledges
	ledger     *ledger
	waits      *waits
	goal       *goal
	written    *directives
	coverage   *coverage
	classes    *classes
	effects    *effect.Analysis
	calls      invoker
}

// understood are the traits that a call may have without a rule of its own.
const understood = prompt | model.Goexits | model.Loops

// callBodiless runs a function of which only the effect is known.
func (un *unseenCode) callBodiless(s *state, fn *model.Func, c call) []*state {
	return un.callWithEffect(s, fn, c, un.effectOf(s, fn, c))
}

// effectOf returns what a call of the library's fn may do, but for its calls of the arguments
// for which pledges speak. It makes s wait for those.
func (un *unseenCode) effectOf(s *state, fn *model.Func, c call) *effect.Effect {
	e := c.effect(un.effects, fn)
	if e.Own&model.Unknown == 0 || c.indirect || c.in.Callee != fn {
		return e
	}
	var vouched effect.Arguments
	for i, arg := range c.in.Args {
		if !isCode(arg.Type) {
			continue
		}
		known, ok := un.pledges.coverOf(s, c.args[i], methodNames(arg.Type)...)
		if ok && known.pledges != nil && known.funcs == nil {
			vouched |= 1 << i
			un.pledges.await(s, known.pledges)
			un.afterSupplied(s, c)
		}
	}
	return un.effects.CallBut(c.in, vouched)
}

func isCode(t *model.Type) bool { return t.Kind == model.Signature || methodNames(t) != nil }

func (un *unseenCode) callWithEffect(s *state, fn *model.Func, c call, e *effect.Effect) []*state {
	if e.Own&^understood != 0 {
		return un.callUnknown(s, c, un.objection(s, fn, c, e, understood))
	}
	un.handOut(s, fn, c, e)
	next := un.callBack(s, fn, c, e, understood)
	next = slices.Concat(next, un.panics.mayAbort(s, e.Own), un.panics.mayRecover(s, c))
	if e.Own&model.Panics != 0 && isImported(fn) {
		next = append(next, un.panics.mayRaiseArgument(s, c)...)
	}
	if !e.Returns() {
		return slices.DeleteFunc(next, func(s *state) bool { return s.control == running })
	}
	if !c.indirect && c.in.Callee == fn && c.in.Dst != nil && un.effects.TakesInput(c.in) {
		return append(next, un.takeInput(s, fn, c)...)
	}
	s.result = un.resultOf(s, fn, c)
	return append(next, s)
}

const adviceToMoveCall = "make this call outside the claimed code, and pass its result in, or pass it in as a function f with //verify:requires returns(f)"

// objection says why a call that has more than the allowed traits may block.
func (un *unseenCode) objection(s *state, fn *model.Func, c call, e *effect.Effect, allowed model.Traits) *Fault {
	for i, arg := range c.in.Args {
		isCause := !c.indirect && c.in.Callee == fn && isCode(arg.Type) && un.effects.CallBut(c.in, 1<<i).Own&^allowed == 0
		if isCause && un.pledges.isSupplied(c.args[i]) {
			f := s.fault("%s %s, and so may never return", s.who(), e.Why(e.Own&^allowed).Text)
			return un.pledges.suggest(f, call{fn: c.args[i]})
		}
	}
	if fn.Prim == model.NoPrim && !fn.Is(model.Abstract) && fn.Has(^(allowed | model.CallsBack)) && stdlib.LocalKindOf(fn) == stdlib.NotLocal {
		return s.fault("%s calls %s, whose code is not known and so may never return", s.who(), qualified(fn)).
			advise(adviceToMoveCall)
	}
	return s.fault("%s %s, and so may never return", s.who(), e.Why(e.Own&^allowed).Text).advise(adviceToMoveCall)
}

func qualified(fn *model.Func) string {
	if fn.Is(model.Local) || fn.Recv != nil {
		return fn.Short
	}
	return fn.Pkg[strings.LastIndexByte(fn.Pkg, '/')+1:] + "." + fn.Short
}

// isImported reports whether fn, which has no body, is from outside the standard library.
func isImported(fn *model.Func) bool {
	return fn.Pos.IsValid() && !fn.Is(model.Abstract) && !stdlib.HasBodies(fn.Pkg)
}

// handOut records that fn, which is not entered, may use and keep its arguments.
func (un *unseenCode) handOut(s *state, fn *model.Func, c call, e *effect.Effect) {
	for _, arg := range c.args {
		if code, ok := arg.(closure); ok && callsNow(e, code.fn) {
			arg = tuple(code.free) // its calls are checked here, so it is not loose
		}
		un.memory.escape(s, arg)
	}
	imported := isImported(fn)
	if imported {
		un.handOutFields(c.args)
	}
	if un.containers.handOutMaps(c.args) || imported {
		un.containers.disturbMaps(s)
	}
	switch {
	case imported:
		un.memory.forget(s)
	case e.Can(model.Atomics) || stdlib.Synchronises(fn):
		un.memory.synchronise(s)
	}
	switch {
	case imported, stdlib.Synchronises(fn):
	case stdlib.OnlyReads(fn):
		un.memory.drop(s, isByte)
	default:
		un.writeThrough(s, fn, c)
	}
}

func callsNow(e *effect.Effect, fn *model.Func) bool {
	return slices.ContainsFunc(e.Callbacks, func(b effect.Callback) bool { return b.Func == fn && b.When == effect.Now })
}

// handOutFields stops assuming that other packages leave alone the structs among args.
func (un *unseenCode) handOutFields(args []value) {
	for _, arg := range args {
		l := eachPart(arg, func(part value) { un.handOutFields([]value{part}) })
		if l == nil || l.typ.Kind != model.Struct {
			continue
		}
		for _, f := range l.typ.Fields {
			if un.classes.constancyOf(f.Class, f.Type) == keepsHere {
				un.chooser.learn(un.classes.wasAssigned(f.Class))
			}
		}
	}
}

// callUnknown runs code that may do anything, which is a fault.
func (un *unseenCode) callUnknown(s *state, c call, why *Fault) []*state {
	un.object(s, why)
	return un.callReturning(s, c)
}

// callReturning runs code that may do anything but keep its caller waiting.
func (un *unseenCode) callReturning(s *state, c call) []*state {
	un.afterSupplied(s, c)
	return slices.Concat(un.panics.mayAbort(s, model.Panics), un.panics.mayRecover(s, c), []*state{s})
}

// afterSupplied forgets what code of other packages may change if it is given the arguments of c.
func (un *unseenCode) afterSupplied(s *state, c call) {
	un.memory.yield(s)
	un.memory.escape(s, c.fn)
	un.memory.escape(s, tuple(c.args))
	un.containers.yieldMaps(s)
	un.containers.handOutMaps(c.args)
	un.memory.synchronise(s)
}

func (un *unseenCode) object(s *state, why *Fault) {
	why.final = true
	if root := un.goal.root; un.written.isClaimed(root.fn) && !s.initialisesTest() || root.kind == plain {
		un.budget.condemn(why)
	}
	un.waits.block(s, why)
}

// callBack checks what a call of fn does beyond the allowed traits, and runs the functions
// that it calls before it returns. It returns the states in which one of those aborts,
// and leaves s as it is after them all.
func (un *unseenCode) callBack(s *state, fn *model.Func, c call, e *effect.Effect, allowed model.Traits) (aborted []*state) {
	if e.Own&^allowed != 0 {
		un.object(s, un.objection(s, fn, c, e, allowed))
	} else if e.Own&model.Loops != 0 {
		un.waits.delay(s, s.fault("%s calls %s, which may loop for ever", s.who(), qualified(fn)).
			advise("make this call while nothing is owed, or give it an input that is known to end"), un.ledger.owed(s))
	}
	for _, text := range e.Assumptions() {
		un.journal.assumes(text)
	}
	if fn.Prim != model.ContextAfterFunc && un.changesMemory(fn, e) {
		for _, arg := range c.args {
			if code, ok := arg.(closure); ok {
				arg = tuple(code.free)
			}
			un.memory.escape(s, arg)
		}
		un.containers.disturbMaps(s)
		un.memory.forget(s)
	}
	for _, b := range e.Callbacks {
		if b.When == effect.Now {
			aborted = append(aborted, un.callAnyTimes(s, c, b)...)
		}
	}
	return aborted
}

// changesMemory reports whether what fn calls back may write to memory, or synchronise.
func (un *unseenCode) changesMemory(fn *model.Func, e *effect.Effect) bool {
	return slices.ContainsFunc(e.Runs, func(f *model.Func) bool {
		if f == fn {
			return false
		}
		if f.Body() == nil || f.Has(model.Synchronises) {
			return true
		}
		for in := range f.Body().Instrs() {
			if slices.ContainsFunc(writtenBy(in), func(v *model.Value) bool { return !share.Unpublished(v, in) }) {
				return true
			}
		}
		return false
	})
}

// writtenBy returns the operands through which in may write. The functions that it
// calls are asked about apart, but for those of the library.
func writtenBy(in *model.Instr) []*model.Value {
	if in.Op == model.OpStore || in.Op == model.OpMapUpdate {
		return in.Args[:1]
	}
	if !in.IsCall() {
		return nil
	}
	args := in.Args
	switch in.Prim() {
	case model.Len, model.Cap, model.Min, model.Max, model.NewError, model.NilCheck:
		return nil
	case model.Append, model.CopySlice:
		args = args[:1]
	case model.Format:
		args = args[:len(args)-1] // the rest is only printed
	case model.NoPrim:
		if in.IsDynamic() || in.Callee.Body() != nil {
			return nil
		}
	}
	return slices.DeleteFunc(slices.Clone(args), func(v *model.Value) bool {
		kind := v.Type.Kind
		return kind != model.Pointer && kind != model.Slice && kind != model.Map && kind != model.Interface
	})
}

// bearsOnClaims reports whether a call of fn has directives to keep.
func (un *unseenCode) bearsOnClaims(fn *model.Func) bool {
	return un.coverage.relevant[fn] || un.written.isModular(fn)
}

// callAnyTimes checks a callback, whose arguments are unknown and which must leave the
// ledger as it is. It returns the states in which the callback aborts.
func (un *unseenCode) callAnyTimes(s *state, by call, b effect.Callback) (aborted []*state) {
	fn, e := b.Func, un.effects.Func(b.Func)
	isRunning := slices.ContainsFunc(s.frames, func(f frame) bool { return f.body.Func == fn })
	switch {
	case e.Only(prompt) && !un.bearsOnClaims(fn), isRunning && !e.Can(model.Waits):
		if b.Recovered {
			return nil
		}
		return un.panics.mayAbort(s, e.Traits&model.Panics)
	case fn.Prim != model.NoPrim:
		un.object(s, s.fault("%s may call %s any number of times", s.who(), qualified(fn)).
			advise("pass a function literal that makes this call, so that it can be checked"))
		return nil
	}
	c := by.callback(closureOf(fn, by.args))
	c.shielded = b.Recovered
	if body := fn.Body(); body != nil {
		for _, p := range body.Params {
			c.args = append(c.args, un.memory.unknown(p.Type, source{name: p.Name}))
		}
	} else {
		c.args = slices.Repeat([]value{opaque{}}, fn.Arity)
	}
	first := un.paths.clone(s)
	first.forked = false
	for _, after := range un.calls.invoke(first, c) {
		if after.control == unwinding && !(b.Recovered && !after.mode.IsExiting()) {
			aborted = append(aborted, after)
			continue
		}
		if after.control == unwinding {
			un.crash(after) // package fmt prints the value that it recovers
		}
		un.memory.escape(after, after.result)
		un.checkUnchanged(s, after, fn)
	}
	return aborted
}

// closureOf returns fn with its free variables, if just one of args shows them.
func closureOf(fn *model.Func, args []value) closure {
	found := slices.DeleteFunc(slices.Clone(args), func(arg value) bool {
		code, ok := arg.(closure)
		return !ok || code.fn != fn
	})
	if len(found) == 1 {
		return found[0].(closure)
	}
	return closure{fn: fn}
}

func (un *unseenCode) checkUnchanged(before, after *state, fn *model.Func) {
	for _, k := range after.keys() {
		n := after.entry(k).n
		if n == before.entry(k).n || !before.made[k.loc] && k.loc.owner != nil && un.logic.follows(after, smt.Le(n, zero)) {
			continue
		}
		f := before.fault("%s may be called any number of times, and each call changes what is owed: %s", fn, k).
			advise("let it leave locks, wait groups and counted channels as it finds them, or call it from a loop of your own")
		un.waits.block(before, f)
		un.journal.fail(f, k.levels()...)
	}
}

// crash checks the methods that print the value of a panic which has run all deferred
// calls. The goroutine still holds what it did then, and the process is still alive.
func (un *unseenCode) crash(s *state) {
	for _, crash := range s.crashes {
		t := un.paths.clone(s)
		t.control, t.mode, t.crashes, t.frames = running, flow.Running, nil, slices.Clone(crash.frames)
		t.moveTo(crash.in.Pos)
		un.memory.forget(t)
		e := crash.effect
		if e.Own&^prompt != 0 {
			un.object(t, t.fault("%s panics with a value that may take for ever to print", t.who()).
				advise("panic with a string or a plain error"))
		}
		for _, b := range e.Callbacks {
			un.callAnyTimes(t, call{in: crash.in}, b)
		}
	}
}
