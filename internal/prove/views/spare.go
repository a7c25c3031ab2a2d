package views

import (
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// This file has the rules for nodes that callers or a pool supply, and that so pass from one
// instance to another.

// spareAtom returns the atom for the nodes that callers own, which is declared if need be.
func (p *protocol) spareAtom() *atom {
	if p.pointee.spare == nil {
		a := &atom{name: freshName("spare", p.atoms), params: []smt.Term{smt.IntVar("node")}, nodes: []int{0}}
		p.pointee.spare, p.atoms = a, append(p.atoms, a)
		for _, f := range p.pointee.fields {
			if f.typ.Kind == model.Chan {
				p.loseField(f, p.named.Pos, "the nodes are reused, so two may have one channel in %s; make a node in each call")
			}
		}
	}
	return p.pointee.spare
}

// addCallerSteps adds what the rest of the program does with the nodes that it supplies:
// it makes them, and writes anything to those that are spare.
func (l *lowerer) addCallerSteps() {
	n := smt.IntVar("node#spare")
	spare := view{{l.pointee.spare, []smt.Term{n}, smt.True}}
	add := func(before view, c change) {
		from, to := &node{entry: true, out: before}, &node{vars: []smt.Term{n}, in: spare}
		l.nodes = append(l.nodes, from, to)
		l.edges = append(l.edges, &edge{
			from: from, to: to, guard: smt.Ne(n, smt.Int(0)), values: map[smt.Term]smt.Term{n: n},
			cells: l.current(), change: c, pos: l.named.Pos,
		})
	}
	made, written := change{fresh: []smt.Term{n}}, change{}
	for _, f := range l.pointee.fields {
		if f.tracked() {
			made.updates = append(made.updates, update{f, n, f.zero().term})
			written.updates = append(written.updates, update{f, n, smt.Var(l.freshName(), f.term.Sort())})
		}
	}
	add(nil, made)
	add(spare, written)
}

// leavesSpares returns the obligation that e writes no node which another goroutine holds as
// spare. Such a node may be in the queue of another instance, whose proof counts on that.
func (o *outline) leavesSpares(e *edge) []obligation {
	if !o.hasSpares() || e.from.op == nil || len(e.updates) == 0 {
		return nil
	}
	c := &constraint{slots: pattern(o.pointee.spare)}
	spare, goal := heap{o.pointee.spare, c.slots[0].args, smt.Int(1)}, smt.True
	for _, u := range e.updates {
		goal = smt.And(goal, smt.Ne(u.node, spare.args[0]))
	}
	premise := smt.And(e.guard, o.meaning(pile(o.leaving(e.from).heaps(), spare)))
	return []obligation{{edge: e, constraint: c, frame: []heap{spare}, premise: premise, goal: goal}}
}

// constrainSpares claims that no node is spare twice, and that nil never is. The instance may
// have no need of that any more, but the next to get the node has.
func (p *protocol) constrainSpares() {
	one, two := pattern(p.pointee.spare), pattern(p.pointee.spare, p.pointee.spare)
	p.constraints = append(p.constraints,
		&constraint{decl: goalOf(p.claims), slots: one, body: smt.Ne(one[0].args[0], smt.Int(0))},
		&constraint{decl: goalOf(p.claims), slots: two, body: smt.Ne(two[0].args[0], two[1].args[0])},
	)
}

// hasSpares reports whether callers or a pool supply the nodes.
func (l *layout) hasSpares() bool { return l.pointee != nil && l.pointee.spare != nil }

// isAboutSpares reports whether c is a claim of [protocol.constrainSpares].
func (l *layout) isAboutSpares(c *constraint) bool {
	return l.hasSpares() && len(c.slots) > 0 && c.slots[0].atom == l.pointee.spare
}
