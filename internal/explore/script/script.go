// Package script describes a test that shows a bug, as data.
//
// A [Goal] says what a run must do to show a finding. Package arrange searches for a
// [Script] that reaches it on the machine, and package gotest spells that as Go.
//
// Unlike a client of package client, a script leaves nothing unknown. It has a value for
// each argument and for each result of a stub, and it does only what a test can do.
package script

import (
	"time"

	"github.com/concvet/concvet/internal/model"
)

// A Script is a test of one package, from inside that package.
type Script struct {
	Env   []Setting // made before the first step
	Steps []*Step

	// After the last step every gate is opened, the goroutines come to rest, and Patience
	// passes on the fake clock. Then the run has its Ending, at these Places.
	Patience time.Duration
	Ending   Ending
	Places   []Place

	// Timed says that a timer fires or a sleep ends on the way, so that the test needs the
	// clock of testing/synctest.
	Timed bool

	// Racy says that only some schedules lead to the Ending, so that the test must try often.
	Racy bool

	// Touches names the functions that the run calls and that use files, the network or other
	// processes: "os.Remove".
	Touches []string

	// Unexported names the unexported functions and types that the steps use. The package may
	// never use them in that way. Bypasses adds that exported calls lead to the same code, and
	// that none were found which show the bug.
	Unexported []string
	Bypasses   bool

	// Gap, if set, says what a test cannot arrange: "os.Open at load.go:12 must fail". The
	// Steps are then the rest of the way, or there are none.
	Gap string

	// Schedule is one order of events that leads to the Ending.
	Schedule []Turn

	// Pending has the operation that each goroutine is yet to make when the Schedule ends.
	Pending []Turn
}

// A Setting is an environment variable.
type Setting struct{ Name, Value string }

// An Action is what a step does.
type Action uint8

// The actions, with the fields that they use. Target is the ID of an [Expr] or of a gate.
const (
	Call    Action = iota // Expr: makes the call and waits until it has returned, or else names the value
	Go                    // Expr: makes the call in a new goroutine; with Loops, again and again
	Cancel                // Target: cancels the context
	Close                 // Target: closes the channel
	Send                  // Target, Expr: sends on the channel, from a new goroutine
	Receive               // Expr: receives from a channel in a new goroutine; with Loops, until it is closed
	Open                  // Target: opens the gate, for good
	HangUp                // Target: closes the far end of the connection
	Sleep                 // Duration: waits on the fake clock
)

// A Step is one statement of a test.
type Step struct {
	Action   Action
	ID       int // by which later steps refer to the results of a Call
	Target   int
	Expr     *Expr
	Duration time.Duration
	Loops    bool
	Recovers bool // the call panics, and the test recovers

	// Settles says that the test goes on only when every other goroutine is blocked or has
	// ended. No time passes meanwhile. Without it, the next step races with them.
	Settles bool
}

// An Ending is how a run goes wrong.
type Ending uint8

// The endings.
const (
	Blocks Ending = iota // a goroutine waits for ever at each place
	Ticks                // likewise, but that a timer wakes it now and then
	Panics               // a goroutine panics at the place, or the runtime ends the program there
	Spins                // a goroutine never comes to rest in the function of the place
)

// A Place is where a goroutine is when the run has gone wrong: its innermost position
// outside the standard library.
type Place struct {
	Pos model.Pos

	// Pkg and Func name the declaration around Pos. Func has no receiver: Recv is the name of
	// a method's type, without a star or type arguments.
	Pkg, Recv, Func string

	// State is what a stack dump says of a goroutine that waits there, without remarks in
	// brackets: "chan send", "select", "sync.Mutex.Lock". For a panic it is part of the
	// message: "send on closed channel".
	State string
}

// A Turn is one event of a schedule: a step of the test, or an operation of a goroutine and
// all that it then does by itself. Unlock, RUnlock and Done take no turn of their own.
type Turn struct {
	// G numbers the goroutines from 1, in the order of their start. Each Call has one of its
	// own. It is 0 for the beginning of a step, whose index Step then gives.
	G    int
	Step int

	// Stack has the position of the operation, and then those of the calls around it, outside
	// the standard library. For a deferred call it has that of the defer statement. An
	// operation of a stub has the position of the stub's call.
	Stack []model.Pos

	// Case is the position of the select case that is taken. It is not valid for the
	// default case, or for an operation that is no select.
	Case model.Pos

	// Queued marks the second half of an operation, which nothing can hold back: a Lock that
	// has shut out new readers, the waking of a Cond's Wait, the end of a Do.
	Queued bool

	// Partner is the receive that completes together with this send, if there is one.
	Partner *Turn
}
