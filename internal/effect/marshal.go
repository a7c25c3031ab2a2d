package effect

import "github.com/concvet/concvet/internal/model"

// marshalers are the methods that package json looks for, in order.
var marshalers = []string{"MarshalJSON", "MarshalText"}

// marshal encodes the interface v as JSON.
func (s *site) marshal(v *model.Value) {
	made, complete := s.origins(v)
	for _, m := range made {
		if box := m.DefinedBy(model.OpBox); box != nil {
			s.encode(box.Args[0].Type, box.Args[0])
		} else {
			complete = false
		}
	}
	if !complete {
		s.encodeAny()
	}
}

func (s *site) encodeAny() {
	for _, name := range []string{"MarshalJSON", "MarshalText", "IsZero"} {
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
	case model.Pointer:
		s.encode(t.Elem, nil)
	case model.Slice, model.Array:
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

// unwrap follows the chain of errors from v, as the function f of package errors does.
func (s *site) unwrap(f *model.Func, v *model.Value) {
	names := map[string][]string{"Is": {"Unwrap", "Is"}, "Unwrap": {"Unwrap"}}[f.Ident]
	if names == nil {
		names = []string{"Unwrap", "As"}
	}
	made, complete := s.origins(v)
	for _, m := range made {
		if box := m.DefinedBy(model.OpBox); box != nil {
			t := box.Args[0].Type
			for _, name := range names {
				s.firstMethod(t, box.Args[0], []string{name})
			}
			_, wraps := t.Methods()["Unwrap"]
			complete = complete && (!wraps || f.Ident == "Unwrap")
		} else if maker := makerOf(m); maker == nil || maker.Prim() != model.NewError {
			complete = false
		}
	}
	if !complete {
		for _, name := range names {
			s.foreign(v.Type, name)
		}
	}
}
