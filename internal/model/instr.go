package model

import (
	"go/token"
	"iter"
)

// An Op is the operation of an instruction. The comments give its Args.
type Op uint8

// The operations.
const (
	OpUnknown Op = iota // operands...: some value that is not modelled; it never blocks

	OpPhi        // one for each of Block.Preds; the phis of a block take effect together
	OpCopy       // x: the same value under another type; casts through unsafe.Pointer too
	OpConvert    // x: between numbers, strings and slices, or between a pointer and a uintptr
	OpUnary      // x: Tok is NOT, SUB or XOR
	OpBinary     // x, y: Tok is an arithmetic or comparison operator
	OpExtract    // tuple: its element Index
	OpField      // struct: its field Index, which Field describes
	OpIndex      // array or string, index
	OpSlice      // slice, string or array pointer; low, high, max, each nil if left out
	OpBox        // x: an interface whose dynamic type is x.Type
	OpTypeAssert // x: as Type; with CommaOk the tuple (value, ok), else it may panic
	OpClosure    // bindings...: Callee with these as its Body.Free

	OpAlloc     // none: the address of a new zeroed Type
	OpMakeSlice // len, cap
	OpMakeMap   // none
	OpMakeChan  // capacity

	OpFieldAddr // struct pointer: the address of its field Index, which Field describes
	OpIndexAddr // slice or array pointer, index
	OpLoad      // address
	OpStore     // address, value
	OpLookup    // map, key; with CommaOk the tuple (value, ok)
	OpMapUpdate // map, key, value
	OpRange     // map or string: an iterator
	OpNext      // iterator: the tuple (ok, key, value)

	OpSend // channel, value
	OpRecv // channel; with CommaOk the tuple (value, ok)

	// OpSelect has Cases and no Args. Its result is the tuple (index, ok, r0, r1, ...)
	// with one r for each receiving case. The index is -1 for the default.
	OpSelect

	// The three calls have the arguments as Args, the receiver first and variadic
	// ones in a slice. They name their target in one of three ways:
	//
	//	Callee alone   a static call; if Callee is Abstract, a dynamic one on Args[0]
	//	Fn alone       a call of a function value
	//	Callee and Fn  Fn is an OpClosure of Callee
	//
	// The result of OpCall is nil, one value or a tuple.
	OpCall
	OpGo
	OpDefer // if Stack is set, on the frame that it names and not on the current one

	OpRunDefers // none: runs the frame's deferred calls, ahead of a return

	OpJump   // none: to Succs[0]
	OpIf     // condition: to Succs[0] if true, else Succs[1]
	OpReturn // results...
	OpPanic  // value
)

// An Instr is one instruction.
type Instr struct {
	Op      Op
	CommaOk bool
	Default bool // OpSelect: it has a default case

	// Implicit marks an OpPanic that is not in the source. It follows a call that never
	// returns, or stands for a run-time error.
	Implicit bool

	Tok    token.Token
	Index  int
	Dst    *Value // its result, or nil
	Args   []*Value
	Type   *Type
	Field  *Field
	Callee *Func
	Fn     *Value
	Stack  *Value // the result of DeferStack in the function around a RangeBody
	Cases  []Case

	// Pos is the start of the source expression or statement for calls, channel
	// operations, go, defer and return. Else it is a place close by.
	Pos Pos

	// Text is how the source names the subject of a call or channel operation:
	// "s.mu" for s.mu.Lock(), "n" for atomic.AddInt32(&n, 1), "done" for <-done
	// and close(done), "cancel" for cancel(). It may be empty.
	Text string

	Block *Block
	Seq   int // its index in Block.Instrs
}

// A Case is one communication of a select.
type Case struct {
	Chan *Value
	Send *Value // nil for a receive
	Pos  Pos
	Text string
}

// Func returns the function that contains in.
func (in *Instr) Func() *Func { return in.Block.Body.Func }

// IsCall reports whether in is a call, a go statement or a defer statement.
func (in *Instr) IsCall() bool { return in.Op == OpCall || in.Op == OpGo || in.Op == OpDefer }

// IsDynamic reports whether in is a call whose target depends on a value.
func (in *Instr) IsDynamic() bool {
	return in.IsCall() && (in.Callee == nil || in.Callee.Is(Abstract))
}

// Prim returns the meaning of the function that in calls, defers or starts, if it has one.
func (in *Instr) Prim() Prim {
	if in.IsCall() && in.Callee != nil {
		return in.Callee.Prim
	}
	return NoPrim
}

// Operands yields every value that in reads.
func (in *Instr) Operands() iter.Seq[*Value] {
	return func(yield func(*Value) bool) {
		give := func(v *Value) bool { return v == nil || yield(v) }
		for _, v := range in.Args {
			if !give(v) {
				return
			}
		}
		for _, c := range in.Cases {
			if !give(c.Chan) || !give(c.Send) {
				return
			}
		}
		if give(in.Fn) {
			give(in.Stack)
		}
	}
}

// Instrs yields the instructions of b in block order. A nil body has none.
func (b *Body) Instrs() iter.Seq[*Instr] {
	return func(yield func(*Instr) bool) {
		if b == nil {
			return
		}
		for _, block := range b.Blocks {
			for _, in := range block.Instrs {
				if !yield(in) {
					return
				}
			}
		}
	}
}
