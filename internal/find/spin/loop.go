package spin

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
)

type loop struct{ *model.Loop }

// defines reports whether v is computed in the loop.
func (l loop) defines(v *model.Value) bool { return v.Def != nil && l.Contains(v.Def.Block) }

func (l loop) isExit(b *model.Block) bool {
	return slices.ContainsFunc(b.Succs, func(s *model.Block) bool { return !l.Contains(s) })
}

// exits returns the branches that can leave the loop.
func (l loop) exits() []*model.Instr {
	var exits []*model.Instr
	for _, b := range l.Blocks {
		if l.isExit(b) && b.Last().Op == model.OpIf {
			exits = append(exits, b.Last())
		}
	}
	return exits
}

// reach returns the blocks that can be reached from the start, itself included,
// along the edges that next gives.
func reach(start *model.Block, next func(*model.Block) []*model.Block) []*model.Block {
	found, seen := []*model.Block{start}, map[*model.Block]bool{start: true}
	for i := 0; i < len(found); i++ {
		for _, s := range next(found[i]) {
			if !seen[s] {
				seen[s] = true
				found = append(found, s)
			}
		}
	}
	return found
}

// An activity is what a loop does each time round, its callees included.
type activity struct {
	instrs []*model.Instr
	opaque bool // it communicates, or runs code that is not known
	syncs  bool // it uses locks or atomics
	logs   bool
	works  bool // it writes to memory that outlives the iteration
	seen   map[*model.Func]bool
}

func (l loop) activity() *activity {
	a := &activity{seen: map[*model.Func]bool{}}
	a.addBlocks(l, l.Blocks)
	return a
}

func (a *activity) addBlocks(l loop, blocks []*model.Block) {
	for _, b := range blocks {
		for _, in := range b.Instrs {
			if a.opaque = a.opaque || len(a.instrs) == maxLoopSize; a.opaque {
				return
			}
			a.instrs = append(a.instrs, in)
			switch in.Op {
			case model.OpSend, model.OpRecv, model.OpSelect, model.OpGo, model.OpUnknown:
				a.opaque = true
			case model.OpMapUpdate:
				a.works = true
			case model.OpStore:
				a.works = a.works || !isScratch(l, in.Args[0])
			case model.OpCall, model.OpDefer:
				a.addCall(l, in)
			}
		}
	}
}

// isScratch reports whether addr lies in a variable of one iteration or of a callee.
func isScratch(l loop, addr *model.Value) bool {
	path := model.PathOf(addr)
	return path.Root.DefinedBy(model.OpAlloc) != nil && (l.defines(path.Root) || path.Root.Body != l.Header.Body) &&
		!slices.ContainsFunc(path.Steps, func(in *model.Instr) bool { return in.Op == model.OpLoad })
}

// idlePrims neither write nor synchronise.
var idlePrims = []model.Prim{model.Sleep, model.Gosched, model.Len, model.Cap, model.Min, model.Max, model.Bits, model.NilCheck}

func (a *activity) addCall(l loop, call *model.Instr) {
	switch prim, f := call.Prim(), call.Callee; {
	case call.IsDynamic():
		a.opaque = true
	case prim.IsAtomic() || prim.IsLockOp():
		a.syncs = true
		a.works = a.works || prim.IsAtomicWrite() && prim != model.AtomicCAS && prim != model.AtomicSwap
	case prim == model.Format:
		a.logs, a.opaque = true, f.Has(model.Unknown) || len(effect.Likely(call)) > 0
	case slices.Contains(idlePrims, prim):
	case a.seen[f]:
	case prim == model.NoPrim && f.Body() != nil:
		a.seen[f] = true
		a.addBlocks(l, f.Body().Blocks)
	default:
		a.works = true
		a.opaque = f.Has(^(model.Iterates | model.Loops | model.Aborts))
	}
}
