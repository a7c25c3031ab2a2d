package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

const (
	maxReach      = 2 // calls between a method and the signal that makes it worth trying
	maxStartReach = 4 // and between a method and what it starts or ends
)

// signalsNear reports whether fn, or something that it calls within that many levels,
// starts a goroutine or uses a channel, wait group, condition or timer that it finds in memory.
func (f *finder) signalsNear(fn *model.Func, levels int) bool {
	if fn == nil || !fn.Has(model.Signals|model.Spawns|model.CallsBack) {
		return false
	}
	key := nearness{fn, levels}
	near, ok := f.near[key]
	if ok {
		return near
	}
	for in := range fn.Body().Instrs() {
		below := func(callee *model.Func) bool { return f.signalsNear(callee, levels-1) }
		if near = signalsShared(in) || levels > 0 && in.Prim() == model.NoPrim && slices.ContainsFunc(f.callees(in), below); near {
			break
		}
	}
	f.near[key] = near
	return near
}

type nearness struct {
	fn     *model.Func
	levels int
}

func signalsShared(in *model.Instr) bool {
	shared := func(v *model.Value) bool {
		path := model.PathOf(v)
		return path.Root.DefinedBy(model.OpMakeChan) == nil && path.Root.DefinedBy(model.OpAlloc) == nil && (path.Root.DefinedBy(model.OpCall) == nil || !path.Root.Def.IsDynamic() && path.Root.Def.Prim() == model.NoPrim)
	}
	switch prim := in.Prim(); {
	case in.Op == model.OpGo, in.Op == model.OpMakeChan, prim == model.TimeAfterFunc:
		return true
	case in.Op == model.OpSelect:
		return slices.ContainsFunc(in.Cases, func(c model.Case) bool { return shared(c.Chan) })
	case in.Op == model.OpSend, in.Op == model.OpRecv, prim == model.Close, prim == model.TimerStop,
		model.WaitGroupAdd <= prim && prim <= model.WaitGroupGo, model.CondWait <= prim && prim <= model.CondBroadcast:
		return shared(in.Args[0])
	}
	return in.IsCall() && in.Fn != nil && in.Fn.Type.Origin == "context.CancelFunc" && in.Fn.DefinedBy(model.OpLoad) != nil
}

// signalsItself reports whether fn has an operation of its own on a channel, wait group or condition.
func (f *finder) signalsItself(fn *model.Func) bool {
	key := nearness{fn, -1}
	signals, ok := f.near[key]
	if !ok {
		for in := range fn.Body().Instrs() {
			if signals = in.Op == model.OpSend || in.Op == model.OpRecv || in.Op == model.OpSelect || in.Prim() != model.NoPrim && in.Callee.Has(model.Signals) || in.Prim() == model.Close; signals {
				break
			}
		}
		f.near[key] = signals
	}
	return signals
}
