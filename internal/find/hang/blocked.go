package hang

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// maxTries bounds the states that are examined closely for one place at which goroutines wait.
const maxTries = 2

// A candidate is a goroutine that is blocked while others may still release it.
type candidate struct {
	state   *machine.State
	id      int
	cleared bool // it has moved since, or is a candidate in a later state
}

// clear drops the candidates that move in the transition of b.
func (b *branch) clear() {
	for _, c := range b.doubtful {
		c.cleared = c.cleared || b.via.Moves(c.id)
	}
}

// examine reports the goroutines of s that are sure to be stuck, and returns the
// candidates among the other blocked ones.
func (x *explorer) examine(s *machine.State, enabled []machine.Transition, earlier []*candidate) []*candidate {
	if x.use == nil && s.Done(1) && !x.strict || x.use != nil && x.use.closing() != 0 && s.Done(x.use.closing()) {
		x.examineTickers(s, enabled)
	}
	v := x.survey(s, enabled)
	for _, id := range v.blocked {
		x.reached[s.Next(id).Instr], x.halted[s.Next(id).Instr] = true, true
	}
	x.escape = cmp.Or(x.escape, v.exposed)
	if !slices.ContainsFunc(v.blocked, func(id int) bool { return x.isNewWait(s, id) }) {
		return earlier
	}
	blocked := slices.Clone(v.blocked)
	x.reachClient(v)
	if v.releaseAll(); len(v.blocked) > 0 && x.report(s, v.blocked, true) {
		return earlier
	}
	var candidates []*candidate
	for _, id := range blocked {
		if x.isNewWait(s, id) && !slices.Contains(v.blocked, id) {
			candidates = append(candidates, &candidate{state: s, id: id})
		}
	}
	for _, c := range earlier {
		c.cleared = true
	}
	x.doubtful = append(x.doubtful, candidates...)
	if x.use != nil && x.use.behindPeer(s) != 0 {
		return nil // that they move once the peer does, clears them of nothing
	}
	return candidates
}

// reachClient adds to v all that further calls of a client could get at.
func (x *explorer) reachClient(v *view) {
	if x.use != nil {
		for _, held := range x.use.held {
			v.reach.Add(held)
		}
		v.reach.AddGlobals()
	}
}

// examineCandidates looks at all that can follow the states of the candidates that the
// search never saw move.
func (x *explorer) examineCandidates() {
	tries := map[uint64]int{}
	var last *machine.State
	allowed := x.steps / 4
	if x.use != nil {
		allowed = max(allowed, x.use.allowed/2)
	}
	left := allowed
	for _, c := range x.doubtful {
		if c.cleared || c.state == last || left <= 0 || !x.isNewWait(c.state, c.id) {
			continue
		}
		key := signature(c.state)
		if tries[key]++; tries[key] > maxTries {
			continue
		}
		last = c.state
		before := x.m.Used()
		x.m.Allow(allowed)
		if stuck := x.neverMove(c.state); len(stuck) > 0 && !x.excuses(when(x.countsDown(c.state, stuck), excuse.CountsDown), c.state, c.id) {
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
	starts int            // the go statements that its run has reached
}

// settle records the verdicts that other runs have not put in doubt. If a request
// reaches outside code on one run and is dropped on another, the difference is a guess
// about the state of that code, such as that it is closed.
func (x *explorer) settle() {
	for _, v := range x.held {
		among := func(sites map[*model.Instr]bool) bool {
			return slices.ContainsFunc(v.makers, func(site *model.Instr) bool { return sites[site] })
		}
		w := v.hang.Stuck[0]
		switch {
		case v.hang.Ticking && !among(x.stopped):
			x.log.Note(excuse.WaitsForWork, w.Pos, "the loop that waits %s", w.Purpose()) // no run stops it
		case v.hang.Ticking:
			x.record(v.hang)
		case among(x.lent) || v.alone && x.cut != "":
			x.log.Note(excuse.GuessedOutside, w.Pos, "the wait %s", w.Purpose())
		case x.counts && v.starts < len(x.starts):
			x.log.Note(excuse.GuessedCount, w.Pos, "the wait %s", w.Purpose())
		default:
			x.record(v.hang)
		}
	}
}
