package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkLeftQueued looks for a way in which all takers leave while a request is in the buffer.
func (f *finder) checkLeftQueued(r request) bool {
	if !r.post.isBuffered() || !r.post.isPrivate(share.Receive) {
		return false
	}
	again := f.leadingTo(instrsOf(r.takers)...)
	var ways [][]departure
	for _, taker := range r.takers {
		ways = append(ways, f.departures(taker, again))
	}
	some := slices.Concat(ways...)
	if len(some) == 0 {
		return false
	}
	d, steps, sure := f.leavingQueue(r, ways)
	if !sure {
		d = some[0]
	}
	found := f.suspect(LeftQueued, r.wait, d.receiver, d.exit)
	found.Reach, found.Cause = with(f.entries(r.post.Instr), found.Reach...), f.cause(d)
	if sure {
		steps = slices.Insert(steps, 0, r.post.step(2, "puts a request in the buffer of %s"))
		found.stand(nil, append(steps, r.wait.step(2, "waits for %s"))...)
	}
	return true
}

func (f *finder) leavingQueue(r request, ways [][]departure) (d departure, steps []model.Step, ok bool) {
	if r.wait.verb != groupWait {
		if f.startsReceiver(r.post, r.takers[0]) || !f.isAwaitedAtOnce(r) {
			return d, nil, false
		}
		return f.sureDeparture(r.post, ways)
	}
	// The tasks are queued before the signal, which comes unless the Wait holds it back.
	var raiser *model.Instr
	for _, list := range ways {
		i := slices.IndexFunc(list, func(d departure) (early bool) {
			if d.signal != nil && d.signal.medium != byToken && d.signal.medium != byTimer {
				raiser, early = f.earlyRaiser(d.signal, r.takers[0])
			}
			return early
		})
		if i < 0 {
			return d, nil, false
		}
		d = list[i]
	}
	return d, append([]model.Step{d.signal.step(3, raiser)}, d.steps(1)...), !f.isInBackground(r.wait)
}

// isAwaitedAtOnce reports whether the wait for a reply follows straight on the request.
func (f *finder) isAwaitedAtOnce(r request) bool {
	return len(f.calling(r.post.Instr).before(r.wait.Instr)) > 0
}

// isInBackground reports whether a Wait runs only on goroutines, so that its caller can give up.
func (f *finder) isInBackground(wait *op) bool { return all(f.threads(wait.fn()), thread.isGoroutine) }

// checkParked looks for a taker that keeps a request for a later round, and can leave first.
func (f *finder) checkParked(r request) bool {
	taker := r.takers[0]
	if _, isSole := f.onlyGoroutine(slices.Concat(r.takers, r.answers)...); !isSole || len(r.takers) > 1 {
		return false
	}
	// A range over the parked requests answers them all, even if it makes no round.
	isRange := func(loop *model.Loop) bool { bound, _ := boundOf(loop); return bound != nil }
	comesBack := walk{f: f, avoid: f.answering(r, isRange), goal: at(taker.Instr)}
	parks := first(f.handOns(r), func(in *model.Instr) bool {
		isKept := in.Op == model.OpStore || in.Op == model.OpMapUpdate
		return isKept && in.Func() == taker.fn() && comesBack.from(in, factsAt(in)) != nil
	})
	if parks == nil {
		return false
	}
	answering := f.answering(r, func(*model.Loop) bool { return true })
	answering[taker.Instr] = true
	for _, d := range f.departures(taker, answering) {
		if d.signal == nil || d.signal.medium == byTimer || !isUnconditional(d) {
			continue
		}
		if raiser, early := f.earlyRaiser(d.signal, r.wait); early {
			steps := []model.Step{r.post.step(2, "sends on %s"), step(1, parks, "keeps the request for later"), d.signal.step(3, raiser)}
			found := f.suspect(LeftQueued, r.wait, taker, d.exit)
			found.Cause = f.cause(d)
			found.stand(nil, slices.Concat(steps, d.steps(1), []model.Step{r.wait.step(2, "waits for %s")})...)
			return true
		}
	}
	return false
}

// answering returns the statements that may answer r, and the starts of those loops around
// them, within the taker's own, that count.
func (f *finder) answering(r request, counts func(*model.Loop) bool) instrSet {
	set, taker := f.leadingTo(instrsOf(r.answers)...), r.takers[0].Instr
	for _, in := range set.within(taker.Func()) {
		for loop := loopOf(in); loop != nil && !loop.Contains(taker.Block); loop = loop.Parent {
			if counts(loop) {
				set[loop.Header.Instrs[0]] = true
			}
		}
	}
	return set
}

// isUnconditional reports whether d leaves as soon as its case is chosen.
func isUnconditional(d departure) bool { return d.on.effect().Block == d.exit.Block }

// checkPending suspects a wait for a reply that is filed in a map, if the one goroutine that
// answers can leave and nothing goes through the map.
func (f *finder) checkPending(wait *op, answers []*op) bool {
	t, isSole := f.onlyGoroutine(answers...)
	table := f.filingOf(wait)
	if !isSole || table == nil || f.isSwept(table) {
		return false
	}
	answering := f.leadingTo(instrsOf(answers)...)
	for _, site := range f.callChain(answers[0].Instr) {
		if loopOf(site) == nil {
			continue
		}
		if l := f.givingUp(loopOf(site), answering); l != nil && loopOf(t.start) == nil {
			steps := append([]model.Step{step(2, table, "files %s", wait.Text)}, l.steps(1, "answering")...)
			f.suspect(LeftQueued, wait, answers[0], l.exit).stand(nil, append(steps, wait.step(2, "waits for %s"))...)
			return true
		}
	}
	return false
}

// filingOf returns the statement that puts the channel of wait, or what holds it, in a map.
func (f *finder) filingOf(wait *op) *model.Instr {
	for _, fn := range f.below(wait.fn()) {
		for in := range fn.Body().Instrs() {
			if in.Op != model.OpMapUpdate {
				continue
			}
			if at := f.info.At(in.Args[2]); at.Shares(wait.at) || at.Contents().Shares(wait.at) {
				return in
			}
		}
	}
	return nil
}

// isSwept reports whether the package goes through all entries of the map that update changes.
func (f *finder) isSwept(update *model.Instr) bool {
	table := f.info.At(update.Args[0])
	_, outside := table.Outside(share.Read)
	return outside || slices.ContainsFunc(table.Accesses(share.Read), func(x share.Access) bool {
		return x.Instr.Op == model.OpRange || x.Instr.Op == model.OpNext
	})
}
