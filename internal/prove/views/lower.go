package views

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A lowerer runs the operations symbolically, helpers inlined. It ends a path,
// and so makes an edge, at a written view and before a second access to the cells.
type lowerer struct {
	*census
	*graph
	budget *budget

	tasks    []task
	tasked   map[string]bool
	entered  map[*model.Func]bool // functions whose written views were in force
	liveness map[*model.Body]*flow.Liveness
	termIDs  map[smt.Term]int
	counter  int

	// stale says that something was learnt that earlier edges lack. They rest on calls that
	// were taken to be calm, that is, not to panic, and on cells that were taken to count.
	stale    bool
	calm     map[*contract]bool
	counting bool

	// About the task in hand.
	task     task
	args     []smt.Term        // of its contract
	steady   map[smt.Term]bool // variables whose value never changes while it runs
	byKey    map[string]*node
	pending  []resumption
	memo     map[string][]*edge
	arrivals map[*model.Block]int // since the last node
}

// A resumption is a node whose edges are still to be found.
type resumption struct {
	node  *node
	state *state
}

// lower returns the graph of the type's operations.
func (c *census) lower(b *budget) *graph {
	for classified := false; ; {
		l := &lowerer{
			census:   c,
			graph:    &graph{unsigned: map[smt.Term]bool{}, pointers: map[smt.Term]bool{}, origins: map[smt.Term]*model.Instr{}, limits: map[smt.Term]*model.Type{}},
			budget:   b,
			tasked:   map[string]bool{},
			entered:  map[*model.Func]bool{},
			liveness: map[*model.Body]*flow.Liveness{},
			termIDs:  map[smt.Term]int{},
			calm:     map[*contract]bool{},
		}
		l.lowerAll()
		if l.loseOpenCells(); l.stale {
			continue
		}
		if l.simplify(c.protocol); classified || !l.classify(c.protocol) {
			l.checkMarksReached()
			l.checkFixedCells()
			l.checkNodeArguments()
			return l.graph
		}
		classified = true
	}
}

func (l *lowerer) lowerAll() {
	for _, c := range l.cells {
		if l.unsigned[c.term] = c.typ.Unsigned; c.typ.Kind == model.Int {
			l.limits[c.term] = c.typ
		}
	}
	start, end := &node{entry: true}, &node{}
	l.nodes = []*node{start, end}
	l.edges = []*edge{{from: start, to: end, guard: smt.True, cells: l.zero(), change: l.birth(), born: true, pos: l.named.Pos}}

	if l.isScalar() {
		l.addWordStarts(end)
	}
	if l.hasSpares() {
		l.addCallerSteps()
	}
	for _, f := range l.operations() {
		if l.isPointer(f.Recv) {
			// A method of another instance may still get hold of this one.
			l.addTask(task{fn: f, known: []value{part{}}, own: true})
			l.addTask(task{fn: f, known: []value{stranger{}}, own: true})
		} else {
			l.addTask(task{fn: f, own: l.isOwn(f)})
		}
	}
	for _, f := range l.reapers() {
		l.addTask(task{fn: f, own: true})
	}
	for i := 0; i < len(l.tasks); i++ { // closures join as they escape
		switch f := l.tasks[i].fn; {
		case l.trusts(f):
			l.assume(fmt.Sprintf("%s is trusted: %s", f.Outermost(), l.unit.Trusted(f.Outermost()).Reason))
		case f.Body() == nil:
			giveUp(f.Pos, "the code of %s is not known; write it in Go, in this package", f)
		default:
			l.lowerTask(l.tasks[i])
		}
	}
}

// checkFixedCells gives up if a step that was found after the cells were classified writes a fixed one.
func (l *lowerer) checkFixedCells() {
	for _, e := range l.edges {
		for i, c := range l.cells {
			if c.fixed && !e.born && e.cells[i] != c.term {
				giveUp(e.pos, "the proof cannot tell whether %s writes %s; write the field in a method, and call that directly", e.from.op, l.name(c.path))
			}
		}
	}
}

