package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A collection is an array of any length whose elements have passengers. Its maker fills
// it from the front, and no element is written twice; else the run is repeated with the
// elements escaping. So an element, once it is there, is the same for all goroutines.
//
// The fares wait in the ledger of the maker, as a count: n of them are those of the last n
// elements. The taker of the first of these gets its fare, so each is taken just once. The
// count goes to another goroutine as a whole, or just the first of it does.

// A memberRef is the address of an element of a collection, or of a field of one. The
// collection escapes if that goes anywhere but to a load or a store.
type memberRef struct {
	array *loc
	index smt.Term
	field int // wholeElement, or its index
}

const wholeElement = -1

// A member is an element that a goroutine has stored, and so knows by its own name.
type member struct {
	memberRef
	value value
}

// A collections stores and loads the elements of collections.
type collections struct {
	chooser    *chooser
	journal    *journal
	logic      *logic
	memory     *memory
	ledger     *ledger
	passengers *passengers
}

func (l *loc) isCollection() bool { return l != nil && l.site.collects && !l.site.unshaped }

// mayHoldPassenger reports whether a t may be a channel or a cancel function, or a struct with one in it.
func mayHoldPassenger(t *model.Type) bool {
	inField := func(f model.Field) bool { return mayBePassenger(f.Type) }
	return t != nil && (mayBePassenger(t) || slices.ContainsFunc(t.Deref().Fields, inField))
}

func mayBePassenger(t *model.Type) bool {
	return t.Kind == model.Chan || t.Name == "context.CancelFunc" || t.Name == "context.CancelCauseFunc"
}

// mayCollect reports whether a slice of t may be a collection. A function or an interface
// may lead to a passenger too.
func mayCollect(t *model.Type) bool {
	if t != nil && t.Kind == model.Interface {
		return len(t.Methods()) > 0 && t.Methods()["Error"] == nil
	}
	return mayHoldPassenger(t) || t != nil && t.Kind == model.Signature
}

// instanceOf returns the slice type t of a generic function as its caller knows it, if that
// is the type of its result and may hold passengers. Else it returns t.
func (s *state) instanceOf(t *model.Type) *model.Type {
	f := s.top()
	isResult := len(f.body.Results) == 1 && f.body.Results[0].Type.Name == t.Name
	if !t.Generic || !isResult || f.by == nil || f.by.Dst == nil {
		return t
	}
	if known := f.by.Dst.Type; known.Kind == model.Slice && mayCollect(known.Elem) {
		return known
	}
	return t
}

// propose has the run repeated with l as a collection, if it may be one.
func (cl *collections) propose(l *loc) {
	if l != nil && l.owner != nil && (l.parent == nil || l.typ.Kind == model.Array) && mayCollect(elementType(l)) {
		cl.chooser.learn(&l.site.collects)
	}
}

// empty returns a new collection to take the place of a nil slice.
func (cl *collections) empty(s *state, t *model.Type, o source) *loc {
	l := cl.memory.newLoc(t, o)
	l.owner, l.made, s.made[l], l.site.collects = s.thread, s.pos, true, true
	return l
}

// counter returns a variable that the program does not have, and no other goroutine changes.
func (cl *collections) counter(l *loc, name string) *loc {
	p := cl.memory.part(l, name, lengthType, source{site: l.site.part(name), born: l.born})
	p.constant, p.ghost = true, true
	return p
}

// filled returns how many elements s knows l to have.
func (cl *collections) filled(s *state, l *loc) smt.Term {
	if n, ok := s.mem[cl.counter(l, "filled")].(smt.Term); ok {
		return n
	}
	return zero
}

// expect abandons l unless cond holds. A trial has no invariant to show that by.
func (cl *collections) expect(s *state, l *loc, cond smt.Term) {
	if cl.journal.quiet == 0 && !cl.logic.holds(s, cond) {
		cl.passengers.carrierAt(l).abandon()
	}
}

