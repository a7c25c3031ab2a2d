package extract

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"sync"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/facts"
	"github.com/concvet/concvet/internal/model"
)

// A builder converts one package. The model calls back into it from any goroutine,
// so each entry point takes mu, and nothing that holds mu asks for a Body.
type builder struct {
	mu sync.Mutex

	fset     *token.FileSet
	files    []*ast.File
	info     *types.Info
	pkg      *ssa.Package
	imported *facts.Set
	debug    bool // the SSA has debug references, and converters are kept for binding

	decls     map[*types.Func]*ast.FuncDecl
	definedAs map[*types.TypeName]*types.Named // B to A, for "type B A"
	sources   []*ssa.Function

	types     map[typeKey]*model.Type
	goTypes   map[*model.Type]types.Type    // of those that may have methods
	concrete  []*model.Type                 // see concreteTypes
	arguments map[*model.Type][]*model.Type // see indexArguments
	typeNames map[types.Type]typeName
	fields    map[types.Type][]model.Field
	funcs     map[*ssa.Function]*model.Func
	byName    map[string]*model.Func
	sizes     map[*model.Func]int
	globals   map[*ssa.Global]*model.Value
	noReturns map[*types.Func]bool

	traits     traitSearch
	promoted   map[ssa.Value]bool
	scanned    map[*ssa.Function]bool
	converters map[*model.Func]*converter
}

func newBuilder(pass *analysis.Pass, imported *facts.Set, debug bool) *builder {
	b := &builder{
		fset:       pass.Fset,
		files:      pass.Files,
		info:       pass.TypesInfo,
		imported:   imported,
		debug:      debug,
		decls:      map[*types.Func]*ast.FuncDecl{},
		definedAs:  map[*types.TypeName]*types.Named{},
		types:      map[typeKey]*model.Type{},
		goTypes:    map[*model.Type]types.Type{},
		typeNames:  map[types.Type]typeName{},
		fields:     map[types.Type][]model.Field{},
		funcs:      map[*ssa.Function]*model.Func{},
		byName:     map[string]*model.Func{},
		sizes:      map[*model.Func]int{},
		globals:    map[*ssa.Global]*model.Value{},
		noReturns:  map[*types.Func]bool{},
		promoted:   map[ssa.Value]bool{},
		scanned:    map[*ssa.Function]bool{},
		converters: map[*model.Func]*converter{},
	}
	mode := ssa.BareInits | ssa.BuildSerially
	if b.scanDeclarations() {
		mode |= ssa.InstantiateGenerics
	}
	if debug {
		mode |= ssa.GlobalDebug
	}
	prog := ssa.NewProgram(b.fset, mode)
	prog.SetNoReturn(b.neverReturns)
	for _, dep := range pass.Pkg.Imports() {
		prog.CreatePackage(dep, nil, nil, true)
	}
	b.pkg = prog.CreatePackage(pass.Pkg, b.files, b.info, false)
	b.pkg.Build()
	return b
}

// scanDeclarations indexes the package-level declarations, and reports whether one
// of them is worth instantiating.
func (b *builder) scanDeclarations() (instantiate bool) {
	for _, file := range b.files {
		for _, decl := range file.Decls {
			switch decl := decl.(type) {
			case *ast.FuncDecl:
				if fn, ok := b.info.Defs[decl.Name].(*types.Func); ok {
					b.decls[fn] = decl
					instantiate = instantiate || callsTypeParams(fn.Signature())
				}
			case *ast.GenDecl:
				for _, s := range decl.Specs {
					if s, ok := s.(*ast.TypeSpec); ok && !s.Assign.IsValid() {
						name, _ := b.info.Defs[s.Name].(*types.TypeName)
						if base, ok := types.Unalias(b.info.TypeOf(s.Type)).(*types.Named); ok {
							b.definedAs[name] = base
						}
					}
				}
			}
		}
	}
	return instantiate
}

