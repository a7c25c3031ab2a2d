package views

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A prover holds what all attempts at the proof of one type share.
type prover struct {
	*protocol
	*graph
	Options
	budget     *budget
	operations []*model.Func
	eval       evaluator
	unknown    *obstacle // the first limit that a strategy ran into
	stuck      *edge     // the step at which the search for clauses failed
}

// An outline is a candidate proof: constraints, and a view for every node.
type outline struct {
	logic
	frames map[*node]view // what is held at a node besides what is written
	added  []*atom        // the atoms that inference declared
}

func (p *prover) newOutline() *outline {
	return &outline{logic: logic{layout: p.layout, budget: p.budget}, frames: map[*node]view{}}
}

func (o *outline) arriving(n *node) view { return slices.Concat(n.in, o.frames[n]) }
func (o *outline) leaving(n *node) view  { return slices.Concat(n.out, o.frames[n]) }

// obligationsOf returns the obligations of one edge under an outline.
func (p *prover) obligationsOf(o *outline, e *edge) []obligation {
	list := o.obligations(e, o.leaving(e.from), o.arriving(e.to).subst(e.values))
	list = append(list, o.leavesSpares(e)...)
	for i, ob := range list {
		list[i].premise = smt.And(p.ranges(ob.premise, ob.goal), p.nodeFacts(ob, o.leaving(e.from)), ob.premise)
	}
	return list
}

func (o obligation) formula() smt.Term { return smt.Implies(o.premise, o.goal) }

// A violation is an obligation, and values for which it is false.
type violation struct {
	obligation
	outline *outline
	model   smt.Model
}

// check returns a violation for each edge that has one, or only the first. The
// obligations of an edge go to the solver together.
func (p *prover) check(o *outline, all bool) []violation {
	var violations []violation
	for _, e := range p.edges {
		list := p.obligationsOf(o, e)
		formulas := make([]smt.Term, len(list))
		for i, ob := range list {
			formulas[i] = ob.formula()
		}
		valid, counter := p.prove(smt.And(formulas...))
		if valid {
			continue
		}
		i := slices.IndexFunc(formulas, func(t smt.Term) bool { return counter.Eval(t) != smt.True })
		if p.pointee != nil { // a model has no values for the fields of nodes
			i = slices.IndexFunc(formulas, func(t smt.Term) bool { valid, _ := p.prove(t); return !valid })
		}
		violations = append(violations, violation{list[max(i, 0)], o, counter})
		if !all {
			break
		}
	}
	return violations
}

// prove asks the solver, and gives up if it cannot answer.
func (p *prover) prove(claim smt.Term) (valid bool, counter smt.Model) {
	valid, counter, err := p.Solver.Prove(claim, p.Limit)
	if err != nil {
		panic(p.solverObstacle(err))
	}
	return valid, counter
}

// checkConsistent gives up if no state fits a declared atom or a precondition:
// from that, anything would follow.
func (p *prover) checkConsistent(o *outline) {
	impossible := func(v view, given smt.Term) bool {
		meaning := smt.And(given, o.meaning(v.heaps()))
		valid, _ := p.prove(smt.Not(smt.And(meaning, p.ranges(meaning))))
		return valid
	}
	if impossible(nil, smt.True) {
		giveUp(p.firstConstraintOn(nil).Pos, "the constraints on emp contradict each other, and so would prove anything; weaken one of them")
	}
	for _, a := range p.atoms {
		// "a() ==> false" is a way to say that nothing gives the atom.
		forbidden := slices.ContainsFunc(p.constraints, func(c *constraint) bool {
			return c.body == smt.False && len(c.slots) == 1 && c.slots[0].atom == a && c.slots[0].least() == smt.Int(1)
		})
		if a.decl != nil && !forbidden && impossible(view{{a, pattern(a)[0].args, smt.True}}, smt.True) {
			giveUp(p.firstConstraintOn(a).Pos, "the constraints on %s contradict each other: no state allows it, so it would prove anything; weaken one of them", a.name)
		}
	}
	for _, n := range p.nodes {
		c := p.contracts[n.op]
		if c == nil || len(c.requires) == 0 || !n.entry || len(n.out) == 0 {
			continue
		}
		var conds []smt.Term
		for _, it := range n.out {
			conds = append(conds, it.cond)
		}
		if impossible(n.out, smt.Or(conds...)) {
			giveUp(c.requires[0].Pos, "the precondition of %s contradicts the constraints: no state allows it, so it would prove anything; require less", n.op)
		}
	}
}

// unobtainable returns the atoms that some operation requires, but that no
// sequence of operations can give.
func (p *prover) unobtainable() []*atom {
	reached, given := map[*node]bool{}, map[*atom]bool{}
	missing := map[*atom]bool{}
	for size := -1; size != len(reached); {
		size = len(reached)
		clear(missing)
		for _, e := range p.edges {
			ready := reached[e.from] || e.from.entry
			for _, it := range e.from.out {
				if e.from.entry && !given[it.atom] {
					missing[it.atom], ready = true, ready && it.cond != smt.True
				}
			}
			if ready {
				reached[e.to] = true
				for _, it := range e.to.in {
					given[it.atom] = true
				}
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(p.atoms), func(a *atom) bool { return !missing[a] })
}

// solved returns o with its unknown bodies replaced.
func (o *outline) solved(solution smt.Solution) *outline {
	result := &outline{logic{layout: o.layout, budget: o.budget}, maps.Clone(o.frames), o.added}
	for _, c := range o.constraints {
		result.constraints = append(result.constraints, &constraint{decl: c.decl, slots: c.slots, body: solution.Expand(c.body)})
	}
	return result
}
