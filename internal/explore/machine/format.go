package machine

import (
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// maxShown bounds how deep Format goes, and so ends it on a cycle.
const maxShown = 6

// Format spells v, of type t, much as Go source would, with "?" for what is unknown.
// It shows what references lead to and never an address, so equal spellings of
// known values mean equal contents, across runs and machines.
func (s *State) Format(v Value, t *model.Type) string { return s.format(v, t, maxShown) }

func (s *State) format(v Value, t *model.Type, depth int) string {
	if t == nil {
		t = typeArgument
	}
	if v = s.resolve(v); v.kind == kUnknown || v.kind == kInherited {
		return "?"
	}
	if depth == 0 {
		return "…"
	}
	var shown []string
	show := func(v Value, t *model.Type) { shown = append(shown, s.format(v, t, depth-1)) }
	switch {
	case t.Kind == model.Bool:
		return strconv.FormatBool(v.n != 0)
	case t.Kind == model.String || v.kind == kString:
		return strconv.Quote(s.m.strings.items[v.n])
	case v.kind == kFloat:
		return strconv.FormatFloat(v.float(), 'g', -1, 64)
	case t.Unsigned:
		return strconv.FormatUint(uint64(v.n), 10)
	case v.kind == kInt, v.kind == kZero && (t.Kind == model.Int || t.Kind == model.Float || t.Kind == model.Opaque):
		return strconv.FormatInt(v.n, 10)
	case t.Kind == model.Struct || t.Kind == model.Tuple:
		for i, f := range t.Fields {
			show(s.shownPart(v, i), f.Type)
		}
	case t.Kind == model.Array || v.kind == kAggregate:
		for i := range max(int(min(t.Len, maxElems)), len(v.elems())) {
			show(s.shownPart(v, i), t.Elem)
		}
	case v.kind == kZero && (t.Kind == model.Slice || t.Kind == model.Map): // as if it were empty
	case v.kind == kZero:
		return "nil"
	case v.kind == kPointer:
		return "&" + s.format(s.shown(v), t.Elem, depth-1)
	case v.kind == kBox:
		return s.format(v.at(0), s.m.types.items[v.n], depth)
	case v.kind == kSlice:
		offset, n, _ := v.bounds()
		for i := range min(n, maxElems) {
			show(s.shownPart(s.shown(v.array()), offset+i), t.Elem)
		}
	case v.kind == kMap:
		for entries := s.heap[v.obj].val.elems(); len(entries) > 0; entries = entries[2:] {
			shown = append(shown, s.format(entries[0], t.Key, depth-1)+": "+s.format(entries[1], t.Elem, depth-1))
		}
		slices.Sort(shown)
	case v.kind == kFunc:
		return s.m.funcs.items[v.n].Short
	case v.kind == kError:
		return s.errorName(s.heap[v.obj])
	case v.kind == kContext:
		return "context"
	default:
		return "chan"
	}
	return "{" + strings.Join(shown, ", ") + "}"
}

func (s *State) errorName(o *object) string {
	if o.global != nil {
		return model.ShortClass(o.global.Name)
	}
	return "error(" + s.format(o.val.at(0), nil, 1) + ")"
}

// shown is like read, but changes nothing.
func (s *State) shown(p Value) Value {
	v := s.heap[p.obj].val
	for _, i := range s.m.paths[p.path] {
		v = s.shownPart(v, int(i))
	}
	return v
}

func (s *State) shownPart(v Value, i int) Value {
	if v = s.resolve(v); v.kind == kUnknown || v.kind == kInherited {
		return v
	}
	if v.x != nil && i >= len(v.x.elems) {
		return v.x.base
	}
	return v.at(i)
}
