package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkReceive suspects a bare receive.
func (f *finder) checkReceive(r *op) {
	switch {
	case !r.isBare():
	case r.makers() == nil:
		f.checkTicker(r)
	case !r.isPrivate(share.Close):
	case r.isRange():
		f.checkRange(r)
	default:
		f.checkAnswer(r)
	}
}

// checkAnswer suspects a receive whose counterparts are all the package's own.
func (f *finder) checkAnswer(r *op) {
	answers := f.peers(r, send, closeChan)
	if len(answers) == 0 {
		f.suspect(SenderLeaves, r, nil, nil)
		return
	}
	if f.isSemaphore(answers[0]) {
		return
	}
	var requests []request
	if f.isRequested(r) {
		for _, maker := range r.makers() {
			if f.sharesRoot(maker.Func(), r.fn()) {
				requests = append(requests, f.requestsAfter(maker, r, answers)...)
			}
		}
		if slices.ContainsFunc(requests, f.checkRequest) || f.checkPending(r, answers) {
			return
		}
	}
	// A server owes nothing until it has taken a request.
	if len(requests) > 0 || !f.checkSkippedAnswer(r, answers) && !f.checkSwitchedOff(r, answers) {
		f.suspect(SenderLeaves, r, answers[0], nil)
	}
}

// checkSkippedAnswer looks for a path through the one goroutine that ends the wait r on
// which it does not, and tells nobody.
func (f *finder) checkSkippedAnswer(r *op, answers []*op) bool {
	t, isSole := f.onlyGoroutine(answers...)
	if !isSole || loopOf(t.start) != nil || !f.isAlwaysAwaited(r, t) {
		return false
	}
	if f.isRequested(r) && !f.sharesRoot(r.fn(), t.start.Func()) {
		return false // the goroutine was not started for this channel
	}
	if !f.isRunByMaker(r) && slices.ContainsFunc(answers, func(o *op) bool { return o.verb == send }) {
		return false // which call gets which message is not known
	}
	d := duty{f: f, met: f.leadingTo(instrsOf(answers)...)}
	l := d.skippedFrom(t.root.Body().Blocks[0])
	if l == nil {
		return false
	}
	steps := append([]model.Step{step(2, t.start, "starts goroutine 1")}, l.steps(1, nameOfAnswer(answers[0]))...)
	found := f.suspect(SenderLeaves, r, answers[0], l.place())
	found.stand(f.leakExcuse(r), append(steps, r.step(2, "waits for %s"))...)
	return true
}

func nameOfAnswer(o *op) string {
	if o.verb == closeChan {
		return "closing " + o.Text
	}
	return "sending on " + o.Text
}

// isAlwaysAwaited reports whether r does not depend on anything that t does first.
func (f *finder) isAlwaysAwaited(r *op, t thread) bool {
	if len(filter(f.peers(r, receive), func(o *op) bool { return !o.isBare() })) > 0 {
		return false
	}
	asks := func(turn flow.Turn) bool {
		writers := f.calling(f.writersOf(turn.If.Args[0].Def, 3)...)
		return isChoice(turn) || len(writers.within(t.root)) > 0
	}
	hearsFirst := slices.ContainsFunc(f.ops[receive], func(o *op) bool {
		isFromThread := func(p *op) bool { return slices.Contains(f.threads(p.fn()), t) }
		isEarlier := o != r && o.fn() == r.fn() && flow.Reaches(o.Instr, r.Instr, nil)
		return isEarlier && slices.ContainsFunc(f.peers(o, send, closeChan), isFromThread)
	})
	return !hearsFirst && !slices.ContainsFunc(flow.Guards(r.Instr), asks)
}

// checkSwitchedOff looks for a closer that tells the function which ends the wait r, by a
// constant argument, not to do so.
func (f *finder) checkSwitchedOff(r *op, answers []*op) bool {
	answer := answers[0]
	if len(answers) > 1 || !f.isEntry(r.fn()) || len(flow.Guards(r.Instr)) > 0 {
		return false
	}
	for _, call := range f.calls(answer.fn()) {
		closer := call.Func()
		if !f.isEntry(closer) || len(f.closes(closer)) == 0 || len(f.closes(answer.fn())) == 0 || call.Callee != answer.fn() {
			continue
		}
		k := constantArguments(call)
		for _, t := range flow.Guards(answer.Instr) {
			if holds, known := k.decide(t.If.Args[0]); known && holds != t.Holds {
				found := f.suspect(SenderLeaves, r, answer, call)
				found.Cause = []*model.Func{closer}
				found.stand(nil,
					step(1, call, "calls %s", answer.fn().Ident),
					step(1, answer.Instr, "skips %s", nameOfAnswer(answer)),
					r.step(2, "waits for %s"))
				return true
			}
		}
	}
	return false
}

// constantArguments returns what a static call shows about the parameters of its callee.
func constantArguments(call *model.Instr) (k facts) {
	for i, param := range call.Callee.Body().Params {
		if call.Args[i].Kind == model.Const {
			k = k.assign(termOf(param), k.about(call.Args[i]))
		}
	}
	return k
}