// address runs an OpIndexAddr, and returns nil unless v is a collection.
func (cl *collections) address(s *state, v span, index smt.Term) value {
	at := smt.Add(v.offset, index)
	if at.Op() != smt.OpConst {
		cl.propose(v.array)
	}
	if !v.array.isCollection() {
		return nil
	}
	s.assume(smt.And(smt.Le(zero, index), smt.Lt(index, v.len)))
	return memberRef{v.array, at, wholeElement}
}

// noteView records that a slice may show elements of its array that are yet to be stored.
// After that it would matter whether append copies.
func (cl *collections) noteView(s *state, v span) {
	l := v.array
	if l.isCollection() && cl.journal.quiet == 0 && !cl.logic.follows(s, smt.Le(smt.Add(v.offset, v.len), cl.filled(s, l))) {
		l.hasGaps = true
	}
}

// appendTo is the built-in function, for a collection and a known number of elements.
func (cl *collections) appendTo(s *state, to, from span, n int64) span {
	for i := range n {
		var v value
		if at := smt.Add(from.offset, smt.Int(i)); from.array.isCollection() {
			v = cl.load(s, memberRef{from.array, at, wholeElement}, s.siteOf(to.array.site).part(i))
		} else {
			v = cl.memory.load(s, cl.memory.element(s, from.array, at))
		}
		cl.store(s, memberRef{to.array, smt.Add(smt.Add(to.offset, to.len), smt.Int(i)), wholeElement}, v)
	}
	to.array.appended = true
	return span{to.array, to.offset, smt.Add(to.len, from.len)}
}

// fieldOf runs an OpFieldAddr, and returns nil unless that is of an element, and to a channel
// or to plain data. The run keeps no such data: each load gives any value.
func fieldOf(in *model.Instr, base value) value {
	at, ok := base.(memberRef)
	if t := in.Field.Type; !ok || at.field != wholeElement || !mayBePassenger(t) && !isData(t) {
		return nil
	}
	if fields := at.array.typ.Elem.Fields; in.Index >= len(fields) || fields[in.Index].Class != in.Field.Class {
		return nil
	}
	at.field = in.Index
	return at
}

// isData reports whether no shape tells anything of a t.
func isData(t *model.Type) bool {
	return !t.Atomic && (t.IsScalar() || t.Kind == model.Slice)
}

// store fills an element. To set the channel in one is to fill it with that alone.
func (cl *collections) store(s *state, at memberRef, v value) {
	l := at.array
	if at.field != wholeElement {
		if isData(l.typ.Elem.Fields[at.field].Type) {
			cl.memory.escape(s, v)
			return
		}
		parts := cl.memory.unknown(l.typ.Elem, source{}).(tuple)
		parts[at.field], v = v, parts
	}
	cl.expect(s, l, smt.Eq(at.index, cl.filled(s, l)))
	cl.add(s, l, v)
	s.stored = &member{at, v}
}

// add makes v the next element of l.
func (cl *collections) add(s *state, l *loc, v value) {
	c := cl.passengers.carrierAt(l)
	at := c.shapeOf(s, v)
	if !at.hasPassenger() {
		at = nil
	}
	if at == nil || len(l.site.shapes) > 1 || l.owner == nil || l.owner.id != s.thread.id {
		c.abandon()
	}
	var channels []*loc
	c.pack(s, v, at, func(r *route, passenger *loc) {
		channels = append(channels, passenger)
		for _, f := range c.board(s, r, passenger) {
			if !f.isReusable() {
				cl.deposit(s, r, f, one)
			}
		}
	})
	cl.seatAll(s, l, channels)
	s.mem[cl.counter(l, "filled")], s.forked = smt.Add(cl.filled(s, l), one), false
}

// waiting returns the count of the fares that are yet to be taken.
func (cl *collections) waiting(r *route, f fare) node {
	l := cl.counter(r.hub, fmt.Sprint("fares", f))
	l.name = "what goes with " + r.hub.String()
	if f.n > 0 {
		l.name = node{r.hub, f.role}.String()
	}
	return node{l, members}
}

