package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A risers follows the atomic integers that only rise, such as a shared cursor or a high-water mark.
//
// Whatever others do, a goroutine then reads at least what it last read or wrote. That
// floor is a variable of its own, which a loop's measure can use. That no write lowers the
// integer is shown at each write, if the run sees them all, and else from how the package's
// writes are spelt. The first write that lowered it would have all its premises true, so
// the argument is not circular.
type risers struct {
	chooser *chooser
	journal *journal
	logic   *logic
	memory  *memory
	classes *classes

	floors  map[*loc]riser
	always  *loc   // is made on every path, so that a join does not take one path's floor for both
	private []*loc // those that are taken to have no writes that the run does not see
}

// A riser's floor is base plus the content of gain. Nothing is known of base, so it may
// stand for any number below all the integer's values.
type riser struct {
	base smt.Term
	gain *loc
}

func (rs *risers) riserOf(s *state, l *loc) riser {
	r, ok := rs.floors[l]
	if !ok {
		o := source{born: l.born}
		r = riser{rs.logic.newVar(smt.SortInt, o), rs.memory.newLoc(intType, o)}
		r.gain.owner, r.gain.parent = s.thread, rs.always
		rs.floors[l] = r
	}
	return r
}

// operate returns the result of an atomic operation, or nil if nothing is known of it.
func (rs *risers) operate(s *state, prim model.Prim, c call) value {
	r, _ := c.args[0].(ref)
	l := r.to
	if l == nil || l.typ.Kind != model.Int {
		return nil
	}
	if rs.journal.quiet == 0 && prim.IsAtomicWrite() && !rs.raises(s, prim, l.typ, c.args) {
		rs.mayFall(l)
	}
	if !rs.onlyRises(l, c) || prim != model.AtomicLoad && prim != model.AtomicAdd && prim != model.AtomicCAS {
		rs.reset(s, l)
		return nil
	}
	floor := rs.riserOf(s, l)
	rise := rs.logic.newInt(lengthType, source{})
	rs.logic.describe(rise, func(about *variable) { about.typ, about.rise = nil, true })
	now := smt.Add(floor.base, rs.logic.number((&place{cell: floor.gain}).in(s)), rise)
	s.assume(inRange(now, l.typ))

	var result value = now
	switch prim {
	case model.AtomicAdd:
		now = smt.Add(now, rs.logic.number(c.args[1]))
		result = now
	case model.AtomicCAS:
		// If it fails the integer is not the old value, and so above it if that was the floor.
		swapped := smt.Eq(now, rs.logic.number(c.args[1]))
		result, now = swapped, smt.Ite(swapped, rs.logic.number(c.args[2]), now)
	}
	s.mem[floor.gain] = smt.Sub(now, floor.base)
	return result
}

// raises reports whether an atomic write leaves an integer of type t no lower than it was.
func (rs *risers) raises(s *state, prim model.Prim, t *model.Type, args []value) bool {
	switch prim {
	case model.AtomicAdd:
		step := rs.logic.number(args[1])
		isSmall := !t.Unsigned || !rs.logic.mayPassInt64(step)
		return is64(t) && isSmall && rs.logic.isModest(s, step)
	case model.AtomicCAS:
		return rs.logic.follows(s, smt.Le(rs.logic.number(args[1]), rs.logic.number(args[2])))
	}
	return false
}

func (rs *risers) onlyRises(l *loc, c call) bool {
	if !c.indirect && rs.classes.onlyRises(c.in.Args[0]) {
		return true
	}
	if l.isExposed() || l.site.falls {
		return false
	}
	rs.private = union(rs.private, []*loc{l}, equal)
	return true
}

// mayFall withdraws the assumption that the run's own writes only raise l.
func (rs *risers) mayFall(l *loc) {
	if slices.Contains(rs.private, l) {
		rs.chooser.learn(&l.site.falls)
	}
	l.site.falls = true
}

