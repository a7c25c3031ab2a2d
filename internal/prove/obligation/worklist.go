package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A workList is a slice of nodes that a loop uses as a stack, as a queue or for one level of a
// tree. Each iteration takes out one node or all, and puts in only nodes that links of one order
// lead to from those.
//
// Such a loop ends wherever a walk in that order does: replacing members of a multiset by
// finitely many later ones is well-founded (Dershowitz and Manna, "Proving Termination with
// Multiset Orderings").
type workList struct {
	*classes
	loop *model.Loop
	phi  *model.Value // the slice at the top of the loop

	// The node that an iteration takes out, and the slice without it. Both are nil if it takes all.
	taken, rest *model.Value
}

// workListOrder returns the orders in which phi is a work list of the loop, while it is not empty.
func (c *classes) workListOrder(loop *model.Loop, phi *model.Value) direction {
	views := map[*model.Value]bool{}
	if phi.Type.Kind != model.Slice || !isNodePointer(phi.Type.Elem) || !isPrivateSlice(phi, views) {
		return nowhere
	}
	w := workList{classes: c, loop: loop, phi: phi}
	w.taken, w.rest = takenFrom(phi)
	dir, seen := anywhere, map[*model.Value]bool{}
	for i, next := range phi.Def.Args {
		if loop.Contains(loop.Header.Preds[i]) {
			dir &= w.orderOfAdded(next, seen)
		}
	}
	for v := range views {
		if v.Def.Prim() == model.Append && loop.Contains(v.Def.Block) && !seen[v] {
			return nowhere // it may overwrite a node of the list
		}
	}
	return dir
}

// isPrivateSlice reports whether v and the slices that share its array are made by their function,
// and change only by append. It adds them to seen.
func isPrivateSlice(v *model.Value, seen map[*model.Value]bool) bool {
	if v.IsZero() || seen[v] {
		return true
	}
	seen[v] = true
	var kin []*model.Value
	switch def := v.Def; {
	case def == nil:
		return false
	case def.Op == model.OpPhi:
		kin = slices.Clone(def.Args)
	case def.Op == model.OpSlice, def.Prim() == model.Append:
		kin = append(kin, def.Args[0])
	case !isAllocation(v) && !isClone(def):
		return false
	}
	for _, in := range v.Uses() {
		switch {
		case in.Op == model.OpPhi, in.Op == model.OpSlice, in.Op == model.OpCall && in.Prim() == model.Append && in.Args[0] == v:
			kin = append(kin, in.Dst)
		case in.Op == model.OpIndexAddr && !isOverwritten(in.Dst), in.Prim() == model.Len:
		default:
			return false
		}
	}
	return !slices.ContainsFunc(kin, func(v *model.Value) bool { return v == nil || !isPrivateSlice(v, seen) })
}

func isClone(in *model.Instr) bool {
	return in.Op == model.OpCall && !in.IsDynamic() && in.Callee.Pkg == "slices" && in.Callee.Ident == "Clone"
}

// isOverwritten reports whether the element at addr may get a node, other than as part of a literal.
func isOverwritten(addr *model.Value) bool {
	array := addr.Def.Args[0].DefinedBy(model.OpAlloc)
	return slices.ContainsFunc(addr.Uses(), func(in *model.Instr) bool {
		if in.Op != model.OpStore || in.Args[0] != addr {
			return in.Op != model.OpLoad
		}
		return !in.Args[1].IsZero() && (array == nil || array.Block != in.Block)
	})
}

// takenFrom returns the first or last element of list, and the slice of all the others, if the
// function computes such a pair.
func takenFrom(list *model.Value) (taken, rest *model.Value) {
	for _, cut := range list.Uses() {
		for _, at := range list.Uses() {
			if cut.Op != model.OpSlice || at.Op != model.OpIndexAddr || !leavesOut(cut, at.Args[1]) {
				continue
			}
			if i := slices.IndexFunc(at.Dst.Uses(), func(in *model.Instr) bool { return in.Op == model.OpLoad }); i >= 0 {
				return at.Dst.Uses()[i].Dst, cut.Dst
			}
		}
	}
	return nil, nil
}

