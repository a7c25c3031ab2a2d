package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore"
	"github.com/concvet/concvet/internal/model"
)

const (
	stride   = 64 // a run costs one detour for this many transitions, so that no endless run starves the rest
	maxTries = 2  // states that are examined closely for one place at which a goroutine waits
)

// A search looks for the hangs of one fragment. It takes the schedules in the order
// of their detours from a simple scheduler, because most hangs need only a few.
type search struct {
	*finder
	m    *explore.Machine
	root *model.Func // that goroutine 1 calls
	use  *scenario   // nil for a function's fragment

	// until, if set, turns the search into one for a state in which goroutine 1 has
	// returned and that it accepts.
	until func(*explore.State) bool

	queue    [][]branch // by number of detours
	suspects []*suspect
	exposed  map[*model.Instr]bool // the waits that other code may end, in some run

	found     bool
	handsOut  bool
	outnumber int          // the most buffer slots and goroutines that any run had
	buffer    int          // the largest buffer that was sent to
	cut       string       // why the search is incomplete
	escape    *model.Instr // a wait that other code may or may not end
}

// A branch is a transition that is yet to be taken.
type branch struct {
	from     *explore.State
	via      explore.Transition
	detours  int
	depth    int
	suspects []*suspect // along the run so far
}

// A suspect is a goroutine that is blocked while others may still release it.
type suspect struct {
	state   *explore.State
	id      int
	cleared bool // it has moved since, or is a suspect in a later state
}

// run searches from start. It returns the state that until accepted, if any.
func (x *search) run(start *explore.State) *explore.State {
	seen := map[uint64]bool{}
	for b, s := (branch{}), start; s != nil; b, s = x.next() {
		if _, ok := s.Results(1); ok && x.until != nil && s.Choosing() == 0 {
			if end, _ := s.End(); end == explore.Alive && x.until(s) {
				return s
			}
			continue
		}
		if !x.admit(s) {
			continue
		}
		if hash := s.Hash(); !seen[hash] {
			seen[hash] = true
			x.expand(s, b)
		}
	}
	x.examineSuspects()
	return nil
}

func (x *search) next() (branch, *explore.State) {
	if x.m.Spent() {
		x.cut = "the search for hangs ran out of steps"
		return branch{}, nil
	}
	for i, bucket := range x.queue {
		if n := len(bucket); n > 0 {
			b := bucket[n-1]
			x.queue[i] = bucket[:n-1]
			for _, c := range b.suspects {
				c.cleared = c.cleared || b.via.Moves(c.id)
			}
			return b, b.from.Take(b.via)
		}
	}
	return branch{}, nil
}

// admit hands the results of calls to their callers, and reports whether the run is
// still of interest. One that crashes, exits or fails its test is not.
func (x *search) admit(s *explore.State) bool {
	if end, why := s.End(); end != explore.Alive {
		if end == explore.Cut {
			x.cut = why.Text
		}
		return false
	}
	for _, e := range s.Events() {
		switch {
		case e.Kind == explore.Return && (x.until == nil || e.G != 1):
			for _, v := range e.Values {
				s.Escape(v)
			}
			x.handsOut = x.handsOut || x.use == nil && s.HandsOut()
		case e.Kind == explore.Sync && e.Func != nil && e.Func.Pkg == "testing":
			return false
		case e.Kind == explore.Send:
			x.buffer = max(x.buffer, s.Capacity(e.Addr))
			x.outnumber = max(x.outnumber, x.buffer+s.Goroutines())
		}
	}
	return true
}

// expand examines s if it is at rest, and queues its transitions.
func (x *search) expand(s *explore.State, b branch) {
	enabled := s.Enabled()
	if len(enabled) == 0 && b.detours == 0 && !s.Done(1) && s.Doubt() != nil && x.root.Is(model.InTest) && !x.strict {
		// A test that hung on the simplest schedule would not have been kept, so some guess is wrong.
		x.queue, x.suspects = nil, nil
		return
	}
	atRest := !slices.ContainsFunc(enabled, func(t explore.Transition) bool { return t.Cause == explore.Program })
	if atRest && x.until == nil {
		b.suspects = x.examine(s, enabled, b.suspects)
	}
	options := x.options(s, enabled, atRest)
	// The simple scheduler keeps to one goroutine for as long as it can, and then
	// takes the next. Time passes only when nothing else happens.
	rank := func(t explore.Transition) int {
		n := s.Goroutines()
		return int(t.Cause)*n + (t.G-max(b.via.G, 1)+n)%n
	}
	slices.SortStableFunc(options, func(t, u explore.Transition) int { return rank(t) - rank(u) })
	if b.depth++; b.depth%stride == 0 {
		b.detours++
	}
	for i, t := range slices.Backward(options) {
		next := branch{s, t, b.detours + min(i, 1), b.depth, b.suspects}
		for len(x.queue) <= next.detours {
			x.queue = append(x.queue, nil)
		}
		x.queue[next.detours] = append(x.queue[next.detours], next)
	}
}

