package machine

import (
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// A Waitable ranks the things that a goroutine can wait on.
type Waitable uint8

// The kinds, from the least likely cause of a hang.
const (
	Nothing Waitable = iota
	Clock            // a timer, or a context that can be cancelled
	Mutex            // a Mutex, RWMutex or Once
	Signal           // a channel, WaitGroup or Cond
)

// WaitableOf returns the most that a variable of type t holds of package sync.
func WaitableOf(t *model.Type) Waitable {
	switch t.Kind {
	case model.WaitGroup, model.Cond:
		return Signal
	case model.Mutex, model.RWMutex, model.Once:
		return Mutex
	case model.Array:
		return WaitableOf(t.Elem)
	case model.Struct:
		if world.MakesWaits(t) {
			return Signal
		}
		most := Nothing
		for i := range t.Fields {
			most = max(most, WaitableOf(t.Fields[i].Type))
		}
		return most
	}
	return Nothing
}

// HoldsSync reports whether a variable of type t holds one of the types of package sync.
func HoldsSync(t *model.Type) bool { return WaitableOf(t) != Nothing }

// variable returns a new variable of type t.
func (m *Machine) variable(t *model.Type) object {
	if t.Kind != model.Struct && t.Kind != model.Array {
		return object{typ: t, waitable: WaitableOf(t)}
	}
	waitable, ok := m.cfg.Cache.waitables[t]
	if !ok {
		waitable = WaitableOf(t)
		m.cfg.Cache.waitables[t] = waitable
	}
	return object{typ: t, waitable: waitable}
}

// An Outline sums up a state more roughly than its Hash.
type Outline struct {
	// Control says only where the goroutines are.
	Control uint64

	// Hash leaves out strings, memory that has escaped, and what has been assumed of
	// unknown values other than that they are not nil.
	Hash uint64

	// Waitable is the most that is still in use and has not escaped. A nil channel counts.
	Waitable Waitable
}

// Outline returns the outline of s.
func (s *State) Outline() Outline {
	h := hasher{State: s, marks: s.newMarks(), rough: true}
	h.state()
	for _, g := range s.gs {
		if g.wait != nil && len(g.wait.Comms) > 0 && g.wait.Comms[0].Chan.IsZero() && g.wait.Instr.Op != model.OpSelect {
			h.waitable = Signal
		}
	}
	return Outline{h.control, h.sum, h.waitable}
}

// sketch adds what an Outline keeps of an object that it does not look into, and
// reports whether o is one.
func (h *hasher) sketch(o *object) bool {
	switch {
	case o.sym != nil:
		h.word(bit(len(o.sym.not) > 0, 0) | bit(o.closed, 1))
	case o.flavor == contextDone:
		return false
	case o.escaped:
		if h.word(bit(o.closed, 0) | bit(o.armed, 1)); o.capacity > 0 {
			h.word(uint64(len(o.val.elems())))
		}
	default:
		h.waitable = max(h.waitable, o.waitable)
		if o.typ != nil && o.typ.Kind == model.Chan && o.val.IsZero() {
			h.waitable = Signal
		}
		return false
	}
	return true
}

// Private returns the kind of what p refers to, unless that has escaped.
func (s *State) Private(p Value) Waitable {
	if p.kind < kPointer || s.Escaped(p) {
		return Nothing
	}
	return s.heap[p.obj].waitable
}

// Escapees returns the instructions that made the things of at least that rank which
// the run has let escape.
func (s *State) Escapees(least Waitable) (sites []*model.Instr) {
	for _, o := range s.heap[1:] {
		if (o.escaped || o.readOutside) && o.site != nil && o.waitable >= least {
			sites = append(sites, o.site)
		}
	}
	return sites
}

// Base returns the instruction at which the outermost function of goroutine id is, if any.
func (s *State) Base(id int) *model.Instr {
	for i := range s.gs[id-1].frames {
		if f := &s.gs[id-1].frames[i]; f.code != nil {
			return f.instr()
		}
	}
	return nil
}

// Shape sums up how many goroutines and channels the run has made, and the sizes of
// their buffers. Unlike a hash, it can be compared across machines.
func (s *State) Shape() uint64 {
	sum := uint64(len(s.gs))
	for _, o := range s.heap[1:] {
		if o.waitable != Nothing && !o.escaped {
			sum = mix(sum, uint64(o.capacity)<<8|uint64(o.waitable))
		}
	}
	return sum
}
