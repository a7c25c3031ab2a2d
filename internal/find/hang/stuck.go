package hang

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// A view sorts the goroutines of a state into those that might move again and the rest.
type view struct {
	s       *machine.State
	blocked []int                   // the rest
	running []int                   // those with a transition
	reach   machine.Reach           // all that the goroutines which might move lead to
	holders map[int][]machine.Event // for a goroutine that waits for a lock which has escaped, how that was taken
	exposed *model.Instr            // a wait on something of the fragment's that has escaped
}

// survey finds the blocked goroutines that code outside the fragment cannot release,
// either itself or by way of another goroutine.
func (x *explorer) survey(s *machine.State, enabled []machine.Transition) *view {
	enabled = x.use.dependable(s, enabled)
	v := &view{s: s, reach: s.NewReach()}
	moves := make([]bool, s.Goroutines()+1)
	prompted := make([]bool, s.Goroutines()+1) // by time or by outside code
	for _, t := range enabled {
		moves[t.G], moves[t.Partner] = true, true
		prompted[t.G] = prompted[t.G] || t.Cause != machine.Program
	}
	for id := 1; id <= s.Goroutines(); id++ {
		w := s.Next(id)
		if w == nil {
			continue
		}
		// The machine operates foreign channels itself, but not those that escaped.
		exposed := slices.ContainsFunc(s.Wakers(w), func(p machine.Value) bool {
			return w.Op != machine.Peer && s.Escaped(p) && !(s.Foreign(p) && moves[id] && w.Op != machine.Load)
		})
		exposed = exposed || x.mayBeRead(s, id) || mayBeFed(s, w)
		// Outside code does not release a lock that another goroutine of the run has taken.
		// What one goroutine does with such a lock is left to the analysis of locks.
		if exposed && !moves[id] && (w.Prim == model.Lock || w.Prim == model.RLock) {
			if v.holders == nil {
				v.holders = map[int][]machine.Event{}
			}
			v.holders[id] = holdings(s.History(), w.Addr)
			exposed = !slices.ContainsFunc(v.holders[id], func(e machine.Event) bool { return e.G != id })
		}
		if exposed && !moves[id] {
			v.exposed = w.Instr
		}
		switch {
		case exposed && (!moves[id] || w.Op == machine.Communicate || w.Op == machine.Load),
			s.Polls(id) && (prompted[id] || w.Op == machine.Yield):
			v.reach.AddGoroutine(id)
		case moves[id]:
			v.running = append(v.running, id)
		default:
			v.blocked = append(v.blocked, id)
		}
	}
	v.release()
	return v
}

// mayBeFed reports whether w receives from a channel on which outside code may send.
func mayBeFed(s *machine.State, w *machine.Wait) bool {
	return slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return !c.Send && s.IsFedOutside(c.Chan) })
}

// mayBeRead reports whether goroutine id sends on a channel from which outside code may receive.
func (x *explorer) mayBeRead(s *machine.State, id int) bool {
	isRead := func(c machine.Comm) bool { return c.Send && s.IsReadOutside(c.Chan) }
	return slices.ContainsFunc(s.Next(id).Comms, isRead) && (x.use == nil || !x.use.stallsCloser(s))
}

// release takes from the blocked those that wait for something in reach.
func (v *view) release() {
	for before := -1; before != len(v.blocked); {
		before = len(v.blocked)
		blocked := v.blocked
		v.blocked = slices.DeleteFunc(slices.Clone(blocked), func(id int) bool {
			reached := slices.ContainsFunc(v.s.Wakers(v.s.Next(id)), v.reach.Has)
			if taken, ok := v.holders[id]; ok {
				reached = slices.ContainsFunc(taken, func(e machine.Event) bool { return !slices.Contains(blocked, e.G) })
			}
			if reached {
				v.reach.AddGoroutine(id)
			}
			return reached
		})
	}
}

// releaseAll leaves blocked only those to which no running goroutine leads.
func (v *view) releaseAll() {
	for _, id := range v.running {
		v.reach.AddGoroutine(id)
	}
	v.release()
}

