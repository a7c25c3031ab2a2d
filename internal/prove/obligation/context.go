package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A contexts runs the functions and methods of package context.
type contexts struct {
	memory     *memory
	paths      *paths
	signals    *signals
	panics     *panics
	unseen     *unseenCode
	goroutines *goroutines
}

// contextOp runs a function of package context. The Done channel of a context is
// closed by its cancel function, or by that of a context above it, or by the
// runtime if there is a deadline.
func (cx *contexts) contextOp(s *state, fn *model.Func, c call) {
	ctx := cx.memory.newLoc(opaqueType, source{})
	ctx.context = true
	switch prim := fn.Prim; prim {
	case model.ContextRoot:
		cx.memory.escape(s, tuple(c.args))
		s.result = ref{ctx}
	case model.ContextValue:
		cx.memory.escape(s, tuple(c.args[1:]))
		ctx.done, s.result = cx.memory.doneOf(s, c.args[0]), ref{ctx}
	case model.ContextCancel, model.ContextDeadline:
		done, above := cx.memory.allocate(s, c.in, doneChan), cx.memory.doneOf(s, c.args[0]).to
		done.name = ""
		done.channel = &channel{capacity: zero, ofContext: true, above: above}
		done.channel.expires = cx.setsDeadline(fn, c) || above != nil && above.channel.expires
		ctx.done, s.result = ref{done}, tuple{ref{ctx}, canceller{done, fn, c.in}}
	case model.ContextAfterFunc:
		cx.goroutines.startLater(s, c, c.args[1])
		s.result = canceller{cx.memory.foreign(doneChan, source{site: s.siteOf(c.in).part("stop")}), fn, c.in} // stop, which never waits
	case model.ContextCause:
		cx.memory.forget(s)
	default:
		giveUp(s.unknownOperation())
	}
}

// setsDeadline reports whether a call is sure to return a context with a timer of its own.
// That of a signal has the same Prim and none. WithTimeout sets none if the parent reports
// an earlier deadline, which a Context of the package's need not keep.
func (cx *contexts) setsDeadline(fn *model.Func, c call) bool {
	if fn.Prim != model.ContextDeadline || fn.Pkg != "context" {
		return false
	}
	e := c.effect(cx.unseen.effects, fn)
	return !overrides(e, "Done") && !overrides(e, "Deadline")
}

// overrides reports whether a call may run a method of that name from outside the library.
func overrides(e *effect.Effect, name string) bool {
	return slices.ContainsFunc(e.Runs, func(fn *model.Func) bool { return fn.Ident == name && !flow.IsWrapper(fn) })
}

// doneStep leads, in a path, from a context to its Done channel.
const doneStep = "Done"

func (mem *memory) doneOf(s *state, ctx value) ref {
	l := mem.target(s, ctx)
	if l == nil {
		return ref{}
	}
	if !l.context {
		done := mem.foreign(doneChan, source{born: l.born, site: l.site.part(doneStep)})
		if l.path != "" {
			done.path = l.path + "/" + doneStep
		}
		done.channel = &channel{capacity: zero, ofContext: true, context: l.seen}
		l.done, l.context = ref{done}, true
	}
	return l.done
}

// cancel runs a cancel function, or the stop of an AfterFunc. Either may call the methods
// of the parent context that its maker did.
func (cx *contexts) cancel(s *state, f canceller) []*state {
	c := call{in: f.in}
	aborted := cx.unseen.callBack(s, f.maker, c, c.effect(cx.unseen.effects, f.maker), understood|model.Signals|model.Spawns)
	if f.maker.Prim == model.ContextAfterFunc {
		cx.memory.synchronise(s) // its result tells what another goroutine has done
	}
	cx.signals.shut(s, f.done)
	return append(aborted, s)
}

// cancelMakers returns the calls that may have made the function of c, if that can only
// be the cancel function of a context.
func (c *classes) cancelMakers(d call) []*model.Instr {
	if d.indirect || d.method != nil || d.in.Fn == nil {
		return nil
	}
	from := c.share.Sources(d.in.Fn)
	isOther := func(in *model.Instr) bool { return in.Prim() != model.ContextCancel }
	if from.Unknown || len(from.Funcs) > 0 || slices.ContainsFunc(from.Calls, isOther) {
		return nil
	}
	return from.Calls
}

// cancelAny runs a cancel function that one of the makers has returned. Its context is not
// known, so it discharges nothing.
func (cx *contexts) cancelAny(s *state, makers []*model.Instr) []*state {
	next := cx.panics.mayFault(s)
	for _, in := range makers {
		done := cx.memory.foreign(doneChan, source{site: s.siteOf(in)})
		next = append(next, cx.cancel(cx.paths.clone(s), canceller{done, in.Callee, in})...)
	}
	return next
}

// contextMethod runs a method of a context whose dynamic type is not known.
func (cx *contexts) contextMethod(s *state, c call) (next []*state) {
	done, name := cx.memory.doneOf(s, c.args[0]), c.method.Ident
	// A context that the run made answers Done and Err itself. Other calls may end in
	// a method of the package, which may answer anything.
	if isOwn := done.to == nil || done.to.owner != nil; !isOwn || name != "Done" && name != "Err" {
		e := c.effect(cx.unseen.effects, c.method)
		next = slices.Concat(cx.panics.mayFaultOn(s, c.args[0]), cx.unseen.callBack(s, c.method, c, e, understood|model.Signals))
		if overrides(e, name) {
			cx.memory.forget(s)
			return append(next, s)
		}
	}
	switch name {
	case "Done":
		s.result = done
	case "Err":
		return append(next, cx.err(s, done.to)...)
	case "Value", "Deadline":
	default:
		giveUp(s.unknownOperation())
	}
	return append(next, s)
}

// err runs Err, which is a receive that does not wait.
func (cx *contexts) err(s *state, done *loc) []*state {
	if s.result = (ref{}); done == nil {
		return []*state{s}
	}
	cx.signals.offerReceive(s, done)
	cx.memory.forget(s)
	ended := cx.paths.clone(s)
	cx.signals.sawClose(ended, done)
	cx.signals.excuse(ended, done, true)
	ended.result = ref{cx.memory.newLoc(opaqueType, source{})}
	return []*state{s, ended}
}

// inherits reports whether s has credit for the cancelling of a context above that of the
// channel done. It lets done depend on that, since the one ends the other.
func (e *exchange) inherits(s *state, done *loc) bool {
	for l := done.channel.above; l != nil; l = l.channel.above {
		if s.entry(node{l, closes}).n != smt.Int(-1) {
			continue
		}
		for _, k := range (node{done, closes}).levels() {
			e.journal.link(k, node{l, k.role}, model.Step{Pos: s.pos, Text: done.String() + " ends with its parent"})
		}
		return true
	}
	return false
}
