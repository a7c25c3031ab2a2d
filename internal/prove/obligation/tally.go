package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A tally is a counter, or the length of a queue, that goroutines wait for on condition
// variables. It counts as a channel: raising it is a send, and lowering it a receive.
//
// All balances of sends add up to minus its value, and those of receives to the value. So a
// goroutine that knows both the value and its own balance can tell that another owes a
// change, and may wait for that. No wake-up is lost, because all changes are made under the
// lock of the waiters, and one that they may be waiting for obliges its maker to wake them.
// A loop that waits again ends once nothing raises it any more and all is discharged.
type tally struct {
	lock   *loc
	guards [][]*loc // the locks held at each write
	sides  map[role]*waiters

	mustBeNatural bool // a wait takes it to be positive because it is not zero
	isOverdrawn   bool // some balance of receives may be negative, and so may their sum
}

// The waiters are the goroutines that wait for a tally to rise, or those that wait for it to fall.
type waiters struct {
	cond      *loc
	threads   []int // their ids, with -1 for a go statement that may run many times
	signalled bool  // by Signal, which wakes one of them only
}

// A tallyUse is what earlier runs saw done with a variable that is a tally.
type tallyUse struct {
	conds map[role]*site // on which sends and receives are waited for
	// Some goroutine waits for more while it is above zero. Else those who wait for sends
	// see it empty and those who wait for receives do not, so they cannot all be waiting.
	midway bool

	consumed bool // some goroutine lowers it, though not below zero
}

// wakesFor gives the obligation that follows a send or a receive.
var wakesFor = map[role]role{sends: wakesRise, receives: wakesFall}

func (l *loc) asTally() *tally {
	if l.tally == nil {
		l.tally = &tally{sides: map[role]*waiters{sends: {}, receives: {}}}
	}
	return l.tally
}

func mayBeTally(l *loc) bool {
	isCounter := l.typ.Kind == model.Int && is64(l.typ) && !l.typ.Atomic && !l.ghost
	return (isCounter || l.typ.Kind == model.Slice) && l.variable && !l.isExposed()
}

// A vigil is what a Wait may be for: that a latch is set, or that a tally rises or falls.
type vigil struct {
	node
	value smt.Term // of a tally
}

// talliesIn returns the tallies that s may be waiting for, going by what it has tested.
func (cd *conds) talliesIn(s *state) (found []vigil) {
	for _, l := range s.cells() {
		n, ok := numberOf(s.mem[l])
		if !ok || !mayBeTally(l) || n.Op() == smt.OpConst {
			continue
		}
		vars := cd.logic.arith.Vars(n)
		if !slices.ContainsFunc(cd.logic.arith.Vars(smt.And(s.facts...)), func(v smt.Term) bool { return slices.Contains(vars, v) }) {
			continue
		}
		switch {
		case cd.logic.follows(s, smt.Ge(n, one)):
			found = append(found, vigil{node{l, receives}, n})
		case cd.logic.follows(s, smt.Le(n, zero)):
			found = append(found, vigil{node{l, sends}, n})
		case cd.logic.follows(s, smt.Ne(n, zero)):
			found = append(found, vigil{node{l, receives}, n}, vigil{node{l, sends}, n})
		default:
			found = append(found, vigil{node{l, sends}, n}, vigil{node{l, receives}, n})
		}
	}
	return found
}

