package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
)

// The fragments' worth of steps for all the scenarios of one value.
const (
	plainBudget     = 4
	suspectedBudget = 16
)

// suspicions returns what package channels suspects. If that fails, the search goes on unaimed.
func (f *finder) suspicions() []*channels.Suspicion {
	if !f.isAimed {
		f.isAimed = true
		defer func() { _ = recover() }() // whoever reports the suspicions meets the same panic
		f.suspected = channels.Suspicions(f.prog)
	}
	return f.suspected
}

// budgetOf returns the steps that a subject is worth.
func (f *finder) budgetOf(sub *subject) int {
	if slices.ContainsFunc(f.suspicions(), func(s *channels.Suspicion) bool { return sub.inside[s.Wait.Instr.Func()] }) {
		return suspectedBudget * f.steps
	}
	return plainBudget * f.steps
}

// suspects reports whether fn leads to a suspected wait, or makes its counterpart leave.
func (f *finder) suspects(fn *model.Func) bool {
	return slices.ContainsFunc(f.suspicions(), func(s *channels.Suspicion) bool { return involves(s, fn) })
}

func involves(s *channels.Suspicion, fn *model.Func) bool {
	return slices.Contains(s.Reach, fn) || slices.Contains(s.Cause, fn)
}

// isSuspected reports whether one suspicion involves every call of the scenario.
func (sc *scenario) isSuspected() bool {
	return slices.ContainsFunc(sc.suspicions(), func(s *channels.Suspicion) bool {
		return !slices.ContainsFunc(sc.calls, func(a action) bool { return !involves(s, a.fn) && !a.part && a.role != closer })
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
