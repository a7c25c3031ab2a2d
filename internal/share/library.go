package share

import "github.com/concvet/concvet/internal/model"

var (
	condLocker = &model.Field{Name: "L", Class: "sync.Cond.L", Type: anyType, Exported: true}
	poolNew    = &model.Field{Name: "New", Class: "sync.Pool.New", Type: anyType, Exported: true}

	anInterface  = &model.Type{Kind: model.Interface, Name: "interface{}"}
	lockerLock   = &model.Func{Ident: "Lock", Flags: model.Exported | model.Abstract}
	lockerUnlock = &model.Func{Ident: "Unlock", Flags: model.Exported | model.Abstract}
)

func isSyncMap(f *model.Func) bool {
	return f.Recv != nil && f.Recv.Deref().Origin == "sync.Map" && !f.Is(model.Local|model.Synthetic)
}

// library follows a call of a function that is known by its meaning. One that has no
// rule here is outside code.
func (s *site) library(f *model.Func, args []operand) {
	a := s.a
	if len(args) == 0 {
		s.passOut(nil, Escape{})
		return
	}
	switch prim := f.Prim; prim {
	case model.AtomicLoad, model.AtomicStore, model.AtomicSwap, model.AtomicCAS, model.AtomicAdd, model.AtomicAnd, model.AtomicOr:
		s.atomic(prim, args)
	case model.Lock, model.TryLock, model.RLock, model.TryRLock:
		s.touch(prim, args[0].set, Lock)
	case model.Unlock, model.RUnlock:
		s.touch(prim, args[0].set, Unlock)
	case model.RLocker:
		a.add(s.result(), a.box(operand{args[0].set, a.prog.ReadLocker}))
	case model.WaitGroupAdd, model.WaitGroupDone, model.WaitGroupWait, model.CondSignal, model.CondBroadcast:
		s.touch(prim, args[0].set, Sync)
	case model.WaitGroupGo, model.OnceDo:
		s.touch(prim, args[0].set, Sync)
		s.runLast(args)
	case model.TimeAfterFunc, model.ContextAfterFunc:
		s.passOut(args[:1], Escape{Pos: s.in.Pos, Why: "it is passed to " + f.Short})
		s.runLast(args)
	case model.NewCond, model.CondWait:
		s.cond(prim, args[0])
	case model.PoolGet, model.PoolPut:
		s.pool(prim, args)
	case model.Format:
		s.format(f, args)
	case model.Len, model.Cap, model.Close, model.Delete, model.Clear, model.Append, model.CopySlice:
		s.builtin(prim, args)
	case model.NilCheck:
		a.include(s.result(), args[0].set)
	case model.NoPrim:
		s.syncMap(f, args)
	default:
		s.passOut(args, Escape{Pos: s.in.Pos, Why: "it is passed to " + f.Short})
	}
}

// result returns the set of the first result, if the call keeps one.
func (s *site) result() *set {
	if len(s.results) == 0 {
		return nil
	}
	return s.results[0]
}

// touch records what a primitive does to its first argument.
func (s *site) touch(prim model.Prim, places *set, use Use) {
	s.a.record(s.recordOf(prim, places, use))
}

func (s *site) recordOf(prim model.Prim, places *set, use Use) record {
	r := record{in: s.in, prim: prim, places: places, use: use}
	if s.in.Op == model.OpCall && s.in.Prim() == prim && !s.byLibrary {
		r.addr = s.in.Args[0]
	}
	return r
}

func (s *site) runLast(args []operand) { s.callback(nil, nil).callValue(args[len(args)-1].set) }

func (s *site) atomic(prim model.Prim, args []operand) {
	use := Read | Write
	if prim == model.AtomicLoad {
		use = Read
	} else if prim == model.AtomicStore {
		use = Write
	}
	s.touch(prim, args[0].set, use)
	s.a.load(s.result(), args[0].set)
	if use&Write != 0 {
		s.a.put(args[0].set, cell, args[len(args)-1], s.in)
	}
}

func (s *site) cond(prim model.Prim, arg operand) {
	a := s.a
	if prim == model.NewCond {
		t := &model.Type{Kind: model.Cond, Name: "sync.Cond", Origin: "sync.Cond", Fields: []model.Field{*condLocker}}
		t.Fields[0].Type = anInterface
		made := a.newPlace(cell, t, s.in)
		a.include(a.part(made, condLocker).holds, arg.set)
		a.add(s.result(), made)
		return
	}
	s.touch(prim, arg.set, Sync)
	locker := []operand{{a.loaded(a.parts(arg.set, condLocker)), anInterface}}
	s.callback(locker, nil).invoke(lockerUnlock)
	s.callback(locker, nil).invoke(lockerLock)
}

