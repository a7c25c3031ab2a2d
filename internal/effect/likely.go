package effect

import (
	"github.com/concvet/concvet/internal/model"
)

// Likely returns the methods that a printing function is sure to call on its operands,
// each with its receiver. The call may be of any function whose last parameters are a
// format, if its name ends in f, and the operands. Likely needs no analysis of the package.
func Likely(call *model.Instr) []Callback {
	operands, _ := variadic(call.Args[len(call.Args)-1])
	list, certain := manners(call.Callee, call.Args, len(operands))
	if !certain {
		return nil
	}
	var calls []Callback
	for i, operand := range operands {
		if box := operand.DefinedBy(model.OpBox); box != nil {
			calls = append(calls, surelyPrinted(box.Args[0], list[i])...)
		}
	}
	return calls
}

// surelyPrinted returns the methods that fmt calls on v, or on the elements of a slice literal.
func surelyPrinted(v *model.Value, manners manner) (calls []Callback) {
	for m := range manners.each {
		if method := firstOf(v.Type, m.methods()); method != nil {
			calls = append(calls, Callback{Func: method, Recv: v, Recovered: true})
		} else if box := v.DefinedBy(model.OpBox); box != nil {
			calls = append(calls, surelyPrinted(box.Args[0], m)...)
		} else if v.Type.Kind == model.Slice {
			elems, _ := variadic(v)
			for _, elem := range elems {
				calls = append(calls, surelyPrinted(elem, m)...)
			}
		}
	}
	return calls
}

func firstOf(t *model.Type, names []string) *model.Func {
	for _, name := range names {
		if m := t.Methods()[name]; m != nil && !m.Is(model.Abstract) {
			return m
		}
	}
	return nil
}
