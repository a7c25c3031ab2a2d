package progress

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// An order says that all nodes can be put in one sequence, which never changes and which some
// links always follow. Those then have no cycle, be they of a list or of a tree.
//
// A node gets its place when it is first shared. If a link shares it, that is just before the
// first of the nodes that it leads to, or last of all. Else it is ahead of all, since no link
// leads to it. So a write keeps the order if each shared node to which it lets a cell lead,
// directly or by new nodes, has been reached from that cell's node before.
type order struct {
	links []*lower.Link

	// forward says further that no write lets a cell lead to a shared node that comes before
	// the one to which it led.
	forward bool

	// broken, if not nil, says why there may be no such sequence.
	broken *Obstacle
}

// maxOrdered is how many links an order may have.
const maxOrdered = 12

// orderOf returns an order that the links follow, with those on which their writes rely.
func (o *object) orderOf(links ...*lower.Link) *order {
	var key string
	for _, l := range links {
		key += l.Key() + ";"
	}
	ord, ok := o.orders[key]
	if !ok {
		ord = o.findOrder(links)
		o.orders[key] = ord
	}
	return ord
}

func (o *object) findOrder(links []*lower.Link) *order {
	ord := &order{links: slices.Clip(links)}
	for checked := 0; checked < len(ord.links); {
		checked = len(ord.links)
		if checked > maxOrdered {
			ord.broken = obstacle(model.Pos{}, "they rely on more than %d other fields", maxOrdered)
		} else {
			ord.broken = o.checkRelinks(ord, ord.isKeptBy)
		}
		if ord.broken != nil {
			return ord
		}
	}
	ord.forward = o.checkRelinks(ord, ord.isForward) == nil
	return ord
}

func (o *object) checkRelinks(ord *order, test func(write, *lower.Relink) bool) *Obstacle {
	for _, link := range ord.links {
		if stuck := o.checkLink(link, func(w write) bool { return test(w, w.graph.Relink(w.Write, link, ord.links)) }); stuck != nil {
			return stuck
		}
	}
	return nil
}

// checkLink returns nil if every write to the link is known and passes the test.
func (o *object) checkLink(link *lower.Link, test func(write) bool) *Obstacle {
	r := o.rivalsOf(link.Loc, watch{})
	if r.open != "" {
		return obstacle(model.Pos{}, "%s", r.open).advise(keepPrivate)
	}
	for w := range r.writes() {
		if !test(w) {
			return obstacle(w.Pos, "%s is not shown to link a node that is new or comes later", w.graph.Func.Short).
				advise("link only a node that the call has made, or one that it has reached from the same place; or count the steps of the walk")
		}
	}
	return nil
}

func (ord *order) has(links []*lower.Link) bool {
	return !slices.ContainsFunc(links, func(l *lower.Link) bool { return !slices.ContainsFunc(ord.links, l.Is) })
}

// isKeptBy reports whether w keeps the order. It adds the links that this takes.
func (ord *order) isKeptBy(w write, r *lower.Relink) bool {
	if r.Circular || w.Private {
		return !r.Circular
	}
	for _, target := range r.Targets {
		ways := slices.DeleteFunc(r.Ways(r.Node, target), isEmpty)
		if len(ways) == 0 {
			return false
		}
		if !slices.ContainsFunc(ways, ord.has) {
			ord.add(ways[0])
		}
	}
	return !r.Vague
}

func isEmpty(way []*lower.Link) bool { return len(way) == 0 }

func (ord *order) add(links []*lower.Link) {
	for _, l := range links {
		if !slices.ContainsFunc(ord.links, l.Is) {
			ord.links = append(ord.links, l)
		}
	}
}

func (ord *order) isForward(w write, r *lower.Relink) bool {
	if w.initial || w.isZero() {
		return true
	}
	isEarlier := func(target *symbolic.Term) bool { return !slices.ContainsFunc(r.Ways(r.Old, target), ord.has) }
	return r.Old != nil && !slices.ContainsFunc(r.Targets, isEarlier)
}

// isSkip reports whether w, a write of g, makes its cell pass over a node, and brings no new one.
func (ord *order) isSkip(g *lower.Graph, w *lower.Write) bool {
	link := g.LinkAt(w.Addr)
	if link == nil || w.Private || w.Inserts || w.Old == nil || !slices.ContainsFunc(ord.links, link.Is) {
		return false
	}
	r := g.Relink(w, link, ord.links)
	if r.Old == nil || r.Vague {
		return false
	}
	if len(r.Targets) == 0 {
		return w.Facts.Proves(g.Terms.Not(g.Terms.Eq(r.Old, g.Terms.Zero())))
	}
	return slices.ContainsFunc(slices.DeleteFunc(r.Ways(r.Old, r.Targets[0]), isEmpty), ord.has)
}

