package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A containers runs the operations on slices, strings and maps.
type containers struct {
	chooser *chooser
	logic   *logic
	memory  *memory
	values  *evaluator
	paths   *paths
	classes *classes
	goal    *goal

	collections *collections

	iterators map[*loc]mapRange
	presences []presence
}

// A mapRange is a range over a map.
type mapRange struct {
	over *loc
	held []node // the locks at its start, which keep other goroutines from the map

	offered     bool // this iteration may have told another goroutine, by an atomic, to use the map
	isDisturbed bool // the map may be changed meanwhile
}

// spanOf returns a slice or string, or all of the array that v points to.
func (ct *containers) spanOf(s *state, v value) span {
	if sp, ok := v.(span); ok {
		return sp
	}
	if r, ok := v.(ref); ok && r.to != nil && r.to.typ.Kind == model.Array {
		return span{r.to, zero, smt.Int(r.to.typ.Len)}
	}
	ct.memory.escape(s, v)
	return span{ct.memory.foreign(opaqueType, source{}), zero, ct.length(s, v)}
}

func (ct *containers) slice(s *state, in *model.Instr, args []value) value {
	v := ct.spanOf(s, args[0])
	low, high := zero, v.len
	if args[1] != nil {
		low = ct.logic.number(args[1])
	}
	if args[2] != nil {
		high = ct.logic.number(args[2])
	}
	if v.array != nil && (args[3] != nil || v.array.appended && !ct.logic.follows(s, smt.Le(high, v.len))) {
		ct.memory.escape(s, v)
	}
	s.assume(smt.And(smt.Le(zero, low), smt.Le(low, high)))
	if v.array == nil {
		return span{nil, zero, smt.Sub(high, low)}
	}
	v = span{v.array, smt.Add(v.offset, low), smt.Sub(high, low)}
	ct.collections.noteView(s, v)
	return v
}

// appendTo is the built-in function. So long as no element is written twice, it
// makes no difference whether append copies, and a short list of references keeps
// its array.
func (ct *containers) appendTo(s *state, in *model.Instr, to, from span) value {
	result := span{to.array, to.offset, smt.Add(to.len, from.len)}
	end, known := smt.Add(to.offset, to.len).Int64()
	n, counted := from.len.Int64()
	t := opaqueType
	if in.Dst != nil {
		t = s.instanceOf(in.Dst.Type)
	}
	if to.array == nil && t.Kind == model.Slice && s.siteOf(in).collects {
		to.array = ct.memory.allocate(s, in, t)
		result.array = to.array
	}
	if to.array.isCollection() && counted && n <= maxElems && from.array != nil {
		return ct.collections.appendTo(s, to, from, n)
	}
	if known && counted && !to.array.isCollection() && end+n <= maxElems && t.Kind == model.Slice && isReference(t.Elem) && (n == 0 || from.array != nil) {
		if result.array == nil {
			result.array = ct.memory.allocate(s, in, t)
		}
		fresh := !result.array.isExposed() && result.array.owner == s.thread
		for i := range n {
			p := ct.memory.element(s, result.array, smt.Int(end+i))
			_, written := s.mem[p]
			fresh = fresh && !written && !p.visited
		}
		if fresh {
			for i := range n {
				element := ct.memory.element(s, from.array, smt.Add(from.offset, smt.Int(i)))
				s.mem[ct.memory.element(s, result.array, smt.Int(end+i))] = ct.memory.load(s, element)
			}
			result.array.appended, s.forked = true, false
			return result
		}
	}
	ct.overwrite(s, to, from)
	return span{ct.memory.foreign(t, source{}), zero, result.len}
}

// overwrite records that elements of from may have been copied into the array of to.
func (ct *containers) overwrite(s *state, to, from span) {
	ct.memory.escape(s, tuple{to, from})
	if to.array == nil {
		return
	}
	ct.memory.noteCopy(to.array)
	elem := to.array.typ.Elem
	ct.memory.drop(s, func(l *loc) bool {
		if !ct.classes.mayBeCopiedOver(l.class) {
			return false
		}
		for ; l.parent != nil; l = l.parent {
			if kind := l.parent.typ.Kind; kind != model.Struct && kind != model.Map {
				return true // it is in some array
			}
		}
		// A pointer from elsewhere may point to an element.
		return l.owner == nil && l.class == "" && (elem == nil || elem.Generic || elem.Kind == l.typ.Kind)
	})
}

