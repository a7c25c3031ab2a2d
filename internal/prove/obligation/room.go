package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// The only send on a channel with a buffer never waits, wherever the channel has been in
// between. No ledger can follow it through memory that goroutines share, so this is read off
// the code: one statement sends on it, and that runs at most once for each channel.
//
// The argument goes backwards from the send. A statement runs once for each value that it
// loads if it runs once for each variable, and each value is stored just once. It runs once
// for each argument if it is in no loop, and each call runs once for what it passes. That
// ends at the make or new, after which at most one of the statements found may run.

// findsRoom reports whether the send is sure to find its channel empty, and with a buffer.
func (c *classes) findsRoom(send *model.Instr) bool {
	room, ok := c.rooms[send]
	if !ok {
		channels := c.share.At(send.Args[0])
		_, open := channels.Outside(share.Send)
		isOther := func(x share.Access) bool { return x.Instr != send }
		room = !open && !channels.Unknown() && !slices.ContainsFunc(channels.Accesses(share.Send), isOther) &&
			(&trail{c.share, map[*model.Value][]*model.Instr{}}).oncePer(send, send.Args[0])
		c.rooms[send] = room
	}
	return room
}

// A trail follows a value back to where it is made.
type trail struct {
	share *share.Info
	users map[*model.Value][]*model.Instr // the statements by which it has come to each value
}

// oncePer reports whether in runs at most once for each object that v, a value of its
// function, may refer to. A channel must have a buffer, and must not be nil.
func (t *trail) oncePer(in *model.Instr, v *model.Value) bool {
	if v.Kind == model.Param || v.Kind == model.Free {
		return t.isOnlyUser(in, v) && t.isPassedOnce(v)
	}
	if v.Def == nil {
		return false
	}
	switch def := v.Def; def.Op {
	case model.OpAlloc:
		return t.isOnlyUser(in, v)
	case model.OpMakeChan:
		return def.Args[0].Kind == model.Const && def.Args[0].Int > 0 && t.isOnlyUser(in, v)
	case model.OpCopy, model.OpFieldAddr:
		return t.oncePer(in, def.Args[0])
	case model.OpLoad:
		if element := def.Args[0].DefinedBy(model.OpIndexAddr); element != nil {
			return t.oncePerElement(in, element)
		}
		return t.isFilled(def) && t.allStores(def.Args[0], t.storesOnce) && t.oncePer(in, def.Args[0])
	}
	return false
}

// isOnlyUser reports whether, once v is defined, in runs at most once and instead of the
// other statements that the trail has come by.
func (t *trail) isOnlyUser(in *model.Instr, v *model.Value) bool {
	follows := func(other *model.Instr) bool { return flow.Reaches(in, other, v.Def) || flow.Reaches(other, in, v.Def) }
	isOnly := !follows(in) && !slices.Contains(t.users[v], in) && !slices.ContainsFunc(t.users[v], follows)
	t.users[v] = append(t.users[v], in)
	return isOnly
}

// isPassedOnce reports whether the function of a parameter or free variable is called at
// most once with each object.
func (t *trail) isPassedOnce(v *model.Value) bool {
	fn := v.Body.Func
	calls := t.share.Callers(fn)
	if len(calls) == 0 || t.share.IsOpen(fn) && !t.isPrivate(v) {
		return false
	}
	return !slices.ContainsFunc(calls, func(by share.Call) bool {
		args := bindings(by.Instr, fn)
		return by.ByLibrary || v.Slot >= len(args) || !t.oncePer(by.Instr, args[v.Slot])
	})
}

// bindings returns what a call gives the parameters and free variables of fn, if it names that.
func bindings(call *model.Instr, fn *model.Func) []*model.Value {
	switch {
	case call.Fn != nil && call.Fn.DefinedBy(model.OpClosure) != nil && call.Fn.Def.Callee == fn:
		return slices.Concat(call.Args, call.Fn.Def.Args)
	case call.Callee == fn:
		return call.Args
	}
	return nil
}

// isPrivate reports whether calls that are out of sight can have none of the objects that v
// may be. A closure brings its free variables to whoever calls it.
func (t *trail) isPrivate(v *model.Value) bool {
	places := t.share.At(v)
	_, open := places.Outside(share.Any)
	return v.Kind == model.Param && !open && !places.Unknown()
}

// isFilled reports whether a load cannot give a channel that was never set.
func (t *trail) isFilled(load *model.Instr) bool {
	if load.Dst.Type.Kind == model.Pointer {
		return true
	}
	class := model.ClassOf(load.Args[0])
	if class == "" {
		return false
	}
	_, unset := t.share.Unset(class)
	return !unset
}

// allStores reports whether all that writes to addr is a plain store that passes the test.
func (t *trail) allStores(addr *model.Value, test func(store *model.Instr) bool) bool {
	places := t.share.At(addr)
	_, open := places.Outside(share.Write)
	return !open && !places.Unknown() && !slices.ContainsFunc(places.Accesses(share.Write), func(x share.Access) bool {
		return x.Instr.Op != model.OpStore || x.Extent != share.Exact || !test(x.Instr)
	})
}

