package machine

import (
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// approximate notes that the machine is about to do something only roughly as Go
// does. That is good enough for a search for bugs, but not for an exact one.
func (r *runner) approximate(what string) {
	if r.m.cfg.Exact {
		r.suspect(what)
	}
}

// checkOwned doubts an event on memory that unknown code may use as well, for the
// machine never lets that code run. To read what is unknown anyway is harmless.
func (r *runner) checkOwned(e Event) {
	harmless := e.Kind == Read && (e.Value.kind == kUnknown || e.Value.kind == kError)
	if !harmless && r.Escaped(e.Addr) {
		r.suspect("uses memory that unknown code can reach")
	}
}

// spareRoom is what an append that must allocate may add to the capacity.
const spareRoom = 4

// grownCapacity returns the capacity of a slice that append has moved. The language
// leaves it open, and it decides whether two later appends share an element.
func (r *runner) grownCapacity(length, total int) int {
	capacity := max(total, 2*length)
	if r.m.cfg.Exact {
		capacity += spareRoom * r.choose(2)
	}
	return capacity
}

// isOddKey reports whether a map treats k otherwise than [Equal] does: it has a NaN,
// which equals nothing, or a value that cannot be hashed.
func isOddKey(k Value) bool {
	switch k.kind {
	case kFloat:
		return math.IsNaN(k.float())
	case kSlice, kMap, kFunc:
		return true
	}
	return slices.ContainsFunc(k.elems(), isOddKey)
}

// An Outcome is one way in which a call can end.
type Outcome struct {
	State    *State
	Results  []Value
	Returned bool // else it has panicked, or the run has ended, has a doubt or is stuck
	Panicked bool // with Results[0], and the client has recovered
}

// Outcomes is like [State.Call], but follows every choice and schedule, and leaves s as
// it is. It reports false if that takes more than limit states.
func (s *State) Outcomes(limit int, f *model.Func, args ...Value) ([]Outcome, bool) {
	return s.outcomes(limit, f, args, true)
}

func (s *State) outcomes(limit int, f *model.Func, args []Value, stopAtDoubt bool) (found []Outcome, complete bool) {
	start := s.Clone()
	id := start.Start(f, args...)
	seen := map[uint64]bool{}
	for work := []*State{start}; len(work) > 0; work = work[1:] {
		at := work[0]
		enabled := at.Enabled()
		if stopAtDoubt && at.doubt != nil || at.end != Alive || len(enabled) == 0 || at.Done(id) {
			_, panicked := at.Recovered(id)
			results, _, returned := at.collect(id)
			found = append(found, Outcome{at, results, returned, panicked})
			continue
		}
		for _, t := range enabled {
			next := at.Take(t)
			if hash := next.Hash(); !seen[hash] || stopAtDoubt && next.doubt != nil {
				seen[hash], work = true, append(work, next)
			}
		}
		if len(seen) > limit {
			return found, false
		}
	}
	return found, true
}

// maxInitStates bounds the search of InitAgreed.
const maxInitStates = 4096

// InitAgreed is like [State.Init], but a variable is unknown afterwards unless every way
// through the initialisation leaves it with the same contents.
func (s *State) InitAgreed() bool {
	if s.m.prog.Init == nil {
		return s.Init()
	}
	s.zeroed = func(*model.Value) bool { return true }
	ends, complete := s.outcomes(maxInitStates, s.m.prog.Init, nil, false)
	ends = slices.DeleteFunc(ends, func(o Outcome) bool { return o.State.end == Crashed || o.State.end == Exited })
	ok := s.InitOnly(func(v *model.Value) bool { return complete && (len(ends) == 1 || agree(ends, v)) })
	s.noteSentinels()
	return ok
}

func agree(ends []Outcome, global *model.Value) bool {
	spellings := map[string]bool{}
	for _, o := range ends {
		text, exact := o.State.Spell(o.State.global(global), global.Type)
		if !exact || !o.Returned {
			return false
		}
		spellings[text] = true
	}
	return len(spellings) == 1
}
