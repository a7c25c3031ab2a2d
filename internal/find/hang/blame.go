package hang

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// opOf returns what a blocked goroutine is doing. It reports false for the wait of an
// AfterFunc and for an empty select, which are meant to last.
func opOf(w *machine.Wait) (Op, bool) {
	switch {
	case w.Op == machine.Communicate && len(w.Comms) == 1 && w.Comms[0].Send:
		return Send, true
	case w.Op == machine.Communicate && len(w.Comms) == 1:
		return Receive, true
	case w.Op == machine.Communicate:
		return Select, len(w.Comms) > 0
	}
	switch w.Prim {
	case model.CondWait:
		return CondWait, true
	case model.WaitGroupWait:
		return GroupWait, true
	case model.OnceDo:
		return Once, true
	case model.Lock:
		return Lock, true
	case model.RLock:
		return RLock, true
	}
	return 0, false
}

// idles reports whether w is a wait for work: one that offers nothing and needs no lock.
func idles(w *machine.Wait) bool {
	return w.Prim == model.CondWait || w.Op == machine.Communicate && !slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return c.Send && !c.Chan.IsZero() }) &&
		w.Instr.Op != model.OpSend
}

// place returns the instruction of the package's own at which goroutine id waits.
func place(s *machine.State, id int) *model.Instr {
	for _, in := range s.Stack(id) {
		if in.Func().Is(model.Local) {
			return in
		}
	}
	// A goroutine of another package that cannot deliver its one result is the fault of whoever ordered it.
	if in := s.Next(id).Instr; in != nil && in.Op == model.OpSend && !isInLoop(s, id) {
		history := s.History()
		if !slices.ContainsFunc(history, func(e machine.Event) bool { return e.G == id && e.Kind == machine.Send }) {
			return startOf(history, id)
		}
	}
	return nil
}

// startOf returns the instruction of the package's own that led to the start of goroutine id.
func startOf(history []machine.Event, id int) *model.Instr {
	for _, e := range history {
		if e.Kind == machine.Go && e.Other == id && e.Local != nil && e.Local.Func().Is(model.Local) {
			return e.Local
		}
	}
	return nil
}

// matters reports whether it would be a new finding if blocked goroutine id were stuck.
func (x *search) matters(s *machine.State, id int) bool {
	w, at := s.Next(id), place(s, id)
	op, ok := opOf(w)
	switch {
	case !ok || at == nil || x.blocked[at.Pos] || slices.ContainsFunc(x.held, func(v verdict) bool { return v.hang.Stuck[0].Pos == at.Pos }):
		return false
	case x.strict || op >= Once:
		return true
	case parks(w) || x.parksOnVariable(w):
		return false
	case x.use != nil:
		return x.use.matters(s, id)
	case len(w.Comms) == 1 && s.IsTimer(w.Comms[0].Chan) && s.Doubt() != nil && (x.guessed || !drains(w.Instr)):
		return false // whether a timer is set again usually follows from data that was guessed
	case id == 1:
		return true
	case x.isProgram(x.root):
		return false // what these leave behind lasts as long as the process
	case x.test:
		return false // a test need not tidy up
	case !s.Done(1) && parks(s.Next(1)):
		return false
	}
	return !isDaemon(w)
}

// parks reports whether w is one of the ways to block for ever on purpose: an empty
// select, or a receive from a channel that is made for nothing else.
func parks(w *machine.Wait) bool {
	if w.Op != machine.Communicate || w.Instr.Op != model.OpRecv {
		return w.Op == machine.Communicate && len(w.Comms) == 0
	}
	c, name := w.Instr.Args[0], strings.ToLower(w.Instr.Text)
	if c.DefinedBy(model.OpMakeChan) == nil || len(c.Uses()) > 1 {
		return false
	}
	return w.Instr.Func().Ident == "main" || strings.HasPrefix(name, "make(") || strings.Contains(name, "forever") || strings.Contains(name, "block")
}

// parksOnVariable reports whether w is all that its function does, and receives from a
// package variable that is made for nothing else.
func (f *finder) parksOnVariable(w *machine.Wait) bool {
	if w.Op != machine.Communicate || w.Instr.Op != model.OpRecv || len(w.Instr.Dst.Uses()) > 0 {
		return false
	}
	load, body := w.Instr.Args[0].DefinedBy(model.OpLoad), w.Instr.Block.Body
	if load == nil || load.Args[0].Kind != model.Global || len(body.Blocks) > 1 || len(body.Blocks[0].Instrs) > 3 {
		return false
	}
	return !slices.ContainsFunc(f.share().Class(load.Args[0].Name).Mentions(), func(x share.Access) bool {
		return x.Instr != load && x.Instr.Func() != f.prog.Init
	})
}

// drains reports whether a receive directly follows the Stop of a timer.
func drains(recv *model.Instr) bool {
	return slices.ContainsFunc(append([]*model.Block{recv.Block}, recv.Block.Preds...), func(b *model.Block) bool {
		return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in.Op == model.OpCall && in.Prim() == model.TimerStop })
	})
}

