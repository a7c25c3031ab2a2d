package views

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// A clauseLearner finds bodies for constraints over nodes, as conjunctions of short clauses.
// There are far too many true clauses to check them all, so it starts with none and works
// back from the claim. When a step breaks an obligation, it adds a clause that rules out the
// state before the step and is true of all simulated worlds. If there is none, the state
// after the step has to be allowed, and the clauses that forbid it go.
type clauseLearner struct {
	*prover
	tables map[string]*table // by the name of their relation
	deep   bool
	effort int
}

// A table is what is known of the body of one constraint.
type table struct {
	atoms    int
	features []smt.Term // the cells, the arguments of the atoms, and the fields of the nodes among those
	tests    []test
	seen     map[string]bool
	points   int
	passing  []big.Int // for each test, the set of the points that pass it
	clauses  []*clause
	expanded map[smt.Term]smt.Term // the clauses, by application of the relation
	users    []*duty               // the obligations whose premise has the constraint
}

// A test compares a feature with another, or with a constant if right is negative.
type test struct {
	left, right int
	constant    int64
}

// A literal says how a test comes out.
type literal struct {
	test   int
	passes bool
}

// A clause says that its literals are not all true.
type clause struct{ literals []literal }

// A duty is an obligation, and how far it has been met.
type duty struct {
	obligation
	given []smt.Term       // the relations in its premise
	met   map[*clause]bool // under nil if the goal is a written one
}

// maxLiterals is the length of the longest clause.
const maxLiterals = 3

// learnClauses returns an outline with an atom for each node of the graph, or nil. Unless it
// is deep, its clauses leave out the links between nodes, and the integers in locals.
func (p *prover) learnClauses(sim *simulation, deep bool) *outline {
	l := &clauseLearner{prover: p, deep: deep, tables: map[string]*table{}}
	o := p.newOutline()
	o.constraints = slices.Clone(p.constraints)
	p.addAtoms(o)
	p.addPatterns(o)
	constants := union([]int64{0}, p.constants(), maxCompared)
	for i, c := range o.constraints {
		if c.body.IsZero() {
			name, t := fmt.Sprint("unknown", i), l.newTable(c, constants)
			o.constraints[i] = &constraint{decl: c.decl, slots: c.slots, body: smt.Apply(name, smt.SortBool, t.features...)}
			l.tables[name] = t
		}
	}
	sim.explore(func(w *world) bool { return l.observe(o, sim.held(w, o.frames), w.cells) })
	if sim.broken != nil || !l.meet(l.duties(o)) {
		return nil
	}
	for i, c := range o.constraints {
		o.constraints[i] = &constraint{decl: c.decl, slots: c.slots, body: l.expand(c.body)}
	}
	return o
}

// maxCompared bounds the constants with which an integer is compared.
const maxCompared = 5

func (l *clauseLearner) newTable(c *constraint, constants []int64) *table {
	t := &table{atoms: len(c.slots), seen: map[string]bool{}, expanded: map[smt.Term]smt.Term{}}
	var nodes []int
	add := func(x smt.Term, isNode bool) {
		i, tested := len(t.features), constants
		t.features = append(t.features, x)
		if isNode || x.Sort() == smt.SortBool {
			tested = []int64{0}
		} else if f := l.fieldOf(x); f != nil {
			tested = l.storedIn(f, constants)
		}
		for _, n := range tested {
			t.tests = append(t.tests, test{i, -1, n})
		}
		if isNode {
			for _, j := range nodes {
				t.tests = append(t.tests, test{left: i, right: j})
			}
			nodes = append(nodes, i)
		}
	}
	addFields := func(of []int, links bool) {
		for _, i := range of {
			for _, f := range l.pointee.fields {
				if f.tracked() && l.isLink(f) == links {
					add(f.of(t.features[i]), links)
				}
			}
		}
	}
	for _, s := range c.slots {
		for i, v := range s.args {
			if isNode := slices.Contains(s.atom.nodes, i); isNode || l.deep || v.Sort() == smt.SortBool {
				add(v, isNode)
			}
		}
	}
	for _, cell := range l.cells {
		if cell.tracked() {
			add(cell.term, l.isLink(cell))
		}
	}
	for _, n := range l.pointee.inner {
		add(n.id, true)
	}
	if l.deep {
		addFields(nodes, true)
	}
	addFields(nodes, false)
	t.passing = make([]big.Int, len(t.tests))
	return t
}