// length is the built-in function len.
func (ct *containers) length(s *state, v value) smt.Term {
	switch v := v.(type) {
	case span:
		return v.len
	case ref:
		if v.to == nil {
			return zero
		}
		if v.to.typ.Kind == model.Map {
			return ct.logic.number(ct.memory.load(s, ct.mapLen(v.to)))
		}
	}
	return ct.logic.newInt(lengthType, source{})
}

// mapLen returns the loc that holds the length of a map.
func (ct *containers) mapLen(m *loc) *loc {
	o := source{site: m.site.part("len"), born: m.born}
	if m.name != "" {
		o.name = "len(" + m.name + ")"
	}
	l := ct.memory.part(m, "len", lengthType, o)
	l.constant = m.owner == nil && !*ct.resized(m) && ct.classes.keepsSize(m)
	return l
}

// resized returns the flag that says that m is changed. The maps that a later run will not
// know again have one between them.
func (ct *containers) resized(m *loc) *bool {
	if m.site.isPassing {
		return &ct.goal.sites.resized
	}
	return &m.site.resized
}

// changeMap records that entries of a map are added or removed.
func (ct *containers) changeMap(s *state, v value, in *model.Instr) {
	m, adds := ct.memory.target(s, v), in.Op == model.OpMapUpdate
	s.looked = nil
	if m == nil || adds && ct.hasKey(s, m, in.Args[1]) {
		return
	}
	if !adds {
		ct.chooser.learn(&ct.goal.deletes)
	}
	switch l := ct.mapLen(m); {
	case l.constant:
		ct.chooser.learn(ct.resized(m))
	case in.Op == model.OpCall && in.Prim() == model.Delete:
		ct.memory.store(s, l, ct.sizeWithout(s, m, ct.values.operand(s, in.Args[1])))
	default:
		ct.memory.store(s, l, ct.logic.newInt(lengthType, source{}))
	}
	for _, l := range s.cells() {
		over := ct.iterators[l].over
		if over == nil || !ct.mayBeSame(over, m) || in.Prim() == model.Delete && over == m && ct.finder(s, in.Args[1]) == l {
			continue
		}
		ct.noteDisturbed(l)
		left := ct.logic.newInt(lengthType, source{})
		if !adds {
			s.assume(smt.Le(left, ct.logic.number(s.mem[l])))
		}
		s.mem[l] = left
	}
}

// mayBeSame reports whether two maps may be one.
func (ct *containers) mayBeSame(a, b *loc) bool {
	switch {
	case a == b:
		return true
	case !a.isExposed() || !b.isExposed() || !mayBeSameMap(a.typ, b.typ):
		return false
	}
	return a.seen == nil || b.seen == nil || ct.classes.share.At(a.seen).Overlaps(ct.classes.share.At(b.seen))
}

// hasKey reports whether a range over m has just found the key, and an update will too.
func (ct *containers) hasKey(s *state, m *loc, key *model.Value) bool {
	return !ct.goal.deletes && equalsItself(key.Type) && ct.iterators[ct.finder(s, key)].over == m
}

// finder returns the iterator that has found the key, and so is past it, or nil.
func (ct *containers) finder(s *state, key *model.Value) *loc {
	found := key.DefinedBy(model.OpExtract)
	if found == nil || found.Index != 1 {
		return nil
	}
	next := found.Args[0].DefinedBy(model.OpNext)
	if next == nil {
		return nil
	}
	it, _ := ct.values.operand(s, next.Args[0]).(ref)
	return it.to
}

// equalsItself reports whether a value of type t can hold no NaN.
func equalsItself(t *model.Type) bool {
	switch t.Kind {
	case model.Bool, model.Int, model.String, model.Pointer, model.Chan:
		return true
	case model.Array:
		return equalsItself(t.Elem)
	case model.Struct:
		return !slices.ContainsFunc(t.Fields, func(f model.Field) bool { return !equalsItself(f.Type) })
	}
	return false
}

// iterate returns an iterator: a variable that holds how much is left.
func (ct *containers) iterate(s *state, in *model.Instr, over value) value {
	l := ct.memory.allocate(s, in, lengthType)
	if r, ok := over.(ref); ok && r.to != nil {
		ct.collections.beginRange(s, r.to)
		ct.iterators[l] = mapRange{over: r.to, held: slices.DeleteFunc(s.keys(), func(k node) bool { return k.role > reads || s.entry(k).n == zero })}
	}
	s.mem[l] = ct.length(s, over)
	return ref{l}
}

