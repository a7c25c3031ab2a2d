package machine

import (
	"math"
	"slices"
	"unicode/utf8"

	"github.com/concvet/concvet/internal/model"
)

const outOfRange = fault("indexes out of range")

// length gives the meaning of len.
func (r *runner) length(v Value) Value {
	switch v.kind {
	case kString:
		return Int(int64(len(r.m.strings.items[v.n])))
	case kSlice:
		_, n, _ := v.bounds()
		return Int(int64(n))
	case kMap:
		return Int(int64(len(r.heap[v.obj].val.elems()) / 2))
	case kChan:
		return Int(int64(len(r.heap[v.obj].val.elems())))
	case kUnknown:
		return r.lengthOf(v)
	}
	return Value{}
}

// within decides an index, and checks it. An unknown length is taken to be enough.
func (r *runner) within(index, length Value) int {
	if _, hi := r.span(length); index.kind == kUnknown && hi > 0 {
		if lo, _ := r.span(index); lo < hi {
			r.narrow(index, math.MinInt64, saturated(hi, -1))
		}
	}
	i := r.position(index, 0)
	length = r.resolve(length)
	lo, hi := r.span(length)
	if i < 0 || i >= hi {
		panic(outOfRange)
	}
	if i >= lo {
		r.narrow(length, i+1, hi)
	}
	return int(i)
}

func (r *runner) index(x Value, t *model.Type, index Value) Value {
	switch {
	case t.Kind == model.Array:
		return r.field(x, r.within(index, Int(t.Len)))
	case index.kind == kUnknown:
		return r.fresh()
	case x.kind == kUnknown:
		return r.field(x, r.within(index, r.length(x)))
	}
	return Int(int64(r.m.strings.items[x.n][r.within(index, r.length(x))]))
}

func (r *runner) indexAddr(x Value, t *model.Type, index Value) Value {
	if t.Kind == model.Pointer {
		return r.m.part(r.pointer(x), r.within(index, Int(t.Elem.Len)))
	}
	i := r.within(index, r.length(x))
	return r.element(x, i)
}

// element returns the address of an element of a slice that is long enough.
func (r *runner) element(x Value, i int) Value {
	if x.kind == kUnknown {
		return r.m.part(r.pointer(r.property(x, key(keyArray, 0))), i)
	}
	offset, _, _ := x.bounds()
	return r.m.part(x.array(), offset+i)
}

// isData reports whether a slice holds bytes or the like. Their number seldom
// matters, so it is left unknown for as long as possible.
func isData(t *model.Type) bool {
	return t.Kind == model.String || t.Elem != nil && t.Elem.Kind == model.Int && t.Elem.Bits == 8
}

func (r *runner) makeSlice(t *model.Type, length, capacity Value) Value {
	if length.kind == kUnknown && isData(t) || length.n > maxSlice {
		r.nonNegative(length)
		return r.sized(length)
	}
	n := r.number(length, 0)
	if capacity = r.resolve(capacity); capacity.kind == kUnknown || capacity.n > maxSlice {
		capacity = Int(n)
	}
	if n < 0 || capacity.n < n {
		panic(fault("makes a slice of an impossible size"))
	}
	return sliceOf(r.create(kPointer, object{}), 0, int(n), int(capacity.n))
}

func (r *runner) slice(f *frame, in *model.Instr, x Value) Value {
	t := in.Args[0].Type
	if t.Kind == model.Pointer {
		if t.Elem.Len > maxSlice {
			return r.fresh()
		}
		x = sliceOf(r.pointer(x), 0, int(t.Elem.Len), int(t.Elem.Len))
	}
	_, _, capacity := x.bounds()
	limits := [3]Value{{}, r.length(x), Int(int64(capacity))}
	for i, arg := range in.Args[1:] {
		if arg != nil {
			limits[i] = r.eval(f, arg)
		}
	}
	low, high := limits[0], limits[1]
	if isData(in.Dst.Type) && (x.kind == kUnknown || low.kind == kUnknown || high.kind == kUnknown) {
		if low.kind == kUnknown {
			return r.fresh()
		}
		r.nonNegative(r.sum(high, Int(-low.n)))
		return r.sized(r.sum(high, Int(-low.n)))
	}
	if x.kind == kUnknown {
		if in.Args[1] == nil && in.Args[2] == nil {
			return x
		}
		x = r.settled(x)
		_, _, capacity = x.bounds()
		limits[2] = Int(int64(capacity))
	}
	lo := r.position(low, 0)
	hi := r.number(high, lo)
	if t.Kind == model.String {
		text := r.m.strings.items[x.n]
		if lo < 0 || lo > hi || hi > int64(len(text)) {
			panic(outOfRange)
		}
		return r.m.String(text[lo:hi])
	}
	most := r.number(limits[2], hi)
	if lo < 0 || lo > hi || hi > most || most > int64(capacity) {
		panic(outOfRange)
	}
	if x.kind == kZero {
		return x
	}
	offset, _, _ := x.bounds()
	return sliceOf(x, offset+int(lo), int(hi-lo), int(most-lo))
}

