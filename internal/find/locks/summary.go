package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/locks/term"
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

// A wait is a place where a function, or one that it calls, may wait for a lock.
// If Hole is set it is a call that may do so once its target is known.
type wait struct {
	Lock
	Hole     *hole        `json:",omitempty"`
	When     conditions   `json:",omitempty"` // necessary for getting there
	Under    []hold       `json:",omitempty"` // taken on the way
	Released []Lock       `json:",omitempty"` // the caller's locks, released on the way
	Unless   []string     `json:",omitempty"` // the signals that also end the wait for an event, by class
	Trace    []model.Step // the calls that lead there, then the operation

	// Guards counts the conditions on the way there, those that callers cannot see included.
	Guards int `json:",omitempty"`

	// Guesses counts the calls on the way there whose targets were found without
	// regard to their context.
	Guesses int `json:",omitempty"`

	// Ordered says that the way there compares or links the instances that it locks.
	Ordered bool `json:",omitempty"`
}

// isMutex reports whether x waits for a lock of a known class, other than a Once.
func (x *wait) isMutex() bool { return x.Hole == nil && x.Event == noEvent && !x.Once && x.Class != "" }

func (x *wait) isGuessed() bool { return x.Guesses > 0 }

// whyTooUnsure returns the rule that drops x, with a trace of the given length, or nil.
func (x *wait) whyTooUnsure(length int) *excuse.Rule {
	switch {
	case x.Guesses > maxGuesses:
		return excuse.ManyGuesses
	case x.isGuessed() && length > maxGuessedTrace:
		return excuse.FarAway
	}
	return nil
}

// last returns the operation that waits.
func (x *wait) last() model.Step { return x.Trace[len(x.Trace)-1] }

// A waitKey is the same for waits of which a summary keeps one.
type waitKey struct {
	ref                  term.Term
	class, owner, method string
	read, hole           bool
	back                 backing
	event                event
	under                int
}

func (x *wait) identity() waitKey {
	if x.Hole != nil {
		return waitKey{ref: x.Hole.Subject, class: x.Hole.Class, owner: x.Hole.Slot, method: x.Hole.Method, hole: true, under: len(x.Under)}
	}
	return waitKey{ref: x.Ref, class: x.Class, owner: x.Owner, read: x.Read, back: x.Back, event: x.Event}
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
	Panics []panicLeak `json:",omitempty"`
}

func (s *summary) hasEffect() bool { return len(s.Exits)+len(s.MayTake)+len(s.MayRelease) > 0 }

// addUnsure notes an exit that callers cannot tell from the others.
func (s *summary) addUnsure(e exit) {
	for _, l := range e.Releases {
		s.MayRelease = with(s.MayRelease, l)
	}
	for _, h := range e.Takes {
		s.MayTake = with(s.MayTake, h.Lock)
	}
}

// A summarySize tells a summary from an earlier one of the same function.
type summarySize [4]int

func (s *summary) size() summarySize {
	return summarySize{len(s.Waits), len(s.Exits), len(s.MayTake), len(s.MayRelease)}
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
	return len(s.Exits) > 0 && all(s.Exits, func(e exit) bool { return slices.ContainsFunc(e.Releases, l.is) })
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
