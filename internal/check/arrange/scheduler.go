package arrange

import (
	"math/rand/v2"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
)

// A scheduler picks among goroutines at random. Each has a speed, which changes now and then,
// so that some schedules keep one goroutine back for long.
//
// The first few seeds give plain schedules instead, which leave nothing to chance. They show
// that a script races even if it gives its race so many chances that random schedules never miss.
type scheduler struct {
	rand    *rand.Rand
	seed    uint64
	speeds  map[int]int // by goroutine; 0 is the test's own
	choices int
	last    int // the goroutine that has moved
}

// The bits of the seed of a plain schedule.
const (
	takesLast  = 1 << iota // the newest goroutine goes first, and a select takes its last case
	testWaits              // the test goes on only when the others cannot
	preempts               // a goroutine does not keep its turn
	plainSeeds = 1 << iota
)

// plainTurns ends a plain schedule, which could starve the goroutine that another spins for.
const plainTurns = maxTurns / 2

func newScheduler(seed uint64) *scheduler {
	return &scheduler{rand: rand.New(rand.NewPCG(seed, 0)), seed: seed, speeds: map[int]int{}}
}

// choose returns the index of one of the options, or -1 if the test takes part and goes first.
func (sc *scheduler) choose(options []machine.Transition, withTest bool) int {
	sc.choices++
	if sc.seed >= plainSeeds || sc.choices > plainTurns {
		return sc.chooseAtRandom(options, withTest)
	}
	if withTest && sc.seed&testWaits == 0 {
		return -1
	}
	if sc.seed&takesLast != 0 {
		slices.Reverse(options)
	}
	keeps := sc.seed&preempts == 0
	i := max(0, slices.IndexFunc(options, func(t machine.Transition) bool { return (t.G == sc.last) == keeps }))
	sc.last = options[i].G
	return i
}

func (sc *scheduler) chooseAtRandom(options []machine.Transition, withTest bool) int {
	total := 0
	for _, t := range options {
		total += sc.speed(t.G)
	}
	if withTest {
		total += sc.speed(0)
	}
	n := sc.rand.IntN(total)
	i := slices.IndexFunc(options, func(t machine.Transition) bool {
		n -= sc.speed(t.G)
		return n < 0
	})
	sc.last = 0
	if i >= 0 {
		sc.last = options[i].G
	}
	if sc.rand.IntN(3) == 0 {
		delete(sc.speeds, sc.last)
	}
	return i
}

func (sc *scheduler) speed(id int) int {
	if sc.speeds[id] == 0 {
		sc.speeds[id] = 1 << (3 * sc.rand.IntN(3))
	}
	return sc.speeds[id]
}
