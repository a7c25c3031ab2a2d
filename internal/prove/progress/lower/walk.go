package lower

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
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

// walkNorm returns the norm for the walk of the pointer v.
func (r *run) walkNorm(v *model.Value, kind Norm) int {
	n := r.variableNorm(v, fmt.Sprint("list ", kind.Locked, kind.OnLevel))
	kind.Links = r.graph.Norms[n].Links
	r.graph.Norms[n] = kind
	return n
}

// resetWalk notes that the pointer v may be anywhere in its list.
func (r *run) resetWalk(v *model.Value) {
	r.reset(r.walkNorm(v, Norm{}), ListLength)
	r.reset(r.walkNorm(v, Norm{Locked: true}), ListLength)
	r.walkLevel(v, step{})
}

// A step is the way of a pointer from one node to a later one.
type step struct {
	by    linkSet
	level *term // the index of each cell on the way, if it goes by one level of towers

	// isLocked says that it goes by a plain link which was read under a lock, and so cannot
	// have been written meanwhile unless an atomic word has told of that.
	isLocked bool
}

// walk notes that the pointer v of a loop goes from old to next.
func (r *run) walk(v *model.Value, old, next *term) {
	s := r.stepBetween(v, old, next)
	if s.by == 0 {
		r.resetWalk(v)
		return
	}
	r.walks = true
	r.lowerWalk(r.walkNorm(v, Norm{}), s)
	if locked := r.walkNorm(v, Norm{Locked: true}); s.isLocked {
		r.lowerWalk(locked, s)
	} else {
		r.reset(locked, ListLength)
	}
	r.walkLevel(v, s)
}

func (r *run) lowerWalk(norm int, s step) {
	n := &r.graph.Norms[norm]
	for _, l := range r.graph.linksIn(s.by) {
		if !slices.Contains(n.Links, l) {
			n.Links = append(n.Links, l)
		}
	}
	r.lower(norm)
}

// walkLevel lowers the norms for the walk of v along one level, after a reset if it is new to that.
func (r *run) walkLevel(v *model.Value, s step) {
	if !slices.ContainsFunc(r.graph.links, func(l *Link) bool { return l.isTower }) {
		return
	}
	for _, op := range []symbolic.Op{symbolic.Walked, symbolic.Steady} {
		norm := r.walkNorm(v, Norm{OnLevel: true, Locked: op == symbolic.Steady})
		number := r.tb.Const(int64(norm), symbolic.Int)
		isNew := !r.facts.Has(op, number, s.level)
		r.facts = r.facts.Without(func(f *term) bool { return f.Op == op && f.Args[0] == number })
		if s.level == nil || op == symbolic.Steady && !s.isLocked {
			continue
		}
		r.facts = r.facts.With(r.tb.Pair(op, number, s.level))
		if isNew {
			r.reset(norm, ListLength)
		}
		r.lowerWalk(norm, s)
	}
}

// stepBetween returns the step of v from old to next, which is zero if none is known. Both may
// be nodes, boxes, or links in nodes.
func (r *run) stepBetween(v *model.Value, old, next *term) (s step) {
	view := r.view()
	if old == nil {
		return s
	}
	if c := r.graph.cellAt(next); c.Link != nil {
		return r.stepToCell(old, c)
	}
	if i := r.graph.boxedIn(v.Type.Elem); i >= 0 {
		old, next = view.fieldOf(old, v.Type.Elem, i), view.fieldOf(next, v.Type.Elem, i)
	}
	if old == nil || next == nil || next != next.Root() {
		return s
	}
	ways := slices.DeleteFunc(view.ways(old, next, nil), func(way linkSet) bool { return way == 0 })
	if len(ways) == 0 {
		return s
	}
	s.by = ways[0] &^ fromUnplaced
	isStep := func(way linkSet) bool { return way&^fromUnplaced == s.by }
	for _, p := range view.paths() {
		if p.from.node.Root() != old.Root() || p.from.bit != s.by {
			continue
		}
		s.isLocked = s.isLocked || p.to == next && r.isPlainlySeen(p.addr)
		if p.from.isTower && slices.ContainsFunc(view.ways(old, next, p.from.level), isStep) {
			s.level = p.from.level
		}
	}
	return s
}

