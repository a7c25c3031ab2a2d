package emit_test

import (
	"testing"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

func TestGuardFailsTheClaims(t *testing.T) {
	failing := &analysis.Analyzer{
		Name: "failing", Requires: []*analysis.Analyzer{extract.Analyzer},
		Run: func(pass *analysis.Pass) (any, error) {
			r := emit.New(pass, pass.ResultOf[extract.Analyzer].(*unit.Unit))
			r.Guard(func() { panic(share.ErrBudget) }, "bound", spec.Bound)
			return nil, nil
		},
	}
	src := "package p\n//verify:waitfree\n//verify:bound 0\nfunc F() {}\n"
	found := modeltest.Check(t, map[string]string{"p.go": src}).Analyze(t, failing)
	want := "`bound 0` is not proved: the points-to analysis of the package is over its budget (bound)"
	if len(found) != 1 || found[0].Message != want {
		t.Errorf("findings: %v", found)
	}
}
