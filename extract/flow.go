package extract

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A flow is the part of a function's graph that its entry can reach.
type flow struct {
	order     []*ssa.BasicBlock // reverse postorder
	reached   []bool            // by block index
	backEdges []edge            // every cycle has one
}

type edge struct{ from, to *ssa.BasicBlock }

func newFlow(fn *ssa.Function) *flow {
	g := &flow{reached: make([]bool, len(fn.Blocks)), order: make([]*ssa.BasicBlock, 0, len(fn.Blocks))}
	open := make([]bool, len(fn.Blocks))
	var visit func(block *ssa.BasicBlock)
	visit = func(block *ssa.BasicBlock) {
		g.reached[block.Index], open[block.Index] = true, true
		// Going backwards puts the blocks in source order, as far as may be.
		for _, succ := range slices.Backward(live(block)) {
			if open[succ.Index] {
				g.backEdges = append(g.backEdges, edge{block, succ})
			} else if !g.reached[succ.Index] {
				visit(succ)
			}
		}
		open[block.Index] = false
		g.order = append(g.order, block)
	}
	visit(fn.Blocks[0])
	slices.Reverse(g.order)
	return g
}

// takes reports whether control can pass from one block to another directly.
func (g *flow) takes(from, to *ssa.BasicBlock) bool {
	return g.reached[from.Index] && slices.Contains(live(from), to)
}
