package locks

import (
	"slices"
	"strconv"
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

// house notes that l is a field of the struct at object. The field or variable that
// holds a wrapper, or a struct without a name, is the class of the lock in it.
func (a *analysis) house(l *Lock, object *model.Value) {
	object = model.Unwrap(object)
	t, home := object.Type.Deref(), model.ClassOf(object)
	slot := object
	if load := object.DefinedBy(model.OpLoad); load != nil {
		slot = load.Args[0]
		if home = model.ClassOf(slot); home != "" && !a.owns(home) {
			home = ""
		}
	}
	if home == "" || t.Kind != model.Struct {
		return
	}
	field := slot.DefinedBy(model.OpFieldAddr)
	switch locks := countLocks(t); {
	case locks == 1 && (isWrapper(t) || t.Origin == ""):
		l.Class, l.Common = home, field != nil && isBuildingBlock(field.Args[0].Type.Deref())
	case t.Origin == "":
		l.Class = home + l.Class[strings.LastIndexByte(l.Class, '.'):]
	default:
		if l.Home = home; field != nil && field.Field.Embedded {
			a.noteBase(l.Class, home)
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

// noteBase records that the struct with a lock of the class is embedded at home.
func (a *analysis) noteBase(class, home string) {
	if !slices.Contains(a.bases[class], home) {
		a.bases[class] = append(a.bases[class], home)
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
			if owns = !elsewhere && a.isNew(v, maxMakers); !owns {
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
func (a *analysis) isNew(v *model.Value, depth int) bool {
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
		return ret.Op == model.OpReturn && !ret.Args[result].IsZero() && !a.isNew(ret.Args[result], depth-1)
	})
}

// isFresh reports whether l is in an object that this function made, which others
// are unlikely to know yet.
func (w *walker) isFresh(l Lock) bool {
	root, steps := l.Ref.root()
	slot, ok := root.slot('%')
	if !ok || steps.has("*") || strings.Contains(l.Class, localMark) || w.values[slot] == nil {
		return false
	}
	v := w.values[slot]
	if v.Type.Kind == model.Tuple {
		i := slices.IndexFunc(v.Uses(), func(use *model.Instr) bool {
			return use.Op == model.OpExtract && strings.HasPrefix(string(l.Ref), string(w.term(use.Dst))+".")
		})
		if i < 0 {
			return false
		}
		v = v.Uses()[i].Dst
	}
	fresh, ok := w.a.fresh[v]
	if !ok {
		fresh = w.a.isNew(v, maxMakers) && !w.startsLiteral()
		w.a.fresh[v] = fresh
	}
	return fresh
}

// startsLiteral reports whether the function starts one of its own literals.
func (w *walker) startsLiteral() bool {
	if w.fn.Has(model.Spawns) {
		for in := range w.body.Instrs() {
			if in.Op == model.OpGo && in.Callee != nil && in.Callee.Parent == w.fn || in.Prim() == model.WaitGroupGo {
				return true
			}
		}
	}
	return false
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

// made returns the allocation that v is, and the call of the constructor that made it
// if v's own function did not.
func made(v *model.Value) (object *model.Value, call *model.Instr) {
	v = model.Unwrap(v)
	if v.DefinedBy(model.OpAlloc) != nil {
		return v, nil
	}
	if first := v.DefinedBy(model.OpExtract); first != nil && first.Index == 0 {
		v = first.Args[0]
	}
	if call = v.DefinedBy(model.OpCall); call == nil || call.IsDynamic() || call.Callee.Body() == nil {
		return nil, nil
	}
	for _, b := range call.Callee.Body().Blocks {
		if ret := b.Last(); ret.Op == model.OpReturn && !ret.Args[0].IsZero() {
			if v := model.Unwrap(ret.Args[0]); object != nil && v != object || v.DefinedBy(model.OpAlloc) == nil {
				return nil, nil
			}
			object = model.Unwrap(ret.Args[0])
		}
	}
	return object, call
}

// forward shortens a term that goes through a field of a new object to what the field
// was given. It returns that value too, if it is all of the term.
func (w *walker) forward(t term) (term, *model.Value) {
	root, steps := t.root()
	slot, isRegister := root.slot('%')
	field, rest, loads := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(string(steps), ":0"), "."), "*")
	if !isRegister || !loads || w.values[slot] == nil {
		return t, nil
	}
	index, err := strconv.Atoi(field)
	if err != nil {
		return t, nil
	}
	object, call := made(w.values[slot])
	if object == nil {
		return t, nil
	}
	for _, use := range object.Uses() {
		if use.Op != model.OpFieldAddr || use.Index != index {
			continue
		}
		store := use.Dst.Uses()
		if len(store) != 1 || store[0].Op != model.OpStore || store[0].Args[0] != use.Dst || !w.a.isFixed(use.Field.Class) {
			continue
		}
		v := store[0].Args[1]
		if call != nil {
			if v = model.Unwrap(v); v.Kind != model.Param {
				break
			}
			v = call.Args[v.Slot]
		}
		if rest != "" {
			return w.term(v) + term(rest), nil
		}
		return w.term(v), v
	}
	return t, nil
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

// methodOf returns the method that an interface call on v runs, if v shows its type.
func methodOf(v *model.Value, name string) (method *model.Func, receiver *model.Value) {
	for v.DefinedBy(model.OpCopy) != nil {
		v = v.Def.Args[0]
	}
	if box := v.DefinedBy(model.OpBox); box != nil {
		return box.Args[0].Type.Methods()[name], box.Args[0]
	}
	if object, call := made(v); call != nil && object != nil {
		return object.Type.Methods()[name], v
	}
	return nil, nil
}
