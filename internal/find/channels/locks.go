package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A lock is a statement that takes one.
type lock = *model.Instr

// lockOp returns the primitive that in amounts to and the statement that has it, if in
// locks or unlocks: itself, through a Locker, or through a helper that does no more.
func (f *finder) lockOp(in *model.Instr) (model.Prim, *model.Instr) {
	if p := f.directLockOp(in); p != model.NoPrim {
		return p, in
	}
	var found []*model.Instr
	for _, helper := range f.callees(in) {
		for _, fn := range f.below(helper) {
			found = append(found, f.lockOpsIn(fn)...)
		}
		if len(found) > 1 {
			break
		}
	}
	if len(found) != 1 {
		return model.NoPrim, nil
	}
	return f.directLockOp(found[0]), found[0]
}

func (f *finder) directLockOp(in *model.Instr) model.Prim {
	switch p := f.primOf(in); {
	case p.IsLockOp():
		return p
	case !in.IsCall() || in.Callee == nil || !in.Callee.Is(model.Abstract):
	case in.Callee.Ident == "Lock":
		return model.Lock
	case in.Callee.Ident == "Unlock":
		return model.Unlock
	}
	return model.NoPrim
}

// lockOpsIn returns the statements of fn that themselves lock or unlock.
func (f *finder) lockOpsIn(fn *model.Func) []*model.Instr {
	list, ok := f.lockOps[fn]
	if !ok {
		for in := range fn.Body().Instrs() {
			if f.directLockOp(in) != model.NoPrim {
				list = append(list, in)
			}
		}
		f.lockOps[fn] = list
	}
	return list
}

func isUnlock(p model.Prim) bool { return p == model.Unlock || p == model.RUnlock }

// locksAt returns the locks that may be held at in, by its function or by a caller.
func (f *finder) locksAt(in *model.Instr) []lock {
	held, ok := f.heldAt[in]
	if ok {
		return held
	}
	for _, site := range f.callChain(in) {
		for _, call := range callsIn(site.Func()).before(site) {
			p, l := f.lockOp(call)
			if p == model.NoPrim || isUnlock(p) {
				continue
			}
			if w := (walk{f: f, avoid: f.unlocks(site.Func(), l), goal: at(site)}); w.from(call, nil) != nil {
				held = with(held, l)
			}
		}
	}
	f.heldAt[in] = held
	return held
}

// releasedAfter returns the locks that the goroutine of in may release on its way out. Whoever
// takes one of them may be waiting for that.
func (f *finder) releasedAfter(in *model.Instr) (released []lock) {
	for _, site := range f.callChain(in) {
		for later := range site.Func().Body().Instrs() {
			p, l := f.lockOp(later)
			if isUnlock(p) && (later.Op == model.OpDefer || !isInLoop(later)) && !f.sharesLock([]lock{l}, f.locksAhead(later)) {
				released = append(released, l)
			}
		}
	}
	return released
}

// locksBefore returns the locks that may be taken on the way to in, released or not.
func (f *finder) locksBefore(in *model.Instr) (taken []lock) {
	for _, site := range f.callChain(in) {
		taken = with(taken, f.locksAhead(site)...)
	}
	return taken
}

// locksBetween returns the locks that may be taken on the way from the entry of fn to in.
func (f *finder) locksBetween(fn *model.Func, in *model.Instr) (taken []lock) {
	for _, site := range f.callChain(in) {
		if slices.Contains(f.below(fn), site.Func()) {
			taken = with(taken, f.locksAhead(site)...)
		}
	}
	return taken
}

// locksAhead returns the locks that the function of in may take before it, itself or in a call.
func (f *finder) locksAhead(in *model.Instr) (taken []lock) {
	for _, call := range callsIn(in.Func()).before(in) {
		taken = with(taken, f.locksOf(call)...)
	}
	return taken
}

// locksOf returns the locks that a call may take.
func (f *finder) locksOf(call *model.Instr) []lock {
	list := []*model.Instr{call}
	for _, callee := range f.callees(call) {
		for _, fn := range f.below(callee) {
			list = append(list, f.lockOpsIn(fn)...)
		}
	}
	return filter(list, func(in *model.Instr) bool {
		p := f.directLockOp(in)
		return p != model.NoPrim && !isUnlock(p)
	})
}

// callsIn returns the calls of fn.
func callsIn(fn *model.Func) instrSet {
	set := instrSet{}
	for in := range fn.Body().Instrs() {
		if in.Op == model.OpCall {
			set[in] = true
		}
	}
	return set
}

// unlocks returns the statements of fn that release l there and then.
func (f *finder) unlocks(fn *model.Func, l lock) instrSet {
	set := instrSet{}
	for in := range fn.Body().Instrs() {
		p, release := f.lockOp(in)
		set[in] = in.Op == model.OpCall && isUnlock(p) && f.sharesLock([]lock{l}, []lock{release})
	}
	return set
}

// callChain returns in and the nearer calls that may lead to it on its own goroutine.
func (f *finder) callChain(in *model.Instr) []*model.Instr {
	const maxCalls = 24
	chain := []*model.Instr{in}
	for i := 0; i < len(chain) && len(chain) < maxCalls; i++ {
		chain = with(chain, f.calls(chain[i].Func())...)
	}
	return chain
}

// sharesLock reports whether the two lists may have a mutex in common.
func (f *finder) sharesLock(some, others []lock) bool {
	return slices.ContainsFunc(some, func(l lock) bool {
		at := f.info.At(l.Args[0])
		return slices.ContainsFunc(others, func(m lock) bool { return at.IsEmpty() || at.Overlaps(f.info.At(m.Args[0])) })
	})
}
