package extract

import (
	"cmp"
	"go/ast"
	"go/types"
	"slices"

	"github.com/concvet/concvet/internal/facts"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
	"github.com/concvet/concvet/internal/unit"
)

// The caps on a fact, in instructions. Beyond them importers know only the traits.
const (
	maxConcurrentBody = 400    // a function that synchronises
	maxPlainBody      = 60     // any other: getters, constructors and adapters
	maxOwnBodies      = 30_000 // all bodies of this package
	maxPassedOnBodies = 5_000  // all bodies of its dependencies that these lead to
)

// share encodes what importers may need: the traits of every function that they can
// reach, the bodies of the small ones, and the directives.
func (b *builder) share(u *unit.Unit, standard bool) string {
	generated := map[string]bool{}
	for _, file := range b.files {
		generated[b.pos(file.Package).File] = ast.IsGenerated(file)
	}
	roots := b.reachableFromOutside(u, standard)
	own, passedOn := maxOwnBodies, maxPassedOnBodies
	withBody := func(f *model.Func) bool {
		b.mu.Lock()
		size, isOwn := b.sizes[f]
		b.mu.Unlock()
		if !isOwn {
			size = b.imported.Size(f)
			return size > 0 && spend(&passedOn, size)
		}
		limit := maxPlainBody
		if f.Has(model.Synchronises) {
			limit = maxConcurrentBody
		}
		dull := f.Is(model.InTest) || generated[f.Pos.File] && !f.Has(model.Locks|model.Signals|model.Spawns)
		return (size <= limit || unit.Driver.LargeBodies) && !dull && spend(&own, size)
	}
	slow := slices.Concat(b.slowMethods(), u.SlowMethods())
	return facts.Encode(roots, slow, withBody, slices.Concat(u.Imported, u.Directives))
}

// slowMethods returns the package's part of its importers' Program.SlowMethods.
func (b *builder) slowMethods() (methods []*model.Func) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, fn := range b.sources {
		f, recv := b.funcs[fn], fn.Signature.Recv()
		spins := f.Has(model.Loops) && f.Has(model.Atomics)
		if recv == nil || f.Is(model.InTest) || !f.Has(model.Waits|model.Goexits) && !spins {
			continue
		}
		if stdlib.IsSought(f.Ident) || stdlib.IsContextMethod(f.Ident, recv.Type()) {
			methods = append(methods, f)
		}
	}
	return methods
}

func spend(budget *int, size int) bool {
	if size > *budget {
		return false
	}
	*budget -= size
	return true
}

// reachableFromOutside lists the functions that an importer can name, those that
// synchronise first.
func (b *builder) reachableFromOutside(u *unit.Unit, standard bool) []*model.Func {
	var roots []*model.Func
	for _, f := range u.Funcs {
		if f.Parent == nil && (f.Is(model.Exported) || f.Recv != nil && !standard) && !(standard && stdlib.HidesBody(f)) {
			roots = append(roots, f)
		}
	}
	slices.SortStableFunc(roots, func(f, g *model.Func) int {
		return cmp.Compare(min(g.Traits&model.Synchronises, 1), min(f.Traits&model.Synchronises, 1))
	})
	return append(roots, b.borrowedMethods()...)
}

// borrowedMethods returns the synchronising methods of the imported types that the
// package's own API exposes. Its importers can call them without importing their package.
func (b *builder) borrowedMethods() []*model.Func {
	var methods []*model.Func
	seen := map[*types.Named]bool{}
	expose := func(v *types.Var) {
		_, named := receiver(v)
		if named == nil || named.Obj().Pkg() == b.pkg.Pkg || seen[named.Origin()] {
			return
		}
		seen[named.Origin()] = true
		for m := range named.Origin().Methods() {
			if f := b.imported.Func(b.funcName(m)); m.Exported() && f != nil && f.Has(model.Synchronises) {
				methods = append(methods, f)
			}
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, fn := range b.sources {
		if b.funcs[fn].Is(model.Exported) {
			for result := range fn.Signature.Results().Variables() {
				expose(result)
			}
		}
	}
	scope := b.pkg.Pkg.Scope()
	for _, name := range scope.Names() {
		obj := scope.Lookup(name)
		if v, ok := obj.(*types.Var); ok && v.Exported() {
			expose(v)
		} else if s, ok := obj.Type().Underlying().(*types.Struct); ok {
			for field := range s.Fields() {
				if field.Exported() || field.Embedded() {
					expose(field)
				}
			}
		}
	}
	return methods
}
