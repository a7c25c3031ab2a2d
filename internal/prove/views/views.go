package views

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// DefaultSteps is the default of [Options.Steps].
const DefaultSteps = 500_000

// Options bound the work on one type. A zero field stands for its default.
type Options struct {
	Solver smt.Solver
	Steps  int // of symbolic execution, and of matching views to constraints
	Search int // of the explorer, in the search for a schedule
	Limit  int // of the solver, for one question

	// HornOnly leaves all inference to the solver's Horn engine.
	HornOnly bool
}

// A Subject is a type and the view directives on it and in its methods.
type Subject struct {
	Name       string
	Named      *model.Named // nil if it is declared inside a function
	Directives []*unit.Directive
}

// A Result is the outcome of a proof. The claims stand or fall together.
type Result struct {
	Claims      []*unit.Directive
	Failures    []Failure // none if the claims are proved
	Assumptions []string
	Inferred    []string // directives, as they would be written
}

// A Failure says why a claim is not proved.
type Failure struct {
	Claim  *unit.Directive
	Pos    model.Pos // the offending statement
	Reason string
	Steps  []model.Step

	// Refuted says that Steps is a schedule on which the claim is false.
	Refuted bool

	// Cause is set if the proof was cut short.
	Cause skip.Cause
}

// Subjects returns the types of a package that have view claims, in source order.
func Subjects(u *unit.Unit) []*Subject {
	var subjects []*Subject
	byClass := map[string]*Subject{}
	for _, d := range u.Directives {
		if (d.Word == spec.View || d.Word == spec.Constraint || d.Word == spec.Mutex) && byClass[d.Class] == nil {
			byClass[d.Class] = &Subject{Name: model.ShortClass(d.Class), Named: d.Named}
			subjects = append(subjects, byClass[d.Class])
		}
	}
	for _, d := range u.Directives {
		var s *Subject
		switch {
		case d.Word == spec.View || d.Word == spec.Constraint || d.Word == spec.Mutex:
			s = byClass[d.Class]
		case d.IsView && d.Func != nil && d.Func.Outermost().Recv != nil:
			s = byClass[d.Func.Outermost().Recv.Deref().Origin]
		}
		if s != nil {
			s.Directives = append(s.Directives, d)
		}
	}
	return slices.DeleteFunc(subjects, func(s *Subject) bool { return len(s.claims()) == 0 })
}

func (s *Subject) claims() []*unit.Directive {
	return slices.DeleteFunc(slices.Clone(s.Directives), func(d *unit.Directive) bool { return d.Word == spec.View })
}

// Prove proves the claims about one type, or says why it cannot.
func Prove(u *unit.Unit, s *Subject, opts Options) (result Result) {
	result.Claims = s.claims()
	goal := goalOf(result.Claims)
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *obstacle:
			result.Failures = []Failure{r.failure(result.Claims, goal)}
		default:
			result.Failures = []Failure{{Claim: goal, Pos: goal.Pos, Reason: fmt.Sprint("internal error: ", r), Cause: skip.Panic}}
		}
	}()
	if s.Named == nil {
		giveUp(goal.Pos, "the type is declared inside a function; declare it at package level")
	}
	p := newProver(u, s, opts, nil)
	p = cmp.Or(p.withNodes(s), p)
	proof, failures := p.search()
	if result.Failures = failures; proof != nil {
		result.Assumptions, result.Inferred = p.assumed(), p.inferred(proof)
	}
	return result
}

// withNodes returns a prover that follows the nodes of a lock too, if the lock has any and
// its own fields cannot prove it. Otherwise it returns nil.
func (p *prover) withNodes(s *Subject) *prover {
	t := p.nodeType()
	if t == nil || len(p.mutexes) == 0 || p.pointee != nil {
		return nil
	}
	if p.simulate().broken == nil {
		return nil
	}
	return newProver(p.unit, s, p.Options, t)
}

// newProver reads the claims about a type, and lowers its operations. It follows the
// objects of type nodes, if that is given.
func newProver(u *unit.Unit, s *Subject, opts Options, nodes *model.Type) *prover {
	if opts.Solver == nil {
		opts.Solver = smt.Default()
	}
	p := &prover{
		protocol: newProtocol(u, s.Named, s.Directives),
		Options:  opts,
		budget:   &budget{limit: cmp.Or(opts.Steps, DefaultSteps), pos: goalOf(s.claims()).Pos},
	}
	if nodes = cmp.Or(nodes, p.declaredNodeType()); nodes != nil {
		p.layOutNodes(nodes)
	}
	p.read()
	c := newCensus(p.protocol)
	c.audit()
	p.operations, p.graph = c.operations(), c.lower(p.budget)
	p.open = p.open || slices.ContainsFunc(slices.Concat(p.cells, p.nodeFields()), func(c *cell) bool { return c.tracked() && c.hidden() })
	return p
}

// prepare returns the outline as it is written, and whether constraints are left
// to infer. It gives up if a proof would be an empty one.
func (p *prover) prepare() (written *outline, infers bool) {
	p.checkNamedCells()
	written = p.newOutline()
	written.constraints = slices.DeleteFunc(slices.Clone(p.constraints), func(c *constraint) bool { return c.body.IsZero() })
	p.carryViews(written)
	p.checkConsistent(written)
	if infers = p.open || len(written.constraints) < len(p.constraints); infers {
		p.checkObtainable()
	}
	return written, infers
}