// storedIn returns zero and the constants that the steps store in a field, and all the
// candidates if they store anything else.
func (l *clauseLearner) storedIn(field *cell, candidates []int64) []int64 {
	list := []int64{0}
	for _, e := range l.edges {
		for _, u := range e.updates {
			if n, ok := u.value.Int64(); ok && u.field == field {
				list = union(list, []int64{n}, maxCompared)
			} else if u.field == field {
				return candidates
			}
		}
	}
	return list
}

// observe includes the points of a world, and reports whether any is new.
func (l *clauseLearner) observe(o *outline, held []holding, cells env) (isNew bool) {
	values := maps.Clone(cells)
	isAbsent := func(s slot) bool { return !slices.ContainsFunc(held, func(h holding) bool { return h.atom == s.atom }) }
	for _, c := range o.constraints {
		if t := l.tableOf(c.body); t != nil && !slices.ContainsFunc(c.slots, isAbsent) {
			instances(c.slots, held, values, func() {
				isNew = t.include(t.outcomes(l.eval.values(t.features, values))) || isNew
			})
		}
	}
	return isNew
}

func (l *clauseLearner) tableOf(t smt.Term) *table {
	if t.Op() != smt.OpApply {
		return nil
	}
	return l.tables[t.Name()]
}

// outcomes returns 1 for each test that the values of the features pass, and else 0.
func (t *table) outcomes(values []*big.Int) []byte {
	point := make([]byte, len(t.tests))
	for i, x := range t.tests {
		left := values[x.left]
		if x.right >= 0 && left.Cmp(values[x.right]) == 0 || x.right < 0 && left.IsInt64() && left.Int64() == x.constant {
			point[i] = 1
		}
	}
	return point
}

// include allows a point, and drops the clauses that forbid it. It reports whether the point is new.
func (t *table) include(point []byte) bool {
	if t.seen[string(point)] {
		return false
	}
	t.seen[string(point)] = true
	for i, bit := range point {
		t.passing[i].SetBit(&t.passing[i], t.points, uint(bit))
	}
	t.points++
	if t.forbids(point) {
		t.clauses = slices.DeleteFunc(t.clauses, func(c *clause) bool { return c.forbids(point) })
		clear(t.expanded)
		for _, d := range t.users {
			clear(d.met)
		}
	}
	return true
}

func (t *table) forbids(point []byte) bool {
	return slices.ContainsFunc(t.clauses, func(c *clause) bool { return c.forbids(point) })
}

func (c *clause) forbids(point []byte) bool {
	return !slices.ContainsFunc(c.literals, func(x literal) bool { return x.passes != (point[x.test] == 1) })
}

// formula returns c for the given values of the features.
func (t *table) formula(c *clause, args []smt.Term) smt.Term {
	var cases []smt.Term
	for _, x := range c.literals {
		var passes smt.Term
		switch test := t.tests[x.test]; {
		case test.right >= 0:
			passes = smt.Eq(args[test.left], args[test.right])
		case args[test.left].Sort() == smt.SortBool:
			passes = smt.Not(args[test.left])
		default:
			passes = smt.Eq(args[test.left], smt.Int(test.constant))
		}
		if x.passes {
			passes = smt.Not(passes)
		}
		cases = append(cases, passes)
	}
	return smt.Or(cases...)
}

