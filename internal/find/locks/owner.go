package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file finds out whose an object is.

// isBuildingBlock reports whether t is a generic type, or a lock by its name.
func isBuildingBlock(t *model.Type) bool {
	return t.Origin != "" && t.Origin != t.Name || isWrapper(t)
}

// isWrapper reports whether the struct t is nothing but a lock under another name.
func isWrapper(t *model.Type) bool {
	return len(t.Fields) == 1 && t.Origin != "" || strings.HasSuffix(t.Origin, "Mutex")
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
		for _, in := range a.Index().Accesses[class] {
			if in.Op != model.OpStore || in.Func().Is(model.InTest) || in.Args[1].IsZero() {
				continue
			}
			v := in.Args[1]
			elsewhere := slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
				return use != in && use.Op == model.OpStore && use.Args[1] == v
			})
			if owns = !elsewhere && isNew(v, maxMakers); !owns {
				break
			}
		}
		a.owners[class] = owns
	}
	return owns
}

// maxMakers bounds how many constructors deep an allocation is looked for.
const maxMakers = 3

// isNew reports whether v is allocated by its function or by a constructor.
func isNew(v *model.Value, depth int) bool {
	def, result := model.Unwrap(v).Def, 0
	if def != nil && def.Op == model.OpExtract {
		def, result = def.Args[0].Def, def.Index
	}
	if def == nil || def.Op != model.OpCall {
		return def != nil && def.Op == model.OpAlloc
	}
	if depth == 0 || def.IsDynamic() || def.Callee.Body() == nil {
		return false
	}
	return !slices.ContainsFunc(def.Callee.Body().Blocks, func(b *model.Block) bool {
		ret := b.Last()
		return ret.Op == model.OpReturn && !ret.Args[result].IsZero() && !isNew(ret.Args[result], depth-1)
	})
}

// capturesOwner reports whether the literal f may have captured the object that calls
// it. It has not if it is stored in one object and captures another of the same type.
func (a *analysis) capturesOwner(f *model.Func) bool {
	for _, closure := range a.Index().Closures[f] {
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
	for _, use := range object.Uses() {
		if use.Op != model.OpFieldAddr || use.Index != field {
			continue
		}
		store := use.Dst.Uses()
		if len(store) != 1 || store[0].Op != model.OpStore || store[0].Args[0] != use.Dst || !a.isFixed(use.Field.Class) {
			continue
		}
		given := store[0].Args[1]
		if call == nil {
			return given
		}
		if given = model.Unwrap(given); given.Kind == model.Param {
			return call.Args[given.Slot]
		}
		break
	}
	return nil
}

// isFixed reports whether a field is written only where its object is made, and once.
func (a *analysis) isFixed(class string) bool {
	if a.FactsOnly || !a.Declares(class) {
		return false
	}
	fixed, ok := a.fixed[class]
	if !ok {
		written := map[*model.Value]bool{}
		fixed = !slices.ContainsFunc(a.Index().Accesses[class], func(in *model.Instr) bool {
			if in.Op != model.OpStore || in.Args[0].DefinedBy(model.OpFieldAddr) == nil {
				return in.Op != model.OpLoad
			}
			object := in.Args[0].Def.Args[0]
			again := written[object]
			written[object] = true
			return again || object.DefinedBy(model.OpAlloc) == nil || object.Def.Block != in.Block
		})
		a.fixed[class] = fixed
	}
	return fixed
}
