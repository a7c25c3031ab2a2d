package views

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// A strategy is one way to complete an outline. Every completion is checked, so
// a strategy can fail but cannot mislead.
type strategy struct {
	// fresh gives each node that lacks a view an atom of its own. Otherwise a
	// goroutine is taken to keep what it held at the node before.
	fresh bool

	// orNone lets the written counted constraints apply to no copies too, which
	// claims more and so gives more to go on.
	orNone bool

	// horn leaves the unknown constraints to the solver's Horn engine. Otherwise
	// they are learnt, with up to depth conditions in a clause.
	horn  bool
	depth int

	// clauses is the way that knows nodes; see [clauseLearner]. At depth 1 it follows their links.
	clauses bool
}

// strategies returns those that could help, the cheapest first.
func (p *prover) strategies() (cheap, dear []strategy) {
	if p.pointee != nil {
		return nil, []strategy{{clauses: true}, {clauses: true, depth: 1}}
	}
	fresh := slices.ContainsFunc(p.nodes, p.lacksView)
	infers := fresh || p.open || slices.ContainsFunc(p.constraints, func(c *constraint) bool { return c.body.IsZero() })
	if p.HornOnly && infers {
		return nil, []strategy{{fresh: fresh, horn: true}}
	}
	cheap = []strategy{{}}
	if slices.ContainsFunc(p.constraints, func(c *constraint) bool { return slices.ContainsFunc(c.slots, slot.isCounted) }) {
		cheap = append(cheap, strategy{orNone: true})
	}
	if fresh {
		cheap = append(cheap, strategy{fresh: true})
	}
	if infers {
		dear = []strategy{{fresh: fresh, depth: 1}, {fresh: fresh, depth: 2}, {fresh: fresh, horn: true}}
	}
	return cheap, dear
}

// lacksView reports whether inference has something to say at n.
func (p *prover) lacksView(n *node) bool { return n.framed || p.open && n.marked }

// propose returns the outline of a strategy with all its bodies, or nil.
func (p *prover) propose(st strategy, sim *simulation) *outline {
	if st.clauses {
		return p.learnClauses(sim, st.depth > 0)
	}
	switch o := p.complete(st, sim); {
	case !o.hasUnknowns():
		return o
	case st.horn:
		return p.solve(o)
	default:
		return p.learn(o, sim, st.depth)
	}
}

// complete returns the outline of a strategy. An unknown body is a relation.
func (p *prover) complete(st strategy, sim *simulation) *outline {
	o := p.newOutline()
	for _, c := range p.constraints {
		slots := slices.Clone(c.slots)
		for i, s := range slots {
			slots[i].orNone = st.orNone && s.isCounted() && len(s.args) == 0
		}
		o.constraints = append(o.constraints, &constraint{decl: c.decl, slots: slots, body: c.body})
	}
	if st.fresh {
		p.addAtoms(o)
	} else {
		p.carryViews(o)
	}
	if st.fresh || p.open {
		if !st.horn {
			p.addSums(o, sim)
		}
		p.addPatterns(o)
	}
	var cells []smt.Term
	for _, c := range p.cells {
		if c.tracked() {
			cells = append(cells, c.term)
		}
	}
	for i, c := range o.constraints {
		if c.body.IsZero() {
			c.body = smt.Apply(fmt.Sprint("unknown", i), smt.SortBool, slices.Concat(cells, c.vars())...)
		}
	}
	return o
}

// carryViews gives each node that lacks a view what was held before the first
// edge to it, less what is written there.
func (p *prover) carryViews(o *outline) {
	done := map[*node]bool{}
	for _, e := range p.edges {
		if done[e.to] || !p.lacksView(e.to) {
			continue
		}
		done[e.to] = true
		carry, written := e.carrier(p.layout), slices.Clone(e.to.in)
		for _, it := range o.leaving(e.from) {
			if slices.Contains(conjuncts(e.guard), smt.Not(it.cond)) {
				continue
			}
			if i := slices.IndexFunc(written, func(w item) bool { return w.atom == it.atom }); i >= 0 {
				written = slices.Delete(written, i, i+1)
				continue
			}
			terms := append([]smt.Term{smt.And(subtract(conjuncts(it.cond), conjuncts(e.guard))...)}, it.args...)
			known := true
			for i := 0; i < len(terms) && known; i++ {
				terms[i], known = carry(terms[i])
			}
			if known {
				o.frames[e.to] = o.frames[e.to].with(item{it.atom, terms[1:], terms[0]})
			}
		}
	}
}

