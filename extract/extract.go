package extract

import (
	"path/filepath"
	"reflect"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/facts"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/stdlib"
	"github.com/concvet/concvet/internal/unit"
)

// Analyzer builds the model. The type of its result is internal to concvet.
var Analyzer = &analysis.Analyzer{
	Name:       "extract",
	Doc:        "build the model of a package that the concvet analyzers read",
	Run:        run,
	ResultType: reflect.TypeFor[*unit.Unit](),
	FactTypes:  []analysis.Fact{new(modelFact)},
}

// A modelFact is what importers know of a package, in the encoding of package facts.
type modelFact struct{ Data string }

func (*modelFact) AFact()         {}
func (*modelFact) String() string { return "model" }

func run(pass *analysis.Pass) (any, error) {
	u := &unit.Unit{Program: &model.Program{
		Path:   pass.Pkg.Path(),
		Name:   pass.Pkg.Name(),
		Lookup: func(string) *model.Func { return nil },

		Implementers: func(*model.Type) []*model.Type { return nil },
		SlowMethods:  func() []*model.Func { return nil },
	}}
	if len(pass.Files) == 0 {
		u.FactsOnly = true
		return u, nil
	}
	standard := stdlib.Contains(u.Path, filepath.Dir(pass.Fset.Position(pass.Files[0].Package).Filename))
	u.FactsOnly = unit.Driver.Role == unit.Dependency || unit.Driver.Role == unit.Unstated && standard
	shares := !standard || stdlib.HasBodies(u.Path)
	if u.FactsOnly && !shares {
		return u, nil
	}

	// Only direct imports are asked, because go vet supplies no others and every
	// driver should give the same findings.
	imported := new(facts.Set)
	for _, dep := range pass.Pkg.Imports() {
		if fact := new(modelFact); pass.ImportPackageFact(dep, fact) {
			imported.Add(fact.Data)
		}
	}

	directives, problems := spec.Parse(pass.Fset, pass.Files, pass.Pkg, pass.TypesInfo)
	b := newBuilder(pass, imported, needsVariables(directives))
	b.fill(u.Program)
	u.Problems = problems
	u.Types, u.TypeOf = pass.Pkg, b.lockedTypeOf
	u.Directives = b.bindAll(u.Program, directives)
	u.Imported = imported.Directives()

	if shares && u.Name != "main" {
		pass.ExportPackageFact(&modelFact{Data: b.share(u, standard)})
	}
	return u, nil
}