// settled decides the length of a slice, which makes it a known slice.
func (r *runner) settled(x Value) Value {
	if x = r.resolve(x); x.kind != kUnknown {
		return x
	}
	n := r.number(r.lengthOf(x), 0)
	if n < 0 || n > maxElems {
		panic(cut("a slice is too large"))
	}
	return sliceOf(r.pointer(r.property(x, key(keyArray, 0))), 0, int(n), int(n))
}

// elements reads a known slice or string.
func (r *runner) elements(x Value) []Value {
	n := r.length(x).n
	if n > maxElems {
		panic(cut("a slice is too large"))
	}
	r.m.steps += int(n)
	elems := make([]Value, n)
	for i := range elems {
		if x.kind == kString {
			elems[i] = Int(int64(r.m.strings.items[x.n][i]))
		} else {
			elems[i] = r.load(r.element(x, i))
		}
	}
	return elems
}

func (r *runner) setElements(x Value, from int, elems []Value) {
	for i, v := range slices.Backward(elems) {
		r.store(r.element(x, from+i), v)
	}
}

func (r *runner) append(t *model.Type, x, more Value) Value {
	if isData(t) && (x.kind == kUnknown || more.kind == kUnknown) {
		if n, m := r.length(x), r.length(more); n.kind != kUnknown || m.kind != kUnknown {
			return r.sized(r.sum(n, m))
		}
		return r.fresh()
	}
	x, more = r.settled(x), r.settled(more)
	elems := r.elements(more)
	offset, n, capacity := x.bounds()
	switch total := n + len(elems); {
	case total == n:
	case total <= capacity:
		x = sliceOf(x, offset, total, capacity)
		r.setElements(x, n, elems)
	default:
		elems = append(r.elements(x), elems...)
		capacity = r.grownCapacity(n, total)
		x = sliceOf(r.create(kPointer, object{}), 0, total, capacity)
		r.setElements(x, 0, elems)
	}
	return x
}

func (r *runner) copySlice(t *model.Type, dst, src Value) Value {
	if isData(t) && (dst.kind == kUnknown || src.kind == kUnknown) {
		r.forget(dst)
		return r.symbolic(&symbol{hi: math.MaxInt64}, Value{})
	}
	dst, src = r.settled(dst), r.settled(src)
	elems := r.elements(src)
	elems = elems[:min(len(elems), int(r.length(dst).n))]
	r.setElements(dst, 0, elems)
	return Int(int64(len(elems)))
}

// forget makes the elements of a slice unknown.
func (r *runner) forget(x Value) {
	if x.kind == kSlice {
		r.write(x.array(), r.fresh())
	}
}

// find returns the position of a key among the parts of a known map, or -1. Keys
// that are unknown are compared only if decide is set, and else taken to differ.
func (r *runner) find(m, k Value, decide bool) int {
	if m.kind != kMap {
		return -1
	}
	if r.m.cfg.Exact && isOddKey(k) {
		r.suspect("uses a key that is NaN or cannot be hashed")
	}
	entries := r.heap[m.obj].val.elems()
	r.m.steps += len(entries) / 8
	for i := 0; i < len(entries); i += 2 {
		if Equal(r.resolve(entries[i]), k) {
			return i
		}
	}
	for i := 0; i < len(entries); i += 2 {
		switch old := r.resolve(entries[i]); {
		case old.IsKnown() && k.IsKnown():
		case decide && len(entries) <= 2*r.m.cfg.Unroll:
			if r.equal(k, old) {
				return i
			}
		default:
			r.suspect("depends on a key that is not known")
		}
	}
	return -1
}

