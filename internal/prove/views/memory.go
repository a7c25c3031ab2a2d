package views

import (
	"fmt"
	"go/token"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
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
		s.hasStranger, t.hasInstance = l.pointee != nil, true
		if isNew {
			t.building, t.born, t.cells, t.change = &p, true, l.zero(), l.birth()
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
	if p.object != 0 || in == nil || in.Func() != l.unit.Init {
		return false
	}
	return (in.Op == model.OpStore || isPartAddress(in) && onlyStored(in.Dst)) && l.sharing.Initialises(in)
}

func isPartAddress(in *model.Instr) bool {
	return in.Op == model.OpFieldAddr || in.Op == model.OpIndexAddr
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
	v := l.get(s, in.Args[0])
	if _, isPart := v.(part); !isPart && !l.accesses(in) {
		if reinterprets(in) {
			l.escape(s, v, in)
		}
		s.complete(v)
		return
	}
	v = l.pointer(s, in)
	if p, ok := v.(part); ok && in.Dst.Type.Kind == model.Pointer {
		if reinterprets(in) {
			// Pointer arithmetic can lead from here to any field.
			l.lose(part{}, in, fmt.Sprintf("%s makes an unsafe pointer into the %s; use the fields under their own types", in.Func(), l.named.Ident))
			v = nil
		} else if p.path == "" {
			v = part{cast: !l.isPointer(in.Dst.Type)}
		}
	}
	s.complete(v)
}

// reinterprets reports whether a cast lets memory be used with another layout.
func reinterprets(in *model.Instr) bool {
	from, to := in.Args[0].Type, in.Dst.Type
	if from.Kind != model.Pointer || to.Kind != model.Pointer || punsPointer(in) {
		return false
	}
	from, to = from.Elem, to.Elem
	return from.Kind != to.Kind || from.Bits != to.Bits || from.Unsigned != to.Unsigned
}

// punsPointer reports whether in is either cast of (*unsafe.Pointer)(unsafe.Pointer(&p)), which
// is how the functions of sync/atomic get at a typed pointer. It leads to that variable alone.
func punsPointer(in *model.Instr) bool {
	if first := in.Args[0].DefinedBy(model.OpCopy); first != nil && isUnsafe(in.Args[0].Type) {
		in = first
	}
	from := in.Args[0].Type
	if from.Kind != model.Pointer || from.Elem.Kind != model.Pointer || !isUnsafe(in.Dst.Type) {
		return false
	}
	return !slices.ContainsFunc(in.Dst.Uses(), func(use *model.Instr) bool {
		return use.Op != model.OpCopy || use.Dst.Type.Kind != model.Pointer || !isUnsafe(use.Dst.Type.Elem)
	})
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
	// A store to a field that cannot be followed would let a new instance escape before it is known for one.
	isOdd := in.Op == model.OpFieldAddr && l.isPrivate(s, base) && in.Field.Type.Parameter
	if l.isPointer(in.Args[0].Type) && (extend == nil || isOdd || len(l.under(extend(""))) > 0) {
		base = l.pointer(s, in)
	}
	switch base := base.(type) {
	case stranger:
		l.mayPanic(s)
		s.complete(base)
		return
	case place:
		if extend != nil {
			if base.object == 0 || in.Op == model.OpIndexAddr && (in.Args[0].Type.Kind == model.Slice || in.Args[1].Kind != model.Const) {
				l.mayPanic(s)
			}
			s.complete(place{base.object, base.root, extend(base.path)})
			return
		}
	case part:
		switch {
		case extend != nil && isPast(index, in):
			s.raise(flow.Panic)
			return
		case extend != nil:
			s.complete(l.partAt(extend(base.path)))
			return
		case len(l.under(base.path)) > 0:
			n := in.Args[0].Type.Elem.Len
			for i := range n {
				s.fork(smt.Eq(index, smt.Int(i))).complete(part{path: indexPath(base.path, i)})
			}
			s.assume(smt.Or(smt.Lt(index, smt.Int(0)), smt.Ge(index, smt.Int(n))))
			s.raise(flow.Panic)
			return
		}
	}
	l.opaque(s, in)
}

// isPast reports whether in indexes an array by a constant that is out of range.
func isPast(index smt.Term, in *model.Instr) bool {
	if in.Op != model.OpIndexAddr {
		return false
	}
	i, _ := index.Int64()
	return i < 0 || i >= in.Args[0].Type.Elem.Len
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
		x := l.arbitrary(c.typ).(scalar)
		x.node = l.isLink(c)
		return x, true
	}
	x := typed(s.cells[i], c.typ)
	x.counts, x.node = x.bits > 0 && !c.wild, l.isLink(c)
	return x, c.fixed || l.mayAccess(s, in)
}

// write sets a cell, within the access that has just read it.
func (l *lowerer) write(s *state, i int, x scalar) {
	c := l.cells[i]
	if !c.tracked() {
		return
	}
	s.cells[i] = x.exact()
	if c.typ.Kind == model.Int {
		l.noteBrink(s.cells[i], c.typ)
	}
	if c.typ.Unsigned && !c.wild && (!x.counts || x.loose) {
		c.wild, l.stale = true, l.stale || l.counting
	}
}

