package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A sync.Pool of nodes holds them as spare: Put gives that atom up, and Get gains it. That is
// sound if the pool's New makes a new node, and each Put is seen to give up a node of the
// instance in hand, as each write must be seen to write one. A node from the pool belongs to
// the receiver of the operation that gets it, and so never to two instances.

// findPools notes the calls of Get and Put on the pools that are given nodes.
func (p *protocol) findPools() {
	for _, f := range p.sharing.Funcs() {
		for in := range f.Body().Instrs() {
			if in.Prim() != model.PoolPut || p.pointee.pooled[in] {
				continue
			}
			if box := in.Args[1].DefinedBy(model.OpBox); box != nil && p.isNodePointer(box.Args[0].Type) {
				p.addPool(in, box.Args[0].Type)
			}
		}
	}
}

func (p *protocol) addPool(put *model.Instr, pointer *model.Type) {
	nodes, places := p.pointee, p.sharing.At(put.Args[0])
	if nodes.pool == nil {
		nodes.pool = &cell{typ: pointer, term: smt.IntVar("the pool of nodes")}
		p.spareAtom()
	}
	if how, isOpen := places.Outside(share.Sync | share.Write | share.Copy); isOpen || places.Unknown() {
		p.loseField(nodes.pool, how.Pos, "other packages can use %s; keep it in an unexported variable or field")
	}
	for _, x := range places.Accesses(share.Sync | share.Copy) {
		switch in := x.Instr; {
		case x.Initial && x.Use&share.Sync == 0:
		case in.Prim() == model.PoolPut && in.Func().Is(model.Local|model.Synthetic):
			nodes.pooled[in], nodes.writers[in] = true, append(nodes.writers[in], nodes.pool)
		case in.Prim() == model.PoolGet && p.sharing.At(in.Args[0]).Within(places) && p.makesNewNodes(in):
			nodes.pooled[in] = true
			if in.Dst != nil {
				nodes.gotten = append(nodes.gotten, p.sharing.At(in.Dst))
			}
		case in.Prim() == model.PoolGet:
			p.loseField(nodes.pool, p.localPos(in), "%s may give a node that other code has; let its New return a new one at once")
		default:
			p.loseField(nodes.pool, p.localPos(in), "%s is used in a way that the proof does not follow; call its Get and Put directly")
		}
	}
}

// makesNewNodes reports whether each New that a Get may call returns a node that nothing else has.
func (p *protocol) makesNewNodes(get *model.Instr) bool {
	isNew := func(ret *model.Instr) bool {
		box := ret.Args[0].DefinedBy(model.OpBox)
		if box == nil || box.Block != ret.Block || box.Seq+1 != ret.Seq {
			return false
		}
		made := box.Args[0].DefinedBy(model.OpAlloc)
		return made != nil && p.isNode(made.Type) && share.Unpublished(box.Args[0], box)
	}
	funcs, complete := p.sharing.Callbacks(get)
	return complete && !slices.ContainsFunc(funcs, func(f *model.Func) bool {
		for in := range f.Body().Instrs() {
			if in.Op == model.OpReturn && !isNew(in) {
				return true
			}
		}
		return f.Body() == nil
	})
}

// usePool runs a Get or Put on a pool of nodes, and reports whether k is one.
func (l *lowerer) usePool(s *state, k call) bool {
	nodes := l.pointee
	isReceiver := l.isMethod(l.task.fn) && len(l.task.known) > 0 && isInstance(l.task.known[0])
	if !nodes.pooled[k.in] || !isReceiver || k.aside {
		return false
	}
	nodes.pool.used = true
	if nodes.pool.lost != nil {
		return false
	}
	spare := func(n scalar) view { return view{{nodes.spare, []smt.Term{n.term}, smt.True}} }
	if k.in.Prim() == model.PoolGet {
		l.mayAbort(s, smt.True, l.effects.Call(k.in))
		s.fork(smt.True).leave(scalar{term: smt.Int(0)}) // the pool may have no New
		l.cut(s, "call", k.in, func(n *node, s *state) {
			x := l.anyNode(l.freshName())
			n.out, n.framed = spare(x), true
			s.leave(boxed{nodes.pool.typ, x})
		})
		return true
	}
	b, _ := k.args[1].(boxed)
	if _, ok := l.asNode(s, b.inner, k.in); !ok || !l.isNodePointer(b.typ) {
		reason := fmt.Sprintf("%s puts a value in %%s that may not be a node of this %s", k.in.Func(), l.named.Ident)
		l.dropField(nodes.pool, k.in, reason+"; put back only the nodes that it has linked")
		return false
	}
	l.cut(s, "call", k.in, func(n *node, s *state) {
		n.in, n.framed = spare(s.top().call.args[1].(boxed).inner.(scalar)), true
		s.leave(nil)
	})
	return true
}
