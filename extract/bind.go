package extract

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// needsVariables reports whether a directive stands inside a function. Binding it
// takes debug references, which make SSA construction dearer.
func needsVariables(directives []*spec.Directive) bool {
	return slices.ContainsFunc(directives, func(d *spec.Directive) bool { return d.Stmt != nil && d.Word != spec.Ignore })
}

func (b *builder) bindAll(p *model.Program, directives []*spec.Directive) []*unit.Directive {
	bound := make([]*unit.Directive, len(directives))
	for i, d := range directives {
		bound[i] = &unit.Directive{
			Clause: d.Clause,
			Site:   d.Site,
			Pos:    b.pos(d.Pos),
			Pkg:    p.Path,
			From:   b.pos(d.From),
			To:     b.pos(d.To),
		}
		for j, owner := range d.Owners {
			if owner != nil {
				field := d.Names[j][strings.LastIndexByte(d.Names[j], '.'):]
				bound[i].Names[j] = b.owner(owner, owner.Underlying().(*types.Struct)) + field
			}
		}
		switch {
		case d.Word == spec.Ignore:
		case d.Stmt != nil:
			b.bindStatement(d, bound[i])
		case d.Object != nil:
			b.bindObject(p, d, bound[i])
		}
	}
	return bound
}

func (b *builder) bindObject(p *model.Program, d *spec.Directive, to *unit.Directive) {
	switch obj := d.Object.(type) {
	case *types.TypeName:
		if named, ok := types.Unalias(obj.Type()).(*types.Named); ok {
			to.Class = b.origin(named)
		}
		if i := slices.IndexFunc(p.Named, func(n *model.Named) bool { return n.Type.Origin == to.Class }); i >= 0 {
			to.Named = p.Named[i]
		}
	case *types.Var:
		if to.Class = p.Path + "." + obj.Name(); obj.IsField() {
			to.Class = b.fieldClass(obj)
		}
	case *types.Func:
		b.bindFunc(obj, d, to)
	}
}

func (b *builder) fieldClass(field *types.Var) string {
	for _, file := range b.files {
		var named types.Type
		for n := range ast.Preorder(file) {
			switch n := n.(type) {
			case *ast.TypeSpec:
				named = types.Unalias(b.info.Defs[n.Name].Type())
			case *ast.StructType:
				s, _ := b.info.TypeOf(n).(*types.Struct)
				if s == nil || !slices.Contains(slices.Collect(s.Fields()), field) {
					continue
				}
				if named == nil || named.Underlying() != s {
					named = s
				}
				return b.owner(named, s) + "." + field.Name()
			}
		}
	}
	return ""
}

func (b *builder) bindFunc(obj *types.Func, d *spec.Directive, to *unit.Directive) {
	b.mu.Lock()
	to.Func = b.declared(obj)
	b.mu.Unlock()

	params := slices.Collect(obj.Signature().Params().Variables())
	if recv := obj.Signature().Recv(); recv != nil {
		params = slices.Insert(params, 0, recv)
	}
	body := to.Func.Body()
	to.Vars = map[string]unit.Var{}
	for i, param := range params {
		to.Params = append(to.Params, param.Name())
		if body != nil && d.Vars[param.Name()] == param {
			to.Vars[param.Name()] = unit.Var{Value: body.Params[i]}
		}
	}
}

func (b *builder) bindStatement(d *spec.Directive, to *unit.Directive) {
	var owner *ssa.Function
	for _, fn := range b.sources {
		extent := fn.Syntax()
		if loop, ok := extent.(*ast.RangeStmt); ok {
			if extent = loop.Body; loop == d.Stmt {
				to.RangeBody = b.funcs[fn]
			}
		}
		// Inner functions follow outer ones.
		if extent != nil && encloses(extent, d.Stmt.Pos()) {
			owner = fn
		}
	}
	if owner == nil {
		return
	}
	to.Func = b.funcs[owner]
	to.Func.Body()

	b.mu.Lock()
	defer b.mu.Unlock()
	b.converters[to.Func].bind(d, to)
}

func encloses(n ast.Node, pos token.Pos) bool { return n.Pos() <= pos && pos < n.End() }

// A point is the place just before an instruction.
type point struct {
	block *ssa.BasicBlock
	index int
}

