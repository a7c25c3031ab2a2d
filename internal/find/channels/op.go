package channels

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A verb says what an operation does.
type verb uint8

const (
	send verb = iota
	receive
	closeChan
	add
	done
	groupWait
	condWait
	wake // Signal or Broadcast
	verbs
)

var verbOfPrim = map[model.Prim]verb{
	model.Close:         closeChan,
	model.WaitGroupAdd:  add,
	model.WaitGroupDone: done,
	model.WaitGroupWait: groupWait,
	model.CondWait:      condWait,
	model.CondSignal:    wake,
	model.CondBroadcast: wake,
}

// An op is an operation with the objects on which it may act.
type op struct {
	Op
	verb verb
	prim model.Prim // of a call, even through an interface
	at   share.Places
}

// opsOf returns the operations of in, which if it is a call has the meaning prim.
func opsOf(in *model.Instr, prim model.Prim) (ops []*op) {
	one := func(v verb) []*op {
		return []*op{{Op: Op{Instr: in, Value: in.Args[0], Pos: in.Pos, Text: in.Text}, verb: v, prim: prim}}
	}
	switch in.Op {
	case model.OpSend:
		return one(send)
	case model.OpRecv:
		return one(receive)
	case model.OpSelect:
		for i, c := range in.Cases {
			o := &op{Op: Op{Instr: in, Case: i, Value: c.Chan, Pos: c.Pos, Text: c.Text}, verb: receive}
			if c.Send != nil {
				o.verb = send
			}
			ops = append(ops, o)
		}
		return ops
	}
	v, ok := verbOfPrim[prim]
	switch {
	case !ok:
		return nil
	case v == add && isNegative(in.Args[1]):
		return one(done)
	}
	return one(v)
}

func isNegative(v *model.Value) bool {
	minus := v.DefinedBy(model.OpUnary)
	return v.Int < 0 || minus != nil && minus.Tok == token.SUB
}

func (f *finder) listOps() {
	for _, fn := range f.info.Funcs() {
		for in := range fn.Body().Instrs() {
			for _, o := range opsOf(in, f.primOf(in)) {
				o.at = f.info.At(o.Value)
				if o.Text == "" {
					o.Text = model.PathOf(o.Value).String()
				}
				f.ops[o.verb] = append(f.ops[o.verb], o)
				f.byInstr[in] = append(f.byInstr[in], o)
			}
		}
	}
}

// primOf returns the meaning of a call, which may be that of a method behind an interface.
func (f *finder) primOf(in *model.Instr) model.Prim {
	if !in.IsDynamic() || len(in.Args) == 0 {
		return in.Prim()
	}
	callees, _ := f.info.Callees(in)
	if callee := first(callees, func(fn *model.Func) bool { return fn.Prim != model.NoPrim }); callee != nil {
		return callee.Prim
	}
	return model.NoPrim
}

// peers returns the operations with one of these verbs that may act on the object of o.
func (f *finder) peers(o *op, verbs ...verb) (peers []*op) {
	for _, v := range verbs {
		for _, p := range f.ops[v] {
			if p.at.Shares(o.at) {
				peers = append(peers, p)
			}
		}
	}
	return peers
}

// siblings returns the other cases of the select of o.
func (f *finder) siblings(o *op) []*op {
	return filter(f.byInstr[o.Instr], func(p *op) bool { return p != o })
}

func (o *op) fn() *model.Func { return o.Instr.Func() }

// isBare reports whether o waits for nothing else.
func (o *op) isBare() bool { return o.Instr.Op != model.OpSelect }

// isRange reports whether o is repeated until its channel is closed.
func (o *op) isRange() bool {
	loop := loopOf(o.Instr)
	if loop == nil || !o.isBare() || !o.Instr.CommaOk {
		return false
	}
	branch := o.Instr.Block.Last()
	if branch.Op != model.OpIf {
		return false
	}
	open, known := o.taken(false).decide(branch.Args[0])
	return known && !loop.Contains(turn(branch, open).Target())
}

