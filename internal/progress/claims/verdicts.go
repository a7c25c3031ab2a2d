package claims

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/progress"
	"github.com/concvet/concvet/internal/refute"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/rgcore"
)

// evidenceShare is the part of a claim's search that a verdict gets: there are many more of them.
const evidenceShare = 10

// Verdicts records a verdict on each function that synchronises or makes a claim.
func (c *Checker) Verdicts() {
	refuter := refute.New(c.unit.Program, c.steps*searchFactor/evidenceShare)
	for _, f := range c.unit.Funcs {
		if (f.Has(model.Synchronises) || c.prover.HasClaims(f)) && c.prover.Caller(f) == f {
			c.reporter.Record(f.Pos, c.verdict(f, refuter))
		}
	}
}

func (c *Checker) verdict(f *model.Func, refuter *refute.Refuter) report.Function {
	v := c.prover.Verdict(f)
	c.noteSkip(f, v.Obstacle)
	record := report.Function{
		Package: c.unit.Path, Name: f.Short, Position: c.reporter.Position(f.Pos), Class: "unknown",
		Guarantees: []string{}, Loops: []report.Loop{}, Operations: []string{}, Assumptions: c.assumptions(v),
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
	return record
}

// explain says why f has no stronger class, with a schedule if there is one. Only a
// schedule shows that it is blocking: the prover's graph has paths that no run takes.
func (c *Checker) explain(record *report.Function, f *model.Func, v progress.Verdict, refuter *refute.Refuter) {
	why := "it " + v.Obstacle.Text
	if v.Obstacle.Pos.IsValid() && v.Obstacle.Pos != f.Pos {
		why = "at " + v.Obstacle.Pos.String() + " " + why
	}
	var w *refute.Witness
	if v.Modelled {
		record.Reason = "not lock-free: it spins while another goroutine makes the first store: " + why
	} else if len(v.Guarantees) > 0 {
		record.Reason = "not proved " + v.Next.String() + ": " + why
		if w = refuter.Lacks(f, v.Next.Word()); w != nil {
			record.Reason = "not " + v.Next.String() + ": " + w.Summary
		}
	} else if w = refuter.Blocking(f); w != nil {
		record.Class, record.Reason = "blocking", w.Summary
	} else if w = refuter.Lacks(f, spec.ObstructionFree); w != nil {
		record.Reason = "not lock-free: " + w.Summary + "; no fair class is proved: " + why
	} else {
		record.Reason = why
	}
	if w != nil {
		for _, s := range w.Steps {
			record.Evidence = append(record.Evidence, report.Step{Position: c.reporter.Position(s.Pos), Goroutine: s.Goroutine, Message: s.Text})
		}
	}
}

func (c *Checker) assumptions(v progress.Verdict) []string {
	assumptions := []string{}
	for _, f := range v.Trusted {
		if d := c.prover.Trusted(f); d != nil {
			assumptions = append(assumptions, f.Short+" is trusted: "+d.Reason)
		} else {
			assumptions = append(assumptions, "the claims of "+f.Short+" hold, which are checked with "+f.Pkg)
		}
	}
	if v.Modelled {
		assumptions = append(assumptions, "the first store of an atomic.Value ends under fair scheduling; this is not proved from its body")
	}
	if v.Fair {
		assumptions = append(assumptions, "locks are fair")
	}
	return assumptions
}

// spell returns the bound for one call, its order, and the bound for all N calls.
func spell(count progress.Count) (repeats, order, total string) {
	if len(count.Bounds) == 0 {
		return "", "", ""
	}
	b := count.Bounds[0]
	return b.String(), b.Order(), b.Mul(rgcore.N()).String()
}
