package views

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/unit"
)

// An atom is a kind of thing that a goroutine can hold.
type atom struct {
	name   string
	params []smt.Term
	nodes  []int           // the parameters that are nodes
	decl   *unit.Directive // nil unless the user declared it
}

// A view is a multiset of atoms.
type view []item

// An item is one atom of a view, which is there if cond holds.
type item struct {
	atom *atom
	args []smt.Term
	cond smt.Term
}

func (v view) with(it item) view {
	if it.cond == smt.False {
		return v
	}
	return append(slices.Clip(v), it)
}

func (v view) subst(values map[smt.Term]smt.Term) view {
	var w view
	for _, it := range v {
		w = w.with(item{it.atom, substAll(it.args, values), smt.Subst(it.cond, values)})
	}
	return w
}

func (it item) equal(other item) bool {
	return it.atom == other.atom && it.cond == other.cond && slices.Equal(it.args, other.args)
}

func (v view) equal(w view) bool { return slices.EqualFunc(v, w, item.equal) }

// without returns v less one copy of each item of w.
func (v view) without(w view) view {
	v = slices.Clone(v)
	for _, it := range w {
		if i := slices.IndexFunc(v, it.equal); i >= 0 {
			v = slices.Delete(v, i, i+1)
		}
	}
	return v
}

// terms returns the conditions and arguments of v.
func (v view) terms() []smt.Term {
	var terms []smt.Term
	for _, it := range v {
		terms = append(append(terms, it.cond), it.args...)
	}
	return terms
}

func substAll(terms []smt.Term, values map[smt.Term]smt.Term) []smt.Term {
	result := make([]smt.Term, len(terms))
	for i, t := range terms {
		result[i] = smt.Subst(t, values)
	}
	return result
}

// A constraint says that body holds whenever atoms that match its slots are held.
type constraint struct {
	decl  *unit.Directive // nil if inference added it
	slots []slot
	body  smt.Term // over the cells and the slots' variables; the zero Term if it is unknown

	// sums, if set, are the only functions of its counts that the body should need.
	sums []smt.Term
}

// A slot matches count copies of an atom. Its arguments are variables, and its
// count is a constant or a variable.
type slot struct {
	atom  *atom
	args  []smt.Term
	count smt.Term

	// orNone lets a variable count be zero. Otherwise it is at least one.
	orNone bool
}

func (s slot) isCounted() bool { return s.count.Op() == smt.OpVar }

func (s slot) least() smt.Term {
	switch {
	case !s.isCounted():
		return s.count
	case s.orNone:
		return smt.Int(0)
	}
	return smt.Int(1)
}

// patternVar returns a variable of a constraint, which no cell or local can be.
func patternVar(name string, sort smt.Sort) smt.Term { return smt.Var("?"+name, sort) }

// pattern returns slots for one copy of each atom, with distinct variables.
func pattern(atoms ...*atom) []slot {
	slots := make([]slot, len(atoms))
	for i, a := range atoms {
		slots[i] = slot{atom: a, count: smt.Int(1)}
		for _, param := range a.params {
			slots[i].args = append(slots[i].args, patternVar(fmt.Sprintf("%s_%d", param.Name(), i+1), param.Sort()))
		}
	}
	return slots
}

// vars returns the variables of the slots.
func (c *constraint) vars() []smt.Term {
	var terms []smt.Term
	for _, s := range c.slots {
		terms = append(append(terms, s.args...), s.count)
	}
	return smt.Vars(terms...)
}

// isGeneral reports whether c has single atoms and repeats no variable.
func (c *constraint) isGeneral() bool {
	args := 0
	for _, s := range c.slots {
		if args += len(s.args); s.count != smt.Int(1) {
			return false
		}
	}
	return args == len(c.vars())
}

// A heap is some copies of one atom: an item whose condition has become a count.
type heap struct {
	atom  *atom
	args  []smt.Term
	count smt.Term
}

// pile adds h to heaps, without changing the slice that it was given.
func pile(heaps []heap, h heap) []heap {
	heaps = slices.Clone(heaps)
	for i, old := range heaps {
		if old.atom == h.atom && slices.Equal(old.args, h.args) {
			heaps[i].count = smt.Add(old.count, h.count)
			return heaps
		}
	}
	return append(heaps, h)
}

func (v view) heaps() []heap {
	var heaps []heap
	for _, it := range v {
		heaps = pile(heaps, heap{it.atom, it.args, smt.Ite(it.cond, smt.Int(1), smt.Int(0))})
	}
	return heaps
}

// A match gives values to the variables of a constraint, under a condition.
type match struct {
	values map[smt.Term]smt.Term
	cond   smt.Term
}

func newMatch() match { return match{map[smt.Term]smt.Term{}, smt.True} }

func (m match) and(cond smt.Term) match { return match{m.values, smt.And(m.cond, cond)} }

// bind returns m with each of vars equal to its term.
func (m match) bind(vars, terms []smt.Term) match {
	m.values = maps.Clone(m.values)
	for i, v := range vars {
		if old, ok := m.values[v]; ok {
			m = m.and(smt.Eq(old, terms[i]))
		} else {
			m.values[v] = terms[i]
		}
	}
	return m
}

func allEqual(xs, ys []smt.Term) smt.Term {
	cond := smt.True
	for i := range xs {
		cond = smt.And(cond, smt.Eq(xs[i], ys[i]))
	}
	return cond
}

// A logic is a set of constraints, all of them with a body.
type logic struct {
	*layout
	constraints []*constraint
	budget      *budget
}

