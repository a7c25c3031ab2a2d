//go:build go1.21

// Package gate makes the goroutines of a test take turns.
//
// Package force copies this folder into the user's module, by an overlay, and puts calls
// of it in front of the operations of a schedule. So it imports the standard library only,
// and its build constraints let it compile in a module of any Go version.
//
// A gate only ever delays a goroutine, so each run with gates is a run of the program.
package gate

import (
	"encoding/json"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// PlanVariable is the environment variable that names a file with a Plan, as JSON.
	PlanVariable = "CONCVET_PLAN"

	// Opened starts the line that is printed when all gates have opened for good. The
	// number of turns that were taken follows it.
	Opened = "concvet: the gates are open after turn "

	// AnyCase leaves a select its own choice.
	AnyCase = -1

	// EndStep is the step of the turn for End.
	EndStep = -1
)

// A Plan is a schedule in terms of gates, which are numbered from 1.
type Plan struct {
	Turns []Turn

	// Pending are the gates of the operations that must not be made before the end.
	Pending []int

	// Timed says that timers wake goroutines. Patience is how long to wait for one to arrive.
	Timed    bool
	Patience time.Duration
}

// A Turn lets one goroutine through a gate, or the test begin a step.
type Turn struct {
	G    int // from 1, in the order of their start; 0 for the test
	Step int // of the test
	Gate int
	Case int // of a select, or AnyCase

	// Optional says that the goroutine may have done this on an earlier pass through the
	// gate, as when one call of a library makes several operations.
	Optional bool
}

// current is the controller, from the first step until the gates open.
var current atomic.Pointer[controller]

var begun atomic.Bool

// Begin starts the controller, which so belongs to the test's synctest bubble, if there is
// one. A second round would be left to chance, so Begin ends the process instead.
func Begin(test int) {
	if begun.Swap(true) {
		os.Exit(0)
	}
	c := newController(readPlan())
	current.Store(c)
	go c.run()
}

// End follows the last step. Unless the plan has a turn for it, it waits for all the others.
func End() { Step(EndStep) }

// Step waits until the test may begin step i.
func Step(i int) {
	if c := current.Load(); c != nil {
		c.wait(&waiter{id: c.test.id, step: i})
	}
}

func readPlan() (plan Plan) {
	data, err := os.ReadFile(os.Getenv(PlanVariable))
	if err == nil {
		err = json.Unmarshal(data, &plan)
	}
	if err != nil {
		panic(err)
	}
	return plan
}

// At waits until the goroutine may pass the gate. It returns true, to fit in a condition.
func At(gate int) bool {
	Select(gate)
	return true
}

// Woken follows a call of x.Wait, and is given &x. If x is a Cond, it goes back to just
// before Wait took the lock again, and waits at the gate there.
func Woken(gate int, x any) {
	if p, ok := x.(**sync.Cond); ok {
		x = *p
	}
	if cond, ok := x.(*sync.Cond); ok && current.Load() != nil {
		cond.L.Unlock()
		At(gate)
		cond.L.Lock()
	}
}

// A Choice restricts a select to one case. The select must try again with all its cases
// if it would take its default, or once Undone is closed.
type Choice struct {
	only   int
	Undone <-chan struct{} // nil if there is no restriction
}

// Select waits until the goroutine may pass the gate of a select.
// Once the gates are open it allocates nothing, or a loop that spins would wait for the collector.
func Select(gate int) Choice {
	c := current.Load()
	if c == nil || !c.used[gate] {
		return Choice{}
	}
	// Goroutines from before the test, or outside its bubble, are not in the schedule.
	self := running()
	if self.id < c.test.id || self.inBubble != c.test.inBubble {
		return Choice{}
	}
	if only := c.wait(&waiter{id: self.id, gate: gate}); only != AnyCase {
		return Choice{only, c.opened}
	}
	return Choice{}
}

// Skips reports whether the select must leave out case i.
func (c *Choice) Skips(i int) bool { return c.Undone != nil && i != c.only }

// Undo lifts the restriction, and reports whether there was one.
func (c *Choice) Undo() bool {
	restricted := c.Undone != nil
	c.Undone = nil
	return restricted
}
