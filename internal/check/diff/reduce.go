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
// search followed, so it would have met the step. So after each lesson the sets are picked again.
type reducer struct {
	points map[pointKey]*point
	chains map[chainLink]int32
	movers *movers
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
	reads, writes bitset // by the number of the location
	rationed      bool   // they fire a timer or start a goroutine, of which a run has only so many
	tries         bool   // they try a lock
}

func newReducer(m *movers) *reducer {
	return &reducer{movers: m, points: map[pointKey]*point{}, chains: map[chainLink]int32{}, numbers: map[*machine.Location]int{}}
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

func (f *footprint) merge(g *footprint) (grew bool) {
	f.reads, f.writes = f.reads.grown(len(g.reads)), f.writes.grown(len(g.writes))
	grew = f.reads.addAll(g.reads)
	grew = f.writes.addAll(g.writes) || grew
	grew = grew || g.tries && !f.tries || g.rationed && !f.rationed
	f.tries, f.rationed = f.tries || g.tries, f.rationed || g.rationed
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
	if n := r.number(loc); !set.has(n) {
		*set, r.learnt = set.with(n), true
		r.spread(p, &p.now)
	}
}

// ration learns that a step from p may use up something that others then cannot have.
func (r *reducer) ration(p *point) {
	if !p.now.rationed {
		p.now.rationed, r.learnt = true, true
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
		r.points[key], r.learnt = p, true
		r.spread(p, &p.now)
	}
	if w.Addr.IsReference() {
		r.touch(p, s.Location(w.Addr), w.Op != machine.Load && w.Op != machine.Poll && w.Prim != model.RLock && w.Prim != model.RUnlock)
	}
	for _, done := range s.Contexts(w) {
		r.touch(p, s.Location(done), !s.IsDrained(done))
	}
	for _, c := range w.Comms {
		if c.Chan.IsReference() {
			r.touch(p, s.Location(c.Chan), c.Send || !s.IsDrained(c.Chan))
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
		// To stop a timer ends the goroutine that waits to run its function.
		if i < len(from) && !t.Moves(i+1) && !s.Done(i+1) {
			continue
		}
		to[i] = r.pointOf(s, i+1)
		if to[i] == nil {
			continue
		}
		for _, p := range movers {
			if (i >= len(from) || p == from[i]) && !slices.Contains(to[i].before, p) {
				to[i].before = append(to[i].before, p)
				r.spread(p, &to[i].ever)
			}
		}
	}
	if !r.misuse && endsInMisuse(s) {
		r.misuse, r.learnt = true, true
	}
	for _, p := range movers {
		for i := range s.Events() {
			r.note(p, &s.Events()[i])
		}
	}
	return to
}

// note learns from an event of a step from p. What follows the first operation of a step
// commutes with the steps of others, but they may be waiting for a lock that it releases.
func (r *reducer) note(p *point, e *machine.Event) {
	if e.Kind == machine.Sync && e.Prim.IsLockOp() && e.Loc != nil {
		var f footprint
		if n := r.number(e.Loc); e.Prim == model.RLock || e.Prim == model.RUnlock {
			f.reads = f.reads.with(n)
		} else {
			f.writes = f.writes.with(n)
		}
		r.spread(p, &f)
	} else if e.Shared && (e.Kind == machine.Read || e.Kind == machine.Write) && r.movers.isContended(e.Loc, e.Kind == machine.Write) {
		r.touch(p, e.Loc, e.Kind == machine.Write)
	}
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
	case now.rationed && ever.rationed:
		return true
	}
	meets := func(these, those bitset) bool {
		for n := range these.except(nil) {
			if slices.ContainsFunc(r.overlaps[n], those.has) {
				return true
			}
		}
		return false
	}
	return meets(now.writes, ever.writes) || meets(now.writes, ever.reads) || meets(now.reads, ever.writes)
}

// stubborn returns the stubborn part of enabled that adds least to those taken already.
// Stopped goroutines have no point.
func (r *reducer) stubborn(s *machine.State, points []*point, enabled, taken []machine.Transition) []machine.Transition {
	best, least := enabled, len(enabled)-len(taken)
	if s.Choosing() != 0 {
		return best
	}
	for i, seed := range enabled {
		if least == 0 || least == 1 && len(taken) == 0 {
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
		chosen := slices.DeleteFunc(slices.Clone(enabled), func(t machine.Transition) bool {
			return !slices.Contains(set, t.G) || slices.Contains(taken, t)
		})
		if len(chosen) < least {
			best, least = chosen, len(chosen)
		}
	}
	return best
}

// endsInMisuse reports whether s has crashed in a release, of a lock or a wait group, or in an unknown place.
func endsInMisuse(s *machine.State) bool {
	end, why := s.End()
	if end != machine.Crashed {
		return false
	}
	return why == nil || why.Instr == nil || isRelease(why.Instr.Prim()) || why.Instr.Prim() == model.WaitGroupGo
}