func (t *trail) storesOnce(store *model.Instr) bool { return t.oncePer(store, store.Args[1]) }

// oncePerElement is oncePer for an element of a list: a slice in a variable that is only
// appended to, and that a loop goes through once.
func (t *trail) oncePerElement(in, element *model.Instr) bool {
	load, counter := element.Args[0].DefinedBy(model.OpLoad), counterOf(element.Args[1])
	if load == nil || counter == nil || flow.Reaches(in, in, counter) {
		return false
	}
	list := load.Args[0]
	entry := counter.Block.Preds[slices.IndexFunc(counter.Args, isConstant)].Last()
	return t.isKeptWhole(list) && t.allStores(list, t.extends) && t.oncePer(entry, list)
}

func isConstant(v *model.Value) bool { return v.Kind == model.Const }

// counterOf returns the phi of an int that starts at a constant and then goes up by one, if
// index is that or its successor.
func counterOf(index *model.Value) *model.Instr {
	before := func(v *model.Value) *model.Value {
		if sum := v.DefinedBy(model.OpBinary); sum != nil && sum.Tok == token.ADD && isConstant(sum.Args[1]) && sum.Args[1].Int == 1 {
			return sum.Args[0]
		}
		return nil
	}
	if v := before(index); v != nil {
		index = v
	}
	phi := index.DefinedBy(model.OpPhi)
	if phi == nil || !is64(index.Type) {
		return nil
	}
	starts := slices.DeleteFunc(slices.Clone(phi.Args), func(v *model.Value) bool { return before(v) == index })
	if len(starts) != 1 || !isConstant(starts[0]) {
		return nil
	}
	return phi
}

// isKeptWhole reports whether the slice at list is read only to be measured, to have its
// elements read, or to be appended to. No other slice then shares its array.
func (t *trail) isKeptWhole(list *model.Value) bool {
	isHarmless := func(use *model.Instr) bool {
		switch {
		case use.Op == model.OpIndexAddr:
			return !slices.ContainsFunc(use.Dst.Uses(), func(in *model.Instr) bool { return in.Op != model.OpLoad })
		case use.Prim() == model.Append:
			store := onlyUse(use.Dst)
			return store != nil && store.Op == model.OpStore && appendsBack(store)
		}
		return use.Prim() == model.Len || use.Op == model.OpBinary
	}
	places := t.share.At(list)
	_, open := places.Outside(share.Read)
	return !open && !slices.ContainsFunc(places.Accesses(share.Read|share.Copy), func(x share.Access) bool {
		isLoad := x.Instr.Op == model.OpLoad && x.Extent == share.Exact
		return !isLoad || slices.ContainsFunc(x.Instr.Dst.Uses(), func(use *model.Instr) bool { return !isHarmless(use) })
	})
}

func onlyUse(v *model.Value) *model.Instr {
	if v == nil || len(v.Uses()) != 1 {
		return nil
	}
	return v.Uses()[0]
}

// appendsBack reports whether a store has the form x.f = append(x.f, ...).
func appendsBack(store *model.Instr) bool {
	call := store.Args[1].DefinedBy(model.OpCall)
	if call == nil || call.Prim() != model.Append || len(call.Args) != 2 || call.Args[0].DefinedBy(model.OpLoad) == nil {
		return false
	}
	to, from := store.Args[0].DefinedBy(model.OpFieldAddr), call.Args[0].Def.Args[0].DefinedBy(model.OpFieldAddr)
	return to != nil && from != nil && to.Index == from.Index && to.Args[0] == from.Args[0]
}

// extends reports whether a store empties a list, starts it with one element, or appends
// one, and whether that goes nowhere else on the trail.
func (t *trail) extends(store *model.Instr) bool {
	v, user := store.Args[1], store
	if v.IsZero() {
		return true
	}
	if appendsBack(store) && onlyUse(v) == store && v.Def.Block == store.Block {
		v, user = v.Def.Args[1], v.Def
	}
	put := soleElement(v)
	return put != nil && onlyUse(v) == user && put.Block == user.Block && put.Seq < user.Seq && t.storesOnce(put)
}

// soleElement returns the store that fills v, if that is a slice literal of one element.
func soleElement(v *model.Value) *model.Instr {
	slice := v.DefinedBy(model.OpSlice)
	if slice == nil {
		return nil
	}
	array := slice.Args[0].DefinedBy(model.OpAlloc)
	if array == nil || array.Type.Len != 1 || len(array.Dst.Uses()) != 2 {
		return nil
	}
	for _, use := range array.Dst.Uses() {
		if put := onlyUse(use.Dst); use.Op == model.OpIndexAddr && put != nil && put.Op == model.OpStore && put.Block == array.Block {
			return put
		}
	}
	return nil
}
