package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// primitive executes a call whose meaning is known.
func (r *run) primitive(c *call) {
	prim := c.callee.Prim
	done := func(r *run, result *term) {
		r.finish(c.stays, result)
		r.cut()
	}
	var result *term
	switch {
	case prim.IsAtomic():
		r.operands = c.args
		r.atomic(c, done)
		return
	case prim.IsLockOp():
		r.lockOp(c, done)
		return
	}
	switch prim {
	case model.OnceDo:
		r.onceDo(c)
		return
	case model.Exit:
		r.halt()
		return
	case model.Raise, model.Goexit:
		r.publish(c.args...)
		r.top().panicking = true
		return
	case model.Bits, model.NilCheck:
		result = c.args[0]
	case model.Len:
		result = r.length(c.args[0], c.in.Args[0].Type)
	case model.Cap:
		if c.in.Args[0].Type.Kind != model.Chan {
			result = r.tb.Make(term{Op: symbolic.Cap, Width: symbolic.Int, Args: c.args})
		}
	case model.Min, model.Max:
		if c.in.Args[0].Type.Kind == model.Int && len(c.args) == 2 {
			r.operands = c.args
			r.branch(r.tb.Less(c.args[0], c.args[1]), func(r *run, less bool) {
				if less == (prim == model.Min) {
					done(r, r.operands[0])
				} else {
					done(r, r.operands[1])
				}
			})
			return
		}
	case model.DeferStack:
		result = r.tb.Make(term{Op: symbolic.Frame, N: int64(len(r.frames) - 1)})
	case model.NewError:
		result = r.variable(symbolic.Object, symbolic.Width{}, c.in.Args[0].Type)
	case model.TimeAfter:
		result = r.variable(symbolic.Unknown, symbolic.Width{}, nil)
		if c.in.Dst != nil && len(c.in.Dst.Uses()) == 1 {
			result = r.timer(c.in, result)
		}
	case model.Append, model.CopySlice, model.Clear:
		if t := c.in.Args[0].Type; t.Kind == model.Slice {
			r.publish(c.args[1:]...)
			first := r.tb.Make(term{Op: symbolic.ElemAddr, Args: []*term{c.args[0], r.variable(symbolic.Unknown, symbolic.Int, nil)}})
			r.write(Write{Addr: first}, t.Elem)
		}
		if prim == model.Append {
			r.publish(c.args...)
		}
	case model.Close:
		r.edge.Disturbs = append(r.edge.Disturbs, r.locate(c.args[0], c.in.Args[0].Type))
	case model.CondWait, model.WaitGroupWait:
		r.wait(c)
		return
	case model.Format:
		r.format(c)
		return
	case model.PoolGet:
		if !r.Access.IsPlainPool(r.locate(c.args[0], c.cell())) {
			r.hazard(0, anything, "calls "+r.site().Text+".Get, whose New may be any code")
			r.skip(c, true)
			return
		}
		fallthrough
	case model.PoolPut, model.ContextCause:
		r.hazard(Fair, Repeats, "calls "+c.callee.Short+" of "+c.callee.Pkg+", which may take a lock")
		r.publish(c.args...)
	case model.Sleep, model.Gosched, model.Delete, model.Recover:
	default: // it returns at once, and may keep its arguments
		r.publish(c.args...)
	}
	r.finish(c.stays, result)
}

// timer marks the result of time.After, if its one use receives from it at most once.
func (r *run) timer(after *model.Instr, channel *term) *term {
	if use := after.Dst.Uses()[0]; use.Block != after.Block || use.Op != model.OpRecv && use.Op != model.OpSelect {
		return channel
	}
	return r.tb.Make(term{Op: symbolic.Timer, Args: []*term{channel}})
}

// format executes a call of package fmt or log.
func (r *run) format(c *call) {
	harmless := c.static && !c.callee.Has(model.Unknown)
	if harmless {
		calls, complete := model.Formatted(c.in)
		harmless = complete && !slices.ContainsFunc(calls, func(f model.Formatting) bool { return f.Method.Has(^(model.Iterates | model.Aborts)) })
	}
	switch {
	case c.callee.Has(model.Unknown):
		r.describe(c.callee)
	case !harmless:
		r.hazard(0, anything, "calls "+c.callee.Pkg+"."+c.callee.Short+" on a value whose Error or String method may be any code")
	case c.in.Block.Last().Op != model.OpPanic: // the message of a panic is part of the panic
		r.hazard(Fair, Repeats, "calls "+c.callee.Pkg+"."+c.callee.Short+", which may take a lock")
	}
	r.skip(c, !harmless)
}

func (r *run) lockAt(addr *term, t *model.Type, shared bool) Lock {
	return Lock{Site: r.site(), Loc: r.locate(addr, t), Addr: addr, Shared: shared}
}

// await notes that the edge waits for l.
func (r *run) await(l Lock) {
	if t := r.top().context.trust; t == nil || t.Classes == 0 {
		r.edge.Waits = append(r.edge.Waits, l)
	}
}

const maxLocks = 8

// acquire takes l. The caller must end the edge.
func (r *run) acquire(l Lock) {
	// What was seen before says nothing of what the last holder left.
	r.witnesses = without(r.witnesses, func(w witness) bool { return w.plain || r.isWatched(w.Loc) })
	if r.locks = with(r.locks, l); len(r.locks) > maxLocks {
		r.giveUp()
	}
}

