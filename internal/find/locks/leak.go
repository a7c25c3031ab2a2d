package locks

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// A returned is a state at a return statement. If at is a lock operation instead, the
// path has come round a loop to it with the lock held.
type returned struct {
	state
	at      *model.Instr
	results conditions
}

func (r *returned) isReturn() bool { return r.at.Op == model.OpReturn }

// An exitChecker compares the returns of a function once all are known. It finds those
// that leave a lock held by mistake, and describes the others for the callers.
type exitChecker struct {
	scope   *scope
	eval    *evaluator
	ledger  *ledger
	bugs    *bugList
	returns []returned
}

func (c *exitChecker) check() {
	// A lock that is left held on one path and released untaken on another is
	// guarded by conditions whose connection was not understood.
	for _, r := range c.returns {
		for _, h := range r.held {
			if h.mayBeIn(c.ledger.borrowed) {
				c.ledger.doubt(h.Lock)
			}
		}
	}
	for _, r := range c.returns {
		for _, h := range r.held {
			if c.mayBeReleasedLater(r, h) {
				c.excuse(excuse.ReleasedLater, r, h)
			} else {
				c.checkHeld(r, h)
			}
		}
	}
	c.findKept()
}

// excuse notes that rule lets h be held at r.
func (c *exitChecker) excuse(rule *excuse.Rule, r returned, h hold) {
	c.scope.a.log.Note(rule, cmp.Or(r.at.Pos, c.scope.fn.Body().End), "a return with %s held", h.Name)
}

// mayBeReleasedLater reports whether something that the walk cannot follow may release h.
func (c *exitChecker) mayBeReleasedLater(r returned, h hold) bool {
	use := c.ledger.sites[h.site]
	// The code after a range-over-func loop may clean up for a body that leaves early.
	leavesLoop := c.scope.fn.Is(model.RangeBody) && !r.results.saysResultIsSet(0)
	return use == nil || use.loosely || !h.undoer.IsNone() || h.mayBeIn(c.ledger.handed) || leavesLoop
}

// checkHeld considers that h is still held at r.
func (c *exitChecker) checkHeld(r returned, h hold) {
	fn, use := c.scope.fn, c.ledger.sites[h.site]
	b := Bug{Kind: Leak, Pos: r.at.Pos, Lock: h.Lock, Origin: h.At, Direct: h.At == h.site.Pos}
	last := model.Step{Pos: r.at.Pos, Text: fmt.Sprintf("returns from %s with %s held", fn.Short, h.Name)}
	switch {
	case !r.isReturn():
		b.Kind, last.Text = LeakInLoop, "comes round the loop and waits for "+h.Name
	case h.Ref == term.Unnamed && b.Direct:
		if use.release == nil || !h.site.Block.InLoop() || h.Channel {
			return
		}
		if isPutAway(h.site.Args[0]) {
			c.excuse(excuse.PutAway, r, h)
			return
		}
		b.Kind, b.Pos, b.mayBeMeant = LeakInLoop, h.At, true
		last = model.Step{Pos: h.At, Text: "goes on to the next round with " + h.Name + " held"}
	case use.release == nil && !c.releasesElsewhere(h):
		if !touchesMemory(h.site) || h.Channel {
			c.excuse(excuse.GuardsNothing, r, h)
			return
		}
		b.Kind, b.Pos, b.mayBeMeant = NeverReleased, h.site.Pos, true
	case c.fails(r) && c.scope.isFresh(h.Lock):
		c.excuse(excuse.DroppedObject, r, h)
		return
	default:
		b.mayBeMeant = c.signals(r, h) || use.sent && isLastReturn(fn, cmp.Or(r.at.Pos, fn.Body().End))
		b.handsOut = c.handsOut(r, h)
		b.Always = all(c.returns, func(o returned) bool { return o.at != r.at || o.holds(h.Lock) })
	}
	if !b.Pos.IsValid() {
		b.Pos, last.Pos = fn.Body().End, fn.Body().End
	}
	b.Steps = []model.Step{h.step(), last}
	c.bugs.add(h.Lock, b)
}

// findKept reports the one return that leaves the caller's lock held, where several release it.
func (c *exitChecker) findKept() {
	fn := c.scope.fn
	for _, l := range c.ledger.borrowed {
		releases := func(r returned) bool { return slices.ContainsFunc(r.released, l.is) }
		kept := without(c.returns, releases)
		released := without(c.returns, func(r returned) bool { return !releases(r) })
		if fn.Parent != nil || countPlaces(kept) != 1 || countPlaces(released) < 2 || !c.isOversight(kept[0], released) {
			continue
		}
		pos := cmp.Or(kept[0].at.Pos, fn.Body().End)
		c.bugs.add(l, Bug{Kind: Kept, Pos: pos, Lock: l, Origin: fn.Pos, Steps: []model.Step{
			{Pos: fn.Pos, Text: "enters " + fn.Short + " with " + l.Name + " held"},
			{Pos: pos, Text: "returns with " + l.Name + " held"},
		}})
	}
}

