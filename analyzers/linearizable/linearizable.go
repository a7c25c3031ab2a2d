package linearizable

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/check/history"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer checks //verify:linearizable claims.
var Analyzer = &analysis.Analyzer{
	Name: "linearizable",
	Doc: `check a concurrent type against its sequential specification

For a type marked //verify:linearizable SPEC, every history of a few concurrent
calls must have the results of some order of the same calls on SPEC. Methods that
SPEC lacks are not checked.`,
	Requires:   []*analysis.Analyzer{extract.Analyzer},
	ResultType: reflect.TypeFor[*emit.Reporter](),
	Run:        run,
}

var bounds history.Bounds

func init() {
	Analyzer.Flags.IntVar(&bounds.Goroutines, "goroutines", history.DefaultGoroutines, "check histories with up to `n` calls under way at once")
	Analyzer.Flags.IntVar(&bounds.Calls, "calls", history.DefaultCalls, "check histories of up to `n` calls in all")
	Analyzer.Flags.IntVar(&bounds.Steps, "steps", history.DefaultSteps, "give up on a claim after `n` steps")
}

func run(pass *analysis.Pass) (any, error) {
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	r := emit.New(pass, u)
	if bounds.Goroutines < 2 || bounds.Calls < 2 || bounds.Calls > history.MaxCalls || bounds.Steps < 1 {
		return nil, fmt.Errorf("-goroutines must be at least 2, -calls from 2 to %d, and -steps positive", history.MaxCalls)
	}
	for _, d := range u.Directives {
		if d.Word == spec.Linearizable && !u.FactsOnly {
			(&claim{reporter: r, unit: u, directive: d}).check()
		}
	}
	return r, nil
}

// A claim is one directive, and where its outcome goes.
type claim struct {
	reporter  *emit.Reporter
	unit      *unit.Unit
	directive *unit.Directive
	unchecked []string // the methods that the sequential type lacks
}

func (c *claim) name() string { return model.ShortClass(c.directive.Class) }

func (c *claim) check() {
	defer func() {
		if r := recover(); r != nil {
			c.notProved(skip.Panic, &history.Obstacle{Text: fmt.Sprintf("internal error: %v", r), Advice: "report this as a bug of concvet"})
		}
	}()
	d := c.directive
	i := slices.IndexFunc(c.unit.Named, func(t *model.Named) bool { return t.Ident == d.Names[0] })
	if d.Named == nil || i < 0 {
		c.notProved(skip.Escape, &history.Obstacle{Text: "both types must be declared at package level", Advice: "move them out of the function"})
		return
	}
	pair, err := history.NewClaim(c.unit.Program, d.Named, c.unit.Named[i])
	if err != nil {
		message := "the specification does not match: " + err.Error()
		c.report(emit.Finding{Pos: d.Pos, Category: "annotation", Message: message, Claim: true}, "not proved", err.Error())
		return
	}
	c.unchecked = pair.Unchecked
	switch result := history.Check(pair, bounds); {
	case result.Refutation != nil:
		c.refuted(pair, result.Refutation)
	case result.Obstacle != nil && result.Steps >= bounds.Steps:
		c.notProved(skip.Budget, result.Obstacle)
	case result.Obstacle != nil:
		c.notProved(skip.Escape, result.Obstacle)
	default:
		c.record("checked",
			fmt.Sprintf("every history of up to %d calls by %d goroutines has an order (%d histories)", bounds.Calls, bounds.Goroutines, result.Histories),
			"the object starts as "+pair.Origin(), "arguments are a few small values", "memory is sequentially consistent")
	}
}

func (c *claim) refuted(pair *history.Claim, r *history.Refutation) {
	reason := fmt.Sprintf("no order of calls on %s explains that, from %s, %s", c.directive.Names[0], pair.Origin(), describe(r.Calls))
	if r.Sharing {
		reason += ", given which of these pointers are the same"
	}
	c.fail("refuted", reason, r.Schedule)
}

func (c *claim) notProved(cause skip.Cause, o *history.Obstacle) {
	reason, pos := o.Text, o.Pos
	if o.In != "" {
		reason = fmt.Sprintf("%s at %s: %s", o.In, o.Pos, o.Text)
	}
	var steps []model.Step
	if pos.IsValid() {
		steps = append(steps, model.Step{Pos: pos, Text: o.Text})
	} else {
		pos = c.directive.Pos
	}
	steps = append(steps, model.Step{Pos: pos, Text: "next step: " + o.Advice})
	c.fail("not proved", reason, steps)
	c.reporter.Skip(skip.Skip{Name: c.name(), Pos: c.directive.Pos, Cause: cause, Reason: reason})
}

func (c *claim) fail(status, reason string, steps []model.Step) {
	c.report(emit.Finding{
		Pos:      c.directive.Pos,
		Category: "history",
		Message:  fmt.Sprintf("linearizability of %s is %s: %s", c.name(), status, reason),
		Steps:    steps,
	}, status, reason)
}

func (c *claim) report(f emit.Finding, status, reason string) {
	c.reporter.Report(f)
	outcome := report.Claim{Status: status, Reason: reason}
	outcome.Waive(c.reporter.Waiver(f))
	c.record(outcome.Status, outcome.Reason)
}

func (c *claim) record(status, reason string, assumptions ...string) {
	record := c.reporter.Claim(c.directive, status)
	record.Reason, record.Assumptions, record.Unchecked = reason, assumptions, c.unchecked
	if len(c.unchecked) > 0 && status == "checked" {
		record.Assumptions = append(assumptions, "the methods that are not checked are not called")
	}
	record.Functions = slices.DeleteFunc(record.Functions, func(name string) bool {
		return slices.Contains(c.unchecked, name[strings.LastIndex(name, ".")+1:])
	})
	c.reporter.Record(c.directive.Pos, record)
}

// describe words a history: "Push(1), then Pop() returns 1 while Pop() returns 1".
func describe(calls []history.Outcome) string {
	var b strings.Builder
	for i, c := range calls {
		switch {
		case i == 0:
		case len(c.After) == i:
			b.WriteString("; then ")
		case slices.Contains(c.After, i-1):
			b.WriteString(" and then ")
		default:
			b.WriteString(" while ")
		}
		switch b.WriteString(c.Call); {
		case c.Panics:
			b.WriteString(" panics with " + c.Results)
		case c.Pending:
			b.WriteString(" is under way")
		case c.Several:
			b.WriteString(" returns (" + c.Results + ")")
		case c.Results != "":
			b.WriteString(" returns " + c.Results)
		default:
			b.WriteString(" returns")
		}
	}
	return b.String()
}
