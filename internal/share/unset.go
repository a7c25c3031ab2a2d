package share

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// Unset returns a place in the source that lets a location of the class be used while it
// still has its zero value, if there is one. It leaves aside the zero values that other
// packages declare, and a stored value that happens to be zero.
func (s *Info) Unset(class string) (model.Pos, bool) {
	for _, n := range s.a.classes[class] {
		if root := n.root(); len(root.classes) > 0 && !s.isSetUp(n) {
			return model.Pos{}, true
		} else if root.maker != nil && isMadeBlind(n) {
			return root.maker.Pos, true
		}
	}
	for _, x := range s.Class(class).Accesses(Write) {
		if x.Extent == Enclosing && x.Instr.Op == model.OpStore && x.Instr.Args[1].Type.Kind == model.Opaque {
			return x.Instr.Pos, true // generic code can make the zero value of any type
		}
	}
	for _, body := range s.a.bodies {
		for in := range body.Instrs() {
			if s.a.leavesUnset(in, class) || s.makesByReflection(in, class) {
				return in.Pos, true
			}
		}
	}
	return model.Pos{}, false
}

// makesByReflection reports whether in may yield a new value with a field of the class: it
// asserts the type of what package reflect may have made, or has a decoder fill a pointer, slice or map.
func (s *Info) makesByReflection(in *model.Instr, class string) bool {
	if in.Op == model.OpTypeAssert {
		return s.a.leadsTo(in.Type, class, true) && s.reflects()
	}
	if !in.IsCall() || in.Callee == nil || in.Callee.Body() != nil {
		return false
	}
	if name := in.Callee.Ident; !strings.HasPrefix(name, "Unmarshal") && !strings.HasPrefix(name, "Decode") {
		return false
	}
	return slices.ContainsFunc(in.Args, func(arg *model.Value) bool {
		types, _ := s.Types(arg)
		return slices.ContainsFunc(types, func(t *model.Type) bool { return s.a.leadsTo(t.Deref(), class, false) })
	})
}

type reflectsKey struct{ *Info }

// reflects reports whether the package has package reflect make values.
func (s *Info) reflects() bool {
	isMaker := func(f *model.Func) bool {
		return f != nil && f.Pkg == "reflect" && (f.Ident == "New" || f.Ident == "Zero" || strings.HasPrefix(f.Ident, "Make"))
	}
	return model.Cached(s.a.prog, reflectsKey{s}, func() bool {
		for _, callees := range s.a.graph.callees {
			if slices.ContainsFunc(callees, isMaker) {
				return true
			}
		}
		for _, body := range s.a.bodies {
			for in := range body.Instrs() {
				if isMaker(in.Callee) {
					return true
				}
			}
		}
		return false
	})
}

// leadsTo reports whether reflection can get from a value of type t to a new one with a field
// of the class. That value itself counts if it is new.
func (a *analysis) leadsTo(t *model.Type, class string, isNew bool) bool {
	type visit struct {
		t     *model.Type
		isNew bool
	}
	seen := map[visit]bool{}
	for work := []visit{{t, isNew}}; len(work) > 0; work = work[1:] {
		v := work[0]
		if seen[v] {
			continue
		}
		if seen[v] = true; v.isNew && len(a.pathsTo(v.t, class)) > 0 {
			return true
		}
		if v.t.Elem != nil {
			work = append(work, visit{v.t.Elem, v.isNew || v.t.Kind != model.Array})
		}
		for _, f := range v.t.Fields {
			if f.Exported || f.Embedded {
				work = append(work, visit{f.Type, v.isNew})
			}
		}
	}
	return false
}

// isSetUp reports whether initialisation always stores to a place in a package variable.
func (s *Info) isSetUp(n *node) bool {
	for part := n; part.parent != nil; part = part.parent {
		if part.field.Name == element.Name {
			return false
		}
	}
	return slices.ContainsFunc(Places{s, []*node{n}}.Accesses(Write), func(x Access) bool {
		if !x.Initial || x.Extent == Part || len(x.Instr.Args) < 2 || x.Instr.Args[1].IsZero() {
			return false
		}
		returns := func(in *model.Instr) bool { return in.Op == model.OpReturn }
		return !reachesFirst(x.Instr.Block.Body.Blocks[0].Instrs[0], returns, []*model.Instr{x.Instr})
	})
}

