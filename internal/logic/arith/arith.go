// Package arith decides linear integer arithmetic without an external solver.
//
// Inferring an invariant asks hundreds of small questions, most of which have the
// answer "no". This package answers them in microseconds, by splitting a formula
// into cases and running Fourier-Motzkin elimination on each, with every inequality
// rounded to the integers.
//
// It is sound and incomplete: [Valid] is always right, and any other answer only
// means that no proof was found. A product of variables is treated as a variable of
// its own.
package arith

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// An Answer is the outcome of a question.
type Answer uint8

// The answers.
const (
	Valid   Answer = iota
	Invalid        // some case of the negation has no linear contradiction
	Unsure         // not shown, but a complete solver might: it is nonlinear, or too large
)

// maxCases bounds the cases that one question splits into.
const maxCases = 300

// rowsPerStep is how many inequalities count as one step of Work.
const rowsPerStep = 4

// A Solver remembers the normal forms of the terms that it has seen. The zero value
// is ready for use. It is not safe for concurrent use.
type Solver struct {
	// Work counts the steps taken so far, for the caller's budget.
	Work int

	matrix   matrix
	atoms    []atom
	atomOf   map[smt.Term]int
	sums     map[smt.Term]sum
	formulas map[literal]*formula
	vars     map[smt.Term][]smt.Term
	axioms   map[smt.Term]smt.Term
}

func (s *Solver) init() {
	if s.atomOf == nil {
		s.atomOf = map[smt.Term]int{}
		s.sums = map[smt.Term]sum{}
		s.formulas = map[literal]*formula{}
		s.vars = map[smt.Term][]smt.Term{}
		s.axioms = map[smt.Term]smt.Term{}
	}
}

// Restrict makes fact, which mentions no variable but v, hold in every later
// question about v.
func (s *Solver) Restrict(v, fact smt.Term) {
	s.init()
	s.axioms[v] = fact
}

// Vars returns the variables of t. The caller must not change the slice.
func (s *Solver) Vars(t smt.Term) []smt.Term {
	s.init()
	vars, ok := s.vars[t]
	if !ok {
		vars = smt.Vars(t)
		s.vars[t] = vars
	}
	return vars
}

// Relevant returns the facts that share variables with t, directly or through each
// other, and the restrictions on all those variables.
func (s *Solver) Relevant(facts []smt.Term, t smt.Term) []smt.Term {
	var kept []smt.Term
	reached := map[smt.Term]bool{}
	reach := func(t smt.Term) {
		for _, v := range s.Vars(t) {
			if axiom, ok := s.axioms[v]; ok && !reached[v] {
				kept = append(kept, axiom)
			}
			reached[v] = true
		}
	}
	reach(t)
	taken := make([]bool, len(facts))
	for grew := true; grew; {
		grew = false
		for i, fact := range slices.Backward(facts) {
			if !taken[i] && (fact == smt.False || slices.ContainsFunc(s.Vars(fact), func(v smt.Term) bool { return reached[v] })) {
				taken[i], grew = true, true
				kept = append(kept, fact)
				reach(fact)
			}
		}
	}
	return kept
}

// Implies answers whether goal follows from the facts that are relevant to it.
func (s *Solver) Implies(facts []smt.Term, goal smt.Term) Answer {
	if goal == smt.True {
		return Valid
	}
	answer := Valid
	complete := s.cases(append(s.Relevant(facts, goal), smt.Not(goal)), func(c *cube) bool {
		if answer = Invalid; slices.ContainsFunc(c.known, func(a int) bool { return s.atoms[a].nonlinear }) {
			answer = Unsure
		}
		return false
	})
	if !complete {
		return Unsure
	}
	return answer
}

// A cube is one case of a formula: a conjunction.
type cube struct {
	sums  []sum     // each is at most zero
	flags []literal // boolean variables
	known []int     // the atoms whose definitions have been taken in
}

// cases visits the cases of the conjunction that may be satisfiable, until visit
// returns false. It reports whether it kept within its budget.
func (s *Solver) cases(terms []smt.Term, visit func(*cube) bool) bool {
	s.init()
	all := make([]*formula, len(terms))
	for i, t := range terms {
		all[i] = s.formula(t, true)
	}
	search := caseSearch{Solver: s, visit: visit}
	search.split(cube{}, all, nil)
	s.Work += search.count + s.matrix.work/rowsPerStep
	s.matrix.work %= rowsPerStep
	return search.count <= maxCases
}

