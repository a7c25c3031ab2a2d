package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A lockToken is what the Unlock of a //verify:mutex type must be passed: the results of its
// Lock, or the node that Lock was given. With any other, the next in the queue waits for ever.
type lockToken struct {
	values tuple
	types  []*model.Type
}

// useLock runs the Lock or Unlock of a //verify:mutex type.
func (cl *calls) useLock(s *state, fn *model.Func, prim model.Prim, c call) []*state {
	l := cl.memory.subject(s, c)
	if l == nil {
		return nil
	}
	k := node{l, locks}
	if prim == model.Unlock {
		cl.checkToken(s, k, fn, c)
		cl.mutexes.release(s, k)
	} else {
		cl.mutexes.acquire(s, k)
		token := cl.issueToken(s, fn.Body(), c)
		s.update(k, func(e *entry) { e.token = token })
	}
	return []*state{s}
}

// issueToken gives a call of Lock its results, and returns its token, or nil if it has none.
func (cl *calls) issueToken(s *state, lock *model.Body, c call) *lockToken {
	isOther := func(r model.Field) bool { return r.Type.Kind != model.Int && r.Type.Deref().Kind != model.Struct }
	if lock == nil || slices.ContainsFunc(lock.Results, isOther) {
		return nil
	}
	if len(lock.Results) == 0 {
		if len(lock.Params) == 2 && lock.Params[1].Type.Deref().Kind == model.Struct {
			return &lockToken{c.args[1:], []*model.Type{lock.Params[1].Type}}
		}
		return nil
	}
	token := new(lockToken)
	for _, r := range lock.Results {
		token.values, token.types = append(token.values, cl.memory.unknown(r.Type, source{})), append(token.types, r.Type)
	}
	s.result = token.values
	if len(token.values) == 1 {
		s.result = token.values[0]
	}
	return token
}

// isTakenBy reports whether the parameters of unlock have the types of t.
func (t *lockToken) isTakenBy(unlock *model.Body) bool {
	sameType := func(t *model.Type, p *model.Value) bool { return t.Name == p.Type.Name }
	return t != nil && unlock != nil && slices.EqualFunc(t.types, unlock.Params[1:], sameType)
}

// checkToken covers a call of Unlock. Where the lock has come by way of a contract or from
// another goroutine, the proof lists the token as an assumption.
func (cl *calls) checkToken(s *state, k node, unlock *model.Func, c call) {
	switch token := s.entry(k).token; {
	case len(c.args) == 1:
	case !token.isTakenBy(unlock.Body()):
		cl.journal.assumes(unlock.Short + " is passed the node or ticket, if any, with which the lock was taken")
	case !same(token.values, tuple(c.args[1:])):
		f := s.fault("%s is not known to pass %s the node or ticket with which it took the lock", s.who(), unlock.Short)
		giveUp(f.advise("keep that in a local variable until the call"))
	}
}

// checkTokensKept covers the end of an iteration. The top of the loop stands for all
// iterations, so a lock that is held there must still have the same token.
func checkTokensKept(s *state, top map[node]entry) {
	for _, k := range s.keys() {
		if before, now := top[k].token, s.entry(k); before != nil && now.n != zero && now.token != before {
			f := s.fault("%s takes %s anew in a loop, and the proof loses track of its node or ticket", s.who(), k.loc)
			giveUp(f.advise("lock and unlock within one iteration"))
		}
	}
}
