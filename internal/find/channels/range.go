package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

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
	return !f.isHandedOut(s.Instr) && walk{f: f, outward: true}.from(s.Instr, nil) != nil
}

// checkTicker suspects a goroutine that waits only for a ticker which other code stops.
// Stop does not close the channel.
func (f *finder) checkTicker(r *op) {
	t, isSole := f.onlyGoroutine(r)
	if !isSole || loopOf(r.Instr) == nil {
		return
	}
	calls := filter(f.tickerCalls(r), func(in *model.Instr) bool { return !slices.Contains(f.below(t.root), in.Func()) })
	isStop := func(in *model.Instr) bool { return in.Prim() == model.TimerStop }
	if len(calls) == 0 || !all(calls, isStop) || f.awaitsEnd(calls[0], t) {
		return // a ticker that is reset was only paused
	}
	found := f.suspect(NeverClosed, r, nil, calls[0])
	found.Cause = f.entries(calls...)
	found.stand(f.leakExcuse(r),
		step(1, t.start, "starts goroutine 2"),
		step(1, calls[0], "stops the ticker"),
		r.step(2, "waits for %s"))
}

// tickerCalls returns the calls that stop or reset a ticker from which r receives.
func (f *finder) tickerCalls(r *op) (calls []*model.Instr) {
	tickers := f.tickersOf(r.Value)
	if len(tickers) == 0 {
		return nil
	}
	isOne := func(v *model.Value) bool { return slices.Contains(tickers, v) }
	for _, fn := range f.info.Funcs() {
		for in := range fn.Body().Instrs() {
			isControl := in.Prim() == model.TimerStop || in.Prim() == model.TimerReset
			if isControl && slices.ContainsFunc(f.origins(in.Args[0]), isOne) {
				calls = append(calls, in)
			}
		}
	}
	return calls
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

// checkStream suspects a channel that is returned, and filled by a goroutine that can end
// without closing it. Its user can only range over it.
func (f *finder) checkStream(s *op) {
	makers := s.makers()
	isReturned := s.isLocal() && !s.isPrivate(share.Receive) && s.isPrivate(share.Close)
	if len(makers) != 1 || !isReturned || len(f.peers(s, receive)) > 0 || loopOf(s.Instr) == nil {
		return
	}
	feeders := f.peers(s, send, closeChan)
	t, isSole := f.onlyGoroutine(feeders...)
	if s != feeders[0] || !isSole || t.start.Func() != makers[0].Func() {
		return
	}
	if l := f.endsUnclosed(s, t); l != nil {
		made := &op{Op: Op{Instr: makers[0], Value: makers[0].Dst, Pos: makers[0].Pos, Text: s.Text}, at: s.at}
		call := model.Step{Pos: made.fn().Pos, Goroutine: 1, Text: "calls " + made.fn().Ident + ", to range over its result"}
		steps := append([]model.Step{call, made.step(1, "makes %s")}, l.steps(2, "closing "+s.Text)...)
		f.suspect(NeverClosed, made, s, l.place()).stand(nil, steps...)
	}
}

// endsUnclosed looks for a way in which t ends with the channel of s open, and of which the
// user cannot know: its input is closed, or it skips its close because a call has failed.
func (f *finder) endsUnclosed(s *op, t thread) *lapse {
	if closes := f.peers(s, closeChan); len(closes) > 0 {
		l := duty{f: f, met: f.leadingTo(instrsOf(closes)...)}.skippedFrom(t.root.Body().Blocks[0])
		hasOtherChannel := len(filter(t.start.Block.Body.Results, func(r model.Field) bool { return r.Type.Kind == model.Chan })) > 1
		if l == nil || hasOtherChannel || !followsFailure(l.exit) {
			return nil
		}
		return l
	}
	for _, r := range f.ops[receive] {
		isInput := r.fn() == s.fn() && r.isRange() && r.at.Unknown() && f.signalOf(r) == nil
		if !isInput || !slices.Contains(loopOf(r.Instr).Blocks, s.Instr.Block) {
			continue
		}
		if path := (walk{f: f, outward: true}).from(r.Instr, r.taken(false)); path != nil {
			return &lapse{r.Instr, path.exit}
		}
	}
	return nil
}
