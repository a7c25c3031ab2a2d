package lower

import (
	"go/token"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// maxDepth limits how deeply arithmetic nests in a term.
const maxDepth = 10

// step executes one instruction.
func (r *run) step() {
	f := r.top()
	if f.Mode != flow.Running {
		r.unwind()
		return
	}
	in := f.instr()
	if r.expectsPanic() && r.mayFail(in) {
		r.fork().raise(flow.Panic)
	}
	switch in.Op {
	case model.OpJump:
		r.jump(in.Block.Succs[0])
	case model.OpIf:
		r.test(in)
	case model.OpReturn:
		r.ret(r.evalAll(in.Args))
	case model.OpPanic:
		r.throw(in)
	case model.OpCall:
		r.call(in, r.callValues(in))
	case model.OpGo:
		r.start(in)
	case model.OpDefer:
		r.postpone(in)
	case model.OpRunDefers:
		r.unwind()
	case model.OpFieldAddr:
		if r.eval(in.Args[0]).IsZero() {
			r.halt()
		} else {
			r.next(r.compute(in))
		}
	case model.OpLoad:
		r.next(r.load(r.eval(in.Args[0]), in.Dst.Type))
	case model.OpStore:
		r.store(r.eval(in.Args[0]), r.eval(in.Args[1]), in.Args[1].Type)
		r.next(nil)
	case model.OpSend, model.OpRecv, model.OpSelect:
		r.communicate(in)
	case model.OpRange:
		r.startRange(in)
	case model.OpNext:
		r.advanceRange(in)
	case model.OpMapUpdate:
		r.publish(r.evalAll(in.Args[1:])...)
		r.growMaps(func(it *term) bool {
			t := in.Args[0].Type
			return (t.Generic || it.Type.Generic || t.Key.Name == it.Type.Key.Name && t.Elem.Name == it.Type.Elem.Name) &&
				!r.equal(it.Args[0], r.eval(in.Args[0])).IsZero()
		})
		r.next(nil)
	case model.OpCopy, model.OpConvert, model.OpUnary, model.OpBinary, model.OpExtract, model.OpField, model.OpIndex,
		model.OpSlice, model.OpBox, model.OpTypeAssert, model.OpClosure, model.OpAlloc, model.OpMakeSlice,
		model.OpMakeMap, model.OpMakeChan, model.OpIndexAddr, model.OpLookup, model.OpUnknown:
		r.next(r.compute(in))
	default:
		r.hazard(0, anything, "has an instruction that the prover does not know: "+in.Op.String())
		r.next(r.compute(in))
	}
}

// next finishes the current instruction with the given result.
func (r *run) next(result *term) {
	f := r.top()
	if dst := f.instr().Dst; dst != nil {
		if result == nil {
			result = r.unknown(dst.Type)
		}
		f.regs.set(dst.Slot, result)
	}
	f.at++
}

func (r *run) eval(v *model.Value) *term {
	switch {
	case v.IsLocal():
		f := r.top()
		if f.regs.get(v.Slot) == nil { // after a recovered panic
			f.regs.set(v.Slot, r.unknown(v.Type))
		}
		return f.regs.get(v.Slot)
	case v.Kind == model.Global:
		return r.tb.Make(term{Op: symbolic.Global, Name: v.Name})
	case v.Kind == model.FuncRef:
		return r.tb.Make(term{Op: symbolic.Closure, Func: v.Func})
	case v.Float != 0:
		return r.tb.Make(term{Op: symbolic.Literal, Name: strconv.FormatFloat(v.Float, 'x', -1, 64)})
	case v.Str != "":
		return r.tb.Make(term{Op: symbolic.Literal, Name: v.Str, N: int64(len(v.Str))})
	}
	return r.tb.Const(v.Int, symbolic.WidthOf(v.Type))
}

func (r *run) evalAll(values []*model.Value) []*term {
	terms := make([]*term, len(values))
	for i, v := range values {
		terms[i] = r.eval(v)
	}
	return terms
}

// compute returns the result of an instruction that only computes, or nil if
// nothing is known of it.
func (r *run) compute(in *model.Instr) *term {
	var w symbolic.Width
	if in.Dst != nil {
		w = symbolic.WidthOf(in.Dst.Type)
	}
	apply := func(t term) *term {
		t.Args = r.evalAll(in.Args)
		return r.tb.Make(t)
	}
	switch in.Op {
	case model.OpCopy:
		return r.eval(in.Args[0])
	case model.OpConvert:
		if in.Args[0].Type.Kind == model.Int && w.Bits > 0 {
			return r.convert(r.eval(in.Args[0]), symbolic.WidthOf(in.Args[0].Type), w)
		}
	case model.OpUnary:
		switch x := r.eval(in.Args[0]); {
		case in.Tok == token.NOT:
			return r.tb.Not(x)
		case w.Bits > 0 && in.Tok == token.SUB:
			return r.arith(token.SUB, r.tb.Zero(), x, w)
		case w.Bits > 0:
			return r.arith(token.XOR, x, r.tb.Const(-1, w), w)
		}
	case model.OpBinary:
		return r.binary(in)
	case model.OpExtract, model.OpField:
		return apply(term{Op: symbolic.Part, N: int64(in.Index), Field: in.Field, Width: w})
	case model.OpFieldAddr:
		return apply(term{Op: symbolic.FieldAddr, N: int64(in.Index), Field: in.Field})
	case model.OpIndexAddr:
		return apply(term{Op: symbolic.ElemAddr})
	case model.OpSlice:
		return r.slice(in)
	case model.OpBox:
		return apply(term{Op: symbolic.Box, Type: in.Args[0].Type})
	case model.OpTypeAssert:
		x := r.eval(in.Args[0])
		if x.Op != symbolic.Box || x.Type.Name != in.Type.Name {
			r.publish(x)
		}
		if !in.CommaOk && in.Type.Kind == model.Interface {
			return x
		} else if !in.CommaOk && in.Type.Kind != model.Opaque {
			return apply(term{Op: symbolic.Unbox, Type: in.Type, Width: w})
		}
	case model.OpClosure:
		return apply(term{Op: symbolic.Closure, Func: in.Callee})
	case model.OpAlloc:
		return r.allocate(in.Type)
	case model.OpMakeMap:
		return r.allocate(in.Dst.Type)
	case model.OpMakeSlice:
		return r.tb.Make(term{Op: symbolic.Slice, Args: []*term{r.allocate(in.Dst.Type), r.tb.Zero(), r.asInt(in.Args[0])}})
	case model.OpLookup:
		r.publish(r.eval(in.Args[1]))
		return nil
	}
	for v := range in.Operands() {
		r.publish(r.eval(v))
	}
	return nil
}

func (r *run) convert(x *term, from, to symbolic.Width) *term {
	if from == to {
		return x
	}
	if x.Depth > maxDepth || x.Width != from && x.Op != symbolic.Const {
		return r.variable(symbolic.Unknown, to, nil)
	}
	return r.tb.Make(term{Op: symbolic.Convert, Width: to, Args: []*term{x}})
}

func (r *run) asInt(v *model.Value) *term {
	return r.convert(r.eval(v), symbolic.WidthOf(v.Type), symbolic.Int)
}

func (r *run) arith(tok token.Token, x, y *term, w symbolic.Width) *term {
	if max(x.Depth, y.Depth) > maxDepth {
		return r.variable(symbolic.Unknown, w, nil)
	}
	return r.tb.Arith(tok, x, y, w)
}

func (r *run) binary(in *model.Instr) *term {
	x, y := r.eval(in.Args[0]), r.eval(in.Args[1])
	switch isInt := in.Args[0].Type.Kind == model.Int; {
	case in.Tok == token.EQL || in.Tok == token.NEQ:
		if x == y && (equalsItself(in.Args[0].Type) || x.Op == symbolic.Collected) || r.areMirrors(in) {
			return r.tb.Truth(in.Tok == token.EQL)
		}
		if !isReflexive(in.Args[0]) && !isReflexive(in.Args[1]) {
			return nil
		}
		if in.Tok == token.NEQ {
			return r.tb.Not(r.equal(x, y))
		}
		return r.equal(x, y)
	case !isInt:
		return nil
	case in.Tok == token.LSS:
		return r.tb.Less(x, y)
	case in.Tok == token.GTR:
		return r.tb.Less(y, x)
	case in.Tok == token.GEQ:
		return r.tb.Not(r.tb.Less(x, y))
	case in.Tok == token.LEQ:
		return r.tb.Not(r.tb.Less(y, x))
	}
	return r.arith(in.Tok, x, y, symbolic.WidthOf(in.Dst.Type))
}

// isReflexive reports whether v equals itself and nothing with other bits, which a
// NaN, a negative zero and whatever may hold one do not.
func isReflexive(v *model.Value) bool {
	if box := v.DefinedBy(model.OpBox); box != nil {
		v = box.Args[0]
	}
	switch v.Type.Kind {
	case model.Float, model.Struct, model.Array, model.Opaque:
		return false
	case model.Interface:
		return v.Kind == model.Const
	}
	return true
}

// equalsItself reports whether no part of a value of type t can be a NaN.
func equalsItself(t *model.Type) bool {
	if t.Kind == model.Struct {
		return !slices.ContainsFunc(t.Fields, func(f model.Field) bool { return !equalsItself(f.Type) })
	}
	return isScalar(t) && t.Kind != model.Float
}

// length returns len(x) for a slice, string or array pointer of type t.
func (r *run) length(x *term, t *model.Type) *term {
	switch {
	case t.Deref().Kind == model.Array:
		return r.tb.Const(t.Deref().Len, symbolic.Int)
	case x.Op == symbolic.Literal:
		return r.tb.Const(x.N, symbolic.Int)
	case t.Kind != model.Slice && t.Kind != model.String: // it may change
		x = r.unknown(t)
	}
	return r.tb.Make(term{Op: symbolic.Len, Width: symbolic.Int, Args: []*term{x}})
}

func (r *run) slice(in *model.Instr) *term {
	r.spoil(r.eval(in.Args[0]))
	x, low := r.eval(in.Args[0]), r.tb.Zero()
	high := r.length(x, in.Args[0].Type)
	if in.Args[1] != nil {
		low = r.asInt(in.Args[1])
	}
	if in.Args[2] != nil {
		high = r.asInt(in.Args[2])
	}
	length := r.arith(token.SUB, high, low, symbolic.Int)
	if x.Op == symbolic.Slice || in.Args[3] != nil {
		low = r.variable(symbolic.Unknown, symbolic.Int, nil)
	}
	if x.Op == symbolic.Slice {
		x = x.Args[0]
	}
	return r.tb.Make(term{Op: symbolic.Slice, Args: []*term{x, low, length}})
}

// test executes a conditional branch.
func (r *run) test(in *model.Instr) {
	r.branch(r.tb.Cond(r.eval(in.Args[0])), func(r *run, holds bool) {
		cond, to := r.tb.Cond(r.eval(in.Args[0])), in.Block.Succs[0]
		if !holds {
			cond, to = r.tb.Not(cond), in.Block.Succs[1]
		}
		r.pass(r.here(), cond)
		r.passMark(r.here(), cond)
		r.closeMirrors(cond)
		r.noteLaps()
		r.jump(to)
	})
}

// jump moves to another block of the same function.
func (r *run) jump(to *model.Block) {
	f := r.top()
	shape, from := r.shapeOf(to.Body), f.block
	var variables []*model.Value
	var values []*term
	for _, phi := range phis(to) {
		variables, values = append(variables, phi.Dst), append(values, r.eval(phi.Args[slices.Index(to.Preds, from)]))
	}
	loop := shape.backEdges[[2]*model.Block{from, to}]
	for _, other := range from.Succs {
		if l := shape.backEdges[[2]*model.Block{from, other}]; loop == nil && l != nil && l.Rotated {
			r.repeat(Repeat{Site: r.loopSite(l.Pos), Loop: l})
			r.edge.Repeat.Polls = nil
		}
	}
	if loop != nil && r.edge.Repeat == nil {
		r.repeat(Repeat{Site: r.loopSite(loop.Pos), Loop: loop})
	}
	f.block, f.at = to, len(variables)
	switch {
	case loop != nil:
		r.carry(variables, values)
	case shape.headers[to]:
		r.begin(variables, values, func(v *model.Value) bool { return shape.counters[v] })
		r.passRotated(to)
	default:
		for i, v := range variables {
			f.regs.set(v.Slot, values[i])
		}
	}
	if len(to.Preds) > 1 || r.edge.Repeat != nil {
		r.cut()
	}
}

func (r *run) loopSite(pos model.Pos) Site {
	if r.top().context.fn.Is(model.Local) {
		return Site{Pos: pos}
	}
	return Site{Pos: r.site().Pos}
}

// repeat makes the edge a repeat. The caller must end it.
func (r *run) repeat(repeat Repeat) {
	f := r.top()
	repeat.Echo, f.yielded = f.yielded && repeat.RangeBody == nil, false
	r.noteTickets()
	repeat.Own = f.context.fn.Outermost() == r.graph.Func.Outermost()
	repeat.Facts, repeat.Debts, repeat.Refused, r.refused = r.facts, r.debts, r.refused, nil
	r.facts = r.facts.Without(func(f *term) bool { return f.Op == symbolic.Behind })
	r.witnesses = edited(r.witnesses, func(w *witness) {
		if w.polled {
			repeat.Polls = append(repeat.Polls, w.Poll)
		}
		w.polled = false
	})
	if t := f.context.trust; t != nil {
		repeat.Echo = repeat.Echo || t.Repeats != nil
		r.repeatTrusted(t)
	}
	r.edge.Repeat = &repeat
}

// halt ends a run that goes no further, and does not return either.
func (r *run) halt() {
	r.frames, r.halted = nil, true
	r.cut()
}
