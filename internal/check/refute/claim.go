package refute

import (
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// Claim returns a run in which a call of f breaks a class or bound directive, or nil.
// A panic of the search costs only the witness: the claim stays not proved.
func (r *Refuter) Claim(d *unit.Directive, f *model.Func) *Witness {
	defer func() { _ = recover() }()
	switch _, isClass := goals[d.Word]; {
	case isClass:
		return r.Class(f, d.Word)
	case d.Word != spec.Bound, d.Site == spec.OnLoop && (d.Loop == nil || d.Func != f):
		return nil
	}
	return r.Bound(f, BoundOf(d.Clause, d.Loop))
}

// Lacks returns evidence for a verdict: a run that refutes the class, or nil. Like
// Claim, it survives a panic of the search.
func (r *Refuter) Lacks(f *model.Func, class spec.Word) *Witness {
	defer func() { _ = recover() }()
	return r.Class(f, class)
}

// Blocking returns a fair run in which f never returns, if f is shown to have none of
// the five classes; or nil. Each class implies one of the two that it refutes.
func (r *Refuter) Blocking(f *model.Func) *Witness {
	if r.Lacks(f, spec.ObstructionFree) == nil {
		return nil
	}
	return r.Lacks(f, spec.DeadlockFree)
}
