package facts

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Following every pointer would pull most of a program's types into each fact. So a
// struct keeps its fields only if a value of an included body holds it or points
// straight at it. Any other becomes Opaque, under its own name.

func (e *encoder) valueType(r *record, t *model.Type) {
	e.need(t, 2)
	e.typeRef(r, t)
}

// need keeps the fields of the structs that are fewer than depth indirections from t.
func (e *encoder) need(t *model.Type, depth int) {
	if t == nil || e.depth[t] >= depth {
		return
	}
	e.depth[t] = depth
	for _, f := range t.Fields {
		if t.Kind != model.Signature {
			e.need(f.Type, depth)
		}
	}
	if t.Kind != model.Array {
		depth--
	}
	e.need(t.Key, depth)
	e.need(t.Elem, depth)
}

func (e *encoder) needMethods(t *model.Type) {
	if _, ok := e.methods[t]; ok {
		return
	}
	e.methods[t] = t.Methods()
	for _, name := range slices.Sorted(maps.Keys(t.Methods())) {
		if m := t.Methods()[name]; m != nil {
			e.enqueue(m)
		}
	}
}

func (e *encoder) typeRef(r *record, t *model.Type) {
	i, ok := e.types[t]
	if t == nil {
		i = -1
	} else if !ok {
		i = len(e.typeList)
		e.types[t] = i
		e.typeList = append(e.typeList, t)
	}
	r.int(i)
}

func (e *encoder) typeRecord(t *model.Type) []byte {
	kind, fields := t.Kind, t.Fields
	if kind == model.Struct && e.depth[t] == 0 {
		kind, fields = model.Opaque, nil
	}
	r := new(record)
	r.int(int(kind))
	e.string(r, t.Name)
	e.string(r, t.Origin)
	r.flags(t.Atomic, t.Generic, t.Parameter, t.Unsigned, t.SendOnly, t.RecvOnly)
	r.int(int(t.Bits))
	r.int64(t.Len)
	e.typeRef(r, t.Key)
	e.typeRef(r, t.Elem)
	e.fields(r, fields)
	methods := e.methods[t]
	r.int(len(methods))
	for _, name := range slices.Sorted(maps.Keys(methods)) {
		e.string(r, name)
		e.funcRef(r, methods[name])
	}
	return *r
}

func (e *encoder) fields(r *record, fields []model.Field) {
	r.int(len(fields))
	for _, f := range fields {
		e.field(r, f)
	}
}

func (e *encoder) field(r *record, f model.Field) {
	e.string(r, f.Name)
	e.string(r, f.Class)
	r.flags(f.Exported, f.Embedded)
	e.typeRef(r, f.Type)
}

func (d *decoder) typeRef() *model.Type {
	i := d.int()
	if i < 0 {
		return nil
	}
	if t := d.fact.decoded[i]; t != nil {
		return t
	}
	t := new(model.Type)
	d.fact.decoded[i] = t
	d.at(d.fact.types.at(i)).fillType(t)
	return t
}

func (d *decoder) fillType(t *model.Type) {
	t.Kind = model.Kind(d.int())
	t.Name, t.Origin = d.string(), d.string()
	d.flags(&t.Atomic, &t.Generic, &t.Parameter, &t.Unsigned, &t.SendOnly, &t.RecvOnly)
	t.Bits, t.Len = uint8(d.int()), d.int64()
	t.Key, t.Elem = d.typeRef(), d.typeRef()
	t.Fields = d.fields()
	if n := d.int(); n > 0 {
		t.LoadMethods = func() map[string]*model.Func {
			d.set.mu.Lock()
			defer d.set.mu.Unlock()
			methods := make(map[string]*model.Func, n)
			for range n {
				name := d.string()
				methods[name] = d.funcRef()
			}
			return methods
		}
	}
}

func (d *decoder) fields() []model.Field {
	fields := make([]model.Field, d.int())
	for i := range fields {
		fields[i] = d.field()
	}
	return fields
}

func (d *decoder) field() model.Field {
	f := model.Field{Name: d.string(), Class: d.string()}
	d.flags(&f.Exported, &f.Embedded)
	f.Type = d.typeRef()
	return f
}
