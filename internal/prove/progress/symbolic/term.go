// Package symbolic represents the values of a running operation as terms, and
// decides conditions on them from a small set of facts.
//
// Integers wrap as they do in Go. Floating-point numbers, which need not equal
// themselves, get no operations at all. A condition that cannot be decided is
// left open, so the package errs only towards more paths.
package symbolic

import (
	"encoding/binary"
	"go/token"

	"github.com/concvet/concvet/internal/model"
)

// An Op is the operation of a term. The comments give its Args.
type Op uint8

// The operations.
const (
	Const   Op = iota // N; nil and false are 0, and so is the zero value of any type
	Literal           // Name: a string or floating-point constant other than zero
	Input             // Value: a parameter or free variable of the operation
	Global            // the address of the variable Name

	// Variables. Their numbers N are local to a state.
	Unknown   // any value
	Counter   // an integer that a loop steps
	Collected // an array or slice of this Type; those with one term have equal elements
	Object    // the address of a Type that this call allocated

	Closure   // bindings...: Func
	FieldAddr // struct pointer: the address of Field, which has the index N
	ElemAddr  // slice or array pointer, index
	Slice     // slice or array pointer, low index, length
	Deref     // address: what is there, which never changes
	Tuple     // elements...; structs too
	Part      // tuple: its element N, which for a struct is Field
	Box       // x: an interface with the dynamic type Type
	Unbox     // interface: the Type in it
	Offset    // x: x+N
	Arith     // x, y: x Tok y
	Convert   // x: as an integer of this Width
	Len       // x
	Cap       // x
	BitCount  // x: what the function Name of math/bits gives
	Timer     // channel: one from which the next receive returns by itself
	Frame     // the activation at depth N
	Iterator  // x: a range over a map or string, which the norm N measures

	// Conditions.
	Eq   // x, y
	Less // x, y
	Not  // condition

	// Facts about the past.
	Held   // address, x: x has been at the address; N is a set of doubts, as in Beyond
	Beyond // address, x: the node x was reached from the address by two or more of the links in the set N
	Behind // address, x: since the last repeat, the cell of a ring at the position x, read from that cursor, was not yet filled
	Began  // counter, x: the counter still has its first value, x

	// Facts about the call's own objects, and about skip lists.
	Keeps  // address, x: the cell holds x, and only the call could change that
	Placed // node, level: the node is nil or placed on that level
	Height // node, level: the call has placed its own node on just the levels below that
	Staged // element of a node, x: the call has let that cell of its own node lead to x
	Ranked // array, 0: each element is nil or placed on the level of its index
	Walked // norm, level: the walk that the norm measures has kept to that level

	// Mirrors, with the arguments array, end, words and maybe an index, says that the elements before
	// end, but for that index, are what the call has last read from those words.
	Mirrors

	// Facts about container/list.
	Member // list, x: x is nil or an element of the list
	After  // element, x: x is nil or comes after the element
	Before // element, x: x is nil or comes before the element
	Steady // norm, level or 0: no list has grown or been reordered since that norm was reset
)

// A Width is an integer type. That of any other type is zero.
type Width struct {
	Bits     uint8
	Unsigned bool
}

// The widths of bool and int.
var (
	Bool = Width{1, true}
	Int  = Width{64, false}
)

// WidthOf returns the width of t.
func WidthOf(t *model.Type) Width {
	switch t.Kind {
	case model.Bool:
		return Bool
	case model.Int:
		return Width{t.Bits, t.Unsigned}
	}
	return Width{}
}

// wrap reduces n to the width.
func (w Width) wrap(n int64) int64 {
	if w.Bits == 0 {
		return n
	}
	shift := 64 - w.Bits
	if w.Unsigned {
		return int64(uint64(n) << shift >> shift)
	}
	return n << shift >> shift
}

