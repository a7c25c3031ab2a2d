package finiteblock

import (
	"reflect"
	"slices"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer reports hangs, and claims about obligations that are not proved.
var Analyzer = &analysis.Analyzer{
	Name:       "finiteblock",
	Doc:        doc,
	Requires:   []*analysis.Analyzer{extract.Analyzer, lockSummaries, prover},
	ResultType: reflect.TypeFor[*emit.Reporter](),
	Run:        run,
}

var contractWords = []spec.Word{spec.FiniteBlock, spec.Requires, spec.Ensures, spec.Invariant, spec.Channel}

func run(pass *analysis.Pass) (any, error) {
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	r := emit.New(pass, u)
	if u.FactsOnly {
		return r, nil
	}
	var explored, failed, locks, channels, claims, hangs []emit.Finding
	var searched hang.Result
	r.Guard(func() {
		searched = hang.Find(u.Program, hangSteps, r.Excuses())
		explored = hangFindings(searched, r)
	}, "")
	r.Guard(func() { failed = contractFindings(pass, u, r) }, "contract", contractWords...)
	r.Guard(func() { locks = lockFindings(pass, u, r) }, "")
	r.Guard(func() { channels = channelFindings(u, r, searched.Cleared) }, "")
	// A hang that refutes a claim becomes part of that claim's finding.
	for _, f := range withClaims(explored, failed) {
		if f.Category == "contract" {
			claims = append(claims, f)
		} else {
			hangs = append(hangs, f)
		}
	}
	for _, f := range merge(claims, locks, hangs, channels) {
		r.Report(f)
	}
	return r, nil
}

// merge makes one finding of each bug. Every failed claim stays. Any other finding
// goes if one from an earlier source already explains the operation that blocks.
func merge(claims []emit.Finding, sources ...[]emit.Finding) []emit.Finding {
	type line struct {
		file string
		line int32
	}
	explained := map[line]bool{}
	isExplained := func(p model.Pos) bool { return explained[line{p.File, p.Line}] }
	var merged []emit.Finding
	for i, source := range slices.Insert(sources, 0, claims) {
		start := len(merged)
		for _, f := range source {
			if i == 0 || !isExplained(f.Pos) && (len(f.Steps) == 0 || !isExplained(f.Steps[len(f.Steps)-1].Pos)) {
				merged = append(merged, f)
			}
		}
		for _, f := range merged[start:] {
			explained[line{f.Pos.File, f.Pos.Line}] = true
			for _, s := range f.Steps {
				explained[line{s.Pos.File, s.Pos.Line}] = true
			}
		}
	}
	slices.SortStableFunc(merged, func(f, g emit.Finding) int { return f.Pos.Compare(g.Pos) })
	return merged
}
