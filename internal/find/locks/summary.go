package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// The caps on a summary. What does not fit is left out, which can only hide a bug.
const (
	maxWaits = 96
	maxHoles = 24
	maxTrace = 8
	maxWhen  = 12
	maxExits = 16

	// maxVagueTrace is the longest trace to a lock of which only the class is known.
	// Farther off, the path is too often infeasible or the instance another one.
	maxVagueTrace = 6
)

// A Lock is a mutex or Once, and the mode in which it is used.
type Lock struct {
	Ref   term   // which one it must be
	Class string `json:",omitempty"` // which ones it may be; empty if that is not known
	Name  string // as the source spells it

	// Home is the field or variable to which the object around the lock belongs, if
	// that is known. Locks of one class with different homes are different.
	Home string `json:",omitempty"`

	// Common marks a class of a building block, whose instances serve unrelated ends.
	Common bool `json:",omitempty"`

	// Event is set if this is no lock, but a channel, wait group or condition.
	Event event `json:",omitempty"`

	Read bool `json:",omitempty"`
	Once bool `json:",omitempty"`

	// Locker marks a lock behind an interface, which may go by another name too.
	Locker bool `json:",omitempty"`

	// Back marks a lock reached through a pointer from a part back to its owner.
	Back backing `json:",omitempty"`
}

// A backing says how surely a pointer leads from a part to its owner.
type backing uint8

const (
	notBack    backing = iota
	mostlyBack         // the owner lists its parts, and some point at it
	alwaysBack
)

// key is the class of l or, failing that, its term.
func (l Lock) key() string {
	if l.Class != "" {
		return l.Class
	}
	return string(l.Ref)
}

// is reports whether l and m must be the same lock.
func (l Lock) is(m Lock) bool {
	// The branches of a type switch give one name to objects of different types.
	return l.Ref == m.Ref && !l.Ref.vague() && (l.Class == m.Class || l.Class == "" || m.Class == "" || l.Common || m.Common ||
		strings.Contains(l.Class+m.Class, localMark) || l.Ref.loaded())
}

// mayBe reports whether l and m must be the same lock or are of one class.
func (l Lock) mayBe(m Lock) bool { return l.Ref == m.Ref || l.Class != "" && l.Class == m.Class }

// A hold is the obligation to release a lock.
type hold struct {
	Lock
	At     model.Pos // the Lock call itself
	In     string    // the function around At
	site   *model.Instr
	undoer term // a function value that releases it, if one was returned with it
}

// A wait is a place where a function, or one that it calls, may wait for a lock.
// If Hole is set it is a call that may do so once its target is known.
type wait struct {
	Lock
	Hole     *hole        `json:",omitempty"`
	When     conditions   `json:",omitempty"` // necessary for getting there
	Under    []hold       `json:",omitempty"` // taken on the way
	Released []Lock       `json:",omitempty"` // the caller's locks, released on the way
	Trace    []model.Step // the calls that lead there, then the operation

	// Guards counts the conditions on the way there, those that callers cannot see included.
	Guards int `json:",omitempty"`

	// Guessed says that the way there passes a call whose target was found without
	// regard to its context.
	Guessed bool `json:",omitempty"`

	// Ordered says that the way there compares or links the instances that it locks.
	Ordered bool `json:",omitempty"`
}

// A waitKey is the same for waits of which a summary keeps one.
type waitKey struct {
	ref                 term
	class, home, method string
	read, hole          bool
	back                backing
	event               event
	under               int
}

func (x *wait) identity() waitKey {
	if x.Hole != nil {
		return waitKey{ref: x.Hole.Subject, class: x.Hole.Class, method: x.Hole.Method, hole: true, under: len(x.Under)}
	}
	return waitKey{ref: x.Ref, class: x.Class, home: x.Home, read: x.Read, back: x.Back, event: x.Event}
}

// A hole is a call of a function value or an interface method.
type hole struct {
	Subject term
	Method  string `json:",omitempty"`
	Class   string `json:",omitempty"` // the field that holds the function, or the interface type
	Args    []term `json:",omitempty"`
	call    *model.Instr
}

// An exit describes the returns that leave the same locks taken and released.
type exit struct {
	Takes    []hold     `json:",omitempty"`
	Releases []Lock     `json:",omitempty"`
	When     conditions `json:",omitempty"` // on arguments and results
	Sets     conditions `json:",omitempty"` // on the memory that it wrote
}

// A summary is what callers need to know of a function.
type summary struct {
	Waits []wait `json:",omitempty"`
	Exits []exit `json:",omitempty"` // none if every return leaves the locks as they were

	// Returns is necessary for any return, if some paths end otherwise.
	Returns conditions `json:",omitempty"`

	// MayTake and MayRelease list what it does to locks that Exits does not describe.
	MayTake    []Lock `json:",omitempty"`
	MayRelease []Lock `json:",omitempty"`

	// Panics lists the locks that a panic in the function leaves held.
	Panics []strand `json:",omitempty"`
}

func (s *summary) hasEffect() bool { return len(s.Exits)+len(s.MayTake)+len(s.MayRelease) > 0 }

// size tells a summary from an earlier one of the same function.
func (s *summary) size() [4]int {
	return [...]int{len(s.Waits), len(s.Exits), len(s.MayTake), len(s.MayRelease)}
}

// taken lists the locks that the function may leave held.
func (s *summary) taken() []Lock {
	locks := slices.Clone(s.MayTake)
	for _, e := range s.Exits {
		locks = append(locks, mapped(e.Takes, hold.lock)...)
	}
	return locks
}

func (s *summary) alwaysReleases(l Lock) bool {
	return len(s.Exits) > 0 && !slices.ContainsFunc(s.Exits, func(e exit) bool { return !slices.ContainsFunc(e.Releases, l.is) })
}

// released lists the locks of its caller that the function may release.
func (s *summary) released() []Lock {
	locks := slices.Clone(s.MayRelease)
	for _, e := range s.Exits {
		locks = append(locks, e.Releases...)
	}
	return locks
}

// joinTraces concatenates two traces, and drops the middle of a long one.
func joinTraces(first, rest []model.Step) []model.Step {
	trace := slices.Concat(first, rest)
	if extra := len(trace) - maxTrace; extra > 0 {
		trace = slices.Delete(trace, maxTrace/2, maxTrace/2+extra)
	}
	return trace
}
