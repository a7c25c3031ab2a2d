package vettool

import (
	"fmt"
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/unitchecker"

	"github.com/concvet/concvet/internal/stdlib"
	"github.com/concvet/concvet/internal/unit"
)

// A job is the analysis of one package.
type job struct {
	cfg      *unitchecker.Config
	fset     *token.FileSet
	files    []*ast.File
	pkg      *types.Package
	info     *types.Info
	sizes    types.Sizes
	compiled types.Importer

	facts       *factStore
	results     map[*analysis.Analyzer]any
	diagnostics map[*analysis.Analyzer][]analysis.Diagnostic
}

func vetPackage(cfg *unitchecker.Config, analyzers []*analysis.Analyzer) error {
	if cfg.VetxOnly && !stdlib.HasBodies(cfg.ImportPath) && stdlib.Contains(cfg.ImportPath, cfg.Dir) {
		return os.WriteFile(cfg.VetxOutput, nil, 0o666)
	}
	askForHugePages(quietHeap)
	paceCollector()
	j := &job{
		cfg:         cfg,
		fset:        token.NewFileSet(),
		info:        unit.NewInfo(),
		sizes:       types.SizesFor("gc", build.Default.GOARCH),
		results:     map[*analysis.Analyzer]any{},
		diagnostics: map[*analysis.Analyzer][]analysis.Diagnostic{},
	}
	if err := j.typeCheck(); err != nil {
		return err
	}
	j.facts = newFactStore(j.pkg, cfg.PackageVetx)
	for _, a := range analyzers {
		if err := j.run(a); err != nil {
			return err
		}
	}
	if err := j.facts.write(cfg.VetxOutput); err != nil || cfg.VetxOnly {
		return err
	}
	return j.writeFindings(analyzers)
}

func (j *job) typeCheck() (err error) {
	for _, name := range j.cfg.GoFiles {
		file, err := parser.ParseFile(j.fset, name, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		j.files = append(j.files, file)
	}
	j.compiled = importer.ForCompiler(j.fset, "gc", func(path string) (io.ReadCloser, error) {
		archive, ok := j.cfg.PackageFile[path]
		if !ok {
			return nil, fmt.Errorf("go vet gave no export data for %q", path)
		}
		return os.Open(archive)
	})
	config := types.Config{Importer: j, Sizes: j.sizes, GoVersion: j.cfg.GoVersion}
	j.pkg, err = config.Check(j.cfg.ImportPath, j.fset, j.files, j.info)
	return err
}

// Import implements types.Importer, with vendored paths resolved.
func (j *job) Import(path string) (*types.Package, error) {
	return j.compiled.Import(j.cfg.ImportMap[path])
}

// run runs a, after all that it requires. Each analyzer runs once.
func (j *job) run(a *analysis.Analyzer) (err error) {
	if _, done := j.results[a]; done {
		return nil
	}
	for _, needed := range a.Requires {
		if err := j.run(needed); err != nil {
			return err
		}
	}
	pass := &analysis.Pass{
		Analyzer:     a,
		Fset:         j.fset,
		Files:        j.files,
		OtherFiles:   j.cfg.NonGoFiles,
		IgnoredFiles: j.cfg.IgnoredFiles,
		Pkg:          j.pkg,
		TypesInfo:    j.info,
		TypesSizes:   j.sizes,
		Module:       j.cfg.Module,
		ResultOf:     j.results,
		ReadFile:     os.ReadFile,
		Report:       func(d analysis.Diagnostic) { j.diagnostics[a] = append(j.diagnostics[a], d) },

		ImportPackageFact: j.facts.importFact,
		ExportPackageFact: j.facts.exportFact,
		AllPackageFacts:   func() []analysis.PackageFact { return j.facts.all(a) },
	}
	if j.results[a], err = a.Run(pass); err != nil {
		return fmt.Errorf("%s: %w", a.Name, err)
	}
	return j.facts.err
}
