package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// enders returns the operations that can end the bare wait w, if all are the package's own.
func (f *finder) enders(w *op) []*op {
	switch {
	case w.verb == groupWait && w.isPrivate(share.Sync):
		return f.peers(w, done)
	case w.verb == receive && w.isBare() && w.makers() != nil && w.isPrivate(share.Send|share.Close):
		return f.peers(w, send, closeChan)
	}
	return nil
}

// checkSelfWait suspects a wait for the end of a goroutine that calls its way to that wait.
func (f *finder) checkSelfWait(w *op) {
	for _, t := range filter(f.threads(w.fn()), thread.isGoroutine) {
		body, owed := f.owedAtEnd(t, w)
		if owed == nil || f.isMadeBelow(w, t.root) {
			continue
		}
		found := f.suspect(SelfWait, w, owed, nil)
		found.Started = t.start
		if calls := f.plainCalls(body, owed, w); calls != nil {
			steps := []model.Step{step(1, t.start, "starts goroutine 2")}
			for _, call := range calls[:len(calls)-1] {
				steps = append(steps, step(2, call, "calls %s", call.Callee.Ident))
			}
			found.stand(nil, append(steps, w.step(2, "waits for %s"))...)
			return
		}
	}
}

// owedAtEnd returns the function of t and the operation by which its end releases w, if any does.
func (f *finder) owedAtEnd(t thread, w *op) (*model.Func, *op) {
	body := t.root
	if below := f.below(body); flow.IsWrapper(body) && len(below) > 1 {
		body = below[1]
	}
	if t.start.Prim() == model.WaitGroupGo && f.info.At(t.start.Args[0]).Shares(w.at) {
		return body, &op{Op: Op{Instr: t.start, Value: t.start.Args[0], Pos: t.start.Pos, Text: t.start.Text}}
	}
	enders := f.enders(w)
	if w.verb == receive && len(enders) > 1 {
		return nil, nil
	}
	return body, first(enders, func(o *op) bool { return o.Instr.Op == model.OpDefer && o.fn() == body })
}

// isMadeBelow reports whether a call of fn may make the object of o.
func (f *finder) isMadeBelow(o *op, fn *model.Func) bool {
	makers, _ := o.at.Makers()
	return len(f.calling(makers...).within(fn)) > 0
}

// plainCalls returns the calls by which body comes to w while owed is still to come, and w
// itself. They pass on one receiver, and none may be ruled out.
func (f *finder) plainCalls(body *model.Func, owed, w *op) []*model.Instr {
	leads := f.calling(w.Instr)
	var visit func(fn *model.Func, self *model.Value, depth int) []*model.Instr
	visit = func(fn *model.Func, self *model.Value, depth int) []*model.Instr {
		for _, in := range leads.within(fn) {
			if depth == 0 || f.mayBeRuledOut(in, body) || fn == owed.fn() && !flow.Reaches(owed.Instr, in, nil) {
				continue
			}
			if path := model.PathOf(w.Value); in == w.Instr && path.Root == self && !slices.ContainsFunc(path.Steps, isElement) {
				return []*model.Instr{in}
			}
			if inner := passedOn(in, self); inner != nil {
				if rest := visit(inner.Body.Func, inner, depth-1); rest != nil {
					return slices.Insert(rest, 0, in)
				}
			}
		}
		return nil
	}
	params := body.Body().Params
	for _, self := range slices.Concat(params[:min(1, len(params))], body.Body().Free) {
		if calls := visit(body, self, maxDepth); calls != nil {
			return calls
		}
	}
	return nil
}

// passedOn returns the name that v has in what call runs: a method of v, or a literal for Once.Do.
func passedOn(call *model.Instr, v *model.Value) *model.Value {
	if call.Prim() == model.OnceDo {
		if made := call.Args[1].DefinedBy(model.OpClosure); made != nil && slices.Contains(made.Args, v) {
			return made.Callee.Body().Free[slices.Index(made.Args, v)]
		}
	} else if call.IsCall() && !call.IsDynamic() && isOwn(call.Callee) && len(call.Args) > 0 && call.Args[0] == v {
		return call.Callee.Body().Params[0]
	}
	return nil
}

// mayBeRuledOut reports whether in depends on a parameter or on something that root writes,
// or is a close that root, having met no error, may make only after another's.
func (f *finder) mayBeRuledOut(in *model.Instr, root *model.Func) bool {
	if in.Func() == root && !followsFailure(in) && f.hasGate(in) {
		return true
	}
	return slices.ContainsFunc(flow.Guards(in), func(t flow.Turn) bool {
		subject, _, _ := test(t.If.Args[0])
		writes := f.calling(f.writersOf(t.If.Args[0].Def, 3)...)
		isOwnWrite := func(write *model.Instr) bool { return !f.calling(in)[write] }
		return subject.Kind == model.Param || in.Func() != root && slices.ContainsFunc(writes.within(root), isOwnWrite)
	})
}

