package access

import (
	"go/token"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// CalledBack returns the functions that a call with the effect e may have other code run
// for it. Callers are the calls under way around it, as far as they are known. What runs
// on a value that a client has supplied is an operation of its own.
func (p *Package) CalledBack(call *model.Instr, e *effect.Effect, callers ...*model.Instr) (funcs []*model.Func) {
	if e.Can(model.Unknown) {
		funcs = p.lent(call, callers...)
	}
	for _, c := range e.Callbacks {
		if c.When != effect.Later && !c.Guessed {
			funcs = append(funcs, c.Func)
		}
	}
	return funcs
}

// Lendable returns the literals, method values and unexported functions that outside code has.
func (p *Package) Lendable() []*model.Func {
	if p.lendable == nil {
		isKept := func(f *model.Func) bool {
			isNamed := f.Is(model.Exported) && f.Parent == nil && !f.Is(model.Synthetic)
			return isNamed || !f.Is(model.Local|model.Synthetic) || !p.Share.IsOpen(f)
		}
		p.lendable = new(slices.DeleteFunc(slices.Clone(p.Share.Funcs()), isKept))
	}
	return *p.lendable
}

// indexLent notes the functions that a call or go statement may run, other than its targets.
func (p *Package) indexLent(call *model.Instr) {
	var lent []*model.Func
	if p.Leaves(call) {
		lent = p.CalledBack(call, effect.Of(p.prog).Call(call))
	} else if _, complete := p.Share.Callees(call); !complete {
		lent = p.lent(call)
	}
	for _, f := range lent {
		p.libraries[f] = append(p.libraries[f], call.Func())
	}
}

// Leaves reports whether a call may be of a known function that runs code out of sight.
func (p *Package) Leaves(call *model.Instr) bool {
	targets, _ := p.Share.Callees(call)
	return slices.ContainsFunc(targets, func(f *model.Func) bool {
		return f.Body() == nil && f.Has(model.CallsBack|model.Unknown)
	})
}

// lent returns the functions that a call of unknown code may have been given to run.
func (p *Package) lent(call *model.Instr, callers ...*model.Instr) (funcs []*model.Func) {
	names := func(*model.Type) []string { return nil }
	switch {
	case p.Leaves(call):
		names = visibleMethods
		for _, arg := range call.Args {
			funcs = append(funcs, p.methodsOffered(arg)...)
		}
	case !call.IsDynamic():
		return nil
	case call.Fn != nil && isFromClient(call.Fn, callers):
		return nil
	case call.Fn == nil:
		funcs = methodsOf(p.hiddenTypes(call.Args[0]), call.Callee.Ident)
		if call.Args[0].Kind == model.Param {
			return funcs
		}
		names = func(*model.Type) []string { return []string{call.Callee.Ident} }
	}
	for _, in := range append(slices.Clip(callers), call) {
		funcs = append(funcs, p.givenAway(in.Block.Body, names)...)
	}
	return funcs
}

// isFromClient reports whether v is a parameter, and the calls under way have only passed it on.
func isFromClient(v *model.Value, callers []*model.Instr) bool {
	for _, call := range slices.Backward(callers) {
		if v.Kind == model.Param && call.Callee == v.Body.Func && v.Slot < len(call.Args) {
			v = model.Unwrap(call.Args[v.Slot])
		}
	}
	return v.Kind == model.Param
}

// methodsOffered returns the methods that another package can call on an argument: by its
// interface, or by the constraint of a type parameter.
func (p *Package) methodsOffered(arg *model.Value) []*model.Func {
	switch t := arg.Type; {
	case t.Kind == model.Interface:
		types, _ := p.Share.Types(arg)
		return methodsOf(closure(types, p.argumentsOf), visibleMethods(t)...)
	case t.Kind == model.Slice && t.Elem.Kind == model.Interface:
		return methodsOf(closure(p.Share.ElementSources(arg).Types, p.argumentsOf), visibleMethods(t.Elem)...)
	case slices.Contains(p.prog.TypeArguments(nil), t):
		return methodsOf([]*model.Type{t}, visibleMethods(t)...)
	}
	return nil
}

// hiddenTypes returns the types that v may have under the name of a type parameter.
func (p *Package) hiddenTypes(v *model.Value) []*model.Type {
	types, _ := p.Share.Types(v)
	params := slices.DeleteFunc(append(types, v.Type), func(t *model.Type) bool { return !t.Parameter })
	return closure(params, p.argumentsOf)
}

// givenAway returns the functions, and the named methods of the interface values, that a
// body lets outside code have, short of returning them. Unknown code may come upon those
// inside an argument, and a value from there may be one of them.
func (p *Package) givenAway(body *model.Body, names func(iface *model.Type) []string) (funcs []*model.Func) {
	isReturn := func(in *model.Instr) bool { return in.Op == model.OpReturn }
	for in := range body.Instrs() {
		switch {
		case isReturn(in):
			continue
		case in.Op != model.OpClosure && in.Op != model.OpBox:
		case len(in.Dst.Uses()) == 1 && isReturn(in.Dst.Uses()[0]):
			continue
		case in.Op == model.OpClosure:
			funcs = append(funcs, in.Callee)
		case p.Share.IsHandedOut(in):
			funcs = append(funcs, methodsOf([]*model.Type{in.Args[0].Type}, names(in.Dst.Type)...)...)
		}
		for v := range in.Operands() {
			if v.Kind == model.FuncRef {
				funcs = append(funcs, v.Func)
			}
		}
	}
	return slices.DeleteFunc(funcs, func(f *model.Func) bool { return !p.Share.IsOpen(f) })
}

// visibleMethods names the methods of t, and the further ones that the library looks for.
func visibleMethods(t *model.Type) []string {
	own := slices.Sorted(maps.Keys(t.Methods()))
	return slices.Concat(own, stdlib.Probed(t), stdlib.Formats.Methods(), stdlib.Marshals.Methods())
}

func (p *Package) argumentsOf(t *model.Type) []*model.Type {
	if !t.Parameter {
		return nil
	}
	return p.prog.TypeArguments(t)
}

// methodsOf returns the exported methods with these names that the types have.
func methodsOf(types []*model.Type, names ...string) (funcs []*model.Func) {
	for _, t := range types {
		for _, name := range names {
			if f := t.Methods()[name]; f != nil && token.IsExported(name) && !f.Is(model.Abstract) {
				funcs = append(funcs, f)
			}
		}
	}
	return closure(funcs, wrapped)
}

// wrapped returns the method that f promotes, if it is a wrapper. Share does not see one
// that only other packages call.
func wrapped(f *model.Func) (funcs []*model.Func) {
	if !flow.IsWrapper(f) || f.Body() == nil {
		return nil
	}
	for in := range f.Body().Instrs() {
		if in.Op == model.OpCall && !in.IsDynamic() && in.Prim() == model.NoPrim {
			funcs = append(funcs, in.Callee)
		}
	}
	return funcs
}
