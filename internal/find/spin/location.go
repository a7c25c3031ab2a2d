package spin

import (
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A location is a class of fields, a package variable, or a local variable that
// closures may share. The zero location is one that is not known.
type location struct {
	class string
	cell  *model.Value // the variable's OpAlloc
}

func (x *Finder) locate(addr *model.Value) location {
	for addr = model.Unwrap(addr); addr.Kind == model.Free; {
		closures := x.prog.Index().Closures[addr.Body.Func]
		if len(closures) != 1 {
			return location{}
		}
		addr = closures[0].Args[addr.Slot-len(addr.Body.Params)]
	}
	if addr.DefinedBy(model.OpAlloc) != nil {
		return location{cell: addr}
	}
	if class := model.ClassOf(addr); x.prog.Declares(class) && !strings.HasSuffix(class, "[]") {
		return location{class: class}
	}
	return location{}
}

// writes returns the instructions of the package that write a location by its own
// address, and whether that address goes nowhere else.
func (x *Finder) writes(loc location) (writes []*model.Instr, confined bool) {
	confined = loc != location{} && !x.prog.Index().Converted[loc.class]
	uses := x.prog.Index().Accesses[loc.class]
	if loc.cell != nil {
		uses = cellUses(loc.cell)
	}
	for _, in := range uses {
		isAccess := in.Op == model.OpLoad || in.Op == model.OpStore || in.Prim().IsAtomic()
		switch {
		case !isAccess || x.locate(in.Args[0]) != loc || slices.ContainsFunc(in.Args[1:], func(v *model.Value) bool { return x.locate(v) == loc }):
			confined = false
		case in.Op == model.OpStore || in.Prim().IsAtomicWrite():
			writes = append(writes, in)
		}
	}
	return writes, confined
}

func cellUses(addr *model.Value) []*model.Instr {
	var uses []*model.Instr
	for _, in := range addr.Uses() {
		if in.Op == model.OpClosure && in.Callee.Body() != nil {
			uses = append(uses, cellUses(in.Callee.Body().Free[slices.Index(in.Args, addr)])...)
		} else {
			uses = append(uses, in)
		}
	}
	return uses
}

// A layout knows the ways in which the package writes fields without naming them.
type layout struct {
	overwritten map[string]bool // by an assignment to a struct that holds the field
	cast        map[string]bool // the struct is seen under another type, as shared memory is
	foreignCode bool            // assembly or linked code may write package variables
}

func (x *Finder) hiddenWrites() *layout {
	if x.layout != nil {
		return x.layout
	}
	x.layout = &layout{overwritten: map[string]bool{}, cast: map[string]bool{}}
	for _, f := range x.prog.Funcs {
		x.layout.foreignCode = x.layout.foreignCode || f.Body() == nil
		for in := range f.Body().Instrs() {
			switch {
			case in.Op == model.OpStore && in.Args[0].DefinedBy(model.OpAlloc) == nil:
				markFields(x.layout.overwritten, in.Args[1].Type)
			case in.Op == model.OpCopy && in.Dst.Type.Kind == model.Pointer:
				markFields(x.layout.cast, in.Dst.Type.Deref())
				markFields(x.layout.cast, in.Args[0].Type.Deref())
			}
		}
	}
	return x.layout
}

func markFields(classes map[string]bool, t *model.Type) {
	if t.Kind == model.Array {
		markFields(classes, t.Elem)
	}
	if t.Kind != model.Struct {
		return
	}
	for _, f := range t.Fields {
		if !classes[f.Class] {
			classes[f.Class] = true
			markFields(classes, f.Type)
		}
	}
}

// isPrivate reports whether only the package's own Go code can write the location.
func (x *Finder) isPrivate(loc location) bool {
	if loc.cell != nil {
		return true
	}
	name := loc.class[strings.LastIndexByte(loc.class, '.')+1:]
	isGlobal := loc.class == x.prog.Path+"."+name
	hidden := x.hiddenWrites()
	return (x.prog.Name == "main" && isGlobal || !token.IsExported(name)) && !hidden.cast[loc.class] && !(isGlobal && hidden.foreignCode)
}