// isMadeBlind reports whether generic code makes n without knowing that it has such a field.
func isMadeBlind(n *node) bool {
	for n = n.parent; n != nil; n = n.parent {
		if n.typ.Kind == model.Opaque {
			return true
		}
	}
	return false
}

// leavesUnset reports whether in makes or uses a value whose field of the class may be zero.
func (a *analysis) leavesUnset(in *model.Instr, class string) bool {
	holds := func(t *model.Type) bool { return t != nil && len(a.pathsTo(t, class)) > 0 }
	for v := range in.Operands() {
		if v.Kind == model.Const && holds(v.Type) {
			return true
		}
	}
	switch in.Op {
	case model.OpAlloc:
		return slices.ContainsFunc(a.pathsTo(in.Type, class), func(path []string) bool { return !isFilled(in, path) })
	case model.OpCopy, model.OpConvert: // the fields of another type may be unset
		return holds(in.Dst.Type.Deref()) && !holds(in.Args[0].Type.Deref())
	case model.OpMakeSlice:
		return holds(in.Dst.Type.Elem)
	case model.OpLookup, model.OpRecv:
		return holds(in.Args[0].Type.Elem)
	case model.OpSelect:
		return slices.ContainsFunc(in.Cases, func(c model.Case) bool { return c.Send == nil && holds(c.Chan.Type.Elem) })
	case model.OpTypeAssert:
		return in.CommaOk && holds(in.Type)
	case model.OpCall:
		if in.Prim() == model.Clear {
			return holds(in.Args[0].Type.Elem)
		}
		if in.Dst == nil || in.Prim() != model.NoPrim {
			return false
		}
		isUnseen := in.Callee != nil && !in.Callee.Is(model.Abstract) && in.Callee.Body() == nil
		return holds(in.Dst.Type) && returnsTypeParam(in.Callee) || isUnseen && holds(in.Dst.Type.Elem)
	}
	return false
}

func returnsTypeParam(f *model.Func) bool {
	if f == nil || f.Is(model.Abstract) {
		return false
	}
	isOpaque := func(result model.Field) bool { return result.Type.Kind == model.Opaque }
	return f.Body() == nil || slices.ContainsFunc(f.Body().Results, isOpaque)
}

// pathsTo returns the ways from a value of type t to its fields of the class. One through an
// array of several elements starts with an element step, which no store fills.
// One to a type parameter that may have such a field ends there.
func (a *analysis) pathsTo(t *model.Type, class string) (paths [][]string) {
	hasField := func(t *model.Type) bool {
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Class == class })
	}
	if t.Parameter && slices.ContainsFunc(a.valuesIn(t), hasField) {
		return [][]string{nil}
	}
	if t.Kind == model.Array {
		paths = a.pathsTo(t.Elem, class)
		if len(paths) > 0 && t.Len > 1 {
			return [][]string{{element.Name}}
		}
		return paths
	}
	if t.Kind != model.Struct && t.Kind != model.Tuple {
		return nil
	}
	for _, f := range t.Fields {
		if f.Class == class {
			paths = append(paths, []string{f.Name})
		}
		for _, rest := range a.pathsTo(f.Type, class) {
			paths = append(paths, append([]string{f.Name}, rest...))
		}
	}
	return paths
}

// isFilled reports whether a part of a new object is always stored to before it is read or published.
func isFilled(alloc *model.Instr, path []string) bool {
	if slices.Contains(path, element.Name) {
		return false
	}
	w := &objectWalk{path: path}
	w.value(alloc.Dst, 0)
	sees := func(in *model.Instr) bool { return slices.Contains(w.publishers, in) || slices.Contains(w.readers, in) }
	return !reachesFirst(alloc, sees, w.setters)
}

// reachesFirst reports whether control can get from start to a goal before it has passed
// one of the barriers.
func reachesFirst(start *model.Instr, isGoal func(*model.Instr) bool, barriers []*model.Instr) bool {
	seen := map[*model.Block]bool{}
	for work := []*model.Instr{start}; len(work) > 0; work = work[1:] {
		block := work[0].Block
		rest := block.Instrs[work[0].Seq:]
		stop := slices.IndexFunc(rest, func(in *model.Instr) bool { return isGoal(in) || slices.Contains(barriers, in) })
		if stop >= 0 && isGoal(rest[stop]) {
			return true
		}
		for _, next := range block.Succs {
			if stop < 0 && !seen[next] {
				seen[next] = true
				work = append(work, next.Instrs[0])
			}
		}
	}
	return false
}
