package hang

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// opOf returns what a blocked goroutine is doing. It reports false for the wait of an
// AfterFunc and for an empty select, which are meant to last.
func opOf(w *machine.Wait) (Op, bool) {
	switch {
	case w.Op == machine.Communicate && len(w.Comms) == 1 && w.Comms[0].Send, writesPipe(w):
		return Send, true
	case w.Op == machine.Communicate && len(w.Comms) == 1:
		return Receive, true
	case w.Op == machine.Communicate:
		return Select, len(w.Comms) > 0
	case w.Op == machine.Peer:
		return Peer, true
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
	if world.Yields(s.Next(id).Instr) {
		return startOf(s.History(), id)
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

// isNewWait reports whether it would be a new finding if blocked goroutine id were stuck.
func (x *explorer) isNewWait(s *machine.State, id int) bool {
	op, ok := opOf(s.Next(id))
	at := place(s, id)
	isHeld := func(v verdict) bool { return v.hang.Stuck[0].Pos == at.Pos }
	switch {
	case !ok || op == Peer || at == nil || x.blocked[at.Pos] || slices.ContainsFunc(x.held, isHeld):
		return false
	case x.strict || op >= Once:
		return true
	case x.use != nil && !x.use.matters(s, id):
		return false
	}
	return !x.excuses(x.meant(s, id), s, id)
}

// report records the hang of the stuck goroutines, unless it is excused. If
// unreachable is set, nothing that can run leads to what they wait for.
func (x *explorer) report(s *machine.State, stuck []int, unreachable bool) bool {
	stuck = slices.DeleteFunc(slices.Clone(stuck), func(id int) bool {
		_, ok := opOf(s.Next(id))
		return !ok || place(s, id) == nil
	})
	if x.spares != nil && !slices.ContainsFunc(stuck, func(id int) bool { return !x.spares(s, id) }) {
		return false
	}
	if !slices.ContainsFunc(stuck, func(id int) bool { return x.isNewWait(s, id) }) {
		return false
	}
	history := s.History()
	isUnprepared := func(id int) bool { return x.excuses(when(x.isUnprepared(s.Next(id)), excuse.Unprepared), s, id) }
	if x.use != nil && slices.ContainsFunc(stuck, isUnprepared) || x.excuses(when(x.mayFit(s, stuck, history), excuse.BufferMayFit), s, stuck[0]) {
		return false
	}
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
	h.Steps, h.Witness = schedule(s, history, order, h.Stuck), x.run.Witness(s)
	x.found = true
	if s.Doubt() == nil || !slices.ContainsFunc(order, func(id int) bool { return isCall(s, id) }) || h.Kind != Abandoned {
		x.record(h)
		return true
	}
	x.held = append(x.held, verdict{h, makersOf(s, order), s.Goroutines() == 1, countStarts(history)})
	return true
}

// countStarts returns how many different go statements have run.
func countStarts(history []machine.Event) int {
	sites := map[*model.Instr]bool{}
	for _, e := range history {
		if e.Kind == machine.Go {
			sites[e.Instr] = true
		}
	}
	return len(sites)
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
func (x *explorer) abandoned(s *machine.State, stuck []int, history []machine.Event, unreachable bool) (*Hang, []int) {
	// A lock whose holder has gone is a leak, which the analysis of locks words better.
	if waitsForLock(s, stuck) {
		return nil, nil
	}
	culprits := slices.DeleteFunc(slices.Clone(stuck), func(id int) bool {
		return !x.isNewWait(s, id) || x.spares != nil && x.spares(s, id) ||
			x.excuses(when(len(stuck) == 1 && isMisled(s, id), excuse.GuessedOutside), s, id) ||
			x.use != nil && x.excuses(x.misuse(s, id, history, unreachable), s, id)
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

func waitsForLock(s *machine.State, ids []int) bool {
	return slices.ContainsFunc(ids, func(id int) bool { op, _ := opOf(s.Next(id)); return op >= Once })
}

// noteReturn names in h the last call that returned.
func (x *explorer) noteReturn(h *Hang, s *machine.State, history []machine.Event) {
	for _, e := range history {
		if step, _ := s.Step(e); e.Kind == machine.Return && e.Func.Is(model.Local) && (x.use == nil || e.G > x.use.background()) {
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
	case out.Library != nil:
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
	steps := stepsAround(s, history, wanted)
	for i, w := range slices.Backward(waiters) {
		// Of many goroutines at one place, two tell the story.
		if n := len(slices.DeleteFunc(slices.Clone(waiters[:i]), func(o Waiter) bool { return o.Pos != w.Pos })); n < 2 {
			steps = append(steps, model.Step{Pos: w.Pos, Goroutine: ids[i], Text: "waits " + w.Purpose() + " in " + w.In.Ident})
		}
	}
	return steps
}

// stepsAround words the events that bear on what happens to the wanted objects.
func stepsAround(s *machine.State, history []machine.Event, wanted []machine.Value) []model.Step {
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
