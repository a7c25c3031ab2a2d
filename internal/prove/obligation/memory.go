package obligation

import (
	"strconv"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A memory holds the objects of a run, reads and writes them in a state, and knows
// which of them other code can reach.
type memory struct {
	clock    *clock
	budget   *budget
	chooser  *chooser
	logic    *logic
	goal     *goal
	written  *directives
	classes  *classes
	observer observer
	monitors []monitor

	locs      []*loc
	globals   map[string]*loc
	exposures []*loc // the run's own locs, in the order in which others came to reach them
	tentative []*loc // the constants that have been read, and that other packages could change
}

// An observer is told where values go.
type observer interface {
	stored(s *state, l *loc, v value)
	escapedCode(s *state, v value)
	escapedObject(s *state, l, home *loc)
}

// A monitor is told of each write to a variable, before that takes effect.
type monitor interface {
	stored(s *state, l *loc, v value)
}

func (mem *memory) newLoc(t *model.Type, o source) *loc {
	l := &loc{id: mem.clock.tick(), born: o.born, typ: t, name: o.name, path: o.path, site: o.site, isNil: smt.False}
	if l.born == 0 {
		l.born = l.id
	}
	if l.site == nil {
		l.site = &site{isPassing: true}
	}
	mem.budget.steps++
	mem.locs = append(mem.locs, l)
	return l
}

func (mem *memory) foreign(t *model.Type, o source) *loc {
	l := mem.newLoc(t, o)
	l.isNil = mem.logic.newVar(smt.SortBool, source{born: l.born})
	return l
}

func (mem *memory) allocate(s *state, in *model.Instr, t *model.Type) *loc {
	l := mem.newLoc(t, source{site: s.siteOf(in)})
	l.owner, l.made, s.made[l] = s.thread, in.Pos, true
	l.variable = in.Op == model.OpAlloc
	if in.Dst != nil {
		l.name = in.Dst.Name
	}
	return l
}

func (mem *memory) global(class string, t *model.Type) *loc {
	l := mem.globals[class]
	if l == nil {
		l = mem.newLoc(t, source{name: model.ShortClass(class), site: mem.goal.sites.part(class), born: 1})
		l.class, l.constant = class, mem.classes.constancyOf(class, nil) == keeps && !mem.written.isInitialiser(mem.goal.root.fn)
		l.variable, mem.globals[class] = true, l
	}
	return l
}

func (mem *memory) part(l *loc, key any, t *model.Type, o source) *loc {
	p := l.parts[key]
	if p == nil {
		p = mem.newLoc(t, o)
		p.parent, p.owner, p.made, p.escaped, p.lent = l, l.owner, l.made, l.escaped, l.lent
		p.variable = true
		if l.parts == nil {
			l.parts = map[any]*loc{}
		}
		l.parts[key] = p
	}
	return p
}

// field returns field i of the struct at l. If l is not known to be such a struct,
// the field is some foreign variable as f describes.
func (mem *memory) field(s *state, l *loc, i int, f *model.Field) *loc {
	if i >= len(l.typ.Fields) || l.typ.Kind == model.Signature || f != nil && l.typ.Fields[i].Class != f.Class {
		mem.escape(s, ref{l})
		if f == nil {
			return mem.foreign(opaqueType, source{})
		}
		p := mem.part(l, f.Class, f.Type, source{name: f.Name, born: l.born})
		p.class, p.owner = f.Class, nil
		return p
	}
	f = &l.typ.Fields[i]
	p := mem.part(l, i, f.Type, l.source().part(i, f.Name))
	p.class, p.constant = f.Class, mem.classes.isConstant(l, f) && !l.whole().site.copiedTo
	return p
}

// element returns an element of the array at l. Unless the index is a constant,
// that may be any of them, so the array escapes.
func (mem *memory) element(s *state, l *loc, index smt.Term) *loc {
	t := l.typ.Elem
	if l.isCollection() {
		mem.escape(s, ref{l}) // its elements are not kept in memory
	}
	if l.typ.Kind != model.Array && l.typ.Kind != model.Slice {
		t = opaqueType
		mem.escape(s, ref{l})
	}
	o := source{name: l.name + "[...]"}
	if i, ok := index.Int64(); ok {
		o = source{name: l.name + "[" + strconv.FormatInt(i, 10) + "]", site: l.site.part(int(i)), born: l.born}
	} else {
		mem.escape(s, ref{l})
		o.born = l.born
		for _, v := range mem.logic.arith.Vars(index) {
			o.born = max(o.born, mem.logic.vars[v].born)
		}
	}
	p := mem.part(l, index, t, o)
	if l.class != "" {
		p.class = l.class + "[]"
	}
	if index.Op() != smt.OpConst {
		p.owner = nil
	}
	return p
}

// partsAt returns the locs that make up the value at l, if that is a tuple.
func (mem *memory) partsAt(s *state, l *loc) []*loc {
	types := partsOf(l.typ)
	if types == nil {
		return nil
	}
	parts := make([]*loc, len(types))
	for i := range parts {
		if l.typ.Kind == model.Array {
			parts[i] = mem.element(s, l, smt.Int(int64(i)))
		} else {
			parts[i] = mem.field(s, l, i, nil)
		}
	}
	return parts
}

func (mem *memory) load(s *state, l *loc) value {
	if parts := mem.partsAt(s, l); parts != nil {
		values := make(tuple, len(parts))
		for i, p := range parts {
			values[i] = mem.load(s, p)
		}
		return values
	}
	switch {
	case l.typ.Kind.IsSync():
		if s.holds(l) {
			l.copiedInUse = s.fault("%s copies %s while it is in use, and nothing will release the copy", s.who(), l).
				advise("use it through a pointer")
		}
		if l.isUntouched() && l.owner.id == s.thread.id {
			return opaque{} // as the zero value is
		}
		return copied{}
	case l.typ.Kind == model.Array:
		mem.escape(s, ref{l})
		return opaque{}
	}
	mem.visit(s, l)
	v, ok := s.mem[l]
	switch {
	case ok:
	case l.changeable():
		v = mem.unknown(l.typ, source{name: l.name, site: l.site.part("*")})
		s.mem[l] = v
	case l.owner != nil:
		v = zeroOf(l.typ)
	default:
		if l.fixed == nil {
			mem.fix(l)
		}
		v = l.fixed
	}
	noteHolder(v, l)
	return v
}

// visit records that the goroutine of s uses l. A variable that one new goroutine takes
// over, and that no other uses from then on, is as good as its own.
func (mem *memory) visit(s *state, l *loc) {
	if l.owner == nil {
		return
	}
	if l.owner != s.thread && !l.visited {
		l.visited, l.visitor = true, s.thread.id
		mem.exposures = append(mem.exposures, l)
	} else if l.owner != s.thread && l.visitor != s.thread.id {
		l.visitor = -1
	}
	if l.taken && l.visitor != s.thread.id {
		mem.chooser.learn(&l.site.volatile)
	}
}

// fix gives a foreign constant its content.
func (mem *memory) fix(l *loc) {
	o := source{l.name, l.path, l.site.part("*"), l.born}
	if o.path != "" {
		o.path += "/*"
	}
	l.fixed = mem.unknown(l.typ, o)
	if mem.classes.isTentative(l) {
		mem.tentative = append(mem.tentative, l)
	}
	r, ok := l.fixed.(ref)
	if !ok {
		return
	}
	r.to.escaped = l.escaped
	isGlobal := mem.globals[l.class] == l
	if isGlobal && l.typ.Kind == model.Chan || mem.classes.ownsLock(l.class) {
		r.to.level = &level{Scope: shared, Name: l.class}
	}
	if isGlobal && mem.classes.isInitialised(l.class) {
		r.to.isNil = smt.False
	}
}

func noteHolder(v value, l *loc) {
	if r, ok := v.(ref); ok && r.to != nil && r.to.holder == "" {
		r.to.holder = l.class
	}
}

// noteSeen records that v is a value of the operand at.
func noteSeen(v value, at *model.Value) {
	if r, ok := v.(ref); ok && r.to != nil && r.to.seen == nil {
		r.to.seen = at
	}
}

func (mem *memory) store(s *state, l *loc, v value) {
	s.forked = false
	if parts := mem.partsAt(s, l); parts != nil {
		for i, p := range parts {
			mem.store(s, p, mem.partOf(s, v, i, p.typ))
		}
		return
	}
	if l.typ.Kind.IsSync() {
		if _, used := v.(copied); used {
			l.spoil(s.fault("%s is a copy of a %s, which may be in use", l, model.ShortClass(l.typ.Origin)), locks, dones)
		} else if l.used {
			l.spoil(s.fault("%s is overwritten, and may be in use", l), locks, dones)
		}
		return
	}
	if l.typ.Kind == model.Array || l.parent != nil && l.parent.appended {
		whole := l
		if l.typ.Kind != model.Array {
			whole = l.parent
		}
		mem.noteCopy(whole)
		mem.escape(s, ref{whole})
		mem.escape(s, v)
		mem.drop(s, func(m *loc) bool { return m.class != layoutClass }) // see links.ran
		return
	}
	for _, m := range mem.monitors {
		m.stored(s, l, v)
	}
	if mem.holdsAlready(s, l, v) {
		mem.visit(s, l)
		return // as when a function returns its named results
	}
	if l.owner != nil && (l.owner != s.thread || l.visited) {
		noteLatchStore(s, l, v)
		l.taken = true
		mem.visit(s, l)
	}
	if l.constant && l.isExposed() && (l.owner == nil || !mem.written.u.Declares(l.class)) {
		mem.chooser.learn(mem.classes.wasAssigned(l.class))
	}
	if l.isExposed() {
		mem.drop(s, func(m *loc) bool { return m != l && m.isExposed() && mem.mayAlias(l, m) })
	}
	mem.observer.stored(s, l, v)
	if l.site.volatile || l.isExposed() {
		mem.escapeVia(s, v, l)
	}
	noteHolder(v, l)
	s.mem[l] = v
}

// holdsAlready reports whether a store of v would leave l as it is for every goroutine.
func (mem *memory) holdsAlready(s *state, l *loc, v value) bool {
	old := s.mem[l]
	if old == nil && l.owner != nil && isReference(l.typ) {
		old = ref{}
	}
	return old != nil && !l.changeable() && same(old, v)
}

// noteCopy records that the elements of an array are written all at once. The run does not
// follow that, so their fields are not constant even if it is part of their set-up.
func (mem *memory) noteCopy(array *loc) {
	if whole := array.whole(); whole.owner != nil && hasFields(array.typ) {
		mem.chooser.learn(&whole.site.copiedTo)
	}
}

// hasFields reports whether t is a struct, or an array or slice of them.
func hasFields(t *model.Type) bool {
	if t.Kind == model.Array || t.Kind == model.Slice {
		return hasFields(t.Elem)
	}
	return t.Kind == model.Struct
}

func (mem *memory) mayAlias(a, b *loc) bool {
	if a.typ.Kind == model.Opaque || b.typ.Kind == model.Opaque {
		return b.class != layoutClass && (!a.typ.Parameter || mem.mayHold(a, b))
	}
	return a.typ.Kind == b.typ.Kind && (a.typ == lengthType) == (b.typ == lengthType) &&
		mem.classes.mayAlias(a.class, b.class) && (a.class == "" || a.class != b.class || mem.classes.mayOverlap(a.parent, b.parent))
}

// mayHold reports whether a, whose type is a type parameter, may be b or a struct around it.
func (mem *memory) mayHold(a, b *loc) bool {
	isElement := a.parent != nil && (a.parent.typ.Kind == model.Array || a.parent.typ.Kind == model.Slice)
	return mem.classes.mayBeCopiedOver(b.class) || !isElement && mem.classes.mayAlias(a.class, b.class)
}

// cell returns the loc at addr, which is about to be used as a t. A pointer that was
// cast to another type may reach anything that has escaped.
func (mem *memory) cell(s *state, addr value, t *model.Type) *loc {
	l := mem.target(s, addr)
	if l.typ.Kind == t.Kind && l.typ.Bits == t.Bits && l.typ.Unsigned == t.Unsigned || l.typ.Kind == model.Opaque || t.Kind == model.Opaque {
		return l
	}
	mem.escape(s, addr)
	mem.forget(s)
	return mem.foreign(opaqueType, source{})
}

// subject returns the object that a method of package sync or time is called on.
func (mem *memory) subject(s *state, c call) *loc {
	l := mem.target(s, c.args[0])
	if l != nil {
		l.used = true
	}
	if l != nil && !c.indirect && c.in.Text != "" {
		l.rename(c.in.Text)
	}
	return l
}

// unknown returns a value of type t about which nothing is known.
func (mem *memory) unknown(t *model.Type, o source) value {
	switch t.Kind {
	case model.Bool:
		return mem.logic.newVar(smt.SortBool, o)
	case model.Int:
		return mem.logic.newInt(t, o)
	case model.String, model.Slice:
		v := span{offset: zero}
		if t.Kind == model.Slice {
			v.array = mem.foreign(t, source{name: o.name, site: o.site, born: o.born})
			if t.Elem != nil && t.Elem.Kind == model.Chan {
				v.array.path = o.path
			}
		}
		if o.name != "" {
			o.name = "len(" + o.name + ")"
		}
		if v.len = mem.logic.newInt(lengthType, o); t.Kind == model.String {
			v.offset = v.len
		}
		return v
	case model.Pointer:
		l := mem.foreign(t.Elem, o)
		l.variable = true
		return ref{l}
	case model.Chan, model.Map, model.Interface, model.Signature, model.Opaque:
		return ref{mem.foreign(t, o)}
	}
	if t.Kind.IsSync() {
		return copied{}
	}
	if types := partsOf(t); types != nil {
		parts := make(tuple, len(types))
		for i, part := range types {
			name := strconv.Itoa(i)
			if t.Kind == model.Struct {
				name = t.Fields[i].Name
			}
			parts[i] = mem.unknown(part, o.part(i, name))
		}
		return parts
	}
	return opaque{}
}

// target returns what v refers to, which is nil if v is.
func (mem *memory) target(s *state, v value) *loc {
	if r, ok := v.(ref); ok {
		return r.to
	}
	mem.escape(s, v)
	return mem.foreign(opaqueType, source{})
}

func (mem *memory) partOf(s *state, v value, i int, t *model.Type) value {
	if parts, ok := v.(tuple); ok && i < len(parts) {
		return parts[i]
	}
	mem.escape(s, v)
	return mem.unknown(t, source{})
}
