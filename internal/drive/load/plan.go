package load

import (
	"context"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/concvet/concvet/internal/stdlib"
)

// A depth says how much of a package is needed.
type depth uint8

const (
	unneeded     depth = iota
	declarations       // its types alone
	bodies             // its model
)

// plan decides how deeply to load each package, and has the go command make the files
// that this takes: export data, and the output of cgo.
func (v *version) plan(ctx context.Context) error {
	var problems []string
	compile := map[*packages.Config][]string{}
	for _, p := range slices.Backward(v.order) {
		if p.isTarget() {
			p.depth = bodies
		}
		if p.depth == unneeded {
			continue
		}
		for _, e := range p.Errors {
			problems = append(problems, strings.TrimPrefix(e.Error(), "-: "))
		}
		if p.standard {
			compile[p.config] = append(compile[p.config], p.PkgPath)
		} else if p.needsCgo() {
			compile[p.config] = append(compile[p.config], p.PkgPath)
			v.addCgoImports(p)
			compile[p.config] = append(compile[p.config], cgoImports...)
		}
		for _, dep := range p.imports {
			if dep != nil && (!p.standard || p.depth == bodies) {
				dep.depth = max(dep.depth, p.needs(dep))
			}
		}
	}
	if len(problems) > 0 {
		return errors.New(strings.Join(problems[:min(len(problems), maxErrors)], "\n"))
	}
	v.exports = map[string]string{}
	for listing, paths := range compile {
		config := *listing
		config.Mode = packages.NeedName | packages.NeedFiles | packages.NeedCompiledGoFiles | packages.NeedExportFile
		compiled, err := packages.Load(&config, paths...)
		if err != nil {
			return commandError(err)
		}
		for _, c := range compiled {
			if len(c.Errors) > 0 {
				return c.Errors[0]
			}
			v.exports[c.PkgPath] = c.ExportFile
			if p := v.packages[v.idOf(c)]; p != nil {
				p.CompiledGoFiles = c.CompiledGoFiles
			}
		}
	}
	return ctx.Err()
}

// needs says how much p needs of a package that it imports. The project's own code is
// followed all the way, and other modules' code one package deep.
func (p *pkg) needs(dep *pkg) depth {
	switch {
	case p.depth < bodies, dep.standard && !stdlib.HasBodies(dep.PkgPath):
		return declarations
	case dep.standard, dep.reached, p.Module == nil, p.Module.Main, p.Module.Replace != nil && p.Module.Replace.Version == "":
		return bodies
	}
	return declarations
}

func (p *pkg) needsCgo() bool {
	return slices.ContainsFunc(p.GoFiles, func(name string) bool {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		return err == nil && slices.ContainsFunc(file.Imports, func(s *ast.ImportSpec) bool { return s.Path.Value == `"C"` })
	})
}

// cgoImports are what the output of cgo imports, and the go command lists only with it.
var cgoImports = []string{"runtime/cgo", "syscall"}

func (v *version) addCgoImports(p *pkg) {
	for _, path := range cgoImports {
		if v.packages[path] == nil {
			v.packages[path] = &pkg{Package: &packages.Package{PkgPath: path}, id: path, standard: true}
			v.order = slices.Insert(slices.Clip(v.order), 0, v.packages[path])
		}
		p.imports[path] = v.packages[path]
	}
}

// files returns the Go files that the compiler would see.
func (p *pkg) files() []string {
	if len(p.CompiledGoFiles) > 0 {
		return p.CompiledGoFiles
	}
	return p.GoFiles
}