func (s *site) pool(prim model.Prim, args []operand) {
	a, pool := s.a, args[0].set
	s.touch(prim, pool, Sync)
	if prim == model.PoolPut {
		a.put(a.parts(pool, items), cell, args[len(args)-1], s.in)
		return
	}
	a.load(s.result(), a.parts(pool, items))
	s.callback(nil, s.results).callValue(a.loaded(a.parts(pool, poolNew)))
}

// syncMap keeps the keys of a sync.Map apart from its values, since clients often supply the former only.
func (s *site) syncMap(f *model.Func, args []operand) {
	a, keys, values := s.a, s.a.parts(args[0].set, itemKeys), s.a.parts(args[0].set, items)
	a.record(record{in: s.in, places: args[0].set, use: Sync})
	a.load(s.result(), values)
	if f.Ident == "Range" {
		entry := []operand{{a.loaded(keys), anInterface}, {a.loaded(values), anInterface}}
		s.callback(entry, nil).callValue(args[len(args)-1].set)
		return
	}
	kept := keys
	for _, arg := range args[1:] {
		a.put(kept, cell, arg, s.in)
		kept = values
	}
}

// format keeps nothing of the operands that it only prints. Any other may have methods.
func (s *site) format(f *model.Func, args []operand) {
	a, how := s.a, Escape{Pos: s.in.Pos, Why: "it is passed to " + f.Short}
	last := args[len(args)-1]
	if last.typ.Kind != model.Slice || last.typ.Elem.Kind != model.Interface {
		s.passOut(args, how)
		return
	}
	s.passOut(args[:len(args)-1], how)
	a.each(a.loaded(a.parts(last.set, element)), func(n *node) {
		if n.kind != box || !isPlainData(n.typ) {
			a.leakNode(n, Any, how)
		}
	})
}

// isPlainData reports whether printing a value of type t can reach no method.
func isPlainData(t *model.Type) bool {
	if t.Origin != "" {
		return false
	}
	switch t.Kind {
	case model.Bool, model.Int, model.Float, model.String, model.Chan, model.Signature:
		return true
	case model.Pointer, model.Slice, model.Array:
		return isPlainData(t.Elem)
	case model.Map:
		return isPlainData(t.Key) && isPlainData(t.Elem)
	}
	return false
}

func (s *site) builtin(prim model.Prim, args []operand) {
	a, first := s.a, args[0]
	switch prim {
	case model.Len, model.Cap:
		if k := first.typ.Kind; k == model.Map || k == model.Chan || k == model.Opaque {
			s.touch(prim, first.set, Read)
		}
	case model.Close:
		s.touch(prim, first.set, Close)
	case model.Delete, model.Clear:
		if first.typ.Kind == model.Slice {
			s.overwrite(prim, first)
		} else {
			s.touch(prim, first.set, Write)
		}
	case model.CopySlice:
		s.copyElements(prim, s.overwrite(prim, first), args[1], s.in.Args[1])
	case model.Append:
		// The new array gets the old elements. Either array gets the new ones.
		grown := a.only(a.newArray(s.in))
		a.include(s.result(), first.set)
		a.include(s.result(), grown)
		s.copyElements(prim, a.parts(grown, element), first, s.in.Args[0])
		if len(args) > 1 {
			s.copyElements(prim, a.parts(grown, element), args[1], s.in.Args[1])
			s.copyElements(prim, s.overwrite(prim, first), args[1], s.in.Args[1])
		}
	}
}

// overwrite records a write of the elements of a slice, and returns those.
func (s *site) overwrite(prim model.Prim, slice operand) *set {
	places := s.a.parts(slice.set, element)
	r := s.recordOf(prim, places, Write)
	r.whole = slice.typ.Elem
	s.a.record(r)
	return places
}

func (s *site) copyElements(prim model.Prim, places *set, src operand, slice *model.Value) {
	if src.set == nil {
		return
	}
	a, elem := s.a, orAny(src.typ.Elem)
	from, use := a.parts(src.set, element), Read
	if hasIdentity(elem) {
		use |= Copy
	}
	a.record(record{in: s.in, prim: prim, addr: slice, places: from, use: use, whole: elem})
	if refers(elem) {
		a.put(places, cell, operand{a.loaded(from), elem}, s.in)
	}
}
