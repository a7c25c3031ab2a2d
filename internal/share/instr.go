package share

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// build states the inclusions of each instruction.
func (fr *frame) build() {
	for in := range fr.body.Instrs() {
		fr.instr(in)
	}
}

// isNilOnEdge reports whether control passes from one block to the other only if the
// function v is nil, as where a callback that is set is replaced by a wrapper.
func isNilOnEdge(v *model.Value, from, to *model.Block) bool {
	branch := from.Last()
	if v.Type.Kind != model.Signature || branch.Op != model.OpIf || from.Succs[0] == from.Succs[1] {
		return false
	}
	test := branch.Args[0].DefinedBy(model.OpBinary) // a function is compared with nil alone
	return test != nil && slices.Contains(test.Args, v) && (test.Tok == token.EQL) == (to == from.Succs[0])
}

func (fr *frame) instr(in *model.Instr) {
	a := fr.a
	switch in.Op {
	case model.OpUnary, model.OpBinary, model.OpJump, model.OpIf, model.OpRunDefers:
	case model.OpPhi:
		for i, arg := range in.Args {
			if !isNilOnEdge(arg, in.Block.Preds[i], in.Block) {
				a.include(fr.set(in.Dst), fr.set(arg))
			}
		}
	case model.OpSlice:
		a.include(fr.set(in.Dst), fr.set(in.Args[0]))
	case model.OpExtract:
		a.include(fr.set(in.Dst), fr.components(in.Args[0])[in.Index])
	case model.OpField:
		a.project(fr.set(in.Dst), fr.set(in.Args[0]), in.Field)
	case model.OpIndex:
		a.project(fr.set(in.Dst), fr.set(in.Args[0]), element)
	case model.OpCopy:
		fr.cast(in)
	case model.OpConvert:
		fr.convert(in)
	case model.OpBox:
		a.add(fr.set(in.Dst), a.box(fr.operand(in.Args[0])))
	case model.OpTypeAssert:
		a.assert(fr.components(in.Dst)[0], fr.set(in.Args[0]), in.Type)
	case model.OpClosure:
		fr.closure(in)
	case model.OpAlloc, model.OpMakeSlice, model.OpMakeMap, model.OpMakeChan:
		a.add(fr.set(in.Dst), a.made(in))
	case model.OpFieldAddr, model.OpIndexAddr, model.OpLoad, model.OpStore:
		fr.memoryOp(in)
	case model.OpLookup, model.OpMapUpdate, model.OpRange, model.OpNext:
		fr.mapOp(in)
	case model.OpSend, model.OpRecv, model.OpSelect:
		fr.channelOp(in)
	case model.OpCall, model.OpGo, model.OpDefer:
		fr.call(in)
	case model.OpReturn:
		for i, arg := range in.Args {
			a.include(fr.results[i], fr.set(arg))
		}
	case model.OpPanic:
		a.leak(fr.operand(in.Args[0]), Escape{Pos: in.Pos, Why: "it is the value of a panic"})
	default:
		fr.unmodelled(in)
	}
}

func (a *analysis) made(in *model.Instr) *node {
	switch in.Op {
	case model.OpAlloc:
		return a.allocate(in)
	case model.OpMakeSlice:
		return a.newArray(in)
	case model.OpMakeChan:
		return a.newPlace(channel, in.Dst.Type, in)
	}
	n := a.newPlace(table, in.Dst.Type, in)
	n.keys = new(set)
	return n
}

func (a *analysis) box(v operand) *node {
	if v.set != nil && !a.isSurplusBox(v.typ) {
		return &node{kind: box, typ: v.typ, holds: v.set}
	}
	if a.boxes[v.typ] == nil {
		a.boxes[v.typ] = &node{kind: box, typ: v.typ, holds: a.newSet(v.typ)}
	}
	a.include(a.boxes[v.typ].holds, v.set)
	return a.boxes[v.typ]
}

// isSurplusBox counts a box of type t, and reports whether there are enough to tell apart.
func (a *analysis) isSurplusBox(t *model.Type) bool {
	st := a.structOf(t.Deref())
	if st != nil {
		st.boxes++
	}
	return st != nil && st.boxes > maxMakers
}