// awaitTally is a Wait on cond for v, after the release of lock.
func (cd *conds) awaitTally(s *state, v vigil, cond, lock *loc) {
	l, use := v.loc, &v.loc.site.tallyUse
	if use.conds[v.role] == nil {
		if use.conds == nil {
			use.conds = map[role]*site{}
		}
		use.conds[v.role], cd.chooser.stale = cond.site, true
	}
	cd.chooser.learn(&l.site.volatile)
	cd.enlist(s, v.node, cond, lock)
	if v.role == receives && cd.logic.follows(s, smt.Ne(v.value, zero)) && !cd.logic.follows(s, smt.Ge(v.value, one)) {
		s.assume(smt.Ge(v.value, one))
		l.tally.mustBeNatural = true
	}
	owed := smt.Lt(smt.Add(v.value, s.entry(v.node).n), zero)
	if v.role == receives {
		owed = smt.And(smt.Gt(v.value, s.entry(v.node).n), smt.Ge(v.value, one))
	} else if cd.ledger.journal.quiet == 0 && !cd.logic.follows(s, smt.Le(v.value, zero)) {
		cd.chooser.learn(&use.midway)
	}
	var serving []node
	if !use.midway {
		serving = []node{{l, sends + receives - v.role}}
		s.update(serving[0], func(e *entry) { e.worked = cd.clock.tick() })
	}
	s.update(node{l, closes}, func(e *entry) { e.offered = cd.clock.tick() })
	if cd.ledger.journal.quiet == 0 && !cd.logic.holds(s, owed) {
		f := s.fault("%s waits on %s, and nothing is known to owe %s", s.who(), cond, v.node)
		cd.waits.block(s, f.unless(cd.logic, s, owed))
		return
	}
	cd.waits.wait(s, v.node, serving...)
	cd.waits.wait(s, node{l, wakesFor[v.role]})
	step := model.Step{Pos: s.pos, Text: fmt.Sprint(s.who(), " waits again for as long as ", l, " changes")}
	for _, r := range []role{v.role, wakesFor[v.role], adds, dones} {
		cd.ledger.journal.link(node{l, ends}, node{l, r}, step)
	}
}

// enlist records that s waits for k on cond.
func (cd *conds) enlist(s *state, k node, cond, lock *loc) {
	t := k.loc.asTally()
	side := t.sides[k.role]
	if t.lock != nil && t.lock != lock || !side.join(cond) {
		k.loc.spoil(s.fault("%s is waited for under two locks, or on two condition variables", k.loc), sends, receives)
	}
	t.lock = lock
	if id := s.thread.id; s.thread.isRepeated {
		side.threads = append(side.threads, id, -1)
	} else if cd.ledger.journal.quiet == 0 {
		side.threads = union(side.threads, []int{id}, equal)
	}
}

// join reports whether cond is the one condition variable of the waiters.
func (w *waiters) join(cond *loc) bool {
	if w.cond == nil {
		w.cond = cond
	}
	return w.cond == cond
}

// stored counts a write to l, if that is a tally.
func (cd *conds) stored(s *state, l *loc, v value) {
	isFirst := !l.written && l.owner != nil && l.owner.id == s.thread.id
	use := &l.site.tallyUse
	l.written = true
	if l.owner == nil || use.conds == nil && !use.consumed && !cd.mayConsume(s, l, v) {
		return
	}
	old := zero
	if !isFirst || s.mem[l] != nil {
		old = cd.size(cd.memory.load(s, l))
	}
	now := cd.size(v)
	change := smt.Sub(now, old)
	cd.noteChange(s, l, old, now)
	if change == zero || use.conds == nil {
		return
	}
	cd.ledger.add(s, node{l, sends}, smt.Neg(change))
	cd.ledger.add(s, node{l, receives}, change)
	if l.owner.id == s.thread.id && !l.visited {
		return // nobody is waiting yet
	}
	rises := smt.Gt(change, zero)
	if !l.site.tallyUse.midway {
		rises = smt.And(rises, smt.Le(old, zero))
	}
	cd.oweWake(s, node{l, sends}, rises)
	cd.oweWake(s, node{l, receives}, smt.And(smt.Ge(old, one), smt.Le(now, zero)))
	if s.thread.probe == nil {
		l.asTally().guards = append(l.asTally().guards, s.lockedNow())
	}
}

// noteBalance records that a goroutine, on the paths of s, gets the balance n of k.
func (led *ledger) noteBalance(s *state, k node, n smt.Term) {
	isAwaited := k.role == receives && k.loc.site.tallyUse.conds[receives] != nil
	if isAwaited && led.journal.quiet == 0 && !led.logic.follows(s, smt.Ge(n, zero)) {
		k.loc.asTally().isOverdrawn = true
	}
}

// mayConsume learns whether writing v takes something out of l, which other goroutines use.
func (cd *conds) mayConsume(s *state, l *loc, v value) bool {
	old, isKnown := numberOf(s.mem[l])
	if isKnown && l.site.volatile && mayBeTally(l) && cd.lowers(s, old, cd.size(v)) {
		cd.chooser.learn(&l.site.tallyUse.consumed)
	}
	return l.site.tallyUse.consumed
}

