package lower

import (
	"math/bits"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/internal/share"
)

// A Link is a field, or an array or slice in a field, by which one node leads to another.
type Link struct {
	Loc *access.Location

	// box is set if the link does not point to a node but to an immutable struct, such as
	// {next, marked}. It then leads to what the field boxed of that points to.
	box   *model.Type
	boxed int

	isTower bool    // it is an array or slice of links to nodes of its own kind
	bit     linkSet // its place in the graph that has found it
}

// Key returns a string that is the same for one link in all graphs.
func (l *Link) Key() string { return l.Loc.Key() + " to " + l.boxClass() }

// Is reports whether l and m, which may come from two graphs, are one link.
func (l *Link) Is(m *Link) bool { return l.Loc.Key() == m.Loc.Key() && l.boxClass() == m.boxClass() }

func (l *Link) boxClass() string {
	if l.box == nil {
		return ""
	}
	return l.box.Fields[l.boxed].Class
}

// A linkSet has a bit for each link of a graph that a path goes by.
type linkSet uint64

const (
	maxLinks = 60

	// acrossLevels is set for a path that goes by cells with different indices.
	acrossLevels linkSet = 1 << maxLinks

	// fromUnplaced is set for one that goes by the cell of a node which may not have been placed
	// on that level. That node may since have been placed beyond where it led.
	fromUnplaced = acrossLevels << 1
)

func (g *Graph) linksIn(set linkSet) []*Link {
	return slices.DeleteFunc(slices.Clone(g.links), func(l *Link) bool { return set&l.bit == 0 })
}

// Links returns all that the graph has met.
func (g *Graph) Links() []*Link { return g.links }

// A cell is the link of one node.
type cell struct {
	*Link
	node  *term
	level *term // its index, or nil
}

// root returns the object that c is in, or nil.
func (c cell) root() *term {
	if c.node == nil {
		return nil
	}
	return c.node.Root()
}

// LinkAt returns the link that addr is a cell of, or nil.
func (g *Graph) LinkAt(addr *symbolic.Term) *Link { return g.cellAt(addr).Link }

// cellAt returns the cell at addr. Its Link is nil if there is none.
func (g *Graph) cellAt(addr *term) cell {
	c, ok := g.cells[addr]
	if !ok {
		c = g.findCell(addr)
		g.cells[addr] = c
	}
	return c
}

func (g *Graph) findCell(addr *term) (c cell) {
	path, t, at := fieldsTo(addr)
	isTower := false
	if at.Op == symbolic.ElemAddr {
		array, steps := at.Args[0], []string{access.Element}
		if array.Op == symbolic.Deref {
			array, steps = array.Args[0], []string{access.Pointee, access.Element}
		}
		if array.Op != symbolic.FieldAddr || !g.holdsElements(array.Field, len(steps) > 1) {
			return cell{}
		}
		if t == nil {
			t = array.Field.Type.Elem
		}
		path, isTower = slices.Concat([]string{array.Field.Class}, steps, path), isTowerField(array.Field)
		c.level, at = at.Args[1], array.Args[0]
	}
	if t == nil || t.Kind != model.Pointer {
		return cell{}
	}
	c.node, c.Link = at, g.link(path, t, isTower)
	return c
}

// fieldsTo returns the fields by which addr is reached from base, and the type of the last.
func fieldsTo(addr *term) (path []string, t *model.Type, base *term) {
	if addr.Op == symbolic.FieldAddr {
		t = addr.Field.Type
	}
	for base = addr; base.Op == symbolic.FieldAddr; base = base.Args[0] {
		path = slices.Insert(path, 0, base.Field.Class)
	}
	return path, t, base
}

// holdsElements reports whether the elements of an array, or of a slice, belong to just one struct.
func (g *Graph) holdsElements(f *model.Field, isSlice bool) bool {
	if isSlice {
		return f.Type.Kind == model.Slice && g.access.OwnsElements(f.Class)
	}
	return f.Type.Kind == model.Array
}

func (g *Graph) link(path []string, t *model.Type, isTower bool) *Link {
	l := &Link{Loc: g.access.Locate(access.Route{Path: path, Type: t}), isTower: isTower, bit: 1 << len(g.links)}
	if elem := pointee(l.Loc); g.boxedIn(elem) >= 0 {
		l.box, l.boxed = elem, g.boxedIn(elem)
	}
	if i := slices.IndexFunc(g.links, l.Is); i >= 0 {
		return g.links[i]
	}
	if len(g.links) == maxLinks {
		return nil
	}
	g.links = append(g.links, l)
	return l
}

