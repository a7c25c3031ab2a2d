package extract

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"sort"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
)

// A cycle is one back edge with the blocks on the ways round it.
type cycle struct {
	edge
	blocks   []*ssa.BasicBlock
	from, to token.Pos // the extent of its instructions in the source
}

// findLoops groups the back edges by the source loop that they belong to. go/ssa
// keeps no such link, so each goes to the innermost loop that encloses its
// instructions and that no other header has taken.
func (c *converter) findLoops() {
	if len(c.backEdges) == 0 {
		return
	}
	cycles := make([]cycle, len(c.backEdges))
	for i, e := range c.backEdges {
		cycles[i] = c.cycleOf(e)
	}
	slices.SortStableFunc(cycles, func(x, y cycle) int {
		// An inner header comes later than the headers around it.
		return cmp.Compare(c.blocks[y.edge.to.Index].Index, c.blocks[x.edge.to.Index].Index)
	})
	c.loopOf = map[ast.Stmt]*model.Loop{}
	atHeader := map[*model.Block][]*model.Loop{}
	for _, cy := range cycles {
		header := c.blocks[cy.edge.to.Index]
		stmt := c.statementOf(cy, header)
		loop := c.loopOf[stmt]
		if stmt == nil && len(atHeader[header]) > 0 {
			loop = atHeader[header][0]
		}
		if loop == nil {
			loop = c.newLoop(stmt, header)
			atHeader[header] = append(atHeader[header], loop)
		}
		loop.Irregular = loop.Irregular || !cy.edge.to.Dominates(cy.edge.from)
		loop.Latches = append(loop.Latches, c.blocks[cy.edge.from.Index])
		for _, block := range cy.blocks {
			loop.Blocks = append(loop.Blocks, c.blocks[block.Index])
		}
	}
	for _, shared := range atHeader {
		slices.SortFunc(shared, func(x, y *model.Loop) int { return y.Pos.Compare(x.Pos) })
		for i, outer := range shared[1:] {
			outer.Latches = append(outer.Latches, shared[i].Latches...)
			outer.Blocks = append(outer.Blocks, shared[i].Blocks...)
		}
	}
	nest(c.body)
}

func (c *converter) newLoop(stmt ast.Stmt, header *model.Block) *model.Loop {
	loop := &model.Loop{Pos: header.Instrs[0].Pos, Header: header}
	c.body.Loops = append(c.body.Loops, loop)
	if stmt != nil {
		loop.Pos = c.pos(stmt.Pos())
		c.loopOf[stmt] = loop
	}
	if r, ok := stmt.(*ast.RangeStmt); ok {
		basic, ok := coreType(c.info.TypeOf(r.X)).(*types.Basic)
		loop.Rotated = ok && basic.Info()&types.IsInteger != 0
	}
	return loop
}

func (c *converter) cycleOf(e edge) cycle {
	cy := cycle{edge: e, blocks: []*ssa.BasicBlock{e.to}}
	first := c.blocks[e.to.Index].Index
	seen := map[*ssa.BasicBlock]bool{e.to: true}
	for work := []*ssa.BasicBlock{e.from}; len(work) > 0; {
		block := work[len(work)-1]
		work = work[:len(work)-1]
		if seen[block] || c.blocks[block.Index].Index < first {
			continue
		}
		seen[block] = true
		cy.blocks = append(cy.blocks, block)
		for _, pred := range block.Preds {
			if c.takes(pred, block) {
				work = append(work, pred)
			}
		}
	}
	for _, block := range cy.blocks {
		for _, instr := range block.Instrs {
			if _, isPhi := instr.(*ssa.Phi); !isPhi && instr.Pos().IsValid() {
				cy.from, cy.to = min(cmp.Or(cy.from, instr.Pos()), instr.Pos()), max(cy.to, instr.Pos())
			}
		}
	}
	return cy
}

// statementOf returns the source loop of cy, or nil.
func (c *converter) statementOf(cy cycle, header *model.Block) ast.Stmt {
	loops := c.source.loops
	if cy.from.IsValid() {
		loops = loops[:sort.Search(len(loops), func(i int) bool { return loops[i].stmt.Pos() > cy.from })]
	}
	for _, l := range slices.Backward(loops) {
		if taken := c.loopOf[l.stmt]; taken != nil && taken.Header != header || l.to < l.from {
			continue
		}
		if cy.from.IsValid() && cy.to < l.to || !cy.from.IsValid() && c.isHollow(l.stmt) {
			return l.stmt
		}
	}
	return nil
}

// isHollow reports whether a loop may compile to instructions without positions.
func (c *converter) isHollow(loop ast.Stmt) bool {
	for n := range ast.Preorder(loop) {
		switch n.(type) {
		case *ast.CallExpr, *ast.BinaryExpr, *ast.UnaryExpr, *ast.SendStmt, *ast.SelectorExpr, *ast.IncDecStmt:
			return false
		}
	}
	return true
}

// nest orders the loops of body and links each to the one around it.
func nest(body *model.Body) {
	byIndex := func(x, y *model.Block) int { return cmp.Compare(x.Index, y.Index) }
	for _, loop := range body.Loops {
		slices.SortFunc(loop.Blocks, byIndex)
		slices.SortFunc(loop.Latches, byIndex)
		loop.Blocks, loop.Latches = slices.Compact(loop.Blocks), slices.Compact(loop.Latches)
	}
	slices.SortFunc(body.Loops, func(x, y *model.Loop) int { return cmp.Or(byIndex(x.Header, y.Header), x.Pos.Compare(y.Pos)) })
	innermost := make([]*model.Loop, len(body.Blocks))
	for _, loop := range body.Loops {
		loop.Parent = innermost[loop.Header.Index]
		for _, block := range loop.Blocks {
			innermost[block.Index] = loop
		}
	}
}
