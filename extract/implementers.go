package extract

import (
	"cmp"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
)

// implementers is Program.Implementers.
func (b *builder) implementers(iface *model.Type) []*model.Type {
	var wanted map[string]*model.Func
	if iface.Kind == model.Interface {
		wanted = iface.Methods()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	var found []*model.Type
	for _, t := range b.concreteTypes() {
		if b.implements(t, iface, wanted) {
			found = append(found, t)
		}
	}
	return found
}

// implements lets the names of the methods decide where go/types cannot: for a type
// with parameters, and for an interface that only a fact describes.
func (b *builder) implements(t, iface *model.Type, wanted map[string]*model.Func) bool {
	if len(wanted) == 0 {
		return true
	}
	if goIface := b.goTypes[iface]; goIface != nil && !t.Generic && !iface.Generic {
		return types.Implements(b.goTypes[t], goIface.Underlying().(*types.Interface))
	}
	missing := maps.Clone(wanted)
	for sel := range b.pkg.Prog.MethodSets.MethodSet(b.goTypes[t]).Methods() {
		delete(missing, sel.Obj().Name())
	}
	return len(missing) == 0
}

// concreteTypes lists, by name, the types with methods that the package declares or
// converts to an interface.
func (b *builder) concreteTypes() []*model.Type {
	if b.concrete != nil {
		return b.concrete
	}
	byName := map[string]*model.Type{}
	add := func(t types.Type) {
		if !types.IsInterface(t) && b.pkg.Prog.MethodSets.MethodSet(t).Len() > 0 {
			byName[b.nameOf(t).text] = b.typeOf(t)
		}
	}
	for _, obj := range b.info.Defs {
		if name, ok := obj.(*types.TypeName); ok && !name.IsAlias() {
			add(name.Type())
			add(types.NewPointer(name.Type()))
		}
	}
	// A type argument reaches an interface inside generic code, under its parameter's name.
	for _, instance := range b.info.Instances {
		for arg := range instance.TypeArgs.Types() {
			add(arg)
		}
	}
	for _, fn := range append(slices.Clip(b.sources), b.pkg.Func("init")) {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				if box, ok := instr.(*ssa.MakeInterface); ok {
					add(box.X.Type())
				}
			}
		}
	}
	b.concrete = slices.AppendSeq([]*model.Type{}, maps.Values(byName))
	slices.SortFunc(b.concrete, func(s, t *model.Type) int { return cmp.Compare(s.Name, t.Name) })
	return b.concrete
}
