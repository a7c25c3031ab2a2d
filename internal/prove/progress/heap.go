package progress

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// linkOf returns the link, like the one at addr, of the new node that w stores. It
// is nil if w stores no such node.
func (w write) linkOf(addr *symbolic.Term) *symbolic.Term {
	if w.Fresh == nil || !lower.IsLink(addr) {
		return nil
	}
	// The node that addr is in may be a field of something else, as a sentinel is.
	tb, fields := w.graph.Terms, w.New.Type.Fields
	for at := addr; at.Op == symbolic.FieldAddr; at = at.Args[0] {
		if int(at.N) < len(fields) && fields[at.N].Class == at.Field.Class {
			return lower.Project(tb, w.Fresh, w.New.Type, tb.Replace(addr, at.Args[0], w.New))
		}
	}
	return nil
}

// A lag is the distance from a pointer, such as the tail of a queue, to the end of
// a list that only grows there. The pointer only ever moves one link on, which
// shortens the lag, so helping it along is bounded by the links that are made.
type lag struct {
	pointer, link *rivals
	field         *symbolic.Term // the address of the link in some node

	// short says that it is at most 1: it starts at 0, and a link needs it to be 0.
	short bool

	// owed says further that whoever links a node moves the pointer before it returns.
	owed bool

	// prompt says further that it does so with no repeat in between.
	prompt bool
}

// swungLink returns the address of the link along which w moves a pointer, or nil.
func swungLink(w *lower.Write, from *symbolic.Term) *symbolic.Term {
	for _, f := range w.Facts {
		if f.Op == symbolic.Held && f.Args[1] == w.New && lower.IsLink(f.Args[0]) && f.Args[0].Root() == from {
			return f.Args[0]
		}
	}
	return nil
}

func isSwing(w *lower.Write) bool { return !w.Private && swungLink(w, w.Old) != nil }

func isSameClass(a, b *symbolic.Term) bool {
	if a.Op == symbolic.ElemAddr && b.Op == symbolic.ElemAddr && a.Args[1].Op == symbolic.Const && b.Args[1].Op == symbolic.Const {
		return a.Args[1].N == b.Args[1].N && a.Args[0].Op == symbolic.FieldAddr && isSameClass(a.Args[0], b.Args[0])
	}
	for a.Op == symbolic.FieldAddr && b.Op == symbolic.FieldAddr && a.Field.Class == b.Field.Class {
		if a, b = a.Args[0], b.Args[0]; a.Op != symbolic.FieldAddr && b.Op != symbolic.FieldAddr {
			return true
		}
	}
	return a.Op == symbolic.Global && b.Op == symbolic.Global && a.Name == b.Name
}

// lagOf returns the lag of the pointer at loc, or nil if its writes keep to none.
func (o *object) lagOf(loc *access.Location) *lag {
	l, ok := o.lags[loc.Key()]
	if !ok && loc.IsClosed() && len(loc.Path) > 0 {
		l = o.findLag(o.rivalsOf(loc, watch{}))
		o.lags[loc.Key()] = l
	}
	return l
}

