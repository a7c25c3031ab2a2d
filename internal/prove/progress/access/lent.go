package access

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// CalledBack returns the functions that a call with the effect e may have other code run
// for it. What runs on a value that a client has supplied is an operation of its own.
func (p *Package) CalledBack(call *model.Instr, e *effect.Effect) (funcs []*model.Func) {
	if e.Can(model.Unknown) {
		funcs = p.lent(call)
	}
	for _, c := range e.Callbacks {
		if c.When != effect.Later && !c.Guessed {
			funcs = append(funcs, c.Func)
		}
	}
	return funcs
}

// indexLent notes the functions that a call may run, other than its targets.
func (p *Package) indexLent(call *model.Instr) {
	var lent []*model.Func
	if !call.IsDynamic() {
		lent = p.CalledBack(call, effect.Of(p.prog).Call(call))
	} else if _, complete := p.Share.Callees(call); !complete {
		lent = p.lent(call)
	}
	for _, f := range lent {
		p.libraries[f] = append(p.libraries[f], call.Func())
	}
}

// lent returns the functions that a call of unknown code may have been given to run.
func (p *Package) lent(call *model.Instr) []*model.Func {
	return slices.Concat(p.lentMethods(call), p.lentNearby(call))
}

// lentMethods returns the methods that a call offers to code which is out of sight: those of
// the interfaces that it passes to another package, and of the arguments of a type parameter.
func (p *Package) lentMethods(call *model.Instr) (funcs []*model.Func) {
	if isOnParameter(call) {
		return methodsOf(closure([]*model.Type{call.Args[0].Type}, p.argumentsOf), call.Callee.Ident)
	}
	if call.IsDynamic() || call.Callee.Body() != nil {
		return nil
	}
	for _, arg := range call.Args {
		if arg.Type.Kind != model.Interface {
			funcs = append(funcs, p.constrained(call.Callee, arg.Type)...)
			continue
		}
		types, _ := p.Share.Types(arg)
		funcs = append(funcs, methodsOf(types, namesFor(call, arg.Type)...)...)
	}
	return funcs
}

// lentNearby returns what the function of a call makes and gives to outside code. A call of
// unknown code may come upon that inside an argument, and a value from there may be that.
func (p *Package) lentNearby(call *model.Instr) (funcs []*model.Func) {
	if !mayRunLent(call) {
		return nil
	}
	for in := range call.Block.Body.Instrs() {
		switch {
		case in.Op != model.OpClosure && in.Op != model.OpBox || isOnlyReturned(in.Dst):
		case in.Op == model.OpClosure && p.Share.IsOpen(in.Callee):
			funcs = append(funcs, in.Callee)
		case in.Op == model.OpBox && p.Share.IsHandedOut(in):
			funcs = append(funcs, methodsOf([]*model.Type{in.Args[0].Type}, namesFor(call, in.Dst.Type)...)...)
		}
	}
	return funcs
}

// mayRunLent reports whether a call may run code of the package that share does not find
// as its target. What a parameter leads to is the client's.
func mayRunLent(call *model.Instr) bool {
	switch {
	case !call.IsDynamic():
		return call.Callee.Body() == nil && call.Callee.Has(model.CallsBack|model.Unknown)
	case call.Fn != nil:
		return call.Fn.Kind != model.Param
	}
	return call.Args[0].Kind != model.Param || isOnParameter(call)
}

func isOnlyReturned(v *model.Value) bool {
	return !slices.ContainsFunc(v.Uses(), func(in *model.Instr) bool { return in.Op != model.OpReturn })
}

// namesFor returns the methods that a call of unknown code may run on a value in an interface.
func namesFor(call *model.Instr, iface *model.Type) []string {
	switch {
	case call.Fn != nil:
		return nil
	case call.IsDynamic():
		return []string{call.Callee.Ident}
	}
	return slices.Concat(slices.Sorted(maps.Keys(iface.Methods())), stdlib.Formats.Methods(), stdlib.Marshals.Methods())
}

// constrained returns the methods of t that f may call if t is a type argument of it.
func (p *Package) constrained(f *model.Func, t *model.Type) []*model.Func {
	if !f.Has(model.CallsBack) || !slices.Contains(p.prog.TypeArguments(nil), t) {
		return nil
	}
	return methodsOf([]*model.Type{t}, slices.Sorted(maps.Keys(t.Methods()))...)
}

// isOnParameter reports whether a call is of a method of a type parameter.
func isOnParameter(call *model.Instr) bool {
	return call.IsDynamic() && call.Fn == nil && call.Args[0].Type.Parameter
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
			if f := t.Methods()[name]; f != nil && f.Is(model.Exported) && !f.Is(model.Abstract) {
				funcs = append(funcs, f)
			}
		}
	}
	return funcs
}
