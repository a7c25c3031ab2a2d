// Package modeltest builds the model of a test's source code, for the tests and
// benchmarks of engines. The code may import the standard library only.
package modeltest

import (
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// TB is the part of testing.TB that this package needs. A *rapid.T has it too.
type TB interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Load returns the model of one file, p.go. Its import path is its package name.
func Load(t TB, src string) *unit.Unit {
	t.Helper()
	return Check(t, map[string]string{"p.go": src}).Extract(t)
}

// LoadDir returns the model of the package in dir, without its test files.
func LoadDir(t TB, dir string) *unit.Unit {
	t.Helper()
	return CheckDir(t, dir).Extract(t)
}

// A Package is type-checked source. A benchmark can analyse it again and again.
type Package struct {
	files []*ast.File
	types *types.Package
	info  *types.Info
}

// CheckDir type-checks the package in dir, without its test files.
func CheckDir(t TB, dir string) *Package {
	t.Helper()
	names, _ := filepath.Glob(filepath.Join(dir, "*.go"))
	sources := map[string]string{}
	for _, name := range names {
		data, err := os.ReadFile(name)
		if err != nil {
			t.Fatalf("%v", err)
		}
		if !strings.HasSuffix(name, "_test.go") {
			sources[name] = string(data)
		}
	}
	return Check(t, sources)
}

// The standard library is read once for all the tests of a process.
var (
	mu      sync.Mutex
	fset    = token.NewFileSet()
	library = importer.ForCompiler(fset, "gc", exportData)
)

func exportData(path string) (io.ReadCloser, error) {
	file, err := exec.Command("go", "list", "-export", "-f", "{{.Export}}", path).Output()
	if err != nil {
		return nil, err
	}
	return os.Open(strings.TrimSpace(string(file)))
}

// Check type-checks the files of one package, given by name.
func Check(t TB, sources map[string]string) *Package {
	t.Helper()
	mu.Lock()
	defer mu.Unlock()
	p := &Package{info: unit.NewInfo()}
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		file, err := parser.ParseFile(fset, name, sources[name], parser.ParseComments)
		if err != nil {
			t.Fatalf("%v", err)
		}
		p.files = append(p.files, file)
	}
	if len(p.files) == 0 {
		t.Fatalf("no Go files")
	}
	var err error
	config := types.Config{Importer: library}
	if p.types, err = config.Check(p.files[0].Name.Name, fset, p.files, p.info); err != nil {
		t.Fatalf("%v", err)
	}
	return p
}

// Extract builds a fresh model of p.
func (p *Package) Extract(t TB) *unit.Unit {
	t.Helper()
	return p.run(t, extract.Analyzer, map[*analysis.Analyzer]any{}, nil).(*unit.Unit)
}

// Analyze runs a, and all that it requires, on p and returns the findings of a.
func (p *Package) Analyze(t TB, a *analysis.Analyzer) []analysis.Diagnostic {
	t.Helper()
	var found []analysis.Diagnostic
	p.run(t, a, map[*analysis.Analyzer]any{}, func(d analysis.Diagnostic) { found = append(found, d) })
	return found
}

func (p *Package) run(t TB, a *analysis.Analyzer, results map[*analysis.Analyzer]any, report func(analysis.Diagnostic)) any {
	t.Helper()
	for _, needed := range a.Requires {
		if _, done := results[needed]; !done {
			results[needed] = p.run(t, needed, results, func(analysis.Diagnostic) {})
		}
	}
	result, err := a.Run(&analysis.Pass{
		Analyzer: a, Fset: fset, Files: p.files, Pkg: p.types, TypesInfo: p.info,
		ResultOf: results, Report: report, ReadFile: os.ReadFile,
		ImportPackageFact: func(*types.Package, analysis.Fact) bool { return false },
		ExportPackageFact: func(analysis.Fact) {},
		AllPackageFacts:   func() []analysis.PackageFact { return nil },
	})
	if err != nil {
		t.Fatalf("%s: %v", a.Name, err)
	}
	return result
}

// Func returns the function of u with the given Short name.
func Func(t TB, u *unit.Unit, short string) *model.Func {
	t.Helper()
	for _, f := range u.Funcs {
		if f.Short == short {
			return f
		}
	}
	t.Fatalf("no function %s", short)
	return nil
}