// taken returns what is known once o has gone ahead, on an open or a closed channel.
func (o *op) taken(open bool) (k facts) {
	result := o.Instr.Dst
	if o.Instr.Op == model.OpSelect {
		k = k.with(fact{element(result, 0), constant{n: int64(o.Case)}, true})
	}
	if o.verb == receive && (o.Instr.CommaOk || !o.isBare()) {
		k = k.with(fact{element(result, 1), constant{}, !open})
	}
	return k
}

// effect returns an instruction that runs when o goes ahead: for a select, the first of its case.
func (o *op) effect() *model.Instr {
	if o.isBare() {
		return o.Instr
	}
	k := o.taken(true)
	for b := o.Instr.Block; b.Last().Op == model.OpIf; b = b.Succs[1] {
		holds, known := k.decide(b.Last().Args[0])
		if !known {
			break
		}
		if holds {
			return b.Succs[0].Instrs[0]
		}
	}
	return o.Instr
}

// makers returns the statements that make the channel of o, or nil unless all are in sight.
func (o *op) makers() []*model.Instr {
	makers, complete := o.at.Makers()
	if !complete || !all(makers, func(in *model.Instr) bool { return in.Op == model.OpMakeChan }) {
		return nil
	}
	return makers
}

// isPrivate reports whether the object of o is known, and other packages cannot use it so.
func (o *op) isPrivate(use share.Use) bool {
	_, outside := o.at.Outside(use)
	return !outside && !o.at.IsEmpty()
}

func (o *op) isUnbuffered() bool {
	makers := o.makers()
	return len(makers) > 0 && all(makers, func(in *model.Instr) bool { return in.Args[0].IsZero() })
}

// isBuffered reports whether the channel of o can have a buffer.
func (o *op) isBuffered() bool { return len(o.makers()) > 0 && !o.isUnbuffered() }

// owners returns the struct types that have the object of o in a field, and whether
// a package variable has it.
func (o *op) owners() (types []string, global bool) {
	holders := o.at
	if o.Value.Type.Kind == model.Chan {
		holders = o.at.Holders()
	}
	for _, path := range holders.Paths() {
		for _, class := range path {
			if owner := share.Owner(class); hasTypeName(class) {
				types = with(types, owner)
			} else if class != "[]" {
				global = true
			}
		}
	}
	return types, global
}

// hasTypeName tells the class of a field from that of a package variable.
func hasTypeName(class string) bool {
	return slices.Contains([]byte(model.ShortClass(class)), '.')
}

// isLocal reports whether only local variables hold the object of o.
func (o *op) isLocal() bool {
	types, global := o.owners()
	return len(types) == 0 && !global && !o.at.Unknown()
}

func instrsOf(ops []*op) (list []*model.Instr) {
	for _, o := range ops {
		list = append(list, o.Instr)
	}
	return list
}

// effectsOf is instrsOf, but counts a select only in the cases that are among ops.
func effectsOf(ops []*op) (list []*model.Instr) {
	for _, o := range ops {
		list = append(list, o.effect())
	}
	return list
}

// loopOf returns the innermost loop around in, or nil.
func loopOf(in *model.Instr) *model.Loop {
	for _, loop := range slices.Backward(in.Block.Body.Loops) {
		if loop.Contains(in.Block) {
			return loop
		}
	}
	return nil
}

// leaves reports whether b ends in a branch out of loop.
func leaves(b *model.Block, loop *model.Loop) bool {
	return b.Last().Op == model.OpIf && !all(b.Succs, func(next *model.Block) bool { return loop.Contains(next) })
}

// leavesLoop reports whether t leads out of the innermost loop around it.
func leavesLoop(t flow.Turn) bool {
	loop := loopOf(t.If)
	return loop != nil && !loop.Contains(t.Target())
}

func isInLoop(in *model.Instr) bool { return loopOf(in) != nil }

// isOwn reports whether fn has source in the package.
func isOwn(fn *model.Func) bool { return fn.Is(model.Local) }
