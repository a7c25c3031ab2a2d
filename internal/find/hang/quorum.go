package hang

import (
	"math"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// countsDown reports whether repeated calls of some method bring a count closer to a
// number that it is compared with, or lower a wait group that a stuck goroutine waits
// for. The wait may then end after more calls than the search can try, as at a barrier.
func (x *explorer) countsDown(start *machine.State, stuck []int) bool {
	if x.use == nil || waitsForLock(start, stuck) {
		return false
	}
	defer func() { x.m.Watch = x.watchLimits }()
	x.m.Allow(x.steps / 4)
	for _, method := range x.use.further(start, stuck) {
		if !method.fn.Has(model.CallsBack|model.Spawns) && !has(method.fn, maxStartReach, mayRelease) {
			continue // nothing would happen at the limit
		}
		s := start.Clone()
		first := x.gaps(s, method, stuck)
		for in, gap := range x.gaps(s, method, stuck) {
			if gap < first[in] {
				return true
			}
		}
	}
	return x.m.Spent()
}

func mayRelease(in *model.Instr) bool {
	if in.IsCall() && in.Callee != nil && !in.Callee.Is(model.Local) {
		return in.Callee.Has(model.Signals) || in.Prim() == model.Close
	}
	return len(communications(in)) > 0
}

// gaps calls method in s, by itself and taking each guess the usual way. It returns
// how far apart the numbers were when each comparison first ran, and for the waits
// for a wait group, its counter afterwards.
func (x *explorer) gaps(s *machine.State, method action, stuck []int) map[*model.Instr]int64 {
	gaps := map[*model.Instr]int64{}
	x.m.Watch = func(in *model.Instr, a, b machine.Value) {
		m, known := a.Int()
		n, alsoKnown := b.Int()
		if _, seen := gaps[in]; seen || in.Op != model.OpBinary || in.Dst.Type.Kind != model.Bool || in.Args[0].Type.Kind != model.Int {
			return
		}
		switch {
		case known && alsoKnown:
			gaps[in] = max(m-n, n-m)
		case known:
			gaps[in] = math.MaxInt32 - m // an unknown limit is taken to lie above
		case alsoKnown:
			gaps[in] = math.MaxInt32 - n
		}
	}
	for id := x.use.beginIn(s, method); ; {
		enabled := s.Enabled()
		own := slices.IndexFunc(enabled, func(t machine.Transition) bool { return s.Choosing() != 0 || t.Moves(id) && t.Cause == machine.Program })
		if own < 0 {
			break
		}
		s.Advance(enabled[own])
	}
	for _, id := range stuck {
		if w := s.Next(id); w != nil && w.Prim == model.WaitGroupWait {
			gaps[w.Instr], _ = s.Load(w.Addr).Int()
		}
	}
	return gaps
}
