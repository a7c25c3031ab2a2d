package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A lock is a statement that takes one.
type lock = *model.Instr

// lockOp returns the primitive that in amounts to and the statement that has it, if in
// locks or unlocks: itself, through a Locker, or through a helper that does no more.
func lockOp(in *model.Instr) (model.Prim, *model.Instr) {
	switch {
	case !in.IsCall() || in.Callee == nil:
	case in.Prim().IsLockOp():
		return in.Prim(), in
	case in.Callee.Is(model.Abstract) && in.Callee.Ident == "Lock":
		return model.Lock, in
	case in.Callee.Is(model.Abstract) && in.Callee.Ident == "Unlock":
		return model.Unlock, in
	case isOwn(in.Callee) && in.Callee.Has(model.Locks):
		var found []*model.Instr
		for inner := range in.Callee.Body().Instrs() {
			if inner.Prim().IsLockOp() {
				found = append(found, inner)
			}
		}
		if len(found) == 1 {
			return found[0].Prim(), found[0]
		}
	}
	return model.NoPrim, nil
}

func isUnlock(p model.Prim) bool { return p == model.Unlock || p == model.RUnlock }

// locksIn returns the locks that fn takes, by the statement of fn that takes them.
func locksIn(fn *model.Func) (sites []*model.Instr) {
	for in := range fn.Body().Instrs() {
		if p, _ := lockOp(in); p != model.NoPrim && !isUnlock(p) && in.Op == model.OpCall {
			sites = append(sites, in)
		}
	}
	return sites
}

// locksAt returns the locks that may be held at in, by its function or by a caller.
func (f *finder) locksAt(in *model.Instr) (held []lock) {
	for _, site := range f.callChain(in) {
		for _, taken := range locksIn(site.Func()) {
			_, l := lockOp(taken)
			if (walk{f: f, avoid: f.unlocks(site.Func(), l), goal: at(site)}).from(taken, nil) != nil {
				held = with(held, l)
			}
		}
	}
	return held
}

// locksBefore returns the locks that may be taken on the way to in, released or not.
func (f *finder) locksBefore(in *model.Instr) (taken []lock) {
	for _, site := range f.callChain(in) {
		for _, earlier := range callsIn(site.Func()).before(site) {
			taken = with(taken, f.locksOf(earlier)...)
		}
	}
	return taken
}

// locksBetween returns the locks that may be held at from, or taken on the way from there to in.
func (f *finder) locksBetween(from, in *model.Instr) []lock {
	taken := slices.Concat(f.locksAt(from), f.locksAt(in))
	for _, site := range f.callChain(in) {
		if site != in && !slices.Contains(f.below(from.Func()), site.Func()) && from.Prim() != model.ContextAfterFunc {
			continue
		}
		for _, earlier := range callsIn(site.Func()).before(site) {
			taken = with(taken, f.locksOf(earlier)...)
		}
	}
	return taken
}

// locksOf returns the locks that in takes, itself or in a call.
func (f *finder) locksOf(in *model.Instr) (taken []lock) {
	if p, l := lockOp(in); p != model.NoPrim && !isUnlock(p) {
		return []lock{l}
	}
	for _, callee := range f.callees(in) {
		taken = with(taken, f.locksBelow(callee)...)
	}
	return taken
}

// locksBelow returns the locks that a call of fn may take.
func (f *finder) locksBelow(fn *model.Func) (taken []lock) {
	for _, g := range f.below(fn) {
		for _, site := range locksIn(g) {
			_, l := lockOp(site)
			taken = with(taken, l)
		}
	}
	return taken
}

// callsIn returns the calls of fn.
func callsIn(fn *model.Func) instrSet {
	set := instrSet{}
	for in := range fn.Body().Instrs() {
		set[in] = in.Op == model.OpCall
	}
	return set
}

// unlocks returns the statements of fn that release l there and then.
func (f *finder) unlocks(fn *model.Func, l lock) instrSet {
	set := instrSet{}
	for in := range fn.Body().Instrs() {
		p, release := lockOp(in)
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
