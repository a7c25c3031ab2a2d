package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// isForOneKind reports whether a call is the branch of a dispatch on what kind of object
// this is, such as its protocol version. Callers that hold a lock commonly serve the
// other kinds alone, by an invariant that no path shows.
func (a *analysis) isForOneKind(call *model.Instr) bool {
	if len(call.Block.Preds) != 1 {
		return false
	}
	branch := call.Block.Preds[0].Last()
	if branch.Op != model.OpIf {
		return false
	}
	test := branch.Args[0].DefinedBy(model.OpBinary)
	if test == nil || !isEquality(test) {
		return false
	}
	load, tag := test.Args[0].DefinedBy(model.OpLoad), test.Args[1]
	if load == nil || tag.Kind != model.Const || tag.Type.Kind != model.Int || tag.IsZero() {
		return false
	}
	field := load.Args[0]
	return field.DefinedBy(model.OpFieldAddr) != nil && !slices.ContainsFunc(a.share().Class(model.ClassOf(field)).Stores(), changesState)
}

// changesState reports whether a store counts in a field of a finished object, or moves it to
// a named or given state. Such a field takes all its values in turn, and so tells no kind.
func changesState(store share.Access) bool {
	if share.Builds(store.Instr) {
		return false
	}
	v := store.Instr.Args[1]
	return v.Kind == model.Const || v.Kind == model.Param || v.DefinedBy(model.OpBinary) != nil || v.DefinedBy(model.OpPhi) != nil
}
