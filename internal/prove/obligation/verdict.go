package obligation

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// claimOn returns the directive that stands or falls with a level of sum, or nil.
func (p *prover) claimOn(sum *summary, lv level) *unit.Directive {
	r := sum.root
	switch {
	case lv.Scope == promise:
		if d := p.promises[lv]; d != nil && (!p.isSecondLook(r) || d.Func == r.fn && d.Word == spec.Ensures) {
			return d
		}
	case lv.Scope == self && r.clients != nil:
		return r.clients
	case lv.Scope == self && (r.kind == opening || r.kind == contracted) && !p.isSecondLook(r):
		if p.isClaimed(r.fn) || p.whole != nil && r.fn.Is(model.Synthetic) && r.fn.Pkg == p.u.Path {
			return p.whole
		}
	}
	return nil
}

// isSecondLook reports whether r is a function that its callers enter, and that is a
// root only for the sake of its ensures.
func (p *prover) isSecondLook(r root) bool {
	return r.kind == contracted && r.via == nil && p.contractOf(r.fn).isOpen(r.fn) && !p.isOpening(r.fn) && p.entered[r.fn]
}

// all returns the summaries of the package's proof.
func (p *prover) all() (sums []*summary) {
	for _, r := range p.roots {
		p.summaryOf(r)
	}
	for ; len(p.discarded) > 0; p.discarded = p.discarded[1:] {
		p.summaryOf(p.discarded[0])
	}
	for _, r := range p.order {
		sums = append(sums, p.summaries[r])
	}
	return sums
}

// graph returns the graph of sum, within the graph of all shared levels.
func (sum *summary) graph(world *graph) *graph {
	g := newGraph()
	g.outer = world
	for _, lv := range sum.levels {
		g.note(lv)
	}
	for _, lf := range sum.Faults {
		g.fail(lf.On, lf.Fault)
	}
	for _, e := range sum.Edges {
		g.add(e)
	}
	return g
}

// world returns the graph of the shared levels of all summaries.
func (p *prover) world() *graph {
	sums := slices.DeleteFunc(slices.Concat(p.all(), p.borrowed), func(sum *summary) bool {
		return sum.root.fn != nil && (p.isSecondLook(sum.root) || sum.root.kind == recursive)
	})
	aliases := p.aliasesIn(sums)

	g := newGraph()
	for _, sum := range sums {
		own := sum.graph(nil)
		isOwn := func(lv level) bool { return lv.Scope != shared }
		for _, lv := range own.levels {
			if isOwn(lv) {
				continue
			}
			f := own.trouble(lv, isOwn)
			for _, from := range aliases(lv) {
				if g.note(from); f != nil {
					g.fail(from, f)
				}
				own.walk(lv, func(next level, way []edge) bool {
					for _, to := range aliases(next) {
						if e := join(way); !isOwn(next) {
							e.From, e.To = from, to
							g.add(e)
						}
					}
					return isOwn(next)
				})
			}
		}
	}
	p.checkOrders(g)
	g.failCycles()
	for _, lv := range slices.Clone(g.levels) {
		if lv.Name != anyClass {
			continue
		}
		// Whoever waits for some lock may wait for any of these.
		for _, to := range aliases(lv)[1:] {
			g.add(edge{From: lv, To: to})
		}
	}
	return g
}

// aliasesIn returns a function that lists the shared levels of the summaries whose locks or
// wait groups may be those of a given one. That one comes first.
func (p *prover) aliasesIn(sums []*summary) func(level) []level {
	var named []level
	for _, sum := range sums {
		for _, lv := range sum.graph(nil).levels {
			if lv.Scope == shared && lv.Name != anyClass && (lv.Role == locks || lv.Role == dones) && !slices.Contains(named, lv) {
				named = append(named, lv)
			}
		}
	}
	known := map[level][]level{}
	return func(lv level) []level {
		if known[lv] != nil {
			return known[lv]
		}
		known[lv] = []level{lv}
		for _, other := range named {
			if lv.Scope == shared && other != lv && other.Role == lv.Role && p.classes.mayBe(lv.Name, other.Name) {
				known[lv] = append(known[lv], other)
			}
		}
		return known[lv]
	}
}

// checkOrders gives a fault to the levels that wait, through others, against a declared order.
func (p *prover) checkOrders(g *graph) {
	if len(p.orders) == 0 {
		return
	}
	for _, lv := range g.levels {
		g.walk(lv, func(to level, way []edge) bool {
			if d := p.orders.puts(to.Name, lv.Name); d != nil {
				steps := join(way).Steps
				message := fmt.Sprintf("the holder of %s may wait for %s, against the declared order", lv, to)
				g.fail(lv, &Fault{Pos: steps[0].Pos, Message: message, Steps: append(steps, model.Step{Pos: d.Pos, Text: "the order is declared: " + d.Text})})
			}
			return true
		})
	}
}

