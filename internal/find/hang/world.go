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

// libraryWait returns nil unless goroutine id waits in a stand-in.
func libraryWait(s *machine.State, id int) *LibraryWait {
	in := s.Next(id).Instr
	if !world.Owns(in) {
		return nil
	}
	words := world.WordsOf(in)
	wait := &LibraryWait{words.Purpose, words.Cause}
	if call := s.LibraryCall(id); call != nil && call.Func().Is(model.Local) {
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
