package machine

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// An EventKind says what happened.
type EventKind uint8

// The kinds of event, with the fields that they set.
const (
	Call     EventKind = iota // Func, Values: the client's call begins
	Return                    // Func, Values: it returns
	Go                        // Other: the new goroutine
	Read                      // Addr, Value; Prim if it is atomic. A map is one location. See Config.Memory.
	Write                     // likewise
	Atomic                    // Prim, Addr, the Value left there, OK if it wrote; it follows its Read and Write
	Sync                      // Prim, Addr; OK if a TryLock succeeded, a signal woke someone or a Do began; Func for Goexit and t.Error
	Send                      // Addr, Value, Case, Other if it met a receiver
	Receive                   // likewise, with OK unless the channel is closed, and Cause
	Default                   // a select took its default case
	Repeat                    // Loop for a back edge, or Func for a recursive call; see Config.Repeats
	Panic                     // a panic begins
	Finish                    // a goroutine that the program started returns; see Config.Ends
	Exchange                  // a read of a connection ends, or with OK a write; see Config.World
	Hangup                    // a connection is closed
)

// An Event is something that a goroutine did.
type Event struct {
	Kind   EventKind
	Prim   model.Prim
	Cause  Cause
	OK     bool
	Shared bool // other goroutines could reach Addr at the time
	Atomic bool // of a Read or Write: a function of sync/atomic or of sync.Map made it
	G      int
	Other  int
	Case   int

	// Instr is the instruction; it is nil for a Call. Local is the same or, if that
	// is in another package or a wrapper, the nearest call of the package's own.
	Instr, Local *model.Instr
	Stack        []*model.Instr // see State.Stack and Config.Stacks

	// Key is set for a Read or Write of one entry of a map. OK then says that the
	// entry came or went.
	Key *Value

	Addr   Value
	Loc    *Location // of Addr; see Config.Memory
	Value  Value
	Values []Value
	Func   *model.Func
	Loop   *model.Loop
}

// A Location is a variable, or a part of one, under a name that does not depend on
// the schedule. A machine has one for each, so pointers can be compared.
type Location struct {
	Global  string       // the qualified name of a package variable; or else
	Site    *model.Instr // the instruction that made it, nil for State.New,
	Creator string       // the Name of the goroutine that ran it,
	Ordinal int          // and how many that goroutine had made there before
	Path    string       // the fields and elements that lead to the part: ".1.0"
	Type    *model.Type  // of the whole, if it is a variable
}

// Overlaps reports whether l and k are the same, or one is a part of the other.
func (l *Location) Overlaps(k *Location) bool {
	if len(l.Path) > len(k.Path) {
		l, k = k, l
	}
	whole := *k
	whole.Path = k.Path[:len(l.Path)]
	return whole == *l && (len(k.Path) == len(l.Path) || k.Path[len(l.Path)] == '.')
}

// Location returns the location that the pointer, map or channel p refers to.
func (s *State) Location(p Value) *Location {
	whole := s.whole(p.obj)
	if p.path == 0 {
		return whole
	}
	key := partKey{whole, int(p.path)}
	part := s.m.parts[key]
	if part == nil {
		part = new(*whole)
		part.Path, s.m.parts[key] = s.m.pathNames[p.path], part
	}
	return part
}

type partKey struct {
	whole *Location
	path  int
}

// whole returns the location of an object. All states that share the object agree on it.
func (s *State) whole(id int32) *Location {
	o := s.heap[id]
	if o.whole != nil {
		return o.whole
	}
	loc := Location{Site: o.site, Creator: o.creator, Type: o.typ}
	if o.global != nil {
		loc.Global = o.global.Name
	} else {
		for _, earlier := range s.heap[1:id] {
			if earlier.site == o.site && earlier.creator == o.creator && earlier.sym == nil && earlier.global == nil {
				loc.Ordinal++
			}
		}
	}
	if o.whole = s.m.locations[loc]; o.whole == nil {
		o.whole = new(loc)
		s.m.locations[loc] = o.whole
	}
	return o.whole
}

