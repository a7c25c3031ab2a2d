package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// checkToken covers a call of the Unlock of a //verify:mutex type that takes a node. Unless that
// is the node with which the lock was taken, the next goroutine in the queue waits for ever.
// Where another function has taken the lock, the proof lists this as an assumption.
func (cl *calls) checkToken(s *state, unlock *model.Func, c call) {
	d, body := cl.written.mutexes[unlock.Recv.Deref().Origin], unlock.Body()
	if body == nil || len(body.Params) != 2 || body.Params[1].Type.Deref().Kind != model.Struct {
		return
	}
	locks, complete := []*model.Instr(nil), false
	if !c.indirect && c.in.Callee == unlock {
		locks, complete = lastCalls(c.in, d.Names[0])
	}
	if !complete {
		cl.journal.assumes(unlock.Short + " is passed the node with which the lock was taken")
	}
	for _, lock := range locks {
		token := lock.Dst
		if len(lock.Args) == 2 && (token == nil || token.Type.Name != c.in.Args[1].Type.Name) {
			token = lock.Args[1]
		}
		if token != nil && token.Type.Name == c.in.Args[1].Type.Name && model.PathOf(token).Key() != model.PathOf(c.in.Args[1]).Key() {
			f := s.fault("%s is not known to pass %s the node with which it took the lock", s.who(), unlock.Short)
			f.Advice = "keep the node in a local variable from " + d.Names[0] + " to " + d.Names[1]
			giveUp(f)
		}
	}
}

// lastCalls returns the calls of a method on the receiver of in that may be the last before in,
// and whether every path has one.
func lastCalls(in *model.Instr, method string) (found []*model.Instr, complete bool) {
	receiver := model.PathOf(in.Args[0]).Key()
	isCall := func(c *model.Instr) bool {
		return c.Op == model.OpCall && c.Callee != nil && c.Callee.Recv != nil && c.Callee.Ident == method && model.PathOf(c.Args[0]).Key() == receiver
	}
	seen, complete := map[*model.Block]bool{}, true
	var search func(b *model.Block, end int)
	search = func(b *model.Block, end int) {
		for _, c := range slices.Backward(b.Instrs[:end]) {
			if isCall(c) {
				found = append(found, c)
				return
			}
		}
		complete = complete && len(b.Preds) > 0
		for _, pred := range b.Preds {
			if !seen[pred] {
				seen[pred] = true
				search(pred, len(pred.Instrs))
			}
		}
	}
	search(in.Block, in.Seq)
	return found, complete
}