// stepToCell returns the step from the link at old to one in the node that it leads to. The link
// at old is that of the step before, or the first.
func (r *run) stepToCell(old *term, next cell) step {
	s := step{by: next.bit, isLocked: r.isPlainlySeen(old)}
	if r.facts.Has(symbolic.Held, old, next.node.Root()) && r.graph.LinkAt(old) == nil {
		return s
	}
	for _, p := range r.view().paths() {
		if p.addr == old && p.to == next.node.Root() {
			if by := p.by &^ (acrossLevels | fromUnplaced); by != p.from.bit {
				s.by |= by
			}
			return s
		}
	}
	return step{}
}

func (r *run) isPlainlySeen(addr *term) bool {
	return slices.ContainsFunc(r.witnesses, func(w witness) bool { return w.plain && w.Addr == addr })
}

// leaveBehind forgets the nodes that a walk has passed. What is known of them would tell apart
// states that have the same future.
func (r *run) leaveBehind() {
	held := r.inHand()
	for _, f := range r.facts {
		if l := r.graph.LinkAt(f.Args[0]); f.Op == symbolic.Held && l != nil && held[f.Args[1]] {
			held[r.view().target(l, f.Args[1])] = true
		}
	}
	r.witnesses = without(r.witnesses, func(w witness) bool {
		c := r.graph.cellAt(w.Addr)
		return c.Link != nil && !w.plain && !held[c.root()] && !held[w.Value]
	})
	for _, w := range r.witnesses {
		held[w.Addr], held[w.Value] = true, true
	}
	for _, f := range r.facts {
		if f.Op == symbolic.Keeps && !isElementKept(f) && held[f.Args[0].Root()] {
			held[f.Args[1]] = true
		}
	}
	var isKnown func(t *term) bool
	isKnown = func(t *term) bool {
		if t.IsVariable() {
			return held[t] || t.Width.Bits > 0
		}
		return held[t] || t.Stable || !slices.ContainsFunc(t.Args, func(arg *term) bool { return !isKnown(arg) })
	}
	r.facts = r.facts.Without(func(f *term) bool {
		isPassed := f.Op == symbolic.Beyond && !held[f.Args[0]] && !held[r.graph.cellAt(f.Args[0]).root()]
		return isPassed || isElementKept(f) || comparesNode(f) && !isZeroTest(f) || !isKnown(f)
	})
}

// comparesNode reports whether f is a condition on a pointer that has been loaded, or on a constant
// field of what that points to.
func comparesNode(f *term) bool {
	isLoaded := func(t *term) bool {
		return t.Op == symbolic.Deref && !t.Stable || t.Op == symbolic.Unknown && t.Width.Bits == 0
	}
	atom, _ := f.Atom()
	isCondition := atom.Op == symbolic.Eq || atom.Op == symbolic.Less
	return isCondition && slices.ContainsFunc(atom.Args, isLoaded) && !slices.ContainsFunc(atom.Args, isCounted)
}

func isZeroTest(f *term) bool {
	atom, _ := f.Atom()
	return atom.Op == symbolic.Eq && atom.Args[1].IsZero()
}

// forgetNodes drops all that is known of nodes but their order.
func (r *run) forgetNodes() {
	r.witnesses = without(r.witnesses, func(w witness) bool { return !w.plain && r.graph.LinkAt(w.Addr) != nil })
	r.facts = r.facts.Without(comparesNode)
}

// inHand returns the values of the call's variables, and their parts. It leaves out where the
// call's new nodes lead.
func (r *run) inHand() map[*term]bool {
	held := map[*term]bool{}
	var hold func(t *term)
	hold = func(t *term) {
		if held[t] {
			return
		}
		held[t] = true
		if t.Op != symbolic.Deref {
			for _, arg := range t.Args {
				hold(arg)
			}
		}
		if contents := r.view().contents(t); contents != nil && !isNodeType(t.Type) {
			hold(contents)
		}
	}
	r.roots(hold)
	return held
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
	r.ranges[norm] = r.site().Pos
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
			switch t := reg.value; {
			case t.Op != symbolic.Iterator || t.Type.Kind == model.String || !grows(t):
			case r.has(Giving):
				r.assumeEnd(Site{r.ranges[int(t.N)], "the range at " + r.ranges[int(t.N)].String()})
			default:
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
