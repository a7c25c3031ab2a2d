package views

import (
	"fmt"
	"reflect"
	"slices"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/views"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer proves //verify:mutex and the view claims of each type.
var Analyzer = &analysis.Analyzer{
	Name: "views",
	Doc: `prove //verify:mutex and the view claims of a type

The views analyzer proves that a lock or another atomic protocol is safe for any
number of goroutines, and infers the parts of the proof that are left out. A claim
that is refuted or not proved is a finding of the category view. Proofs need the
z3 command on PATH.`,
	Requires:   []*analysis.Analyzer{extract.Analyzer},
	ResultType: reflect.TypeFor[*emit.Reporter](),
	Run:        run,
}

var options views.Options

func init() {
	Analyzer.Flags.IntVar(&options.Steps, "steps", views.DefaultSteps, "most steps to spend on the proof obligations of one type")
	Analyzer.Flags.IntVar(&options.Search, "search-steps", views.DefaultSearch, "most steps to spend on the search for a schedule that refutes a claim")
	Analyzer.Flags.BoolVar(&options.HornOnly, "horn", false, "infer with z3's Horn engine alone")
	Analyzer.Flags.IntVar(&options.Limit, "rlimit", smt.DefaultLimit, "most steps that z3 may spend on one question")
}

func run(pass *analysis.Pass) (any, error) {
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	r := emit.New(pass, u)
	if u.FactsOnly {
		return r, nil
	}
	for _, subject := range views.Subjects(u) {
		result := views.Prove(u, subject, options)
		for _, f := range result.Failures {
			r.Report(finding(subject, f))
			if f.Cause != "" {
				r.Skip(skip.Skip{Name: subject.Name, Pos: f.Claim.Pos, Cause: f.Cause, Reason: f.Reason})
			}
		}
		for _, d := range result.Claims {
			r.Record(d.Pos, record(r, u, subject, result, d))
		}
	}
	return r, nil
}

func status(f views.Failure) string {
	if f.Refuted {
		return "refuted"
	}
	return "not proved"
}

func finding(subject *views.Subject, f views.Failure) emit.Finding {
	steps := f.Steps
	if f.Pos != f.Claim.Pos {
		steps = append([]model.Step{{Pos: f.Claim.Pos, Text: "the claim"}}, steps...)
	}
	return emit.Finding{
		Pos:      f.Pos,
		Category: "view",
		Message:  fmt.Sprintf("%q of %s is %s: %s", f.Claim.Text, subject.Name, status(f), f.Reason),
		Steps:    steps,
	}
}

// record gives the outcome of one claim. What was inferred goes with the first.
func record(r *emit.Reporter, u *unit.Unit, subject *views.Subject, result views.Result, d *unit.Directive) report.Claim {
	claim := r.Claim(d, "proved")
	claim.Assumptions = result.Assumptions
	// A failure that is reported outweighs those that are ignored.
	waiver := func(f views.Failure) string { return r.Waiver(finding(subject, f)) }
	failures := slices.DeleteFunc(slices.Clone(result.Failures), func(f views.Failure) bool { return waiver(f) != "" })
	if len(failures) == 0 {
		failures = result.Failures
	}
	own := slices.IndexFunc(failures, func(f views.Failure) bool { return f.Claim == d })
	switch {
	case own >= 0:
		claim.Status, claim.Reason = status(failures[own]), failures[own].Reason
		claim.Waive(waiver(failures[own]))
	case d.Func != nil && u.Trusted(d.Func.Outermost()) != nil:
		claim.Status, claim.Reason = "trusted", u.Trusted(d.Func.Outermost()).Reason
	case len(failures) > 0:
		claim.Status, claim.Reason = "not proved", fmt.Sprintf("it stands or falls with %q", failures[0].Claim.Text)
		claim.Waive(waiver(failures[0]))
	case d == result.Claims[0]:
		claim.Inferred = append(claim.Inferred, result.Inferred...)
	}
	return claim
}
