package obligation

import (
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

	// A span is a slice or a string. A string and a nil slice have no array. An unknown
	// string has its length as its offset too, and no other string has both of these.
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
	canceller struct {
		done  *loc
		maker *model.Func
		in    *model.Instr
	}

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

// isToken reports whether messages of type t are likely to mean nothing.
func isToken(t *model.Type) bool {
	return t.Kind == model.Bool || t.Kind == model.Struct && len(t.Fields) == 0
}
