package extract

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
)

// translate fills in the operation and operands of in.
func (c *converter) translate(instr ssa.Instruction, in *model.Instr) {
	set := func(op model.Op, args ...ssa.Value) {
		in.Op, in.Args = op, c.operands(args)
	}
	switch x := instr.(type) {
	case *ssa.Phi:
		in.Op = model.OpPhi
		for i, pred := range x.Block().Preds {
			if c.takes(pred, x.Block()) {
				in.Args = append(in.Args, c.value(x.Edges[i]))
			}
		}
	case *ssa.ChangeType:
		set(model.OpCopy, x.X)
	case *ssa.ChangeInterface:
		set(model.OpCopy, x.X)
	case *ssa.Convert:
		set(model.OpConvert, x.X)
		if in.Args[0].Type.Kind == model.Pointer && c.typeOf(x.Type()).Kind == model.Pointer {
			in.Op = model.OpCopy
		}
	case *ssa.MultiConvert:
		set(model.OpConvert, x.X)
	case *ssa.UnOp:
		switch x.Op {
		case token.MUL:
			set(model.OpLoad, x.X)
		case token.ARROW:
			set(model.OpRecv, x.X)
			in.CommaOk = x.CommaOk
			in.Pos, in.Text = c.channelOp(x.Pos())
		default:
			set(model.OpUnary, x.X)
			in.Tok = x.Op
		}
	case *ssa.BinOp:
		set(model.OpBinary, x.X, x.Y)
		in.Tok = x.Op
	case *ssa.Extract:
		set(model.OpExtract, x.Tuple)
		in.Index = x.Index
	case *ssa.Field:
		set(model.OpField, x.X)
		in.Index, in.Field = x.Field, &c.fieldsOf(x.X.Type())[x.Field]
	case *ssa.FieldAddr:
		set(model.OpFieldAddr, x.X)
		in.Index, in.Field = x.Field, &c.fieldsOf(pointee(x.X))[x.Field]
	case *ssa.Index:
		set(model.OpIndex, x.X, x.Index)
	case *ssa.IndexAddr:
		set(model.OpIndexAddr, x.X, x.Index)
	case *ssa.Slice:
		set(model.OpSlice, x.X, x.Low, x.High, x.Max)
	case *ssa.MakeInterface:
		set(model.OpBox, x.X)
	case *ssa.TypeAssert:
		set(model.OpTypeAssert, x.X)
		in.Type, in.CommaOk = c.typeOf(x.AssertedType), x.CommaOk
	case *ssa.MakeClosure:
		set(model.OpClosure, x.Bindings...)
		in.Callee = c.funcOf(x.Fn.(*ssa.Function))
	case *ssa.Alloc:
		in.Op, in.Type = model.OpAlloc, c.typeOf(pointee(x))
	case *ssa.MakeSlice:
		set(model.OpMakeSlice, x.Len, x.Cap)
	case *ssa.MakeMap:
		in.Op = model.OpMakeMap
	case *ssa.MakeChan:
		set(model.OpMakeChan, x.Size)
		if call := c.source.nodes[x.Pos()]; call != nil {
			in.Pos = c.pos(call.Pos())
		}
	case *ssa.Store:
		set(model.OpStore, x.Addr, x.Val)
	case *ssa.Lookup:
		set(model.OpLookup, x.X, x.Index)
		in.CommaOk = x.CommaOk
	case *ssa.MapUpdate:
		set(model.OpMapUpdate, x.Map, x.Key, x.Value)
	case *ssa.Range:
		set(model.OpRange, x.X)
	case *ssa.Next:
		set(model.OpNext, x.Iter)
	case *ssa.Send:
		set(model.OpSend, x.Chan, x.X)
		in.Pos, in.Text = c.channelOp(x.Pos())
	case *ssa.Select:
		in.Op, in.Default = model.OpSelect, !x.Blocking
		for _, state := range x.States {
			pos, text := c.channelOp(state.Pos)
			in.Cases = append(in.Cases, model.Case{Chan: c.value(state.Chan), Send: c.value(state.Send), Pos: pos, Text: text})
		}
	case ssa.CallInstruction:
		c.call(x, in)
	case *ssa.RunDefers:
		in.Op = model.OpRunDefers
	case *ssa.Jump:
		in.Op = model.OpJump
	case *ssa.If:
		if in.Op = model.OpJump; len(in.Block.Succs) == 2 {
			set(model.OpIf, x.Cond)
		}
	case *ssa.Return:
		set(model.OpReturn, x.Results...)
	case *ssa.Panic:
		set(model.OpPanic, x.X)
		in.Implicit = isImplicit(x)
	default:
		for _, op := range instr.Operands(nil) {
			in.Args = append(in.Args, c.value(*op))
		}
	}
}

