package obligation

import "slices"

// A site is an object or call as it is known from run to run of one search: an
// instruction and the calls that led to it, or a part of such an object.
type site struct {
	parts map[any]*site
	name  string

	isPassing bool // no later run will know it again

	volatile    bool    // a goroutine writes it while another uses it
	resized     bool    // a map that is changed, or is handed to code that may change it
	strays      [2]bool // an atomic integer that some write may move against a trend
	wraps       bool    // a 32-bit atomic integer to which a loop adds
	isUnindexed bool    // not all its negative values are fatal; see fatalValues
	retried     bool    // an atomic variable on which a loop repeats a compare-and-swap
	copiedTo    bool    // see noteCopy
	channelUse
	acts acts // of a stand-in or a hub

	shapes     []*shape   // of the messages or elements that have been put in
	unshaped   bool       // they escape instead
	keepsDones bool       // no Done goes with a wait group in its messages
	isDone     bool       // of such a wait group: its taker calls Done
	jobDone    *fieldPath // the wait group on which the receiver of each message calls Done
	reused     bool       // of a hub: one channel may take the route twice
	collects   bool       // it is a collection
	guards     []int      // of a stop flag: the fields whose channels it guards
	vowed      bool       // it is such a channel

	tallyUse tallyUse
	isLatch  bool
	latch    *site // of a condition variable: the flag that is waited for
}

func (s *site) part(key any) *site {
	p := s.parts[key]
	if p == nil {
		if p = (&site{isPassing: s.isPassing}); s.parts == nil {
			s.parts = map[any]*site{}
		}
		s.parts[key] = p
	}
	return p
}

// A choice is a point at which the proof could go another way.
type choice struct {
	site    *site
	options int
	about   []*site // the objects whose faults another option might cure; all if nil
}

// A plan gives the options to take. Any choice that it leaves out takes option 0.
type plan map[*site]int

// A chooser follows the plan of one attempt, and notes where another could differ.
type chooser struct {
	plan    plan
	choices []choice
	stale   bool // something was learnt that an earlier part of the run needed
}

// learn sets a flag that outlives the run. If it is news, the run must be repeated.
func (ch *chooser) learn(flag *bool) {
	if !*flag {
		*flag, ch.stale = true, true
	}
}

// learnUse is learn for what is done with the channel l. To repeat the run is no use if that
// will not know l again, and no need if l comes from elsewhere and so has but one protocol.
func (ch *chooser) learnUse(l *loc, flag *bool) {
	if l.site.isPassing && l.owner == nil && (l.channel == nil || !l.channel.counted) {
		*flag = true
	}
	ch.learn(flag)
}

// choose returns which of n options the search wants tried.
func (ch *chooser) choose(at *site, n int, about ...*site) int {
	if n <= 1 {
		return 0
	}
	if !slices.ContainsFunc(ch.choices, func(c choice) bool { return c.site == at }) {
		ch.choices = append(ch.choices, choice{at, n, about})
	}
	return ch.plan[at] % n
}
