package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Kind is a kind of bug.
type Kind uint8

// The kinds.
const (
	Leak          Kind = iota // a return leaves Lock held, and other paths release it
	LeakInLoop                // a round of a loop leaves Lock held
	LeakOnPanic               // a panic that Func recovers leaves Lock held
	Kept                      // a return leaves the Lock of the caller held, and the others release it
	NeverReleased             // nothing releases Lock after this function takes it
	NotHeld                   // an unlock of a lock that was already released
	WrongMode                 // Unlock after RLock, or RUnlock after Lock
	Relock                    // a wait for Lock, as Wanted, while it is held
	NestedRead                // a second read lock, with a writer about
	HeldForever               // Lock is held throughout a loop that never ends
	Swapped                   // Wanted is locked under Lock, and another call can swap them
)

// A Bug is a fault that one function shows.
type Bug struct {
	Kind   Kind
	Func   *model.Func
	Pos    model.Pos
	Lock   Lock
	Wanted Lock
	Origin model.Pos // where Lock was taken
	Callee string    // Relock and NestedRead: the call that waits, if it is not the Lock itself
	Direct bool      // leaks: the function called Lock itself
	Always bool      // Leak: every path to this return holds Lock
	Steps  []model.Step

	subject    Lock
	deferred   bool // Relock: the call is a deferred one
	inferred   bool // Relock: the lock is reached through a pointer back to its owner
	handsOut   bool // the return gives the caller an object, which may stand for the lock
	mayBeMeant bool // a leak is no bug if some other function releases the lock
}

// A bugList holds the bugs that the walk of one function has come upon.
type bugList struct {
	fn   *model.Func
	list []Bug
}

// add notes a bug that stands unless the walk comes to doubt l.
func (bl *bugList) add(l Lock, b Bug) {
	if !bl.has(func(c Bug) bool { return c.Kind == b.Kind && c.Pos == b.Pos && c.subject.mayBe(l) }) {
		b.Func, b.subject = bl.fn, l
		bl.list = append(bl.list, b)
	}
}

func (bl *bugList) has(matches func(Bug) bool) bool { return slices.ContainsFunc(bl.list, matches) }

func (bl *bugList) dropDoubted(lg *ledger) {
	bl.list = without(bl.list, func(b Bug) bool { return lg.doubts(b.subject) })
}
