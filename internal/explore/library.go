package explore

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// collectionCall takes the next step of a library function on a collection whose code
// the model lacks, and reports false if the call must be left unknown. Only a client
// that watches each access depends on what a slice or a plain map holds; a sync.Map
// also carries channels.
func (r *runner) collectionCall(f *frame, args []Value) bool {
	if r.m.cfg.Grain != Accesses && r.m.cfg.Typical == 0 || f.fn == nil || len(args) == 0 {
		return false
	}
	if f.fn.Pkg == "sync" && f.fn.Recv != nil && f.fn.Recv.Deref().Origin == "sync.Map" {
		return r.syncMap(f, args)
	}
	x := args[0]
	if r.m.cfg.Grain != Accesses || x.kind == kUnknown || f.site == nil || len(f.site.Args) == 0 {
		return false
	}
	switch t := f.site.Args[0].Type; f.fn.Name {
	case "maps.Clone":
		if r.access(Load, x) {
			r.leave(r.cloneMap(x))
		}
	case "slices.Insert":
		if r.access(Store, x) {
			r.leave(r.insert(t, x, args[1], args[2]))
		}
	case "slices.Sort", "sort.Ints", "sort.Strings":
		if r.access(Store, x) {
			r.sort(t.Elem, x)
			r.leave(Value{})
		}
	case "sort.SearchInts", "sort.SearchStrings":
		if r.access(Load, x) {
			elems := r.elements(x)
			i, _ := slices.BinarySearchFunc(elems, args[1], r.order(t.Elem))
			r.leave(Int(int64(i)))
		}
	default:
		return false
	}
	return true
}

func (r *runner) cloneMap(m Value) Value {
	if m.kind != kMap {
		return m
	}
	r.observe(Read, m, Value{})
	for entry := range slices.Chunk(r.heap[m.obj].val.elems(), 2) {
		r.observeEntry(Read, m, entry[0], entry[1], false)
	}
	return r.create(kMap, object{val: r.heap[m.obj].val})
}

func (r *runner) insert(t *model.Type, x, index, more Value) Value {
	i := r.within(index, Int(r.length(x).n+1))
	more = r.settled(more)
	tail := append(r.elements(more), r.elements(x)[i:]...)
	x = r.append(t, x, more)
	r.setElements(x, i, tail)
	return x
}

func (r *runner) sort(t *model.Type, x Value) {
	if elems := r.elements(x); !slices.IsSortedFunc(elems, r.order(t)) {
		slices.SortFunc(elems, r.order(t))
		r.setElements(x, 0, elems)
	}
}

func (r *runner) order(t *model.Type) func(x, y Value) int {
	return func(x, y Value) int {
		switch {
		case !x.IsKnown() || !y.IsKnown():
			panic(cut("orders values that are not known"))
		case r.before(t, x, y):
			return -1
		case r.before(t, y, x):
			return 1
		}
		return 0
	}
}

// syncMap runs a method of sync.Map as one atomic step. The first field holds a plain map.
func (r *runner) syncMap(f *frame, args []Value) bool {
	if f.pc > 0 {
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
