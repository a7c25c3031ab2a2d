package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// maxVisits bounds the sets of facts with which a walk enters one block.
const maxVisits = 4

// A walk looks for a path whose branches agree with each other. It does not enter calls.
type walk struct {
	f *finder

	avoid instrSet                       // a path may pass none of these; deferred ones count at the return
	goal  func(*model.Instr, facts) bool // where the path is to end; nil for a return
	takes func(flow.Turn) bool           // the turns that it may take; nil for all

	// guesses are the turns that it may take where the facts do not decide; nil for all.
	guesses func(flow.Turn) bool

	// passes may let a path go past a call in avoid, and gives the facts that then hold.
	passes func(*model.Instr, facts) (facts, bool)

	// outward continues a path in the callers, so that only a return that ends a thread counts.
	outward bool

	visits map[*model.Instr][]facts
}

// A route is a path that a walk has found.
type route struct {
	turns []flow.Turn
	exit  *model.Instr // the first return on it or, if there is none, its end
}

// from returns a path that starts after in, or nil.
func (w walk) from(in *model.Instr, k facts) *route {
	w.visits = map[*model.Instr][]facts{}
	return w.run(in.Block, in.Seq+1, k)
}

// through returns a path that starts with the first instruction of b, or nil.
func (w walk) through(b *model.Block, k facts) *route {
	w.visits = map[*model.Instr][]facts{}
	return w.run(b, 0, k)
}

func (w *walk) run(b *model.Block, seq int, k facts) *route {
	if seq >= len(b.Instrs) || !w.isNew(b.Instrs[seq], k) {
		return nil
	}
	for _, in := range b.Instrs[seq:] {
		if in.Op == model.OpReturn {
			return w.leave(in, k)
		}
		if w.goal != nil && w.goal(in, k) {
			return &route{exit: in}
		}
		var ok bool
		if k, ok = w.pass(in, k.after(in)); !ok {
			return nil
		}
	}
	switch last := b.Last(); last.Op {
	case model.OpJump:
		return w.run(b.Succs[0], 0, k.entering(b, b.Succs[0]))
	case model.OpIf:
		return w.branch(last, k)
	}
	return nil
}

func (w *walk) isNew(in *model.Instr, k facts) bool {
	earlier := w.visits[in]
	covers := func(old facts) bool { return all(old, func(x fact) bool { return slices.Contains(k, x) }) }
	if len(earlier) == maxVisits || slices.ContainsFunc(earlier, covers) {
		return false
	}
	w.visits[in] = append(earlier, k)
	return true
}

func (w *walk) pass(in *model.Instr, k facts) (facts, bool) {
	switch {
	case in.Op == model.OpCall && effect.GivesUp(in):
		return nil, false
	case !w.avoid[in]:
		return k, true
	case in.Op == model.OpCall && w.passes != nil:
		return w.passes(in, k)
	}
	return nil, false
}

func (w *walk) branch(in *model.Instr, k facts) *route {
	holds, known := k.decide(in.Args[0])
	for _, t := range []flow.Turn{turn(in, true), turn(in, false)} {
		if known && t.Holds != holds || w.takes != nil && !w.takes(t) {
			continue
		}
		next := k
		if !known {
			if w.guesses != nil && !w.guesses(t) {
				continue
			}
			next = k.assume(t)
		}
		if r := w.run(t.Target(), 0, next.entering(in.Block, t.Target())); r != nil {
			r.turns = slices.Insert(r.turns, 0, t)
			return r
		}
	}
	return nil
}

func (w *walk) leave(ret *model.Instr, k facts) *route {
	fn := ret.Func()
	isDeferred := func(in *model.Instr) bool { return in.Op == model.OpDefer && flow.Reaches(in, ret, nil) }
	if fn.Is(model.RangeBody) || w.avoid[ret] || slices.ContainsFunc(w.avoid.within(fn), isDeferred) {
		return nil
	}
	if (!w.outward || w.f.isRoot(fn)) && (w.goal == nil || w.goal(ret, k)) {
		return &route{exit: ret}
	}
	if !w.outward {
		return nil
	}
	for _, call := range w.f.calls(fn) {
		if call.Op != model.OpCall || call.Prim() != model.NoPrim {
			continue
		}
		if r := w.run(call.Block, call.Seq+1, returned(call, ret, k)); r != nil {
			return &route{turns: r.turns, exit: ret}
		}
	}
	return nil
}

// returned gives the facts about the results of call when its callee ends at ret.
func returned(call, ret *model.Instr, k facts) (results facts) {
	if call.Dst == nil {
		return nil
	}
	for i, v := range ret.Args {
		results = results.assign(resultOf(call, i), k.about(v))
	}
	return results
}

// entersSweeps allows every turn but one that goes past a counted loop with a member of set:
// a sweep that makes no round had nothing to do. The loops around own are not sweeps.
func entersSweeps(set, own instrSet) func(flow.Turn) bool {
	return func(t flow.Turn) bool {
		loop := loopOf(t.Other().Target().Instrs[0])
		if loop == nil || loop.Contains(t.Target()) {
			return true
		}
		_, isCounted := boundOf(loop)
		isInside := func(in *model.Instr) bool { return loop.Contains(in.Block) }
		has := func(s instrSet) bool { return slices.ContainsFunc(s.within(t.If.Func()), isInside) }
		return !isCounted || has(own) || !has(set)
	}
}

// at returns the goal of coming to one of list.
func at(list ...*model.Instr) func(*model.Instr, facts) bool {
	return func(in *model.Instr, _ facts) bool { return slices.Contains(list, in) }
}

// reaches reports whether control can come from the start of b to a member of set, with no
// member of barrier on the way.
func reaches(b *model.Block, set, barrier instrSet) bool {
	work := []*model.Block{b}
	for i := 0; i < len(work); i++ {
		instrs := work[i].Instrs
		if j := slices.IndexFunc(instrs, func(in *model.Instr) bool { return set[in] || barrier[in] }); j < 0 {
			work = with(work, work[i].Succs...)
		} else if !barrier[instrs[j]] {
			return true
		}
	}
	return false
}
