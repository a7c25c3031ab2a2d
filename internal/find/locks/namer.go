package locks

import (
	"hash/crc32"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// A namer gives terms to the values of one body.
type namer struct {
	terms  []term.Term
	values []*model.Value // by slot, for the values named so far
	nested bool           // it names the body of a getter
}

func newNamer(b *model.Body) *namer {
	return &namer{terms: make([]term.Term, b.Slots), values: make([]*model.Value, b.Slots)}
}

func register(v *model.Value) term.Term { return term.Register(v.Slot) }

func (n *namer) term(v *model.Value) term.Term {
	switch {
	case v.Kind == model.Const && v.Str == "" && v.Float == 0:
		return term.Int(v.Int)
	case v.Kind == model.Const:
		return term.Literal(hash(v.Str + strconv.FormatFloat(v.Float, 'b', -1, 64)))
	case v.Kind == model.Global:
		return term.Global(v.Name)
	case !v.IsLocal():
		return term.Unnamed
	case !n.terms[v.Slot].IsNone():
		return n.terms[v.Slot]
	}
	n.values[v.Slot] = v
	if v.Kind != model.Register {
		n.terms[v.Slot] = term.Param(v.Slot)
		return n.terms[v.Slot]
	}
	n.terms[v.Slot] = register(v) // a variable may be set from itself
	if t := n.derive(v.Def); !t.IsVague() {
		n.terms[v.Slot] = t
	}
	return n.terms[v.Slot]
}

// hash is the same in every process, as a term in a fact must be.
func hash(s string) uint32 { return crc32.ChecksumIEEE([]byte(s)) }

// registerOf returns the value that t names, if t is a register.
func (n *namer) registerOf(t term.Term) *model.Value {
	if slot, ok := t.Register(); ok {
		return n.values[slot]
	}
	return nil
}

// isOwnName reports whether v has been named, and as itself. No other register is in a state.
func (n *namer) isOwnName(v *model.Value) bool { return n.terms[v.Slot] == register(v) }

// derive names the result of in by its operands, if they determine it.
func (n *namer) derive(in *model.Instr) term.Term {
	if v := model.Unwrap(in.Dst); v != in.Dst {
		return n.term(v)
	}
	switch in.Op {
	case model.OpFieldAddr, model.OpField:
		return n.term(in.Args[0]).Field(in.Index)
	case model.OpExtract:
		return n.extract(in)
	case model.OpIndexAddr, model.OpIndex, model.OpLookup:
		if !in.CommaOk {
			return n.term(in.Args[0]).Index(n.term(in.Args[1]))
		}
	case model.OpLoad:
		return n.load(in.Args[0])
	case model.OpConvert:
		return n.term(in.Args[0])
	case model.OpBinary:
		if in.Dst.Type.Kind != model.Bool {
			return term.Arith(n.term(in.Args[0]), in.Tok, n.term(in.Args[1]))
		}
	case model.OpCall:
		return n.call(in)
	}
	return term.Unnamed
}

func (n *namer) extract(in *model.Instr) term.Term {
	tuple := in.Args[0]
	if from := tuple.DefinedBy(model.OpTypeAssert); from != nil {
		if in.Index == 0 {
			return n.term(from.Args[0])
		}
		return n.term(from.Args[0]).Is(hash(from.Type.Name))
	}
	if from := tuple.DefinedBy(model.OpLookup); from != nil && in.Index == 0 {
		return n.term(from.Args[0]).Index(n.term(from.Args[1]))
	}
	return n.term(tuple).Extract(in.Index)
}

func (n *namer) load(addr *model.Value) term.Term {
	if v := onlyValue(addr); v != nil {
		return n.term(v)
	}
	if field := addr.DefinedBy(model.OpFieldAddr); field != nil {
		if v := onlyValue(field.Args[0]); v != nil && v.Kind == model.Param {
			return n.term(v).Field(field.Index)
		}
	}
	return n.term(addr).Load()
}

func (n *namer) call(in *model.Instr) term.Term {
	switch in.Prim() {
	case model.Len:
		return n.term(in.Args[0]).Len()
	case model.RLocker:
		return n.term(in.Args[0])
	}
	if n.nested || !isPlainCall(in) || in.Callee.Has(^model.Aborts) {
		return term.Unnamed
	}
	result := onlyResult(in.Callee)
	if result == nil {
		return term.Unnamed
	}
	getter := newNamer(in.Callee.Body())
	getter.nested = true
	return getter.term(result).Rewrite(func(v term.Term) term.Term {
		if i, ok := v.Param(); ok && i < len(in.Args) {
			return n.term(in.Args[i])
		}
		return term.Unnamed
	})
}

// isPlainCall reports whether in calls a declared function that is no primitive.
func isPlainCall(in *model.Instr) bool {
	return !in.IsDynamic() && in.Fn == nil && in.Prim() == model.NoPrim
}

// onlyResult returns the one result of f, if f has no branches.
func onlyResult(f *model.Func) *model.Value {
	body := f.Body()
	if body == nil || len(body.Blocks) != 1 || len(body.Results) != 1 {
		return nil
	}
	if last := body.Blocks[0].Last(); last.Op == model.OpReturn {
		return last.Args[0]
	}
	return nil
}

// onlyValue returns what the local variable at addr holds, if it is assigned once,
// before it is read, and nothing but loads can see it.
func onlyValue(addr *model.Value) *model.Value {
	const maxUses = 32
	if addr.DefinedBy(model.OpAlloc) == nil || len(addr.Uses()) > maxUses {
		return nil
	}
	var store *model.Instr
	for _, use := range addr.Uses() {
		if use.Op == model.OpStore && use.Args[0] == addr && store == nil {
			store = use
		} else if !onlyLoads(use, addr) {
			return nil
		}
	}
	if store == nil {
		return nil
	}
	comesLater := func(use *model.Instr) bool { return use == store || !flow.Reaches(addr.Def, use, store) }
	if store.Block != addr.Def.Block && !all(addr.Uses(), comesLater) {
		return nil
	}
	return store.Args[1]
}

// onlyLoads reports whether use loads from addr, or is a closure that does no more.
func onlyLoads(use *model.Instr, addr *model.Value) bool {
	if use.Op == model.OpFieldAddr {
		return usedOnlyBy(use.Dst, model.OpLoad)
	}
	if use.Op != model.OpClosure || use.Callee.Body() == nil {
		return use.Op == model.OpLoad
	}
	free := use.Callee.Body().Free[slices.Index(use.Args, addr)]
	return all(free.Uses(), func(use *model.Instr) bool { return onlyLoads(use, free) })
}

// usedOnlyBy reports whether every use of v has one of the operations.
func usedOnlyBy(v *model.Value, ops ...model.Op) bool {
	return all(v.Uses(), func(use *model.Instr) bool { return slices.Contains(ops, use.Op) })
}
