package lower

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/internal/stdlib"
)

// Limits on what is entered.
const (
	maxFrames    = 40
	maxTargets   = 8
	maxPlainSize = 120 // the slots of a function that only computes
	maxPlainNest = 4   // and how many such functions may call each other
)

// A call is a call whose target is known.
type call struct {
	in         *model.Instr
	callee     *model.Func
	args, free []*term
	value      *term // the function or interface that is called, if the target is not known
	assumed    bool  // it is taken to return
	aborts     bool  // it may panic or end the goroutine, though its code is out of sight
	static     bool  // in.Args are its arguments
	unfollowed bool  // it has known targets that are not entered
	byOnce     bool  // in is the call of Once.Do that makes it
	stays      bool  // the caller stays at its instruction afterwards
}

// cell returns the type of what the first argument points to.
func (c *call) cell() *model.Type {
	t := c.callee.Recv
	if c.static || t == nil && len(c.in.Args) == len(c.args) {
		t = c.in.Args[0].Type
	}
	if t == nil || t.Elem == nil {
		return &model.Type{Name: "?"}
	}
	return t.Elem
}

// subject returns the operand that gives the first argument of a primitive, or has it in an interface.
func (c *call) subject() *model.Value { return c.in.Args[0] }

// callValues returns the function value of a call, or zero, and its arguments.
func (r *run) callValues(in *model.Instr) []*term {
	fn := r.tb.Zero()
	if in.Fn != nil {
		fn = r.eval(in.Fn)
	}
	return append([]*term{fn}, r.evalAll(in.Args)...)
}

// call executes the call, or the deferred call, in.
func (r *run) call(in *model.Instr, values []*term) {
	fn := values[0]
	c := call{in: in, callee: in.Callee, args: values[1:], stays: in.Op == model.OpDefer}
	switch target := knownTarget(in, values); {
	case fn.Op == symbolic.Closure:
		c.callee, c.free = target, fn.Args
	case !in.IsDynamic():
		c.static = in.Fn == nil
	case target != nil:
		c.callee, c.args = target, slices.Concat(c.args[0].Args, c.args[1:])
	case in.Fn != nil || r.Trust(in.Callee, false) == nil:
		if c.value = fn; in.Fn == nil {
			c.value = c.args[0]
		}
		r.publish(fn)
		r.dispatch(c)
		return
	}
	r.invoke(&c)
}

// dispatch executes a call whose target depends on an unknown value.
func (r *run) dispatch(c call) {
	targets, complete := r.Access.Share.Callees(c.in)
	if complete && len(targets) == 0 {
		r.hazard(0, anything, "calls "+cmp.Or(c.in.Text, "a function value")+", which nothing in the package sets")
	}
	if len(targets) > maxTargets && r.has(Giving) || len(targets) > 0 && r.Given.IsShallow() {
		r.passGiven(&c)
		return
	}
	// An assumption is about the code that is out of sight, so known targets are still followed.
	_, assumed := r.assumption(&c)
	if len(targets) == 0 || len(targets) > maxTargets || !complete && assumed == 0 {
		r.edge.Skipped = append(r.edge.Skipped, targets...)
		c.unfollowed = len(targets) > 0
		r.skip(&c)
		return
	}
	for _, target := range targets {
		side, c := r.fork(), c
		if c.callee, c.value = target, nil; c.in.Fn == nil {
			side.publish(c.args[0])
			c.args = slices.Concat([]*term{side.variable(symbolic.Unknown, symbolic.Width{}, nil)}, c.args[1:])
		}
		side.invoke(&c)
	}
	if r.ended = complete; !complete {
		r.skip(&c)
	}
}

