package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A risers follows the atomic integers that only rise, such as a shared cursor or a
// high-water mark, and likewise those that only fall.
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
	paths   *paths
	classes *classes

	floors    map[course]atomicFloor
	always    *loc     // is made on every path, so that a join does not take one path's floor for both
	drewFatal *loc     // see fatalFlag
	private   []course // those of the integers that are taken to have no writes that the run does not see
}

// A trend is a way in which an integer may move.
type trend uint8

const (
	upward trend = iota
	downward
)

var trends = []trend{upward, downward}

// along returns n, counted in the direction of t.
func (t trend) along(n smt.Term) smt.Term {
	if t == downward {
		return smt.Neg(n)
	}
	return n
}

// A course is the claim that an integer never moves against a trend.
type course struct {
	*loc
	trend trend
}

// An atomicFloor is base plus the content of gain. Nothing is known of base, so it may stand for
// any number that comes before all the integer's values.
type atomicFloor struct {
	base smt.Term
	gain *loc
}

func (rs *risers) floorOf(s *state, k course) atomicFloor {
	f, ok := rs.floors[k]
	if !ok {
		f = atomicFloor{rs.logic.newVar(smt.SortInt, source{born: k.born}), rs.ghost(s, intType, k.born)}
		f.gain.isGain = true
		rs.floors[k] = f
	}
	return f
}

// ghost returns a variable that the program does not have, and that starts at zero.
func (rs *risers) ghost(s *state, t *model.Type, born int) *loc {
	l := rs.memory.newLoc(t, source{born: born})
	l.owner, l.parent = s.thread, rs.always
	return l
}

// operate returns the states after an atomic operation, with its result if anything is known of that.
func (rs *risers) operate(s *state, prim model.Prim, c call) []*state {
	r, _ := c.args[0].(ref)
	if r.to == nil || r.to.typ.Kind != model.Int {
		return []*state{s}
	}
	if next := rs.operateNarrow(s, r.to, prim, c.args); next != nil {
		return next
	}
	s.result = rs.resultOf(s, r.to, prim, c)
	return []*state{s}
}

func (rs *risers) resultOf(s *state, l *loc, prim model.Prim, c call) value {
	if prim != model.AtomicLoad && prim != model.AtomicAdd && prim != model.AtomicCAS {
		rs.overwritten(s, l)
		return nil
	}
	for _, t := range trends {
		if k := (course{l, t}); rs.journal.quiet == 0 && !rs.keeps(s, k, prim, c.args) {
			rs.withdraw(k)
		}
	}
	for _, t := range trends {
		if k := (course{l, t}); rs.assumes(k, c) {
			return rs.advance(s, k, prim, c.args)
		}
	}
	return nil
}

// advance runs an operation on an integer that keeps its course, and moves the floor.
func (rs *risers) advance(s *state, k course, prim model.Prim, args []value) value {
	floor, rise := rs.floorOf(s, k), rs.logic.newInt(lengthType, source{})
	rs.logic.describe(rise, func(about *variable) { about.typ, about.rise = nil, true })
	now := smt.Add(floor.base, rs.logic.number((&place{cell: floor.gain}).in(s)), k.trend.along(rise))
	s.assume(inRange(now, k.typ))

	var result value = now
	switch prim {
	case model.AtomicAdd:
		now = smt.Add(now, rs.logic.number(args[1]))
		result = now
	case model.AtomicCAS:
		// If it fails the integer is not the old value, and so beyond it if that was the floor.
		swapped := smt.Eq(now, rs.logic.number(args[1]))
		result, now = swapped, smt.Ite(swapped, rs.logic.number(args[2]), now)
	}
	s.mem[floor.gain] = smt.Sub(now, floor.base)
	return result
}

// load gives l, a plain variable that goroutines share, the value that in reads, if it only rises.
// Without a race, a read and the write that follows it at once are as good as an atomic Add.
func (rs *risers) load(s *state, l *loc, in *model.Instr) {
	if s.mem[l] == nil && rs.isPlainRiser(l, in) {
		s.mem[l] = rs.advance(s, course{l, upward}, model.AtomicLoad, nil)
	}
}

// store records that in has written v to the plain variable l.
func (rs *risers) store(s *state, l *loc, v value, in *model.Instr) {
	if !rs.isPlainRiser(l, in) {
		rs.overwritten(s, l)
		return
	}
	floor := rs.floorOf(s, course{l, upward})
	s.mem[floor.gain] = smt.Sub(rs.logic.number(v), floor.base)
}

func (rs *risers) isPlainRiser(l *loc, in *model.Instr) bool {
	return l.site.volatile && l.tally == nil && l.typ.Kind == model.Int && is64(l.typ) && rs.classes.keepsTrend(in.Args[0], upward)
}

// useUp takes one from a finite supply that belongs to l, of which nothing else is known.
func (rs *risers) useUp(s *state, l *loc) {
	floor := rs.floorOf(s, course{rs.memory.part(l, "supply", intType, source{born: l.born}), upward})
	used := smt.Add(rs.logic.number((&place{cell: floor.gain}).in(s)), one)
	s.assume(smt.Le(smt.Add(floor.base, used), zero))
	s.mem[floor.gain] = used
}

