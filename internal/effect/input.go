package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file tells which reads bring their input nearer to its end.

// TakesInput reports whether the static call in, each time that it succeeds, uses up some of
// a finite input that its receiver reads.
func (a *Analysis) TakesInput(in *model.Instr) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	f := in.Callee
	stream := stdlib.StreamOf(f.Recv)
	takes := stream != nil && slices.Contains(stream.Takes, f.Ident) || f.Ident == "Read" && f.Recv != nil
	return takes && a.isFinite(in.Args[0], f.Recv, 0)
}

// maxWrappers bounds the streams around one input.
const maxWrappers = 4

// isFinite reports whether v, if it is or holds a t, is a reader that comes to an end.
func (a *Analysis) isFinite(v *model.Value, t *model.Type, depth int) bool {
	if !stdlib.IsInput(t) || depth > maxWrappers || !isOnlyRead(v) && a.mayRewind() {
		return false
	}
	if stdlib.IsFixedInput(t) {
		return true
	}
	wrapped, complete := a.wrappedBy(v, t)
	return complete && !slices.ContainsFunc(wrapped, func(inner *model.Value) bool {
		src := a.sources(inner)
		isEndless := func(t *model.Type) bool { return !a.isFinite(inner, t, depth+1) }
		return src.Unknown || src.Calls != nil || slices.ContainsFunc(src.Types, isEndless)
	})
}

// isOnlyRead reports whether the function of v opens that reader, and does nothing with it
// but wrap it and call methods that do not rewind it.
func isOnlyRead(v *model.Value) bool {
	var staysHere func(v *model.Value) bool
	staysHere = func(v *model.Value) bool {
		return !slices.ContainsFunc(v.Uses(), func(in *model.Instr) bool {
			switch {
			case in.Op == model.OpExtract:
				return in.Index == 0 && !staysHere(in.Dst)
			case in.Op == model.OpBox, in.Op == model.OpCall && in.Dst != nil && openerOf(in.Dst) == in: // bufio may return its argument
				return !staysHere(in.Dst)
			case in.IsCall():
				return in.IsDynamic() || !onlyReads(in.Callee)
			}
			return in.Op != model.OpFieldAddr && in.Op != model.OpBinary
		})
	}
	call := openerOf(v)
	return call != nil && staysHere(call.Dst)
}

// onlyReads reports whether f is known neither to rewind nor to keep a reader that it is given.
func onlyReads(f *model.Func) bool {
	isMethod := f.Recv != nil && stdlib.IsInput(f.Recv)
	return (isMethod || stdlib.LocalKindOf(f) == stdlib.OnFiles) && !stdlib.Rewinds(f)
}

// openerOf returns the call of the library that makes the reader v, or nil.
func openerOf(v *model.Value) *model.Instr {
	for v.DefinedBy(model.OpBox) != nil || v.DefinedBy(model.OpExtract) != nil {
		v = v.Def.Args[0]
	}
	if call := v.DefinedBy(model.OpCall); call != nil && !call.IsDynamic() && stdlib.OpensInput(call.Callee) {
		return call
	}
	return nil
}

// mayRewind reports whether some reader may deliver input again, because the package rewinds
// one or shares one with other packages. Readers are not told apart.
func (a *Analysis) mayRewind() bool {
	if a.rewinds == nil {
		a.rewinds = new(bool)
		for _, f := range a.share().Funcs() {
			for in := range f.Body().Instrs() {
				*a.rewinds = *a.rewinds || a.rewindsAt(in) || a.givesInput(in) || a.takesForeignInput(in)
			}
		}
	}
	return *a.rewinds
}

// rewindsAt reports whether in moves a reader back, or makes a copy that can be put in its place.
func (a *Analysis) rewindsAt(in *model.Instr) bool {
	if !in.IsCall() {
		return in.Op == model.OpLoad && holdsReaderState(in.Dst.Type)
	}
	callees, _ := a.share().Callees(in)
	return slices.ContainsFunc(callees, stdlib.Rewinds)
}

func holdsReaderState(t *model.Type) bool {
	if t.Kind == model.Array {
		return holdsReaderState(t.Elem)
	}
	return stdlib.IsReaderState(t) || slices.ContainsFunc(t.Fields, func(f model.Field) bool { return holdsReaderState(f.Type) })
}

// givesInput reports whether in may hand a reader to other packages.
func (a *Analysis) givesInput(in *model.Instr) bool {
	switch {
	case in.Op == model.OpReturn:
		return a.share().IsOpen(in.Func()) && slices.ContainsFunc(in.Args, a.mayBeInput)
	case in.Op == model.OpStore, in.Op == model.OpMapUpdate, in.Op == model.OpSend:
		return stdlib.IsInput(in.Args[len(in.Args)-1].Type) && a.isReachable(in.Args[0])
	case in.IsCall() && slices.ContainsFunc(in.Args, a.mayBeInput):
		callees, complete := a.share().Callees(in)
		return !complete || slices.ContainsFunc(callees, isUnseenImport)
	}
	return false
}

func isUnseenImport(f *model.Func) bool {
	return f.Body() == nil && f.Pos.IsValid() && !stdlib.HasBodies(f.Pkg)
}

func (a *Analysis) mayBeInput(v *model.Value) bool {
	if v.Type.Kind == model.Interface {
		return slices.ContainsFunc(a.sources(v).Types, stdlib.IsInput)
	}
	return v.Kind != model.Const && stdlib.IsInput(v.Type)
}

func (a *Analysis) isReachable(addr *model.Value) bool {
	_, open := a.share().At(addr).Outside(share.Any)
	return open
}

// takesForeignInput reports whether in uses a file or a reader in memory that other packages supply.
func (a *Analysis) takesForeignInput(in *model.Instr) bool {
	for v := range in.Operands() {
		if stdlib.IsFixedInput(v.Type) && openerOf(v) == nil && !a.isHandedOn(v) {
			return true
		}
	}
	return false
}

// isHandedOn reports whether v can only be what the package itself has passed, returned or stored.
func (a *Analysis) isHandedOn(v *model.Value) bool {
	if part := v.DefinedBy(model.OpExtract); part != nil {
		v = part.Args[0]
	}
	switch def := v.Def; {
	case def == nil:
		return v.Kind != model.Param || !a.share().IsOpen(v.Body.Func)
	case def.Op == model.OpLoad:
		return !a.isReachable(def.Args[0]) || a.isStream(v)
	case def.Op == model.OpCall:
		return !def.IsDynamic() && def.Callee.Body() != nil
	}
	return v.Def.Op == model.OpPhi
}
