package spec

import "go/token"

// An ExprOp is the operation of an expression. The comments give its Args.
type ExprOp uint8

// The operations.
const (
	Const   ExprOp = iota // Int, where false is 0 and true 1, or Str; named constants are folded
	Nil                   //
	Var                   // Name: a parameter, local variable, or variable of a constraint; in a view directive, Str names the struct that it points to
	Result                // the function's result number Int, by its name or as "result"
	Global                // the package variable whose class is Name
	Shared                // in a constraint: the field Name, number Int, of the type
	Msg                   // in a channel invariant: the message
	This                  // in a channel invariant: the channel
	N                     // in a bound: the number of overlapping operations
	Select                // x: its field Name, number Int; x may be a pointer; embedded fields are spelt out
	Index                 // x, i
	Deref                 // x
	Addr                  // x
	Len                   // x
	Cap                   // x
	Convert               // x: to another integer type, of Int bits
	Unary                 // x: Tok is NOT, SUB or XOR; an integer result has Int bits
	Binary                // x, y: Tok is a Go operator, and Int as for Unary; LAND also joins assertions
	Power                 // x: raised to Int, in a bound
	Implies               // condition, consequence
	Call                  // x: its method Name, by the model's name, which takes nothing and returns an integer
	Done                  // x: the Done channel of that context

	// Obligations. A measure that is left out is absent from Args.
	Releases     // lock [, measure]
	ReleasesRead // lock [, measure]
	Sends        // channel, count [, measure]
	Receives     // channel, count [, measure]
	Closes       // channel [, measure]
	Closed       // channel
	Drains       // channel
	Drained      // channel
	Dones        // wait group, count [, measure]
	Terminates   // [measure]
	WaitLevel    // e: waitlevel << e
	Returns      // a function, or an interface whose methods Str lists, with spaces between

	// Views.
	Emp     //
	Atom    // arguments...: the atom Name
	Star    // x, y
	Counted // atom, Var or Const: in a constraint, that many copies of the atom
)

// A Sort is as much of an expression's type as a solver needs.
type Sort uint8

// The sorts.
const (
	Other    Sort = iota
	Bool          // atomic.Bool too
	Int           // a signed integer, atomic or not
	Uint          // an unsigned integer, atomic or not
	Resource      // an assertion or view that is more than a condition
)

// An Expr is a type-checked expression of a directive.
type Expr struct {
	Op   ExprOp
	Sort Sort
	Tok  token.Token
	Name string
	Int  int64
	Str  string
	Args []*Expr
	Text string // as written
}
