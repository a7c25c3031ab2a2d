package obligation

import (
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A library runs the built-in and library functions that have a meaning in the model.
type library struct {
	journal    *journal
	memory     *memory
	containers *containers
	panics     *panics
	protocols  *protocols
	channels   *channels
	mutexes    *mutexes
	groups     *groups
	conds      *conds
	timers     *timers
	contexts   *contexts
	unseen     *unseenCode
	written    *directives
}

// primitive runs a built-in or library function that has a meaning in the model.
func (lib *library) primitive(s *state, fn *model.Func, c call) []*state {
	args := c.args
	switch prim := fn.Prim; {
	case prim.IsLockOp():
		return lib.mutexes.lockOp(s, prim, c)
	case prim.IsAtomic():
		return lib.atomicOp(s, prim, args)
	case model.WaitGroupAdd <= prim && prim <= model.WaitGroupGo:
		return lib.groups.groupOp(s, prim, c)
	case model.NewCond <= prim && prim <= model.CondBroadcast:
		return lib.conds.condOp(s, prim, c)
	case model.ContextRoot <= prim && prim <= model.ContextCause:
		return lib.contexts.contextOp(s, prim, c)
	case model.TimeAfter <= prim && prim <= model.TimerReset:
		return lib.timers.timerOp(s, prim, c)
	}

	switch fn.Prim {
	case model.RLocker:
		s.result = box{lib.written.u.ReadLocker, args[0]}
	case model.OnceDo:
		if o := lib.memory.subject(s, c); o != nil {
			return lib.mutexes.onceDo(s, o, c.callback(args[1]))
		}
		return lib.panics.mayPanic(s)
	case model.OnceFunc:
		s.result = onceFunc{lib.memory.allocate(s, c.in, &model.Type{Kind: model.Once}), args[0]}
	case model.Close:
		return lib.channels.closeOp(s, c)
	case model.Exit:
		return nil
	case model.Goexit:
		s.raise(flow.Goexit)
	case model.Raise:
		s.raise(flow.Panic)
	case model.Format:
		return lib.unseen.format(s, fn, c)
	case model.NewError:
		s.result = ref{lib.memory.newLoc(opaqueType, source{})}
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
		return append(lib.panics.mayPanic(s), s)
	case model.Min, model.Max:
		s.result = extreme(fn.Prim, args)
	case model.Recover:
		s.result = lib.panics.recover(s)
	case model.DeferStack:
		s.result = frameRef{s.top().id}
	case model.NilCheck:
		panics := lib.panics.mayPanic(s)
		s.result = args[0]
		return append(panics, s)
	case model.PoolGet:
		lib.journal.assumes("the New function of a sync.Pool returns")
		return lib.unseen.callUnseen(s, c, nil)
	case model.PoolPut:
		lib.memory.escape(s, tuple(args))
	case model.Sleep, model.Gosched, model.Bits:
	default:
		return lib.unseen.callUnseen(s, c, s.fault("%s calls %s, for which there is no rule", s.who(), qualified(fn)))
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

// atomicOp treats an atomic variable as one that may hold anything.
func (lib *library) atomicOp(s *state, prim model.Prim, args []value) []*state {
	lib.memory.escape(s, tuple(args[1:]))
	if l := lib.memory.target(s, args[0]); l != nil && prim.IsAtomicWrite() {
		lib.memory.escape(s, lib.memory.load(s, l))
		lib.memory.store(s, l, lib.memory.unknown(l.typ, source{}))
	} else if l != nil {
		lib.memory.escape(s, lib.memory.load(s, l))
	}
	lib.memory.forget(s)
	if r, ok := args[0].(ref); ok && r.to != nil && r.to.isNil == smt.False {
		return []*state{s}
	}
	return append(lib.panics.mayPanic(s), s)
}
