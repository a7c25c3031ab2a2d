package model

import (
	"slices"
	"sync"
)

// A Func is a function, a method, a function literal or an interface method.
// Within one Program each has one Func, so pointers can be compared.
type Func struct {
	Name   string // unique: "(*expvar.Float).Add", "example.com/q.New$1"
	Short  string // for people: "(*Float).Add", "New.func1"
	Ident  string // the bare name: "Add"; for a literal, that of the declaration around it
	Pkg    string // import path
	Pos    Pos    // of its name, or of the func keyword of a literal
	Prim   Prim   // if set, a call has this meaning and the body is not to be entered
	Flags  Flags
	Traits Traits
	Arity  int   // of a declared function: the number of its parameters, with the receiver
	Recv   *Type // the receiver's type; nil if it is no method
	Parent *Func // of a literal: the function around it

	// Load builds the body. It is nil if there is none to be had.
	Load func() *Body

	once sync.Once
	body *Body
}

// Flags describe how a function is declared.
type Flags uint16

// The flags.
const (
	Local     Flags = 1 << iota // written in the package under analysis
	Exported                    // its own name is exported, whatever its receiver's is
	Abstract                    // an interface method
	Synthetic                   // a wrapper, a method value, an instance of a generic function or a package initialiser
	RangeBody                   // the body of a range-over-func loop; a call of it is one iteration
	InTest                      // declared in a _test.go file
)

// Is reports whether f has any of the flags.
func (f *Func) Is(flags Flags) bool { return f.Flags&flags != 0 }

// Traits summarise what a call may do, through all the functions that it calls
// statically and the function values that it mentions. They are known even when
// the body is not. A function without traits computes and returns, in a constant
// number of steps. Any function may read and write the memory that it can reach,
// and may fail with a run-time error, such as that of a nil pointer or a bad index.
//
// Traits take no account of a call's arguments. Package effect does.
type Traits uint32

// The traits.
const (
	Locks     Traits = 1 << iota // operates on a Mutex, RWMutex, Locker, Cond or Once
	Signals                      // operates on a channel, WaitGroup, Cond, context or timer
	Atomics                      // uses sync/atomic
	Spawns                       // starts a goroutine
	Loops                        // has a loop or recursion, which need not end
	Iterates                     // calls library code whose loops its arguments bound
	Contends                     // calls library code that takes private locks, and always returns under fair scheduling
	CallsBack                    // calls a function value or an interface method, or gives one to library code
	Unknown                      // calls code of which nothing is known: it may block or never return
	Recovers                     // calls recover
	Waits                        // may wait for another goroutine: at a lock, a channel, a WaitGroup, a Cond or a Once
	Panics                       // calls panic, or library code that panics on a bad argument
	Goexits                      // ends its goroutine
	Exits                        // ends the process
	Prints                       // writes to standard output, standard error or a log, which is assumed to return
	Foreign                      // only from package effect: calls Error, String, Unwrap or a Context's method on a value of unknown type
	System                       // only from package effect: waits for a file, or for a logger from elsewhere
	NoReturn                     // no path returns; unlike the others, this trait is not inherited by callers

	// Synchronises are the traits of a function that deals with other goroutines.
	Synchronises = Locks | Signals | Atomics | Spawns

	// Aborts are the traits of a function that may end other than by returning.
	Aborts = Panics | Goexits | Exits
)

// Has reports whether f has any of the traits.
func (f *Func) Has(traits Traits) bool { return f.Traits&traits != 0 }

// Body returns the body of f, or nil if it has none or none is known.
func (f *Func) Body() *Body {
	f.once.Do(func() {
		if f.Load != nil {
			f.body = f.Load()
		}
	})
	return f.body
}

// Outermost returns the declaration that contains f, or f itself.
func (f *Func) Outermost() *Func {
	for f.Parent != nil {
		f = f.Parent
	}
	return f
}

func (f *Func) String() string { return f.Short }

// A Body is the control-flow graph of a function.
type Body struct {
	Func    *Func
	Params  []*Value // the receiver first
	Free    []*Value // captured: a value, or the address of a variable that is assigned later
	Results []Field
	Blocks  []*Block // Blocks[0] is the entry
	Recover *Block   // where control resumes after a recovered panic, or nil
	Loops   []*Loop  // outer before inner; every cycle passes through a latch of one
	Slots   int      // the number of parameters, free variables and registers
	End     Pos      // the closing brace

	usesOnce sync.Once
	uses     [][]*Instr
}

// A Block is a sequence of instructions: any phis first, and a terminator last.
type Block struct {
	Index        int
	Body         *Body
	Instrs       []*Instr
	Preds, Succs []*Block
}

// Last returns the terminator of b.
func (b *Block) Last() *Instr { return b.Instrs[len(b.Instrs)-1] }

// A Loop is a for or range statement, or a backward goto, that can repeat.
//
// When one loop opens with another the two may share a Header. The outer one
// then lists the latches of both.
type Loop struct {
	Pos     Pos // the for keyword, or the label
	Header  *Block
	Latches []*Block // blocks with an edge back to Header
	Blocks  []*Block // all of the loop, nested loops included, in index order
	Parent  *Loop

	// Rotated marks a range over an integer, which tests at the bottom. In the
	// source each run of its latch is a repeat, the one that leaves included.
	Rotated bool

	// Irregular marks a cycle that a goto can enter elsewhere than at Header.
	Irregular bool
}

// Contains reports whether b is one of the loop's blocks.
func (l *Loop) Contains(b *Block) bool {
	if b == nil {
		return false
	}
	i, found := slices.BinarySearchFunc(l.Blocks, b.Index, func(b *Block, index int) int { return b.Index - index })
	return found && l.Blocks[i] == b
}

// InLoop reports whether some loop of its function contains b.
func (b *Block) InLoop() bool {
	return slices.ContainsFunc(b.Body.Loops, func(l *Loop) bool { return l.Contains(b) })
}
