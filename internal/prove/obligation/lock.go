package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// lockOp runs a method of a mutex. Taking a lock needs no credit: whoever holds it
// owes its release.
func (x *run) lockOp(s *state, prim model.Prim, c call) []*state {
	l := x.subject(s, c)
	if l == nil {
		return x.mayPanic(s)
	}
	k := node{l, locks}
	if prim >= model.RLock {
		k.role = reads
	}
	switch prim {
	case model.Lock, model.RLock:
		x.acquire(s, k)
	case model.Unlock, model.RUnlock:
		x.release(s, k)
	default:
		failed := x.clone(s)
		x.add(s, k, one)
		x.forget(s)
		s.result, failed.result = smt.True, smt.False
		return []*state{s, failed}
	}
	return []*state{s}
}

func (x *run) acquire(s *state, k node) {
	x.wait(s, node{k.loc, locks})
	x.add(s, k, one)
	x.forget(s)
}

func (x *run) release(s *state, k node) {
	x.take(s, k, one, func(smt.Term) {
		x.misuse(s, k, x.faultAt(s, "%s releases %s, which it is not known to hold", x.who(s), k.loc))
	})
}

// misuse records that s discharges an obligation that may be another's, after which
// the ledgers no longer say who owes it.
func (x *run) misuse(s *state, k node, f *Fault) {
	x.fail(f, append(x.claimants(s), k.levels()...)...)
}

// ranked reports whether the holder of one lock may wait for another of its class,
// because a constant integer field of their structs puts them in order. One field
// and one direction serve a class throughout.
func (x *run) ranked(s *state, held, wanted node) bool {
	a, b := held.loc, wanted.loc
	if held.role != locks || wanted.role != locks || a == b || a.class == "" || a.class != b.class || a.parent == nil || b.parent == nil {
		return false
	}
	for i, f := range a.parent.typ.Fields {
		if f.Type.Kind != model.Int || !x.classes.isConstant(f.Class, f.Type) || !a.parent.isExposed() || !b.parent.isExposed() {
			continue
		}
		m, n := x.number(x.load(s, x.field(s, a.parent, i, &f))), x.number(x.load(s, x.field(s, b.parent, i, &f)))
		for direction, ordered := range []smt.Term{smt.Lt(m, n), smt.Gt(m, n)} {
			rank := fmt.Sprint(f.Class, direction)
			if old := x.ranks[a.class]; (old == "" || old == rank) && x.follows(s, ordered) {
				x.ranks[a.class] = rank
				return true
			}
		}
	}
	return false
}

// checkOrder checks one wait against the declared orders.
func (x *run) checkOrder(s *state, from, to node) {
	for _, held := range from.loc.labels() {
		for _, wanted := range to.loc.labels() {
			if d := x.orders.puts(wanted, held); d != nil {
				f := x.faultAt(s, "%s waits for %s while it owes %s, against the declared order of %s before %s",
					x.who(s), to, from, model.ShortClass(wanted), model.ShortClass(held))
				f.Steps = append(f.Steps, model.Step{Pos: d.Pos, Text: "the order is declared: " + d.Text})
				x.fail(f, append(x.claimants(s), from)...)
			}
		}
	}
}

// labels returns the names by which an order can mention l.
func (l *loc) labels() []string {
	return slices.DeleteFunc([]string{l.class, l.holder}, func(name string) bool { return name == "" })
}

// groupOp runs a method of a WaitGroup. Its counter is the sum of all balances, so
// Wait needs no credit.
func (x *run) groupOp(s *state, prim model.Prim, c call) []*state {
	l := x.subject(s, c)
	if l == nil {
		return x.mayPanic(s)
	}
	k := node{l, dones}
	switch prim {
	case model.WaitGroupAdd:
		if n := x.number(c.args[1]); x.follows(s, smt.Lt(n, zero)) {
			x.done(s, k, smt.Neg(n))
		} else {
			x.addDones(s, k, n)
		}
	case model.WaitGroupDone:
		x.done(s, k, one)
	case model.WaitGroupWait:
		x.visit(s, l)
		x.wait(s, k)
		x.forget(s)
	case model.WaitGroupGo:
		x.addDones(s, k, one)
		return x.spawn(s, c.in, false, func(child *state) []*state {
			ends := x.invoke(child, c.callback(c.args[1]))
			for _, end := range ends {
				x.done(end, k, one)
			}
			return ends
		})
	}
	return []*state{s}
}

func (x *run) addDones(s *state, k node, n smt.Term) {
	x.add(s, k, n)
	if x.quiet == 0 {
		x.adds = append(x.adds, k)
	}
}

func (x *run) done(s *state, k node, n smt.Term) {
	x.take(s, k, n, func(goal smt.Term) {
		x.misuse(s, k, x.faultAt(s, "%s calls Done on %s more often than it is known to owe", x.who(s), k.loc).unless(x, s, goal))
	})
}

// A once records, for each call of Do, the channels that its function closes.
type once struct{ closes [][]*loc }

// onceDo runs Once.Do, which holds a lock while it may run its function. If every Do
// of a Once closes a channel, then the channel is closed after any of them.
func (x *run) onceDo(s *state, o *loc, c call) []*state {
	k := node{o, locks}
	x.acquire(s, k)
	skipped, start := x.clone(s), x.tick()
	ran := x.invoke(s, c)

	var closed []*loc
	if len(ran) > 0 && !o.isExposed() {
		for _, k := range ran[0].keys() {
			if k.role == closes && !slices.ContainsFunc(ran, func(s *state) bool {
				return s.flow != running || s.entry(k).worked < start || s.entry(k).n != smt.Int(-1)
			}) {
				closed = append(closed, k.loc)
				x.shut(skipped, k.loc)
			}
		}
	}
	if o.once == nil {
		o.once = new(once)
	}
	o.once.closes = append(o.once.closes, closed)

	ran = append(ran, skipped)
	for _, s := range ran {
		x.escape(s, s.result)
		x.release(s, k)
		s.result = nil
	}
	return ran
}

// checkOnce withdraws what onceDo assumed, if the calls of Do do not agree.
func (x *run) checkOnce(o *loc) {
	for _, c := range slices.Concat(o.once.closes...) {
		if o.isExposed() || slices.ContainsFunc(o.once.closes, func(closed []*loc) bool { return !slices.Contains(closed, c) }) {
			message := fmt.Sprintf("%s is closed under %s, which another call of Do may use up first", c, o)
			x.spoil(c, &Fault{Pos: o.made, Message: message, about: []*site{c.site}}, closes, ends)
		}
	}
}
