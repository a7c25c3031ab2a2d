package views

import (
	"fmt"
	"go/token"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// decide settles whether v, a pointer to the type, is the instance. If it could
// be either, s goes on with another instance, and a fork repeats the step with
// this one. A pointer that is no place is remembered in slot, if that is given.
func (l *lowerer) decide(s *state, v value, slot *model.Value) value {
	switch v := s.resolve(v).(type) {
	case part, stranger:
		return v
	}
	p, isPlace := v.(place)
	_, isPrivate := s.objects[p.object]
	isNew := isPlace && (isPrivate || l.initializes(s, p))
	settle := func(t *state, is bool) {
		switch {
		case isPlace:
			t.aliases[p] = is
		case is:
			t.top().slots[slot.Slot] = part{}
		default:
			t.top().slots[slot.Slot] = stranger{}
		}
	}
	if !isPlace && (slot == nil || !slot.IsLocal()) {
		return stranger{}
	}
	// A new object is not an instance met earlier, and nobody else points to it.
	if s.building == nil && !(isNew && s.hasInstance) {
		t := s.fork(smt.True)
		settle(t, true)
		if t.hasInstance = true; isNew {
			t.building, t.born, t.cells = &p, true, l.zero()
		}
	}
	settle(s, false)
	return stranger{}
}

// initializes reports whether the current instruction is part of the literal that
// gives a package variable its first value.
func (l *lowerer) initializes(s *state, p place) bool {
	var onlyStored func(addr *model.Value) bool
	onlyStored = func(addr *model.Value) bool {
		return !slices.ContainsFunc(addr.Uses(), func(in *model.Instr) bool {
			return !(in.Op == model.OpStore && in.Args[1] != addr || isPartAddress(in) && onlyStored(in.Dst))
		})
	}
	in := s.top().at
	return p.object == 0 && in != nil && in.Func() == l.unit.Init && (in.Op == model.OpStore || isPartAddress(in) && onlyStored(in.Dst))
}

// pointer returns the first operand of in, decided if it points to the type.
func (l *lowerer) pointer(s *state, in *model.Instr) value {
	v := l.get(s, in.Args[0])
	if l.isPointer(in.Args[0].Type) && (l.isScalar() || in.Op != model.OpLoad && in.Op != model.OpStore) {
		return l.decide(s, v, in.Args[0])
	}
	return v
}

// cast runs a change of type.
func (l *lowerer) cast(s *state, in *model.Instr) {
	if !l.accesses(in) {
		if _, ok := l.get(s, in.Args[0]).(part); !ok {
			s.complete(l.get(s, in.Args[0]))
			return
		}
	}
	v := l.pointer(s, in)
	if p, ok := v.(part); ok && in.Dst.Type.Kind == model.Pointer {
		from, to := in.Args[0].Type.Elem, in.Dst.Type.Elem
		if from.Kind != to.Kind || from.Bits != to.Bits || from.Unsigned != to.Unsigned {
			// Pointer arithmetic can lead from here to any field.
			l.lose(part{}, in, fmt.Sprintf("%s makes an unsafe pointer into the %s", in.Func(), l.named.Ident))
			v = nil
		} else if p.path == "" {
			v = part{cast: !l.isPointer(in.Dst.Type)}
		}
	}
	s.complete(v)
}

// address runs an OpFieldAddr or OpIndexAddr.
func (l *lowerer) address(s *state, in *model.Instr) {
	base := l.get(s, in.Args[0])
	extend := func(path string) string { return fieldPath(path, in.Field.Name) }
	var index smt.Term
	if in.Op == model.OpIndexAddr {
		index, extend = l.number(s, l.get(s, in.Args[1]), in.Args[1].Type).exact(), nil
		if i, ok := index.Int64(); ok {
			extend = func(path string) string { return indexPath(path, i) }
		}
	}
	if l.isPointer(in.Args[0].Type) && (extend == nil || len(l.under(extend(""))) > 0) {
		base = l.pointer(s, in)
	}
	switch base := base.(type) {
	case stranger:
		l.mayPanic(s)
		s.complete(base)
		return
	case place:
		if extend != nil {
			if base.object == 0 {
				l.mayPanic(s)
			}
			s.complete(place{base.object, base.root, extend(base.path)})
			return
		}
	case part:
		switch {
		case extend != nil:
			s.complete(part{path: extend(base.path)})
			return
		case len(l.under(base.path)) > 0:
			n := in.Args[0].Type.Elem.Len
			for i := range n {
				s.fork(smt.Eq(index, smt.Int(i))).complete(part{path: indexPath(base.path, i)})
			}
			s.assume(smt.Or(smt.Lt(index, smt.Int(0)), smt.Ge(index, smt.Int(n))))
			s.panic()
			return
		}
	}
	l.opaque(s, in)
}

// cellAt returns the index of the cell at an address, or -1.
func (l *lowerer) cellAt(addr value) int {
	if p, ok := addr.(part); ok {
		if i, ok := l.byPath[p.path]; ok {
			l.cells[i].used = true
			return i
		}
	}
	return -1
}

// read returns the value of a cell, and false if the path has ended instead.
func (l *lowerer) read(s *state, i int, in *model.Instr) (scalar, bool) {
	c := l.cells[i]
	if !c.tracked() {
		return l.arbitrary(c.typ).(scalar), true
	}
	return typed(s.cells[i], c.typ), c.fixed || l.mayAccess(s, in)
}

// write sets a cell, within the access that has just read it.
func (l *lowerer) write(s *state, i int, x scalar) {
	if l.cells[i].tracked() {
		s.cells[i] = x.exact()
	}
}

func (l *lowerer) load(s *state, in *model.Instr) {
	addr, t := l.pointer(s, in), in.Dst.Type
	i := l.cellAt(addr)
	switch p, isPart := addr.(part); {
	case i >= 0 && (t.Kind == model.Chan || t.Kind == model.Pointer && l.cells[i].typ.Kind == model.Cond):
		s.complete(p)
	case i >= 0 && !l.cells[i].typ.Kind.IsSync():
		if x, ok := l.read(s, i, in); ok {
			s.complete(x)
		}
	case isPart:
		if cond := l.condOfLocker(p); cond != nil && cond.locker != nil {
			s.complete(boxed{cond.lockerType, part{path: cond.locker.path}})
			return
		}
		if hasPart(t, func(t *model.Type) bool { return t.Kind == model.Chan || t.Deref().Kind == model.Cond }) {
			l.escape(s, p, in) // the copy refers to the same ones
		}
		if isInstance(p) {
			s.building = nil
		}
		s.complete(l.arbitrary(t))
	case l.isPrivate(s, addr) && t.Kind != model.Struct && t.Kind != model.Array:
		s.complete(l.loadPrivate(s, addr, t))
	case l.isSentinel(in.Args[0]):
		s.complete(scalar{term: l.nonNil(s)})
	default:
		l.opaque(s, in)
	}
}

// isSentinel reports whether addr is a variable that the package sets to a new
// error as it starts, and otherwise only reads.
func (l *lowerer) isSentinel(addr *model.Value) bool {
	if addr.Kind != model.Global || addr.Type.Elem.Kind != model.Interface {
		return false
	}
	others := slices.DeleteFunc(slices.Clone(l.unit.Index().Accesses[addr.Name]), func(in *model.Instr) bool { return in.Op == model.OpLoad })
	if len(others) != 1 || others[0].Op != model.OpStore || others[0].Func() != l.unit.Init {
		return false
	}
	if made := others[0].Args[1].Def; made == nil || made.Prim() != model.NewError {
		return false
	}
	if name := model.ShortClass(addr.Name); token.IsExported(name) {
		l.assume(fmt.Sprintf("no other package sets %s to nil", name))
	}
	return true
}

func (l *lowerer) isPrivate(s *state, addr value) bool {
	p, _ := addr.(place)
	return s.objects[p.object] != nil
}

// loadPrivate returns what a private object holds at addr, and nil for other addresses.
func (l *lowerer) loadPrivate(s *state, addr value, t *model.Type) value {
	if !l.isPrivate(s, addr) {
		return nil
	}
	p := addr.(place)
	if v, ok := s.objects[p.object][p.path]; ok {
		return v
	}
	return constant(t, 0)
}

func (l *lowerer) store(s *state, in *model.Instr) {
	addr, v, t := l.pointer(s, in), l.get(s, in.Args[1]), in.Args[1].Type
	composite := t.Kind == model.Struct || t.Kind == model.Array
	i := l.cellAt(addr)
	switch p, isPart := addr.(part); {
	case isPart && (l.storeCond(s, p, v, in) || l.storeChannel(s, i, in)):
		s.complete(nil)
	case i >= 0 && (isNumeric(t) || t.Kind == model.Pointer) && !l.cells[i].typ.Kind.IsSync() && !(t.Atomic && s.building == nil):
		x := l.number(s, v, t)
		if _, ok := l.read(s, i, in); ok {
			l.write(s, i, x)
			l.escape(s, v, in)
			s.complete(nil)
		}
	case isPart:
		if s.building == nil || !in.Args[1].IsZero() || !slices.Equal(s.cells, l.zero()) {
			l.lose(p, in, fmt.Sprintf("%s overwrites %s as a whole", in.Func(), l.name(p.path)))
		}
		l.escape(s, v, in)
		s.complete(nil)
	case l.isPrivate(s, addr) && !composite:
		p := addr.(place)
		if _, isPlace := v.(place); isPlace && p.path != "" {
			l.escape(s, v, in) // or a loop could link objects without end
		}
		if l.isPrivate(s, addr) {
			s.objects[p.object][p.path] = v
		}
		s.complete(nil)
	case l.isPrivate(s, addr) && in.Args[1].IsZero() && s.building == nil:
		p := addr.(place)
		maps.DeleteFunc(s.objects[p.object], func(path string, _ value) bool { return within(path, p.path) })
		s.complete(nil)
	default:
		l.opaque(s, in)
	}
}

// updateObjects passes all that private objects hold through f, in a fixed order.
func (l *lowerer) updateObjects(s *state, f func(value) value) {
	for _, id := range slices.Sorted(maps.Keys(s.objects)) {
		for _, path := range slices.Sorted(maps.Keys(s.objects[id])) {
			s.objects[id][path] = f(s.objects[id][path])
		}
	}
}

// escape records that code which the proof does not follow may get hold of v.
func (l *lowerer) escape(s *state, v value, in *model.Instr) {
	switch v := v.(type) {
	case part:
		if !isInstance(v) {
			l.lose(v, in, "")
		} else {
			s.building = nil
		}
	case place:
		if s.building != nil && s.building.object == v.object && s.building.root == v.root {
			s.building = nil
		}
		contents := s.objects[v.object]
		delete(s.objects, v.object)
		for _, path := range slices.Sorted(maps.Keys(contents)) {
			l.escape(s, contents[path], in)
		}
	case closure:
		if l.touches[v.fn] && !slices.Contains(l.ops, v.fn) {
			l.ops = append(l.ops, v.fn)
		}
	}
	for _, inner := range inside(v) {
		l.escape(s, inner, in)
	}
}

// lose gives up on the values of the cells in p. With no reason, their address escapes.
func (l *lowerer) lose(p part, in *model.Instr, reason string) {
	for _, c := range l.under(p.path) {
		why := reason
		if why == "" {
			why = fmt.Sprintf("%s escapes from %s, so any code may write it", l.name(p.path), in.Func())
		}
		for ; c != nil && c.lost == nil; c = c.locker {
			c.lost, c.used, l.stale = &obstacle{pos: in.Pos, reason: why}, true, true
		}
	}
}
