package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// A state is what is known at one point of a run. Only its frames are changed in
// place; its other lists may be shared with other states.
type state struct {
	frames    []*frame
	heap      []object
	witnesses []witness
	guards    []guard
	marks     []mark
	collect   collect
	locks     []Lock
	refused   []Lock // the last that TryLock has found taken since the last repeat, without its address
	debts     []Debt
	facts     symbolic.Facts
	halted    bool // the process has ended

	// mapsOffered says that the call has signalled to others, with no lock held, in the
	// middle of a range over a map. That may be theirs to add to until they signal back.
	mapsOffered bool

	// listsOffered says that it has signalled since it learnt something of a container/list.
	listsOffered bool

	operands  []*term // of the primitive under way
	variables int64   // how many are numbered
}

// A frame is an activation of a function.
type frame struct {
	context *context
	block   *model.Block
	at      int
	regs    registers
	flow.Frame[deferred]

	deferred *model.Instr // the defer statement whose call is under way
	recovers bool         // it has deferred a call that may recover
	blurred  bool         // a recursive call has replaced it, and would have changed its results
	rebound  bool         // a recursive call has replaced it, and its arguments
	yielded  bool         // it is an iterator, and its range loop has just repeated
	once     oncePhase
	collect  *term // its call, if it is that of a collector
}

type deferred struct {
	in     *model.Instr
	values []*term // the function value, or zero, and then the arguments
}

// An object is an allocation that no other goroutine can reach.
type object struct{ addr, contents *term }

// A witness is the value that the call last read or wrote at a shared address.
type witness struct {
	Poll
	polled bool // read since the last repeat
	plain  bool // not atomic; it is kept only while others are kept away
	leads  bool // it is plain, and leads to an atomic word

	added int64 // the least that the call's own write has added

	// offered says that the call has since signalled to others, so that the cell may be
	// theirs to write until they signal back.
	offered bool
}

func (f *frame) instr() *model.Instr { return f.block.Instrs[f.at] }

// Registers are the values of a frame, in the order of their slots.
type registers []register

type register struct {
	slot  int
	value *term
}

func (rs registers) find(slot int) (int, bool) {
	return slices.BinarySearchFunc(rs, slot, func(reg register, slot int) int { return reg.slot - slot })
}

// get returns the value in a slot, or nil.
func (rs registers) get(slot int) *term {
	if i, ok := rs.find(slot); ok {
		return rs[i].value
	}
	return nil
}

func (rs *registers) set(slot int, value *term) {
	if i, ok := rs.find(slot); ok {
		(*rs)[i].value = value
	} else {
		*rs = slices.Insert(*rs, i, register{slot, value})
	}
}

func (rs *registers) unset(slot int) {
	if i, ok := rs.find(slot); ok {
		*rs = slices.Delete(*rs, i, i+1)
	}
}

func (s *state) top() *frame { return s.frames[len(s.frames)-1] }

func (s *state) here() place { return place{s.top().context, s.top().instr()} }

func (s *state) clone() state {
	c := *s
	c.frames = make([]*frame, len(s.frames))
	for i, f := range s.frames {
		g := *f
		g.regs = slices.Clone(f.regs)
		c.frames[i] = &g
	}
	return c
}

// with returns list with x added, without changing it.
func with[T any](list []T, x T) []T { return append(slices.Clip(list), x) }

// without returns list less what drop accepts, without changing it.
func without[T any](list []T, drop func(T) bool) []T {
	if !slices.ContainsFunc(list, drop) {
		return list
	}
	return slices.DeleteFunc(slices.Clone(list), drop)
}

// edited returns list with each element passed through edit, without changing it.
func edited[T any](list []T, edit func(*T)) []T {
	list = slices.Clone(list)
	for i := range list {
		edit(&list[i])
	}
	return list
}

func (r *run) variable(op symbolic.Op, w symbolic.Width, t *model.Type) *term {
	r.variables++
	return r.tb.Make(term{Op: op, N: r.variables, Width: w, Type: t})
}

