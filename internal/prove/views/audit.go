package views

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// audit gives up if the package handles an instance as a whole: that changes or
// duplicates its fields without a step. Values may be moved about freely until
// they are first shared.
func (c *census) audit() {
	for _, f := range c.funcs {
		if c.trusts(f) {
			continue
		}
		if c.is(f.Recv) && !f.Is(model.Synthetic) && (!c.isScalar() || c.contracts[f] != nil) {
			giveUp(f.Pos, "%s has a value receiver, so it works on a copy of the %s", f, c.named.Ident)
		}
	}
	for _, f := range c.funcs {
		for in := range f.Body().Instrs() {
			if verb := c.mishandles(in); verb != "" && !c.trusts(f) {
				giveUp(in.Pos, "%s %s a whole %s", f, verb, c.named.Ident)
			}
		}
	}
}

// mishandles returns what in does to a whole instance, or "".
func (c *census) mishandles(in *model.Instr) string {
	switch in.Op {
	case model.OpLoad, model.OpStore:
		t := in.Args[0].Type.Elem
		if !c.isPartOf(t) || c.isScalar() && c.is(t) || c.unshared(in) {
			return ""
		}
		if in.Op == model.OpLoad {
			return "copies"
		}
		return "overwrites"
	case model.OpCopy, model.OpConvert:
		if c.disguises(in.Args[0].Type, in.Dst.Type) {
			return "converts to or from"
		}
	}
	switch in.Prim() {
	case model.Append, model.CopySlice, model.Clear:
		if t := in.Args[0].Type; t.Kind == model.Slice && c.isPartOf(t.Elem) {
			return "copies or overwrites"
		}
	}
	if in.IsCall() && in.Callee != nil && c.passesAsTypeParam(in) {
		return "lets generic code copy or overwrite"
	}
	return ""
}

// disguises reports whether a conversion makes an instance out of something
// else, or lets one be reached under another type.
func (c *census) disguises(from, to *model.Type) bool {
	if c.isScalar() && (c.isPointer(from) || c.is(from) || c.is(to)) {
		return false // the lowering follows these
	}
	if from.Kind == model.Pointer && to.Kind == model.Pointer {
		from, to = from.Elem, to.Elem
	}
	return c.is(from) != c.is(to) || c.isPartOf(from) != c.isPartOf(to)
}

// passesAsTypeParam reports whether a call gives the address of an instance to
// code that knows it only as a type parameter, and so can assign to it.
func (c *census) passesAsTypeParam(in *model.Instr) bool {
	for i, arg := range in.Args {
		t := arg.Type
		if t.Kind != model.Pointer && t.Kind != model.Slice || !c.isPartOf(t.Elem) {
			continue
		}
		if body := in.Callee.Body(); body != nil && i < len(body.Params) {
			if p := body.Params[i].Type; p.Generic && p.Kind != model.Opaque && !c.isPartOf(p.Elem) {
				return true
			}
		}
	}
	return false
}

// unshared reports whether a load or store is of memory that its own function
// has made and not yet given away.
func (c *census) unshared(access *model.Instr) bool {
	root := access.Args[0]
	for root.Def != nil && isPartAddress(root.Def) {
		root = root.Def.Args[0]
	}
	if root.Kind == model.Global {
		return access.Op == model.OpStore && access.Func() == c.unit.Init
	}
	if root.DefinedBy(model.OpAlloc) == nil && root.DefinedBy(model.OpMakeSlice) == nil {
		return false
	}
	return !slices.ContainsFunc(sharers(root), func(in *model.Instr) bool { return reaches(in, access, root.Def) })
}

func isPartAddress(in *model.Instr) bool {
	return in.Op == model.OpFieldAddr || in.Op == model.OpIndexAddr
}

// sharers returns the instructions that may give away an address or a part of it.
func sharers(addr *model.Value) []*model.Instr {
	var list []*model.Instr
	for _, in := range addr.Uses() {
		switch prim := in.Prim(); {
		case isPartAddress(in):
			list = append(list, sharers(in.Dst)...)
		case in.Op == model.OpLoad, prim == model.Len, prim == model.Cap:
		case in.Op == model.OpStore || in.Op == model.OpCall && prim.IsAtomic():
			if slices.Contains(in.Args[1:], addr) {
				list = append(list, in)
			}
		default:
			list = append(list, in)
		}
	}
	return list
}

// reaches reports whether control can get from one instruction to another
// without passing a third.
func reaches(from, to, avoid *model.Instr) bool {
	seen := map[*model.Block]bool{}
	work := [][]*model.Instr{from.Block.Instrs[from.Seq:]}
	for i := 0; i < len(work); i++ {
		for _, in := range work[i] {
			if in == to {
				return true
			}
			if in == avoid {
				break
			}
			if in != in.Block.Last() {
				continue
			}
			for _, next := range in.Block.Succs {
				if !seen[next] {
					seen[next] = true
					work = append(work, next.Instrs)
				}
			}
		}
	}
	return false
}
