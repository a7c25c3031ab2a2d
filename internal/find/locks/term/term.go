// Package term names values in a form that can pass from a callee to its callers.
//
// A term is an expression over the parameters, registers and results of one function,
// package variables and constants. Terms are immutable values: two that are built alike
// are equal under ==, so they can be map keys, in any goroutine and for any package.
package term

import (
	"cmp"
	"fmt"
	"go/token"
	"unique"
)

// An Op is the outermost operation of a term.
type Op uint8

// The operations. The comments give the operands, and the spelling of String.
const (
	OpNone Op = iota // the zero Term

	OpUnnamed  // ?      some value that has no name here
	OpParam    // $n     a parameter or a captured variable
	OpRegister // %n
	OpResult   // ^n
	OpGlobal   // &name  the address of a package variable
	OpInt      // #n     an integer, a boolean, or the zero value of any type
	OpLiteral  // 'n     any other constant, by its hash

	OpField   // x.n     a field, or its address
	OpExtract // x:n     an element of a tuple
	OpLoad    // x*      what x points to
	OpLen     // len(x)
	OpIs      // is(x,n) the interface x holds the type whose hash is n

	// These are no values, but what a path has done. Conditions record them.
	OpReleased // the lock x was released
	OpWritten  // the memory x was written
	OpRaised   // the atomic flag x was raised
	OpInitial  // what x was before it was written

	OpIndex // x[y]  an element, or its address
	OpEqual // (x==y)
	OpLess  // (x<y)
	OpArith // (x n y), where n is a token

	opCount
)

// arity returns the number of operands.
func (op Op) arity() int {
	switch {
	case op < OpField:
		return 0
	case op < OpIndex:
		return 1
	}
	return 2
}

// maxSize is the most nodes that a term has. A larger one is Unnamed.
const maxSize = 64

// A Term names a value. The zero Term names none. It is two words long, since the lock
// finder does little but copy and compare terms.
type Term struct {
	shape
	n     int32
	parts unique.Handle[parts] // unset for most leaves
}

// A shape answers the common questions about a term without a look at its parts.
type shape struct {
	op     Op
	size   uint8 // how many nodes it has
	loads  uint8 // how many of them are loads
	leaves uint8 // the set of the operations of its leaves
}

// parts holds what does not fit in a Term. Interning it makes equality shallow.
type parts struct {
	x, y Term
	name string // of a package variable
	wide int64  // an integer that is too large for n
}

// The terms that need no constructor.
var (
	Unnamed = leaf(OpUnnamed, 0)
	Zero    = Int(0)
)

func leaf(op Op, n int32) Term { return Term{shape: shape{op: op, size: 1, leaves: 1 << op}, n: n} }

// node applies op to x and, unless it is the zero Term, y.
func node(op Op, n int32, x, y Term) Term {
	t := Term{shape: shape{op, 1 + x.size + y.size, x.loads + y.loads, x.leaves | y.leaves}, n: n}
	if t.size > maxSize {
		return Unnamed
	}
	if op == OpLoad {
		t.loads++
	}
	// An equality has one spelling, with a constant last.
	if op == OpEqual && (x.IsConst() && !y.IsConst() || x.IsConst() == y.IsConst() && compare(y, x) < 0) {
		x, y = y, x
	}
	t.parts = unique.Make(parts{x: x, y: y})
	return t
}

// Param names parameter n. Captured variables follow the parameters.
func Param(n int) Term { return leaf(OpParam, int32(n)) }

// Register names the register in slot n.
func Register(n int) Term { return leaf(OpRegister, int32(n)) }

// Result names result n.
func Result(n int) Term { return leaf(OpResult, int32(n)) }

// Int names an integer constant.
func Int(n int64) Term {
	t := leaf(OpInt, int32(n))
	if int64(t.n) != n {
		t.parts = unique.Make(parts{wide: n})
	}
	return t
}

// Literal names a constant that is neither zero nor an integer.
func Literal(hash uint32) Term { return leaf(OpLiteral, int32(hash)) }

// Global names the address of a package variable.
func Global(name string) Term {
	t := leaf(OpGlobal, 0)
	t.parts = unique.Make(parts{name: name})
	return t
}

