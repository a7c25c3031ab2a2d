package lower

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Given says what a conditional verdict takes for granted beside calls of unknown code:
// that each wait on a channel ends, and each range over a map that may grow meanwhile, and
// that some functions return whose bodies are in sight.
// A graph with such calls does not show what they write, so it never serves as a rival.
type Given struct {
	// Funcs are declarations. They stand for their literals and instances too.
	Funcs []*model.Func

	// Shallow adds every other function that may take long, and each call whose target is not known.
	Shallow bool
}

// IsShallow reports whether g is shallow. It may be nil.
func (g *Given) IsShallow() bool { return g != nil && g.Shallow }

// isGiven reports whether a call of f is taken to return. The operation's own code never is.
func (r *run) isGiven(f *model.Func) bool {
	home := f.Outermost().Pos
	switch {
	case r.Given == nil || home == r.graph.Func.Outermost().Pos || f.Is(model.RangeBody):
		return false
	case MayRunOn(f):
		return false
	case r.Given.Shallow:
		return f.Has(model.Loops | model.CallsBack | model.Locks | model.Signals | model.Recovers)
	}
	return slices.ContainsFunc(r.Given.Funcs, func(g *model.Func) bool { return g.Pos == home })
}

// MayRunOn reports whether f is not meant to return: it cannot, or it has a loop that waits
// for messages. That it returns would be no use as a condition.
func MayRunOn(f *model.Func) bool {
	receives := func(in *model.Instr) bool { return in.Op == model.OpRecv || in.Op == model.OpSelect && !in.Default }
	return f.Has(model.NoReturn) || slices.ContainsFunc(f.Body().Loops, func(l *model.Loop) bool {
		return slices.ContainsFunc(l.Blocks, func(b *model.Block) bool { return slices.ContainsFunc(b.Instrs, receives) })
	})
}

// passGiven goes on after a call that is taken to return, though some of its code is in sight.
//
// If that code synchronises it may wait or retry, so only a fair class is left, and it may
// free any lock that the operation holds.
func (r *run) passGiven(c *call) {
	e := r.effectOf(c)
	site := Site{r.site().Pos, conditionName(c)}
	if c.value == nil {
		site.Text = calleeName(c) // as its own verdict is headed
	}
	r.edge.Assumed = append(r.edge.Assumed, Assumption{Site: site, Func: r.graph.Func, InSight: c.value == nil})
	r.edge.Skipped = append(r.edge.Skipped, e.Runs...)
	runs := slices.Concat(e.Runs, closuresIn(slices.Concat(c.args, c.free)))
	if c.callee != nil {
		runs = append(runs, c.callee)
	}
	c.assumed = !slices.ContainsFunc(runs, func(f *model.Func) bool { return f.Has(model.Locks | model.Signals | model.Atomics) })
	r.witnesses = without(r.witnesses, func(w witness) bool { return w.plain })
	if !c.assumed {
		r.locks = nil
		r.letOthersIn()
	}
	allows := All
	if !c.assumed || !e.Can(model.Unknown) && e.Can(contending) {
		allows = Fair
	}
	r.hazard(allows, anything, "calls "+site.Text+", which may wait for others")
	r.passOver(c, e)
}

// awaitGiven notes the condition that a send, a receive or a select ends.
func (r *run) awaitGiven(cases []model.Case) {
	site := r.site()
	switch c := cases[0]; {
	case len(cases) > 1:
		site.Text = "the select at " + site.Pos.String()
	case c.Send != nil:
		site.Text = "the send on " + cmp.Or(c.Text, "a channel")
	default:
		site.Text = "the receive from " + cmp.Or(c.Text, "a channel")
	}
	r.assumeEnd(site)
	r.hazard(Fair, 0, "waits for another goroutine")
}

// assumeEnd notes the condition that a statement ends.
func (r *run) assumeEnd(site Site) {
	r.edge.Assumed = append(r.edge.Assumed, Assumption{Site: site, Func: r.graph.Func, Statement: true})
}
