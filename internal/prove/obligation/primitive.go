package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// primitive runs a built-in or library function that has a meaning in the model.
func (x *run) primitive(s *state, fn *model.Func, c call) []*state {
	args := c.args
	switch prim := fn.Prim; {
	case prim.IsLockOp():
		return x.lockOp(s, prim, c)
	case prim.IsAtomic():
		return x.atomicOp(s, prim, args)
	case model.WaitGroupAdd <= prim && prim <= model.WaitGroupGo:
		return x.groupOp(s, prim, c)
	case model.NewCond <= prim && prim <= model.CondBroadcast:
		return x.condOp(s, prim, c)
	case model.ContextRoot <= prim && prim <= model.ContextCause:
		return x.contextOp(s, prim, c)
	case model.TimeAfter <= prim && prim <= model.TimerReset:
		return x.timerOp(s, prim, c)
	}

	switch fn.Prim {
	case model.RLocker:
		s.result = box{x.u.ReadLocker, args[0]}
	case model.OnceDo:
		if o := x.subject(s, c); o != nil {
			return x.onceDo(s, o, c.callback(args[1]))
		}
		return x.mayPanic(s)
	case model.OnceFunc:
		s.result = onceFunc{x.allocate(s, c.in, &model.Type{Kind: model.Once}), args[0]}
	case model.Close:
		return x.closeOp(s, c)
	case model.Exit:
		return nil
	case model.Goexit:
		s.flow = exiting
	case model.Raise:
		s.flow = panicking
	case model.Format:
		return x.format(s, fn, c)
	case model.NewError:
		s.result = ref{x.newLoc(opaqueType, source{})}
	case model.Len:
		s.result = x.length(s, args[0])
	case model.Cap:
		s.result = x.capacity(s, args[0])
	case model.Append:
		if s.result = args[0]; len(args) > 1 {
			s.result = x.appendTo(s, c.in, x.spanOf(s, args[0]), x.spanOf(s, args[1]))
		}
	case model.CopySlice:
		to, from := x.spanOf(s, args[0]), x.spanOf(s, args[1])
		x.overwrite(s, to, from)
		s.result = smt.Min(to.len, from.len)
	case model.Delete, model.Clear:
		if v, ok := args[0].(span); ok {
			x.overwrite(s, v, span{})
		} else {
			x.changeMap(s, args[0], c.in)
		}
		return append(x.mayPanic(s), s)
	case model.Min, model.Max:
		s.result = extreme(fn.Prim, args)
	case model.Recover:
		s.result = x.recover(s)
	case model.DeferStack:
		s.result = frameRef{s.top().id}
	case model.NilCheck:
		panics := x.mayPanic(s)
		s.result = args[0]
		return append(panics, s)
	case model.PoolGet:
		x.assumes("the New function of a sync.Pool returns")
		return x.callUnseen(s, c, nil)
	case model.PoolPut:
		x.escape(s, tuple(args))
	case model.Sleep, model.Gosched, model.Bits:
	default:
		return x.callUnseen(s, c, x.faultAt(s, "%s calls %s, for which there is no rule", x.who(s), qualified(fn)))
	}
	return []*state{s}
}

// subject returns the object that a method of package sync or time is called on.
func (x *run) subject(s *state, c call) *loc {
	l := x.target(s, c.args[0])
	if l != nil && !c.indirect && c.in.Text != "" {
		l.rename(c.in.Text)
	}
	return l
}

func (l *loc) rename(name string) {
	if l.site.name == "" {
		l.site.name = name
	}
	l.name = name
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
func (x *run) atomicOp(s *state, prim model.Prim, args []value) []*state {
	x.escape(s, tuple(args[1:]))
	if l := x.target(s, args[0]); l != nil && prim.IsAtomicWrite() {
		x.escape(s, x.load(s, l))
		x.store(s, l, x.unknown(l.typ, source{}))
	} else if l != nil {
		x.escape(s, x.load(s, l))
	}
	x.forget(s)
	if r, ok := args[0].(ref); ok && r.to != nil && r.to.isNil == smt.False {
		return []*state{s}
	}
	return append(x.mayPanic(s), s)
}

const assumeFormatting = "the Error and String methods of values whose type is not known return"

// format runs a function of package fmt or log.
func (x *run) format(s *state, fn *model.Func, c call) []*state {
	if c.indirect || c.in.Callee != fn {
		return x.callUnseen(s, c, x.faultAt(s, "%s calls %s through a function value", x.who(s), qualified(fn)))
	}
	if fn.Has(model.Unknown) && !isPlainWriter(c.in.Args[0], c.args[0]) {
		return x.callUnseen(s, c, x.faultAt(s, "%s calls %s on a writer that may block", x.who(s), qualified(fn)))
	}
	calls, complete := model.Formatted(c.in)
	if !complete {
		x.assumes(assumeFormatting)
	}
	if len(calls) > 0 {
		x.escape(s, tuple(c.args))
	}
	for _, m := range calls {
		x.callAnyTimes(s, c.callback(closure{fn: m.Method}))
	}
	if fn.Name == "fmt.Errorf" {
		x.escape(s, tuple(c.args))
		s.result = ref{x.newLoc(opaqueType, source{})}
	}
	return []*state{s}
}

func isPlainWriter(arg *model.Value, v value) bool {
	if b, ok := v.(box); ok && slices.Contains([]string{"*strings.Builder", "*bytes.Buffer"}, b.typ.Name) {
		return true
	}
	root := model.PathOf(arg).Root
	return root.Kind == model.Global && (root.Name == "os.Stdout" || root.Name == "os.Stderr")
}
