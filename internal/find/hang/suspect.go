package hang

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// maxTries bounds the states that are examined closely for one place at which goroutines wait.
const maxTries = 2

// A suspect is a goroutine that is blocked while others may still release it.
type suspect struct {
	state   *machine.State
	id      int
	cleared bool // it has moved since, or is a suspect in a later state
}

// clear acquits the suspects that move in the transition of b.
func (b *branch) clear() {
	for _, c := range b.suspects {
		c.cleared = c.cleared || b.via.Moves(c.id)
	}
}

// examine reports the goroutines of s that are sure to be stuck, and returns the
// suspects among the other blocked ones.
func (x *search) examine(s *machine.State, enabled []machine.Transition, earlier []*suspect) []*suspect {
	if x.use == nil && s.Done(1) && !x.strict {
		x.examineTickers(s, enabled)
	}
	v := survey(s, enabled)
	x.escape = cmp.Or(x.escape, v.exposed)
	if !slices.ContainsFunc(v.blocked, func(id int) bool { return x.matters(s, id) }) {
		return earlier
	}
	blocked := slices.Clone(v.blocked)
	if x.use != nil {
		v.reach.Add(x.use.value)
		v.reach.AddGlobals()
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
	var last *machine.State
	left := x.steps / 4
	for _, c := range x.suspects {
		if c.cleared || c.state == last || left <= 0 || !x.matters(c.state, c.id) {
			continue
		}
		key := signature(c.state)
		if tries[key]++; tries[key] > maxTries {
			continue
		}
		last = c.state
		before := x.m.Used()
		x.m.Allow(x.steps / 4)
		if stuck := x.neverMove(c.state); len(stuck) > 0 && (x.use == nil || waitsForLock(c.state, stuck) || !x.countsDown(c.state, stuck)) {
			x.report(c.state, stuck, false)
		}
		left -= x.m.Used() - before
	}
	if left <= 0 {
		x.cut = outOfSteps
	}
}

// signature sums up where the goroutines of s are.
func signature(s *machine.State) (sum uint64) {
	for id := 1; id <= s.Goroutines(); id++ {
		if w := s.Next(id); w != nil && w.Instr != nil {
			sum += digest(w.Instr)
		}
	}
	return sum
}

// A verdict is a hang that other runs have a say in.
type verdict struct {
	hang   *Hang
	makers []*model.Instr // of what its goroutines wait for
	alone  bool           // the call has started no goroutine
}

// settle records the verdicts that other runs have not put in doubt. If a request
// reaches outside code on one run and is dropped on another, the difference is a guess
// about the state of that code, such as that it is closed.
func (x *search) settle() {
	for _, v := range x.held {
		among := func(sites map[*model.Instr]bool) bool {
			return slices.ContainsFunc(v.makers, func(site *model.Instr) bool { return sites[site] })
		}
		// A loop that no run stops is meant to last.
		if v.hang.Ticking && among(x.stopped) || !v.hang.Ticking && !among(x.lent) && !(v.alone && x.cut != "") {
			x.record(v.hang)
		}
	}
}
