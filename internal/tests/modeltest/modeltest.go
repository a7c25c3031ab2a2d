// Package modeltest builds the model of a test's source code and runs analyzers on it,
// in the test's own process. The code is one package, or a [Module] of several. Beyond
// those it may import the standard library only.
package modeltest

import (
	"go/ast"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"strings"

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

// Fset holds the positions of all the code that this package reads.
var Fset = token.NewFileSet()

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
	Files []*ast.File
	Types *types.Package
	Info  *types.Info

	sources map[string]string
	module  *analysis.Module // nil for a package that stands alone
	imports []*Package       // those of its module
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

// Check type-checks the files of one package, given by name. It is analysed with no
// facts, not even those of the standard library.
func Check(t TB, sources map[string]string) *Package {
	t.Helper()
	p, err := parse(sources)
	if err == nil {
		err = p.check(p.Files[0].Name.Name, types.Config{Importer: importFunc(importStandard)})
	}
	if err != nil {
		t.Fatalf("%v", err)
	}
	return p
}

// Extract builds a fresh model of p.
func (p *Package) Extract(t TB) *unit.Unit {
	t.Helper()
	return newDriver(t).run(p, extract.Analyzer).result.(*unit.Unit)
}

// Analyze runs a, and all that it requires, on p and returns the findings of a.
func (p *Package) Analyze(t TB, a *analysis.Analyzer) []analysis.Diagnostic {
	t.Helper()
	return newDriver(t).run(p, a).found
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