// expand replaces the relations in a term by their present clauses.
func (l *clauseLearner) expand(term smt.Term) smt.Term {
	return smt.Rewrite(term, func(term smt.Term) smt.Term {
		t := l.tableOf(term)
		if t == nil {
			return term
		}
		if t.expanded[term].IsZero() {
			var list []smt.Term
			args := term.Args()
			for _, c := range t.clauses {
				list = append(list, t.formula(c, args))
			}
			t.expanded[term] = smt.And(list...)
		}
		return t.expanded[term]
	})
}

func (l *clauseLearner) duties(o *outline) (list []*duty) {
	for _, e := range slices.Backward(l.edges) {
		for _, ob := range l.obligationsOf(o, e) {
			d := &duty{obligation: ob, met: map[*clause]bool{}}
			smt.Walk(func(term smt.Term) {
				if t := l.tableOf(term); t != nil {
					d.given, t.users = append(d.given, term), append(t.users, d)
				}
			}, ob.premise)
			list = append(list, d)
		}
	}
	return list
}

// A question is what a duty has yet to show.
type question struct {
	*duty
	clauses []*clause
	goals   []smt.Term
	claim   smt.Term
}

func (l *clauseLearner) question(d *duty) question {
	q, t := question{duty: d, claim: smt.True}, l.tableOf(d.goal)
	if t == nil && !d.met[nil] {
		q.clauses, q.goals = []*clause{nil}, []smt.Term{d.goal}
	}
	for i := 0; t != nil && i < len(t.clauses); i++ {
		if c := t.clauses[i]; !d.met[c] {
			q.clauses, q.goals = append(q.clauses, c), append(q.goals, t.formula(c, d.goal.Args()))
		}
	}
	if len(q.goals) > 0 {
		premise := l.expand(d.premise)
		q.claim = smt.Implies(premise, smt.And(subtract(q.goals, conjuncts(premise))...))
	}
	return q
}

func (q question) settle() {
	for _, c := range q.clauses {
		q.met[c] = true
	}
}

// maxBatch bounds the duties in one question. Most are met, and z3 takes longer to start on a
// question than to answer a small one.
const maxBatch = 4

// meet changes the clauses until all duties are met, and reports whether they are.
func (l *clauseLearner) meet(duties []*duty) bool {
	for next := 0; ; {
		var batch []question
		for range duties {
			if q := l.question(duties[next]); q.claim != smt.True {
				batch = append(batch, q)
			} else {
				q.settle()
			}
			next = (next + 1) % len(duties)
			if len(batch) == maxBatch {
				break
			}
		}
		if len(batch) == 0 {
			return true
		}
		if !l.ask(batch) {
			return false
		}
	}
}

// ask settles the questions, or mends the clauses for one of them. It reports false if it can do neither.
func (l *clauseLearner) ask(batch []question) bool {
	for {
		claims := make([]smt.Term, len(batch))
		for i, q := range batch {
			claims[i] = q.claim
		}
		values, err := l.counterexample(smt.And(claims...))
		if err != nil {
			l.unknown = cmp.Or(l.unknown, err)
			return false
		}
		if values == nil {
			for _, q := range batch {
				q.settle()
			}
			return true
		}
		i := slices.IndexFunc(claims, func(t smt.Term) bool { return !l.eval.holds(t, values) })
		if i < 0 || !l.mend(batch[i].duty, batch[i].goals, values) {
			l.stuck = batch[max(i, 0)].edge
			return false
		}
		for i, q := range batch {
			batch[i] = l.question(q.duty)
		}
	}
}

// clauseQuestionCost is the charge for a question. An MCS lock takes a few hundred.
const clauseQuestionCost = 160

