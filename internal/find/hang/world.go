package hang

import (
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
	wait := &LibraryWait{words.Purpose, words.Cause}
	if call != nil && call.IsCall() {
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
