package share

import "github.com/concvet/concvet/internal/model"

// sliceHelper follows a static call of a function of package slices that only compares or
// moves the elements of its first argument. It reports whether f is one.
func (s *site) sliceHelper(f *model.Func, args []operand) bool {
	isPlainCall := s.in.Op == model.OpCall && s.in.Callee == f && s.in.Dst != nil && !s.byLibrary
	if f.Pkg != "slices" || !isPlainCall || len(args) == 0 || args[0].typ.Kind != model.Slice {
		return false
	}
	list := args[0]
	switch f.Ident {
	case "Clone":
		s.builtin(model.Append, args)
	case "Delete":
		s.a.include(s.result(), list.set)
		elements := s.a.parts(list.set, element)
		s.touch(model.CopySlice, elements, Write)
		s.copyElements(model.CopySlice, elements, list, s.in.Args[0])
	case "Index", "Contains":
		s.touch(model.CopySlice, s.a.parts(list.set, element), Read)
	default:
		return false
	}
	return true
}