func (cl *collections) deposit(s *state, r *route, f fare, n smt.Term) {
	k := cl.waiting(r, f)
	cl.ledger.add(s, k, n)
	if f.n > 0 {
		for _, lv := range (node{r.hub, f.role}).levels() {
			cl.journal.link(lv, k, model.Step{Pos: s.pos, Text: fmt.Sprint(s.who(), " takes on ", k)})
		}
	}
}

func (cl *collections) load(s *state, at memberRef, where *site) value {
	l, t := at.array, at.array.typ.Elem
	if at.field != wholeElement {
		field, i := t.Fields[at.field].Type, at.field
		at.field = wholeElement
		if isData(field) {
			return cl.memory.unknown(field, source{})
		}
		return cl.memory.partOf(s, cl.load(s, at, where), i, field)
	}
	if m := s.stored; m != nil && m.array == l && smt.Sub(m.index, at.index) == zero {
		return cl.withoutData(m.value, t)
	}
	cl.expect(s, l, smt.Lt(at.index, cl.filled(s, l)))
	return cl.take(s, l, at.index, where)
}

// loadArray runs an OpLoad of a whole array, and returns nil unless that is a collection. Once
// it is full, a copy has the same elements for good.
func (cl *collections) loadArray(s *state, in *model.Instr, addr value) value {
	r, _ := addr.(ref)
	if !r.to.isCollection() || r.to.typ.Kind != model.Array || in.Dst.Type.Kind != model.Array {
		return nil
	}
	length := smt.Int(r.to.typ.Len)
	if len(in.Dst.Uses()) > 0 {
		cl.expect(s, r.to, smt.Eq(cl.filled(s, r.to), length))
	}
	return span{r.to, zero, length}
}

// withoutData returns the element v with any value in the fields that may have been changed.
func (cl *collections) withoutData(v value, t *model.Type) value {
	parts, ok := v.(tuple)
	if !ok || t.Kind != model.Struct {
		return v
	}
	parts = slices.Clone(parts)
	for i, f := range t.Fields {
		if isData(f.Type) {
			parts[i] = cl.memory.unknown(f.Type, source{})
		}
	}
	return parts
}

// noIndex stands for an element that may be any.
var noIndex = smt.Int(-1)

// take returns an element of l, with the fares that this goroutine has for it and can use.
func (cl *collections) take(s *state, l *loc, index smt.Term, where *site) value {
	c := cl.passengers.carrierAt(l)
	if len(l.site.shapes) != 1 || !l.site.hasPassengers() {
		return cl.memory.unknown(elementType(l), source{}) // none has been stored
	}
	var at *seat
	if l.owner != nil {
		at = (&seat{in: l})
		if index != noIndex {
			at.index = index
		}
	}
	return c.unpack(s, elementType(l), l.site.shapes[0], where, func(r *route, passenger *loc) {
		passenger.seat = at
		wanted := c.fares(r, passenger.site.acts)
		for _, f := range cl.faresIn(l, r, wanted) {
			isDue := !f.isReusable() && slices.Contains(wanted, f) && cl.withdraw(s, l, cl.waiting(r, f), index)
			if isDue {
				c.pay(s, passenger, f)
			} else if !f.role.hasCredit() {
				cl.useCredit(s, l, node{r.hub, f.role})
				c.pay(s, passenger, fare{f.role, -1})
			}
		}
	})
}

func elementType(l *loc) *model.Type {
	if hasChannelKeys(l) {
		return l.typ.Key
	}
	return l.typ.Elem
}

// faresIn returns what may have come with each element of l.
func (cl *collections) faresIn(l *loc, r *route, wanted []fare) []fare {
	if l.owner == nil {
		return wanted
	}
	return cl.passengers.allFares(r)
}

