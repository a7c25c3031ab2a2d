package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A behaviour is what a call did, in any run, with the things that only the fragment has.
type behaviour struct {
	signals   bool // it used a channel, wait group, condition or timer, or started a goroutine
	joins     bool // it waited for a wait group
	locks     bool
	isCut     bool          // the search ran out of steps
	fills     machine.Value // a buffered channel of the value to which it added
	callsBack bool          // a goroutine of the value ran a callback

	trace  uint64 // a digest of the places at which it synchronised
	places map[*model.Instr]bool
	passed map[uint64]bool // the parts of trace

	grown     *machine.State // in which it has returned, and left a goroutine or a channel behind
	grownLate *machine.State // the same, after a goroutine of the value has gone
	run       client.Run
}

// note adds what the only call of a scenario did to arrive at s, and what it waits for there.
func (b *behaviour) note(s *machine.State, sc *scenario) {
	id := sc.ids[0]
	b.callsBack = b.callsBack || s.HasCallback()
	touch := func(p machine.Value, prim model.Prim) {
		if s.Private(p) != machine.Nothing {
			isLock := prim.IsLockOp() || prim == model.OnceDo
			b.locks, b.signals = b.locks || isLock, b.signals || !isLock
		}
	}
	for _, e := range s.Events() {
		if e.G != id {
			continue
		}
		if e.Kind != machine.Call && e.Kind != machine.Return {
			b.pass(e.Instr, s.Maker(e.Addr))
		}
		if e.Kind == machine.Atomic {
			continue
		}
		touch(e.Addr, e.Prim)
		b.signals = b.signals || e.Kind == machine.Go || e.Prim == model.ContextCancel
		if e.Kind == machine.Send && !e.Instr.Default && sc.state.Knows(e.Addr) && s.Private(e.Addr) != machine.Nothing && s.Capacity(e.Addr) > 0 {
			b.fills = e.Addr
		}
		if e.Kind == machine.Return && sc.base == nil {
			b.noteReturn(s, sc)
		}
	}
	if w := s.Next(id); w != nil && w.Op != machine.Load && w.Op != machine.Store {
		if w.Op != machine.Choose {
			b.pass(w.Instr, nil)
		}
		touch(w.Addr, w.Prim)
		b.joins = b.joins || w.Prim == model.WaitGroupWait
		for _, comm := range w.Comms {
			touch(comm.Chan, model.NoPrim)
		}
	}
}

func (b *behaviour) noteReturn(s *machine.State, sc *scenario) {
	switch {
	case !sc.hasLostGoroutine(s):
		if b.grown == nil && sc.hasGrown(s) {
			b.grown, b.run, b.signals = s.Clone(), sc.run, true
		}
	case b.grownLate == nil && returnsData(sc.calls[0].fn) && !hasProgress(s.Enabled()) && sc.hasGrown(s):
		b.grownLate, b.run = s.Clone(), sc.run
	}
}

// pass notes an operation on what maker has made. One helper may serve several channels.
func (b *behaviour) pass(in, maker *model.Instr) {
	if b.places == nil {
		b.places, b.passed = map[*model.Instr]bool{}, map[uint64]bool{}
	}
	if key := digest(in) * digest(maker); !b.passed[key] {
		b.places[in], b.passed[key] = true, true
		b.trace += key
	}
}

// hasGrown reports whether the call has succeeded, and left behind a goroutine with a loop or
// something to wait on that the value keeps.
func (sc *scenario) hasGrown(s *machine.State) bool {
	id := sc.ids[0]
	if !succeeded(s, id, sc.calls[0].fn) {
		return false
	}
	for g := id + 1; g <= s.Goroutines(); g++ {
		if in := s.Base(g); in != nil && len(in.Block.Body.Loops) > 0 {
			return true
		}
	}
	reach := s.NewReach()
	reach.Add(sc.value)
	reach.AddGlobals()
	for g := 1; g <= sc.background(); g++ {
		if results, _ := s.Results(id); !s.Done(g) && slices.ContainsFunc(results, machine.Value.IsReference) {
			reach.AddGoroutine(g) // a loop may keep the list of subscribers to itself
		}
	}
	return reach.HasNew(sc.state)
}
