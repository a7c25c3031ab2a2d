package obligation

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// A call is a function and its arguments, ready to run.
type call struct {
	in     *model.Instr
	fn     value       // nil for a call of an interface method
	method *model.Func // the interface method
	args   []value

	indirect  bool // in does not name fn
	byLibrary bool // a library function makes the call
	shielded  bool // that function recovers from its panic

	// Of a deferred call: it may recover, and it may keep the goroutine from ending.
	recovers, lingers bool
}

func (c call) same(d call) bool {
	return c.in == d.in && same(c.fn, d.fn) && slices.EqualFunc(c.args, d.args, same)
}

// callee returns the function that c runs, or nil if the state does not tell.
func (c call) callee() *model.Func {
	if code, ok := c.fn.(closure); ok {
		return code.fn
	}
	if c.method != nil {
		if b, ok := c.args[0].(box); ok {
			return b.typ.Methods()[c.method.Ident]
		}
	}
	return nil
}

// effect returns what c may do if it runs fn.
func (c call) effect(effects *effect.Analysis, fn *model.Func) *effect.Effect {
	switch {
	case c.byLibrary:
	case c.in.IsDynamic():
		return effects.CallOf(c.in, fn)
	case c.in.Callee == fn:
		return effects.Call(c.in)
	}
	return effects.Func(fn)
}

// callback returns the call of fn that the library function in c makes.
func (c call) callback(fn value) call { return call{in: c.in, fn: fn, indirect: true, byLibrary: true} }

// An invoker runs a call. Through it the rules for library functions, such as that
// for Once.Do, get back to the code that they are handed.
type invoker interface {
	invoke(s *state, c call) []*state
}

// An enterer runs a body.
type enterer interface {
	enter(s *state, body *model.Body, c call) []*state
}

// A calls finds the target of a call, and decides whether to enter it.
type calls struct {
	journal     *journal
	memory      *memory
	paths       *paths
	panics      *panics
	links       *links
	levels      *levels
	pledges     *pledges
	waits       *waits
	goroutines  *goroutines
	mutexes     *mutexes
	contexts    *contexts
	unseen      *unseenCode
	library     *library
	applier     *applier
	homes       *homes
	goal        *goal
	classes     *classes
	written     *directives
	coverage    *coverage
	interpreter enterer
}

// invoke runs a call. The states that return from it have their result set, or nil
// if nothing is known of it.
func (cl *calls) invoke(s *state, c call) []*state {
	s.result = nil
	if c.method != nil {
		return cl.invokeMethod(s, c)
	}
	switch fn := c.fn.(type) {
	case closure:
		return cl.callFunc(s, fn.fn, c)
	case canceller:
		return cl.contexts.cancel(s, fn)
	case onceFunc:
		// It repeats the panic of its first call.
		return append(cl.panics.mayFault(s), cl.mutexes.onceDo(s, fn.once, c.callback(fn.fn))...)
	}
	if same(c.fn, ref{}) {
		return cl.panics.mayFail(s)
	}
	return cl.invokeUnknown(s, c)
}

func (cl *calls) invokeMethod(s *state, c call) []*state {
	if cl.written.isModular(c.method) {
		return cl.applier.apply(s, root{fn: c.method, kind: contracted}, c, false)
	}
	if b, ok := c.args[0].(box); ok {
		if m := b.typ.Methods()[c.method.Ident]; m != nil {
			c.fn, c.method, c.args = closure{fn: m}, nil, slices.Concat([]value{b.val}, c.args[1:])
			return cl.callFunc(s, m, c)
		}
	}
	switch {
	case same(c.args[0], ref{}):
		return cl.panics.mayFail(s)
	case c.method.Pkg == "context":
		return cl.contexts.contextMethod(s, c)
	case cl.unseen.endsByDeadline(s, c):
		return cl.callConn(s, c)
	case c.method.Name == "(error).Error", stdlib.DescribesFile(c.method):
		return cl.unseen.callBodiless(s, c.method, c)
	}
	return cl.invokeUnknown(s, c)
}