func (rs *risers) reset(s *state, l *loc) {
	if floor, ok := rs.floors[l]; ok {
		s.mem[floor.gain] = rs.logic.number(nil)
	}
}

// overwritten records a plain store to l. One that sets an integer up, before any use, is harmless.
func (rs *risers) overwritten(s *state, l *loc) {
	if _, used := rs.floors[l]; l.typ.Kind == model.Int && (used || l.visited) {
		rs.mayFall(l)
		rs.reset(s, l)
	}
	for _, part := range l.sortedParts() {
		rs.overwritten(s, part)
	}
}

// checkPrivate withdraws what was assumed of the integers that have escaped since.
func (rs *risers) checkPrivate() {
	for _, l := range rs.private {
		if l.isExposed() {
			rs.mayFall(l)
		}
	}
}

// onlyRises reports whether the spelling of all writes shows that none lowers what addr points to.
func (c *classes) onlyRises(addr *model.Value) bool {
	rises, ok := c.rising[addr]
	if !ok {
		places := c.share.At(addr)
		_, open := places.Outside(share.Write)
		lowers := func(x share.Access) bool { return !isRaise(x) }
		rises = !open && !places.IsEmpty() && !slices.ContainsFunc(places.Accesses(share.Write), lowers)
		c.rising[addr] = rises
	}
	return rises
}

func isRaise(x share.Access) bool {
	in := x.Instr
	switch {
	case in.Op == model.OpStore || in.Prim() == model.AtomicStore:
		return x.Initial && x.Extent == share.Exact && in.Args[0].Kind != model.Global && share.Builds(in)
	case x.Extent != share.Exact:
		return false
	case in.Prim() == model.AtomicAdd:
		return isSmallStep(in.Args[1])
	case in.Prim() == model.AtomicCAS:
		old, new := in.Args[1], in.Args[2]
		sum := new.DefinedBy(model.OpBinary)
		isStep := sum != nil && sum.Tok == token.ADD && sum.Args[0] == old && isSmallStep(sum.Args[1])
		return isStep || isKnownAtMost(old, new, in.Block)
	}
	return false
}

// isSmallStep reports whether v, of 64 bits, is a length or a small constant that is not negative.
func isSmallStep(v *model.Value) bool {
	if v.Type.Kind != model.Int || !is64(v.Type) {
		return false
	}
	if conversion := v.DefinedBy(model.OpConvert); conversion != nil {
		return isSmallStep(conversion.Args[0])
	}
	limit, _ := largeStep.Int64()
	return v.Kind == model.Const && 0 <= v.Int && v.Int < limit || v.Def != nil && v.Def.Prim() == model.Len
}

// isKnownAtMost reports whether the only way into block has just tested that a <= b.
func isKnownAtMost(a, b *model.Value, block *model.Block) bool {
	for ; len(block.Preds) == 1; block = block.Preds[0] {
		branch := block.Preds[0].Last()
		if branch.Op != model.OpIf || branch.Args[0].DefinedBy(model.OpBinary) == nil {
			continue
		}
		test := branch.Args[0].Def
		less, greater := test.Tok == token.LSS || test.Tok == token.LEQ, test.Tok == token.GTR || test.Tok == token.GEQ
		if branch.Block.Succs[0] != block {
			less, greater = greater, less
		}
		if less && test.Args[0] == a && test.Args[1] == b || greater && test.Args[0] == b && test.Args[1] == a {
			return true
		}
	}
	return false
}

// withoutRises returns t as it is if no other goroutine has raised an integer meanwhile.
func (lg *logic) withoutRises(t smt.Term) smt.Term {
	none := map[smt.Term]smt.Term{}
	for _, v := range lg.arith.Vars(t) {
		if lg.vars[v].rise {
			none[v] = zero
		}
	}
	if len(none) == 0 {
		return t
	}
	return smt.Subst(t, none)
}
