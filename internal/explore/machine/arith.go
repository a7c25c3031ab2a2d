package machine

import (
	"cmp"
	"go/token"
	"math"

	"github.com/concvet/concvet/internal/model"
)

// maxDerivation bounds the chain of operations that is remembered of an unknown result.
const maxDerivation = 4

func (r *runner) unary(in *model.Instr, x Value) Value {
	switch {
	case in.Tok == token.NOT:
		return Bool(!r.truth(x))
	case x.kind == kFloat:
		return Float(-x.float())
	case x.kind != kUnknown:
		return r.integer(in, x.n, 0)
	}
	return r.derive(in, x, Value{})
}

func (r *runner) binary(in *model.Instr, x, y Value) Value {
	t := in.Args[0].Type
	if t.Unsigned {
		r.nonNegative(x)
		r.nonNegative(r.resolve(y))
		x, y = r.resolve(x), r.resolve(y)
	}
	if x.kind == kUnknown && y.kind != kUnknown && r.testsCondition(in) {
		x = Int(r.number(x, 0))
	}
	switch in.Tok {
	case token.EQL:
		return Bool(r.equal(x, y))
	case token.NEQ:
		return Bool(!r.equal(x, y))
	case token.LSS:
		return Bool(r.before(t, x, y))
	case token.GTR:
		return Bool(r.before(t, y, x))
	case token.LEQ, token.GEQ:
		if in.Tok == token.GEQ {
			x, y = y, x
		}
		if x.kind == kFloat && y.kind != kUnknown || y.kind == kFloat && x.kind != kUnknown {
			return Bool(x.float() <= y.float())
		}
		return Bool(!r.before(t, y, x))
	}
	switch {
	case x.kind == kUnknown || y.kind == kUnknown:
		return r.derive(in, x, y)
	case x.kind == kString || y.kind == kString:
		text := r.m.strings.items[x.n] + r.m.strings.items[y.n]
		if len(text) > maxElems {
			return r.sized(Int(int64(len(text))))
		}
		return r.m.String(text)
	case x.kind == kFloat || y.kind == kFloat || t.Kind == model.Float:
		return rounded(t, floating(in.Tok, x.float(), y.float()))
	}
	return r.integer(in, x.n, y.n)
}

func (r *runner) nonNegative(v Value) {
	if lo, hi := r.span(v); v.kind == kUnknown && lo < 0 && hi >= 0 {
		r.narrow(v, 0, hi)
	}
}

// before decides whether x < y, for values of type t.
func (r *runner) before(t *model.Type, x, y Value) bool {
	if t.Kind == model.Int {
		x, y = r.computed(x), r.computed(y)
		x = r.resolve(x)
	}
	switch unknown := x.kind == kUnknown || y.kind == kUnknown; {
	case unknown && t.Unsigned && (x.kind == kInt && x.n < 0 || y.kind == kInt && y.n < 0):
		return x.kind == kUnknown
	case unknown && t.Kind == model.Int:
		if r.m.cfg.Typical > 0 && r.testsLoop() {
			return r.typicallyLess(x, y)
		}
		return r.less(x, y)
	case unknown && x.kind == kUnknown:
		return !Equal(x, y) && r.truth(r.property(x, Value{kind: kKey, path: keyLess, x: newParts([]Value{y}, Value{})}))
	case unknown:
		return !r.equal(x, y) && !r.before(t, y, x)
	case x.kind == kString || y.kind == kString:
		return cmp.Less(r.m.strings.items[x.n], r.m.strings.items[y.n])
	case x.kind == kFloat || y.kind == kFloat:
		return x.float() < y.float()
	case t.Unsigned:
		return uint64(x.n) < uint64(y.n)
	}
	return x.n < y.n
}

// derive returns the result of arithmetic on unknown values.
func (r *runner) derive(in *model.Instr, x, y Value) Value {
	if in.Dst.Type.Kind != model.Int {
		v := r.fresh()
		if in.Dst.Type.Kind == model.String && (x.kind == kString || y.kind == kString) {
			r.notNil(v)
		}
		return v
	}
	if in.Op == model.OpBinary {
		switch {
		case in.Tok == token.ADD && (x.kind != kUnknown || y.kind != kUnknown):
			return r.sum(x, y)
		case in.Tok == token.SUB && y.kind != kUnknown:
			return r.sum(x, Int(-y.n))
		case in.Tok == token.SUB && x.obj == y.obj:
			return Int(x.n - y.n)
		}
	}
	sym := *unconstrained
	for _, v := range []Value{x, y} {
		if v.kind == kUnknown {
			sym.depth = max(sym.depth, r.heap[v.obj].sym.depth+1)
		}
	}
	if sym.depth > maxDerivation {
		return r.fresh()
	}
	sym.def = in
	return r.symbolic(&sym, list([]Value{x, y}))
}

