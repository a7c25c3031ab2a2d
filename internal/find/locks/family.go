package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file orders objects of one type that point at each other, as a parent and its
// children do. In the wait graph, the two ends of such a link are two classes.

// A nesting is a wait for one object's lock under that of another, of the same type.
type nesting struct {
	edge     *waitgraph.Edge
	link     *model.Field // of one of the objects, which leads to the other
	fromHeld bool         // the held object has the link
}

// linkTo returns the object from which a field leads to the object t, which has a lock of
// the class, and that field. The field is nil unless both are of one type.
func (sc *scope) linkTo(t term.Term, class string) (from term.Term, link *model.Field) {
	if collection := sc.collectionOf(t); !collection.IsNone() {
		t = collection
	}
	owner := sc.a.named(share.Owner(class))
	if owner == nil || !t.IsLoad() || t.X().Op() != term.OpField || int(t.X().N()) >= len(owner.Type.Fields) {
		return term.Term{}, nil
	}
	link = &owner.Type.Fields[t.X().N()]
	target := link.Type
	if target.Kind == model.Slice || target.Kind == model.Map {
		target = target.Elem
	}
	if target.Kind != model.Pointer || target.Elem.Origin != owner.Type.Origin {
		return term.Term{}, nil
	}
	return objectName(t.X().X()), link
}

// objectName drops the choice among results, as Term.Object does.
func objectName(t term.Term) term.Term {
	for t.Op() == term.OpExtract {
		t = t.X()
	}
	return t
}

// named returns the package's type with the given origin, or nil.
func (a *analysis) named(origin string) *model.Named {
	if i := slices.IndexFunc(a.Named, func(n *model.Named) bool { return n.Type.Origin == origin }); i >= 0 {
		return a.Named[i]
	}
	return nil
}

// isOwnField reports whether l is a field of its object, and not of a struct inside that.
func (l Lock) isOwnField() bool {
	return !l.Ref.IsVague() && l.Ref.Op() == term.OpField && l.Ref.X().Op() != term.OpField
}

// nestingOf says how the objects of two locks of one class are linked. Its link is nil if they are not.
func (sc *scope) nestingOf(held, wanted Lock) nesting {
	if !held.isOwnField() || !wanted.isOwnField() {
		return nesting{}
	}
	if from, link := sc.linkTo(wanted.Ref.Object(), held.Class); link != nil && from == held.Ref.Object() {
		return nesting{link: link, fromHeld: true}
	}
	if from, link := sc.linkTo(held.Ref.Object(), held.Class); link != nil && from == wanted.Ref.Object() {
		return nesting{link: link}
	}
	return nesting{}
}

// isRoundTrip reports whether wanted is reached from the object of held by a link and its inverse.
func (sc *scope) isRoundTrip(held, wanted Lock) bool {
	if !held.isOwnField() || !wanted.isOwnField() {
		return false
	}
	child, up := sc.linkTo(wanted.Ref.Object(), held.Class)
	if up == nil {
		return false
	}
	parent, down := sc.linkTo(child, held.Class)
	return down != nil && parent == held.Ref.Object() && sc.a.areInverse(up, down)
}

// areInverse reports whether the package, where it points the field up of one object at
// another, also writes the field down of that other.
func (a *analysis) areInverse(up, down *model.Field) bool {
	if a.FactsOnly || up.Class == down.Class || up.Type.Kind != model.Pointer {
		return false
	}
	return slices.ContainsFunc(a.share().Class(up.Class).Stores(), func(store share.Access) bool {
		names := newNamer(store.Instr.Block.Body)
		parent := names.term(store.Instr.Args[1])
		for in := range store.Instr.Block.Body.Instrs() {
			if in.Op != model.OpStore && in.Op != model.OpMapUpdate {
				continue
			}
			if fields := fieldsBehind(in.Args[0]); len(fields) > 0 && fields[0].Field.Class == down.Class && names.term(fields[0].Args[0]) == parent {
				return true
			}
		}
		return false
	})
}

// familyEdges returns the edges of the nestings, with a class for each end of a link.
func (a *analysis) familyEdges() (edges []*waitgraph.Edge) {
	var nestings []nesting
	for _, f := range a.Funcs {
		if out := a.outcomes[f]; out != nil {
			nestings = append(nestings, out.nestings...)
		}
	}
	for _, n := range nestings {
		link, fromHeld := n.link, n.fromHeld
		// Of two links that are inverse, one names the ends.
		for _, other := range nestings {
			isFirst := link.Type.Kind != model.Pointer || other.link.Class < link.Class
			if isFirst && a.areInverse(other.link, link) {
				link, fromHeld = other.link, !fromHeld
				break
			}
		}
		e, class := n.edge, n.edge.From.Class
		e.Gates = without(e.Gates, func(g waitgraph.Gate) bool { return g.Class == class })
		near := link.Class + localMark + ClassName(class)
		far := link.Class + localMark + ClassName(link.Class) + class[len(share.Owner(class)):]
		if !fromHeld {
			near, far = far, near
		}
		e.From = waitgraph.End{Class: near, Of: class, Shared: e.From.Shared}
		e.To = waitgraph.End{Class: far, Of: class, Shared: e.To.Shared}
		edges = append(edges, e)
	}
	return edges
}
