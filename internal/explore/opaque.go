package explore

import "github.com/concvet/concvet/internal/model"

// libraryPrim returns the machine's own meaning of a library function, if it has one.
func libraryPrim(fn *model.Func) model.Prim { return model.NoPrim }

// opaque stands for a call of code that is not known, and returns its result.
func (r *runner) opaque(f *frame, args []Value) Value {
	name := "a function value"
	if f.fn != nil {
		name = f.fn.Name
	}
	acts := f.fn == nil || f.fn.Has(model.Synchronises|model.Loops|model.CallsBack|model.Unknown)
	for _, v := range args {
		if v.kind != kError && v.kind != kUnknown && v.hasRefs() {
			acts = true
			r.escape(v)
		}
	}
	if acts && (len(args) == 0 || args[0].kind != kError || f.fn == nil || !f.fn.Is(model.Abstract)) {
		r.suspect("calls " + name + ", whose code is not known")
	}
	return r.fresh()
}
