package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// A crash is a run that has ended in the misuse of a channel or a wait group.
type crash struct {
	*machine.Misuse
	state   *machine.State
	history []machine.Event
	at      *model.Instr  // of the package's own
	closed  machine.Event // the earlier close of the channel
}

var crashKinds = map[machine.MisuseKind]Kind{
	machine.SendOnClosed: SendOnClosed, machine.CloseOfClosed: ClosedTwice, machine.NegativeCount: NegativeCount,
}

// noteCrash keeps the first few runs that crash at each place, for judgeCrashes.
func (x *explorer) noteCrash(s *machine.State) {
	m := s.Misuse()
	if m == nil || x.strict || x.test || x.until != nil || s.Maker(m.Addr) == nil && m.Kind != machine.NegativeCount {
		return
	}
	i := slices.IndexFunc(m.Stack, func(in *model.Instr) bool { return in.Func().Is(model.Local) })
	if i < 0 || x.crashed[m.Stack[i]] {
		return
	}
	x.halted[m.Stack[i]] = true
	c := crash{Misuse: m, state: s, at: m.Stack[i]}
	if len(slices.DeleteFunc(slices.Clone(x.crashes), func(old crash) bool { return old.at != c.at })) < maxTries {
		x.crashes = append(x.crashes, c)
	}
}

func (x *explorer) judgeCrashes() {
	for _, c := range x.crashes {
		if x.crashed[c.at] {
			continue
		}
		c.history = c.state.History()
		for _, e := range c.history {
			if e.Prim == model.Close && machine.Equal(e.Addr, c.Addr) {
				c.closed = e
			}
		}
		h := c.hang()
		if rule := x.excuseOf(c); rule != nil {
			x.log.Note(rule, h.Stuck[0].Pos, "the panic on %s", h.Stuck[0].Subject)
		} else if c.Kind == machine.NegativeCount || c.closed.Local != nil {
			h.Witness, x.crashed[c.at] = x.run.Witness(c.state), true
			x.recordCrash(h)
		}
	}
}

func (c crash) hang() *Hang {
	op := c.Stack[0]
	w := Waiter{Pos: c.at.Pos, In: c.at.Func(), Subject: machine.Subject(op, c.Case), maker: c.state.Maker(c.Addr)}
	if c.at.Op == model.OpSelect {
		w.Pos = c.at.Cases[c.Case].Pos
	}
	w.Entry, _ = c.state.Origin(c.G)
	if start := startOf(c.history, c.G); start != nil {
		w.Started = start.Pos
	}
	h := &Hang{Kind: crashKinds[c.Kind], Stuck: []Waiter{w}}
	if c.closed.Local != nil {
		h.After, h.Returned = c.closed.Local.Func(), c.closed.Local.Pos
	}
	last := 0
	for i, e := range c.history {
		if e.Kind == machine.Panic && e.G == c.G && e.Instr == op {
			last = i
		}
	}
	h.Steps = stepsAround(c.state, c.history[:last], []machine.Value{c.Addr})
	h.Steps = append(h.Steps, model.Step{Pos: w.Pos, Goroutine: c.G, Text: "panics in " + w.In.Ident})
	return h
}

// excuseOf returns the rule by which a crash is no bug of the package, or nil.
func (x *explorer) excuseOf(c crash) *excuse.Rule {
	switch {
	case c.restsOnGuess(x.use != nil):
		return excuse.GuessedCrash
	case x.use == nil || len(x.use.calls) == 0 || x.use.cannotAvoid(c):
		return nil
	case len(x.use.calls) > 1 && x.use.isUnguarded(c), x.use.crashesInTurn(c):
		return excuse.CrashesInTurn
	}
	return nil
}

// restsOnGuess reports whether the crash needs unknown values to disagree: two tests in
// one goroutine, or the argument of an Add with the number of calls of Done. A wait group
// to which nothing adds may be the copy of one that is unknown.
func (c crash) restsOnGuess(isConstructed bool) bool {
	isExact := c.state.Doubt() == nil
	if c.Kind != machine.NegativeCount {
		return !isExact && !isConstructed && c.closed.G == c.G
	}
	for id := 1; id <= c.state.Goroutines(); id++ {
		if w := c.state.Next(id); w != nil && w.Prim == model.WaitGroupAdd && machine.Equal(w.Addr, c.Addr) {
			return false // the Add is late
		}
	}
	adds := slices.DeleteFunc(slices.Clone(c.history), func(e machine.Event) bool {
		return e.Prim != model.WaitGroupAdd || !machine.Equal(e.Addr, c.Addr)
	})
	isComputed := func(e machine.Event) bool { return e.Instr.Args[len(e.Instr.Args)-1].Kind != model.Const }
	return len(adds) == 0 && !isConstructed || !isExact && slices.ContainsFunc(adds, isComputed)
}

// cannotAvoid reports whether no rule about the order of calls could keep a client from the
// crash: the channel is one that the value makes and replaces by itself, or it belongs to
// a part that one of the calls knows nothing of.
func (sc *scenario) cannotAvoid(c crash) bool {
	if c.Kind == machine.NegativeCount {
		return false
	}
	if strings.Contains(c.state.Creator(c.Addr), ".") && slices.Contains(sc.ids, c.G) {
		return true
	}
	if sc.base == nil || sc.base.state.Knows(c.Addr) || len(sc.calls) != 2 || sc.calls[0].part == sc.calls[1].part {
		return false
	}
	return c.Kind == machine.CloseOfClosed || sc.calls[1].part
}

// isUnguarded reports whether a call has crashed without having synchronised before. Its
// type is then not meant for calls at the same time.
func (sc *scenario) isUnguarded(c crash) bool {
	return slices.Contains(sc.ids, c.G) && !slices.ContainsFunc(c.history, func(e machine.Event) bool {
		return e.G == c.G && isGuard(e) && e.Kind != machine.Send && e.Prim != model.Close
	})
}

// crashesInTurn reports whether the calls can crash at the same place if they are made one
// after another, each when all is at rest, or whether the steps do not suffice to tell.
func (sc *scenario) crashesInTurn(c crash) bool {
	if sc.rest() == nil {
		return false
	}
	if len(sc.calls) == 1 && !slices.Contains(sc.ids, c.G) {
		return false
	}
	sc.m.Allow(sc.steps / 2)
	backwards := slices.Clone(sc.calls)
	slices.Reverse(backwards)
	return sc.crashesFrom(sc.rest(), backwards, c) || sc.closerCall() == nil && sc.crashesFrom(sc.rest(), sc.calls, c) || sc.m.Spent()
}

func (sc *scenario) crashesFrom(s *machine.State, calls []action, c crash) bool {
	if len(calls) == 0 {
		return false
	}
	for o := range sc.outcomes(s, calls[0]) {
		end, _ := o.End()
		if m := o.Misuse(); m != nil && m.Stack[0] == c.Stack[0] || end == machine.Alive && sc.crashesFrom(o.State, calls[1:], c) {
			return true
		}
	}
	return false
}

// recordCrash keeps h, unless the same channel is known to crash in the same way.
func (f *finder) recordCrash(h *Hang) {
	w := h.Stuck[0]
	if !slices.ContainsFunc(f.hangs, func(old *Hang) bool { return old.Kind == h.Kind && old.Stuck[0].maker == w.maker }) {
		f.hangs = append(f.hangs, h)
	}
}
