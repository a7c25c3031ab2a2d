package lockfree

import (
	"reflect"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/emit"
	"github.com/concvet/concvet/internal/refute"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer has no checks yet.
var Analyzer = &analysis.Analyzer{
	Name:       "lockfree",
	Doc:        "no checks yet",
	Requires:   []*analysis.Analyzer{extract.Analyzer},
	ResultType: reflect.TypeFor[*emit.Reporter](),
	Run:        run,
}

func run(pass *analysis.Pass) (any, error) {
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	r := emit.New(pass, u)
	if !u.FactsOnly {
		reportSpins(r, u)
		reportLivelocks(r, u, refute.New(u.Program, refute.DefaultSteps))
	}
	return r, nil
}