// hasLevels reports whether the links are the towers of a skip list, none of whose levels has a cycle.
func (o *object) hasLevels(links []*lower.Link) bool {
	keepsLevels := func(w write) bool { return w.graph.KeepsLevels(w.Write, links[0]) }
	return len(links) == 1 && !links[0].Loc.IsCopied() && o.rivalsOf(links[0].Loc, watch{}).all(keepsLevels)
}

// walkedLinks returns the links at which a node may be put ahead of a walk. It is nil if the walk
// may go round a cycle.
func (o *object) walkedLinks(norm lower.Norm) []*lower.Link {
	if norm.OnLevel {
		if o.hasLevels(norm.Links) {
			return norm.Links
		}
	} else if ord := o.orderOf(norm.Links...); ord.broken == nil {
		return ord.links
	}
	return nil
}

// explainWalk returns an obstacle if a loop that is not shown to end follows links.
func (s *system) explainWalk(rely *rgcore.Rely, endless []int) *Obstacle {
	for _, i := range endless {
		e := &s.graph.Edges[i]
		walks := slices.DeleteFunc(slices.Clone(e.Lowers), func(n int) bool { return s.graph.Norms[n].Links == nil })
		if e.Repeat == nil || len(walks) == 0 {
			continue
		}
		safe := slices.DeleteFunc(slices.Clone(walks), func(n int) bool { return s.walkedLinks(s.graph.Norms[n]) == nil })
		if len(safe) == 0 {
			return s.explainCycle(e.Repeat, s.graph.Norms[walks[len(walks)-1]])
		}
		if !slices.ContainsFunc(safe, func(n int) bool { return s.endlessInserts(rely, n) == nil }) {
			return s.explainGrowth(e.Repeat, s.endlessInserts(rely, safe[0]), rely == s.fixpoint)
		}
	}
	return nil
}

func (s *system) explainCycle(repeat *lower.Repeat, walk lower.Norm) *Obstacle {
	link, why := walk.Links[len(walk.Links)-1], s.orderOf(walk.Links...).broken
	if walk.OnLevel {
		why = cmp.Or(s.checkLink(link, func(w write) bool { return w.graph.KeepsLevels(w.Write, link) }), why)
	}
	o := obstacle(repeat.Pos, "follows %s, which is not shown to have no cycle: %s", link.Loc, why.Text).advise(why.Advice)
	if why.Pos.IsValid() {
		o.note(why.Pos, "the link is written here")
	}
	return o
}

// endlessInserts returns a link at which others may put any number of nodes ahead of a walk, or nil.
func (s *system) endlessInserts(rely *rgcore.Rely, norm int) *rivals {
	for _, e := range s.program.Norms[norm].RaisedBy {
		if rely.Limit(e).IsInf() {
			return s.effects[e].rivals
		}
	}
	return nil
}

func (s *system) explainGrowth(repeat *lower.Repeat, link *rivals, atFixpoint bool) *Obstacle {
	o := obstacle(repeat.Pos, "follows %s, where others may go on putting nodes ahead of it", link.loc)
	for w := range link.writes() {
		if w.Inserts && !w.initial {
			o.note(w.Pos, "%s links a node here", w.graph.Func.Short)
			break
		}
	}
	if atFixpoint {
		return o.advise("limit the nodes that one call links, or claim obstructionfree")
	}
	return o.advise("claim lockfree, walk under the lock that the writers hold, or give up after a number of steps")
}

