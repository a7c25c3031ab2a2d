package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// This file knows of a loop that locks all the elements of a collection.

// holdsAll reports whether h stands for the locks of all the elements of a collection, of
// which x, wanted at in, is one.
func (c *waitChecker) holdsAll(in *model.Instr, h hold, x wait) bool {
	use := c.ledger.sites[h.site]
	if h.Ref != term.Unnamed || use == nil || x.isGuessed() {
		return false
	}
	collection := c.scope.collectionOf(use.first.Object())
	if collection.IsNone() || collection.IsVague() || collection != c.scope.collectionOf(x.Ref.Object()) {
		return false
	}
	loop := innermostLoop(h.site)
	if loop == nil || loop.Contains(in.Block) || !runsEachRound(h.site, loop) || !c.scope.covers(loop, collection) {
		return false
	}
	// A loop that releases them all would seem to run no rounds on some path.
	comesBetween := func(release *model.Instr) bool {
		return flow.Reaches(h.site, release, in) && flow.Reaches(release, in, nil)
	}
	return !slices.ContainsFunc(use.looseReleases, comesBetween)
}

func innermostLoop(in *model.Instr) *model.Loop {
	for _, loop := range slices.Backward(in.Block.Body.Loops) {
		if loop.Contains(in.Block) {
			return loop
		}
	}
	return nil
}

// runsEachRound reports whether in runs in every round of loop, and only the header leaves that.
func runsEachRound(in *model.Instr, loop *model.Loop) bool {
	leaves := func(b *model.Block) bool {
		isOutside := func(next *model.Block) bool { return !loop.Contains(next) }
		return b != loop.Header && !(loop.Rotated && slices.Contains(loop.Latches, b)) && slices.ContainsFunc(b.Succs, isOutside)
	}
	top := loop.Header.Instrs[0]
	return !slices.ContainsFunc(loop.Blocks, leaves) && !flow.Reaches(top, top, in)
}

// covers reports whether loop ranges over a map, or counts from the start to the end of collection.
func (sc *scope) covers(loop *model.Loop, collection term.Term) bool {
	branch := loop.Header.Last()
	if loop.Rotated {
		branch = loop.Latches[0].Last()
	}
	if branch.Op != model.OpIf || branch.Args[0].Def == nil {
		return false
	}
	test := branch.Args[0].Def
	if test.Op == model.OpExtract {
		return test.Args[0].DefinedBy(model.OpNext) != nil
	}
	startsAtZero := func(in *model.Instr) bool {
		return in.Op == model.OpPhi && in.Args[0].Kind == model.Const && in.Args[0].Type.Kind == model.Int && in.Args[0].Int <= 0
	}
	if test.Tok != token.LSS || !slices.ContainsFunc(loop.Header.Instrs, startsAtZero) {
		return false
	}
	return sc.term(test.Args[1]) == collection.Len() || sc.isArrayLength(loop, collection, test.Args[1])
}

// isArrayLength reports whether collection is an array that loop indexes, and n its length.
func (sc *scope) isArrayLength(loop *model.Loop, collection term.Term, n *model.Value) bool {
	indexes := func(in *model.Instr) bool {
		return in.Op == model.OpIndexAddr && sc.term(in.Args[0]) == collection && in.Args[0].Type.Deref().Len == n.Int
	}
	return n.Kind == model.Const && slices.ContainsFunc(loop.Blocks, func(b *model.Block) bool { return slices.ContainsFunc(b.Instrs, indexes) })
}
