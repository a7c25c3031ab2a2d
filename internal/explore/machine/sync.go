package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// The state of a mutex is an integer.
const (
	writerHolds = 1 << iota
	writerWaits // for readers to leave; it keeps new readers and writers out
	oneReader
)

// The state of a Once.
const (
	onceIdle = iota
	onceRunning
	onceDone
	oncePanicked // of OnceFunc, whose later calls panic with the same value
)

// The parts of a Cond: its field L, and past its fields a queue with a ticket for
// each waiter. A ticket is a variable that turns true.
const (
	condLocker = 1
	condQueue  = 6
)

// ready reports whether an operation of package sync can go ahead.
func (s *State) ready(w *Wait) bool {
	state := s.peek(w.Addr).n
	switch w.Prim {
	case model.Lock:
		if w.Queued {
			return state < oneReader
		}
		return state&(writerHolds|writerWaits) == 0
	case model.RLock:
		return state&(writerHolds|writerWaits) == 0
	case model.WaitGroupWait:
		return state == 0
	case model.CondWait:
		return !w.Queued || s.peek(w.ticket).n != 0
	case model.OnceDo:
		return w.Queued || state != onceRunning
	}
	return true
}

// awaitSync is await for an operation of package sync on the variable at p.
func (r *runner) awaitSync(prim model.Prim, p Value, queued bool) bool {
	if r.m.cfg.Grain == Acquires && isRelease(prim, queued) {
		return true
	}
	return r.await(Wait{Op: Synchronise, Prim: prim, Addr: p, Queued: queued})
}

// isRelease reports whether an operation can only let others go ahead.
func isRelease(prim model.Prim, queued bool) bool {
	return prim == model.Unlock || prim == model.RUnlock || prim == model.WaitGroupDone || prim == model.OnceDo && queued
}

func (r *runner) lock(f *frame, p Value) {
	free := r.m.Commutes != nil && f.pc == 0 && r.ready(&Wait{Prim: f.prim, Addr: p}) && r.commutes(Synchronise, f.prim, p)
	if !free && !r.awaitSync(f.prim, p, f.pc > 0) {
		return
	}
	state, ok := r.peek(p).n, true
	switch f.prim {
	case model.Lock:
		if state >= oneReader {
			r.write(p, Int(state|writerWaits))
			f.pc++
			return
		}
		state = writerHolds
	case model.RLock:
		state += oneReader
	case model.TryLock:
		if ok = state == 0; ok {
			state = writerHolds
		}
	case model.TryRLock:
		if ok = state&(writerHolds|writerWaits) == 0; ok {
			state += oneReader
		}
	case model.Unlock:
		ok = state&writerHolds != 0
		state &^= writerHolds
	case model.RUnlock:
		if ok = state >= oneReader; ok {
			state -= oneReader
		}
	}
	if !ok && isRelease(f.prim, false) && !r.Escaped(p) {
		panic(fatal("unlocks a mutex that is not locked"))
	}
	r.write(p, Int(state))
	r.emit(Event{Kind: Sync, Prim: f.prim, Addr: p, OK: ok})
	r.leave(Bool(ok))
}

func (r *runner) waitGroup(f *frame, args []Value) {
	p, prim, delta := r.pointer(args[0]), f.prim, int64(1)
	switch {
	case prim == model.WaitGroupGo && f.pc == 1:
		f.pc++
		r.invoke(args[1], nil, f.site)
		return
	case prim == model.WaitGroupDone, prim == model.WaitGroupGo && f.pc == 2:
		prim, delta = model.WaitGroupDone, -1
		r.takeReply()
	case prim == model.WaitGroupAdd:
		delta = r.number(args[1], 0)
	case prim == model.WaitGroupWait:
		delta = 0
	}
	if !r.awaitSync(prim, p, false) {
		return
	}
	count := r.peek(p).n + delta
	if count < 0 && !r.Escaped(p) {
		panic(r.misuses(NegativeCount, p))
	}
	r.write(p, Int(max(count, 0)))
	if prim == model.WaitGroupGo {
		// The new goroutine runs the later phases of this same primitive.
		child := r.gs[r.start(f.site, r.m.Func(f.fn), slices.Clone(args))-1]
		child.frames[0].pc, child.entry = 1, nil
	} else {
		r.emit(Event{Kind: Sync, Prim: prim, Addr: p, Value: Int(count)})
	}
	r.leave(Value{})
}

