package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// A call is a function and its arguments, ready to run.
type call struct {
	in     *model.Instr
	fn     value       // nil for a call of an interface method
	method *model.Func // the interface method
	args   []value

	indirect bool // in is a call of a library function, which calls fn
	deferred bool
}

func (c call) same(d call) bool {
	return c.in == d.in && same(c.fn, d.fn) && slices.EqualFunc(c.args, d.args, same)
}

// recovers reports whether c, if deferred, may recover from a panic.
func (c call) recovers() bool {
	switch fn := c.fn.(type) {
	case closure:
		return fn.fn.Has(model.Recovers)
	case canceller:
		return false
	}
	if len(c.args) > 0 && c.method != nil {
		if b, ok := c.args[0].(box); ok && b.typ.Methods()[c.method.Ident] != nil {
			return b.typ.Methods()[c.method.Ident].Has(model.Recovers)
		}
	}
	return true
}

// callback returns the call of fn that the library function in c makes.
func (c call) callback(fn value) call { return call{in: c.in, fn: fn, indirect: true} }

func (x *run) callOf(s *state, in *model.Instr) call {
	c := call{in: in, args: x.operands(s, in.Args)}
	switch {
	case in.Fn != nil:
		c.fn = x.operand(s, in.Fn)
	case in.Callee.Is(model.Abstract):
		c.method = in.Callee
	default:
		c.fn = closure{fn: in.Callee}
	}
	return c
}

func (x *run) deferCall(s *state, in *model.Instr) {
	c, f := x.callOf(s, in), s.top()
	c.deferred = true
	if in.Stack != nil {
		owner, _ := x.operand(s, in.Stack).(frameRef)
		i := slices.IndexFunc(s.frames, func(f frame) bool { return f.id == owner.id })
		if i < 0 {
			x.giveUp(x.faultAt(s, "the loop around this defer is run by an iterator that is not known"))
		}
		f = &s.frames[i]
	}
	f.defers, s.forked = append(slices.Clip(f.defers), c), false
}

// invoke runs a call. The states that return from it have their result set, or nil
// if nothing is known of it.
func (x *run) invoke(s *state, c call) []*state {
	s.result = nil
	if c.method != nil {
		return x.invokeMethod(s, c)
	}
	switch fn := c.fn.(type) {
	case closure:
		return x.callFunc(s, fn.fn, c)
	case canceller:
		x.shut(s, fn.done)
		return []*state{s}
	case onceFunc:
		return x.onceDo(s, fn.once, c.callback(fn.fn))
	}
	if same(c.fn, ref{}) {
		return x.mayPanic(s)
	}
	return x.invokeUnknown(s, c)
}

func (x *run) invokeMethod(s *state, c call) []*state {
	if x.isModular(c.method) {
		return x.apply(s, root{fn: c.method, kind: contracted}, c, false)
	}
	if b, ok := c.args[0].(box); ok {
		if m := b.typ.Methods()[c.method.Ident]; m != nil {
			c.fn, c.method, c.args = closure{fn: m}, nil, slices.Concat([]value{b.val}, c.args[1:])
			return x.callFunc(s, m, c)
		}
	}
	switch {
	case same(c.args[0], ref{}):
		return x.mayPanic(s)
	case c.method.Pkg == "context":
		return x.contextMethod(s, c)
	case c.method.Name == "(error).Error":
		x.assumes(assumeFormatting)
		return append(x.mayPanic(s), s)
	}
	return x.invokeUnknown(s, c)
}

// invokeUnknown runs a call whose target the state does not tell.
func (x *run) invokeUnknown(s *state, c call) []*state {
	var targets []*model.Func
	complete := false
	if !c.indirect && c.in.IsDynamic() && c.in.Func().Is(model.Local) {
		targets, complete = x.u.Targets(c.in)
	}
	if !complete || len(targets) == 0 {
		name := "a function value"
		switch {
		case c.method != nil:
			name = c.method.Short
		case c.in.Text != "" && !c.indirect:
			name = c.in.Text
		}
		return x.callUnseen(s, c, x.faultAt(s, "%s calls %s, which may be any code and so may never return", x.who(s), name))
	}
	x.escape(s, c.fn)
	next := x.mayPanic(s)
	for _, target := range targets {
		t, d := x.clone(s), c
		d.fn, d.method, d.indirect = closure{fn: target}, nil, true
		if c.method != nil {
			x.escape(t, c.args[0])
			receiver := opaqueType
			if target.Recv != nil {
				receiver = target.Recv
			}
			d.args = slices.Concat([]value{x.unknown(receiver, source{})}, c.args[1:])
		}
		next = append(next, x.callFunc(t, target, d)...)
	}
	return next
}

