package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A library runs the built-in and library functions that have a meaning in the model.
type library struct {
	logic      *logic
	memory     *memory
	containers *containers
	panics     *panics
	risers     *risers
	retries    *retries
	protocols  *protocols
	channels   *channels
	mutexes    *mutexes
	groups     *groups
	flags      *stopFlags
	conds      *conds
	timers     *timers
	contexts   *contexts
	unseen     *unseenCode
	written    *directives
}

// primitive runs a built-in or library function that has a meaning in the model.
func (lib *library) primitive(s *state, fn *model.Func, c call) []*state {
	aborted := slices.Concat(lib.callBack(s, fn, c), lib.failures(s, fn, c))
	return append(aborted, lib.operate(s, fn, c)...)
}

// callBack runs the code that fn calls without being told to, such as a String method.
func (lib *library) callBack(s *state, fn *model.Func, c call) []*state {
	switch fn.Prim {
	case model.OnceDo, model.WaitGroupGo, model.TimeAfterFunc, model.OnceFunc:
		return nil // their rules run it
	}
	if !fn.Has(model.CallsBack) {
		return nil
	}
	return lib.unseen.callBack(s, fn, c, lib.unseen.effectOf(s, fn, c), understood|model.Signals|fn.Traits&model.Spawns)
}

// failures returns the state in which fn panics, if that needs following.
func (lib *library) failures(s *state, fn *model.Func, c call) []*state {
	switch prim := fn.Prim; prim {
	case model.Len, model.Cap, model.Min, model.Max, model.Append, model.CopySlice, model.Clear, model.Recover, model.DeferStack,
		model.Sleep, model.Gosched, model.Bits, model.NewError, model.Format, model.Exit, model.Goexit, model.Raise,
		model.OnceFunc, model.NewCond, model.RLocker, model.ContextRoot, model.TimeAfter, model.TimeTick, model.TimeAfterFunc, model.NewTimer:
		return nil
	case model.NewTicker, model.TimerReset:
		interval := lib.logic.number(c.args[len(c.args)-1])
		if fn.Has(model.Panics) && !lib.logic.follows(s, smt.Gt(interval, zero)) {
			return lib.panics.mayFail(s)
		}
		if prim == model.NewTicker {
			return nil
		}
		fallthrough
	case model.TimerStop:
		if t, ok := c.args[0].(ref); ok && t.to != nil && t.to.done.to != nil {
			return nil // the run made it
		}
	case model.Lock, model.Unlock, model.TryLock, model.RLock, model.RUnlock, model.TryRLock, model.OnceDo,
		model.WaitGroupAdd, model.WaitGroupDone, model.WaitGroupWait, model.WaitGroupGo, // their counter is checked
		model.CondWait, model.CondSignal, model.CondBroadcast, model.PoolPut, model.NilCheck,
		model.ContextCancel, model.ContextDeadline, model.ContextAfterFunc, model.ContextCause:
		return lib.panics.mayFaultOn(s, c.args[0])
	case model.AtomicLoad, model.AtomicStore, model.AtomicSwap, model.AtomicCAS, model.AtomicAdd, model.AtomicAnd, model.AtomicOr:
		if !fn.Has(model.Loops | model.Panics) { // as an atomic.Value does, for a value of another type
			return lib.panics.mayFaultOn(s, c.args[0])
		}
	}
	return lib.panics.mayFault(s)
}

// operate gives a primitive its meaning.
func (lib *library) operate(s *state, fn *model.Func, c call) []*state {
	switch prim, args := fn.Prim, c.args; prim {
	case model.Lock, model.Unlock, model.TryLock, model.RLock, model.RUnlock, model.TryRLock:
		return lib.mutexes.lockOp(s, prim, c)
	case model.AtomicLoad, model.AtomicStore, model.AtomicSwap, model.AtomicCAS, model.AtomicAdd, model.AtomicAnd, model.AtomicOr:
		if next := lib.flags.atomic(s, lib.memory.target(s, args[0]), prim, args); next != nil {
			return next
		}
		lib.atomicOp(s, prim, c)
		return each(lib.risers.operate(s, prim, c), func(s *state) []*state { return lib.retries.operate(s, prim, c) })
	case model.WaitGroupAdd, model.WaitGroupDone, model.WaitGroupWait, model.WaitGroupGo:
		return lib.groups.groupOp(s, prim, c)
	case model.NewCond, model.CondWait, model.CondSignal, model.CondBroadcast:
		return lib.conds.condOp(s, prim, c)
	case model.ContextRoot, model.ContextCancel, model.ContextDeadline, model.ContextValue, model.ContextAfterFunc, model.ContextCause:
		lib.contexts.contextOp(s, fn, c)
	case model.TimeAfter, model.TimeTick, model.TimeAfterFunc, model.NewTimer, model.NewTicker, model.TimerStop, model.TimerReset:
		return lib.timers.timerOp(s, prim, c)
	case model.RLocker:
		s.result = box{lib.written.u.ReadLocker, args[0]}
	case model.OnceDo:
		if o := lib.memory.subject(s, c); o != nil {
			return lib.mutexes.onceDo(s, o, c.callback(args[1]))
		}
		return nil
	case model.OnceFunc:
		s.result = onceFunc{lib.memory.allocate(s, c.in, &model.Type{Kind: model.Once}), args[0]}
	case model.PoolGet, model.PoolPut:
		lib.memory.escape(s, tuple(args))
		lib.memory.forget(s)
	case model.Close:
		return lib.channels.closeOp(s, c)
	case model.Exit:
		return nil
	case model.Goexit:
		s.raise(flow.Goexit)
	case model.Raise:
		if s.raise(flow.Panic); fn.Pkg == "" {
			lib.panics.raise(s, c.in, args[0])
		}
	case model.Format:
		lib.format(s, fn, c)
	case model.NewError:
		s.result = ref{lib.memory.newLoc(opaqueType, source{})}
	case model.Sleep, model.Gosched, model.Bits:
	default:
		return lib.builtin(s, fn, c)
	}
	return []*state{s}
}