// assert makes dst hold the interface values in src, as type t.
func (a *analysis) assert(dst, src *set, t *model.Type) {
	if dst == nil {
		return
	}
	if t.Kind == model.Interface && !t.Atomic || t.Kind == model.Opaque {
		a.include(dst, src)
		if t.Kind == model.Interface {
			return
		}
	}
	var opened []*node
	var visit func(*node)
	visit = func(n *node) {
		switch {
		case n.kind != box:
			a.add(dst, n)
		case n.typ.Kind == model.Opaque:
			// A type parameter may stand for an interface, so this may be a box in a box.
			if !slices.Contains(opened, n) {
				opened = append(opened, n)
				a.each(n.holds, visit)
			}
		case n.typ.Name == t.Name || n.typ.Generic || t.Generic:
			a.include(dst, n.holds)
		}
	}
	a.each(src, visit)
}

func (fr *frame) closure(in *model.Instr) {
	a := fr.a
	a.include(fr.set(in.Dst), a.function(in.Callee))
	body := in.Callee.Body()
	for i, arg := range in.Args {
		if body != nil {
			a.include(a.frameOf(body).set(body.Free[i]), fr.set(arg))
		} else {
			a.leak(fr.operand(arg), Escape{Pos: in.Pos, Why: in.Callee.Short + " captures it"})
		}
	}
}

func (fr *frame) memoryOp(in *model.Instr) {
	a, addr := fr.a, fr.set(in.Args[0])
	switch in.Op {
	case model.OpFieldAddr:
		a.address(fr.set(in.Dst), addr, in.Field)
		a.noteStructPart(fr.set(in.Dst), in.Dst.Type)
	case model.OpIndexAddr:
		a.address(fr.set(in.Dst), addr, element)
		a.noteStructPart(fr.set(in.Dst), in.Dst.Type)
	case model.OpLoad:
		a.load(fr.set(in.Dst), addr)
		a.record(record{in: in, addr: in.Args[0], places: addr, use: useOfLoad(in), whole: in.Dst.Type})
	case model.OpStore:
		a.put(addr, cell, fr.operand(in.Args[1]), in)
		a.record(record{in: in, addr: in.Args[0], places: addr, use: Write, whole: in.Args[1].Type})
	}
}

// useOfLoad tells a load that duplicates a struct, with any lock in it, from a mere read.
func useOfLoad(in *model.Instr) Use {
	t := in.Dst.Type
	keeps := func(use *model.Instr) bool {
		return use.Op != model.OpBinary && (use.Op != model.OpField || hasIdentity(use.Dst.Type))
	}
	if hasIdentity(t) && slices.ContainsFunc(in.Dst.Uses(), keeps) {
		return Read | Copy
	}
	return Read
}

// hasIdentity reports whether a value of type t may be or hold a lock or an atomic.
func hasIdentity(t *model.Type) bool { return mayBeAggregate(t) || t.Atomic }

func (fr *frame) mapOp(in *model.Instr) {
	a, m := fr.a, fr.set(in.Args[0])
	use := Read
	switch in.Op {
	case model.OpLookup:
		a.take(fr.components(in.Dst)[0], m, table)
	case model.OpRange:
		a.include(fr.set(in.Dst), m)
	case model.OpNext:
		next := fr.components(in.Dst)
		a.take(next[2], m, table)
		a.each(m, func(n *node) {
			if a.include(next[1], n.keys); n.kind == unknown {
				a.add(next[1], a.unknown)
			}
		})
	case model.OpMapUpdate:
		use = Write
		key := fr.operand(in.Args[1])
		a.put(m, table, fr.operand(in.Args[2]), in)
		a.each(m, func(n *node) {
			if a.include(n.keys, key.set); n.kind == unknown {
				a.leak(key, Escape{Pos: in.Pos, Why: "it is a key of a map that other packages can reach"})
			}
		})
	}
	a.record(record{in: in, addr: in.Args[0], places: m, use: use})
}

func (fr *frame) channelOp(in *model.Instr) {
	switch in.Op {
	case model.OpSend:
		fr.send(in, in.Args[0], in.Args[1])
	case model.OpRecv:
		fr.receive(in, in.Args[0], fr.components(in.Dst)[0])
	case model.OpSelect:
		received := fr.components(in.Dst)[2:]
		for _, c := range in.Cases {
			if c.Send != nil {
				fr.send(in, c.Chan, c.Send)
			} else {
				fr.receive(in, c.Chan, received[0])
				received = received[1:]
			}
		}
	}
}

func (fr *frame) send(in *model.Instr, c, message *model.Value) {
	fr.a.put(fr.set(c), channel, fr.operand(message), in)
	fr.a.record(record{in: in, addr: c, places: fr.set(c), use: Send})
}

func (fr *frame) receive(in *model.Instr, c *model.Value, dst *set) {
	fr.a.take(dst, fr.set(c), channel)
	fr.a.record(record{in: in, addr: c, places: fr.set(c), use: Receive})
}
