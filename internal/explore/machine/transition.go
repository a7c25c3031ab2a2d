package machine

import "github.com/concvet/concvet/internal/model"

// An Op is a kind of scheduling point.
type Op uint8

// The scheduling points.
const (
	Load        Op = iota // a plain or atomic read of Addr
	Store                 // a plain or atomic write of Addr; a CAS counts as one
	Synchronise           // Prim, of a lock, wait group, Cond, Once, context or timer at Addr; or Close
	Communicate           // a send, a receive or a select, of Comms
	Poll                  // the Err of a context
	Alarm                 // the wait before the function of an AfterFunc
	Sleep                 // time.Sleep
	Yield                 // nothing: the goroutine has run by itself for long
	Choose                // a step that depends on something unknown
	Peer                  // a read or write of the connection Addr, or an Accept; see Config.World
	Stubbed               // a call of a stub, which the client answers; see [Machine.Stub]
	Spawn                 // a go statement; see Config.Spawns
)

// A Wait is what a goroutine does next, at once or when it can.
type Wait struct {
	Op    Op
	Instr *model.Instr
	Prim  model.Prim
	Addr  Value
	Comms []Comm

	// Queued marks the second half of an operation: a Lock that has shut out new
	// readers, a Cond's Wait that is asleep, a Do whose function has returned.
	Queued bool

	Writes bool // of a Peer

	ticket Value // of a Cond's waiter; the Done channel for a context's AfterFunc
	ways   int
	due    int64 // when a Sleep of a concrete run ends
}

// Next returns what goroutine id does next, or nil if it has ended.
func (s *State) Next(id int) *Wait { return s.gs[id-1].wait }

// A Cause says what lets a transition happen.
type Cause uint8

// The causes.
const (
	Program Cause = iota // the goroutines alone
	Time                 // a timer fires, a deadline passes or a sleep ends, as it must sooner or later
	Outside              // code that the machine does not run, which may also never do it
)

// A Transition is one way for a state to go on. It is valid for that state only.
type Transition struct {
	G           int // the goroutine that moves
	Case        int // of its select, with -1 for the default
	Partner     int // the receiver that moves with it, on an unbuffered channel; or 0
	PartnerCase int
	Cause       Cause

	way     int   // of a choice
	expires int32 // the context that ends
}

// Moves reports whether goroutine id takes part in t.
func (t Transition) Moves(id int) bool { return t.G == id || t.Partner == id }

// Choosing returns the goroutine that is in the middle of a transition and must
// assume something about an unknown value, or 0. No other can move until it has.
func (s *State) Choosing() int {
	first := 0
	for _, g := range s.gs {
		if g.wait != nil && g.wait.Op == Choose && (first == 0 || g.granted) {
			first = g.id
		}
	}
	return first
}

// Enabled lists the transitions that s can take, in the order of goroutines. A
// goroutine that is not Done and moves in none of them is blocked, unless another
// is Choosing. A run that has ended has none.
func (s *State) Enabled() []Transition {
	if s.end != Alive {
		return nil
	}
	var list []Transition
	if id := s.Choosing(); id != 0 {
		for way := range s.gs[id-1].wait.ways {
			list = append(list, Transition{G: id, way: way})
		}
		return list
	}
	s.m.steps += len(s.gs) / 4
	for _, g := range s.gs {
		w, t := g.wait, Transition{G: g.id}
		switch {
		case w == nil:
		case w.Op == Communicate:
			list = s.comms(list, g)
		case w.Op == Alarm && w.ticket.kind == kChan && !s.isClosed(w.ticket.obj):
			list = s.expiries(list, t, w.ticket.obj)
		case w.Op == Alarm && w.ticket.kind != kChan, w.Op == Sleep:
			list = append(list, Transition{G: g.id, Cause: Time})
		case w.Op == Peer && !s.heap[w.Addr.obj].closed:
			list = append(list, Transition{G: g.id, Cause: Outside})
		case w.Op == Poll && !s.isClosed(w.Addr.obj):
			list = s.expiries(append(list, t), t, w.Addr.obj)
		case w.Op != Synchronise || s.ready(w):
			list = append(list, t)
		}
	}
	return list
}

// Take returns the state after t, and leaves s as it is.
func (s *State) Take(t Transition) *State {
	next := s.Clone()
	next.Apply(t)
	return next
}

// Advance is like Take, but spares the copy: s itself becomes the state after t.
func (s *State) Advance(t Transition) {
	s.archive()
	s.Apply(t)
}

// Apply takes t in place, and adds to the Events of s.
func (s *State) Apply(t Transition) {
	r := runner{State: s, g: s.own(t.G), turn: t}
	switch w := r.g.wait; w.Op {
	case Choose:
		r.choice = t.way + 1
		r.run(nil)
	case Yield:
		r.run(nil)
	case Communicate:
		if t.Partner == 0 {
			r.run(func() { r.transfer(w, t) })
			return
		}
		// Both complete before either runs on.
		p := runner{State: s, g: s.own(t.Partner), turn: t}
		r.transfer(w, t)
		p.complete(p.g.wait, t.PartnerCase, w.Comms[t.Case].value, true, t.G)
		p.g.wait = nil
		r.run(nil)
		p.run(nil)
	default:
		r.g.granted = true
		r.run(nil)
	}
}
