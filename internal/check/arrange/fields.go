package arrange

import (
	"go/types"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// isOptional reports whether s sets a field that refers to something, and may be nil.
func (a *api) isOptional(s slot) bool {
	_, isScalar := s.want.Underlying().(*types.Basic)
	return s.field() != nil && !isScalar && a.mayBeZero(s.parent.Type, s.index)
}

// mayBeZero reports whether field i of t is a number or the like, or else whether the package
// asks if it is nil, or never reads it.
func (a *api) mayBeZero(t types.Type, i int) bool {
	fields := a.unit.TypeOf(t).Fields
	if i >= len(fields) {
		return true
	}
	isTested, isRead := a.fields[fields[i].Class]
	return isTested || !isRead || fields[i].Type.IsScalar()
}

// fieldUses returns the classes of the fields that the package selects, and for each whether
// it compares that with nil.
func fieldUses(prog *model.Program) map[string]bool {
	uses := map[string]bool{}
	for _, fn := range prog.Funcs {
		for in := range fn.Body().Instrs() {
			if in.Field != nil && in.Dst != nil {
				uses[in.Field.Class] = uses[in.Field.Class] || isComparedWithNil(in.Dst)
			}
		}
	}
	return uses
}

func isComparedWithNil(v *model.Value) bool {
	return slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
		return use.Op == model.OpBinary && use.Args[1].IsZero() || use.Op == model.OpLoad && isComparedWithNil(use.Dst)
	})
}
