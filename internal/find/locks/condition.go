package locks

import (
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file says what the branches of a path tell about values.

// value names v as a subject of conditions. A load of memory that the function
// also writes is a snapshot, and has a name of its own.
func (w *walker) value(v *model.Value) term {
	t := w.term(v)
	if v.DefinedBy(model.OpLoad) != nil && w.stored[t] {
		return register(v)
	}
	return t
}

// condition returns a term that is nonzero when v is, or exactly when v is not.
func (w *walker) condition(v *model.Value) (t term, same bool) {
	switch in := v.Def; {
	case in == nil || v.Type.Kind != model.Bool:
	case in.Op == model.OpUnary && in.Tok == token.NOT:
		t, same = w.condition(in.Args[0])
		return t, !same
	case in.Op == model.OpBinary:
		return comparison(in.Tok, w.value(in.Args[0]), w.value(in.Args[1]))
	}
	return w.value(v), true
}

// truth returns whether v is nonzero, if that is known.
func (w *walker) truth(s *state, v *model.Value) (holds, known bool) {
	if neverZero(v) {
		return true, true
	}
	t, same := w.condition(v)
	holds, known = s.known.eval(t)
	return holds == same, known
}

func neverZero(v *model.Value) bool {
	in := v.Def
	if in == nil {
		return v.Kind == model.FuncRef || v.Kind == model.Global
	}
	switch in.Op {
	case model.OpAlloc, model.OpBox, model.OpClosure, model.OpFieldAddr, model.OpIndexAddr, model.OpMakeChan, model.OpMakeMap:
		return true
	case model.OpLoad:
		return in.Args[0].Kind == model.Global && isError(v.Type) // a sentinel
	}
	return in.Prim() == model.NewError || in.Prim() == model.Format && isError(v.Type)
}

func isError(t *model.Type) bool { return t.Name == "error" }

// test assumes that v has the given truth at the branch, and reports whether it can.
func (w *walker) test(s *state, v *model.Value, holds bool, branch *model.Instr) bool {
	t, same := w.condition(v)
	if !w.testLatch(s, v, holds) || !w.testType(v, holds) {
		return false
	}
	// An index below a length shows that there are elements.
	if _, length, ok := t[1:].cut("<len("); ok && holds == same && t.local() && !length.local() && !s.assume("len("+length[:len(length)-1], true) {
		return false
	}
	if w.isSpent(v, t) {
		truth, known := s.known.eval(t)
		return !known || truth == (holds == same)
	}
	if !s.assume(t, holds == same) {
		return false
	}
	w.noteTest(s, t)
	if !w.assumeOrigin(s, t, holds == same, maxOrigins) {
		return false
	}
	// What holds of a snapshot that was just taken holds of the memory too.
	if slot, ok := t.slot('%'); ok && w.values[slot] != nil {
		load := w.values[slot].DefinedBy(model.OpLoad)
		if load != nil && load.Block == branch.Block && branch.Seq-load.Seq <= 2 && branch.Block.Instrs[branch.Seq-1].Dst != nil {
			w.noteTest(s, w.term(load.Dst))
			return s.assume(w.term(load.Dst), holds == same)
		}
	}
	return true
}

// testLatch handles a branch on an atomic flag. Others may raise such a flag at any
// time, so all that a path can know is that it has raised the flag itself.
func (w *walker) testLatch(s *state, v *model.Value, holds bool) (feasible bool) {
	if def := v.DefinedBy(model.OpUnary); def != nil {
		v, holds = def.Args[0], !holds
	} else if def := v.DefinedBy(model.OpBinary); def != nil && def.Args[1].IsZero() && (def.Tok == token.EQL || def.Tok == token.NEQ) {
		v, holds = def.Args[0], holds == (def.Tok == token.NEQ)
	}
	in := v.DefinedBy(model.OpCall)
	if in == nil || !in.Prim().IsAtomic() {
		return true
	}
	op, flag := in.Prim(), latch+w.term(in.Args[0])+"*"
	wasDown := op == model.AtomicCAS && holds && in.Args[1].IsZero() || (op == model.AtomicLoad || op == model.AtomicSwap) && !holds
	if !wasDown {
		return true
	}
	if s.knows(flag) {
		return false
	}
	if s.assume(original+flag, false); op != model.AtomicLoad {
		s.write(flag, true, true)
	}
	return true
}

// setLatch runs an atomic store.
func (w *walker) setLatch(in *model.Instr, s *state) {
	flag := latch + w.term(in.Args[0]) + "*"
	if v := in.Args[1]; v.Kind == model.Const && !v.IsZero() {
		s.write(flag, true, true)
	} else {
		s.forget(flag)
	}
}

// isSpent reports whether t, the condition of the branch on v, can never come up again:
// it is the comparison of a register that has no other use. Most conditions are.
func (w *walker) isSpent(v *model.Value, t term) bool {
	if !t.local() || v.Def == nil || len(v.Uses()) != 1 {
		return false
	}
	if v.Def.Op == model.OpBinary && v.Def.Args[1].Kind == model.Const {
		v = v.Def.Args[0]
	}
	if v.DefinedBy(model.OpExtract) != nil {
		return len(v.Uses()) == 1 && v.Def.Args[0].DefinedBy(model.OpTypeAssert) == nil
	}
	return v.DefinedBy(model.OpCall) != nil && len(v.Uses()) == 1 && w.term(v) == register(v)
}

// noteTest keeps track of the memory that the function tests only under a lock.
func (w *walker) noteTest(s *state, t term) {
	if !w.a.locks(w.fn) || !t.has("*") {
		return
	}
	var guard term
	if len(s.held) > 0 && !t.isCell() {
		guard = s.held[len(s.held)-1].Ref
	}
	if old, seen := w.guards[t]; seen && old != guard {
		guard = ""
	}
	w.guards[t] = guard
}

// isTestable reports whether some use of v may ask whether it is zero.
func isTestable(v *model.Value) bool {
	return slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
		return use.Op != model.OpFieldAddr && use.Op != model.OpIndexAddr
	})
}

