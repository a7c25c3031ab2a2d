package claims

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// subjects returns the functions of which d must hold, or why it cannot be checked.
func (c *Checker) subjects(d *unit.Directive) (funcs []*model.Func, problem string) {
	own := d.Pkg == c.unit.Path
	switch {
	case d.Site == spec.OnType && !own:
		funcs, _ = c.implementations(c.importedMethods(d))
		return funcs, ""
	case d.Site == spec.OnType && d.Named != nil:
		return c.exportedMethods(d.Named)
	case d.Func == nil && own:
		return nil, "it stands on nothing that can be called"
	case d.Func == nil:
		return nil, ""
	case d.Site == spec.OnInterfaceMethod:
		if funcs, problem = c.implementations([]*model.Func{d.Func}); !own {
			problem = ""
		}
		return funcs, problem
	case d.Site == spec.OnLoop:
		return []*model.Func{c.prover.Caller(d.Func)}, ""
	}
	return []*model.Func{d.Func}, ""
}

// exportedMethods returns those of t, promoted ones included; for an interface, their
// implementations.
func (c *Checker) exportedMethods(t *model.Named) (funcs []*model.Func, problem string) {
	methods := t.Pointer.Methods()
	isInterface := len(methods) == 0
	if isInterface {
		methods = t.Type.Methods()
	}
	for _, name := range slices.Sorted(maps.Keys(methods)) {
		if !token.IsExported(name) {
			continue
		}
		f := methodOf(t, name)
		if f == nil {
			return nil, "the promoted method " + name + " is not known"
		}
		funcs = append(funcs, f)
	}
	if isInterface {
		return c.implementations(funcs)
	}
	return funcs, ""
}

// methodOf returns a method of t as it is declared, and not its pointer wrapper.
func methodOf(t *model.Named, name string) *model.Func {
	if f := t.Type.Methods()[name]; f != nil {
		return f
	}
	return t.Pointer.Methods()[name]
}

// importedMethods returns the exported methods of the imported interface that d stands
// on, if it stands on one.
func (c *Checker) importedMethods(d *unit.Directive) (methods []*model.Func) {
	home := unit.Declaring(c.pass.Pkg, d.Class)
	if home == nil {
		return nil
	}
	obj := home.Scope().Lookup(strings.TrimPrefix(d.Class, home.Path()+"."))
	if obj == nil || !types.IsInterface(obj.Type()) {
		return nil
	}
	for m := range obj.Type().Underlying().(*types.Interface).Methods() {
		if m.Exported() {
			methods = append(methods, &model.Func{Ident: m.Name(), Flags: model.Abstract, Recv: &model.Type{Origin: d.Class}})
		}
	}
	return methods
}

// implementations returns the methods of the package's types that implement the
// interface methods. It is a problem if one has none.
func (c *Checker) implementations(methods []*model.Func) (funcs []*model.Func, problem string) {
	for _, method := range methods {
		found := c.prover.Trusted(method) != nil
		for _, t := range c.unit.Named {
			if t.InTest || c.prover.Trusted(method) != nil || !unit.Implements(c.pass.Pkg, t, method) {
				continue
			}
			if f := methodOf(t, method.Ident); f != nil {
				funcs, found = append(funcs, f), true
			} else {
				problem = "the method " + method.Ident + " that " + t.Ident + " promotes is not known"
			}
		}
		if !found {
			problem = "no type of the package implements " + method.Ident + ", so there is no code to check"
		}
	}
	return funcs, problem
}

// homeOf returns the place of a method in this package: its own, or that of the type
// that promotes it.
func (c *Checker) homeOf(f *model.Func) model.Pos {
	for _, t := range c.unit.Named {
		if c.reporter.File(f.Pos) == nil && t.Type.Origin == access.Receiver(f) {
			return t.Pos
		}
	}
	return f.Pos
}
