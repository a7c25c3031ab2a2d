package model

import (
	"go/token"
	"slices"
	"strings"
)

// Targets returns the functions that call may run, and whether there can be no
// others. It follows the called value back through locals, parameters, results,
// captures, fields and package variables, without regard to context. The list is
// not complete once another package could supply the value. Where the value comes
// out of a slice, map or channel, the list holds the guesses of type flow analysis.
func (p *Program) Targets(call *Instr) (targets []*Func, complete bool) {
	if !call.IsDynamic() {
		return []*Func{call.Callee}, true
	}
	subject := call.Fn
	if subject == nil {
		subject = call.Args[0]
	}
	w := &originWalk{prog: p, seen: map[*Value]bool{}, complete: true}
	w.value(subject)
	add := func(f *Func) {
		if f == nil {
			w.complete = false
		} else if !slices.Contains(targets, f) {
			targets = append(targets, f)
		}
	}
	for _, v := range w.origins {
		switch {
		case call.Fn == nil && v.Def != nil && v.Def.Prim() == RLocker:
			add(p.ReadLocker.Methods()[call.Callee.Ident])
		case call.Fn == nil && v.DefinedBy(OpBox) != nil:
			add(v.Def.Args[0].Type.Methods()[call.Callee.Ident])
		case call.Fn != nil && v.Kind == FuncRef:
			add(v.Func)
		case call.Fn != nil && v.DefinedBy(OpClosure) != nil:
			add(v.Def.Callee)
		default:
			add(nil)
		}
	}
	if w.lost && p.Guess != nil {
		for _, f := range p.Guess(call) {
			add(f)
		}
	}
	return targets, w.complete
}

// maxOriginWalk bounds the values that one walk visits.
const maxOriginWalk = 500

// An originWalk finds the closures, functions and boxes that a value may be.
type originWalk struct {
	prog     *Program
	seen     map[*Value]bool
	origins  []*Value
	complete bool
	lost     bool // a way led into a container
}

func (w *originWalk) value(v *Value) {
	if w.seen[v] || v.Kind == Const {
		return
	}
	if w.seen[v] = true; len(w.seen) > maxOriginWalk {
		w.complete = false
		return
	}
	switch v.Kind {
	case Param:
		w.param(v)
	case Free:
		w.bindings(v, w.value)
	case Register:
		w.register(v.Def)
	default:
		w.origins = append(w.origins, v)
	}
}

func (w *originWalk) register(in *Instr) {
	switch in.Op {
	case OpClosure, OpBox:
		w.origins = append(w.origins, in.Dst)
	case OpPhi, OpCopy:
		for _, arg := range in.Args {
			w.value(arg)
		}
	case OpField:
		w.class(in.Field.Class, in.Field.Exported)
	case OpLoad:
		w.memory(in.Args[0])
	case OpCall:
		w.result(in, 0)
	case OpExtract:
		if call := in.Args[0].DefinedBy(OpCall); call != nil {
			w.result(call, in.Index)
			return
		}
		fallthrough
	default:
		w.complete, w.lost = false, true
	}
}

func (w *originWalk) param(v *Value) {
	f, index := v.Body.Func, w.prog.Index()
	// An interface call or another package may reach a method or an exported function.
	if !f.Is(Local) || f.Is(Exported) || index.Escapes[f] || f.Recv != nil && len(index.Invokes[f.Ident]) > 0 {
		w.complete = false
	}
	for _, call := range index.Calls[f] {
		w.value(call.Args[v.Slot])
	}
}

// bindings visits what the free variable v is bound to.
func (w *originWalk) bindings(v *Value, visit func(*Value)) {
	closures := w.prog.Index().Closures[v.Body.Func]
	if !v.Body.Func.Is(Local) {
		w.complete = false
	}
	for _, closure := range closures {
		visit(closure.Args[v.Slot-len(v.Body.Params)])
	}
}

func (w *originWalk) result(call *Instr, index int) {
	if call.Prim() == RLocker {
		w.origins = append(w.origins, call.Dst)
		return
	}
	if call.IsDynamic() || call.Prim() != NoPrim || call.Callee.Body() == nil {
		w.complete = false
		return
	}
	for _, block := range call.Callee.Body().Blocks {
		if ret := block.Last(); ret.Op == OpReturn {
			w.value(ret.Args[index])
		}
	}
}

// memory visits what may have been stored at addr.
func (w *originWalk) memory(addr *Value) {
	switch {
	case addr.Kind == Global:
		w.class(addr.Name, isExported(addr.Name))
	case addr.Kind == Free:
		w.bindings(addr, w.memory)
	case addr.DefinedBy(OpFieldAddr) != nil:
		w.class(addr.Def.Field.Class, addr.Def.Field.Exported)
	case addr.DefinedBy(OpAlloc) != nil:
		w.cell(addr)
	default:
		w.complete, w.lost = false, true
	}
}

func (w *originWalk) class(class string, exported bool) {
	index := w.prog.Index()
	if exported || !w.prog.Declares(class) || index.Converted[class] {
		w.complete = false
	}
	for _, in := range index.Accesses[class] {
		if in.Op == OpStore && ClassOf(in.Args[1]) != class {
			w.value(in.Args[1])
		} else if in.Op != OpLoad {
			w.complete = false
		}
	}
}

// cell visits what is stored in a local variable, by its closures too.
func (w *originWalk) cell(addr *Value) {
	for _, in := range addr.Uses() {
		switch {
		case in.Op == OpLoad:
		case in.Op == OpStore && in.Args[1] != addr:
			w.value(in.Args[1])
		case in.Op == OpClosure && in.Callee.Body() != nil:
			w.cell(in.Callee.Body().Free[slices.Index(in.Args, addr)])
		default:
			w.complete = false
		}
	}
}

// Declares reports whether a class or type origin belongs to the package itself.
func (p *Program) Declares(class string) bool {
	rest, ok := strings.CutPrefix(class, p.Path+".")
	return ok && !strings.Contains(rest, "/")
}

func isExported(class string) bool {
	return token.IsExported(class[strings.LastIndexByte(class, '.')+1:])
}