// unknown returns a new value of type t.
func (r *run) unknown(t *model.Type) *term {
	return r.variable(symbolic.Unknown, symbolic.WidthOf(t), nil)
}

// rewrite applies f to every term of the state.
func (r *run) rewrite(f func(*term) *term) {
	edit := func(t **term) {
		if *t != nil {
			*t = f(*t)
		}
	}
	for _, fr := range r.frames {
		for i := range fr.regs {
			edit(&fr.regs[i].value)
		}
		fr.Deferred = edited(fr.Deferred, func(d *deferred) { d.values = edited(d.values, edit) })
	}
	r.operands = edited(r.operands, edit)
	r.heap = edited(r.heap, func(o *object) { edit(&o.addr); edit(&o.contents) })
	r.witnesses = edited(r.witnesses, func(w *witness) { edit(&w.Addr); edit(&w.Value) })
	r.guards = edited(r.guards, func(g *guard) { edit(&g.lo); edit(&g.hi) })
	r.marks = edited(r.marks, func(m *mark) { edit(&m.addr); edit(&m.limit) })
	edit(&r.collect.result)
	r.locks = edited(r.locks, func(l *Lock) { edit(&l.Addr) })
	r.debts = edited(r.debts, func(d *Debt) { edit(&d.Addr); edit(&d.Last); edit(&d.Ticket); edit(&d.Called) })
	r.facts = edited(r.facts, edit)
}

// replace puts new for old, which is not stable, throughout the state.
func (r *run) replace(old, new *term) {
	r.rewrite(func(t *term) *term { return r.tb.Replace(t, old, new) })
}

// assume adds the condition c, and reports whether the state is still possible.
func (r *run) assume(c *term) bool {
	r.facts = r.facts.With(c)
	atom, holds := c.Atom()
	x, y := atom.Args[0], atom.Args[1]
	only := slices.IndexFunc(atom.Args, func(t *term) bool { return t.Op == symbolic.Unknown && t.Width.Bits > 1 && r.facts.Range(t).IsPoint() })
	switch {
	case only >= 0:
		x = atom.Args[only]
		y = r.tb.Const(r.facts.Range(x).Lo, x.Width)
	case atom.Op != symbolic.Eq:
		return true
	case !holds && x.Width == symbolic.Bool && y.IsZero():
		y = r.tb.Truth(true)
	case !holds:
		return true
	case x.Width.Bits == 0 && !y.IsZero():
		r.noteSame(x, y)
	}
	if x.Op != symbolic.Unknown || y.Op == symbolic.Unknown && y.N > x.N {
		x, y = y, x
	}
	if x.Op != symbolic.Unknown || y.Mentions(x) {
		return true
	}
	r.replace(x, y)
	all := r.facts
	r.facts = nil
	for _, fact := range all {
		if holds, known := r.facts.Decide(fact); known && !holds {
			return false
		}
		if fact.Op == symbolic.Held && fact.Args[0].Root().IsZero() {
			return false // it has been read through, so it is not nil
		}
		if fact.Op != symbolic.Const {
			r.facts = r.facts.With(fact)
		}
	}
	return true
}

// equal returns x == y, knowing that nothing else points to a private object.
func (r *run) equal(x, y *term) *term {
	for _, pair := range [][2]*term{{x, y}, {y, x}} {
		if own, other := pair[0], pair[1]; r.object(own) >= 0 && other.Root() != own && hasSize(own.Type) && other.Op != symbolic.Box {
			return r.tb.Truth(false)
		}
	}
	return r.tb.Eq(x, y)
}

// hasSize reports whether distinct variables of type t must have distinct addresses.
func hasSize(t *model.Type) bool {
	switch t.Kind {
	case model.Opaque:
		return false
	case model.Array:
		return t.Len > 0 && hasSize(t.Elem)
	case model.Struct:
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return hasSize(f.Type) })
	}
	return true
}
