package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A waits records what a wait, a blockage or a dropped obligation means for the
// claims and for all else that the goroutine owes.
type waits struct {
	journal *journal
	logic   *logic
	memory  *memory
	levels  *levels
	ledger  *ledger
	written *directives
	classes *classes

	ranks map[string]string // by class of lock, for the whole package; see ranked
}

// wait records that s waits for a holder of target. The obligations in serving are
// those that this very operation works off.
func (w *waits) wait(s *state, target node, serving ...node) {
	if w.journal.quiet > 0 {
		return
	}
	who, closed := s.who(), s.closedAlready()
	for _, from := range w.levels.claimants(s) {
		w.journal.link(from, target, model.Step{Pos: s.pos, Text: fmt.Sprintf("%s waits for %s", who, target)})
	}
	for _, k := range w.ledger.owed(s) {
		for _, from := range w.levels.stakes(k, s.entry(k)) {
			if slices.Contains(serving, from) && w.servesOthers(s, from, target) || w.ranked(s, from, target) {
				continue
			}
			step := model.Step{Pos: s.pos, Text: fmt.Sprintf("%s waits for %s%s", who, target, k.whileOwed())}
			w.journal.add(link{from: from, to: target, steps: []model.Step{step}, beside: serving, after: closed, descender: s.descender(from, target, w.logic)})
			w.checkOrder(s, from, target)
		}
	}
}

// servesOthers reports whether a select that works off from, and waits for target, is sure
// not to be waiting for itself. A goroutine cannot take its own message.
func (w *waits) servesOthers(s *state, from, target node) bool {
	a, b := from.loc, target.loc
	switch {
	case from.role != target.role:
		return true
	case a.site.travels && a.site.leader() == b.site.leader(), a == b:
		return false
	case a.owner != nil || b.owner != nil:
		return true
	case a.path == "" || b.path == "":
		return false
	}
	w.keepApart(s, a, b)
	return true
}

// keepApart makes sure that a and b are different channels, or leaves that to the root's callers.
func (w *waits) keepApart(s *state, a, b *loc) {
	switch {
	case a == nil || b == nil:
	case a == b:
		w.block(s, s.fault("%s may wait in a select for itself, at both ends of %s", s.who(), a))
	case a.owner == nil && b.owner == nil && a.path != "" && b.path != "":
		w.journal.apart = append(w.journal.apart, [2]*loc{a, b})
	}
}

// block records that s may never get past this point.
func (w *waits) block(s *state, f *Fault) {
	if w.journal.quiet > 0 {
		return
	}
	w.journal.fail(f, w.levels.claimants(s)...)
	w.delay(s, f, w.ledger.owed(s))
}

// delay records that f may keep s from ever discharging the obligations.
func (w *waits) delay(s *state, f *Fault, keys []node) {
	for _, k := range keys {
		w.journal.fail(f.owing(k, s.entry(k).origin), w.levels.stakes(k, s.entry(k))...)
	}
}

// checkLeaks records the obligations among keys that s leaves undischarged.
func (w *waits) checkLeaks(s *state, keys []node, how string) {
	if w.journal.quiet > 0 {
		return
	}
	for _, k := range keys {
		e := s.entry(k)
		if none := smt.Le(e.n, zero); k.role != returns && !w.logic.holds(s, none) {
			f := s.fault("%s", how).unless(w.logic, s, none).owing(k, e.origin)
			f.Steps = append(f.Steps, k.loc.site.hints...)
			f.advise("discharge it on this path too, or hand it to the caller with //verify:ensures")
			w.journal.fail(f, w.levels.stakes(k, e)...)
		}
	}
}

// misuse records that s discharges an obligation that may be another's, after which
// the ledgers no longer say who owes it.
func (w *waits) misuse(s *state, k node, f *Fault) {
	w.journal.fail(f, append(w.levels.claimants(s), k.levels()...)...)
}

// ranked reports whether the holder of one lock may wait for another of its class,
// because a constant integer field of their structs puts them in order. One field
// and one direction serve a class throughout.
func (w *waits) ranked(s *state, held, wanted node) bool {
	a, b := held.loc, wanted.loc
	if held.role != locks || wanted.role != locks || a == b || a.class == "" || a.class != b.class || a.parent == nil || b.parent == nil {
		return false
	}
	for i, f := range a.parent.typ.Fields {
		if f.Type.Kind != model.Int || w.classes.constancyOf(f.Class, f.Type) != keeps || !a.parent.isExposed() || !b.parent.isExposed() {
			continue
		}
		rankOf := func(l *loc) smt.Term { return w.logic.number(w.memory.load(s, w.memory.field(s, l.parent, i, &f))) }
		m, n := rankOf(a), rankOf(b)
		for direction, ordered := range []smt.Term{smt.Lt(m, n), smt.Gt(m, n)} {
			rank := fmt.Sprint(f.Class, direction)
			if old := w.ranks[a.class]; (old == "" || old == rank) && w.logic.follows(s, ordered) {
				w.ranks[a.class] = rank
				return true
			}
		}
	}
	return false
}

// checkOrder checks one wait against the declared orders.
func (w *waits) checkOrder(s *state, from, to node) {
	if to.role == tokens {
		return // nobody owes that
	}
	for _, held := range from.loc.labels() {
		for _, wanted := range to.loc.labels() {
			if d := w.written.orders.puts(wanted, held); d != nil {
				f := s.fault("%s waits for %s while it owes %s, against the declared order of %s before %s",
					s.who(), to, from, model.ShortClass(wanted), model.ShortClass(held))
				f.Steps = append(f.Steps, model.Step{Pos: d.Pos, Text: "the order is declared: " + d.Text})
				w.journal.fail(f, append(w.levels.claimants(s), from)...)
			}
		}
	}
}

// checkWaitLevels puts what s still owes below each waitlevel that it has exhaled.
// That comes after all transfers, as the paper's second phase.
func (w *waits) checkWaitLevels(s *state) {
	for _, t := range s.moved {
		if !t.isLevel || w.journal.quiet > 0 {
			continue
		}
		roles := []role{locks}
		switch t.loc.typ.Kind {
		case model.Chan:
			roles = []role{sends, closes, receives, drains}
		case model.WaitGroup:
			roles = []role{dones}
		}
		for _, k := range w.ledger.owed(s) {
			if t.loc.typ.Kind == model.Chan && k.loc == t.loc && (k.role == receives || k.role == drains) {
				roles = roles[:2] // it is there to receive, which works these off
			}
		}
		for _, k := range w.ledger.owed(s) {
			for _, r := range roles {
				target := node{t.loc, r}
				step := model.Step{Pos: s.pos, Text: fmt.Sprintf("%s puts %s above %s", t.clause.Text, target, k)}
				for _, from := range k.levels() {
					if from.loc != t.loc || from.role == r {
						w.journal.link(from, target, step)
						w.checkOrder(s, from, target)
					}
				}
				if k.role != returns {
					w.journal.link(w.levels.promise(t.by), k.levels()[0], step)
				}
			}
		}
	}
}