// counterexample returns a state in which the claim is false, or nil.
func (l *clauseLearner) counterexample(claim smt.Term) (env, *obstacle) {
	l.effort += clauseQuestionCost
	if l.effort > l.budget.limit {
		return nil, l.budget.exhausted()
	}
	// A model has values for variables only.
	reads := l.reads(claim)
	names, named := make([]smt.Term, len(reads)), []smt.Term(nil)
	for i, t := range reads {
		names[i] = smt.Var(fmt.Sprint("#read", i), t.Sort())
		named = append(named, smt.Eq(names[i], t))
	}
	valid, counter, err := l.Solver.Prove(smt.Implies(smt.And(named...), claim), l.Limit)
	if err != nil {
		return nil, l.solverObstacle(err)
	}
	if valid {
		return nil, nil
	}
	values := envOf(counter)
	for i, t := range reads {
		values[l.fieldOf(t).of(smt.Big(l.eval.value(t.Args()[0], values)))] = values[names[i]]
	}
	return values, nil
}

// mend rules out a counterexample to a duty, and reports whether it could.
func (l *clauseLearner) mend(d *duty, goals []smt.Term, values env) bool {
	broken := slices.IndexFunc(goals, func(t smt.Term) bool { return !l.eval.holds(t, values) })
	if broken < 0 {
		return false
	}
	involved := map[smt.Term]bool{}
	smt.Walk(func(t smt.Term) { involved[t] = true }, goals[broken], d.edge.guard)
	best := &choice{}
	for size := 0; size <= maxLiterals && (best.table == nil || size <= 2); size++ {
		for _, term := range d.given {
			t, args := l.tableOf(term), term.Args()
			// A point that is forbidden already is that of atoms which are not held.
			if point := t.outcomes(l.eval.values(args, values)); !t.seen[string(point)] && !t.forbids(point) {
				best.consider(t, point, t.costs(args, involved), size)
			}
		}
	}
	if best.table != nil {
		best.table.clauses = append(best.table.clauses, &clause{best.literals})
		clear(best.table.expanded)
		return true
	}
	t := l.tableOf(d.goal)
	if t != nil {
		t.include(t.outcomes(l.eval.values(d.goal.Args(), values)))
	}
	return t != nil
}

// costs rates the tests. Most of a counterexample is accident, so the cheap ones are about
// what the step and the broken goal involve.
func (t *table) costs(args []smt.Term, involved map[smt.Term]bool) []int {
	cost := func(feature int) (n int) {
		if feature < 0 {
			return 0
		}
		if !involved[args[feature]] {
			n += 4
		}
		for x := t.features[feature]; x.Op() == smt.OpApply; x = x.Args()[0] {
			n++
		}
		return n
	}
	costs := make([]int, len(t.tests))
	for i, x := range t.tests {
		costs[i] = 6 + cost(x.left) + cost(x.right)
	}
	return costs
}

// A choice is the cheapest clause that has been found to rule out a counterexample.
type choice struct {
	table    *table
	literals []literal
	cost     int
}

// consider looks for size literals that are true of point, and together of no point of t.
func (best *choice) consider(t *table, point []byte, costs []int, size int) {
	left := make([]big.Int, size+1) // the points of which the first so many are true
	left[0].Sub(left[0].Lsh(one, uint(t.points)), one)
	literals := make([]literal, size)
	var extend func(n, from, cost int)
	extend = func(n, from, cost int) {
		if n == size {
			if left[n].Sign() == 0 && (best.table == nil || cost < best.cost) {
				*best = choice{t, slices.Clone(literals), cost}
			}
			return
		}
		for i := from; i < len(t.tests); i++ {
			if best.table != nil && cost+costs[i] >= best.cost {
				continue
			}
			literals[n] = literal{i, point[i] == 1}
			if literals[n].passes {
				left[n+1].And(&left[n], &t.passing[i])
			} else {
				left[n+1].AndNot(&left[n], &t.passing[i])
			}
			if left[n+1].Cmp(&left[n]) != 0 {
				extend(n+1, i+1, cost+costs[i])
			}
		}
	}
	extend(0, 0, t.atoms)
}