func (l *lowerer) load(s *state, in *model.Instr) {
	addr, t := l.pointer(s, in), in.Dst.Type
	i := l.cellAt(addr)
	switch p, isPart := addr.(part); {
	case i >= 0 && l.cells[i].refers() && (t.Kind == model.Chan || t.Kind == model.Pointer):
		s.complete(p)
	case i >= 0 && !l.cells[i].typ.Kind.IsSync() && !l.cells[i].refers():
		if x, ok := l.read(s, i, in); ok {
			s.complete(x)
		}
	case isPart:
		if cond := l.condOfLocker(p); cond != nil && cond.locker != nil {
			s.complete(boxed{cond.lockerType, part{path: cond.locker.path}})
			return
		}
		for _, c := range l.under(p.path) {
			if c.refers() {
				l.lose(part{path: c.path}, in, "")
			}
		}
		if isInstance(p) {
			s.building = nil
		}
		s.complete(l.arbitrary(t))
	case l.isPrivate(s, addr) && l.isPlain(t):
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
	variable := l.sharing.Class(addr.Name)
	writes := variable.Accesses(share.Write)
	if len(writes) != 1 || !writes[0].Initial || writes[0].Instr.Op != model.OpStore || writes[0].Instr.Func() != l.unit.Init {
		return false
	}
	if made := writes[0].Instr.Args[1].Def; made == nil || made.Prim() != model.NewError {
		return false
	}
	if name := model.ShortClass(addr.Name); token.IsExported(name) {
		l.assume(fmt.Sprintf("no other package sets %s to nil", name))
		return true
	}
	_, isOpen := variable.Outside(share.Write)
	return !isOpen
}

func (l *lowerer) store(s *state, in *model.Instr) {
	addr, v, t := l.pointer(s, in), l.get(s, in.Args[1]), in.Args[1].Type
	if p, isPlace := addr.(place); isPlace && isComposite(t) && l.isPartOf(t) {
		// What the path has learnt of an instance here does not hold of the new one.
		maps.DeleteFunc(s.aliases, func(q place, _ bool) bool { return q.object == p.object && q.root == p.root })
	}
	i := l.cellAt(addr)
	switch p, isPart := addr.(part); {
	case isPart && (l.storeCond(s, p, v, in) || l.storeChannel(s, i, in)):
		s.complete(nil)
	case i >= 0 && l.cells[i].takes(t) && (!t.Atomic || s.building != nil):
		if _, ok := l.read(s, i, in); ok {
			l.write(s, i, l.stored(s, l.cells[i], v, in))
			s.complete(nil)
		}
	case isPart:
		if t.Kind == model.Chan && !in.Args[1].IsZero() {
			l.lose(p, in, fmt.Sprintf("%s gives %s a channel that the proof does not follow; make it once in a constructor, with a constant buffer", in.Func(), p.path))
		} else if s.building == nil || !in.Args[1].IsZero() || !slices.Equal(s.cells, l.zero()) {
			reason := fmt.Sprintf("%s overwrites %s as a whole; write its fields one by one", in.Func(), l.name(p.path))
			for _, c := range l.under(p.path) {
				l.loseCell(c, in.Pos, reason) // which is no obstacle unless something reads it
			}
		}
		l.escape(s, v, in)
		s.complete(nil)
	case l.isPrivate(s, addr) && isComposite(t) && in.Args[1].IsZero() && s.building == nil:
		s.clearPrivate(addr.(place))
		s.complete(nil)
	case l.isPrivate(s, addr) && l.isPlain(t) && !(isComposite(t) && in.Args[1].IsZero()):
		l.storePrivate(s, addr.(place), v, t, in)
		s.complete(nil)
	default:
		l.opaque(s, in)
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
		l.release(s, v, in)
	}
	for _, inner := range inside(v) {
		l.escape(s, inner, in)
	}
}

// lose gives up on the values of the cells in p. With no reason, their address escapes.
func (l *lowerer) lose(p part, in *model.Instr, reason string) {
	if cond := l.condOfLocker(p); cond != nil {
		p.path = cond.path
	}
	if reason == "" {
		reason = fmt.Sprintf("%s escapes from %s, where it %s, so any code may write it; use the field in place",
			l.name(p.path), in.Func(), fate(in))
	}
	for _, c := range l.under(p.path) {
		c.used = true
		l.loseCell(c, in.Pos, reason)
	}
}

// fate says what in does with an operand that escapes.
func fate(in *model.Instr) string {
	switch {
	case in.Op == model.OpReturn:
		return "is returned"
	case in.Op == model.OpGo:
		return "goes to a new goroutine"
	case in.IsCall() && in.Callee != nil:
		return "is passed to " + in.Callee.String()
	case in.IsCall():
		return "is passed to a function value"
	case in.Op == model.OpStore, in.Op == model.OpMapUpdate:
		return "is stored"
	case in.Op == model.OpSend, in.Op == model.OpSelect:
		return "is sent"
	case in.Op == model.OpLoad:
		return "is copied"
	}
	return "becomes part of another value"
}

// loseCell gives up on c and, if it is a sync.Cond, on its mutex.
func (l *lowerer) loseCell(c *cell, pos model.Pos, reason string) {
	if !pos.IsValid() {
		pos = l.named.Pos
	}
	for ; c != nil && c.lost == nil; c = c.locker {
		c.lost, l.stale = &obstacle{pos: pos, reason: reason}, true
	}
}
