package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

const (
	maxExtension = 2  // budgets that a run without guesses gets
	fewWays      = 16 // branches and cases of a fragment that is worth more patience
	maxGuesses   = 2  // runs that go on from states which differ only in what they have assumed
	maxChoices   = 6  // runs that try each way at one choice
)

// An effort is what a search knows of its own progress. It decides which runs are
// tried first, which are dropped, and when the search ends.
type effort struct {
	seen     map[uint64][maxGuesses]uint64 // by outline, the guesses with which it was visited
	choices  map[uint64]int                // by control state, the visits to a choice
	ways     map[uint64]bool               // the branches and cases that some detour has taken
	pairs    map[uint64]bool               // the operations that have followed each other
	lastNews int                           // the steps that were used when the last pair was new
	underWay bool                          // some run has started a goroutine, or used a channel of its own
	extended bool
	nearest  int // the most suspected operations that one run has done
}

// extend gives more steps to a function that has run long without any guess. That is
// rare, and what is found there is certain.
func (x *explorer) extend(s *machine.State) {
	if !x.extended && x.m.Used() > x.steps/8 && x.use == nil && x.until == nil && s.Doubt() == nil && len(x.choices) == 0 && !x.test {
		x.extended = true
		x.m.Allow(maxExtension * x.steps)
	}
}

// patience returns how many steps may show nothing new before the search ends. Where
// there are few branches, further steps go to the order of operations and are of more use.
func (x *explorer) patience() int {
	switch {
	case x.strict || x.extended || x.until != nil:
		return maxExtension * x.steps
	case x.use != nil && x.use.allowed > x.steps:
		return x.use.allowed / 2
	case len(x.ways) <= fewWays:
		return x.steps / 3
	}
	return x.steps / 10
}

// notice renews the patience of the search if the run has done with the fragment's
// own things what no run did before: an operation, or two in a row.
func (x *explorer) notice(s *machine.State, b *branch) {
	for _, e := range s.Events() {
		if x.reached[e.Instr] = true; e.Kind != machine.Go && e.Kind != machine.Default && e.Prim != model.ContextCancel && s.Private(e.Addr) == machine.Nothing {
			continue
		}
		if e.Kind == machine.Send || e.Prim == model.Close || e.Prim == model.ContextCancel {
			x.stopped[s.Maker(e.Addr)] = true
		}
		if !x.underWay && x.until == nil && (e.Kind == machine.Go || s.Private(e.Addr) == machine.Signal) {
			x.underWay = true
			x.rebase(b)
		}
		x.approach(e, b)
		now := digest(e.Instr) * uint64(e.Case+2)
		if pair := b.last*31 + now; !x.pairs[pair] {
			x.pairs[pair], x.lastNews = true, x.m.Used()
		}
		b.last = now
	}
}

// price returns how many detours it counts as to take t, option i, in place of the
// first. Cheapest is the first use of a branch or case of a function that signals.
func (x *explorer) price(s *machine.State, t machine.Transition, i int) int {
	in := s.Next(t.G).Instr
	way := digest(in) * uint64(t.Case+2)
	if s.Choosing() != 0 {
		way += uint64(i)
	}
	price := 1
	if s.Choosing() != 0 && in != nil && !x.signalsItself(in.Func()) {
		price++
	}
	if x.ways[way] {
		price++
	}
	x.ways[way] = true
	return price
}

// isNew reports whether to go on from a state with this outline. Most of what a run
// assumes has no bearing on its waits, and to keep all such runs apart would double
// their number at each branch.
func (x *explorer) isNew(outline, guesses uint64) bool {
	visits := x.seen[outline]
	free := slices.Index(visits[:], 0)
	if free < 0 || slices.Contains(visits[:], guesses+1) {
		return false
	}
	visits[free] = guesses + 1
	x.seen[outline] = visits
	return true
}

// mayStillHang reports whether anything is left, or is yet to be made, on which a
// goroutine could be stuck for certain.
func (x *explorer) mayStillHang(s *machine.State, waitable machine.Waitable) bool {
	if waitable == machine.Signal || x.until != nil || x.strict {
		return true
	}
	alive := 0
	for id := 1; id <= s.Goroutines(); id++ {
		in := s.Base(id)
		if in == nil {
			continue
		}
		entry, site := s.Origin(id)
		if (site == nil || x.installs[entry] && site.Func() == x.root) && x.makesMore(in) {
			return true
		}
		alive++
	}
	if waitable == machine.Nothing || s.Done(1) && x.use == nil && alive == 0 {
		x.leaks = x.leaks || len(s.Escapees(machine.Clock)) > 0
		return false
	}
	return true
}

func digest(in *model.Instr) uint64 {
	if in == nil {
		return 1
	}
	n := uint64(in.Pos.Line)<<16 + uint64(in.Pos.Col) + uint64(in.Seq)<<8
	return n*n + 1
}
