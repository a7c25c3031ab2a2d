package model

// A ValueKind says where a value comes from.
type ValueKind uint8

// The kinds of value.
const (
	Const   ValueKind = iota
	Global            // the address of a package variable
	FuncRef           // a function that captures nothing
	Param
	Free
	Register // the result of an instruction
)

// A Value is an operand. Parameters, free variables and registers have one Value
// each. Constants, globals and functions may have many.
type Value struct {
	Kind ValueKind
	Type *Type

	// Name is the variable's name in the source, if known. For a Global it is
	// qualified, "example.com/q.mu", and is also the variable's class.
	Name string

	Slot int    // Param, Free, Register: below Body.Slots; parameters come first, then free variables
	Body *Body  // Param, Free, Register
	Def  *Instr // Register
	Func *Func  // FuncRef

	// A Const with all three unset is the zero value of its type, nil included.
	Int   int64 // false is 0 and true 1; a uint64 keeps its bits
	Float float64
	Str   string
}

// IsLocal reports whether v has a slot in its function's frame.
func (v *Value) IsLocal() bool { return v.Kind >= Param }

// IsZero reports whether v is the constant zero value of its type.
func (v *Value) IsZero() bool { return v.Kind == Const && v.Int == 0 && v.Float == 0 && v.Str == "" }

// DefinedBy returns the instruction that computes v if it has the operation op, else nil.
func (v *Value) DefinedBy(op Op) *Instr {
	if v.Def != nil && v.Def.Op == op {
		return v.Def
	}
	return nil
}

// Uses returns the instructions that have the local value v as an operand.
func (v *Value) Uses() []*Instr {
	if !v.IsLocal() {
		return nil
	}
	b := v.Body
	b.usesOnce.Do(func() {
		b.uses = make([][]*Instr, b.Slots)
		for in := range b.Instrs() {
			for arg := range in.Operands() {
				if !arg.IsLocal() {
					continue
				}
				if seen := b.uses[arg.Slot]; len(seen) == 0 || seen[len(seen)-1] != in {
					b.uses[arg.Slot] = append(seen, in)
				}
			}
		}
	})
	return b.uses[v.Slot]
}
