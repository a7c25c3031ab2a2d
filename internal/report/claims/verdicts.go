package claims

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/rgcore"
)

// A package has many more verdicts than claims, so they share budgets. These are
// multiples of the steps for one claim.
const (
	evidenceShare   = 10  // divides the search for one verdict
	packageEvidence = 3   // the search for all verdicts
	packageProofs   = 100 // the proofs of all verdicts
)

// Verdicts records a verdict on each function that synchronises or makes a claim.
func (c *Checker) Verdicts() {
	var ranked [ranks][]*model.Func
	for _, f := range c.unit.Funcs {
		if (f.Has(model.Synchronises) || c.prover.HasClaims(f)) && c.prover.Caller(f) == f {
			rank := c.rank(f)
			ranked[rank] = append(ranked[rank], f)
		}
	}
	records := map[*model.Func]report.Function{}
	refuter := refute.New(c.unit.Program, c.steps*searchFactor/evidenceShare)
	for _, f := range slices.Concat(ranked[:]...) {
		if refuter != nil && refuter.Used() > c.steps*searchFactor*packageEvidence {
			refuter = nil
		}
		records[f] = c.verdict(f, refuter)
	}
	for _, f := range c.unit.Funcs {
		if record, ok := records[f]; ok {
			c.reporter.Record(f.Pos, record)
		}
	}
}

const ranks = 5

// rank says how soon f draws on the package's budgets.
func (c *Checker) rank(f *model.Func) int {
	switch {
	case c.prover.HasClaims(f):
		return 0
	case f.Is(model.InTest):
		return 4
	case progress.LoopsOn(f, model.Prim.IsAtomic):
		return 1
	case f.Is(model.Exported):
		return 2
	}
	return 3
}

// verdict returns the record of f. It has no evidence if there is no refuter.
func (c *Checker) verdict(f *model.Func, refuter *refute.Refuter) report.Function {
	var v progress.Verdict
	if limit := c.steps * packageProofs; c.prover.Used() > limit && !c.prover.HasClaims(f) && !c.prover.IsStraight(f) {
		text := fmt.Sprintf("was not analysed, since other functions had used the package's budget of %d steps", limit)
		v.Obstacle = &progress.Obstacle{Text: text, Cause: skip.Budget}
	} else {
		v = c.prover.Verdict(f)
	}
	c.noteSkip(f, v.Obstacle)
	record := report.Function{
		Package: c.unit.Path, Name: f.Short, Position: c.reporter.Position(f.Pos), Class: "unknown",
		Guarantees: []string{}, Loops: []report.Loop{}, Operations: []string{}, Assumptions: c.assumptions(v),
	}
	if record.End = record.Position; f.Body() != nil {
		record.End = c.reporter.Position(f.Body().End)
	}
	for _, class := range v.Guarantees {
		record.Guarantees = append(record.Guarantees, class.String())
	}
	if i := slices.IndexFunc(report.Classes, func(name string) bool { return slices.Contains(record.Guarantees, name) }); i >= 0 {
		record.Class = report.Classes[i]
	}
	record.Repeats, record.Order, record.Total = spell(v.Repeats)
	for _, l := range v.Loops {
		loop := report.Loop{Position: c.reporter.Position(l.Pos)}
		loop.Repeats, loop.Order, loop.Total = spell(l.Count)
		loop.Repeats = cmp.Or(loop.Repeats, "unknown")
		record.Loops = append(record.Loops, loop)
	}
	for _, op := range v.Operations {
		record.Operations = append(record.Operations, op.Short)
	}
	if v.Obstacle != nil {
		c.explain(&record, f, v, refuter)
	}
	if v.Conditional != nil && record.Class == "unknown" {
		record.Conditional = &report.Conditional{Class: v.Conditional.Class.String()}
		for _, call := range v.Conditional.Calls {
			record.Conditional.Calls = append(record.Conditional.Calls, c.condition(call))
		}
		record.Conditional.Calls = slices.Compact(record.Conditional.Calls)
	}
	return record
}

func (c *Checker) condition(call lower.Assumption) report.Call {
	kind := "unseen"
	switch {
	case call.Statement:
		kind = "statement"
	case call.Awaited:
		kind = "wait"
	case call.InSight:
		kind = "in sight"
	}
	return report.Call{Name: call.Text, Position: c.reporter.Position(call.Pos), Kind: kind}
}

