package obligation

import (
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A groups runs the methods of WaitGroup.
type groups struct {
	journal    *journal
	logic      *logic
	memory     *memory
	ledger     *ledger
	waits      *waits
	goroutines *goroutines
	passengers *passengers
	calls      invoker
}

// groupOp runs a method of a WaitGroup. Its counter is the sum of all balances, so
// Wait needs no credit.
func (gr *groups) groupOp(s *state, prim model.Prim, c call) []*state {
	l := gr.memory.subject(s, c)
	if l == nil {
		return nil
	}
	k := node{l, dones}
	switch prim {
	case model.WaitGroupAdd:
		if n := gr.logic.number(c.args[1]); gr.logic.follows(s, smt.Lt(n, zero)) {
			gr.done(s, k, smt.Neg(n))
		} else {
			if s.guarded() && !gr.logic.isModest(s, n) {
				// Add changes the counter before it panics, and the counter has 32 bits.
				gr.waits.misuse(s, k, s.fault("%s may recover from an Add that leaves %s negative", s.who(), l))
			}
			gr.addDones(s, k, n)
		}
	case model.WaitGroupDone:
		gr.passengers.noteDone(s, l)
		gr.done(s, k, one)
	case model.WaitGroupWait:
		l.isAwaited = true
		gr.memory.visit(s, l)
		gr.waits.wait(s, k)
		s.update(k, func(e *entry) { e.joined = gr.memory.clock.tick() })
		gr.memory.synchronise(s)
	case model.WaitGroupGo:
		gr.addDones(s, k, one)
		return gr.goroutines.spawn(s, c.in, false, func(child *state) []*state {
			ends := gr.calls.invoke(child, c.callback(c.args[1]))
			for _, end := range ends {
				gr.done(end, k, one)
			}
			return ends
		})
	default:
		giveUp(s.unknownOperation())
	}
	return []*state{s}
}

func (gr *groups) addDones(s *state, k node, n smt.Term) {
	gr.ledger.add(s, k, n)
	k.loc.lastAdd = gr.memory.clock.tick()
	k.loc.addedByOthers = k.loc.addedByOthers || k.loc.owner == nil || k.loc.owner.id != s.thread.id
	if gr.journal.quiet == 0 {
		gr.journal.adds = append(gr.journal.adds, k)
	}
}

func (gr *groups) done(s *state, k node, n smt.Term) {
	gr.memory.signal(s, k.loc)
	gr.ledger.take(s, k, n, func(goal smt.Term) {
		gr.waits.misuse(s, k, s.fault("%s calls Done on %s more often than it is known to owe", s.who(), k.loc).unless(gr.logic, s, goal))
	})
}
