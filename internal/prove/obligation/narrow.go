package obligation

import (
	"math"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A cursor of 32 bits may wrap round, and so rises only between one wrap and the next. But it
// cannot wrap for ever if some of its values are fatal: each round must hand one of them to a
// goroutine, and that goroutine never adds again, because it returns or fails at an index.
// Goroutines are finitely many, so the wraps are a finite supply, and a measure.

// maxNarrowStep is the greatest step of such a cursor, and the number of negative values that are fatal.
const maxNarrowStep = 1 << 16

// fatalValues returns the values that are tried as fatal. No step may be greater than their number.
func (rs *risers) fatalValues(l *loc) (least, count int64) {
	switch {
	case l.typ.Unsigned:
		return 0, 1
	case !l.site.isUnindexed:
		return -2 * maxNarrowStep, maxNarrowStep
	}
	return math.MinInt32, 1
}

// operateNarrow returns the states after an operation on a 32-bit cursor of the run, with their
// results, or nil if l is none.
func (rs *risers) operateNarrow(s *state, l *loc, prim model.Prim, args []value) []*state {
	k := course{l, upward}
	if is64(l.typ) || l.isExposed() || l.site.strays[upward] {
		return nil
	}
	if prim == model.AtomicAdd && rs.memory.clock.isRepeating() {
		rs.chooser.learn(&l.site.wraps)
	}
	if !l.site.wraps || prim == model.AtomicStore {
		return nil
	}
	rs.private = union(rs.private, []course{k}, equal)
	if rs.journal.quiet == 0 && !rs.keepsNarrow(s, l, prim, args) {
		if l.site.isUnindexed && !rs.chooser.stale {
			rs.withdraw(k)
		}
		rs.chooser.learn(&l.site.isUnindexed)
	}
	if prim != model.AtomicAdd && prim != model.AtomicLoad {
		return nil
	}
	wrapped := rs.paths.clone(s)
	rs.useUp(wrapped, l)
	rs.restart(wrapped, k, rs.logic.newInt(l.typ, source{}))
	next := []*state{s, wrapped}
	if prim == model.AtomicAdd {
		least, count := rs.fatalValues(l)
		fatal, n := rs.paths.clone(s), smt.Int(least)
		if count > 1 {
			n = rs.logic.newInt(l.typ, source{})
			fatal.assume(smt.And(smt.Le(smt.Int(least), n), smt.Lt(n, smt.Int(least+count))))
		}
		rs.restart(fatal, k, n)
		fatal.mem[rs.fatalFlag(s)] = smt.True
		next = append(next, fatal)
	}
	s.result = rs.advance(s, k, prim, args)
	s.assume(inRange(s.result.(smt.Term), l.typ))
	return next
}

// restart makes n the floor of k, and the result in s.
func (rs *risers) restart(s *state, k course, n smt.Term) {
	floor := rs.floorOf(s, k)
	s.result, s.mem[floor.gain] = n, smt.Sub(n, floor.base)
}

func (rs *risers) keepsNarrow(s *state, l *loc, prim model.Prim, args []value) bool {
	if prim != model.AtomicAdd {
		return prim == model.AtomicLoad
	}
	_, count := rs.fatalValues(l)
	step, drewFatal := rs.logic.number(args[1]), rs.logic.truth((&place{cell: rs.fatalFlag(s)}).in(s))
	return rs.logic.follows(s, smt.And(smt.Le(zero, step), smt.Le(step, smt.Int(count)))) && rs.logic.follows(s, smt.Not(drewFatal))
}

// fatalFlag returns the flag that says that a goroutine has drawn a fatal value.
func (rs *risers) fatalFlag(s *state) *loc {
	if rs.drewFatal == nil {
		rs.drewFatal = rs.ghost(s, &model.Type{Kind: model.Bool, Name: "bool"}, 1)
	}
	return rs.drewFatal
}

// failsAtIndex reports whether in panics in s, because a fatal value has made its index negative.
func (rs *risers) failsAtIndex(s *state, in *model.Instr, args []value) bool {
	isIndexing := in.Op == model.OpIndexAddr || in.Op == model.OpIndex || in.Op == model.OpSlice && args[1] != nil
	return isIndexing && s.mem[rs.drewFatal] == smt.True && rs.logic.follows(s, smt.Lt(rs.logic.number(args[1]), zero))
}
