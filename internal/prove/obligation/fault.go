package obligation

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A Fault is the reason why a proof fails.
type Fault struct {
	Pos     model.Pos // the statement that drops or delays an obligation, or that may block
	Message string
	Steps   []model.Step

	// Others are the further faults, at other places, that stand in the same proof's way.
	Others []*Fault

	Advice string // what the author can do next
	Fixes  []Fix  `json:"-"` // the directives that remove the fault

	final     bool                  // no choice can cure it
	about     []*site               // the objects that it concerns
	question  func() smt.Term       // what could not be shown, if that is arithmetic
	names     map[smt.Term]variable // of the variables in question
	solverErr error                 // why a question on the way went unanswered
}

// fault returns a fault at the instruction that s has in hand. Its steps are the
// calls that led there.
func (s *state) fault(format string, args ...any) *Fault {
	f := &Fault{Pos: s.pos, Message: fmt.Sprintf(format, args...)}
	for _, arg := range args {
		switch arg := arg.(type) {
		case *loc:
			f.about = append(f.about, arg.site)
		case node:
			f.about = append(f.about, arg.loc.site)
		}
	}
	stack := s.stack()
	for i, fr := range stack {
		if fn := fr.body.Func; i > 0 && len(stack)-i <= maxCalls && !fn.Is(model.Synthetic|model.RangeBody) {
			verb := "calls"
			if i == len(s.thread.below) {
				verb = "starts"
			}
			f.Steps = append(f.Steps, model.Step{Pos: fr.call, Text: fmt.Sprintf("%s %s %s", stack[i-1].body.Func, verb, fn)})
		}
	}
	return f
}

// A Fix is a directive to put on a function or a type of the package, or on a field of that.
type Fix struct {
	Directive string
	Target    string    // for people
	Pos       model.Pos // of the name of the function or type
	Field     string
}

// maxOthers bounds the further faults that one lists.
const maxOthers = 9

// beside returns f with those of the faults, and of their Others, that are at new places.
func (f *Fault) beside(faults []*Fault) *Fault {
	all := *f
	all.Others = slices.Clip(f.Others)
	for _, fault := range faults {
		for _, other := range append([]*Fault{fault}, fault.Others...) {
			isListed := other.Pos == f.Pos || slices.ContainsFunc(all.Others, func(old *Fault) bool { return old.Pos == other.Pos })
			if !isListed && len(all.Others) < maxOthers {
				all.Others = append(all.Others, &Fault{Pos: other.Pos, Message: other.Message, Advice: other.Advice, Fixes: other.Fixes})
			}
		}
	}
	return &all
}

func (f *Fault) advise(format string, args ...any) *Fault {
	f.Advice = fmt.Sprintf(format, args...)
	return f
}

// unknownOperation is the fault at the end of each list of what the prover understands.
func (s *state) unknownOperation() *Fault {
	f := s.fault("%s does something for which the prover has no rule", s.who())
	f.final = true
	return f
}

// maxCalls bounds the calls that a fault lists.
const maxCalls = 6

// unless notes that f arises because goal does not follow in s.
func (f *Fault) unless(lg *logic, s *state, goal smt.Term) *Fault {
	then := &state{facts: slices.Clip(s.facts)}
	f.names = lg.vars
	f.question = func() smt.Term {
		if goal == smt.False && len(then.facts) > 0 {
			// Nothing was in doubt but whether this path is taken.
			return lg.question(then, smt.Not(smt.And(then.facts...)))
		}
		return lg.question(then, goal)
	}
	return f
}

// owing returns f as it affects the obligation k, which arose at origin.
func (f *Fault) owing(k node, origin model.Pos) *Fault {
	g := *f
	g.about = append(slices.Clip(f.about), k.loc.site)
	if k.role == returns {
		return &g
	}
	if strings.Contains(g.Message, ", ") {
		g.Message += ","
	}
	g.Message += k.whileOwed()
	g.Steps = slices.Clip(g.Steps)
	if k.loc.made.IsValid() && k.loc.made != origin && k.loc.typ.Kind == model.Chan {
		g.Steps = append(g.Steps, model.Step{Pos: k.loc.made, Text: fmt.Sprint(k.loc, " is made")})
	}
	if origin.IsValid() {
		g.Steps = append(g.Steps, model.Step{Pos: origin, Text: "the obligation arises: " + k.String()})
	}
	return &g
}

// maxValues bounds the variables that a message gives values for.
const maxValues = 4

// values returns an assignment of source variables under which the fault arises,
// such as "n = 0", or "" if the solver has none to give.
func (f *Fault) values(solver smt.Solver) string {
	if f.question == nil {
		return ""
	}
	question := f.question()
	vars := slices.DeleteFunc(smt.Vars(question), func(v smt.Term) bool { return f.names[v].name == "" })
	if len(vars) == 0 {
		return ""
	}
	valid, counter, err := solver.Prove(question, solverLimit)
	if valid || err != nil {
		return ""
	}
	// Of the several values that one variable takes, the latest is the one in scope.
	slices.SortStableFunc(vars, func(v, w smt.Term) int { return f.names[v].born - f.names[w].born })
	var names []string
	latest := map[string]smt.Term{}
	for _, v := range vars {
		name := f.names[v].name
		if _, ok := latest[name]; !ok {
			names = append(names, name)
		}
		latest[name] = counter.Eval(v)
	}
	var pairs []string
	for _, name := range names[:min(len(names), maxValues)] {
		pairs = append(pairs, name+" = "+latest[name].Name())
	}
	return strings.Join(pairs, ", ")
}

// who names the function that s is in.
func (s *state) who() string {
	for _, f := range slices.Backward(s.stack()) {
		if fn := f.body.Func; !fn.Is(model.Synthetic | model.RangeBody) {
			return fn.Short
		}
	}
	return s.thread.root.Short
}
