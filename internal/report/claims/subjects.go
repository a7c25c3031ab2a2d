package claims

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// subjects returns the functions of which d must hold, or why it cannot be checked.
func (c *Checker) subjects(d *unit.Directive) (funcs []*model.Func, problem string) {
	own := d.Pkg == c.unit.Path
	switch {
	case d.Site == spec.OnFuncHolder:
		h := c.holderOf(d)
		c.reportGaps(d, h.gaps)
		return h.funcs, ""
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
	byName := map[string]*model.Func{}
	iface := &model.Type{Kind: model.Interface, Origin: d.Class, LoadMethods: func() map[string]*model.Func { return byName }}
	for m := range obj.Type().Underlying().(*types.Interface).Methods() {
		byName[m.Name()] = &model.Func{Ident: m.Name(), Flags: model.Abstract, Recv: iface}
		if m.Exported() {
			methods = append(methods, byName[m.Name()])
		}
	}
	return methods
}

// implementations returns the methods that implement the interface methods in this
// package. It is a problem if one has none.
func (c *Checker) implementations(methods []*model.Func) (funcs []*model.Func, problem string) {
	for _, method := range methods {
		if c.prover.Trusted(method) != nil {
			continue
		}
		implementers := c.implementers(method)
		if len(implementers) == 0 {
			problem = "no type of the package implements " + method.Ident + ", so there is no code to check"
		}
		for _, t := range implementers {
			if f := t.Methods()[method.Ident]; f == nil {
				problem = "the method " + method.Ident + " that " + model.ShortClass(t.Deref().Name) + " promotes is not known"
			} else if !slices.Contains(funcs, f) {
				funcs = append(funcs, f)
			}
		}
	}
	return funcs, problem
}

// implementers returns the types that have the method of an interface: those declared at
// package level, and any other that the package can put into it.
func (c *Checker) implementers(method *model.Func) (found []*model.Type) {
	declared := map[string]bool{}
	for _, t := range c.unit.Named {
		if declared[t.Type.Origin] = true; t.InTest || !unit.Implements(c.pass.Pkg, t, method) {
			continue
		}
		if _, ok := t.Type.Methods()[method.Ident]; ok {
			found = append(found, t.Type)
		} else {
			found = append(found, t.Pointer)
		}
	}
	if method.Recv == nil {
		return found
	}
	for _, t := range c.unit.Implementers(method.Recv) {
		if !declared[t.Deref().Origin] && c.isUsedAs(t, method) {
			found = append(found, t)
		}
	}
	return found
}

// isUsedAs reports whether code outside the tests has a value of type t. That of another
// package must also get into an interface with the method, or it is none of this one's making.
func (c *Checker) isUsedAs(t *model.Type, method *model.Func) bool {
	origin, info := t.Deref().Origin, share.Of(c.unit.Program)
	isOwn := origin == "" || c.unit.Declares(origin)
	mayBe := func(u *model.Type) bool { return u.Name == t.Name || u.Parameter }
	for _, f := range info.Funcs() {
		for in := range f.Body().Instrs() {
			for v := range in.Operands() {
				if isOwn && v.Type.Name == t.Name {
					return true
				}
				if v.Type.Kind != model.Interface || !offers(v.Type, method) {
					continue
				}
				if held, _ := info.Types(v); slices.ContainsFunc(held, mayBe) {
					return true
				}
			}
		}
	}
	return false
}

// offers reports whether the interface is the one that declares the method, or embeds that.
func offers(iface *model.Type, method *model.Func) bool {
	m := iface.Methods()[method.Ident]
	return iface.Origin == method.Recv.Origin || m != nil && m.Recv != nil && m.Recv.Name == method.Recv.Name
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
