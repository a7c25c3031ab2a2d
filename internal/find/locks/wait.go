package locks

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// maxFills bounds how many holes deep one call is followed.
const maxFills = 4

// A waitChecker confronts what a goroutine waits for with what it holds. Each wait
// becomes a bug, an edge of the wait graph, or a part of the summary.
type waitChecker struct {
	scope   *scope
	eval    *evaluator
	ledger  *ledger
	callees *callees
	bugs    *bugList
	steps   *budget
	returns *[]returned

	list   waitList
	edges  edgeList
	pairs  pairChecker
	replay replayer
}

// A visit is a call whose callee's waits are being considered.
type visit struct {
	in     *model.Instr
	callee binding
	via    wait // the hole that the callee fills, if any
	depth  int  // how many holes led here
	trace  []model.Step
	caller *state
	inside state // that of the caller, with what was held at the hole
}

// waitsOf lets the goroutine wait for all that the callee does. If the callee fills
// a hole, via is that hole.
func (c *waitChecker) waitsOf(in *model.Instr, s *state, b binding, via wait, depth int) {
	waits := c.callees.summary(b.fn).Waits
	if len(waits) == 0 {
		return
	}
	v := visit{in: in, callee: b, via: via, depth: depth, trace: traceInto(in, b.fn, via.Trace), caller: s, inside: *s}
	for _, h := range via.Under {
		h.site = in
		v.inside.held = append(slices.Clip(v.inside.held), h)
	}
	for i := range waits {
		c.calleeWait(&v, &waits[i])
	}
}

// traceInto ends the trace to a call with the name of its callee.
func traceInto(in *model.Instr, callee *model.Func, trace []model.Step) []model.Step {
	pos := in.Pos
	if n := len(trace); n > 0 {
		if callee.Is(model.Synthetic) {
			return trace
		}
		pos, trace = trace[n-1].Pos, trace[:n-1]
	}
	return append(slices.Clip(trace), model.Step{Pos: pos, Text: "calls " + callee.Short})
}

// calleeWait translates one wait of the callee, and lets the goroutine make it if it can.
func (c *waitChecker) calleeWait(v *visit, original *wait) {
	x, length := *original, len(v.trace)+len(original.Trace)
	x.Guesses += v.via.Guesses
	if rule := x.whyTooUnsure(length); rule != nil {
		if x.Hole == nil && len(v.inside.held) > 0 {
			c.scope.excuseWait(rule, v.in, v.inside.held[0], x.Lock)
		}
		return
	}
	if x.Hole == nil {
		x.Lock = c.scope.calleeLock(v.callee, x.Lock)
		confronts := len(v.inside.held) > 0 || len(x.Under) > 0 && !original.Ref.IsVague()
		if !confronts && !c.list.isNews(&x, length) {
			return
		}
	}
	when, feasible := c.eval.translate(v.caller, v.callee, x.When)
	if !feasible || c.isRefuted(v, original, x.Lock) {
		return
	}
	x.When, x.Trace = append(when, v.via.When...), joinTraces(v.trace, x.Trace)
	at := c.translateUnder(v, original, &x)
	x.Released = mapped(x.Released, func(l Lock) Lock { return c.scope.calleeLock(v.callee, l) })
	x.Released = append(x.Released, v.via.Released...)
	if x.Hole == nil {
		c.await(v.in, &at, x)
	} else if v.depth < maxFills {
		var subject *model.Value
		x.Hole, subject = c.scope.calleeHole(v.callee, *x.Hole)
		c.fill(v.in, &v.inside, x, subject, v.depth+1)
	}
}

// isRefuted reports whether the callee's wait x, for the lock that is l to the caller,
// seems a self-deadlock and proves none in the context of the call.
func (c *waitChecker) isRefuted(v *visit, x *wait, l Lock) bool {
	relocks := x.Hole == nil && v.depth == 0 && !x.mayBeIn(x.Released) && v.caller.holds(l)
	return relocks && !c.replay.canWait(v.caller, v.callee, x.Lock) &&
		c.scope.a.log.Note(excuse.NotFromHere, v.in.Pos, candidates[Relock], l.Name)
}

// translateUnder translates the locks that the callee holds at x. It could not compare
// those of an unknown class, so they go into the returned state to be confronted now.
func (c *waitChecker) translateUnder(v *visit, original, x *wait) state {
	at := v.inside
	x.Under = nil
	for _, h := range original.Under {
		uncompared := (h.Class == "" || original.Class == "") && !h.is(original.Lock) && !h.Ref.IsVague()
		h.Lock = c.scope.calleeLock(v.callee, h.Lock)
		if uncompared && x.Hole == nil && len(x.When) == 0 {
			h.site = v.in
			at.held = append(slices.Clip(at.held), h)
		} else {
			x.Under = append(x.Under, h)
		}
	}
	return at
}

