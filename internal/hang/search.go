package hang

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/explore"
	"github.com/concvet/concvet/internal/model"
)

const (
	stride       = 64 // a run costs one detour for this many transitions, so that no endless run starves the rest
	maxExtension = 2  // budgets
	fewWays      = 16
	glance       = 8 // a run without branches is compared with the others once in this many transitions
	maxGuesses   = 2 // runs that go on from states which differ only in what they have assumed
	maxChoices   = 6 // runs that try both ways at one choice
	maxTries     = 2 // states that are examined closely for one place at which a goroutine waits
)

const outOfSteps = "the search for hangs ran out of steps"

// A search looks for the hangs of one fragment. It takes the schedules in the order
// of their detours from a simple scheduler, because most hangs need only a few.
type search struct {
	*finder
	m    *explore.Machine
	root *model.Func // that goroutine 1 calls
	test bool        // root is part of a test
	use  *scenario   // nil for a function's fragment

	// until, if set, turns the search into one for a state in which goroutine 1 has
	// returned and that it accepts.
	until func(*explore.State) bool

	queue    [][]branch                    // by number of detours
	seen     map[uint64][maxGuesses]uint64 // by outline, the guesses with which it was visited
	choices  map[uint64]int                // by control state, the visits to a choice
	pairs    map[uint64]bool               // the operations that have followed each other
	ways     map[uint64]bool               // the branches and cases that some detour has taken
	lastNews int                           // the steps used when the last was new
	suspects []*suspect
	lent     map[*model.Instr]bool // the instructions that made what escapes in some run
	stopped  map[*model.Instr]bool // and what some run closes, cancels, sends on or returns
	held     []verdict             // the hangs that rest on a guess, until the search has ended

	conduct     conduct // of the first call of a scenario
	extended    bool
	found       bool
	returns     bool         // the call returns something to wait on that had not escaped
	leaks       bool         // some such thing has escaped before
	firstReturn int          // the steps that it took to return for the first time
	outnumber   int          // the most buffer slots and goroutines that any run had
	buffer      int          // the largest buffer that was sent to
	cut         string       // why the search is incomplete
	escape      *model.Instr // a wait that other code may or may not end
}

// A branch is a transition that is yet to be taken.
type branch struct {
	from     *explore.State
	via      explore.Transition
	detours  int
	depth    int
	last     uint64     // a digest of its last operation on something of the fragment's
	guesses  uint64     // a digest of what the run has assumed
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
	x.seen, x.choices = map[uint64][maxGuesses]uint64{}, map[uint64]int{}
	x.lent, x.stopped = map[*model.Instr]bool{}, map[*model.Instr]bool{}
	x.pairs, x.ways, x.lastNews = map[uint64]bool{}, map[uint64]bool{}, x.m.Used()
	var first branch
	if x.use != nil && x.use.eager {
		first.via.G = x.use.ids[0]
	}
	for b, s := first, start; s != nil; b, s = x.next() {
		for going := true; going; going = x.admit(s) && x.expand(s, &b) {
			if _, ok := s.Results(1); ok && x.until != nil {
				if end, _ := s.End(); end == explore.Alive && x.until(s) {
					return s
				}
				break
			}
		}
	}
	x.examineSuspects()
	x.settle()
	return nil
}

func (x *search) next() (branch, *explore.State) {
	for i, bucket := range x.queue {
		if n := len(bucket); n > 0 {
			if x.m.Spent() || x.m.Used()-x.lastNews > x.patience() {
				x.cut = outOfSteps
				break
			}
			b := bucket[n-1]
			x.queue[i] = bucket[:n-1]
			b.clear()
			return b, b.from.Take(b.via)
		}
	}
	return branch{}, nil
}

// extend gives more steps to a function that has run long without any guess. That is
// rare, and what is found there is certain.
func (x *search) extend(s *explore.State) {
	if !x.extended && x.m.Used() > x.steps/8 && x.use == nil && x.until == nil && s.Doubt() == nil && len(x.choices) == 0 && !x.test {
		x.extended = true
		x.m.Allow(maxExtension * x.steps)
	}
}

// patience returns how many steps may show nothing new before the search ends. Where
// there are few branches, further steps go to the order of operations and are of more use.
func (x *search) patience() int {
	switch {
	case x.strict || x.extended:
		return maxExtension * x.steps
	case len(x.ways) <= fewWays:
		return x.steps / 3
	}
	return x.steps / 10
}

