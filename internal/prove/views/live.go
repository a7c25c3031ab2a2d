package views

import (
	"cmp"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A liveness knows which values of a body are still to be used.
type liveness struct {
	out     map[*model.Block][]*model.Value
	always  []*model.Value // used after a recovered panic
	atInstr map[*model.Instr][]*model.Value
}

// live returns, in slot order, the values that are used at or after an
// instruction, which is nil during a panic.
func (l *lowerer) live(body *model.Body, at *model.Instr) []*model.Value {
	lv := l.liveness[body]
	if lv == nil {
		lv = l.newLiveness(body)
		l.liveness[body] = lv
	}
	if list, ok := lv.atInstr[at]; ok {
		return list
	}
	set := map[*model.Value]bool{}
	if at != nil {
		for _, v := range lv.out[at.Block] {
			set[v] = true
		}
		for _, in := range slices.Backward(at.Block.Instrs[at.Seq:]) {
			delete(set, in.Dst)
			for _, v := range l.uses(in) {
				set[v] = true
			}
		}
	}
	for _, v := range lv.always {
		set[v] = true
	}
	lv.atInstr[at] = slices.SortedFunc(maps.Keys(set), func(a, b *model.Value) int { return cmp.Compare(a.Slot, b.Slot) })
	return lv.atInstr[at]
}

// uses returns the locals that an instruction, or a view written before it, reads.
func (l *lowerer) uses(in *model.Instr) []*model.Value {
	list := slices.Collect(in.Operands())
	for _, m := range l.marks[in] {
		for _, d := range m {
			for _, v := range d.Vars {
				list = append(list, v.Value)
			}
		}
	}
	return slices.DeleteFunc(list, func(v *model.Value) bool { return !v.IsLocal() })
}

// newLiveness walks back from each use to its definition.
func (l *lowerer) newLiveness(body *model.Body) *liveness {
	lv := &liveness{out: map[*model.Block][]*model.Value{}, atInstr: map[*model.Instr][]*model.Value{}}
	type exit struct {
		block *model.Block
		value *model.Value
	}
	seen := map[exit]bool{}
	var leaves, enters func(*model.Block, *model.Value)
	leaves = func(b *model.Block, v *model.Value) {
		if !seen[exit{b, v}] {
			l.budget.spend(1)
			seen[exit{b, v}] = true
			lv.out[b] = append(lv.out[b], v)
			enters(b, v)
		}
	}
	enters = func(b *model.Block, v *model.Value) {
		if v.Def == nil || v.Def.Block != b {
			for _, pred := range b.Preds {
				leaves(pred, v)
			}
		}
	}
	for in := range body.Instrs() {
		if in.Op == model.OpPhi {
			for i, v := range in.Args {
				if v.IsLocal() {
					leaves(in.Block.Preds[i], v)
				}
			}
			continue
		}
		for _, v := range l.uses(in) {
			enters(in.Block, v)
			if in.Block == body.Recover && (v.Def == nil || v.Def.Block != in.Block) {
				lv.always = append(lv.always, v)
			}
		}
	}
	return lv
}
