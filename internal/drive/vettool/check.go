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
	"path/filepath"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/unitchecker"

	"github.com/concvet/concvet/internal/report/gotest"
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
	PaceCollector()
	j := &job{
		cfg:         cfg,
		fset:        token.NewFileSet(),
		sizes:       types.SizesFor("gc", build.Default.GOARCH),
		results:     map[*analysis.Analyzer]any{},
		diagnostics: map[*analysis.Analyzer][]analysis.Diagnostic{},
	}
	// A test that concvet wrote hangs on purpose, and says nothing of how the package is used.
	// It stays only if other files need it.
	files := slices.DeleteFunc(slices.Clone(cfg.GoFiles), isWrittenTest)
	err := j.typeCheck(files)
	if err != nil && len(files) < len(cfg.GoFiles) {
		err = j.typeCheck(cfg.GoFiles)
	}
	if err != nil {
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

// isWrittenTest reports whether the file is as concvet repro wrote it.
func isWrittenTest(name string) bool {
	if filepath.Base(name) != gotest.FileName {
		return false
	}
	src, err := os.ReadFile(name)
	return err == nil && gotest.IsUnedited(src)
}

func (j *job) typeCheck(names []string) (err error) {
	j.files, j.info = nil, unit.NewInfo()
	for _, name := range names {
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
