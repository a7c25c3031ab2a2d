package extract

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// A traitSearch is the state of Tarjan's search for the groups of functions that
// call each other, which share their traits.
type traitSearch struct {
	index map[*ssa.Function]int // order of discovery, from 1; settled once the group is complete
	stack []*ssa.Function
}

const settled = 1 << 30

// settleTraits computes the traits of fn and all that it mentions. It returns the
// least index of an unsettled function that fn reaches.
func (b *builder) settleTraits(fn *ssa.Function) int {
	s := &b.traits
	if fn.Blocks == nil {
		return settled
	}
	if index, ok := s.index[fn]; ok {
		return index
	}
	if s.index == nil {
		s.index = map[*ssa.Function]int{}
	}
	own, depth := len(s.index)+1, len(s.stack)
	s.index[fn] = own
	s.stack = append(s.stack, fn)

	f := b.declare(fn)
	traits, mentioned := b.ownTraits(fn, f)
	low := settled
	for _, callee := range mentioned {
		callee = canonical(callee)
		low = min(low, b.settleTraits(callee))
		traits |= b.declare(callee).Traits &^ model.NoReturn
	}
	f.Traits = traits | b.tableTraits(fn, f)
	if low < own {
		return low
	}

	var shared model.Traits
	if low == own {
		shared = model.Loops
	}
	for _, member := range s.stack[depth:] {
		shared |= b.funcs[member].Traits &^ model.NoReturn
	}
	for _, member := range s.stack[depth:] {
		b.funcs[member].Traits |= shared
		s.index[member] = settled
	}
	s.stack = s.stack[:depth]
	return settled
}

// ownTraits scans the live blocks of fn. It also notes the size of f.
func (b *builder) ownTraits(fn *ssa.Function, f *model.Func) (traits model.Traits, mentioned []*ssa.Function) {
	g := newFlow(fn)
	traits = model.NoReturn
	if len(g.backEdges) > 0 {
		traits |= model.Loops
	}
	var operands []*ssa.Value
	size := 0
	for _, block := range g.order {
		for _, instr := range block.Instrs {
			if _, ok := instr.(*ssa.DebugRef); ok {
				continue
			}
			size++
			traits |= b.instrTraits(instr)
			if _, ok := instr.(*ssa.Return); ok {
				traits &^= model.NoReturn
			}
			operands = instr.Operands(operands[:0])
			for _, op := range operands {
				if callee, ok := (*op).(*ssa.Function); ok {
					mentioned = append(mentioned, callee)
				}
			}
		}
	}
	if fn.Recover != nil {
		traits &^= model.NoReturn
	}
	b.sizes[f] = size
	return traits, mentioned
}

func (b *builder) instrTraits(instr ssa.Instruction) (traits model.Traits) {
	switch instr := instr.(type) {
	case *ssa.MakeChan:
		return model.Signals
	case *ssa.Send:
		return model.Signals | model.Waits
	case *ssa.Select:
		if instr.Blocking {
			return model.Signals | model.Waits
		}
		return model.Signals
	case *ssa.UnOp:
		if instr.Op == token.ARROW {
			return model.Signals | model.Waits
		}
	case *ssa.Panic:
		if !isImplicit(instr) {
			return model.Panics
		}
	case ssa.CallInstruction:
		if _, ok := instr.(*ssa.Go); ok {
			traits = model.Spawns
		}
		call := instr.Common()
		if builtin, ok := call.Value.(*ssa.Builtin); ok {
			traits |= builtinTraits(builtin.Name())
		} else if call.IsInvoke() {
			traits |= b.bodiless(call.Method).Traits &^ model.NoReturn
		} else if call.StaticCallee() == nil {
			traits |= model.CallsBack
		}
	}
	return traits
}

// isImplicit reports whether go/ssa made up a panic. It gives such a one no position,
// or that of the call before it, which never returns.
func isImplicit(p *ssa.Panic) bool {
	return !p.Pos().IsValid() || slices.ContainsFunc(p.Block().Instrs, func(instr ssa.Instruction) bool {
		call, ok := instr.(*ssa.Call)
		return ok && call.Pos() == p.Pos()
	})
}

// live returns the successors of block that a constant condition does not rule out.
func live(block *ssa.BasicBlock) []*ssa.BasicBlock {
	if branch, ok := block.Instrs[len(block.Instrs)-1].(*ssa.If); ok {
		if c, ok := branch.Cond.(*ssa.Const); ok && c.Value != nil {
			if constant.BoolVal(c.Value) {
				return block.Succs[:1]
			}
			return block.Succs[1:]
		}
	}
	return block.Succs
}

// neverReturns reports whether a call of fn always exits or panics. SSA construction
// asks, so for the package's own functions it must judge by their syntax.
func (b *builder) neverReturns(fn *types.Func) bool {
	fn = fn.Origin()
	never, ok := b.noReturns[fn]
	if ok {
		return never
	}
	b.noReturns[fn] = false
	if decl := b.decls[fn]; decl != nil && decl.Body != nil {
		never = b.endsAbruptly(decl.Body)
	} else if fn.Pkg() != nil {
		never = b.tableSaysNoReturn(fn)
	}
	b.noReturns[fn] = never
	return never
}

func (b *builder) endsAbruptly(body *ast.BlockStmt) bool {
	if len(body.List) == 0 {
		return false
	}
	last, ok := body.List[len(body.List)-1].(*ast.ExprStmt)
	if !ok {
		return false
	}
	call, ok := ast.Unparen(last.X).(*ast.CallExpr)
	if !ok {
		return false
	}
	switch callee := typeutil.Callee(b.info, call).(type) {
	case *types.Builtin:
		ok = callee.Name() == "panic"
	case *types.Func:
		ok = b.neverReturns(callee)
	default:
		ok = false
	}
	return ok && !slices.ContainsFunc(slices.Collect(ast.Preorder(body)), func(n ast.Node) bool {
		switch n.(type) {
		case *ast.ReturnStmt, *ast.DeferStmt:
			return true
		}
		return false
	})
}

func (b *builder) tableSaysNoReturn(fn *types.Func) bool {
	if _, traits, ok := b.meaning(fn); ok || b.overrides(fn) {
		return traits&model.NoReturn != 0
	}
	// A function that loops for ever does not return either, but no panic follows it.
	f := b.imported.Func(b.funcName(fn))
	return f != nil && f.Has(model.NoReturn) && !f.Has(model.Signals|model.Loops)
}

// tableTraits gives a primitive its traits when its own package is under analysis.
func (b *builder) tableTraits(fn *ssa.Function, f *model.Func) model.Traits {
	if f.Prim == model.NoPrim {
		return 0
	}
	_, traits, _ := stdlib.Meaning(f.Name, fn.Object().(*types.Func))
	return traits
}