// A trail holds the events of the states before one, the latest first.
type trail struct {
	earlier *trail
	events  []Event
}

// Events returns what has happened in s since it was made by Take or Clone.
func (s *State) Events() []Event { return s.events }

// Forget drops the Events and the History of s, and lets the machine reuse their memory.
// No earlier result of Events may be used afterwards.
func (s *State) Forget() {
	if s.events != nil {
		s.m.spare = s.events[:0]
	}
	s.events, s.past = nil, nil
}

// History returns all that has happened in the run since the last Init or Call.
func (s *State) History() []Event {
	chunks := [][]Event{s.events}
	for t := s.past; t != nil; t = t.earlier {
		chunks = append(chunks, t.events)
	}
	slices.Reverse(chunks)
	return slices.Concat(chunks...)
}

func (r *runner) emit(e Event) {
	e.G, e.Instr = r.g.id, r.instr()
	e.Local = e.Instr
	for i := len(r.g.frames) - 1; i >= 0; i-- {
		if in := r.g.frames[i].instr(); in != nil && in.Func().Is(model.Local) {
			e.Local = in
			break
		}
	}
	if r.m.cfg.Stacks {
		e.Stack = r.Stack(r.g.id)
	}
	if e.Addr.kind >= kPointer {
		if e.Shared = r.heap[e.Addr.obj].shared; r.m.cfg.Memory {
			e.Loc = r.Location(e.Addr)
		}
		if r.m.cfg.Exact {
			r.checkOwned(e)
		}
	}
	if r.events == nil {
		r.events, r.m.spare = r.m.spare, nil
	}
	r.events = append(r.events, e)
}

func (r *runner) observe(kind EventKind, p, v Value) {
	if r.m.cfg.Memory {
		e := Event{Kind: kind, Addr: p, Value: v, Atomic: r.inSync()}
		if prim := r.top().prim; prim.IsAtomic() {
			e.Prim = prim
		}
		r.emit(e)
	}
}

func (r *runner) observeEntry(kind EventKind, m, key, v Value, resized bool) {
	if r.m.cfg.Memory {
		r.emit(Event{Kind: kind, Addr: m, Key: new(key), Value: v, OK: resized, Atomic: r.inSync()})
	}
}

// inSync reports whether the goroutine is in a function of sync or sync/atomic.
func (r *runner) inSync() bool {
	f := r.top()
	return f.prim.IsAtomic() || f.code == nil && f.fn != nil && f.fn.Pkg == "sync"
}

// Steps words events as a schedule. It leaves out repeats, accesses to memory that
// is not shared, and what an Atomic event says again.
func (s *State) Steps(events []Event) []model.Step {
	var steps []model.Step
	for _, e := range events {
		if step, ok := s.Step(e); ok {
			steps = append(steps, step)
		}
	}
	return steps
}

// Step words one event, if Steps would.
func (s *State) Step(e Event) (model.Step, bool) {
	step := model.Step{Goroutine: e.G, Text: s.describe(e)}
	if e.Kind == Call {
		step.Pos = e.Func.Pos
	} else if e.Local != nil {
		if step.Pos = e.Local.Pos; e.Local == e.Instr && e.Instr.Op == model.OpSelect && (e.Kind == Send || e.Kind == Receive) {
			step.Pos = e.Instr.Cases[e.Case].Pos
		}
		if !step.Pos.IsValid() && e.Local.Op == model.OpReturn {
			step.Pos = e.Local.Block.Body.End
		}
		if step.Text != "" && e.Kind != Return {
			step.Text += " in " + e.Local.Func().Ident
		}
	}
	return step, step.Text != ""
}

