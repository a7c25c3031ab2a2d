package refute

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// maxOperations bounds the operations that rivals may call.
const maxOperations = 8

// A footprint is what a function touches, with all that it calls or starts.
type footprint struct {
	classes map[string]bool // of fields and package variables
	globals map[string]bool // the package's own
	funcs   []*model.Func
}

// maxFootprint bounds the functions in one footprint.
const maxFootprint = 64

func (r *Refuter) footprint(f *model.Func) *footprint {
	if fp := r.touched[f]; fp != nil {
		return fp
	}
	fp := &footprint{classes: map[string]bool{}, globals: map[string]bool{}, funcs: []*model.Func{f}}
	r.touched[f] = fp
	add := func(g *model.Func) {
		if g != nil && g.Prim == model.NoPrim && len(fp.funcs) < maxFootprint && !slices.Contains(fp.funcs, g) {
			fp.funcs = append(fp.funcs, g)
		}
	}
	for i := 0; i < len(fp.funcs); i++ {
		for in := range fp.funcs[i].Body().Instrs() {
			if add(in.Callee); in.Op == model.OpFieldAddr {
				fp.classes[in.Field.Class] = true
			}
			for v := range in.Operands() {
				if add(v.Func); v.Kind == model.Global && r.prog.Declares(v.Name) {
					fp.classes[v.Name], fp.globals[v.Name] = true, true
				}
			}
		}
	}
	return fp
}

func overlap(a, b map[string]bool) bool {
	for class := range a {
		if b[class] {
			return true
		}
	}
	return false
}

// objectOf returns the named type of the object that f works on: its receiver, or a
// first parameter that points to a type of the package. It is "" if there is none.
func (r *Refuter) objectOf(f *model.Func) string {
	if f.Recv != nil {
		return f.Recv.Deref().Origin
	}
	if params := f.Body().Params; len(params) > 0 && params[0].Type.Kind == model.Pointer && r.prog.Declares(params[0].Type.Elem.Origin) {
		return params[0].Type.Elem.Origin
	}
	return ""
}

// operations returns f and some of the operations that may overlap it: those that
// clients can call, and that share memory with it. To leave one out is safe.
func (r *Refuter) operations(f *model.Func) []*model.Func {
	object, own := r.objectOf(f), r.footprint(f)
	ops := []*model.Func{f}
	for _, g := range r.prog.Funcs {
		switch {
		case len(ops) == maxOperations:
			return ops
		case g == f || g.Parent != nil || g.Is(model.InTest|model.Synthetic) || !g.Has(model.Synchronises) || g.Has(model.Unknown) || g.Body() == nil:
		case object != "" && r.objectOf(g) == object:
			if overlap(own.classes, r.footprint(g).classes) && r.isWayIn(g, object) {
				ops = append(ops, g)
			}
		case len(own.globals) > 0 && g.Is(model.Exported) && g.Recv == nil:
			if overlap(own.globals, r.footprint(g).globals) {
				ops = append(ops, g)
			}
		}
	}
	return ops
}

// isWayIn tells the operations on an object from its helpers and its clients.
func (r *Refuter) isWayIn(g *model.Func, object string) bool {
	if g.Recv == nil {
		self := g.Body().Params[0]
		return g.Is(model.Exported) && slices.ContainsFunc(self.Uses(), func(in *model.Instr) bool { return in.Op == model.OpFieldAddr })
	}
	if g.Is(model.Exported) {
		return true
	}
	calls := slices.DeleteFunc(share.StaticCalls(r.prog, g), func(in *model.Instr) bool { return in.Func().Is(model.Synthetic) })
	return len(calls) == 0 || slices.ContainsFunc(calls, func(in *model.Instr) bool {
		caller := in.Func().Outermost()
		return r.objectOf(caller) != object && !slices.Contains(r.makersOf(object), caller)
	})
}

// makersOf returns the functions that allocate the named type and set some of its
// fields, or that return it from no more than plain arguments.
func (r *Refuter) makersOf(origin string) []*model.Func {
	if r.makers == nil {
		r.makers = map[string][]*model.Func{}
		for _, f := range r.prog.Funcs {
			for in := range f.Body().Instrs() {
				if in.Op == model.OpAlloc && in.Type.Origin != "" && !f.Is(model.InTest) && isSetUp(in.Dst) && !slices.Contains(r.makers[in.Type.Origin], f) {
					r.makers[in.Type.Origin] = append(r.makers[in.Type.Origin], f)
				}
			}
		}
	}
	return r.makers[origin]
}

// isSetUp reports whether the function that allocates an object takes it from zero
// to its first state: it sets a field, or returns the object after a call on it.
func isSetUp(object *model.Value) bool {
	var called, returned bool
	for _, use := range object.Uses() {
		called = called || use.Op == model.OpCall
		returned = returned || use.Op == model.OpReturn || use.Op == model.OpBox
		if use.Op == model.OpFieldAddr && slices.ContainsFunc(use.Dst.Uses(), func(in *model.Instr) bool { return in.Op != model.OpLoad }) {
			return true
		}
	}
	return called && returned
}