func (c *converter) operands(values []ssa.Value) []*model.Value {
	args := make([]*model.Value, len(values))
	for i, v := range values {
		args[i] = c.value(v)
	}
	return args
}

func (c *converter) call(instr ssa.CallInstruction, in *model.Instr) {
	common := instr.Common()
	in.Args = c.operands(common.Args)
	syntax, _ := c.source.nodes[common.Pos()].(*ast.CallExpr)
	switch instr := instr.(type) {
	case *ssa.Call:
		in.Op = model.OpCall
		if syntax != nil {
			in.Pos = c.pos(syntax.Pos())
		}
	case *ssa.Go:
		in.Op = model.OpGo
	case *ssa.Defer:
		in.Op = model.OpDefer
		if stack := c.value(instr.DeferStack); stack != nil && c.body.Func.Is(model.RangeBody) {
			in.Stack = stack
		}
	}

	if builtin, ok := common.Value.(*ssa.Builtin); ok {
		in.Callee = c.builtin(builtin.Name())
		if in.Callee.Prim == model.NoPrim && in.Op == model.OpCall {
			in.Op, in.Callee = model.OpUnknown, nil
		}
	} else if fn, ok := common.Value.(*ssa.Function); ok {
		in.Callee = c.funcOf(fn)
	} else if target := c.value(common.Value); common.IsInvoke() {
		in.Callee = c.bodiless(common.Method)
		in.Args = append([]*model.Value{target}, in.Args...)
	} else if target.Kind == model.FuncRef {
		in.Callee = target.Func
	} else {
		in.Fn = target
		if closure := target.DefinedBy(model.OpClosure); closure != nil {
			in.Callee = closure.Callee
		}
	}
	if syntax != nil && in.IsCall() {
		in.Text = c.subject(syntax, in)
	}
}

// subject returns how the source names what a call acts on.
func (c *converter) subject(call *ast.CallExpr, in *model.Instr) string {
	if in.Fn != nil {
		return text(call.Fun)
	}
	if sel, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr); ok {
		if s := c.info.Selections[sel]; s != nil && s.Kind() == types.MethodVal {
			if len(s.Index()) > 1 && in.Prim() != model.NoPrim && in.Callee.Recv != nil && in.Callee.Recv.Deref().Kind.IsSync() {
				return text(sel.X) + "." + model.ShortClass(in.Callee.Recv.Deref().Origin)
			}
			return text(sel.X)
		}
	}
	if prim := in.Prim(); len(call.Args) > 0 && (prim.IsAtomic() || prim == model.Close) {
		return text(call.Args[0])
	}
	return ""
}

// channelOp returns the start of the send or receive whose arrow or for keyword is
// at pos, and the name of its channel.
func (c *converter) channelOp(pos token.Pos) (model.Pos, string) {
	switch n := c.source.nodes[pos].(type) {
	case *ast.SendStmt:
		return c.pos(n.Pos()), text(n.Chan)
	case *ast.UnaryExpr:
		return c.pos(n.Pos()), text(n.X)
	case *ast.RangeStmt:
		return c.pos(n.Pos()), text(n.X)
	}
	return c.pos(pos), ""
}
