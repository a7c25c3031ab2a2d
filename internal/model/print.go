package model

import (
	"fmt"
	"strconv"
	"strings"
)

var opNames = [...]string{
	OpUnknown: "unknown", OpPhi: "phi", OpCopy: "copy", OpConvert: "convert", OpUnary: "unary",
	OpBinary: "binary", OpExtract: "extract", OpField: "field", OpIndex: "index", OpSlice: "slice",
	OpBox: "box", OpTypeAssert: "assert", OpClosure: "closure", OpAlloc: "alloc",
	OpMakeSlice: "makeslice", OpMakeMap: "makemap", OpMakeChan: "makechan", OpFieldAddr: "fieldaddr",
	OpIndexAddr: "indexaddr", OpLoad: "load", OpStore: "store", OpLookup: "lookup",
	OpMapUpdate: "mapupdate", OpRange: "range", OpNext: "next", OpSend: "send", OpRecv: "recv",
	OpSelect: "select", OpCall: "call", OpGo: "go", OpDefer: "defer", OpRunDefers: "rundefers",
	OpJump: "jump", OpIf: "if", OpReturn: "return", OpPanic: "panic",
}

func (op Op) String() string { return opNames[op] }

func (v *Value) String() string {
	switch {
	case v.IsLocal():
		return "%" + strconv.Itoa(v.Slot) + v.Name
	case v.Kind == Global:
		return v.Name
	case v.Kind == FuncRef:
		return v.Func.Name
	}
	switch v.Type.Kind {
	case Bool:
		return strconv.FormatBool(v.Int != 0)
	case Int:
		return strconv.FormatInt(v.Int, 10)
	case Float:
		return strconv.FormatFloat(v.Float, 'g', -1, 64)
	case String:
		return strconv.Quote(v.Str)
	}
	return "nil"
}

func (in *Instr) String() string {
	var words []string
	if in.Dst != nil {
		words = append(words, in.Dst.String(), "=")
	}
	words = append(words, in.Op.String())
	switch {
	case in.Op == OpUnary || in.Op == OpBinary:
		words = append(words, in.Tok.String())
	case in.Op == OpExtract:
		words = append(words, "#"+strconv.Itoa(in.Index))
	case in.Field != nil:
		words = append(words, "."+in.Field.Name)
	case in.Callee != nil:
		words = append(words, in.Callee.Name)
	case in.Type != nil:
		words = append(words, in.Type.Name)
	}
	for v := range in.Operands() {
		words = append(words, v.String())
	}
	return strings.Join(words, " ")
}

// String lists b, for tests and debugging.
func (b *Body) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "func %s %v free %v\n", b.Func.Name, b.Params, b.Free)
	for _, block := range b.Blocks {
		fmt.Fprintf(&s, "%d:", block.Index)
		for _, succ := range block.Succs {
			fmt.Fprintf(&s, " ->%d", succ.Index)
		}
		s.WriteByte('\n')
		for _, in := range block.Instrs {
			fmt.Fprintf(&s, "\t%s\n", in)
		}
	}
	return s.String()
}
