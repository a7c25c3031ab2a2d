package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// A runner runs one goroutine of a state, up to its next scheduling point.
type runner struct {
	*State
	g *goroutine

	turn    Transition // that was taken
	choice  int        // the way that the next choice goes, from 1; or 0 if it is open
	repeats int
	parked  bool
	spawned []int // goroutines that have yet to reach their first scheduling point
}

// These panics abandon the current instruction, which must have had no effect but
// to refine what is unknown.
type (
	fork  int    // it can go this many ways
	fault string // the program panics
	fatal string // the program crashes
	cut   string // the machine cannot go on
)

func (r *runner) top() *frame { return &r.g.frames[len(r.g.frames)-1] }

// run calls first, if it is not nil, and then runs the goroutine and those that it starts.
func (r *runner) run(first func()) {
	r.g.wait = nil
	for r.attempt(first) {
		first = nil
	}
	for _, id := range r.spawned {
		child := runner{State: r.State, g: r.own(id)}
		child.run(nil)
	}
}

// attempt reports whether the goroutine has begun to panic and must run on.
func (r *runner) attempt(first func()) (again bool) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case fork:
			r.g.wait = &Wait{Op: Choose, Instr: r.instr(), ways: int(p)}
		case fault:
			r.raise(r.runtimeError(), string(p))
			again = true
		case fatal:
			r.finish(Crashed, string(p))
		case cut:
			r.finish(Cut, string(p))
		default:
			panic(p)
		}
	}()
	if first != nil {
		first()
	}
	for !r.parked && len(r.g.frames) > 0 && r.end == Alive {
		if r.m.steps++; r.m.Spent() {
			panic(cut("the budget of steps is spent"))
		}
		switch f := r.top(); {
		case f.Mode != flow.Running:
			r.unwind(f)
		case f.code == nil:
			r.primitive(f, r.g.slots[f.base:])
		default:
			if r.m.Visit != nil {
				r.m.Visit(r.g.id, f.block.Instrs[f.pc])
			}
			r.exec(f, f.block.Instrs[f.pc])
		}
		r.g.granted, r.choice = false, 0
	}
	return false
}

// instr returns the instruction that the goroutine is at, if any.
func (r *runner) instr() *model.Instr {
	if len(r.g.frames) == 0 {
		return nil
	}
	return r.top().instr()
}

func (r *runner) finish(end End, why string) {
	r.end, r.why = end, &Note{r.instr(), why}
}

func (r *runner) suspect(why string) {
	if r.doubt == nil {
		r.doubt = &Note{r.instr(), why}
	}
}

func (r *runner) choose(n int) int {
	if n == 1 {
		return 0
	}
	if r.choice == 0 {
		panic(fork(n))
	}
	way := r.choice - 1
	r.choice = 0
	return way
}

// await reports whether it is the goroutine's turn to do w. If not, it stops there.
func (r *runner) await(w Wait) bool {
	if r.g.granted {
		return true
	}
	r.park(w)
	return false
}

func (r *runner) park(w Wait) {
	w.Instr = r.instr()
	r.g.wait, r.parked = &w, true
}

// access is await for a plain read or write of what p refers to.
func (r *runner) access(op Op, p Value) bool {
	return r.m.cfg.Grain != Accesses || p.kind < kPointer || p.kind == kUnknown || !r.heap[p.obj].shared ||
		r.commutes(op, model.NoPrim, p) || r.await(Wait{Op: op, Addr: p})
}

func (r *runner) commutes(op Op, prim model.Prim, p Value) bool {
	return r.m.Commutes != nil && !r.g.granted && r.m.Commutes(op, prim, r.Location(p))
}

func (r *runner) eval(f *frame, v *model.Value) Value {
	switch v.Kind {
	case model.Const:
		switch {
		case v.Str != "":
			return r.m.String(v.Str)
		case v.Float != 0:
			return Float(v.Float)
		}
		if n, ok := r.m.cfg.Constants[v.Int]; ok {
			return Int(n)
		}
		return Int(v.Int)
	case model.Global:
		return r.global(v)
	case model.FuncRef:
		return r.m.Func(v.Func)
	}
	x := *r.g.slot(f, v)
	if x.kind == kMap && r.heap[x.obj].val.kind == kUnknown {
		x = r.heap[x.obj].val // its entries were forgotten
	}
	if x.kind == kUnknown {
		return r.resolve(x)
	}
	return x
}

