package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A retries follows the loops that repeat a compare-and-swap on a variable of the run.
//
// A swap of the value that was just loaded fails only if another write has come in between.
// So such a loop ends if the writes do. That is the level adds of the variable, as for a wait
// group: each loop that writes to it must end. The argument is not circular, because failures
// count as a measure only among iterations that write to no such variable themselves.
type retries struct {
	clock   *clock
	chooser *chooser
	journal *journal
	logic   *logic
	memory  *memory
	paths   *paths
	risers  *risers

	failures  *loc          // counts the failed swaps of a goroutine since its last write
	loaded    map[*loc]*loc // holds what it last loaded from a variable
	contended []*loc        // the variables on which some swap has failed
	writer    int           // the id of the youngest goroutine that has written
}

// operate returns the states after an atomic operation, whose result s has if that is known.
func (rt *retries) operate(s *state, prim model.Prim, c call) []*state {
	r, _ := c.args[0].(ref)
	l := r.to
	if l == nil || l.isExposed() {
		return []*state{s}
	}
	if prim == model.AtomicCAS && rt.clock.isRepeating() {
		rt.chooser.learn(&l.site.retried)
	}
	switch {
	case !l.site.retried:
	case prim == model.AtomicCAS:
		return rt.swap(s, l, c.args[1])
	case prim != model.AtomicLoad:
		rt.wrote(s, l)
	case l.typ.Kind == model.Int || l.typ.Kind == model.Pointer:
		if s.result == nil && !c.indirect && c.in.Dst != nil {
			s.result = rt.memory.unknown(c.in.Dst.Type, source{name: c.in.Dst.Name})
		}
		if s.result != nil {
			s.mem[rt.lastLoad(s, l)] = s.result
		}
	}
	return []*state{s}
}

func (rt *retries) lastLoad(s *state, l *loc) *loc {
	if rt.loaded[l] == nil {
		rt.loaded[l] = rt.risers.ghost(s, l.typ, l.born)
		rt.loaded[l].isGain = l.typ.Kind == model.Int // a loop may keep it in a variable
	}
	return rt.loaded[l]
}

func (rt *retries) counter(s *state) *loc {
	if rt.failures == nil {
		rt.failures = rt.risers.ghost(s, intType, 1)
	}
	return rt.failures
}

func (rt *retries) swap(s *state, l *loc, old value) []*state {
	last := s.mem[rt.lastLoad(s, l)]
	isCurrent := last != nil && same(last, old)
	if n, ok := last.(smt.Term); ok {
		isCurrent = rt.logic.follows(s, smt.Eq(n, rt.logic.number(old)))
	}
	rt.forgetLoad(s, l)
	swapped, failed := rt.paths.split(s, rt.logic.truth(s.result))
	if swapped != nil {
		swapped.result = smt.True
		rt.wrote(swapped, l)
	}
	if failed != nil {
		failed.result = smt.False
	}
	if failed != nil && isCurrent {
		count := &place{cell: rt.counter(failed)}
		failed.mem[count.cell] = smt.Add(rt.logic.number(count.in(failed)), one)
		rt.contended = union(rt.contended, []*loc{l}, equal)
	}
	return present(swapped, failed)
}

func (rt *retries) forgetLoad(s *state, l *loc) {
	s.mem[rt.lastLoad(s, l)] = rt.memory.unknown(l.typ, source{})
}

// wrote records a write, which a swap of its own goroutine could otherwise take for another's.
func (rt *retries) wrote(s *state, l *loc) {
	s.mem[rt.counter(s)] = rt.logic.number(nil)
	rt.forgetLoad(s, l)
	rt.writer = max(rt.writer, s.thread.id)
	rt.journal.adds = append(rt.journal.adds, node{l, adds})
}

// overwritten records a plain store to l.
func (rt *retries) overwritten(s *state, l *loc) {
	if l.site.retried {
		rt.wrote(s, l)
	}
	for _, part := range l.sortedParts() {
		rt.overwritten(s, part)
	}
}

// ranking returns the measure that each failed swap lowers, or nil if the loop has none,
// or starts a goroutine that writes.
func (rt *retries) ranking(h *hypothesis) ranking {
	i := slices.IndexFunc(h.places, func(p *place) bool { return p.cell != nil && p.cell == rt.failures })
	if i < 0 || rt.writer > h.since {
		return nil
	}
	p := h.places[i]
	return func(l lap) (old, new smt.Term, ok bool) {
		return smt.Sub(rt.logic.number(p.in(l.s)), rt.logic.number(p.unknown)), zero, true
	}
}

// await makes lv wait until the writes that can make the loop of h fail have ended.
func (rt *retries) await(h *hypothesis, lv node) {
	for _, l := range rt.contended {
		if lv.role != adds || !lv.loc.site.retried {
			rt.journal.link(lv, node{l, adds}, model.Step{Pos: h.loop.Pos, Text: fmt.Sprintf("%s retries while others write to %s", h.entry.who(), l)})
		}
	}
}

// checkPrivate fails the variables that have escaped since, whose writes are not all seen.
func (rt *retries) checkPrivate() {
	for _, l := range rt.contended {
		if l.isExposed() {
			f := &Fault{Pos: l.made, Message: fmt.Sprintf("a loop retries while others write to %s, and other code may do that for ever", l)}
			rt.journal.fail(f.advise("keep it local to the function and its goroutines, or use Add or a lock"), node{l, adds})
		}
	}
}
