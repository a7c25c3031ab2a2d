package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

const (
	maxSmall  = 30 // variables and registers of a function that is entered whatever it gets
	maxWeight = 16 // branches of a function that is entered although it gets nothing to wait on
	maxNested = 12 // calls below a function that a summary of it covers
)

// makes returns what in makes that a goroutine can wait on.
func makes(in *model.Instr) machine.Waitable {
	switch in.Op {
	case model.OpMakeChan:
		return machine.Signal
	case model.OpAlloc:
		if in.Type.Kind == model.Chan && !slices.ContainsFunc(in.Dst.Uses(), func(use *model.Instr) bool { return use.Op == model.OpStore }) {
			return machine.Signal
		}
		return machine.WaitableOf(in.Type)
	case model.OpSend, model.OpRecv:
		if in.Args[0].Kind == model.Const {
			return machine.Signal
		}
	}
	if in.IsCall() && world.Makes(in.Callee) {
		return machine.Signal
	}
	switch in.Prim() {
	case model.NewCond:
		return machine.Signal
	case model.TimeTick:
		if in.Args[0].IsZero() {
			return machine.Signal // a nil channel
		}
	case model.ContextCancel, model.NewTimer, model.NewTicker:
		return machine.Clock
	}
	return machine.Nothing
}

// yields is like makes, but also counts what a callee makes and returns.
func (f *finder) yields(in *model.Instr) machine.Waitable {
	callee := in.Callee
	switch {
	case in.Op != model.OpCall || callee == nil || callee.Prim != model.NoPrim || world.Makes(callee):
		return makes(in)
	case in.Dst == nil || !callee.Is(model.Local|model.Synthetic) && !callee.Has(model.Signals) && !maySynchronise(in.Dst.Type):
		return machine.Nothing // spares decoding its body
	}
	return f.product(callee)
}

// worthOf returns the most that fn makes and that makes a call of it worth exploring.
// A lock, a context or a timer is made far more often than it is the cause of a hang,
// so those count only where fn goes on to use them.
func (f *finder) worthOf(fn *model.Func) machine.Waitable {
	var starts, receives, timed, lends bool
	most := machine.Nothing
	for in := range fn.Body().Instrs() {
		waitable := makes(in)
		// A maker that signals is a fragment itself, and leads to its callers if need be.
		if callee := in.Callee; callee != nil && !fn.Is(model.InTest) && !(callee.Is(model.Local) && callee.Has(model.Signals|model.Spawns)) {
			waitable = f.yields(in)
		}
		if most = max(most, waitable); most == machine.Signal {
			return most
		}
		timed = timed || in.Prim() == model.NewTimer || in.Prim() == model.NewTicker
		receives = receives || in.Op == model.OpRecv
		if in.IsCall() && in.Callee != nil {
			starts = starts || in.Callee.Has(model.Spawns) && (in.Callee.Prim != model.NoPrim || in.Callee.Is(model.Local) && most == machine.Mutex)
			lends = lends || in.Callee.Is(model.Local) && in.Callee.Has(model.Locks) && len(in.Args) > 0 &&
				in.Args[0].DefinedBy(model.OpAlloc) != nil && makes(in.Args[0].Def) == machine.Mutex
		}
		starts = starts || in.Op == model.OpGo
	}
	if timed && receives || starts && !fn.Is(model.InTest) || lends && !fn.Is(model.InTest) {
		return most
	}
	return machine.Nothing
}

