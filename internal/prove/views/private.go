package views

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// This file follows the contents of the objects that an operation has made, for as long as
// nothing else can see them. The value of a struct or array is a tuple.

func (l *lowerer) isPrivate(s *state, addr value) bool {
	p, _ := addr.(place)
	return s.objects[p.object] != nil
}

// isPlain reports whether a value of type t can be taken apart into separate variables.
// One whose shape is not known cannot: other code may see it with fields.
func (l *lowerer) isPlain(t *model.Type) bool {
	switch t.Kind {
	case model.Bool, model.Int, model.Float, model.String, model.Pointer, model.Slice, model.Map,
		model.Chan, model.Signature, model.Interface:
		return true
	case model.Array:
		return t.Len <= maxArray && t.Elem.Kind != model.Array && !l.is(t.Elem) && l.isPlain(t.Elem)
	case model.Struct:
		isOdd := func(f model.Field) bool { return l.is(f.Type) || !l.isPlain(f.Type) }
		return !l.is(t) && !slices.ContainsFunc(t.Fields, isOdd)
	}
	return false
}

// partsOf returns the addresses and types of the fields or elements of the plain t at p.
func partsOf(p place, t *model.Type) (places []place, types []*model.Type) {
	for _, f := range t.Fields {
		places, types = append(places, place{p.object, p.root, fieldPath(p.path, f.Name)}), append(types, f.Type)
	}
	for i := range t.Len {
		places, types = append(places, place{p.object, p.root, indexPath(p.path, i)}), append(types, t.Elem)
	}
	return places, types
}

func isComposite(t *model.Type) bool { return t.Kind == model.Struct || t.Kind == model.Array }

// loadPrivate returns what a private object holds at addr, and nil for other addresses.
func (l *lowerer) loadPrivate(s *state, addr value, t *model.Type) value {
	if !l.isPrivate(s, addr) {
		return nil
	}
	p := addr.(place)
	if isComposite(t) {
		places, types := partsOf(p, t)
		parts := make(tuple, len(places))
		for i := range places {
			parts[i] = l.loadPrivate(s, places[i], types[i])
		}
		return parts
	}
	if v, ok := s.objects[p.object][p.path]; ok {
		if _, isNew := v.(newChannel); isNew {
			return p
		}
		return v
	}
	return l.constant(t, 0)
}

// storePrivate puts v, of the plain type t, into a private object.
func (l *lowerer) storePrivate(s *state, p place, v value, t *model.Type, in *model.Instr) {
	if isComposite(t) {
		places, types := partsOf(p, t)
		for i := range places {
			l.storePrivate(s, places[i], partOf(v, i), types[i], in)
		}
		return
	}
	q, isPlace := v.(place)
	chainsNodes := p.root == nodeRoot && q.root == nodeRoot && !s.inLoop()
	if isPlace && p.path != "" && !chainsNodes {
		l.escape(s, v, in) // or a loop could link objects without end
	}
	if l.isPrivate(s, p) {
		s.objects[p.object][p.path] = v
	} else {
		l.escape(s, v, in)
	}
}

// clearPrivate sets a part of a private object to zero. It keeps what is known of a channel
// there, since a copy of that may still be in use.
func (s *state) clearPrivate(p place) {
	maps.DeleteFunc(s.objects[p.object], func(path string, v value) bool {
		_, isNew := v.(newChannel)
		return within(path, p.path) && !isNew
	})
}

// partOf returns element i of v if that is a known tuple, else nil.
func partOf(v value, i int) value {
	if parts, ok := v.(tuple); ok {
		return parts[i]
	}
	return nil
}

// holdsInstance reports whether v is a private object that points to some instance.
func (l *lowerer) holdsInstance(s *state, v value) bool {
	p, _ := v.(place)
	for _, held := range s.objects[p.object] {
		if _, isStranger := held.(stranger); isStranger || isInstance(held) {
			return true
		}
	}
	return false
}

// updateObjects passes all that private objects hold through f, in a fixed order.
func (l *lowerer) updateObjects(s *state, f func(value) value) {
	for _, id := range slices.Sorted(maps.Keys(s.objects)) {
		for _, path := range slices.Sorted(maps.Keys(s.objects[id])) {
			s.objects[id][path] = f(s.objects[id][path])
		}
	}
}
