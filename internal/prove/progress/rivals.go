package progress

import (
	"cmp"
	"iter"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/rgcore"
)

// An object is the state of a type, or of the package, and the operations on it.
type object struct {
	*world
	receiver string

	rivals  map[[2]string]*rivals
	systems map[*lower.Graph]*system
	values  map[string][]int64
	trends  map[trendKey]lower.Trend
	rings   map[string]*ring
	lags    map[string]*lag
	orders  map[string]*order
	settled map[string]outcome

	reachable map[*lower.Graph]map[*lower.Edge]bool
}

// Rivals are the operations that can write or lock one location.
type rivals struct {
	loc *access.Location
	ops *access.Operations // nil if other code can change the location

	graphs []*lower.Graph // of the operations that write
	setup  []*lower.Graph // of the package's initialisers

	// subject, if set, is one of the graphs that is no operation, and may be handed the address.
	subject *lower.Graph

	// open says why the graphs may not show all writes: "other packages can reach it".
	open string

	// many says why they may not show how often those are made.
	many string
}

func (o *object) rivalsOf(loc *access.Location, w watch) *rivals {
	key := [2]string{loc.Key(), w.key()}
	if r := o.rivals[key]; r != nil {
		return r
	}
	r := &rivals{loc: loc, open: whyOpen(loc)}
	if loc.IsClosed() {
		r.ops = o.access.Operations(o.receiver, loc)
		if r.ops.Blind != nil {
			r.open = r.ops.Blind.Short + " may overwrite the struct around it"
		}
		r.graphs, r.setup = o.lowerWriters(r, r.ops.Funcs, w), o.lowerWriters(r, r.ops.Setup, w)
	}
	o.rivals[key] = r
	return r
}

// withSubject returns r with the writes of f as f itself sees them. If it is a helper of a
// constructor or an initialiser they are initial to that, and yet its own loops notice them.
func (o *object) withSubject(r *rivals, f *model.Func) *rivals {
	if r.open != "" || !r.ops.Writes[f] || slices.Contains(r.ops.Funcs, f) {
		return r
	}
	with := *r
	g, err := o.lower(f, watch{}, r.ops)
	if err != nil {
		with.open = f.Short + ", which writes it, is over budget"
		return &with
	}
	with.subject, with.graphs = g, append(slices.Clip(r.graphs), g)
	with.checkSkipped(g)
	return &with
}

// whyOpen says how code other than the package's operations may change loc, or is "".
func whyOpen(loc *access.Location) string {
	if loc.IsClosed() {
		return ""
	}
	switch escape, ok := loc.Escape(); {
	case !ok:
		return "it is not known where the package makes it"
	case escape.Pos.IsValid():
		return "other packages can change it, since at " + escape.Pos.String() + " " + escape.Why
	default:
		return "other packages can change it, since " + escape.Why
	}
}

// lowerWriters returns the graphs of those functions that can change r's location. It
// opens r if they do not show all such changes.
func (o *object) lowerWriters(r *rivals, funcs []*model.Func, w watch) (graphs []*lower.Graph) {
	for _, f := range funcs {
		if !r.ops.Writes[f] || r.open != "" {
			continue
		}
		g, err := o.lower(f, w, r.ops)
		if err != nil {
			r.open = f.Short + ", which writes it, is over budget"
			break
		}
		if r.checkSkipped(g); r.open != "" || r.isChangedBy(g) {
			graphs = append(graphs, g)
		}
	}
	return graphs
}

// checkSkipped opens r if g passes over a call that can change its location.
func (r *rivals) checkSkipped(g *lower.Graph) {
	for _, e := range g.Edges {
		for _, f := range e.Skipped {
			if r.ops.Writes[f] {
				r.open = g.Func.Short + " may write it any number of times through " + f.Short
			}
		}
		for _, f := range e.CalledBack {
			why := g.Func.Short + " may write it any number of times through " + f.Short
			switch {
			case !r.ops.Writes[f]:
			case r.ops.IsEntry(f):
				r.many = why
			default:
				r.open = why
			}
		}
		if slices.ContainsFunc(e.Passed, func(in *model.Instr) bool { return r.ops.Changes[in] }) {
			r.open = g.Func.Short + " hands it to a call that is not analysed"
		}
	}
}