// pointee returns the type that a link points to. That of an unsafe.Pointer is what is stored there.
func pointee(link *access.Location) *model.Type {
	t := link.Type.Elem
	if t.Kind != model.Opaque {
		return t
	}
	makers, complete := link.Contents().Makers()
	isOther := func(in *model.Instr) bool { return in.Op != model.OpAlloc || in.Type.Origin != makers[0].Type.Origin }
	if !complete || len(makers) == 0 || slices.ContainsFunc(makers, isOther) {
		return t
	}
	return makers[0].Type
}

// boxedIn returns the index of the one pointer in a box, or -1 if t is no box.
func (g *Graph) boxedIn(t *model.Type) int {
	isPointer := func(f model.Field) bool { return f.Type.Kind == model.Pointer }
	i := slices.IndexFunc(t.Fields, isPointer)
	if t.Kind != model.Struct || i < 0 || slices.ContainsFunc(t.Fields[i+1:], isPointer) {
		return -1
	}
	mayLink := func(f model.Field) bool { return access.IsAggregate(f.Type) || f.Type.Kind == model.Slice }
	if f := t.Fields[i]; f.Type.Elem.Origin == t.Origin || slices.ContainsFunc(t.Fields, mayLink) || !g.access.Constant(f.Class) {
		return -1
	}
	return i
}

// linkDepth is how far a node may be from the next: a field, a wrapper's field, a box, its field.
const linkDepth = 5

// isNodeType reports whether the fields of t lead to structs like it.
func isNodeType(t *model.Type) bool { return t.Origin != "" && leadsTo(t, t.Origin, linkDepth+1) }

// isTowerField reports whether f has elements that lead to structs like the one that f is in.
func isTowerField(f *model.Field) bool {
	hasElements := f.Type.Kind == model.Array || f.Type.Kind == model.Slice
	return hasElements && leadsTo(f.Type.Elem, share.Owner(f.Class), linkDepth)
}

func leadsTo(t *model.Type, origin string, depth int) bool {
	switch {
	case depth == 0:
		return false
	case t.Kind == model.Pointer:
		return t.Elem.Origin == origin || leadsTo(t.Elem, origin, depth-1)
	}
	return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return leadsTo(f.Type, origin, depth-1) })
}

// A view is what is known of the heap at one moment.
type view struct {
	*Graph
	facts symbolic.Facts
	heap  []object
}

func (r *run) view() view { return view{r.graph, r.facts, r.heap} }

// contents returns those of the private object at addr, or nil.
func (v view) contents(addr *term) *term {
	if i := slices.IndexFunc(v.heap, func(o object) bool { return o.addr == addr }); i >= 0 {
		return v.heap[i].contents
	}
	return nil
}

// kept returns what the cell at addr is known to hold, or nil.
func (v view) kept(addr *term) *term {
	if i := slices.IndexFunc(v.facts, func(f *term) bool { return f.Op == symbolic.Keeps && f.Args[0] == addr }); i >= 0 {
		return v.facts[i].Args[1]
	}
	return nil
}

// target returns the node to which a cell of l leads if it holds x, or nil if that is not known.
func (v view) target(l *Link, x *term) *term {
	if l.box == nil || x == nil || x.IsZero() {
		return x
	}
	return v.fieldOf(x, l.box, l.boxed)
}

// fieldOf returns a constant field of the struct of type t to which x points, or nil.
func (v view) fieldOf(x *term, t *model.Type, i int) *term {
	addr := fieldAddr(v.Terms, x, t, i)
	switch contents := v.contents(x); {
	case contents != nil:
		return Project(v.Terms, contents, x.Type, addr)
	case x.Root().Op == symbolic.Object:
		return v.kept(addr)
	}
	return v.Terms.Make(term{Op: symbolic.Deref, Width: symbolic.WidthOf(t.Fields[i].Type), Args: []*term{addr}})
}

func fieldAddr(tb *symbolic.Table, x *term, t *model.Type, i int) *term {
	return tb.Make(term{Op: symbolic.FieldAddr, N: int64(i), Field: &t.Fields[i], Args: []*term{x}})
}

