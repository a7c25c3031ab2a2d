package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A presence says that a key is in a map if found holds, and for as long as the map's length is
// the term size. Whatever may remove a key gives the length another term. So a delete of that key
// makes the map shorter, by which a loop may end.
type presence struct {
	over        *loc
	key         value
	found, size smt.Term
}

// notePresence records what the lookup in, whose result s has, tells of its key.
func (ct *containers) notePresence(s *state, in *model.Instr) {
	if in.Op != model.OpLookup || in.Args[0].Type.Kind != model.Map || !ct.goal.deletes {
		return
	}
	found := s.result
	if parts, ok := found.(tuple); ok && in.CommaOk {
		found = parts[1]
	}
	m, _ := ct.values.operand(s, in.Args[0]).(ref)
	if found, ok := found.(smt.Term); ok && found.Op() == smt.OpVar && found.Sort() == smt.SortBool {
		ct.addPresence(s, m.to, ct.values.operand(s, in.Args[1]), found)
	}
}

// addPresence records that key is in m if found holds. One of the two must be a new variable, so
// that no other path can take the record for its own.
func (ct *containers) addPresence(s *state, m *loc, key value, found smt.Term) {
	if m == nil || m.typ.Kind != model.Map || m.isCollection() || !ct.goal.deletes {
		return
	}
	size := ct.length(s, ref{m})
	s.assume(smt.Implies(found, smt.Gt(size, zero)))
	ct.presences = append(ct.presences, presence{m, key, found, size})
}

// sizeWithout returns the length of m after a delete of key.
func (ct *containers) sizeWithout(s *state, m *loc, key value) smt.Term {
	size, isKnown := s.mem[ct.mapLen(m)].(smt.Term)
	holds := func(p presence) bool {
		return p.over == m && p.size == size && isSameKey(p.key, key) && ct.logic.follows(s, p.found)
	}
	if isKnown && slices.ContainsFunc(ct.presences, holds) {
		return smt.Sub(size, one)
	}
	rest := ct.logic.newInt(lengthType, source{})
	if isKnown {
		s.assume(smt.Le(rest, size))
	}
	return rest
}

func isSameKey(a, b value) bool {
	if _, ok := a.(ref); ok {
		return same(a, b)
	}
	return !identityOf(a).IsZero() && identityOf(a) == identityOf(b)
}
