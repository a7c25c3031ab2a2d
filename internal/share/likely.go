package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// This file holds the answers that have only a likely side. They say what the code in
// sight is seen to do, so they serve the bug finders and can prove nothing.

// Stores returns the store instructions that may write exactly one of the places.
func (p Places) Stores() []Access {
	return slices.DeleteFunc(p.Accesses(Write), func(x Access) bool { return x.Extent != Exact || x.Instr.Op != model.OpStore })
}

// FilledWithNew reports whether each store to the places puts there nil, or an object that
// was made for it. Unlike Owns it tells apart the calls of one constructor.
func (p Places) FilledWithNew() (filled bool) {
	for _, x := range p.Stores() {
		v := x.Instr.Args[1]
		if v.IsZero() {
			continue
		}
		storesToo := func(in *model.Instr) bool { return in != x.Instr && in.Op == model.OpStore && in.Args[1] == v }
		if filled = IsNew(v) && !slices.ContainsFunc(v.Uses(), storesToo); !filled {
			break
		}
	}
	return filled
}

// IsNew reports whether v was allocated by its function, or by a constructor that this
// called. It needs no Info.
func IsNew(v *model.Value) bool { return isNew(v, maxCalls) }

func isNew(v *model.Value, depth int) bool {
	def, result := model.Unwrap(v).Def, 0
	if def != nil && def.Op == model.OpExtract {
		def, result = def.Args[0].Def, def.Index
	}
	if def == nil || def.Op != model.OpCall {
		return def != nil && def.Op == model.OpAlloc
	}
	if depth == 0 || def.IsDynamic() || def.Callee.Body() == nil {
		return false
	}
	return !slices.ContainsFunc(def.Callee.Body().Blocks, func(b *model.Block) bool {
		ret := b.Last()
		return ret.Op == model.OpReturn && !ret.Args[result].IsZero() && !isNew(ret.Args[result], depth-1)
	})
}

// Builds reports whether in stores into an object that its own function has allocated,
// published or not. It needs no Info.
func Builds(in *model.Instr) bool {
	if in.Op != model.OpStore {
		return false
	}
	root, _ := rootOf(in.Args[0])
	return isAllocation(root.Def)
}

// Mentions returns the package's instructions that have the address of one of the places,
// or of a part of one, as an operand: to load, to store, to call with or to pass on. It
// leaves out those that only compute the address of a field. The Use of each is unset.
func (p Places) Mentions() (list []Access) {
	byPlace := p.s.operands().mentions
	var add func(n *node, extent Extent)
	add = func(n *node, extent Extent) {
		for _, x := range byPlace[n] {
			x.Extent = extent
			list = append(list, x)
		}
		for _, part := range n.parts {
			add(part, Part)
		}
	}
	for _, n := range p.places() {
		add(n, Exact)
	}
	return list
}

// StaticCalls returns the call, go and defer statements of the package that name f, those
// in tests and wrappers included. It needs no Info.
func StaticCalls(prog *model.Program, f *model.Func) []*model.Instr {
	return model.Cached(prog, staticKey{}, func() map[*model.Func][]*model.Instr { return indexStaticCalls(prog) })[f]
}

type staticKey struct{}

func indexStaticCalls(prog *model.Program) map[*model.Func][]*model.Instr {
	calls, seen := map[*model.Func][]*model.Instr{}, map[*model.Func]bool{}
	var work []*model.Func
	add := func(f *model.Func) {
		if f != nil && f.Is(model.Local|model.Synthetic) && !seen[f] {
			seen[f], work = true, append(work, f)
		}
	}
	for _, f := range append(slices.Clip(prog.Funcs), prog.Init) {
		add(f)
	}
	for i := 0; i < len(work); i++ {
		for in := range work[i].Body().Instrs() {
			if add(in.Callee); in.IsCall() && !in.IsDynamic() {
				calls[in.Callee] = append(calls[in.Callee], in)
			}
		}
	}
	return calls
}

// Closures returns the instructions that make a value of the literal or method value f.
func (s *Info) Closures(f *model.Func) []*model.Instr { return s.operands().closures[f] }

// An operandIndex lists the package's instructions by what they refer to.
type operandIndex struct {
	mentions map[*node][]Access // of the places that have a class
	closures map[*model.Func][]*model.Instr
}

type operandKey struct{ *Info }

func (s *Info) operands() *operandIndex {
	return model.Cached(s.a.prog, operandKey{s}, func() *operandIndex {
		index := &operandIndex{map[*node][]Access{}, map[*model.Func][]*model.Instr{}}
		for _, body := range s.a.bodies {
			if body.Func.Is(model.Local | model.Synthetic) {
				index.addBody(s, body)
			}
		}
		return index
	})
}

func (index *operandIndex) addBody(s *Info, body *model.Body) {
	for in := range body.Instrs() {
		if in.Op == model.OpClosure {
			index.closures[in.Callee] = append(index.closures[in.Callee], in)
		}
		for v := range in.Operands() {
			if v.Type.Kind != model.Pointer || in.Op == model.OpFieldAddr {
				continue
			}
			for _, n := range s.At(v).nodes {
				if len(n.classes) > 0 {
					index.mentions[n] = append(index.mentions[n], Access{Instr: in, Addr: v})
				}
			}
		}
	}
}
