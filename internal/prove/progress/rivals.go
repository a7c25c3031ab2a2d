package progress

import (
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
	rings   map[string]*ring
	lags    map[string]*lag
	settled map[string]*Obstacle

	reachable map[*lower.Graph]map[*lower.Edge]bool
}

// Rivals are the operations that can write or lock one location.
type rivals struct {
	key     string
	loc     *access.Location
	anchors []string

	operations []*model.Func  // those that only read it too
	graphs     []*lower.Graph // of those that write
	setup      []*lower.Graph // of the package's initialisers

	via map[*lower.Graph]string // the anchor for which each was lowered

	// open says why the graphs may not show all writes: "other packages can reach it".
	open string
}

func (o *object) rivalsOf(loc *access.Location, w watch) *rivals {
	anchors := o.access.Anchors(loc)
	key := [2]string{loc.Key(), w.key()}
	for _, anchor := range anchors {
		key[0] += ";" + anchor
	}
	if r := o.rivals[key]; r != nil {
		return r
	}
	r := &rivals{key: key[0], loc: loc, anchors: anchors, via: map[*lower.Graph]string{}}
	if len(anchors) == 0 {
		r.open = "code outside the package's operations may reach it"
	}
	for _, anchor := range anchors {
		ops := o.access.Operations(o.receiver, anchor)
		for _, f := range slices.Concat(ops.Funcs, ops.Setup) {
			isSetup := slices.Contains(ops.Setup, f)
			if !isSetup && !slices.Contains(r.operations, f) {
				r.operations = append(r.operations, f)
			}
			if !ops.Writes[f] || r.open != "" {
				continue
			}
			switch g, err := o.lower(f, w, anchor); {
			case err != nil:
				r.open = f.Short + ", which writes it, is over budget"
			case isSetup:
				r.setup, r.via[g] = append(r.setup, g), anchor
			case !slices.Contains(r.graphs, g):
				r.graphs, r.via[g] = append(r.graphs, g), anchor
				r.checkSkipped(g, ops)
			}
		}
	}
	o.rivals[key] = r
	return r
}

// checkSkipped opens r if g passes over a call that can write its location.
func (r *rivals) checkSkipped(g *lower.Graph, ops *access.Operations) {
	for _, e := range g.Edges {
		for _, f := range e.Skipped {
			if ops.Writes[f] {
				r.open = g.Func.Short + " may write it any number of times through " + f.Short
			}
		}
		for _, w := range e.Writes {
			if w.Many && r.isHit(w.Loc) && slices.ContainsFunc(r.anchors, func(a string) bool { return slices.Contains(w.Loc.Path, a) }) {
				r.open = g.Func.Short + " hands it to a call that is not analysed"
			}
		}
	}
}

// isHit reports whether a rival's write to l, or lock of it, can be one of r's location.
func (r *rivals) isHit(l *access.Location) bool {
	return slices.ContainsFunc(r.anchors, func(anchor string) bool { return l.Hits(r.loc, anchor) })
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
					// A new part may be filled in before it is put into its place.
					hit := !w.Many && (r.isHit(w.Loc) || w.Private && w.Loc.Overlaps(r.loc))
					if hit && !yield(write{w, g, &g.Edges[e], w.Private || i >= len(r.graphs)}) {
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
