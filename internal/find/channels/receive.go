package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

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
	if f.isRequested(r) {
		for _, maker := range r.makers() {
			if slices.ContainsFunc(f.requestsAfter(maker, r, answers), f.checkRequest) {
				return
			}
		}
		if f.checkPending(r, answers) {
			return
		}
	}
	if !f.checkSkippedAnswer(r, answers) && !f.checkSwitchedOff(r, answers) {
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
		return o != r && o.fn() == r.fn() && flow.Reaches(o.Instr, r.Instr, nil) && slices.ContainsFunc(f.peers(o, send, closeChan), isFromThread)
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
		if !f.isEntry(closer) || len(f.closes(closer)) == 0 || len(f.closes(answer.fn())) == 0 || call.IsDynamic() {
			continue
		}
		k := constantArguments(call)
		for _, t := range flow.Guards(answer.Instr) {
			if holds, known := k.decide(t.If.Args[0]); known && holds != t.Holds {
				found := f.suspect(SenderLeaves, r, answer, call)
				found.Cause = []*model.Func{closer}
				found.stand(nil, step(1, call, "calls %s", answer.fn().Ident), step(1, answer.Instr, "skips %s", nameOfAnswer(answer)), r.step(2, "waits for %s"))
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

// checkRange suspects a range over a channel that is not sure to be closed.
func (f *finder) checkRange(r *op) {
	if closes := f.peers(r, closeChan); len(closes) > 0 {
		if !f.checkSkippedAnswer(r, closes) {
			f.suspect(SenderLeaves, r, closes[0], nil)
		}
		return
	}
	found := f.suspect(NeverClosed, r, nil, nil)
	if (walk{f: f, avoid: instrSet{r.Instr: true}}).from(r.Instr, r.taken(true)) != nil || !r.isPrivate(share.Send) {
		return // a message may end it
	}
	var rule *excuse.Rule
	if !f.isMeantToEnd(r) {
		rule = excuse.ServesForGood
	}
	found.stand(rule, step(1, r.makers()[0], "makes the channel"), r.step(2, "waits for %s to be closed"))
}

// isMeantToEnd reports whether the code shows that the range r is not for the life of the process.
func (f *finder) isMeantToEnd(r *op) bool {
	types, global := r.owners()
	if global || f.prog.Name == "main" && !f.isAwaited(r.fn()) {
		return false
	}
	if len(types) > 0 {
		_, isBackground := f.goroutineOf(r.fn())
		return isBackground && slices.ContainsFunc(f.prog.Funcs, func(fn *model.Func) bool {
			return isMethodOf(fn, types) && f.isEntry(fn) && len(f.closes(fn)) > 0
		})
	}
	sends := f.peers(r, send)
	isOnce := func(maker *model.Instr) bool {
		return all(f.threads(maker.Func()), func(t thread) bool { return t.root == f.prog.Init })
	}
	return len(sends) > 0 && all(sends, f.comesToAnEnd) && !slices.ContainsFunc(r.makers(), isOnce)
}

// comesToAnEnd reports whether the threads that run s can all be done with it.
func (f *finder) comesToAnEnd(s *op) bool {
	isHandedOut := func(t thread) bool { return !t.isGoroutine() && !f.isEntry(t.root) }
	return !slices.ContainsFunc(f.threads(s.fn()), isHandedOut) && walk{f: f, outward: true}.from(s.Instr, nil) != nil
}

// checkTicker suspects a goroutine that waits only for a ticker which other code stops.
// Stop does not close the channel.
func (f *finder) checkTicker(r *op) {
	t, isSole := f.onlyGoroutine(r)
	if !isSole || loopOf(r.Instr) == nil {
		return
	}
	tickers := f.tickersOf(r.Value)
	if len(tickers) == 0 {
		return
	}
	var stop *model.Instr
	for _, fn := range f.info.Funcs() {
		for in := range fn.Body().Instrs() {
			if p := in.Prim(); p != model.TimerStop && p != model.TimerReset || slices.Contains(f.below(t.root), fn) {
				continue
			}
			if slices.ContainsFunc(f.origins(in.Args[0]), func(v *model.Value) bool { return slices.Contains(tickers, v) }) {
				if in.Prim() == model.TimerReset {
					return // it is only paused
				}
				stop = in
			}
		}
	}
	if stop == nil || f.awaitsEnd(stop, t) {
		return
	}
	found := f.suspect(NeverClosed, r, nil, stop)
	found.Cause = f.entries(stop)
	found.stand(f.leakExcuse(r), step(1, t.start, "starts goroutine 2"), step(1, stop, "stops the ticker"), r.step(2, "waits for %s"))
}

// awaitsEnd reports whether the thread that runs in may wait for t first.
func (f *finder) awaitsEnd(in *model.Instr, t thread) bool {
	tells := f.calling(instrsOf(slices.Concat(f.ops[done], f.ops[closeChan], f.ops[send]))...)
	return len(tells.within(t.root)) > 0 && slices.ContainsFunc(f.callChain(in), f.waitsBefore)
}

// tickersOf returns the results of the calls of NewTicker whose channel c may be.
func (f *finder) tickersOf(c *model.Value) (tickers []*model.Value) {
	for _, origin := range f.origins(c) {
		path := model.PathOf(origin)
		if len(path.Steps) < 2 {
			continue
		}
		field := path.Steps[len(path.Steps)-2]
		if field.Op != model.OpFieldAddr || field.Field.Class != "time.Ticker.C" {
			continue
		}
		tickers = append(tickers, filter(f.origins(field.Args[0]), func(v *model.Value) bool { return callOf(v) != nil })...)
	}
	return tickers
}

// checkStream suspects a channel that is returned, and filled from an input until that is
// closed. Its user can only range over it, so the goroutine must close it in turn.
func (f *finder) checkStream(s *op) {
	makers := s.makers()
	if len(makers) != 1 || !s.isLocal() || s.isPrivate(share.Receive) || !s.isPrivate(share.Close) || len(f.peers(s, receive)) > 0 {
		return
	}
	sends, closes := f.peers(s, send), f.peers(s, closeChan)
	t, isSole := f.onlyGoroutine(slices.Concat(sends, closes)...)
	if s != sends[0] || !isSole || t.start.Func() != makers[0].Func() || loopOf(s.Instr) == nil {
		return
	}
	var steps []model.Step
	var exit *model.Instr
	if len(closes) > 0 {
		l := duty{f: f, met: f.leadingTo(instrsOf(closes)...)}.skippedFrom(t.root.Body().Blocks[0])
		if l == nil || isChoice(turn(l.cause, true)) || len(f.tested(l.cause.Args[0])) > 0 || len(makers[0].Func().Body().Results) > 2 {
			return // the user knows of a signal, and may hear of an error in another way
		}
		steps, exit = l.steps(2, "closing "+s.Text), l.place()
	} else if input := f.inputOf(s); input != nil {
		path := walk{f: f, outward: true}.from(input.Instr, input.taken(false))
		if path == nil {
			return
		}
		exit = path.exit
		steps = []model.Step{input.step(2, "finds %s closed"), step(2, exit, "returns without closing %s", s.Text)}
	} else {
		return
	}
	made := &op{Op: Op{Instr: makers[0], Value: makers[0].Dst, Pos: makers[0].Pos, Text: s.Text}, at: s.at}
	f.suspect(NeverClosed, made, s, exit).stand(nil, slices.Insert(steps, 0, made.step(1, "makes %s"))...)
}

// inputOf returns the range over another package's channel in which s is, or nil.
func (f *finder) inputOf(s *op) *op {
	return first(f.ops[receive], func(r *op) bool {
		return r.fn() == s.fn() && r.isRange() && r.at.Unknown() && f.signalOf(r) == nil && slices.Contains(loopOf(r.Instr).Blocks, s.Instr.Block)
	})
}

// checkNotice suspects a loop that checks some state under a lock, unlocks, and waits to be
// told of a change by a send that gives up if nobody is waiting.
func (f *finder) checkNotice(r *op) {
	loop := loopOf(r.Instr)
	if loop == nil || r.Instr.Default || !r.isUnbuffered() || !r.isPrivate(share.Send) {
		return
	}
	notices := f.peers(r, send)
	if len(notices) == 0 || !all(notices, func(s *op) bool { return s.Instr.Default }) {
		return
	}
	found := f.suspect(LostNotice, r, notices[0], nil)
	isStop := func(o *op) bool { s := f.signalOf(o); return s != nil && s.medium != byTimer && s.medium != byToken }
	if f.signalOf(r) == nil || !all(f.siblings(r), isStop) {
		return
	}
	for _, t := range flow.Guards(r.Instr) {
		if check := t.If.Args[0].Def; slices.Contains(loop.Blocks, t.If.Block) && f.isCheckedUnderLock(check, notices[0]) {
			found.stand(nil, step(2, check, "finds that it must wait"), notices[0].step(1, "finds nobody waiting on %s, and goes on"), r.step(2, "waits for %s"))
			return
		}
	}
}

// isCheckedUnderLock reports whether check is made under a lock that the sender of notice takes.
func (f *finder) isCheckedUnderLock(check *model.Instr, notice *op) bool {
	if check == nil {
		return false
	}
	held := f.locksAt(check)
	for _, v := range append([]*model.Value{check.Dst}, check.Args...) {
		if call := callOf(v); call != nil {
			held = append(held, f.locksOf(call)...)
		}
	}
	return f.sharesLock(held, f.locksBefore(notice.Instr))
}
