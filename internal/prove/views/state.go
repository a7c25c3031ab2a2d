package views

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A value is a [scalar], an [inNode], one of the types below, or nil if nothing is known of it.
type value any

type (
	// A part is the address of a part of the instance, or of the whole if path
	// is empty and it has not been cast. The channel or sync.Cond that a field
	// refers to counts as being that field.
	part struct {
		path string
		cast bool
	}

	// A stranger is an address in some other instance.
	stranger struct{}

	// A place is an address in an object that the operation made, or else one that
	// is reached from a parameter or package variable without a load.
	place struct {
		object int
		root   string
		path   string
	}

	closure struct {
		fn       *model.Func
		bindings []value
	}

	// A boxed value is an interface.
	boxed struct {
		typ   *model.Type
		inner value
	}

	// A newCond is the result of sync.NewCond.
	newCond struct{ locker value }

	// A tuple is several results, or the parts of a struct or array.
	tuple []value
)

func isInstance(v value) bool {
	p, ok := v.(part)
	return ok && p == part{}
}

// inside returns the values that v holds directly.
func inside(v value) []value {
	switch v := v.(type) {
	case closure:
		return v.bindings
	case boxed:
		return []value{v.inner}
	case newCond:
		return []value{v.locker}
	case tuple:
		return v
	}
	return nil
}

// mapScalars returns v with each scalar in it passed through f.
func mapScalars(v value, f func(scalar) scalar) value {
	return mapLeaves(v, func(v value) value {
		switch v := v.(type) {
		case scalar:
			return f(v)
		case inNode:
			return inNode{f(v.node), v.path}
		}
		return v
	})
}

// mapLeaves returns v with each value in it that holds no others passed through f.
func mapLeaves(v value, f func(value) value) value {
	all := func(values []value) []value {
		mapped := make([]value, len(values))
		for i, v := range values {
			mapped[i] = mapLeaves(v, f)
		}
		return mapped
	}
	switch v := v.(type) {
	case closure:
		return closure{v.fn, all(v.bindings)}
	case boxed:
		return boxed{v.typ, mapLeaves(v.inner, f)}
	case tuple:
		return tuple(all(v))
	}
	return f(v)
}

// A call is a call, go or defer statement with its operands evaluated.
type call struct {
	in   *model.Instr
	fn   value
	args []value

	// aside marks a deferred call that cannot touch the instance, and has lost its operands.
	aside bool
}

// A frame is a function that is running, or a call that has yet to be made.
type frame struct {
	flow.Frame[call]
	call      call
	body      *model.Body  // nil until the call is made
	at        *model.Instr // the next instruction; nil while it unwinds
	phase     int          // how many of the steps or marks at this point are done
	slots     map[int]value
	annotated bool // the views written in it are about the instance
}

// A state is one path through an operation, since the node at which it began.
type state struct {
	frames  []frame
	objects map[int]map[string]value // what is stored in each private object, by path
	results tuple                    // once no frame is left
	owes    *contract                // whose precondition goes to the caller with the results

	hasInstance bool           // some pointer has been taken to be the instance
	hasStranger bool           // one that might have been the instance has not; noted only if nodes are followed
	aliases     map[place]bool // whether each place is the instance, where that is decided
	building    *place         // the instance, while nobody else can see it

	cells []smt.Term
	change
	guard  smt.Term
	access *model.Instr
	born   bool
	passed []lap // the loop headers passed since the last access

	joined bool     // it is at the start of a block that other paths reach too
	forks  []*state // the alternatives that the last step left
	edge   *edge    // set when the path ends
	done   bool
}

func (s *state) top() *frame { return &s.frames[len(s.frames)-1] }

func (s *state) assume(cond smt.Term) { s.guard = smt.And(s.guard, cond) }

// fork splits off a copy of s on which cond holds. It does not assume the opposite.
func (s *state) fork(cond smt.Term) *state {
	t := *s
	t.frames, t.forks = slices.Clone(s.frames), nil
	for i := range t.frames {
		t.frames[i].slots = maps.Clone(t.frames[i].slots)
	}
	t.objects = map[int]map[string]value{}
	for id, contents := range s.objects {
		t.objects[id] = maps.Clone(contents)
	}
	t.aliases, t.cells, t.passed = maps.Clone(s.aliases), slices.Clone(s.cells), slices.Clip(s.passed)
	t.assume(cond)
	s.forks = append(s.forks, &t)
	return &t
}

// resolve applies what has been decided about the identity of v.
func (s *state) resolve(v value) value {
	if p, ok := v.(place); ok {
		if is, decided := s.aliases[p]; is {
			return part{}
		} else if decided {
			return stranger{}
		}
	}
	return v
}