// inlineDepth is how deep functions that only compute are entered. Below that their
// summaries are used, which are made once.
const inlineDepth = 4

const interacts = model.Locks | model.Signals | model.Spawns | model.CallsBack | model.Unknown | model.Recovers

func (x *run) callFunc(s *state, fn *model.Func, c call) []*state {
	if fn.Prim != model.NoPrim {
		return x.primitive(s, fn, c)
	}
	if prim := x.lockMethod(fn); prim != model.NoPrim {
		x.assumes("the lock methods of " + model.ShortClass(fn.Recv.Deref().Origin) + " are fair")
		return x.lockOp(s, prim, c)
	}
	switch {
	case x.isModular(fn) && x.seesThrough(s, fn, c):
		return x.checkAndEnter(s, fn, c)
	case x.isModular(fn):
		return x.apply(s, root{fn: fn, kind: contracted}, c, false)
	case fn.Is(model.Abstract):
		c.fn, c.method = nil, fn
		return x.invokeMethod(s, c)
	case fn.Body() == nil:
		return x.callBodiless(s, fn, c)
	case x.isRecursive(s, fn, c):
		return x.apply(s, root{fn: fn, kind: recursive}, c, false)
	case len(s.frames) >= inlineDepth && x.isPlain(fn, c):
		return x.apply(s, root{fn: fn, kind: plain}, c, false)
	}
	return x.enter(s, fn.Body(), c)
}

// isPlain reports whether a call can have nothing to do with the obligations of the run.
func (x *run) isPlain(fn *model.Func, c call) bool {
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
	return !fn.Has(interacts&^(model.CallsBack|model.Unknown)) && !x.relevant[fn] && fn.Parent == nil &&
		(!fn.Has(model.CallsBack) || isForeign(tuple(c.args)))
}

// isRecursive reports whether fn is already running. A helper that is entered again
// with another callback does not count.
func (x *run) isRecursive(s *state, fn *model.Func, c call) bool {
	code := func(args []value) (fns []*model.Func) {
		for _, arg := range args {
			if c, ok := arg.(closure); ok {
				fns = append(fns, c.fn)
			}
		}
		return fns
	}
	return slices.ContainsFunc(s.stack(), func(f frame) bool {
		return f.body.Func == fn && (fn == x.root.fn && x.root.kind != opening || slices.Equal(code(f.regs[:len(f.body.Params)]), code(c.args)))
	})
}

// callBodiless runs a function of which only the traits are known.
func (x *run) callBodiless(s *state, fn *model.Func, c call) []*state {
	standard := !fn.Pos.IsValid() || stdlib.HasBodies(fn.Pkg)
	switch {
	case x.root.fn == x.u.Init && fn.Ident == "init":
		return []*state{s}
	case fn.Has(model.Unknown), fn.Has(model.CallsBack) && !standard, fn.Has(model.Locks | model.Signals | model.Spawns):
		return x.callUnseen(s, c, x.faultAt(s, "%s calls %s, whose code is not known and so may never return", x.who(s), qualified(fn)))
	case fn.Has(model.Loops) && !standard:
		x.delay(s, x.faultAt(s, "%s calls %s, which may loop for ever", x.who(s), qualified(fn)), x.owed(s))
	case fn.Has(model.CallsBack):
		for _, arg := range c.args {
			x.lendCode(s, fn, c, arg)
		}
	}
	if !standard {
		x.disturbMaps(s)
	}
	next := x.callUnseen(s, c, nil)
	if fn.Has(model.NoReturn) {
		return slices.DeleteFunc(next, func(s *state) bool { return s.flow == running })
	}
	if fn.Name == "runtime.NumCPU" || fn.Name == "runtime.GOMAXPROCS" {
		n := x.newInt(intType, source{name: fn.Name + "()"})
		s.assume(smt.Ge(n, one))
		s.result = n
	}
	return next
}

func qualified(fn *model.Func) string {
	if fn.Is(model.Local) || fn.Recv != nil {
		return fn.Short
	}
	return fn.Pkg[strings.LastIndexByte(fn.Pkg, '/')+1:] + "." + fn.Short
}

