package hang

import (
	"cmp"
	"path"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// A LibraryWait is a wait inside library code, such as that of a pipe, as the program sees it.
type LibraryWait struct {
	Purpose string // completes "waits": "in sc.Scan to read from a pipe"
	Cause   string // why it never ends
}

// libraryWait returns nil unless goroutine id waits in a stand-in or for a peer.
func libraryWait(s *machine.State, id int) *LibraryWait {
	w, call := s.Next(id), s.LibraryCall(id)
	var words world.Words
	switch {
	case w.Op == machine.Peer:
		words, call = world.Words{Purpose: "for the peer"}, cmp.Or(call, w.Instr)
	case world.Owns(w.Instr):
		words = world.WordsOf(w.Instr)
	default:
		return nil
	}
	wait := &LibraryWait{words.Purpose, words.Cause}
	if call != nil && call.Func().Is(model.Local) {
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
