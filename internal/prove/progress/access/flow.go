package access

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A flow is what may become of a pointer, slice, channel or function value, and of
// the addresses derived from it.
type flow uint8

const (
	leaked   flow = 1 << iota // it gets where this analysis does not follow it
	written                   // something is stored through it
	returned                  // its function returns it
	computed                  // the result of arithmetic is stored through it
	invoked                   // it is in an interface, a method of which is called
)

// follow returns the flow of a mention.
func (p *Package) follow(m mention) flow {
	if m.value.IsLocal() {
		return p.flowOf(m.value)
	}
	w := &walk{p: p}
	w.use(m.in, m.value)
	return w.flow
}

// flowOf returns the flow of the local value v.
func (p *Package) flowOf(v *model.Value) flow {
	f, ok := p.flows[v]
	if ok {
		return f
	}
	// Only recursion sees this. A recursive call that hands the parameter on in
	// its own place adds nothing, and call leaves that out.
	p.flows[v] = leaked | written
	w := &walk{p: p, start: v}
	w.value(v)
	p.flows[v] = w.flow
	return w.flow
}

// A walk follows one value through its function.
type walk struct {
	p     *Package
	start *model.Value
	home  *model.Instr // a store that does not count as a leak
	seen  map[*model.Value]bool
	flow  flow
}

func (w *walk) value(v *model.Value) {
	if v == nil || w.seen[v] {
		return
	}
	if w.seen == nil {
		w.seen = map[*model.Value]bool{}
	}
	w.seen[v] = true
	for _, in := range v.Uses() {
		w.use(in, v)
	}
}

func (w *walk) use(in *model.Instr, v *model.Value) {
	switch in.Op {
	case model.OpFieldAddr, model.OpIndexAddr, model.OpSlice, model.OpCopy, model.OpPhi:
		w.value(in.Dst)
	case model.OpBox:
		w.box(in)
	case model.OpExtract, model.OpField:
		if refers(in.Dst.Type) {
			w.value(in.Dst)
		}
	case model.OpLoad, model.OpBinary:
	case model.OpRecv:
		w.flow |= written
	case model.OpStore, model.OpSend:
		if same(in.Args[0], v) {
			w.flow |= written
		}
		if same(in.Args[1], v) && in != w.home {
			w.stored(in)
		}
	case model.OpSelect:
		w.flow |= written
		if slices.ContainsFunc(in.Cases, func(c model.Case) bool { return same(c.Send, v) }) {
			w.flow |= leaked
		}
	case model.OpReturn:
		w.flow |= returned
	case model.OpClosure:
		body := in.Callee.Body()
		for i, arg := range in.Args {
			if same(arg, v) && (body == nil || w.p.flowOf(body.Free[i])&(leaked|returned) != 0) {
				w.flow |= leaked
			} else if same(arg, v) {
				w.flow |= w.p.flowOf(body.Free[i])
			}
		}
		w.value(in.Dst)
	case model.OpCall, model.OpDefer:
		for i, arg := range in.Args {
			if same(arg, v) {
				w.call(in, i)
			}
		}
	default:
		w.flow |= leaked
	}
}

func same(a, b *model.Value) bool {
	return a == b || a != nil && a.Kind == b.Kind && (a.Kind == model.Global && a.Name == b.Name || a.Kind == model.FuncRef && a.Func == b.Func)
}

// refers reports whether a value of type t can lead to memory.
func refers(t *model.Type) bool { return t.Kind < model.Bool || t.Kind > model.String }

// call follows argument i of a call.
func (w *walk) call(in *model.Instr, i int) {
	switch {
	case !in.IsDynamic():
		w.pass(in, in.Callee, i)
	case i == 0 && in.Callee != nil:
		w.flow |= invoked
	default:
		targets, complete := w.p.prog.Targets(in)
		if !complete {
			w.flow |= leaked
			return
		}
		for _, target := range targets {
			w.pass(in, target, i)
		}
	}
}

// pass follows argument i of a call into one of its targets.
func (w *walk) pass(in *model.Instr, callee *model.Func, i int) {
	switch prim := callee.Prim; {
	case prim == model.NilCheck:
		w.value(in.Dst)
	case i == 0 && (prim == model.AtomicLoad || prim == model.Len || prim == model.Cap),
		i == 1 && (prim == model.CopySlice || prim == model.Append || prim == model.OnceDo):
	case i == 0 && (prim.IsAtomic() || prim.IsLockOp() || slices.Contains(inPlace, prim)):
		w.flow |= written
		if prim.IsAtomic() && (prim >= model.AtomicAdd || in.Args[len(in.Args)-1].DefinedBy(model.OpBinary) != nil) {
			w.flow |= computed
		}
	case prim != model.NoPrim || callee.Body() == nil:
		w.flow |= leaked
	case callee.Body().Params[i] == w.start:
		if in.Dst != nil && refers(in.Dst.Type) {
			w.value(in.Dst)
		}
	default:
		f := w.p.flowOf(callee.Body().Params[i])
		if w.flow |= f &^ returned; f&returned != 0 {
			w.value(in.Dst)
		}
	}
}