// hasGate reports whether what call runs may do nothing the second time.
func (f *finder) hasGate(call *model.Instr) bool {
	return slices.ContainsFunc(f.callees(call), func(fn *model.Func) bool {
		isOnce := func(in *model.Instr) bool { return in.Prim() == model.OnceDo }
		return len(fn.Body().Blocks) > 1 || slices.ContainsFunc(fn.Body().Blocks[0].Instrs, isOnce)
	})
}

// checkPanic suspects a wait for something that follows a call of the user's code, in a
// goroutine that recovers from panics and does not make up for it.
func (f *finder) checkPanic(w *op) {
	enders := f.enders(w)
	if closes := f.peers(w, closeChan); len(closes) > 0 || w.verb == receive && !f.isRequested(w) {
		enders = filter(enders, func(o *op) bool { return o.verb == closeChan }) // no single message is owed
	}
	met := f.leadingTo(instrsOf(f.enders(w))...)
	for _, ender := range enders {
		for _, site := range f.callChain(ender.Instr) {
			risky := f.userCallBefore(site, met)
			if risky == nil {
				continue
			}
			if handler := f.handlerOf(site, met); handler != nil {
				found := f.suspect(SkippedByPanic, w, ender, risky)
				found.stand(nil, step(1, risky, "calls code that panics"), ender.step(1, "never comes to signal %s"), step(1, handler, "recovers"), w.step(2, "waits for %s"))
				return
			}
		}
	}
}

// userCallBefore returns a call that runs the user's code, unprotected, on the way to site
// and after the duty that site meets has arisen.
func (f *finder) userCallBefore(site *model.Instr, met instrSet) *model.Instr {
	if site.Op == model.OpDefer || site.Op == model.OpGo {
		return nil
	}
	for _, call := range callsIn(site.Func()).before(site) {
		if met[call] || !isOnEveryPathTo(call, site) || len(met.before(call)) > 0 && loopOf(call) == nil {
			continue
		}
		if risky := f.userCallIn(call, 2); risky != nil && f.isOwedAt(call) {
			return risky
		}
	}
	return nil
}

// isOwedAt reports whether nothing after call, in its function, makes a channel or adds to a count.
func (f *finder) isOwedAt(call *model.Instr) bool {
	var origins []*model.Instr
	for _, o := range f.ops[add] {
		origins = append(origins, o.Instr)
	}
	for in := range call.Func().Body().Instrs() {
		if in.Op == model.OpMakeChan {
			origins = append(origins, in)
		}
	}
	return len(f.calling(origins...).after(call)) == 0
}

// userCallIn returns call, or one below it, if that runs a function or a method that the user
// has supplied to do work. A method with no result is likely a log's.
func (f *finder) userCallIn(call *model.Instr, depth int) *model.Instr {
	if call.IsDynamic() {
		_, complete := f.info.Callees(call)
		isWork := call.Callee == nil && call.Fn.Type.Origin != "context.CancelFunc" || call.Callee != nil && isOwn(call.Callee) && call.Dst != nil
		if isWork && !complete {
			return call
		}
		return nil
	}
	if depth == 0 || !isOwn(call.Callee) || f.recoverIn(call.Callee) != nil {
		return nil
	}
	for _, inner := range callsIn(call.Callee).within(call.Callee) {
		if risky := f.userCallIn(inner, depth-1); risky != nil {
			return risky
		}
	}
	return nil
}

// handlerOf returns the defer statement that stops a panic at site, unless that, or anything
// on the way to it or after it, may be one of met.
func (f *finder) handlerOf(site *model.Instr, met instrSet) *model.Instr {
	for _, call := range f.callChain(site) {
		if slices.ContainsFunc(met.within(call.Func()), func(in *model.Instr) bool { return in.Op == model.OpDefer }) {
			return nil
		}
		handler := f.recoverIn(call.Func())
		if handler == nil || !flow.Reaches(handler, call, nil) {
			continue
		}
		for _, outer := range f.calls(call.Func()) {
			if len(met.after(outer)) > 0 {
				return nil
			}
		}
		return handler
	}
	return nil
}

// recoverIn returns the defer statement of fn that stops a panic for good, or nil.
func (f *finder) recoverIn(fn *model.Func) *model.Instr {
	for in := range fn.Body().Instrs() {
		if in.Op == model.OpDefer && in.Callee != nil && in.Callee.Has(model.Recovers) && !endsProcess(in.Callee) {
			return in
		}
	}
	return nil
}

// endsProcess reports whether a handler of panics may raise one again, or exit.
func endsProcess(handler *model.Func) bool {
	for in := range handler.Body().Instrs() {
		if in.Op == model.OpPanic || in.Op == model.OpCall && effect.GivesUp(in) {
			return true
		}
	}
	return handler.Has(model.Exits)
}
