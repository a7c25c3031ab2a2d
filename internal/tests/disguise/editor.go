package disguise

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

// An editor collects the changes of one step. They are changes of text, so that every
// comment stays where it stood.
type editor struct {
	*source
	rng     *rand.Rand
	edits   map[string][]edit            // by file
	tails   map[string]string            // by file, new declarations
	imports map[string]map[string]string // by file and import path, the names of new imports
	added   map[string]string            // new files
	coined  map[string]bool
}

type edit struct {
	from, to int
	text     string
}

// A site is a place for a rewrite.
type site struct {
	extent ast.Node // holds all that edit replaces; nil if that may be anywhere
	edit   func()
}

func (s site) overlaps(other site) bool {
	return s.extent == nil || other.extent == nil ||
		s.extent.Pos() < other.extent.End() && other.extent.Pos() < s.extent.End()
}

func newEditor(p *modeltest.Program, rng *rand.Rand) *editor {
	return &editor{
		source: newSource(p), rng: rng,
		edits: map[string][]edit{}, tails: map[string]string{}, imports: map[string]map[string]string{},
		added: map[string]string{}, coined: map[string]bool{},
	}
}

func (e *editor) splice(from, to token.Pos, text string) {
	file := modeltest.Fset.File(from)
	e.edits[file.Name()] = append(e.edits[file.Name()], edit{file.Offset(from), file.Offset(to), text})
}

func (e *editor) replace(n ast.Node, format string, args ...any) {
	e.splice(n.Pos(), n.End(), fmt.Sprintf(format, args...))
}

func (e *editor) insert(at token.Pos, format string, args ...any) {
	e.splice(at, at, fmt.Sprintf(format, args...))
}

// declare adds declarations to the file that holds near.
func (e *editor) declare(near ast.Node, format string, args ...any) {
	e.tails[fileName(near.Pos())] += "\n" + fmt.Sprintf(format, args...) + "\n"
}

// fresh returns a name that occurs nowhere in the module.
func (e *editor) fresh(stem string) string {
	name := stem
	for n := 1; e.coined[name] || e.mentions(name); n++ {
		name = stem + strconv.Itoa(n)
	}
	e.coined[name] = true
	return name
}

// importName returns the name of a package in the file that holds near, and imports
// the package there if need be.
func (e *editor) importName(near ast.Node, importPath string) string {
	if name := e.importOf(near.Pos(), importPath); name != nil {
		return name.Name()
	}
	file := fileName(near.Pos())
	if e.imports[file] == nil {
		e.imports[file] = map[string]string{}
	}
	if e.imports[file][importPath] == "" {
		e.imports[file][importPath] = e.fresh(path.Base(importPath))
	}
	return e.imports[file][importPath]
}

// newImports returns the declarations of the imports that file has gained.
func (e *editor) newImports(file string) (text string) {
	for _, importPath := range slices.Sorted(maps.Keys(e.imports[file])) {
		text += fmt.Sprintf("\n\nimport %s %q", e.imports[file][importPath], importPath)
	}
	return text
}

// addPackage makes a package of decls, which may use the imports of the file that
// holds near, and returns its name in that file.
func (e *editor) addPackage(near ast.Node, decls string) string {
	name := e.fresh("part")
	text := "package " + name + e.newImports(fileName(near.Pos()))
	for _, spec := range e.file(near.Pos()).Imports {
		text += fmt.Sprintf("\nimport %s %s", e.info.PkgNameOf(spec).Name(), spec.Path.Value)
	}
	e.added[name+"/"+name+".go"] = withoutUnusedImports(text + "\n\n" + decls + "\n")
	return e.importName(near, e.program.Path+"/"+name)
}

// result returns the module with all changes made.
func (e *editor) result() modeltest.Module {
	m := e.program.Module
	m.Files = maps.Clone(m.Files)
	maps.Copy(m.Files, e.added)
	for _, file := range e.top.Files {
		name := fileName(file.Package)
		e.insert(file.Name.End(), "%s", e.newImports(name))
		m.Files[name] = patch(m.Files[name], e.edits[name]) + e.tails[name]
		if len(e.added) > 0 {
			m.Files[name] = withoutUnusedImports(m.Files[name])
		}
	}
	return m
}

func patch(text string, edits []edit) string {
	slices.SortStableFunc(edits, func(a, b edit) int { return cmp.Or(a.from-b.from, a.to-b.to) })
	var out strings.Builder
	done := 0
	for _, e := range edits {
		out.WriteString(text[done:e.from])
		out.WriteString(e.text)
		done = e.to
	}
	return out.String() + text[done:]
}

// withoutUnusedImports drops each import whose name qualifies nothing.
func withoutUnusedImports(text string) string {
	file, err := parser.ParseFile(token.NewFileSet(), "", text, parser.SkipObjectResolution)
	if err != nil {
		return text // the type check will report it
	}
	used := map[string]bool{"_": true, ".": true}
	for n := range ast.Preorder(file) {
		if sel, ok := n.(*ast.SelectorExpr); ok {
			if id, ok := sel.X.(*ast.Ident); ok {
				used[id.Name] = true
			}
		}
	}
	var edits []edit
	for _, decl := range file.Decls {
		decl, ok := decl.(*ast.GenDecl)
		if !ok || decl.Tok != token.IMPORT {
			continue
		}
		for _, spec := range decl.Specs {
			var drop ast.Node = spec
			if !decl.Lparen.IsValid() {
				drop = decl
			}
			if !used[localName(spec.(*ast.ImportSpec))] {
				edits = append(edits, edit{from: int(drop.Pos() - file.FileStart), to: int(drop.End() - file.FileStart)})
			}
		}
	}
	return patch(text, edits)
}

func localName(spec *ast.ImportSpec) string {
	if spec.Name != nil {
		return spec.Name.Name
	}
	return path.Base(strings.TrimSuffix(strings.Trim(spec.Path.Value, `"`), "/v2"))
}

// Formatted returns m as gofmt lays it out. A file that does not parse stays as it is.
func Formatted(m modeltest.Module) modeltest.Module {
	m.Files = maps.Clone(m.Files)
	for name, text := range m.Files {
		if tidy, err := format.Source([]byte(text)); err == nil {
			m.Files[name] = string(tidy)
		}
	}
	return m
}

// Listing returns the files of m in the txtar format.
func Listing(m modeltest.Module) string {
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(m.Files)) {
		fmt.Fprintf(&out, "-- %s --\n%s", name, m.Files[name])
	}
	return out.String()
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }
