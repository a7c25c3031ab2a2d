package locks

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// A ledger moves locks into and out of states, and records what became of each over all
// the paths of one function.
type ledger struct {
	guards guards
	sites  map[*model.Instr]*siteUse

	taken      []Lock // one for each of sites
	unsure     []Lock // locks of which it lost track
	borrowed   []Lock // locks that it releases without having taken them
	handed     []Lock // locks that its function values and goroutines release
	maybeTaken []Lock // a callee or a goroutine may have left them held
	maybeGiven []Lock // locks of its caller that a callee may release

	// deferredReleases are sure to be held until the return, and may be released then.
	deferredReleases []Lock
}

// A siteUse says how the locks taken at one place are released.
type siteUse struct {
	first         term.Term      // the lock's name when it is taken
	looseReleases []*model.Instr // the releases that matched by class alone

	release *model.Instr // some release of the very same lock
	sent    bool         // a message is sent under the lock, and may hand it over
	loosely bool         // some release matched by class alone
}

// with adds l to a short list, unless it is there.
func with(list []Lock, l Lock) []Lock {
	isThere := slices.ContainsFunc(list, func(m Lock) bool { return m.Ref == l.Ref && m.Class == l.Class })
	if isThere || len(list) >= maxWhen {
		return list
	}
	return append(list, l)
}

// doubt gives up on l, and the other locks of its class, in this function.
func (lg *ledger) doubt(l Lock) {
	if !lg.doubts(l) {
		lg.unsure = append(lg.unsure, l)
	}
}

func (lg *ledger) doubts(l Lock) bool { return l.mayBeIn(lg.unsure) }

// surelyHeld returns the locks of s that are not in doubt, less those released.
func (lg *ledger) surelyHeld(s *state, released []Lock) (held []hold) {
	for _, h := range s.held {
		if !lg.doubts(h.Lock) && !h.mayBeIn(released) {
			held = append(held, h)
		}
	}
	return held
}

// canTake reports whether the goroutine can get l at in.
func (lg *ledger) canTake(in *model.Instr, s *state, l Lock) bool {
	i := s.holding(l)
	return i < 0 || lg.doubts(l) || l.Read && s.held[i].Read && s.held[i].site != in
}

func (lg *ledger) take(in *model.Instr, s *state, h hold) {
	lg.guards.noteTake(s, h.Ref)
	if i := slices.IndexFunc(s.released, h.mayBe); i >= 0 {
		s.released = removeAt(s.released, i) // the caller gets its lock back
		return
	}
	if lg.sites[in] == nil {
		put(&lg.sites, in, &siteUse{first: h.Ref})
		lg.taken = append(lg.taken, h.Lock)
	}
	if h.site = in; !slices.Contains(s.held, h) {
		s.held = append(slices.Clip(s.held), h)
	}
}

// release releases l at in, and returns the bug that this is, if any.
func (lg *ledger) release(in *model.Instr, s *state, l Lock) *Bug {
	exact, loose := -1, -1
	for i, h := range s.held {
		if h.is(l) {
			exact = i
		} else if h.mayBe(l) && (loose < 0 || h.Ref.IsVague()) {
			loose = i
		}
	}
	switch {
	case exact >= 0:
		h := s.held[exact]
		if lg.settle(in, s, exact); !s.holds(l) {
			s.assume(l.Ref.Released(), true)
		}
		if h.Read != l.Read && !h.Locker && !l.Locker {
			return &Bug{Kind: WrongMode, Pos: in.Pos, Lock: h.Lock, Origin: h.At, Steps: []model.Step{h.step(), unlocks(l, in)}}
		}
	case loose >= 0:
		use := lg.sites[s.held[loose].site]
		if use.loosely = true; !slices.Contains(use.looseReleases, in) {
			use.looseReleases = append(use.looseReleases, in)
		}
		s.held = removeAt(s.held, loose)
	case !s.knows(l.Ref.Released()):
		lg.releaseForCaller(s, l)
	case l.Read && in.Block.InLoop() && !lg.takesInLoopOf(in):
		lg.doubt(l) // one loop may pile up read locks for another to release
	default:
		return &Bug{Kind: NotHeld, Pos: in.Pos, Lock: l, Steps: []model.Step{unlocks(l, in)}}
	}
	return nil
}