func (ct *containers) next(s *state, in *model.Instr) []*state {
	l := ct.memory.target(s, ct.values.operand(s, in.Args[0]))
	ct.setOffered(l, false)
	left := ct.logic.number(ct.memory.load(s, l))
	more, done := ct.paths.split(s, smt.Gt(left, zero))
	if more != nil {
		used := one
		if ct.iterators[l].over == nil {
			used = ct.logic.newInt(lengthType, source{}) // the bytes of one rune
			more.assume(smt.And(smt.Ge(used, one), smt.Le(used, left)))
		}
		ct.memory.store(more, l, smt.Sub(left, used))
	}
	for _, s := range present(more, done) {
		result := slices.Clone(ct.memory.unknown(in.Dst.Type, source{}).(tuple))
		result[0] = smt.Bool(s == more)
		switch m := ct.iterators[l].over; {
		case s == done || m == nil:
		case m.isCollection():
			ct.collections.visit(s, in, m, left, result, ct)
		case m.typ.Kind == model.Map && equalsItself(m.typ.Key):
			ct.addPresence(s, m, result[1], smt.True)
		}
		s.result = result
	}
	return present(more, done)
}

// handOutMaps records that unseen code may change the maps among its arguments.
func (ct *containers) handOutMaps(args []value) (found bool) {
	for _, arg := range args {
		l := eachPart(arg, func(part value) { found = ct.handOutMaps([]value{part}) || found })
		if l == nil || l.typ.Kind != model.Map {
			continue
		}
		found = true
		if l.isPassedIn() {
			ct.goal.yields = true // a caller may have been passed it too
			ct.chooser.learn(ct.resized(l))
		}
	}
	return found
}

// disturbMaps records that unseen code may change the maps that s is ranging over.
func (ct *containers) disturbMaps(s *state) {
	ct.disturb(s, func(r mapRange) bool { return ct.mapLen(r.over).changeable() && r.over.isExposed() })
}

// yieldMaps is disturbMaps for code of the package that passed the maps in.
func (ct *containers) yieldMaps(s *state) {
	ct.disturb(s, func(r mapRange) bool { return r.over.isExposed() && ct.mayChange(r.over) && !ct.isGuarded(s, r) })
}

func (ct *containers) isGuarded(s *state, r mapRange) bool {
	return ct.memory.isGuarded(s, ct.mapLen(r.over))
}

func (ct *containers) mayChange(m *loc) bool {
	return ct.mapLen(m).changeable() || ct.classes.isTentative(ct.mapLen(m))
}

// unlockMaps records that other goroutines may change the maps that s is ranging over under k.
func (ct *containers) unlockMaps(s *state, k node) {
	ct.disturb(s, func(r mapRange) bool { return slices.Contains(r.held, k) && ct.mayChange(r.over) })
}

// offerMaps records an atomic write, by which s may hand over the maps that it is ranging over.
func (ct *containers) offerMaps(s *state) {
	for l := range ct.iterators {
		if s.mem[l] != nil {
			ct.setOffered(l, true)
		}
	}
}

func (ct *containers) setOffered(iterator *loc, offered bool) {
	if r, ok := ct.iterators[iterator]; ok {
		r.offered = offered
		ct.iterators[iterator] = r
	}
}

// regainMaps records an atomic read, by which s may get back the maps that it has handed over.
// Without a race it must do both between two steps of the range.
func (ct *containers) regainMaps(s *state) {
	ct.disturb(s, func(r mapRange) bool { return r.offered && ct.mayChange(r.over) && !ct.isGuarded(s, r) })
}

func (ct *containers) disturb(s *state, affected func(mapRange) bool) {
	if len(ct.iterators) == 0 {
		return
	}
	for _, l := range s.cells() {
		if r := ct.iterators[l]; r.over != nil && affected(r) {
			ct.noteDisturbed(l)
			s.mem[l] = ct.logic.newInt(lengthType, source{})
		}
	}
}

func (ct *containers) noteDisturbed(iterator *loc) {
	r := ct.iterators[iterator]
	r.isDisturbed = true
	ct.iterators[iterator] = r
}
