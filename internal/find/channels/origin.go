package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// origins returns the values from which v is copied, through variables, fields, parameters
// and results. It serves for contexts and timers, which package share does not tell apart.
// A parameter among them is set by other packages.
func (f *finder) origins(v *model.Value) (origins []*model.Value) {
	const maxValues = 64
	work := []*model.Value{model.Unwrap(v)}
	for i := 0; i < len(work) && i < maxValues; i++ {
		sources, isOrigin := f.copiedFrom(work[i])
		if isOrigin {
			origins = append(origins, work[i])
		}
		for _, source := range sources {
			if source.Kind != model.Const {
				work = with(work, model.Unwrap(source))
			}
		}
	}
	return origins
}

func (f *finder) copiedFrom(v *model.Value) (sources []*model.Value, isOrigin bool) {
	switch {
	case v.Kind == model.Param:
		return f.arguments(v), f.info.IsOpen(v.Body.Func)
	case v.Kind == model.Free:
		for _, made := range f.info.Closures(v.Body.Func) {
			sources = append(sources, made.Args[slices.Index(v.Body.Free, v)])
		}
	case v.Def == nil:
	case v.Def.Op == model.OpPhi:
		sources = v.Def.Args
	case v.Def.Op == model.OpLoad:
		for _, store := range f.info.At(v.Def.Args[0]).Stores() {
			sources = append(sources, store.Instr.Args[1])
		}
	case v.Def.Op == model.OpCall:
		sources = f.results(v.Def, 0)
	case v.Def.Op == model.OpExtract:
		sources = f.results(v.Def.Args[0].Def, v.Def.Index)
	}
	return sources, len(sources) == 0
}

// arguments returns what the package passes for a parameter.
func (f *finder) arguments(param *model.Value) (args []*model.Value) {
	for _, c := range f.info.Callers(param.Body.Func) {
		if !c.ByLibrary && len(c.Instr.Args) == len(param.Body.Params) {
			args = append(args, c.Instr.Args[param.Slot])
		}
	}
	return args
}

// results returns what the package's functions may return to call.
func (f *finder) results(call *model.Instr, index int) (values []*model.Value) {
	for _, fn := range f.callees(call) {
		for in := range fn.Body().Instrs() {
			if in.Op == model.OpReturn && index < len(in.Args) {
				values = append(values, in.Args[index])
			}
		}
	}
	return values
}

// contextCall returns the call that gives v, if it is of this method of a context.
func contextCall(v *model.Value, method string) *model.Instr {
	call := model.Unwrap(v).DefinedBy(model.OpCall)
	if call == nil || call.Callee == nil || call.Callee.Pkg != "context" || call.Callee.Ident != method {
		return nil
	}
	return call
}

// callOf returns the call of which v is a result, or nil.
func callOf(v *model.Value) *model.Instr {
	if in := v.DefinedBy(model.OpExtract); in != nil {
		v = in.Args[0]
	}
	return v.DefinedBy(model.OpCall)
}

// cancelCalls returns the calls of the cancel function that maker returns.
func (f *finder) cancelCalls(maker *model.Instr) []*model.Instr {
	if f.cancels != nil {
		return f.cancels[maker]
	}
	f.cancels = map[*model.Instr][]*model.Instr{}
	for _, fn := range f.info.Funcs() {
		for in := range fn.Body().Instrs() {
			if !in.IsCall() || in.Callee != nil || len(in.Fn.Type.Fields) > 0 || len(in.Args) > 1 {
				continue
			}
			for _, origin := range f.origins(in.Fn) {
				if call := callOf(origin); call != nil {
					f.cancels[call] = with(f.cancels[call], in)
				}
			}
		}
	}
	return f.cancels[maker]
}
