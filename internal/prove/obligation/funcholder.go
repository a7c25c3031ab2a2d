package obligation

import (
	"go/token"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// This file is about the fields, package variables and named types that hold functions
// and have a directive: what is put into them, and which values come out of them.

// A funcStore is one way in which an instruction fills such a holder.
type funcStore struct {
	*pledge
	operand  int    // the index of the function among the arguments, or -1
	elements *cover // if it stores a slice, map or channel: all that those may ever hold
}

// findFuncStores returns the instructions that fill the holders whose claims are checked.
func (c *classes) findFuncStores() map[*model.Instr][]funcStore {
	found := map[*model.Instr][]funcStore{}
	for _, class := range slices.Sorted(maps.Keys(c.written.holders)) {
		pl := c.written.holders[class]
		if pl.isTrusted() {
			continue
		}
		for _, in := range c.writesTo(class) {
			found[in] = append(found[in], c.funcStoreOf(in, class, pl))
		}
		isOpen := c.isOpen(class) || !c.u.Declares(class)
		for in := range c.instrs {
			switch {
			case makesFunc(in, class):
				found[in] = append(found[in], funcStore{pledge: pl})
			case disguises(in, class), isOpen && givesAccess(in, class):
				found[in] = append(found[in], funcStore{pledge: pl, operand: -1})
			}
		}
	}
	return found
}

// writesTo returns the instructions that may write to a holder, by any name. One that copies
// a struct around it is left out, since that brings functions from a holder of the same class.
func (c *classes) writesTo(class string) (writes []*model.Instr) {
	blind := slices.DeleteFunc(slices.Clone(c.share.Blind(share.Write)), func(x share.Access) bool {
		return x.Addr == nil || !model.IsAddressOf(x.Addr, class)
	})
	for _, x := range slices.Concat(c.share.Class(class).Accesses(share.Write), blind) {
		if x.Extent != share.Enclosing && !slices.Contains(writes, x.Instr) {
			writes = append(writes, x.Instr)
		}
	}
	return writes
}

func (c *classes) funcStoreOf(write *model.Instr, class string, pl *pledge) funcStore {
	st := funcStore{pledge: pl, operand: -1}
	if write.Op != model.OpStore {
		return st
	}
	if t := write.Args[1].Type; t.Kind == model.Signature || t.Kind == model.Opaque {
		st.operand = 1
	} else if elements, ok := c.elementsOf(class); ok {
		st.elements = &elements
	}
	return st
}

func isConversion(in *model.Instr) bool { return in.Op == model.OpCopy || in.Op == model.OpConvert }

// makesFunc reports whether in may convert its operand to the named function type class.
func makesFunc(in *model.Instr, class string) bool {
	if !isConversion(in) {
		return false
	}
	from, to := in.Args[0].Type, in.Dst.Type
	return to.Parameter && from.Kind == model.Signature || to.Origin == class && to.Kind == model.Signature
}

// disguises reports whether in converts between a type that shows the holder and one that does not.
func disguises(in *model.Instr, class string) bool {
	if !isConversion(in) {
		return false
	}
	shows := func(t *model.Type) bool { return t.Deref().Origin == class || hasField(t.Deref(), class) }
	from, to := in.Args[0].Type, in.Dst.Type
	return shows(to) != shows(from) && (shows(to) || to.Kind == model.Pointer)
}

// givesAccess reports whether in may let other packages fill a holder without naming it,
// which is all that they check: it passes on its address, or takes out its slice, map or channel.
func givesAccess(in *model.Instr, class string) bool {
	switch in.Op {
	case model.OpLoad:
		return token.IsExported(fieldName(class)) && in.Dst.Type.Kind != model.Signature && model.IsAddressOf(in.Args[0], class)
	case model.OpStore:
		return model.IsAddressOf(in.Args[1], class)
	}
	return slices.ContainsFunc(slices.Collect(in.Operands()), func(v *model.Value) bool { return model.IsAddressOf(v, class) })
}

// elementsOf returns the cover of what the slices, maps or channels in a class may hold.
func (c *classes) elementsOf(class string) (cover, bool) {
	return c.written.coverOf(c.share.Class(class).Contents().Contents())
}

// isUnchecked reports whether a holder's elements may be set where no store to it shows.
func (c *classes) isUnchecked(class string) bool {
	for in := range c.instrs {
		for v := range in.Operands() {
			if v.Type.Origin == class && v.Type.Kind != model.Signature {
				return true
			}
			if model.IsAddressOf(v, class) && v.Type.Elem.Kind != model.Signature {
				_, open := c.share.Class(class).Outside(share.Any)
				return open
			}
		}
	}
	return false
}

// holderOfFunc returns the pledge on the type of the function l, or on where it was found, or nil.
func (w *directives) holderOfFunc(l *loc) *pledge {
	if l.seen == nil {
		return w.holders[l.holder]
	}
	for v := l.seen; v != nil; v = containerOf(v) {
		if pl := w.holders[v.Type.Origin]; pl != nil {
			return pl
		}
		if v.Kind == model.Global {
			return w.holders[v.Name]
		}
		if v.Def != nil && v.Def.Field != nil {
			return w.holders[v.Def.Field.Class]
		}
	}
	return nil
}

// containerOf returns the variable, slice, map or channel from which v is taken, or nil.
func containerOf(v *model.Value) *model.Value {
	if v.Def == nil {
		return nil
	}
	switch in := v.Def; in.Op {
	case model.OpLoad, model.OpIndexAddr, model.OpIndex, model.OpLookup, model.OpRecv, model.OpNext, model.OpRange, model.OpSlice, model.OpCopy:
		return in.Args[0]
	case model.OpExtract:
		if sel := in.Args[0].DefinedBy(model.OpSelect); sel != nil {
			return receivedFrom(sel, in.Index)
		}
		return in.Args[0]
	}
	return nil
}

// receivedFrom returns the channel whose message is the given component of a select's result.
func receivedFrom(sel *model.Instr, component int) *model.Value {
	next := 2 // after the index and the flag
	for _, c := range sel.Cases {
		if c.Send != nil {
			continue
		}
		if next == component {
			return c.Chan
		}
		next++
	}
	return nil
}

// isTrustedHolder reports whether d stands on a holder of functions that are taken on trust.
func (w *directives) isTrustedHolder(d *unit.Directive) bool {
	return d.Site == spec.OnFuncHolder && w.holders[d.Class] != nil && w.holders[d.Class].isTrusted()
}