// meaning returns what is true while the atoms are held: the body of each
// constraint, for each way in which they match it.
func (g *logic) meaning(held []heap) smt.Term {
	var facts []smt.Term
	for _, c := range g.constraints {
		g.matches(c, c.slots, held, newMatch(), func(m match) {
			facts = append(facts, smt.Implies(m.cond, smt.Subst(c.body, m.values)))
		})
	}
	return smt.And(facts...)
}

// matches yields ways of filling the slots from held. To miss one would only
// weaken a premise.
func (g *logic) matches(c *constraint, slots []slot, held []heap, m match, yield func(match)) {
	if m.cond == smt.False {
		return
	}
	if len(slots) == 0 {
		g.budget.spend(1)
		yield(m)
		return
	}
	s, rest := slots[0], slots[1:]
	single := !slices.ContainsFunc(c.slots, func(o slot) bool { return o.atom == s.atom && o.count != smt.Int(1) })
	found := false
	for i, h := range held {
		if h.atom != s.atom {
			continue
		}
		found = true
		available := h.count
		for j, other := range held {
			if !single && j != i && other.atom == h.atom {
				available = smt.Add(available, smt.Ite(allEqual(h.args, other.args), other.count, smt.Int(0)))
			}
		}
		for _, n := range counts(c, s, available) {
			next := m.bind(s.args, h.args).and(smt.Le(n, available))
			if s.isCounted() {
				next = next.bind([]smt.Term{s.count}, []smt.Term{n})
				if !s.orNone || n != available { // no heap is negative
					next = next.and(smt.Le(s.least(), n))
				}
			}
			g.matches(c, rest, pile(held, heap{h.atom, h.args, smt.Neg(n)}), next, yield)
		}
	}
	if !found && s.orNone {
		g.matches(c, rest, held, m.bind([]smt.Term{s.count}, []smt.Term{smt.Int(0)}), yield)
	}
}

// counts returns the numbers of copies at which to use a constraint. It holds
// at every count up to what is available, but these are the ones that matter.
func counts(c *constraint, s slot, available smt.Term) []smt.Term {
	switch {
	case !s.isCounted():
		return []smt.Term{s.count}
	case c.body.Op() == smt.OpApply || c.decl == nil:
		return []smt.Term{available}
	}
	return slices.Compact([]smt.Term{available, smt.Sub(available, smt.Int(1)), s.least()})
}

// An obligation says that an edge keeps a constraint true, when some of the
// constraint's atoms are the goroutine's own and the rest are the frame.
type obligation struct {
	edge          *edge
	constraint    *constraint
	values        map[smt.Term]smt.Term // of the constraint's variables that the goroutine's atoms fix
	frame         []heap
	own           int // how many of the atoms are the goroutine's
	premise, goal smt.Term
}

// obligations returns what must be shown of an edge that leads from the view
// before to the view after, both over the variables of its source.
func (g *logic) obligations(e *edge, before, after view) []obligation {
	writes := e.writes(g.layout)
	if !e.changes(g.layout) && !e.born && before.equal(after) {
		return nil
	}
	var list []obligation
	for _, c := range g.constraints {
		g.divide(c.slots, after, 0, nil, newMatch(), func(m match, own int, frame []heap) {
			o := obligation{edge: e, constraint: c, values: m.values, own: own, premise: smt.And(e.guard, m.cond)}
			all := maps.Clone(m.values)
			maps.Copy(all, writes)
			o.goal = g.afterwards(e, c.body, all)
			if o.goal == smt.True || own == 0 && !e.born && o.goal == c.body {
				return
			}
			held := before.heaps()
			for _, h := range frame {
				h.args, h.count = substAll(h.args, m.values), smt.Subst(h.count, m.values)
				o.frame, held = append(o.frame, h), pile(held, h)
				if e.born { // nobody else has seen the instance
					o.premise = smt.And(o.premise, smt.Eq(h.count, smt.Int(0)))
				}
			}
			if o.premise = smt.Subst(o.premise, m.values); !e.born && o.premise != smt.False {
				o.premise = smt.And(o.premise, g.meaning(held))
			}
			if o.premise != smt.False {
				list = append(list, o)
			}
		})
	}
	return list
}

// divide yields every way of filling the slots partly from the view q, with the
// rest as the frame. It is the subtraction R \ Q, taken case by case.
func (g *logic) divide(slots []slot, q view, own int, frame []heap, m match, yield func(m match, own int, frame []heap)) {
	if len(slots) == 0 {
		g.budget.spend(1)
		yield(m, own, frame)
		return
	}
	s := slots[0]
	// take decides of q[i:] which items go to the slot, which has taken some already.
	var take func(i, taken int, q view, m match)
	take = func(i, taken int, q view, m match) {
		left := smt.Sub(s.count, smt.Int(int64(taken)))
		if i == len(q) || left == smt.Int(0) {
			frame := frame
			if left != smt.Int(0) {
				frame = append(slices.Clip(frame), heap{s.atom, s.args, left})
			}
			m = m.and(smt.And(smt.Ge(left, smt.Int(0)), smt.Ge(s.count, s.least())))
			g.divide(slots[1:], q, own+taken, frame, m, yield)
			return
		}
		if q[i].atom == s.atom {
			take(i, taken+1, slices.Delete(slices.Clone(q), i, i+1), m.bind(s.args, q[i].args).and(q[i].cond))
		}
		take(i+1, taken, q, m)
	}
	take(0, 0, q, m)
}

// displayName returns the name of a variable as the source has it. A local's
// name ends in "#" and a number that makes it unique.
func displayName(v smt.Term) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(v.Name(), "?"), "#")
	return name
}
