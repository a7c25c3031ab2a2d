package obligation

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A value is an smt.Term, for an integer or a boolean, or one of the types below.
type value any

type (
	// A ref is a pointer, channel or map, or an interface or function of which only
	// the identity is known. It is nil if to is.
	ref struct{ to *loc }

	// A span is a slice or a string. A string and a nil slice have no array.
	span struct {
		array       *loc
		offset, len smt.Term
	}

	// A tuple is a struct, a short array or several results.
	tuple []value

	closure struct {
		fn   *model.Func
		free []value
	}

	// A box is an interface whose dynamic type is known.
	box struct {
		typ *model.Type
		val value
	}

	// A canceller is the cancel function of the context with this Done channel.
	canceller struct{ done *loc }

	// An onceFunc is the result of sync.OnceFunc and its kin.
	onceFunc struct {
		once *loc
		fn   value
	}

	// A frameRef is a frame to which the body of a range over a function defers.
	frameRef struct{ id int }

	// A copied is the value of a sync type that may have been in use.
	copied struct{}

	// An opaque is any other value. It leads to nothing that has not escaped.
	opaque struct{}
)

// maxElems is the length up to which arrays are values and counted loops are unrolled.
const maxElems = 8

var (
	zero = smt.Int(0)
	one  = smt.Int(1)

	opaqueType = &model.Type{Name: "any"}
	intType    = &model.Type{Kind: model.Int, Name: "int", Bits: 64}
	lengthType = &model.Type{Kind: model.Int, Name: "length", Bits: 64, Unsigned: true}
)

// same reports whether a and b are certainly the same value.
func same(a, b value) bool {
	switch a := a.(type) {
	case tuple:
		b, ok := b.(tuple)
		return ok && slices.EqualFunc(a, b, same)
	case closure:
		b, ok := b.(closure)
		return ok && a.fn == b.fn && slices.EqualFunc(a.free, b.free, same)
	case box:
		b, ok := b.(box)
		return ok && a.typ.Name == b.typ.Name && same(a.val, b.val)
	case onceFunc:
		b, ok := b.(onceFunc)
		return ok && a.once == b.once
	}
	return a == b
}

func zeroOf(t *model.Type) value {
	switch t.Kind {
	case model.Bool:
		return smt.False
	case model.Int:
		return zero
	case model.String, model.Slice:
		return span{nil, zero, zero}
	case model.Pointer, model.Chan, model.Map, model.Interface, model.Signature:
		return ref{}
	}
	if types := partsOf(t); types != nil {
		parts := make(tuple, len(types))
		for i, part := range types {
			parts[i] = zeroOf(part)
		}
		return parts
	}
	return opaque{}
}

// partsOf returns the types of the parts of t, if its values are tuples.
func partsOf(t *model.Type) []*model.Type {
	switch {
	case t.Kind == model.Struct || t.Kind == model.Tuple:
		types := make([]*model.Type, len(t.Fields))
		for i, f := range t.Fields {
			types[i] = f.Type
		}
		return types
	case t.Kind == model.Array && t.Len <= maxElems:
		return slices.Repeat([]*model.Type{t.Elem}, int(t.Len))
	}
	return nil
}

func constant(v *model.Value) value {
	switch v.Type.Kind {
	case model.Bool:
		return smt.Bool(v.Int != 0)
	case model.Int:
		if v.Type.Unsigned {
			return smt.Big(new(big.Int).SetUint64(uint64(v.Int)))
		}
		return smt.Int(v.Int)
	case model.String:
		return span{nil, zero, smt.Int(int64(len(v.Str)))}
	}
	return zeroOf(v.Type)
}

// A source says where an unknown value comes from.
type source struct {
	name string // for messages
	path string // the way to it from the root's parameters, if that cannot change
	site *site
	born int // 0 for now
}

func (o source) part(i int, name string) source {
	if o.name != "" {
		o.name += "." + name
	}
	if o.path != "" {
		o.path += "/" + strconv.Itoa(i)
	}
	if o.site != nil {
		o.site = o.site.part(i)
	}
	return o
}

// A variable is what is known of an smt variable.
type variable struct {
	name string
	born int
}

func (x *run) newVar(sort smt.Sort, o source) smt.Term {
	x.steps += 2
	now := x.tick()
	v := smt.Var(fmt.Sprint(o.name, "#", now), sort)
	if o.born != 0 {
		now = o.born
	}
	x.vars[v] = variable{o.name, now}
	return v
}

// before reports whether all variables of t were there at the given time.
func (x *run) before(t smt.Term, time int) bool {
	return !slices.ContainsFunc(x.arith.Vars(t), func(v smt.Term) bool { return x.vars[v].born > time })
}