// sum adds integers, and ignores overflow.
func (r *runner) sum(x, y Value) Value {
	if x.kind != kUnknown {
		x, y = y, x
	}
	switch {
	case y.kind == kUnknown:
		return r.sum(x, Int(r.number(y, 0)))
	case x.kind == kUnknown:
		x.n += y.n
		return r.resolve(x)
	}
	return Int(x.n + y.n)
}

// integer applies a unary or binary instruction to known integers.
func (r *runner) integer(in *model.Instr, x, y int64) Value {
	t := in.Dst.Type
	if in.Op == model.OpUnary {
		if in.Tok == token.SUB {
			return wrapped(t, -x)
		}
		return wrapped(t, ^x)
	}
	if y == 0 && (in.Tok == token.QUO || in.Tok == token.REM) {
		panic(fault("divides by zero"))
	}
	if y < 0 && (in.Tok == token.SHL || in.Tok == token.SHR) && !in.Args[1].Type.Unsigned {
		r.approximate("shifts by a negative count")
	}
	switch in.Tok {
	case token.ADD:
		x += y
	case token.SUB:
		x -= y
	case token.MUL:
		x *= y
	case token.AND:
		x &= y
	case token.OR:
		x |= y
	case token.XOR:
		x ^= y
	case token.AND_NOT:
		x &^= y
	case token.SHL:
		x <<= uint64(y)
	default:
		if t.Unsigned {
			x = int64(reduced(in.Tok, uint64(x), uint64(y)))
		} else {
			x = reduced(in.Tok, x, y)
		}
	}
	return wrapped(t, x)
}

// reduced applies the operators whose result depends on signedness.
func reduced[T int64 | uint64](op token.Token, x, y T) T {
	switch op {
	case token.QUO:
		return x / y
	case token.REM:
		return x % y
	}
	return x >> uint64(y)
}

func wrapped(t *model.Type, n int64) Value {
	if t.Kind != model.Int || t.Bits == 0 {
		return Int(n)
	}
	unused := 64 - t.Bits
	if t.Unsigned {
		return Int(int64(uint64(n) << unused >> unused))
	}
	return Int(n << unused >> unused)
}

func floating(op token.Token, x, y float64) float64 {
	switch op {
	case token.ADD:
		return x + y
	case token.SUB:
		return x - y
	case token.MUL:
		return x * y
	}
	return x / y
}

func rounded(t *model.Type, f float64) Value {
	if t.Bits == 32 {
		f = float64(float32(f))
	}
	return Float(f)
}

func (r *runner) convert(x Value, from, to *model.Type) Value {
	switch {
	case x.kind == kZero && (to.Kind != model.String || from.Kind != model.Int):
		return x
	case x.kind == kPointer:
		r.approximate("uses an address as a number")
		return x // to a uintptr and back; arithmetic on it gives nonsense that nothing can load
	case to.Kind == model.String && from.Kind == model.Slice, to.Kind == model.Slice && from.Kind == model.String:
		if text, ok := r.convertText(x, from, to); ok {
			return text
		}
		return r.sized(r.length(x))
	case x.kind == kUnknown:
		if from.Kind == to.Kind {
			return x
		}
	case to.Kind == model.Int && x.kind == kInt:
		return wrapped(to, x.n)
	case to.Kind == model.Int && x.kind == kFloat:
		return wrapped(to, int64(x.float()))
	case to.Kind == model.Float && x.kind == kFloat:
		return rounded(to, x.float())
	case to.Kind == model.Float && x.kind == kInt && from.Unsigned:
		return rounded(to, float64(uint64(x.n)))
	case to.Kind == model.Float && x.kind == kInt:
		return rounded(to, float64(x.n))
	case to.Kind == model.String && x.kind == kString:
		return x
	}
	return r.fresh()
}

// bits gives the meaning of math.Float64bits and its kin.
func (r *runner) bits(name string, x Value) Value {
	switch {
	case x.kind == kUnknown:
		return r.fresh()
	case name == "Float64bits":
		return Int(x.n)
	case name == "Float32bits":
		return Int(int64(math.Float32bits(float32(x.float()))))
	case name == "Float64frombits":
		return Float(x.float())
	}
	return Float(float64(math.Float32frombits(uint32(x.n))))
}
