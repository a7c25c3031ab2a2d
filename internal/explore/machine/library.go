package machine

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// library takes the next step of a function of the standard library whose code the
// model lacks, and reports false if the call must be left unknown. See Config.Library.
func (r *runner) library(f *frame, args []Value) bool {
	if r.m.cfg.Concrete && f.fn != nil {
		if result, ok := r.hostCall(f.fn, args); ok {
			r.leave(result)
			return true
		}
	}
	if r.m.cfg.Steady && f.fn != nil {
		if result, ok := r.steadyCall(f.fn, args); ok {
			r.leave(result)
			return true
		}
	}
	switch {
	case f.fn == nil || len(args) == 0:
		return false
	case f.fn.Pkg == "sync" && f.fn.Recv != nil && f.fn.Recv.Deref().Origin == "sync.Map":
		return (r.m.cfg.Library || r.m.cfg.Typical > 0) && r.syncMap(f, args) // it also carries channels
	case !r.m.cfg.Library || f.site == nil:
		return false
	case f.fn.Recv != nil && (f.fn.Pkg == "strings" || f.fn.Pkg == "bytes"):
		return r.textBuffer(f, args)
	case f.fn.Recv != nil && f.fn.Pkg != "time":
		return r.m.cfg.Pools && (f.prim == model.PoolGet || f.prim == model.PoolPut) && r.pool(f, args)
	case f.fn.Pkg == "math/rand" || f.fn.Pkg == "math/rand/v2":
		return r.random(f.fn.Ident, args[0])
	}
	if result, ok := r.compute(f.fn.Name, args); ok {
		r.leave(result)
		return true
	}
	return r.collectionCall(f, args)
}

// replaces reports whether fn has a body that only leads to code that the model lacks.
func (r *runner) replaces(fn *model.Func) bool { return r.m.cfg.Library && fn.Name == "slices.Sort" }

// maxRandom is the largest range of random numbers of which each is tried.
const maxRandom = 8

func (r *runner) random(name string, limit Value) bool {
	if !strings.HasSuffix(name, "n") && !strings.HasSuffix(name, "N") || limit.kind != kInt || limit.n < 1 || limit.n > maxRandom {
		return false
	}
	r.leave(Int(int64(r.choose(int(limit.n)))))
	return true
}

// pool lets Get return any value that was put in, or none, which is left to poolGet.
// The second field of the pool holds the values.
func (r *runner) pool(f *frame, args []Value) bool {
	if f.pc > 0 || args[0].kind != kPointer || r.Escaped(args[0]) {
		return false
	}
	p := r.m.part(args[0], 1)
	if !r.access(Store, p) {
		return true
	}
	spare, result := slices.Clone(r.peek(p).elems()), Value{}
	if f.prim == model.PoolPut {
		spare = append(spare, args[1])
	} else if i := r.choose(len(spare) + 1); i < len(spare) {
		result = spare[i]
		spare = slices.Delete(spare, i, i+1)
	} else {
		return false
	}
	r.write(p, Tuple(spare...))
	r.leave(result)
	return true
}

// textBuffer runs the plainest methods of strings.Builder and bytes.Buffer, whose field
// buf then holds a string. A write reads that and sets it in two steps, as theirs do.
func (r *runner) textBuffer(f *frame, args []Value) bool {
	if f.pc > 0 { // the first argument has become the address and the new text
		if p := args[0].at(0); r.access(Store, p) {
			r.store(p, args[0].at(1))
			r.leave(Tuple(r.length(args[1])))
		}
		return true
	}
	field := slices.IndexFunc(f.fn.Recv.Deref().Fields, func(field model.Field) bool { return field.Name == "buf" })
	if field < 0 || args[0].kind != kPointer || r.Escaped(args[0]) {
		return false
	}
	p := r.m.part(args[0], field)
	isText := func(v Value) bool { return v.kind == kZero || v.kind == kString }
	switch method := f.fn.Ident; {
	case method == "Reset":
		if r.access(Store, p) {
			r.store(p, Value{})
			r.leave(Value{})
		}
	case !isText(r.read(p)), method != "Len" && method != "String" && (method != "WriteString" || !isText(args[1])):
		return false
	case !r.access(Load, p):
	case method == "Len":
		r.leave(r.length(r.load(p)))
	case method == "String":
		r.leave(r.load(p))
	default:
		f.pc, args[0] = 1, Tuple(p, r.m.String(r.m.strings.items[r.load(p).n]+r.m.strings.items[args[1].n]))
	}
	return true
}

func (r *runner) collectionCall(f *frame, args []Value) bool {
	x := args[0]
	if x.kind == kUnknown || len(f.site.Args) == 0 {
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
		if x.kind == kSlice && !r.peek(x.array()).IsKnown() {
			return false
		} else if r.access(Store, x) {
			r.sort(t.Elem, x)
			r.leave(Value{})
		}
	case "sort.SearchInts", "sort.SearchStrings":
		if r.access(Load, x) {
			elems := r.elements(x)
			i, _ := slices.BinarySearchFunc(elems, args[1], r.order(t.Elem))
			r.leave(Int(int64(i)))
		}
	case "sort.Search":
		r.search(f, args)
	case "sort.Slice", "sort.SliceStable":
		if x.kind != kBox || x.at(0).kind == kUnknown {
			return false
		}
		r.sortBy(f, args, x.at(0))
	case "slices.SortFunc", "slices.SortStableFunc":
		r.sortBy(f, args, x)
	default:
		return false
	}
	return true
}

// search is sort.Search. Once the frame's pc is set, the first argument is the range
// that is left.
func (r *runner) search(f *frame, args []Value) {
	lo, hi := int64(0), args[0].n
	if f.pc > 0 {
		lo, hi = args[0].at(0).n, args[0].at(1).n
		if middle := (lo + hi) / 2; r.truth(r.g.reply) {
			hi = middle
		} else {
			lo = middle + 1
		}
		r.takeReply()
	}
	if lo >= hi {
		r.leave(Int(lo))
		return
	}
	f.pc, args[0] = 1, Tuple(Int(lo), Int(hi))
	r.invoke(args[1], []Value{Int((lo + hi) / 2)}, f.site)
}

// maxInsertionSort is the length up to which the library sorts as sortBy does.
const maxInsertionSort = 12

// sortBy sorts x with the function args[1], which compares indices in package sort and
// elements in package slices. It walks back after each swap and on otherwise, and the
// frame's pc is the element that is being compared with the one before it.
func (r *runner) sortBy(f *frame, args []Value, x Value) {
	if !r.access(Store, x) {
		return
	}
	if r.length(x).n > maxInsertionSort {
		r.approximate("sorts a long slice, whose equal elements may end in any order")
	}
	byIndex, i := f.fn.Pkg == "sort", int(f.pc)
	if i > 0 && (byIndex && r.truth(r.g.reply) || !byIndex && r.before(intType, r.resolve(r.g.reply), Value{})) {
		r.setElements(x, i-1, []Value{r.load(r.element(x, i)), r.load(r.element(x, i-1))})
		i = max(i-1, 1)
	} else {
		i++
	}
	r.takeReply()
	switch f.pc = int32(i); {
	case i >= int(r.length(x).n):
		r.leave(Value{})
	case byIndex:
		r.invoke(args[1], []Value{Int(int64(i)), Int(int64(i - 1))}, f.site)
	default:
		r.invoke(args[1], []Value{r.load(r.element(x, i)), r.load(r.element(x, i-1))}, f.site)
	}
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
