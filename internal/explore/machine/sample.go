package machine

import (
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// maxSampleDepth bounds how deep a sample goes. What lies deeper is zero.
const maxSampleDepth = 3

// CanSample reports whether the samples of t are known values.
func CanSample(t *model.Type) bool { return canSample(t, maxSampleDepth) }

func canSample(t *model.Type, depth int) bool {
	switch t.Kind {
	case model.Opaque:
		return t.Generic
	case model.Pointer, model.Slice, model.Array:
		return depth == 0 || canSample(t.Elem, depth-1)
	case model.Struct:
		return depth == 0 || !slices.ContainsFunc(t.Fields, func(f model.Field) bool { return !canSample(f.Type, depth-1) })
	case model.Interface:
		return len(t.Methods()) == 0 || t.Name == "context.Context"
	case model.Map, model.Chan, model.Signature:
		return false
	}
	return true
}

// Sample returns value number n of type t, for use as an argument: n itself for a
// number or a type parameter, whether n is odd, a short string, or a composite of
// these. A slice has two elements, and a context is never done. What [CanSample]
// rules out is unknown.
func (s *State) Sample(t *model.Type, n int) Value {
	return (&sampler{State: s}).sample(t, n, maxSampleDepth)
}

// Varied is like Sample, but the parts of a struct or array differ from each other, and
// number 0 is the zero value. If hole is not 0, that one of the [State.Leaves] of t, counted
// from 1, is filler if that fits.
func (s *State) Varied(t *model.Type, n, hole int, filler Marker) Value {
	if n == 0 && t.Name != "context.Context" {
		return Value{}
	}
	return (&sampler{State: s, step: 1, hole: hole, filler: filler}).sample(t, n, maxSampleDepth)
}

// Leaves returns the types of the numbers, strings and booleans in a varied sample of t.
func (s *State) Leaves(t *model.Type) []*model.Type {
	p := sampler{State: s.Clone(), step: 1}
	p.sample(t, 1, maxSampleDepth)
	return p.leaves
}

// A Marker is a value that code may take for something else, as -1 for an empty slot. It is
// a string if Text is set. The zero Marker is the zero value of any type.
type Marker struct {
	Number int64
	Text   string
}

// Fits reports whether m is a value of type t.
func (m Marker) Fits(t *model.Type) bool {
	switch {
	case m.Text != "":
		return t.Kind == model.String
	case m.Number != 0:
		return t.Kind == model.Int && (m.Number > 0 || !t.Unsigned)
	}
	return true
}

type sampler struct {
	*State
	step   int // is added to the number from each part to the next
	hole   int // the leaf, from 1, that is filler
	filler Marker
	leaves []*model.Type // so far
}

func (s *sampler) fill() Value {
	if s.filler.Number != 0 {
		return Int(s.filler.Number)
	}
	return s.m.String(s.filler.Text) // which is the zero value if it is empty
}

// maxSampleElems is the number of elements of an array that a varied sample sets.
const maxSampleElems = 4

func (s *sampler) sample(t *model.Type, n, depth int) Value {
	if t.Kind <= model.String {
		if s.leaves = append(s.leaves, t); len(s.leaves) == s.hole && s.filler.Fits(t) {
			return s.fill()
		}
	}
	switch {
	case t.Kind == model.Int, t.Kind == model.Opaque && t.Generic:
		return Int(int64(n))
	case t.Kind == model.Bool:
		return Bool(n%2 == 1)
	case t.Kind == model.Float:
		return Float(float64(n))
	case t.Kind == model.String:
		return s.m.String(strconv.FormatInt(int64(n+9), 36)) // 1 is "a"
	case depth == 0, t.Kind.IsSync():
		return Value{}
	case t.Name == "context.Context":
		return Value{kind: kContext, obj: s.alloc(object{channel: channel{flavor: contextDone}})}
	case t.Kind == model.Interface && CanSample(t):
		return s.m.Box(intType, s.sample(intType, n, depth))
	case t.Kind == model.Pointer && CanSample(t):
		return Value{kind: kPointer, obj: s.alloc(object{typ: t.Elem, val: s.sample(t.Elem, n, depth-1)})}
	case t.Kind == model.Slice:
		return s.NewSlice(s.sample(t.Elem, n, depth-1), s.sample(t.Elem, n+sampleStride, depth-1))
	case t.Kind == model.Array && t.Len > 0:
		elems := make([]Value, min(int(t.Len), max(1, s.step*maxSampleElems)))
		for i := range elems {
			elems[i] = s.sample(t.Elem, n+i*s.step, depth-1)
		}
		return Tuple(elems...)
	case t.Kind == model.Struct:
		fields := make([]Value, len(t.Fields))
		for i, f := range t.Fields {
			fields[i] = s.sample(f.Type, n+i*s.step, depth-1)
		}
		return Tuple(fields...)
	}
	return s.fresh()
}

// sampleStride keeps the second element of a slice apart from other small samples.
const sampleStride = 10

// OfSize returns a value of type t that is n as a number, or has the length n. A truth value
// says whether n is 1, and any other is unknown.
func (s *State) OfSize(t *model.Type, n int) Value {
	switch {
	case t.Atomic:
	case t.Kind == model.Int:
		return Int(int64(n))
	case t.Kind == model.Bool:
		return Bool(n == 1)
	case t.Kind == model.Float:
		return Float(float64(n))
	case t.Kind == model.String:
		return s.m.String(strings.Repeat("abc", n)[:n])
	case t.Kind == model.Slice && t.Elem.Kind != model.Slice:
		return s.NewSlice(slices.Repeat([]Value{s.OfSize(t.Elem, n)}, n)...)
	}
	return s.Unknown()
}

// Object returns the address of the t that v, of type of, is, points to or holds.
func (s *State) Object(v Value, of, t *model.Type) (Value, bool) {
	v = s.resolve(v)
	if v.kind == kBox {
		v, of = v.at(0), s.m.types.items[v.n]
	}
	if of.Deref().Origin != t.Origin {
		return Value{}, false
	} else if of != of.Deref() {
		return v, v.kind == kPointer
	}
	p := s.New(t)
	s.Store(p, v)
	return p, true
}
