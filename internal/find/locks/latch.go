package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file follows a mutex that travels locked through a channel, as a latch: whoever
// receives the message unlocks it when done, and another goroutine waits by locking it.
// Every receiver of that channel then owes the unlock.

// A latch is a class of locks that the receivers of a class of channels release.
type latch struct {
	lock    Lock
	channel string
	unlock  model.Pos // the receive of one that does
}

// findDroppedLatches returns a bug for each receive after which a latch can stay locked.
func (a *analysis) findDroppedLatches() (bugs []Bug) {
	for _, l := range a.latches() {
		waiter, ok := a.latchWaiter(l)
		if !ok {
			continue
		}
		for _, access := range a.share().Class(l.channel).Contents().Accesses(share.Receive) {
			in := access.Instr
			if in.IsCall() || !in.Func().Is(model.Local) || !a.dropsLatch(in, access.Addr, l) {
				continue
			}
			at := communication(access).pos
			bugs = append(bugs, Bug{Kind: LatchDropped, Func: in.Func(), Pos: at, Lock: l.lock, Origin: l.unlock, Steps: []model.Step{
				{Pos: at, Text: "receives a message with " + ClassName(l.lock.Class) + " locked, and drops it"},
				{Pos: waiter.Pos, Goroutine: 2, Text: waiter.Text},
			}})
		}
	}
	return bugs
}

// latches returns the locks that some function releases in a message that it has received.
func (a *analysis) latches() (latches []latch) {
	for _, f := range a.Funcs {
		out := a.outcomes[f]
		if out == nil || f.Is(model.InTest) {
			continue
		}
		for _, l := range out.latches {
			isKnown := func(m latch) bool { return m.channel == l.channel && m.lock.Class == l.lock.Class }
			if !slices.ContainsFunc(latches, isKnown) {
				latches = append(latches, l)
			}
		}
	}
	return latches
}

// latchOf returns the latch that l is, if that lies in a message from a channel in a field or variable.
func (sc *scope) latchOf(l Lock) (_ latch, ok bool) {
	v := sc.objectOf(l.Ref)
	if v == nil || l.Ref.Loads() > 0 || l.Class == "" {
		return latch{}, false
	}
	in := v.Def
	if in.Op == model.OpExtract {
		in = in.Args[0].Def
	}
	for _, r := range receivesOf(in) {
		if class := model.ClassOf(source(r.channel)); r.message == v && class != "" {
			return latch{l, class, r.pos}, true
		}
	}
	return latch{}, false
}

// latchWaiter returns a place that locks the latch of an object that comes from elsewhere.
func (a *analysis) latchWaiter(l latch) (model.Step, bool) {
	for _, access := range a.share().Class(l.lock.Class).Accesses(share.Lock) {
		if in := access.Instr; !isSender(in.Func(), share.Owner(l.lock.Class)) {
			return model.Step{Pos: in.Pos, Text: "waits for " + in.Text + " in " + in.Func().Short}, true
		}
	}
	return model.Step{}, false
}

// isSender reports whether f sends, and does not itself receive messages of the given type.
func isSender(f *model.Func, message string) bool {
	bringsOne := func(r receive) bool { return r.message != nil && r.message.Type.Deref().Origin == message }
	for in := range f.Body().Instrs() {
		if slices.ContainsFunc(receivesOf(in), bringsOne) {
			return false
		}
	}
	return runs(f, func(in *model.Instr) bool {
		return in.Op == model.OpSend || slices.ContainsFunc(in.Cases, func(c model.Case) bool { return c.Send != nil })
	})
}

// dropsLatch reports whether some path from the receive in, on channel, comes to a return
// or to the next receive and has neither unlocked the message nor passed it on.
func (a *analysis) dropsLatch(in *model.Instr, channel *model.Value, l latch) bool {
	receives := receivesOf(in)
	i := slices.IndexFunc(receives, func(r receive) bool { return r.channel == channel })
	if i < 0 {
		return false
	}
	r := receives[i]
	ends := func(at *model.Instr) bool { return at == in || at.Op == model.OpReturn }
	settles := func(at *model.Instr) bool { return r.message != nil && a.settlesLatch(at, r.message, l) }
	if !r.leadsTo(ends, settles, r.isEmptyBranch) {
		return false
	}
	asksMessage := func(b *model.Block, i int) bool {
		return r.isEmptyBranch(b, i) || i == 0 && isFlagOf(b.Last(), r.message)
	}
	return r.leadsTo(ends, settles, asksMessage) || !a.log.Note(excuse.MarkedMessage, r.pos, candidates[LatchDropped], l.lock.Name)
}

// settlesLatch reports whether in may release the latch in message, or lets other code do that.
func (a *analysis) settlesLatch(in *model.Instr, message *model.Value, l latch) bool {
	uses := false
	for v := range in.Operands() {
		isInside := v.DefinedBy(model.OpFieldAddr) != nil && in.IsCall() && model.PathOf(v).Root == message
		uses = uses || model.Unwrap(v) == message || isInside
	}
	switch {
	case !uses || in.Op == model.OpFieldAddr || in.Op == model.OpBinary:
		return false
	case in.Op != model.OpCall || in.IsDynamic():
		return true
	case in.Prim() != model.NoPrim:
		return in.Prim().IsLockOp()
	}
	return in.Callee.Has(model.Locks|model.Signals|model.Spawns|model.CallsBack) || keeps(in, message)
}

// keeps reports whether the callee of in may store its argument v.
func keeps(in *model.Instr, v *model.Value) bool {
	i := slices.Index(in.Args, v)
	return i >= 0 && (in.Callee.Body() == nil || !usedOnlyBy(in.Callee.Body().Params[i], model.OpFieldAddr, model.OpBinary))
}

// isFlagOf reports whether branch asks for a flag of message, in a field or by a method.
func isFlagOf(branch *model.Instr, message *model.Value) bool {
	if branch.Op != model.OpIf {
		return false
	}
	v := branch.Args[0]
	if call := v.DefinedBy(model.OpCall); call != nil && len(call.Args) == 1 {
		v = call.Args[0]
	}
	return model.PathOf(v).Root == message
}