// keeps reports whether an atomic operation keeps to the course k.
func (rs *risers) keeps(s *state, k course, prim model.Prim, args []value) bool {
	switch prim {
	case model.AtomicAdd:
		step := rs.logic.number(args[1])
		mayWrap := !is64(k.typ) || k.typ.Unsigned && rs.logic.mayPassInt64(step)
		return !mayWrap && rs.logic.isModest(s, k.trend.along(step))
	case model.AtomicCAS:
		step := smt.Sub(rs.logic.number(args[2]), rs.logic.number(args[1]))
		return rs.logic.follows(s, smt.Ge(k.trend.along(step), zero))
	}
	return prim == model.AtomicLoad
}

// assumes reports whether k holds, or may be assumed until the run finds otherwise.
func (rs *risers) assumes(k course, c call) bool {
	if !c.indirect && rs.classes.keepsTrend(c.in.Args[0], k.trend) {
		return true
	}
	if k.isExposed() || k.site.strays[k.trend] {
		return false
	}
	rs.private = union(rs.private, []course{k}, equal)
	return true
}

// withdraw records that the run's own writes may not keep to k.
func (rs *risers) withdraw(k course) {
	strays := &k.site.strays[k.trend]
	if slices.Contains(rs.private, k) {
		rs.chooser.learn(strays)
	}
	*strays = true
}

// overwritten records a store to l of any value. One that sets an integer up, before any
// use, is harmless.
func (rs *risers) overwritten(s *state, l *loc) {
	isUsed := l.visited || slices.ContainsFunc(trends, func(t trend) bool { return rs.floors[course{l, t}].gain != nil })
	for _, t := range trends {
		k := course{l, t}
		if isUsed {
			rs.withdraw(k)
		}
		if floor, ok := rs.floors[k]; ok {
			s.mem[floor.gain] = rs.logic.number(nil)
		}
	}
	for _, part := range l.sortedParts() {
		rs.overwritten(s, part)
	}
}

// checkPrivate withdraws what was assumed of the integers that have escaped since.
func (rs *risers) checkPrivate() {
	for _, k := range rs.private {
		if k.isExposed() {
			rs.withdraw(k)
		}
	}
}

// proposeFloors guesses that a number keeps its distance from a floor, as one does that
// each iteration reads for the next.
func proposeFloors(tracks []track, propose func(smt.Term)) {
	for _, t := range tracks {
		for _, u := range tracks {
			if t.cell != nil && t.cell.isGain && u.place != t.place && u.balance.loc == nil {
				propose(smt.Eq(smt.Sub(t.now, t.first), smt.Sub(u.now, u.first)))
			}
		}
	}
}

// A trendQuery asks whether what an address points to keeps a trend.
type trendQuery struct {
	addr  *model.Value
	trend trend
}

// keepsTrend reports whether the spelling of all writes to what addr points to shows that they keep t.
func (c *classes) keepsTrend(addr *model.Value, t trend) bool {
	keeps, ok := c.trends[trendQuery{addr, t}]
	if !ok {
		places := c.share.At(addr)
		_, open := places.Outside(share.Write)
		strays := func(x share.Access) bool { return !t.isKeptBy(x) }
		keeps = !open && !places.IsEmpty() && !slices.ContainsFunc(places.Accesses(share.Write), strays)
		c.trends[trendQuery{addr, t}] = keeps
	}
	return keeps
}

func (t trend) isKeptBy(x share.Access) bool {
	in := x.Instr
	switch {
	case x.Extent != share.Exact:
		return false
	case in.Op == model.OpStore && t.isStepInPlace(in):
		return true
	case in.Op == model.OpStore || in.Prim() == model.AtomicStore:
		return share.Unpublished(in.Args[0], in)
	case in.Prim() == model.AtomicAdd:
		return t.isSmallStep(in.Args[1])
	case in.Prim() == model.AtomicCAS:
		old, new := in.Args[1], in.Args[2]
		if sum := new.DefinedBy(model.OpBinary); sum != nil && sum.Tok == token.ADD && sum.Args[0] == old {
			return t.isSmallStep(sum.Args[1])
		}
		if t == downward {
			old, new = new, old
		}
		return isKnownAtMost(old, new, in.Block)
	}
	return false
}

// isStepInPlace reports whether store is the end of x += step, with nothing else since x was read.
func (t trend) isStepInPlace(store *model.Instr) bool {
	sum := store.Args[1].DefinedBy(model.OpBinary)
	if sum == nil || sum.Tok != token.ADD || !t.isSmallStep(sum.Args[1]) {
		return false
	}
	load := sum.Args[0].DefinedBy(model.OpLoad)
	return load != nil && load.Block == store.Block && isSameObject(load.Args[0], store.Args[0]) && holdsUntil(load, store)
}

// isSmallStep reports whether v, of 64 bits, is a length or a small constant that goes with t.
func (t trend) isSmallStep(v *model.Value) bool {
	if v.Type.Kind != model.Int || !is64(v.Type) || t == downward && v.Type.Unsigned {
		return false
	}
	if conversion := v.DefinedBy(model.OpConvert); conversion != nil {
		return t.isSmallStep(conversion.Args[0])
	}
	if v.Kind == model.Const {
		step := t.along(smt.Int(v.Int))
		return smt.And(smt.Le(zero, step), smt.Lt(step, largeStep)) == smt.True
	}
	return t == upward && v.Def != nil && v.Def.Prim() == model.Len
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

// withoutRises returns t as it is if no other goroutine has moved an integer since the given time.
func (lg *logic) withoutRises(t smt.Term, since int) smt.Term {
	none := map[smt.Term]smt.Term{}
	for _, v := range lg.arith.Vars(t) {
		if about := lg.vars[v]; about.rise && about.born > since {
			none[v] = zero
		}
	}
	if len(none) == 0 {
		return t
	}
	return smt.Subst(t, none)
}
