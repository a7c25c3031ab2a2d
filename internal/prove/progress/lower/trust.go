package lower

import (
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// counts returns what t has a bound for.
func (t *Trust) counts() (c Counts) {
	if t.Repeats != nil {
		c |= Repeats
	}
	if t.CASes != nil {
		c |= CASes
	}
	return c
}

// A trusted call has the norm that stands for its steps.
type trusted struct {
	*Trust
	norm int
}

// invokeTrusted executes a call of a function whose claims are taken for granted.
// Its body, if known, still shows what it writes and locks.
func (r *run) invokeTrusted(c *call, trust *Trust) {
	f := c.callee
	r.edge.Trusted = append(r.edge.Trusted, f)
	if trust.Classes != 0 {
		r.hazard(trust.Classes, 0, "calls "+f.Short+", which makes no such claim")
	}
	r.countTrusted(c, trust.Repeats, Edge{Repeat: &Repeat{Site: Site{r.site().Pos, f.Short}}})
	r.countTrusted(c, trust.CASes, Edge{CASes: []CAS{{r.site().Pos, r.stack()}}})
	if f.Body() == nil || len(r.frames) >= maxFrames {
		r.hazard(trust.Classes, anything&^trust.counts(), "calls "+f.Short+", which makes no such claim")
		r.passOver(c, r.effectOf(c))
		return
	}
	ctx := r.context(context{caller: r.top().context, call: c.in, fn: f, stays: c.stays})
	ctx.trust = &trusted{trust, r.norm(r.here(), "trusted")}
	r.reset(ctx.trust.norm, rgcore.Var("steps("+f.Short+")"))
	r.enter(c, ctx)
}

// countTrusted adds a loop that takes the edge as often as a trusted bound says.
func (r *run) countTrusted(c *call, bound func(Sizes) rgcore.Bound, edge Edge) {
	if bound == nil {
		return
	}
	role := "repeats"
	if edge.Repeat == nil {
		role = "cas"
	}
	norm := r.norm(r.here(), role)
	r.reset(norm, bound(func(arg int, length bool) rgcore.Bound {
		t := c.args[arg]
		if length {
			t = r.tb.Make(term{Op: symbolic.Len, Width: symbolic.Int, Args: []*term{t}})
		}
		if size, ok := r.size(t, 0); ok {
			return size
		}
		return rgcore.Var("limit(" + r.site().Pos.String() + ")")
	}))
	node := len(r.graph.Nodes)
	r.graph.Nodes = append(r.graph.Nodes, Node{Locks: r.locks, Debts: r.debts, Facts: r.facts})
	r.edge.To, edge.From, edge.To, edge.Lowers = node, node, node, []int{norm}
	r.graph.Edges = append(r.graph.Edges, r.edge, edge)
	r.edge = Edge{From: node}
}

// repeatTrusted pays for a repeat inside a trusted call.
func (r *run) repeatTrusted(t *trusted) {
	switch {
	case t.Classes&DeadlockFree != 0:
		r.lower(t.norm)
	case t.Classes&ObstructionFree != 0:
		r.edge.Changes = append(r.edge.Changes, Change{Site: r.site()})
	}
}
