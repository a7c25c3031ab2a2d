//go:build go1.21

package gate

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"
)

// maxDetours bounds the gates that are passed out of turn, to bring about one turn.
const maxDetours = 200

// A controller lets one goroutine go at a time.
//
// It never blocks while a turn can be taken. So the clock of a bubble stands still, and
// a test that waits for its goroutines to come to rest goes on waiting.
type controller struct {
	plan Plan
	test goroutine
	used map[int]bool // the gates of the plan

	arrived chan struct{}
	opened  chan struct{}

	mu      sync.Mutex
	waiters []*waiter

	// Only the controller's goroutine uses the rest.
	next  int           // the index of the next turn
	ids   map[int]int   // the runtime's number for each G that has had a turn
	early map[pass]bool // passed out of turn
	busy  map[int]bool  // goroutines that do not come to rest
}

// A waiter is a goroutine at a gate, or the test before a step.
type waiter struct {
	id, gate, step int
	proceed        chan int // gets the case to take
}

type pass struct{ id, gate int }

func newController(plan Plan) *controller {
	c := &controller{
		plan: plan, test: running(), used: map[int]bool{},
		arrived: make(chan struct{}, 1), opened: make(chan struct{}),
		ids: map[int]int{}, early: map[pass]bool{}, busy: map[int]bool{},
	}
	for _, t := range plan.Turns {
		c.used[t.Gate] = true
	}
	for _, gate := range plan.Pending {
		c.used[gate] = true
	}
	return c
}

// wait blocks until w may go on, and returns the case that it is to take.
func (c *controller) wait(w *waiter) int {
	w.proceed = make(chan int, 1)
	c.mu.Lock()
	c.waiters = append(c.waiters, w)
	c.mu.Unlock()
	select {
	case c.arrived <- struct{}{}:
	default:
	}
	select {
	case only := <-w.proceed:
		return only
	case <-c.opened:
		return AnyCase
	}
}

func (c *controller) run() {
	for c.next < len(c.plan.Turns) && c.take(c.plan.Turns[c.next]) {
		c.advance()
	}
	c.settle()
	current.Store(nil)
	// The line comes first, so that it is ahead of a panic that a gate has held back.
	fmt.Printf("\n%s%d\n", Opened, c.next)
	close(c.opened)
}

// take brings about t, and reports whether it could.
func (c *controller) take(t Turn) bool {
	for i := 0; i < maxDetours; i++ {
		c.settle()
		waiters := c.waiting()
		done := pass{c.ids[t.G], t.Gate}
		if w := c.find(t, waiters); w != nil {
			c.ids[t.G] = w.id
			delete(c.early, done)
			c.release(w, t.Case)
			return true
		}
		if t.Optional || c.early[done] {
			delete(c.early, done)
			return true
		}
		if w := c.stray(t, waiters); w != nil {
			c.early[pass{w.id, w.gate}] = true
			c.release(w, AnyCase)
		} else if !c.mayYetArrive(t) || !c.awaitArrival() {
			return false
		}
	}
	return false
}

// waiting returns the waiters in the order of their start, which on one processor is that
// of their numbers. The test comes last, since a call that it makes counts as a new goroutine.
func (c *controller) waiting() []*waiter {
	c.mu.Lock()
	defer c.mu.Unlock()
	select {
	case <-c.arrived:
	default:
	}
	waiters := slices.Clone(c.waiters)
	slices.SortFunc(waiters, func(a, b *waiter) int { return cmp.Compare(a.id, b.id) })
	if len(waiters) > 0 && waiters[0].id == c.test.id {
		waiters = append(waiters[1:], waiters[0])
	}
	return waiters
}

// find returns the waiter whose turn t is, or nil.
func (c *controller) find(t Turn, waiters []*waiter) *waiter {
	var fitting []*waiter
	for _, w := range waiters {
		if w.gate != t.Gate || w.step != t.Step {
			continue
		}
		if t.G == 0 || c.ids[t.G] == w.id {
			return w
		}
		if c.ids[t.G] == 0 && c.numberOf(w) == 0 {
			fitting = append(fitting, w)
		}
	}
	if len(fitting) == 0 {
		return nil
	}
	older := 0
	for _, g := range c.beginningAt(t.Gate) {
		if g < t.G {
			older++
		}
	}
	return fitting[min(older, len(fitting)-1)]
}

// advance ends a turn. The test makes one call after another, each with a number of its own.
func (c *controller) advance() {
	g := c.plan.Turns[c.next].G
	c.next++
	goesOn := g != 0 && slices.ContainsFunc(c.plan.Turns[c.next:], func(t Turn) bool { return t.G == g })
	if c.ids[g] == c.test.id && !goesOn {
		delete(c.ids, g)
	}
}

// numberOf returns the G of w, or 0 if it has had no turn.
func (c *controller) numberOf(w *waiter) int {
	for g, id := range c.ids {
		if id == w.id {
			return g
		}
	}
	return 0
}

// beginningAt returns the goroutines whose first turn is yet to come, and is at the gate.
func (c *controller) beginningAt(gate int) (gs []int) {
	seen := map[int]bool{}
	for i, t := range c.plan.Turns {
		if !seen[t.G] && i >= c.next && t.Gate == gate {
			gs = append(gs, t.G)
		}
		seen[t.G] = true
	}
	return gs
}

// stray returns a goroutine that waits where the plan has no turn for it, that of t if
// possible. That happens before a statement whose calls have the earlier turns, and at an
// operation on something that is not yet shared.
func (c *controller) stray(t Turn, waiters []*waiter) (found *waiter) {
	for _, w := range waiters {
		if w.gate != 0 && !c.isDue(w) && (found == nil || w.id == c.ids[t.G]) {
			found = w
		}
	}
	return found
}

// isDue reports whether w stands where it should until its next turn, or until the end.
func (c *controller) isDue(w *waiter) bool {
	g := c.numberOf(w)
	if g == 0 {
		return len(c.beginningAt(w.gate)) > 0 || slices.Contains(c.plan.Pending, w.gate)
	}
	for _, t := range c.plan.Turns[c.next:] {
		if t.G == g && (t.Gate == w.gate || !t.Optional && !c.early[pass{w.id, t.Gate}]) {
			return t.Gate == w.gate
		}
	}
	return slices.Contains(c.plan.Pending, w.gate)
}

func (c *controller) release(w *waiter, only int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waiters = slices.DeleteFunc(c.waiters, func(other *waiter) bool { return other == w })
	w.proceed <- only
}

// mayYetArrive reports whether waiting can help. The test may wait for the controller to rest.
func (c *controller) mayYetArrive(t Turn) bool {
	return c.plan.Timed || t.G == 0 || len(c.busy) > 0
}

// awaitArrival lets time pass, and reports whether that brought a goroutine to a gate.
func (c *controller) awaitArrival() bool {
	timer := time.NewTimer(c.plan.Patience)
	defer timer.Stop()
	select {
	case <-c.arrived:
		return true
	case <-timer.C:
		return false
	}
}