// judge reads the verdicts off the summaries.
func (p *prover) judge() *Result {
	res := new(Result)
	world := p.world()
	assumptions := map[*unit.Directive][]string{}
	for _, sum := range p.all() {
		g := sum.graph(world)
		var failure *Failure
		// A contract that fails is the likelier cause of a finiteblock that does.
		for _, isWhole := range []bool{false, true} {
			for _, lv := range g.levels {
				d := p.claimOn(sum, lv)
				if d == nil || isWhole != (d.Word == spec.FiniteBlock) {
					continue
				}
				assumptions[d] = union(assumptions[d], slices.Concat(sum.Assumptions, p.sharedAssumptions(g, lv)), equal)
				switch f := g.trouble(lv, everywhere); {
				case f == nil:
				case failure != nil && isWhole:
					failure.add(d, sum.root.fn)
				default:
					failure = res.record(p, d, sum.root.fn, f)
				}
			}
		}
		if fn := sum.root.fn; sum.panicked && fn.Is(model.Local) {
			res.Skips = append(res.Skips, skip.Func(fn, skip.Panic, sum.broken.Message))
		} else if sum.overspent && fn.Is(model.Local) {
			res.Skips = append(res.Skips, skip.Func(fn, skip.Budget, sum.broken.Message))
		}
	}
	for _, f := range res.Failures {
		// The claim that the fault is nearest to comes first.
		distance := func(d *unit.Directive) int {
			if d.Word == spec.FiniteBlock || d.Pos.File != f.Pos.File {
				return math.MaxInt32 - bit(d.Word != spec.FiniteBlock)
			}
			return int(max(f.Pos.Line-d.Pos.Line, 100*(d.Pos.Line-f.Pos.Line)))
		}
		slices.SortStableFunc(f.Claims, func(a, b *unit.Directive) int { return distance(a) - distance(b) })
	}
	for _, d := range p.u.Directives {
		if f := p.unsupported(d); f != nil && isClaim(d) {
			res.record(p, d, cmp.Or(d.Func, p.u.Init), f)
		}
	}
	for _, d := range p.u.Directives {
		if isClaim(d) {
			res.Verdicts = append(res.Verdicts, p.verdict(res, d, assumptions[d], world))
		}
	}
	return res
}

// sharedAssumptions returns what a claim assumes of code that can reach the shared
// objects that it waits for.
func (p *prover) sharedAssumptions(g *graph, claim level) (texts []string) {
	g.walk(claim, func(lv level, _ []edge) bool {
		switch {
		case lv.Scope != shared || lv.Role == whole || lv.Role == adds || lv.Role == returns:
		case lv.Name == anyClass:
			texts = append(texts, "other packages release the locks that they pass in, and keep to the inferred wait order")
		case lv.Role == dones:
			texts = append(texts, fmt.Sprintf("callers do not go on adding to %s for ever while it is waited for", lv))
		case p.classes.isOpen(lv.Name):
			texts = append(texts, fmt.Sprintf("code that was not checked here releases %s, and keeps to the wait order", lv))
		}
		return true
	})
	return texts
}

// record notes that f defeats d. One fault is one failure, however many claims rest on it.
func (res *Result) record(p *prover, d *unit.Directive, fn *model.Func, f *Fault) *Failure {
	i := slices.IndexFunc(res.Failures, func(old *Failure) bool { return old.Pos == f.Pos && old.Message == f.Message })
	if i < 0 {
		i = len(res.Failures)
		res.Failures = append(res.Failures, &Failure{Fault: *f, Values: f.values(p.cfg.Solver), SolverErr: f.solverErr})
	}
	res.Failures[i].Others = res.Failures[i].beside(f.Others).Others
	res.Failures[i].add(d, fn)
	return res.Failures[i]
}

func (f *Failure) add(d *unit.Directive, fn *model.Func) {
	f.Claims, f.Funcs = union(f.Claims, []*unit.Directive{d}, equal), union(f.Funcs, []*model.Func{fn}, equal)
}

func (p *prover) verdict(res *Result, d *unit.Directive, assumptions []string, world *graph) Verdict {
	v := Verdict{Directive: d, Assumptions: append(assumptions, generalAssumptions...)}
	if d.Func != nil && p.contractOf(d.Func.Outermost()).trusted != nil || p.isTrustedHolder(d) {
		return Verdict{Directive: d, Trusted: true}
	}
	for _, f := range res.Failures {
		if slices.Contains(f.Claims, d) {
			v.Failure = f
		} else if p.restsOn(d, f) {
			v.Failure, v.RestsOn = cmp.Or(v.Failure, f), append(v.RestsOn, f)
		}
	}
	if v.Failure == nil && d == p.whole {
		for _, lv := range world.levels {
			for _, e := range world.edges[lv] {
				if lv.Role == locks && e.To.Role == locks && p.u.Declares(lv.Name) && p.u.Declares(e.To.Name) && p.orders.puts(lv.Name, e.To.Name) == nil {
					v.Inferred = append(v.Inferred, fmt.Sprintf("//verify:order %s << %s", lv, e.To))
				}
			}
		}
	}
	return v
}

// restsOn reports whether the proof of d assumes a contract that f defeats.
func (p *prover) restsOn(d *unit.Directive, f *Failure) bool {
	for _, sum := range p.all() {
		if !slices.ContainsFunc(sum.graph(nil).levels, func(lv level) bool { return p.claimOn(sum, lv) == d }) && (d != p.whole || !p.isClaimed(sum.root.fn)) {
			continue
		}
		if slices.ContainsFunc(f.Funcs, func(fn *model.Func) bool { return fn == sum.root.fn || sum.uses[root{fn: fn, kind: contracted}] }) {
			return true
		}
	}
	return false
}

var generalAssumptions = []string{
	"scheduling, locks and channels are fair, and goroutines are finitely many",
	"the program has no data race, and 64-bit integers do not overflow by small steps",
	"a panic that the checked code does not recover ends the process, once its deferred calls have run",
	"no nil pointer, closed channel or run-time error in other packages starts a deferred call that waits",
}
