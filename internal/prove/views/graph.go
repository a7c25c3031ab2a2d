package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A graph is the operations of a type, as guarded commands.
type graph struct {
	nodes    []*node // each after the first node that leads to it
	edges    []*edge
	unsigned map[smt.Term]bool // the variables that are never negative
	pointers map[smt.Term]bool // the variables that are nodes

	// limits has the types of the integer cells. Their ranges matter only if some step wraps.
	limits map[smt.Term]*model.Type
	wraps  bool

	unfit   *obstacle                 // why the edges do not cover the code, if they do not
	origins map[smt.Term]*model.Instr // of the variables for results that are not followed
}

// A node is a point at which a goroutine has a view.
type node struct {
	op   *model.Func
	at   *model.Instr // the instruction that follows, or nil
	vars []smt.Term   // its locals; other nodes may use the same names

	// in is the written view on arrival, and out that on leaving. They differ
	// where the node stands for the call of a method with a contract.
	in, out view
	cause   *unit.Directive // what asks for in, if anything does

	// framed says that the goroutine may hold more than is written, and that
	// inference must say what. If nothing is written, that is the whole view.
	framed bool
	entry  bool // an operation starts here
	marked bool // it stands for an assert or invariant

	facts []smt.Term // true of vars on every arrival
}

// An edge is a step that accesses the cells at most once. Its terms are over
// the cells, the locals of its source, and variables that are arbitrary.
type edge struct {
	from, to *node
	guard    smt.Term
	values   map[smt.Term]smt.Term // the locals of the target
	cells    []smt.Term            // afterwards
	change
	access *model.Instr // nil if it makes none
	pos    model.Pos    // where it ends

	// born marks the making of the instance: no cell had a value before.
	born bool
}

// writes returns the new values of the cells that e changes.
func (e *edge) writes(l *layout) map[smt.Term]smt.Term {
	writes := map[smt.Term]smt.Term{}
	for i, c := range l.cells {
		if e.cells[i] != c.term {
			writes[c.term] = e.cells[i]
		}
	}
	return writes
}

// changes reports whether e writes a cell or a node.
func (e *edge) changes(l *layout) bool { return len(e.updates) > 0 || len(e.writes(l)) > 0 }

func conjuncts(t smt.Term) []smt.Term {
	switch {
	case t == smt.True:
		return nil
	case t.Op() == smt.OpAnd:
		return t.Args()
	}
	return []smt.Term{t}
}

func intersect(a, b []smt.Term) []smt.Term {
	return slices.DeleteFunc(slices.Clone(a), func(t smt.Term) bool { return !slices.Contains(b, t) })
}

func subtract(a, b []smt.Term) []smt.Term {
	return slices.DeleteFunc(slices.Clone(a), func(t smt.Term) bool { return slices.Contains(b, t) })
}

// merge joins edges that differ in their guards alone, so that a branch with no
// lasting effect leaves no trace.
func merge(edges []*edge) []*edge {
	var merged []*edge
	for _, e := range slices.Backward(edges) { // inner branches come last
		i := slices.IndexFunc(merged, e.sameEffect)
		if i < 0 {
			merged = append(merged, e)
			continue
		}
		a, b := conjuncts(e.guard), conjuncts(merged[i].guard)
		common, joined := intersect(a, b), *e
		joined.guard = smt.And(smt.And(common...), smt.Or(smt.And(subtract(a, common)...), smt.And(subtract(b, common)...)))
		merged[i] = &joined
	}
	slices.Reverse(merged)
	return merged
}

func (e *edge) sameEffect(f *edge) bool {
	return e.from == f.from && e.to == f.to && e.access == f.access && e.born == f.born && slices.Equal(e.cells, f.cells) &&
		slices.Equal(e.fresh, f.fresh) && slices.Equal(e.updates, f.updates) &&
		!slices.ContainsFunc(e.to.vars, func(v smt.Term) bool { return e.values[v] != f.values[v] })
}

// relevant returns the variables on which a view, a constraint or a branch depends.
func (g *graph) relevant(p *protocol) map[smt.Term]bool {
	var roots []smt.Term
	for _, c := range p.constraints {
		if !c.body.IsZero() {
			roots = append(roots, c.body)
		}
	}
	for _, n := range g.nodes {
		roots = append(append(roots, n.in.terms()...), n.out.terms()...)
	}
	sources := map[smt.Term][]smt.Term{}
	for _, e := range g.edges {
		roots = append(append(roots, e.guard), e.change.terms()...)
		for v, t := range e.values {
			sources[v] = append(sources[v], t)
		}
		for v, t := range e.writes(p.layout) {
			sources[v] = append(sources[v], t)
		}
	}
	relevant := map[smt.Term]bool{}
	for work := smt.Vars(roots...); len(work) > 0; work = work[1:] {
		if v := work[0]; !relevant[v] {
			relevant[v] = true
			work = append(work, smt.Vars(sources[v]...)...)
		}
	}
	return relevant
}

// classify marks the cells that are idle or fixed, and reports whether that
// spares any step.
func (g *graph) classify(p *protocol) (spares bool) {
	relevant := g.relevant(p)
	for i, c := range p.cells {
		c.idle = !relevant[c.term]
		c.fixed = !slices.ContainsFunc(g.edges, func(e *edge) bool { return !e.born && e.cells[i] != c.term })
		spares = spares || c.idle || c.fixed
	}
	for _, f := range p.nodeFields() {
		f.idle = !g.needs(p, f)
		spares = spares || f.idle
	}
	return spares
}

