package facts

import (
	"go/token"
	"math"

	"github.com/concvet/concvet/internal/model"
)

// A decoder reads one record of a fact. Its user holds the lock of the set.
type decoder struct {
	cursor
	set    *Set
	fact   *fact
	locals []model.Value
}

func (d *decoder) at(record string) *decoder {
	return &decoder{cursor: cursor{record}, set: d.set, fact: d.fact}
}

func (d *decoder) string() string { return d.fact.strings.at(d.int()) }

func (d *decoder) pos() model.Pos {
	return model.Pos{File: d.string(), Line: int32(d.int()), Col: int32(d.int())}
}

func (d *decoder) funcRef() *model.Func {
	if name := d.string(); name != "" {
		return d.set.lookup(name)
	}
	return nil
}

func (d *decoder) fillFunc(f *model.Func, hasBody bool) {
	f.Short, f.Ident, f.Pkg, f.Pos = d.string(), d.string(), d.string(), d.pos()
	f.Prim, f.Flags, f.Traits = model.Prim(d.int()), model.Flags(d.int()), model.Traits(d.int())
	f.Arity, f.Recv, f.Parent = d.int(), d.typeRef(), d.funcRef()
	if hasBody {
		f.Load = func() *model.Body {
			d.set.mu.Lock()
			defer d.set.mu.Unlock()
			return d.body(f)
		}
	}
}

func (d *decoder) body(f *model.Func) *model.Body {
	b := &model.Body{Func: f, End: d.pos(), Results: d.fields(), Slots: d.int()}
	d.locals = make([]model.Value, b.Slots)
	b.Params, b.Free = make([]*model.Value, d.int()), make([]*model.Value, d.int())
	for i := range b.Params {
		b.Params[i] = d.local(b, model.Param)
	}
	for i := range b.Free {
		b.Free[i] = d.local(b, model.Free)
	}
	b.Blocks = make([]*model.Block, d.int())
	for i := range b.Blocks {
		b.Blocks[i] = &model.Block{Index: i, Body: b}
	}
	for _, block := range b.Blocks {
		block.Preds, block.Succs = d.blockRefs(b), d.blockRefs(b)
		var recovers bool
		if d.flags(&recovers); recovers {
			b.Recover = block
		}
		block.Instrs = make([]*model.Instr, d.int())
		for i := range block.Instrs {
			block.Instrs[i] = d.instr(block, i)
		}
	}
	for range d.int() {
		loop := &model.Loop{Pos: d.pos(), Header: b.Blocks[d.int()], Latches: d.blockRefs(b), Blocks: d.blockRefs(b)}
		if parent := d.int(); parent >= 0 {
			loop.Parent = b.Loops[parent]
		}
		d.flags(&loop.Rotated, &loop.Irregular)
		b.Loops = append(b.Loops, loop)
	}
	return b
}

func (d *decoder) blockRefs(b *model.Body) []*model.Block {
	blocks := make([]*model.Block, d.int())
	for i := range blocks {
		blocks[i] = b.Blocks[d.int()]
	}
	return blocks
}

func (d *decoder) local(b *model.Body, kind model.ValueKind) *model.Value {
	slot := d.int()
	d.locals[slot] = model.Value{Kind: kind, Slot: slot, Body: b, Name: d.string(), Type: d.typeRef()}
	return &d.locals[slot]
}

func (d *decoder) instr(block *model.Block, seq int) *model.Instr {
	in := &model.Instr{Op: model.Op(d.int()), Block: block, Seq: seq}
	var hasDst, hasField bool
	d.flags(&in.CommaOk, &in.Default, &in.Implicit, &hasDst, &hasField)
	in.Tok, in.Index, in.Pos, in.Text = token.Token(d.int()), d.int(), d.pos(), d.string()
	if hasDst {
		in.Dst = d.local(block.Body, model.Register)
		in.Dst.Def = in
	}
	if hasField {
		in.Field = new(d.field())
	}
	in.Type, in.Callee, in.Fn, in.Stack = d.typeRef(), d.funcRef(), d.operand(), d.operand()
	in.Args = make([]*model.Value, d.int())
	for i := range in.Args {
		in.Args[i] = d.operand()
	}
	for range d.int() {
		in.Cases = append(in.Cases, model.Case{Chan: d.operand(), Send: d.operand(), Pos: d.pos(), Text: d.string()})
	}
	return in
}

func (d *decoder) operand() *model.Value {
	switch tag := d.int(); tag {
	case tagNil:
		return nil
	case tagConst:
		return &model.Value{Kind: model.Const, Int: d.int64(), Float: math.Float64frombits(uint64(d.int64())), Str: d.string(), Type: d.typeRef()}
	case tagGlobal:
		return &model.Value{Kind: model.Global, Name: d.string(), Type: d.typeRef()}
	case tagFunc:
		return &model.Value{Kind: model.FuncRef, Func: d.funcRef(), Type: d.typeRef()}
	default:
		return &d.locals[tag]
	}
}
