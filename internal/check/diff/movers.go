package diff

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// movers finds the operations that need no turn of their own (Lipton, "Reduction: a method
// of proving properties of parallel programs"): the release of a lock, and the use of a
// variable or a lock that no other goroutine uses in conflict, unless a lock keeps the two
// apart. So a critical section is one step.
//
// Every operation is taken to be a mover until a run shows otherwise, which is a lesson. A
// search without a lesson is sound: the first conflict of any run is also in a reordering
// of it that the search followed. Any other search must be repeated.
type movers struct {
	spots   map[*machine.Location]*spot
	objects map[machine.Location]*[]*spot
	lessons int
	last    *spot // of the latest operation that went without a turn
}

// A spot is what is known of a location.
type spot struct {
	loc    *machine.Location
	object *[]*spot // all that are parts of the same object
	uses   []use

	// The lesson since which reads, writes and releases take turns, or 0.
	reads, writes, releases int

	handed bool // it is a lock that one goroutine takes and another releases, so it protects nothing
}

// A use is a read or write under some locks. To take a lock is to write it, or to read it if it is shared.
type use struct {
	goroutine string
	write     bool
	held      []hold
}

type hold struct {
	lock      *spot
	exclusive bool
}

func newMovers() *movers {
	return &movers{spots: map[*machine.Location]*spot{}, objects: map[machine.Location]*[]*spot{}}
}

func (m *movers) spot(loc *machine.Location) *spot {
	s := m.spots[loc]
	if s != nil {
		return s
	}
	whole := *loc
	whole.Path = ""
	if m.objects[whole] == nil {
		m.objects[whole] = new([]*spot)
	}
	s = &spot{loc: loc, object: m.objects[whole]}
	for _, other := range *s.object {
		if other.loc.Overlaps(loc) {
			s.reads, s.writes = earliest(s.reads, other.reads), earliest(s.writes, other.writes)
		}
	}
	m.spots[loc], *s.object = s, append(*s.object, s)
	return s
}

func earliest(a, b int) int {
	if a == 0 || b == 0 {
		return a + b
	}
	return min(a, b)
}

// commutes reports whether an operation is a mover, as far as the first lessons show.
func (m *movers) commutes(op machine.Op, prim model.Prim, loc *machine.Location, lessons int) bool {
	s := m.spot(loc)
	since := earliest(s.reads, s.writes)
	if isRelease(prim) {
		since = s.releases
	} else if op == machine.Load || prim == model.RLock {
		since = s.reads
	}
	if since != 0 && since <= lessons {
		return false
	}
	m.last = s
	return true
}

func (m *movers) isContended(loc *machine.Location, write bool) bool {
	s := m.spot(loc)
	return s.reads != 0 || write && s.writes != 0
}

func (m *movers) learn(since *int) {
	if *since == 0 {
		m.lessons++
		*since = m.lessons
	}
}

// contend makes the reads or the writes of s take turns, and those of all that overlaps it.
func (m *movers) contend(s *spot, write bool) {
	for _, other := range *s.object {
		switch {
		case !other.loc.Overlaps(s.loc):
		case write:
			m.learn(&other.writes)
		default:
			m.learn(&other.reads)
		}
	}
}

// ended notes that a step has ended the run. Others must have a turn before its last operation.
func (m *movers) ended() {
	if m.last != nil {
		m.contend(m.last, false)
		m.learn(&m.last.releases)
	}
}

func (m *movers) use(loc *machine.Location, u use) {
	s := m.spot(loc)
	for _, known := range s.uses {
		if known.write == u.write && known.goroutine == u.goroutine && slices.Equal(known.held, u.held) {
			return
		}
	}
	s.uses = append(s.uses, u)
	m.check(s, u)
}

// check learns from the conflicts of one use of s.
func (m *movers) check(s *spot, u use) {
	for _, other := range *s.object {
		if !other.loc.Overlaps(s.loc) {
			continue
		}
		for _, w := range other.uses {
			if u.conflicts(w) {
				m.contend(s, u.write)
				m.contend(other, w.write)
			}
		}
	}
}

func (u use) conflicts(w use) bool {
	excludes := func(h hold) bool {
		return !h.lock.handed && slices.ContainsFunc(w.held, func(k hold) bool { return k.lock == h.lock && (h.exclusive || k.exclusive) })
	}
	return u.goroutine != w.goroutine && (u.write || w.write) && !slices.ContainsFunc(u.held, excludes)
}

// attempt notes that a goroutine is about to take a lock, which it may never get.
func (m *movers) attempt(goroutine string, held []hold, prim model.Prim, loc *machine.Location) {
	m.use(loc, use{goroutine, prim != model.RLock, held})
	if prim == model.TryLock || prim == model.TryRLock {
		m.contend(m.spot(loc), false)
		m.learn(&m.spot(loc).releases)
	}
}

// lock notes an operation of a lock, and returns the locks that the goroutine then holds.
func (m *movers) lock(goroutine string, held []hold, e *machine.Event) []hold {
	h := hold{m.spot(e.Loc), e.Prim == model.Lock || e.Prim == model.TryLock || e.Prim == model.Unlock}
	if !isRelease(e.Prim) {
		m.attempt(goroutine, held, e.Prim, e.Loc)
		if !e.OK {
			return held
		}
		return append(slices.Clip(held), h)
	}
	if i := slices.Index(held, h); i >= 0 {
		return slices.Concat(held[:i], held[i+1:])
	}
	if !h.lock.handed {
		h.lock.handed = true
		m.contend(h.lock, false)
		m.learn(&h.lock.releases)
		m.recheck()
	}
	return held
}

// recheck looks for conflicts among all uses again.
func (m *movers) recheck() {
	for _, s := range m.spots {
		for _, u := range s.uses {
			m.check(s, u)
		}
	}
}
