package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// primitive executes a call whose meaning is known.
func (r *run) primitive(c *call) {
	done := func(r *run, result *term) {
		r.finish(c.stays, result)
		r.cut()
	}
	switch c.callee.Prim {
	case model.AtomicLoad, model.AtomicStore, model.AtomicSwap, model.AtomicCAS, model.AtomicAdd, model.AtomicAnd, model.AtomicOr:
		r.operands = c.args
		r.atomic(c, done)
	case model.Lock, model.Unlock, model.TryLock, model.RLock, model.RUnlock, model.TryRLock:
		r.lockOp(c, done)
	case model.OnceDo:
		r.onceDo(c)
	case model.CondWait, model.WaitGroupWait:
		r.wait(c)
	case model.Recover:
		r.recover(c)
	case model.Min, model.Max:
		r.choose(c, done)
	case model.Append, model.CopySlice, model.Clear:
		r.overwrite(c)
		r.finish(c.stays, nil)
	case model.Close:
		r.edge.Disturbs = append(r.edge.Disturbs, r.locate(c.args[0], c.subject().Type, c.subject()))
		r.signal()
		r.finish(c.stays, nil)
	case model.Bits, model.NilCheck, model.Len, model.Cap, model.DeferStack, model.NewError, model.TimeAfter,
		model.Sleep, model.Gosched, model.Delete:
		r.finish(c.stays, r.resultOf(c))
	case model.Format, model.Exit, model.Raise, model.Goexit, model.RLocker, model.OnceFunc, model.PoolGet, model.PoolPut,
		model.WaitGroupAdd, model.WaitGroupDone, model.WaitGroupGo, model.NewCond, model.CondSignal, model.CondBroadcast,
		model.ContextRoot, model.ContextCancel, model.ContextDeadline, model.ContextValue, model.ContextAfterFunc, model.ContextCause,
		model.TimeTick, model.TimeAfterFunc, model.NewTimer, model.NewTicker, model.TimerStop, model.TimerReset:
		r.skip(c)
	default:
		r.hazard(0, anything, "calls "+c.callee.Short+", for which the prover has no rule")
		r.skip(c)
	}
}

// resultOf returns the result of a primitive that takes one step and changes nothing that
// is followed, or nil if nothing is known of it.
func (r *run) resultOf(c *call) *term {
	switch c.callee.Prim {
	case model.Bits, model.NilCheck:
		return c.args[0]
	case model.Len:
		return r.length(c.args[0], c.subject().Type)
	case model.Cap:
		if c.subject().Type.Kind != model.Chan {
			return r.tb.Make(term{Op: symbolic.Cap, Width: symbolic.Int, Args: c.args})
		}
	case model.DeferStack:
		return r.tb.Make(term{Op: symbolic.Frame, N: int64(len(r.frames) - 1)})
	case model.NewError:
		return r.variable(symbolic.Object, symbolic.Width{}, c.subject().Type)
	case model.TimeAfter:
		if c.in.Dst != nil && len(c.in.Dst.Uses()) == 1 {
			return r.timer(c.in, r.unknown(c.in.Dst.Type))
		}
	}
	return nil
}

// choose executes min or max.
func (r *run) choose(c *call, done func(r *run, result *term)) {
	if c.subject().Type.Kind != model.Int || len(c.args) != 2 {
		r.finish(c.stays, nil)
		return
	}
	r.operands = c.args
	r.branch(r.tb.Less(c.args[0], c.args[1]), func(r *run, less bool) {
		if less == (c.callee.Prim == model.Min) {
			done(r, r.operands[0])
		} else {
			done(r, r.operands[1])
		}
	})
}

// overwrite executes append, copy or clear, which may write any element of a slice.
func (r *run) overwrite(c *call) {
	switch t := c.subject().Type; t.Kind {
	case model.Map:
	case model.Slice:
		r.publish(c.args[1:]...)
		elem := r.tb.Make(term{Op: symbolic.ElemAddr, Args: []*term{c.args[0], r.variable(symbolic.Unknown, symbolic.Int, nil)}})
		r.write(Write{Loc: r.locate(elem, t.Elem, c.subject()), Addr: elem})
	default: // a type parameter
		r.edge.Passed, r.witnesses = append(r.edge.Passed, c.in), nil
		r.collect = collect{}
		r.forgetMirrors()
		r.publish(c.args...)
	}
	if c.callee.Prim == model.Append {
		r.publish(c.args...)
	}
}

// timer marks the result of time.After, if its one use receives from it at most once.
func (r *run) timer(after *model.Instr, channel *term) *term {
	if use := after.Dst.Uses()[0]; use.Block != after.Block || use.Op != model.OpRecv && use.Op != model.OpSelect {
		return channel
	}
	return r.tb.Make(term{Op: symbolic.Timer, Args: []*term{channel}})
}

