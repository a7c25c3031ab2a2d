package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A mutexes runs the methods of Mutex, RWMutex and Once.
type mutexes struct {
	clock      *clock
	memory     *memory
	containers *containers
	paths      *paths
	ledger     *ledger
	waits      *waits
	signals    *signals
	calls      invoker
}

// lockOp runs a method of a mutex. Taking a lock needs no credit: whoever holds it
// owes its release.
func (mx *mutexes) lockOp(s *state, prim model.Prim, c call) []*state {
	l := mx.memory.subject(s, c)
	if l == nil {
		return nil
	}
	k := node{l, locks}
	if prim >= model.RLock {
		k.role = reads
	}
	switch prim {
	case model.Lock, model.RLock:
		mx.acquire(s, k)
	case model.Unlock, model.RUnlock:
		mx.release(s, k)
	case model.TryLock, model.TryRLock:
		mx.memory.synchronise(s)
		failed := mx.paths.clone(s)
		mx.ledger.add(s, k, one)
		s.result, failed.result = smt.True, smt.False
		return []*state{s, failed}
	default:
		giveUp(s.unknownOperation())
	}
	return []*state{s}
}

func (mx *mutexes) acquire(s *state, k node) {
	mx.waits.wait(s, node{k.loc, locks})
	mx.memory.synchronise(s)
	mx.ledger.add(s, k, one)
}

func (mx *mutexes) release(s *state, k node) {
	mx.containers.unlockMaps(s, k)
	mx.memory.signal(s, k.loc)
	mx.ledger.take(s, k, one, func(smt.Term) {
		mx.waits.misuse(s, k, s.fault("%s releases %s, which it is not known to hold", s.who(), k.loc).
			advise("lock it on every path to here, or say //verify:requires releases(...) if the caller holds it"))
	})
}

// A once records, for each call of Do, the channels that its function closes.
type once struct{ closes [][]*loc }

// onceDo runs Once.Do, which holds a lock while it may run its function. If every Do
// of a Once closes a channel, then the channel is closed after any of them.
func (mx *mutexes) onceDo(s *state, o *loc, c call) []*state {
	k := node{o, locks}
	mx.acquire(s, k)
	skipped, start := mx.paths.clone(s), mx.clock.tick()
	ran := mx.calls.invoke(s, c)

	var closed []*loc
	if len(ran) > 0 && !o.isExposed() {
		for _, k := range ran[0].keys() {
			if k.role == closes && !slices.ContainsFunc(ran, func(s *state) bool {
				return s.control != running || s.entry(k).worked < start || s.entry(k).n != smt.Int(-1)
			}) {
				closed = append(closed, k.loc)
				mx.signals.shut(skipped, k.loc)
			}
		}
	}
	if o.once == nil {
		o.once = new(once)
	}
	o.once.closes = append(o.once.closes, closed)

	ran = append(ran, skipped)
	for _, s := range ran {
		mx.memory.escape(s, s.result)
		mx.release(s, k)
		s.result = nil
	}
	return ran
}

// checkOnce withdraws what onceDo assumed, if the calls of Do do not agree.
func checkOnce(o *loc) {
	for _, c := range slices.Concat(o.once.closes...) {
		if o.isExposed() || slices.ContainsFunc(o.once.closes, func(closed []*loc) bool { return !slices.Contains(closed, c) }) {
			message := fmt.Sprintf("%s is closed under %s, which another call of Do may use up first", c, o)
			c.spoil(&Fault{Pos: o.made, Message: message, about: []*site{c.site}}, closes, ends)
		}
	}
}