// clear acquits the suspects that move in the transition of b.
func (b *branch) clear() {
	for _, c := range b.suspects {
		c.cleared = c.cleared || b.via.Moves(c.id)
	}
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
	if x.use != nil && len(x.use.calls) == 1 {
		x.conduct.note(s, x.use)
	}
	for _, e := range s.Events() {
		switch {
		case e.Kind == explore.Return && (x.until == nil || e.G != 1):
			x.handOver(s, e.Values)
			x.firstReturn = cmp.Or(x.firstReturn, x.m.Used())
		case e.Kind == explore.Sync && e.Func != nil && e.Func.Pkg == "testing":
			return false
		case e.Kind == explore.Send && s.Private(e.Addr) != explore.Nothing:
			x.buffer = max(x.buffer, s.Capacity(e.Addr))
			x.outnumber = max(x.outnumber, x.buffer+s.Goroutines())
		}
	}
	return true
}

// handOver lets results escape to the caller.
func (x *search) handOver(s *explore.State, results []explore.Value) {
	// A lock or a context is of interest only to a goroutine that is left behind.
	least := explore.Signal
	if s.Goroutines() > 1 {
		least = explore.Clock
	}
	before := len(s.Escapees(least))
	for _, v := range results {
		s.Escape(v)
	}
	after := s.Escapees(least)
	for _, site := range after {
		x.stopped[site] = true
	}
	x.leaks, x.returns = x.leaks || before > 0, x.returns || len(after) > before
}

// noteEscapes remembers what has escaped while the call is under way.
func (x *search) noteEscapes(s *explore.State) {
	if x.until == nil {
		for _, site := range s.Escapees(explore.Signal) {
			x.lent[site] = true
		}
	}
}

// notice renews the patience of the search if the run has done with the fragment's
// own things what no run did before: an operation, or two in a row.
func (x *search) notice(s *explore.State, b *branch) {
	for _, e := range s.Events() {
		if e.Kind != explore.Go && e.Kind != explore.Default && e.Prim != model.ContextCancel && s.Private(e.Addr) == explore.Nothing {
			continue
		}
		if e.Kind == explore.Send || e.Prim == model.Close || e.Prim == model.ContextCancel {
			x.stopped[s.Maker(e.Addr)] = true
		}
		now := digest(e.Instr) * uint64(e.Case+2)
		if pair := b.last*31 + now; !x.pairs[pair] {
			x.pairs[pair], x.lastNews = true, x.m.Used()
		}
		b.last = now
	}
}

// expand examines s if it is at rest, and queues its transitions. If just one is
// worth taking it takes that at once, in place, and reports true.
func (x *search) expand(s *explore.State, b *branch) bool {
	x.notice(s, b)
	x.extend(s)
	enabled := s.Enabled()
	if len(enabled) == 0 && b.detours == 0 && !s.Done(1) && s.Doubt() != nil && x.test {
		// A test that hung on the simplest schedule would not have been kept, so some guess is wrong.
		x.queue, x.suspects = nil, nil
		return false
	}
	atRest := !slices.ContainsFunc(enabled, func(t explore.Transition) bool { return t.Cause == explore.Program })
	options := x.options(s, slices.Clone(enabled), atRest)
	if (x.use != nil || !s.Done(1)) && (atRest || len(options) > 1) {
		x.noteEscapes(s)
	}
	if b.depth++; atRest || len(options) > 1 || b.depth%glance == 0 {
		outline := s.Outline()
		if !x.isNew(outline.Hash, b.guesses) || !x.isAtStake(s, outline.Stake) {
			return false
		}
		if s.Choosing() != 0 {
			if x.choices[outline.Control]++; x.choices[outline.Control] > maxChoices {
				options = options[:min(len(options), 1)]
			}
		}
	}
	suspects := len(x.suspects)
	if atRest && x.until == nil {
		b.suspects = x.examine(s, enabled, b.suspects)
	}
	// The simple scheduler keeps to one goroutine for as long as it can, and then
	// takes the next. Time passes only when nothing else happens.
	rank := func(t explore.Transition) int {
		n := s.Goroutines()
		return int(t.Cause)*n + (t.G-max(b.via.G, 1)+n)%n
	}
	slices.SortStableFunc(options, func(t, u explore.Transition) int { return rank(t) - rank(u) })
	if b.depth%stride == 0 {
		b.detours++
	} else if len(options) == 1 && len(x.suspects) == suspects && !x.m.Spent() {
		b.via = options[0]
		b.clear()
		s.Advance(b.via)
		return true
	}
	for i, t := range slices.Backward(options) {
		next := branch{s, t, b.detours, b.depth, b.last, b.guesses, b.suspects}
		if i > 0 {
			next.detours += x.price(s, t, i)
			if s.Choosing() != 0 {
				next.guesses += digest(s.Next(t.G).Instr) * uint64(i)
			}
		}
		for len(x.queue) <= next.detours {
			x.queue = append(x.queue, nil)
		}
		x.queue[next.detours] = append(x.queue[next.detours], next)
	}
	return false
}