// withdraw takes one off the count k, if the element at index is the first that it covers.
func (cl *collections) withdraw(s *state, l *loc, k node, index smt.Term) bool {
	n := s.entry(k).n
	if index == noIndex || cl.journal.quiet == 0 && !cl.logic.holds(s, smt.And(smt.Ge(n, one), smt.Eq(smt.Add(index, n), cl.end(s, l, k)))) {
		return false
	}
	if p := s.thread.probe; p != nil {
		p.serves[k] = true
	}
	cl.ledger.add(s, k, smt.Int(-1))
	return true
}

// end returns the index after the last element of l that the count k covers.
func (cl *collections) end(s *state, l *loc, k node) smt.Term {
	return smt.Sub(cl.filled(s, l), s.entry(k).later())
}

func (e entry) later() smt.Term {
	if e.behind.IsZero() {
		return zero
	}
	return e.behind
}

// handOverFares moves the count k to a new goroutine, or the first fare if it takes only one.
func (gs *goroutines) handOverFares(s *state, k node, p *probe) smt.Term {
	if q := s.thread.probe; q != nil {
		q.serves[k] = true
	}
	n := s.entry(k).n
	takesMore := slices.ContainsFunc(p.ends, func(end *state) bool { return end.entry(k).n != smt.Int(-1) })
	isOrdered := k.sliceOf().typ.Kind != model.Map
	if isOrdered && len(p.ends) > 0 && !takesMore && (gs.journal.quiet > 0 || gs.logic.holds(s, smt.Ge(n, one))) {
		n = one
	}
	gs.ledger.add(s, k, smt.Neg(n))
	return n
}

// check abandons a collection whose elements code may have reached unseen.
func (cl *collections) check(l *loc) {
	if l.escaped || l.lent || l.appended && l.hasGaps {
		cl.passengers.carrierAt(l).abandon()
	}
}

// keepArray lets a slice that changes in a loop stay a view of one collection.
func (h *hypothesis) keepArray(p *place) {
	first, ok := p.in(h.entry).(span)
	if !ok || p.cell != nil && p.cell.changeable() {
		return
	}
	t := h.entry.instanceOf(p.typ())
	if t.Kind != model.Slice || !mayCollect(t.Elem) {
		return
	}
	if first.array == nil {
		o := source{site: h.entry.siteOf(p.phi), born: h.since}
		if p.phi != nil {
			o.name = p.phi.Name
		} else {
			o.name, o.site = p.cell.name, h.entry.siteOf(p.cell.site)
		}
		first.array = h.collections.empty(h.entry, t, o)
	}
	h.collections.propose(first.array)
	if first.array.isCollection() {
		p.array, p.varied = first.array, h.clock.tick()
		p.unknown = span{first.array, first.offset, p.unknown.(span).len}
	}
}

// slide lets the slice at p start anywhere in its collection, if s has cut off its front.
// Where it ends is then one of the loop's numbers.
func (h *hypothesis) slide(s *state, p *place) {
	now, isSpan := p.in(s).(span)
	if p.array == nil || p.slides || !isSpan || now.array != p.array || now.offset == p.unknown.(span).offset {
		return
	}
	end, length := h.logic.newInt(lengthType, source{}), p.unknown.(span).len
	p.unknown, p.slides, p.varied = span{p.array, smt.Sub(end, length), length}, true, h.clock.tick()
	h.places = append(h.places, &place{endOf: p, unknown: end})
}

// end returns the index after the last element of the slice at p.
func (p *place) end(s *state) value {
	if v, ok := p.in(s).(span); ok {
		return smt.Add(v.offset, v.len)
	}
	return nil
}

// leave lets the value of a place escape, since the next iteration will not know it.
func (h *hypothesis) leave(s *state, p *place) {
	v, isSpan := p.in(s).(span)
	if p.array != nil && isSpan && (v.array == p.array && (p.slides || v.offset == p.unknown.(span).offset) || v.array == nil) {
		return
	}
	if p.array != nil && h.begun > p.varied {
		h.memory.escape(s, ref{p.array})
	}
	h.memory.escapeVia(s, p.in(s), p.cell)
}
