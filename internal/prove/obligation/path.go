package obligation

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A paths forks states and joins them.
type paths struct {
	budget  *budget
	logic   *logic
	memory  *memory
	values  *evaluator
	layouts *layouts
}

func (ps *paths) clone(s *state) *state {
	c := *s
	c.facts, c.moved, c.frames = slices.Clip(s.facts), slices.Clip(s.moved), slices.Clone(s.frames)
	c.mem, c.made, c.ledger = maps.Clone(s.mem), maps.Clone(s.made), maps.Clone(s.ledger)
	cost := len(c.mem) + len(c.made) + len(c.frames)
	if len(c.frames) > 0 {
		c.top().regs = slices.Clone(c.top().regs)
		cost += len(c.top().regs)
	}
	ps.budget.spend(1 + cost/8)
	return &c
}

// split returns s where cond holds and where it does not. Either is nil if it is impossible.
func (ps *paths) split(s *state, cond smt.Term) (yes, no *state) {
	switch {
	case ps.logic.follows(s, cond):
		s.assume(cond)
		return s, nil
	case ps.logic.follows(s, smt.Not(cond)):
		s.assume(smt.Not(cond))
		return nil, s
	}
	no = ps.clone(s)
	s.assume(cond)
	no.assume(smt.Not(cond))
	return s, no
}

const (
	fewStates = 6   // up to this many paths are kept apart at one point
	maxStates = 128 // with more than this many that cannot be merged, the proof gives up
)

// merge joins states at one point of the program, if there are many.
func (ps *paths) merge(states []*state) []*state {
	if len(states) <= fewStates {
		return states
	}
	var merged []*state
	for _, s := range states {
		if i := slices.IndexFunc(merged, func(m *state) bool { return ps.mergeable(m, s) }); i >= 0 {
			ps.join(merged[i], s)
		} else {
			merged = append(merged, s)
		}
	}
	if len(merged) > maxStates {
		giveUp(states[0].fault("there are too many paths with different obligations").
			advise("move part of this function into one with a contract"))
	}
	return merged
}

// mergeable reports whether a and b owe the same, and have deferred the same.
func (ps *paths) mergeable(a, b *state) bool {
	ps.budget.spend(1 + len(a.ledger)/4)
	sameDefers := func(f, g frame) bool { return f.Mode == g.Mode && slices.EqualFunc(f.Deferred, g.Deferred, call.same) }
	if a.control != b.control || a.mode != b.mode || !slices.Equal(a.crashes, b.crashes) {
		return false
	}
	if !maps.Equal(a.measures, b.measures) || !slices.EqualFunc(a.frames, b.frames, sameDefers) {
		return false
	}
	for _, pair := range [][2]*state{{a, b}, {b, a}} {
		for k, e := range pair[0].ledger {
			if f := pair[1].entry(k); e.n != f.n || e.n != zero && e.token != f.token {
				return false
			}
		}
	}
	return true
}

// join makes a stand for b as well. Numbers that differ keep their relation to the
// facts of each path; other values that differ escape.
func (ps *paths) join(a, b *state) {
	shared := 0
	for shared < min(len(a.facts), len(b.facts)) && a.facts[shared] == b.facts[shared] {
		shared++
	}
	j := joining{ps, a, b, slices.Clone(a.facts[shared:]), slices.Clone(b.facts[shared:])}

	cells := append(a.cells(), b.cells()...)
	slices.SortFunc(cells, byID)
	ps.budget.spend(len(cells) + len(j.left) + len(j.right) + len(b.made) + len(b.ledger))
	joined := map[*loc]value{}
	var lost []*loc
	for _, l := range slices.Compact(cells) {
		v, inA := a.mem[l]
		w, inB := b.mem[l]
		switch {
		case inA && inB:
		case l.owner != nil && inA && !b.made[l.whole()]:
			w = v
		case l.owner != nil && inB && !a.made[l.whole()]:
			v = w
		case l.changeable() || l.owner == nil:
			lost = append(lost, l)
			continue
		case inA:
			w = zeroOf(l.typ)
		default:
			v = zeroOf(l.typ)
		}
		joined[l] = j.joined(v, w, l.typ)
	}
	for _, l := range lost {
		ps.memory.escape(a, a.mem[l])
		ps.memory.escape(b, b.mem[l])
	}
	if len(a.frames) > 0 {
		types := ps.layouts.of(a.top().body).types
		for i, v := range a.top().regs {
			if w := b.top().regs[i]; v == nil || w == nil {
				a.top().regs[i] = nil // it is not defined on both paths, so it is dead
			} else {
				a.top().regs[i] = j.joined(v, w, types[i])
			}
		}
	}
	a.result = j.joined(a.result, b.result, opaqueType)
	a.mem = joined
	maps.Copy(a.made, b.made)
	for k, e := range b.ledger {
		a.ledger[k] = a.entry(k).join(e)
	}
	for k, e := range a.ledger {
		a.ledger[k] = e.join(b.entry(k))
	}
	a.forked = a.forked && b.forked
	if a.stored != b.stored || a.looked != b.looked {
		a.stored, a.looked = nil, nil
	}
	a.facts = slices.Clip(a.facts[:shared])
	common := slices.DeleteFunc(slices.Clone(j.left), func(t smt.Term) bool { return !slices.Contains(j.right, t) })
	for _, fact := range common {
		a.assume(fact)
	}
	own := func(facts []smt.Term) smt.Term {
		return smt.And(slices.DeleteFunc(facts, func(t smt.Term) bool { return slices.Contains(common, t) })...)
	}
	if len(j.left)+len(j.right)-2*len(common) > maxJoined/2 {
		return
	}
	if either := smt.Or(own(j.left), own(j.right)); size(either) <= maxJoined {
		a.assume(either)
	}
}

