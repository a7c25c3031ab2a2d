package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// An unseenCode runs the calls that are not entered.
type unseenCode struct {
	budget     *budget
	journal    *journal
	logic      *logic
	memory     *memory
	containers *containers
	paths      *paths
	panics     *panics
	ledger     *ledger
	waits      *waits
	goal       *goal
	written    *directives
	coverage   *coverage
	calls      invoker
}

// callBodiless runs a function of which only the traits are known.
func (un *unseenCode) callBodiless(s *state, fn *model.Func, c call) []*state {
	standard := !fn.Pos.IsValid() || stdlib.HasBodies(fn.Pkg)
	switch {
	case un.goal.root.fn == un.written.u.Init && fn.Ident == "init":
		return []*state{s}
	case fn.Has(model.Unknown), fn.Has(model.CallsBack) && !standard, fn.Has(model.Locks | model.Signals | model.Spawns):
		return un.callUnseen(s, c, s.fault("%s calls %s, whose code is not known and so may never return", s.who(), qualified(fn)))
	case fn.Has(model.Loops) && !standard:
		un.waits.delay(s, s.fault("%s calls %s, which may loop for ever", s.who(), qualified(fn)), un.ledger.owed(s))
	case fn.Has(model.CallsBack):
		for _, arg := range c.args {
			un.lendCode(s, fn, c, arg)
		}
	}
	if !standard {
		un.containers.disturbMaps(s)
	}
	next := un.callUnseen(s, c, nil)
	if fn.Has(model.NoReturn) {
		return slices.DeleteFunc(next, func(s *state) bool { return s.control == running })
	}
	if fn.Name == "runtime.NumCPU" || fn.Name == "runtime.GOMAXPROCS" {
		n := un.logic.newInt(intType, source{name: fn.Name + "()"})
		s.assume(smt.Ge(n, one))
		s.result = n
	}
	return next
}

// callUnseen runs code that the run cannot see. If why is not nil, it may block.
func (un *unseenCode) callUnseen(s *state, c call, why *Fault) []*state {
	reaches := why != nil
	if why != nil {
		why.final = true
		if un.written.isClaimed(un.goal.root.fn) || un.goal.root.kind == plain {
			un.budget.condemn(why)
		}
		un.waits.block(s, why)
		un.memory.escape(s, c.fn)
		un.containers.disturbMaps(s)
	}
	for _, arg := range c.args {
		if _, isCode := arg.(closure); !isCode || why != nil {
			un.memory.escape(s, arg)
		}
		_, isNumber := arg.(smt.Term)
		text, isSpan := arg.(span)
		reaches = reaches || !isNumber && (!isSpan || text.array != nil)
	}
	if fn, ok := c.fn.(closure); reaches || !ok || fn.fn.Pos.IsValid() || fn.fn.Has(model.Contends) {
		un.memory.forget(s)
	}
	return slices.Concat(un.panics.mayPanic(s), un.panics.mayRecover(s, c), []*state{s})
}

// lendCode checks an argument that the standard library function fn may call, any
// number of times, before it returns.
func (un *unseenCode) lendCode(s *state, fn *model.Func, c call, arg value) {
	var callbacks []closure
	switch arg := arg.(type) {
	case closure:
		callbacks = []closure{arg}
		un.memory.escape(s, tuple(arg.free))
	case box:
		un.memory.escape(s, arg)
		callbacks = methodsOf(arg.typ)
	case ref:
		if arg.to != nil && arg.to.typ.Name != "error" && (arg.to.typ.Kind == model.Signature || len(arg.to.typ.Methods()) > 0 && arg.to.typ.Kind == model.Interface) {
			un.waits.block(s, s.fault("%s hands %s code that is not known, and so may never return", s.who(), qualified(fn)))
		}
	}
	for _, callback := range callbacks {
		un.callAnyTimes(s, c.callback(callback))
	}
}

// callAnyTimes checks a call with unknown arguments that must leave the ledger as it is.
func (un *unseenCode) callAnyTimes(s *state, c call) {
	fn := c.fn.(closure).fn
	if !fn.Has(interacts|model.Loops) && !un.coverage.relevant[fn] {
		un.memory.forget(s)
		return
	}
	if fn.Prim != model.NoPrim || fn.Body() == nil {
		un.waits.block(s, s.fault("%s may call %s, whose code is not known", s.who(), qualified(fn)))
		return
	}
	un.memory.forget(s)
	for _, p := range fn.Body().Params {
		c.args = append(c.args, un.memory.unknown(p.Type, source{name: p.Name}))
	}
	for _, after := range un.calls.invoke(un.paths.clone(s), c) {
		un.memory.escape(after, after.result)
		for _, k := range after.keys() {
			if after.entry(k).n != s.entry(k).n && !after.isPanicking() {
				f := s.fault("%s may be called any number of times, and each call changes what is owed: %s", fn, k)
				un.waits.block(s, f)
				un.journal.fail(f, k.levels()...)
			}
		}
	}
}

// format runs a function of package fmt or log.
func (un *unseenCode) format(s *state, fn *model.Func, c call) []*state {
	if c.indirect || c.in.Callee != fn {
		return un.callUnseen(s, c, s.fault("%s calls %s through a function value", s.who(), qualified(fn)))
	}
	if fn.Has(model.Unknown) && !isPlainWriter(c.in.Args[0], c.args[0]) {
		return un.callUnseen(s, c, s.fault("%s calls %s on a writer that may block", s.who(), qualified(fn)))
	}
	calls, complete := model.Formatted(c.in)
	if !complete {
		un.journal.assumes(assumeFormatting)
	}
	if len(calls) > 0 {
		un.memory.escape(s, tuple(c.args))
	}
	for _, m := range calls {
		un.callAnyTimes(s, c.callback(closure{fn: m.Method}))
	}
	if fn.Name == "fmt.Errorf" {
		un.memory.escape(s, tuple(c.args))
		s.result = ref{un.memory.newLoc(opaqueType, source{})}
	}
	return []*state{s}
}

const assumeFormatting = "the Error and String methods of values whose type is not known return"

func isPlainWriter(arg *model.Value, v value) bool {
	if b, ok := v.(box); ok && slices.Contains([]string{"*strings.Builder", "*bytes.Buffer"}, b.typ.Name) {
		return true
	}
	root := model.PathOf(arg).Root
	return root.Kind == model.Global && (root.Name == "os.Stdout" || root.Name == "os.Stderr")
}

func qualified(fn *model.Func) string {
	if fn.Is(model.Local) || fn.Recv != nil {
		return fn.Short
	}
	return fn.Pkg[strings.LastIndexByte(fn.Pkg, '/')+1:] + "." + fn.Short
}