var verbs = map[model.Prim]string{
	model.AtomicLoad: "loads %s", model.AtomicStore: "stores to %s", model.AtomicSwap: "swaps %s",
	model.AtomicAdd: "adds to %s", model.AtomicAnd: "clears bits of %s", model.AtomicOr: "sets bits of %s",
	model.AtomicCAS: "succeeds in a compare-and-swap of %s",
	model.Lock:      "locks %s", model.TryLock: "locks %s", model.Unlock: "unlocks %s",
	model.RLock: "read-locks %s", model.TryRLock: "read-locks %s", model.RUnlock: "read-unlocks %s",
	model.WaitGroupAdd: "adds to %s", model.WaitGroupDone: "calls Done on %s", model.WaitGroupWait: "finishes waiting for %s",
	model.CondWait: "wakes from %s", model.CondSignal: "signals %s", model.CondBroadcast: "broadcasts on %s",
	model.OnceDo: "runs the function of %s", model.Close: "closes %s",
}

func (s *State) describe(e Event) string {
	if world.Owns(e.Instr) {
		return describeStandIn(e)
	}
	switch e.Kind {
	case Hangup:
		return "closes " + Subject(e.Instr, 0)
	case Exchange:
		if e.OK {
			return "writes to " + Subject(e.Instr, 0)
		}
		return "reads from " + Subject(e.Instr, 0)
	case Call:
		return "calls " + e.Func.Short
	case Return:
		return "returns from " + e.Func.Ident
	case Go:
		return fmt.Sprintf("starts goroutine %d", e.Other)
	case Read, Write:
		if !e.Shared || e.Prim != model.NoPrim {
			return ""
		} else if e.Kind == Read {
			return "reads " + Subject(e.Instr, 0)
		}
		return "writes " + Subject(e.Instr, 0)
	case Send:
		return "sends on " + Subject(e.Instr, e.Case)
	case Receive:
		if e.Instr.IsCall() {
			return "finds " + Subject(e.Instr, 0) + " done"
		}
		return "receives from " + Subject(e.Instr, e.Case)
	case Default:
		return "takes the default case"
	case Panic:
		return "panics"
	case Finish:
		return "ends"
	case Repeat:
		return ""
	}
	switch verb := verbs[e.Prim]; {
	case e.Prim == model.AtomicCAS && !e.OK:
		return "fails a compare-and-swap of " + Subject(e.Instr, 0)
	case (e.Prim == model.TryLock || e.Prim == model.TryRLock) && !e.OK:
		return "fails to lock " + Subject(e.Instr, 0)
	case e.Prim == model.OnceDo && !e.OK:
		return ""
	case e.Prim == model.ContextCancel:
		return "cancels a context"
	case e.Prim == model.TimeAfterFunc:
		return "runs the function given to AfterFunc"
	case e.Prim == model.TimerStop:
		return "finds that " + Subject(e.Instr, 0) + " has fired"
	case e.Prim == model.Goexit, e.Prim == model.Format:
		return "calls " + e.Func.Ident
	case e.Prim.IsLockOp() && e.Instr != nil && e.Instr.Prim() == model.CondWait:
		return fmt.Sprintf(verb, Subject(e.Instr, 0)+".L")
	default:
		return fmt.Sprintf(verb, Subject(e.Instr, 0))
	}
}

// describeStandIn words what a stand-in does as the program would see it.
func describeStandIn(e Event) string {
	switch {
	case world.Owns(e.Local):
		return ""
	case e.Kind == Exchange && e.OK:
		return "writes to a connection"
	case e.Kind == Exchange:
		return "reads from a connection"
	case e.Kind == Receive && e.Instr.Op == model.OpSelect && !e.OK:
		return "finds a pipe closed"
	}
	return world.WordsOf(e.Instr).Did
}

// Subject returns how the source names what in operates on. For a select, index
// picks the case.
func Subject(in *model.Instr, index int) string {
	switch {
	case in == nil:
	case in.Op == model.OpSelect && in.Cases[index].Text != "":
		return in.Cases[index].Text
	case in.Op == model.OpSelect:
		return model.PathOf(in.Cases[index].Chan).String()
	case in.Text != "":
		return in.Text
	case len(in.Args) > 0:
		return model.PathOf(in.Args[0]).String()
	}
	return "a variable"
}
