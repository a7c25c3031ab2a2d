package progress

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/lower"
)

// An obligation is a debt that operations take on and that a waiter depends on.
type obligation struct {
	key    string // the same for equal obligations
	rivals *rivals
	region region // but for its function

	// What an operation in debt does, in words: "holds it".
	owes string
}

// An outcome is how the proof of an obligation has ended.
type outcome struct {
	stuck   *Obstacle
	assumed []lower.Assumption
}

// inProgress marks an obligation whose proof is under way.
var inProgress = &Obstacle{}

// settles returns nil if every operation gets out of the debt. The text of the
// obstacle continues a sentence about the wait.
func (o *object) settles(ob obligation, class Class) *Obstacle {
	key := class.String() + " " + ob.key
	switch known, ok := o.settled[key]; {
	case known.stuck == inProgress:
		return obstacle(model.Pos{}, "no order of the waits rules out a cycle").advise("take the locks in one order everywhere")
	case ok:
		o.assumed = append(o.assumed, known.assumed...)
		return known.stuck
	}
	o.settled[key] = outcome{stuck: inProgress}
	defer func() {
		if o.settled[key].stuck == inProgress {
			delete(o.settled, key) // after a panic
		}
	}()
	before := len(o.assumed)
	stuck := o.checkDebtors(ob, class)
	o.assumed = append(o.assumed[:before], distinct(o.assumed[before:])...)
	o.settled[key] = outcome{stuck, slices.Clone(o.assumed[before:])}
	return stuck
}

func (o *object) checkDebtors(ob obligation, class Class) *Obstacle {
	if ob.rivals.open != "" {
		return obstacle(model.Pos{}, "%s", ob.rivals.open).advise(keepPrivate)
	}
	if ob.rivals.loc.IsCopied() {
		return obstacle(model.Pos{}, "the package copies the struct around it, whatever state that is in").
			advise("use the struct through pointers only")
	}
	for _, g := range slices.Concat(ob.rivals.graphs, ob.rivals.setup) {
		if slices.ContainsFunc(g.Nodes, func(n lower.Node) bool { return n.Returned && ob.region.has(g, &n) }) {
			return unsettled(g, ob)
		}
	}
	for _, g := range slices.Concat(ob.rivals.graphs, ob.rivals.setup) {
		r := ob.region
		r.fn, r.among = g.Func, ob.rivals.ops
		if !slices.ContainsFunc(g.Nodes, func(n lower.Node) bool { return r.has(g, &n) }) {
			continue
		}
		before := len(o.assumed)
		switch inner := o.passes(r, class); {
		case inner == nil:
		case o.strict != nil && !lower.MayRunOn(g.Func): // it is out of debt when it returns
			call := lower.Assumption{Site: lower.Site{Pos: g.Func.Pos, Text: g.Func.Short}, Func: g.Func, Awaited: true}
			o.assumed = append(o.assumed[:before], call)
		default:
			stuck := obstacle(inner.Pos, "%s, while it %s, %s", g.Func.Short, ob.owes, inner.Text)
			stuck.Steps, stuck.Cause, stuck.Advice = inner.Steps, inner.Cause, inner.Advice
			return stuck
		}
	}
	return nil
}

// unsettled returns the obstacle that g may return in debt.
func unsettled(g *lower.Graph, ob obligation) *Obstacle {
	if slices.ContainsFunc(g.Edges, func(e lower.Edge) bool { return slices.ContainsFunc(e.Disturbs, ob.rivals.isHit) }) {
		return obstacle(g.Func.Pos, "what %s releases is not shown to be what it took", g.Func.Short).
			advise("take the address once, into a local variable, and use that for both")
	}
	return obstacle(g.Func.Pos, "%s may return while it %s", g.Func.Short, ob.owes).
		advise("undo that on every path out of " + g.Func.Short + ", as a defer does")
}

// because returns the obstacle for a wait at pos that stuck stands in the way of.
func because(pos model.Pos, wait string, stuck *Obstacle) *Obstacle {
	o := obstacle(pos, "%s, and %s", wait, stuck.Text)
	o.Cause, o.Advice = stuck.Cause, stuck.Advice
	if stuck.Pos.IsValid() {
		o.note(stuck.Pos, "the proof that the wait ends stops here")
	}
	o.Steps = append(o.Steps, stuck.Steps...)
	return o
}

// awaitLock returns nil if every holder of l releases it. A fair lock then comes to
// each waiter in turn.
func (o *object) awaitLock(l lower.Lock, class Class) *Obstacle {
	r := o.rivalsOf(l.Loc, watch{})
	holds := func(_ *lower.Graph, n *lower.Node) bool { return r.isHeldAt(*n) }
	ob := obligation{key: "lock " + r.loc.Key(), rivals: r, region: region{has: holds}, owes: "holds it"}
	wait := "waits for " + nameOf(l.Site, l.Loc)
	if l.Loc.Type.Kind == model.Chan {
		ob.owes, wait = "has a value in it", "waits for room in "+nameOf(l.Site, l.Loc)
		if g := r.disturber(); g != nil {
			return obstacle(l.Pos, "%s, which %s uses as no semaphore", wait, g.Func.Short).advise(claimFiniteBlock)
		}
	}
	for w := range r.writes() {
		// A struct around it that is set up from another is a copy, for which settles looks.
		if !w.initial || !w.isZero() && w.Loc.Type.Kind != model.Struct {
			return obstacle(l.Pos, "%s, which %s overwrites", wait, w.graph.Func.Short).
				advise("set the other fields one by one, and leave the lock as it is")
		}
	}
	if stuck := o.settles(ob, class); stuck != nil {
		return because(l.Pos, wait, stuck)
	}
	return nil
}