// A future is a state that can follow another, after the client has made some further calls.
type future struct {
	state *machine.State
	calls int
}

// neverMove returns the goroutines that stay blocked in all that can follow start,
// whichever methods the caller of a type goes on to call.
func (x *explorer) neverMove(start *machine.State) []int {
	stuck := x.survey(start, start.Enabled()).blocked
	queue := search.New[uint64, future](x.m, search.BreadthFirst)
	queue.Put(0, future{start, 0})
	for f := range queue.Nodes() {
		s := f.state
		// A process that ends leaves nobody waiting, but a further call that crashes is a misuse.
		if end, _ := s.End(); end == machine.Cut || end != machine.Alive && f.calls == 0 {
			return nil
		} else if end != machine.Alive {
			continue
		}
		if x.admit(s); !queue.Mark(s.Hash()) {
			continue
		}
		enabled := x.use.dependable(s, s.Enabled())
		if s.Choosing() == 0 {
			stuck = x.stillStuck(start, f, enabled, stuck)
			if !slices.ContainsFunc(stuck, func(id int) bool { return x.isNewWait(start, id) }) {
				return nil
			}
		}
		for _, t := range enabled {
			queue.Put(0, future{s.Take(t), f.calls})
		}
		if x.use != nil && f.calls < x.use.depth() && !hasProgress(enabled) {
			for _, a := range x.use.further(start, stuck) {
				queue.Put(0, future{x.use.begin(s, a), f.calls + 1})
			}
		}
	}
	if x.m.Spent() {
		return nil
	}
	return stuck
}

// stillStuck returns those of the goroutines that were stuck in start, and are in f too.
func (x *explorer) stillStuck(start *machine.State, f future, enabled []machine.Transition, stuck []int) []int {
	blocked := x.survey(f.state, enabled).blocked
	return slices.DeleteFunc(stuck, func(id int) bool {
		if slices.Contains(blocked, id) {
			return false
		}
		if f.calls == 0 {
			return true
		}
		isReleased := f.state.Done(id) || !x.use.isLeftIdle(start, id)
		return x.excuses(when(isReleased, excuse.FurtherCall), start, id)
	})
}

// alone runs goroutine id by itself, taking each guess the usual way. It reports whether some
// run arrives at a state that goal accepts, and gives up on a run that stop accepts.
func (x *explorer) alone(start *machine.State, id int, goal, stop func(*machine.State) bool) bool {
	x.m.Allow(x.steps / 10)
	queue := search.New[uint64, *machine.State](x.m, search.BreadthFirst)
	queue.Add(start.Hash(), start)
	for s := range queue.Nodes() {
		if end, _ := s.End(); end != machine.Alive || s != start && stop(s) {
			continue
		}
		if goal(s) {
			return true
		}
		for i, t := range s.Enabled() {
			if t.Cause == machine.Program && (s.Choosing() == 0 && t.G == id || s.Choosing() != 0 && i == 0) {
				next := s.Take(t)
				queue.Add(next.Hash(), next)
			}
		}
	}
	return false
}

// missedSignal reports whether goroutine id sleeps on a Cond, in a loop whose test
// would now let it go on.
func (x *explorer) missedSignal(s *machine.State, id int) bool {
	if loopAround(s.Next(id).Instr) == nil {
		return false
	}
	woken := s.Clone()
	woken.Wake(id)
	done := func(s *machine.State) bool { return !isInLoop(s, id) }
	// A loop that tests something unknown might just as well sleep again.
	return x.alone(woken, id, done, func(s *machine.State) bool {
		next := s.Next(id)
		return next != nil && !done(s) && (next.Op == machine.Choose || next.Prim == model.CondWait)
	})
}

func isInLoop(s *machine.State, id int) bool {
	return slices.ContainsFunc(s.Stack(id), func(in *model.Instr) bool { return loopAround(in) != nil })
}

// loopAround returns the outermost loop that contains in, or nil.
func loopAround(in *model.Instr) *model.Loop {
	for _, loop := range in.Block.Body.Loops {
		if loop.Contains(in.Block) {
			return loop
		}
	}
	return nil
}