// options returns the transitions that are worth taking.
func (x *search) options(s *explore.State, enabled []explore.Transition, atRest bool) []explore.Transition {
	// A test has chosen its inputs and timing, and passes. So its calls succeed, its
	// timers are too slow to overtake anything, and any other guess would be wrong.
	test := x.root.Is(model.InTest) && !x.strict
	if test {
		enabled = slices.DeleteFunc(enabled, func(t explore.Transition) bool { return t.Cause == explore.Outside })
	}
	switch {
	case s.Choosing() != 0 && test:
		if in := s.Next(s.Choosing()).Instr; in.Op == model.OpBinary && in.Args[0].Type.Name == "error" {
			return enabled[:1]
		}
		return nil
	case atRest && test && len(enabled) > 1:
		return nil
	case atRest || s.Choosing() != 0:
		return enabled
	}
	// Code that sleeps means to let the others go first.
	enabled = slices.DeleteFunc(enabled, func(t explore.Transition) bool {
		w := s.Next(t.G)
		return t.Cause == explore.Time && (test || w.Op == explore.Sleep || len(w.Comms) == 1 && !w.Instr.Default)
	})
	if part := s.Persistent(enabled); !slices.ContainsFunc(part, func(t explore.Transition) bool { return t.Cause != explore.Program }) {
		return part
	}
	return enabled
}

// examine reports the goroutines of s that are sure to be stuck, and returns the
// suspects among the other blocked ones.
func (x *search) examine(s *explore.State, enabled []explore.Transition, earlier []*suspect) []*suspect {
	v := survey(s, enabled)
	if v.exposed != nil {
		if x.escape == nil {
			x.escape, x.exposed = v.exposed, map[*model.Instr]bool{}
		}
		x.exposed[v.exposed] = true
	}
	if !slices.ContainsFunc(v.blocked, func(id int) bool { return x.matters(s, id) }) {
		return earlier
	}
	blocked := slices.Clone(v.blocked)
	if x.use != nil {
		v.reach.Add(x.use.value)
	}
	if x.use == nil && s.Doubt() != nil && s.Goroutines() == 1 {
		// Its counterpart can only be outside. Other runs will show whether there is one.
		x.suspects = append(x.suspects, &suspect{state: s, id: 1})
		return earlier
	}
	if v.releaseAll(); len(v.blocked) > 0 && x.report(s, v.blocked, true) {
		return earlier
	}
	var suspects []*suspect
	for _, id := range blocked {
		if x.matters(s, id) && !slices.Contains(v.blocked, id) {
			suspects = append(suspects, &suspect{state: s, id: id})
		}
	}
	for _, c := range earlier {
		c.cleared = true
	}
	x.suspects = append(x.suspects, suspects...)
	return suspects
}

// examineSuspects looks at all that can follow the states of the suspects that the
// search never saw move.
func (x *search) examineSuspects() {
	tries := map[uint64]int{}
	var last *explore.State
	left := x.steps
	for _, c := range x.suspects {
		if c.cleared || c.state == last || left <= 0 || !x.matters(c.state, c.id) {
			continue
		}
		// If a request reaches outside code on one run and is dropped on another, the
		// difference is a guess about that code's state, such as that it is closed.
		if c.state.Goroutines() == 1 && (x.exposed[c.state.Next(c.id).Instr] || x.cut != "") {
			continue
		}
		key := signature(c.state)
		if tries[key]++; tries[key] > maxTries {
			continue
		}
		last = c.state
		before := x.m.Used()
		x.m.Allow(x.steps / 2)
		if stuck := x.neverMove(c.state); len(stuck) > 0 {
			x.report(c.state, stuck, false)
		}
		left -= x.m.Used() - before
	}
}

// signature sums up where the goroutines of s are.
func signature(s *explore.State) (sum uint64) {
	for id := 1; id <= s.Goroutines(); id++ {
		if w := s.Next(id); w != nil && w.Instr != nil {
			n := uint64(w.Instr.Pos.Line)<<16 + uint64(w.Instr.Pos.Col)
			sum += n * n
		}
	}
	return sum
}
