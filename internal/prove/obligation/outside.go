package obligation

import (
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// Other packages can change a map that they passed in, or an exported field, between two
// reads. Without a data race that takes a signal from the reader, or a call of their code.
// So such variables count as constant, and get new values at those points.

// signal records that s releases, communicates on, closes or atomically writes to l.
func (mem *memory) signal(s *state, l *loc) {
	if mem.classes.isWatched(l) {
		mem.yield(s)
	}
}

// yield records that other packages may now change what they were assumed to leave alone.
func (mem *memory) yield(s *state) {
	mem.goal.yields = true
	mem.budget.spend(len(mem.tentative))
	for _, l := range mem.tentative {
		s.mem[l], s.forked = mem.unknown(l.typ, source{name: l.name, site: l.site.part("*")}), false
	}
}

// isTentative reports whether the constant l is one that other packages could change.
func (c *classes) isTentative(l *loc) bool {
	if m := l.parent; m != nil && m.typ.Kind == model.Map {
		return m.isPassedIn() && c.isOutside(m, share.Write)
	}
	return c.constancies[l.class] == keepsHere
}

// isWatched reports whether other packages may learn of an operation on l.
func (c *classes) isWatched(l *loc) bool {
	switch {
	case l.owner != nil:
		return false
	case l.class != "":
		return c.isOpen(l.class)
	}
	return l.seen == nil || c.isOutside(l, share.Any)
}

func (c *classes) isOutside(l *loc, use share.Use) bool {
	_, open := c.share.At(l.seen).Outside(use)
	return open
}
