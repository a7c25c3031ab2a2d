package load

import (
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/unit"
)

// maxErrors is how many compile errors of one package are shown.
const maxErrors = 10

// A builder type-checks packages and extracts their models.
type builder struct {
	fset    *token.FileSet
	library types.Importer // of the standard library
	exports map[string]string
	jobs    map[string]*job // by all that decides the outcome, so that versions share them
}

// A job is the building of one package.
type job struct {
	number int
	done   chan struct{}
	err    error

	types *types.Package
	fact  analysis.Fact // what extract tells importers
	unit  *unit.Unit
}

// build builds the packages that v needs, as many at once as there are processors.
func (b *builder) build(ctx context.Context, v *version) error {
	var group sync.WaitGroup
	turns := make(chan struct{}, runtime.GOMAXPROCS(0))
	b.exports = v.exports
	for _, p := range v.order {
		if p.depth == unneeded || !b.assign(p) {
			continue
		}
		if p.standard {
			p.job.types, p.job.err = b.importStandard(p.PkgPath)
		}
		group.Go(func() {
			defer close(p.job.done)
			for _, dep := range p.imports {
				if dep != nil && dep.job != nil && (!p.standard || p.depth == bodies) {
					if <-dep.job.done; dep.job.err != nil {
						p.job.err = dep.job.err
					}
				}
			}
			turns <- struct{}{}
			defer func() { <-turns }()
			if p.job.err == nil {
				p.job.err = ctx.Err()
			}
			if p.job.err == nil && (!p.standard || p.depth == bodies) {
				p.job.err = b.fromSource(p)
			}
		})
	}
	group.Wait()
	for _, p := range v.order {
		if p.job != nil && p.job.err != nil {
			return p.job.err
		}
	}
	return nil
}

// assign gives p its job, and reports whether that is yet to be done.
func (b *builder) assign(p *pkg) bool {
	key := fmt.Sprintln(p.PkgPath, p.depth, p.isTarget(), p.files())
	for _, path := range slices.Sorted(maps.Keys(p.imports)) {
		if dep := p.imports[path]; dep != nil && dep.job != nil && !p.standard {
			key += fmt.Sprintln(dep.job.number)
		}
	}
	if p.job = b.jobs[key]; p.job != nil {
		return false
	}
	p.job = &job{number: len(b.jobs), done: make(chan struct{})}
	b.jobs[key] = p.job
	return true
}

func (b *builder) importStandard(path string) (*types.Package, error) {
	if b.library == nil {
		b.library = importer.ForCompiler(b.fset, "gc", func(path string) (io.ReadCloser, error) {
			return os.Open(b.exports[path])
		})
	}
	return b.library.Import(path)
}

// Import gives the type checker the imports of p.
func (p *pkg) Import(path string) (*types.Package, error) {
	if dep := p.imports[path]; dep != nil && dep.job != nil {
		return dep.job.types, nil
	}
	if path == "unsafe" {
		return types.Unsafe, nil
	}
	return nil, errors.New("no such package")
}

// fromSource type-checks p and, if its bodies are needed, extracts them. A standard
// package is checked for its fact alone: importers keep the types of its export data.
func (b *builder) fromSource(p *pkg) error {
	var files []*ast.File
	for _, name := range p.files() {
		file, err := parser.ParseFile(b.fset, name, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		files = append(files, file)
	}
	var problems []string
	config := types.Config{
		Importer:         p,
		GoVersion:        p.goVersion(),
		Sizes:            types.SizesFor("gc", build.Default.GOARCH),
		IgnoreFuncBodies: p.depth < bodies,
		Error:            func(err error) { problems = append(problems, err.Error()) },
	}
	var info *types.Info
	if p.depth == bodies {
		info = unit.NewInfo()
	}
	checked, err := config.Check(p.PkgPath, b.fset, files, info)
	if err != nil {
		return errors.New(strings.Join(problems[:min(len(problems), maxErrors)], "\n"))
	}
	if !p.standard {
		p.job.types = checked
	}
	if p.depth < bodies {
		return nil
	}
	return p.extract(&analysis.Pass{Fset: b.fset, Files: files, Pkg: checked, TypesInfo: info, TypesSizes: config.Sizes})
}

func (p *pkg) extract(pass *analysis.Pass) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal error in modelling %s: %v", p.PkgPath, r)
		}
	}()
	pass.Analyzer = extract.Analyzer
	pass.ReadFile = os.ReadFile
	pass.ExportPackageFact = func(fact analysis.Fact) { p.job.fact = fact }
	pass.ImportPackageFact = func(of *types.Package, fact analysis.Fact) bool {
		for _, dep := range p.imports {
			if dep != nil && dep.job != nil && dep.job.types == of && dep.job.fact != nil {
				reflect.ValueOf(fact).Elem().Set(reflect.ValueOf(dep.job.fact).Elem())
				return true
			}
		}
		return false
	}
	result, err := extract.Analyzer.Run(pass)
	if err == nil && p.isTarget() {
		p.job.unit = result.(*unit.Unit)
	}
	return err
}
