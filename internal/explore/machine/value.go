package machine

import "math"

type kind uint8

const (
	kZero      kind = iota // the zero value of any type; no other value stands for one
	kInt                   // n; true is 1
	kFloat                 // n holds the bits
	kString                // n indexes Machine.strings
	kFunc                  // n indexes Machine.funcs; the parts are what it captures
	kBox                   // an interface: n indexes Machine.types, and part 0 is the value
	kAggregate             // a struct, array or tuple
	kInherited             // a part of an aggregate that is still that of its base
	kKey                   // names a property of a symbol
	kTour                  // a range over a map, in any order

	// The remaining kinds refer to the object obj.
	kPointer // to the part of it at path
	kSlice   // of the array at path; n packs offset, length and capacity
	kMap
	kChan
	kContext // a context of the standard library; the object is its Done channel
	kError   // an error of the standard library
	kUnknown // the object's symbol, plus n if it is an integer
)

// A Value is a Go value in some state and the states that follow from it. The zero
// Value is the zero value of every type. Compare values with [Equal].
type Value struct {
	kind kind
	path pathID
	obj  int32
	n    int64
	x    *parts
}

// parts are the immutable components of a value. Those beyond elems are the parts
// of base, which is zero or unknown.
type parts struct {
	elems []Value
	base  Value
	refs  bool   // something in it refers to an object
	hash  uint64 // of parts without refs; 0 until computed
}

// Int returns an integer value.
func Int(n int64) Value {
	if n == 0 {
		return Value{}
	}
	return Value{kind: kInt, n: n}
}

// Bool returns a boolean value.
func Bool(b bool) Value {
	if b {
		return Int(1)
	}
	return Value{}
}

// Float returns a floating-point value.
func Float(f float64) Value {
	if f == 0 {
		return Value{}
	}
	return Value{kind: kFloat, n: int64(math.Float64bits(f))}
}

// Int returns v as a number, with true as 1, if it is a known integer or boolean.
func (v Value) Int() (int64, bool) { return v.n, v.kind == kZero || v.kind == kInt }

// Float returns v as a number, if it is a known floating-point value.
func (v Value) Float() (float64, bool) { return v.float(), v.kind == kZero || v.kind == kFloat }

// IsZero reports whether v is known to be the zero value of its type.
func (v Value) IsZero() bool { return v.kind == kZero }

// IsReference reports whether v is known to refer to something that has a [Location].
func (v Value) IsReference() bool { return v.kind >= kPointer && v.kind != kUnknown }

// HasReferences reports whether v or a part of it refers to memory, or may.
func (v Value) HasReferences() bool { return v.hasRefs() }

// IsKnown reports whether no part of v is unknown. It does not follow pointers.
func (v Value) IsKnown() bool {
	if v.x == nil {
		return v.kind != kUnknown
	}
	for _, e := range v.x.elems {
		if !e.IsKnown() {
			return false
		}
	}
	return v.x.base.IsKnown()
}

// Equal reports whether a and b, of one run, are the same value. References are
// equal if they refer to the same thing; to compare across runs use [State.Format].
func Equal(a, b Value) bool {
	if a.kind != b.kind || a.obj != b.obj || a.path != b.path || a.n != b.n {
		return false
	}
	if a.x == b.x {
		return true
	}
	if a.x == nil || b.x == nil || len(a.x.elems) != len(b.x.elems) || a.x.base != b.x.base {
		return false
	}
	for i, e := range a.x.elems {
		if !Equal(e, b.x.elems[i]) {
			return false
		}
	}
	return true
}

func (v Value) float() float64 { return math.Float64frombits(uint64(v.n)) }

func (v Value) hasRefs() bool { return v.kind >= kPointer || v.x != nil && v.x.refs }

// elems returns the parts of v that are stored, which leaves out trailing zeros.
func (v Value) elems() []Value {
	if v.x == nil {
		return nil
	}
	return v.x.elems
}

// at returns part i of a value that is known.
func (v Value) at(i int) Value {
	if elems := v.elems(); i < len(elems) {
		return elems[i]
	}
	return Value{}
}

// newParts takes ownership of elems.
func newParts(elems []Value, base Value) *parts {
	if len(elems) == 0 {
		return nil
	}
	p := &parts{elems: elems, base: base, refs: base.kind != kZero}
	for i := 0; i < len(elems) && !p.refs; i++ {
		p.refs = elems[i].hasRefs()
	}
	return p
}

// Tuple returns the struct, array or tuple with the given parts, which it keeps.
func Tuple(elems ...Value) Value {
	for len(elems) > 0 && elems[len(elems)-1].kind == kZero {
		elems = elems[:len(elems)-1]
	}
	return list(elems)
}

// list is like Tuple, but keeps the number of parts.
func list(elems []Value) Value {
	if len(elems) == 0 {
		return Value{}
	}
	return Value{kind: kAggregate, x: newParts(elems, Value{})}
}

// with returns the aggregate v with part i replaced.
func (v Value) with(i int, part Value) Value {
	old, base := v.elems(), v
	if v.kind == kAggregate {
		base = v.x.base
	}
	elems := make([]Value, max(len(old), i+1))
	copy(elems, old)
	if base.kind != kUnknown {
		elems[i] = part
		return Tuple(elems...)
	}
	for j := len(old); j < i; j++ {
		elems[j].kind = kInherited
	}
	elems[i] = part
	return Value{kind: kAggregate, x: newParts(elems, base)}
}

// A longer slice than maxSlice is unknown.
const (
	sliceBits = 21
	maxSlice  = 1<<sliceBits - 1
)

func sliceOf(array Value, offset, length, capacity int) Value {
	n := int64(offset)<<(2*sliceBits) | int64(length)<<sliceBits | int64(capacity)
	return Value{kind: kSlice, obj: array.obj, path: array.path, n: n}
}

// bounds applies to known slices, nil included.
func (v Value) bounds() (offset, length, capacity int) {
	return int(v.n >> (2 * sliceBits)), int(v.n >> sliceBits & maxSlice), int(v.n & maxSlice)
}

// array returns the address of the array under a slice.
func (v Value) array() Value { return Value{kind: kPointer, obj: v.obj, path: v.path} }