// price returns how many detours it counts as to take option i, t, in place of the
// first. The first use of a branch or of a case of a select is the cheapest.
func (x *search) price(s *explore.State, t explore.Transition, i int) int {
	way := digest(s.Next(t.G).Instr) * uint64(t.Case+2)
	if s.Choosing() != 0 {
		way += uint64(i)
	}
	if x.ways[way] {
		return 2
	}
	x.ways[way] = true
	return 1
}

// isNew reports whether to go on from a state with this outline. Most of what a run
// assumes has no bearing on its waits, and to keep all such runs apart would double
// their number at each branch.
func (x *search) isNew(outline, guesses uint64) bool {
	visits := x.seen[outline]
	free := slices.Index(visits[:], 0)
	if free < 0 || slices.Contains(visits[:], guesses+1) {
		return false
	}
	visits[free] = guesses + 1
	x.seen[outline] = visits
	return true
}

// isAtStake reports whether anything is left, or is yet to be made, on which a
// goroutine could be stuck for certain.
func (x *search) isAtStake(s *explore.State, stake explore.Stake) bool {
	if stake == explore.Signal || x.until != nil || x.strict {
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
	if stake == explore.Nothing || s.Done(1) && x.use == nil && alive == 0 {
		x.leaks = x.leaks || len(s.Escapees(explore.Clock)) > 0
		return false
	}
	return true
}

// options returns the transitions that are worth taking.
func (x *search) options(s *explore.State, enabled []explore.Transition, atRest bool) []explore.Transition {
	// A test has chosen its inputs and timing, and passes. So its calls succeed, its
	// timers are too slow to overtake anything, and any other guess would be wrong.
	test := x.test
	if test {
		enabled = slices.DeleteFunc(enabled, func(t explore.Transition) bool { return t.Cause == explore.Outside })
	}
	switch {
	case s.Choosing() != 0 && x.use == nil && x.until == nil && isBlindLookup(s.Next(s.Choosing()).Instr):
		return nil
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
		return t.Cause == explore.Time && (test || w.Op == explore.Sleep || s.IsDistant(w.Addr) || len(w.Comms) == 1 && !w.Instr.Default)
	})
	if part := s.Persistent(enabled); !slices.ContainsFunc(part, func(t explore.Transition) bool { return t.Cause != explore.Program }) {
		return part
	}
	return enabled
}

// isBlindLookup reports whether in takes a channel from a map and does not ask if it
// is there. Which key it finds is then a rule of the input, not a matter for guessing.
func isBlindLookup(in *model.Instr) bool {
	return in != nil && in.Op == model.OpLookup && in.Dst.Type.Kind == model.Chan
}

// examine reports the goroutines of s that are sure to be stuck, and returns the
// suspects among the other blocked ones.
func (x *search) examine(s *explore.State, enabled []explore.Transition, earlier []*suspect) []*suspect {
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
	var last *explore.State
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
		if stuck := x.neverMove(c.state); len(stuck) > 0 {
			x.report(c.state, stuck, false)
		}
		left -= x.m.Used() - before
	}
	if left <= 0 {
		x.cut = outOfSteps
	}
}

// signature sums up where the goroutines of s are.
func signature(s *explore.State) (sum uint64) {
	for id := 1; id <= s.Goroutines(); id++ {
		if w := s.Next(id); w != nil && w.Instr != nil {
			sum += digest(w.Instr)
		}
	}
	return sum
}

func digest(in *model.Instr) uint64 {
	if in == nil {
		return 1
	}
	n := uint64(in.Pos.Line)<<16 + uint64(in.Pos.Col) + uint64(in.Seq)<<8
	return n*n + 1
}