// addAtoms gives each node that lacks a view an atom over its locals.
func (p *prover) addAtoms(o *outline) {
	for _, n := range p.nodes {
		if !p.lacksView(n) {
			continue
		}
		a := &atom{name: freshName("in"+capital(n.op.Ident), slices.Concat(p.atoms, o.added))}
		for i, v := range n.vars {
			a.params = append(a.params, smt.Var(fmt.Sprint(cmp.Or(displayName(v), "v"), "#", i), v.Sort()))
			if p.pointers[v] {
				a.nodes = append(a.nodes, i)
			}
		}
		o.added, o.frames[n] = append(o.added, a), view{{a, n.vars, smt.True}}
	}
}

// maxPattern bounds the number of atoms in an added constraint.
const maxPattern = 3

// addPatterns adds an unknown constraint for each multiset of atoms that is no
// larger than a written constraint, or than two. Goroutines that have only
// looked need nothing of each other.
func (p *prover) addPatterns(o *outline) {
	size := 2
	for _, c := range p.constraints {
		size = min(max(size, len(c.slots)), maxPattern)
	}
	all, passive := slices.Concat(p.atoms, o.added), p.passiveAtoms(o)
	var extend func(atoms []*atom, from int)
	extend = func(atoms []*atom, from int) {
		p.budget.spend(1)
		forbidden := slices.ContainsFunc(p.constraints, func(c *constraint) bool {
			return c.body == smt.False && c.isGeneral() && slices.EqualFunc(c.slots, atoms, func(s slot, a *atom) bool { return s.atom == a })
		})
		if forbidden || len(atoms) > 1 && !slices.ContainsFunc(atoms, func(a *atom) bool { return !passive[a] }) {
			return
		}
		if p.open || from >= len(p.atoms) && len(atoms) > 0 {
			o.constraints = append(o.constraints, &constraint{slots: pattern(atoms...)})
		}
		for i := from; i < len(all) && len(atoms) < size; i++ {
			extend(append(slices.Clip(atoms), all[i]), i)
		}
	}
	extend(nil, 0)
}

// passiveAtoms returns the added atoms of goroutines that have so far neither
// written a cell nor been given a view.
func (p *prover) passiveAtoms(o *outline) map[*atom]bool {
	active := map[*node]bool{}
	for size := -1; size != len(active); {
		size = len(active)
		for _, e := range p.edges {
			if active[e.from] || len(e.from.out) > 0 || e.changes(p.layout) {
				active[e.to] = true
			}
		}
	}
	passive := map[*atom]bool{}
	for n, v := range o.frames {
		for _, it := range v {
			passive[it.atom] = !active[n] && slices.Contains(o.added, it.atom)
		}
	}
	return passive
}

func (o *outline) hasUnknowns() bool {
	return slices.ContainsFunc(o.constraints, func(c *constraint) bool { return c.body.Op() == smt.OpApply })
}

// hornShare divides the solver's limit for Horn clauses, on which it makes
// several attempts, and takes far longer over a step.
const hornShare = 5

// solve returns o with the bodies that the Horn engine finds for its unknown
// constraints, or nil.
func (p *prover) solve(o *outline) *outline {
	var clauses []smt.Clause
	for _, e := range p.edges {
		for _, ob := range p.obligationsOf(o, e) {
			clauses = append(clauses, smt.Clause{Body: ob.premise, Head: ob.goal})
		}
	}
	solution, solvable, err := p.Solver.SolveHorn(clauses, cmp.Or(p.Limit, smt.DefaultLimit)/hornShare)
	if p.noteUnknown(err); !solvable {
		return nil
	}
	for _, c := range o.constraints {
		// No clause mentions a constraint that always holds and is never needed.
		if _, ok := solution[c.body.Name()]; !ok && c.body.Op() == smt.OpApply {
			solution[c.body.Name()] = smt.Definition{Params: c.body.Args(), Body: smt.True}
		}
	}
	return o.solved(solution)
}

// noteUnknown records that the solver gave up on one strategy. If it is missing or
// has failed, no other will do better.
func (p *prover) noteUnknown(err error) {
	if err == nil {
		return
	}
	o := p.solverObstacle(err)
	if !o.budget {
		panic(o)
	}
	p.unknown = cmp.Or(p.unknown, o)
}
