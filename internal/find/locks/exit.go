package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// finish draws the conclusions that need all paths.
func (w *walker) finish() {
	// A lock that is left held on one path and released untaken on another is
	// guarded by conditions whose connection was not understood.
	for _, r := range w.returns {
		for _, h := range r.held {
			if slices.ContainsFunc(w.out.borrowed, h.mayBe) {
				w.doubt(h.Lock)
			}
		}
	}
	// Instances that nest play different parts, and the other edges of a cycle would
	// more likely concern the other part.
	w.out.edges = slices.DeleteFunc(w.out.edges, func(e *waitgraph.Edge) bool { return slices.Contains(w.ranked, e.Steps[0].Pos) })
	w.findLeaks()
	w.findKept()
	w.findEndlessLoops()
	w.out.bugs = slices.DeleteFunc(w.out.bugs, func(b Bug) bool { return w.doubts(b.subject) })
	for _, l := range w.deferredReleases {
		w.doubt(l)
	}
	w.summariseExits()
	for in, use := range w.sites {
		if w.lockOp(in) == model.NoPrim && (use.release != nil || use.loosely) {
			w.out.settles[in.Callee] = true
		}
	}
}

// findEndlessLoops reports the locks that are held throughout a loop with no way out.
func (w *walker) findEndlessLoops() {
	for _, loop := range w.body.Loops {
		if !isEndless(loop) {
			continue
		}
		var held []hold
		for _, e := range w.entries[loop.Header.Index] {
			held = append(held, e.held...)
		}
		slices.SortFunc(held, func(g, h hold) int { return g.At.Compare(h.At) })
		for _, h := range held {
			if !w.loopReleases(loop, h) {
				w.heldForever(h, loop.Pos)
			}
		}
	}
}

func isEndless(loop *model.Loop) bool {
	inside := map[*model.Block]bool{}
	for _, b := range loop.Blocks {
		inside[b] = true
	}
	for _, b := range loop.Blocks {
		for _, succ := range b.Succs {
			// A select ends in a panic that is never reached.
			if !inside[succ] && (succ.Last().Op != model.OpPanic || succ.Last().Pos.IsValid() && len(succ.Instrs) > 2) {
				return false
			}
		}
	}
	return true
}

func (w *walker) loopReleases(loop *model.Loop, h hold) bool {
	for _, b := range loop.Blocks {
		for _, in := range b.Instrs {
			if in.Op != model.OpCall {
				continue
			}
			if op := w.lockOp(in); op != model.NoPrim {
				if l := w.lockAt(in.Args[0], ""); l.mayBe(h.Lock) || l.Locker {
					return true
				}
			} else if in.Prim() == model.CondWait || in.Prim() == model.NoPrim && (in.IsDynamic() || in.Callee.Has(model.Locks)) {
				return true
			}
		}
	}
	return false
}

// neverReturns considers a call of a function that does not return.
func (w *walker) neverReturns(in *model.Instr, f *model.Func, s *state) {
	if f.Has(model.Locks|model.CallsBack) || f.Body() == nil {
		return
	}
	if slices.ContainsFunc(f.Body().Loops, isEndless) {
		for _, h := range s.held {
			w.heldForever(h, in.Pos)
		}
	}
}

func (w *walker) heldForever(h hold, at model.Pos) {
	w.report(h.Lock, Bug{Kind: HeldForever, Pos: h.site.Pos, Lock: h.Lock, Origin: h.At, Steps: []model.Step{
		h.step(), {Pos: at, Text: "enters a loop that never ends"},
	}})
}

// summariseExits groups the returns by their effect on the locks.
func (w *walker) summariseExits() {
	sum := w.out.summary
	var exits []exit
	for _, r := range w.returns {
		if r.at.Op != model.OpReturn {
			continue
		}
		var e exit
		for _, h := range r.held {
			switch {
			case w.leaks(r, h): // it is reported here, and the callers are not to blame
			case w.doubts(h.Lock):
				sum.MayTake = with(sum.MayTake, h.Lock.outward())
			case !w.sites[h.site].loosely:
				e.Takes = append(e.Takes, h.outward())
			}
		}
		released := r.released
		for _, b := range w.out.bugs {
			if b.Kind == Kept && b.Pos == r.at.Pos {
				released = append(slices.Clip(released), b.Lock)
			}
		}
		for _, l := range released {
			if !w.doubts(l) && !w.locksLoosely(l) {
				e.Releases = append(e.Releases, l.outward())
			}
		}
		e.When, e.Sets = r.known.outward()
		// Callers cannot follow a counter, so its value on entry must not tell exits apart.
		e.When = e.When.without(func(c condition) bool {
			_, set := e.Sets.eval(c.Term)
			return !set && r.known.wrote(c.Term)
		})
		e.When = slices.Concat(e.When, r.results)
		if i := slices.IndexFunc(exits, e.sameEffect); i >= 0 {
			exits[i].When, exits[i].Sets = exits[i].When.shared(e.When), exits[i].Sets.shared(e.Sets)
		} else {
			exits = append(exits, e)
		}
	}
	// Callers must be able to tell the exits apart.
	distinct := len(exits) <= maxExits
	for i, e := range exits {
		for _, f := range exits[:i] {
			distinct = distinct && e.When.contradicts(f.When)
		}
	}
	for _, e := range exits {
		w.out.gives = append(w.out.gives, e.Releases...)
		if distinct {
			if len(e.Takes)+len(e.Releases) > 0 {
				sum.Exits = exits
			}
			continue
		}
		for _, l := range e.Releases {
			sum.MayRelease = with(sum.MayRelease, l)
		}
		for _, h := range e.Takes {
			sum.MayTake = with(sum.MayTake, h.Lock)
		}
	}
	if len(exits) == 1 && sum.Exits == nil && w.aborts {
		sum.Returns = exits[0].When.without(func(c condition) bool { return c.Term.has("^") || c.Term.has("*") })
	}
	for _, l := range w.out.unsure {
		// A lock that it lost track of is its caller's, unless it takes that lock itself.
		if !w.takes(l) {
			sum.MayRelease = with(sum.MayRelease, l.outward())
		}
	}
	for _, l := range w.maybeTaken {
		if !l.Ref.place().vague() && !slices.ContainsFunc(w.out.borrowed, l.mayBe) {
			sum.MayTake = with(sum.MayTake, l)
		}
	}
}

// takes reports whether the function takes l when it is not giving it back to its caller.
func (w *walker) takes(l Lock) bool { return slices.ContainsFunc(w.taken, l.mayBe) }

// locksLoosely reports whether the function takes locks of l's class that it later
// releases under other names, as one does that locks all shards.
func (w *walker) locksLoosely(l Lock) bool {
	for in, use := range w.sites {
		if use.loosely && w.lockOp(in) != model.NoPrim && w.lockAt(in.Args[0], in.Text).mayBe(l) {
			return true
		}
	}
	return false
}

func (h hold) lock() Lock { return h.Lock }

func (e exit) sameEffect(f exit) bool {
	same := func(l, m Lock) bool { return l.Ref == m.Ref && l.Class == m.Class && l.Read == m.Read }
	return slices.EqualFunc(e.Releases, f.Releases, same) &&
		slices.EqualFunc(mapped(e.Takes, hold.lock), mapped(f.Takes, hold.lock), same)
}
