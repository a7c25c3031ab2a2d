package extract

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/unit"
)

// variableAt returns what holds the source variable v at a point in or before stmt.
// It fails if the ways to that point disagree, as they do when v is dead there.
func (c *converter) variableAt(v *types.Var, at point, stmt ast.Stmt) (unit.Var, bool) {
	if index := c.rangeIndex(v, at, stmt); index != nil {
		return unit.Var{Value: c.value(index)}, true
	}
	inCell := c.hasCell(v)
	def := c.reaching(at, c.entryValue(v), func(instr ssa.Instruction) ssa.Value {
		switch instr := instr.(type) {
		case *ssa.Alloc:
			if instr.Pos() == v.Pos() && instr.Comment == v.Name() {
				return instr
			}
		case *ssa.Phi:
			if instr.Pos() == v.Pos() && instr.Comment == v.Name() {
				return instr
			}
		case *ssa.DebugRef:
			if !inCell && !instr.IsAddr && instr.Object() == v {
				return instr.X
			}
		}
		return nil
	})
	if def == nil {
		return unit.Var{}, false
	}
	cell, isAlloc := def.(*ssa.Alloc)
	if isAlloc && inCell && c.promoted[cell] && cell.Block() == at.block {
		def = ssa.NewConst(nil, pointee(cell))
		for _, instr := range at.block.Instrs[:at.index] {
			if store, ok := instr.(*ssa.Store); ok && store.Addr == cell {
				def = store.Val
			}
		}
		return unit.Var{Value: c.value(def)}, true
	}
	_, isParam := def.(*ssa.Parameter)
	return unit.Var{Value: c.value(def), Cell: inCell && !isParam && !c.promoted[def]}, true
}

// rangeIndex returns the counter of the range loop stmt, if v is its index variable.
// The variable itself is assigned only after the top of the loop.
func (c *converter) rangeIndex(v *types.Var, at point, stmt ast.Stmt) ssa.Value {
	loop, ok := stmt.(*ast.RangeStmt)
	if !ok || loop.Key == nil || loop.Key.Pos() != v.Pos() {
		return nil
	}
	for _, instr := range at.block.Instrs[:at.index] {
		switch instr := instr.(type) {
		case *ssa.Phi:
			if instr.Comment == "rangeint.iter" {
				return instr
			}
		case *ssa.BinOp:
			if at.block.Comment == "rangeindex.loop" {
				return instr
			}
		}
	}
	return nil
}

func (c *converter) hasCell(v *types.Var) bool {
	if _, ok := c.entryValue(v).(*ssa.FreeVar); ok {
		return true
	}
	for _, block := range c.order {
		for _, instr := range block.Instrs {
			if cell, ok := instr.(*ssa.Alloc); ok && cell.Pos() == v.Pos() && cell.Comment == v.Name() {
				return true
			}
		}
	}
	return false
}

// entryValue returns v as the function receives it, or nil.
func (c *converter) entryValue(v *types.Var) ssa.Value {
	for _, p := range c.fn.Params {
		if p.Object() == v {
			return p
		}
	}
	for _, free := range c.fn.FreeVars {
		if free.Pos() == v.Pos() && free.Name() == v.Name() {
			return free
		}
	}
	if slices.Contains(slices.Collect(c.fn.Signature.Results().Variables()), v) {
		return ssa.NewConst(nil, v.Type())
	}
	return nil
}

// reaching walks back from a point to the nearest definition on every way, and
// returns it if they all agree.
func (c *converter) reaching(at point, entry ssa.Value, defines func(ssa.Instruction) ssa.Value) ssa.Value {
	var found []ssa.Value
	seen := map[*ssa.BasicBlock]bool{}
	for work := []point{at}; len(work) > 0; work = work[1:] {
		p := work[0]
		var def ssa.Value
		for i := p.index - 1; i >= 0 && def == nil; i-- {
			def = defines(p.block.Instrs[i])
		}
		if def == nil && p.block.Index == 0 {
			if def = entry; def == nil {
				return nil
			}
		}
		if def != nil {
			found = append(found, def)
			continue
		}
		for _, pred := range p.block.Preds {
			if c.takes(pred, p.block) && !seen[pred] {
				seen[pred] = true
				work = append(work, point{pred, len(pred.Instrs)})
			}
		}
	}
	if found = slices.CompactFunc(found, sameValue); len(found) != 1 {
		return nil
	}
	return found[0]
}

func sameValue(x, y ssa.Value) bool {
	j, xIsConst := x.(*ssa.Const)
	k, yIsConst := y.(*ssa.Const)
	return x == y || xIsConst && yIsConst && j.String() == k.String()
}
