package hang

import (
	"iter"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
)

// maxVisits is how often a goroutine in a trial may pass one place before it counts as
// going round for ever.
const maxVisits = 4

// An outcome is a state in which a call has run as far as it can. Each goroutine has run
// until it had to wait, no timer has fired, and nothing has come from outside.
type outcome struct {
	*machine.State
	before *machine.State
	id     int   // the goroutine of the call, or 0
	busy   []int // goroutines that go round for ever
	visits map[visit]int
}

type visit struct {
	g  int
	at *model.Instr
}

// outcomes makes a call in a copy of start, or none if a.fn is nil. It yields how that can
// end, beginning with the run in which each guess goes the usual way.
func (st *stage) outcomes(start *machine.State, a action) iter.Seq[outcome] {
	return func(yield func(outcome) bool) {
		first := outcome{State: start.Clone(), before: start}
		if a.fn != nil {
			first.id = st.beginIn(first.State, a)
		}
		x := search.New[uint64, outcome](st.m, search.DepthFirst)
		x.Put(0, first)
		for o := range x.Nodes() {
			o.visits = map[visit]int{}
			for o.step(x) {
			}
			if end, _ := o.End(); end != machine.Cut && !yield(o) {
				return
			}
		}
	}
}

// step takes one transition, and reports false if there is none to take. It leaves to x the
// other ways that the call's own guesses can go.
func (o *outcome) step(x *search.Search[uint64, outcome]) bool {
	enabled := o.Enabled()
	moves := func(t machine.Transition) bool {
		sleeps := t.G == o.id && o.Next(t.G).Op == machine.Sleep
		return (t.Cause == machine.Program || sleeps) && (o.Choosing() != 0 || !slices.Contains(o.busy, t.G))
	}
	i := slices.IndexFunc(enabled, moves)
	if i < 0 {
		return false
	}
	t := enabled[i]
	at := visit{t.G, o.Next(t.G).Instr}
	if o.visits[at]++; o.visits[at] > maxVisits*(1+len(o.Stack(t.G))/2) && (o.Choosing() == 0 || o.Postpone(t.G)) {
		o.busy = append(slices.Clip(o.busy), t.G)
		return true
	}
	if o.Choosing() != 0 && t.G == o.id && o.visits[at] == 1 {
		for _, other := range slices.Backward(enabled[1:]) {
			x.Put(0, outcome{State: o.Take(other), before: o.before, id: o.id, busy: o.busy})
		}
	}
	o.Advance(t)
	return true
}

// rest returns the state of the stage once its goroutines have settled, or nil if the program ends first.
func (st *stage) rest() *machine.State {
	if st.resting == nil {
		st.m.Allow(st.steps / 8)
		for o := range st.outcomes(st.state, action{}) {
			if end, _ := o.End(); end == machine.Alive {
				st.resting = o.State
			}
			break
		}
	}
	return st.resting
}

// usual returns the first outcome of a call at this stage in which it does not fail.
func (st *stage) usual(a action) (outcome, bool) {
	if st.rest() == nil {
		return outcome{}, false
	}
	st.m.Allow(st.steps / 8)
	for o := range st.outcomes(st.rest(), a) {
		if o.isGood(a.fn) {
			return o, true
		}
	}
	return outcome{}, false
}

// isGood reports whether the call of fn has neither crashed nor returned an error.
func (o outcome) isGood(fn *model.Func) bool {
	end, _ := o.End()
	return end == machine.Alive && (!o.Done(o.id) || succeeded(o.State, o.id, fn))
}

// events returns what has happened since the call began.
func (o outcome) events() []machine.Event { return o.History()[len(o.before.History()):] }

// did reports whether the call itself had an event that test accepts.
func (o outcome) did(test func(machine.Event) bool) bool {
	return slices.ContainsFunc(o.events(), func(e machine.Event) bool { return e.G == o.id && test(e) })
}

// lasting returns the goroutines that the call has started and that are still there.
func (o outcome) lasting() (ids []int) {
	for id := o.id + 1; id <= o.Goroutines(); id++ {
		if !o.Done(id) && o.Next(id).Op != machine.Alarm {
			ids = append(ids, id)
		}
	}
	return ids
}
