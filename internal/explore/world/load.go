package world

import (
	"embed"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"sync"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

//go:embed standin/*.go
var source embed.FS

const path = "concvet.invalid/standin"

// The functions of standin/machine.go, to which the machine gives their meaning.
const (
	Guess model.Prim = 192 + iota
	Unknown
	SomeCount
	Failure
	Sentinel
	Known
	IsPiped
	Surrender
	CallSite
	InnerLoop
	ClosesAfter
	Relay
)

var prims = map[string]model.Prim{
	"guess": Guess, "unknown": Unknown, "someCount": SomeCount, "failure": Failure, "sentinel": Sentinel,
	"known": Known, "isPiped": IsPiped, "surrender": Surrender, "callSite": CallSite, "innerLoop": InnerLoop,
	"closesAfter": ClosesAfter, "relay": Relay,
}

// Declares reports whether f is a part of the stand-ins.
func Declares(f *model.Func) bool { return f.Pkg == path }

// Owns reports whether in, which may be nil, is an instruction of a stand-in.
func Owns(in *model.Instr) bool { return in != nil && Declares(in.Func()) }

// Func returns the function of the stand-ins that has this name.
func Func(name string) *model.Func { return standIns()[name] }

// standIns holds the functions by their short names. Most packages never ask for one.
var standIns = sync.OnceValue(func() map[string]*model.Func {
	u, err := build()
	if err != nil {
		panic(err) // the source is a part of the program, and compiles
	}
	funcs := map[string]*model.Func{}
	for _, f := range u.Funcs {
		f.Flags &^= model.Local
		f.Prim, funcs[f.Short] = prims[f.Short], f
	}
	return funcs
})

func build() (*unit.Unit, error) {
	pass := &analysis.Pass{
		Fset:              token.NewFileSet(),
		ExportPackageFact: func(analysis.Fact) {},
		TypesInfo: &types.Info{
			Types:        map[ast.Expr]types.TypeAndValue{},
			Defs:         map[*ast.Ident]types.Object{},
			Uses:         map[*ast.Ident]types.Object{},
			Implicits:    map[ast.Node]types.Object{},
			Instances:    map[*ast.Ident]types.Instance{},
			Selections:   map[*ast.SelectorExpr]*types.Selection{},
			Scopes:       map[ast.Node]*types.Scope{},
			FileVersions: map[*ast.File]string{},
		},
	}
	var err error
	if pass.Files, err = parse(pass.Fset); err != nil {
		return nil, err
	}
	if pass.Pkg, err = new(types.Config).Check(path, pass.Fset, pass.Files, pass.TypesInfo); err != nil {
		return nil, err
	}
	result, err := extract.Analyzer.Run(pass)
	if err != nil {
		return nil, err
	}
	return result.(*unit.Unit), nil
}

func parse(fset *token.FileSet) ([]*ast.File, error) {
	names, err := fs.Glob(source, "standin/*.go")
	if err != nil {
		return nil, err
	}
	var files []*ast.File
	for _, name := range names {
		text, err := source.ReadFile(name)
		if err != nil {
			return nil, err
		}
		file, err := parser.ParseFile(fset, name, text, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}