type caseSearch struct {
	*Solver
	visit func(*cube) bool
	count int
}

// split adds todo to c and then branches on one of the open disjunctions. It
// reports whether the search goes on.
func (s *caseSearch) split(c cube, todo, open []*formula) bool {
	if s.count++; s.count > maxCases {
		return false
	}
	// The search is depth first, so a case may overwrite what its elder siblings appended.
	open, checked := slices.Clip(open), len(c.sums)
	for ; len(todo) > 0; todo = todo[1:] {
		switch f := todo[0]; f.op {
		case allOf:
			todo = append(todo, f.parts...)
		case anyOf:
			if len(f.parts) == 0 {
				return true
			}
			open = append(open, f)
		case isFlag:
			if slices.Contains(c.flags, literal{f.flag.term, !f.flag.holds}) {
				return true
			}
			c.flags = append(c.flags, f.flag)
		case atMostZero:
			c.sums = append(c.sums, f.sum)
			for _, m := range f.sum.terms {
				if !slices.Contains(c.known, m.atom) {
					c.known = append(c.known, m.atom)
					todo = append(todo, s.definition(m.atom))
				}
			}
		}
	}
	if len(c.sums) > checked && !s.matrix.eliminate(c.sums, c.known, func(int) bool { return true }) {
		return true
	}
	if len(open) == 0 {
		return s.visit(&c)
	}
	// The goal comes last, and splitting it first ends most searches soonest.
	last := len(open) - 1
	for _, part := range open[last].parts {
		if !s.split(c, []*formula{part}, open[:last]) {
			return false
		}
	}
	return true
}

// A Case is one way to satisfy some facts, seen from outside.
type Case struct {
	When   smt.Term   // follows from the case, and mentions visible variables only
	Bounds []smt.Term // upper bounds that hold in it, over visible variables
}

// UpperBounds splits the facts into cases, and gives for each the bounds on t that
// can be stated over the visible variables. It fails if there are too many cases.
func (s *Solver) UpperBounds(facts []smt.Term, t smt.Term, visible func(v smt.Term) bool) (cases []Case, ok bool) {
	s.init()
	shows := func(t smt.Term) bool {
		return !slices.ContainsFunc(s.Vars(t), func(v smt.Term) bool { return !visible(v) })
	}
	subject := smt.IntVar("the bounded term")
	target := s.atom(subject)
	tie := smt.Le(subject, t)
	terms := append(s.Relevant(facts, tie), tie)
	for _, fact := range facts {
		if shows(fact) && !slices.Contains(terms, fact) {
			terms = append(terms, fact)
		}
	}
	ok = s.cases(terms, func(c *cube) bool {
		var when, bounds []smt.Term
		for _, flag := range c.flags {
			if shows(flag.term) {
				when = append(when, smt.Eq(flag.term, smt.Bool(flag.holds)))
			}
		}
		if !s.matrix.eliminate(c.sums, c.known, func(a int) bool { return a != target && !shows(s.atoms[a].term) }) {
			return true
		}
		for _, u := range s.matrix.sums() {
			switch u.coefficient(target) {
			case 0:
				when = append(when, smt.Le(s.term(u), smt.Int(0)))
			case 1:
				bounds = append(bounds, smt.Sub(subject, s.term(u)))
			}
		}
		cases = append(cases, Case{smt.And(when...), bounds})
		return true
	})
	return cases, ok
}

// Slacks returns, for each comparison in fact, terms that are not negative when it
// comes out as fact needs it to. For x != y they are those of x < y and of x > y.
func (s *Solver) Slacks(fact smt.Term) []smt.Term {
	s.init()
	var slacks []smt.Term
	seen := map[*formula]bool{}
	var walk func(*formula)
	walk = func(f *formula) {
		if seen[f] {
			return
		}
		if seen[f] = true; f.op == atMostZero {
			slacks = append(slacks, smt.Neg(s.term(f.sum)))
		}
		for _, part := range f.parts {
			walk(part)
		}
	}
	walk(s.formula(fact, true))
	return slacks
}