// callUnseen runs code that the run cannot see. If why is not nil, it may block.
func (x *run) callUnseen(s *state, c call, why *Fault) []*state {
	reaches := why != nil
	if why != nil {
		why.final = true
		if x.doom == nil && (x.isClaimed(x.root.fn) || x.root.kind == plain) {
			x.doom, x.doomedAt = why, x.steps+x.arith.Work
		}
		x.block(s, why)
		x.escape(s, c.fn)
		x.disturbMaps(s)
	}
	for _, arg := range c.args {
		if _, isCode := arg.(closure); !isCode || why != nil {
			x.escape(s, arg)
		}
		_, isNumber := arg.(smt.Term)
		text, isSpan := arg.(span)
		reaches = reaches || !isNumber && (!isSpan || text.array != nil)
	}
	if fn, ok := c.fn.(closure); reaches || !ok || fn.fn.Pos.IsValid() || fn.fn.Has(model.Contends) {
		x.forget(s)
	}
	next := append(x.mayPanic(s), s)
	if c.deferred && c.recovers() && s.top().unwinding == panicking {
		recovered := x.clone(s)
		recovered.top().unwinding = running
		next = append(next, recovered)
	}
	return next
}

// lendCode checks an argument that the standard library function fn may call, any
// number of times, before it returns.
func (x *run) lendCode(s *state, fn *model.Func, c call, arg value) {
	var callbacks []closure
	switch arg := arg.(type) {
	case closure:
		callbacks = []closure{arg}
		x.escape(s, tuple(arg.free))
	case box:
		x.escape(s, arg)
		callbacks = methodsOf(arg.typ)
	case ref:
		if arg.to != nil && arg.to.typ.Name != "error" && (arg.to.typ.Kind == model.Signature || len(arg.to.typ.Methods()) > 0 && arg.to.typ.Kind == model.Interface) {
			x.block(s, x.faultAt(s, "%s hands %s code that is not known, and so may never return", x.who(s), qualified(fn)))
		}
	}
	for _, callback := range callbacks {
		x.callAnyTimes(s, c.callback(callback))
	}
}

// callAnyTimes checks a call with unknown arguments that must leave the ledger as it is.
func (x *run) callAnyTimes(s *state, c call) {
	fn := c.fn.(closure).fn
	if !fn.Has(interacts|model.Loops) && !x.relevant[fn] {
		x.forget(s)
		return
	}
	if fn.Prim != model.NoPrim || fn.Body() == nil {
		x.block(s, x.faultAt(s, "%s may call %s, whose code is not known", x.who(s), qualified(fn)))
		return
	}
	x.forget(s)
	for _, p := range fn.Body().Params {
		c.args = append(c.args, x.unknown(p.Type, source{name: p.Name}))
	}
	for _, after := range x.invoke(x.clone(s), c) {
		x.escape(after, after.result)
		for _, k := range after.keys() {
			if after.entry(k).n != s.entry(k).n && after.flow != panicking {
				f := x.faultAt(s, "%s may be called any number of times, and each call changes what is owed: %s", fn, k)
				x.block(s, f)
				x.fail(f, k.levels()...)
			}
		}
	}
}

// disturbMaps records that unseen code may add to the maps that s is ranging over.
func (x *run) disturbMaps(s *state) {
	for _, l := range s.cells() {
		if m := x.iterators[l]; m != nil && m.isExposed() && (m.lent || m.escaped || x.classes.changesMaps(m.typ)) {
			s.mem[l] = x.newInt(lengthType, source{})
		}
	}
}

// noteEscapedCode records the functions that unknown code can call once it has v.
func (x *run) noteEscapedCode(s *state, v value) {
	var code []closure
	switch v := v.(type) {
	case closure:
		code = []closure{v}
	case box:
		if v.typ.Deref().Origin != "" && x.u.Declares(v.typ.Deref().Origin) {
			code = methodsOf(v.typ)
		}
	}
	for _, c := range code {
		if _, isBox := v.(box); !isBox || c.fn.Is(model.Exported) || len(x.u.Index().Invokes[c.fn.Ident]) > 0 {
			x.loose[c.fn] = true
		}
		if _, isFunc := v.(closure); isFunc {
			x.checkLoose(s, c.fn)
		}
	}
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
