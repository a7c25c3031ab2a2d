package views

import (
	"maps"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// The size of a simulation.
const (
	simulatedRuns       = 60
	simulatedSteps      = 50 // in one run
	simulatedGoroutines = 5
	simulatedPool       = 6 // atoms that callers keep between calls
	exploredWorlds      = 20_000

	firstNode = 1 << 16 // above the numbers that are tried for arbitrary values
)

// A world is the instance and the goroutines that use it, at one moment.
type world struct {
	cells      env // and the fields of the nodes
	nodes      int // how many there are
	goroutines []goroutine
	pool       []holding // what callers hold

	// The step that led here.
	previous *world
	edge     *edge
	mover    int // numbered in order of arrival
	values   env // of the edge's variables
	locals   env // of the mover, afterwards
	depth    int
}

type goroutine struct {
	id     int
	node   *node
	locals env
}

// A simulation runs the graph on numbers, by a fixed pseudo-random schedule. Any
// valid outline is true of each world that it reaches. So the worlds suggest
// constraints, and one that breaks a written constraint shows that no outline exists.
type simulation struct {
	*prover
	random  *rand.Rand
	leaving map[*node][]*edge
	inputs  map[*edge][]smt.Term // the variables that it leaves arbitrary
	births  []*edge
	entries []*node
	numbers []int64 // to try for arbitrary values

	worlds []*world
	broken *world // the nearest found in which a written constraint is false
	breach *breach
}

func (p *prover) simulate() *simulation {
	s := &simulation{
		prover:  p,
		random:  rand.New(rand.NewPCG(1, 1)),
		leaving: map[*node][]*edge{},
		inputs:  map[*edge][]smt.Term{},
		numbers: append([]int64{0, 0, 1, 1, 2, 3, 5, -2}, p.constants()...),
	}
	for _, e := range p.edges {
		terms := slices.Concat([]smt.Term{e.guard}, e.cells, e.from.out.terms(), e.change.terms())
		for _, v := range e.to.vars {
			terms = append(terms, e.values[v])
		}
		s.inputs[e] = subtract(smt.Vars(terms...), slices.Concat(p.current(), e.from.vars))
		if e.born {
			s.births = append(s.births, e)
			continue
		}
		if s.leaving[e.from] == nil && e.from.entry {
			s.entries = append(s.entries, e.from)
		}
		s.leaving[e.from] = append(s.leaving[e.from], e)
	}
	for run := range simulatedRuns {
		s.run(s.births[run%len(s.births)], 2+s.random.IntN(simulatedGoroutines-1))
	}
	return s
}

func (s *simulation) run(birth *edge, crowd int) {
	var w *world
	ids := 0
	for range 3 * simulatedSteps {
		var next *world
		switch {
		case w == nil:
			next = s.try(&world{}, goroutine{node: birth.from}, birth)
		case w.depth >= simulatedSteps || s.broken != nil && w.depth+1 >= s.broken.depth:
			return
		default:
			i := s.random.IntN(min(len(w.goroutines)+2, crowd))
			if i < len(w.goroutines) {
				next = s.step(w, w.goroutines[i])
			} else if len(s.entries) > 0 {
				ids++
				next = s.step(w, goroutine{id: ids, node: s.entries[s.random.IntN(len(s.entries))]})
			}
		}
		if next == nil {
			continue
		}
		w, s.worlds = next, append(s.worlds, next)
		if b := s.prover.breach(s.constraints, w.cells, s.held(w, nil)); b != nil {
			if s.broken == nil || w.depth < s.broken.depth {
				s.broken, s.breach = w, b
			}
			return
		}
	}
}

// explore tries every step from each world that isNew accepts, and from those that follow.
// Random runs seldom hold several goroutines at rare points together, and this does.
func (s *simulation) explore(isNew func(*world) bool) {
	work := slices.DeleteFunc(slices.Clone(s.worlds), func(w *world) bool { return !isNew(w) })
	for i := 0; i < len(work) && i < exploredWorlds && s.broken == nil; i++ {
		w := work[i]
		movers := slices.Clip(w.goroutines)
		for j := 0; j < len(s.entries) && len(w.goroutines) < simulatedGoroutines; j++ {
			movers = append(movers, goroutine{id: -w.depth, node: s.entries[j]})
		}
		for _, g := range movers {
			next := s.step(w, g)
			if next == nil || !isNew(next) {
				continue
			}
			work = append(work, next)
			if b := s.prover.breach(s.constraints, next.cells, s.held(next, nil)); b != nil {
				s.broken, s.breach = next, b
			}
		}
	}
}

// step moves a goroutine along some edge, or returns nil.
func (s *simulation) step(w *world, g goroutine) *world {
	edges := s.leaving[g.node]
	for _, i := range s.random.Perm(len(edges)) {
		if next := s.try(w, g, edges[i]); next != nil {
			return next
		}
	}
	return nil
}

// try moves a goroutine along e, if the values that it picks allow that. At a
// call, an entry or an exit the written views pass through the pool.
func (s *simulation) try(w *world, g goroutine, e *edge) *world {
	values := env{}
	maps.Copy(values, w.cells)
	maps.Copy(values, g.locals)
	s.pick(values, e, w.pool)
	for i, n := range e.fresh {
		values[n] = big.NewInt(int64(firstNode + w.nodes + i))
	}
	pool, ok := w.pool, s.eval.holds(e.guard, values)
	if ok && !e.from.marked {
		pool, ok = withdraw(pool, s.eval.holdings(e.from.out, values))
	}
	if !ok {
		return nil
	}
	next := &world{cells: env{}, previous: w, edge: e, mover: g.id, values: values, depth: w.depth + 1, nodes: w.nodes + len(e.fresh)}
	for i, c := range s.cells {
		if c.tracked() {
			next.cells[c.term] = s.eval.value(e.cells[i], values)
		}
	}
	g.node, g.locals = e.to, maps.Clone(next.cells) // a view may name a fixed cell
	for _, c := range s.cells {
		if !c.fixed {
			delete(g.locals, c.term)
		}
	}
	for _, v := range e.to.vars {
		g.locals[v] = s.eval.value(e.values[v], values)
	}
	s.updateNodes(next, values)
	if next.locals = g.locals; !e.to.marked {
		pool = slices.Concat(pool, s.eval.holdings(e.to.in, g.locals))
	}
	next.pool = pool[max(0, len(pool)-simulatedPool):]
	next.goroutines = slices.DeleteFunc(slices.Clone(w.goroutines), func(h goroutine) bool { return h.id == g.id })
	if s.leaving[e.to] != nil || e.to.marked {
		next.goroutines = append(next.goroutines, g)
	}
	return next
}

// updateNodes gives w the fields of the nodes, as its step leaves them.
func (s *simulation) updateNodes(w *world, values env) {
	for key, n := range w.previous.cells {
		if key.Op() == smt.OpApply {
			w.cells[key] = n
		}
	}
	for _, u := range w.edge.updates {
		w.cells[u.field.of(smt.Big(s.eval.value(u.node, values)))] = s.eval.value(u.value, values)
	}
}

// pick chooses the arbitrary values of an edge, with an eye to its equations and
// to the atoms that it needs.
func (s *simulation) pick(values env, e *edge, pool []holding) {
	inputs := s.inputs[e]
	if len(inputs) == 0 {
		return
	}
	for _, v := range inputs {
		n := s.numbers[s.random.IntN(len(s.numbers))]
		if v.Sort() == smt.SortBool {
			n = s.random.Int64N(2)
		} else if s.unsigned[v] {
			n = max(n, 0)
		}
		values[v] = big.NewInt(n)
	}
	for _, it := range e.from.out {
		candidates := slices.DeleteFunc(slices.Clone(pool), func(h holding) bool { return h.atom != it.atom })
		if len(candidates) > 0 {
			h := candidates[s.random.IntN(len(candidates))]
			for i, v := range it.args {
				if slices.Contains(inputs, v) && (!s.unsigned[v] || h.args[i].Sign() >= 0) {
					values[v] = h.args[i]
				}
			}
		}
	}
	for _, t := range conjuncts(e.guard) {
		if args := t.Args(); t.Op() == smt.OpEq && slices.Contains(inputs, args[0]) {
			if n := s.eval.value(args[1], values); !s.unsigned[args[0]] || n.Sign() >= 0 {
				values[args[0]] = n
			}
		}
	}
}

// held returns the atoms of a world: those that are written, and those of frames.
func (s *simulation) held(w *world, frames map[*node]view) []holding {
	list := slices.Clip(w.pool)
	for _, g := range w.goroutines {
		if g.node.marked {
			list = append(list, s.eval.holdings(g.node.in, g.locals)...)
		}
		list = append(list, s.eval.holdings(frames[g.node], g.locals)...)
	}
	return list
}

// constants returns the small numbers that the steps compare or store.
func (p *prover) constants() []int64 {
	var terms []smt.Term
	for _, e := range p.edges {
		terms = slices.Concat(terms, []smt.Term{e.guard}, e.cells, e.change.terms())
	}
	var list []int64
	smt.Walk(func(t smt.Term) {
		if n, ok := t.Int64(); ok && -1<<16 < n && n < 1<<16 {
			list = union(list, []int64{n}, maxConstants)
		}
	}, terms...)
	return list
}
