package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/arith"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A variable is what is known of an smt variable.
type variable struct {
	name string
	born int

	typ    *model.Type // of an integer, if it is known
	from   []smt.Term  // the numbers that it joins
	large  bool        // it may be near the limits of 64 bits
	rise   bool        // it is what other goroutines have added to an atomic integer
	nested bool        // it is the result of a recursive call

	bits    bitFact
	anySize bool // it is an argument whose sums and products may overflow
}

// A logic makes the variables of a run, and decides what follows from the facts of a state.
type logic struct {
	clock   *clock
	budget  *budget
	journal *journal

	arith     *arith.Solver
	solver    smt.Solver
	solverErr error // why a question went unanswered
	vars      map[smt.Term]variable
	signed    map[smt.Term]smt.Term // the results of asSigned
	large     map[smt.Term]bool     // the answers of hasLargeConstant
	wrappings map[wrapping]smt.Term // the results of afterOverflow

	// guessingSteps is above zero while integers do not wrap, because the invariant
	// that would show it is yet to be found.
	guessingSteps int
}

func (lg *logic) newVar(sort smt.Sort, o source) smt.Term {
	lg.budget.steps += 2
	now := lg.clock.tick()
	v := smt.Var(fmt.Sprint(o.name, "#", now), sort)
	if o.born != 0 {
		now = o.born
	}
	lg.vars[v] = variable{name: o.name, born: now}
	return v
}

func (lg *logic) describe(v smt.Term, change func(*variable)) {
	about := lg.vars[v]
	change(&about)
	lg.vars[v] = about
}

func (lg *logic) newInt(t *model.Type, o source) smt.Term {
	v := lg.newVar(smt.SortInt, o)
	lg.describe(v, func(about *variable) { about.typ = t })
	if fits := inRange(v, t); fits != smt.True {
		lg.arith.Restrict(v, fits)
	}
	return v
}

// before reports whether all variables of t were there at the given time.
func (lg *logic) before(t smt.Term, time int) bool {
	return !slices.ContainsFunc(lg.arith.Vars(t), func(v smt.Term) bool { return lg.vars[v].born > time })
}

func (lg *logic) number(v value) smt.Term {
	if t, ok := v.(smt.Term); ok && t.Sort() == smt.SortInt {
		return t
	}
	return lg.newVar(smt.SortInt, source{})
}

func (lg *logic) truth(v value) smt.Term {
	if t, ok := v.(smt.Term); ok && t.Sort() == smt.SortBool {
		return t
	}
	return lg.newVar(smt.SortBool, source{})
}

// follows reports whether goal is easily seen to hold in s. It is for guesses and
// shortcuts, where a wrong "no" only costs precision.
func (lg *logic) follows(s *state, goal smt.Term) bool {
	if goal == smt.True || goal == smt.False {
		return goal == smt.True
	}
	lg.budget.spend(1 + len(s.facts)/8)
	return lg.arith.Implies(s.facts, goal) == arith.Valid
}

// holds reports whether goal holds in s, asking Z3 if need be.
func (lg *logic) holds(s *state, goal smt.Term) bool {
	if goal == smt.True || goal == smt.False || lg.journal.quiet > 0 {
		return lg.follows(s, goal)
	}
	lg.budget.spend(1)
	answer := lg.arith.Implies(s.facts, goal)
	if answer != arith.Unsure {
		return answer == arith.Valid
	}
	lg.budget.spend(solverCost)
	valid, _, err := lg.solver.Prove(lg.question(s, goal), solverLimit)
	if err != nil && lg.solverErr == nil {
		lg.solverErr = err
	}
	return valid && err == nil
}

const (
	solverCost  = 500 // the steps that a question to Z3 counts for
	solverLimit = 200_000
)

func (lg *logic) question(s *state, goal smt.Term) smt.Term {
	return smt.Implies(smt.And(lg.arith.Relevant(s.facts, goal)...), goal)
}

// isAbsurd reports whether the facts of s are known to contradict each other.
func (lg *logic) isAbsurd(s *state) bool {
	return lg.arith.Implies(s.facts, smt.False) == arith.Valid
}
