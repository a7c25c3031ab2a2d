package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// A Kind is a kind of bug.
type Kind uint8

// The kinds.
const (
	Leak           Kind = iota // a return leaves Lock held, and other paths release it
	LeakInLoop                 // a round of a loop leaves Lock held
	LeakOnPanic                // a panic that Func recovers leaves Lock held
	LeakOnEmpty                // an index on the list Via, which users can empty, panics with Lock held
	LatchDropped               // a message comes with Lock held, and is dropped; another receiver, at Origin, unlocks it
	WaitsForItself             // the goroutine started at Origin waits for the event Lock, which it Owes
	Kept                       // a return leaves the Lock of the caller held, and the others release it
	NeverReleased              // nothing releases Lock after this function takes it
	NotHeld                    // an unlock of a lock that was already released
	WrongMode                  // Unlock after RLock, or RUnlock after Lock
	Relock                     // a wait for Lock, as Wanted, while it is held
	NestedRead                 // a second read lock, with a writer about
	HeldForever                // Lock is held throughout a loop that never ends
	Swapped                    // Wanted is locked under Lock, and another call can swap them
)

// A Bug is a fault that one function shows.
type Bug struct {
	Kind   Kind
	Func   *model.Func
	Pos    model.Pos
	Lock   Lock
	Wanted Lock
	Origin model.Pos // where Lock was taken
	Via    string    // Relock and NestedRead: what leads to the wait, as in "calls Add"; empty for the Lock itself
	Owes   string    // WaitsForItself: what the goroutine has yet to do, as in "closes"
	Direct bool      // leaks: the function called Lock itself
	Always bool      // Leak: every path to this return holds Lock
	Steps  []model.Step
	Others []Bug // Leak: the function's other returns that leave the same Lock held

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

func (bl *bugList) dropDoubted(lg *ledger, log excuse.Log) {
	bl.list = without(bl.list, func(b Bug) bool { return lg.doubts(b.subject) && b.excuse(log, excuse.LostTrack) })
}

// excuse notes that rule, unless it is nil, silences b. It reports whether it does.
func (b *Bug) excuse(log excuse.Log, rule *excuse.Rule) bool {
	return rule != nil && log.Note(rule, b.Pos, candidates[b.Kind], b.Lock.Name)
}

// candidates word each kind of bug, given the name of its lock.
var candidates = map[Kind]string{
	Leak:           "a return with %s held",
	LeakInLoop:     "a round of a loop that leaves %s held",
	LeakOnPanic:    "a panic that leaves %s held",
	LeakOnEmpty:    "a panic that leaves %s held",
	LatchDropped:   "a message that is dropped with %s locked",
	WaitsForItself: "a goroutine's wait for its own end, on %s",
	Kept:           "a return that does not release the caller's %s",
	NeverReleased:  "a lock of %s that is not released",
	NotHeld:        "a second unlock of %s",
	WrongMode:      "an unlock of %s in the wrong mode",
	Relock:         "a second lock of %s",
	NestedRead:     "a second read lock of %s",
	HeldForever:    "an endless loop under %s",
	Swapped:        "a lock of another operand under %s",
}
