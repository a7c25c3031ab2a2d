package modeltest

import (
	"errors"
	"fmt"
	"go/parser"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/unit"
)

// A Module is the source of several packages. They are analysed as under go vet: each
// sees the facts of its direct imports, those of the standard library included.
type Module struct {
	Path      string            // the import path of the top folder
	GoVersion string            // as on the go line, "1.21"; empty for the latest
	Files     map[string]string // by name within the module: "p.go", "dep/dep.go"
}

// ReadModule reads the Go files in and below dir, but for test files.
func ReadModule(t TB, importPath, dir string) Module {
	t.Helper()
	m, root := Module{Path: importPath, Files: map[string]string{}}, os.DirFS(dir)
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return err
		}
		data, err := fs.ReadFile(root, name)
		m.Files[name] = strings.ReplaceAll(string(data), "\r\n", "\n")
		return err
	})
	if err != nil {
		t.Fatalf("%v", err)
	}
	return m
}

// CheckModule type-checks m and returns the package in its top folder. Extract and
// Analyze then analyse the packages that it imports first, for their facts.
func CheckModule(t TB, m Module) *Package {
	t.Helper()
	program, err := m.Check()
	if err != nil {
		t.Fatalf("%v", err)
	}
	top := program.byPath[m.Path]
	if top == nil {
		t.Fatalf("%s has no Go files in its top folder", m.Path)
	}
	return top
}

// A Program is a type-checked Module. Its files have the names that they have there.
type Program struct {
	Module
	Packages []*Package // each after those that it imports

	byPath map[string]*Package // nil while the package is being checked
}

// Check type-checks every package of m.
func (m Module) Check() (*Program, error) {
	program := &Program{Module: m, byPath: map[string]*Package{}}
	for _, name := range slices.Sorted(maps.Keys(m.Files)) {
		if _, err := program.load(m.importPath(name)); err != nil {
			return nil, err
		}
	}
	return program, nil
}

func (m Module) importPath(file string) string { return path.Join(m.Path, path.Dir(file)) }

func (program *Program) load(importPath string) (*Package, error) {
	if p, started := program.byPath[importPath]; p != nil {
		return p, nil
	} else if started {
		return nil, fmt.Errorf("%s imports itself", importPath)
	}
	program.byPath[importPath] = nil
	sources := maps.Clone(program.Files)
	maps.DeleteFunc(sources, func(name, _ string) bool { return program.importPath(name) != importPath })
	p, err := parse(sources)
	if err != nil {
		return nil, err
	}
	config := types.Config{Importer: program.importer(p)}
	if program.GoVersion != "" {
		config.GoVersion = "go" + program.GoVersion
	}
	p.module = &analysis.Module{Path: program.Path, GoVersion: config.GoVersion}
	if err := p.check(importPath, config); err != nil {
		return nil, err
	}
	program.byPath[importPath], program.Packages = p, append(program.Packages, p)
	return p, nil
}

func (program *Program) importer(p *Package) importFunc {
	return func(importPath string) (*types.Package, error) {
		if !strings.HasPrefix(importPath+"/", program.Path+"/") {
			return importStandard(importPath)
		}
		dep, err := program.load(importPath)
		if err != nil {
			return nil, err
		}
		p.imports = append(p.imports, dep)
		return dep.Types, nil
	}
}

// Analyze runs the analyzers on every package, and returns their findings.
func (program *Program) Analyze(t TB, analyzers ...*analysis.Analyzer) []analysis.Diagnostic {
	t.Helper()
	var found []analysis.Diagnostic
	d := newDriver(t)
	for _, p := range program.Packages {
		for _, a := range analyzers {
			found = append(found, d.run(p, a).found...)
		}
	}
	return found
}

// Release takes the program's files out of Fset, which would otherwise grow without
// end in a test that makes very many programs. Its positions then mean nothing.
func (program *Program) Release() {
	for _, p := range program.Packages {
		for _, file := range p.Files {
			Fset.RemoveFile(Fset.File(file.FileStart))
		}
	}
}

func parse(sources map[string]string) (*Package, error) {
	if len(sources) == 0 {
		return nil, errors.New("no Go files")
	}
	p := &Package{Info: unit.NewInfo(), sources: sources}
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		file, err := parser.ParseFile(Fset, name, sources[name], parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		p.Files = append(p.Files, file)
	}
	return p, nil
}

func (p *Package) check(importPath string, config types.Config) (err error) {
	p.Types, err = config.Check(importPath, Fset, p.Files, p.Info)
	return err
}

type importFunc func(path string) (*types.Package, error)

func (f importFunc) Import(path string) (*types.Package, error) { return f(path) }
