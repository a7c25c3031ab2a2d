package share

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// maxCalls bounds how many calls deep a new object is followed.
const maxCalls = 3

// Initialises reports whether a load, a store, a map update or a call of a primitive acts
// on a place that no other code can have seen: it is unpublished, or it is in a package
// variable that nothing has read while the package is being initialised.
func (s *Info) Initialises(in *model.Instr) bool {
	return len(in.Args) > 0 && s.isInitial(in, in.Args[0])
}

func (s *Info) isInitial(in *model.Instr, addr *model.Value) bool {
	if addr == nil {
		return false
	}
	if root, _ := rootOf(addr); root.Kind == model.Global {
		return s.setsUp(in, addr)
	}
	return Unpublished(addr, in)
}

// Unpublished reports whether addr leads into an object that the function of at has
// allocated, and whether no other code can have seen that part of it when at runs.
// It looks at one function, and so needs no Info.
func Unpublished(addr *model.Value, at *model.Instr) bool {
	root, path := rootOf(addr)
	if !isAllocation(root.Def) || at.Op == model.OpGo || at.Op == model.OpDefer {
		return false
	}
	w := &objectWalk{path: path}
	w.value(root, 0)
	return !slices.ContainsFunc(w.publishers, func(in *model.Instr) bool { return flow.Reaches(in, at, root.Def) })
}

func isAllocation(in *model.Instr) bool {
	if in == nil {
		return false
	}
	return in.Op == model.OpAlloc || in.Op == model.OpMakeSlice || in.Op == model.OpMakeMap || in.Op == model.OpMakeChan
}

// rootOf returns the value from which addr is computed without a load, and the names of
// the fields on the way.
func rootOf(addr *model.Value) (root *model.Value, path []string) {
	for in := addr.Def; in != nil; in = addr.Def {
		switch {
		case in.Op == model.OpFieldAddr:
			path = slices.Insert(path, 0, in.Field.Name)
		case in.Op == model.OpCopy && isUnsafePointer(in.Args[0].Type):
			path = nil // the fields may be those of another type
		case in.Op != model.OpIndexAddr && in.Op != model.OpSlice && in.Op != model.OpCopy:
			return addr, path
		}
		addr = in.Args[0]
	}
	return addr, path
}

// An objectWalk sorts the uses of a new object by what they mean for one part of it.
type objectWalk struct {
	path  []string       // the fields that lead to the part
	calls []*model.Instr // the calls that the walk has entered

	publishers []*model.Instr // may let other code see the part
	readers    []*model.Instr
	setters    []*model.Instr // surely store to all of the part, and not a zero constant
}

// offPath is the depth of an address that a cast has made, from which any field may be the part.
const offPath = 1 << 20

// value visits the uses of an address that is depth fields into the object.
func (w *objectWalk) value(v *model.Value, depth int) {
	for _, in := range v.Uses() {
		switch {
		case in.Op == model.OpFieldAddr:
			if depth >= len(w.path) || w.path[depth] == in.Field.Name {
				w.value(in.Dst, depth+1)
			}
		case in.Op == model.OpCopy && isUnsafePointer(in.Dst.Type):
			w.value(in.Dst, offPath)
		case in.Op == model.OpIndexAddr || in.Op == model.OpSlice || in.Op == model.OpCopy:
			w.value(in.Dst, depth)
		case in.Op == model.OpBinary:
		case isAccess(in) && !slices.Contains(in.Args[1:], v):
			w.access(in, depth)
		case in.Op == model.OpCall && w.canEnter(in):
			w.enter(in, v, depth)
		default:
			w.publishers = append(w.publishers, w.outermost(in))
		}
	}
}

// isAccess reports whether in only reads or writes through its first operand.
func isAccess(in *model.Instr) bool {
	switch in.Op {
	case model.OpLoad, model.OpStore, model.OpLookup, model.OpMapUpdate:
		return true
	case model.OpCall:
		prim := in.Prim()
		return prim.IsAtomic() || prim == model.Len || prim == model.Cap || prim == model.Delete
	}
	return false
}

func (w *objectWalk) access(in *model.Instr, depth int) {
	stores := in.Op == model.OpStore || in.Prim() == model.AtomicStore
	switch {
	case stores:
		if depth <= len(w.path) && !in.Args[1].IsZero() && w.surelyRuns(in) {
			w.setters = append(w.setters, w.outermost(in))
		}
	case len(w.calls) > 0:
		// The callee may be analysed by itself, and take what it reads to be final.
		w.publishers = append(w.publishers, w.outermost(in))
	default:
		w.readers = append(w.readers, in)
	}
}

func (w *objectWalk) canEnter(call *model.Instr) bool {
	return len(w.calls) < maxCalls && !call.IsDynamic() && call.Prim() == model.NoPrim && call.Callee.Body() != nil
}

func (w *objectWalk) enter(call *model.Instr, v *model.Value, depth int) {
	w.calls = append(w.calls, call)
	for i, arg := range call.Args {
		if arg == v {
			w.value(call.Callee.Body().Params[i], depth)
		}
	}
	w.calls = w.calls[:len(w.calls)-1]
}

// outermost returns the instruction of the allocating function during which in runs.
func (w *objectWalk) outermost(in *model.Instr) *model.Instr {
	if len(w.calls) > 0 {
		return w.calls[0]
	}
	return in
}

// surelyRuns reports whether in runs whenever its outermost instruction does.
func (w *objectWalk) surelyRuns(in *model.Instr) bool {
	if len(w.calls) == 0 {
		return true
	}
	conditional := func(in *model.Instr) bool { return in.Block.Index > 0 }
	return !conditional(in) && !slices.ContainsFunc(w.calls[1:], conditional)
}