// search returns an outline that holds, or says why there is none.
func (p *prover) search() (*outline, []Failure) {
	written, infers := p.prepare()
	if !infers && p.unfit == nil && len(p.check(written, false)) == 0 {
		return written, nil
	}

	// Inference can take long to fail on a broken algorithm, so look for a run
	// first: by simulation at once, and by the explorer before the dear strategies.
	sim := p.simulate()
	cheap, dear := p.strategies()
	if o := p.attempt(cheap, sim); o != nil {
		return o, nil
	}
	complete := !infers && !slices.ContainsFunc(p.nodes, p.lacksView)
	if f := p.refute(sim); f != nil {
		if complete && p.unfit == nil {
			f.locate(p.explainOutline(written)[0])
		}
		return nil, []Failure{*f}
	}
	if o := p.attempt(dear, sim); o != nil {
		return o, nil
	}
	p.checkLostCells()
	switch {
	case complete || !infers && sim.broken == nil && p.unknown == nil:
		return nil, p.explainOutline(written)
	case sim.broken != nil:
		return nil, []Failure{p.explainRun(sim)}
	}
	return nil, []Failure{p.explainInference()}
}

// attempt returns the first outline that one of the strategies gives and that holds.
func (p *prover) attempt(strategies []strategy, sim *simulation) *outline {
	for _, st := range strategies {
		if p.unfit != nil || sim.broken != nil { // a strategy may simulate further
			break
		}
		o := p.propose(st, sim)
		if o != nil && len(p.check(o, false)) == 0 {
			return o
		}
	}
	return nil
}

// checkNamedCells gives up if a constraint names a cell that the proof has lost.
func (p *prover) checkNamedCells() {
	for _, c := range p.constraints {
		for _, cell := range slices.Concat(p.cells, p.nodeFields()) {
			if cell.lost != nil && p.names(c, cell) {
				lost := *cell.lost
				lost.claim = c.decl
				panic(&lost)
			}
		}
	}
}

// checkObtainable gives up on inference if an atom is required but never given,
// since it would be inferred to mean false.
func (p *prover) checkObtainable() {
	for _, a := range p.unobtainable() {
		p.checkLostCells()
		giveUp(p.firstConstraintOn(a).Pos, "no method that is checked can give %s(), so the methods that require it would be proved by default; ensure it on the method that gives it", a.name)
	}
}

// checkLostCells gives up if the operations use cells that the proof has lost,
// which are then the likeliest reasons for a failure.
func (p *prover) checkLostCells() {
	cells := slices.Concat(p.cells, p.nodeFields())
	if p.pointee != nil && p.pointee.pool != nil {
		cells = slices.Insert(cells, 0, p.pointee.pool)
	}
	var found []*obstacle
	for _, c := range cells {
		if c.lost != nil && c.used && !slices.ContainsFunc(found, func(o *obstacle) bool { return o.reason == c.lost.reason }) {
			found = append(found, c.lost)
		}
	}
	if p.unfit != nil {
		found = append(found, p.unfit)
	}
	giveUpOn(found)
}

// firstConstraintOn returns the first constraint on a alone, or on emp if a is
// nil. Failing that it returns the goal.
func (p *prover) firstConstraintOn(a *atom) *unit.Directive {
	for _, c := range p.constraints {
		if len(c.slots) == 0 && a == nil || len(c.slots) == 1 && c.slots[0].atom == a {
			return c.decl
		}
	}
	return goalOf(p.claims)
}

func (p *prover) solverObstacle(err error) *obstacle {
	o := &obstacle{pos: p.budget.pos, reason: err.Error(), budget: errors.Is(err, smt.ErrUnknown)}
	if o.budget {
		o.reason += "; raise -views.rlimit"
	}
	return o
}

// failure blames the claim at which o stands, or else the goal.
func (o *obstacle) failure(claims []*unit.Directive, goal *unit.Directive) Failure {
	f := Failure{Claim: cmp.Or(o.claim, goal), Pos: o.pos, Reason: o.reason}
	if i := slices.IndexFunc(claims, func(d *unit.Directive) bool { return d.Pos == o.pos }); i >= 0 {
		f.Claim = claims[i]
	}
	for _, other := range o.others {
		f.Steps = append(f.Steps, model.Step{Pos: other.pos, Text: "also: " + other.reason})
	}
	if o.budget {
		f.Cause = skip.Budget
	}
	return f
}

// assumed returns what a proof takes for granted.
func (p *prover) assumed() []string {
	list := []string{
		"callers hold the views that requires names",
		"integers do not wrap by small steps",
		fmt.Sprintf("tests, other packages and reflection neither copy, overwrite nor convert a %s", p.named.Ident),
	}
	if p.pointee != nil && p.pointee.typ.Kind == model.Struct {
		list[len(list)-1] += " or its nodes"
	}
	var names []string
	for _, a := range p.unobtainable() {
		names = append(names, a.name+"()")
	}
	if len(names) > 0 {
		list = append(list, fmt.Sprintf("the constraints allow the copies of %s that callers hold, which no checked method gives", strings.Join(names, " and ")))
	}
	return append(list, p.assumptions...)
}
