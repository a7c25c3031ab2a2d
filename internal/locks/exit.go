package locks

import (
	"fmt"
	"slices"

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
	w.findLeaks()
	w.findEndlessLoops()
	w.out.bugs = slices.DeleteFunc(w.out.bugs, func(b Bug) bool { return w.doubts(b.subject) })
	for _, l := range w.deferredReleases {
		w.doubt(l)
	}
	w.summariseExits()
}

func (w *walker) findLeaks() {
	for _, r := range w.returns {
		for _, h := range r.held {
			use := w.sites[h.site]
			if use == nil || use.loosely || h.undoer != "" || slices.ContainsFunc(w.out.handed, h.mayBe) || w.fn.Is(model.RangeBody) && w.returnsToCleanup(r) {
				continue
			}
			b := Bug{Kind: Leak, Pos: r.at.Pos, Lock: h.Lock, Origin: h.At, Direct: h.At == h.site.Pos}
			last := model.Step{Pos: r.at.Pos, Text: fmt.Sprintf("returns from %s with %s held", w.fn.Short, h.Name)}
			switch {
			case r.at.Op != model.OpReturn:
				b.Kind, last = LeakInLoop, model.Step{Pos: r.at.Pos, Text: "comes round the loop and waits for " + h.Name}
			case h.Ref == unnamed && b.Direct:
				if use.release == nil || w.keeps(h) {
					continue
				}
				b.Kind, b.Pos, b.mayBeMeant = LeakInLoop, h.At, true
				last = model.Step{Pos: h.At, Text: "goes on to the next round with " + h.Name + " held"}
			case use.release == nil && !w.releases(h):
				b.Kind, b.Pos, b.mayBeMeant = NeverReleased, h.site.Pos, true
			default:
				b.mayBeMeant = w.signals(r, h)
				b.Always = !slices.ContainsFunc(w.returns, func(o returned) bool { return o.at == r.at && w.holding(&o.state, h.Lock) < 0 })
			}
			if !b.Pos.IsValid() {
				b.Pos, last.Pos = w.body.End, w.body.End
			}
			b.Steps = []model.Step{h.step(), last}
			w.report(h.Lock, b)
		}
	}
}

// returnsToCleanup reports whether r leaves the body of a range-over-func loop early,
// so that the code after the loop may release what is held.
func (w *walker) returnsToCleanup(r returned) bool {
	return !slices.Contains(r.results, condition{numbered("^", 0), true})
}

// releases reports whether some path releases what another place took of h's lock.
func (w *walker) releases(h hold) bool {
	for in, use := range w.sites {
		if use.release != nil && len(in.Args) > 0 && w.lockOp(in) != model.NoPrim && w.term(in.Args[0]) == h.Ref &&
			slices.ContainsFunc(w.returns, func(r returned) bool { return w.holding(&r.state, h.Lock) < 0 }) {
			return true
		}
	}
	return false
}

// keeps reports whether the function puts away the object whose lock h is.
func (w *walker) keeps(h hold) bool {
	path := model.PathOf(h.site.Args[0])
	objects := append(mapped(path.Steps, func(in *model.Instr) *model.Value { return in.Dst }), path.Root)
	for _, v := range objects {
		for _, use := range v.Uses() {
			switch use.Op {
			case model.OpStore, model.OpMapUpdate, model.OpSend, model.OpPhi, model.OpReturn:
				if v.Type.Kind == model.Pointer && (use.Op != model.OpStore || use.Args[1] == v) {
					return true
				}
			}
		}
	}
	return false
}

// signals reports whether the results at r can tell the caller that h is held: no
// return without the lock looks the same, and r does not report a failure.
func (w *walker) signals(r returned, h hold) bool {
	for i, result := range w.body.Results {
		if isError(result.Type) && slices.Contains(r.results, condition{numbered("^", i), true}) {
			return false
		}
	}
	when, sets := r.known.outward()
	for _, other := range w.returns {
		if other.at.Op != model.OpReturn || slices.ContainsFunc(other.held, func(o hold) bool { return o.mayBe(h.Lock) }) {
			continue
		}
		otherWhen, _ := other.known.outward()
		byArgument := slices.ContainsFunc(when, func(c condition) bool {
			return !c.Term.has("*") && otherWhen.contradicts(conditions{c})
		})
		if !byArgument && len(sets) == 0 && w.sameResults(r, other) {
			return false
		}
	}
	return true
}

func (w *walker) sameResults(r, other returned) bool {
	return slices.Equal(r.results, other.results) && (len(r.results) == len(r.at.Args) &&
		!slices.ContainsFunc(r.at.Args, func(v *model.Value) bool { return v.Type.Kind == model.Int && !v.IsZero() }) ||
		slices.Equal(mapped(r.at.Args, w.value), mapped(other.at.Args, w.value)))
}

// findEndlessLoops reports the locks that are held throughout a loop with no way out.
func (w *walker) findEndlessLoops() {
	for _, loop := range w.body.Loops {
		if !isEndless(loop) {
			continue
		}
		var held []hold
		for _, e := range w.entryStates(loop.Header) {
			held = append(held, e.held...)
		}
		slices.SortFunc(held, func(g, h hold) int { return g.At.Compare(h.At) })
		for _, h := range held {
			if !w.mayRelease(loop, h) {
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

func (w *walker) mayRelease(loop *model.Loop, h hold) bool {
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
	var exits []exit
	for _, r := range w.returns {
		if r.at.Op != model.OpReturn {
			continue
		}
		var e exit
		for _, h := range r.held {
			if use := w.sites[h.site]; !w.doubts(h.Lock) && !use.loosely {
				e.Takes = append(e.Takes, h.outward())
			}
		}
		for _, l := range r.released {
			if !w.doubts(l) && !w.locksLoosely(l) {
				e.Releases = append(e.Releases, l.outward())
			}
		}
		e.When, e.Sets = r.known.outward()
		e.When = append(e.When, r.results...)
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
	sum := w.out.summary
	for _, e := range exits {
		if distinct && len(e.Takes)+len(e.Releases) > 0 {
			sum.Exits = exits
		} else if !distinct {
			sum.Unsure = slices.Concat(sum.Unsure, e.Releases, mapped(e.Takes, hold.lock))
		}
		w.out.gives = append(w.out.gives, e.Releases...)
	}
	sum.Unsure = append(sum.Unsure, mapped(w.out.unsure, Lock.outward)...)
	sum.Unsure = sum.Unsure[:min(len(sum.Unsure), maxWaits)]
}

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