func (cd *conds) lowers(s *state, old, now smt.Term) bool {
	return cd.logic.follows(s, smt.And(smt.Lt(now, old), smt.Ge(now, zero)))
}

// noteChange records what a change of l means for loops. One that lowers it, though not
// below zero, can be repeated only finitely often once nothing raises it any more.
func (cd *conds) noteChange(s *state, l *loc, old, now smt.Term) {
	journal := cd.ledger.journal
	if journal.quiet == 0 && !cd.logic.follows(s, smt.Le(now, old)) {
		journal.adds = append(journal.adds, node{l, dones})
	}
	if !cd.lowers(s, old, now) {
		return
	}
	stock := cd.memory.part(l, "stock", opaqueType, source{name: l.String(), site: l.site.part("stock"), born: l.born})
	stock.ghost = true
	s.update(node{stock, closes}, func(e *entry) { e.offered = cd.clock.tick() })
	for _, r := range []role{adds, dones} {
		journal.link(node{stock, ends}, node{l, r}, model.Step{Pos: s.pos, Text: fmt.Sprint(s.who(), " takes from ", l, " for as long as that is filled")})
	}
	l.asTally()
}

func (cd *conds) size(v value) smt.Term {
	if n, ok := numberOf(v); ok {
		return n
	}
	return cd.logic.number(nil)
}

// oweWake obliges s to wake those who wait for k, if when holds.
func (cd *conds) oweWake(s *state, k node, when smt.Term) {
	if k.loc.site.tallyUse.conds[k.role] != nil && !cd.logic.follows(s, smt.Not(when)) {
		wakes := node{k.loc, wakesFor[k.role]}
		cd.ledger.set(s, wakes, smt.Ite(when, one, s.entry(wakes).n))
	}
}

// wake discharges the obligations to wake those who wait on cond.
func (cd *conds) wake(s *state, cond *loc, onlyOne bool) {
	for _, k := range s.keys() {
		for _, r := range []role{sends, receives} {
			if k.role != wakesFor[r] || k.loc.site.tallyUse.conds[r] != cond.site || s.entry(k).n == zero {
				continue
			}
			side := k.loc.asTally().sides[r]
			side.signalled = side.signalled || onlyOne
			if side.join(cond) {
				cd.ledger.set(s, k, zero)
			}
		}
	}
}

// checkTally checks what only the whole run can tell.
func checkTally(ck *clock, l *loc) {
	t := l.tally
	isHidden := l.isExposed() || l.site.guards != nil // atomic writes to a stop flag are not counted
	if isHidden {
		l.spoil(&Fault{Pos: l.made, Message: fmt.Sprintf("%s escapes, so it may be raised for ever", l)}, adds, dones)
	}
	for _, r := range []role{sends, receives} {
		var why string
		switch side := t.sides[r]; {
		case side.threads == nil:
			continue
		case isHidden || side.cond.isExposed():
			why = "%s or its condition variable escapes"
		case r == receives && t.mustBeNatural && t.isOverdrawn:
			why = "%s may be lowered more often than it was raised, and so pass zero"
		case !ck.isOneFor(side.cond, l) || !ck.isOneFor(t.lock, l):
			why = "%s is waited for under a lock, or on a condition variable, that a loop makes anew"
		case side.signalled && (len(side.threads) > 1 || side.cond.hasOtherWaiters(node{l, r})):
			why = "a change of %s is announced with Signal, which may not wake the goroutine that waits for it; use Broadcast"
		case slices.ContainsFunc(t.guards, func(held []*loc) bool { return !slices.Contains(held, t.lock) }):
			why = "%s is changed without the lock of its condition variable, so the wake-up may be lost"
		default:
			continue
		}
		l.spoil(&Fault{Pos: l.made, Message: fmt.Sprintf(why, l), about: []*site{l.site}}, r)
	}
}

// hasOtherWaiters reports whether anything but k is waited for on the condition variable l.
func (l *loc) hasOtherWaiters(k node) bool {
	return slices.ContainsFunc(l.awaited, func(other node) bool { return other != k })
}
