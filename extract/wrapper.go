package extract

import (
	"go/types"

	"github.com/concvet/concvet/internal/model"
)

// wrapper returns a method that a type with parameters has by promotion, or through a
// pointer. go/ssa makes such wrappers for other types only.
func (b *builder) wrapper(sel *types.Selection) *model.Func {
	obj := sel.Obj().(*types.Func)
	name := "(" + b.nameOf(sel.Recv()).text + ")." + obj.Name() + "$wrapper"
	if f := b.byName[name]; f != nil {
		return f
	}
	target := b.declared(obj)
	f := b.header(obj.Origin())
	f.Name, f.Flags, f.Recv = name, f.Flags&model.Exported|model.Synthetic, b.typeOf(sel.Recv())
	f.Traits = target.Traits
	f.Load = func() *model.Body {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.wrapperBody(f, sel, target)
	}
	b.byName[name], b.sizes[f] = f, len(sel.Index())
	return f
}

// A wrapping writes the one block of a wrapper.
type wrapping struct {
	*builder
	block *model.Block
}

func (b *builder) wrapperBody(f *model.Func, sel *types.Selection, target *model.Func) *model.Body {
	sig := sel.Type().(*types.Signature)
	body := &model.Body{Func: f, Results: b.tuple(sig.Results())}
	w := wrapping{b, &model.Block{Body: body}}
	body.Blocks = []*model.Block{w.block}
	body.Params = []*model.Value{w.value(model.Param, sel.Recv())}
	for p := range sig.Params().Variables() {
		body.Params = append(body.Params, w.value(model.Param, p.Type()))
	}

	args := append([]*model.Value{w.receiver(sel, body.Params[0])}, body.Params[1:]...)
	call := &model.Instr{Op: model.OpCall, Callee: target, Args: args}
	var results []*model.Value
	switch sig.Results().Len() {
	case 0:
		w.emit(call, nil)
	case 1:
		results = append(results, w.emit(call, sig.Results().At(0).Type()))
	default:
		tuple := w.emit(call, sig.Results())
		for i := range sig.Results().Len() {
			part := &model.Instr{Op: model.OpExtract, Index: i, Args: []*model.Value{tuple}}
			results = append(results, w.emit(part, sig.Results().At(i).Type()))
		}
	}
	w.emit(&model.Instr{Op: model.OpReturn, Args: results}, nil)
	return body
}

// receiver follows the embedded fields from v to the receiver of the selected method.
func (w wrapping) receiver(sel *types.Selection, v *model.Value) *model.Value {
	t := sel.Recv()
	load := func(elem types.Type) {
		v, t = w.emit(&model.Instr{Op: model.OpLoad, Args: []*model.Value{v}}, elem), elem
	}
	for _, index := range sel.Index()[:len(sel.Index())-1] {
		in := &model.Instr{Op: model.OpField, Index: index, Args: []*model.Value{v}}
		if p, ok := types.Unalias(t).(*types.Pointer); ok {
			in.Op, t = model.OpFieldAddr, p.Elem()
		}
		in.Field = &w.fieldsOf(t)[index]
		field := t.Underlying().(*types.Struct).Field(index).Type()
		if t = field; in.Op == model.OpFieldAddr {
			t = types.NewPointer(field)
		}
		v = w.emit(in, t)
		if _, ok := types.Unalias(field).(*types.Pointer); ok && in.Op == model.OpFieldAddr {
			load(field)
		}
	}
	star, _ := receiver(sel.Obj().(*types.Func).Signature().Recv())
	if p, ok := types.Unalias(t).(*types.Pointer); ok && star == "" {
		load(p.Elem())
	}
	return v
}

func (w wrapping) value(kind model.ValueKind, t types.Type) *model.Value {
	body := w.block.Body
	body.Slots++
	return &model.Value{Kind: kind, Type: w.typeOf(t), Slot: body.Slots - 1, Body: body}
}

// emit appends in, and returns its result, which has the type t. There is none if t is nil.
func (w wrapping) emit(in *model.Instr, t types.Type) *model.Value {
	in.Block, in.Seq, in.Pos = w.block, len(w.block.Instrs), w.block.Body.Func.Pos
	w.block.Instrs = append(w.block.Instrs, in)
	if t != nil {
		in.Dst = w.value(model.Register, t)
		in.Dst.Def = in
	}
	return in.Dst
}