// A path says that a node has been reached from a cell, by following these links at some time.
type path struct {
	addr *term
	from cell
	to   *term
	by   linkSet
}

func (v view) paths() (paths []path) {
	for _, f := range v.facts {
		if f.Op != symbolic.Held && f.Op != symbolic.Beyond {
			continue
		}
		p := path{f.Args[0], v.cellAt(f.Args[0]), f.Args[1], linkSet(f.N)}
		if p.from.Link != nil && f.Op == symbolic.Held {
			p.to, p.by = v.target(p.from.Link, p.to), p.by|p.from.bit
		}
		if p.from.Link != nil && p.to != nil && !p.to.IsZero() {
			paths = append(paths, p)
		}
	}
	return paths
}

// remember notes that the pointer x has been at addr.
func (r *run) remember(addr, x *term) {
	if r.object(addr.Root()) >= 0 {
		return // a private node has no place in an order yet, and may get one beyond x
	}
	c := r.graph.cellAt(addr)
	var doubt linkSet
	if c.Link != nil && c.isTower && (r.object(c.root()) >= 0 || !r.isPlaced(c.node, c.level)) {
		doubt = fromUnplaced
	}
	r.facts = r.facts.With(r.tb.Make(term{Op: symbolic.Held, N: int64(doubt), Width: symbolic.Bool, Args: []*term{addr, x}}))
	if c.Link == nil {
		return
	}
	v := r.view()
	to := v.target(c.Link, x)
	if to == nil || to.IsZero() {
		return
	}
	if !to.Mentions(x) { // the box may be forgotten before its node
		r.notePath(addr, to, c.bit|doubt)
	}
	// So may the nodes in between.
	for _, p := range v.paths() {
		if p.to.Root() != c.root() || !areAlike(p.from.Link, c.Link) {
			continue
		}
		if p.from.level != c.level {
			p.by |= acrossLevels
		}
		r.notePath(p.addr, to, p.by|c.bit|doubt)
	}
	r.notePlaced(c, to)
	r.noteClearFlags(addr, x)
}

func (r *run) notePath(addr, to *term, by linkSet) {
	r.facts = r.facts.With(r.tb.Make(term{Op: symbolic.Beyond, N: int64(by), Width: symbolic.Bool, Args: []*term{addr, to}}))
}

// noteSame notes that two values are equal. If they are nodes, what is known of either holds of
// both, since only one of them may stay in a variable.
func (r *run) noteSame(x, y *term) {
	v, other := r.view(), map[*term]*term{x: y, y: x}
	ways := slices.Concat(v.ways(x, y, nil), v.ways(y, x, nil))
	if i := slices.IndexFunc(ways, func(way linkSet) bool { return way != 0 }); i >= 0 && r.isInLoop() {
		r.edge.Cycle = r.graph.linksIn(ways[i])
		return
	}
	if x.Op != symbolic.Deref || y.Op != symbolic.Deref {
		return // the one is put in the place of the other
	}
	for _, p := range v.paths() {
		if from := other[p.from.node]; from != nil {
			r.notePath(r.tb.Replace(p.addr, p.from.node, from), p.to, p.by)
		}
		if to := other[p.to]; to != nil {
			r.notePath(p.addr, to, p.by)
		}
	}
	for _, f := range v.facts {
		if f.Op == symbolic.Placed && other[f.Args[0]] != nil {
			r.facts = r.facts.With(r.tb.Pair(f.Op, other[f.Args[0]], f.Args[1]))
		}
	}
}

// dropLongerPaths drops those that say no more than a single step does.
func (r *run) dropLongerPaths() {
	v := r.view()
	r.facts = r.facts.Without(func(long *term) bool {
		return long.Op == symbolic.Beyond && slices.ContainsFunc(v.facts, func(f *term) bool {
			isFirst := f.Op == symbolic.Held && f.N&^long.N == 0 && f.Args[0] == long.Args[0] && long.Args[1].Mentions(f.Args[1])
			return isFirst && v.target(v.LinkAt(f.Args[0]), f.Args[1]) == long.Args[1]
		})
	})
}

// areAlike reports whether two links point to structs of one kind.
func areAlike(l, m *Link) bool { return l.Loc.Type.Elem.Origin == m.Loc.Type.Elem.Origin }

