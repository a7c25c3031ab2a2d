package script

import (
	"go/constant"
	"go/types"
	"iter"
	"slices"
)

// A Kind is the form of an expression.
type Kind uint8

// The kinds, with the fields that they use. Expressions of one kind and one ID are one thing.
const (
	Zero       Kind = iota // the zero value
	Constant               // Value; Object, if the package has a name for it
	Variable               // Object: a package variable, such as io.EOF
	Instant                // Value: a time.Time that many nanoseconds from now
	Failure                // a new error
	Struct                 // Parts: one for each field
	List                   // Parts, Times: the elements of a slice, or the first ones of an array
	Map                    // Parts: keys and values in turn
	Address                // Parts[0]: a new variable that holds it
	Function               // Object, TypeArgs, Signature, Parts: a call with these arguments
	Method                 // Object, Signature, Parts: likewise, the receiver first
	Apply                  // Signature, Parts: likewise, the function value first
	Result                 // ID, Index: a result of an earlier step or, inside a Reply, of any step
	Argument               // Index: inside a Reply, an argument of the stub, without a receiver
	Background             // a context that is never done
	Context                // ID: a context that a step may cancel
	Channel                // ID, Index: a channel with a buffer of that size
	Connection             // ID, Stalls: an end of a net.Pipe, whose far end says nothing
	Stub                   // ID, Replies: a function, or a value of an interface
)

// An Expr is a Go expression.
//
// A call that is a part of another expression stands for its first result, and has no other.
// The last argument of a variadic function is a List or Zero.
type Expr struct {
	Kind Kind

	// Type is that of the expression itself, which is assignable to where it is used. A call
	// that is a step has none.
	Type types.Type

	ID, Index int
	Times     int  // if not 0, the elements of a slice are repeated that often
	Stalls    bool // the far end does not read either; if not, it discards what it gets
	Value     constant.Value
	Object    types.Object
	TypeArgs  []types.Type
	Signature *types.Signature // with the type arguments put in
	Parts     []*Expr
	Replies   []*Reply
}

// A Reply is what a stub does when it is called. It does what the fields say, in their order.
//
// The replies for one method serve its calls in turn, and the last serves all that follow.
// A method without any returns zero values, with two exceptions: the Read of an io.Reader
// returns io.EOF, and the Write of an io.Writer takes all that it is given.
type Reply struct {
	Method string // empty for a function

	Gate   int   // if not 0, it waits until this gate is open
	Call   *Expr // if not nil, it makes this call
	Yields int   // if not 0, Call is that of an iterator's yield, and is made that often or until it returns false
	Panics bool

	// Results are nil for those of a method without replies.
	Results []*Expr
}

// IsCall reports whether e is a call.
func (e *Expr) IsCall() bool { return e.Kind == Function || e.Kind == Method || e.Kind == Apply }

// Results returns those of a call, or the value of any other expression.
func (e *Expr) Results() []*types.Var {
	if e.IsCall() {
		return slices.Collect(e.Signature.Results().Variables())
	}
	return []*types.Var{types.NewParam(0, nil, "", e.Type)}
}

// All yields e and every expression inside it, those of replies too, outer ones first.
func (e *Expr) All() iter.Seq[*Expr] {
	return func(yield func(*Expr) bool) { e.walk(yield) }
}

func (e *Expr) walk(yield func(*Expr) bool) bool {
	if e == nil {
		return true
	}
	if !yield(e) || !walkAll(e.Parts, yield) {
		return false
	}
	for _, r := range e.Replies {
		if !r.Call.walk(yield) || !walkAll(r.Results, yield) {
			return false
		}
	}
	return true
}

func walkAll(list []*Expr, yield func(*Expr) bool) bool {
	for _, e := range list {
		if !e.walk(yield) {
			return false
		}
	}
	return true
}

// Exprs yields every expression of s, in the order of its steps.
func (s *Script) Exprs() iter.Seq[*Expr] {
	return func(yield func(*Expr) bool) {
		for _, step := range s.Steps {
			if !step.Expr.walk(yield) {
				return
			}
		}
	}
}
