package spin

import (
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A location names a class of the package's fields, a package variable, or a local
// variable that closures may share. The zero location is one that has no name.
type location struct {
	class string
	cell  *model.Value // the variable's OpAlloc
}

// captured returns what the free variable v of a literal is bound to, or nil.
func captured(v *model.Value) *model.Value {
	if f := v.Body.Func; f.Parent != nil {
		for in := range f.Parent.Body().Instrs() {
			if in.Op == model.OpClosure && in.Callee == f {
				return in.Args[v.Slot-len(v.Body.Params)]
			}
		}
	}
	return nil
}

func (x *Finder) locate(addr *model.Value) location {
	for addr = model.Unwrap(addr); addr.Kind == model.Free; {
		if addr = captured(addr); addr == nil {
			return location{}
		}
	}
	if addr.DefinedBy(model.OpAlloc) != nil {
		return location{cell: addr}
	}
	if class := model.ClassOf(addr); x.prog.Declares(class) && !strings.HasSuffix(class, "[]") {
		return location{class: class}
	}
	return location{}
}

// namedWrites returns the stores and atomic writes that name loc, those in tests included.
// They let off most loops, which spares the analysis of who else can write.
func (x *Finder) namedWrites(loc location) []*model.Instr {
	if x.named == nil {
		x.named = map[location][]*model.Instr{}
		for _, f := range x.prog.Funcs {
			for in := range f.Body().Instrs() {
				if in.Op == model.OpStore || in.Prim().IsAtomicWrite() {
					at := x.locate(in.Args[0])
					x.named[at] = append(x.named[at], in)
				}
			}
		}
	}
	return x.named[loc]
}

// writers are all that may write a location.
type writers struct {
	places   share.Places
	accesses []share.Access
	outside  bool // code out of sight may too
}

func writersOf(info *share.Info, loc location) writers {
	if loc == (location{}) {
		return writers{outside: true}
	}
	places := info.Class(loc.class)
	if loc.cell != nil {
		places = info.At(loc.cell)
	}
	_, outside := places.Outside(share.Write)
	return writers{places, places.Accesses(share.Write), outside}
}

// direct returns the package's instructions that write the location and nothing around it.
func (w writers) direct() (writes []*model.Instr) {
	for _, a := range w.accesses {
		if a.Extent == share.Exact && a.Addr != nil && a.Instr.Func().Is(model.Local|model.Synthetic) {
			writes = append(writes, a.Instr)
		}
	}
	return writes
}
