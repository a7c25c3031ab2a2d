// Package refute looks for schedules that break progress claims.
//
// One goroutine, the victim, makes one call of the function in question. Up to three
// rivals call the operations beside it, before and during that call, with small
// arguments. A breadth-first search over their interleavings finds a state in which
// the victim has repeated too often, or is blocked, or from which the goroutines can
// go round a cycle for ever. The classes differ only in which cycles count: see
// Herlihy and Shavit, "On the nature of progress".
//
// A cycle need not restore the state, since counters and lists grow. It must then
// be seen to repeat many times, with no comparison coming nearer to another outcome.
//
// Only runs that rest on nothing unknown are used, so a witness is a real run, on the
// assumption that integers of 32 bits or more do not wrap. Finding none proves nothing.
package refute

import (
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
)

// DefaultSteps is the usual budget of one question, in steps of the explorer.
const DefaultSteps = 600_000

// A Witness is a run that breaks a claim.
type Witness struct {
	// Summary says what goes wrong, as a clause: "it can repeat for ever while ...".
	Summary string

	// Pos is the loop that repeats, or the operation that blocks.
	Pos model.Pos

	// Steps is the schedule. A remark stands before the part that repeats.
	Steps []model.Step

	// Funcs are the calls that go round the cycle, the victim's first.
	Funcs []*model.Func
}

// A Refuter answers questions about the functions of one package.
type Refuter struct {
	prog    *model.Program
	steps   int
	used    int
	touched map[*model.Func]*footprint
	stages  map[*model.Func]*stage
	answers map[question]*Witness
	makers  map[string][]*model.Func
}

type question struct {
	f     *model.Func
	class spec.Word
}

// New returns a Refuter that spends at most about so many steps on each question.
func New(prog *model.Program, steps int) *Refuter {
	return &Refuter{
		prog:    prog,
		steps:   steps,
		touched: map[*model.Func]*footprint{},
		stages:  map[*model.Func]*stage{},
		answers: map[question]*Witness{},
	}
}

// Used returns the steps that all questions have taken so far.
func (r *Refuter) Used() int { return r.used }

// A goal says which endless runs break a claim.
type goal struct {
	solo        bool // only the victim moves
	completions bool // other operations may keep completing
	fair        bool // no goroutine stalls
	blocking    bool // a victim that is blocked for ever counts

	// needs, if it is not nil, must hold of the events of some move in a cycle.
	needs func(events []machine.Event, victim int) bool

	// accepts, if it is not nil, has the last word on a cycle.
	accepts func(*cycle) bool
}

var goals = map[spec.Word]goal{
	spec.ObstructionFree: {blocking: true, solo: true},
	spec.LockFree:        {blocking: true},
	spec.WaitFree:        {blocking: true, completions: true},
	spec.DeadlockFree:    {blocking: true, fair: true},
	spec.StarvationFree:  {blocking: true, fair: true, completions: true},
}

// weaker lists, for each class, the weakest classes that it implies. Their
// witnesses are simpler, and cheaper to find.
var weaker = map[spec.Word][]spec.Word{
	spec.LockFree:       {spec.ObstructionFree},
	spec.WaitFree:       {spec.LockFree},
	spec.StarvationFree: {spec.DeadlockFree},
}

// Class returns a run which shows that f lacks a progress class, or nil.
func (r *Refuter) Class(f *model.Func, class spec.Word) *Witness {
	w, known := r.answers[question{f, class}]
	if known || !f.Has(model.Loops|model.Locks|model.Signals) {
		return w
	}
	for _, implied := range weaker[class] {
		if w == nil {
			w = r.Class(f, implied)
		}
	}
	if st := r.stage(f); w == nil && st != nil {
		w = st.findCycle(goals[class], st.rivals, r.steps)
	}
	r.answers[question{f, class}] = w
	return w
}
