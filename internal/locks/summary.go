package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// The caps on a summary. What does not fit is left out, which can only hide a bug.
const (
	maxWaits = 48
	maxHoles = 24
	maxTrace = 8
	maxWhen  = 12
	maxExits = 16
)

// A Lock is a mutex or Once, and the mode in which it is used.
type Lock struct {
	Ref   term   // which one it must be
	Class string `json:",omitempty"` // which ones it may be; empty if that is not known
	Name  string // as the source spells it
	Read  bool   `json:",omitempty"`
	Once  bool   `json:",omitempty"`

	// Locker marks a lock behind an interface, which may go by another name too.
	Locker bool `json:",omitempty"`

	// Back marks a lock reached through a pointer from a part back to its owner.
	Back bool `json:",omitempty"`
}

// key is the class of l or, failing that, its term.
func (l Lock) key() string {
	if l.Class != "" {
		return l.Class
	}
	return string(l.Ref)
}

// is reports whether l and m must be the same lock.
func (l Lock) is(m Lock) bool { return l.Ref == m.Ref && !l.Ref.vague() }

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

	// Guessed says that the way there passes a call whose target was found without
	// regard to its context.
	Guessed bool `json:",omitempty"`

	// Ordered says that the way there compares or links the instances that it locks.
	Ordered bool `json:",omitempty"`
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

	// Unsure lists the locks that the function may leave in either state.
	Unsure []Lock `json:",omitempty"`
}

func (s *summary) hasEffect() bool { return len(s.Exits)+len(s.Unsure) > 0 }

// released lists the locks of its caller that the function may release.
func (s *summary) released() []Lock {
	locks := slices.Clone(s.Unsure)
	for _, e := range s.Exits {
		locks = append(locks, e.Releases...)
	}
	return locks
}

// add records x. Of two waits for the same thing it keeps the one that needs less.
func (s *summary) add(x wait) {
	alike := 0
	for i, old := range s.Waits {
		if (old.Hole == nil) != (x.Hole == nil) {
			continue
		}
		alike++
		if old.Ref == x.Ref && old.Class == x.Class && old.Read == x.Read && old.Back == x.Back && sameHole(old, x) {
			if cmp := len(x.Released) - len(old.Released); cmp < 0 || cmp == 0 && len(x.When) < len(old.When) {
				s.Waits[i] = x
			}
			return
		}
	}
	if x.Hole == nil && alike < maxWaits || alike < maxHoles {
		s.Waits = append(s.Waits, x)
	}
}

func sameHole(x, y wait) bool {
	return x.Hole == nil || x.Hole.Subject == y.Hole.Subject && x.Hole.Method == y.Hole.Method &&
		x.Hole.Class == y.Hole.Class && len(x.Under) == len(y.Under)
}

// joinTraces concatenates two traces, and drops the middle of a long one.
func joinTraces(first, rest []model.Step) []model.Step {
	trace := slices.Concat(first, rest)
	if extra := len(trace) - maxTrace; extra > 0 {
		trace = slices.Delete(trace, maxTrace/2, maxTrace/2+extra)
	}
	return trace
}
