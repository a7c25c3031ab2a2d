package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A role is the part that a call plays in the life of its value. It follows from what the
// call does when it is made alone, and never from its name.
type role uint8

const (
	operation role = iota // is made at any time, any number of times
	once                  // is made at any time, but not twice
	closer                // tells the goroutines to end; the client's last call
	starter               // leaves goroutines running, or makes the channels; is made first, once
	restarter             // a starter that may be called again while the value runs
	runner                // serves until the value is closed; runs first, in a goroutine of its own
	spare                 // is made only to see whether it would end a wait
	used                  // has been made, and must not be made again
)

// beforeStart returns the action of a method of a value that is new.
func (st *stage) beforeStart(fn *model.Func, isBegun bool) action {
	a := action{Call: st.call(fn), fn: fn}
	if st.signalsNear(fn, maxStartReach) && (fn.Has(model.Spawns|model.Loops) || !takesWork(fn) || !fn.Has(model.Waits)) {
		a.role = st.roleAtStart(a)
	}
	if isBegun && (a.role == starter || a.role == runner) {
		a.role = used
	} else if isBegun && a.role == restarter {
		a.role = operation
	}
	return a
}

func (st *stage) roleAtStart(a action) role {
	o, ok := st.usual(a)
	switch {
	case !ok:
		return operation
	case !o.Done(o.id):
		if st.serves(o, a.fn) {
			return runner
		}
		return operation
	case returnsData(a.fn) || o.did(func(e machine.Event) bool { return e.Kind == machine.Send }):
		return operation
	}
	lasting := o.lasting()
	made, replaced := st.changedChannels(o)
	isService := func(id int) bool { return !takesWork(a.fn) || isInLoop(o.State, id) && st.waitsOnValue(o, id) }
	switch {
	case slices.ContainsFunc(lasting, isService):
		// One that takes settings under a lock is meant to be called again with others.
		isSetter := takesWork(a.fn) && o.did(func(e machine.Event) bool { return e.Prim == model.Lock })
		if isSetter || st.startsNothing(o.State, a) {
			return restarter
		}
		return starter
	case o.did(isSynchronisation):
		return operation
	case made:
		return starter
	case replaced:
		return spare // it makes the value as new, and is not for one that is in use
	}
	return operation
}

// startsNothing reports whether the usual run of a call in s returns and leaves no goroutine.
func (st *stage) startsNothing(s *machine.State, a action) bool {
	st.m.Allow(st.steps / 8)
	for o := range st.outcomes(s, a) {
		end, _ := o.End()
		return end == machine.Alive && o.Done(o.id) && len(o.lasting()) == 0
	}
	return false
}

func isSynchronisation(e machine.Event) bool {
	return e.Kind == machine.Sync || e.Kind == machine.Send || e.Kind == machine.Receive || e.Kind == machine.Default
}

// serves reports whether a call that has not returned is the value's main loop.
func (st *stage) serves(o outcome, fn *model.Func) bool {
	w, startsOthers := o.Next(o.id), len(o.lasting()) > 0
	switch {
	case returnsData(fn) && (!startsOthers || takesWork(fn)):
		return false
	case slices.Contains(o.busy, o.id):
		return w.Op != machine.Sleep || startsOthers
	case takesWork(fn) && !st.waitsOnValue(o, o.id):
		return false
	case w.Prim == model.CondWait:
		return startsOthers || loopDepth(o.State, o.id) > 1 // one loop just tests the condition
	}
	return startsOthers || idles(w) && isInLoop(o.State, o.id)
}

func loopDepth(s *machine.State, id int) (depth int) {
	for _, in := range s.Stack(id) {
		for _, loop := range in.Block.Body.Loops {
			if loop.Contains(in.Block) {
				depth++
			}
		}
	}
	return depth
}

// waitsOnValue reports whether goroutine id waits for nothing that is the call's alone.
func (st *stage) waitsOnValue(o outcome, id int) bool {
	fields := st.fields(o.State)
	return !slices.ContainsFunc(o.Next(id).Comms, func(c machine.Comm) bool {
		isNew := !o.before.Knows(c.Chan) && o.Private(c.Chan) == machine.Signal || o.IsReadOutside(c.Chan)
		return isNew && !slices.Contains(fields, c.Chan)
	})
}

