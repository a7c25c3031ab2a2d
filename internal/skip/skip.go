// Package skip says where an engine stopped short of a verdict, and why.
package skip

import "github.com/concvet/concvet/internal/model"

// A Cause is why an analysis did not finish. Its values appear in JSON output.
// The zero Cause stands for an analysis that did.
type Cause string

// The causes.
const (
	Budget Cause = "budget" // it ran out of steps
	Panic  Cause = "panic"  // it hit an internal error
	Escape Cause = "escape" // the answer depends on code that it cannot see

	// Unconfirmed is for a suspicion that no schedule bore out, and that the search did not rule out.
	Unconfirmed Cause = "unconfirmed"

	// NoClient is for a type that could not be made, or whose suspect code no call was found to reach.
	NoClient Cause = "no-client"
)

// A Skip is a function or a type on which an engine has no verdict.
type Skip struct {
	Name   string
	Pos    model.Pos
	Cause  Cause
	Reason string

	// Suspicion is what the engine was looking into, if it was one thing, as a clause:
	// "the send on c.out may wait for ever". Pos is then the place of that.
	Suspicion string
}

// Func returns the Skip of a function.
func Func(f *model.Func, cause Cause, reason string) Skip {
	return Skip{Name: f.Short, Pos: f.Pos, Cause: cause, Reason: reason}
}