// uncounted says why the graphs may not show how often r's location is written, or is "".
func (r *rivals) uncounted() string { return cmp.Or(r.open, r.many) }

// isChangedBy reports whether g writes, locks or disturbs r's location.
func (r *rivals) isChangedBy(g *lower.Graph) bool {
	return slices.ContainsFunc(g.Nodes, r.isHeldAt) || slices.ContainsFunc(g.Edges, func(e lower.Edge) bool {
		return slices.ContainsFunc(e.Disturbs, r.isHit) || slices.ContainsFunc(e.Settles, r.isHit) ||
			slices.ContainsFunc(e.Writes, func(w lower.Write) bool { return r.isHit(w.Loc) })
	})
}

func (r *rivals) isHeldAt(n lower.Node) bool {
	return slices.ContainsFunc(n.Locks, func(held lower.Lock) bool { return r.isHit(held.Loc) })
}

// isHit reports whether a rival's write to l, or lock of it, can be one of r's location.
func (r *rivals) isHit(l *access.Location) bool { return r.ops != nil && r.ops.Hits(l) }

// operations lists the operations on r's location, those that only read it too.
func (r *rivals) operations() []*model.Func {
	if r.ops == nil {
		return nil
	}
	return r.ops.Funcs
}

// disturber returns a graph that uses r's lock or channel other than by taking a slot
// and giving it back, or nil.
func (r *rivals) disturber() *lower.Graph {
	for _, g := range slices.Concat(r.graphs, r.setup) {
		if slices.ContainsFunc(g.Edges, func(e lower.Edge) bool { return slices.ContainsFunc(e.Disturbs, r.isHit) }) {
			return g
		}
	}
	return nil
}

// A write is one that a rival makes, with its graph and edge.
type write struct {
	*lower.Write
	graph *lower.Graph
	edge  *lower.Edge

	// initial says that no operation can be running on its location.
	initial bool
}

// writes yields the writes that can reach r's location.
func (r *rivals) writes() iter.Seq[write] {
	return func(yield func(write) bool) {
		for i, g := range slices.Concat(r.graphs, r.setup) {
			for e := range g.Edges {
				for j := range g.Edges[e].Writes {
					w := &g.Edges[e].Writes[j]
					isHit := r.isHit(w.Loc) || g == r.subject && w.Loc.Overlaps(r.loc)
					if isHit && !yield(write{w, g, &g.Edges[e], w.Private || i >= len(r.graphs)}) {
						return
					}
				}
			}
		}
	}
}

// all reports whether every write to r's location is known and passes the test.
func (r *rivals) all(test func(write) bool) bool {
	if r.open != "" {
		return false
	}
	for w := range r.writes() {
		if !test(w) {
			return false
		}
	}
	return true
}

// anyNode reports whether some state of an operation that writes passes the test.
func (r *rivals) anyNode(test func(*lower.Graph, *lower.Node) bool) bool {
	return slices.ContainsFunc(slices.Concat(r.graphs, r.setup), func(g *lower.Graph) bool {
		return slices.ContainsFunc(g.Nodes, func(n lower.Node) bool { return test(g, &n) })
	})
}

func (w write) isZero() bool { return w.New != nil && w.New.IsZero() }

// canRun reports whether w may be reached. It cannot if each way there has seen a
// location go back to zero that nothing sets to zero.
func (o *object) canRun(w write) bool {
	g := w.graph
	if o.reachable[g] == nil {
		p := skeleton(g)
		for i, e := range g.Edges {
			if slices.ContainsFunc(e.Changes, func(c lower.Change) bool { return c.ToZero && !o.isZeroed(c.Loc) }) {
				p.Edges[i].Needs = []rgcore.Effect{never}
			}
		}
		o.reachable[g] = map[*lower.Edge]bool{}
		for _, i := range new(rgcore.System).Unlimited().Possible(p) {
			o.reachable[g][&g.Edges[i]] = true
		}
	}
	return o.reachable[g][w.edge]
}

func (o *object) isZeroed(loc *access.Location) bool {
	return !o.rivalsOf(loc, watch{}).all(func(w write) bool { return w.initial || w.isNonZero() })
}

func (w write) isNonZero() bool {
	tb := w.graph.Terms
	return w.New != nil && !access.IsAggregate(w.Loc.Type) && w.Facts.Proves(tb.Not(tb.Eq(w.New, tb.Zero())))
}
