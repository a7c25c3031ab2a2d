package effect

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/concvet/concvet/internal/model"
)

// A manner is a set of ways in which package fmt treats an operand.
type manner uint8

const (
	asText   manner = 1 << iota // %v, %s and the like: Format, Error or String
	asSyntax                    // %#v: Format or GoString
	asNumber                    // any other verb but %T and %p: Format

	anyManner = asText | asSyntax | asNumber
)

// each yields the single manners in m.
func (m manner) each(yield func(manner) bool) {
	for one := asText; one <= m; one <<= 1 {
		if m&one != 0 && !yield(one) {
			return
		}
	}
}

// methods returns the methods that fmt looks for in one manner, in order.
func (m manner) methods() []string {
	switch m {
	case asText:
		return []string{"Format", "Error", "String"}
	case asSyntax:
		return []string{"Format", "GoString"}
	}
	return []string{"Format"}
}

// manners returns how a printing function treats each of n operands, and whether that is certain.
func manners(f *model.Func, args []*model.Value, n int) (list []manner, certain bool) {
	all := asText
	if strings.HasSuffix(f.Ident, "f") {
		if format := args[len(args)-2]; format.Kind == model.Const {
			if list, ok := parseFormat(format.Str, n); ok {
				return list, true
			}
		}
		all = anyManner
	}
	for range n {
		list = append(list, all)
	}
	return list, all != anyManner
}

// parseFormat returns the manners of n operands under a format. It fails if they do not match.
func parseFormat(format string, n int) (list []manner, ok bool) {
	list = make([]manner, n)
	next, numbered := 0, false
	for {
		_, rest, found := strings.Cut(format, "%")
		if !found {
			return list, numbered || next == n
		}
		format = strings.TrimLeft(rest, "+-# 0")
		sharp := strings.Contains(rest[:len(rest)-len(format)], "#")
		for {
			format = strings.TrimLeft(format, "0123456789.")
			if index, after, isIndex := cutIndex(format); isIndex {
				next, numbered, format = index, true, after
			} else if after, isStar := strings.CutPrefix(format, "*"); isStar {
				next, format = next+1, after
			} else {
				break
			}
		}
		verb, size := utf8.DecodeRuneInString(format)
		if format = format[size:]; verb == '%' {
			continue
		}
		if next < 0 || next >= n || !strings.ContainsRune("vsqxXwTpbcdoOUeEfFgGt", verb) {
			return nil, false
		}
		list[next] |= mannerOf(verb, sharp)
		next++
	}
}

// cutIndex cuts an explicit argument index, such as "[2]", from s. It counts from 0.
func cutIndex(s string) (index int, rest string, ok bool) {
	inner, opens := strings.CutPrefix(s, "[")
	digits, rest, closes := strings.Cut(inner, "]")
	n, err := strconv.Atoi(digits)
	return n - 1, rest, opens && closes && err == nil
}

func mannerOf(verb rune, sharp bool) manner {
	switch {
	case verb == 'T' || verb == 'p':
		return 0
	case sharp && (verb == 'v' || verb == 'w'):
		return asSyntax
	case strings.ContainsRune("vsqxXw", verb):
		return asText
	}
	return asNumber
}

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
	if !slices.ContainsFunc(names, func(name string) bool { return iface.Methods()[name] != nil }) {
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
