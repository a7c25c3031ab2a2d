package arrange

import (
	"cmp"
	"go/types"
	"slices"
)

// instantiate finds type arguments for a generic type or function. It returns nil if it cannot.
func instantiate(t types.Type, params *types.TypeParamList) (types.Type, []types.Type) {
	if params.Len() == 0 {
		return t, nil
	}
	for _, chosen := range firstChoices(params) {
		args := make([]types.Type, params.Len())
		for i := range args {
			args[i] = chosen.of(params.At(i))
		}
		if instance, err := types.Instantiate(nil, t, args, true); err == nil {
			return instance, args
		}
	}
	return nil, nil
}

// firstChoices returns the empty choice, and then each type of the package for each parameter.
// A constraint that mentions a type parameter may be met by no other.
func firstChoices(params *types.TypeParamList) []typeArguments {
	choices := []typeArguments{{}}
	scope := params.At(0).Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		obj, isType := scope.Lookup(name).(*types.TypeName)
		named, isNamed := scope.Lookup(name).Type().(*types.Named)
		if !isType || !isNamed || named.TypeParams() != nil || types.IsInterface(named) {
			continue
		}
		for param := range params.TypeParams() {
			choices = append(choices, typeArguments{param: obj.Type()}, typeArguments{param: types.NewPointer(obj.Type())})
		}
	}
	return choices
}

// typeArguments has those that have been chosen. They are guesses, which Instantiate checks.
type typeArguments map[*types.TypeParam]types.Type

var plainTypes = []types.Type{types.Typ[types.Int], types.Typ[types.String]}

// of returns a plain type if the constraint allows one, or else the first type that it lists,
// or else the constraint itself, whose values are then stubs.
func (chosen typeArguments) of(param *types.TypeParam) types.Type {
	if t, ok := chosen[param]; ok {
		return t
	}
	chosen[param] = plainTypes[0] // for a constraint that mentions its own parameter
	constraint := param.Underlying().(*types.Interface)
	if i := slices.IndexFunc(plainTypes, func(t types.Type) bool { return types.Satisfies(t, constraint) }); i >= 0 {
		chosen[param] = plainTypes[i]
	} else {
		chosen[param] = chosen.putInto(cmp.Or(firstTerm(constraint), param.Constraint()))
	}
	return chosen[param]
}

// firstTerm returns the first type that a constraint lists, or nil if it has only methods.
func firstTerm(t types.Type) types.Type {
	switch u := t.Underlying().(type) {
	case *types.Union:
		return firstTerm(u.Term(0).Type())
	case *types.Interface:
		for embedded := range u.EmbeddedTypes() {
			if term := firstTerm(embedded); term != nil {
				return term
			}
		}
		return nil
	}
	return t
}

// putInto returns t with arguments in place of its type parameters.
func (chosen typeArguments) putInto(t types.Type) types.Type {
	switch t := t.(type) {
	case *types.TypeParam:
		return chosen.of(t)
	case *types.Pointer:
		return types.NewPointer(chosen.putInto(t.Elem()))
	case *types.Slice:
		return types.NewSlice(chosen.putInto(t.Elem()))
	case *types.Chan:
		return types.NewChan(t.Dir(), chosen.putInto(t.Elem()))
	case *types.Map:
		return types.NewMap(chosen.putInto(t.Key()), chosen.putInto(t.Elem()))
	case *types.Signature:
		return unnamed(t, chosen.putInto)
	case *types.Named:
		var args []types.Type
		for arg := range t.TypeArgs().Types() {
			args = append(args, chosen.putInto(arg))
		}
		if args != nil {
			instance, _ := types.Instantiate(nil, t.Origin(), args, false) // only validation can fail
			return instance
		}
	}
	return t
}
