package lower

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A shape is what lowering needs to know of the control flow of a body.
type shape struct {
	liveOut   []map[int]bool // by block
	lastUse   []map[int]int  // by block: the last instruction that reads each slot
	defs      []*model.Instr // by slot
	backEdges map[[2]*model.Block]*model.Loop
	headers   map[*model.Block]bool
	recursive bool // it calls itself directly
	counters  map[*model.Value]bool
}

func (x *lowering) shapeOf(body *model.Body) *shape {
	if s := x.shapes[body]; s != nil {
		return s
	}
	s := &shape{
		backEdges: map[[2]*model.Block]*model.Loop{}, headers: map[*model.Block]bool{}, counters: map[*model.Value]bool{},
		defs: make([]*model.Instr, body.Slots),
	}
	x.shapes[body] = s
	for _, block := range body.Blocks {
		s.liveOut, s.lastUse = append(s.liveOut, map[int]bool{}), append(s.lastUse, map[int]int{})
		x.steps += len(block.Instrs) / 8
	}
	for in := range body.Instrs() {
		s.recursive = s.recursive || in.Op == model.OpCall && in.Callee == body.Func
		if in.Dst != nil {
			s.defs[in.Dst.Slot] = in
		}
		for v := range in.Operands() {
			if !v.IsLocal() {
				continue
			}
			if in.Op != model.OpPhi {
				s.lastUse[in.Block.Index][v.Slot] = in.Seq
				x.keepInto(s, v, in.Block)
				continue
			}
			for i, pred := range in.Block.Preds {
				if in.Args[i] == v {
					x.keepOutOf(s, v, pred)
				}
			}
		}
	}
	for _, loop := range body.Loops { // outer first, so that an inner loop keeps its own latches
		s.headers[loop.Header] = true
		for _, latch := range loop.Latches {
			s.backEdges[[2]*model.Block{latch, loop.Header}] = loop
			for _, phi := range phis(loop.Header) {
				// The next value is compared with the present one.
				x.keepOutOf(s, phi.Dst, latch)
				next := phi.Args[slices.Index(loop.Header.Preds, latch)]
				s.counters[phi.Dst] = s.counters[phi.Dst] || isStepped(phi.Dst, next, false, map[*model.Value]bool{})
			}
		}
	}
	if s.recursive {
		for _, live := range s.liveOut {
			for _, p := range body.Params {
				live[p.Slot] = true
			}
		}
	}
	return s
}

// keepOutOf makes v live at the end of block.
func (x *lowering) keepOutOf(s *shape, v *model.Value, block *model.Block) {
	if live := s.liveOut[block.Index]; !live[v.Slot] && x.steps < x.Budget {
		if live[v.Slot] = true; len(live)%8 == 0 {
			x.steps++
		}
		x.keepInto(s, v, block)
	}
}

// keepInto makes v live on the way from its definition to block.
func (x *lowering) keepInto(s *shape, v *model.Value, block *model.Block) {
	if v.Def != nil && v.Def.Block == block {
		return
	}
	for _, pred := range block.Preds {
		x.keepOutOf(s, v, pred)
	}
}

func (s *shape) isLive(slot int, block *model.Block, at int) bool {
	if def := s.defs[slot]; def != nil && def.Block == block && def.Seq >= at {
		return false // it holds the value of an earlier round
	}
	last, used := s.lastUse[block.Index][slot]
	return used && last >= at || s.liveOut[block.Index][slot]
}

// isStepped reports whether v is computed from phi by adding to it, shrinking it
// or slicing it. What is only multiplied stays constant, and soon meets its cap.
func isStepped(phi, v *model.Value, stepped bool, seen map[*model.Value]bool) bool {
	in := v.Def
	if v == phi || in == nil || seen[v] {
		return v == phi && stepped
	}
	seen[v] = true
	switch {
	case in.Op == model.OpBinary && in.Tok != token.MUL && in.Tok != token.SHL, in.Op == model.OpSlice,
		in.Op == model.OpCall && in.Prim() == model.NoPrim && !in.IsDynamic() && !in.Callee.Has(model.Atomics):
		stepped = true
	case in.Op != model.OpPhi && in.Op != model.OpCopy && in.Op != model.OpConvert && in.Prim() != model.Min && in.Prim() != model.Max:
		return false
	}
	return slices.ContainsFunc(in.Args, func(arg *model.Value) bool { return arg != nil && isStepped(phi, arg, stepped, seen) })
}

func phis(block *model.Block) []*model.Instr {
	n := 0
	for block.Instrs[n].Op == model.OpPhi {
		n++
	}
	return block.Instrs[:n]
}

// isInert reports whether all that follows the call in its function is arithmetic
// on the way to a return, and whether that returns just the results of the call.
func isInert(call *model.Instr) (inert, direct bool) {
	direct = true
	seen := map[*model.Block]bool{}
	var walk func(block *model.Block, from int) bool
	walk = func(block *model.Block, from int) bool {
		for _, in := range block.Instrs[from:] {
			switch in.Op {
			case model.OpReturn:
				for i, v := range in.Args {
					part := v.DefinedBy(model.OpExtract)
					direct = direct && (v == call.Dst || part != nil && part.Args[0] == call.Dst && part.Index == i)
				}
			case model.OpPhi, model.OpCopy, model.OpConvert, model.OpUnary, model.OpBinary, model.OpExtract,
				model.OpField, model.OpFieldAddr, model.OpLoad, model.OpJump, model.OpIf, model.OpRunDefers:
			default:
				return false
			}
		}
		for _, next := range block.Succs {
			if next.Index <= block.Index {
				return false
			}
			if !seen[next] {
				if seen[next] = true; !walk(next, 0) {
					return false
				}
			}
		}
		return true
	}
	inert = walk(call.Block, call.Seq+1)
	return inert, direct
}