func (r *run) invoke(c *call) {
	f := c.callee
	if f.Prim != model.NoPrim {
		r.primitive(c)
		return
	}
	if f.Pkg == access.ListPackage && f.Recv != nil && !f.Is(model.Local|model.Synthetic) {
		r.listOp(c)
		return
	}
	if equal := r.compareCopies(c); equal != nil {
		r.hazard(All, Repeats, "calls slices.Equal, which has loops that are not counted")
		r.finish(c.stays, equal)
		return
	}
	if name := bitCount(f); name != "" {
		r.finish(c.stays, r.tb.Make(term{Op: symbolic.BitCount, Name: name, Width: symbolic.Int, Args: c.args}))
		return
	}
	if slices.ContainsFunc(stdlib.IndexArguments(f), func(i int) bool { return r.isUnchecked(c.args[i]) }) {
		r.fork().raise(flow.Panic)
	}
	trust := r.Trust(f, len(c.args) > 0 && r.isOwnState(c.args[0]))
	active := slices.IndexFunc(r.frames, func(fr *frame) bool { return fr.context.fn == f })
	switch {
	case trust == nil && f.Body() != nil && r.isGiven(f):
		r.passGiven(c)
	case active >= 0 && r.recurse(active, c, false):
	case active >= 0 && r.branchOut(active, c):
	case active >= 0 && (r.isRecursion(active, c) || len(r.frames) >= maxFrames):
		r.hazard(0, anything, "calls "+f.Short+" recursively, with work left to do afterwards")
		r.skip(c)
	case stdlib.RunsLater(f):
		r.hazard(Fair, Repeats, "calls runtime."+f.Ident+", which may take a lock")
		r.publish(c.args...)
		r.finish(c.stays, nil)
	case trust != nil:
		r.invokeTrusted(c, trust)
	case r.isWorthEntering(c):
		if active >= 0 {
			r.repeat(Repeat{Site: Site{r.site().Pos, f.Short}})
		}
		if r.enter(c, r.context(context{caller: r.top().context, call: c.in, fn: f, stays: c.stays})); active >= 0 {
			r.cut()
		}
	case len(r.frames) >= maxFrames && f.Body() != nil && f.Has(^(model.NoReturn | model.Aborts)):
		r.hazard(0, anything, fmt.Sprintf("has calls that are nested more than %d deep", maxFrames))
		r.skip(c)
	default:
		r.skip(c)
	}
}

// isRecursion tells recursion from a helper that is called again by the function that
// it was given.
func (r *run) isRecursion(active int, c *call) bool {
	between := r.frames[active+1:]
	return !slices.ContainsFunc(between, func(f *frame) bool { return f.context.call.IsDynamic() }) ||
		slices.ContainsFunc(between, func(f *frame) bool { return f.context.call == c.in })
}

func (r *run) isOwnState(addr *term) bool {
	l := r.locate(addr, &model.Type{}, nil)
	return len(l.Path) > 0 && l.IsClosed()
}

// handsOver reports whether a callee that is given t could reach anchored state
// without mentioning it.
func (r *run) handsOver(t *term) bool {
	if t.Op == symbolic.Box || t.Op == symbolic.Tuple {
		return slices.ContainsFunc(t.Args, r.handsOver)
	}
	if i := r.object(t); i >= 0 && r.holdsOwnState(r.heap[i].contents) {
		return true
	}
	return t.Op == symbolic.Closure || t.Op == symbolic.Global || t != t.Root() || r.owningField(t) != nil
}

func (r *run) isWorthEntering(c *call) bool {
	f := c.callee
	if f.Body() == nil || len(r.frames) >= maxFrames {
		return false
	}
	if len(c.free) > 0 || slices.ContainsFunc(c.args, r.handsOver) || r.Only[f] {
		return true
	}
	if r.Only != nil {
		return false
	}
	isPlain := func(f *model.Func) bool {
		return !f.Has(model.Synchronises | model.Loops | model.CallsBack | model.Recovers)
	}
	nest := len(r.frames) - maxPlainNest
	return !isPlain(f) || f.Body().Slots <= maxPlainSize &&
		(nest < 0 || slices.ContainsFunc(r.frames[nest:], func(fr *frame) bool { return !isPlain(fr.context.fn) }))
}

// finish ends a call whose frame, if it had one, is gone.
func (r *run) finish(stays bool, result *term) {
	if r.top().deferred = nil; !stays {
		r.next(result)
	}
}