func (l *lowerer) checkMarksReached() {
	for _, d := range l.claims {
		if d.At != nil && !l.entered[d.Func] && !l.trusts(d.Func) {
			giveUp(d.Pos, "the proof does not follow the receiver into %s, where this %s stands; move it to a method that is called directly", d.Func, d.Word)
		}
	}
}

// lowerTask adds the edges of a task.
func (l *lowerer) lowerTask(t task) {
	f := t.fn
	l.task, l.args, l.steady, l.byKey = t, nil, map[smt.Term]bool{}, map[string]*node{}
	for _, c := range l.cells {
		l.steady[c.term] = c.fixed
	}
	body := f.Body()
	s := &state{objects: map[int]map[string]value{}, aliases: map[place]bool{}, hasInstance: slices.ContainsFunc(t.known, isInstance)}
	s.hasStranger = l.pointee != nil && slices.ContainsFunc(t.known, func(v value) bool { return v == stranger{} })
	l.restart(s)
	entry := &node{op: f, entry: true}
	var args []value
	for _, v := range slices.Concat(body.Params, body.Free) {
		arg := l.input(v)
		if v.Slot < len(t.known) && t.known[v.Slot] != nil {
			arg = t.known[v.Slot]
		}
		if l.contracts[f].takesNode(v.Slot) && len(t.known) > 0 && isInstance(t.known[0]) {
			n := l.anyNode(fmt.Sprintf("%s#p%d", v.Name, v.Slot))
			arg, l.steady[n.term] = l.wrapToken(n, v.Type), true
		}
		args = append(args, arg)
		l.args = append(l.args, l.identity(s, arg))
	}
	l.enter(s, body, args)
	if c := l.ownContract(s); c != nil {
		entry.out = l.before(c, l.args)
	} else if t.takes != nil {
		entry.out = l.handed(t.takes)
	}
	l.add(entry, s)

	for len(l.pending) > 0 {
		r := l.pending[0]
		l.pending, l.memo, l.arrivals = l.pending[1:], map[string][]*edge{}, map[*model.Block]int{}
		for _, e := range merge(l.run(r.state)) {
			e := *e
			e.from = r.node
			l.edges = append(l.edges, &e)
		}
	}
}

// restart makes s the start of a path.
func (l *lowerer) restart(s *state) {
	s.guard, s.cells, s.access, s.born, s.passed, s.forks, s.joined = smt.True, l.current(), nil, false, nil, nil, false
	s.change = change{}
}

// ownContract returns the contract of the operation, if the instance is its receiver.
func (l *lowerer) ownContract(s *state) *contract {
	if len(s.frames) == 0 || !s.frames[0].annotated {
		return nil
	}
	return l.contracts[l.task.fn]
}

// input returns the value of a parameter or captured variable of the operation.
func (l *lowerer) input(v *model.Value) value {
	name := fmt.Sprintf("%s#p%d", cmp.Or(v.Name, "_"), v.Slot)
	if v.Type.Kind == model.Pointer {
		return place{root: name}
	}
	x, ok := l.variable(name, v.Type).(scalar)
	if !ok {
		return nil
	}
	l.steady[x.term] = true
	return x
}

// variable returns a variable of type t, or nil if t is not a scalar type.
func (l *lowerer) variable(name string, t *model.Type) value {
	switch t.Kind {
	case model.Bool:
		return scalar{term: smt.BoolVar(name)}
	case model.Int, model.Pointer, model.Interface:
		return l.like(name, typed(smt.Int(0), t))
	}
	return nil
}

// like returns a variable that can stand for any value of the type of x.
func (l *lowerer) like(name string, x scalar) scalar {
	unsigned := x.bits > 0 && !x.loose
	if unsigned {
		name += "u"
	}
	if x.node {
		name += "n"
		l.pointers[smt.IntVar(name)] = true
	}
	x.term = smt.Var(name, x.term.Sort())
	l.unsigned[x.term] = unsigned
	return x
}