// fill follows the hole x if its target is known, and else leaves it to the callers.
// The subject is the called function or interface, if that is a value of this function.
func (c *waitChecker) fill(in *model.Instr, s *state, x wait, subject *model.Value, depth int) {
	if b, ok := c.scope.bindHole(x.Hole, subject); ok {
		c.waitsOf(in, s, b, x, depth)
		return
	}
	for _, b := range c.scope.wired(in, x.Hole) {
		c.waitsOf(in, s, b, x, depth)
	}
	// Each caller has its own answer for a parameter. Other targets are looked for
	// only under a lock, since the search takes the whole package.
	_, isParam := x.Hole.Subject.Param()
	underLock := len(s.held) > 0 || len(x.Under) > 0 && !x.Hole.isLocal()
	if !isParam && underLock && c.scope.fn.Is(model.Local) {
		guess := x
		guess.Guesses++
		for _, b := range c.scope.guesses(in, x.Hole) {
			c.waitsOf(in, s, b, guess, depth)
		}
	}
	c.await(in, s, x)
}

// callbacks lets the goroutine wait for the code that a library function is sure to call.
func (c *waitChecker) callbacks(in *model.Instr, s *state) {
	for _, b := range c.scope.callbacks(in) {
		c.waitsOf(in, s, b, wait{}, 0)
	}
	if in.Callee == nil || in.Callee.Is(model.Local) {
		return
	}
	for h, subject := range c.scope.libraryHoles(in) {
		c.fill(in, s, wait{Hole: h, Trace: []model.Step{{Pos: in.Pos, Text: "calls " + in.Callee.Short}}}, subject, 0)
	}
}

// communicate considers an operation on a channel, a wait group or a condition.
func (c *waitChecker) communicate(in *model.Instr, s *state) {
	c.edges.noteHeld(in, s)
	x, ok := c.scope.waitForEvent(in)
	inSight := x.Class == "" || x.isLocal() || c.scope.a.Declares(x.Class)
	if ok && inSight && !c.scope.fn.Is(model.InTest) {
		c.await(in, s, x)
	}
}

// await confronts a wait with what is held, and passes it on to the callers.
func (c *waitChecker) await(in *model.Instr, s *state, x wait) {
	c.steps.spend(1)
	held := c.ledger.surelyHeld(s, x.Released)
	for _, h := range held {
		if x.Event != noEvent {
			c.edges.addStall(in, s, h, x, held)
		} else if x.Hole == nil && !c.confront(in, s, h, x, held) {
			return
		}
	}
	x.Under = append(held, x.Under...)
	if x.Hole == nil {
		c.pairs.check(in, &x)
	}
	c.list.add(s, &x)
}

// confront considers the wait x while h is held, and reports whether the goroutine
// may get past it.
func (c *waitChecker) confront(in *model.Instr, s *state, h hold, x wait, held []hold) (passes bool) {
	same, direct := h.is(x.Lock), len(x.Trace) == 1
	switch {
	case same && direct && h.site == in:
		// The last round of a loop left it held.
		*c.returns = append(*c.returns, returned{state: state{held: []hold{h}}, at: in})
		return false
	case !direct && c.scope.needsComputedValue(s, x):
		c.scope.excuseWait(excuse.ComputedField, in, h, x.Lock)
	case same && mayBeReplaced(h, in):
		c.scope.excuseWait(excuse.Replaced, in, h, x.Lock)
	case same:
		bug := relock(in, h, x)
		c.bugs.add(h.Lock, bug)
		return bug.Kind == NestedRead
	case h.Class == "" || x.Class == "":
	case h.Class != x.Class:
		c.edges.add(in, s, h, x, held)
	case c.scope.comesBack(in, h, x) || c.scope.isRoundTrip(h.Lock, x.Lock):
		bug := relock(in, h, x)
		bug.inferred = true
		c.bugs.add(h.Lock, bug)
	case c.holdsAll(in, h, x):
		// Which elements a later loop releases is always in doubt, and does not matter here.
		c.bugs.add(Lock{}, relock(in, h, x))
	case !h.Once:
		c.edges.addNesting(in, s, h, x, held)
	}
	return true
}

func relock(in *model.Instr, h hold, x wait) Bug {
	b := Bug{
		Kind: Relock, Pos: in.Pos, Lock: h.Lock, Origin: h.At, Wanted: x.Lock, Via: wayTo(in, x),
		Steps: joinTraces([]model.Step{h.step()}, x.Trace), deferred: in.Op == model.OpDefer,
	}
	if h.Read && x.Read {
		b.Kind = NestedRead
	}
	return b
}

// wayTo says how the statement at in leads to the wait x, unless it is the wait itself.
func wayTo(in *model.Instr, x wait) string {
	switch {
	case len(x.Trace) == 1:
		return ""
	case slices.ContainsFunc(in.Args, isRangeBody):
		return "ranges over " + iteratorName(in)
	case in.Callee == in.Func():
		return "calls itself recursively"
	case in.Callee != nil:
		return "calls " + in.Callee.Short
	}
	return "calls " + cmp.Or(in.Text, "a function value")
}

func isRangeBody(v *model.Value) bool { return funcOf(v) != nil && funcOf(v).Is(model.RangeBody) }

// iteratorName names the function that in calls with the body of a loop.
func iteratorName(in *model.Instr) string {
	if in.Callee != nil {
		return in.Callee.Short
	}
	if maker := model.Unwrap(in.Fn).DefinedBy(model.OpCall); maker != nil && maker.Callee != nil {
		return maker.Callee.Short
	}
	return cmp.Or(in.Text, "an iterator")
}
