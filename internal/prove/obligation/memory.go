package obligation

import (
	"maps"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A loc is a variable, a part of one, a channel or a map.
//
// A loc that the run allocated is exactly one object. A foreign loc is one that it
// found, and may be the same as any other foreign loc or any loc that has escaped.
// So wherever the run loses track of a value, it lets that value escape.
//
// The flags are set for good and on every path, which errs on the safe side.
type loc struct {
	id, born int
	typ      *model.Type
	name     string
	site     *site
	made     model.Pos
	owner    *thread // that allocated it; nil if it is foreign
	isNil    smt.Term

	parent *loc
	parts  map[any]*loc // by field number or index term

	class    string // the field or package variable that it is
	holder   string // the field or package variable in which a reference to it was seen
	path     string // as in source
	constant bool   // it is assigned only while its struct is being built
	fixed    value  // the content of a foreign constant, once it has been read

	escaped  bool // code that the run does not see may reach it
	lent     bool // a summarised function may reach it
	visited  bool // a goroutine other than the owner uses it
	visitor  int  // the id of that goroutine, or -1 if there are several
	taken    bool // that goroutine writes to it
	appended bool // an array that append may have copied

	level   *level          // its place in the wait order, if that is settled
	spoiled map[role]*Fault // why the obligations on it cannot be relied on

	channel *channel
	done    ref  // of a context that the run made
	context bool // done is set
	latch   *latch
	once    *once
}

func (l *loc) isExposed() bool { return l.owner == nil || l.escaped || l.lent }

// changeable reports whether another goroutine, or an unknown alias, may write to l.
func (l *loc) changeable() bool { return l.site.volatile || l.isExposed() && !l.constant }

// whole returns the object of which l is a part, or l itself.
func (l *loc) whole() *loc {
	for l.parent != nil {
		l = l.parent
	}
	return l
}

func byID(a, b *loc) int { return a.id - b.id }

func (x *run) newLoc(t *model.Type, o source) *loc {
	l := &loc{id: x.tick(), born: o.born, typ: t, name: o.name, path: o.path, site: o.site, isNil: smt.False}
	if l.born == 0 {
		l.born = l.id
	}
	if l.site == nil {
		l.site = new(site)
	}
	x.steps++
	x.locs = append(x.locs, l)
	return l
}

func (x *run) foreign(t *model.Type, o source) *loc {
	l := x.newLoc(t, o)
	l.isNil = x.newVar(smt.SortBool, source{born: l.born})
	return l
}

func (x *run) allocate(s *state, in *model.Instr, t *model.Type) *loc {
	l := x.newLoc(t, source{site: s.siteOf(in)})
	l.owner, l.made, s.made[l] = s.thread, in.Pos, true
	if in.Dst != nil {
		l.name = in.Dst.Name
	}
	return l
}

func (x *run) global(class string, t *model.Type) *loc {
	l := x.globals[class]
	if l == nil {
		l = x.newLoc(t, source{name: model.ShortClass(class), site: x.sites.part(class), born: 1})
		l.class, l.constant = class, x.classes.isConstant(class, nil) && x.root.fn != x.u.Init
		x.globals[class] = l
	}
	return l
}

func (x *run) part(l *loc, key any, t *model.Type, o source) *loc {
	p := l.parts[key]
	if p == nil {
		p = x.newLoc(t, o)
		p.parent, p.owner, p.made, p.escaped, p.lent = l, l.owner, l.made, l.escaped, l.lent
		if l.parts == nil {
			l.parts = map[any]*loc{}
		}
		l.parts[key] = p
	}
	return p
}

func (l *loc) source() source { return source{l.name, l.path, l.site, l.born} }

// field returns field i of the struct at l. If l is not known to be such a struct,
// the field is some foreign variable as f describes.
func (x *run) field(s *state, l *loc, i int, f *model.Field) *loc {
	if i >= len(l.typ.Fields) || l.typ.Kind == model.Signature || f != nil && l.typ.Fields[i].Class != f.Class {
		x.escape(s, ref{l})
		if f == nil {
			return x.foreign(opaqueType, source{})
		}
		p := x.part(l, f.Class, f.Type, source{name: f.Name, born: l.born})
		p.class, p.owner = f.Class, nil
		return p
	}
	f = &l.typ.Fields[i]
	p := x.part(l, i, f.Type, l.source().part(i, f.Name))
	p.class, p.constant = f.Class, x.classes.isConstant(f.Class, f.Type)
	return p
}

// element returns an element of the array at l. Unless the index is a constant,
// that may be any of them, so the array escapes.
func (x *run) element(s *state, l *loc, index smt.Term) *loc {
	t := l.typ.Elem
	if l.typ.Kind != model.Array && l.typ.Kind != model.Slice {
		t = opaqueType
		x.escape(s, ref{l})
	}
	o := source{name: l.name + "[...]"}
	if i, ok := index.Int64(); ok {
		o = source{name: l.name + "[" + strconv.FormatInt(i, 10) + "]", site: l.site.part(int(i)), born: l.born}
	} else {
		x.escape(s, ref{l})
		o.born = l.born
		for _, v := range x.arith.Vars(index) {
			o.born = max(o.born, x.vars[v].born)
		}
	}
	p := x.part(l, index, t, o)
	if l.class != "" {
		p.class = l.class + "[]"
	}
	if index.Op() != smt.OpConst {
		p.owner = nil
	}
	return p
}

// partsAt returns the locs that make up the value at l, if that is a tuple.
func (x *run) partsAt(s *state, l *loc) []*loc {
	types := partsOf(l.typ)
	if types == nil {
		return nil
	}
	parts := make([]*loc, len(types))
	for i := range parts {
		if l.typ.Kind == model.Array {
			parts[i] = x.element(s, l, smt.Int(int64(i)))
		} else {
			parts[i] = x.field(s, l, i, nil)
		}
	}
	return parts
}

func (x *run) load(s *state, l *loc) value {
	if parts := x.partsAt(s, l); parts != nil {
		values := make(tuple, len(parts))
		for i, p := range parts {
			values[i] = x.load(s, p)
		}
		return values
	}
	switch {
	case l.typ.Kind.IsSync():
		return copied{}
	case l.typ.Kind == model.Array:
		x.escape(s, ref{l})
		return opaque{}
	}
	x.visit(s, l)
	v, ok := s.mem[l]
	switch {
	case ok:
	case l.changeable():
		v = x.unknown(l.typ, source{name: l.name, site: l.site.part("*")})
		s.mem[l] = v
	case l.owner != nil:
		v = zeroOf(l.typ)
	default:
		if l.fixed == nil {
			x.fix(l)
		}
		v = l.fixed
	}
	noteHolder(v, l)
	return v
}

// visit records that the goroutine of s uses l. A variable that one new goroutine takes
// over, and that no other uses from then on, is as good as its own.
func (x *run) visit(s *state, l *loc) {
	if l.owner == nil {
		return
	}
	if l.owner != s.thread && !l.visited {
		l.visited, l.visitor = true, s.thread.id
		x.exposures = append(x.exposures, l)
	} else if l.owner != s.thread && l.visitor != s.thread.id {
		l.visitor = -1
	}
	if l.taken && l.visitor != s.thread.id {
		x.learn(&l.site.volatile)
	}
}

// fix gives a foreign constant its content.
func (x *run) fix(l *loc) {
	o := source{l.name, l.path, l.site.part("*"), l.born}
	if o.path != "" {
		o.path += "/*"
	}
	l.fixed = x.unknown(l.typ, o)
	r, ok := l.fixed.(ref)
	if !ok {
		return
	}
	r.to.escaped = l.escaped
	isGlobal := x.globals[l.class] == l
	if isGlobal && l.typ.Kind == model.Chan || x.classes.ownsLock(l.class) {
		r.to.level = &level{Scope: shared, Name: l.class}
	}
	if isGlobal && x.classes.isInitialised(l.class) {
		r.to.isNil = smt.False
	}
}

func noteHolder(v value, l *loc) {
	if r, ok := v.(ref); ok && r.to != nil && r.to.holder == "" {
		r.to.holder = l.class
	}
}

func (x *run) store(s *state, l *loc, v value) {
	s.forked = false
	if parts := x.partsAt(s, l); parts != nil {
		for i, p := range parts {
			x.store(s, p, x.partOf(s, v, i, p.typ))
		}
		return
	}
	if l.typ.Kind.IsSync() {
		if _, used := v.(copied); used {
			x.spoil(l, x.faultAt(s, "%s is a copy of a %s, which may be in use", l, model.ShortClass(l.typ.Origin)), locks, dones)
		}
		return
	}
	if l.typ.Kind == model.Array || l.parent != nil && l.parent.appended {
		whole := l
		if l.typ.Kind != model.Array {
			whole = l.parent
		}
		x.escape(s, ref{whole})
		x.escape(s, v)
		x.forget(s)
		return
	}
	if old := s.mem[l]; old != nil && !l.changeable() && same(old, v) {
		x.visit(s, l)
		return // as when a function returns its named results
	}
	if l.owner != nil && (l.owner != s.thread || l.visited) {
		x.noteLatchStore(s, l, v)
		l.taken = true
		x.visit(s, l)
	}
	if l.constant && l.isExposed() && (l.owner == nil || !x.u.Declares(l.class)) {
		x.learn(x.classes.assigned(l.class))
	}
	if l.isExposed() {
		x.drop(s, func(m *loc) bool { return m != l && m.isExposed() && mayAlias(l, m) })
	}
	x.checkHome(s, v, l.typ, l.class)
	if l.site.volatile || l.isExposed() {
		x.escapeVia(s, v, l)
	}
	noteHolder(v, l)
	s.mem[l] = v
}

func mayAlias(a, b *loc) bool {
	if a.typ.Kind == model.Opaque || b.typ.Kind == model.Opaque {
		return true
	}
	return a.typ.Kind == b.typ.Kind && (a.typ == lengthType) == (b.typ == lengthType) &&
		(a.class == b.class || a.class == "" || b.class == "")
}

// forget drops what s knows of memory that others may write. A program without data
// races sees their writes only after it synchronises, so this is needed only then.
func (x *run) forget(s *state) { x.drop(s, func(*loc) bool { return true }) }

func (x *run) drop(s *state, affected func(*loc) bool) {
	for again := true; again; {
		again = false
		x.spend(len(s.mem) / 4)
		for _, l := range s.cells() {
			if l.changeable() && affected(l) {
				v := s.mem[l]
				delete(s.mem, l)
				x.escapeVia(s, v, l)
				s.forked, again = false, true
			}
		}
	}
}

// escape records that unknown code, or an unknown alias, may reach all that v does.
func (x *run) escape(s *state, v value) {
	x.escapeVia(s, v, nil)
}

// escapeVia is escape for a value that others will find in the variable home.
func (x *run) escapeVia(s *state, v value, home *loc) {
	switch v.(type) {
	case smt.Term, opaque, nil:
	default:
		x.escapeFrom(s, v, home, map[*loc]bool{})
	}
}

func (x *run) escapeFrom(s *state, v value, home *loc, seen map[*loc]bool) {
	x.noteEscapedCode(s, v)
	l := eachPart(v, func(part value) { x.escapeFrom(s, part, nil, seen) })
	if l == nil {
		return
	}
	if x.checkStray(s, l, home); seen[l] {
		return
	}
	x.spend(1)
	seen[l] = true
	if !l.escaped {
		l.escaped = true
		x.expose(l)
		x.noteChannelEscape(s, l)
	}
	for _, p := range l.sortedParts() {
		x.escapeFrom(s, ref{p}, nil, seen)
	}
	x.escapeFrom(s, s.mem[l], l, seen)
	x.escapeFrom(s, l.fixed, l, seen)
}

// expose notes that others may now write to l, which a goroutine that has already
// been run may have taken for its own.
func (x *run) expose(l *loc) {
	if l.owner == nil {
		return
	}
	x.exposures = append(x.exposures, l)
	if l.taken || l.visited && !l.constant && !l.typ.Kind.IsSync() && l.typ.Kind != model.Chan {
		x.learn(&l.site.volatile)
	}
}

// eachPart visits the values inside v, and returns the loc that v refers to, if any.
func eachPart(v value, visit func(value)) *loc {
	var parts []value
	switch v := v.(type) {
	case ref:
		return v.to
	case span:
		return v.array
	case tuple:
		parts = v
	case closure:
		parts = v.free
	case box:
		parts = []value{v.val}
	case onceFunc:
		parts = []value{ref{v.once}, v.fn}
	}
	for _, part := range parts {
		visit(part)
	}
	return nil
}

func (l *loc) sortedParts() []*loc {
	if l.parts == nil {
		return nil
	}
	return slices.SortedFunc(maps.Values(l.parts), byID)
}

// String names l in a message.
func (l *loc) String() string {
	switch {
	case l.name != "" && l.name[0] != '[':
		return l.name
	case l.site.name != "":
		return l.site.name
	case l.typ.Kind == model.Chan && l.made.IsValid():
		return "the channel made at " + l.made.String()
	case l.typ.Kind == model.Chan:
		return "a channel"
	case l.class != "":
		return model.ShortClass(l.class)
	}
	return "a variable"
}
