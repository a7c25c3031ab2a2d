package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkCleared suspects a loop that reads its way out from a field each time, when the code
// that closes the channel also sets the field to nil. A nil channel is never ready.
func (f *finder) checkCleared(r *op) {
	t, isSole := f.onlyGoroutine(r)
	load := f.reloadOf(r)
	if !isSole || load == nil || r.Instr.Default && len(f.stops(t.root)) > 1 {
		return
	}
	for _, store := range f.info.At(load.Args[0]).Stores() {
		in := store.Instr
		closing := first(f.peers(r, closeChan), func(c *op) bool { return c.fn() == in.Func() })
		if !in.Args[1].IsZero() || closing == nil || all(f.threads(in.Func()), func(u thread) bool { return u == t }) {
			continue
		}
		found := f.suspect(Cleared, r, closing, in)
		if f.isOnlyWayOut(r) && !f.waitsBefore(in) && !f.testsForNil(t, load) {
			found.stand(f.leakExcuse(r),
				closing.step(1, "closes %s"),
				step(1, in, "sets it to nil"),
				r.step(2, "reads %s again, and waits on nil"))
		}
		return
	}
}

// reloadOf returns the load of a field that gives r its channel in each round of a loop,
// itself or in an accessor.
func (f *finder) reloadOf(r *op) *model.Instr {
	v, loop := model.Unwrap(r.Value), loopOf(r.Instr)
	if loop == nil || v.Def == nil || !loop.Contains(v.Def.Block) {
		return nil
	}
	for range maxDepth {
		if load := v.DefinedBy(model.OpLoad); load != nil && model.ClassOf(load.Args[0]) != "" {
			return load
		}
		if v.Def == nil || v.Def.Op == model.OpPhi {
			return nil
		}
		sources, _ := f.copiedFrom(v)
		if len(sources) == 0 {
			return nil
		}
		v = model.Unwrap(sources[0])
	}
	return nil
}

// isOnlyWayOut reports whether the goroutine of r cannot end once r is never ready.
func (f *finder) isOnlyWayOut(r *op) bool {
	if len(f.peers(r, send)) > 0 && !r.isBare() {
		return false
	}
	out := walk{f: f, avoid: instrSet{r.Instr: true}}
	return !r.Instr.Default && all(f.siblings(r), func(other *op) bool {
		return out.from(r.Instr, other.taken(true)) == nil && out.from(r.Instr, other.taken(false)) == nil
	})
}

// testsForNil reports whether t compares what it reads from the field of load with nil.
func (f *finder) testsForNil(t thread, load *model.Instr) bool {
	held := f.info.At(load.Dst)
	isHeld := func(v *model.Value) bool { return v.Type.Kind == model.Chan && f.info.At(v).Shares(held) }
	for _, fn := range f.below(t.root) {
		for in := range fn.Body().Instrs() {
			if in.Op == model.OpBinary && slices.ContainsFunc(in.Args, isHeld) {
				return true
			}
		}
	}
	_, isOpen := f.info.At(load.Args[0]).Outside(share.Write)
	return isOpen
}
