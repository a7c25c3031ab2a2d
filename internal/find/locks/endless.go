package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// findEndlessLoops reports the locks that are held throughout a loop with no way out.
func findEndlessLoops(sc *scope, f *frontier, bugs *bugList) {
	for _, loop := range sc.fn.Body().Loops {
		held := f.heldAt(loop.Header)
		if len(held) == 0 || !isEndless(loop) {
			continue
		}
		slices.SortFunc(held, func(g, h hold) int { return g.At.Compare(h.At) })
		for _, h := range held {
			if !h.Channel && !loopMayRelease(sc, loop, h.Lock) {
				bugs.add(h.Lock, heldForever(h, loop.Pos))
			}
		}
	}
}

func isEndless(loop *model.Loop) bool {
	inside := map[*model.Block]bool{}
	for _, b := range loop.Blocks {
		inside[b] = true
	}
	for _, b := range loop.Blocks {
		for _, succ := range b.Succs {
			if !inside[succ] && !onlyPanics(succ) {
				return false
			}
		}
	}
	return true
}

// onlyPanics reports whether b does nothing but panic, as the block does that ends a select.
func onlyPanics(b *model.Block) bool {
	return b.Last().Op == model.OpPanic && (!b.Last().Pos.IsValid() || len(b.Instrs) <= 2)
}

func loopMayRelease(sc *scope, loop *model.Loop, l Lock) bool {
	mayRelease := func(in *model.Instr) bool {
		switch {
		case in.Op != model.OpCall:
			return false
		case sc.a.lockOp(in) != model.NoPrim:
			m := sc.lockAt(in.Args[0], "")
			return m.mayBe(l) || m.Locker
		case in.Prim() != model.NoPrim:
			return in.Prim() == model.CondWait
		}
		return in.IsDynamic() || in.Callee.Has(model.Locks)
	}
	return slices.ContainsFunc(loop.Blocks, func(b *model.Block) bool { return slices.ContainsFunc(b.Instrs, mayRelease) })
}

// loopsWithoutLocks reports whether f has an endless loop, and cannot release a lock.
func loopsWithoutLocks(f *model.Func) bool {
	return !f.Has(model.Locks|model.CallsBack) && f.Body() != nil && slices.ContainsFunc(f.Body().Loops, isEndless)
}

func heldForever(h hold, at model.Pos) Bug {
	steps := []model.Step{h.step(), {Pos: at, Text: "enters a loop that never ends"}}
	return Bug{Kind: HeldForever, Pos: h.site.Pos, Lock: h.Lock, Origin: h.At, Steps: steps}
}
