package machine

import (
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// callee returns the function value that in calls. For an interface call it is
// the abstract method.
func (r *runner) callee(f *frame, in *model.Instr) Value {
	if in.Fn != nil {
		return r.eval(f, in.Fn)
	}
	return r.m.Func(in.Callee)
}

func (r *runner) call(f *frame, in *model.Instr) {
	args := r.m.scratch[:0]
	for _, v := range in.Args {
		args = append(args, r.eval(f, v))
	}
	r.m.scratch = args
	if in.Fn != nil {
		r.invoke(r.eval(f, in.Fn), args, in)
	} else {
		r.enter(in.Callee, nil, args, in)
	}
}

// invoke pushes a frame for a call of the function value fn.
func (r *runner) invoke(fn Value, args []Value, site *model.Instr) {
	switch fn = r.resolve(fn); fn.kind {
	case kFunc:
		r.enter(r.m.funcs.items[fn.n], fn.elems(), args, site)
	case kUnknown:
		r.notNil(fn)
		r.push(frame{prim: primOpaque, site: site}, []Value{fn}, args)
	default:
		r.push(frame{prim: primNilCall, site: site}, nil, nil)
	}
}

// enter pushes a frame for a call of fn. It may overwrite the receiver in args.
func (r *runner) enter(fn *model.Func, captured, args []Value, site *model.Instr) {
	if len(r.g.frames) >= maxDepth {
		panic(cut("calls are nested too deeply"))
	}
	if fn.Is(model.Abstract) {
		var receiver Value
		fn, receiver = r.method(r.resolve(args[0]), fn)
		args = append([]Value{receiver}, args[1:]...)
	}
	if r.g.entry == nil {
		r.g.entry = fn
	}
	prim := fn.Prim
	if prim == model.NoPrim {
		prim = r.m.libraryPrim(fn)
	}
	if prim == model.NoPrim && (fn.Body() == nil || r.replaces(fn) || !world.Declares(fn) && r.skips(fn, captured, args)) {
		prim = primOpaque
	}
	if prim != model.NoPrim {
		r.push(frame{fn: fn, prim: prim, site: site}, captured, args)
		return
	}
	body := fn.Body()
	if r.m.cfg.Repeats && slices.ContainsFunc(r.g.frames, func(f frame) bool { return f.fn == fn }) {
		r.emit(Event{Kind: Repeat, Func: fn})
	}
	base, code := len(r.g.slots), r.m.codeOf(body)
	r.push(frame{fn: fn, code: code, block: body.Blocks[0], site: site}, nil, nil)
	r.g.slots = append(r.g.slots, make([]Value, code.size)...)
	r.m.steps += code.size / 32
	r.pass(r.g.slots[base:][:len(body.Params)], args)
	r.pass(r.g.slots[base+len(body.Params):][:len(body.Free)], captured)
}

func (r *runner) pass(slots, values []Value) {
	for i := copy(slots, values); i < len(slots); i++ {
		slots[i] = r.fresh()
	}
}

func (r *runner) push(f frame, captured, args []Value) {
	f.base = int32(len(r.g.slots))
	r.g.frames = append(r.g.frames, f)
	r.g.slots = append(append(r.g.slots, captured...), args...)
}

// method returns what a call of an abstract method on x runs, and its receiver.
func (r *runner) method(x Value, abstract *model.Func) (*model.Func, Value) {
	if x.kind == kUnknown && abstract.Pkg == "context" {
		x = r.context(x)
	}
	switch x.kind {
	case kZero:
		return nilCall, x
	case kBox:
		if fn := r.m.types.items[x.n].Methods()[abstract.Ident]; fn != nil {
			return fn, x.at(0)
		}
	case kContext:
		if fn := contextMethods[abstract.Ident]; fn != nil {
			return fn, x
		}
	case kUnknown:
		r.notNil(x)
	}
	return abstract, x
}

// start starts a goroutine that calls fn.
func (r *runner) start(site *model.Instr, fn Value, args []Value) int {
	if len(r.gs) >= maxGoroutines {
		panic(cut("too many goroutines"))
	}
	r.share(fn)
	for _, v := range args {
		r.share(v)
	}
	r.g.children++
	child := runner{State: r.State, g: r.spawn(r.g.name+"."+strconv.Itoa(r.g.children), site)}
	r.emit(Event{Kind: Go, Other: child.g.id})
	child.invoke(fn, args, site)
	r.spawned = append(r.spawned, child.g.id)
	return child.g.id
}

func (r *runner) pop() frame {
	f := *r.top()
	r.g.frames, r.g.slots = r.g.frames[:len(r.g.frames)-1], r.g.slots[:f.base]
	return f
}

// leave returns from the current frame.
func (r *runner) leave(result Value) {
	if len(r.g.frames) == 1 {
		r.conclude(result)
	}
	if r.m.cfg.Ends && r.g.site != nil && r.top().code != nil && !slices.ContainsFunc(r.g.frames[:len(r.g.frames)-1], func(f frame) bool { return f.code != nil }) {
		r.emit(Event{Kind: Finish})
	}
	if f := r.pop(); len(r.g.frames) == 0 || f.deferred {
		return
	}
	if caller := r.top(); caller.code != nil {
		if r.m.cfg.Typical > 0 && !r.m.cfg.Steady && r.doubt != nil && r.failsUnheeded(caller.instr(), result) {
			r.finish(Exited, "fails where its caller is sure that it cannot")
		}
		r.advance(caller, result)
	} else {
		r.g.reply = result
	}
}

// conclude ends the outermost call of the goroutine.
func (r *runner) conclude(result Value) {
	r.g.returned = true
	if r.g.site != nil {
		return
	}
	switch c := r.top().code; {
	case c == nil || len(c.Results) == 1:
		r.g.results = []Value{r.resolve(result)}
	default:
		for i := range c.Results {
			r.g.results = append(r.g.results, r.resolve(r.field(result, i)))
		}
	}
	r.emit(Event{Kind: Return, Func: r.g.entry, Values: r.g.results})
}