func (r *run) lockAt(addr *term, t *model.Type, v *model.Value, shared bool) Lock {
	return Lock{Site: r.site(), Loc: r.locateWord(addr, t, v), Addr: addr, Shared: shared}
}

// await notes that the edge waits for l.
func (r *run) await(l Lock) {
	if t := r.top().context.trust; t == nil || t.Classes == 0 {
		r.edge.Waits = append(r.edge.Waits, l)
	}
}

const (
	maxLocks      = 8
	maxGivenLocks = 2
)

// acquire takes l. The caller must end the edge.
func (r *run) acquire(l Lock) {
	// What was seen before says nothing of what the last holder left.
	r.witnesses = without(r.witnesses, func(w witness) bool { return w.plain || r.isWatched(w.Loc) })
	r.forgetLists()
	if l.Loc.Type.Kind.IsSync() && r.privateCell(l.Addr, l.Loc.Type) != nil {
		r.setPrivate(l.Addr, r.unknown(l.Loc.Type)) // a copy of it is no longer a new lock
	}
	if len(r.locks) >= maxGivenLocks && r.has(Giving) {
		r.locks = nil // only a rival's graph must show all that it holds
	}
	if r.locks = with(r.locks, l); len(r.locks) > maxLocks {
		r.giveUp("may hold more locks at once than the prover follows", "release each lock in the round that takes it")
	}
}

// release gives up the lock at addr, and reports whether it was held. The caller must end the edge.
func (r *run) release(addr *term, shared bool) bool {
	i := slices.IndexFunc(r.locks, func(l Lock) bool { return l.Addr == addr && l.Shared == shared })
	if i >= 0 {
		r.locks = slices.Delete(slices.Clone(r.locks), i, i+1)
	}
	r.letOthersIn()
	return i >= 0
}

// letOthersIn notes that other goroutines may now change what locks had kept still.
func (r *run) letOthersIn() {
	r.witnesses = without(r.witnesses, func(w witness) bool { return w.plain })
	r.growMaps(func(*term) bool { return true })
	r.forgetLists()
	r.resetLockedWalks()
}

func (r *run) resetLockedWalks() {
	for n, norm := range r.graph.Norms {
		if norm.Locked {
			r.reset(n, ListLength)
		}
	}
}

func (r *run) lockOp(c *call, done func(r *run, result *term)) {
	prim := c.callee.Prim
	l := r.lockAt(c.args[0], c.cell(), c.subject(), prim >= model.RLock)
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
		if !r.release(l.Addr, l.Shared) {
			r.edge.Disturbs = append(r.edge.Disturbs, l.Loc)
		}
		done(r, nil)
	}
}

func (r *run) wait(c *call) {
	var allows Classes
	if site := r.site(); r.has(Hope) {
		site.Text += ".Wait"
		allows, r.edge.Assumed = Fair, append(r.edge.Assumed, Assumption{Site: site, Func: r.graph.Func, Awaited: true})
	}
	r.hazard(allows, 0, "waits in "+r.site().Text+".Wait for another goroutine")
	lockers, _ := r.Access.Share.Callbacks(c.in)
	r.edge.CalledBack = append(r.edge.CalledBack, lockers...)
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
		r.giveUp("defers Once.Do, or calls it through a value", "call Do directly, in a function literal if need be")
		return
	}
	l := r.lockAt(c.args[0], c.cell(), c.subject(), true)
	switch f.once {
	case onceIdle:
		r.await(l)
		r.heed()
		r.fork().next(nil)
		l.Shared, f.once = false, onceTaken
		r.acquire(l)
		r.cut()
	case onceTaken:
		f.once = onceRunning
		body := &call{in: c.in, byOnce: true, stays: true}
		if fn := c.args[1]; fn.Op == symbolic.Closure {
			body.callee, body.free = fn.Func, fn.Args
			r.invoke(body)
		} else {
			body.value = fn
			if _, assumed := r.assumption(body); assumed == 0 {
				r.hazard(0, anything, "calls "+r.site().Text+".Do with a function that may be any code")
			}
			r.skip(body)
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
		slots[i] = r.lockAt(r.eval(c.Chan), c.Chan.Type, c.Chan, true)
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
	case len(cases) > 0 && r.has(Giving):
		r.awaitGiven(cases)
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
		case cases[i].Send != nil && isSlot(i):
			side.acquire(slots[i])
		default:
			side.edge.Disturbs = append(side.edge.Disturbs, slots[i].Loc)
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
