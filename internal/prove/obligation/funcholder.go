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
		for in := range c.instrs {
			if st, ok := c.funcStoreAt(in, class, pl); ok {
				found[in] = append(found[in], st)
			}
		}
	}
	return found
}

func (c *classes) funcStoreAt(in *model.Instr, class string, pl *pledge) (funcStore, bool) {
	st := funcStore{pledge: pl, operand: -1}
	switch {
	case in.Op == model.OpCopy || in.Op == model.OpConvert:
		mayMake := in.Dst.Type.Parameter && in.Args[0].Type.Kind == model.Signature
		if mayMake || in.Dst.Type.Origin == class && in.Dst.Type.Kind == model.Signature {
			st.operand = 0
			return st, true
		}
		shows := func(t *model.Type) bool { return t.Deref().Origin == class || hasField(t.Deref(), class) }
		isAlias := in.Dst.Type.Kind == model.Pointer && shows(in.Args[0].Type)
		if shows(in.Dst.Type) != shows(in.Args[0].Type) && (isAlias || shows(in.Dst.Type)) {
			return st, true
		}
	case in.Op == model.OpLoad:
		_, name := splitClass(class)
		return st, token.IsExported(name) && in.Dst.Type.Kind != model.Signature && isAddressOf(in.Args[0], class)
	case in.Op == model.OpStore && isAddressOf(in.Args[0], class):
		if in.Args[1].Type.Kind == model.Signature {
			st.operand = 1
		} else if elements, ok := c.elementsOf(class); ok {
			st.elements = &elements
		}
		return st, true
	}
	// With its address, code could store what it likes.
	return st, slices.ContainsFunc(slices.Collect(in.Operands()), func(v *model.Value) bool { return isAddressOf(v, class) })
}

func isAddressOf(v *model.Value, class string) bool {
	if def := v.DefinedBy(model.OpFieldAddr); def != nil {
		return def.Field.Class == class
	}
	return v.Kind == model.Global && v.Name == class
}

// elementsOf returns the cover of what the slices, maps or channels in a class may hold.
func (c *classes) elementsOf(class string) (cover, bool) {
	return c.written.coverOf(c.share.Class(class).Contents().Contents())
}

// isUnchecked reports whether a holder's elements may be set where no store to it shows.
func (c *classes) isUnchecked(class string) bool {
	if c.passesAddressOn(class) {
		return true
	}
	for in := range c.instrs {
		for v := range in.Operands() {
			if v.Type.Origin == class && v.Type.Kind != model.Signature {
				return true
			}
			if isAddressOf(v, class) && v.Type.Elem.Kind != model.Signature {
				_, open := c.share.Class(class).Outside(share.Any)
				return open
			}
		}
	}
	return false
}

// passesAddressOn reports whether the address of a holder is returned, or is chosen by a
// branch. No run checks those instructions as it does the others.
func (c *classes) passesAddressOn(class string) bool {
	isHolder := func(v *model.Value) bool { return isAddressOf(v, class) }
	for in := range c.instrs {
		if (in.Op == model.OpReturn || in.Op == model.OpPhi) && slices.ContainsFunc(in.Args, isHolder) {
			return true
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