func (c *converter) bind(d *spec.Directive, to *unit.Directive) {
	var at point
	if d.Site == spec.OnLoop {
		to.Loop = c.loopFor(d.Stmt)
	}
	if d.Site == spec.OnLoop && d.IsView && d.Word == spec.Invariant && c.loopOf[d.Stmt] == nil {
		return // no other point can stand in for the top of the loop
	}
	if to.Loop != nil {
		at = c.topOf(to.Loop)
	} else {
		at = c.startOf(d.Stmt)
	}
	if at.block == nil {
		return
	}
	for _, instr := range at.block.Instrs[at.index:] {
		if to.At = c.emitted[instr]; to.At != nil {
			break
		}
	}
	to.Vars = map[string]unit.Var{}
	for name, v := range d.Vars {
		if bound, ok := c.variableAt(v, at, d.Stmt); ok {
			to.Vars[name] = bound
		}
	}
	for _, block := range c.order {
		for _, instr := range block.Instrs {
			if _, ok := instr.(*ssa.MakeChan); ok && d.Word == spec.Channel && encloses(d.Stmt, instr.Pos()) {
				to.Makes = append(to.Makes, c.emitted[instr])
			}
		}
	}
}

// loopFor returns the loop of stmt. If stmt has none, its back edges may have been
// put down to a loop inside it, which then stands in: too many repeats are safe.
func (c *converter) loopFor(stmt ast.Stmt) *model.Loop {
	if loop := c.loopOf[stmt]; loop != nil {
		return loop
	}
	if loop, ok := stmt.(*ast.RangeStmt); ok && rangesOverFunc(loop, c.info) {
		return nil
	}
	for _, l := range c.source.loops {
		if l.stmt != stmt {
			continue
		}
		from, to := c.pos(l.from), c.pos(l.to)
		for _, loop := range c.body.Loops {
			if from.Compare(loop.Pos) <= 0 && loop.Pos.Compare(to) < 0 {
				return loop
			}
		}
	}
	return nil
}

// topOf returns the point after the phis of a loop's header. A range over a slice
// counts from -1 and starts with the increment, which belongs with the phis.
func (c *converter) topOf(loop *model.Loop) point {
	header := c.order[loop.Header.Index]
	index := slices.IndexFunc(header.Instrs, func(instr ssa.Instruction) bool {
		_, isPhi := instr.(*ssa.Phi)
		return !isPhi
	})
	if header.Comment == "rangeindex.loop" {
		index++
	}
	return point{header, index}
}

func (c *converter) startOf(stmt ast.Stmt) point {
	for _, block := range c.order {
		for i, instr := range block.Instrs {
			if _, isPhi := instr.(*ssa.Phi); !isPhi && encloses(stmt, instr.Pos()) {
				return c.rewind(point{block, i}, stmt)
			}
		}
	}
	return point{}
}

// rewind moves from the first instruction of stmt that has a position to before those
// that have none: the deferred calls of a return, and the first test of a range over a constant.
func (c *converter) rewind(at point, stmt ast.Stmt) point {
	pos := at.block.Instrs[at.index].Pos()
	for i, instr := range at.block.Instrs[:at.index] {
		if _, ok := instr.(*ssa.RunDefers); ok {
			at.index = i
		}
	}
	for n := range ast.Preorder(stmt) {
		loop, ok := n.(*ast.RangeStmt)
		if !ok || !encloses(loop, pos) || !c.isIntConstant(loop.X) {
			continue
		}
		if encloses(loop.Body, pos) || at.block.Comment == "rangeint.body" {
			at = testAbove(at)
		}
	}
	return at
}

func (c *converter) isIntConstant(e ast.Expr) bool {
	v := c.info.Types[e].Value
	return v != nil && v.Kind() == constant.Int
}

// testAbove returns the nearest branch on a less-than that dominates the block of at, or else at.
func testAbove(at point) point {
	for block := at.block.Idom(); block != nil; block = block.Idom() {
		last := len(block.Instrs) - 1
		if branch, ok := block.Instrs[last].(*ssa.If); ok {
			if test, ok := branch.Cond.(*ssa.BinOp); ok && test.Op == token.LSS {
				return point{block, last}
			}
		}
	}
	return at
}
