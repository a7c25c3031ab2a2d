package model

// An Index answers questions about the whole package under analysis. Building it
// builds every body, so an engine should ask for it only when it has work to do.
type Index struct {
	// Calls lists the static calls, go and defer statements of each function.
	Calls map[*Func][]*Instr

	// Closures lists the OpClosure instructions of each function.
	Closures map[*Func][]*Instr

	// Escapes holds the functions that are used as values: anything may call them.
	Escapes map[*Func]bool

	// Invokes lists the interface calls by method name.
	Invokes map[string][]*Instr

	// Accesses lists, by class, the instructions that use the address of a field
	// or package variable, other than to take the address of a part of it.
	Accesses map[string][]*Instr

	// Converted holds the classes of the fields of structs that are converted to or
	// from another struct type. Accesses to them can go by another class.
	Converted map[string]bool
}

// Index returns the index of p. It covers Funcs, Init, and the wrappers and
// instances that they mention.
func (p *Program) Index() *Index {
	return Cached(p, indexKey{}, func() *Index { return buildIndex(p) })
}

type indexKey struct{}

func buildIndex(p *Program) *Index {
	x := &Index{
		Calls:    map[*Func][]*Instr{},
		Closures: map[*Func][]*Instr{},
		Escapes:  map[*Func]bool{},
		Invokes:  map[string][]*Instr{},
		Accesses: map[string][]*Instr{},

		Converted: map[string]bool{},
	}
	var work []*Func
	queued := map[*Func]bool{}
	enqueue := func(f *Func) {
		if f != nil && f.Is(Local|Synthetic) && !queued[f] {
			queued[f] = true
			work = append(work, f)
		}
	}
	for _, f := range p.Funcs {
		enqueue(f)
	}
	enqueue(p.Init)
	for i := 0; i < len(work); i++ {
		for in := range work[i].Body().Instrs() {
			enqueue(in.Callee)
			x.addCall(in)
			if in.Op == OpCopy {
				x.addConversion(in.Args[0].Type.Deref(), in.Dst.Type.Deref())
			}
			for v := range in.Operands() {
				if v.Kind == FuncRef {
					enqueue(v.Func)
					x.Escapes[v.Func] = true
				}
				x.addAccess(in, v)
			}
		}
	}
	return x
}

func (x *Index) addCall(in *Instr) {
	switch {
	case in.Op == OpClosure:
		x.Closures[in.Callee] = append(x.Closures[in.Callee], in)
		for _, use := range in.Dst.Uses() {
			if !onlyCalls(use, in.Dst) {
				x.Escapes[in.Callee] = true
			}
		}
	case !in.IsCall() || in.Callee == nil:
	case in.Callee.Is(Abstract):
		x.Invokes[in.Callee.Ident] = append(x.Invokes[in.Callee.Ident], in)
	default:
		x.Calls[in.Callee] = append(x.Calls[in.Callee], in)
	}
}

func onlyCalls(in *Instr, fn *Value) bool {
	for _, arg := range in.Args {
		if arg == fn {
			return false
		}
	}
	return in.Fn == fn
}

func (x *Index) addAccess(in *Instr, addr *Value) {
	if addr.Kind != Global && addr.DefinedBy(OpFieldAddr) == nil || in.Op == OpFieldAddr {
		return
	}
	class := ClassOf(addr)
	if seen := x.Accesses[class]; len(seen) == 0 || seen[len(seen)-1] != in {
		x.Accesses[class] = append(seen, in)
	}
}

func (x *Index) addConversion(from, to *Type) {
	if from.Kind != Struct || to.Kind != Struct || len(from.Fields) == 0 || len(to.Fields) == 0 ||
		from.Fields[0].Class == to.Fields[0].Class {
		return
	}
	for _, t := range []*Type{from, to} {
		for _, f := range t.Fields {
			x.Converted[f.Class] = true
		}
	}
}
