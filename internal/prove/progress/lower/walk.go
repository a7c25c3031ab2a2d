package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/rgcore"
)

// listName is what a bound calls a linked list.
const listName = "list"

// ListLength is the variable for the length of a linked list.
var ListLength = rgcore.Var("len(" + listName + ")")

// ParamName returns what a bound calls the parameter with this name in the source.
// Variables are told apart by name, so it keeps clear of that of a linked list.
func ParamName(name string) string {
	if name == listName {
		return name + "'"
	}
	return name
}

// resetWalk notes that the pointer v may be anywhere in its list.
func (r *run) resetWalk(v *model.Value) {
	r.reset(r.variableNorm(v, "list"), ListLength)
	locked := r.variableNorm(v, "locked list")
	r.graph.Norms[locked].Locked = true
	r.reset(locked, ListLength)
}

// walk notes that the pointer v of a loop goes from old to next.
func (r *run) walk(v *model.Value, old, next *term) {
	link, read := r.linkBetween(old, next)
	if link == nil {
		r.resetWalk(v)
		return
	}
	shared, locked := r.variableNorm(v, "list"), r.variableNorm(v, "locked list")
	links, loc := r.graph.Norms[shared].Links, LinkLocation(r.Access, link)
	if !slices.ContainsFunc(links, func(known *access.Location) bool { return known.Key() == loc.Key() }) {
		links = with(links, loc)
	}
	r.graph.Norms[shared], r.graph.Norms[locked] = Norm{Links: links}, Norm{Links: links, Locked: true}
	r.lower(shared)
	// A plain link that was read under a lock cannot have been written meanwhile.
	if slices.ContainsFunc(r.witnesses, func(w witness) bool { return w.plain && w.Addr == read }) {
		r.lower(locked)
	} else {
		r.reset(locked, ListLength)
	}
}

// linkBetween returns the link that a step from old to next goes by, and the address that
// was read for it, or nil. Both may be nodes, or both may be links in nodes.
func (r *run) linkBetween(old, next *term) (link, read *term) {
	for _, f := range r.facts {
		switch {
		case f.Op != symbolic.Held && f.Op != symbolic.Beyond:
		case f.Args[1] == next && IsLink(f.Args[0]) && f.Args[0].Root() == old:
			return f.Args[0], f.Args[0]
		case f.Args[0] == old && IsLink(next) && f.Args[1] == next.Root():
			return next, old
		}
	}
	return nil, nil
}

// IsLink reports whether addr is a field, or a field of a field, of what its root
// points to.
func IsLink(addr *symbolic.Term) bool {
	for addr.Op == symbolic.FieldAddr {
		if addr = addr.Args[0]; addr == addr.Root() {
			return true
		}
	}
	return false
}

// LinkLocation returns the location of the link at addr.
func LinkLocation(p *access.Package, addr *symbolic.Term) *access.Location {
	route := access.Route{Type: addr.Field.Type}
	for ; addr.Op == symbolic.FieldAddr; addr = addr.Args[0] {
		route.Path = slices.Insert(route.Path, 0, addr.Field.Class)
	}
	return p.Locate(route)
}

// remember notes that the pointer v has been at addr.
func (r *run) remember(addr, v *term) {
	for _, f := range r.facts {
		if (f.Op == symbolic.Held || f.Op == symbolic.Beyond) && f.Args[1] == addr.Root() && SameFields(f.Args[0], addr) {
			r.facts = r.facts.With(r.tb.Pair(symbolic.Beyond, f.Args[0], v))
		}
	}
	r.facts = r.facts.With(r.tb.Pair(symbolic.Held, addr, v))
}

// SameFields reports whether a and b are the same link of two nodes.
func SameFields(a, b *symbolic.Term) bool {
	if !IsLink(a) || !IsLink(b) {
		return false
	}
	for a.Op == symbolic.FieldAddr && b.Op == symbolic.FieldAddr && a.Field.Class == b.Field.Class {
		a, b = a.Args[0], b.Args[0]
	}
	return a.Op != symbolic.FieldAddr && b.Op != symbolic.FieldAddr
}

// startRange executes the start of a range over a map or string.
func (r *run) startRange(in *model.Instr) {
	x, norm := r.eval(in.Args[0]), r.norm(r.here(), "range")
	size, ok := r.size(r.length(x, in.Args[0].Type), 0)
	if !ok {
		size = rgcore.Var("size(" + in.Pos.String() + ")")
	}
	r.reset(norm, size)
	r.next(r.tb.Make(term{Op: symbolic.Iterator, N: int64(norm), Type: in.Args[0].Type, Value: in.Args[0], Args: []*term{x}}))
}

func (r *run) advanceRange(in *model.Instr) {
	iterator := r.eval(in.Args[0])
	for i, side := range []*run{r.fork(), r} {
		if i == 1 && iterator.Op == symbolic.Iterator {
			side.lower(int(iterator.N))
		}
		parts := []*term{r.tb.Truth(i == 1)}
		for _, f := range in.Dst.Type.Fields[1:] {
			parts = append(parts, side.unknown(f.Type))
		}
		side.next(r.tb.Make(term{Op: symbolic.Tuple, Args: parts}))
	}
}

// growMaps notes that entries may have been added to maps that are being ranged over.
func (r *run) growMaps(grows func(iterator *term) bool) {
	for _, f := range r.frames {
		for _, reg := range f.regs {
			if t := reg.value; t.Op == symbolic.Iterator && t.Type.Kind != model.String && grows(t) {
				r.reset(int(t.N), rgcore.Var("size("+r.site().Pos.String()+")"))
			}
		}
	}
}

// isUpdated reports whether t is an iterator over a map that the package may change once it is shared.
func (r *run) isUpdated(t *term) bool {
	if t.Op != symbolic.Iterator || t.Type.Kind == model.String {
		return false
	}
	maps := r.Access.Share.At(t.Value)
	writes := maps.Accesses(share.Write)
	if maps.Unknown() {
		writes = append(writes, r.Access.Share.Blind(share.Write)...)
	}
	adds := func(x share.Access) bool { return x.Instr.Op == model.OpMapUpdate && !x.Initial }
	return maps.IsEmpty() || slices.ContainsFunc(writes, adds)
}
