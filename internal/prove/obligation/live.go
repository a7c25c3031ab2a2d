package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A slot describes a register. Since blocks are in reverse postorder, it can be live
// only in the blocks from first to last.
type slot struct {
	typ         *model.Type
	first, last int
	isPhi       bool
}

// slotsOf describes the slots of body.
func (p *prover) slotsOf(body *model.Body) []slot {
	slots := p.slots[body]
	if slots != nil {
		return slots
	}
	slots = slices.Repeat([]slot{{typ: opaqueType, first: -1, last: len(body.Blocks)}}, body.Slots)
	for _, v := range slices.Concat(body.Params, body.Free) {
		slots[v.Slot].typ = v.Type
	}
	for in := range body.Instrs() {
		if in.Dst != nil {
			slots[in.Dst.Slot] = slot{in.Dst.Type, in.Block.Index, in.Block.Index, in.Op == model.OpPhi}
		}
	}
	innermost := make([]*model.Loop, len(body.Blocks))
	for _, l := range body.Loops {
		for _, b := range l.Blocks {
			innermost[b.Index] = l
		}
	}
	use := func(v *model.Value, at *model.Block) {
		if v.Kind != model.Register {
			return
		}
		last := at.Index
		for l := innermost[at.Index]; l != nil && (!contains(l, v.Def.Block) || l.Header == v.Def.Block); l = l.Parent {
			last = max(last, l.Blocks[len(l.Blocks)-1].Index)
		}
		if at == body.Recover {
			last = len(body.Blocks)
		}
		slots[v.Slot].last = max(slots[v.Slot].last, last)
	}
	for in := range body.Instrs() {
		for v := range in.Operands() {
			if in.Op != model.OpPhi {
				use(v, in.Block)
			}
		}
		if in.Op == model.OpPhi {
			for i, v := range in.Args {
				use(v, in.Block.Preds[i])
			}
		}
	}
	for _, l := range body.Loops {
		for _, d := range p.invariants[l.Header] {
			for _, v := range d.Vars {
				use(v.Value, l.Header)
			}
		}
	}
	p.slots[body] = slots
	return slots
}

// bury clears the registers that are dead at the start of block, or with a nil block
// once the function unwinds. Else joining states would let their contents escape.
func (x *run) bury(states []*state, block *model.Block) []*state {
	for _, s := range states {
		f := s.top()
		at := len(f.body.Blocks)
		if block != nil {
			at = block.Index
		}
		for i, slot := range x.slotsOf(f.body) {
			if at > slot.last || at < slot.first || at == slot.first && !slot.isPhi {
				f.regs[i] = nil
			}
		}
	}
	return states
}