func (l *lowerer) freshName() string {
	l.counter++
	return fmt.Sprint("#a", l.counter)
}

// arbitrary returns a value of type t of which nothing is known.
func (l *lowerer) arbitrary(t *model.Type) value {
	if t.Kind != model.Tuple {
		return l.variable(l.freshName(), t)
	}
	values := make(tuple, len(t.Fields))
	for i, f := range t.Fields {
		values[i] = l.arbitrary(f.Type)
	}
	return values
}

func (l *lowerer) termID(t smt.Term) int {
	if _, ok := l.termIDs[t]; !ok {
		l.termIDs[t] = len(l.termIDs)
	}
	return l.termIDs[t]
}

func (l *lowerer) add(n *node, s *state) {
	l.budget.spend(nodeCost)
	l.nodes = append(l.nodes, n)
	if len(s.frames) > 0 {
		l.pending = append(l.pending, resumption{n, s})
	}
}

// nodeCost is the charge for a node, which the later stages pay for many times.
const nodeCost = 200

// run returns the edges of the paths that continue s.
func (l *lowerer) run(s *state) []*edge {
	var edges []*edge
	for {
		for _, t := range s.forks {
			edges = append(edges, l.run(t)...)
		}
		switch s.forks = nil; {
		case s.guard == smt.False || s.done && s.edge == nil:
			return edges
		case s.done:
			return append(edges, s.edge)
		case s.joined:
			return append(edges, l.join(s)...)
		}
		l.budget.spend(1)
		l.step(s)
	}
}

// join is run for a state that other paths may have reached, under other guards.
func (l *lowerer) join(s *state) []*edge {
	prefix := s.guard
	s.guard, s.joined = smt.True, false
	s, key := l.canonical(s, func(x scalar, _ string) scalar { return x })
	s.cells, s.passed = slices.Clone(s.cells), slices.Clip(s.passed)
	key += fmt.Sprintf("%p%t%v", s.access, s.born, s.passed)
	for _, t := range slices.Concat(s.cells, s.fresh) {
		key += fmt.Sprint(",", l.termID(t))
	}
	for _, u := range s.updates {
		key += fmt.Sprint(";", u.field.path, "=", l.termID(u.node), l.termID(u.value))
	}
	if _, ok := l.memo[key]; !ok {
		l.memo[key] = merge(l.run(s))
	}
	var edges []*edge
	for _, e := range l.memo[key] {
		e := *e
		if e.guard = smt.And(prefix, e.guard); e.guard != smt.False {
			edges = append(edges, &e)
		}
	}
	l.budget.spend(len(edges))
	return edges
}

func (l *lowerer) isSteady(t smt.Term) bool {
	return !slices.ContainsFunc(smt.Vars(t), func(v smt.Term) bool { return !l.steady[v] }) && len(l.reads(t)) == 0
}

// generalize returns s with a variable for each value that is not steady, and a
// key for all the states that this one covers.
func (l *lowerer) generalize(s *state) (general *state, key string, vars []smt.Term, values map[smt.Term]smt.Term) {
	values = map[smt.Term]smt.Term{}
	known := map[scalar]scalar{}
	general, key = l.canonical(s, func(x scalar, name string) scalar {
		if l.isSteady(x.term) {
			return x
		}
		if _, ok := known[x]; !ok {
			known[x] = l.like(fmt.Sprintf("%s#%d", name, len(vars)), x)
			vars, values[known[x].term] = append(vars, known[x].term), x.term
		}
		return known[x]
	})
	return general, key, vars, values
}

