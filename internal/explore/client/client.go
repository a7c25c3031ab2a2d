// Package client describes the programs that drive a package on the machine.
//
// A [Client] is data: some calls, their arguments, and the goroutine that makes each. A
// [Run] makes those calls in a state of the machine, all at once or one by one as a search
// decides. When a search has found what it looks for, the run gives a [Witness]: the
// client, with all that the run assumed of its arguments and of unknown code, and the order
// of events. That is enough to write a test, and it prints as a few lines of Go.
package client

import (
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A Client is a list of calls, in the order in which they begin.
type Client []Call

// The goroutines of a client that have a meaning of their own. Any positive number names a
// further goroutine, which makes its calls one after another.
const (
	Main     = 0  // each of its calls returns before any later call begins
	Callback = -1 // a goroutine of the program, while it is in a callback that the client supplied
)

// A Call is one statement of a client.
type Call struct {
	// Func is what is called. If it is nil and Zero is not, the call is new(Zero). If both
	// are nil, it calls the function value that is its first argument.
	Func *model.Func
	Zero *model.Type

	// Args has the receiver first. Those that are left out are Unknown.
	Args []Arg

	Goroutine int

	// Handed limits a call from a Callback to one that gets the receiver as an argument.
	Handed bool
}

// A Kind says how an argument is made.
type Kind uint8

// The kinds of argument.
const (
	Unknown  Kind = iota // anything; for a function or an interface, a stub
	Zero                 // the zero value
	Int                  // the number or truth value N
	Positive             // an unknown number that is at least 1
	Sized                // an unknown slice, string or map of length N
	Sample               // sample number N; see [machine.State.Sample]
	Varied               // varied sample number N, with Marker in the place Index; see [machine.State.Varied]
	Result               // result number Index of call number N
	OfSize               // the number N, or a string or slice of that length; anything else is unknown
	Given                // Value, which the state has already
)

// An Arg is an argument of a call.
type Arg struct {
	Kind   Kind
	N      int
	Index  int
	Type   *model.Type // of a sample, if that of the parameter is generic
	Marker machine.Marker
	Value  machine.Value
}

// ResultOf returns the argument that is a result of an earlier call. Both count from 0. As
// a receiver it is taken out of an interface, and its address is taken or followed, as the
// method needs.
func ResultOf(call, index int) Arg { return Arg{Kind: Result, N: call, Index: index} }

// params returns the parameters of what c calls, if they are known.
func (c Call) params() []*model.Value {
	if c.Func == nil || c.Func.Body() == nil {
		return nil
	}
	return c.Func.Body().Params
}

func (c Call) arg(i int) Arg {
	if i < len(c.Args) {
		return c.Args[i]
	}
	return Arg{}
}

func (c Call) isMethod() bool { return c.Func != nil && c.Func.Recv != nil }