// takeBack returns nil if the value that a call has put into a channel is sure to be
// there when the call receives.
func (o *object) takeBack(l lower.Lock) *Obstacle {
	r := o.rivalsOf(l.Loc, watch{})
	wait := "receives from " + nameOf(l.Site, l.Loc)
	if r.open != "" {
		return obstacle(l.Pos, "%s, and %s", wait, r.open).advise(keepPrivate)
	}
	if g := r.disturber(); g != nil {
		return obstacle(l.Pos, "%s, which %s uses as no semaphore", wait, g.Func.Short).advise(claimFiniteBlock)
	}
	return nil
}

// excuse returns nil if each of the endless cycles of a region has a repeat that is
// a wait which must end.
func (s *system) excuse(r region, class Class, endless []int) *Obstacle {
	rely := s.rely(class)
	left := make([]bool, len(s.graph.Edges))
	reasons := map[int]*Obstacle{}
	for _, i := range endless {
		left[i] = true
		if repeat := s.graph.Edges[i].Repeat; repeat != nil {
			excused, stuck := s.awaitPolls(r, repeat, class)
			left[i], reasons[i] = !excused, stuck
		}
	}
	if endless = rely.Endless(s.program, func(i int) bool { return left[i] }); len(endless) == 0 {
		return nil
	}
	if again, ok := s.withTicket(r, endless); ok {
		if s.passes(again, class) == nil {
			return nil
		}
	}
	stuck := s.explain(rely, endless)
	for _, i := range endless {
		if reasons[i] != nil {
			stuck = reasons[i]
		}
	}
	return stuck
}

// awaitPolls reports whether the repeat waits for something that is owed. If not, it
// may say why.
func (s *system) awaitPolls(r region, repeat *lower.Repeat, class Class) (excused bool, reason *Obstacle) {
	if class == DeadlockFree && s.awaitsCell(repeat) {
		return true, nil
	}
	for _, l := range repeat.Refused {
		if class != DeadlockFree || s.isRetaken(l) {
			continue
		}
		if reason = s.awaitLock(l, class); reason == nil {
			return true, nil
		}
	}
	for _, poll := range repeat.Polls {
		var obligations []obligation
		if r.watch.serving != nil && isTicketWait(s.graph, repeat, poll, r.watch) {
			if r.ticket {
				return true, nil // the holder of the earliest ticket does not wait
			}
			obligations = s.ticket(r.watch)
		} else if class == DeadlockFree && s.ceases(poll) {
			obligations = slices.Concat(s.lagging(repeat, poll), s.unrested(repeat, poll))
		}
		for _, ob := range obligations {
			stuck := s.settles(ob, class)
			if stuck == nil {
				return true, nil
			}
			if reason == nil {
				reason = because(repeat.Pos, "waits for a change of "+nameOf(poll.Site, poll.Loc), stuck)
			}
		}
	}
	return false, reason
}

// isRetaken reports whether one call may take the lock any number of times.
func (o *object) isRetaken(l lower.Lock) bool {
	r := o.rivalsOf(l.Loc, watch{})
	return r.many != "" || slices.ContainsFunc(r.graphs, func(g *lower.Graph) bool {
		return slices.ContainsFunc(cyclic(g), func(i int) bool {
			before, after := g.Nodes[g.Edges[i].From].Locks, g.Nodes[g.Edges[i].To].Locks
			return len(after) > len(before) && r.isHit(after[len(after)-1].Loc)
		})
	})
}

// ceases reports whether the writes to a polled location end once no call returns.
func (s *system) ceases(poll lower.Poll) bool {
	number, ok := s.numbers[s.effectOn(poll.Loc, changes, 0)]
	return ok && !s.rely(DeadlockFree).Limit(number).IsInf()
}

// lagging returns the obligation to move a pointer on, if the repeat has seen that
// it is not at the end of its list.
func (s *system) lagging(repeat *lower.Repeat, pointer lower.Poll) []obligation {
	tb := s.graph.Terms
	for _, next := range repeat.Polls {
		if !lower.IsLink(next.Addr) || next.Addr.Root() != pointer.Value || !repeat.Facts.Proves(tb.Not(tb.Eq(next.Value, tb.Zero()))) {
			continue
		}
		if l := s.lagOf(pointer.Loc); l != nil && l.owed && lower.SameFields(l.field, next.Addr) && s.ceases(next) {
			has := func(_ *lower.Graph, n *lower.Node) bool { return l.isOwed(n) }
			return []obligation{{key: "lag " + l.pointer.loc.Key(), rivals: l.link, region: region{has: has}, owes: "has yet to move it"}}
		}
	}
	return nil
}