// format runs a function of package fmt or log, but for the methods that it calls.
func (lib *library) format(s *state, fn *model.Func, c call) {
	switch {
	case fn.Name == "fmt.Errorf":
		lib.memory.escape(s, tuple(c.args))
		s.result = ref{lib.memory.newLoc(opaqueType, source{})}
	case strings.HasPrefix(fn.Name, "fmt.Append"):
		lib.containers.overwrite(s, lib.containers.spanOf(s, c.args[0]), span{})
	case strings.HasPrefix(fn.Name, "fmt.Fprint"), fn.Recv != nil, fn.Pkg == "log":
		lib.memory.drop(s, isByte)
	}
}

func (lib *library) builtin(s *state, fn *model.Func, c call) []*state {
	switch args := c.args; fn.Prim {
	case model.Len:
		s.result = lib.containers.length(s, args[0])
	case model.Cap:
		s.result = lib.protocols.capacity(s, args[0])
	case model.Append:
		if s.result = args[0]; len(args) > 1 {
			s.result = lib.containers.appendTo(s, c.in, lib.containers.spanOf(s, args[0]), lib.containers.spanOf(s, args[1]))
		}
	case model.CopySlice:
		to, from := lib.containers.spanOf(s, args[0]), lib.containers.spanOf(s, args[1])
		lib.containers.overwrite(s, to, from)
		s.result = smt.Min(to.len, from.len)
	case model.Delete, model.Clear:
		if v, ok := args[0].(span); ok {
			lib.containers.overwrite(s, v, span{})
		} else {
			lib.containers.changeMap(s, args[0], c.in)
		}
	case model.Min, model.Max:
		s.result = extreme(fn.Prim, args)
	case model.Recover:
		s.result = lib.panics.recover(s)
	case model.DeferStack:
		s.result = frameRef{s.top().id}
	case model.NilCheck:
		s.result = args[0]
	default:
		return lib.unseen.callUnknown(s, c, s.fault("%s calls %s, for which there is no rule", s.who(), qualified(fn)))
	}
	return []*state{s}
}

func extreme(prim model.Prim, args []value) value {
	var result smt.Term
	for i, arg := range args {
		n, ok := arg.(smt.Term)
		switch {
		case !ok:
			return nil
		case i == 0:
			result = n
		case prim == model.Min:
			result = smt.Min(result, n)
		default:
			result = smt.Max(result, n)
		}
	}
	return result
}

// atomicOp treats an atomic variable as one that may hold anything. See risers for its result.
//
// An operation whose result is not used tells the goroutine nothing. What it reads next it
// would also read had the others not yet got there, so without a race they have not written it.
func (lib *library) atomicOp(s *state, prim model.Prim, c call) {
	args := c.args
	lib.memory.escape(s, tuple(args[1:]))
	l := lib.memory.target(s, args[0])
	if l != nil {
		lib.memory.escape(s, lib.memory.load(s, l))
	}
	if c.indirect || c.in.Dst != nil && len(c.in.Dst.Uses()) > 0 {
		lib.memory.synchronise(s)
		lib.containers.regainMaps(s)
	}
	if l != nil && prim.IsAtomicWrite() {
		lib.memory.store(s, l, lib.memory.unknown(l.typ, source{}))
		lib.memory.drop(s, func(m *loc) bool { return m == l })
		lib.memory.signal(s, l)
		lib.containers.offerMaps(s)
	}
}
