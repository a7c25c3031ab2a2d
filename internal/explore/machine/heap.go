package machine

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// An object is a variable, an array, a map, a channel or a symbol.
type object struct {
	epoch uint32

	shared   bool // more than one goroutine may reach it
	escaped  bool // code that the machine does not run may reach it
	foreign  bool // such code made it
	waitable Waitable
	role     world.Role // of something unknown or foreign
	leaks    []pathID   // the parts that such code may reach, if not all

	channel
	val Value   // of a map, keys and values in turn; of a channel, its buffer
	sym *symbol // of an unknown value

	typ     *model.Type // of a variable, if known
	site    *model.Instr
	global  *model.Value
	creator string    // the name of a goroutine
	whole   *Location // once it has been asked for
}

func (s *State) alloc(o object) int32 {
	o.epoch = s.epoch
	s.heap = append(s.heap, &o)
	return int32(len(s.heap) - 1)
}

// create returns a reference of kind k to a new object that the goroutine makes.
func (r *runner) create(k kind, o object) Value {
	o.site, o.creator = r.top().instr(), r.g.name
	return Value{kind: k, obj: r.alloc(o)}
}

// edit returns object id for writing.
func (s *State) edit(id int32) *object {
	o := s.heap[id]
	if o.epoch != s.epoch {
		c := *o
		c.epoch = s.epoch
		o, s.heap[id] = &c, &c
	}
	return o
}

func (s *State) global(v *model.Value) Value {
	n := int(s.m.globals.id(v.Name, v))
	if n >= len(s.globals) || s.globals[n] == 0 {
		o := s.m.variable(v.Type.Elem)
		o.shared, o.global = true, v
		name, own := strings.CutPrefix(v.Name, s.m.prog.Path+".")
		if s.zeroed == nil || !own || strings.Contains(name, "/") || !s.zeroed(v) {
			o.escaped, o.foreign, o.val = true, true, s.initial(v)
			if world.IsSink(v.Name) {
				s.heap[o.val.obj].role = world.Sink
			}
			if v.Type.Elem.Name == "error" && isSentinel(v.Name[strings.LastIndexByte(v.Name, '.')+1:]) {
				o.val = Value{kind: kError, obj: s.alloc(object{shared: true, escaped: true, global: v})}
			}
		}
		globals := make([]int32, max(n+1, len(s.globals)))
		copy(globals, s.globals)
		globals[n] = s.alloc(o)
		s.globals = globals
	}
	return Value{kind: kPointer, obj: s.globals[n]}
}

// isSentinel reports whether an error variable of this name is, by convention,
// set once to an error of its own.
func isSentinel(name string) bool {
	return strings.HasPrefix(name, "Err") || strings.HasPrefix(name, "err") && name != "err" ||
		name == "EOF" || name == "Canceled" || name == "DeadlineExceeded"
}

// field returns part i of the aggregate v, which may be unknown.
func (s *State) field(v Value, i int) Value {
	if v.kind == kAggregate {
		if i < len(v.x.elems) && v.x.elems[i].kind != kInherited {
			return v.x.elems[i]
		}
		v = v.x.base
	}
	if v.kind != kUnknown {
		return Value{}
	}
	if v = s.resolve(v); v.kind != kUnknown {
		return s.field(v, i)
	}
	return s.property(v, key(keyPart, int64(i)))
}

func (s *State) read(p Value) Value {
	v := s.heap[p.obj].val
	for _, i := range s.m.paths[p.path] {
		v = s.field(v, int(i))
	}
	return s.resolve(v)
}

// peek reads the state of a lock or its like, and changes nothing. One of which
// nothing is known is taken to be idle.
func (s *State) peek(p Value) Value {
	v := s.heap[p.obj].val
	for _, i := range s.m.paths[p.path] {
		v = v.at(int(i))
	}
	if v.kind == kUnknown || v.kind == kInherited {
		return Value{}
	}
	return v
}

func (s *State) write(p, v Value) {
	val := s.replaced(s.heap[p.obj].val, s.m.paths[p.path], v)
	s.edit(p.obj).val = val
	s.publish(p, v)
}

func (s *State) replaced(whole Value, path []int32, v Value) Value {
	if len(path) == 0 {
		return v
	}
	i := int(path[0])
	if i >= maxElems {
		panic(cut("an array is too large"))
	}
	if len(path) > 1 {
		v = s.replaced(s.field(whole, i), path[1:], v)
	}
	s.m.steps += max(i, len(whole.elems())) / 16
	return whole.with(i, v)
}

// publish notes that v has been put where p refers to.
func (s *State) publish(p, v Value) {
	if !v.hasRefs() {
		return
	}
	if s.Escaped(p) || s.IsReadOutside(p) {
		s.Escape(v)
	} else if s.heap[p.obj].shared {
		s.share(v)
	}
}

func (s *State) share(v Value) {
	s.walk(v, func(id int32) bool {
		if s.heap[id].shared {
			return false
		}
		s.edit(id).shared = true
		return true
	})
}

// walk calls enter for each object that v refers to, and goes on into those for
// which it returns true.
func (s *State) walk(v Value, enter func(id int32) bool) {
	if v.x != nil && v.x.refs {
		for _, e := range v.x.elems {
			s.walk(e, enter)
		}
		s.walk(v.x.base, enter)
	}
	if v.kind < kPointer || !enter(v.obj) {
		return
	}
	o := s.heap[v.obj]
	s.walk(o.val, enter)
	if o.parent != 0 {
		s.walk(Value{kind: kContext, obj: o.parent}, enter)
	}
	if o.sym != nil {
		for _, p := range o.sym.properties {
			s.walk(p.value, enter)
		}
	}
}

// roots calls visit for each value that g may still use.
func (g *goroutine) roots(visit func(Value)) {
	for i := range g.frames {
		f, end := &g.frames[i], len(g.slots)
		if i+1 < len(g.frames) {
			end = int(g.frames[i+1].base)
		}
		for _, d := range f.Deferred {
			visit(d.fn)
			for _, v := range d.args {
				visit(v)
			}
		}
		if f.raised != nil {
			visit(f.raised.value)
		}
		slots := g.slots[f.base:end]
		if f.code == nil {
			for _, v := range slots {
				visit(v)
			}
			continue
		}
		for _, slot := range f.code.live(point{f.instr(), i+1 < len(g.frames)}) {
			visit(slots[slot])
		}
	}
	visit(g.reply)
}

// marks is a reusable numbering of the objects that one traversal has seen.
type marks struct {
	number []int32
	count  int32
}

func (s *State) newMarks() *marks {
	k := &s.m.marks
	k.number, k.count = slices.Grow(k.number[:0], len(s.heap))[:len(s.heap)], 0
	clear(k.number)
	return k
}

// visit reports whether id is new.
func (k *marks) visit(id int32) bool {
	if k.number[id] != 0 {
		return false
	}
	k.count++
	k.number[id] = k.count
	return true
}
