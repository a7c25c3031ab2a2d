package locks

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// A Lock is a mutex or Once, and the mode in which it is used.
type Lock struct {
	Ref   term.Term // which one it must be
	Class string    `json:",omitempty"` // which ones it may be; empty if that is not known
	Name  string    // as the source spells it

	// Owner is the field or variable to which the object around the lock belongs, if
	// that is known, or an element with a constant key. Locks of one class with different
	// owners are different.
	Owner string `json:",omitempty"`

	// Common marks a class of a building block, whose instances serve unrelated ends.
	Common bool `json:",omitempty"`

	// Event is set if this is no lock, but a channel, wait group or condition.
	Event event `json:",omitempty"`

	Read bool `json:",omitempty"`
	Once bool `json:",omitempty"`

	// Channel marks a channel of one slot that serves as a lock.
	Channel bool `json:",omitempty"`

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

// A lockKey is the class of a lock or, failing that, its term.
type lockKey struct {
	class string
	ref   term.Term
}

func (l Lock) key() lockKey {
	if l.Class != "" {
		return lockKey{class: l.Class}
	}
	return lockKey{ref: l.Ref}
}

// is reports whether l and m must be the same lock.
func (l Lock) is(m Lock) bool {
	if l.Ref != m.Ref || l.Ref.IsVague() {
		return false
	}
	// The branches of a type switch give one name to objects of different types.
	return l.Class == m.Class || !l.classTellsType() || !m.classTellsType()
}

// classTellsType reports whether the class of l follows from the type of the object around it.
func (l Lock) classTellsType() bool {
	return l.Class != "" && !l.Common && !l.isLocal() && !l.Ref.IsLoad()
}

// mayBe reports whether l and m must be the same lock or are of one class.
func (l Lock) mayBe(m Lock) bool { return l.Ref == m.Ref || l.Class != "" && l.Class == m.Class }

func (l Lock) mayBeIn(list []Lock) bool { return slices.ContainsFunc(list, l.mayBe) }

// mayHaveOtherName reports whether l may be a lock that goes by another class too.
func (l Lock) mayHaveOtherName() bool { return l.Class == "" || l.Locker || l.Ref.IsLoad() }

// isLocal reports whether l is a variable of a function.
func (l Lock) isLocal() bool { return strings.Contains(l.Class, localMark) }

// maxLoads is the most pointers through which callers still tell which lock is meant.
const maxLoads = 3

func (l Lock) callersCanName() bool {
	return !l.Ref.IsLocal() && !l.Ref.IsVague() && l.Ref.Loads() <= maxLoads
}

// callersName returns the term of l. Of one that callers cannot name it keeps only the
// fields after the last pointer.
func (l Lock) callersName() term.Term {
	if l.callersCanName() {
		return l.Ref
	}
	return l.Ref.WithoutObject()
}

func (l Lock) outward() Lock {
	l.Ref = l.Ref.Outward()
	return l
}

// anonymous returns l as a function sees it that knows none of the arguments.
func (l Lock) anonymous() Lock {
	l.Ref = binding{}.term(l.Ref)
	return l
}

// A hold is the obligation to release a lock.
type hold struct {
	Lock
	At     model.Pos // the Lock call itself
	In     string    // the function around At
	site   *model.Instr
	undoer term.Term // a function value that releases it, if one was returned with it
}

func (h hold) lock() Lock { return h.Lock }

func (h hold) outward() hold { return hold{Lock: h.Lock.outward(), At: h.At, In: h.In} }

// waitSteps shows a goroutine that waits where h was taken.
func (h hold) waitSteps() []model.Step {
	return []model.Step{{Pos: h.At, Text: "waits for " + h.Name + " in " + h.In}}
}

func (h hold) step() model.Step {
	verb := "locks"
	if h.Once {
		verb = "enters"
	} else if h.Read {
		verb = "read-locks"
	}
	return model.Step{Pos: h.At, Text: fmt.Sprintf("%s %s in %s", verb, h.Name, h.In)}
}
