package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

const (
	maxOperations = 8   // of one type that are called first; any method may be called to end a wait
	maxReach      = 2   // calls between a method and the signal that makes it worth trying
	maxUnfinished = 4   // scenarios that run out of steps, after which a type is given up
	maxFlood      = 128 // slots of a buffer that repeated calls fill
)

// A behaviour is what a call did, in any run, with the things that only the fragment has.
type behaviour struct {
	signals bool // it used a channel, wait group, condition or timer, or started a goroutine
	joins   bool // it waited for a wait group
	locks   bool
	endless bool          // the search ran out of steps
	fills   machine.Value // a buffered channel of the value to which it added
	drains  bool          // it also took from that
}

// note adds what the first call of a scenario did to arrive at s, and what it waits for there.
func (c *behaviour) note(s *machine.State, use *scenario) {
	id := use.ids[0]
	touch := func(p machine.Value, prim model.Prim) {
		if s.Private(p) != machine.Nothing {
			isLock := prim.IsLockOp() || prim == model.OnceDo
			c.locks, c.signals = c.locks || isLock, c.signals || !isLock
		}
	}
	for _, e := range s.Events() {
		if e.G != id || e.Kind == machine.Atomic {
			continue
		}
		c.signals = c.signals || e.Kind == machine.Go || e.Prim == model.ContextCancel
		if touch(e.Addr, e.Prim); e.Kind == machine.Send && e.Instr.Op == model.OpSend && use.start.Knows(e.Addr) && s.Private(e.Addr) != machine.Nothing && s.Capacity(e.Addr) > 1 {
			c.fills = e.Addr
		}
		c.drains = c.drains || e.Kind == machine.Receive && e.Addr == c.fills
	}
	if w := s.Next(id); w != nil && w.Op != machine.Load && w.Op != machine.Store {
		touch(w.Addr, w.Prim)
		c.joins = c.joins || w.Prim == model.WaitGroupWait
		for _, comm := range w.Comms {
			touch(comm.Chan, model.NoPrim)
		}
	}
}

// exercise plays the scenarios of a started value, the smaller first. Each method is
// called alone, and what it does then decides whether it is called beside others.
func (f *finder) exercise(m *machine.Machine, c *client, s *machine.State) {
	stake, limit := s.Outline().Stake, m.Used()+typeBudget*f.steps
	unfinished := 0
	play := func(from *machine.State, steps int, calls ...*model.Func) behaviour {
		if m.Used() >= limit || unfinished >= maxUnfinished {
			return behaviour{}
		}
		m.Allow(steps)
		did := f.play(m, &scenario{client: c, calls: calls, start: from, eager: from != s})
		if did.endless {
			unfinished++
		}
		return did
	}
	var near, far, closers []*model.Func
	for _, op := range c.methods[operation] {
		if strings.HasPrefix(op.Ident, "Reset") {
			continue // it makes the value as new, and is not for one that is in use
		} else if f.signalsNear(op, maxReach) {
			near = append(near, op)
		} else if op.Has(model.Synchronises | model.CallsBack) {
			far = append(far, op)
		}
	}
	for _, method := range c.methods[closer] {
		if method.Has(model.Synchronises|model.CallsBack) && (stake == machine.Signal || c.setup > 1 || len(near) > 0 || f.signalsNear(method, maxReach)) {
			closers = append(closers, method)
		}
	}
	if stake != machine.Signal && len(near)+len(closers) == 0 {
		return
	}
	for _, method := range closers {
		play(s, f.steps/8, method)
	}
	var active, quiet, joining, flooding []*model.Func
	var fills []machine.Value
	mixed := false // some call both locks and signals, so that one which only locks can matter
	for i, op := range slices.Concat(near, far)[:min(len(near)+len(far), maxOperations)] {
		if i >= len(near) && stake != machine.Signal && !mixed {
			break
		}
		did := play(s, f.steps/8, op)
		if did.signals || did.locks && i < len(near) {
			active, mixed = append(active, op), mixed || did.locks
		} else if did.locks {
			quiet = append(quiet, op)
		}
		if did.joins {
			joining = append(joining, op)
		}
		if (did.locks || did.drains) && !did.fills.IsZero() && s.Capacity(did.fills) <= maxFlood {
			flooding, fills = append(flooding, op), append(fills, did.fills)
		}
	}
	if c.driven {
		return
	}
	if !mixed {
		quiet = nil
	}
	ops := slices.Concat(active, quiet)
	for _, op := range ops {
		for _, closer := range closers {
			play(s, f.steps/4, op, closer)
		}
	}
	for i, op := range flooding {
		if full := f.flood(m, c, s, op, fills[i]); full != nil {
			play(full, f.steps/4, op, op)
		}
	}
	for i, op := range active {
		for _, other := range ops[i:] {
			play(s, f.steps/4, op, other)
		}
	}
	for _, op := range active {
		for _, last := range slices.Concat(closers, joining) {
			play(s, f.steps/4, op, op, last)
		}
	}
	if mixed && len(active) <= fewMethods/2 {
		for _, op := range active {
			for _, other := range active {
				if other != op {
					play(s, f.steps/4, op, other, other)
				}
			}
		}
	}
}

// flood calls op again and again, each time in a way that adds to the buffer of the
// channel, until that is full. It returns nil if that fails.
func (f *finder) flood(m *machine.Machine, c *client, s *machine.State, op *model.Func, channel machine.Value) *machine.State {
	m.Allow(f.steps / 2)
	for s != nil && s.Buffered(channel) < s.Capacity(channel) {
		before := s.Buffered(channel)
		s = s.Clone()
		s.Resume(1, op, c.receiver()...)
		x := &search{finder: f, m: m, root: op, until: func(s *machine.State) bool { return s.Buffered(channel) > before }}
		if s = x.run(s); s != nil {
			results, _ := s.Results(1)
			s.Escape(machine.Tuple(slices.Clone(results)...))
		}
	}
	return s
}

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
		if near = signalsShared(in) || levels > 0 && in.Prim() == model.NoPrim && f.signalsNear(in.Callee, levels-1); near {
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
