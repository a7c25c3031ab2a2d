package progress

import (
	"fmt"
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// A condition is what a waiter has found true of a polled value: facts about hole
// and constants. The value is at rest if one of them fails.
type condition struct {
	hole  *symbolic.Term
	facts []*symbolic.Term
}

func conditionOn(tb *symbolic.Table, poll lower.Poll, facts symbolic.Facts) condition {
	if poll.Value.Stable {
		c := condition{hole: tb.Make(symbolic.Term{Op: symbolic.Unknown, Width: symbolic.WidthOf(poll.Loc.Type)})}
		if poll.Value.Op == symbolic.Const || poll.Value.Op == symbolic.Global {
			c.facts = append(c.facts, tb.Eq(c.hole, poll.Value))
		}
		return c
	}
	c := condition{hole: poll.Value}
	for _, f := range facts {
		if atom, _ := f.Atom(); (atom.Op == symbolic.Eq || atom.Op == symbolic.Less) && f.Mentions(c.hole) && c.isClosed(f) {
			c.facts = append(c.facts, f)
		}
	}
	return c
}

// isClosed reports whether t means the same in every operation, given the hole.
func (c condition) isClosed(t *symbolic.Term) bool {
	if t == c.hole || t.Op == symbolic.Const || t.Op == symbolic.Global {
		return true
	}
	return len(t.Args) > 0 && t.Op != symbolic.Deref && !slices.ContainsFunc(t.Args, func(arg *symbolic.Term) bool { return !c.isClosed(arg) })
}

// about returns t as a term of tb, with v in the hole.
func (c condition) about(tb *symbolic.Table, t, v *symbolic.Term) *symbolic.Term {
	if t == c.hole {
		return v
	}
	u := *t
	u.Depth, u.Args = 0, nil
	for _, arg := range t.Args {
		u.Args = append(u.Args, c.about(tb, arg, v))
	}
	return tb.Make(u)
}

func (c condition) isRest(tb *symbolic.Table, v *symbolic.Term, facts symbolic.Facts) bool {
	return v != nil && slices.ContainsFunc(c.facts, func(f *symbolic.Term) bool { return facts.Proves(tb.Not(c.about(tb, f, v))) })
}

// key returns a string that is the same for equal conditions.
func (c condition) key(t *symbolic.Term) string {
	if t == c.hole {
		return "x"
	}
	key := fmt.Sprint("(", t.Op, t.Tok, t.Width, t.N, t.Name)
	for _, arg := range t.Args {
		key += " " + c.key(arg)
	}
	return key + ")"
}

// debtsOn returns a test for the nodes that have such a debt on r's location.
func debtsOn(r *rivals, test func(g *lower.Graph, n *lower.Node, d lower.Debt) bool) func(*lower.Graph, *lower.Node) bool {
	return func(g *lower.Graph, n *lower.Node) bool {
		return slices.ContainsFunc(n.Debts, func(d lower.Debt) bool { return r.isHit(d.Loc) && test(g, n, d) })
	}
}

// unrested returns obligations of which some operation has each, for as long as the
// polled value is not at rest.
func (s *system) unrested(repeat *lower.Repeat, poll lower.Poll) []obligation {
	tb := s.graph.Terms
	c := conditionOn(tb, poll, repeat.Facts)
	if !c.isRest(tb, tb.Zero(), nil) {
		return nil
	}
	w := watch{locations: []*access.Location{poll.Loc}}
	r := s.rivalsOf(poll.Loc, w)
	// The debt for a link is paid by moving another pointer, which leaves the link set.
	isLinked := debtsOn(r, func(_ *lower.Graph, _ *lower.Node, d lower.Debt) bool { return d.Link })
	if r.anyNode(isLinked) {
		return nil
	}
	key := r.loc.Key()
	for _, f := range c.facts {
		key += c.key(f)
	}
	var found []obligation

	// Whoever wrote last is in debt until it writes a value at rest.
	if r.all(func(w write) bool { return !w.initial || w.isZero() || c.isRest(w.graph.Terms, w.New, w.Facts) }) {
		found = append(found, obligation{
			key: "last " + key, rivals: r, owes: "has it set",
			region: region{watch: w, has: debtsOn(r, func(g *lower.Graph, n *lower.Node, d lower.Debt) bool {
				return d.Last != nil && !c.isRest(g.Terms, d.Last, n.Facts)
			})},
		})
	}

	// The value is the sum of what the operations have added. One is in debt while its
	// share is not zero or, if any even value is at rest, while it is odd.
	if poll.Loc.Type.Kind == model.Int && s.isSum(r) {
		x := tb.Make(symbolic.Term{Op: symbolic.Unknown, Width: symbolic.WidthOf(poll.Loc.Type)})
		even := c.isRest(tb, x, symbolic.Facts{tb.Eq(tb.Arith(token.AND, x, tb.Const(1, x.Width), x.Width), tb.Zero())})
		found = append(found, obligation{
			key: "sum " + key, rivals: r, owes: "has added to it",
			region: region{watch: w, has: debtsOn(r, func(_ *lower.Graph, _ *lower.Node, d lower.Debt) bool {
				return !d.Counted || d.Net != 0 && !(even && d.Net%2 == 0)
			})},
		})
	}
	return found
}

// isSum reports whether the location starts at zero and the debts count all that is
// added to it. For a store that takes a reason why it replaces what was seen last.
func (o *object) isSum(r *rivals) bool {
	var stores []write
	if !r.all(func(w write) bool {
		if !w.initial && w.Old == nil {
			stores = append(stores, w)
		}
		return !w.initial || w.isZero()
	}) {
		return false
	}
	return len(stores) == 0 || o.isGuarded(r, stores[0]) || isExclusive(r, stores[0].Seen)
}

// isGuarded reports whether all writes are made under one mutex of the same object.
func (o *object) isGuarded(r *rivals, sample write) bool {
	return slices.ContainsFunc(sample.Locks, func(guard lower.Lock) bool {
		holders := o.rivalsOf(guard.Loc, watch{})
		return holders.open == "" && holders.disturber() == nil && r.all(func(w write) bool {
			return w.initial || slices.ContainsFunc(w.Locks, func(l lower.Lock) bool {
				return !l.Shared && l.Loc.Key() == guard.Loc.Key() && areSiblings(l.Addr, w.Addr)
			})
		})
	})
}

// areSiblings reports whether a and b are fields of one struct, or package variables.
func areSiblings(a, b *symbolic.Term) bool {
	a, b = lower.Enclosing(a), lower.Enclosing(b)
	return a == b || a.Op == symbolic.Global && b.Op == symbolic.Global
}

// goroutineBits says how many goroutines are assumed to share a word at most: 2^24.
const goroutineBits = 24

// isExclusive reports whether nobody else writes while one operation's share is the
// whole of the value, as with the writer of a readers-writer lock. No other share is
// ever negative, or so large that their sum can wrap, so all are zero then; and those
// with no share see the value and hold off.
func isExclusive(r *rivals, value *symbolic.Term) bool {
	if value == nil || value.Op != symbolic.Const || value.N == 0 {
		return false
	}
	width := symbolic.WidthOf(r.loc.Type)
	owns := func(g *lower.Graph, d lower.Debt) bool {
		whole := g.Terms.Const(value.N, width)
		return d.Counted && d.Last == whole && g.Terms.Const(d.Net, width) == whole
	}
	largest := int64(1) << max(int(width.Bits)-goroutineBits, 0)
	isOdd := debtsOn(r, func(g *lower.Graph, _ *lower.Node, d lower.Debt) bool {
		return !d.Counted || (d.Net < 0 || d.Net >= largest) && !owns(g, d)
	})
	return !r.anyNode(isOdd) && r.all(func(w write) bool {
		tb, share := w.graph.Terms, lower.Debt{}
		if i := slices.IndexFunc(w.Debts, func(d lower.Debt) bool { return d.Addr == w.Addr }); i >= 0 {
			share = w.Debts[i]
		}
		if w.initial || w.Old == nil {
			return w.initial || owns(w.graph, share) && w.Seen == share.Last
		}
		return share.Net != 0 || w.Facts.Proves(tb.Not(tb.Eq(w.Old, tb.Const(value.N, width))))
	})
}

// withTicket returns r set up to track a ticket, if one of the repeats may be
// waiting for its turn.
func (s *system) withTicket(r region, endless []int) (region, bool) {
	if r.watch.serving != nil {
		return r, false
	}
	draws := s.draws()
	for _, i := range endless {
		repeat := s.graph.Edges[i].Repeat
		if repeat == nil {
			continue
		}
		for _, poll := range repeat.Polls {
			for _, d := range draws {
				isWatched := func(l *access.Location) bool { return l.Overlaps(d.loc) || l.Overlaps(poll.Loc) }
				isPair := d.loc.Type.Name == poll.Loc.Type.Name && !d.loc.Overlaps(poll.Loc)
				if isPair && d.precedes[s.graph.Edges[i].From] && !slices.ContainsFunc(r.watch.locations, isWatched) {
					r.watch = watch{slices.Concat([]*access.Location{d.loc, poll.Loc}, r.watch.locations), poll.Loc}
					return r, true
				}
			}
		}
	}
	return r, false
}

// isTicketWait reports whether the repeat holds a ticket and has seen another served.
func isTicketWait(g *lower.Graph, repeat *lower.Repeat, poll lower.Poll, w watch) bool {
	return poll.Loc.Key() == w.serving.Key() && slices.ContainsFunc(repeat.Debts, func(d lower.Debt) bool {
		return d.Loc.Key() == w.locations[0].Key() && d.Ticket != nil && d.Called == nil && areSiblings(d.Addr, poll.Addr) &&
			repeat.Facts.Proves(g.Terms.Not(g.Terms.Eq(poll.Value, d.Ticket)))
	})
}

// ticket returns the obligation to serve the next ticket, if the two counters are a
// ticket lock: each call draws one number at a time, and advances the other counter
// only when that shows its number. Every number between the two then has a holder.
func (s *system) ticket(w watch) []obligation {
	w = watch{w.locations[:2], w.serving}
	next, serving := s.rivalsOf(w.locations[0], w), s.rivalsOf(w.serving, w)
	isStep := func(w write) bool { delta, ok := w.Delta(); return ok && delta == 1 }
	draws := next.all(func(w write) bool {
		return w.initial && w.isZero() || !w.initial && isStep(w) && w.Old != nil && !slices.ContainsFunc(w.Debts, func(d lower.Debt) bool { return !d.Link })
	})
	serves := serving.all(func(w write) bool {
		return w.initial && w.isZero() || !w.initial && isStep(w) && slices.ContainsFunc(w.Debts, func(d lower.Debt) bool {
			return next.isHit(d.Loc) && d.Net == 1 && d.Called == w.Addr && areSiblings(d.Addr, w.Addr)
		})
	})
	if !draws || !serves {
		return nil
	}
	has := debtsOn(next, func(*lower.Graph, *lower.Node, lower.Debt) bool { return true })
	return []obligation{{key: "ticket " + w.key(), rivals: next, region: region{watch: w, has: has, ticket: true}, owes: "holds a ticket"}}
}

// A draw is a location to which the subject adds 1, and the nodes that it can reach after that.
type draw struct {
	loc      *access.Location
	precedes []bool
}

func (s *system) draws() (draws []draw) {
	next := make([][]int, len(s.graph.Nodes))
	for _, e := range s.graph.Edges {
		next[e.From] = append(next[e.From], e.To)
	}
	for _, e := range s.graph.Edges {
		for _, w := range e.Writes {
			if delta, _ := w.Delta(); delta != 1 || w.Old == nil || w.Private {
				continue
			}
			i := slices.IndexFunc(draws, func(d draw) bool { return d.loc == w.Loc })
			if i < 0 {
				i, draws = len(draws), append(draws, draw{w.Loc, make([]bool, len(next))})
			}
			for work := []int{e.To}; len(work) > 0; work = work[1:] {
				if n := work[0]; !draws[i].precedes[n] {
					draws[i].precedes[n], work = true, append(work, next[n]...)
				}
			}
		}
	}
	return draws
}
