package machine

import (
	"strings"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// The machine's own primitives.
const (
	primOpaque   model.Prim = 128 + iota // a function whose code is not known
	primNilCall                          // a nil function or interface
	primOnceCall                         // cell, f: what OnceFunc returns
	primCancel                           // context, handle: a CancelFunc
	primDone                             // the methods of a context
	primErr
	primQuery // returns something unknown, and has no effect
	primAlarm // timer, f: the goroutine of an AfterFunc
	primDisarm
	primIs      // errors.Is
	primRead    // reader, ...: a function that begins by calling Read
	primStandIn // stand-in: a library function, in whose place that is running
	primWalk    // ..., f: calls f for each file of a tree
	primStub    // number, ...: see Machine.Stub
)

func native(name string, prim model.Prim) *model.Func {
	return &model.Func{Name: name, Short: name, Ident: name, Prim: prim}
}

var (
	nilCall    = native("nil", primNilCall)
	onceCall   = native("OnceFunc", primOnceCall)
	cancelFunc = native("cancel", primCancel)
	alarmFunc  = native("AfterFunc", primAlarm)
	disarmFunc = native("stop", primDisarm)

	contextMethods = map[string]*model.Func{
		"Done":     native("Done", primDone),
		"Err":      native("Err", primErr),
		"Value":    native("Value", primQuery),
		"Deadline": native("Deadline", primQuery),
	}
)

// primitive takes the next step of the primitive whose frame f is on top.
func (r *runner) primitive(f *frame, args []Value) {
	for i, v := range args {
		args[i] = r.resolve(v)
	}
	switch p := f.prim; {
	case p.IsAtomic():
		r.atomic(f, args)
	case p.IsLockOp():
		r.lock(f, r.pointer(args[0]))
	case model.WaitGroupAdd <= p && p <= model.WaitGroupGo:
		r.waitGroup(f, args)
	case model.CondWait <= p && p <= model.CondBroadcast:
		r.cond(f, args)
	case model.ContextRoot <= p && p <= model.ContextCause, primCancel <= p && p <= primErr:
		r.contextPrim(f, args)
	case model.TimeAfter <= p && p <= model.Sleep, p == primAlarm, p == primDisarm:
		r.timerPrim(f, args)
	case p == model.OnceDo, p == primOnceCall:
		r.once(f, args)
	case p == model.Close:
		r.close(args[0])
	case p == primStub:
		r.park(Wait{Op: Stubbed})
	case p == primStandIn:
		r.leave(r.adapt(f, args[0]))
	case p >= world.Guess:
		r.leave(r.serveStandIn(f, args))
	case (p == primOpaque || p == primRead || p == model.Format) && r.meetWorld(f, args):
	case p == model.Format && (r.m.cfg.Exact || r.m.cfg.Concrete):
		r.printf(f, args)
	case (p == primOpaque || p == model.Format || p == model.PoolGet || p == model.PoolPut) && r.library(f, args):
	case p == model.PoolGet:
		r.poolGet(f, args[0])
	case p == primRead:
		r.readFirst(f, args)
	case p == primOpaque && r.iterates(args):
		r.yield(f, args[1])
	case p == primWalk:
		r.walkTree(f, args)
	case p == primOpaque && r.callsBack(f, args):
	case p == primOpaque && r.mayPanic(f) && r.assume(2) == 1:
		r.logReply(f, args, Value{}, true)
		r.raise(r.fresh(), "panics")
	case p == model.Exit:
		r.finish(Exited, "exits")
	case p == model.Goexit:
		r.emit(Event{Kind: Sync, Prim: p, Func: f.fn})
		f.Raise(flow.Goexit)
	case p == model.Raise:
		r.raise(r.fresh(), "panics")
	case p == model.Len, p == model.Delete, p == model.Clear, p == model.Append, p == model.CopySlice:
		if r.awaitBuiltin(f, args) {
			r.leave(r.builtin(f, args))
		}
	default:
		r.leave(r.builtin(f, args))
	}
}

// awaitBuiltin is await for a built-in function that touches memory.
func (r *runner) awaitBuiltin(f *frame, args []Value) bool {
	switch x := args[0]; {
	case x.kind == kChan:
		return r.await(Wait{Op: Load, Addr: x})
	case f.prim == model.Len:
		return x.kind != kMap || r.access(Load, x)
	case len(args) > 1 && args[1].kind == kSlice && !r.access(Store, args[1]):
		return false
	default:
		return r.access(Store, x)
	}
}

// builtin runs a primitive that takes one step and never waits.
func (r *runner) builtin(f *frame, args []Value) Value {
	switch f.prim {
	case model.Len:
		if args[0].kind == kMap {
			r.observe(Read, args[0], Value{})
		}
		return r.length(args[0])
	case model.Cap:
		switch x := args[0]; x.kind {
		case kChan:
			return Int(int64(r.heap[x.obj].capacity))
		case kUnknown:
			return r.lengthOf(x)
		}
		_, _, capacity := args[0].bounds()
		return Int(int64(capacity))
	case model.Append:
		if len(args) == 1 {
			return args[0]
		}
		return r.append(f.site.Args[0].Type, args[0], args[1])
	case model.CopySlice:
		return r.copySlice(f.site.Args[0].Type, args[0], args[1])
	case model.Delete:
		r.delete(args[0], args[1])
	case model.Clear:
		r.clear(args[0])
	case model.Min, model.Max:
		best, t := args[0], f.site.Args[0].Type
		for _, v := range args[1:] {
			if r.before(t, r.resolve(v), r.resolve(best)) == (f.prim == model.Min) {
				best = v
			}
		}
		return best
	case model.Recover:
		return r.recover()
	case model.DeferStack:
		return Int(int64(len(r.g.frames) - 2))
	case model.NilCheck:
		return r.pointer(args[0])
	case model.RLocker:
		return r.m.Box(r.m.prog.ReadLocker, args[0])
	case model.NewCond:
		return r.create(kPointer, object{waitable: Signal, val: Value{}.with(condLocker, args[0])})
	case model.OnceFunc:
		return r.m.Func(onceCall, r.m.part(r.create(kPointer, object{}), 0), args[0])
	case model.NewError:
		return r.create(kError, object{val: Tuple(args[0])})
	case model.Format:
		if f.fn.Name == "fmt.Errorf" {
			return r.errorf(args[0], args[1])
		}
		if f.fn.Pkg == "testing" && strings.HasPrefix(f.fn.Ident, "Error") {
			r.emit(Event{Kind: Sync, Prim: model.Format, Func: f.fn})
		}
		return r.fresh()
	case model.Bits:
		return r.bits(f.fn.Ident, args[0])
	case model.Gosched:
	case model.PoolPut:
		r.suspect("puts a value into a sync.Pool, whose reuse is not explored")
	case primNilCall:
		panic(fault("calls nil"))
	case primIs:
		return r.errorIs(args[0], args[1])
	case primQuery:
		return r.fresh()
	default:
		return r.opaque(f, args)
	}
	return Value{}
}

// poolGet takes the pool to be empty, which it may always be.
func (r *runner) poolGet(f *frame, pool Value) {
	if f.pc > 0 {
		r.leave(r.takeReply())
		return
	}
	fields := f.fn.Recv.Deref().Fields
	if len(fields) == 0 {
		r.leave(r.fresh())
	} else if create := r.read(r.m.part(r.pointer(pool), len(fields)-1)); create.kind == kZero {
		r.leave(Value{})
	} else {
		f.pc++
		r.invoke(create, nil, f.site)
	}
}

func (r *runner) takeReply() Value {
	v := r.g.reply
	r.g.reply = Value{}
	return v
}

func (r *runner) atomic(f *frame, args []Value) {
	p, op := r.pointer(args[0]), Store
	if f.prim == model.AtomicLoad {
		op = Load
	}
	if r.heap[p.obj].shared && !r.commutes(op, f.prim, p) && !r.await(Wait{Op: op, Prim: f.prim, Addr: p}) {
		return
	}
	old := r.read(p)
	r.g.polls = r.g.polls || r.Escaped(p)
	result, stored, writes := old, Value{}, op == Store
	switch f.prim {
	case model.AtomicStore, model.AtomicSwap:
		stored = args[1]
	case model.AtomicCAS:
		if writes = r.equal(old, args[1]); r.m.Watch != nil && f.site != nil {
			r.m.Watch(f.site, old, args[1])
		}
		result, stored = Bool(writes), args[2]
	case model.AtomicAdd:
		if stored = r.sum(old, args[1]); stored.kind != kUnknown && f.site != nil && len(f.site.Args) > 0 {
			stored = wrapped(f.site.Args[len(f.site.Args)-1].Type, stored.n)
		}
		result = stored
	case model.AtomicAnd:
		stored = Int(r.number(old, 0) & r.number(args[1], 0))
	case model.AtomicOr:
		stored = Int(r.number(old, 0) | r.number(args[1], 0))
	}
	if f.prim != model.AtomicStore {
		r.observe(Read, p, old)
	}
	if writes {
		r.store(p, stored)
	}
	r.emit(Event{Kind: Atomic, Prim: f.prim, Addr: p, Value: r.read(p), OK: writes})
	r.leave(result)
}