// fields returns what the fields of the value hold.
func (sub *subject) fields(s *machine.State) (values []machine.Value) {
	if sub.typ != nil {
		for i := range sub.typ.Fields {
			values = append(values, s.Load(sub.value, i))
		}
	}
	return values
}

// changedChannels reports whether the call has put a channel in a field that had none, and in one that had.
func (sub *subject) changedChannels(o outcome) (made, replaced bool) {
	before := sub.fields(o.before)
	for i, v := range sub.fields(o.State) {
		if sub.typ.Fields[i].Type.Kind == model.Chan && !o.before.Knows(v) && o.Maker(v) != nil {
			made, replaced = made || before[i].IsZero(), replaced || !before[i].IsZero()
		}
	}
	return made, replaced
}

// signalsAgain reports whether a starter that has been called has some effect when it is called again.
func (st *stage) signalsAgain(a action) bool {
	o, ok := st.usual(a)
	return ok && o.did(func(e machine.Event) bool {
		return isSynchronisation(e) && !e.Prim.IsLockOp() && e.Prim != model.OnceDo
	})
}

// roleInUse tells a closer from an operation, at a stage at which the value runs.
func (st *stage) roleInUse(a action) role {
	mayClose := a.fn.Has(model.CallsBack) && !takesWork(a.fn) || ends(a.fn, maxStartReach) || st.raisesStop(a.fn)
	switch {
	case mayClose && st.alwaysCloses(a):
		return closer
	case !a.fn.Is(model.Exported) && !a.part:
		return spare
	}
	return operation
}

// raisesStop reports whether fn may set something on which a loop of the package ends.
func (f *finder) raisesStop(fn *model.Func) bool {
	return !takesWork(fn) && channels.RoleOf(f.prog, fn)&channels.Closer != 0
}

// alwaysCloses reports whether a call closes the value on its usual run and, if it has
// arguments that might ask for something else, on the next few that succeed.
func (st *stage) alwaysCloses(a action) bool {
	if st.rest() == nil {
		return false
	}
	st.m.Allow(st.steps / 8)
	runs := 0
	for o := range st.outcomes(st.rest(), a) {
		if !o.isGood(a.fn) {
			continue
		}
		if !st.closes(o, a.fn) {
			return false
		}
		if runs++; runs == maxVisits || !takesWork(a.fn) {
			break
		}
	}
	return runs > 0
}

// closes reports whether a call has told the goroutines of the value to end.
func (st *stage) closes(o outcome, fn *model.Func) bool {
	if len(o.lasting()) > 0 {
		return false
	}
	signals := o.did(func(e machine.Event) bool {
		return (e.Prim == model.Close || e.Prim == model.ContextCancel) && o.before.Knows(e.Addr)
	})
	if o.endsGoroutine() || signals && !o.opensGate() && !st.replacesSignal(o) || o.closesConnection() {
		return true
	}
	return mayEnd(fn) && st.stopsClock(o) || (mayEnd(fn) || st.raisesStop(fn)) && st.setsLatch(o)
}

// replacesSignal reports whether the value has got a new channel in the call, for those who wait next.
func (st *stage) replacesSignal(o outcome) bool {
	reach := o.NewReach()
	reach.Add(st.value)
	return reach.HasNew(o.before)
}

// stopsClock reports whether the call has stopped a timer that a goroutine waits for, and
// that no method sets again.
func (sub *subject) stopsClock(o outcome) bool {
	ticks := func(s *machine.State) bool {
		return slices.ContainsFunc(s.Enabled(), func(t machine.Transition) bool { return t.Cause == machine.Time })
	}
	resets := func(fn *model.Func) bool {
		return has(fn, maxReach, func(in *model.Instr) bool { return in.Prim() == model.TimerReset })
	}
	return ticks(o.before) && !ticks(o.State) && !slices.ContainsFunc(sub.entries, resets)
}

func (o outcome) endsGoroutine() bool {
	for id := 1; id < o.id; id++ {
		if !o.before.Done(id) && o.Done(id) && o.before.Next(id).Op != machine.Alarm {
			return true
		}
	}
	return false
}

// opensGate reports whether the call has let a goroutine into the loop in which it waits for work.
func (o outcome) opensGate() bool {
	for id := 1; id < o.id; id++ {
		if !o.Done(id) && !isInLoop(o.before, id) && isInLoop(o.State, id) && idles(o.Next(id)) && o.Done(o.id) {
			return true
		}
	}
	return false
}

