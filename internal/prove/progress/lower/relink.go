package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/internal/share"
)

// A Relink is what a write to a link does to the structure that some links make up.
type Relink struct {
	// Targets are the shared nodes to which the cell now leads, directly or by new nodes alone.
	Targets []*symbolic.Term

	// Vague says that there may be more.
	Vague bool

	// Circular says that new nodes may lead back to the one that is written.
	Circular bool

	// Node is the one that is written, and Old is where its cell led, or nil if that is not known.
	Node, Old *symbolic.Term

	view
	links []*Link
	fresh []*term
}

// Relink returns what w does, if it writes link, which is one of links.
func (g *Graph) Relink(w *Write, link *Link, links []*Link) *Relink {
	r := &Relink{view: view{g, w.Facts, w.heap}, links: links, Node: w.Addr.Root()}
	if c := g.cellAt(w.Addr); c.Link != nil {
		r.Node = c.node.Root()
	}
	if w.New != nil && !w.New.IsZero() && w.Loc.Type.Kind != model.Pointer && !w.Private {
		r.Vague = true
		return r
	}
	r.Old = r.target(link, w.Old)
	r.follow(link, w.New)
	r.Circular = r.Circular || slices.Contains(r.fresh, r.Node)
	return r
}

// Ways returns the sets of links by which one node was known to be reached from another at the
// time of the write, the smallest first. The empty set says that they are one.
func (r *Relink) Ways(from, to *symbolic.Term) (ways [][]*Link) {
	for _, set := range r.ways(from, to, nil) {
		ways = append(ways, r.linksIn(set))
	}
	return ways
}

// follow follows a cell of l that holds x.
func (r *Relink) follow(l *Link, x *term) {
	switch node := r.target(l, x); {
	case node == nil:
		r.Vague = true
	case node.IsZero():
	case r.contents(node.Root()) == nil:
		r.Targets = append(r.Targets, node)
	case !l.canLeadTo(typeAt(node)):
		r.Vague, r.Circular = true, true
	case !slices.Contains(r.fresh, node.Root()):
		node = node.Root()
		r.fresh = append(r.fresh, node)
		t := node.Type
		if t.Kind == model.Slice { // the array that make has allocated
			t = &model.Type{Kind: model.Array, Elem: t.Elem}
		}
		r.followPart(r.contents(node), t, nil)
	}
}

// typeAt returns the type with which what lies at addr, in a new object, was made. It is nil if that is not known.
func typeAt(addr *term) *model.Type {
	switch addr.Op {
	case symbolic.Object:
		return addr.Type
	case symbolic.FieldAddr:
		if around := typeAt(addr.Args[0]); around != nil && around.Origin == share.Owner(addr.Field.Class) {
			return addr.Field.Type
		}
	case symbolic.Slice:
		return typeAt(addr.Args[0])
	case symbolic.ElemAddr:
		if array := typeAt(addr.Args[0]); array != nil {
			return array.Elem
		}
	}
	return nil
}

// canLeadTo reports whether a node of type t has its links under the names by which a walk finds
// them. It has not if it was made as a type parameter, or its address has been converted.
func (l *Link) canLeadTo(t *model.Type) bool {
	want := l.Loc.Type.Elem
	if l.box != nil {
		want = l.box.Fields[l.boxed].Type.Elem
	}
	return t != nil && t.Kind != model.Opaque && (want.Kind == model.Opaque || want.Origin == t.Origin)
}

// followPart follows the links in a part of a new node, which has the type t and lies at a path.
func (r *Relink) followPart(x *term, t *model.Type, path []string) {
	if x.IsZero() {
		return
	}
	switch t.Kind {
	case model.Struct:
		for i, f := range t.Fields {
			r.followPart(part(r.Terms, x, t, i), f.Type, with(path, f.Class))
		}
	case model.Pointer:
		for _, l := range r.links {
			if endAlike(path, l.Loc.Path) {
				r.follow(l, x)
			}
		}
	case model.Slice:
		if !slices.ContainsFunc(r.links, func(l *Link) bool { return len(path) > 0 && l.Loc.Path[0] == path[len(path)-1] }) {
			return
		}
		elements := r.contents(x.Root())
		r.fresh, r.Vague = append(r.fresh, x.Root()), r.Vague || elements == nil || !elements.IsZero()
	case model.Array, model.Opaque: // its parts are not followed
		if slices.ContainsFunc(r.links, func(l *Link) bool { return mayHold(t, path, l) }) {
			r.Vague, r.Circular = true, r.Circular || r.contents(x) != nil
		}
	}
}

// endAlike reports whether one of two paths ends with the other.
func endAlike(a, b []string) bool {
	n := min(len(a), len(b))
	return slices.Equal(a[len(a)-n:], b[len(b)-n:])
}

// mayHold reports whether a value of type t at a path may have a cell of l.
func mayHold(t *model.Type, path []string, l *Link) bool {
	switch t.Kind {
	case model.Array:
		return mayHold(t.Elem, with(path, access.Element), l)
	case model.Struct:
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return mayHold(f.Type, with(path, f.Class), l) })
	case model.Slice:
		return slices.Contains(path, l.Loc.Path[0])
	case model.Opaque:
		return l.Loc.IsCopied() || len(path) > 0 && slices.Contains(l.Loc.Path, path[len(path)-1])
	}
	return t.Kind == model.Pointer && endAlike(path, l.Loc.Path)
}

// bringsNode reports whether x leads to a new object that is more than a box.
func (v view) bringsNode(x *term) bool {
	contents := v.contents(x.Root())
	if contents == nil {
		return false
	}
	t := x.Root().Type
	i := v.boxedIn(t)
	if i < 0 {
		return true
	}
	return v.contents(part(v.Terms, contents, t, i).Root()) != nil
}

// MayFlagHead reports whether w, which writes l, may put a box with this flag set into a node
// other than one to which l has led.
func (g *Graph) MayFlagHead(w *Write, l *Link, flag int) bool {
	if w.New == nil || w.New.IsZero() {
		return w.New == nil
	}
	if w.Loc.Type.Kind != model.Pointer {
		return true
	}
	if set := (view{g, w.Facts, w.heap}).fieldOf(w.New, l.box, flag); set != nil && w.Facts.Proves(g.Terms.Not(set)) {
		return false
	}
	c := g.cellAt(w.Addr)
	isLinked := c.Link != nil && c.node.Op == symbolic.Deref && classOf(c.node.Args[0]) == l.boxClass()
	return !isLinked || !slices.Equal(c.Loc.Path, l.Loc.Path[max(0, len(l.Loc.Path)-len(c.Loc.Path)):])
}
