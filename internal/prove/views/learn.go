package views

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// A learner finds bodies for unknown constraints among the formulas of a [shape].
// It starts from the simulated worlds, and adds the point that breaks an
// obligation until none is broken. That is the strongest solution of that form.
// It takes a fraction of a second on counters and bit masks, on which the Horn
// engine diverges.
type learner struct {
	*prover
	outline   *outline
	relations map[*constraint]*relation
	byName    map[string]*relation
	effort    int // the total size of its questions
}

// A relation is the body that is being learnt for a constraint.
type relation struct {
	shape
	params   []smt.Term
	features []smt.Term
	parts    []*relation // the relations on parts of its view
	contexts []context   // how it sees each of them
	users    []*relation // those of which it is a context

	body      smt.Term              // the zero Term if it is out of date
	instances map[smt.Term]smt.Term // of body, by application
}

// learn returns o with bodies for its unknown constraints, or nil. Their clauses
// have up to depth conditions.
func (p *prover) learn(o *outline, sim *simulation, depth int) *outline {
	l := &learner{prover: p, outline: o, relations: map[*constraint]*relation{}, byName: map[string]*relation{}}
	p.budget.spend(len(o.constraints) * len(o.constraints) / 100) // for linking them
	kin := p.newFamilyTree(o)
	for _, c := range o.constraints {
		if c.body.Op() == smt.OpApply {
			r := l.newRelation(c, kin, depth)
			l.relations[c], l.byName[c.body.Name()] = r, r
		}
	}
	for _, c := range o.constraints {
		l.link(c)
	}
	l.observe(sim)

	obligations := make([][]obligation, len(p.edges))
	for i, e := range p.edges {
		obligations[i] = p.obligationsOf(o, e)
	}
	valid := map[smt.Term]bool{}
	for i, quiet := 0, 0; quiet < len(p.edges); {
		switch grew, ok := l.repair(obligations[i], valid); {
		case !ok:
			return nil
		case grew:
			quiet = 0
		default:
			i, quiet = (i+1)%len(p.edges), quiet+1
		}
	}
	solution := smt.Solution{}
	for name, r := range l.byName {
		solution[name] = smt.Definition{Params: r.params, Body: r.formula()}
	}
	return o.solved(solution)
}

// near are the bounds that any measure may have.
var near = []int64{-1, 0, 1}

// newRelation measures the cells and variables of c, their remainders, and the
// differences within each family. Its conditions resemble the branches of the code.
func (l *learner) newRelation(c *constraint, kin *familyTree, depth int) *relation {
	r := &relation{params: c.body.Args(), features: c.body.Args()}
	cells := len(r.params) - len(c.vars())
	if c.sums != nil {
		r.features = slices.Concat(r.params[:cells], c.sums)
	}
	plain := len(r.features)
	var conditions []condition
	add := func(m measure, tested ...int64) {
		for _, n := range tested {
			conditions = append(conditions, condition{len(r.measures), n, true})
			if n == 0 && m.right < 0 {
				conditions = append(conditions, condition{len(r.measures), n, false})
			}
		}
		r.measures = append(r.measures, m)
	}
	// A count belongs to no family, and is compared with all.
	families := make([]*family, plain)
	for i, x := range r.features {
		isCount := slices.ContainsFunc(c.slots, func(s slot) bool { return slices.Contains(smt.Vars(x), s.count) })
		stops, tested := slices.Clone(near), []int64{0}
		if x.Sort() == smt.SortInt {
			if !isCount {
				families[i] = kin.of(c, x)
				tested = families[i].tested
			}
			for _, y := range r.features[:plain] {
				if f := kin.of(c, smt.Vars(y)[0]); f != nil && (isCount || f == families[i]) {
					for _, n := range f.constants {
						stops = append(stops, n-1, n, n+1)
					}
				}
			}
		}
		slices.Sort(stops)
		add(measure{x, i, -1, slices.Compact(stops)}, tested...)
	}
	for i, f := range families {
		for j := 0; f != nil && j < len(f.moduli); j++ {
			r.features = append(r.features, smt.Mod(r.features[i], f.moduli[j]))
			add(measure{r.features[len(r.measures)], i, -1, near}, 0)
		}
	}
	for i, x := range r.features {
		for j, y := range r.features[:i] {
			switch m := (measure{left: i, right: j, stops: near}); {
			case x.Sort() == smt.SortBool || y.Sort() == smt.SortBool:
			case i >= plain: // some bits of one variable
				if m.term = smt.Sub(x, y); j >= plain && x.Args()[0] == y.Args()[0] {
					add(m, 0)
				}
			case families[i] == nil || families[j] == nil || families[i] == families[j]:
				if m.term = smt.Sub(x, y); j < cells && cells <= i && families[i] != nil && families[i].matched {
					add(m, 0)
				} else {
					add(m)
				}
			}
		}
	}
	r.addCases(conditions, depth)
	return r
}