var (
	lockerLock   = &model.Func{Name: "(sync.Locker).Lock", Ident: "Lock", Flags: model.Abstract, Traits: model.CallsBack}
	lockerUnlock = &model.Func{Name: "(sync.Locker).Unlock", Ident: "Unlock", Flags: model.Abstract, Traits: model.CallsBack}
)

func (r *runner) cond(f *frame, args []Value) {
	p := r.pointer(args[0])
	queue := r.m.part(p, condQueue)
	if f.prim != model.CondWait {
		if !r.awaitSync(f.prim, p, false) {
			return
		}
		tickets := r.peek(queue).elems()
		woken := len(tickets)
		if f.prim == model.CondSignal {
			woken = min(woken, 1)
		}
		for _, ticket := range tickets[:woken] {
			r.write(ticket, Bool(true))
		}
		r.write(queue, list(tickets[woken:]))
		r.emit(Event{Kind: Sync, Prim: f.prim, Addr: p, OK: woken > 0})
		r.leave(Value{})
		return
	}
	r.takeReply()
	switch locker := []Value{r.read(r.m.part(p, condLocker))}; f.pc {
	case 0:
		if r.awaitSync(f.prim, p, false) {
			ticket := r.create(kPointer, object{})
			r.write(queue, list(append(slices.Clone(r.peek(queue).elems()), ticket)))
			r.g.slots = append(r.g.slots, ticket)
			f.pc++
			r.enter(lockerUnlock, nil, locker, f.site)
		}
	case 1:
		if r.await(Wait{Op: Synchronise, Prim: f.prim, Addr: p, Queued: true, ticket: args[1]}) {
			r.emit(Event{Kind: Sync, Prim: f.prim, Addr: p})
			f.pc++
			r.enter(lockerLock, nil, locker, f.site)
		}
	default:
		r.leave(Value{})
	}
}

// once runs Once.Do, or a function from OnceFunc, whose variable is followed by
// one for the result.
func (r *runner) once(f *frame, args []Value) {
	p := r.pointer(args[0])
	if !r.awaitSync(model.OnceDo, p, f.pc > 0) {
		return
	}
	if r.peek(p).n == onceIdle {
		r.write(p, Int(onceRunning))
		r.emit(Event{Kind: Sync, Prim: model.OnceDo, Addr: p, OK: true})
		f.pc++
		r.invoke(args[1], nil, f.site)
		return
	}
	r.emit(Event{Kind: Sync, Prim: model.OnceDo, Addr: p})
	if r.peek(p).n == oncePanicked {
		r.raise(r.read(r.onceResult(p)), "panics as its first call did")
		return
	}
	r.write(p, Int(onceDone))
	result := r.takeReply()
	if f.prim == primOnceCall {
		saved := r.onceResult(p)
		if f.pc > 0 {
			r.write(saved, result)
		}
		result = r.read(saved)
	}
	r.leave(result)
}

// onceResult returns the address at which the function from OnceFunc at p keeps its outcome.
func (r *runner) onceResult(p Value) Value { return r.m.part(Value{kind: kPointer, obj: p.obj}, 1) }

// abandon does what a primitive defers, when a panic or Goexit passes through it.
func (r *runner) abandon(f *frame) {
	if f.code != nil || f.pc == 0 {
		return
	}
	switch p := r.g.slots[f.base]; {
	case f.prim == primOnceCall && f.Mode.IsPanicking():
		r.write(r.resolve(p), Int(oncePanicked))
		r.write(r.onceResult(r.resolve(p)), f.raised.value)
	case f.prim == model.OnceDo, f.prim == primOnceCall:
		r.write(r.resolve(p), Int(onceDone))
	case f.prim == model.WaitGroupGo && f.Mode == flow.Goexit:
		r.write(r.resolve(p), Int(max(r.peek(r.resolve(p)).n-1, 0)))
	}
}