// addWalk makes the norm n of p that for the nodes which come after a pointer, in the order
// that its links follow.
func (s *system) addWalk(p *rgcore.Program, g *lower.Graph, n int) {
	norm := g.Norms[n]
	isMissing := func(l *lower.Link) bool { return !s.hasEffect(s.effectOn(l.Loc, inserts, 0)) }
	p.Norms[n].Start = rgcore.Inf()
	// The effects are missing for a walk that no loop needs, whose links are not worth checking.
	if slices.ContainsFunc(norm.Links, isMissing) {
		return
	}
	links := s.walkedLinks(norm)
	if links == nil || slices.ContainsFunc(links, isMissing) {
		return
	}
	p.Norms[n].Start = rgcore.Bound{}
	for _, link := range links {
		key := s.effectOn(link.Loc, inserts, 0)
		if !norm.Locked {
			p.Norms[n].RaisedBy = append(p.Norms[n].RaisedBy, s.numbers[key])
			continue
		}
		for _, i := range cyclic(g) {
			e := &g.Edges[i]
			if key.count(g, e, false) > 0 || e.Heeds && !key.rivals.areKeptOutBy(g.Nodes[e.From].Locks) {
				p.Edges[i].Resets = append(p.Edges[i].Resets, rgcore.Reset{Norm: n, To: lower.ListLength})
			}
		}
	}
}

// areKeptOutBy reports whether each write that links a new node relies on just these locks. Any
// other may tell a walk of its node by an atomic word, with no data race. Writers that hold two
// locks may each have one of their own, so the walk needs both.
func (r *rivals) areKeptOutBy(held []lower.Lock) bool {
	isFree := func(l lower.Lock) bool {
		return !slices.ContainsFunc(held, func(m lower.Lock) bool {
			// A lock that is no fixed part of the arguments may be that of one node.
			return l.Loc.Key() == m.Loc.Key() && l.Addr.Stable && m.Addr.Stable && !(l.Shared && m.Shared)
		})
	}
	return r.all(func(w write) bool {
		return w.initial || !w.Inserts || len(w.Locks) > 0 && !slices.ContainsFunc(w.Locks, isFree)
	})
}

// A slack is how often the cells of a link can still pass over a node, in an order that is forward.
//
// A cell passes over each node at most once, since only new nodes come between it and the node to
// which it leads. So the calls that unlink nodes for others, and those that start again because of
// that, are bounded by the square of the structure's size, whoever makes the write. A write of
// any other kind, such as an insertion or a mark, pays for the one change that it is.
type slack struct {
	*order
	key string // of the location whose changes it counts
}

// slackOf returns the slack that w, a write of g, uses up.
func (o *object) slackOf(g *lower.Graph, w *lower.Write) (sl slack, ok bool) {
	link := g.LinkAt(w.Addr)
	if link == nil || !(&order{links: g.Links()}).isSkip(g, w) {
		return sl, false
	}
	sl = slack{o.orderOf(link), w.Loc.Key()}
	return sl, sl.forward && sl.isSkip(g, w)
}

// raisedBy returns the effects that add to the slack, or to the nodes that it counts.
func (o *object) raisedBy(sl slack) (keys []effect) {
	for _, link := range sl.links {
		keys = append(keys, effect{rivals: o.rivalsOf(link.Loc, watch{}), kind: relinks, order: sl.order})
	}
	return keys
}

// addSlack gives p a norm that its own skips lower, and each change that it notices.
func (s *system) addSlack(p *rgcore.Program, g *lower.Graph, sl slack, rival bool) {
	n, key := len(p.Norms), sl.key
	isOrdered := func(addr *symbolic.Term) bool {
		return addr != nil && g.LinkAt(addr) != nil && slices.ContainsFunc(sl.links, g.LinkAt(addr).Is)
	}
	for i, e := range g.Edges {
		for _, c := range e.Changes {
			if c.Loc != nil && c.Loc.Key() == key && isOrdered(c.Addr) {
				p.Edges[i].Lowers = append(p.Edges[i].Lowers, n)
			}
		}
		for _, w := range e.Writes {
			if w.Loc.Key() == key && sl.isSkip(g, &w) {
				p.Edges[i].Lowers = append(p.Edges[i].Lowers, n)
			}
		}
	}
	norm := rgcore.Norm{Start: lower.ListLength.Mul(lower.ListLength)}
	if rival { // it may be joined with a change not yet noticed
		norm.Start = norm.Start.Add(rgcore.Const(1))
	}
	for _, key := range s.raisedBy(sl) {
		norm.RaisedBy = append(norm.RaisedBy, s.numbers[key])
	}
	p.Norms = append(p.Norms, norm)
}

// onlyFlagsLinked reports whether a flag is set only in the boxes of nodes to which l has led, as
// the mark of a deleted node is. It is then clear in a head.
func (o *object) onlyFlagsLinked(l *lower.Link, flag int) bool {
	return !l.Loc.IsCopied() && o.naiveRivals(l.Loc).all(func(w write) bool { return !w.graph.MayFlagHead(w.Write, l, flag) })
}