// maxJoined bounds the formula that tells two merged paths apart.
const maxJoined = 60

func size(t smt.Term) (n int) {
	smt.Walk(func(smt.Term) { n++ }, t)
	return n
}

type joining struct {
	*paths
	a, b        *state
	left, right []smt.Term // what holds on the path of a only, and of b only
}

func (j *joining) joined(v, w value, t *model.Type) value {
	if same(v, w) {
		return v
	}
	switch v := v.(type) {
	case smt.Term:
		if w, ok := w.(smt.Term); ok && v.Sort() == w.Sort() {
			u := j.logic.newVar(v.Sort(), source{})
			j.logic.describe(u, func(about *variable) { about.from = []smt.Term{v, w} })
			j.left, j.right = append(j.left, smt.Eq(u, v)), append(j.right, smt.Eq(u, w))
			return u
		}
	case span:
		if w, ok := w.(span); ok {
			if v.array == nil && w.array == nil {
				v.offset, w.offset = zero, zero
			}
			u := span{v.array, j.joined(v.offset, w.offset, intType).(smt.Term), j.joined(v.len, w.len, intType).(smt.Term)}
			if v.array != w.array {
				j.memory.escape(j.a, v)
				j.memory.escape(j.b, w)
				u.array = j.memory.foreign(t, source{})
			}
			return u
		}
	case tuple:
		if w, ok := w.(tuple); ok && len(v) == len(w) {
			u, types := make(tuple, len(v)), partsOf(t)
			for i := range u {
				if len(types) == len(u) {
					u[i] = j.joined(v[i], w[i], types[i])
				} else {
					u[i] = j.joined(v[i], w[i], opaqueType)
				}
			}
			return u
		}
	}
	j.memory.escape(j.a, v)
	j.memory.escape(j.b, w)
	u := j.memory.unknown(t, source{})
	if r, ok := u.(ref); ok {
		r.to.hop = commonHop(v, w)
		j.left = append(j.left, smt.Eq(r.to.isNil, j.values.isNil(v)))
		j.right = append(j.right, smt.Eq(r.to.isNil, j.values.isNil(w)))
	}
	return u
}

// bury clears the registers that are dead at the start of block, or with a nil block
// once the function unwinds. Else joining states would let their contents escape.
func (ps *paths) bury(states []*state, block *model.Block) []*state {
	for _, s := range states {
		f := s.top()
		liveness := ps.layouts.of(f.body).live
		live := liveness.Unwinding()
		if block != nil {
			live = liveness.Entering(block)
		}
		// The parameters tell a recursion from a helper that is entered again.
		regs := make([]value, len(f.regs))
		for _, v := range slices.Concat(f.body.Params, f.body.Free, live) {
			regs[v.Slot] = f.regs[v.Slot]
		}
		f.regs = regs
	}
	return states
}

// A layout describes the registers of a body.
type layout struct {
	types []*model.Type // by slot
	live  *flow.Liveness
}

// A layouts keeps the layouts of a package's bodies.
type layouts struct {
	written *directives
	known   map[*model.Body]layout
}

func (ls *layouts) of(body *model.Body) layout {
	l, ok := ls.known[body]
	if ok {
		return l
	}
	l.types = slices.Repeat([]*model.Type{opaqueType}, body.Slots)
	for _, v := range slices.Concat(body.Params, body.Free) {
		l.types[v.Slot] = v.Type
	}
	for in := range body.Instrs() {
		if in.Dst != nil {
			l.types[in.Dst.Slot] = in.Dst.Type
		}
	}
	// An invariant, written or inferred, reads its variables at the top of the loop.
	var uses []flow.Use
	for _, loop := range body.Loops {
		phis := phisOf(loop.Header)
		top := loop.Header.Instrs[len(phis)]
		for _, phi := range phis {
			uses = append(uses, flow.Use{Value: phi.Dst, At: top})
		}
		for _, d := range ls.written.invariants[loop.Header] {
			for _, v := range d.Vars {
				uses = append(uses, flow.Use{Value: v.Value, At: top})
			}
		}
	}
	l.live = flow.Live(body, uses...)
	ls.known[body] = l
	return l
}
