package machine

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// maxShown bounds how deep Format goes, and so ends it on a cycle.
const maxShown = 6

// Format spells v, of type t, much as Go source would, with "?" for what is unknown.
// It shows what references lead to and never an address.
func (s *State) Format(v Value, t *model.Type) string {
	return (&speller{State: s}).spell(v, t, maxShown)
}

// Spell is like Format, and also shows dynamic types, what errors wrap and which are
// those of package variables. Equal spellings that are exact mean equal contents, across
// runs and machines, but that a nil slice or map is spelt as an empty one.
func (s *State) Spell(v Value, t *model.Type) (text string, exact bool) {
	p := speller{State: s, full: true}
	text = p.spell(v, t, maxShown)
	return text, !p.vague
}

// SpellPanic is like Spell, for the value of a panic. All run-time errors are spelt alike.
func (s *State) SpellPanic(v Value) (text string, exact bool) {
	if s.IsRuntimeError(v) {
		return "a run-time error", true
	}
	return s.Spell(v, &model.Type{Kind: model.Interface})
}

// IsRuntimeError reports whether v is the value of a panic that Go itself has raised.
func (s *State) IsRuntimeError(v Value) bool {
	v = s.resolve(v)
	return v.kind == kError && s.heap[v.obj].site == nil && s.heap[v.obj].global == nil
}

type speller struct {
	*State
	full  bool
	vague bool // something was left out
}

func (s *speller) omit(text string) string {
	s.vague = true
	return text
}

func (s *speller) spell(v Value, t *model.Type, depth int) string {
	if t == nil {
		t = typeArgument
	}
	if v = s.resolve(v); v.kind == kUnknown || v.kind == kInherited {
		return s.omit("?")
	}
	if depth == 0 {
		return s.omit("…")
	}
	var shown []string
	show := func(v Value, t *model.Type) { shown = append(shown, s.spell(v, t, depth-1)) }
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
		return "&" + s.spell(s.shown(v), t.Elem, depth-1)
	case v.kind == kBox:
		return s.box(v, depth)
	case v.kind == kSlice:
		offset, n, _ := v.bounds()
		for i := range min(n, maxElems) {
			show(s.shownPart(s.shown(v.array()), offset+i), t.Elem)
		}
		s.vague = s.vague || n > maxElems
	case v.kind == kMap:
		for entry := range slices.Chunk(s.heap[v.obj].val.elems(), 2) {
			shown = append(shown, s.spell(entry[0], t.Key, depth-1)+": "+s.spell(entry[1], t.Elem, depth-1))
		}
		slices.Sort(shown)
		s.vague = s.vague || s.heap[v.obj].val.kind == kUnknown
	case v.kind == kError:
		return s.error(v, depth)
	case v.kind == kFunc:
		return s.omit(s.m.funcs.items[v.n].Short)
	case v.kind == kContext:
		return s.omit("context")
	default:
		return s.omit("chan")
	}
	return "{" + strings.Join(shown, ", ") + "}"
}

// box leaves out the type int, which is what the samples of a type parameter have.
func (s *speller) box(v Value, depth int) string {
	t := s.m.types.items[v.n]
	text := s.spell(v.at(0), t, depth)
	if !s.full || t == typeArgument || t.Name == intType.Name {
		return text
	}
	name := cmp.Or(t.Deref().Origin, t.Name)
	return s.sentinel(v) + strings.ReplaceAll(name, s.m.prog.Path+".", "") + "(" + text + ")"
}

func (s *speller) error(v Value, depth int) string {
	o := s.heap[v.obj]
	switch {
	case o.global != nil && s.full:
		return o.global.Name
	case o.global != nil:
		return model.ShortClass(o.global.Name)
	case !s.full:
		return "error(" + s.spell(o.val.at(0), nil, 1) + ")"
	case o.site == nil:
		return s.omit("a run-time error")
	}
	parts := []string{s.spell(o.val.at(0), nil, 1)}
	for i := 1; i < len(o.val.elems()); i++ {
		parts = append(parts, s.spell(o.val.at(i), nil, depth-1))
	}
	return s.sentinel(v) + "error(" + strings.Join(parts, " wrapping ") + ")"
}

// sentinel names the package variable that initialisation gave the very error v, if there
// is one, since a caller can tell that from an error with the same text.
func (s *speller) sentinel(v Value) string {
	if v.kind == kBox {
		v = v.at(0)
	}
	for _, sentinel := range s.sentinels {
		if Equal(sentinel.value, v) {
			return sentinel.name + "="
		}
	}
	return ""
}

// A namedValue is a reference that a package variable held after initialisation.
type namedValue struct {
	name  string
	value Value
}

func (s *State) noteSentinels() {
	for _, global := range s.m.prog.Globals {
		if t := global.Type.Elem; t.Kind != model.Interface && t.Kind != model.Pointer {
			continue
		}
		p := s.global(global)
		if v, _ := s.Unbox(s.read(p)); v.kind == kPointer || v.kind == kError {
			s.sentinels = append(s.sentinels, namedValue{model.ShortClass(global.Name), v})
		}
	}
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
