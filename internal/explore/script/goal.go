package script

import "github.com/concvet/concvet/internal/model"

// A Goal is what a run must do to show one finding.
type Goal struct {
	Ending Ending

	// At has a line for each goroutine that goes wrong: that of its operation, or of a call
	// around it. Where a lock is left held, it is empty, and any wait for a lock will do.
	At []model.Pos

	// Needs are the operations that set the bug apart from a harmless wait on the same line.
	// A run must make them all. A goroutine that spins must make them again and again.
	Needs []model.Pos

	// Passes are the other operations of the finding's schedule. They guide the search.
	Passes []model.Pos

	// Calls has the names of the functions that the finding's client calls, if it has one.
	// CallsBack says that it makes one of them from inside a callback.
	Calls     []string
	CallsBack bool

	// Recovers, if it is valid, is where a call panics, from which the client recovers.
	Recovers model.Pos

	// AtPeer says that a goroutine waits for the far end of a connection, which may never act.
	AtPeer bool

	// OnNil says that a goroutine may wait at a nil channel. Otherwise that comes of a value
	// which the test has not set up.
	OnNil bool

	// Missed says that the first goroutine sleeps on a Cond although it could go on.
	Missed bool
}