// Equal names x == y.
func Equal(x, y Term) Term { return node(OpEqual, 0, x, y) }

// Less names x < y.
func Less(x, y Term) Term { return node(OpLess, 0, x, y) }

// Arith names the result of an operator that is no comparison.
func Arith(x Term, op token.Token, y Term) Term { return node(OpArith, int32(op), x, y) }

// Field names field i of t, or its address if t is one.
func (t Term) Field(i int) Term { return node(OpField, int32(i), t, Term{}) }

// Extract names element i of the tuple t.
func (t Term) Extract(i int) Term { return node(OpExtract, int32(i), t, Term{}) }

// Index names element i of t, or its address.
func (t Term) Index(i Term) Term { return node(OpIndex, 0, t, i) }

// Load names what t points to.
func (t Term) Load() Term { return node(OpLoad, 0, t, Term{}) }

// Len names the length of t.
func (t Term) Len() Term { return node(OpLen, 0, t, Term{}) }

// Is names the test whether t holds the type with the given hash.
func (t Term) Is(hash uint32) Term { return node(OpIs, int32(hash), t, Term{}) }

// Released names the fact that the lock t was released.
func (t Term) Released() Term { return node(OpReleased, 0, t, Term{}) }

// Written names the fact that the memory t was written.
func (t Term) Written() Term { return node(OpWritten, 0, t, Term{}) }

// Raised names the fact that the atomic flag t was raised.
func (t Term) Raised() Term { return node(OpRaised, 0, t, Term{}) }

// Initial names what t was before it was written.
func (t Term) Initial() Term { return node(OpInitial, 0, t, Term{}) }

// Op returns the outermost operation of t.
func (t Term) Op() Op { return t.op }

// N returns the number that the list of operations calls n.
func (t Term) N() int64 {
	if t.op == OpInt && t.parts != (unique.Handle[parts]{}) {
		return t.parts.Value().wide
	}
	return int64(t.n)
}

// X returns the first operand of t, or the zero Term.
func (t Term) X() Term {
	if t.op.arity() < 1 {
		return Term{}
	}
	return t.parts.Value().x
}

// Y returns the second operand of t, or the zero Term.
func (t Term) Y() Term {
	if t.op.arity() < 2 {
		return Term{}
	}
	return t.parts.Value().y
}

func (t Term) name() string {
	if t.op != OpGlobal {
		return ""
	}
	return t.parts.Value().name
}

// compare orders terms by their structure, so the order is the same in every process.
func compare(t, u Term) int {
	if t == u {
		return 0
	}
	if c := cmp.Or(cmp.Compare(t.op, u.op), cmp.Compare(t.N(), u.N()), cmp.Compare(t.name(), u.name())); c != 0 {
		return c
	}
	return cmp.Or(compare(t.X(), u.X()), compare(t.Y(), u.Y()))
}

// formats spell each operation from n, x, y, the name and n as a token.
var formats = [opCount]string{
	OpParam: "$%[1]d", OpRegister: "%%%[1]d", OpResult: "^%[1]d",
	OpGlobal: "&%[4]s", OpInt: "#%[1]d", OpLiteral: "'%[1]d",
	OpField: "%[2]v.%[1]d", OpExtract: "%[2]v:%[1]d", OpLoad: "%[2]v*", OpLen: "len(%[2]v)", OpIs: "is(%[2]v,%[1]d)",
	OpReleased: "released(%[2]v)", OpWritten: "written(%[2]v)", OpRaised: "raised(%[2]v)", OpInitial: "initial(%[2]v)",
	OpIndex: "%[2]v[%[3]v]", OpEqual: "(%[2]v==%[3]v)", OpLess: "(%[2]v<%[3]v)", OpArith: "(%[2]v%[5]v%[3]v)",
}

// String spells t for debugging. Nothing reads the spelling.
func (t Term) String() string {
	switch t.op {
	case OpNone:
		return ""
	case OpUnnamed:
		return "?"
	}
	return fmt.Sprintf(formats[t.op], t.N(), t.X(), t.Y(), t.name(), token.Token(t.n))
}
