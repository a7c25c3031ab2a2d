package load

import (
	"context"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/unit"
)

// A Package is one package without its tests, with what it takes to add a file to it.
type Package struct {
	*unit.Unit
	Dir       string
	GoVersion string // of its module, as "go1.22"; empty if it states none

	// Module is the path of its module, and is empty if it has none.
	Module, ModuleDir string

	ownFiles map[string]bool
}

// InModule reports whether the compiler reads the file as it is, for a package of the
// user's modules.
func (p *Package) InModule(file string) bool { return p.ownFiles[file] }

// Units loads those of the matching packages that have the given import paths. It spells
// files as the go command does in dir, so that positions equal those of the analyzers.
func Units(ctx context.Context, dir string, opts Options, paths []string) (map[string]*Package, error) {
	unit.Driver.LargeBodies = true // a run has to get through a function, whatever its size
	v := &version{Source: Source{Name: "the code", Dir: dir}, opts: opts}
	if err := v.list(ctx); err != nil {
		return nil, v.wrap(err)
	}
	for _, p := range v.matched {
		p.reached = slices.Contains(paths, p.PkgPath)
	}
	if err := v.plan(ctx); err != nil {
		return nil, v.wrap(err)
	}
	b := &builder{fset: token.NewFileSet(), jobs: map[string]*job{}}
	if err := b.build(ctx, v); err != nil {
		return nil, v.wrap(err)
	}
	loaded, ownFiles := map[string]*Package{}, v.ownFiles()
	for _, p := range v.matched {
		if !p.isTarget() {
			continue
		}
		target := &Package{Unit: p.job.unit, Dir: p.Dir, GoVersion: p.goVersion(), ownFiles: ownFiles}
		if p.Module != nil {
			target.Module, target.ModuleDir = p.Module.Path, p.Module.Dir
		}
		loaded[p.PkgPath] = target
	}
	return loaded, nil
}

func (v *version) ownFiles() map[string]bool {
	own := map[string]bool{}
	for _, p := range v.order {
		if p.Module != nil && p.Module.Main {
			for _, name := range p.GoFiles {
				own[name] = slices.Contains(p.files(), name)
			}
		}
	}
	return own
}

// DeclaredNames returns the top-level names of the Go files in p's folder, but for one
// file. Those of tests and of other build tags are among them, which p's types lack.
func (p *Package) DeclaredNames(except string) []string {
	var names []string
	entries, _ := os.ReadDir(p.Dir) // the go command has just read it
	for _, entry := range entries {
		if entry.Name() == except || !strings.HasSuffix(entry.Name(), ".go") {
			continue
		}
		// A file with errors still gives the declarations that could be read.
		file, _ := parser.ParseFile(token.NewFileSet(), filepath.Join(p.Dir, entry.Name()), nil, parser.SkipObjectResolution)
		if file != nil {
			names = append(names, topLevelNames(file)...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func topLevelNames(file *ast.File) (names []string) {
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.File, *ast.GenDecl:
			return true
		case *ast.FuncDecl:
			if n.Recv == nil {
				names = append(names, n.Name.Name)
			}
		case *ast.TypeSpec:
			names = append(names, n.Name.Name)
		case *ast.ValueSpec:
			for _, name := range n.Names {
				names = append(names, name.Name)
			}
		}
		return false
	})
	return names
}
