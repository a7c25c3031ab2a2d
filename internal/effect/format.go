package effect

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// format is the formatting of the operands of a printing function.
func (s *site) format(f *model.Func, args []*model.Value) {
	mode := s.mode
	mode.Recovered = true
	s = s.with(mode)
	slice := args[len(args)-1]
	operands, ok := variadic(slice)
	if !ok {
		s.printAll(source{Sources: s.share().ElementSources(slice)}, anyType, anyManner)
		return
	}
	list, _ := manners(f, args, len(operands))
	for i, operand := range operands {
		s.printAll(s.sources(operand), declaredType(operand), list[i])
	}
}

// printAll formats an interface in each of the manners.
func (s *site) printAll(src source, iface *model.Type, manners manner) {
	for m := range manners.each {
		visit := func(t *model.Type, v *model.Value) { s.print(t, v, m, true) }
		s.eachType(src, visit, func() { s.printUnknown(iface, m) })
	}
}

// printUnknown formats an interface of whose value nothing is known. Unless that surely
// has a method to print it, its parts may be of any type.
func (s *site) printUnknown(iface *model.Type, m manner) {
	names := m.methods()
	if !slices.ContainsFunc(names, func(name string) bool { return conventional(iface, name) != nil }) {
		iface = anyType
	}
	s.foreign(iface, names...)
}

type printed struct {
	t      *model.Type
	manner manner
	top    bool
}

// print formats a t, which is v if that is not nil. Only at the top does fmt follow a pointer.
func (s *site) print(t *model.Type, v *model.Value, m manner, top bool) {
	switch {
	case v == nil && !s.first(printed{t, m, top}):
		return
	case t.Kind == model.Interface && !t.Atomic:
		s.printUnknown(t, m)
		return
	case t.Name == "reflect.Value":
		s.foreign(anyType, m.methods()...)
		return
	case s.firstMethod(t, v, m.methods()) || t.Atomic:
		return
	}
	// Below the top a pointer is printed as a number. A verb that does not suit one is
	// reported with what it points to, but fmt calls no methods in such a report.
	if t.Kind != model.Pointer {
		s.printParts(t, m)
	} else if top && !isUnsafe(t) {
		s.printParts(t.Elem, m)
	}
}

func isUnsafe(pointer *model.Type) bool { return pointer.Elem.Name == "?" }

// printParts formats what a t holds. Package fmt calls no method on what it reaches
// through an unexported field, but for the exported fields of an embedded struct.
func (s *site) printParts(t *model.Type, m manner) {
	switch t.Kind {
	case model.Opaque:
		s.foreign(anyType, m.methods()...)
	case model.Map:
		s.print(t.Key, nil, m, false)
		s.print(t.Elem, nil, m, false)
	case model.Slice, model.Array:
		s.print(t.Elem, nil, m, false)
	case model.Struct, model.Cond:
		for _, f := range t.Fields {
			if f.Exported {
				s.print(f.Type, nil, m, false)
			} else if f.Embedded {
				s.printParts(f.Type, m)
			}
		}
	}
}

// variadic returns the elements of a slice that was built for one call.
func variadic(slice *model.Value) (elems []*model.Value, ok bool) {
	if slice.Kind == model.Const {
		return nil, true
	}
	def := slice.DefinedBy(model.OpSlice)
	if def == nil || def.Args[0].DefinedBy(model.OpAlloc) == nil || len(slice.Uses()) != 1 {
		return nil, false
	}
	if def.Args[1] != nil || def.Args[2] != nil {
		return nil, false
	}
	array := def.Args[0]
	for _, use := range array.Uses() {
		if use.Op == model.OpIndexAddr && use.Args[1].Kind == model.Const && use.Args[1].Int == int64(len(elems)) {
			if elem := onlyStored(use.Dst); elem != nil {
				elems = append(elems, elem)
			}
		}
	}
	if int64(len(elems)) != array.Type.Elem.Len || len(array.Uses()) != len(elems)+1 {
		return nil, false
	}
	return elems, true
}

// onlyStored returns what is stored at addr, if that is its one use, or else nil.
func onlyStored(addr *model.Value) *model.Value {
	if uses := addr.Uses(); len(uses) == 1 && uses[0].Op == model.OpStore && uses[0].Args[0] == addr {
		return uses[0].Args[1]
	}
	return nil
}