// maxOrigins bounds how many joins and branches assumeOrigin looks back.
const maxOrigins = 4

// assumeOrigin draws on where a value came from. If t is a phi to which only one edge
// can give the truth that it has, as with "ok := a && b", the path took that edge.
func (w *walker) assumeOrigin(s *state, t term, holds bool, depth int) (feasible bool) {
	slot, ok := t.slot('%')
	if !ok || depth == 0 || w.values[slot] == nil {
		return true
	}
	phi := w.values[slot].DefinedBy(model.OpPhi)
	if phi == nil {
		return true
	}
	edge := -1
	for i, arg := range phi.Args {
		if phi.Block.Preds[i].Index >= phi.Block.Index {
			return true // what held in an earlier round may not hold now
		}
		if truth, known := w.truth(&state{}, arg); !known || truth == holds {
			if edge >= 0 {
				return true
			}
			edge = i
		}
	}
	if edge < 0 {
		return false
	}
	assume := func(v *model.Value, holds bool) bool {
		t, same := w.condition(v)
		return s.assume(t, holds == same) && w.assumeOrigin(s, t, holds == same, depth-1)
	}
	if !assume(phi.Args[edge], holds) {
		return false
	}
	from, to := phi.Block.Preds[edge], phi.Block
	for range maxOrigins {
		if branch := from.Last(); branch.Op == model.OpIf && !assume(branch.Args[0], from.Succs[0] == to) {
			return false
		}
		if len(from.Preds) != 1 {
			break
		}
		from, to = from.Preds[0], from
	}
	return true
}

// maxFineStates bounds the states at one block that a fine walk keeps apart for their
// conditions alone.
const maxFineStates = 24

// findLastUses prepares a fine walk. That also keeps paths apart while they disagree on
// a condition that is still to be used, so it understands "if a || b" written twice.
func (w *walker) findLastUses() {
	loopEnd := make([]int, len(w.body.Blocks))
	for _, loop := range w.body.Loops {
		for _, b := range loop.Blocks {
			if loop.Parent == nil {
				loopEnd[b.Index] = loop.Blocks[len(loop.Blocks)-1].Index
			}
		}
	}
	for in := range w.body.Instrs() {
		for _, v := range in.Args {
			if v == nil || !v.IsLocal() {
				continue
			}
			if in.Op == model.OpIf || in.Op == model.OpPhi || in.Op == model.OpReturn || in.IsCall() && v.Type.Kind == model.Bool {
				t, _ := w.condition(v)
				t = t.subject()
				if w.lastUse[t] = in.Block.Index; !t.local() && !t.has("*") {
					w.lastUse[t] = max(in.Block.Index, loopEnd[in.Block.Index])
				}
			} else if in.Op == model.OpLoad && w.stored[w.term(in.Dst)] {
				w.lastUse[w.term(in.Dst)] = in.Block.Index
			}
		}
	}
}

// liveConditions spells what s knows that may matter at b or later.
func (w *walker) liveConditions(b *model.Block, s *state) string {
	var live []string
	for _, c := range s.known {
		if last, ok := w.lastUse[c.Term.subject()]; ok && last >= b.Index {
			live = append(live, "|"+string(c.Term)+strconv.FormatBool(c.Holds))
		}
	}
	slices.Sort(live)
	return strings.Join(live, "")
}
