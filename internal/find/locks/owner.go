package locks

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file finds out whose an object is.

// isBuildingBlock reports whether t is a generic type or a wrapper.
func isBuildingBlock(t *model.Type) bool {
	return t.Origin != "" && t.Origin != t.Name || isWrapper(t)
}

// isWrapper reports whether the struct t is nothing but a lock under another name.
func isWrapper(t *model.Type) bool {
	return len(t.Fields) == 1 && t.Origin != ""
}

// setOwner notes that l is a field of the struct at object. The field or variable that
// holds a wrapper, or a struct without a name, is the class of the lock in it.
func (a *analysis) setOwner(l *Lock, object *model.Value) {
	object = model.Unwrap(object)
	t, owner := object.Type.Deref(), model.ClassOf(object)
	slot := object
	if load := object.DefinedBy(model.OpLoad); load != nil {
		slot = load.Args[0]
		if owner = model.ClassOf(slot); owner != "" && !a.owns(owner) {
			owner = ""
		}
	}
	if owner == "" || t.Kind != model.Struct {
		l.Owner = cmp.Or(l.Owner, constantElement(slot))
		return
	}
	field := slot.DefinedBy(model.OpFieldAddr)
	switch locks := countLocks(t); {
	case locks == 1 && (isWrapper(t) || t.Origin == ""):
		l.Class, l.Common = owner, field != nil && isBuildingBlock(field.Args[0].Type.Deref())
	case t.Origin == "":
		l.Class = owner + l.Class[strings.LastIndexByte(l.Class, '.'):]
	default:
		if l.Owner = owner; field != nil && field.Field.Embedded {
			a.noteBase(l.Class, owner)
		}
	}
}

// constantElement names the element of a map or slice that v is or points to, if a
// field or variable holds that and the key is a constant.
func constantElement(v *model.Value) string {
	element := elementAt(v)
	if element == nil || element.Args[1].Kind != model.Const || elementClass(v) == "" {
		return ""
	}
	return elementClass(v) + element.Args[1].String()
}

func countLocks(t *model.Type) (n int) {
	for _, f := range t.Fields {
		if kind := f.Type.Deref().Kind; kind == model.Mutex || kind == model.RWMutex || kind == model.Once {
			n++
		}
	}
	return n
}

// noteBase records that the struct with a lock of the class is embedded at owner.
func (a *analysis) noteBase(class, owner string) {
	if !slices.Contains(a.bases[class], owner) {
		a.bases[class] = append(a.bases[class], owner)
	}
}

// owns reports whether all that is stored in a field or variable was made for it.
func (a *analysis) owns(class string) bool {
	if a.FactsOnly || !a.Declares(class) {
		return false
	}
	owns, ok := a.owners[class]
	if !ok {
		owns = a.share().Class(class).FilledWithNew()
		a.owners[class] = owns
	}
	return owns
}

// capturesOwner reports whether the literal f may have captured the object that calls
// it. It has not if it is stored in one object and captures another of the same type.
func (a *analysis) capturesOwner(f *model.Func) bool {
	if f.Is(model.InTest) {
		return false
	}
	for _, closure := range a.share().Closures(f) {
		for _, use := range closure.Dst.Uses() {
			if use.Op != model.OpStore || use.Args[0].DefinedBy(model.OpFieldAddr) == nil {
				continue
			}
			holder := use.Args[0].Def.Args[0]
			if slices.ContainsFunc(closure.Args, func(v *model.Value) bool { return v != holder && v.Type.Name == holder.Type.Name }) {
				return false
			}
		}
	}
	return true
}

// givenTo returns the value that a field of the new object v was given for good, or nil.
func (a *analysis) givenTo(v *model.Value, field int) *model.Value {
	object, call := made(v)
	if object == nil {
		return nil
	}
	store := onlyStore(object, field)
	if store == nil {
		return nil
	}
	given := store.Args[1]
	if call != nil {
		if given = model.Unwrap(given); given.Kind != model.Param {
			return nil
		}
		given = call.Args[given.Slot]
	}
	if !a.isFixed(model.ClassOf(store.Args[0])) {
		return nil
	}
	return given
}

// onlyStore returns the one store to a field of the allocation object, if that follows it at once.
func onlyStore(object *model.Value, field int) (store *model.Instr) {
	for _, addr := range object.Uses() {
		if addr.Op != model.OpFieldAddr || addr.Index != field {
			continue
		}
		for _, use := range addr.Dst.Uses() {
			if use.Op != model.OpStore || use.Args[0] != addr.Dst {
				continue
			}
			if store != nil || use.Block != object.Def.Block {
				return nil
			}
			store = use
		}
	}
	return store
}

// isFixed reports whether the package writes a field only where it makes the object.
func (a *analysis) isFixed(class string) bool {
	if a.FactsOnly || !a.Declares(class) {
		return false
	}
	fixed, ok := a.fixed[class]
	if !ok {
		fixed = all(a.share().Class(class).Accesses(share.Write), func(x share.Access) bool { return share.Builds(x.Instr) })
		a.fixed[class] = fixed
	}
	return fixed
}
