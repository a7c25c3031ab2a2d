package lockfree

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

// Analyzer reports class claims that are not proved, and loops that cannot succeed.
var Analyzer = &analysis.Analyzer{
	Name:       "lockfree",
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
	if u.FactsOnly {
		return r, nil
	}
	reportSpins(r, u)
	r.Guard(func() {
		checker := claims.New(pass, u, r, steps)
		reportLivelocks(r, u, checker.Refuter)
		checker.Classes()
		if unit.Driver.Verdicts {
			checker.Verdicts()
		}
	}, "class", spec.WaitFree, spec.LockFree, spec.ObstructionFree, spec.StarvationFree, spec.DeadlockFree)
	return r, nil
}
