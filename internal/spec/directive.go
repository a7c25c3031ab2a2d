package spec

import (
	"go/ast"
	"go/token"
	"go/types"
)

// A Word is the first word of a directive.
type Word string

// The words.
const (
	WaitFree        Word = "waitfree"
	LockFree        Word = "lockfree"
	ObstructionFree Word = "obstructionfree"
	StarvationFree  Word = "starvationfree"
	DeadlockFree    Word = "deadlockfree"
	Bound           Word = "bound"
	FiniteBlock     Word = "finiteblock"
	Requires        Word = "requires"
	Ensures         Word = "ensures"
	Invariant       Word = "invariant"
	Assert          Word = "assert"
	Channel         Word = "channel"
	Order           Word = "order"
	View            Word = "view"
	Constraint      Word = "constraint"
	Mutex           Word = "mutex"
	Linearizable    Word = "linearizable"
	Trusted         Word = "trusted"
	Ignore          Word = "ignore"
)

// A Clause is what a well-formed directive says. It is plain data, so that it
// can travel between packages.
type Clause struct {
	Word Word
	Text string // the directive after "verify:", less any trailing comment

	// Expr is the polynomial of a bound; the assertion or view of requires,
	// ensures, invariant, assert and channel; or the body of a constraint, which
	// is nil for "?".
	Expr *Expr

	// IsView says that Expr is a view, and not an assertion about obligations.
	// That is so in the methods of a type that declares views or a mutex.
	IsView bool

	CAS  bool // bound: it counts compare-and-swaps
	BigO bool // bound: only the order of Expr is claimed

	// Atoms is the left side of a constraint, empty for emp. Their arguments are
	// Vars. For a view declaration it is the one atom, with its parameters as Vars.
	Atoms []*Expr

	// Names are the classes of an order, from first to last ("example.com/p.T.mu",
	// "example.com/p.global"); the two methods of a mutex; the sequential type of
	// linearizable; or the category or analyzer of an ignore.
	Names []string

	Reason string // trusted and ignore

	// Waived is set on a class, a bound or a mutex whose finding an ignore can silence,
	// and says so in words. A verdict that rests on the claim lists it as trusted.
	Waived string
}

// A Site is the kind of thing that a directive stands on.
type Site uint8

// The sites.
const (
	OnPackage Site = iota
	OnType
	OnField
	OnVariable
	OnFunc
	OnInterfaceMethod
	OnLoop // a for or range statement, or a label that a later goto returns to
	OnStatement
	OnLine // an ignore

	// OnFuncHolder is a field, package variable or named type that holds functions, by
	// itself or as its elements. The directive is about each of those functions.
	OnFuncHolder
)

// A Directive is a clause and its place.
type Directive struct {
	Clause
	Pos  token.Pos // the start of the comment
	Site Site

	// Object is the type name, field, variable, function or interface method.
	Object types.Object

	// Stmt is the loop or statement. A label on a for or range statement is skipped.
	Stmt ast.Stmt

	// Vars are the parameters and local variables that Expr names.
	Vars map[string]*types.Var

	// Owners has the struct type of each field in an order, and nil for each package
	// variable. Names shows it as written, where the model may know it by another name.
	Owners []types.Type

	// From and To delimit what an ignore silences, both included.
	From, To token.Pos
}

// A Problem is a malformed or stray directive.
type Problem struct {
	Pos     token.Pos
	Message string
	Claim   bool // it is not meant as trusted or ignore, so a claim may be lost with it
}
