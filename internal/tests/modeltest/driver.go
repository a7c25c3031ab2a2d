package modeltest

import (
	"go/build"
	"go/types"
	"os"
	"reflect"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/stdlib"
)

// A driver runs each analyzer at most once on each package.
type driver struct {
	t    TB
	done map[action]*outcome
}

type action struct {
	pkg      *Package
	analyzer *analysis.Analyzer
}

type outcome struct {
	result any
	found  []analysis.Diagnostic
	facts  []analysis.Fact
}

func newDriver(t TB) *driver { return &driver{t, map[action]*outcome{}} }

func (d *driver) run(p *Package, a *analysis.Analyzer) *outcome {
	d.t.Helper()
	if out := d.done[action{p, a}]; out != nil {
		return out
	}
	results := map[*analysis.Analyzer]any{}
	for _, needed := range a.Requires {
		results[needed] = d.run(p, needed).result
	}
	out, imported := new(outcome), d.importedFacts(p, a)
	result, err := a.Run(&analysis.Pass{
		Analyzer: a, Fset: Fset, Files: p.Files, Pkg: p.Types, TypesInfo: p.Info,
		TypesSizes: types.SizesFor("gc", build.Default.GOARCH), Module: p.module,
		ResultOf: results, ReadFile: p.readFile,
		Report:            func(d analysis.Diagnostic) { out.found = append(out.found, d) },
		ExportPackageFact: func(fact analysis.Fact) { out.facts = append(out.facts, fact) },
		ImportPackageFact: imported.read,
		AllPackageFacts:   func() []analysis.PackageFact { return imported },
	})
	if err != nil {
		d.t.Fatalf("%s: %v", a.Name, err)
	}
	out.result, d.done[action{p, a}] = result, out
	return out
}

type packageFacts []analysis.PackageFact

// importedFacts returns what a exports from the direct imports of p.
func (d *driver) importedFacts(p *Package, a *analysis.Analyzer) (all packageFacts) {
	if p.module == nil || len(a.FactTypes) == 0 {
		return nil
	}
	add := func(pkg *types.Package, facts []analysis.Fact) {
		for _, fact := range facts {
			all = append(all, analysis.PackageFact{Package: pkg, Fact: fact})
		}
	}
	for _, dep := range p.imports {
		add(dep.Types, d.run(dep, a).facts)
	}
	for _, dep := range p.Types.Imports() {
		if stdlib.HasBodies(dep.Path()) {
			add(dep, standardFacts(d.t, dep.Path(), a))
		}
	}
	return all
}

func (all packageFacts) read(pkg *types.Package, into analysis.Fact) bool {
	for _, f := range all {
		if f.Package == pkg && reflect.TypeOf(f.Fact) == reflect.TypeOf(into) {
			reflect.ValueOf(into).Elem().Set(reflect.ValueOf(f.Fact).Elem())
			return true
		}
	}
	return false
}

func (p *Package) readFile(name string) ([]byte, error) {
	if src, ok := p.sources[name]; ok {
		return []byte(src), nil
	}
	return os.ReadFile(name)
}