func (r *runner) lookup(in *model.Instr, m, k Value) Value {
	var v, ok Value
	switch {
	case in.Args[0].Type.Kind == model.String:
		return r.index(m, in.Args[0].Type, k)
	case m.kind == kUnknown:
		entry := r.property(m, k)
		v, ok = r.field(entry, 0), r.field(entry, 1)
	case m.kind == kMap:
		if i := r.find(m, k, true); i >= 0 {
			v, ok = r.heap[m.obj].val.at(i+1), Bool(true)
		}
		r.observeEntry(Read, m, k, v, false)
	}
	if in.CommaOk {
		return Tuple(v, ok)
	}
	return v
}

func (r *runner) update(m, k, v Value) {
	switch m.kind {
	case kZero:
		panic(fault("assigns to a nil map"))
	case kUnknown:
		r.approximate("writes a map that is not known")
		r.Escape(k)
		r.Escape(v)
		r.setProperty(m, k, Tuple(v, Bool(true)))
		r.setProperty(m, key(keyLen, 0), r.symbolic(&symbol{lo: 1, hi: math.MaxInt64}, Value{}))
		return
	}
	i := r.find(m, k, false)
	entries := slices.Clone(r.heap[m.obj].val.elems())
	if i >= 0 {
		entries[i+1] = v
	} else if entries = append(entries, k, v); len(entries) > 2*maxElems {
		panic(cut("a map is too large"))
	}
	r.edit(m.obj).val = list(entries)
	r.publish(m, k)
	r.publish(m, v)
	r.observeEntry(Write, m, k, v, i < 0)
}

func (r *runner) delete(m, k Value) {
	if m.kind == kUnknown {
		r.approximate("writes a map that is not known")
		r.setProperty(m, k, Value{})
		r.setProperty(m, key(keyLen, 0), r.symbolic(&symbol{hi: math.MaxInt64}, Value{}))
	} else if i := r.find(m, k, true); i >= 0 {
		entries := slices.Delete(slices.Clone(r.heap[m.obj].val.elems()), i, i+2)
		r.edit(m.obj).val = list(entries)
		r.forgetKeys(m, k)
		r.observeEntry(Write, m, k, Value{}, true)
	}
}

func (r *runner) clear(x Value) {
	switch x.kind {
	case kMap:
		r.forgetKeys(x, r.keys(x)...)
		r.edit(x.obj).val = Value{}
		r.observe(Write, x, Value{})
	case kSlice:
		r.setElements(x, 0, make([]Value, min(r.length(x).n, maxElems+1)))
	case kUnknown:
		r.refine(x).properties = nil
	}
}

// iterator returns the tuple (collection, position, entries at the start).
func (r *runner) iterator(x Value) Value {
	if x.kind != kMap {
		return Tuple(x)
	}
	if r.observe(Read, x, Value{}); r.m.cfg.Exact {
		return r.newTour(x, x).value()
	}
	return Tuple(x, Value{}, r.heap[x.obj].val)
}

// next advances the iterator it, which the register holder holds.
func (r *runner) next(f *frame, holder *model.Value, it Value) (result Value) {
	if it.kind == kTour {
		return r.nextOfTour(r.g.slot(f, holder))
	}
	x, i := r.resolve(it.at(0)), int(it.at(1).n)
	switch x.kind {
	case kString:
		if text := r.m.strings.items[x.n]; i < len(text) {
			c, size := utf8.DecodeRuneInString(text[i:])
			result, i = Tuple(Bool(true), Int(int64(i)), Int(int64(c))), i+size
		}
	case kMap:
		for entries := it.at(2).elems(); i < len(entries) && result.kind == kZero; i += 2 {
			if j := r.find(x, r.resolve(entries[i]), false); j >= 0 {
				result = Tuple(Bool(true), entries[i], r.heap[x.obj].val.at(j+1))
				r.observeEntry(Read, x, entries[i], result.at(2), false)
			}
		}
	case kUnknown:
		if r.before(intType, Int(int64(i)), r.lengthOf(x)) {
			k := r.field(x, i)
			result, i = Tuple(Bool(true), k, r.field(r.property(x, k), 0)), i+1
		}
	}
	*r.g.slot(f, holder) = it.with(1, Int(int64(i)))
	return result
}

var intType = &model.Type{Kind: model.Int, Name: "int", Bits: 64}