// invokeUnknown runs a call whose target the state does not tell.
func (cl *calls) invokeUnknown(s *state, c call) (next []*state) {
	if makers := cl.classes.cancelMakers(c); makers != nil {
		return cl.contexts.cancelAny(s, makers)
	}
	targets, complete := cl.classes.targets(c)
	cl.memory.escape(s, c.fn)
	complete = complete && len(targets) > 0
	if known, ok := cl.coverOfCall(s, c); ok && known.pledges != nil {
		return cl.callCovered(s, c, known, targets)
	} else if ok && !complete {
		targets, complete = known.funcs, len(known.funcs) > 0
	}
	if len(targets) == 0 && !c.indirect && c.in.IsDynamic() && cl.unseen.effects.Call(c.in).Own&^understood == 0 {
		// The library has made it, as it does a hash or an iterator.
		return cl.unseen.callWithEffect(s, libraryValue, c, cl.unseen.effects.Call(c.in))
	}
	if complete {
		next = cl.panics.mayFault(s)
	}
	for _, target := range targets {
		if complete || cl.mattersBeside(target) {
			next = append(next, cl.callTarget(cl.paths.clone(s), target, c)...)
		}
	}
	if complete {
		return next
	}
	name := "a function value"
	switch {
	case c.method != nil:
		name = c.method.Short
	case c.in.Text != "" && !c.indirect:
		name = c.in.Text
	}
	f := s.fault("%s calls %s, which may be any code and so may never return", s.who(), name)
	return append(next, cl.unseen.callUnknown(s, c, cl.pledges.suggest(f, c))...)
}

var libraryValue = &model.Func{Short: "a value of the library", Flags: model.Local | model.Abstract}

// mattersBeside reports whether a target may break a contract or keep a lock, and so must be
// run even beside code that is not known.
func (cl *calls) mattersBeside(target *model.Func) bool {
	return cl.unseen.bearsOnClaims(target) || target.Has(model.Locks|model.Signals)
}

func (cl *calls) coverOfCall(s *state, c call) (cover, bool) {
	if c.method == nil {
		return cl.pledges.coverOf(s, c.fn)
	}
	pl := cl.pledges.granted(s, c.args[0], c.method.Ident)
	return cover{pledges: []*pledge{pl}}, pl != nil
}

// callCovered runs a call of one of some known functions, or of one for which a pledge speaks.
// Those among the targets that are only trusted have had no check of their own.
func (cl *calls) callCovered(s *state, c call, known cover, targets []*model.Func) (next []*state) {
	isTrusted := slices.ContainsFunc(known.pledges, (*pledge).isTrusted)
	for _, target := range union(slices.Clone(known.funcs), targets, equal) {
		if slices.Contains(known.funcs, target) || isTrusted && cl.mattersBeside(target) {
			next = append(next, cl.callTarget(cl.paths.clone(s), target, c)...)
		}
	}
	cl.pledges.await(s, known.pledges)
	next = append(next, cl.unseen.callReturning(s, c)...)
	return append(next, cl.callArguments(s, c)...)
}

// callArguments checks the code that c hands to a function for which a pledge speaks. That
// returns only if what it calls does. It returns the states in which some of that code aborts.
func (cl *calls) callArguments(s *state, c call) (aborted []*state) {
	if c.indirect {
		return nil // the library passes on none of the package's code
	}
	for i, arg := range c.in.Args {
		var known cover
		switch v := c.args[i]; {
		case c.method != nil && i == 0:
		case arg.Type.Kind == model.Signature:
			var ok bool
			if known, ok = cl.pledges.coverOf(s, v); !ok {
				f := s.fault("%s passes on a function that may be any code, and so may never return", s.who())
				cl.unseen.object(s, cl.pledges.suggest(f, call{fn: v}))
			}
		case arg.Type.Kind == model.Interface:
			if b, ok := v.(box); ok && cl.written.u.Declares(b.typ.Deref().Origin) {
				known, _ = coverOfMethods(b.typ, methodNames(arg.Type))
			}
		}
		cl.pledges.await(s, known.pledges)
		for _, fn := range known.funcs {
			cl.memory.forget(s)
			aborted = append(aborted, cl.unseen.callAnyTimes(s, c, effect.Callback{Func: fn})...)
		}
	}
	return aborted
}

// callTarget runs one of the functions that c may call.
func (cl *calls) callTarget(s *state, target *model.Func, c call) []*state {
	if c.method != nil {
		cl.memory.escape(s, c.args[0])
		receiver := cl.memory.unknown(cmp.Or(target.Recv, opaqueType), source{})
		noteSeen(receiver, c.in.Args[0])
		c.args = slices.Concat([]value{receiver}, c.args[1:])
	}
	c.fn, c.method, c.indirect = closure{fn: target}, nil, true
	return cl.callFunc(s, target, c)
}

// inlineDepth is how deep functions that only compute are entered. Below that their
// summaries are used, which are made once.
const inlineDepth = 4

const interacts = model.Locks | model.Signals | model.Spawns | model.CallsBack | model.Unknown | model.Recovers