// isDaemon reports whether w waits for work in a loop that has no exit.
func isDaemon(w *machine.Wait) bool { return idles(w) && w.Instr.Func().Has(model.NoReturn) }

// report records the hang of the stuck goroutines, unless it is excused. If
// unreachable is set, nothing that can run leads to what they wait for.
func (x *search) report(s *machine.State, stuck []int, unreachable bool) bool {
	stuck = slices.DeleteFunc(slices.Clone(stuck), func(id int) bool {
		_, ok := opOf(s.Next(id))
		return !ok || place(s, id) == nil
	})
	if !slices.ContainsFunc(stuck, func(id int) bool { return x.matters(s, id) }) {
		return false
	}
	if x.use != nil && slices.ContainsFunc(stuck, func(id int) bool { return x.isUnprepared(s.Next(id)) }) {
		return false
	}
	history := s.History()
	h, first := lockHang(s, stuck, history)
	if h == nil {
		h, first = x.abandoned(s, stuck, history, unreachable)
	}
	if h == nil {
		return false
	}
	order := append(first, slices.DeleteFunc(stuck, func(id int) bool { return slices.Contains(first, id) })...)
	for _, id := range order {
		h.Stuck = append(h.Stuck, waiter(s, id, history))
	}
	h.Steps = schedule(s, history, order, h.Stuck)
	x.found = true
	if s.Doubt() == nil || !slices.ContainsFunc(order, func(id int) bool { return isCall(s, id) }) || h.Kind != Abandoned {
		x.record(h)
		return true
	}
	x.held = append(x.held, verdict{h, makersOf(s, order), s.Goroutines() == 1})
	return true
}

// isCall reports whether goroutine id is a call from outside.
func isCall(s *machine.State, id int) bool {
	_, site := s.Origin(id)
	return site == nil
}

// makersOf returns the instructions that made what the goroutines wait for, timers apart.
func makersOf(s *machine.State, ids []int) (makers []*model.Instr) {
	for _, id := range ids {
		for _, p := range s.Wakers(s.Next(id)) {
			if !s.IsTimer(p) {
				makers = append(makers, s.Maker(p))
			}
		}
	}
	return makers
}

// lockHang blames a goroutine that is stuck while it holds what another waits for.
// It also returns the two.
func lockHang(s *machine.State, stuck []int, history []machine.Event) (*Hang, []int) {
	var best *Hang
	var pair []int
	rank := func(holder, needer int) int {
		op, _ := opOf(s.Next(holder))
		if holder == needer {
			return -1
		}
		return int(op)
	}
	for _, id := range stuck {
		w := s.Next(id)
		if op, _ := opOf(w); op < Once {
			continue
		}
		for _, taken := range holdings(history, w.Addr) {
			if !slices.Contains(stuck, taken.G) || best != nil && rank(taken.G, id) >= rank(pair[0], pair[len(pair)-1]) {
				continue
			}
			best, pair = &Hang{Kind: WaitCycle, Held: heldName(taken)}, []int{taken.G, id}
			if taken.G == id {
				best.Kind, pair = SelfDeadlock, pair[:1]
			}
		}
	}
	return best, pair
}

func heldName(taken machine.Event) string {
	if taken.Instr.Prim() == model.CondWait {
		return machine.Subject(taken.Instr, 0) + ".L"
	}
	return machine.Subject(taken.Instr, 0)
}

// holdings returns the events that took the lock or Once at addr and are not yet undone.
func holdings(history []machine.Event, addr machine.Value) []machine.Event {
	var held []machine.Event
	for _, e := range history {
		switch {
		case e.Kind != machine.Sync || !machine.Equal(e.Addr, addr):
		case e.Prim == model.Unlock, e.Prim == model.RUnlock, e.Prim == model.OnceDo && !e.OK:
			if len(held) > 0 {
				i := max(0, slices.IndexFunc(held, func(taken machine.Event) bool { return taken.G == e.G }))
				held = slices.Delete(held, i, i+1)
			}
		case e.OK:
			held = append(held, e)
		}
	}
	return held
}

// abandoned blames the goroutine that is likeliest to be the cause of the others' waits.
func (x *search) abandoned(s *machine.State, stuck []int, history []machine.Event, unreachable bool) (*Hang, []int) {
	// A lock whose holder has gone is a leak, which the analysis of locks words better.
	if waitsForLock(s, stuck) {
		return nil, nil
	}
	culprits := slices.DeleteFunc(slices.Clone(stuck), func(id int) bool {
		return !x.matters(s, id) || len(stuck) == 1 && (isMisled(s, id) || x.lacksWorkers(s, id)) || x.use != nil && x.excused(s, id, history, unreachable)
	})
	if len(culprits) == 0 {
		return nil, nil
	}
	id := slices.MinFunc(culprits, func(a, b int) int {
		p, _ := opOf(s.Next(a))
		q, _ := opOf(s.Next(b))
		return cmp.Or(cmp.Compare(p, q), cmp.Compare(b, a))
	})
	h := &Hang{Kind: Abandoned}
	x.noteReturn(h, s, history)
	return h, []int{id}
}

