package smt

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync"
)

// Z3 is a [Solver] that speaks SMT-LIB to a z3 process. The zero value finds
// z3 on PATH. The process starts at the first question that needs it, starts
// again if it has died, and ends with this program, however that ends.
type Z3 struct {
	// Path names the executable, if it is not "z3".
	Path string

	mu      sync.Mutex
	proc    *process
	answers map[[sha256.Size]byte]answer
}

// An answer is what Z3 says to a script.
type answer struct {
	sat   bool
	model string // if sat
	err   error
}

var shared Z3

// Default returns the solver that the whole program shares.
func Default() Solver { return &shared }

// Close ends the process, if there is one. A later question starts another.
func (z *Z3) Close() {
	z.mu.Lock()
	defer z.mu.Unlock()
	z.stop()
}

func (z *Z3) stop() {
	if z.proc != nil {
		z.proc.stop()
		z.proc = nil
	}
}

// Prove implements [Solver]. A claim that has simplified to a constant needs
// no process.
func (z *Z3) Prove(claim Term, limit int) (valid bool, counter Model, err error) {
	require(SortBool, claim)
	switch claim {
	case True:
		return true, nil, nil
	case False:
		return false, Model{}, nil
	}
	var s script
	if isLinear(claim) {
		s.WriteString("(set-logic QF_LIA)\n")
	}
	// A push selects the incremental solver, which is the quicker to set up.
	s.WriteString("(push)\n")
	Walk(func(t Term) {
		if t.Op() == OpVar || t.Op() == OpApply {
			s.declare(t)
		}
	}, claim)
	s.WriteString("(assert ")
	s.term(Not(claim))
	s.WriteString(")\n")

	a := z.ask(s.String(), limit)
	if a.err != nil || !a.sat {
		return a.err == nil, nil, a.err
	}
	defs, err := definitions(a.model)
	if err != nil {
		return false, nil, err
	}
	counter = Model{}
	for _, v := range Vars(claim) {
		name, _ := s.symbol(v)
		if value := defs[name].Body; !value.IsZero() {
			counter[v] = value
		}
	}
	return false, counter, nil
}

func isLinear(t Term) bool {
	linear := true
	Walk(func(t Term) {
		switch t.Op() {
		case OpApply:
			linear = false
		case OpMul:
			linear = linear && t.Args()[0].Op() == OpConst
		case OpDiv, OpMod:
			divisor := t.Args()[1]
			linear = linear && divisor.Op() == OpConst && divisor != Int(0)
		}
	}, t)
	return linear
}

// hornOptions are tried in turn, since each set diverges on some clauses that
// another solves at once.
var hornOptions = []string{
	"(set-option :fp.spacer.eq_prop false)",
	"(set-option :fp.spacer.use_euf_gen true)",
	"",
}

// Inlining and slicing would leave quantifiers in the solution.
const hornSetup = `(set-option :fp.engine spacer)
(set-option :fp.xform.inline_eager false)
(set-option :fp.xform.inline_linear false)
(set-option :fp.xform.slice false)
(set-logic HORN)
`

// SolveHorn implements [Solver].
func (z *Z3) SolveHorn(clauses []Clause, limit int) (solution Solution, solvable bool, err error) {
	var s script
	var relations []Term
	for _, c := range clauses {
		Walk(func(t Term) {
			if t.Op() == OpApply {
				s.declare(t)
				relations = append(relations, t)
			}
		}, c.Body, c.Head)
	}
	for _, c := range clauses {
		s.clause(c)
	}
	for _, options := range hornOptions {
		a := z.ask(options+hornSetup+s.String(), limit)
		if err = a.err; err == nil {
			if !a.sat {
				return nil, false, nil
			}
			if solution, err = s.solution(a.model, relations); err == nil {
				return solution, true, nil
			}
		}
		if !errors.Is(err, ErrUnknown) {
			break
		}
	}
	return nil, false, err
}

func (s *script) clause(c Clause) {
	if c.Head.Op() != OpApply {
		c = Clause{And(c.Body, Not(c.Head)), False}
	}
	if c.Body == False {
		return
	}
	s.WriteString("(assert (forall ((unused Bool)") // forall needs a variable
	for _, v := range Vars(c.Body, c.Head) {
		name, _ := s.symbol(v)
		fmt.Fprintf(s, " (%s %v)", name, v.Sort())
	}
	s.WriteString(") (=> ")
	s.term(c.Body)
	s.WriteString(" ")
	s.term(c.Head)
	s.WriteString(")))\n")
}

func (s *script) solution(model string, relations []Term) (Solution, error) {
	defs, err := definitions(model)
	if err != nil {
		return nil, err
	}
	solution := Solution{}
	for _, r := range relations {
		name, _ := s.symbol(r)
		def, ok := defs[name]
		if !ok { // no clause is left that mentions it
			def.Body = False
			for i, a := range r.Args() {
				def.Params = append(def.Params, Var(fmt.Sprint("#", i), a.Sort()))
			}
		}
		if def.Body.IsZero() {
			return nil, fmt.Errorf("%w: its solution has a quantifier", ErrUnknown)
		}
		solution[r.Name()] = def
	}
	return solution, nil
}

// ask checks the assertions of a script in a solver that has just been reset.
// An answer is thus a function of the text, and is kept.
func (z *Z3) ask(text string, limit int) answer {
	limit = cmp.Or(limit, DefaultLimit)
	text = fmt.Sprintf("(reset)\n%s(set-option :rlimit %d)\n(check-sat)\n(set-option :rlimit 0)\n", text, limit)
	text = hornDefaults + text
	key := sha256.Sum256([]byte(text))

	z.mu.Lock()
	defer z.mu.Unlock()
	if a, ok := z.answers[key]; ok {
		return a
	}
	if z.proc == nil {
		var err error
		if z.proc, err = start(cmp.Or(z.Path, "z3")); err != nil {
			return answer{err: err}
		}
	}
	a := z.check(text, limit)
	if errors.Is(a.err, ErrFailed) {
		z.stop()
		return a
	}
	if z.answers == nil {
		z.answers = map[[sha256.Size]byte]answer{}
	}
	z.answers[key] = a
	return a
}

// hornDefaults undoes hornOptions, which outlast a reset.
const hornDefaults = "(set-option :fp.spacer.eq_prop true)(set-option :fp.spacer.use_euf_gen false)\n"

func (z *Z3) check(text string, limit int) answer {
	out, err := z.proc.exchange(text, limit)
	switch {
	case err != nil:
		return answer{err: err}
	case out == "unsat":
		return answer{}
	case out == "sat":
		model, err := z.proc.exchange("(get-model)\n", limit)
		return answer{sat: true, model: model, err: err}
	case out == "unknown" || strings.Contains(out, "resource limit") || strings.Contains(out, "canceled"):
		return answer{err: fmt.Errorf("%w within its limit of %d steps", ErrUnknown, limit)}
	}
	line, _, _ := strings.Cut(out, "\n")
	return answer{err: failure(fmt.Sprintf("it said %.120q", line))}
}
