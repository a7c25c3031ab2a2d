package model

import "sync"

// A Kind is the shape of a type.
type Kind uint8

// The kinds. A sync/atomic type has the kind of the value that it holds:
// atomic.Int64 is an Int, atomic.Pointer[T] a Pointer, atomic.Value an Interface.
const (
	Opaque Kind = iota // shape unknown: a type parameter, or a struct that facts left out
	Bool
	Int
	Float // complex numbers too
	String
	Pointer // unsafe.Pointer has an Opaque Elem
	Struct
	Array
	Slice
	Map
	Chan
	Signature
	Interface
	Tuple
	Mutex
	RWMutex
	WaitGroup
	Cond // its Fields include L
	Once
)

// IsSync reports whether k is one of the blocking types of package sync.
func (k Kind) IsSync() bool { return k >= Mutex }

// A Type is a Go type. Compare types by Name, not by pointer.
type Type struct {
	Kind      Kind
	Name      string // in full: "*example.com/q.node[int]"
	Origin    string // of a named type, without type arguments: "example.com/q.node"; else ""
	Atomic    bool   // a type of sync/atomic
	Generic   bool   // is or mentions a type parameter, so Name does not identify it
	Parameter bool   // is a type parameter; it has the shape that its constraint fixes, if any
	Bits      uint8  // Int and Float
	Unsigned  bool
	SendOnly  bool    // Chan
	RecvOnly  bool    // Chan
	Len       int64   // Array
	Key       *Type   // Map
	Elem      *Type   // Pointer, Array, Slice, Map, Chan
	Fields    []Field // Struct, Tuple and the sync kinds; the results of a Signature

	// LoadMethods computes the answer of Methods. It may be nil.
	LoadMethods func() map[string]*Func

	once    sync.Once
	methods map[string]*Func
}

// A Field is a field of a struct or an element of a tuple.
type Field struct {
	Name     string
	Class    string // "example.com/q.Queue.head", shared by all instances of a generic type
	Type     *Type
	Exported bool
	Embedded bool
}

// Methods returns the method set of t by name, promoted methods included. Each
// function takes a value of type t as its first argument. The methods of an
// interface are Abstract. A type from a fact has none unless a body there boxes it.
func (t *Type) Methods() map[string]*Func {
	t.once.Do(func() {
		if t.LoadMethods != nil {
			t.methods = t.LoadMethods()
		}
	})
	return t.methods
}

// Deref returns what t points to, or t itself if it is no pointer.
func (t *Type) Deref() *Type {
	if t.Kind == Pointer && !t.Atomic {
		return t.Elem
	}
	return t
}

// IsScalar reports whether t is a boolean, a number or a string, and so refers to nothing that can change.
func (t *Type) IsScalar() bool {
	return t.Kind == Bool || t.Kind == Int || t.Kind == Float || t.Kind == String
}

func (t *Type) String() string { return t.Name }
