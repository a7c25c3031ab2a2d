package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
)

// A channel assertion on a slice or map holds of each element. To the giver the contract
// is one more taker, of all the elements at once. The other side gets a foreign collection
// whose hub has the credit and the wait levels. That side cannot change the elements
// unnoticed: its collection then escapes, and so does the giver's.

// A view is the elements that a slice or a map shows.
type view struct {
	of          *loc
	offset, len smt.Term
}

// viewOf returns what a shows, if that is a slice or a map.
func (e *exchange) viewOf(s *state, a *spec.Expr) (view, bool) {
	if l := e.place(s, a); l != nil && l.typ.Kind != model.Slice && l.typ.Kind != model.Map {
		return view{}, false
	}
	switch v := e.eval(s, a).(type) {
	case span:
		return view{v.array, v.offset, v.len}, true
	case ref:
		if v.to != nil && v.to.typ.Kind == model.Map {
			return view{v.to, zero, e.containers.length(s, v)}, true
		}
	}
	return view{}, false
}

// routeOf makes l a collection of channels, and returns their route, or nil if it is none.
func (cl *collections) routeOf(l *loc) *route {
	if l == nil || elementType(l) == nil || elementType(l).Kind != model.Chan {
		return nil
	}
	if l.owner == nil {
		l.site.collects = true
	}
	cl.propose(l)
	if len(l.site.shapes) == 0 {
		l.site.shapes = []*shape{{kind: ofChannel}}
	}
	return l.channelRoute(cl.passengers)
}

func (l *loc) channelRoute(ps *passengers) *route {
	if !l.isCollection() || len(l.site.shapes) != 1 || !l.site.hasPassengers() || l.site.shapes[0].kind != ofChannel {
		return nil
	}
	return ps.carrierAt(l).route(l.site.shapes[0])
}

// elementsOf returns the elements that the clause a is about, if it is about any, and the
// transfer for each. That has no loc if the run has lost track of them.
func (e *exchange) elementsOf(s *state, a *spec.Expr) (v view, t transfer, ok bool) {
	if a.Op < spec.Sends || a.Op > spec.Drained {
		return v, t, false
	}
	v, ok = e.viewOf(s, a.Args[0])
	if !ok {
		return v, t, false
	}
	var hub *loc
	if r := e.collections.routeOf(v.of); r != nil {
		hub = r.hub
	} else if v.of != nil {
		e.memory.escape(s, ref{v.of})
	}
	return v, e.resourceOn(s, a, hub), true
}

// fareOf returns t as a fare, if it is one.
func fareOf(t transfer) (fare, bool) {
	n, ok := t.n.Int64()
	return fare{t.role, n}, ok && t.loc != nil && (n == 1 || n == -1)
}

// act returns what a taker does that has f.
func (f fare) act(a *acts) *bool {
	switch f {
	case fare{closes, 1}:
		return &a.closes
	case fare{drains, 1}:
		return &a.ranges
	case fare{sends, 1}, fare{receives, -1}:
		return &a.sends
	}
	return &a.receives
}

// giveEach takes t out of the ledger of s for each element of v.
func (e *exchange) giveEach(s *state, v view, t transfer) {
	cl, text := e.collections, t.clause.Text
	f, ok := fareOf(t)
	if !ok || e.kind == inMessage {
		e.demand(s, smt.Eq(v.len, zero), "%s is not known of each element %s; fill the collection in order, and count one message at most", text, e.when)
		return
	}
	r, end, filled := cl.routeOf(v.of), smt.Add(v.offset, v.len), cl.filled(s, v.of)
	if !f.isReusable() {
		cl.chooser.learn(f.act(&r.hub.site.acts))
	}
	hasRole := slices.ContainsFunc(cl.passengers.fares(r, r.hub.site.acts), func(g fare) bool { return g.role == f.role })
	backed := smt.And(smt.Bool(hasRole || f.n > 0), smt.Or(smt.Bool(v.of.typ.Kind == model.Map), smt.Le(end, filled)))
	if !f.role.hasCredit() {
		cl.useCredit(s, v.of, node{r.hub, f.role})
	}
	if !f.isReusable() {
		all := cl.withdrawAll(s, v, cl.waiting(r, f), e.kind != inLoop)
		backed = smt.And(backed, smt.Bool(all || f.n > 0))
	}
	e.demand(s, smt.Or(smt.Eq(v.len, zero), backed), "%s may not hold of each element %s", text, e.when)
	if e.kind != inLoop {
		s.moved = append(s.moved, t)
	}
	if e.d != nil && f.n < 0 {
		e.vouch(s, t, fmt.Sprintf("%s gives credit for %s %s", text, t.node, e.when))
	}
}

// withdrawAll reports whether the count k covers just the elements of v, and then may clear it.
func (cl *collections) withdrawAll(s *state, v view, k node, clears bool) bool {
	covers := smt.And(smt.Eq(s.entry(k).n, v.len), smt.Eq(smt.Add(v.offset, v.len), cl.end(s, v.of, k)))
	if cl.journal.quiet == 0 && !cl.logic.holds(s, covers) {
		return false
	}
	if p := s.thread.probe; p != nil {
		p.serves[k] = true
	}
	if clears {
		cl.ledger.set(s, k, zero)
	}
	return true
}

// gainEach puts t into the ledger of s for each element of v.
func (e *exchange) gainEach(s *state, v view, t transfer) {
	cl := e.collections
	f, ok := fareOf(t)
	if e.kind == inLoop {
		return // it never left
	}
	if !ok || e.kind == inMessage {
		e.demand(s, smt.Or(smt.Eq(v.len, zero), smt.Le(t.n, zero)), "%s is owed for elements that %s may change or let escape", t.clause.Text, s.who())
		return
	}
	r, end := cl.routeOf(v.of), smt.Add(v.offset, v.len)
	if filled := cl.counter(v.of, "filled"); v.of.owner == nil && s.mem[filled] == nil {
		s.mem[filled] = end
	}
	if k := t.node; v.of.owner == nil && !f.role.hasCredit() && s.entry(k).n == zero {
		e.ledger.settle(s, k)
	}
	if !f.isReusable() {
		isWhole := smt.And(smt.Eq(end, cl.end(s, v.of, cl.waiting(r, f))), smt.Eq(s.entry(cl.waiting(r, f)).n, zero))
		e.demand(s, isWhole, "%s is about only some elements, or is given twice", t.clause.Text)
		cl.deposit(s, r, f, v.len)
	}
	s.moved = append(s.moved, t)
	if e.d != nil && f.n > 0 {
		e.vouch(s, t, fmt.Sprintf("%s takes on %s", s.who(), t.clause.Text))
	}
}

// useCredit makes sure of the credit k for the elements of l. Those of a collection that
// the run has filled came with it.
func (cl *collections) useCredit(s *state, l *loc, k node) {
	if l.owner == nil {
		cl.ledger.useSignal(s, k)
	}
}