func (r *runner) evalAll(f *frame, values []*model.Value) []Value {
	all := make([]Value, len(values))
	for i, v := range values {
		all[i] = r.eval(f, v)
	}
	return all
}

// advance completes the current instruction of f with the result v.
func (r *runner) advance(f *frame, v Value) {
	if dst := f.block.Instrs[f.pc].Dst; dst != nil {
		*r.g.slot(f, dst) = v
	}
	f.pc++
}

func (r *runner) exec(f *frame, in *model.Instr) {
	var x, result Value
	if len(in.Args) > 0 && in.Op < model.OpCall && in.Args[0] != nil {
		x = r.eval(f, in.Args[0])
	}
	switch in.Op {
	case model.OpUnknown:
		for _, arg := range in.Args {
			if arg != nil {
				r.Escape(r.eval(f, arg))
			}
		}
		result = r.fresh()
	case model.OpCopy:
		r.noteRole(x, in.Args[0].Type)
		result = x
	case model.OpConvert:
		result = r.convert(x, in.Args[0].Type, in.Dst.Type)
	case model.OpUnary:
		result = r.unary(in, x)
	case model.OpBinary:
		y := r.eval(f, in.Args[1])
		if result = r.binary(in, x, y); r.m.Watch != nil {
			r.m.Watch(in, x, y)
		}
	case model.OpExtract, model.OpField:
		result = r.field(x, in.Index)
	case model.OpIndex:
		result = r.index(x, in.Args[0].Type, r.eval(f, in.Args[1]))
	case model.OpSlice:
		result = r.slice(f, in, x)
	case model.OpBox:
		result = r.box(in.Args[0].Type, x)
	case model.OpTypeAssert:
		result = r.typeAssert(in, x)
	case model.OpClosure:
		result = r.m.Func(in.Callee, r.evalAll(f, in.Args)...)
	case model.OpAlloc:
		result = r.create(kPointer, r.m.variable(in.Type))
	case model.OpMakeSlice:
		result = r.makeSlice(in.Dst.Type, x, r.eval(f, in.Args[1]))
	case model.OpMakeMap:
		result = r.create(kMap, object{})
	case model.OpMakeChan:
		result = r.makeChan(x)
	case model.OpFieldAddr:
		result = r.m.part(r.pointer(x), in.Index)
	case model.OpIndexAddr:
		result = r.indexAddr(x, in.Args[0].Type, r.eval(f, in.Args[1]))
	case model.OpLoad:
		if x = r.pointer(x); !r.access(Load, x) {
			return
		}
		result = r.load(x)
	case model.OpStore:
		if x = r.pointer(x); !r.access(Store, x) {
			return
		}
		r.store(x, r.eval(f, in.Args[1]))
	case model.OpLookup:
		if !r.access(Load, x) {
			return
		}
		result = r.lookup(in, x, r.eval(f, in.Args[1]))
	case model.OpMapUpdate:
		if !r.access(Store, x) {
			return
		}
		r.update(x, r.eval(f, in.Args[1]), r.eval(f, in.Args[2]))
	case model.OpRange:
		if !r.access(Load, x) {
			return
		}
		result = r.iterator(x)
	case model.OpNext:
		if !r.access(Load, r.resolve(x.at(0))) {
			return
		}
		result = r.next(f, in.Args[0], x)
	default:
		r.control(f, in)
		return
	}
	r.advance(f, result)
}

// control runs the instructions that do more than go on to the next.
func (r *runner) control(f *frame, in *model.Instr) {
	switch in.Op {
	case model.OpSend, model.OpRecv, model.OpSelect:
		r.communicate(f, in)
	case model.OpCall:
		r.call(f, in)
	case model.OpGo:
		if r.m.cfg.Spawns && !r.await(Wait{Op: Spawn}) || r.crowds(in) && !r.await(Wait{Op: Sleep}) {
			return
		}
		fn, args := r.callee(f, in), r.evalAll(f, in.Args)
		r.start(in, fn, args)
		f.pc++
	case model.OpDefer:
		r.postpone(f, in)
		f.pc++
	case model.OpRunDefers:
		r.unwind(f)
	case model.OpJump:
		r.jump(f, f.block.Succs[0])
	case model.OpIf:
		if r.truth(r.eval(f, in.Args[0])) {
			r.jump(f, f.block.Succs[0])
		} else {
			r.jump(f, f.block.Succs[1])
		}
	case model.OpReturn:
		if len(in.Args) == 1 {
			r.leave(r.eval(f, in.Args[0]))
		} else {
			r.leave(Tuple(r.evalAll(f, in.Args)...))
		}
	case model.OpPanic:
		r.raiseValue(r.eval(f, in.Args[0]))
	default:
		panic(cut("an instruction is not understood"))
	}
}