// callsTypeParams reports whether a type parameter of sig has methods, so that an
// instance resolves calls that the generic body cannot.
func callsTypeParams(sig *types.Signature) bool {
	for _, list := range []*types.TypeParamList{sig.TypeParams(), sig.RecvTypeParams()} {
		for p := range list.TypeParams() {
			if p.Underlying().(*types.Interface).NumMethods() > 0 {
				return true
			}
		}
	}
	return false
}

// fill lists the package's members in p.
func (b *builder) fill(p *model.Program) {
	b.mu.Lock()
	defer b.mu.Unlock()

	initializer := b.pkg.Func("init")
	for fn := range b.decls {
		b.addSource(b.pkg.Prog.FuncValue(fn))
	}
	for _, lit := range initializer.AnonFuncs {
		b.addSource(lit)
	}
	slices.SortFunc(b.sources, func(f, g *ssa.Function) int {
		return cmp.Or(b.pos(f.Pos()).Compare(b.pos(g.Pos())), cmp.Compare(f.Name(), g.Name()))
	})
	for _, fn := range b.sources {
		p.Funcs = append(p.Funcs, b.funcOf(fn))
	}
	p.Init = b.funcOf(initializer)
	b.fillMembers(p)
	p.ReadLocker = b.readLocker()
	p.OldTimers = b.mayPredate("go1.23", "asynctimerchan")
	p.NilPanics = b.mayPredate("go1.21", "panicnil")
	p.Implementers = b.implementers
	p.SlowMethods = sync.OnceValue(b.imported.SlowMethods)
	p.TypeArguments = b.typeArguments
	p.PointerTo = b.pointerTo
	p.Constants = b.constants
	p.Lookup = func(name string) *model.Func {
		b.mu.Lock()
		defer b.mu.Unlock()
		return cmp.Or(b.byName[name], b.imported.Func(name))
	}
}

func (b *builder) addSource(fn *ssa.Function) {
	if fn == nil {
		return
	}
	b.sources = append(b.sources, fn)
	for _, lit := range fn.AnonFuncs {
		b.addSource(lit)
	}
}

func (b *builder) fillMembers(p *model.Program) {
	scope := b.pkg.Pkg.Scope()
	var objects []types.Object
	for _, name := range scope.Names() {
		switch obj := scope.Lookup(name).(type) {
		case *types.TypeName, *types.Var:
			objects = append(objects, obj)
		}
	}
	slices.SortFunc(objects, func(x, y types.Object) int { return b.pos(x.Pos()).Compare(b.pos(y.Pos())) })
	for _, obj := range objects {
		if name, ok := obj.(*types.TypeName); !ok {
			p.Globals = append(p.Globals, b.global(b.pkg.Var(obj.Name())))
		} else if !name.IsAlias() {
			pos := b.pos(name.Pos())
			p.Named = append(p.Named, &model.Named{
				Ident:    name.Name(),
				Pos:      pos,
				Exported: name.Exported(),
				InTest:   inTest(pos),
				Type:     b.typeOf(name.Type()),
				Pointer:  b.typeOf(types.NewPointer(name.Type())),
				Base:     b.origin(b.ownBase(name.Type().(*types.Named))),
			})
		} else if name.Exported() {
			p.Aliases = append(p.Aliases, b.typeOf(name.Type()))
		}
	}
}

func (b *builder) global(g *ssa.Global) *model.Value {
	v := b.globals[g]
	if v == nil {
		v = &model.Value{Kind: model.Global, Type: b.typeOf(g.Type()), Name: g.Pkg.Pkg.Path() + "." + g.Name()}
		b.globals[g] = v
	}
	return v
}

func (b *builder) pos(p token.Pos) model.Pos {
	if !p.IsValid() {
		return model.Pos{}
	}
	at := b.fset.PositionFor(p, false)
	return model.Pos{File: at.Filename, Line: int32(at.Line), Col: int32(at.Column)}
}