// leavesOut reports whether cut drops the element at index, which is the first or the last, and no other.
func leavesOut(cut *model.Instr, index *model.Value) bool {
	list, low, high := cut.Args[0], cut.Args[1], cut.Args[2]
	isOne := func(v *model.Value) bool { return v.Kind == model.Const && v.Int == 1 }
	isLast := func(v *model.Value) bool {
		sub := v.DefinedBy(model.OpBinary)
		if sub == nil || sub.Tok != token.SUB || !isOne(sub.Args[1]) {
			return false
		}
		length := sub.Args[0].Def
		return length != nil && length.Prim() == model.Len && length.Args[0] == list
	}
	if low == nil {
		return high != nil && isLast(high) && isLast(index)
	}
	return high == nil && isOne(low) && index.IsZero()
}

// orderOfAdded returns the orders in which list is what stays in, with only nodes added that lie
// beyond those taken out.
func (w workList) orderOfAdded(list *model.Value, seen map[*model.Value]bool) direction {
	if list == w.rest || list.IsZero() || seen[list] {
		return anywhere
	}
	seen[list] = true
	switch def := list.Def; {
	case def == nil || !w.loop.Contains(def.Block):
	case def.Op == model.OpPhi && def.Block == w.loop.Header: // it is from an earlier iteration
	case def.Op == model.OpPhi:
		dir := anywhere
		for _, arg := range def.Args {
			dir &= w.orderOfAdded(arg, seen)
		}
		return dir
	case def.Prim() == model.Append && len(def.Args) == 2:
		return w.orderOfAdded(def.Args[0], seen) & w.orderOfAll(def.Args[1])
	}
	return nowhere
}

// orderOfAll is orderOf for the last operand of append, which may be a list of arguments.
func (w workList) orderOfAll(nodes *model.Value) direction {
	array := uncut(nodes)
	if array.DefinedBy(model.OpAlloc) == nil {
		return w.orderOf(nodes)
	}
	if len(array.Uses()) < 2 {
		return nowhere // a nil may replace a nil
	}
	dir := anywhere
	for _, in := range array.Uses() {
		if in == nodes.Def && len(nodes.Uses()) == 1 {
			continue
		}
		if in.Op != model.OpIndexAddr || len(in.Dst.Uses()) != 1 {
			return nowhere
		}
		store := in.Dst.Uses()[0]
		if store.Op != model.OpStore || store.Block != array.Def.Block {
			return nowhere
		}
		dir &= w.orderOf(store.Args[1])
	}
	return dir
}

// orderOf returns the orders of the link from which v is read, if its node is taken out.
func (w workList) orderOf(v *model.Value) direction {
	switch def := v.Def; {
	case def == nil:
	case def.Op == model.OpFieldAddr:
		if node := w.phi.Type.Elem.Elem; w.isTaken(def.Args[0]) && isLink(node, def.Field) {
			return w.directionOf(node, def.Field.Class)
		}
	case def.Op == model.OpExtract && def.Args[0].DefinedBy(model.OpNext) != nil && def.Index != 2: // a key
	case slices.Contains(readsOfLinks, def.Op):
		return w.orderOf(def.Args[0])
	}
	return nowhere
}

func (w workList) isTaken(node *model.Value) bool {
	if w.taken != nil || node.DefinedBy(model.OpLoad) == nil {
		return node == w.taken
	}
	element := node.Def.Args[0].DefinedBy(model.OpIndexAddr)
	return element != nil && element.Args[0] == w.phi
}

var readsOfLinks = []model.Op{
	model.OpLoad, model.OpIndexAddr, model.OpIndex, model.OpSlice, model.OpLookup, model.OpRange, model.OpNext, model.OpExtract,
}
