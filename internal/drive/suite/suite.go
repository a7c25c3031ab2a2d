// Package suite lists concvet's analyzers for the drivers.
package suite

import (
	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/analyzers/boundedprogress"
	"github.com/concvet/concvet/analyzers/directives"
	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/analyzers/linearizable"
	"github.com/concvet/concvet/analyzers/lockfree"
	"github.com/concvet/concvet/analyzers/views"
)

// Analyzers returns every analyzer, in the order of the manual.
func Analyzers() []*analysis.Analyzer {
	return []*analysis.Analyzer{
		finiteblock.Analyzer,
		lockfree.Analyzer,
		boundedprogress.Analyzer,
		views.Analyzer,
		linearizable.Analyzer,
		directives.Analyzer,
	}
}
