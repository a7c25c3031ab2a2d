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
	lock     string // the class of the field
	isHandle func(*model.Value) bool
}

func (is instances) isOwner(t *model.Type) bool {
	return t.Kind == model.Pointer && is.hasLock(t.Elem)
}

func (is instances) hasLock(t *model.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Class == is.lock })
}

// areApart reports whether every function with a handle keeps to one instance, and none is copied.
func (is instances) areApart() bool {
	return len(is.share.Class(is.lock).Accesses(share.Copy)) == 0 && !slices.ContainsFunc(is.share.Funcs(), func(fn *model.Func) bool {
		_, handles := is.valuesIn(fn)
		return len(handles) > 0 && !is.keepsToOne(fn)
	})
}

// keepsToCallers reports whether fn keeps to the instance that its caller has given it.
func (is instances) keepsToCallers(fn *model.Func) bool {
	owners, handles := is.valuesIn(fn)
	isCaptured := slices.ContainsFunc(handles, func(h *model.Value) bool { return h.Kind == model.Free })
	return is.keepsToOne(fn) && !isCaptured && (len(owners) == 0 || owners[0].Kind == model.Param)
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
		model.OpRange, model.OpNext, model.OpExtract, model.OpCopy, model.OpBox:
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
	if t == nil || seen[t] || is.hasLock(t) {
		return false
	}
	seen[t] = true
	leads := func(f model.Field) bool { return isLink(t, &f) || is.leadsToNodes(f.Type, seen) }
	isOurs := t.Origin == "" || strings.HasPrefix(t.Origin, listPackage) || is.u.Declares(t.Origin)
	return is.leadsToNodes(t.Elem, seen) || is.leadsToNodes(t.Key, seen) || isOurs && slices.ContainsFunc(t.Fields, leads)
}

// walksOwnNodes reports whether the nodes that s has in hand all belong to the struct of lock:
// the first function to name a struct names that one, and the others have it from there.
func (c *classes) walksOwnNodes(s *state, lock *loc) bool {
	is, home, isNamed := c.nodeOwners(lock), lock.parent.seen, false
	for _, f := range s.stack() {
		owners, _ := is.valuesIn(f.body.Func)
		switch {
		case !is.keepsToOne(f.body.Func):
			return false
		case owners == nil:
		case isNamed && (owners[0].Kind == model.Param || owners[0].Kind == model.Free):
		case !isNamed && home != nil && is.areSame(owners[0], is.uncaptured(home)):
			isNamed = true
		default:
			return false
		}
	}
	return isNamed
}

func (c *classes) nodeOwners(lock *loc) instances {
	is := instances{classes: c, lock: lock.class}
	leads := map[*model.Type]bool{}
	is.isHandle = func(v *model.Value) bool {
		if _, ok := leads[v.Type]; !ok {
			leads[v.Type] = is.leadsToNodes(v.Type, map[*model.Type]bool{})
		}
		return leads[v.Type]
	}
	return is
}

// ownersOf returns the structs of the type of lock's, with the handles that lead to l.
func (c *classes) ownersOf(l, lock *loc, by relation) instances {
	if l.class == layoutClass {
		return c.nodeOwners(lock)
	}
	places, _ := c.placesOf(l)
	holders := slices.Concat(places.Holders().Paths()...)
	isHandle := func(v *model.Value) bool {
		switch t := v.Type; {
		case t.Kind == model.Struct || t.Kind == model.Array:
			return by == reached && slices.ContainsFunc(holders, func(class string) bool { return hasField(t, class) })
		case t.IsScalar(), t.Elem != nil && hasField(t.Elem, lock.class):
			return false
		case by == beside && v.DefinedBy(model.OpFieldAddr) != nil && givingAway(v, false) == nil:
			return false // it is used on the spot
		}
		return c.share.At(v).Meets(places)
	}
	return instances{c, lock.class, isHandle}
}
