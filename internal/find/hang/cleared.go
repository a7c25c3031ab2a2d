package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/model"
)

// noteSearch records how a search that may run funcs has ended. A function is calm if it was
// part of a search, and each of those has finished without a hang.
func (f *finder) noteSearch(funcs map[*model.Func]bool, isCalm bool) {
	for fn := range funcs {
		if was, ok := f.calm[fn]; was || !ok {
			f.calm[fn] = isCalm
		}
	}
}

// cleared returns the standing suspicions that the search would have confirmed if they were true.
func (f *finder) cleared() (list []*channels.Suspicion) {
	for _, s := range f.suspicions() {
		if s.Stands && isWithinReach(s) && f.hasTried(s) && !f.halted[s.Wait.Instr] {
			list = append(list, s)
		}
	}
	return list
}

// isWithinReach reports whether a scenario can show s. None looks for a loop that spins, has
// several waiters and their waker at once, or is sure to try a user who panics or stops reading.
func isWithinReach(s *channels.Suspicion) bool {
	switch s.Kind {
	case channels.BusyLoop, channels.WrongWaiter, channels.SkippedByPanic, channels.Unread:
		return false
	case channels.Cleared:
		return false // the loop's other cases may keep it moving
	}
	// Unknown code that is handed a task may run it later, for all that a search can tell.
	return s.Exit == nil || s.Exit.Op != model.OpCall || s.Kind != channels.SkippedDone
}

// hasTried reports whether the operations of s were run, and only calm code leads to them.
func (f *finder) hasTried(s *channels.Suspicion) bool {
	funcs := slices.Concat(s.Reach, s.Cause, []*model.Func{s.Wait.Instr.Func()})
	if other := s.Counterpart.Instr; other != nil && !f.reached[other] {
		return false
	}
	return f.reached[s.Wait.Instr] && !slices.ContainsFunc(funcs, func(fn *model.Func) bool { return !f.calm[fn] })
}
