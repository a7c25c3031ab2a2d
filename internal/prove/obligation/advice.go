package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file says why a loop or a recursion has no measure, where the likely cause lies elsewhere.

// explainWalk gives f, the fault of some blocks that may repeat for ever, the cause and the next
// step if they walk a linked structure, empty a map or retry on an atomic. Else it leaves f as it is.
func (c *classes) explainWalk(f *Fault, blocks []*model.Block) *Fault {
	for _, b := range blocks {
		for _, in := range b.Instrs {
			if cause, advice := c.obstacleAt(in); advice != "" {
				if cause.Pos.IsValid() {
					f.Steps = append(slices.Clip(f.Steps), cause)
				}
				return f.advise("%s", advice)
			}
		}
	}
	return f
}

func (c *classes) obstacleAt(in *model.Instr) (cause model.Step, advice string) {
	switch {
	case in.Op == model.OpFieldAddr && isLink(in.Args[0].Type.Deref(), in.Field):
		return c.obstacleOfLink(in.Args[0].Type.Deref(), *in.Field)
	case in.Callee != nil && in.Callee.Pkg == listPackage && c.listBreach() != nil:
		return model.Step{Pos: c.listBreach().Pos, Text: "a list is copied or reset here, after which its elements need not match it"},
			"replace the list by a new one instead of calling Init, and pass lists and elements by pointer"
	case in.Callee != nil && in.Callee.Pkg == listPackage:
		return cause, "make each iteration remove an element or step on to the next, add and move none, and keep the list under one lock"
	case in.Prim() == model.Delete:
		return cause, "make each iteration delete a key that a lookup or a range has just found in that map, and add none"
	case in.Prim().IsAtomic() && in.Prim() != model.AtomicStore && in.Dst != nil && len(in.Dst.Uses()) > 0:
		return c.obstacleOfAtomic(in)
	}
	return cause, ""
}

func (c *classes) obstacleOfLink(node *model.Type, link model.Field) (cause model.Step, advice string) {
	name := model.ShortClass(link.Class)
	if c.directionOf(node, link.Class) != nowhere {
		return cause, fmt.Sprintf("make each step follow %s, add no node on the way, and keep the nodes under one lock", name)
	}
	if escape, open := c.linkPlaces(link).Outside(share.Write); open {
		return model.Step{Pos: escape.Pos, Text: fmt.Sprintf("other packages can set %s, as %s", name, escape.Why)},
			fmt.Sprintf("keep %s and what it holds from other packages, or bound the walk by a count", name)
	}
	writes, _ := c.writesToLink(link)
	ranks := c.ranks(node, linksOf(node))
	if i := slices.IndexFunc(writes, func(x share.Access) bool { return !ranks.isKeptBy(x, true) }); i >= 0 {
		cause = model.Step{Pos: writes[i].Instr.Pos, Text: fmt.Sprintf("this write to %s is not known to close no cycle", name)}
	}
	return cause, fmt.Sprintf("set %s only in a new node, to a new node or to a later one, or bound the walk by a count", name)
}

func (c *classes) obstacleOfAtomic(in *model.Instr) (cause model.Step, advice string) {
	places := c.share.At(in.Args[0])
	if escape, open := places.Outside(share.Write); open {
		cause = model.Step{Pos: escape.Pos, Text: fmt.Sprintf("other packages can write to %s, as %s", in.Text, escape.Why)}
	}
	if t := in.Args[0].Type.Elem; in.Prim() == model.AtomicAdd && t != nil && !is64(t) {
		return cause, "give " + in.Text + " 64 bits, so that it cannot wrap round, and stop at >= or <="
	}
	return cause, "make each iteration move " + in.Text + " towards a bound that it tests with >= or <=, and let no write move it back; or use a lock"
}
