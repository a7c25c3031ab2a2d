package finiteblock

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/find/locks"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/unit"
)

// lockSummaries infers what each function does with locks. It is an analyzer of its
// own so that dependencies pay for the summaries and nothing else.
var lockSummaries = &analysis.Analyzer{
	Name:       "locksummaries",
	Doc:        "infer the lock summaries that finiteblock reports on",
	Requires:   []*analysis.Analyzer{extract.Analyzer},
	ResultType: reflect.TypeFor[*locks.Result](),
	FactTypes:  []analysis.Fact{new(locksFact)},
	Run:        summarise,
}

var lockSteps = locks.DefaultSteps

func init() {
	Analyzer.Flags.IntVar(&lockSteps, "lock-steps", lockSteps, "budget of `steps` for following the locks of one function")
}

// A locksFact holds the lock summaries and wait edges of a package.
type locksFact struct{ Data string }

func (*locksFact) AFact()         {}
func (*locksFact) String() string { return "locks" }

func summarise(pass *analysis.Pass) (any, error) {
	cfg := locks.Config{Steps: lockSteps, Excuses: unit.Driver.Excuses}
	for _, dep := range pass.Pkg.Imports() {
		if fact := new(locksFact); pass.ImportPackageFact(dep, fact) {
			cfg.Imports = append(cfg.Imports, fact.Data)
		}
	}
	res := locks.Analyze(pass.ResultOf[extract.Analyzer].(*unit.Unit), cfg)
	if res.Export != "" {
		pass.ExportPackageFact(&locksFact{res.Export})
	}
	return res, nil
}

// lockFindings words the lock bugs, and records the wait graph.
func lockFindings(pass *analysis.Pass, u *unit.Unit, r *emit.Reporter) []emit.Finding {
	res := pass.ResultOf[lockSummaries].(*locks.Result)
	var findings []emit.Finding
	for _, b := range res.Bugs {
		f := emit.Finding{Pos: b.Pos, Steps: schedule(b.Steps, 1), Goal: lockGoal(b)}
		f.Category, f.Message = wordBug(b)
		if b.Kind == locks.Leak && b.Direct {
			f.Fix = unlockAll(pass, r, b)
		}
		findings = append(findings, f)
	}
	for _, v := range res.Violations {
		from, to := locks.ClassName(v.Edge.From.Class), locks.ClassName(v.Edge.To.Class)
		findings = append(findings, emit.Finding{
			Pos:      v.Edge.Pos,
			Category: "wait-cycle",
			Claim:    true,
			Message:  fmt.Sprintf("%s waits for %s while it holds %s, against the order declared at %s", v.Edge.Func, to, from, v.Order),
			Steps:    append(schedule(v.Edge.Steps, 1), model.Step{Pos: v.Order, Text: to + " is to be taken before " + from}),
		})
	}
	inCycle := map[*waitgraph.Edge]bool{}
	for _, c := range res.Cycles {
		f := cycleFinding(c, res.Writers)
		f.Goal = cycleGoal(u.Program, c)
		findings = append(findings, f)
		for _, e := range c {
			inCycle[e] = true
		}
	}
	for _, e := range res.Edges {
		r.Record(e.Pos, report.WaitEdge{
			Package: u.Path, From: locks.ClassName(e.From.Class), To: locks.ClassName(e.To.Class),
			Position: r.Position(e.Pos), InCycle: inCycle[e],
		})
	}
	for _, s := range res.Skips {
		r.Skip(s)
	}
	for _, n := range res.Excused {
		r.Excuses()(n)
	}
	return findings
}

