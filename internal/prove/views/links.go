package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// This file runs the instructions that make, link, read and write nodes; see [pointee].

// An inNode is the address of a part of a node.
type inNode struct {
	node scalar
	path string
}

// nodeRoot is the root of the places in a private object that may become a node.
const nodeRoot = "node"

// inNodeAt returns an address as one in a node, if it is that.
func inNodeAt(addr value) (inNode, bool) {
	if x, ok := addr.(scalar); ok && x.node {
		return inNode{node: x}, true
	}
	m, ok := addr.(inNode)
	return m, ok
}

// fieldAt returns the field of the nodes at a path, or nil.
func (l *lowerer) fieldAt(path string) *cell {
	for _, f := range l.nodeFields() {
		if f.path == path {
			f.used = true
			return f
		}
	}
	return nil
}

// anyNode returns a variable for a node or nil.
func (l *lowerer) anyNode(name string) scalar {
	return l.like(name, scalar{term: smt.Int(0), node: true})
}

// asNode returns v as a node or nil, and whether it is one. A private object becomes one.
func (l *lowerer) asNode(s *state, v value, in *model.Instr) (scalar, bool) {
	switch v := v.(type) {
	case scalar:
		return v, v.node || v.term == smt.Int(0)
	case inNode:
		return v.node, v.path == ""
	case place:
		if v.root == nodeRoot && v.path == "" && l.isPrivate(s, v) {
			return l.adopt(s, v, in), true
		}
	}
	return scalar{}, false
}

// adopt makes a node of a private object. No other goroutine can tell that it was not
// allocated and filled in at this very step.
func (l *lowerer) adopt(s *state, p place, in *model.Instr) scalar {
	n := l.anyNode(l.freshName())
	contents := s.objects[p.object]
	delete(s.objects, p.object)
	s.fresh = append(slices.Clip(s.fresh), n.term)
	s.assume(smt.Ne(n.term, smt.Int(0)))
	l.replace(s, func(v value) value {
		switch q, _ := v.(place); {
		case q.object != p.object:
			return v
		case q.path == "":
			return n
		default:
			return inNode{n, q.path}
		}
	})
	for _, f := range l.pointee.fields {
		v, isSet := contents[f.path]
		delete(contents, f.path)
		switch ch, isNew := v.(newChannel); {
		case isNew:
			l.update(s, f, n, scalar{term: smt.Bool(ch.signalled)})
		case isSet || l.isChannelNode(l.pointee.typ): // only nil may stand for a nil channel
			l.writeField(s, f, n, v, in)
		default:
			l.update(s, f, n, f.zero())
		}
	}
	// What is left is not followed.
	s.objects[p.object] = contents
	l.escape(s, p, in)
	return n
}

// replace passes each value of s through f.
func (l *lowerer) replace(s *state, f func(value) value) {
	deep := func(v value) value { return mapLeaves(v, f) }
	inCall := func(k call) call {
		k.fn, k.args = deep(k.fn), deep(tuple(k.args)).(tuple)
		return k
	}
	for i := range s.frames {
		fr := &s.frames[i]
		for slot, v := range fr.slots {
			fr.slots[slot] = deep(v)
		}
		fr.call, fr.Deferred = inCall(fr.call), slices.Clone(fr.Deferred)
		for j, k := range fr.Deferred {
			fr.Deferred[j] = inCall(k)
		}
	}
	l.updateObjects(s, deep)
}

// stored returns what a cell or a field of a node holds once v is written to it.
func (l *lowerer) stored(s *state, c *cell, v value, in *model.Instr) scalar {
	if l.isLink(c) {
		if x, ok := l.asNode(s, v, in); ok {
			return x
		}
		reason := fmt.Sprintf("%s stores a node in %s that other code or another %s may also have", in.Func(), c.term.Name(), l.named.Ident)
		l.loseCell(c, in.Pos, reason+"; allocate the node in the method that links it, and lend no part of it out before")
	}
	x := l.number(s, v, c.typ)
	l.escape(s, v, in)
	return x
}

// touch starts an access to a field of a node, and reports false if the path has ended instead.
func (l *lowerer) touch(s *state, f *cell, n scalar, in *model.Instr) bool {
	isNil := smt.Eq(n.term, smt.Int(0))
	if f.tracked() && !l.mayAccess(s, in) {
		return false
	}
	l.mayRaise(s, isNil, flow.Panic)
	if f.tracked() {
		s.assume(smt.Not(isNil)) // the edge has written nothing yet, so a panic needs none
	}
	return true
}

