package unit

import (
	"go/types"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// Declaring returns the package, pkg or one below it, that declares a class or type.
func Declaring(pkg *types.Package, class string) (found *types.Package) {
	seen := map[*types.Package]bool{pkg: true}
	for work := []*types.Package{pkg}; len(work) > 0; work = work[1:] {
		rest, ok := strings.CutPrefix(class, work[0].Path()+".")
		if ok && !strings.Contains(rest, "/") && (found == nil || len(work[0].Path()) > len(found.Path())) {
			found = work[0]
		}
		for _, dep := range work[0].Imports() {
			if !seen[dep] {
				seen[dep], work = true, append(work, dep)
			}
		}
	}
	return found
}

// Implements reports whether t or *t implements the interface that declares method.
// Where type parameters keep go/types from saying, the names of the methods decide.
func Implements(pkg *types.Package, t *model.Named, method *model.Func) bool {
	if method.Recv == nil || t.Type.Kind == model.Interface {
		return false
	}
	for name := range method.Recv.Methods() {
		if t.Pointer.Methods()[name] == nil {
			return false
		}
	}
	home := Declaring(pkg, method.Recv.Origin)
	if home == nil || t.Type.Generic || method.Recv.Generic {
		return true
	}
	own, other := pkg.Scope().Lookup(t.Ident), home.Scope().Lookup(strings.TrimPrefix(method.Recv.Origin, home.Path()+"."))
	if own == nil || other == nil {
		return true
	}
	iface, ok := other.Type().Underlying().(*types.Interface)
	return !ok || types.Implements(types.NewPointer(own.Type()), iface)
}
