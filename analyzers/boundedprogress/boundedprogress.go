package boundedprogress

import (
	"reflect"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/report/claims"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer reports the //verify:bound claims that are not proved.
var Analyzer = &analysis.Analyzer{
	Name:       "boundedprogress",
	Doc:        doc,
	Requires:   []*analysis.Analyzer{extract.Analyzer},
	ResultType: reflect.TypeFor[*emit.Reporter](),
	Run:        run,
}

var steps = progress.DefaultBudget

func init() {
	Analyzer.Flags.IntVar(&steps, "steps", steps, "steps that a proof may spend on one operation; the search for a schedule gets six times as many")
}

func run(pass *analysis.Pass) (any, error) {
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	r := emit.New(pass, u)
	if !u.FactsOnly {
		r.Guard(func() { claims.New(pass, u, r, steps).Bounds() }, "bound", spec.Bound)
	}
	return r, nil
}
