package model

import (
	"strconv"
	"strings"
)

// A Path is the way to a value from a root that is not derived from another
// value: a parameter, a free variable, a global, an allocation, a result or a phi.
// Equal paths give the same value, provided that nothing wrote in between to the
// memory that they load.
type Path struct {
	Root  *Value
	Steps []*Instr // OpFieldAddr, OpField, OpIndexAddr, OpIndex, OpLookup and OpLoad, from the root on
}

// PathOf returns the path to v. It looks through casts and interface conversions.
func PathOf(v *Value) Path {
	v = Unwrap(v)
	if in := v.Def; in != nil && !in.CommaOk {
		switch in.Op {
		case OpFieldAddr, OpField, OpIndexAddr, OpIndex, OpLookup, OpLoad:
			p := PathOf(in.Args[0])
			p.Steps = append(p.Steps, in)
			return p
		}
	}
	return Path{Root: v}
}

// Unwrap returns the value that v merely renames.
func Unwrap(v *Value) *Value {
	for in := v.Def; in != nil; in = v.Def {
		if in.Op != OpCopy && in.Op != OpBox && (in.Op != OpTypeAssert || in.CommaOk) && in.Prim() != NilCheck {
			break
		}
		v = in.Args[0]
	}
	return v
}

// Key returns a string that is the same for equal paths of one function.
func (p Path) Key() string {
	var b strings.Builder
	b.WriteString(p.Root.key())
	for _, in := range p.Steps {
		switch in.Op {
		case OpLoad:
			b.WriteByte('*')
		case OpFieldAddr, OpField:
			b.WriteString("." + strconv.Itoa(in.Index))
		default:
			b.WriteString("[" + PathOf(in.Args[1]).Key() + "]")
		}
	}
	return b.String()
}

func (v *Value) key() string {
	if v.IsLocal() {
		return "%" + strconv.Itoa(v.Slot)
	}
	return v.String()
}

// String spells p as the source might: "c.upper.mu", "shards[i]".
func (p Path) String() string {
	s := p.Root.Name
	switch {
	case p.Root.Kind == Global:
		s = s[strings.LastIndexByte(s, '.')+1:]
	case p.Root.Kind == Const:
		s = p.Root.String()
	case s == "":
		s = "_"
	}
	for i, in := range p.Steps {
		switch in.Op {
		case OpLoad:
		case OpFieldAddr, OpField:
			if !in.Field.Embedded || i >= len(p.Steps)-2 && in.Field.Type.Deref().Kind != Struct || i == len(p.Steps)-1 {
				s += "." + in.Field.Name
			}
		default:
			s += "[" + PathOf(in.Args[1]).String() + "]"
		}
	}
	return s
}

// ClassOf returns the class of the location at addr: the field or package variable
// that it is, followed by "[]" for each step into an array held there. Locations
// of different classes are different, short of unsafe casts. The class is "" if
// addr does not show it: a local variable, a slice element, a pointer from elsewhere.
func ClassOf(addr *Value) string {
	addr = Unwrap(addr)
	if addr.Kind == Global {
		return addr.Name
	}
	if in := addr.DefinedBy(OpFieldAddr); in != nil {
		return in.Field.Class
	}
	if in := addr.DefinedBy(OpIndexAddr); in != nil && in.Args[0].Type.Kind == Pointer {
		if class := ClassOf(in.Args[0]); class != "" {
			return class + "[]"
		}
	}
	return ""
}

// IsAddressOf reports whether v names the field or package variable of the class itself.
// Unlike [ClassOf], it does not look through a conversion.
func IsAddressOf(v *Value, class string) bool {
	if in := v.DefinedBy(OpFieldAddr); in != nil {
		return in.Field.Class == class
	}
	return v.Kind == Global && v.Name == class
}

// ShortClass drops the import path from a class or type name: "Queue.head".
func ShortClass(class string) string {
	class = class[strings.LastIndexByte(class, '/')+1:]
	if _, rest, ok := strings.Cut(class, "."); ok {
		return rest
	}
	return class
}
