package cover

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// An action is a sort of thing that code does. Of those that are merged in a message, the
// more telling comes first.
type action uint8

const (
	callback action = iota // of a function value or an interface method from outside
	library                // a call of a function whose code is not known
	write
	use // a call on an object of another package that does not synchronise
	read
	atomic
	wait
	spawn
	signal
	take
	panics
	returns

	// benign is a dynamic call whose targets are all known, or an access to what no other
	// goroutine can see. The other version may have the same, and be less well understood.
	benign
)

func (a action) isPlainAccess() bool { return a == read || a == write || a == use }

// A subject is something that code does, in terms that another version may share.
type subject struct {
	action action

	// name is the field or variable that is acted on. For a wait it is the lines of all the
	// cases, each an operation and a name, with a tab between them.
	name string

	// op is the method of a callback, the operation of an atomic or a signal, or how a lock is taken.
	op string
}

// The ways to take a lock.
const (
	forReading = "for reading"
	forWriting = "for writing"
	asOnce     = "once"
)

// A fact says that an instruction does something under certain locks.
type fact struct {
	subject
	held lockset
	at   *model.Instr

	// near is at if that is in the package, and else the call by which control leaves the package.
	near *model.Instr
}

// A mode is a set of ways to hold a lock.
type mode uint8

const (
	free mode = 1 << iota
	shared
	exclusive
	unsure
)

// A hold is a lock that is held, or may be.
type hold struct {
	lock     string // empty if it cannot be named, and may be any
	mode     mode
	deferred bool // a panic releases it
}

// A lockset is sorted by lock, has each at most once, and is never changed.
type lockset []hold

// anyLock is held where nothing is known.
var anyLock = lockset{{mode: unsure}}

func (s lockset) find(lock string) (hold, bool) {
	if i := slices.IndexFunc(s, func(h hold) bool { return h.lock == lock }); i >= 0 {
		return s[i], true
	}
	return hold{lock: lock, mode: free}, false
}

func (s lockset) modeOf(lock string) mode {
	h, ok := s.find(lock)
	if _, isVague := s.find(""); isVague && !ok {
		return unsure
	}
	return h.mode
}

func (s lockset) without(lock string) lockset {
	return slices.DeleteFunc(slices.Clone(s), func(h hold) bool { return h.lock == lock })
}

// with adds h. Of two locks of one class the stronger mode counts.
func (s lockset) with(h hold) lockset {
	if other, ok := s.find(h.lock); ok {
		h.mode, h.deferred = max(h.mode, other.mode), h.deferred && other.deferred
	}
	if h.lock == "" {
		h = anyLock[0]
	}
	s = append(s.without(h.lock), h)
	slices.SortFunc(s, func(a, b hold) int { return cmp.Compare(a.lock, b.lock) })
	return s
}

func (s lockset) key() string {
	var b strings.Builder
	for _, h := range s {
		b.WriteString(h.lock)
		b.WriteByte(byte(h.mode))
		if h.deferred {
			b.WriteByte(0)
		}
	}
	return b.String()
}

// facts are those of one subject in one entry.
type facts []*fact

// modes returns all the ways in which lock is held.
func (list facts) modes(lock string) (m mode) {
	for _, f := range list {
		m |= f.held.modeOf(lock)
	}
	return m
}

// in returns the facts at which lock is held in one of the modes.
func (list facts) in(lock string, m mode) facts {
	return slices.DeleteFunc(slices.Clone(list), func(f *fact) bool { return f.held.modeOf(lock)&m == 0 })
}

// sites counts the instructions.
func (list facts) sites() int {
	seen := map[*model.Instr]bool{}
	for _, f := range list {
		seen[f.at] = true
	}
	return len(seen)
}

// locks returns, in order, the locks that are surely held at any of the facts.
func (list facts) locks() (names []string) {
	for _, f := range list {
		for _, h := range f.held {
			if h.mode != unsure && !slices.Contains(names, h.lock) {
				names = append(names, h.lock)
			}
		}
	}
	slices.Sort(names)
	return names
}

// The operations in the name of a wait.
const (
	sending   = "a send on"
	receiving = "a receive from"
	waiting   = "the wait for"
	sleeping  = "a sleep\t"
	noWait    = "a default case\t"
)

func waitName(cases []string) string {
	slices.Sort(cases)
	return strings.Join(slices.Compact(cases), "\n")
}

func (s subject) cases() []string { return strings.Split(s.name, "\n") }

// names returns the fields and variables that s mentions.
func (s subject) names() (names []string) {
	if s.action != wait {
		return []string{holder(s.name)}
	}
	for _, c := range s.cases() {
		_, name, _ := strings.Cut(c, "\t")
		names = append(names, holder(name))
	}
	return names
}

func (s subject) compare(t subject) int {
	return cmp.Or(cmp.Compare(s.action, t.action), cmp.Compare(s.name, t.name), cmp.Compare(s.op, t.op))
}