// isMisled reports whether a call that is stuck all by itself points to a wrong guess:
// about the inside of another package, or that a request went out on a closed connection.
func isMisled(s *machine.State, id int) bool {
	w, stack := s.Next(id), s.Stack(id)
	if !isCall(s, id) || s.Doubt() == nil || w.Op != machine.Communicate || world.Owns(w.Instr) {
		return false
	}
	return len(stack) > 1 && !stack[0].Func().Is(model.Local) || w.Instr.Op == model.OpRecv && s.FollowsClose(w.Comms[0].Chan)
}

func waitsForLock(s *machine.State, ids []int) bool {
	return slices.ContainsFunc(ids, func(id int) bool { op, _ := opOf(s.Next(id)); return op >= Once })
}

// noteReturn names in h the last call that returned.
func (x *search) noteReturn(h *Hang, s *machine.State, history []machine.Event) {
	for _, e := range history {
		if step, _ := s.Step(e); e.Kind == machine.Return && e.Func.Is(model.Local) && (x.use == nil || e.G > x.use.setup) {
			h.After, h.Returned = e.Func, step.Pos
		}
	}
}

func waiter(s *machine.State, id int, history []machine.Event) Waiter {
	w, at := s.Next(id), place(s, id)
	op, _ := opOf(w)
	out := Waiter{Op: op, Pos: at.Pos, In: at.Func(), Subject: machine.Subject(w.Instr, 0)}
	out.Entry, _ = s.Origin(id)
	out.Library = libraryWait(s, id)
	switch {
	case op == Select:
		var names []string
		for i, c := range w.Comms {
			if name := machine.Subject(w.Instr, i); !c.Chan.IsZero() && !slices.Contains(names, name) && len(names) < 4 {
				names = append(names, name)
			}
		}
		out.Subject, out.Nil = strings.Join(names, ", "), len(names) == 0
	case op <= Receive:
		out.Nil, out.maker = w.Comms[0].Chan.IsZero(), s.Maker(w.Comms[0].Chan)
	case op >= Lock && w.Instr.Prim() == model.CondWait:
		out.Subject += ".L"
	}
	if start := startOf(history, id); start != nil {
		out.Started = start.Pos
	}
	return out
}

// maxShown bounds the steps of a schedule, apart from the final waits.
const maxShown = 24

// schedule words the events that bear on the hang, and then the waits.
func schedule(s *machine.State, history []machine.Event, ids []int, waiters []Waiter) []model.Step {
	var wanted []machine.Value
	for _, id := range ids {
		w := s.Next(id)
		wanted = append(wanted, w.Addr)
		for _, c := range w.Comms {
			wanted = append(wanted, c.Chan)
		}
	}
	var steps []model.Step
	for _, e := range history {
		bears := !e.Addr.IsZero() && slices.ContainsFunc(wanted, func(v machine.Value) bool { return machine.Equal(v, e.Addr) })
		switch {
		case e.Prim.IsLockOp():
			bears = bears && slices.ContainsFunc(holdings(history, e.Addr), func(taken machine.Event) bool { return taken.G == e.G && taken.Instr == e.Instr })
		case e.Kind != machine.Sync && e.Kind != machine.Atomic, e.Prim == model.Close, e.Prim == model.ContextCancel:
			bears = true
		}
		if step, ok := s.Step(e); ok && bears && step.Pos.IsValid() && (e.Kind != machine.Call || e.G > 1) && !slices.Contains(steps, step) {
			steps = append(steps, step)
		}
	}
	if len(steps) > maxShown {
		gap := model.Step{Pos: steps[maxShown/3].Pos, Text: "some steps are left out"}
		steps = slices.Replace(steps, maxShown/3, len(steps)-2*maxShown/3, gap)
	}
	for i, w := range slices.Backward(waiters) {
		// Of many goroutines at one place, two tell the story.
		if n := len(slices.DeleteFunc(slices.Clone(waiters[:i]), func(o Waiter) bool { return o.Pos != w.Pos })); n < 2 {
			steps = append(steps, model.Step{Pos: w.Pos, Goroutine: ids[i], Text: "waits " + w.Purpose() + " in " + w.In.Ident})
		}
	}
	return steps
}

// Purpose completes "waits": "to send on results".
func (w Waiter) Purpose() string {
	if w.Library != nil {
		return w.Library.Purpose
	}
	switch w.Op {
	case Send:
		return "to send on " + w.Subject
	case Receive:
		return "to receive from " + w.Subject
	case Select:
		if w.Nil {
			return "in a select"
		}
		return "in a select on " + w.Subject
	case CondWait:
		return "on " + w.Subject
	}
	return "for " + w.Subject
}
