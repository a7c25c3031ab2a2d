package stdlib

import (
	"go/types"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A Row is what a library function does.
type Row struct {
	Prim   model.Prim
	Traits model.Traits
	Style  Style
	Safe   *Range // if set, the function does not panic when an argument lies in this range
}

// A Style says what a function does with the code that its arguments carry.
type Style uint8

// The styles.
const (
	// Calls may call, before it returns, the functions that it is given, the methods that
	// its interface parameters other than errors declare, and what a [Holder] among its arguments holds.
	Calls Style = iota

	Starts   // as Calls, but it runs the functions later, on goroutines of their own
	Keeps    // calls nothing, though its result may
	Formats  // as Calls, and it formats its last argument's elements as package fmt does
	Marshals // encodes its first argument as package json does
	Unwraps  // follows the chain of errors from its first argument
)

// Methods returns the methods that a function of this style looks for in the values that it visits.
func (s Style) Methods() []string {
	switch s {
	case Formats:
		return []string{"String", "Error", "Format", "GoString"}
	case Marshals:
		return []string{"MarshalJSON", "MarshalText", "IsZero"}
	case Unwraps:
		return []string{"Unwrap", "Is", "As"}
	}
	return nil
}

// IsSought reports whether library code looks for a method of this name in the values that it visits.
func IsSought(name string) bool {
	return slices.Contains(slices.Concat(Formats.Methods(), Marshals.Methods(), Unwraps.Methods()), name)
}

// IsContextMethod reports whether a t may be a Context, and package context calls its named method.
func IsContextMethod(name string, t types.Type) bool {
	required := []string{"Deadline", "Done", "Err", "Value"}
	if name != "AfterFunc" && !slices.Contains(required, name) {
		return false
	}
	return !slices.ContainsFunc(required, func(name string) bool {
		m, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
		return m == nil
	})
}

// RowOf returns the row of f, and whether the tables cover it. A row may leave out
// CallsBack where a parameter's type implies it.
func RowOf(f *model.Func) (Row, bool) {
	if f.Is(model.Abstract|model.Synthetic) || f.Parent != nil {
		return Row{}, false
	}
	return lookup(f.Name, f.Pkg, f.Ident)
}

// Meaning returns the primitive and the traits of the function with the given
// model name, and whether it is covered at all.
func Meaning(name string, fn *types.Func) (model.Prim, model.Traits, bool) {
	if fn.Pkg() == nil {
		return 0, 0, false
	}
	// Of all interfaces only testing.TB has rows, because other packages can only wrap it.
	if recv := fn.Signature().Recv(); recv != nil && types.IsInterface(recv.Type()) && fn.Pkg().Path() != "testing" {
		return 0, 0, false
	}
	row, ok := lookup(name, fn.Pkg().Path(), fn.Name())
	if ok && row.Prim == model.NoPrim && row.Style != Keeps && takesCode(fn.Signature()) {
		row.Traits |= model.CallsBack
	}
	return row.Prim, row.Traits, ok
}

func lookup(name, path, ident string) (Row, bool) {
	row, ok := plainRow(name, path, ident)
	if safe, checks := argumentCheck(name, path, ident); checks {
		row.Traits, row.Safe = row.Traits|model.Panics, safe
	}
	return row, ok
}

func plainRow(name, path, ident string) (Row, bool) {
	if row, ok := functions[name]; ok {
		return row, true
	}
	switch path {
	case "sync/atomic":
		return atomicRow(name, ident)
	case "fmt", "log", "testing":
		row, ok := printers[path+"."+strings.TrimSuffix(strings.TrimSuffix(ident, "f"), "ln")]
		isMethod := strings.HasPrefix(name, "(")
		return row, ok && !(path == "fmt" && isMethod)
	}
	traits, ok := packages[path]
	return Row{Traits: traits}, ok
}

func atomicRow(name, ident string) (Row, bool) {
	traits := model.Atomics
	if strings.HasPrefix(name, "(*sync/atomic.Value).") && ident != "Load" {
		traits |= model.Loops | model.Panics
	}
	for prefix, prim := range atomics {
		if strings.HasPrefix(ident, prefix) {
			return Row{Prim: prim, Traits: traits}, true
		}
	}
	return Row{}, false
}

// takesCode reports whether a function is handed something that it could call.
func takesCode(sig *types.Signature) bool {
	if recv := sig.Recv(); recv != nil && isCode(recv.Type()) {
		return true
	}
	for p := range sig.Params().Variables() {
		if isCode(p.Type()) {
			return true
		}
	}
	return false
}

func isCode(t types.Type) bool {
	if _, ok := t.(*types.TypeParam); ok {
		return false
	}
	switch u := t.Underlying().(type) {
	case *types.Signature:
		return true
	case *types.Interface:
		return u.NumMethods() > 0
	case *types.Pointer:
		if named, ok := types.Unalias(u.Elem()).(*types.Named); ok && named.Obj().Pkg() != nil {
			return holders[named.Obj().Pkg().Path()+"."+named.Obj().Name()] != nil
		}
	}
	return false
}
