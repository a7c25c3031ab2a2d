package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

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
				found.stand(nil,
					step(1, risky, "calls code that panics"),
					ender.step(1, "never comes to signal %s"),
					step(1, handler, "recovers"),
					w.step(2, "waits for %s"))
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
		isFunction := call.Callee == nil && call.Fn.Type.Origin != "context.CancelFunc"
		isMethod := call.Callee != nil && isOwn(call.Callee) && call.Dst != nil
		if (isFunction || isMethod) && !complete {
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