// product returns the most that fn makes and may return.
func (f *finder) product(fn *model.Func) machine.Waitable {
	best, ok := f.products[fn]
	if ok || fn.Prim != model.NoPrim || fn.Body() == nil || f.nesting > maxNested {
		return best
	}
	f.products[fn] = machine.Nothing
	f.nesting++
	seen := map[*model.Value]bool{}
	var work []*model.Value
	add := func(v *model.Value) {
		if v != nil && v.IsLocal() && !seen[v] && v.Type.Name != "error" && (v.Type.Kind > model.String || v.Type.Generic) {
			seen[v] = true
			work = append(work, v)
		}
	}
	for _, block := range fn.Body().Blocks {
		if ret := block.Last(); ret.Op == model.OpReturn {
			for _, v := range ret.Args {
				add(v)
			}
		}
	}
	for i := 0; i < len(work) && best != machine.Signal; i++ {
		v := work[i]
		if v.Def == nil {
			continue
		}
		best = max(best, f.yields(v.Def))
		if !v.Def.IsDynamic() && v.Def.Op != model.OpRecv && v.Def.Op != model.OpSelect {
			for _, arg := range v.Def.Args {
				add(arg)
			}
		}
		for _, use := range v.Uses() {
			switch use.Op {
			case model.OpFieldAddr, model.OpIndexAddr:
				add(use.Dst)
			case model.OpStore, model.OpMapUpdate:
				add(use.Args[len(use.Args)-1])
			}
		}
	}
	f.nesting--
	f.products[fn] = best
	return best
}

// maySynchronise reports whether t is, or points to, a variable with something to wait on in it.
func maySynchronise(t *model.Type) bool {
	if t.Kind == model.Tuple {
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return maySynchronise(f.Type) })
	}
	return machine.HoldsSync(t.Deref())
}

// skipsCall reports whether fn is not worth running when it gets nothing to wait on, and
// perhaps some data. Its own hangs show in its own fragment.
func (f *finder) skipsCall(fn *model.Func, data bool) bool {
	switch {
	case fn.Parent != nil || slices.Contains(f.sought, fn) || unlocksFirst(fn):
		return false
	case data:
		return f.weight(fn) > maxWeight
	}
	return !isSmall(fn) && f.product(fn) == machine.Nothing || f.weight(fn) > maxWeight
}

// unlocksFirst reports whether fn releases a lock that its caller has taken.
func unlocksFirst(fn *model.Func) bool {
	if fn.Has(model.Locks) {
		for in := range fn.Body().Instrs() {
			if prim := in.Prim(); prim.IsLockOp() {
				return prim == model.Unlock || prim == model.RUnlock
			}
		}
	}
	return false
}

func isSmall(fn *model.Func) bool {
	return fn.Body().Slots <= maxSmall && len(fn.Body().Loops) == 0
}

// weight estimates the branches that a call of fn brings into a search, up to a little
// over maxWeight. It counts the callees that are light enough to be entered.
func (f *finder) weight(fn *model.Func) int {
	weight, ok := f.weights[fn]
	if ok || f.nesting > maxNested {
		return weight
	}
	f.weights[fn] = 0
	f.nesting++
	for in := range fn.Body().Instrs() {
		if callee := in.Callee; in.Op == model.OpIf {
			weight++
		} else if in.Op == model.OpCall && callee != nil && callee.Prim == model.NoPrim &&
			(callee.Is(model.Local) && callee.Body() != nil || f.yields(in) != machine.Nothing) && f.weight(callee) <= maxWeight {
			weight += f.weight(callee)
		}
		if weight > maxWeight {
			break
		}
	}
	f.nesting--
	f.weights[fn] = weight
	return weight
}

// makesMore reports whether the function around in may still make something to wait on.
func (f *finder) makesMore(in *model.Instr) bool {
	body := in.Block.Body
	last, ok := f.lastMaker[body]
	if !ok {
		last = f.findMakers(body)
		f.lastMaker[body] = last
	}
	return in.Seq < last[in.Block.Index]
}

// findMakers returns, for each block, how many of its instructions make something
// to wait on or may be followed by one that does.
func (f *finder) findMakers(body *model.Body) []int {
	last := make([]int, len(body.Blocks))
	var work []*model.Block
	for in := range body.Instrs() {
		if f.yields(in) != machine.Nothing || in.IsCall() && f.installs[in.Callee] {
			if last[in.Block.Index] == 0 {
				work = append(work, in.Block)
			}
			last[in.Block.Index] = in.Seq + 1
		}
	}
	for i := 0; i < len(work); i++ {
		for _, pred := range work[i].Preds {
			if last[pred.Index] < len(pred.Instrs) {
				last[pred.Index] = len(pred.Instrs)
				work = append(work, pred)
			}
		}
	}
	return last
}
