package finiteblock

import (
	"reflect"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/emit"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer has no checks yet.
var Analyzer = &analysis.Analyzer{
	Name:       "finiteblock",
	Doc:        "no checks yet",
	Requires:   []*analysis.Analyzer{extract.Analyzer, prover},
	ResultType: reflect.TypeFor[*emit.Reporter](),
	Run:        run,
}

func run(pass *analysis.Pass) (any, error) {
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	r := emit.New(pass, u)
	for _, f := range withClaims(hangFindings(u, r), contractFindings(pass, u, r)) {
		r.Report(f)
	}
	return r, nil
}