func (o *object) findLag(pointer *rivals) *lag {
	l := &lag{pointer: pointer}
	var addr *symbolic.Term
	var link *lower.Link
	stores, helps := false, false
	if !pointer.all(func(w write) bool {
		if w.initial || !o.canRun(w) {
			return true
		}
		field := swungLink(w.Write, w.Old)
		if helps = helps || len(w.edge.Settles) == 0; w.Old == nil && len(w.edge.Settles) > 0 {
			// If only the linker moves it, it is still where that saw it.
			field, stores = swungLink(w.Write, w.Seen), true
		}
		if l.field == nil && field != nil {
			l.field, addr, link = field, w.Addr, w.graph.LinkAt(field)
		}
		return field != nil && w.isNonZero() && lower.SameFields(field, l.field)
	}) || link == nil || stores && helps {
		return nil
	}
	l.link = o.rivalsOf(link.Loc, watch{})
	appends := l.link.all(func(w write) bool {
		next := w.linkOf(w.Addr)
		return w.Private || w.Old != nil && w.Old.IsZero() && next != nil && next.IsZero()
	})
	if !appends || o.orderOf(link).broken != nil {
		return nil
	}
	l.short = !pointer.loc.IsCopied() && pointer.all(func(w write) bool { return !w.initial || w.isZero() || l.startsAtEnd(w) }) &&
		l.link.all(func(w write) bool {
			return w.Private && w.isZero() || !w.initial && slices.ContainsFunc(w.Facts, func(f *symbolic.Term) bool {
				return f.Op == symbolic.Held && f.Args[1] == w.Addr.Root() && isSameClass(f.Args[0], addr)
			})
		})
	if stores && !l.short {
		return nil
	}
	l.owed, l.prompt = l.short, l.short
	for _, g := range l.link.graphs {
		for _, e := range g.Edges {
			l.prompt = l.prompt && (e.Repeat == nil || !l.isOwed(&g.Nodes[e.From]))
			l.owed = l.owed && !(g.Nodes[e.To].Returned && l.isOwed(&g.Nodes[e.To])) &&
				!slices.ContainsFunc(e.Settles, func(at *access.Location) bool { return !pointer.isHit(at) })
		}
	}
	l.prompt = l.prompt && l.owed
	return l
}

// startsAtEnd reports whether the initial write w stores a new node that has no
// successor.
func (l *lag) startsAtEnd(w write) bool {
	next := w.linkOf(l.field)
	if w.Private && w.Inward {
		return true // a sentinel inside a new object, whose link no initial write sets
	}
	if w.Fresh == nil && w.New != nil && w.New.Op == symbolic.Object {
		// It has been stored elsewhere first, where no operation can find it yet.
		return !w.Private || sharesNothing(w.graph)
	}
	return next != nil && next.IsZero()
}

// sharesNothing reports whether all that g makes stays its own until it returns.
func sharesNothing(g *lower.Graph) bool {
	return !g.Func.Has(^(model.Atomics | model.Aborts)) && !slices.ContainsFunc(g.Edges, func(e lower.Edge) bool {
		return len(e.Skipped) > 0 || slices.ContainsFunc(e.Writes, func(w lower.Write) bool { return !w.Private })
	})
}

func (l *lag) isOwed(n *lower.Node) bool {
	return slices.ContainsFunc(n.Debts, func(d lower.Debt) bool { return d.Link && l.link.isHit(d.Loc) })
}

// raisedBy returns the effect that pays for the lag. If the linker follows up at
// once, its follow-up can, and then also covers a link made just before the call.
func (l *lag) raisedBy() effect {
	if l.prompt {
		return effect{rivals: l.pointer, kind: settles}
	}
	return effect{rivals: l.link, kind: inserts}
}

// addLag gives p a norm that each move of the pointer lowers, whoever makes it.
func (s *system) addLag(p *rgcore.Program, g *lower.Graph, l *lag, rival bool) {
	var addrs []*symbolic.Term
	n, key := len(p.Norms), l.pointer.loc.Key()
	moves := func(i int, addr *symbolic.Term) {
		p.Edges[i].Lowers = append(p.Edges[i].Lowers, n)
		if !slices.Contains(addrs, addr) {
			addrs = append(addrs, addr)
		}
	}
	for i, e := range g.Edges {
		for _, c := range e.Changes {
			if c.Addr != nil && c.Loc.Key() == key {
				moves(i, c.Addr)
			}
		}
		for _, w := range e.Writes {
			if w.Loc.Key() == key && isSwing(&w) {
				moves(i, w.Addr)
			}
		}
	}
	start := lower.ListLength
	if l.prompt {
		start = rgcore.Const(0)
	} else if l.short && !slices.ContainsFunc(addrs, func(a *symbolic.Term) bool { return !a.Stable }) {
		start = rgcore.Const(int64(len(addrs)))
	}
	if rival { // it may be joined with a move not yet noticed, and a link not yet followed up
		start = start.Add(rgcore.Const(2))
	}
	p.Norms = append(p.Norms, rgcore.Norm{Start: start, RaisedBy: []rgcore.Effect{s.numbers[l.raisedBy()]}})
}