func (r *runner) jump(f *frame, to *model.Block) {
	if loop := f.code.repeated(f.block, to); loop != nil {
		if r.m.cfg.Repeats {
			r.emit(Event{Kind: Repeat, Loop: loop})
		}
		r.repeats++
	}
	values := r.m.scratch[:0]
	if to.Instrs[0].Op == model.OpPhi {
		edge := slices.Index(to.Preds, f.block)
		for i := 0; to.Instrs[i].Op == model.OpPhi; i++ {
			values = append(values, r.eval(f, to.Instrs[i].Args[edge]))
		}
		for i, v := range values {
			*r.g.slot(f, to.Instrs[i].Dst) = v
		}
		r.m.scratch = values
	}
	f.block, f.pc = to, int32(len(values))
	if r.repeats >= quantum {
		r.park(Wait{Op: Yield})
	}
}

// pointer returns the known address that v is about to be used as.
func (r *runner) pointer(v Value) Value {
	switch v = r.resolve(v); v.kind {
	case kPointer:
		return v
	case kUnknown:
		return r.materialise(v, kPointer, object{val: r.fresh()})
	case kZero:
		panic(fault("dereferences nil"))
	}
	panic(cut("a pointer comes from unsafe arithmetic"))
}

func (r *runner) load(p Value) Value {
	v := r.read(p)
	r.g.polls = r.g.polls || r.Escaped(p) && r.decides()
	r.observe(Read, p, v)
	return v
}

func (r *runner) store(p, v Value) {
	r.write(p, v)
	r.observe(Write, p, v)
}

func (r *runner) box(t *model.Type, x Value) Value {
	if t.Kind == model.Opaque && t.Generic {
		// The dynamic type is that of a type argument, which the body does not know.
		if x.kind != kBox && x.kind != kError && x.kind != kContext && x.kind != kUnknown {
			return r.m.Box(typeArgument, x)
		}
		return x
	}
	return r.m.Box(t, x)
}

var typeArgument = &model.Type{Name: "?", Generic: true}

func (r *runner) typeAssert(in *model.Instr, x Value) Value {
	v, ok := r.asType(x, in.Type, in.CommaOk)
	if in.CommaOk {
		return Tuple(v, Bool(ok))
	}
	if !ok {
		panic(fault("fails a type assertion"))
	}
	return v
}

// asType decides a type assertion. One that is not tested is taken to hold.
func (r *runner) asType(x Value, t *model.Type, tested bool) (Value, bool) {
	toInterface := t.Kind == model.Interface
	switch x.kind {
	case kBox:
		from := r.m.types.items[x.n]
		ok := from.Name == t.Name
		switch {
		case toInterface && from != typeArgument:
			ok = hasMethods(t, func(name string) bool { _, ok := from.Methods()[name]; return ok })
		case from.Generic || t.Generic:
			if ok = from.Kind == model.Opaque || t.Kind == model.Opaque || from.Deref().Origin == t.Deref().Origin && from.Kind == t.Kind; ok && tested {
				r.suspect("tests the type of a type argument")
			}
		}
		if !ok && from.Name == intType.Name {
			r.approximate("looks for another type than int, which is that of every sample of an interface")
		}
		if !ok {
			return Value{}, false
		} else if toInterface {
			return x, true
		}
		return x.at(0), true
	case kError, kContext:
		if site := r.heap[x.obj].site; t.Name != "error" && (site == nil || site.Prim() != model.NewError) {
			r.approximate("tests the type of a value of the standard library")
		}
		if t.Kind == model.Opaque || toInterface && hasMethods(t, func(name string) bool {
			return x.kind == kError && name == "Error" || x.kind == kContext && contextMethods[name] != nil
		}) {
			return x, true
		}
	case kUnknown:
		id := r.m.types.id(t.Name, t)
		if tested && !r.isLastCase() && !r.truth(r.property(x, key(keyIs, id))) {
			break
		}
		if r.notNil(x); toInterface {
			return x, true
		}
		return r.property(x, key(keyAs, id)), true
	}
	return Value{}, false
}

func hasMethods(iface *model.Type, has func(name string) bool) bool {
	for name := range iface.Methods() {
		if !has(name) {
			return false
		}
	}
	return true
}
