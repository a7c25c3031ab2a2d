package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// A state stands for the paths that reach some point with the same obligations.
// States are values: their slices are replaced and never written to.
type state struct {
	held     []hold
	released []Lock                   // locks that the caller must have held
	frame    flow.Frame[*model.Instr] // the deferred calls that matter
	known    conditions
}

// owesSame reports whether s and t may be merged.
func (s *state) owesSame(t *state) bool {
	sameHold := func(g, h hold) bool { return g.site == h.site && g.Ref == h.Ref && g.Read == h.Read }
	return slices.Equal(s.frame.Deferred, t.frame.Deferred) &&
		slices.EqualFunc(s.held, t.held, sameHold) &&
		slices.EqualFunc(s.released, t.released, func(l, m Lock) bool { return l.Ref == m.Ref })
}

// holding returns the index of l among the held locks, or -1.
func (s *state) holding(l Lock) int {
	return slices.IndexFunc(s.held, func(h hold) bool { return h.is(l) })
}

func (s *state) holds(l Lock) bool { return s.holding(l) >= 0 }

func (s *state) assume(t term.Term, holds bool) (feasible bool) {
	s.known, feasible = s.known.assume(condition{t, holds})
	return feasible
}

func (s *state) knows(t term.Term) bool {
	holds, known := s.known.eval(t)
	return known && holds
}

// equate notes that t is v, if that is a number other than zero.
func (s *state) equate(t term.Term, v *model.Value) {
	if v.Kind == model.Const && v.Type.Kind == model.Int && v.Int != 0 {
		s.assume(term.Equal(t, term.Int(v.Int)), true)
	}
}

// forget drops what s knows of every term that is built from t.
func (s *state) forget(t term.Term) {
	s.known = without(s.known, func(c condition) bool {
		return c.Term.Contains(t) && (t.IsLocal() || c.Term.Op() != term.OpInitial)
	})
}

// forgetReleases is for where other code may have taken a lock on this one's behalf.
func (s *state) forgetReleases() {
	s.known = without(s.known, func(c condition) bool { return c.Term.Op() == term.OpReleased })
}

// write notes that the memory named t gets a new value.
func (s *state) write(t term.Term, holds, known bool) {
	if old, ok := s.known.eval(t); ok && !t.IsLocal() && !s.known.wrote(t) {
		s.assume(t.Initial(), old)
	}
	s.forget(t)
	if !t.IsLocal() {
		s.assume(t.Written(), true)
	}
	if known {
		s.assume(t, holds)
	}
}

// redefine notes that t names a new value from now on.
func (s *state) redefine(t term.Term) {
	s.forget(t)
	s.unname(t, term.Term.Contains)
}

// unname takes the name from each held lock whose name depends on t.
func (s *state) unname(t term.Term, depends func(name, t term.Term) bool) {
	for i := len(s.held) - 1; i >= 0; i-- {
		if h := s.held[i]; depends(h.Ref, t) {
			h.Ref = term.Unnamed
			s.held = removeAt(s.held, i)
			if !slices.Contains(s.held, h) {
				s.held = slices.Insert(s.held, i, h)
			}
		}
	}
}