// explain says why f has no stronger class, with a schedule if there is one. Only a
// schedule shows that it is blocking: the prover's graph has paths that no run takes.
func (c *Checker) explain(record *report.Function, f *model.Func, v progress.Verdict, refuter *refute.Refuter) {
	why := "it " + v.Obstacle.Text
	if v.Obstacle.Pos.IsValid() && v.Obstacle.Pos != f.Pos {
		why = "at " + v.Obstacle.Pos.String() + " " + why
	}
	if o := v.Beyond; o != nil && o.Pos != v.Obstacle.Pos {
		why += "; besides, at " + o.Pos.String() + " it " + o.Text
	}
	record.Reason = why
	if v.Modelled {
		record.Reason = "not lock-free: it spins while another goroutine makes the first store: " + why
	} else if len(v.Guarantees) > 0 {
		record.Reason = "not proved " + v.Next.String() + ": " + why
	}
	if refuter == nil {
		return
	}
	var w *refute.Witness
	if len(v.Guarantees) > 0 {
		if w = refuter.Lacks(f, v.Next.Word()); w != nil {
			record.Reason = "not " + v.Next.String() + ": " + w.Summary
		}
	} else if w = refuter.Blocking(f); w != nil {
		record.Class, record.Reason, record.WaitsFor = "blocking", w.Summary, c.releaserOf(f)
	} else if w = refuter.Lacks(f, spec.ObstructionFree); w != nil {
		record.Reason = "not lock-free: " + w.Summary + "; no fair class is proved: " + why
	}
	if w != nil {
		for _, s := range w.Steps {
			record.Evidence = append(record.Evidence, report.Step{Position: c.reporter.Position(s.Pos), Goroutine: s.Goroutine, Message: s.Text})
		}
	}
}

// releasers pairs the usual names of the methods that take and free a lock.
var releasers = map[string]string{
	"Lock": "Unlock", "RLock": "Unlock", "Acquire": "Release", "lock": "unlock", "rlock": "unlock", "acquire": "release",
}

// releaserOf returns the method that frees the lock which f takes, or "" if f takes none.
// It goes by a mutex claim or by the names, and so serves only to word a verdict.
func (c *Checker) releaserOf(f *model.Func) string {
	if f.Recv == nil || f.Parent != nil {
		return ""
	}
	receiver := access.Receiver(f)
	for _, d := range c.unit.Directives {
		if d.Word == spec.Mutex && d.Class == receiver && d.Names[0] == f.Ident {
			return d.Names[1]
		}
	}
	name := releasers[f.Ident]
	if !slices.ContainsFunc(c.unit.Funcs, func(g *model.Func) bool { return g.Ident == name && access.Receiver(g) == receiver }) {
		return ""
	}
	return name
}

func (c *Checker) assumptions(v progress.Verdict) []string {
	assumptions := []string{}
	for _, f := range v.Trusted {
		if d := c.prover.Trusted(f); d != nil {
			assumptions = append(assumptions, f.Short+" is trusted: "+d.Reason)
		} else if waived := c.prover.Waived(f); len(waived) > 0 {
			for _, d := range waived {
				assumptions = append(assumptions, d.Premise())
			}
		} else {
			assumptions = append(assumptions, "the claims of "+f.Short+" hold, which are checked with "+f.Pkg)
		}
	}
	for _, call := range v.Assumed {
		for _, premise := range c.premises(call) {
			if !slices.Contains(assumptions, premise) {
				assumptions = append(assumptions, premise)
			}
		}
	}
	if v.Modelled {
		assumptions = append(assumptions, "the first store of an atomic.Value ends under fair scheduling; this is not proved from its body")
	}
	if v.Prints {
		assumptions = append(assumptions, (&effect.Effect{Traits: model.Prints}).Assumptions()...)
	}
	if v.Fair {
		assumptions = append(assumptions, "locks are fair")
	}
	return assumptions
}

// premises words the grounds on which a call of unknown code is taken to return.
func (c *Checker) premises(call lower.Assumption) (premises []string) {
	if call.Required {
		return []string{call.Path + " returns, as " + call.Func.Short + " requires, and counts as one step"}
	}
	trusted := c.prover.TrustedHolder(call.Holder)
	for _, d := range c.prover.OnHolder(call.Holder) {
		switch _, isClass := progress.ClassOf(d.Word); {
		case isClass && trusted != nil:
			premises = append(premises, d.TrustedFor(trusted.Reason))
		case isClass:
			premises = append(premises, d.Premise())
		}
	}
	return premises
}

// spell returns the bound for one call, its order, and the bound for all N calls.
func spell(count progress.Count) (repeats, order, total string) {
	if len(count.Bounds) == 0 {
		return "", "", ""
	}
	b := count.Bounds[0]
	return b.String(), b.Order(), b.Mul(rgcore.N()).String()
}
