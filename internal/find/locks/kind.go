package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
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
	if test == nil || test.Tok != token.EQL && test.Tok != token.NEQ {
		return false
	}
	load, tag := test.Args[0].DefinedBy(model.OpLoad), test.Args[1]
	if load == nil || tag.Kind != model.Const || tag.Type.Kind != model.Int || tag.IsZero() {
		return false
	}
	field := load.Args[0]
	return field.DefinedBy(model.OpFieldAddr) != nil && !slices.ContainsFunc(a.Index().Accesses[model.ClassOf(field)], changesState)
}

// changesState reports whether in counts in a field of a finished object, or moves it to
// a named or given state. Such a field takes all its values in turn, and so tells no kind.
func changesState(in *model.Instr) bool {
	if in.Op != model.OpStore || in.Func().Is(model.InTest) {
		return false
	}
	if field := in.Args[0].DefinedBy(model.OpFieldAddr); field != nil && field.Args[0].DefinedBy(model.OpAlloc) != nil {
		return false
	}
	v := in.Args[1]
	return v.Kind == model.Const || v.Kind == model.Param || v.DefinedBy(model.OpBinary) != nil || v.DefinedBy(model.OpPhi) != nil
}
