package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// overlap reports whether one of two references is to a part of the other, or to the same.
func (s *State) overlap(a, b Value) bool {
	p, q := s.m.paths[a.path], s.m.paths[b.path]
	n := min(len(p), len(q))
	return a.obj == b.obj && slices.Equal(p[:n], q[:n])
}

// Persistent returns a part of enabled, the transitions of s, that suffices to reach
// every state in which the goroutines have stopped: those of one goroutine whose next
// operation no other can affect, if there is one. A search that must also see all
// that happens on a cycle has to take every transition somewhere on it.
func (s *State) Persistent(enabled []Transition) []Transition {
	for i := 0; i < len(enabled); {
		g, n := s.gs[enabled[i].G-1], 1
		for i+n < len(enabled) && enabled[i+n].G == g.id {
			n++
		}
		if n < len(enabled) && s.undisturbed(g.wait) {
			return enabled[i : i+n]
		}
		i += n
	}
	return enabled
}

// undisturbed reports whether w goes the same way whatever other goroutines do first.
func (s *State) undisturbed(w *Wait) bool {
	switch w.Op {
	case Sleep:
		return true
	case Poll:
		return !s.heap[w.Addr.obj].shared
	case Load, Store, Synchronise:
		return !s.heap[w.Addr.obj].shared && w.Addr.kind != kSlice && w.Prim != model.ContextCancel
	case Communicate:
		for _, c := range w.Comms {
			if c.Chan.kind != kChan {
				continue
			}
			o := s.heap[c.Chan.obj]
			if drained := s.isClosed(c.Chan.obj) && o.val.kind == kZero; !drained && (o.shared || o.flavor == contextDone) {
				return false
			}
		}
		return true
	}
	return false
}