// ways returns the sets of links by which the node to is known to be reached from the node
// from, the smallest first. The empty set says that they are one. If level is not nil, only
// the cells with that index count. A set may have fromUnplaced.
func (v view) ways(from, to, level *term) (ways []linkSet) {
	type reached struct {
		node *term
		by   linkSet
	}
	found := []reached{{from.Root(), 0}}
	reach := func(node *term, by linkSet) {
		if next := (reached{node.Root(), by}); !slices.Contains(found, next) {
			found = append(found, next)
		}
	}
	paths := v.paths()
	for i := 0; i < len(found); i++ {
		at := found[i]
		if at.node == to.Root() {
			ways = append(ways, at.by)
		}
		for _, p := range paths {
			if p.from.node.Root() == at.node && (level == nil || p.from.level == level && p.by&acrossLevels == 0) {
				reach(p.to, at.by|p.by&^acrossLevels)
			}
		}
		for _, f := range v.facts {
			if side := slices.Index(f.Args, at.node); f.Op == symbolic.Eq && side >= 0 {
				reach(f.Args[1-side], at.by)
			}
		}
	}
	slices.SortStableFunc(ways, func(a, b linkSet) int { return bits.OnesCount64(uint64(a)) - bits.OnesCount64(uint64(b)) })
	return ways
}

// keepFinal notes what a new box, or a new node with a tower, holds for good. It is about to
// be stored, and a constant field is not written after that.
func (r *run) keepFinal(x *term) {
	contents := r.view().contents(x)
	if contents == nil || x.Type.Kind != model.Struct {
		return
	}
	isBox := r.graph.boxedIn(x.Type) >= 0
	for i, f := range x.Type.Fields {
		addr, value := fieldAddr(r.tb, x, x.Type, i), part(r.tb, contents, x.Type, i)
		switch {
		case isBox && r.Access.Constant(f.Class) && (f.Type.Kind == model.Pointer || f.Type.Kind == model.Bool):
			r.facts = r.facts.With(r.tb.Pair(symbolic.Keeps, addr, value))
			r.keepFinal(value)
		case f.Type.Kind == model.Slice && isTowerField(&f) && r.Access.Constant(f.Class):
			r.facts = r.facts.With(r.tb.Pair(symbolic.Keeps, addr, r.tb.Make(term{Op: symbolic.Deref, Args: []*term{addr}})))
		}
	}
}

// noteClearFlags notes which flags are not set in the box x, if that was found in a list's head.
func (r *run) noteClearFlags(addr, x *term) {
	c := r.graph.cellAt(addr)
	if c.box == nil || r.OnlyFlagsLinked == nil || x.Op != symbolic.Unknown || !r.graph.isInHead(addr, c.Link) {
		return
	}
	for i, f := range c.box.Fields {
		if f.Type.Kind == model.Bool && r.Access.Constant(f.Class) && r.OnlyFlagsLinked(c.Link, i) {
			r.facts = r.facts.With(r.tb.Not(r.view().fieldOf(x, c.box, i)))
		}
	}
}

// isInHead reports whether the cell at addr lies in an object to which its link never leads.
func (g *Graph) isInHead(addr *term, l *Link) bool {
	node := g.cellAt(addr).node
	if g.isNeverLinked(node, l) {
		return true
	}
	// A head may be a field of its list.
	for addr.Op == symbolic.FieldAddr && addr.Args[0] != node {
		addr = addr.Args[0]
	}
	return addr.Op == symbolic.FieldAddr && g.isNeverLinked(addr, l)
}

// isNeverLinked reports whether node is a head: a field or variable is it, or is a constant
// pointer to it, and the link never leads there.
func (g *Graph) isNeverLinked(node *term, l *Link) bool {
	holder := node
	if node.Op == symbolic.Deref {
		holder = node.Args[0]
	}
	if holder.Op != symbolic.FieldAddr && holder.Op != symbolic.Global {
		return false
	}
	heads, linked := g.access.Share.Class(classOf(holder)), l.Loc.Contents()
	if holder != node {
		heads = heads.Contents()
	}
	if l.box != nil {
		linked = g.access.Share.Class(l.boxClass()).Contents()
	}
	return !heads.IsEmpty() && !heads.Unknown() && !heads.Overlaps(linked)
}
