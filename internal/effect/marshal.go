package effect

import (
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// marshalers are the methods that package json looks for, in order.
var marshalers = []string{"MarshalJSON", "MarshalText"}

// encodeAny encodes a value of unknown type.
func (s *site) encodeAny() {
	for _, name := range stdlib.Marshals.Methods() {
		s.foreign(anyType, name)
	}
}

type encoded struct{ t *model.Type }

// encode encodes a t, which is v if that is not nil.
func (s *site) encode(t *model.Type, v *model.Value) {
	switch {
	case v == nil && !s.first(encoded{t}), t.Atomic:
		return
	case t.Kind == model.Interface || t.Kind == model.Opaque:
		s.encodeAny()
		return
	case s.firstMethod(t, v, marshalers):
		return
	}
	switch t.Kind {
	case model.Pointer, model.Slice, model.Array:
		s.encodePart(t.Elem)
	case model.Map:
		s.firstMethod(t.Key, nil, []string{"MarshalText"})
		s.encode(t.Elem, nil)
	case model.Struct, model.Cond:
		for _, f := range t.Fields {
			if f.Exported || f.Embedded {
				s.encodeField(f)
			}
		}
	}
}

// encodePart encodes a t whose address may be taken, so that its pointer's methods count too.
func (s *site) encodePart(t *model.Type) {
	if p := s.prog.PointerTo(t); p != nil {
		s.firstMethod(p, nil, marshalers)
	}
	s.encode(t, nil)
}

func (s *site) encodeField(f model.Field) {
	s.encodePart(f.Type)
	// The model has no tags, so any field may have the option omitzero.
	s.firstMethod(f.Type, nil, []string{"IsZero"})
	if p := s.prog.PointerTo(f.Type); p != nil {
		s.firstMethod(p, nil, []string{"IsZero"})
	}
	// The fields of an embedded struct are encoded whatever methods it has.
	if inner := f.Type.Deref(); f.Embedded && s.first(inner) {
		for _, g := range inner.Fields {
			if g.Exported || g.Embedded {
				s.encodeField(g)
			}
		}
	}
}
