package slice

import "github.com/concvet/concvet/internal/model"

// A memory files the writes of a package under the places that they may change.
type memory struct {
	writes map[place][]*model.Instr
	lent   map[string]bool // the classes whose address is passed on, which leaves only their type to go by
}

// A place is a field or a package variable by its class, a local variable that nothing
// else points to, or else all that has one type: variables, elements, maps or channels.
type place struct {
	name  string
	local *model.Value
}

func newMemory(funcs []*model.Func) *memory {
	m := &memory{writes: map[place][]*model.Instr{}, lent: map[string]bool{}}
	for _, f := range funcs {
		for in := range f.Body().Instrs() {
			if in.Op == model.OpFieldAddr && isLent(in.Dst) {
				m.lent[in.Field.Class] = true
			}
		}
	}
	for _, f := range funcs {
		for in := range f.Body().Instrs() {
			m.file(in)
		}
	}
	return m
}

// isLent reports whether an address is used other than to reach what lies there.
func isLent(addr *model.Value) bool {
	for _, use := range addr.Uses() {
		switch {
		case use.Op == model.OpLoad, use.Op == model.OpFieldAddr, use.Op == model.OpIndexAddr, use.Prim() != model.NoPrim:
		case use.Op == model.OpStore && use.Args[1] != addr:
		default:
			return true
		}
	}
	return false
}

func (m *memory) at(addr *model.Value) place {
	if class := model.ClassOf(addr); class != "" && !m.lent[class] {
		return place{name: class}
	}
	if addr.DefinedBy(model.OpAlloc) != nil && !isLent(addr) {
		return place{local: addr}
	}
	return all(addr.Type)
}

// all returns the place for the contents of every pointer, slice, map or channel of type t.
func all(t *model.Type) place {
	if t.Elem == nil || t.Elem.Generic {
		return place{}
	}
	if t.Kind == model.Map || t.Kind == model.Chan {
		return place{name: "in " + t.Elem.Name}
	}
	return place{name: "at " + t.Elem.Name}
}

func (m *memory) file(in *model.Instr) {
	add := func(p place) { m.writes[p] = append(m.writes[p], in) }
	switch prim := in.Prim(); {
	case in.Op == model.OpStore, prim.IsAtomicWrite():
		add(m.at(in.Args[0]))
	case in.Op == model.OpMapUpdate, in.Op == model.OpSend, prim == model.Delete, prim == model.Clear, prim == model.CopySlice:
		add(all(in.Args[0].Type))
	}
	for _, c := range in.Cases {
		if c.Send != nil {
			add(all(c.Chan.Type))
		}
	}
}

// takeWrites returns the writes to what in reads, apart from those that it has returned before.
func (m *memory) takeWrites(in *model.Instr) (writes []*model.Instr) {
	take := func(p place) {
		writes = append(writes, m.writes[p]...)
		delete(m.writes, p)
	}
	switch prim := in.Prim(); {
	case in.Op == model.OpLoad, prim.IsAtomic():
		// The struct around a field may have been stored as a whole.
		for addr := in.Args[0]; ; addr = addr.Def.Args[0] {
			if take(m.at(addr)); addr.DefinedBy(model.OpFieldAddr) == nil {
				break
			}
		}
	case in.Op == model.OpField:
		take(place{name: in.Field.Class})
	case in.Op == model.OpLookup, in.Op == model.OpRange, in.Op == model.OpRecv, prim == model.Len && in.Args[0].Type.Kind == model.Map:
		take(all(in.Args[0].Type))
	}
	for _, c := range in.Cases {
		if c.Send == nil {
			take(all(c.Chan.Type))
		}
	}
	return writes
}
