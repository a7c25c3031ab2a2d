package hang

import (
	"cmp"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
)

const (
	stride = 64 // a run costs one detour for this many transitions, so that no endless run starves the rest
	glance = 8  // a run without branches is compared with the others once in this many transitions

	outOfSteps = "the search for hangs ran out of steps"
)

// An explorer looks for the hangs of one fragment. It takes the schedules in the order
// of their detours from a simple scheduler, because most hangs need only a few.
type explorer struct {
	*finder
	m      *machine.Machine
	run    client.Run  // the calls that the fragment makes
	root   *model.Func // the function of a fragment that is one call; else nil
	main   int         // the goroutine of that call
	test   bool        // root is part of a test
	length int         // of the list that the call was given, if that is a long one
	use    *scenario   // nil for a function's fragment

	// until, if set, turns the search into one for a state in which the call has
	// returned and that it accepts.
	until func(*machine.State) bool

	// spares, if set, picks the blocked goroutines that a client is assumed to release.
	spares func(s *machine.State, id int) bool

	cleanup machine.Value // the function that goroutine 1 calls, if root has returned it

	effort
	queue *search.Search[uint64, branch]

	guessed  bool // the run at hand may have taken a guess other than the usual way
	doubtful []*candidate
	crashes  []crash
	limit    int64                 // see watchLimits
	counts   bool                  // some run has guessed a count; see guessesCount
	starts   map[*model.Instr]bool // the go statements that some run has reached
	held     []verdict
	lent     map[*model.Instr]bool // the instructions that made what escapes in some run
	stopped  map[*model.Instr]bool // and what some run closes, cancels, sends on or returns

	returned    *machine.State // the first in which root has returned a function to clean up with
	found       bool
	behaviour   behaviour    // of the first call of a scenario
	returns     bool         // the call returns something to wait on that had not escaped
	leaks       bool         // some such thing has escaped before
	firstReturn int          // the steps that it took to return for the first time
	outnumber   int          // the most buffer slots and goroutines that any run had
	buffer      int          // the largest buffer that was sent to
	streams     bool         // a goroutine sends to a buffer in a loop that may go on for as long as it likes
	cut         string       // why the search is incomplete
	escape      *model.Instr // a wait that other code may or may not end
}

// A branch is a transition that is yet to be taken.
type branch struct {
	from     *machine.State
	via      machine.Transition
	detours  int
	depth    int
	hits     int          // the suspected operations that the run has done
	last     uint64       // a digest of its last operation on something of the fragment's
	guesses  uint64       // a digest of what the run has assumed
	doubtful []*candidate // along the run so far
}

// explore searches from start. It returns the state that until accepted, if any.
func (x *explorer) explore(start *machine.State) *machine.State {
	x.effort = effort{
		seen: map[uint64][maxGuesses]uint64{}, choices: map[uint64]int{}, ways: map[uint64]bool{}, pairs: map[uint64]bool{},
		lastNews: x.m.Used(), underWay: x.use != nil,
	}
	x.lent, x.stopped, x.starts = map[*model.Instr]bool{}, map[*model.Instr]bool{}, map[*model.Instr]bool{}
	x.limit, x.m.Watch = math.MaxInt64, x.watchLimits

	// Until the fragment gets going the latest branch comes first, since the way past the
	// checks at the start of a function is a matter of backing up.
	x.queue = search.New[uint64, branch](x.m, search.DepthFirst)
	var first branch
	if x.use != nil {
		if x.queue.Order = search.CheapestFirst; x.use.eager {
			first.via.G = x.use.ids[0]
		}
	}
	if s := x.follow(start, &first); s != nil {
		return s
	}
	for b := range x.queue.Nodes() {
		if x.m.Used()-x.lastNews > x.patience() {
			x.cut = outOfSteps
			break
		}
		b.detours = x.queue.Cost()
		b.clear()
		if s := x.follow(b.from.Take(b.via), &b); s != nil {
			return s
		}
	}
	if !x.queue.Exhausted() {
		x.cut = outOfSteps
	}
	x.guessed = len(x.choices) > 0
	x.examineCandidates()
	x.judgeCrashes()
	x.settle()
	return nil
}

