package hang

import (
	"path"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// A LibraryWait is a wait inside library code, such as that of a pipe, as the program sees it.
type LibraryWait struct {
	Purpose string // completes "waits": "in sc.Scan to read from a pipe"
	Cause   string // why it never ends
	Writes  bool   // it is a write to a connection
}

// AtPeer returns the goroutine whose wait for a peer keeps the others waiting, or nil. A
// write comes before a read, since some goroutine is nearly always reading.
func (h *Hang) AtPeer() (found *Waiter) {
	for i, w := range h.Stuck {
		if w.Op == Peer && (found == nil || w.Library.Writes) {
			found = &h.Stuck[i]
		}
	}
	return found
}

// libraryWait returns nil unless goroutine id waits for a peer, or in code that package world understands.
func libraryWait(s *machine.State, id int) *LibraryWait {
	w, call := s.Next(id), place(s, id)
	var words world.Words
	switch {
	case w.Op == machine.Peer:
		words.Purpose = "for the peer"
	case world.Understands(w.Instr):
		words = world.WordsOf(w.Instr)
	default:
		return nil
	}
	wait := &LibraryWait{words.Purpose, words.Cause, w.Writes}
	if call != nil && call.IsCall() && !world.Yields(w.Instr) {
		wait.Purpose = "in " + calleeName(call) + " " + wait.Purpose
	}
	return wait
}

// calleeName returns what a call calls, as the source names it.
func calleeName(call *model.Instr) string {
	switch callee := call.Callee; {
	case callee == nil:
		return machine.Subject(call, 0)
	case callee.Recv != nil:
		return machine.Subject(call, 0) + "." + callee.Ident
	default:
		return path.Base(callee.Name)
	}
}

func writesPipe(w *machine.Wait) bool {
	return world.Owns(w.Instr) && w.Instr.Op == model.OpSelect && sends(w)
}

// hasPipeEnd reports whether t is, or points to, a struct with an end of a pipe in it.
func hasPipeEnd(t *model.Type) bool {
	return slices.ContainsFunc(t.Deref().Fields, func(f model.Field) bool { return world.IsPipeEnd(f.Type) })
}

// mayUsePipe reports whether the value holds a pipe, and fn calls code that could read or write it.
func (st *stage) mayUsePipe(fn *model.Func) bool {
	return fn.Has(model.Unknown|model.CallsBack) && st.state.LeadsToPipe(st.value)
}

// hasLostReader reports whether the value had goroutines of its own, and all have gone. A
// write to its pipe should then fail, and not wait for a closer.
func (sc *scenario) hasLostReader(s *machine.State) bool {
	isOwn := func(id int) bool { return id <= sc.background() && !isCall(s, id) }
	return anyGoroutine(s, isOwn) && !anyGoroutine(s, func(id int) bool { return isOwn(id) && !s.Done(id) })
}
