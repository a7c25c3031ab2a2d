package directives

import (
	"fmt"
	"reflect"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/analyzers/boundedprogress"
	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/analyzers/linearizable"
	"github.com/concvet/concvet/analyzers/lockfree"
	"github.com/concvet/concvet/analyzers/views"
	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer reports malformed, stray and stale directives. It requires the other
// analyzers, because only they know whether an ignore silences anything.
var Analyzer = &analysis.Analyzer{
	Name: "directives",
	Doc: `report //verify: directives that are malformed, stray or stale

A directive with an unknown word, a syntax or type error, or nothing to stand on
would otherwise be a claim that nobody checks. An ignore must give a reason, and
must silence a finding.`,
	Requires: []*analysis.Analyzer{
		extract.Analyzer,
		boundedprogress.Analyzer,
		finiteblock.Analyzer,
		linearizable.Analyzer,
		lockfree.Analyzer,
		views.Analyzer,
	},
	ResultType: reflect.TypeFor[*emit.Reporter](),
	Run:        run,
}

const category = "annotation"

func run(pass *analysis.Pass) (any, error) {
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	r := emit.New(pass, u)
	if u.FactsOnly {
		return r, nil
	}
	for _, problem := range u.Problems {
		at := pass.Fset.PositionFor(problem.Pos, false)
		pos := model.Pos{File: at.Filename, Line: int32(at.Line), Col: int32(at.Column)}
		r.Report(emit.Finding{Pos: pos, Category: category, Message: problem.Message, Claim: problem.Claim})
	}

	// The ignores of this analyzer come last, since they may silence the others' staleness.
	for _, own := range []bool{false, true} {
		for _, d := range u.Directives {
			if d.Word == spec.Ignore && own == (spec.AnalyzerOf(d.Names[0]) == pass.Analyzer.Name) && !r.Used(d) && !usedByOthers(pass, d) {
				message := fmt.Sprintf("//verify:ignore silences nothing: there is no %s finding %s", d.Names[0], extent(d))
				r.Report(emit.Finding{Pos: d.Pos, Category: category, Message: message})
			}
		}
	}
	return r, nil
}

func usedByOthers(pass *analysis.Pass, d *unit.Directive) bool {
	for _, result := range pass.ResultOf {
		if r, ok := result.(*emit.Reporter); ok && r.Used(d) {
			return true
		}
	}
	return false
}

func extent(d *unit.Directive) string {
	if d.From.Line == d.To.Line {
		return "on this line"
	}
	return fmt.Sprintf("on lines %d to %d", d.From.Line, d.To.Line)
}