// follow goes on from s for as long as there is just one way. It returns s if until accepts it.
func (x *explorer) follow(s *machine.State, b *branch) *machine.State {
	for {
		if x.until != nil && s.Done(x.main) {
			if end, _ := s.End(); end == machine.Alive && x.until(s) {
				return s
			}
			return nil
		}
		if !x.admit(s) || !x.expand(s, b) {
			return nil
		}
	}
}

// rebase makes the run of b the one from which detours are counted.
func (x *explorer) rebase(b *branch) {
	if x.queue.Order = search.CheapestFirst; b.detours > 0 {
		x.queue.Surcharge(2)
		b.detours = 0
	}
}

// admit hands the results of calls to their callers, and reports whether the run is
// still of interest. One that crashes, exits or fails its test is not.
func (x *explorer) admit(s *machine.State) bool {
	if end, why := s.End(); end != machine.Alive {
		if end == machine.Cut {
			x.cut = why.Text
		}
		x.noteCrash(s)
		return false
	}
	if x.use != nil && len(x.use.ids) == 1 {
		x.behaviour.note(s, x.use)
	}
	for _, e := range s.Events() {
		switch {
		case e.Kind == machine.Go:
			x.starts[e.Instr] = true
		case e.Kind == machine.Return && (x.until == nil || e.G != x.main):
			x.handOver(s, e.Func, e.Values)
			x.firstReturn = cmp.Or(x.firstReturn, x.m.Used())
		case e.Kind == machine.Sync && e.Func != nil && e.Func.Pkg == "testing":
			return false
		case e.Kind == machine.Panic && s.Doubt() != nil && e.Instr != nil && e.Instr.Op < model.OpSend:
			return false // a bad index or pointer shows a wrong guess, even if it is recovered from
		case e.Kind == machine.Send && s.Private(e.Addr) != machine.Nothing:
			x.buffer = max(x.buffer, s.Capacity(e.Addr))
			x.outnumber = max(x.outnumber, x.buffer+s.Goroutines())
			x.streams = x.streams || x.use == nil && (s.Capacity(e.Addr) > maxBuffer || e.Instr.Func().Is(model.RangeBody)) && x.repeats(s, e.G)
		}
	}
	return true
}

// handOver lets results escape to the caller.
func (x *explorer) handOver(s *machine.State, fn *model.Func, results []machine.Value) {
	s.Escape(x.cleanup)
	if x.returned == nil && x.use == nil && x.until == nil && leavesBehind(s) && returnsCleanup(x.root) && len(results) > 0 && !results[0].IsZero() {
		x.returned = s.Clone()
	}
	// A lock or a context is of interest only to a goroutine that is left behind.
	least := machine.Signal
	if s.Goroutines() > 1 {
		least = machine.Clock
	}
	before := len(s.Escapees(least))
	handOver(s, fn, results, 0)
	after := s.Escapees(least)
	for _, site := range after {
		x.stopped[site] = true
	}
	x.leaks, x.returns = x.leaks || before > 0, x.returns || len(after) > before
}

// leavesBehind reports whether some goroutine other than the first is still there.
func leavesBehind(s *machine.State) bool {
	for id := 2; id <= s.Goroutines(); id++ {
		if !s.Done(id) {
			return true
		}
	}
	return false
}

// noteEscapes remembers what has escaped while the call is under way.
func (x *explorer) noteEscapes(s *machine.State) {
	if x.until == nil {
		for _, site := range s.Escapees(machine.Signal) {
			x.lent[site] = true
		}
	}
}

