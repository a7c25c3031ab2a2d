package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// An instances shows that the structs of one type, each with its own lock, keep their data apart.
//
// A handle is a value that leads to the data, and is no such struct. A function keeps to one
// instance if it names at most one struct, and all its handles are new, or come from that struct
// or along with it from the caller. If every function with a handle does so, no handle ever
// passes from one struct to another.
type instances struct {
	*classes
	owner    string // the origin of the struct type
	isHandle func(*model.Value) bool
}

func (is instances) isOwner(t *model.Type) bool {
	return t.Kind == model.Pointer && t.Elem.Origin == is.owner
}

// areApart reports whether every function with a handle keeps to one instance.
func (is instances) areApart() bool {
	return !slices.ContainsFunc(is.share.Funcs(), func(fn *model.Func) bool {
		_, handles := is.valuesIn(fn)
		return len(handles) > 0 && !is.keepsToOne(fn)
	})
}

// keepsToCallers reports whether fn keeps to the instance that its caller has given it.
func (is instances) keepsToCallers(fn *model.Func) bool {
	owners, _ := is.valuesIn(fn)
	return is.keepsToOne(fn) && (len(owners) == 0 || owners[0].Kind == model.Param)
}

func (is instances) keepsToOne(fn *model.Func) bool {
	owners, handles := is.valuesIn(fn)
	if len(owners) > 1 || fn.Parent != nil && !is.keepsToOne(fn.Parent) {
		return false
	}
	return !slices.ContainsFunc(handles, func(h *model.Value) bool {
		return !is.isAccounted(h, fn) || len(owners) == 1 && !belongsTo(h, owners[0], fn)
	})
}

// valuesIn returns the different structs that fn names, and its handles.
func (is instances) valuesIn(fn *model.Func) (owners, handles []*model.Value) {
	if fn.Body() == nil || stdlib.HasBodies(fn.Pkg) && !fn.Is(model.Synthetic) {
		return nil, nil // the library keeps nothing between calls
	}
	note := func(v *model.Value) {
		switch {
		case v.Kind == model.Const:
		case is.isOwner(v.Type):
			owners = union(owners, []*model.Value{is.uncaptured(v)}, is.areSame)
		case is.isHandle(v):
			handles = append(handles, v)
		}
	}
	for _, p := range fn.Body().Params {
		if is.isOwner(p.Type) {
			note(p)
		}
	}
	for in := range fn.Body().Instrs() {
		for v := range in.Operands() {
			note(v)
		}
	}
	return owners, handles
}

// uncaptured returns the one value of the captured variable from which v is read, or else v. In
// the function literal the variable stands for that.
func (is instances) uncaptured(v *model.Value) *model.Value {
	load := v.DefinedBy(model.OpLoad)
	if load == nil || !is.share.At(load.Args[0]).Constant() {
		return v
	}
	cell := load.Args[0]
	if cell.Kind == model.Free {
		return cell
	}
	if stores := is.share.At(cell).Stores(); cell.DefinedBy(model.OpAlloc) != nil && len(stores) == 1 {
		return stores[0].Instr.Args[1]
	}
	return v
}

// areSame is isSameObject, and also accepts two loads of a constant wherever they stand.
func (is instances) areSame(v, w *model.Value) bool {
	switch a, b := v.Def, w.Def; {
	case isSameObject(v, w):
		return true
	case a == nil || b == nil || a.Op != b.Op:
		return false
	case a.Op == model.OpFieldAddr:
		return a.Index == b.Index && is.areSame(a.Args[0], b.Args[0])
	default:
		return a.Op == model.OpLoad && is.share.At(a.Args[0]).Constant() && is.areSame(a.Args[0], b.Args[0])
	}
}

// isAccounted reports whether v, a handle in fn or what one is read from, is new, or comes from
// a struct, another handle or a caller in sight.
func (is instances) isAccounted(v *model.Value, fn *model.Func) bool {
	isKnown := func(v *model.Value) bool { return is.isOwner(v.Type) || is.isHandle(v) }
	if v.Def == nil {
		return is.isHandle(v) && (v.Kind == model.Free || v.Kind == model.Param && !is.share.IsOpen(fn))
	}
	switch def := v.Def; def.Op {
	case model.OpAlloc, model.OpMakeMap, model.OpMakeSlice, model.OpPhi:
		return is.isHandle(v)
	case model.OpCall:
		return share.IsNew(v) || def.Callee != nil && def.Callee.Pkg == listPackage || slices.ContainsFunc(def.Args, isKnown)
	case model.OpLoad, model.OpFieldAddr, model.OpField, model.OpIndexAddr, model.OpIndex, model.OpSlice, model.OpLookup,
		model.OpRange, model.OpNext, model.OpExtract, model.OpTypeAssert, model.OpCopy, model.OpBox:
		return isKnown(def.Args[0]) || is.isAccounted(def.Args[0], fn)
	}
	return false
}

// belongsTo reports whether the handle h can be meant for no other struct than owner.
func belongsTo(h, owner *model.Value, fn *model.Func) bool {
	if h.Def == nil && fn.Parent != nil {
		return owner.Kind == model.Free
	}
	if h.Def == nil {
		return owner.Kind == model.Param
	}
	// In a loop, owner stands for many structs, and h must not last from one to the next.
	again := owner.Def
	return again == nil || !flow.Reaches(again, again, h.Def) || !slices.ContainsFunc(h.Uses(), func(use *model.Instr) bool {
		return flow.Reaches(again, use, h.Def)
	})
}

// leadsToNodes reports whether a value of type t can refer to linked nodes, other than through
// one of the structs.
func (is instances) leadsToNodes(t *model.Type, seen map[*model.Type]bool) bool {
	if t == nil || seen[t] || t.Origin == is.owner {
		return false
	}
	seen[t] = true
	leads := func(f model.Field) bool { return isLink(t, &f) || is.leadsToNodes(f.Type, seen) }
	isOurs := t.Origin == "" || strings.HasPrefix(t.Origin, listPackage) || is.u.Declares(t.Origin)
	return is.leadsToNodes(t.Elem, seen) || is.leadsToNodes(t.Key, seen) || isOurs && slices.ContainsFunc(t.Fields, leads)
}
