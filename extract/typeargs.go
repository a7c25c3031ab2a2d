package extract

import (
	"cmp"
	"go/types"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// typeArguments implements Program.TypeArguments.
func (b *builder) typeArguments(param *model.Type) []*model.Type {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.arguments == nil {
		b.indexArguments()
	}
	if args, own := b.arguments[param]; own {
		return args
	}
	return b.arguments[nil]
}

// indexArguments lists the arguments of each of the package's type parameters, and under
// nil those of all others.
func (b *builder) indexArguments() {
	b.arguments = map[*model.Type][]*model.Type{}
	add := func(param *types.TypeParam, arg types.Type) {
		var key *model.Type
		if param.Obj().Pkg() == b.pkg.Pkg {
			key = b.typeOf(param)
		}
		if t := b.typeOf(arg); !slices.Contains(b.arguments[key], t) {
			b.arguments[key] = append(b.arguments[key], t)
		}
	}
	for _, obj := range b.info.Defs {
		name, ok := obj.(*types.TypeName)
		if !ok {
			continue
		}
		if param, ok := name.Type().(*types.TypeParam); ok {
			b.arguments[b.typeOf(param)] = nil
		}
	}
	for ident, instance := range b.info.Instances {
		// An atomic.Pointer only points to values of its argument.
		if obj := b.info.ObjectOf(ident); obj.Pkg() != nil && obj.Pkg().Path() != "sync/atomic" {
			for param := range typeParams(obj.Type()).TypeParams() {
				add(param, instance.TypeArgs.At(param.Index()))
			}
		}
	}
	// A method has parameters of its own, which stand for those of its type.
	for fn := range b.decls {
		sig := fn.Signature()
		for param := range sig.RecvTypeParams().TypeParams() {
			recv := types.Unalias(sig.Recv().Type())
			if pointer, ok := recv.(*types.Pointer); ok {
				recv = pointer.Elem()
			}
			add(param, typeParams(recv).At(param.Index()))
		}
	}
	for _, args := range b.arguments {
		slices.SortFunc(args, func(s, t *model.Type) int { return cmp.Compare(s.Name, t.Name) })
	}
}

// typeParams returns the parameters of a generic function, type or alias, or nil.
func typeParams(t types.Type) *types.TypeParamList {
	if generic, ok := t.(interface{ TypeParams() *types.TypeParamList }); ok {
		return generic.TypeParams()
	}
	return nil
}
