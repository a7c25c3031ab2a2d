package lower

import (
	"errors"
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// ErrBudget says that an operation has too many states.
var ErrBudget = errors.New("over budget")

// A Limit says that an operation does more of something than any budget allows.
type Limit struct {
	Pos          model.Pos
	What, Advice string
}

func (l *Limit) Error() string { return l.What }

// Options is a set of the ways in which a Config may depart from the plain one.
type Options uint8

// The options.
const (
	Impatience Options = 1 << iota
	Hope
	Giving
)

// Options returns those that c has.
func (c *Config) Options() (set Options) {
	if c.Impatient {
		set |= Impatience
	}
	if c.Hopeful {
		set |= Hope
	}
	if c.Given != nil {
		set |= Giving
	}
	return set
}

// A Result is a graph, or why there is none.
type Result struct {
	Graph *Graph
	Err   error
	Steps int

	options, asked Options
}

// Serves reports whether these options would have led to the same result.
func (r *Result) Serves(options Options) bool { return (r.options^options)&r.asked == 0 }

// has reports whether the option is set, and notes that the result depends on that.
func (x *lowering) has(option Options) bool {
	x.asked |= option
	return x.Options()&option != 0
}

// Lower lowers f, which must have a body.
func Lower(c Config, f *model.Func) *Result {
	x := &lowering{
		Config: c, effects: effect.Of(c.Program), tb: symbolic.NewTable(),
		nodes: map[string]int{}, crowd: map[place]int{}, contexts: map[context]*context{},
		norms: map[normKey]int{}, shapes: map[*model.Body]*shape{}, ranges: map[int]model.Pos{}, tested: map[*term]bool{},
	}
	x.graph = &Graph{Func: f, Terms: x.tb, Nodes: []Node{{}}, access: c.Access, cells: map[*term]cell{}}
	input := func(values []*model.Value) (terms []*term) {
		for _, v := range values {
			terms = append(terms, x.tb.Make(term{Op: symbolic.Input, Width: symbolic.WidthOf(v.Type), Value: v}))
		}
		return terms
	}
	r := &run{lowering: x}
	r.push(x.context(context{fn: f}), input(f.Body().Params), input(f.Body().Free))
	x.work = []*run{r}
	err := x.runAll()
	if err != nil {
		x.graph = nil
	}
	return &Result{x.graph, err, x.steps, c.Options(), x.asked}
}

func (x *lowering) runAll() error {
	for len(x.work) > 0 {
		r := x.work[0]
		x.work = x.work[1:]
		for !r.ended {
			if x.steps++; x.steps > x.Budget {
				return ErrBudget
			}
			if r.step(); x.fatal != nil {
				return x.fatal
			}
			if x.limit != nil {
				return x.limit
			}
		}
	}
	return nil
}

type term = symbolic.Term

// A lowering is the work on one graph.
type lowering struct {
	Config
	effects *effect.Analysis
	tb      *symbolic.Table
	graph   *Graph
	work    []*run
	steps   int
	fatal   *Hazard // the one at which an impatient lowering stops
	limit   *Limit
	asked   Options

	// Some run has followed a link in a loop, and some has swapped one.
	walks, swapsLinks bool

	tested   map[*term]bool // the inputs on which some branch has depended
	nodes    map[string]int
	crowd    map[place]int // how many nodes each place has
	contexts map[context]*context
	norms    map[normKey]int
	shapes   map[*model.Body]*shape
	ranges   map[int]model.Pos // where each range statement is, by its norm
}

// A context is a call, reached through a chain of calls.
type context struct {
	caller *context
	call   *model.Instr
	fn     *model.Func
	id     int

	// stays says that the caller remains at its instruction when the call returns.
	stays bool

	trust *trusted // of this call or one around it
}

// A place is an instruction in a context.
type place struct {
	context *context
	at      *model.Instr
}

type normKey struct {
	place
	role string
}

func (x *lowering) context(key context) *context {
	c := x.contexts[key]
	if c == nil {
		c = new(context)
		*c = key
		if c.id = len(x.contexts); key.caller != nil {
			c.trust = key.caller.trust
		}
		x.contexts[key] = c
	}
	return c
}

// norm returns the number of the norm that has the given role at a place.
func (x *lowering) norm(at place, role string) int {
	key := normKey{at, role}
	n, ok := x.norms[key]
	if !ok {
		n = len(x.graph.Norms)
		x.norms[key] = n
		x.graph.Norms = append(x.graph.Norms, Norm{})
	}
	return n
}

// giveUp ends the lowering of an operation whose states would not fit any budget.
func (r *run) giveUp(what, advice string) {
	r.limit, r.steps = &Limit{r.site().Pos, what, advice}, r.Budget
}

// A run follows one edge from a node.
type run struct {
	*lowering
	state
	edge  Edge
	ended bool
}

// fork returns a copy of r that goes on by itself.
func (r *run) fork() *run {
	e := r.edge
	e.CASes, e.Changes, e.Writes, e.Waits = slices.Clip(e.CASes), slices.Clip(e.Changes), slices.Clip(e.Writes), slices.Clip(e.Waits)
	e.Settles, e.Hazards, e.Skipped, e.Trusted = slices.Clip(e.Settles), slices.Clip(e.Hazards), slices.Clip(e.Skipped), slices.Clip(e.Trusted)
	e.Returns, e.Passed, e.CalledBack = slices.Clip(e.Returns), slices.Clip(e.Passed), slices.Clip(e.CalledBack)
	e.Assumed = slices.Clip(e.Assumed)
	e.Resets, e.Lowers, e.Disturbs = slices.Clip(e.Resets), slices.Clip(e.Lowers), slices.Clip(e.Disturbs)
	other := &run{lowering: r.lowering, state: r.clone(), edge: e}
	r.work = append(r.work, other)
	r.steps += len(r.frames)
	return other
}

// branch calls then for each truth value that the condition c can have, on a run
// that knows it. That may rename values, so then must look them up again.
func (r *run) branch(c *term, then func(r *run, holds bool)) {
	if holds, known := r.facts.Decide(c); known {
		then(r, holds)
		return
	}
	r.noteTested(c)
	other := r.fork()
	for i, side := range []*run{r, other} {
		if side.ended = !side.assume([]*term{c, r.tb.Not(c)}[i]); !side.ended {
			then(side, i == 0)
		}
	}
}

// How many nodes a place may have before further ones forget some, or nearly all,
// of what they know.
const (
	crowded     = 48
	overcrowded = 160
)

// crowding reports whether a new node at a place must forget some, or nearly all, of what it knows.
func (x *lowering) crowding(at place) (some, all bool) {
	const haste, patience = 16, 8
	switch crowd, isLate := x.crowd[at], x.steps > x.Budget/2; {
	case x.Only != nil && isLate: // a graph that only has to show some writes is better vague than over budget
		return crowd*haste >= crowded, crowd*haste >= overcrowded
	case x.walks && x.swapsLinks && !isLate: // it has several nodes in hand, and needs what it knows of each
		return x.steps > x.Budget/3 || crowd >= crowded*patience, crowd >= overcrowded*patience
	default:
		return crowd >= crowded, crowd >= overcrowded
	}
}

// cut ends the edge at the node for the current state, and returns that.
func (r *run) cut() int {
	r.ended = true
	var at place
	if len(r.frames) > 0 {
		at = r.here()
	}
	r.noteTickets()
	key := r.normalise()
	_, isKnown := r.nodes[key]
	if some, all := r.crowding(at); some && !isKnown {
		r.forget(all)
		key = r.normalise()
	}
	node, ok := r.nodes[key]
	if !ok {
		node = len(r.graph.Nodes)
		r.nodes[key] = node
		r.crowd[at]++
		r.graph.Nodes = append(r.graph.Nodes, Node{
			Returned: at.at == nil && !r.halted, Locks: r.locks, Debts: r.debts, Facts: r.facts,
		})
		if at.at != nil {
			r.work = append(r.work, &run{lowering: r.lowering, state: r.clone(), edge: Edge{From: node}})
		}
	}
	r.edge.To = node
	if edges := r.graph.Edges; len(edges) == cap(edges) {
		r.graph.Edges = slices.Grow(edges, len(edges)) // edges are large, and append would copy them more often
	}
	r.graph.Edges = append(r.graph.Edges, r.edge)
	return node
}

// site returns the innermost statement of the package that is being executed.
func (r *run) site() Site {
	var site Site
	for _, f := range slices.Backward(r.frames) {
		in := f.instr()
		if f.deferred != nil {
			in = f.deferred
		}
		if site = (Site{in.Pos, in.Text}); f.context.fn.Is(model.Local) && in.Pos.IsValid() {
			break
		}
	}
	return site
}

func (r *run) stack() []*model.Instr {
	stack := make([]*model.Instr, len(r.frames))
	for i, f := range r.frames {
		stack[i] = f.instr()
	}
	return stack
}

func (r *run) hazard(allows Classes, hides Counts, what string) {
	if t := r.top().context.trust; t != nil {
		allows, hides = allows|t.Classes, hides&^t.counts()
	}
	if allows != All || hides != 0 {
		r.edge.Hazards = append(r.edge.Hazards, Hazard{r.site().Pos, what, allows, hides, r.stack()})
	}
	if allows == 0 && hides == anything && r.has(Impatience) {
		r.fatal = &r.edge.Hazards[len(r.edge.Hazards)-1]
	}
}

func (r *run) reset(norm int, to rgcore.Bound) {
	r.edge.Resets = append(r.edge.Resets, rgcore.Reset{Norm: norm, To: to})
}

func (r *run) lower(norm int) { r.edge.Lowers = append(r.edge.Lowers, norm) }