// expand examines s if it is at rest, and queues its transitions. If just one is
// worth taking it takes that at once, in place, and reports true.
func (x *explorer) expand(s *machine.State, b *branch) bool {
	x.guessed = b.guesses != 0
	x.notice(s, b)
	x.extend(s)
	enabled := s.Enabled()
	if len(enabled) == 0 && b.detours == 0 && !s.Done(1) && s.Doubt() != nil && x.test {
		// A test that hung on the simplest schedule would not have been kept, so some guess is wrong.
		x.queue.Clear()
		x.doubtful = nil
		return false
	}
	atRest := !hasProgress(enabled)
	options := x.options(s, slices.Clone(enabled), atRest)
	if (x.use != nil || !s.Done(1)) && (atRest || len(options) > 1) {
		x.noteEscapes(s)
	}
	if b.depth++; atRest || len(options) > 1 || b.depth%glance == 0 {
		outline := s.Outline()
		if !x.isNew(outline.Hash, b.guesses) || !x.mayStillHang(s, outline.Waitable) {
			return false
		}
		if s.Choosing() != 0 {
			x.counts = x.counts || x.use == nil && x.choices[outline.Control] == 0 && guessesCount(s.Next(s.Choosing()).Instr)
			if x.choices[outline.Control]++; x.choices[outline.Control] > maxChoices {
				options = options[:min(len(options), 1)]
			}
		}
	}
	doubtful := len(x.doubtful)
	if atRest && x.until == nil {
		b.doubtful = x.examine(s, enabled, b.doubtful)
	}
	// The simple scheduler keeps to one goroutine for as long as it can, and then
	// takes the next. Time passes only when nothing else happens.
	rank := func(t machine.Transition) int {
		n := s.Goroutines()
		return int(t.Cause)*n + (t.G-max(b.via.G, 1)+n)%n
	}
	slices.SortStableFunc(options, func(t, u machine.Transition) int { return rank(t) - rank(u) })
	if b.depth%stride == 0 {
		b.detours++
	} else if len(options) == 1 && len(x.doubtful) == doubtful && !x.m.Spent() {
		b.via = options[0]
		b.clear()
		s.Advance(b.via)
		return true
	}
	for i, t := range slices.Backward(options) {
		next := branch{s, t, b.detours, b.depth, b.hits, b.last, b.guesses, b.doubtful}
		if i > 0 {
			next.detours += x.price(s, t, i)
			if s.Choosing() != 0 {
				next.guesses += digest(s.Next(t.G).Instr) * uint64(i)
			}
		}
		x.queue.Put(next.detours, next)
	}
	return false
}

// options returns the transitions that are worth taking.
func (x *explorer) options(s *machine.State, enabled []machine.Transition, atRest bool) []machine.Transition {
	// A test has chosen its inputs and timing, and passes. So its calls succeed, its
	// timers are too slow to overtake anything, and any other guess would be wrong.
	if x.test {
		enabled = slices.DeleteFunc(enabled, func(t machine.Transition) bool { return t.Cause == machine.Outside })
	}
	switch {
	case s.Choosing() != 0 && x.use == nil && x.until == nil && isBlindLookup(s.Next(s.Choosing()).Instr):
		return nil
	case s.Choosing() != 0 && x.test:
		if in := s.Next(s.Choosing()).Instr; in.Op == model.OpBinary && in.Args[0].Type.Name == "error" {
			return enabled[:1]
		}
		return nil
	case atRest && x.test && len(enabled) > 1:
		return nil
	case atRest || s.Choosing() != 0:
		return enabled
	}
	// Code that sleeps means to let the others go first.
	enabled = slices.DeleteFunc(enabled, func(t machine.Transition) bool {
		w := s.Next(t.G)
		return t.Cause == machine.Time && (x.test || w.Op == machine.Sleep || s.IsDistant(w.Addr) || len(w.Comms) == 1 && !w.Instr.Default)
	})
	if part := s.Persistent(enabled); !slices.ContainsFunc(part, func(t machine.Transition) bool { return t.Cause != machine.Program }) {
		return part
	}
	return enabled
}

// isBlindLookup reports whether in takes a channel from a map and does not ask if it
// is there. Which key it finds is then a rule of the input, not a matter for guessing.
func isBlindLookup(in *model.Instr) bool {
	return in != nil && in.Op == model.OpLookup && in.Dst.Type.Kind == model.Chan
}
