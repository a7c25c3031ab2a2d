package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A map is a collection too, of its keys if those are channels and else of its values.
// Every element has the credit that is never used up. The other fares go only to a range
// that starts with all of them, and with as many elements left as were ever put in. So the
// length must be known, which takes keys that are known to be new.

// A mapKey is a number or a string that the run can tell from all others, or else an
// operand in one call of its function.
type mapKey struct {
	over    *loc
	term    smt.Term
	operand *model.Value
	frame   int
}

// A lookup is the last key that a goroutine has looked up in a collection, or put there.
type lookup struct {
	mapKey
	found  smt.Term
	value  value    // if it was put there
	length smt.Term // of the map by then, which is forgotten if another goroutine may delete
}

func (s *state) keyOf(m *loc, in *model.Instr, key value) mapKey {
	if term := identityOf(key); !term.IsZero() {
		return mapKey{over: m, term: term}
	}
	return mapKey{over: m, operand: in.Args[1], frame: s.top().id}
}

// identityOf returns a term that no other key has, if there is one.
func identityOf(key value) smt.Term {
	if text, ok := key.(span); ok && text.offset == text.len && text.len.Op() != smt.OpConst {
		return text.len
	}
	term, _ := key.(smt.Term)
	return term
}

func hasChannelKeys(m *loc) bool { return m.typ.Kind == model.Map && m.typ.Key.Kind == model.Chan }

// update runs an OpMapUpdate, and reports whether the map is a collection.
func (cl *collections) update(s *state, in *model.Instr, args []value, ct *containers) bool {
	m := cl.memory.target(s, args[0])
	if m == nil || m.typ.Kind != model.Map || !isReference(elementType(m)) && !mayHoldPassenger(elementType(m)) {
		return false
	}
	cl.propose(m)
	if !m.isCollection() {
		return false
	}
	length, isNew := ct.length(s, args[0]), cl.isNewKey(s, s.keyOf(m, in, args[1]), args[1])
	isNew = ct.copiesKeys(s, m, in) || isNew
	element, other := args[2], args[1]
	if hasChannelKeys(m) {
		element, other = other, element
	}
	cl.memory.escape(s, other)
	cl.add(s, m, element)
	ct.changeMap(s, args[0], in)
	if isNew {
		cl.memory.store(s, ct.mapLen(m), smt.Add(length, one))
	}
	s.looked = &lookup{s.keyOf(m, in, args[1]), smt.True, element, ct.length(s, ref{m})}
	return true
}

// isNewKey reports whether the map is sure to lack the key, which is about to be put in.
func (cl *collections) isNewKey(s *state, at mapKey, key value) bool {
	isNew := false
	switch key := key.(type) {
	case smt.Term:
		if key.Sort() == smt.SortInt {
			bound := cl.counter(at.over, "bound") // above every key so far
			old := cl.logic.number(cl.memory.load(s, bound))
			isNew = cl.journal.quiet > 0 || cl.logic.holds(s, smt.Ge(key, old))
			s.mem[bound] = smt.Add(key, one)
			if !isNew {
				s.mem[bound] = smt.Max(old, smt.Add(key, one))
			}
		}
	case ref:
		isNew = key.to != nil && key.to.isChannel() && key.to.isUnlisted()
	}
	last := s.looked
	return isNew || last != nil && last.mapKey == at && cl.logic.follows(s, smt.Not(last.found))
}

// A filler is a statement that puts keys into a map, and the range that it has them from.
type filler struct {
	update   *model.Instr
	iterator *loc
}

// copiesKeys reports whether all the keys of m come from one range over another map, by the
// one statement in. A range finds no key twice unless its map is changed.
func (ct *containers) copiesKeys(s *state, m *loc, in *model.Instr) bool {
	it := ct.finder(s, in.Args[1])
	m.fillers = union(m.fillers, []filler{{in, it}}, equal)
	r := ct.iterators[it]
	if len(m.fillers) > 1 || r.over == nil || r.isDisturbed || !ct.memory.clock.isOneFor(it, m) {
		return false
	}
	return !flow.Reaches(in, in, in.Args[1].Def)
}

// isUnlisted reports whether the channel l is in no collection, by any name.
func (l *loc) isUnlisted() bool {
	if l.channel != nil && l.channel.via != nil {
		return l.channel.via.delivers && !l.channel.via.hub.site.reused && l.spoiled[slots] == nil
	}
	return l.isSeen()
}

// lookUp runs an OpLookup, and returns nil if nothing is known of its result.
func (cl *collections) lookUp(s *state, in *model.Instr, args []value, ct *containers) value {
	r, _ := args[0].(ref)
	m := r.to
	if !m.isCollection() || hasChannelKeys(m) {
		return nil
	}
	key := s.keyOf(m, in, args[1])
	if last := s.looked; last.isOfEntry(key) && last.length == ct.length(s, r) {
		return pairIf(in.CommaOk, last.value, smt.True)
	}
	found, element := cl.logic.truth(nil), cl.take(s, m, noIndex, s.siteOf(in))
	if _, ok := element.(canceller); ok {
		element = cl.memory.unknown(elementType(m), source{}) // it may be nil
	}
	if !nilUnless(found, element) {
		cl.passengers.carrierAt(m).abandon()
	}
	s.looked = &lookup{mapKey: key, found: found}
	return pairIf(in.CommaOk, element, found)
}

// isOfEntry reports whether l tells the element that key finds. A NaN finds none.
func (l *lookup) isOfEntry(key mapKey) bool {
	return l != nil && l.mapKey == key && l.value != nil && equalsItself(key.over.typ.Key)
}

// nilUnless makes the new references in v nil where cond does not hold, as in a zero value. It
// reports false if v has others, or code.
func nilUnless(cond smt.Term, v value) bool {
	switch v := v.(type) {
	case ref:
		if v.to.owner == nil {
			v.to.isNil = smt.Or(v.to.isNil, smt.Not(cond))
		}
		return v.to.owner == nil
	case tuple:
		return !slices.ContainsFunc(v, func(part value) bool { return !nilUnless(cond, part) })
	case closure, box, canceller:
		return false
	}
	return true
}

func pairIf(commaOk bool, v value, ok smt.Term) value {
	if commaOk {
		return tuple{v, ok}
	}
	return v
}

// beginRange checks that no earlier range has taken just some of the fares of m. This one
// will find the elements in another order.
func (cl *collections) beginRange(s *state, m *loc) {
	for _, k := range s.keys() {
		if n := s.entry(k).n; k.sliceOf() == m {
			cl.expect(s, m, smt.Or(smt.Eq(n, zero), smt.Eq(n, cl.filled(s, m))))
		}
	}
}

// visit puts the next element of m into the result of an OpNext that had some left.
func (cl *collections) visit(s *state, in *model.Instr, m *loc, left smt.Term, result tuple, ct *containers) {
	i := 2
	if hasChannelKeys(m) {
		i = 1
	}
	result[i] = cl.take(s, m, smt.Sub(cl.filled(s, m), left), s.siteOf(in))
	if term := identityOf(result[1]); !term.IsZero() {
		s.looked = &lookup{mapKey{over: m, term: term}, smt.True, result[i], ct.length(s, ref{m})}
	}
}
