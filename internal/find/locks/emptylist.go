package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file finds the evidence that an index under a lock can be out of range.

// uncheckedList returns the field whose first or last element the instruction in takes, if
// nothing has been tested since the lock that guards it was taken. A test ahead of the lock
// would not do, but shows that the author has thought of it. Else it returns nil.
func (sc *scope) uncheckedList(in *model.Instr, s *state) *model.Instr {
	list := in.Args[0]
	field := source(list).DefinedBy(model.OpFieldAddr)
	if list.Type.Kind != model.Slice || field == nil || !isFirstOrLast(in.Args[1]) || sc.fn.Has(model.Signals) && sc.waitsItself() {
		return nil
	}
	t := sc.term(list)
	guards := func(h hold) bool { return h.site.Block == in.Block && h.Ref.Object() == t.Object() }
	isTested := func(c condition) bool { return c.Term.Contains(t) }
	if !slices.ContainsFunc(s.held, guards) || slices.ContainsFunc(s.known, isTested) {
		return nil
	}
	isLetIn := func(before *model.Instr) bool {
		return before.Op == model.OpCall && before.Prim() == model.NoPrim && before.Seq > s.held[len(s.held)-1].site.Seq
	}
	if slices.ContainsFunc(in.Block.Instrs[:in.Seq], isLetIn) {
		return nil // a callee may have filled it
	}
	return field
}

func isFirstOrLast(index *model.Value) bool {
	less := index.DefinedBy(model.OpBinary)
	return index.IsZero() || less != nil && less.Tok == token.SUB && isLength(less.Args[0]) && less.Args[1].Int == 1
}

func isLength(v *model.Value) bool { return v.Def != nil && v.Def.Prim() == model.Len }

// waitsItself reports whether the function receives or waits, and so may be told that there is an element.
func (sc *scope) waitsItself() bool {
	for in := range sc.fn.Body().Instrs() {
		if awaitedBy(in) != noEvent || in.Op == model.OpSelect {
			return true
		}
	}
	return false
}

// shrinkers returns the stores that make the list in a field shorter.
func (a *analysis) shrinkers(class string) []share.Access {
	if a.FactsOnly || !a.Declares(class) {
		return nil
	}
	return without(a.share().Class(class).Stores(), func(store share.Access) bool {
		v := store.Instr.Args[1]
		if v.Def != nil && v.Def.Prim() == model.Append {
			v = v.Def.Args[0]
		}
		deletes := v.Def != nil && v.Def.Callee != nil && v.Def.Callee.Pkg == "slices" && slices.Contains([]string{"Delete", "DeleteFunc"}, v.Def.Callee.Ident)
		cuts := v.DefinedBy(model.OpSlice) != nil && slotOf(v) == class
		return share.Builds(store.Instr) || !(v.IsZero() || deletes || cuts)
	})
}

// empties reports whether users can call the function of a shrinker, and it may drop all
// elements: it filters or clears, and does not look at how many are left.
func (a *analysis) empties(store share.Access) bool {
	f := store.Instr.Func()
	if cut := store.Instr.Args[1].DefinedBy(model.OpSlice); cut != nil && (cut.Args[2] == nil || cut.Args[2].DefinedBy(model.OpBinary) != nil) {
		return false // it takes one element, as a stack or a queue does whose users count
	}
	countsOrRefills := func(in *model.Instr) bool {
		refills := in != store.Instr && in.Op == model.OpStore && model.ClassOf(in.Args[0]) == model.ClassOf(store.Instr.Args[0])
		return refills || in.Op == model.OpBinary && in.Dst.Type.Kind == model.Bool && isLength(in.Args[0]) && in.Args[1].Kind == model.Const
	}
	return a.Name != "main" && f.Is(model.Exported) && a.isOpen(f) && !runs(f, countsOrRefills)
}