func countPlaces(returns []returned) int {
	return len(slices.Compact(mapped(returns, func(r returned) *model.Instr { return r.at })))
}

// isOversight reports whether the return r lies between others that release a lock, and
// neither the results, the arguments nor a flag that the function sets tell it from them.
func (c *exitChecker) isOversight(r returned, releasing []returned) bool {
	if !r.isReturn() || !r.at.Pos.IsValid() || len(c.ledger.taken) > 0 {
		return false
	}
	when, _ := r.known.outward()
	onArguments := without(when, func(c condition) bool { return c.Term.Loads() > 0 })
	isBefore := func(o returned) bool { return o.at.Pos.IsValid() && o.at.Pos.Compare(r.at.Pos) < 0 }
	looksAlike := func(o returned) bool {
		otherWhen, sets := o.known.outward()
		return o.isReturn() && c.sameResults(r, o) && !otherWhen.contradicts(onArguments) && len(sets) == 0
	}
	return slices.ContainsFunc(releasing, isBefore) && all(releasing, looksAlike)
}

// releasesElsewhere reports whether some path releases what another place took of h's lock, in h's mode.
func (c *exitChecker) releasesElsewhere(h hold) bool {
	if all(c.returns, func(r returned) bool { return r.holds(h.Lock) }) {
		return false
	}
	for in, use := range c.ledger.sites {
		prim := c.scope.a.lockOp(in)
		sameMode := prim != model.NoPrim && h.Read == (prim == model.RLock || prim == model.TryRLock)
		if use.release != nil && len(in.Args) > 0 && sameMode && c.scope.term(in.Args[0]) == h.Ref {
			return true
		}
	}
	return false
}

// isPutAway reports whether the function stores or passes on an object on the way to lock.
func isPutAway(lock *model.Value) bool {
	path := model.PathOf(lock)
	objects := append(mapped(path.Steps, func(in *model.Instr) *model.Value { return in.Dst }), path.Root)
	for _, v := range objects {
		for _, use := range v.Uses() {
			switch use.Op {
			case model.OpStore, model.OpMapUpdate, model.OpSend, model.OpPhi, model.OpReturn:
				if v.Type.Kind == model.Pointer && (use.Op != model.OpStore || use.Args[1] == v) {
					return true
				}
			}
		}
	}
	return false
}

// fails reports whether r returns an error.
func (c *exitChecker) fails(r returned) bool {
	for i, result := range c.scope.fn.Body().Results {
		if isError(result.Type) && r.results.saysResultIsSet(i) {
			return true
		}
	}
	return false
}

// signals reports whether the results at r can tell the caller that h is held: no
// return without the lock looks the same, and r does not report a failure.
func (c *exitChecker) signals(r returned, h hold) bool {
	if c.fails(r) {
		return false
	}
	when, sets := r.known.outward()
	if len(sets) > 0 {
		return true
	}
	onArguments := without(when, func(c condition) bool { return c.Term.Loads() > 0 })
	return all(c.returns, func(other returned) bool {
		if !other.isReturn() || slices.ContainsFunc(other.held, func(o hold) bool { return o.mayBe(h.Lock) }) {
			return true
		}
		otherWhen, _ := other.known.outward()
		return otherWhen.contradicts(onArguments) || !c.sameResults(r, other)
	})
}

// handsOut reports whether r returns an object, and no return without h does.
func (c *exitChecker) handsOut(r returned, h hold) bool {
	returnsObject := func(r returned) bool { return r.isReturn() && slices.ContainsFunc(r.at.Args, isObject) }
	return returnsObject(r) && all(c.returns, func(o returned) bool { return o.holds(h.Lock) || !returnsObject(o) })
}

func isObject(v *model.Value) bool {
	return !v.IsZero() && !isError(v.Type) && v.Type.Kind != model.Bool && v.Type.Kind != model.String
}

func (c *exitChecker) sameResults(r, other returned) bool {
	if !slices.Equal(r.results, other.results) {
		return false
	}
	isNumber := func(v *model.Value) bool { return v.Type.Kind == model.Int && !v.IsZero() }
	if len(r.results) == len(r.at.Args) && !slices.ContainsFunc(r.at.Args, isNumber) {
		return true
	}
	same := func(u, v *model.Value) bool { return !isSpilled(u) && c.eval.value(u) == c.eval.value(v) }
	return slices.EqualFunc(r.at.Args, other.at.Args, same)
}

// isSpilled reports whether a result is read from its variable after the deferred calls.
// All returns then read the same variable, whatever it holds.
func isSpilled(result *model.Value) bool {
	load := result.DefinedBy(model.OpLoad)
	return load != nil && load.Args[0].DefinedBy(model.OpAlloc) != nil
}

// touchesMemory reports whether the function loads or stores anything after in.
func touchesMemory(in *model.Instr) bool {
	for later := range in.Block.Body.Instrs() {
		isLater := later.Block.Index > in.Block.Index || later.Block == in.Block && later.Seq > in.Seq
		if isLater && (later.Op == model.OpLoad || later.Op == model.OpStore) {
			return true
		}
	}
	return false
}