func (cl *calls) callFunc(s *state, fn *model.Func, c call) []*state {
	if fn.Prim != model.NoPrim {
		return cl.library.primitive(s, fn, c)
	}
	if cl.goal.root.fn == cl.written.u.Init && len(s.frames) > 0 && cl.written.isInitialiser(fn) {
		return []*state{s} // it is a root of its own, here or in its package
	}
	if prim := cl.written.lockMethod(fn); prim != model.NoPrim {
		cl.journal.assumes("the lock methods of " + model.ShortClass(fn.Recv.Deref().Origin) + " are fair")
		cl.journal.assumes(cl.written.mutexes[fn.Recv.Deref().Origin].Premise())
		return append(cl.panics.mayFaultOn(s, c.args[0]), cl.useLock(s, fn, prim, c)...)
	}
	switch {
	case cl.written.isModular(fn) && cl.seesThrough(s, fn, c):
		return cl.checkAndEnter(s, fn, c)
	case cl.written.isModular(fn):
		return cl.useSummary(s, root{fn: fn, kind: contracted}, c)
	case fn.Is(model.Abstract):
		c.fn, c.method = nil, fn
		return cl.invokeMethod(s, c)
	case fn.Body() == nil:
		cl.homes.checkUnentered(s, fn, tuple(c.args))
		return cl.unseen.callBodiless(s, fn, c)
	case fn.Pkg == listPackage && !fn.Is(model.Local|model.Synthetic):
		return cl.links.callList(s, fn, c, func() []*state { return cl.interpreter.enter(s, fn.Body(), c) })
	case cl.isRecursive(s, fn, c):
		return cl.useSummary(s, root{fn: fn, kind: recursive}, c)
	case len(s.frames) >= inlineDepth && cl.isPlain(fn, c):
		return cl.useSummary(s, root{fn: fn, kind: plain}, c)
	}
	return cl.interpreter.enter(s, fn.Body(), c)
}

func (cl *calls) useSummary(s *state, callee root, c call) []*state {
	cl.homes.checkUnentered(s, callee.fn, tuple(c.args))
	return cl.applier.apply(s, callee, c, false)
}

// isPlain reports whether a call can have nothing to do with the obligations of the run.
func (cl *calls) isPlain(fn *model.Func, c call) bool {
	var isForeign func(v value) bool
	isForeign = func(v value) bool {
		switch v := v.(type) {
		case closure, box, canceller, onceFunc:
			return false
		case tuple:
			return !slices.ContainsFunc(v, func(part value) bool { return !isForeign(part) })
		}
		l := eachPart(v, func(value) {})
		return l == nil || l.isExposed()
	}
	return !fn.Has(interacts&^(model.CallsBack|model.Unknown)) && !cl.coverage.relevant[fn] && fn.Parent == nil &&
		(!fn.Has(model.CallsBack) || isForeign(tuple(c.args)))
}

// isRecursive reports whether fn is already running. A helper that is entered again
// with another callback does not count.
func (cl *calls) isRecursive(s *state, fn *model.Func, c call) bool {
	code := func(args []value) (fns []*model.Func) {
		for _, arg := range args {
			if c, ok := arg.(closure); ok {
				fns = append(fns, c.fn)
			}
		}
		return fns
	}
	isSummarised := fn == cl.goal.root.fn && cl.goal.root.kind != opening
	return slices.ContainsFunc(s.stack(), func(f frame) bool {
		return f.body.Func == fn && (isSummarised || slices.Equal(code(f.regs[:len(f.body.Params)]), code(c.args)))
	})
}

// methodNames returns the names of the methods of t, if it is an interface.
func methodNames(t *model.Type) []string {
	if t.Kind != model.Interface {
		return nil
	}
	return slices.Sorted(maps.Keys(t.Methods()))
}

func methodsOf(t *model.Type) (methods []closure) {
	for _, m := range t.Methods() {
		if m != nil {
			methods = append(methods, closure{fn: m})
		}
	}
	slices.SortFunc(methods, func(a, b closure) int { return strings.Compare(a.fn.Name, b.fn.Name) })
	return methods
}

// seesThrough reports whether a function with a contract is entered all the same. A
// contract that moves no obligation leaves those to be inferred.
func (cl *calls) seesThrough(s *state, fn *model.Func, c call) bool {
	return cl.written.contractOf(fn).isOpen(fn) && !cl.isRecursive(s, fn, c)
}

func (cl *calls) checkAndEnter(s *state, fn *model.Func, c call) []*state {
	a := &application{applier: cl.applier, call: c, callee: root{fn: fn}, contract: cl.written.contractOf(fn), when: "at this call of " + fn.Short}
	return each(a.exhaleRequires(s), func(s *state) []*state {
		cl.waits.checkWaitLevels(s)
		s.moved = nil
		return cl.interpreter.enter(s, fn.Body(), c)
	})
}

func (cl *calls) start(s *state, c call) []*state {
	fn := c.method
	if code, ok := c.fn.(closure); ok {
		fn = code.fn
	}
	if fn != nil && cl.written.isModular(fn) && !cl.seesThrough(s, fn, c) {
		return cl.applier.apply(s, root{fn: fn, kind: contracted}, c, true)
	}
	return cl.goroutines.spawn(s, c.in, false, func(child *state) []*state { return cl.invoke(child, c) })
}
