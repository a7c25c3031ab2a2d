package machine

import "github.com/concvet/concvet/internal/model"

// A MisuseKind is a way to make an operation on a channel or a wait group panic.
type MisuseKind uint8

// The kinds.
const (
	SendOnClosed MisuseKind = iota
	CloseOfClosed
	NegativeCount
)

var misuseTexts = [...]fault{
	SendOnClosed:  "sends on a closed channel",
	CloseOfClosed: "closes a closed channel",
	NegativeCount: "makes a WaitGroup's counter negative",
}

// A Misuse is such a panic.
type Misuse struct {
	Kind  MisuseKind
	G     int
	Addr  Value          // the channel, or the address of the wait group
	Case  int            // of a select
	Stack []*model.Instr // see State.Stack
}

func (r *runner) misuses(kind MisuseKind, p Value) fault {
	r.misuse = &Misuse{Kind: kind, G: r.g.id, Addr: p, Case: r.turn.Case, Stack: r.Stack(r.g.id)}
	return misuseTexts[kind]
}

// Misuse returns the misuse by which the run has crashed, or nil.
func (s *State) Misuse() *Misuse {
	if s.end != Crashed || s.misuse == nil || s.why.Text != string(misuseTexts[s.misuse.Kind]) {
		return nil
	}
	return s.misuse
}