// A canonizer copies a state without its dead values and with its objects
// renumbered, and writes a key that is equal for states of the same form.
type canonizer struct {
	*lowerer
	from    *state
	key     strings.Builder
	objects []int
	scalar  func(x scalar, name string) scalar
}

// canonical returns the copy and key of s, each scalar passed through f.
func (l *lowerer) canonical(s *state, f func(x scalar, name string) scalar) (*state, string) {
	c := &canonizer{lowerer: l, from: s, scalar: f}
	t := *s
	t.frames, t.objects, t.aliases = nil, map[int]map[string]value{}, map[place]bool{}
	for _, fr := range s.frames {
		t.frames = append(t.frames, c.frame(fr))
	}
	t.results = c.values(s.results, "result")
	if s.building != nil {
		p := c.place(*s.building)
		t.building = &p
	}
	for i := 0; i < len(c.objects); i++ {
		contents, private := s.objects[c.objects[i]]
		if fmt.Fprint(&c.key, "|", private); private {
			t.objects[i+1] = map[string]value{}
			for _, path := range slices.Sorted(maps.Keys(contents)) {
				c.key.WriteString(path)
				t.objects[i+1][path] = c.value(contents[path], "")
			}
		}
	}
	for p, is := range s.aliases {
		if i := slices.Index(c.objects, p.object); p.object == 0 || i >= 0 {
			t.aliases[place{i + 1, p.root, p.path}] = is
		}
	}
	fmt.Fprint(&c.key, s.hasInstance, s.hasStranger && !s.hasInstance, t.aliases) // a map prints in key order
	l.budget.spend(c.key.Len() / 64)
	return &t, c.key.String()
}

func (c *canonizer) frame(f frame) frame {
	fmt.Fprintf(&c.key, "(%p %p %d %t %d", f.body, f.at, f.phase, f.annotated, f.Mode)
	slots := map[int]value{}
	if f.body == nil {
		f.call = c.call(f.call)
	} else {
		for _, v := range c.live(f.body, f.at) {
			slots[v.Slot] = c.value(f.slots[v.Slot], v.Name)
		}
	}
	f.slots, f.Deferred = slots, slices.Clone(f.Deferred)
	for i, d := range f.Deferred {
		f.Deferred[i] = c.call(d)
	}
	return f
}

// live returns, in slot order, the values that an instruction or a written view may
// still read. The instruction is nil while the frame unwinds.
func (l *lowerer) live(body *model.Body, at *model.Instr) []*model.Value {
	if l.liveness[body] == nil {
		var uses []flow.Use
		for _, d := range l.claims {
			if d.At == nil || d.At.Block.Body != body {
				continue
			}
			for _, v := range d.Vars {
				uses = append(uses, flow.Use{Value: v.Value, At: d.At})
			}
		}
		l.budget.spend(len(body.Blocks))
		l.liveness[body] = flow.Live(body, uses...)
	}
	if at == nil {
		return l.liveness[body].Unwinding()
	}
	return l.liveness[body].Before(at)
}

func (c *canonizer) call(k call) call {
	fmt.Fprintf(&c.key, "[%p%t", k.in, k.aside)
	return call{k.in, c.value(k.fn, ""), c.values(k.args, ""), k.aside}
}

func (c *canonizer) values(list []value, name string) []value {
	copied := make([]value, len(list))
	for i, v := range list {
		copied[i] = c.value(v, name)
	}
	return copied
}

func (c *canonizer) place(p place) place {
	if p.object != 0 {
		if !slices.Contains(c.objects, p.object) {
			c.objects = append(c.objects, p.object)
		}
		p.object = slices.Index(c.objects, p.object) + 1
	}
	fmt.Fprint(&c.key, p)
	return p
}

func (c *canonizer) value(v value, name string) value {
	fmt.Fprintf(&c.key, ",%T", v)
	switch v := v.(type) {
	case scalar:
		v = c.scalar(v, name)
		fmt.Fprint(&c.key, c.termID(v.term), v.bits, v.loose, v.counts, v.node)
		return v
	case inNode:
		c.key.WriteString(v.path)
		return inNode{c.value(v.node, name).(scalar), v.path}
	case part, frameHandle, newChannel:
		fmt.Fprint(&c.key, v)
	case place:
		return c.place(v)
	case closure:
		c.key.WriteString(v.fn.Name)
		return closure{v.fn, c.values(v.bindings, "")}
	case boxed:
		c.key.WriteString(v.typ.Name)
		return boxed{v.typ, c.value(v.inner, name)}
	case newCond:
		return newCond{c.value(v.locker, "")}
	case tuple:
		fmt.Fprint(&c.key, len(v))
		return tuple(c.values(v, ""))
	}
	return v
}
