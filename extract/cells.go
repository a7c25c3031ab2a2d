package extract

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// go/ssa keeps every captured variable in a memory cell. Most are never assigned
// after their capture, and for those the model captures the value: the cell is
// promoted. Engines then see that a closure's s is its creator's s, with no alias
// analysis. A promoted FreeVar or Phi stands for the variable's value.

// promoteCells decides on the variables of fn and of the functions around it.
func (b *builder) promoteCells(fn *ssa.Function) {
	for ; fn != nil && !b.scanned[fn]; fn = fn.Parent() {
		b.scanned[fn] = true
		if len(fn.AnonFuncs) == 0 {
			continue
		}
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				if cell, ok := instr.(*ssa.Alloc); ok && cell.Heap && !b.promoted[cell] {
					for _, member := range finalFamily(cell) {
						b.promoted[member] = true
					}
				}
			}
		}
	}
}

// finalFamily returns the values that hold the address of cell's variable, if it is
// captured and each of its cells is assigned only in the block that makes it,
// ahead of any capture. A variable of a three-clause loop has two cells and a phi.
func finalFamily(cell *ssa.Alloc) []ssa.Value {
	family := []ssa.Value{cell}
	add := func(v ssa.Value) {
		if !slices.Contains(family, v) {
			family = append(family, v)
		}
	}
	captured := false
	for i := 0; i < len(family); i++ {
		member := family[i]
		switch member := member.(type) {
		case *ssa.FreeVar:
		case *ssa.Alloc:
			if !assignedEarly(member) {
				return nil
			}
		case *ssa.Phi:
			if !cell.Pos().IsValid() || member.Pos() != cell.Pos() {
				return nil
			}
			for _, e := range member.Edges {
				add(e)
			}
		default:
			return nil
		}
		for _, use := range *member.Referrers() {
			switch use := use.(type) {
			case *ssa.DebugRef, *ssa.UnOp:
			case *ssa.Store:
				if _, ok := member.(*ssa.Alloc); !ok || use.Val == member {
					return nil
				}
			case *ssa.Phi:
				add(use)
			case *ssa.MakeClosure:
				lit := use.Fn.(*ssa.Function)
				if lit.Parent() == nil {
					return nil // a method value, which takes the variable's address
				}
				captured = true
				add(lit.FreeVars[slices.Index(use.Bindings, member)])
			default:
				return nil
			}
		}
	}
	if !captured {
		return nil
	}
	return family
}

func assignedEarly(cell *ssa.Alloc) bool {
	stores := 0
	for _, use := range *cell.Referrers() {
		if _, ok := use.(*ssa.Store); ok {
			if use.Block() != cell.Block() {
				return false
			}
			stores++
		}
	}
	for _, instr := range cell.Block().Instrs {
		if stores == 0 {
			break
		}
		switch instr := instr.(type) {
		case *ssa.Store:
			if instr.Addr == cell {
				stores--
			}
		case *ssa.MakeClosure:
			if slices.Contains(instr.Bindings, ssa.Value(cell)) {
				return false
			}
		}
	}
	return true
}

// isPrivate reports whether cell is only loaded and stored. go/ssa leaves such cells
// for the results of a function that defers.
func isPrivate(cell *ssa.Alloc) bool {
	return !slices.ContainsFunc(*cell.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.DebugRef, *ssa.UnOp:
			return false
		case *ssa.Store:
			return use.Val == cell
		}
		return true
	})
}

// forwardCells replaces loads of promoted and private cells by what was stored, and
// marks the instructions that are then not needed.
func (c *converter) forwardCells() {
	private := map[*ssa.Alloc]bool{} // true while every load has been forwarded
	for _, block := range c.order {
		stored := map[ssa.Value]ssa.Value{}
		for _, instr := range block.Instrs {
			switch instr := instr.(type) {
			case *ssa.Alloc:
				if c.promoted[instr] {
					zero := ssa.NewConst(nil, pointee(instr))
					stored[instr], c.alias[instr] = zero, zero
				} else if isPrivate(instr) {
					private[instr] = true
				}
			case *ssa.Store:
				if cell, ok := instr.Addr.(*ssa.Alloc); ok && c.promoted[cell] {
					stored[cell], c.alias[cell] = instr.Val, instr.Val
					c.dropped[instr] = true
				} else if _, ok := private[cell]; ok {
					stored[cell] = instr.Val
				}
			case *ssa.UnOp:
				if instr.Op != token.MUL {
					continue
				}
				if v := stored[instr.X]; v != nil {
					c.alias[instr] = v
				} else if c.promoted[instr.X] {
					c.alias[instr] = instr.X
				} else if cell, ok := instr.X.(*ssa.Alloc); ok && private[cell] {
					private[cell] = false
				}
			}
		}
	}
	for cell, unread := range private {
		if unread && !c.debug {
			c.dropped[cell] = true
			for _, use := range *cell.Referrers() {
				c.dropped[use] = true
			}
		}
	}
}