// release gives up the lock at addr, if it is held. The caller must end the edge.
func (r *run) release(addr *term, shared bool) {
	if i := slices.IndexFunc(r.locks, func(l Lock) bool { return l.Addr == addr && l.Shared == shared }); i >= 0 {
		r.locks = slices.Delete(slices.Clone(r.locks), i, i+1)
	}
	r.letOthersIn()
}

// letOthersIn notes that other goroutines may now change what locks had kept still.
func (r *run) letOthersIn() {
	r.witnesses = without(r.witnesses, func(w witness) bool { return w.plain })
	r.growMaps(func(*term) bool { return true })
	for n, norm := range r.graph.Norms {
		if norm.Locked {
			r.reset(n, nodes)
		}
	}
}

func (r *run) lockOp(c *call, done func(r *run, result *term)) {
	prim := c.callee.Prim
	l := r.lockAt(c.args[0], c.cell(), prim >= model.RLock)
	switch prim {
	case model.Lock, model.RLock:
		r.await(l)
		r.acquire(l)
		done(r, nil)
	case model.TryLock, model.TryRLock:
		refused := r.fork()
		refused.refused = []Lock{{Site: l.Site, Loc: l.Loc}}
		done(refused, r.tb.Truth(false))
		r.acquire(l)
		done(r, r.tb.Truth(true))
	default:
		r.release(l.Addr, l.Shared)
		done(r, nil)
	}
}

func (r *run) wait(c *call) {
	r.hazard(0, 0, "waits in "+r.site().Text+".Wait for another goroutine")
	r.publish(c.args...)
	r.letOthersIn()
	r.finish(c.stays, nil)
}

// An oncePhase says how far a frame has got with a call of Once.Do.
type oncePhase uint8

const (
	onceIdle oncePhase = iota
	onceTaken
	onceRunning
)

// onceDo takes one step of Once.Do, which is a lock that its first caller holds.
func (r *run) onceDo(c *call) {
	f := r.top()
	if !c.static || c.stays {
		r.giveUp()
		return
	}
	l := r.lockAt(c.args[0], c.cell(), true)
	switch f.once {
	case onceIdle:
		r.await(l)
		r.fork().next(nil)
		l.Shared, f.once = false, onceTaken
		r.acquire(l)
		r.cut()
	case onceTaken:
		f.once = onceRunning
		body := &call{in: c.in, stays: true}
		if fn := c.args[1]; fn.Op == symbolic.Closure {
			body.callee, body.free = fn.Func, fn.Args
			r.invoke(body)
		} else {
			r.hazard(0, anything, "calls "+r.site().Text+".Do with a function that may be any code")
			r.skip(body, true)
		}
	case onceRunning:
		f.once = onceIdle
		r.release(l.Addr, false)
		r.next(nil)
		r.cut()
	}
}

// communicate executes a send, a receive or a select. A send on a channel with a
// buffer takes a slot, like a lock, and a receive by the holder gives that back.
func (r *run) communicate(in *model.Instr) {
	cases := in.Cases
	switch in.Op {
	case model.OpSend:
		cases = []model.Case{{Chan: in.Args[0], Send: in.Args[1], Text: in.Text}}
	case model.OpRecv:
		cases = []model.Case{{Chan: in.Args[0], Text: in.Text}}
	}
	slots := make([]Lock, len(cases))
	isSlot := func(i int) bool {
		field := r.owningField(slots[i].Addr)
		return field != nil && r.Access.Buffered(classOf(field))
	}
	holds := func(i int) bool {
		return cases[i].Send == nil && slices.ContainsFunc(r.locks, func(l Lock) bool { return l.Addr == slots[i].Addr })
	}
	ready, timed, awaited := in.Default, false, -1
	for i, c := range cases {
		slots[i] = r.lockAt(r.eval(c.Chan), c.Chan.Type, true)
		slots[i].Text = c.Text
		if c.Send != nil {
			r.publish(r.eval(c.Send))
		}
		if c.Send != nil && isSlot(i) {
			awaited = i
		}
		ready, timed = ready || holds(i), timed || c.Send == nil && slots[i].Addr.Op == symbolic.Timer
	}
	switch {
	case ready:
	case timed:
		r.hazard(Fair, 0, "waits for a timer, which another goroutine fires")
	case awaited >= 0:
		r.await(slots[awaited])
	case len(cases) == 1 && cases[0].Text != "":
		r.hazard(0, 0, "waits on the channel "+cases[0].Text+" for another goroutine")
	default:
		r.hazard(0, 0, "waits on a channel for another goroutine")
	}
	r.letOthersIn()
	for i := len(cases) - 1; i >= 0 || i == -1 && in.Default; i-- {
		side := r.fork()
		switch {
		case i < 0:
		case holds(i):
			if side.release(slots[i].Addr, true); !in.Default {
				side.edge.Returns = append(side.edge.Returns, slots[i])
			}
		case cases[i].Send == nil:
			side.edge.Disturbs = append(side.edge.Disturbs, slots[i].Loc)
		case isSlot(i):
			side.acquire(slots[i])
		}
		var result *term
		if in.Op == model.OpSelect {
			parts := []*term{r.tb.Const(int64(i), symbolic.Int)}
			for _, f := range in.Dst.Type.Fields[1:] {
				parts = append(parts, side.unknown(f.Type))
			}
			result = r.tb.Make(term{Op: symbolic.Tuple, Args: parts})
		}
		side.next(result)
		side.cut()
	}
	if r.ended = true; len(cases) == 0 && !in.Default {
		r.halt()
	}
}
