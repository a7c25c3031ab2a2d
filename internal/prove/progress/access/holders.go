package access

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// HoldersOf returns the named type of the function value v, and the field or package
// variable from which it is read, by itself or as an element. Claims on those cover it.
func HoldersOf(v *model.Value) (classes []string) {
	if v.Type.Origin != "" {
		classes = append(classes, v.Type.Origin)
	}
	path := model.PathOf(v)
	for _, step := range slices.Backward(path.Steps) {
		if step.Op == model.OpFieldAddr || step.Op == model.OpField {
			return append(classes, step.Field.Class)
		}
	}
	if path.Root.Kind == model.Global {
		classes = append(classes, path.Root.Name)
	}
	return classes
}