func (l *lowerer) readField(s *state, f *cell, n scalar) scalar {
	x := l.arbitrary(f.typ).(scalar)
	if f.tracked() {
		x = typed(s.read(f, n.term), f.typ)
	}
	x.node = l.isLink(f)
	return x
}

func (l *lowerer) writeField(s *state, f *cell, n scalar, v value, in *model.Instr) {
	if f.typ.Kind == model.Chan {
		l.dropField(f, in, "%s of this node may be nil or another node's too; make the channel with the node, and leave it there")
		l.escape(s, v, in)
		return
	}
	x := l.stored(s, f, v, in)
	if f.typ.Kind == model.Int {
		l.noteBrink(x.exact(), f.typ)
	}
	l.update(s, f, n, x)
}

func (l *lowerer) update(s *state, f *cell, n, x scalar) {
	if f.tracked() {
		s.updates = append(slices.Clip(s.updates), update{f, n.term, x.exact()})
	}
}

func (l *lowerer) dropField(f *cell, in *model.Instr, reason string) {
	l.stale = l.loseField(f, l.localPos(in), reason) || l.stale
}

// execOnNode runs an instruction that has to do with a node, and reports whether in is one.
func (l *lowerer) execOnNode(s *state, in *model.Instr, args []value) bool {
	if l.pointee == nil || in.IsCall() || len(args) == 0 {
		return false
	}
	m, isInNode := inNodeAt(args[0])
	switch {
	case in.Op == model.OpMakeChan && l.isChannelNode(in.Dst.Type):
		l.mayPanic(s)
		s.complete(l.makeChannelNode(s))
		return true
	case in.Op == model.OpCopy:
		return l.castNode(s, in, args[0])
	case in.Op == model.OpStore && l.isPrivate(s, args[0]):
		return l.storeNewChannel(s, args[0].(place), in)
	case !isInNode:
	case in.Op == model.OpFieldAddr:
		l.mayRaise(s, smt.Eq(m.node.term, smt.Int(0)), flow.Panic)
		s.complete(inNode{m.node, fieldPath(m.path, in.Field.Name)})
		return true
	case in.Op == model.OpLoad, in.Op == model.OpStore:
		if f := l.fieldAt(m.path); f != nil && !f.isMutex() {
			l.moveField(s, f, m, in, args)
			return true
		}
		if in.Op == model.OpStore && isComposite(in.Args[1].Type) && in.Args[1].IsZero() {
			l.clearNode(s, m, in)
			return true
		}
	}
	if in.Op != model.OpSend {
		l.strayWrite(s, in)
	}
	return false
}

// moveField runs a plain load or store of a field.
func (l *lowerer) moveField(s *state, f *cell, m inNode, in *model.Instr, args []value) {
	switch {
	case in.Op == model.OpLoad && f.typ.Kind == model.Chan:
		l.mayRaise(s, smt.Eq(m.node.term, smt.Int(0)), flow.Panic)
		s.complete(m)
	case !l.touch(s, f, m.node, in):
	case in.Op == model.OpLoad:
		s.complete(l.readField(s, f, m.node))
	default:
		l.writeField(s, f, m.node, args[1], in)
		s.complete(nil)
	}
}

// clearNode takes the next step of a store that sets a node, or a struct in one, to zero.
// It writes one field after another.
func (l *lowerer) clearNode(s *state, m inNode, in *model.Instr) {
	fields := slices.DeleteFunc(slices.Clone(l.pointee.fields), func(f *cell) bool { return !within(f.path, m.path) })
	top := s.top()
	top.phase = max(top.phase, len(l.marks[in]))
	if next := top.phase - len(l.marks[in]); next == len(fields) {
		l.mayRaise(s, smt.Eq(m.node.term, smt.Int(0)), flow.Panic)
		s.complete(nil)
	} else if f := fields[next]; l.touch(s, f, m.node, in) {
		l.writeField(s, f, m.node, f.zero(), in)
		top.phase++
	}
}

// castNode runs a change of type that bears on a node, and reports whether in is one. A node
// may pass through unsafe.Pointer, and under any other type is not followed.
func (l *lowerer) castNode(s *state, in *model.Instr, v value) bool {
	p, _ := v.(place)
	x, _ := v.(scalar)
	from, to := in.Args[0].Type, in.Dst.Type
	switch _, isInNode := v.(inNode); {
	case (x.node || p.root == nodeRoot && p.path == "") && l.mayLink(from) && l.mayLink(to):
		s.complete(v)
	case (isInNode || p.root == nodeRoot) && (punsPointer(in) || renamesNumber(in)):
		s.complete(v)
	case from.Kind == model.Chan && to.Kind == model.Chan:
		return false
	case x.node:
		s.complete(scalar{term: x.term})
	case isInNode:
		s.complete(nil)
	case p.root == nodeRoot:
		l.havoc(s, in)
	default:
		return false
	}
	return true
}

