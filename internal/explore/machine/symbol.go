package machine

import (
	"cmp"
	"go/token"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A symbol is what a run has assumed of an unknown value. It is immutable.
type symbol struct {
	bound  bool    // it is the val of its object
	lo, hi int64   // as an integer
	not    []Value // what it differs from
	splits uint8   // how often its range was narrowed

	// def is set if the value is that of an arithmetic instruction, whose
	// operands are the val of its object.
	def   *model.Instr
	depth uint8

	properties []property // sorted by key, as far as keys are ordered
}

// A property is an unknown value that depends on another: its field or its length.
type property struct{ key, value Value }

// The tags of keys. Any other key is that of an entry of a map.
const (
	keyPart  pathID = iota // n is its index
	keyLen                 // of a slice, string or map
	keyArray               // under a slice
	keyIs                  // whether it has the dynamic type n
	keyAs                  // its value as that type
	keyLess                // whether it is less than part 0
)

func key(tag pathID, n int64) Value { return Value{kind: kKey, path: tag, n: n} }

var unconstrained = &symbol{lo: math.MinInt64, hi: math.MaxInt64}

func (s *State) fresh() Value { return s.symbolic(unconstrained, Value{}) }

func (s *State) symbolic(sym *symbol, val Value) Value {
	return Value{kind: kUnknown, obj: s.alloc(object{sym: sym, val: val})}
}

// refine returns the symbol of v for writing.
func (s *State) refine(v Value) *symbol {
	o := s.edit(v.obj)
	sym := *o.sym
	o.sym = &sym
	return &sym
}

// resolve replaces an unknown value by what it has turned out to be.
func (s *State) resolve(v Value) Value {
	for v.kind == kUnknown && s.heap[v.obj].sym.bound {
		offset := v.n
		if v = s.heap[v.obj].val; v.kind == kUnknown {
			v.n += offset
		} else if offset != 0 {
			v = Int(v.n + offset)
		}
	}
	return v
}

// bind settles that the unknown v is x.
func (s *State) bind(v, x Value) {
	if length, ok := s.known(v, key(keyLen, 0)); ok && length.kind == kUnknown && (x.kind == kZero || x.kind == kString) {
		s.bind(length, Int(int64(len(s.m.strings.items[x.n]))))
	}
	o := s.edit(v.obj)
	o.sym, o.val = &symbol{bound: true}, relative(v, x)
}

func (s *State) known(v, key Value) (Value, bool) {
	for _, p := range s.heap[v.obj].sym.properties {
		if Equal(s.resolve(p.key), key) {
			return s.resolve(p.value), true
		}
	}
	return Value{}, false
}

func (s *State) property(v, key Value) Value {
	value, ok := s.known(v, key)
	if !ok {
		value = s.fresh()
		s.setProperty(v, key, value)
	}
	return value
}

func (s *State) setProperty(v, key, value Value) {
	sym := s.refine(v)
	props := slices.DeleteFunc(slices.Clone(sym.properties), func(p property) bool { return Equal(p.key, key) })
	i, _ := slices.BinarySearchFunc(props, key, func(p property, key Value) int {
		return cmp.Or(cmp.Compare(p.key.kind, key.kind), cmp.Compare(p.key.path, key.path), cmp.Compare(p.key.n, key.n))
	})
	sym.properties = slices.Insert(props, i, property{key, value})
	s.m.steps += len(props) / 8
}

// lengthOf returns the length of an unknown slice, string or map.
func (s *State) lengthOf(v Value) Value {
	length, ok := s.known(v, key(keyLen, 0))
	if !ok {
		sym := &symbol{hi: math.MaxInt64}
		if slices.Contains(s.heap[v.obj].sym.not, Value{}) {
			sym.lo = 1
		}
		length = s.symbolic(sym, Value{})
		s.setProperty(v, key(keyLen, 0), length)
	}
	return length
}

// sized returns a new unknown slice, string or map of the given length.
func (s *State) sized(length Value) Value {
	v := s.fresh()
	s.setProperty(v, key(keyLen, 0), length)
	return v
}

// span returns the least and greatest values of an integer.
func (s *State) span(v Value) (lo, hi int64) {
	if v.kind != kUnknown {
		return v.n, v.n
	}
	sym := s.heap[v.obj].sym
	return saturated(sym.lo, v.n), saturated(sym.hi, v.n)
}

func saturated(a, b int64) int64 {
	switch sum := a + b; {
	case a == math.MinInt64 || a == math.MaxInt64:
		return a
	case b > 0 && sum < a:
		return math.MaxInt64
	case b < 0 && sum > a:
		return math.MinInt64
	default:
		return sum
	}
}

// narrow confines the unknown integer v to a range that overlaps its own.
func (s *State) narrow(v Value, lo, hi int64) {
	sym := s.refine(v)
	sym.lo, sym.hi = max(sym.lo, saturated(lo, -v.n)), min(sym.hi, saturated(hi, -v.n))
	for sym.lo < sym.hi && slices.Contains(sym.not, Int(sym.lo)) {
		sym.lo++
	}
	for sym.lo < sym.hi && slices.Contains(sym.not, Int(sym.hi)) {
		sym.hi--
	}
	if sym.lo >= sym.hi && sym.def == nil {
		s.bind(Value{kind: kUnknown, obj: v.obj}, Int(sym.lo))
	}
}

// assume returns the way, of n, that this run goes for want of knowledge. If that
// is not yet settled the instruction is abandoned, to be run again for each way.
func (r *runner) assume(n int) int {
	r.suspect("depends on a value that is not known")
	if !r.decides() {
		return 0
	}
	return r.choose(n)
}

// decides reports whether the outcome of the current instruction is of interest.
func (r *runner) decides() bool {
	in := r.instr()
	return r.m.cfg.Decides == nil || in == nil || r.m.cfg.Decides(in)
}

// truth decides a condition.
func (r *runner) truth(v Value) bool {
	if v = r.resolve(v); v.kind == kUnknown {
		r.bind(v, Bool(r.assume(2) == 0))
	}
	return r.resolve(v).kind != kZero
}

// number decides an integer, trying small values of at least floor.
func (r *runner) number(v Value, floor int64) int64 {
	if v = r.computed(v); v.kind != kUnknown {
		return v.n
	}
	lo, hi := r.span(v)
	if r.m.cfg.Typical > 0 {
		return r.settle(v, max(floor, int64(r.m.cfg.Typical)))
	}
	first := min(max(lo, floor), hi)
	var tries []int64
	for n := first; n <= hi && n >= first && (len(tries) == 0 || n <= int64(r.m.cfg.Unroll)); n++ {
		if n == hi || !slices.Contains(r.heap[v.obj].sym.not, Int(n-v.n)) {
			tries = append(tries, n)
		}
	}
	// Two is the least number that shows what "several" do, so it goes first.
	if i := slices.Index(tries, 2); i > 0 {
		slices.Reverse(tries[:i+1])
	}
	n := tries[r.assume(len(tries))]
	r.bind(v, Int(n))
	return n
}

// computed decides the operands of v, if it is the result of arithmetic on unknown
// values. To assume anything of the result alone could contradict them.
func (r *runner) computed(v Value) Value {
	if v = r.resolve(v); v.kind != kUnknown || r.heap[v.obj].sym.def == nil {
		return v
	}
	o := r.heap[v.obj]
	floor := int64(0)
	if o.sym.def.Tok == token.QUO || o.sym.def.Tok == token.REM {
		floor = 1
	}
	x, y := r.number(o.val.at(0), 0), r.number(o.val.at(1), floor)
	r.bind(Value{kind: kUnknown, obj: v.obj}, r.integer(o.sym.def, x, y))
	return r.resolve(v)
}

// atMost decides whether the unknown integer v is at most c.
func (r *runner) atMost(v Value, c int64) bool {
	lo, hi := r.span(v)
	if hi <= c || lo > c {
		return hi <= c
	}
	// A loop that counts up to v would narrow it for ever.
	counting := lo == c && c >= int64(r.m.cfg.Unroll) || int(r.heap[v.obj].sym.splits) > r.m.cfg.Unroll+2
	// The first way is towards the usual count.
	below := c >= int64(cmp.Or(r.m.cfg.Typical, 2))
	if r.m.cfg.Typical > 0 && 0 < c && c <= maxTypical && !r.hasCount(v, c) {
		below = false
	} else if counting {
		below = lo != math.MinInt64
		r.suspect("depends on a value that is not known")
	} else if r.assume(2) == 1 {
		below = !below
	}
	r.refine(v).splits++
	if below {
		r.narrow(v, lo, c)
	} else {
		r.narrow(v, c+1, hi)
	}
	return below
}

// less decides whether x < y, for integers of which at least one is unknown.
func (r *runner) less(x, y Value) bool {
	switch {
	case x.kind == kUnknown && y.kind == kUnknown && x.obj == y.obj:
		return x.n < y.n
	case x.kind == kUnknown && y.kind == kUnknown:
		xlo, xhi := r.span(x)
		if ylo, yhi := r.span(y); xhi < ylo || xlo >= yhi {
			return xhi < ylo
		}
		return !r.atMost(y, r.number(x, 0))
	case x.kind == kUnknown:
		return y.n != math.MinInt64 && r.atMost(x, y.n-1)
	default:
		return !r.atMost(y, x.n)
	}
}

// equal decides whether x == y.
func (r *runner) equal(x, y Value) bool {
	x, y = r.resolve(x), r.resolve(y)
	switch {
	case x.kind == kUnknown && y.kind == kUnknown && x.obj == y.obj:
		return x.n == y.n
	case x.kind == kUnknown || y.kind == kUnknown:
		if x, y = r.computed(x), r.computed(y); x.kind != kUnknown {
			x, y = y, x
		}
		if x.kind == kUnknown {
			return r.same(x, y)
		}
		return r.equal(x, y)
	case x.kind == kAggregate || y.kind == kAggregate:
		for i := range max(len(x.elems()), len(y.elems())) {
			if !r.equal(r.field(x, i), r.field(y, i)) {
				return false
			}
		}
		return true
	case x.kind == kBox && y.kind == kBox:
		return x.n == y.n && r.equal(x.at(0), y.at(0))
	case x.kind == kFloat && y.kind == kFloat:
		return x.float() == y.float()
	}
	return Equal(x, y)
}

// same decides whether the unknown x equals y, which is not the same symbol.
func (r *runner) same(x, y Value) bool {
	if !r.mayEqual(x, y) || y.kind == kUnknown && !r.mayEqual(y, x) {
		return false
	}
	if y.kind == kUnknown && r.constraints(x) > r.constraints(y) {
		x, y = y, x
	}
	if y.kind == kUnknown && r.isRanged(x) {
		return r.equal(Int(r.number(x, 0)), y)
	}
	if same, ok := r.typicallySame(x, y); ok && !same {
		r.exclude(x, y)
		return false
	} else if ok {
		r.bind(x, y)
		return true
	}
	// The first way is that all is well: errors are nil, and other things differ.
	if (r.assume(2) == 0) == (y.kind == kZero && r.comparesErrors()) {
		if y.kind == kUnknown {
			sym := r.refine(y)
			sym.not = slices.Concat(sym.not, r.heap[x.obj].sym.not)
		}
		r.noteSetting(y, true)
		r.bind(x, y)
		return true
	}
	r.noteSetting(y, false)
	r.exclude(x, y)
	return false
}

func (r *runner) comparesErrors() bool {
	in := r.top().instr()
	return in != nil && in.Op == model.OpBinary && in.Args[0].Type.Name == "error"
}

func (s *State) isRanged(v Value) bool {
	sym := s.heap[v.obj].sym
	return sym.lo != math.MinInt64 || sym.hi != math.MaxInt64
}

// constraints ranks how much would be lost by replacing v with another symbol.
func (s *State) constraints(v Value) int {
	if s.isRanged(v) {
		return math.MaxInt
	}
	return len(s.heap[v.obj].sym.properties)
}

// relative returns the value that the symbol of x has if x equals y.
func relative(x, y Value) Value {
	if y.kind == kUnknown {
		y.n -= x.n
	} else if x.n != 0 {
		y = Int(y.n - x.n)
	}
	return y
}

func (s *State) exclude(x, y Value) {
	sym := s.refine(x)
	sym.not = append(slices.Clip(sym.not), relative(x, y))
	if y.kind <= kInt && s.isRanged(x) {
		s.narrow(x, math.MinInt64, math.MaxInt64)
	}
}

// mentions reports whether the unknown x is a part of v. To bind x to v would then
// make a value that contains itself.
func (s *State) mentions(v, x Value) bool {
	if v = s.resolve(v); v.x == nil {
		return v.kind == kUnknown && v.obj == x.obj
	}
	return s.mentions(v.x.base, x) || slices.ContainsFunc(v.x.elems, func(e Value) bool { return s.mentions(e, x) })
}

func (s *State) mayEqual(x, y Value) bool {
	if s.mentions(y, x) {
		return false
	}
	want := relative(x, y)
	if slices.ContainsFunc(s.heap[x.obj].sym.not, func(v Value) bool { return Equal(s.resolve(v), want) }) {
		return false
	}
	if length, ok := s.known(x, key(keyLen, 0)); ok && (y.kind == kZero || y.kind == kString) {
		return s.mayBe(length, int64(len(s.m.strings.items[y.n])))
	}
	if y.kind <= kInt {
		return s.mayBe(x, y.n)
	}
	// What came from outside cannot be something that never went there.
	return y.kind < kPointer || y.kind == kUnknown || s.Escaped(y) || y.kind == kError
}

func (s *State) mayBe(v Value, n int64) bool {
	lo, hi := s.span(v)
	return lo <= n && n <= hi && (v.kind != kUnknown || !slices.Contains(s.heap[v.obj].sym.not, Int(n-v.n)))
}

// notNil assumes that the unknown v, which the program is about to use, is not nil.
func (s *State) notNil(v Value) {
	if !slices.Contains(s.heap[v.obj].sym.not, Value{}) {
		s.exclude(v, Value{})
	}
}

// materialise makes the unknown v a reference of kind k to a new foreign object.
func (s *State) materialise(v Value, k kind, o object) Value {
	o.shared, o.escaped, o.foreign = true, true, true
	ref := Value{kind: k, obj: s.alloc(o)}
	s.bind(v, ref)
	return ref
}
