package diff

import (
	"fmt"
	"slices"
	"strings"
)

// Message says in one sentence what the change does to a set that only side has.
func (s Set) Message(side Side) string {
	can := [2]string{"can no longer", "can now"}[side]
	first := s.Dependencies[0]
	if len(s.Dependencies) == 1 {
		return s.clause(first, can+" see", can+" come after")
	}
	if second := s.Dependencies[1]; len(s.Dependencies) == 2 && sameSource(first, second) && first.To.Goroutine != second.To.Goroutine {
		if a, b := first.To, second.To; a.Pos != b.Pos {
			return fmt.Sprintf("the reads of %s at %s and at %s %s see the same value", a.Variable, s.where(a), s.where(b), can)
		}
		return fmt.Sprintf("the read of %s at %s %s see the same value in %s", first.To.Variable, first.To.Pos, can, s.both(first.To, second.To))
	}
	var clauses []string
	for _, d := range s.Dependencies {
		clauses = append(clauses, s.clause(d, "sees", "comes after"))
	}
	return "it " + can + " happen in one run that " + strings.Join(clauses, ", and ")
}

// sameSource reports whether two reads see one write.
func sameSource(d, e Dependency) bool {
	return !d.To.Write && !e.To.Write && d.To.Variable == e.To.Variable && (d.From == e.From || d.From != nil && e.From != nil && *d.From == *e.From)
}

func (s Set) clause(d Dependency, sees, follows string) string {
	switch {
	case d.Prepared:
		return fmt.Sprintf("the read of %s at %s %s the value left by an earlier call", d.To.Variable, s.where(d.To), sees)
	case d.From == nil:
		return fmt.Sprintf("the read of %s at %s %s the initial value", d.To.Variable, s.where(d.To), sees)
	case d.To.Write:
		return fmt.Sprintf("the write of %s at %s %s the one at %s", d.To.Variable, s.where(d.To), follows, s.where(*d.From))
	}
	return fmt.Sprintf("the read of %s at %s %s the write at %s", d.To.Variable, s.where(d.To), sees, s.where(*d.From))
}

// where names the goroutine of an access by its function, if that is enough.
func (s Set) where(a Access) string {
	at := a.Pos.String()
	if a.Iteration > 1 {
		at += fmt.Sprintf(" (round %d)", a.Iteration)
	}
	twin := func(b *Access) bool { return b != nil && b.Actor == a.Actor && b.Goroutine != a.Goroutine }
	if a.Actor == "" || slices.ContainsFunc(s.Dependencies, func(d Dependency) bool { return twin(d.From) || twin(&d.To) }) {
		return fmt.Sprintf("%s in goroutine %d", at, a.Goroutine)
	}
	return at + " in " + a.Actor
}

// both names the goroutines of two accesses.
func (s Set) both(a, b Access) string {
	switch {
	case a.Actor == "" || b.Actor == "":
		return "two goroutines"
	case a.Actor == b.Actor:
		return "two calls of " + a.Actor
	}
	return a.Actor + " and " + b.Actor
}
