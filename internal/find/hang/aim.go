package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
)

// An allowance says how far the scenarios of one value are followed.
type allowance struct {
	budgets    int // fragments' worth of steps for all of them
	unfinished int // scenarios that may run out of steps before the rest are given up
	deeper     int // of those, how many are played again with more steps
}

// allowances rise with a suspicion, and in a small package, where the search has a chance to
// finish. The first is enough for a simple value, and a glance at any other.
var allowances = [...]allowance{
	{budgets: 1, unfinished: 2},
	{budgets: 3, unfinished: 4, deeper: 1},
	{budgets: 10, unfinished: 16, deeper: 2},
}

// smallPackage is the most functions that a small package has.
const smallPackage = 60

// maxDeeper is how many scenarios of one package are played again.
const maxDeeper = 2

func (f *finder) suspicions() []*channels.Suspicion { return channels.Suspicions(f.prog) }

func (sub *subject) allowance() allowance {
	level := 0
	if sub.isSuspect() {
		level++
	}
	if len(sub.prog.Funcs) <= smallPackage {
		level++
	}
	return allowances[level]
}

// isSuspect reports whether the subject's calls lead to a suspicion that still lacks a schedule.
func (sub *subject) isSuspect() bool {
	return slices.ContainsFunc(sub.suspicions(), sub.isOpen)
}

func (sub *subject) isOpen(s *channels.Suspicion) bool {
	in := s.Wait.Instr
	return sub.inside[in.Func()] && !sub.blocked[in.Pos] && !sub.crashed[in]
}

// suspects reports whether fn leads to a suspected wait, or makes its counterpart leave.
func (f *finder) suspects(fn *model.Func) bool {
	return slices.ContainsFunc(f.suspicions(), func(s *channels.Suspicion) bool { return involves(s, fn) })
}

func involves(s *channels.Suspicion, fn *model.Func) bool {
	return slices.Contains(s.Reach, fn) || slices.Contains(s.Cause, fn)
}

// isSuspected reports whether one suspicion involves every operation of the scenario.
func (sc *scenario) isSuspected() bool {
	return slices.ContainsFunc(sc.suspicions(), func(s *channels.Suspicion) bool {
		isOther := func(a action) bool { return !involves(s, a.fn) && !a.part && a.role != closer }
		isBackground := !slices.ContainsFunc(sc.actions, func(a action) bool { return a.role == operation && involves(s, a.fn) })
		return sc.inside[s.Wait.Instr.Func()] && (isBackground || !slices.ContainsFunc(sc.calls, isOther))
	})
}

// hasOpenSend reports whether the scenario has an operation, and may lead to a suspected send
// for which no schedule is known.
func (sc *scenario) hasOpenSend() bool {
	return len(sc.calls) > 0 && sc.calls[0].role != closer && sc.isSuspected() &&
		slices.ContainsFunc(sc.suspicions(), func(s *channels.Suspicion) bool {
			return s.Wait.Instr.Op == model.OpSend && s.Kind == channels.ReceiverLeaves && sc.isOpen(s)
		})
}

// giveUpSuspicions names the suspicions that need a schedule and have got none.
func (f *finder) giveUpSuspicions() {
	for _, s := range f.suspicions() {
		in := s.Wait.Instr
		if s.Stands || f.blocked[in.Pos] || f.crashed[in] {
			continue
		}
		gaveUp := skip.Skip{Name: in.Func().Short, Pos: s.Wait.Pos, Suspicion: suspicionText(s)}
		gaveUp.Cause, gaveUp.Reason = skip.Unconfirmed, "no schedule was found on which it does"
		if !f.reached[in] {
			gaveUp.Cause, gaveUp.Reason = skip.NoClient, "no call was found that gets there"
		}
		f.skips = append(f.skips, gaveUp)
	}
}

func suspicionText(s *channels.Suspicion) string {
	switch s.Kind {
	case channels.BusyLoop:
		return "the loop around " + s.Wait.Text + " may spin"
	case channels.SendOnClosed, channels.ClosedTwice, channels.NegativeCount:
		return "the operation on " + s.Wait.Text + " may panic"
	}
	return "the wait for " + s.Wait.Text + " may last for ever"
}

// maxHits is how often a run is favoured for doing a suspected operation. Three sends fill a
// slot, let one item be taken, and fill it again.
const maxHits = 3

// approach puts the run of b ahead of all others if e is a suspected send, and no run has done
// as many. To get there again takes the same unlikely guesses, which are then tried afresh.
func (x *explorer) approach(e machine.Event, b *branch) {
	if e.Kind != machine.Send || x.use == nil || x.use.allowed <= x.steps {
		return
	}
	if !slices.ContainsFunc(x.suspicions(), func(s *channels.Suspicion) bool { return s.Wait.Instr == e.Instr }) {
		return
	}
	if b.hits++; b.hits > x.nearest && b.hits <= maxHits {
		x.nearest, x.lastNews = b.hits, x.m.Used()
		x.queue.Surcharge(farBehind)
		b.detours = 0
		clear(x.choices)
		clear(x.ways)
	}
}

// farBehind is more detours than it takes to get round a loop by unlikely guesses.
const farBehind = 6
