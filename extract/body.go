package extract

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
)

// A converter builds the body of one function.
type converter struct {
	*builder
	*flow
	fn     *ssa.Function
	body   *model.Body
	source *source

	blocks  []*model.Block // by SSA index
	values  map[ssa.Value]*model.Value
	alias   map[ssa.Value]ssa.Value // values that need no instruction, to what they equal
	dropped map[ssa.Instruction]bool
	emitted map[ssa.Instruction]*model.Instr // if debug
	loopOf  map[ast.Stmt]*model.Loop
}

func (b *builder) convert(fn *ssa.Function, f *model.Func) *model.Body {
	b.promoteCells(fn)
	c := &converter{
		builder: b,
		flow:    newFlow(fn),
		fn:      fn,
		body:    &model.Body{Func: f, Results: b.tuple(fn.Signature.Results())},
		source:  b.sourceOf(fn),
		blocks:  make([]*model.Block, len(fn.Blocks)),
		values:  make(map[ssa.Value]*model.Value, b.sizes[f]),
		alias:   map[ssa.Value]ssa.Value{},
		dropped: map[ssa.Instruction]bool{},
	}
	if b.debug {
		c.emitted = map[ssa.Instruction]*model.Instr{}
		b.converters[f] = c
	}
	if syntax := fn.Syntax(); syntax != nil {
		c.body.End = b.pos(syntax.End() - 1)
	}
	for _, p := range fn.Params {
		c.body.Params = append(c.body.Params, c.local(p, model.Param, p.Name()))
	}
	for _, v := range fn.FreeVars {
		c.body.Free = append(c.body.Free, c.local(v, model.Free, v.Name()))
	}
	if fn.Recover != nil && c.mayRecover() {
		c.order = append(c.order, fn.Recover)
		c.reached[fn.Recover.Index] = true
	}
	c.forwardCells()
	c.makeBlocks()
	for _, block := range c.order {
		c.fillBlock(block)
	}
	c.nameVariables()
	c.findLoops()
	return c.body
}

// mayRecover reports whether a deferred call of the function could stop a panic.
func (c *converter) mayRecover() bool {
	for _, block := range c.order {
		for _, instr := range block.Instrs {
			switch instr := instr.(type) {
			case *ssa.Defer:
				if _, ok := instr.Call.Value.(*ssa.Builtin); ok {
					continue
				}
				callee := instr.Call.StaticCallee()
				if callee == nil {
					return true
				}
				// A wrapper is transparent to recover, and may wrap an interface method.
				f := c.funcOf(callee)
				wrapsAny := f.Is(model.Synthetic) && f.Has(model.CallsBack)
				if wrapsAny || f.Prim == model.NoPrim && f.Has(model.Recovers|model.Unknown) {
					return true
				}
			case *ssa.Call:
				if builtin, ok := instr.Call.Value.(*ssa.Builtin); ok && builtins[builtin.Name()] == model.DeferStack {
					return true
				}
			}
		}
	}
	return false
}

func (c *converter) makeBlocks() {
	for i, block := range c.order {
		mb := &model.Block{Index: i, Body: c.body, Instrs: make([]*model.Instr, 0, len(block.Instrs))}
		c.blocks[block.Index] = mb
		c.body.Blocks = append(c.body.Blocks, mb)
	}
	for _, block := range c.order {
		mb := c.blocks[block.Index]
		for _, succ := range live(block) {
			mb.Succs = append(mb.Succs, c.blocks[succ.Index])
		}
		for _, pred := range block.Preds {
			if c.takes(pred, block) {
				mb.Preds = append(mb.Preds, c.blocks[pred.Index])
			}
		}
	}
	if c.fn.Recover != nil {
		c.body.Recover = c.blocks[c.fn.Recover.Index]
	}
}

func (c *converter) fillBlock(block *ssa.BasicBlock) {
	mb := c.blocks[block.Index]
	for _, instr := range c.withRunDefers(block) {
		v, isValue := instr.(ssa.Value)
		if _, ok := instr.(*ssa.DebugRef); ok || c.dropped[instr] || isValue && c.alias[v] != nil {
			continue
		}
		in := &model.Instr{Block: mb, Seq: len(mb.Instrs), Pos: c.pos(instr.Pos())}
		c.translate(instr, in)
		if isValue && !isEmptyTuple(v.Type()) {
			in.Dst = c.value(v)
			in.Dst.Def = in
		}
		mb.Instrs = append(mb.Instrs, in)
		if c.debug {
			c.emitted[instr] = in
		}
	}
	c.fillPositions(mb)
}