// A Term is a value. Equal terms of one Table are the same pointer.
type Term struct {
	Op    Op
	Tok   token.Token
	Width Width
	N     int64
	Name  string
	Args  []*Term
	Field *model.Field
	Func  *model.Func
	Type  *model.Type
	Value *model.Value

	ID     int  // in order of creation
	Depth  int  // 0 for a leaf
	Stable bool // it has no variable, so it means the same in every state
}

// A Table makes terms, and simplifies them as it does.
type Table struct {
	terms map[termKey]*Term
}

type termKey struct {
	op         Op
	tok        token.Token
	width      Width
	n          int64
	name, args string
	fn         *model.Func
	value      *model.Value
}

// NewTable returns an empty table.
func NewTable() *Table { return &Table{terms: map[termKey]*Term{}} }

func (tb *Table) intern(t Term) *Term {
	key := termKey{op: t.Op, tok: t.Tok, width: t.Width, n: t.N, name: t.Name, fn: t.Func, value: t.Value}
	switch {
	case t.Field != nil:
		key.name = t.Field.Class
	case t.Type != nil:
		key.name = t.Type.Name
	}
	var buffer [16]byte
	ids := buffer[:0]
	t.Stable = !t.IsVariable()
	for _, arg := range t.Args {
		ids = binary.AppendUvarint(ids, uint64(arg.ID))
		t.Depth, t.Stable = max(t.Depth, arg.Depth+1), t.Stable && arg.Stable
	}
	key.args = string(ids)
	known := tb.terms[key]
	if known == nil {
		known = new(Term)
		*known = t
		known.ID = len(tb.terms)
		tb.terms[key] = known
	}
	return known
}

// IsVariable reports whether t is one of the variables.
func (t *Term) IsVariable() bool { return Unknown <= t.Op && t.Op <= Object }

// IsZero reports whether t is the constant zero.
func (t *Term) IsZero() bool { return t.Op == Const && t.N == 0 }

// Split returns x and n such that t is x+n. For a constant x is nil.
func (t *Term) Split() (x *Term, n int64) {
	switch t.Op {
	case Const:
		return nil, t.N
	case Offset:
		return t.Args[0], t.N
	}
	return t, 0
}

// Minus returns t-u, if that is a constant up to wrapping.
func (t *Term) Minus(u *Term, w Width) (int64, bool) {
	x, m := t.Split()
	y, n := u.Split()
	return Width{Bits: w.Bits}.wrap(m - n), x == y
}

// Root returns the pointer or slice from which the address t is derived.
func (t *Term) Root() *Term {
	for t.Op == FieldAddr || t.Op == ElemAddr || t.Op == Slice {
		t = t.Args[0]
	}
	return t
}

// Variables calls visit for each occurrence of a variable in t, from left to right.
func (t *Term) Variables(visit func(*Term)) {
	if t.IsVariable() {
		visit(t)
	}
	for _, arg := range t.Args {
		if !arg.Stable {
			arg.Variables(visit)
		}
	}
}

// Mentions reports whether u occurs in t.
func (t *Term) Mentions(u *Term) bool {
	for _, arg := range t.Args {
		if arg.Depth >= u.Depth && arg.Mentions(u) {
			return true
		}
	}
	return t == u
}

// Rewrite returns t with each subterm replaced for which replace returns a term.
func (tb *Table) Rewrite(t *Term, replace func(*Term) *Term) *Term {
	if u := replace(t); u != nil {
		return u
	}
	var args []*Term
	for i, arg := range t.Args {
		if u := tb.Rewrite(arg, replace); u != arg {
			if args == nil {
				args = append(args, t.Args...)
			}
			args[i] = u
		}
	}
	if args == nil {
		return t
	}
	u := *t
	u.Args, u.Depth = args, 0
	return tb.Make(u)
}

// Replace returns t with new in place of old.
func (tb *Table) Replace(t, old, new *Term) *Term {
	if !t.Mentions(old) {
		return t
	}
	return tb.Rewrite(t, func(u *Term) *Term {
		if u == old {
			return new
		}
		return nil
	})
}
