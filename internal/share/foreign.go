package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

type foreignKey struct {
	*Info
	class string
}

// isFilledFromOutside reports whether the package fills a field of the class from a struct,
// an array or a lock that outside code may have made.
func (s *Info) isFilledFromOutside(class string) bool {
	return model.Cached(s.a.prog, foreignKey{s, class}, func() bool {
		for _, body := range s.a.bodies {
			for in := range body.Instrs() {
				if in.Op == model.OpStore && s.a.fills(in, class) && s.isForeign(in.Args[1]) {
					return true
				}
			}
		}
		return false
	})
}

// fills reports whether a store is of a struct, an array or a lock, to or around a field of the class.
func (a *analysis) fills(store *model.Instr, class string) bool {
	t, field := store.Args[1].Type, store.Args[0].DefinedBy(model.OpFieldAddr)
	return len(a.pathsTo(t, class)) > 0 || isAggregate(t) && field != nil && field.Field.Class == class
}

// isForeign reports whether outside code may have made the struct or array v.
func (s *Info) isForeign(v *model.Value) bool {
	values := []*model.Value{v}
	for i := 0; i < len(values); i++ {
		from, known := s.copiedFrom(values[i])
		if !known {
			return true
		}
		for _, v := range from {
			values = with(values, v)
		}
	}
	return false
}

// copiedFrom returns the values of which v may be a copy or a part, and whether it can come
// from no others but the package's own memory.
func (s *Info) copiedFrom(v *model.Value) (from []*model.Value, known bool) {
	in := v.Def
	switch {
	case v.Kind == model.Param:
		for _, call := range s.a.graph.callers[v.Body.Func] {
			if call.ByLibrary || len(call.Instr.Args) != len(v.Body.Params) {
				return nil, false
			}
			from = append(from, call.Instr.Args[v.Slot])
		}
		return from, !s.a.isOpen[v.Body.Func]
	case in == nil:
		return nil, v.Kind == model.Const
	case in.Op == model.OpLoad:
		return s.At(in.Args[0]).stored()
	case in.Op == model.OpPhi || in.Op == model.OpCopy || in.Op == model.OpField:
		return in.Args, true
	case in.Op == model.OpCall:
		return s.returned(in, 0)
	case in.Op == model.OpExtract && in.Args[0].DefinedBy(model.OpCall) != nil:
		return s.returned(in.Args[0].Def, in.Index)
	}
	return nil, false
}

// stored lists the values that are stored to the whole of the places, and whether those are known.
func (p Places) stored() (values []*model.Value, known bool) {
	for _, x := range p.accesses(Write) {
		if x.Instr.Op == model.OpStore && x.Extent != Part {
			values = append(values, x.Instr.Args[1])
		}
	}
	// Outside code can fill a struct of its own type, and not one of the package's.
	isFilled := func(n *node) bool { return n.rights != 0 && p.s.a.structOf(n.typ) == nil }
	return values, !p.Unknown() && !slices.ContainsFunc(p.places(), isFilled)
}

// returned lists the values that a call may return as one of its results, if all are known.
func (s *Info) returned(call *model.Instr, result int) (values []*model.Value, known bool) {
	callees, known := s.Callees(call)
	for _, f := range callees {
		if !s.Covers(f) {
			return nil, false
		}
		for in := range f.Body().Instrs() {
			if in.Op == model.OpReturn && result < len(in.Args) {
				values = append(values, in.Args[result])
			}
		}
	}
	return values, known
}
