package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// A binding is a callee and its arguments, followed by what it captured.
type binding struct {
	fn     *model.Func
	args   []term.Term
	values []*model.Value // those of args that are known
	result *model.Value

	// stored says that the callee came out of memory, so what it captured has no name.
	stored bool

	// If the callee is a wire's, the aliases are the names that it has for the owner.
	owner   term.Term
	aliases []term.Term
}

// term translates a term of the callee.
func (b binding) term(t term.Term) term.Term {
	t = t.Rewrite(func(v term.Term) term.Term {
		switch n := int(v.N()); {
		case v.Op() == term.OpParam && n < len(b.args):
			return b.args[n]
		case v.Op() != term.OpResult || b.result == nil:
			return term.Unnamed
		case b.result.Type.Kind == model.Tuple:
			return register(b.result).Extract(n)
		}
		return register(b.result)
	})
	if b.aliases == nil {
		return t
	}
	for _, alias := range b.aliases {
		t = t.Replace(alias, b.owner)
	}
	return t.Replace(carrier, term.Unnamed)
}

// value returns the argument that the callee's term t is, if it is known.
func (b binding) value(t term.Term) *model.Value {
	if n, ok := t.Param(); ok && n < len(b.values) {
		return b.values[n]
	}
	return nil
}

func (n *namer) bind(f *model.Func, args ...*model.Value) binding {
	return binding{fn: f, args: mapped(args, n.term), values: args}
}

// bindCall returns the callee of in, if the function itself shows it.
func (n *namer) bindCall(in *model.Instr) (b binding, ok bool) {
	switch {
	case in.Fn != nil:
		b, ok = n.bindValue(in.Fn, mapped(in.Args, n.term))
		copy(b.values, in.Args)
	case !in.IsDynamic():
		b, ok = n.bind(in.Callee, in.Args...), true
	default:
		if method, _ := methodOf(in.Args[0], in.Callee.Ident); method != nil {
			b, ok = n.bind(method, in.Args...), true
		}
	}
	if in.Op == model.OpCall {
		b.result = in.Dst
	}
	return b, ok
}

// bindValue returns the function that the value v is, with what it captured.
func (n *namer) bindValue(v *model.Value, args []term.Term) (binding, bool) {
	b := binding{args: slices.Clip(args), values: make([]*model.Value, len(args))}
	v = model.Unwrap(v)
	if closure := v.DefinedBy(model.OpClosure); closure != nil {
		b.fn = closure.Callee
		b.args = append(b.args, mapped(closure.Args, n.term)...)
		b.values = append(b.values, closure.Args...)
	} else if v.Kind == model.FuncRef {
		b.fn = v.Func
	} else if call, closure := returnedClosure(v); closure != nil {
		b.fn = closure.Callee
		maker, names := n.bind(call.Callee, call.Args...), newNamer(closure.Block.Body)
		for _, captured := range closure.Args {
			t := names.term(captured)
			b.args, b.values = append(b.args, maker.term(t)), append(b.values, maker.value(t))
		}
	}
	return b, b.fn != nil
}

// bindCallback is bindValue for a function whose arguments other code supplies.
func (n *namer) bindCallback(v *model.Value) (binding, bool) {
	b, ok := n.bindValue(v, nil)
	if !ok || b.fn.Body() == nil {
		return b, false
	}
	return n.bindValue(v, slices.Repeat([]term.Term{term.Unnamed}, len(b.fn.Body().Params)))
}

// callbacks returns the code that the library function which in calls is sure to call.
func (n *namer) callbacks(in *model.Instr) (callbacks []binding) {
	for _, c := range effect.Likely(in) {
		callbacks = append(callbacks, n.bind(c.Func, c.Recv))
	}
	if in.Callee == nil || !effect.CallsAtOnce(in.Callee) || in.Callee.Body() != nil {
		return callbacks
	}
	for _, arg := range in.Args {
		if b, ok := n.bindCallback(arg); ok {
			callbacks = append(callbacks, b)
		}
	}
	return callbacks
}

// returnedClosure returns the literal that v is, if v is the result of a function that
// does nothing else, as one does that returns an iterator.
func returnedClosure(v *model.Value) (call, closure *model.Instr) {
	call = v.DefinedBy(model.OpCall)
	if call == nil || !isPlainCall(call) {
		return nil, nil
	}
	result := onlyResult(call.Callee)
	if result == nil || slices.ContainsFunc(call.Callee.Body().Blocks[0].Instrs, (*model.Instr).IsCall) {
		return nil, nil
	}
	return call, model.Unwrap(result).DefinedBy(model.OpClosure)
}

// methodOf returns the method that an interface call on v runs, if v shows its type.
func methodOf(v *model.Value, name string) (method *model.Func, receiver *model.Value) {
	for v.DefinedBy(model.OpCopy) != nil {
		v = v.Def.Args[0]
	}
	if box := v.DefinedBy(model.OpBox); box != nil {
		return box.Args[0].Type.Methods()[name], box.Args[0]
	}
	if object, call := made(v); call != nil && object != nil {
		return object.Type.Methods()[name], v
	}
	return nil, nil
}

// made returns the allocation that v is, and the call of the constructor that made it
// if v's own function did not.
func made(v *model.Value) (object *model.Value, call *model.Instr) {
	v = model.Unwrap(v)
	if v.DefinedBy(model.OpAlloc) != nil {
		return v, nil
	}
	if first := v.DefinedBy(model.OpExtract); first != nil && first.Index == 0 {
		v = first.Args[0]
	}
	if call = v.DefinedBy(model.OpCall); call == nil || call.IsDynamic() || call.Callee.Body() == nil {
		return nil, nil
	}
	for _, b := range call.Callee.Body().Blocks {
		if ret := b.Last(); ret.Op == model.OpReturn && !ret.Args[0].IsZero() {
			result := model.Unwrap(ret.Args[0])
			if object != nil && result != object || result.DefinedBy(model.OpAlloc) == nil {
				return nil, nil
			}
			object = result
		}
	}
	return object, call
}