func unlocks(l Lock, in *model.Instr) model.Step {
	return model.Step{Pos: in.Pos, Text: fmt.Sprintf("unlocks %s in %s", l.Name, in.Func().Short)}
}

// settle ends the hold with index i, which in releases or hands on.
func (lg *ledger) settle(in *model.Instr, s *state, i int) {
	lg.sites[s.held[i].site].release = in
	s.held = removeAt(s.held, i)
}

// takesInLoopOf reports whether some loop around in takes a lock.
func (lg *ledger) takesInLoopOf(in *model.Instr) bool {
	for _, loop := range in.Block.Body.Loops {
		if !loop.Contains(in.Block) {
			continue
		}
		for site := range lg.sites {
			if loop.Contains(site.Block) {
				return true
			}
		}
	}
	return false
}

// releaseForCaller releases a lock that the function is not known to have taken.
func (lg *ledger) releaseForCaller(s *state, l Lock) {
	if l.mayBeIn(lg.maybeTaken) {
		lg.doubt(l)
	}
	for _, h := range s.held {
		if h.mayHaveOtherName() || l.mayHaveOtherName() {
			lg.doubt(h.Lock)
			lg.doubt(l)
		}
	}
	lg.borrowed = with(lg.borrowed, l)
	if !slices.ContainsFunc(s.released, func(m Lock) bool { return m.Ref == l.Ref }) {
		s.released = append(slices.Clip(s.released), l)
	}
	s.assume(l.Ref.Released(), true)
}

// mayRelease notes that code out of sight may release l. From here on the path does not
// count on holding it. It reports whether the path did.
func (lg *ledger) mayRelease(s *state, l Lock) (held bool) {
	for _, h := range s.held {
		if h.mayBe(l) {
			lg.sites[h.site].loosely, lg.maybeTaken, held = true, with(lg.maybeTaken, h.Lock), true
		}
	}
	s.held = without(s.held, func(h hold) bool { return h.mayBe(l) })
	return held
}

// mayGive notes that code out of sight may release the caller's lock l.
func (lg *ledger) mayGive(l Lock) {
	if l.callersCanName() {
		lg.maybeGiven = with(lg.maybeGiven, l)
	}
}

// mayTake notes that code out of sight may have taken l for this goroutine.
func (lg *ledger) mayTake(s *state, l Lock) {
	s.forgetReleases()
	lg.maybeTaken = with(lg.maybeTaken, l)
}

// undo releases the locks that were returned along with the function value fn, which in
// calls, and reports whether there were any.
func (lg *ledger) undo(in *model.Instr, s *state, fn term.Term) (undone bool) {
	for i, h := range slices.Backward(s.held) {
		if h.undoer == fn.Root() {
			lg.settle(in, s, i)
			undone = true
		}
	}
	return undone
}

// noteSend records that a message is sent under the locks of s.
func (lg *ledger) noteSend(s *state) {
	for _, h := range s.held {
		lg.sites[h.site].sent = true
	}
}

// handToValue notes that the function value v, whose calls are out of sight, releases l.
func (lg *ledger) handToValue(v *model.Value, l Lock) {
	lg.handed = with(lg.handed, l)
	if runsAtReturn(v) {
		lg.deferredReleases = with(lg.deferredReleases, l)
	} else if !usedOnlyBy(v, model.OpReturn) {
		lg.doubt(l)
	}
}

// runsAtReturn reports whether only deferred literals have the function value v.
func runsAtReturn(v *model.Value) bool {
	return all(v.Uses(), func(use *model.Instr) bool {
		return use.Op == model.OpClosure && usedOnlyBy(use.Dst, model.OpDefer)
	})
}

// handToCall notes that in, a call that runs elsewhere, may release l or surely does.
func (lg *ledger) handToCall(in *model.Instr, s *state, l Lock, surely bool) {
	i := s.holding(l)
	if !surely || i < 0 || in.Op != model.OpGo {
		lg.handed = with(lg.handed, l)
		lg.doubt(l)
		return
	}
	if lg.settle(in, s, i); l.isLocal() {
		lg.handed = with(lg.handed, l) // to lock it again is to wait for the goroutine
	}
}
