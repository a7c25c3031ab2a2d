package machine

import (
	"math"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// An End says why a run cannot go on.
type End uint8

// The ends. A state in which all goroutines have returned or are blocked is still Alive.
const (
	Alive   End = iota
	Crashed     // by a panic that nothing recovered, or a fatal error
	Exited      // by os.Exit or its kin
	Cut         // by a limit of the machine; the program itself would go on
)

// A Note is a remark on an instruction.
type Note struct {
	Instr *model.Instr // may be nil
	Text  string       // "calls net.Dial, whose code is not known"
}

// Pos returns the position of the note, which need not be valid.
func (n *Note) Pos() model.Pos {
	if n.Instr == nil {
		return model.Pos{}
	}
	return n.Instr.Pos
}

// A State is the memory and the goroutines of a program at one moment.
//
// Init, New, Unknown, Store, Call, Start and Resume change the state; Clone it first
// to keep the old one. Goroutines are numbered from 1 in the order of their start.
type State struct {
	m     *Machine
	epoch uint32 // objects and goroutines of this epoch belong to this state alone

	heap    []*object // heap[0] is unused
	globals []int32   // by number, the object of each package variable that has been used
	gs      []*goroutine
	kept    []Value                 // what the client holds
	started int                     // calls of Start
	hungUp  int32                   // the size of the heap when a goroutine of the program last closed something unknown
	answers []answer                // the latest calls of unknown code
	zeroed  func(*model.Value) bool // if set, picks the package's variables that started as zero, not as unknown

	now        int64     // nanoseconds on the clock of a concrete run
	alarms     []dueTime // of such a run; states share it, so it is copied on each change
	timed      bool
	interrupts bool // the run has done something that may end a wait for a peer
	recovers   bool // see RecoverCalls

	sentinels   []namedValue // see InitAgreed and Spell
	replies     *replyLog
	callback    *Callback // that is yet to be made
	hasCallback bool
	owned       ownership
	misuse      *Misuse // the latest

	end   End
	why   *Note
	doubt *Note

	events []Event
	past   *trail
}

// NewState returns a state with no goroutines, in which package variables hold
// unknown values.
func (m *Machine) NewState() *State {
	m.epoch++
	return &State{m: m, epoch: m.epoch, heap: []*object{nil}}
}

// Clone returns a copy of s, with no Events yet.
func (s *State) Clone() *State {
	t := *s
	s.m.epoch += 2
	s.epoch, t.epoch = s.m.epoch-1, s.m.epoch
	s.m.steps += 4 + (len(s.heap)+len(s.gs))/16
	t.heap = append(make([]*object, 0, len(s.heap)+4), s.heap...)
	t.gs = slices.Clone(s.gs)
	t.kept = slices.Clip(s.kept)
	t.archive()
	return &t
}

// archive moves the Events of s into its History.
func (s *State) archive() {
	if len(s.events) > 0 {
		s.past = &trail{s.past, s.events}
	}
	s.events = nil
}

// Init gives the package's variables their initial values and runs its init
// functions. It must come first. It reports whether they returned, and leaves no
// doubt behind: what they could not compute is unknown.
func (s *State) Init() bool { return s.InitOnly(func(*model.Value) bool { return true }) }

// InitOnly is like Init, but other code may use the variables that own does not pick.
// Those are unknown afterwards, and what they lead to has escaped.
func (s *State) InitOnly(own func(*model.Value) bool) bool {
	s.zeroed = func(*model.Value) bool { return true }
	if s.m.prog.Init == nil {
		return true
	}
	_, ok := s.Call(s.m.prog.Init)
	for _, id := range s.globals {
		if p := (Value{kind: kPointer, obj: id}); id != 0 && !s.heap[id].foreign && !own(s.heap[id].global) && s.peek(p).kind != kError {
			s.Escape(p)
			s.write(p, s.fresh())
		}
	}
	s.doubt, s.zeroed = nil, own
	return ok
}

// New returns the address of a new variable that holds the zero value of t.
func (s *State) New(t *model.Type) Value {
	id := s.alloc(s.m.variable(t))
	return s.Keep(Value{kind: kPointer, obj: id})
}

// NewSlice returns a slice of a new array that holds elems.
func (s *State) NewSlice(elems ...Value) Value {
	array := Value{kind: kPointer, obj: s.alloc(object{val: Tuple(elems...)})}
	return sliceOf(array, 0, len(elems), len(elems))
}

// Unknown returns a new unknown value, of any type.
func (s *State) Unknown() Value { return s.fresh() }

// Positive returns a new unknown integer that is at least 1.
func (s *State) Positive() Value { return s.symbolic(&symbol{lo: 1, hi: math.MaxInt64}, Value{}) }

// Sized returns a new unknown slice, string or map of length n.
func (s *State) Sized(n int) Value { return s.sized(Int(int64(n))) }

// Keep makes v a part of the state even if no goroutine refers to it, and returns it.
// The arguments of Start and Resume and the results of New and Call are kept.
func (s *State) Keep(v Value) Value {
	if v.hasRefs() && !slices.Contains(s.kept, v) {
		s.kept = append(s.kept, v)
		s.share(v)
	}
	return v
}

// Load returns what the known pointer p points to, or that part of it which the
// field or element indices lead to.
func (s *State) Load(p Value, indices ...int) Value { return s.read(s.Addr(p, indices...)) }

// Store sets what the known pointer p points to.
func (s *State) Store(p, v Value) { s.write(s.resolve(p), v) }

// Addr returns the address of a part of what the known pointer p points to.
func (s *State) Addr(p Value, indices ...int) Value {
	p = s.resolve(p)
	for _, i := range indices {
		p = s.m.part(p, i)
	}
	return p
}

// Global returns the address of a package variable.
func (s *State) Global(v *model.Value) Value { return s.global(v) }

// Call runs f to its end and returns its results. Other goroutines run only while
// it is blocked, and each choice goes the first way. It reports false, and leaves
// the state of no use, if f does not return. The call takes no goroutine number,
// unless it starts goroutines.
func (s *State) Call(f *model.Func, args ...Value) ([]Value, bool) {
	results, _, ok := s.Trace(f, args...)
	return results, ok
}

// Trace is like Call, and also returns the events since the last Take or Clone.
func (s *State) Trace(f *model.Func, args ...Value) ([]Value, []Event, bool) {
	id := s.Start(f, args...)
	for !s.Done(id) {
		enabled := s.Enabled()
		if len(enabled) == 0 {
			return nil, nil, false
		}
		own := slices.IndexFunc(enabled, func(t Transition) bool { return t.Moves(id) && t.Cause == Program })
		s.Apply(enabled[max(own, 0)])
	}
	return s.collect(id)
}

// collect hands over the results and events of the client's call in goroutine id.
func (s *State) collect(id int) ([]Value, []Event, bool) {
	g := s.gs[id-1]
	for _, v := range g.results {
		s.Keep(v)
	}
	if id == len(s.gs) {
		s.gs = s.gs[:id-1]
	}
	events := s.events
	s.events, s.past = nil, nil
	return g.results, events, g.returned
}

// Start starts a goroutine that calls f, and returns its number. The goroutine runs
// up to its first scheduling point, so it may have returned already. Arguments that
// are left out are unknown, and so are the captured variables of a literal.
func (s *State) Start(f *model.Func, args ...Value) int {
	s.started++
	g := s.spawn(strconv.Itoa(s.started), nil)
	s.Resume(g.id, f, args...)
	return g.id
}

// Resume is like Start, but makes a further call in a goroutine that is Done.
func (s *State) Resume(id int, f *model.Func, args ...Value) {
	s.resume(id, f, nil, args)
}

// Invoke is like Resume, for a function value that takes no arguments. It reports
// false, and does nothing, if fn is not a literal of the run.
func (s *State) Invoke(id int, fn Value) bool {
	if fn.kind != kFunc || s.m.funcs.items[fn.n].Parent == nil || s.m.funcs.items[fn.n].Body() == nil || len(s.m.funcs.items[fn.n].Body().Params) > 0 {
		return false
	}
	s.resume(id, s.m.funcs.items[fn.n], fn.elems(), nil)
	return true
}

func (s *State) resume(id int, f *model.Func, captured, args []Value) {
	for _, v := range args {
		s.Keep(v)
	}
	r := runner{State: s, g: s.own(id)}
	r.g.returned, r.g.panicked, r.g.results, r.g.entry = false, false, nil, f
	r.emit(Event{Kind: Call, Func: f, Values: args})
	r.run(func() { r.enter(f, captured, args, nil) })
}

// End says whether and why the run has ended.
func (s *State) End() (End, *Note) { return s.end, s.why }

// Doubt returns the first step of the run that rested on something unknown, or nil
// if the run is exact. Merely passing unknown values around raises no doubt.
func (s *State) Doubt() *Note { return s.doubt }

// Goroutines returns the number of the last goroutine that was started.
func (s *State) Goroutines() int { return len(s.gs) }

// Done reports whether goroutine id has ended.
func (s *State) Done(id int) bool { return len(s.gs[id-1].frames) == 0 }

// Results returns what the call of goroutine id returned, and whether it has.
func (s *State) Results(id int) ([]Value, bool) { return s.gs[id-1].results, s.gs[id-1].returned }

// RecoverCalls makes the client recover from the panics of its later calls. Such a
// panic then ends the call, and not the run.
func (s *State) RecoverCalls() { s.recovers = true }

// Recovered returns the value with which the call of goroutine id panicked, and whether
// the client has recovered one.
func (s *State) Recovered(id int) (Value, bool) {
	if g := s.gs[id-1]; g.panicked {
		return g.results[0], true
	}
	return Value{}, false
}

// Name identifies goroutine id across schedules: "2" is the second that the client
// started, by Start or Call, and "2.1" the first that this one started.
func (s *State) Name(id int) string { return s.gs[id-1].name }

// Origin returns the function that goroutine id runs, if known, and the statement
// that started it, which is nil if the client did.
func (s *State) Origin(id int) (*model.Func, *model.Instr) { return s.gs[id-1].entry, s.gs[id-1].site }

// Stack returns the instruction that goroutine id is at, and then those of its callers.
func (s *State) Stack(id int) []*model.Instr {
	frames := s.gs[id-1].frames
	stack := slices.Grow([]*model.Instr(nil), len(frames))
	for i := len(frames) - 1; i >= 0; i-- {
		in := frames[i].instr()
		if in != nil && (len(stack) == 0 || stack[len(stack)-1] != in) {
			stack = append(stack, in)
		}
	}
	return stack
}

type goroutine struct {
	epoch    uint32
	id       int
	name     string
	entry    *model.Func
	site     *model.Instr
	children int
	polls    bool // it has read memory that other code can write

	frames []frame
	slots  []Value // of all frames
	reply  Value   // the result of the last call that a primitive made

	wait    *Wait // what it is about to do
	granted bool  // it has been scheduled for that, and must first make a choice

	returned bool
	panicked bool    // and the client has recovered
	results  []Value // or the value of that panic
}

// A frame is a call under way: of a body or, if code is nil, of a primitive.
type frame struct {
	fn       *model.Func // nil for an unknown function
	code     *code
	block    *model.Block
	site     *model.Instr // the call
	pc       int32        // in block; for a primitive, its phase
	base     int32        // of its slots
	prim     model.Prim
	deferred bool // the call was deferred

	flow.Frame[deferredCall]
	raised *raised // by the panic under way in this frame
}

func (f *frame) instr() *model.Instr {
	if f.code == nil {
		return f.site
	}
	return f.block.Instrs[f.pc]
}

func (s *State) spawn(name string, site *model.Instr) *goroutine {
	g := &goroutine{epoch: s.epoch, id: len(s.gs) + 1, name: name, site: site}
	s.gs = append(s.gs, g)
	return g
}

// own returns goroutine id for writing.
func (s *State) own(id int) *goroutine {
	g := s.gs[id-1]
	if g.epoch != s.epoch {
		c := *g
		c.epoch = s.epoch
		c.frames = append(make([]frame, 0, len(g.frames)+2), g.frames...)
		c.slots = append(make([]Value, 0, len(g.slots)+16), g.slots...)
		s.m.steps += len(g.slots) / 16
		g, s.gs[id-1] = &c, &c
	}
	return g
}
