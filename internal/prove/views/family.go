package views

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// A family is a set of integers that the code or the constraints assign to each
// other, add or compare. Inference relates only members of one family, and only
// to the constants that they meet, which keeps coincidences out of its guesses.
type family struct {
	parent    *family
	constants []int64
	tested    []int64    // the constants that a branch or a step compares it with for equality
	moduli    []smt.Term // by which its remainders are taken, as masks do
	matched   bool       // a branch compares two members for equality
}

// Bounds on what a family keeps.
const (
	maxConstants = 8
	maxTested    = 4
	maxModuli    = 4
)

func (f *family) root() *family {
	for f.parent != nil {
		f = f.parent
	}
	return f
}

// unite merges two families, either of which may be nil.
func unite(f, g *family) *family {
	if f == nil {
		return g
	}
	if f = f.root(); g == nil || g.root() == f {
		return f
	}
	g = g.root()
	g.parent, f.matched = f, f.matched || g.matched
	f.constants = union(f.constants, g.constants, maxConstants)
	f.tested = union(f.tested, g.tested, maxTested)
	f.moduli = union(f.moduli, g.moduli, maxModuli)
	return f
}

func union[T comparable](a, b []T, limit int) []T {
	for _, x := range b {
		if len(a) < limit && !slices.Contains(a, x) {
			a = append(a, x)
		}
	}
	return a
}

// A familyTree sorts the variables of an outline into families.
type familyTree struct {
	cells    []smt.Term
	families map[member]*family
}

// A member is a variable, and the node, constraint or atom in which it has a
// meaning. That is nil for a cell.
type member struct {
	scope any
	term  smt.Term
}

func (p *prover) newFamilyTree(o *outline) *familyTree {
	k := &familyTree{p.current(), map[member]*family{}}
	pass := func(scope any, a *atom, args []smt.Term) {
		for i, t := range args {
			unite(k.of(a, a.params[i]), k.of(scope, t))
		}
	}
	for _, c := range o.constraints {
		for _, s := range c.slots {
			pass(c, s.atom, s.args)
		}
		if c.body.Op() != smt.OpApply {
			k.of(c, c.body)
		}
	}
	for _, n := range p.nodes {
		for _, it := range slices.Concat(n.in, o.leaving(n)) {
			pass(n, it.atom, it.args)
			k.of(n, it.cond)
		}
	}
	for _, e := range p.edges {
		k.of(e.from, e.guard)
		smt.Walk(func(t smt.Term) { k.noteTest(e.from, t) }, e.guard)
		for i, t := range e.cells {
			unite(k.of(nil, k.cells[i]), k.of(e.from, t))
		}
		for _, v := range e.to.vars {
			unite(k.of(e.to, v), k.of(e.from, e.values[v]))
		}
	}
	return k
}

// of returns the family of an integer term, or nil, having united those of its parts.
func (k *familyTree) of(scope any, t smt.Term) *family {
	if t.Op() == smt.OpConst {
		if n, ok := t.Int64(); ok && -huge < n && n < huge {
			return &family{constants: []int64{n}}
		}
		return nil
	}
	if slices.Contains(k.cells, t) {
		scope = nil
	}
	f, known := k.families[member{scope, t}]
	if !known {
		f = k.derive(scope, t)
		k.families[member{scope, t}] = f
	}
	if f == nil || t.Sort() == smt.SortBool {
		return nil
	}
	return f.root()
}

func (k *familyTree) derive(scope any, t smt.Term) *family {
	args, f := t.Args(), &family{}
	switch t.Op() {
	case smt.OpMod:
		if args[1].BigValue().BitLen() <= 32 { // a larger one is a mere conversion
			f.moduli = args[1:]
		}
		args = args[:1]
	case smt.OpDiv:
		args = args[:1]
	case smt.OpAdd, smt.OpMul: // a step or a factor is no bound
		args = slices.DeleteFunc(args, func(a smt.Term) bool { return a.Op() == smt.OpConst })
	}
	for _, a := range args {
		f = unite(f, k.of(scope, a))
	}
	return f
}

// noteTest records what t, a part of a guard, tests for equality.
func (k *familyTree) noteTest(scope any, t smt.Term) {
	args := t.Args()
	if t.Op() != smt.OpEq || args[0].Sort() != smt.SortInt || args[0].Op() == smt.OpMod {
		return
	}
	f := k.of(scope, args[0])
	if n, ok := args[1].Int64(); ok {
		f.tested = union(f.tested, []int64{n}, maxTested)
	} else {
		f.matched = true
	}
}
