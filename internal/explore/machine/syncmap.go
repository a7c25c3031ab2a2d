package machine

import "slices"

// syncMap runs a method of sync.Map as one atomic step. The first field holds a plain map.
func (r *runner) syncMap(f *frame, args []Value) bool {
	if args[0].kind == kTour {
		r.rangeInAnyOrder(f, args)
		return true
	} else if f.pc > 0 {
		r.rangeOn(f, args)
		return true
	}
	p := args[0]
	if p.kind != kPointer || r.Escaped(p) || r.read(r.m.part(p, 0)).kind == kUnknown {
		return false
	}
	op := Store
	if f.fn.Ident == "Load" || f.fn.Ident == "Range" {
		op = Load
	}
	if r.heap[p.obj].shared && !r.await(Wait{Op: op, Addr: p}) {
		return true
	}
	m := r.peek(r.m.part(p, 0))
	switch f.fn.Ident {
	case "Range":
		if r.observe(Read, p, Value{}); m.kind != kMap {
			r.leave(Value{})
		} else if r.m.cfg.Exact {
			args[0], r.g.reply = r.newTour(p, m).value(), Bool(true)
		} else {
			f.pc, args[0], r.g.reply = 1, Tuple(p, r.heap[m.obj].val), Bool(true)
		}
	case "Clear":
		r.store(p, Value{})
		r.leave(Value{})
	default:
		r.leave(r.syncEntry(f.fn.Ident, p, m, args[1], args[2:]))
	}
	return true
}

// syncEntry runs a method on the key k of the sync.Map at p, which holds the map m.
func (r *runner) syncEntry(method string, p, m, k Value, args []Value) (result Value) {
	var entries []Value
	var old Value
	i := r.find(m, k, true)
	if m.kind == kMap {
		entries = slices.Clone(r.heap[m.obj].val.elems())
	}
	if i >= 0 {
		old = entries[i+1]
	}
	result = Tuple(old, Bool(i >= 0))
	stores, deletes := false, false
	switch method {
	case "Store", "Swap":
		stores = true
	case "Delete", "LoadAndDelete":
		deletes = i >= 0
	case "LoadOrStore":
		if stores = i < 0; stores {
			result = Tuple(args[0])
		}
	case "CompareAndSwap":
		stores = i >= 0 && r.equal(old, args[0])
		result = Bool(stores)
	case "CompareAndDelete":
		deletes = i >= 0 && r.equal(old, args[0])
		result = Bool(deletes)
	}
	if method != "Store" && method != "Delete" {
		r.observeEntry(Read, p, k, old, false)
	}
	switch {
	case deletes:
		entries = slices.Delete(entries, i, i+2)
	case !stores:
		return result
	case i >= 0:
		entries[i+1] = args[len(args)-1]
	default:
		entries = append(entries, k, args[len(args)-1])
	}
	r.write(r.m.part(p, 0), r.create(kMap, object{val: list(entries)}))
	r.observeEntry(Write, p, k, Value{}, deletes || i < 0)
	return result
}

// rangeOn calls the function of a Range for the next key that is still there. The first
// argument has become the map's address and the entries that it had at the start.
func (r *runner) rangeOn(f *frame, args []Value) {
	p, entries := args[0].at(0), args[0].at(1).elems()
	at := 2 * int(f.pc-1)
	if at >= len(entries) || !r.truth(r.g.reply) {
		r.takeReply()
		r.leave(Value{})
		return
	}
	if !r.access(Load, p) {
		return
	}
	f.pc++
	m := r.peek(r.m.part(p, 0))
	if i := r.find(m, entries[at], false); i >= 0 {
		v := r.heap[m.obj].val.at(i + 1)
		r.observeEntry(Read, p, entries[at], v, false)
		r.invoke(args[1], []Value{entries[at], v}, f.site)
	}
}