func (r *run) enter(c *call, ctx *context) {
	if dst := r.top().instr().Dst; dst != nil {
		r.top().regs.unset(dst.Slot)
	}
	call := r.collectCall(c)
	r.push(ctx, c.args, c.free)
	r.top().collect = call
}

func (r *run) push(ctx *context, args, free []*term) {
	body := ctx.fn.Body()
	f := &frame{context: ctx, block: body.Blocks[0]}
	r.frames = append(r.frames, f)
	r.bind(f, free)
	if r.shapeOf(body).recursive {
		r.begin(body.Params, args, func(*model.Value) bool { return true })
		return
	}
	for i, p := range body.Params {
		f.regs.set(p.Slot, args[i])
	}
}

// bind sets the free variables of f. Those that it leaves out are unknown.
func (r *run) bind(f *frame, free []*term) {
	for i, v := range f.block.Body.Free {
		if f.regs.unset(v.Slot); i < len(free) {
			f.regs.set(v.Slot, free[i])
		}
	}
}

// recurse makes a recursive call a repeat of the active frame, if nothing that
// matters is left to do when it returns, or if another run does the rest.
func (r *run) recurse(active int, c *call, isRestDone bool) bool {
	blurred := isRestDone
	for i, f := range r.frames[active:] {
		inert, direct := isInert(f.instr())
		if !inert && !isRestDone || f.instr().Op != model.OpCall || f.once != onceIdle || len(f.Deferred) > 0 || f.Mode != flow.Running || i > 0 && f.context.stays {
			return false
		}
		blurred = blurred || !direct || f.blurred
	}
	if c.stays || c.callee.Is(model.RangeBody) || len(c.free) == 0 && !r.isRecursion(active, c) {
		return false
	}
	r.repeat(Repeat{Site: Site{r.site().Pos, c.callee.Short}})
	r.frames = r.frames[:active+1]
	f, body := r.top(), c.callee.Body()
	f.block, f.at, f.blurred, f.rebound = body.Blocks[0], 0, blurred, true
	r.bind(f, c.free)
	if !r.shapeOf(body).recursive { // so its parameters were not kept alive
		for _, p := range body.Params {
			f.regs.unset(p.Slot)
		}
	}
	r.carry(body.Params, c.args)
	r.cut()
	return true
}

// branchOut executes a recursive call that leaves work to do, as a visit of a tree does. One run
// descends, and another takes the call to have returned. If the operation does not end, then
// some activation does not though all its calls do, or the calls nest without end, and so the
// graph has an endless path too. Its paths do not count the steps, or show all the writes.
func (r *run) branchOut(active int, c *call) bool {
	e := r.effectOf(c)
	if !e.Only(model.Loops|model.Iterates|model.CallsBack|model.Atomics|model.Aborts|contending) || r.expectsPanic() {
		return false
	}
	if down := r.fork(); !down.recurse(active, c, true) {
		down.ended = true
		return false
	}
	r.hazard(All, anything, "calls "+c.callee.Short+" recursively, with work left to do afterwards")
	r.growMaps(func(*term) bool { return true })
	r.forgetLists()
	r.passOver(c, e)
	return true
}

// ret returns from the current function.
func (r *run) ret(results []*term) {
	f := r.top()
	if f.blurred {
		for i, t := range results {
			r.publish(t)
			results[i] = r.unknown(f.block.Body.Results[i].Type)
		}
	}
	again := f.context.fn.Is(model.RangeBody) && !results[0].IsZero()
	if again {
		r.repeat(Repeat{Site: r.loopSite(f.context.fn.Pos), RangeBody: f.context.fn})
		r.edge.Repeat.Polls = nil
	}
	if r.frames = r.frames[:len(r.frames)-1]; len(r.frames) == 0 {
		r.cut()
		return
	}
	if f.collect != nil {
		r.publish(results...)
		r.endCollect(f)
		return
	}
	result := r.tb.Make(term{Op: symbolic.Tuple, Args: results})
	if len(results) == 1 {
		result = results[0]
	}
	r.top().yielded = r.top().yielded || again
	if r.finish(f.context.stays, result); again || len(f.block.Body.Blocks) > 1 {
		r.cut()
	}
}