// closesConnection reports whether the call has closed an io.Closer that it did not open itself.
func (o outcome) closesConnection() bool {
	return slices.ContainsFunc(o.Replies(), func(r machine.Reply) bool {
		return r.G == o.id && isCloseCall(r.Site) && model.PathOf(r.Site.Args[0]).Root.Def == nil && len(model.PathOf(r.Site.Args[0]).Steps) > 0
	})
}

// isCloseCall reports whether in calls the method of io.Closer on a value of another package.
func isCloseCall(in *model.Instr) bool {
	callee := in.Callee
	return in.IsCall() && callee != nil && callee.Ident == "Close" && len(in.Args) == 1 && (callee.Is(model.Abstract) || !callee.Is(model.Local))
}

// setsLatch reports whether the call has set a flag of the value that only a start clears.
func (sub *subject) setsLatch(o outcome) bool {
	before := sub.fields(o.before)
	for i, v := range sub.fields(o.State) {
		field := sub.typ.Fields[i]
		if n, known := v.Int(); known && n != 0 && !machine.Equal(v, before[i]) && (field.Type.Kind == model.Bool || field.Type.Kind == model.Int) {
			if !slices.ContainsFunc(sub.share().Class(field.Class).Accesses(share.Write), unlatches) {
				return true
			}
		}
	}
	return false
}

// unlatches reports whether a write is one of a count, or clears a flag without starting anything.
func unlatches(x share.Access) bool {
	if x.Initial || x.Extent != share.Exact {
		return false
	}
	stored := x.Instr.Args[len(x.Instr.Args)-1]
	return x.Prim == model.AtomicAdd || stored.Kind != model.Const || stored.IsZero() && !x.Instr.Func().Has(model.Spawns)
}

// mayEnd reports whether fn looks like a closer: it takes and gives no data, and closes,
// cancels, stops or awaits something.
func mayEnd(fn *model.Func) bool {
	return fn.Body() != nil && !returnsData(fn) && !takesWork(fn) && has(fn, maxReach, func(in *model.Instr) bool {
		prim := in.Prim()
		return isEnding(in) && in.Op != model.OpSend && in.Op != model.OpSelect && prim != model.CondSignal && !isCloseCall(in)
	})
}

// ends reports whether fn, or what it calls within that many levels, could make a goroutine end.
func ends(fn *model.Func, levels int) bool { return has(fn, levels, isEnding) }

func isEnding(in *model.Instr) bool {
	switch in.Prim() {
	case model.Close, model.TimerStop, model.CondBroadcast, model.CondSignal, model.WaitGroupWait:
		return true
	}
	isCancel := in.IsCall() && in.Callee == nil && len(in.Args) <= 1 && in.Dst == nil
	sends := slices.ContainsFunc(in.Cases, func(c model.Case) bool { return c.Send != nil })
	return in.Op == model.OpSend || sends || isCancel || isCloseCall(in)
}

// has reports whether test accepts an instruction of fn, or of what it calls within that many levels.
func has(fn *model.Func, levels int, test func(*model.Instr) bool) bool {
	for in := range fn.Body().Instrs() {
		if test(in) {
			return true
		}
		callee := in.Callee
		if levels > 0 && callee != nil && in.Op != model.OpGo && callee.Is(model.Local|model.Synthetic) && callee.Has(model.Signals|model.CallsBack) && has(callee, levels-1, test) {
			return true
		}
	}
	return false
}

// takesWork reports whether fn has a parameter other than those that say when or why to stop.
func takesWork(fn *model.Func) bool {
	params := fn.Body().Params
	if fn.Recv != nil && len(params) > 0 {
		params = params[1:]
	}
	return slices.ContainsFunc(params, func(p *model.Value) bool {
		return p.Type.Kind != model.Chan && !slices.Contains([]string{"context.Context", "time.Duration", "error"}, p.Type.Name)
	})
}

// returnsData reports whether fn returns more than whether it has succeeded.
func returnsData(fn *model.Func) bool {
	return slices.ContainsFunc(fn.Body().Results, func(r model.Field) bool { return r.Type.Name != "error" && r.Type.Kind != model.Bool })
}
