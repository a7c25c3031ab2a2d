package diff

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A reducer picks stubborn sets of transitions (Valmari, "Stubborn sets for reduced
// state space generation"): those of some goroutines with whose next steps nothing
// that the others will ever do can conflict. Every run is then a reordering of one
// that starts with such a transition, and has the same dependencies.
//
// What a goroutine will ever do is not worked out from its code, where aliasing would
// blur it. It is learnt from the search itself, as a graph of the points at which the
// goroutine has been seen to stop. A search that has learnt nothing new is sound: a
// shortest run with an unknown step is, up to that step, a reordering of one that the
// search followed, so it would have met the step. Any other search must be repeated.
type reducer struct {
	points map[pointKey]*point
	chains map[chainLink]int32
	learnt bool
	misuse bool // some release finds nothing to release, so it matters which comes first

	// Each location that steps touch has a number, and the numbers of those it overlaps.
	numbers   map[*machine.Location]int
	locations []*machine.Location
	overlaps  [][]int
}

type pointKey struct {
	goroutine string
	chain     int32
	op        machine.Op
	queued    bool
}

// A point is a place where a goroutine waits for its turn.
type point struct {
	now, ever footprint
	before    []*point // whose future includes this one's
}

// A footprint is what some steps touch.
type footprint struct {
	reads, writes []bool // by the number of the location
	all           bool   // they cancel a context or use a timer, whose effects spread
	tries         bool   // they try a lock
}

func newReducer() *reducer {
	return &reducer{points: map[pointKey]*point{}, chains: map[chainLink]int32{}, numbers: map[*machine.Location]int{}}
}

func (r *reducer) number(loc *machine.Location) int {
	n, ok := r.numbers[loc]
	if !ok {
		n = len(r.locations)
		r.numbers[loc], r.locations, r.overlaps = n, append(r.locations, loc), append(r.overlaps, nil)
		for m, other := range r.locations {
			if loc.Overlaps(other) {
				r.overlaps[n], r.overlaps[m] = append(r.overlaps[n], m), append(r.overlaps[m], n)
			}
		}
	}
	return n
}

func include(set *[]bool, n int) (grew bool) {
	if n >= len(*set) {
		*set = append(*set, make([]bool, n+1-len(*set))...)
	}
	grew, (*set)[n] = !(*set)[n], true
	return grew
}

func (f *footprint) merge(g *footprint) (grew bool) {
	for n, in := range g.reads {
		grew = in && include(&f.reads, n) || grew
	}
	for n, in := range g.writes {
		grew = in && include(&f.writes, n) || grew
	}
	grew = grew || g.all && !f.all || g.tries && !f.tries
	f.all, f.tries = f.all || g.all, f.tries || g.tries
	return grew
}

// spread adds f to the future of p, and of all that leads to p.
func (r *reducer) spread(p *point, f *footprint) {
	if p.ever.merge(f) {
		r.learnt = true
		for _, q := range p.before {
			r.spread(q, &p.ever)
		}
	}
}

func (r *reducer) touch(p *point, loc *machine.Location, writes bool) {
	set := &p.now.reads
	if writes {
		set = &p.now.writes
	}
	if include(set, r.number(loc)) {
		r.learnt = true
		r.spread(p, &p.now)
	}
}

// pointOf returns where goroutine id is, or nil if it has ended, and learns what it is about to do.
func (r *reducer) pointOf(s *machine.State, id int) *point {
	w := s.Next(id)
	if w == nil {
		return nil
	}
	key := pointKey{goroutine: s.Name(id), op: w.Op, queued: w.Queued}
	for _, in := range s.Stack(id) {
		key.chain = number(r.chains, chainLink{key.chain, in})
	}
	p := r.points[key]
	if p == nil {
		p = new(point)
		p.now.tries = w.Prim == model.TryLock || w.Prim == model.TryRLock
		p.now.all = w.Op == machine.Alarm || w.Op == machine.Poll || model.ContextRoot <= w.Prim && w.Prim <= model.TimerReset
		r.points[key], r.learnt = p, true
		r.spread(p, &p.now)
	}
	if w.Addr.IsReference() {
		r.touch(p, s.Location(w.Addr), w.Op != machine.Load && w.Prim != model.RLock && w.Prim != model.RUnlock)
	}
	for _, c := range w.Comms {
		if c.Chan.IsReference() {
			r.touch(p, s.Location(c.Chan), true)
		}
	}
	return p
}

// learn notes a transition from a state whose goroutines were at the points from, and
// returns the points in the state s after it.
func (r *reducer) learn(from []*point, t machine.Transition, s *machine.State) []*point {
	to := append(slices.Clone(from), make([]*point, s.Goroutines()-len(from))...)
	var movers []*point
	for i, p := range from {
		if t.Moves(i + 1) {
			movers = append(movers, p)
		}
	}
	for i := range to {
		if i < len(from) && !t.Moves(i+1) {
			continue
		}
		if to[i] = r.pointOf(s, i+1); to[i] == nil {
			continue
		}
		for _, p := range movers {
			if (i >= len(from) || p == from[i]) && !slices.Contains(to[i].before, p) {
				to[i].before = append(to[i].before, p)
				r.spread(p, &to[i].ever)
			}
		}
	}
	if end, why := s.End(); end == machine.Crashed && !r.misuse && (why == nil || why.Instr == nil || isRelease(why.Instr.Prim()) || why.Instr.Prim() == model.WaitGroupGo) {
		r.misuse, r.learnt = true, true
	}
	for _, p := range movers {
		if t.Cause != machine.Program && !p.now.all && isExpiry(s) {
			p.now.all, r.learnt = true, true
			r.spread(p, &p.now)
		}
		for _, e := range s.Events() {
			if e.Shared && (e.Kind == machine.Read || e.Kind == machine.Write) {
				r.touch(p, e.Loc, e.Kind == machine.Write)
			}
		}
	}
	return to
}

// isExpiry reports whether the last transition let a deadline pass, which ends other contexts too.
func isExpiry(s *machine.State) bool {
	return slices.ContainsFunc(s.Events(), func(e machine.Event) bool { return e.Kind == machine.Receive && e.Cause != machine.Program && !e.OK })
}

func isRelease(p model.Prim) bool {
	return p == model.Unlock || p == model.RUnlock || p == model.WaitGroupDone
}

// conflict reports whether the next step of a goroutine may fail to commute with
// something that another will do. A release can wait only for a TryLock.
func (r *reducer) conflict(w *machine.Wait, now, ever *footprint) bool {
	switch {
	case w.Op == machine.Synchronise && isRelease(w.Prim) && !r.misuse:
		return ever.tries
	case now.all, ever.all && w.Op != machine.Load && w.Op != machine.Store:
		return true
	}
	meets := func(these, those []bool) bool {
		for n, in := range these {
			if in && slices.ContainsFunc(r.overlaps[n], func(m int) bool { return m < len(those) && those[m] }) {
				return true
			}
		}
		return false
	}
	return meets(now.writes, ever.writes) || meets(now.writes, ever.reads) || meets(now.reads, ever.writes)
}

// stubborn returns the smallest stubborn part of enabled. Stopped goroutines have no point.
func (r *reducer) stubborn(s *machine.State, points []*point, enabled []machine.Transition) []machine.Transition {
	best := enabled
	if s.Choosing() != 0 {
		return best
	}
	for i, seed := range enabled {
		if len(best) == 1 {
			break
		} else if i > 0 && enabled[i-1].G == seed.G {
			continue
		}
		set := []int{seed.G}
		for k := 0; k < len(set); k++ {
			w, p := s.Next(set[k]), points[set[k]-1]
			for j, q := range points {
				if q != nil && !slices.Contains(set, j+1) && r.conflict(w, &p.now, &q.ever) {
					set = append(set, j+1)
				}
			}
		}
		chosen := slices.DeleteFunc(slices.Clone(enabled), func(t machine.Transition) bool { return !slices.Contains(set, t.G) })
		if len(chosen) < len(best) {
			best = chosen
		}
	}
	return best
}
