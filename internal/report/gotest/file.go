package gotest

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// A file has the names that the tests share.
type file struct {
	Package
	script.Scope

	inPackage map[string]bool // the names that the package and its other tests declare
	topLevel  map[string]bool // those, and what this file declares and imports
	locals    map[string]bool // the variables of all tests so far, which an import must avoid
	imports   map[string]imported
	helpers   map[string]string // the name in this file of each top-level helper
	called    map[string]bool   // the helpers and methods of a round that are needed
	stubs     []*stubType
}

type imported struct{ name, local string }

func newFile(p Package) *file {
	f := &file{
		Package:   p,
		Scope:     script.Scope(p.Types.Path()),
		inPackage: map[string]bool{},
		locals:    map[string]bool{},
		imports:   map[string]imported{},
		helpers:   map[string]string{},
		called:    map[string]bool{},
	}
	for _, name := range slices.Concat(p.Types.Scope().Names(), p.Taken) {
		f.inPackage[name] = true
	}
	f.topLevel = maps.Clone(f.inPackage)
	for _, decl := range library().decls {
		for _, name := range decl.names {
			f.helpers[name] = f.declare(name)
		}
	}
	// Variables are named after these, so that none takes the name of a common import.
	for _, path := range slices.Concat(library().imports, []string{"errors", "io", "net"}) {
		f.std(path)
	}
	return f
}

// declare returns an unused top-level name that is like the given one.
func (f *file) declare(name string) string {
	name = numbered(name, func(name string) bool { return f.topLevel[name] || f.locals[name] })
	f.topLevel[name] = true
	return name
}

// std returns the name in this file of a package of the standard library.
func (f *file) std(importPath string) string {
	return f.importName(importPath, stdName(importPath))
}

func stdName(importPath string) string { return path.Base(strings.TrimSuffix(importPath, "/v2")) }

// importName returns the name of a package in this file, which imports it if the name is used.
func (f *file) importName(importPath, name string) string {
	if _, ok := f.imports[importPath]; !ok {
		local := name
		if f.topLevel[name] || f.locals[name] || types.Universe.Lookup(name) != nil {
			local += "pkg"
		}
		f.imports[importPath] = imported{name, f.declare(local)}
	}
	return f.imports[importPath].local
}

// qualifier is a [types.Qualifier].
func (f *file) qualifier(p *types.Package) string {
	if p == nil || p.Path() == f.Types.Path() {
		return ""
	}
	return f.importName(p.Path(), p.Name())
}

// importDecl imports the packages whose names are used, the standard library first.
func (f *file) importDecl(used map[string]bool) string {
	var std, others string
	for _, importPath := range slices.Sorted(maps.Keys(f.imports)) {
		imp := f.imports[importPath]
		if !used[imp.local+"."] {
			continue
		}
		line := fmt.Sprintf("%q\n", importPath)
		if imp.local != imp.name {
			line = imp.local + " " + line
		}
		if first := firstElement(importPath); strings.Contains(first, ".") || first == firstElement(f.Types.Path()) {
			others += line
		} else {
			std += line
		}
	}
	if std+others == "" {
		return ""
	}
	return "\nimport (\n" + std + "\n" + others + ")\n"
}

func firstElement(importPath string) string {
	first, _, _ := strings.Cut(importPath, "/")
	return first
}

// An unspellable is the reason, as a panic, why a script cannot be written in the package.
type unspellable string

func cannot(format string, args ...any) { panic(unspellable(fmt.Sprintf(format, args...))) }

// typ spells a type.
func (f *file) typ(t types.Type) string {
	if !f.CanSpell(t) {
		t = types.Unalias(t)
	}
	if !f.CanSpell(t) {
		cannot("the test cannot name the type %s", types.TypeString(t, (*types.Package).Name))
	}
	if basic, ok := t.(*types.Basic); ok && basic.Kind() == types.UnsafePointer {
		return f.std("unsafe") + ".Pointer"
	}
	return types.TypeString(t, f.qualifier)
}

// object spells a package-level constant, variable or function.
func (f *file) object(obj types.Object) string {
	if fn, ok := obj.(*types.Func); ok {
		obj = fn.Origin()
	}
	if !f.CanRefer(obj) {
		cannot("the test cannot name %s.%s", obj.Pkg().Name(), obj.Name())
	}
	if pkg := f.qualifier(obj.Pkg()); pkg != "" {
		return pkg + "." + obj.Name()
	}
	return obj.Name()
}

// freeNames returns the identifiers of a source file, but for those after a dot. One before a
// dot is there with the dot too. The tests' variables never have the name of an import or a
// builtin, so scopes do not matter.
func freeNames(src string) (map[string]bool, error) {
	syntax, err := parser.ParseFile(token.NewFileSet(), "", src, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	names := map[string]bool{}
	var visit func(ast.Node) bool
	visit = func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.Ident:
			names[n.Name] = true
		case *ast.SelectorExpr:
			if x, ok := n.X.(*ast.Ident); ok {
				names[x.Name+"."] = true
			}
			ast.Inspect(n.X, visit)
			return false
		case *ast.Field:
			ast.Inspect(n.Type, visit)
			return false
		case *ast.KeyValueExpr:
			if _, isName := n.Key.(*ast.Ident); isName {
				ast.Inspect(n.Value, visit)
				return false
			}
		}
		return true
	}
	for _, decl := range syntax.Decls {
		ast.Inspect(decl, visit)
	}
	return names, nil
}