// rangeOf returns the limits of an integer type. Those that only a 64-bit overflow
// could pass are absent.
func rangeOf(t *model.Type) (low, high smt.Term) {
	switch bits := t.Bits; {
	case (bits >= 64 || bits == 0) && t.Unsigned:
		return zero, high
	case bits >= 64 || bits == 0:
		return low, high
	case t.Unsigned:
		return zero, smt.Int(1<<bits - 1)
	default:
		return smt.Int(-1 << (bits - 1)), smt.Int(1<<(bits-1) - 1)
	}
}

func inRange(n smt.Term, t *model.Type) smt.Term {
	low, high := rangeOf(t)
	fits := smt.True
	if !low.IsZero() {
		fits = smt.Le(low, n)
	}
	if !high.IsZero() {
		fits = smt.And(fits, smt.Le(n, high))
	}
	return fits
}

func (x *run) newInt(t *model.Type, o source) smt.Term {
	v := x.newVar(smt.SortInt, o)
	if fits := inRange(v, t); fits != smt.True {
		x.arith.Restrict(v, fits)
	}
	return v
}

// unknown returns a value of type t about which nothing is known.
func (x *run) unknown(t *model.Type, o source) value {
	switch t.Kind {
	case model.Bool:
		return x.newVar(smt.SortBool, o)
	case model.Int:
		return x.newInt(t, o)
	case model.String, model.Slice:
		v := span{offset: zero}
		if t.Kind == model.Slice {
			v.array = x.foreign(t, source{name: o.name, site: o.site, born: o.born})
		}
		if o.name != "" {
			o.name = "len(" + o.name + ")"
		}
		v.len = x.newInt(lengthType, o)
		return v
	case model.Pointer:
		return ref{x.foreign(t.Elem, o)}
	case model.Chan, model.Map, model.Interface, model.Signature, model.Opaque:
		return ref{x.foreign(t, o)}
	}
	if t.Kind.IsSync() {
		return copied{}
	}
	if types := partsOf(t); types != nil {
		parts := make(tuple, len(types))
		for i, part := range types {
			name := strconv.Itoa(i)
			if t.Kind == model.Struct {
				name = t.Fields[i].Name
			}
			parts[i] = x.unknown(part, o.part(i, name))
		}
		return parts
	}
	return opaque{}
}

// The accessors below take any value, because generic code hides what type a value
// has. What is not of the expected form is unknown.

func (x *run) number(v value) smt.Term {
	if t, ok := v.(smt.Term); ok && t.Sort() == smt.SortInt {
		return t
	}
	return x.newVar(smt.SortInt, source{})
}

func (x *run) truth(v value) smt.Term {
	if t, ok := v.(smt.Term); ok && t.Sort() == smt.SortBool {
		return t
	}
	return x.newVar(smt.SortBool, source{})
}

// target returns what v refers to, which is nil if v is.
func (x *run) target(s *state, v value) *loc {
	if r, ok := v.(ref); ok {
		return r.to
	}
	x.escape(s, v)
	return x.foreign(opaqueType, source{})
}

func (x *run) partOf(s *state, v value, i int, t *model.Type) value {
	if parts, ok := v.(tuple); ok && i < len(parts) {
		return parts[i]
	}
	x.escape(s, v)
	return x.unknown(t, source{})
}

// isNil returns the condition under which v is nil.
func (x *run) isNil(v value) smt.Term {
	switch v := v.(type) {
	case ref:
		if v.to == nil {
			return smt.True
		}
		return v.to.isNil
	case closure, box, canceller, onceFunc:
		return smt.False
	}
	return x.truth(nil)
}

// equal returns the condition under which a == b.
func (x *run) equal(a, b value) smt.Term {
	if same(a, ref{}) {
		return x.isNil(b)
	}
	if same(b, ref{}) {
		return x.isNil(a)
	}
	switch a := a.(type) {
	case smt.Term:
		if b, ok := b.(smt.Term); ok && a.Sort() == b.Sort() {
			return smt.Eq(a, b)
		}
	case ref:
		if b, ok := b.(ref); ok {
			return x.sameLoc(a.to, b.to)
		}
	}
	return x.truth(nil)
}

func (x *run) sameLoc(a, b *loc) smt.Term {
	comparable := func(l *loc) bool { return l.typ.Kind == model.Chan || len(l.typ.Fields) > 0 }
	switch {
	case !comparable(a) || !comparable(b):
		// An interface may hold a NaN, and variables of size zero may share an address.
		return x.truth(nil)
	case a == b:
		return smt.True
	case a.owner != nil && b.owner != nil && a.parent == nil && b.parent == nil:
		return smt.False
	case a.owner != nil && b.owner == nil && a.born > b.born, b.owner != nil && a.owner == nil && b.born > a.born:
		return smt.False // one was allocated after the other was known
	}
	if a.id > b.id {
		a, b = b, a
	}
	alike, ok := x.aliases[[2]*loc{a, b}]
	if !ok {
		alike = x.newVar(smt.SortBool, source{born: max(a.born, b.born)})
		x.aliases[[2]*loc{a, b}] = alike
	}
	return alike
}