func wordBug(b locks.Bug) (category, message string) {
	fn, name := b.Func.Short, b.Lock.Name
	switch b.Kind {
	case locks.Leak:
		return "lock-leak", fmt.Sprintf("%s returns here with %s still locked at %s, though other paths unlock it%s", fn, name, b.Origin, wordOthers(b.Others))
	case locks.LeakInLoop:
		return "lock-leak", fmt.Sprintf("%s can start the next round of its loop with %s still locked", fn, name)
	case locks.LeakOnPanic:
		return "lock-leak", fmt.Sprintf("%s recovers from a panic here with %s still locked at %s", fn, name, b.Origin)
	case locks.LeakOnEmpty:
		return "lock-leak", fmt.Sprintf("%s panics here with %s still locked at %s if %s is empty, as it can be after %s; a caller that recovers never gets the lock back",
			fn, name, b.Origin, b.Via, b.Steps[0].Pos)
	case locks.LatchDropped:
		return "lock-leak", fmt.Sprintf("%s can drop this message with %s still locked, though the receiver at %s unlocks it for the goroutine that waits at %s",
			fn, locks.ClassName(b.Lock.Class), b.Origin, b.Steps[len(b.Steps)-1].Pos)
	case locks.WaitsForItself:
		return "self-deadlock", fmt.Sprintf("%s %s, which waits for %s at %s, but it is this goroutine, started at %s, that %s it",
			fn, b.Via, name, b.Steps[len(b.Steps)-1].Pos, b.Origin, b.Owes)
	case locks.Kept:
		return "lock-leak", fmt.Sprintf("%s returns here with %s still locked, though its other paths unlock it for the caller", fn, name)
	case locks.NeverReleased:
		return "lock-leak", fmt.Sprintf("%s locks %s and returns, and nothing unlocks it", fn, name)
	case locks.NotHeld:
		return "bad-unlock", fmt.Sprintf("%s unlocks %s, which it has already unlocked", fn, name)
	case locks.WrongMode:
		if b.Lock.Read {
			return "bad-unlock", fmt.Sprintf("%s calls Unlock on %s, which it locked with RLock at %s", fn, name, b.Origin)
		}
		return "bad-unlock", fmt.Sprintf("%s calls RUnlock on %s, which it locked with Lock at %s", fn, name, b.Origin)
	case locks.HeldForever:
		return "held-forever", fmt.Sprintf("%s holds %s throughout the loop at %s, which never ends", fn, name, b.Steps[len(b.Steps)-1].Pos)
	case locks.Swapped:
		return "wait-cycle", fmt.Sprintf("%s waits for %s while it holds %s, so two calls with the operands swapped wait for each other", fn, b.Wanted.Name, name)
	}
	return "self-deadlock", wordRelock(b)
}

// wordOthers lists the further returns that have the fault of a leak.
func wordOthers(others []locks.Bug) string {
	var places []string
	for _, b := range others {
		places = append(places, b.Pos.String())
	}
	if len(places) == 0 {
		return ""
	}
	return "; it does the same at " + strings.Join(places, ", ")
}

// unlockAll returns a fix for all the returns of the leak b, or nil if one of them has none.
func unlockAll(pass *analysis.Pass, r *emit.Reporter, b locks.Bug) *analysis.SuggestedFix {
	fix := unlockFix(pass, r, b)
	for _, other := range b.Others {
		more := unlockFix(pass, r, other)
		if fix == nil || more == nil {
			return nil
		}
		fix.TextEdits = append(fix.TextEdits, more.TextEdits...)
	}
	return fix
}

func wordRelock(b locks.Bug) string {
	action := "locks " + b.Lock.Name
	if b.Wanted.Read {
		action = "read-locks " + b.Lock.Name
	}
	if b.Via != "" {
		action = fmt.Sprintf("%s, which %s at %s,", b.Via, action, b.Steps[len(b.Steps)-1].Pos)
	}
	switch {
	case b.Lock.Once:
		return fmt.Sprintf("%s re-enters %s: the function that it runs calls Do again at %s", b.Func.Short, b.Lock.Name, b.Steps[len(b.Steps)-1].Pos)
	case b.Kind == locks.NestedRead:
		return fmt.Sprintf("%s %s while it holds the read lock taken at %s; a writer that arrives in between blocks both", b.Func.Short, action, b.Origin)
	case b.Lock.Read:
		return fmt.Sprintf("%s %s while it holds the read lock taken at %s", b.Func.Short, action, b.Origin)
	}
	return fmt.Sprintf("%s %s while it holds the lock taken at %s", b.Func.Short, action, b.Origin)
}

// cycleFinding lets each goroutine take its lock, and then lets each wait. Where a
// reader waits for a reader, one of the writers comes in between.
func cycleFinding(c waitgraph.Cycle, writers map[string]model.Step) emit.Finding {
	var clauses []string
	var takes, queued, waits []model.Step
	for i, e := range c {
		who := e.Func
		if i > 0 {
			who += " at " + e.Pos.String()
		}
		while := "while it holds " + locks.ClassName(e.From.Class)
		if e.Owes != "" {
			while = "before it " + e.Owes
		}
		clauses = append(clauses, fmt.Sprintf("%s waits for %s %s", who, locks.ClassName(e.To.Class), while))
		if c.WaitsForReader(i) {
			writer := writers[e.To.Class]
			writer.Goroutine = len(c) + len(queued) + 1
			queued = append(queued, writer)
			clauses[i] += fmt.Sprintf(" (behind a writer at %s)", writer.Pos)
		}
		steps := schedule(e.Steps, i+1)
		takes, waits = append(takes, steps[0]), append(waits, steps[1:]...)
	}
	return emit.Finding{Pos: c[0].Pos, Category: "wait-cycle", Message: strings.Join(clauses, ", and "), Steps: slices.Concat(takes, queued, waits)}
}

// schedule gives the steps that belong to no goroutine yet to the given one.
func schedule(steps []model.Step, goroutine int) []model.Step {
	steps = slices.Clone(steps)
	for i := range steps {
		if steps[i].Goroutine == 0 {
			steps[i].Goroutine = goroutine
		}
	}
	return steps
}
