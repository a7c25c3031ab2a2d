package obligation

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A state is one goroutine on some of its paths.
type state struct {
	facts  []smt.Term
	frames []frame
	mem    map[*loc]value // a loc that is absent is zero, or unknown if it is changeable
	made   map[*loc]bool  // what has been allocated on these paths
	ledger map[node]entry
	thread *thread

	// measures are those of the obligations that the root was handed. It is never changed.
	measures map[node]smt.Term

	moved []transfer // what the assertion in hand has moved so far

	job *loc // the channel of the last message that was told from a close

	flow   flow
	result value     // of the call that has just returned
	pos    model.Pos // of the instruction in hand
	left   model.Pos // where it last left a function
	forked bool      // a panic from a state like this one is already being followed
}

// A flow says how control is moving.
type flow uint8

const (
	running flow = iota
	returning
	panicking
	exiting // by runtime.Goexit
)

type frame struct {
	id     int
	body   *model.Body
	site   *site
	call   model.Pos
	regs   []value
	defers []call

	deferred  bool // it was called as a deferred function, so it can recover
	unwinding flow
}

// A thread is one go statement's goroutine, or the root's.
type thread struct {
	id     int // of the go statement's execution, which a probe shares
	parent *thread
	site   *site
	below  []frame // the frames of its ancestors when it was started

	// probe is set while the goroutine is run only to find out what it does.
	probe *probe
}

func (t *thread) descendsFrom(u *site) bool {
	return t != nil && (t.site == u || t.parent.descendsFrom(u))
}

func (s *state) top() *frame { return &s.frames[len(s.frames)-1] }

// stack returns the frames of the goroutine and, before them, those that started it.
func (s *state) stack() []frame { return slices.Concat(s.thread.below, s.frames) }

func (s *state) siteOf(key any) *site {
	if len(s.frames) == 0 {
		return s.thread.site.part(key)
	}
	return s.top().site.part(key)
}

func (s *state) cells() []*loc { return slices.SortedFunc(maps.Keys(s.mem), byID) }

func (x *run) clone(s *state) *state {
	c := *s
	c.facts, c.moved, c.frames = slices.Clip(s.facts), slices.Clip(s.moved), slices.Clone(s.frames)
	c.mem, c.made, c.ledger = maps.Clone(s.mem), maps.Clone(s.made), maps.Clone(s.ledger)
	cost := len(c.mem) + len(c.made) + len(c.frames)
	if len(c.frames) > 0 {
		c.top().regs = slices.Clone(c.top().regs)
		cost += len(c.top().regs)
	}
	x.spend(1 + cost/8)
	return &c
}

func (s *state) assume(fact smt.Term) {
	switch {
	case fact.Op() == smt.OpAnd:
		for _, part := range fact.Args() {
			s.assume(part)
		}
	case fact != smt.True && !slices.Contains(s.facts, fact):
		s.facts = append(slices.Clip(s.facts), fact)
	}
}

// split returns s where cond holds and where it does not. Either is nil if it is impossible.
func (x *run) split(s *state, cond smt.Term) (yes, no *state) {
	switch {
	case x.follows(s, cond):
		s.assume(cond)
		return s, nil
	case x.follows(s, smt.Not(cond)):
		s.assume(smt.Not(cond))
		return nil, s
	}
	no = x.clone(s)
	s.assume(cond)
	no.assume(smt.Not(cond))
	return s, no
}

// present returns those of the states that are not nil.
func present(states ...*state) []*state {
	return slices.DeleteFunc(states, func(s *state) bool { return s == nil })
}

// each applies step to the states that are running, and passes the others on.
func each(states []*state, step func(*state) []*state) []*state {
	var next []*state
	for _, s := range states {
		if s.flow == running {
			next = append(next, step(s)...)
		} else {
			next = append(next, s)
		}
	}
	return next
}

const (
	fewStates = 6   // up to this many paths are kept apart at one point
	maxStates = 128 // with more than this many that cannot be merged, the proof gives up
)