// cut ends the path at a node. If the node is new, describe gives it its views,
// and may advance the state in which its edges start.
func (l *lowerer) cut(s *state, kind string, at *model.Instr, describe func(*node, *state)) {
	s.building = nil
	general, key, vars, values := l.generalize(s)
	for _, t := range l.args {
		if !t.IsZero() && l.steady[t] {
			vars, values[t] = append(vars, t), t
		}
	}
	key = fmt.Sprintf("%s%p%s", kind, at, key)
	n := l.byKey[key]
	if n == nil {
		n = &node{op: l.task.fn, at: at, vars: vars}
		l.byKey[key] = n
		l.restart(general)
		describe(n, general)
		l.add(n, general)
	}
	s.done = true
	s.edge = &edge{to: n, guard: s.guard, values: values, cells: s.cells, change: s.change, access: s.access, born: s.born, pos: l.task.fn.Pos}
	if at != nil {
		s.edge.pos = at.Pos
	}
}

// mayAccess reports whether the edge in hand can take in an access. If it cannot
// it ends, and the access opens the edges of the next node.
func (l *lowerer) mayAccess(s *state, in *model.Instr) bool {
	if s.building != nil {
		s.access = in
		return true
	}
	if s.access != nil || s.born {
		l.cut(s, "access", in, func(n *node, _ *state) { n.framed = true })
		return false
	}
	s.access, s.passed = in, nil
	return true
}

// stop ends a goroutine that will not return. It gives up its view, but what it
// has written must still be checked.
func (l *lowerer) stop(s *state) {
	s.frames, s.results = nil, nil
	l.cut(s, "stop", nil, func(*node, *state) {})
}

// finish ends the operation at a return statement.
func (l *lowerer) finish(s *state, ret *model.Instr, results []value) {
	c := l.ownContract(s)
	s.frames, s.results = nil, nil
	for i, r := range results {
		if c.returnsNode(i) {
			r = l.passNode(s, l.unwrapToken(r, ret.Args[i].Type), ret)
		}
		if t := l.identity(s, r); c != nil && !t.IsZero() {
			s.results = append(s.results, scalar{term: t, node: c.returnsNode(i)})
		} else {
			s.results = append(s.results, nil)
		}
		l.escape(s, results[i], ret)
	}
	l.cut(s, fmt.Sprintf("return%p", s.owes), ret, func(n *node, s *state) {
		if c != nil {
			n.in = l.after(c, l.args, l.identities(s, s.results))
			n.cause = first(c.ensures)
		} else if s.owes != nil {
			n.in, n.cause = l.handed(s.owes), first(s.owes.requires)
		}
	})
}

func first(list []*unit.Directive) *unit.Directive {
	if len(list) == 0 {
		return nil
	}
	return list[0]
}

// passMark ends the path at the next view that is written before the current
// instruction, and reports whether there was one.
func (l *lowerer) passMark(s *state) bool {
	f := s.top()
	if !f.annotated || f.phase >= len(l.marks[f.at]) {
		return false
	}
	m := l.marks[f.at][f.phase]
	f.phase++
	l.cut(s, "mark", f.at, func(n *node, s *state) { l.applyMark(n, s, m, nil) })
	return true
}

// applyMark gives n the view m. Where it names a key of instead, the value is read.
func (l *lowerer) applyMark(n *node, s *state, m mark, instead map[*model.Value]*model.Value) {
	n.in = l.view(m, func(d *unit.Directive, e *spec.Expr) smt.Term {
		v, ok := d.Vars[e.Name]
		if !ok {
			return smt.Term{}
		}
		x := l.get(s, cmp.Or(instead[v.Value], v.Value))
		if v.Cell {
			x = l.loadPrivate(s, x, v.Value.Type.Elem)
		}
		if x, ok := x.(scalar); ok {
			return x.exact()
		}
		return smt.Term{}
	})
	// A helper knows nothing of what its callers hold.
	n.out, n.cause, n.marked, n.framed = n.in, m[0], true, len(s.frames) > 1
}
