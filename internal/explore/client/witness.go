package client

import (
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A Witness is one run of a client, in terms that no longer need the machine.
type Witness struct {
	Client Client

	// For each call: the goroutine that made it, or 0 if it had none of its own, and what
	// the run needs of its arguments.
	Goroutines []int
	Args       [][]machine.Assumed

	// Replies says what each call of a stub or of other unknown code returned. Its Target
	// has the ID of the argument, or of the part of one, that stands for the stub.
	Replies []machine.Reply

	Schedule []Turn
}

// A Turn is one operation of a schedule.
type Turn struct {
	G     int
	Kind  machine.EventKind
	Prim  model.Prim
	Cause machine.Cause // Time if a timer fired, Outside if a context from outside ended or other code acted
	Case  int           // of a select
	Other int           // the goroutine that it started, or met on a channel

	// Instr is nil for the start of a client's call. Local is the same or, if that is in
	// another package, the nearest call of the package's own.
	Instr, Local *model.Instr
}

// Witness describes the run that has led to s.
func (r Run) Witness(s *machine.State) *Witness {
	w := &Witness{Client: r.Client(), Replies: s.Replies()}
	for _, made := range r {
		var args []machine.Assumed
		for i, p := range made.params() {
			if made.arg(i).Kind == Result {
				args = append(args, machine.Assumed{Type: p.Type})
			} else {
				args = append(args, s.Assumed(made.Values[i], p.Type))
			}
		}
		w.Goroutines, w.Args = append(w.Goroutines, made.G), append(w.Args, args)
	}
	for _, e := range s.History() {
		w.Schedule = append(w.Schedule, Turn{e.G, e.Kind, e.Prim, e.Cause, e.Case, e.Other, e.Instr, e.Local})
	}
	return w
}