// stored follows a value into a local struct, such as a cursor, that is only filled in
// and read, by the functions that it is handed to as well. Whatever is read from that may be the value.
func (w *walk) stored(store *model.Instr) {
	local := store.Args[0]
	for local.DefinedBy(model.OpFieldAddr) != nil {
		local = local.Def.Args[0]
	}
	if store.Op != model.OpStore || local.DefinedBy(model.OpAlloc) == nil {
		w.flow |= leaked
		return
	}
	seen := map[*model.Value]bool{}
	for work := []*model.Value{local}; len(work) > 0; work = work[1:] {
		holder := work[0]
		if seen[holder] {
			continue
		}
		seen[holder] = true
		for _, in := range holder.Uses() {
			switch {
			case in.Op == model.OpFieldAddr:
				work = append(work, in.Dst)
			case in.Op == model.OpStore && in.Args[1] != holder, in.Op == model.OpLoad && !refers(in.Dst.Type):
			case in.Op == model.OpLoad && holder.Body == local.Body:
				w.value(in.Dst)
			case in.Op == model.OpLoad:
				if w.flow |= w.p.flowOf(in.Dst) &^ returned; w.p.flowOf(in.Dst)&returned != 0 {
					w.flow |= leaked
				}
			case in.Op == model.OpCall && in.Fn == nil && in.Prim() == model.NoPrim && in.Callee.Body() != nil:
				for i, arg := range in.Args {
					if arg == holder {
						work = append(work, in.Callee.Body().Params[i])
					}
				}
			default:
				w.flow |= leaked
			}
		}
	}
}

// box follows a value into an interface, and from there into its methods.
func (w *walk) box(in *model.Instr) {
	f := w.p.flowOf(in.Dst)
	if w.flow |= f &^ invoked; f&returned != 0 {
		w.flow |= leaked // its type would be lost to the callers
	}
	if f&invoked == 0 {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(in.Dst.Type.Methods())) {
		switch m := in.Args[0].Type.Methods()[name]; {
		case m != nil && (m.Prim.IsAtomic() || m.Prim.IsLockOp()):
			w.flow |= written
		case m == nil || m.Prim != model.NoPrim || m.Body() == nil || w.p.flowOf(m.Body().Params[0])&^(written|computed) != 0:
			w.flow |= leaked
		default:
			w.flow |= w.p.flowOf(m.Body().Params[0])
		}
	}
}

// inPlace are further primitives that write through their first argument and do not keep it.
var inPlace = []model.Prim{
	model.OnceDo, model.CopySlice, model.Clear, model.Close, model.PoolGet, model.PoolPut,
	model.WaitGroupAdd, model.WaitGroupDone, model.WaitGroupWait,
}

// isFresh reports whether v is a new allocation that only home stores, or a return
// statement if home is nil.
func (p *Package) isFresh(v *model.Value, home *model.Instr, depth int) bool {
	if v.IsZero() {
		return true
	}
	def := v.Def
	if def == nil || depth > 3 {
		return false
	}
	w := &walk{p: p, home: home}
	if w.value(v); w.flow&leaked != 0 || home != nil && w.flow&returned != 0 {
		return false
	}
	switch def.Op {
	case model.OpAlloc, model.OpMakeSlice, model.OpMakeChan:
		return true
	case model.OpSlice, model.OpCopy:
		return p.isFresh(def.Args[0], home, depth+1)
	case model.OpCall:
		if def.IsDynamic() || def.Prim() != model.NoPrim || def.Callee.Body() == nil {
			return false
		}
		for in := range def.Callee.Body().Instrs() {
			if in.Op == model.OpReturn && !p.isFresh(in.Args[0], nil, depth+1) {
				return false
			}
		}
		return true
	}
	return false
}

// initialises reports whether the store goes to a part of an object that its
// function has allocated and not yet let out of its hands.
func (p *Package) initialises(store *model.Instr) bool {
	root := store.Args[0]
	for root.DefinedBy(model.OpFieldAddr) != nil {
		root = root.Def.Args[0]
	}
	if root.DefinedBy(model.OpAlloc) == nil {
		return false
	}
	for work := []*model.Value{root}; len(work) > 0; work = work[1:] {
		for _, in := range work[0].Uses() {
			w := &walk{p: p}
			if in.Op == model.OpFieldAddr {
				work = append(work, in.Dst)
			} else if w.use(in, work[0]); (w.flow&leaked != 0 || in.Op == model.OpPhi) && precedes(in, store, root.Def) {
				return false
			}
		}
	}
	return true
}

// precedes reports whether control can get from a to b without passing alloc, which
// dominates both.
func precedes(a, b, alloc *model.Instr) bool {
	if a.Block == b.Block && a.Seq < b.Seq {
		return true
	}
	seen := map[*model.Block]bool{alloc.Block: true}
	for work := slices.Clone(a.Block.Succs); len(work) > 0; work = work[1:] {
		if block := work[0]; !seen[block] {
			if block == b.Block {
				return true
			}
			seen[block] = true
			work = append(work, block.Succs...)
		}
	}
	return false
}
