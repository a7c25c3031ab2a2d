package gotest

import (
	_ "embed"
	"go/ast"
	"go/parser"
	"go/token"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

//go:embed helpers/helpers.go
var helpersSource string

// A helperLibrary is the source of package helpers, cut into declarations.
type helperLibrary struct {
	imports []string
	decls   []helper
}

// A helper is a declaration, with its comment.
type helper struct {
	names  []string // the top-level names that it declares; none for a method
	recv   string   // for a method, its type
	method string
	source string
}

var library = sync.OnceValue(func() (lib helperLibrary) {
	fset := token.NewFileSet()
	source := strings.ReplaceAll(helpersSource, "\r\n", "\n")
	syntax, err := parser.ParseFile(fset, "", source, parser.SkipObjectResolution)
	if err != nil {
		panic(err) // the file is compiled too
	}
	for _, spec := range syntax.Imports {
		path, _ := strconv.Unquote(spec.Path.Value)
		lib.imports = append(lib.imports, path)
	}
	for i, decl := range syntax.Decls[1:] {
		h := newHelper(decl)
		h.source = source[fset.Position(syntax.Decls[i].End()).Offset:fset.Position(decl.End()).Offset]
		lib.decls = append(lib.decls, h)
	}
	return lib
})

func newHelper(decl ast.Decl) (h helper) {
	ast.Inspect(decl, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.GenDecl:
			return true
		case *ast.TypeSpec:
			h.names = append(h.names, n.Name.Name)
		case *ast.ValueSpec:
			h.names = append(h.names, n.Names[0].Name)
		case *ast.FuncDecl:
			if n.Recv == nil {
				h.names = append(h.names, n.Name.Name)
				break
			}
			recv := n.Recv.List[0].Type
			if star, ok := recv.(*ast.StarExpr); ok {
				recv = star.X
			}
			h.recv, h.method = recv.(*ast.Ident).Name, n.Name.Name
		}
		return false
	})
	return h
}

// helperName returns the name in this file of a top-level helper.
func (f *file) helperName(name string) string {
	f.called[name] = true
	return f.helpers[name]
}

var (
	helperWord  = regexp.MustCompile(`\brepro[A-Z]\w*`)
	helperCall  = regexp.MustCompile(`\b[rp]\.(\w+)`) // the receivers are called r and p
	packageWord = regexp.MustCompile(`\b([a-z]+)\.[A-Z]`)
)

// helperDecls returns the helpers that the tests call, and those that they need in turn.
func (f *file) helperDecls() string {
	decls := library().decls
	included := make([]bool, len(decls))
	for grown := true; grown; {
		grown = false
		for i, h := range decls {
			if !included[i] && f.needs(h) {
				included[i], grown = true, true
				f.noteCalls(h)
			}
		}
	}
	var source string
	for i, h := range decls {
		if included[i] {
			source += f.renamed(h.source)
		}
	}
	if source == "" {
		return ""
	}
	return "\n// The rest of this file runs the steps, and finds out where goroutines are." + source + "\n"
}

func (f *file) needs(h helper) bool {
	if h.method == "Err" { // it is called through an interface
		return f.called[h.recv]
	}
	return f.called[h.method] || slices.ContainsFunc(h.names, func(name string) bool { return f.called[name] })
}

func (f *file) noteCalls(h helper) {
	for _, name := range helperWord.FindAllString(h.source, -1) {
		f.called[name] = true
	}
	for _, call := range helperCall.FindAllStringSubmatch(h.source, -1) {
		f.called[call[1]] = true
	}
}

// renamed gives helpers and imports the names that they have in this file.
func (f *file) renamed(source string) string {
	source = helperWord.ReplaceAllStringFunc(source, func(name string) string { return f.helpers[name] })
	return packageWord.ReplaceAllStringFunc(source, func(selector string) string {
		name, rest, _ := strings.Cut(selector, ".")
		for _, path := range library().imports {
			if stdName(path) == name {
				return f.std(path) + "." + rest
			}
		}
		return selector
	})
}