// withRunDefers returns the instructions of block. go/ssa drops the running of deferred
// calls from a function whose only defer statements are in ranges over functions, so
// this puts it back, ahead of the loads of the results.
func (c *converter) withRunDefers(block *ssa.BasicBlock) []ssa.Instruction {
	last := len(block.Instrs) - 1
	ret, ok := block.Instrs[last].(*ssa.Return)
	if !ok || c.fn.Recover == nil || block == c.fn.Recover || slices.ContainsFunc(block.Instrs, isRunDefers) {
		return block.Instrs
	}
	return slices.Insert(slices.Clone(block.Instrs), last-len(ret.Results), ssa.Instruction(new(ssa.RunDefers)))
}

func isRunDefers(instr ssa.Instruction) bool {
	_, ok := instr.(*ssa.RunDefers)
	return ok
}

func isEmptyTuple(t types.Type) bool {
	tuple, ok := t.(*types.Tuple)
	return ok && tuple.Len() == 0
}

// fillPositions gives each implicit instruction the position of a neighbour.
func (c *converter) fillPositions(block *model.Block) {
	if last := block.Last(); last.Op == model.OpReturn && !last.Pos.IsValid() {
		last.Pos = c.body.End
	}
	near := c.body.Func.Pos
	if i := slices.IndexFunc(block.Instrs, func(in *model.Instr) bool { return in.Op != model.OpPhi && in.Pos.IsValid() }); i >= 0 {
		near = block.Instrs[i].Pos
	} else if len(block.Preds) > 0 && block.Preds[0].Index < block.Index {
		near = block.Preds[0].Last().Pos
	}
	for _, in := range block.Instrs {
		switch {
		case in.Op == model.OpRunDefers:
			in.Pos = block.Last().Pos
		case in.Op == model.OpPhi || !in.Pos.IsValid():
			in.Pos = near
		default:
			near = in.Pos
		}
	}
}

func (c *converter) local(v ssa.Value, kind model.ValueKind, name string) *model.Value {
	t := v.Type()
	if c.promoted[v] {
		t = pointee(v)
	}
	mv := &model.Value{Kind: kind, Type: c.typeOf(t), Name: name, Slot: c.body.Slots, Body: c.body}
	c.body.Slots++
	c.values[v] = mv
	return mv
}

func pointee(v ssa.Value) types.Type { return coreType(v.Type()).(*types.Pointer).Elem() }

// value returns the operand for v, which may be nil.
func (c *converter) value(v ssa.Value) *model.Value {
	for c.alias[v] != nil {
		v = c.alias[v]
	}
	if mv := c.values[v]; mv != nil || v == nil {
		return mv
	}
	switch v := v.(type) {
	case *ssa.Const:
		c.values[v] = c.constant(v)
		return c.values[v]
	case *ssa.Global:
		return c.global(v)
	case *ssa.Function:
		return &model.Value{Kind: model.FuncRef, Type: c.typeOf(v.Type()), Func: c.funcOf(v)}
	}
	return c.local(v, model.Register, "")
}

func (c *converter) constant(k *ssa.Const) *model.Value {
	v := &model.Value{Kind: model.Const, Type: c.typeOf(k.Type())}
	switch {
	case k.Value == nil:
	case k.Value.Kind() == constant.Bool:
		if constant.BoolVal(k.Value) {
			v.Int = 1
		}
	case k.Value.Kind() == constant.String:
		v.Str = constant.StringVal(k.Value)
	case v.Type.Kind == model.Float || constant.ToInt(k.Value).Kind() != constant.Int:
		v.Float = real(k.Complex128())
	case constant.Sign(k.Value) < 0:
		v.Int = k.Int64()
	default:
		v.Int = int64(k.Uint64())
	}
	return v
}

// nameVariables names the registers that the source assigns to a variable.
func (c *converter) nameVariables() {
	for _, block := range c.order {
		for _, instr := range block.Instrs {
			v, ok := instr.(ssa.Value)
			if !ok || c.values[v] == nil && !c.promoted[v] {
				continue
			}
			if mv := c.value(v); mv.Kind == model.Register && mv.Name == "" {
				mv.Name = c.variableName(v)
			}
		}
	}
}

func (c *converter) variableName(v ssa.Value) string {
	switch v := v.(type) {
	case *ssa.Phi:
		if v.Pos().IsValid() && token.IsIdentifier(v.Comment) {
			return v.Comment
		}
	case *ssa.Alloc:
		if c.source.idents[v.Pos()] {
			return v.Comment
		}
	case *ssa.IndexAddr:
		return "" // the load that follows is the variable
	case *ssa.Extract:
		if names := c.source.names[v.Tuple.Pos()]; v.Index < len(names) {
			return names[v.Index]
		}
		return ""
	}
	if names := c.source.names[v.Pos()]; len(names) == 1 {
		return names[0]
	}
	return ""
}