// renamesNumber reports whether in is a cast such as (*int32)(&n.state), between two names for one integer.
func renamesNumber(in *model.Instr) bool {
	from, to := in.Args[0].Type, in.Dst.Type
	return from.Kind == model.Pointer && to.Kind == model.Pointer && from.Elem.Kind == model.Int && !reinterprets(in)
}

// callOnNode runs an atomic operation, a lock operation or a close on a node, and reports whether k is one.
func (l *lowerer) callOnNode(s *state, k call) bool {
	if f, args := k.target(); l.pointee != nil && f != nil && len(args) > 0 && k.in.Op != model.OpGo {
		if f.Prim.IsAtomic() && l.atomicOnNode(s, f.Prim, args, k.in) || l.usePool(s, k) {
			return true
		}
		if f.Prim.IsLockOp() && l.lockNode(s, f.Prim, args[0], k.in) {
			return true
		}
		if f.Prim == model.Close && l.closeNode(s, args[0], k.in) {
			return true
		}
	}
	l.strayWrite(s, k.in)
	return false
}

func (l *lowerer) atomicOnNode(s *state, prim model.Prim, args []value, in *model.Instr) bool {
	if p, _ := args[0].(place); p.root == nodeRoot && l.isPrivate(s, p) {
		f := l.fieldAt(p.path)
		if f != nil {
			old := l.loadPrivate(s, p, f.typ)
			if _, isPlace := old.(place); isPlace && prim != model.AtomicStore {
				return false // the result would lead to a private object unseen
			}
			l.modify(s, prim, f.typ, l.number(s, old, f.typ), args, func(v value) { l.storePrivate(s, p, v, f.typ, in) })
		}
		return f != nil
	}
	m, isInNode := inNodeAt(args[0])
	if !isInNode {
		return false
	}
	f := l.fieldAt(m.path)
	if f != nil && l.touch(s, f, m.node, in) {
		l.modify(s, prim, f.typ, l.readField(s, f, m.node), args, func(v value) { l.writeField(s, f, m.node, v, in) })
	}
	return f != nil
}

// lockNode runs an operation on a mutex in a node, and reports whether addr is one.
func (l *lowerer) lockNode(s *state, prim model.Prim, addr value, in *model.Instr) bool {
	if p, _ := addr.(place); p.root == nodeRoot && l.isPrivate(s, p) && l.fieldAt(p.path) != nil {
		if prim != model.Lock || s.objects[p.object][p.path] != nil {
			l.escape(s, p, in) // to wait here would lose what the edge has written
			return false
		}
		s.objects[p.object][p.path] = scalar{term: s.useMutex(smt.Int(0), prim)}
		return true
	}
	m, isInNode := inNodeAt(addr)
	if !isInNode {
		return false
	}
	switch f := l.fieldAt(m.path); {
	case f == nil:
		return false
	case !l.touch(s, f, m.node, in):
	case f.tracked():
		l.update(s, f, m.node, scalar{term: s.useMutex(s.read(f, m.node.term), prim)})
	default:
		s.leave(l.arbitraryResult(in))
	}
	return true
}

// checkNodeArguments notes a written view whose argument is not known to be a node.
func (l *lowerer) checkNodeArguments() {
	isNode := func(t smt.Term) bool {
		isLink := func(c *cell) bool { return c.term == t && l.isLink(c) }
		return l.pointers[t] || t.Op() == smt.OpConst || slices.ContainsFunc(l.cells, isLink)
	}
	for _, n := range l.nodes {
		for _, it := range n.in {
			if n.cause != nil && slices.ContainsFunc(it.atom.nodes, func(i int) bool { return !isNode(it.args[i]) }) {
				reason := fmt.Sprintf("an argument of %s may not be a node of this %s; link it first, or require a view of it", it.atom.name, l.named.Ident)
				l.unfit = &obstacle{pos: n.cause.Pos, reason: reason}
			}
		}
	}
}

// passNode returns the node that a method with a contract returns, or is passed, as a token.
func (l *lowerer) passNode(s *state, v value, in *model.Instr) scalar {
	x, ok := l.asNode(s, v, in)
	if !ok {
		reason := fmt.Sprintf("%s hands over a node that may not be this %s's", in.Func(), l.named.Ident)
		l.unfit = &obstacle{pos: in.Pos, reason: reason + "; pass on the node that holds the lock"}
		return l.anyNode(l.freshName())
	}
	return x
}