// merge joins states at one point of the program, if there are many.
func (x *run) merge(states []*state) []*state {
	if len(states) <= fewStates {
		return states
	}
	var merged []*state
	for _, s := range states {
		if i := slices.IndexFunc(merged, func(m *state) bool { return x.mergeable(m, s) }); i >= 0 {
			x.join(merged[i], s)
		} else {
			merged = append(merged, s)
		}
	}
	if len(merged) > maxStates {
		x.giveUp(x.faultAt(states[0], "there are too many paths with different obligations"))
	}
	return merged
}

// mergeable reports whether a and b owe the same, and have deferred the same.
func (x *run) mergeable(a, b *state) bool {
	x.spend(1 + len(a.ledger)/4)
	if a.flow != b.flow || !maps.Equal(a.measures, b.measures) || !slices.EqualFunc(a.frames, b.frames, func(f, g frame) bool {
		return f.unwinding == g.unwinding && slices.EqualFunc(f.defers, g.defers, call.same)
	}) {
		return false
	}
	for _, pair := range [][2]*state{{a, b}, {b, a}} {
		for k, e := range pair[0].ledger {
			if e.n != pair[1].entry(k).n {
				return false
			}
		}
	}
	return true
}

// join makes a stand for b as well. Numbers that differ keep their relation to the
// facts of each path; other values that differ escape.
func (x *run) join(a, b *state) {
	shared := 0
	for shared < min(len(a.facts), len(b.facts)) && a.facts[shared] == b.facts[shared] {
		shared++
	}
	j := joining{x, a, b, slices.Clone(a.facts[shared:]), slices.Clone(b.facts[shared:])}

	cells := append(a.cells(), b.cells()...)
	slices.SortFunc(cells, byID)
	x.spend(len(cells) + len(j.left) + len(j.right) + len(b.made) + len(b.ledger))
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
		joined[l] = j.values(v, w, l.typ)
	}
	for _, l := range lost {
		x.escape(a, a.mem[l])
		x.escape(b, b.mem[l])
	}
	if len(a.frames) > 0 {
		slots := x.slotsOf(a.top().body)
		for i, v := range a.top().regs {
			if w := b.top().regs[i]; v == nil || w == nil {
				a.top().regs[i] = nil // it is not defined on both paths, so it is dead
			} else {
				a.top().regs[i] = j.values(v, w, slots[i].typ)
			}
		}
	}
	if a.result != nil && b.result != nil {
		a.result = j.values(a.result, b.result, opaqueType)
	}
	a.mem = joined
	maps.Copy(a.made, b.made)
	for k, e := range b.ledger {
		a.ledger[k] = a.entry(k).join(e)
	}
	for k, e := range a.ledger {
		a.ledger[k] = e.join(b.entry(k))
	}
	a.forked = a.forked && b.forked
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
	*run
	a, b        *state
	left, right []smt.Term // what holds on the path of a only, and of b only
}

func (j *joining) values(v, w value, t *model.Type) value {
	if same(v, w) {
		return v
	}
	switch v := v.(type) {
	case smt.Term:
		if w, ok := w.(smt.Term); ok && v.Sort() == w.Sort() {
			u := j.newVar(v.Sort(), source{})
			j.left, j.right = append(j.left, smt.Eq(u, v)), append(j.right, smt.Eq(u, w))
			return u
		}
	case span:
		if w, ok := w.(span); ok {
			u := span{v.array, j.values(v.offset, w.offset, intType).(smt.Term), j.values(v.len, w.len, intType).(smt.Term)}
			if v.array != w.array {
				j.escape(j.a, v)
				j.escape(j.b, w)
				u.array = j.foreign(t, source{})
			}
			return u
		}
	case tuple:
		if w, ok := w.(tuple); ok && len(v) == len(w) {
			u, types := make(tuple, len(v)), partsOf(t)
			for i := range u {
				if len(types) == len(u) {
					u[i] = j.values(v[i], w[i], types[i])
				} else {
					u[i] = j.values(v[i], w[i], opaqueType)
				}
			}
			return u
		}
	}
	j.escape(j.a, v)
	j.escape(j.b, w)
	u := j.unknown(t, source{})
	if r, ok := u.(ref); ok {
		j.left = append(j.left, smt.Eq(r.to.isNil, j.isNil(v)))
		j.right = append(j.right, smt.Eq(r.to.isNil, j.isNil(w)))
	}
	return u
}
