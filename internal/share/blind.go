package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Blind returns the accesses that [Places.Accesses] may leave out: those through a pointer,
// map or channel from outside. Each may touch any place that [Places.Outside] reports, if
// the types agree.
func (s *Info) Blind(use Use) (list []Access) {
	seen := map[Access]bool{}
	for _, r := range s.a.records {
		x := Access{Instr: r.in, Use: r.use, Prim: r.prim, Addr: r.addr}
		if r.use&use != 0 && !seen[x] && (Places{s, r.places.nodes}).Unknown() {
			seen[x] = true
			list = append(list, x)
		}
	}
	return list
}

// IsHandedOut reports whether outside code may get the interface value that an OpBox
// makes, and so call its methods without naming its type.
func (s *Info) IsHandedOut(in *model.Instr) bool {
	return !s.Covers(in.Func()) || slices.ContainsFunc(s.At(in.Dst).nodes, func(n *node) bool { return n.kind == box && n.shown })
}
