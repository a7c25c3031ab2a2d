package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// Sources are what a function value, an interface or a library value may be. Unlike
// Places they do not look into interfaces.
type Sources struct {
	Funcs []*model.Func
	Types []*model.Type // dynamic types

	// Calls are the library calls that may have returned it. Where the arguments say
	// nothing of the result, as with errors.New, one call stands for all of its function.
	Calls []*model.Instr

	Unknown bool // it may be something else
}

// Sources returns what v may be.
func (s *Info) Sources(v *model.Value) (src Sources) {
	switch {
	case v.Kind == model.Const:
	case v.Kind == model.FuncRef:
		src.Funcs = []*model.Func{v.Func}
	case s.a.frames[v.Body] == nil:
		src.Unknown = true
	default:
		for _, fr := range s.a.frames[v.Body] {
			src.addSet(fr.sets[v.Slot])
		}
	}
	return src
}

// Unboxed returns what v may be, or if it is an interface, what it may hold under the type t.
func (s *Info) Unboxed(v *model.Value, t *model.Type) (src Sources) {
	if v.Type.Kind != model.Interface || !v.IsLocal() {
		return s.Sources(v)
	}
	src.Unknown = s.Sources(v).Unknown
	for _, fr := range s.a.frames[v.Body] {
		if values := fr.sets[v.Slot]; values != nil {
			for _, n := range values.nodes {
				if n.kind == box && n.typ.Name == t.Name {
					src.addSet(n.holds)
				}
			}
		}
	}
	return src
}

// Suppliers is [Places.Suppliers] for the function v.
func (s *Info) Suppliers(v *model.Value) (params []*model.Value, complete bool) {
	return s.At(v).Suppliers()
}

// Suppliers returns the parameters by which outside code may have passed in the functions
// among the values, and whether all other values are among [Places.Funcs].
func (p Places) Suppliers() (params []*model.Value, complete bool) {
	complete = true
	for _, n := range p.nodes {
		if n.param != nil {
			params = with(params, n.param)
		} else if n.kind != function {
			complete = false
		}
	}
	return params, complete
}

// ElementSources returns what the elements of a slice may be.
func (s *Info) ElementSources(slice *model.Value) (src Sources) {
	for _, n := range s.At(slice).nodes {
		if n.kind == unknown || n.rights != 0 || n.typ.Kind != model.Array || n.holds != nil && len(n.holds.nodes) > 0 {
			src.Unknown = true
		}
		if elements := n.byName[element.Name]; elements != nil {
			src.addSet(elements.holds)
		}
	}
	return src
}

func (src *Sources) addSet(s *set) {
	if s == nil {
		return
	}
	for _, n := range s.nodes {
		switch {
		case n.kind == function:
			src.Funcs = with(src.Funcs, n.fn)
		case n.kind == box:
			src.Types = with(src.Types, n.typ)
		case n.kind == unknown && n.maker != nil && !isReplaceable(n):
			src.Calls = with(src.Calls, n.maker)
		case n.kind != snapshot:
			src.Unknown = true
		}
	}
}

func with[T comparable](list []T, x T) []T {
	if slices.Contains(list, x) {
		return list
	}
	return append(list, x)
}

// isReplaceable reports whether other code than its maker's can decide what a library value holds.
func isReplaceable(n *node) bool { return n.shown && stdlib.HolderOf(n.maker.Dst.Type) != nil }

// outcome returns the node for what the call of s returns, when its code is out of sight.
// It is an unknown one, which remembers its maker if that tells what it does.
func (s *site) outcome() *node {
	if s.byLibrary || s.in.IsDynamic() || s.in.Dst == nil {
		return s.a.unknown
	}
	f := s.in.Callee
	traits, isProduct := stdlib.Product(f)
	if !isProduct && !stdlib.MakesHolder(f) && !stdlib.MakesStream(f) {
		return s.a.unknown
	}
	var key any = s.in
	if isProduct && traits&model.CallsBack == 0 {
		key = f // errors are many, and would swell the sets
	}
	if s.a.outcomes[key] == nil {
		s.a.outcomes[key] = &node{kind: unknown, maker: s.in}
	}
	return s.a.outcomes[key]
}

// onlyUses reports whether s hands arg to a library function that calls the code in it,
// and neither keeps nor changes it.
func (s *site) onlyUses(arg operand) bool {
	if s.byLibrary || s.in.IsDynamic() || stdlib.HolderOf(arg.typ) == nil {
		return false
	}
	row, ok := stdlib.RowOf(s.in.Callee)
	return ok && row.Style != stdlib.Keeps
}
