package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A latch is a boolean variable that goroutines wait for on a condition variable.
// It counts as a channel, which setting it and then broadcasting closes. No wake-up
// is lost if each Wait has just seen it false, and each later write makes it true,
// all under the lock of the condition variable.
type latch struct {
	cond, lock *loc
	guards     [][]*loc // the locks held at each write
	signalled  bool     // by Signal, which wakes one waiter only
	shared     bool     // more than one goroutine may wait
	waiter     *thread
}

func (l *loc) asLatch() *latch {
	if l.latch == nil {
		l.latch = new(latch)
	}
	return l.latch
}

func (l *latch) noteWaiter(t *thread, cond *loc) {
	isMany := t.isRepeated && (cond.owner == nil || t.id != cond.owner.id)
	l.shared, l.waiter = l.shared || isMany || l.waiter != nil && l.waiter.id != t.id, t
}

// A conds runs the operations on a Cond.
type conds struct {
	clock   *clock
	chooser *chooser
	logic   *logic
	memory  *memory
	ledger  *ledger
	waits   *waits
	signals *signals
	mutexes *mutexes
}

func (cd *conds) condOp(s *state, prim model.Prim, c call) []*state {
	if prim == model.NewCond {
		if c.indirect || c.in.Dst == nil {
			cd.memory.escape(s, c.args[0])
			return []*state{s}
		}
		cond := cd.memory.allocate(s, c.in, c.in.Dst.Type.Elem)
		cd.memory.store(s, cd.lockerOf(s, cond), c.args[0])
		s.result = ref{cond}
		return []*state{s}
	}
	cond := cd.memory.subject(s, c)
	switch {
	case cond == nil:
		return nil
	case prim == model.CondWait:
		cd.condWait(s, cond)
	case prim == model.CondSignal || prim == model.CondBroadcast:
		cd.wake(s, cond, prim == model.CondSignal)
		for _, flag := range s.cells() {
			if set, ok := s.mem[flag].(smt.Term); ok && flag.site == cond.site.latch && cd.logic.follows(s, set) {
				tie(s, flag, cond)
				flag.latch.signalled = flag.latch.signalled || prim == model.CondSignal
				cd.signals.shut(s, flag)
			}
		}
	default:
		giveUp(s.unknownOperation())
	}
	return []*state{s}
}

func (cd *conds) lockerOf(s *state, cond *loc) *loc {
	if i := slices.IndexFunc(cond.typ.Fields, func(f model.Field) bool { return f.Name == "L" }); i >= 0 {
		return cd.memory.field(s, cond, i, nil)
	}
	return cd.memory.foreign(opaqueType, source{})
}

func (cd *conds) condWait(s *state, cond *loc) {
	var k node
	if b, ok := cd.memory.load(s, cd.lockerOf(s, cond)).(box); ok {
		if m := b.typ.Methods()["Lock"]; m != nil && m.Prim == model.Lock {
			k = node{cd.memory.target(s, b.val), locks}
		}
	}
	if k.loc == nil {
		cd.waits.block(s, s.fault("%s waits on %s, which nothing is obliged to signal", s.who(), cond))
		cd.memory.forget(s)
		return
	}
	flags := slices.DeleteFunc(s.cells(), func(l *loc) bool {
		set, ok := s.mem[l].(smt.Term)
		return !ok || l.typ.Kind != model.Bool || l.isExposed() || !cd.logic.follows(s, smt.Not(set))
	})
	// A flag that another goroutine writes is the likelier one.
	slices.SortStableFunc(flags, func(a, b *loc) int { return bit(!a.site.volatile) - bit(!b.site.volatile) })
	var vigils []vigil
	for _, flag := range flags {
		vigils = append(vigils, vigil{node: node{flag, closes}})
	}
	vigils = append(vigils, cd.talliesIn(s)...)
	cd.mutexes.release(s, k)
	if len(vigils) == 0 {
		cd.waits.block(s, s.fault("%s waits on %s for a condition that is no flag, counter or queue of its own, so nothing is obliged to signal it", s.who(), cond))
	} else {
		v := vigils[cd.chooser.choose(s.siteOf(cond.site), len(vigils))]
		if cond.awaited = union(cond.awaited, []node{v.node}, equal); v.role == closes {
			cd.awaitLatch(s, v.loc, cond, k.loc)
		} else {
			cd.awaitTally(s, v, cond, k.loc)
		}
	}
	cd.mutexes.acquire(s, k)
}

func (cd *conds) awaitLatch(s *state, flag, cond, lock *loc) {
	if cond.site.latch != flag.site {
		cd.chooser.stale = cd.chooser.stale || cond.site.latch == nil
		cond.site.latch = flag.site
	}
	cd.chooser.learn(&flag.site.volatile)
	cd.chooser.learn(&flag.site.isLatch)
	tie(s, flag, cond)
	if flag.latch.lock != nil && flag.latch.lock != lock {
		flag.spoil(s.fault("%s is waited for under two locks", flag), closes, ends)
	}
	flag.latch.lock = lock
	flag.latch.noteWaiter(s.thread, cond)

	k := node{flag, closes}
	if s.thread.probe != nil {
		cd.ledger.useSignal(s, k)
		s.thread.probe.waits[k] = true
	}
	s.update(k, func(e *entry) { e.offered = cd.clock.tick() })
	if s.entry(k).n == zero {
		cd.waits.block(s, s.fault("%s waits on %s, but nothing is obliged to set %s and then broadcast", s.who(), cond, flag))
		return
	}
	cd.waits.wait(s, k)
}

func tie(s *state, flag, cond *loc) {
	if old := flag.asLatch().cond; old != nil && old != cond {
		flag.spoil(s.fault("%s goes with two condition variables", flag), closes, ends)
	}
	flag.latch.cond = cond
}

// noteLatchStore records a write to a variable that other goroutines use.
func noteLatchStore(s *state, l *loc, v value) {
	if !l.site.isLatch || s.thread.probe != nil {
		return
	}
	if v != smt.True {
		l.spoil(s.fault("%s may reset %s, and a waiter may never see it set", s.who(), l), closes, ends)
	}
	l.asLatch().guards = append(l.asLatch().guards, s.lockedNow())
}

// lockedNow returns the locks that s holds, but not for reading.
func (s *state) lockedNow() (held []*loc) {
	for _, k := range s.keys() {
		if k.role == locks && s.entry(k).n == one {
			held = append(held, k.loc)
		}
	}
	return held
}

// checkLatch checks what only the whole run can tell.
func checkLatch(flag *loc) {
	var why string
	switch l := flag.latch; {
	case l.lock == nil:
		return
	case flag.isExposed() || l.cond.isExposed():
		why = "%s or its condition variable escapes"
	case l.signalled && (l.shared || l.cond.hasOtherWaiters(node{flag, closes})):
		why = "%s is announced with Signal, which may not wake every waiter"
	case slices.ContainsFunc(l.guards, func(held []*loc) bool { return !slices.Contains(held, l.lock) }):
		why = "%s is set without the lock of its condition variable, so the wake-up may be lost"
	default:
		return
	}
	flag.spoil(&Fault{Pos: flag.made, Message: fmt.Sprintf(why, flag)}, closes, ends)
}