// needs reports whether a proof may depend on a field of the nodes. An integer that never
// changes once its node is linked is taken for data, such as a key.
func (g *graph) needs(p *protocol, field *cell) bool {
	changes := func(e *edge) bool {
		return slices.ContainsFunc(e.updates, func(u update) bool { return u.field == field && !e.born && !slices.Contains(e.fresh, u.node) })
	}
	switch {
	case slices.ContainsFunc(p.constraints, func(c *constraint) bool { return p.names(c, field) }):
		return true
	case field.typ.Kind == model.Int && !slices.ContainsFunc(g.edges, changes):
		return false
	}
	return slices.ContainsFunc(g.edges, func(e *edge) bool { return e.needs(p.layout, field) })
}

// needs reports whether e reads a field of the nodes, other than to update that field.
func (e *edge) needs(l *layout, field *cell) bool {
	terms := append([]smt.Term{e.guard}, e.cells...)
	for _, v := range e.to.vars {
		terms = append(terms, e.values[v])
	}
	for _, u := range e.updates {
		if u.field != field {
			terms = append(terms, u.value)
		}
	}
	return slices.ContainsFunc(l.reads(terms...), func(t smt.Term) bool { return l.fieldOf(t) == field })
}

// simplify drops the locals that nothing depends on, and adds to each guard
// what is known of those that remain.
func (g *graph) simplify(p *protocol) {
	g.prune(p)
	for before := 0; before != len(g.edges); {
		before = len(g.edges)
		relevant := g.relevant(p)
		for _, n := range g.nodes {
			n.vars = slices.DeleteFunc(n.vars, func(v smt.Term) bool { return !relevant[v] })
		}
		g.edges = merge(g.edges)
	}
	g.propagate(p)
	for _, e := range g.edges {
		e.guard = smt.And(smt.And(e.from.facts...), e.guard)
	}
	g.edges = slices.DeleteFunc(g.edges, func(e *edge) bool { return e.guard == smt.False })
}

// prune removes the parts of operations that can neither write a cell nor reach a
// written view, such as the whole of a getter.
func (g *graph) prune(p *protocol) {
	useful := map[*node]bool{}
	matters := func(e *edge) bool {
		return useful[e.to] || len(e.to.in) > 0 || e.born || e.changes(p.layout)
	}
	for size := -1; size != len(useful); {
		size = len(useful)
		for _, e := range slices.Backward(g.edges) {
			if matters(e) {
				useful[e.from] = true
			}
		}
	}
	g.edges = slices.DeleteFunc(g.edges, func(e *edge) bool { return !matters(e) })
	for _, n := range g.nodes {
		n.framed = n.framed && useful[n]
		n.marked = n.marked && (useful[n] || len(n.in) > 0)
	}
}

// propagate finds each node's facts. No other goroutine can change a local, so a
// branch condition or an equation stays true without a view to carry it.
func (g *graph) propagate(p *protocol) {
	reached := map[*node]bool{}
	for changed := true; changed; {
		changed = false
		for _, e := range g.edges {
			if !e.from.entry && !reached[e.from] {
				continue
			}
			facts, carry := []smt.Term{}, e.carrier(p.layout)
			for _, t := range append(conjuncts(e.guard), e.from.facts...) {
				if t, ok := carry(t); ok {
					facts = append(facts, t)
				}
			}
			for _, v := range e.to.vars {
				if t, ok := carry(e.values[v]); ok && t != v {
					facts = append(facts, smt.Eq(v, t))
				}
			}
			if reached[e.to] {
				facts = intersect(e.to.facts, facts)
			}
			if !reached[e.to] || len(facts) < len(e.to.facts) {
				e.to.facts, reached[e.to], changed = facts, true, true
			}
		}
	}
}

// carrier returns a function that restates a term of e over the locals of its
// target and the fixed cells, if the term has no other variable.
func (e *edge) carrier(l *layout) func(smt.Term) (smt.Term, bool) {
	inverse := map[smt.Term]smt.Term{}
	for _, v := range slices.Backward(e.to.vars) {
		t := e.values[v]
		if args := t.Args(); t.Op() == smt.OpAdd && len(args) == 2 && args[0].Op() == smt.OpVar && args[1].Op() == smt.OpConst {
			inverse[args[0]] = smt.Sub(v, args[1])
		}
	}
	for _, v := range slices.Backward(e.to.vars) {
		if t := e.values[v]; t.Op() == smt.OpVar {
			inverse[t] = v
		}
	}
	for _, c := range l.cells {
		if c.fixed {
			inverse[c.term] = c.term
		}
	}
	return func(t smt.Term) (smt.Term, bool) {
		if slices.ContainsFunc(smt.Vars(t), func(v smt.Term) bool { return inverse[v].IsZero() }) || len(l.reads(t)) > 0 {
			return t, false
		}
		return smt.Subst(t, inverse), true
	}
}

// ranges returns what their types say of the variables in the terms.
func (g *graph) ranges(terms ...smt.Term) smt.Term {
	var facts []smt.Term
	for _, v := range smt.Vars(terms...) {
		if g.unsigned[v] {
			facts = append(facts, smt.Ge(v, smt.Int(0)))
		}
		if t := g.limits[v]; t != nil && g.wraps {
			least, most := limitsOf(t)
			facts = append(facts, smt.Le(least, v), smt.Le(v, most))
		}
	}
	return smt.And(facts...)
}

// A budget bounds the work on one type.
type budget struct {
	limit, used int
	pos         model.Pos
}

func (b *budget) spend(steps int) {
	if b.used += steps; b.used > b.limit {
		panic(b.exhausted())
	}
}

func (b *budget) exhausted() *obstacle {
	return &obstacle{pos: b.pos, budget: true, reason: fmt.Sprintf("it takes more than %d steps; raise -views.steps", b.limit)}
}
