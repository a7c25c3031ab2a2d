package script

import "go/types"

// A DeclaredType is a named type or an alias.
type DeclaredType interface {
	types.Type
	Obj() *types.TypeName
	TypeArgs() *types.TypeList
}

// IsType reports whether t is the type of this qualified name: "time.Duration".
func IsType(t types.Type, name string) bool { return t != nil && types.Unalias(t).String() == name }

// IsError reports whether t is the type error.
func IsError(t types.Type) bool { return types.Identical(t, errorType) }

// ImplementsError reports whether the values of t are errors.
func ImplementsError(t types.Type) bool { return types.AssignableTo(t, errorType) }

var errorType = types.Universe.Lookup("error").Type()

// YieldOf returns the signature of the parameter of an iterator, or nil if sig is none's.
func YieldOf(sig *types.Signature) *types.Signature {
	if sig.Params().Len() != 1 || sig.Results().Len() > 0 {
		return nil
	}
	yield, ok := sig.Params().At(0).Type().Underlying().(*types.Signature)
	if !ok || yield.Params().Len() > 2 || yield.Variadic() || yield.Results().Len() != 1 {
		return nil
	}
	if !types.Identical(yield.Results().At(0).Type(), types.Typ[types.Bool]) {
		return nil
	}
	return yield
}

// IsTransfer reports whether a method is the Read of an io.Reader or the Write of an io.Writer.
func IsTransfer(sig *types.Signature, method, name string) bool {
	params, results := sig.Params(), sig.Results()
	return method == name && params.Len() == 1 && results.Len() == 2 &&
		types.Identical(params.At(0).Type(), types.NewSlice(types.Typ[types.Byte])) &&
		types.Identical(results.At(0).Type(), types.Typ[types.Int]) && IsError(results.At(1).Type())
}
