package spin

import (
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// An access is a load or compare-and-swap, made directly or by a wrapper.
type access struct {
	prim     model.Prim   // AtomicLoad, for a plain load too, or AtomicCAS
	plain    bool         // the load is not atomic
	base     *model.Value // the address, or the argument from which a wrapper finds it
	suffix   string       // the wrapper's way from base to the address, as in Path.Key
	expected *model.Value // of a compare-and-swap
}

// key is the same for two accesses of one function to the same location.
func (a *access) key() string { return model.PathOf(a.base).Key() + a.suffix }

// accessOf returns the access whose result is the result of in, or nil.
func (x *Finder) accessOf(in *model.Instr) *access {
	switch {
	case in == nil:
		return nil
	case in.Op == model.OpLoad:
		return &access{prim: model.AtomicLoad, plain: true, base: in.Args[0]}
	case in.Op != model.OpCall || in.IsDynamic():
		return nil
	case in.Prim() == model.AtomicLoad:
		return &access{prim: model.AtomicLoad, base: in.Args[0]}
	case in.Prim() == model.AtomicCAS:
		return &access{prim: model.AtomicCAS, base: in.Args[0], expected: in.Args[1]}
	case in.Prim() != model.NoPrim || !in.Callee.Has(model.Atomics):
		return nil
	}
	inner, known := x.wrappers[in.Callee]
	if !known {
		x.wrappers[in.Callee] = nil // against recursion
		inner = x.wrapped(in.Callee.Body())
		x.wrappers[in.Callee] = inner
	}
	return inner.at(in)
}

// wrapped returns the access whose result a straight-line function returns, or nil.
func (x *Finder) wrapped(body *model.Body) *access {
	if body == nil || len(body.Blocks) != 1 || body.Blocks[0].Last().Op != model.OpReturn || len(body.Results) != 1 {
		return nil
	}
	return x.accessOf(strip(body.Blocks[0].Last().Args[0]).Def)
}

// at restates an access of a function for one of its calls, or returns nil.
func (a *access) at(call *model.Instr) *access {
	if a == nil {
		return nil
	}
	root := model.PathOf(a.base).Root
	outer := &access{prim: a.prim, plain: a.plain, base: argument(call, root)}
	outer.suffix = strings.TrimPrefix(a.key(), model.Path{Root: root}.Key())
	if a.expected != nil {
		if outer.expected = argument(call, strip(a.expected)); outer.expected == nil {
			return nil
		}
	}
	if outer.base == nil || strings.Contains(outer.suffix, "%") { // an index that is a local of the callee
		return nil
	}
	return outer
}

// argument returns the caller's name for a value of the callee, or nil.
func argument(call *model.Instr, v *model.Value) *model.Value {
	switch {
	case v.Kind == model.Param:
		return call.Args[v.Slot]
	case v.Kind == model.Free && call.Fn != nil:
		return model.Unwrap(call.Fn).Def.Args[v.Slot-len(v.Body.Params)]
	case v.Kind == model.Global:
		return v
	}
	return nil
}

// strip looks through conversions.
func strip(v *model.Value) *model.Value {
	for {
		v = model.Unwrap(v)
		if v.Def == nil || v.Def.Op != model.OpConvert && v.Def.Prim() != model.Bits {
			return v
		}
		v = v.Def.Args[0]
	}
}

// subject names what an instruction reads or writes.
func subject(in *model.Instr) string {
	switch {
	case in.Text != "":
		return in.Text
	case in.Op == model.OpField:
		return model.PathOf(in.Dst).String()
	case len(in.Args) == 0:
		return in.Callee.Short + "()"
	}
	return model.PathOf(in.Args[0]).String()
}
