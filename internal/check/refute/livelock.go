package refute

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// Livelock returns a fair run in which a call of f and another call undo each other's
// work for ever, though f could return; or nil. Code that sleeps between attempts is
// let off, and so is the usual way to take two mutexes with TryLock.
func (r *Refuter) Livelock(f *model.Func) *Witness {
	if !r.mayUndo(f) || f.Recv != nil && !r.isWayIn(f, r.objectOf(f)) || f.Recv == nil && !f.Is(model.Exported) && !r.isStarted(f) {
		return nil
	}
	st := r.stage(f)
	if st == nil {
		return nil
	}
	calls := slices.DeleteFunc(slices.Clone(st.rivals), func(c *call) bool { return !r.mayUndo(c.fn) })
	const share = 10 // of the budget, since this is asked of code that claims nothing
	return st.findCycle(goal{fair: true, accepts: st.isLivelock}, calls, r.steps/share)
}

func (r *Refuter) isStarted(f *model.Func) bool {
	return slices.ContainsFunc(share.StaticCalls(r.prog, f), func(in *model.Instr) bool { return in.Op == model.OpGo })
}

// mayUndo reports whether f has a loop that can write with an atomic and go on to try
// again, which a loop around a single compare-and-swap cannot.
func (r *Refuter) mayUndo(f *model.Func) bool {
	if !f.Has(model.Atomics) || !f.Has(model.Loops) || f.Has(model.Signals|model.Spawns|model.Unknown) || f.Parent != nil || f.Is(model.InTest) || f.Body() == nil {
		return false
	}
	found := false
	for _, g := range r.footprint(f).funcs {
		for in := range g.Body().Instrs() {
			if in.Prim() == model.Sleep {
				return false
			}
		}
		if g.Body() != nil && g.Has(model.Atomics) {
			found = found || slices.ContainsFunc(g.Body().Loops, r.writesAndRetries)
		}
	}
	return found
}

func (r *Refuter) writesAndRetries(loop *model.Loop) bool {
	var swaps, writes, reads int
	note := func(in *model.Instr) {
		prim := in.Prim()
		switch {
		case prim == model.AtomicCAS:
			swaps++
		case prim.IsAtomicWrite():
			writes++
		}
		if isRead(in) {
			reads++
		}
	}
	for _, b := range loop.Blocks {
		for _, in := range b.Instrs {
			if note(in); in.Callee != nil && in.Prim() == model.NoPrim && in.Callee.Has(model.Atomics) {
				for _, g := range r.footprint(in.Callee).funcs {
					for inner := range g.Body().Instrs() {
						note(inner)
					}
				}
			}
		}
	}
	return reads > 0 && (writes > 0 || swaps > 1)
}

// isLivelock reports whether each goroutine of a cycle gets in another's way, and is
// held up by nothing else: under another schedule it would return.
func (st *stage) isLivelock(c *cycle) bool {
	movers := slices.DeleteFunc(c.anchor.running(), func(id int) bool { return !c.moved.has(id) })
	return !slices.ContainsFunc(c.events, func(e machine.Event) bool { return e.Prim == model.TryLock || e.Prim == model.TryRLock }) &&
		!slices.ContainsFunc(movers, func(id int) bool { return !c.disturbs(id) }) &&
		!slices.ContainsFunc(movers, func(id int) bool { return !st.canReturn(c.anchor, id) })
}

// disturbs reports whether goroutine g changes a value that another one looks at.
func (c *cycle) disturbs(g int) bool {
	// What the cycle leaves behind is what its next round starts with.
	holds := map[machine.Value]machine.Value{}
	for _, e := range c.events {
		if e.Kind == machine.Atomic {
			holds[e.Addr] = e.Value
		}
	}
	for _, e := range c.events {
		if e.Kind != machine.Atomic {
			continue
		}
		old := holds[e.Addr]
		holds[e.Addr] = e.Value
		if e.G == g && e.OK && (e.Prim == model.AtomicAdd || e.Prim == model.AtomicCAS || !machine.Equal(old, e.Value)) &&
			slices.ContainsFunc(c.events, func(look machine.Event) bool {
				return look.Kind == machine.Atomic && look.G != g && look.Addr == e.Addr && isRead(look.Instr)
			}) {
			return true
		}
	}
	return false
}

// isRead reports whether in is an atomic operation whose result is used.
func isRead(in *model.Instr) bool {
	return in.Prim().IsAtomic() && in.Dst != nil && len(in.Dst.Uses()) > 0
}

// canReturn reports whether some schedule, with no further calls, lets goroutine g return.
func (st *stage) canReturn(start *run, g int) bool {
	x := search.New[uint64, *run](st.machine, search.BreadthFirst)
	x.Limit = maxTries
	x.Put(0, start)
	for from := range x.Nodes() {
		for _, t := range from.Enabled() {
			r := from.take(move{Transition: t})
			switch {
			case r == nil:
			case r.Done(g):
				return true
			default:
				x.Add(r.Hash(), r)
			}
		}
	}
	return false
}
