package smt

import "errors"

// A Solver decides formulas. It is safe for concurrent use. Each limit bounds
// the solver's steps for one attempt; zero stands for [DefaultLimit].
type Solver interface {
	// Prove reports whether claim holds for all values of its variables.
	// If it does not, counter holds values for which it is false.
	Prove(claim Term, limit int) (valid bool, counter Model, err error)

	// SolveHorn looks for definitions of the clauses' relations under which
	// every clause is valid. If there are none, solvable is false.
	SolveHorn(clauses []Clause, limit int) (solution Solution, solvable bool, err error)
}

// DefaultLimit is a number of steps that takes Z3 a second or two.
const DefaultLimit = 5_000_000

// Every error of a [Solver] wraps one of these. Its text is a lower-case
// phrase that can follow "not proved: " in a finding.
var (
	ErrMissing = errors.New("z3 is not installed")
	ErrFailed  = errors.New("z3 failed")
	ErrUnknown = errors.New("z3 answered unknown")
)

// A Model gives constants to variables.
type Model map[Term]Term

// Eval returns the value of t. A variable that the model leaves out is zero or
// false. The result is a constant unless t applies an uninterpreted function
// or divides by zero.
func (m Model) Eval(t Term) Term {
	return Rewrite(t, func(t Term) Term {
		switch v, ok := m[t]; {
		case ok:
			return v
		case t.Op() != OpVar:
			return t
		case t.Sort() == SortBool:
			return False
		}
		return Int(0)
	})
}

// A Clause says that Body implies Head, for all values of their variables.
// Relations are boolean [Apply] terms. Body applies them only positively, and
// Head is either one of them or has none.
type Clause struct{ Body, Head Term }

// A Definition gives a relation as a formula over its parameters.
type Definition struct {
	Params []Term
	Body   Term
}

// A Solution defines relations, by name.
type Solution map[string]Definition

// Expand replaces each relation in t by its definition.
func (s Solution) Expand(t Term) Term {
	return Rewrite(t, func(t Term) Term {
		def, ok := s[t.Name()]
		if !ok || t.Op() != OpApply {
			return t
		}
		values := map[Term]Term{}
		for i, a := range t.Args() {
			values[def.Params[i]] = a
		}
		return Subst(def.Body, values)
	})
}