// link gives the relation of c its contexts: those of the constraints whose slots
// are among its own.
func (l *learner) link(c *constraint) {
	r := l.relations[c]
	if r == nil {
		return
	}
	for _, d := range l.outline.constraints {
		part := l.relations[d]
		if part == nil || len(d.slots) >= len(c.slots) || !d.isGeneral() {
			continue
		}
		embeddings(d.slots, c.slots, map[smt.Term]smt.Term{}, func(rename map[smt.Term]smt.Term) {
			x := context{shape: &part.shape}
			for _, m := range part.measures {
				term := smt.Subst(m.term, rename)
				x.index = append(x.index, slices.IndexFunc(r.measures, func(m measure) bool { return m.term == term }))
			}
			r.contexts, r.parts, part.users = append(r.contexts, x), append(r.parts, part), append(part.users, r)
		})
	}
}

// embeddings yields each renaming that makes part a subsequence of whole.
func embeddings(part, whole []slot, rename map[smt.Term]smt.Term, yield func(map[smt.Term]smt.Term)) {
	if len(part) == 0 {
		yield(rename)
		return
	}
	for i, s := range whole {
		if s.atom == part[0].atom && !s.orNone {
			for j, v := range part[0].args {
				rename[v] = s.args[j]
			}
			embeddings(part[1:], whole[i+1:], rename, yield)
		}
	}
}

// observe includes the points of the simulated worlds.
func (l *learner) observe(sim *simulation) {
	seen := map[string]bool{}
	for _, w := range sim.worlds {
		held := sim.held(w, l.outline.frames)
		key := []string{fmt.Sprint(l.eval.values(l.current(), w.cells))}
		for _, h := range held {
			key = append(key, h.String())
		}
		slices.Sort(key)
		if text := fmt.Sprint(key); !seen[text] {
			seen[text] = true
			values := maps.Clone(w.cells)
			for _, c := range l.outline.constraints {
				if r := l.relations[c]; r != nil {
					instances(c.slots, held, values, func() { l.include(r, values) })
				}
			}
		}
	}
}

func (l *learner) include(r *relation, point env) (grew bool) {
	if grew = r.shape.include(l.eval.values(r.features, point)); grew {
		r.body = smt.Term{}
		for _, user := range r.users {
			user.body = smt.Term{}
		}
	}
	return grew
}

func (r *relation) formula() smt.Term {
	if r.body.IsZero() {
		for _, part := range r.parts {
			part.formula()
		}
		r.body, r.instances = r.shape.formula(r.contexts), map[smt.Term]smt.Term{}
	}
	return r.body
}

// expand replaces the relations in t by their present bodies.
func (l *learner) expand(t smt.Term) smt.Term {
	return smt.Rewrite(t, func(t smt.Term) smt.Term {
		if t.Op() != smt.OpApply {
			return t
		}
		r := l.byName[t.Name()]
		if body := r.formula(); r.instances[t].IsZero() {
			r.instances[t] = smt.Solution{t.Name(): {Params: r.params, Body: body}}.Expand(t)
		}
		return r.instances[t]
	})
}

// A learner may ask questions whose sizes, with questionCost for each, add up to
// the budget divided by learnerShare. Other strategies then get their turn.
const (
	questionCost = 100
	learnerShare = 3
)

// repair checks the obligations of an edge, and grows the relations that they
// break. It fails if they break a written constraint, since growing only weakens
// their premises.
func (l *learner) repair(obligations []obligation, valid map[smt.Term]bool) (grew, ok bool) {
	var open []obligation
	var formulas []smt.Term
	for _, o := range obligations {
		if goal := l.expand(o.goal); goal != smt.True {
			if f := smt.Implies(l.expand(o.premise), goal); f != smt.True && !valid[f] {
				open, formulas = append(open, o), append(formulas, f)
			}
		}
	}
	if len(open) == 0 {
		return false, true
	}
	claim := smt.And(formulas...)
	smt.Walk(func(smt.Term) { l.effort++ }, claim)
	if l.effort += questionCost; l.effort > l.budget.limit/learnerShare {
		l.unknown = cmp.Or(l.unknown, l.budget.exhausted())
		return false, false
	}
	holds, counter, err := l.Solver.Prove(claim, l.Limit)
	if err != nil {
		l.noteUnknown(err)
		return false, false
	}
	values := envOf(counter)
	for i, o := range open {
		switch r := l.relations[o.constraint]; {
		case holds:
			valid[formulas[i]] = true
		case l.eval.holds(formulas[i], values):
		case r == nil:
			return false, false
		default:
			point := env{}
			for j, n := range l.eval.values(o.goal.Args(), values) {
				point[r.params[j]] = n
			}
			grew = l.include(r, point) || grew
		}
	}
	return grew, holds || grew
}
