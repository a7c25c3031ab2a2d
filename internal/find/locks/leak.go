package locks

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file finds the returns and loop rounds that leave a lock held.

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
				if use.release == nil || !inLoop(h.site) || w.keeps(h) {
					continue
				}
				b.Kind, b.Pos, b.mayBeMeant = LeakInLoop, h.At, true
				last = model.Step{Pos: h.At, Text: "goes on to the next round with " + h.Name + " held"}
			case use.release == nil && !w.releases(h):
				if !touchesMemory(h.site) {
					continue // it guards nothing, so it is there to lock others out
				}
				b.Kind, b.Pos, b.mayBeMeant = NeverReleased, h.site.Pos, true
			case w.fails(r) && w.isFresh(h.Lock):
				continue // a constructor drops the object, lock and all
			default:
				b.mayBeMeant, b.handsOut = w.signals(r, h), w.handsOut(r, h)
				if use.sent && isLastReturn(w.fn, cmp.Or(r.at.Pos, w.body.End)) {
					b.mayBeMeant = true
				}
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

// findKept reports the one return at which a function that is named for unlocking
// leaves its caller's lock held.
func (w *walker) findKept() {
	if w.fn.Parent != nil || !strings.HasSuffix(w.fn.Ident, "AndUnlock") {
		return
	}
	for _, l := range w.out.borrowed {
		var kept, released []*model.Instr
		for _, r := range w.returns {
			if slices.ContainsFunc(r.released, l.is) {
				released = append(released, r.at)
			} else {
				kept = append(kept, r.at)
			}
		}
		if kept = slices.Compact(kept); len(kept) == 1 && len(slices.Compact(released)) > 1 && kept[0].Op == model.OpReturn {
			pos := cmp.Or(kept[0].Pos, w.body.End)
			w.report(l, Bug{Kind: Kept, Pos: pos, Lock: l, Origin: w.fn.Pos, Steps: []model.Step{
				{Pos: w.fn.Pos, Text: "enters " + w.fn.Short + " with " + l.Name + " held"},
				{Pos: pos, Text: "returns with " + l.Name + " held"},
			}})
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

// fails reports whether r returns an error.
func (w *walker) fails(r returned) bool {
	for i, result := range w.body.Results {
		if isError(result.Type) && slices.Contains(r.results, condition{numbered("^", i), true}) {
			return true
		}
	}
	return false
}

// signals reports whether the results at r can tell the caller that h is held: no
// return without the lock looks the same, and r does not report a failure.
func (w *walker) signals(r returned, h hold) bool {
	if w.fails(r) {
		return false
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

// handsOut reports whether r returns an object, and no return without h does.
func (w *walker) handsOut(r returned, h hold) bool {
	isObject := func(v *model.Value) bool {
		return !v.IsZero() && !isError(v.Type) && v.Type.Kind != model.Bool && v.Type.Kind != model.String
	}
	return slices.ContainsFunc(r.at.Args, isObject) && !slices.ContainsFunc(w.returns, func(o returned) bool {
		return o.at.Op == model.OpReturn && w.holding(&o.state, h.Lock) < 0 && slices.ContainsFunc(o.at.Args, isObject)
	})
}

func (w *walker) sameResults(r, other returned) bool {
	return slices.Equal(r.results, other.results) && (len(r.results) == len(r.at.Args) &&
		!slices.ContainsFunc(r.at.Args, func(v *model.Value) bool { return v.Type.Kind == model.Int && !v.IsZero() }) ||
		!slices.ContainsFunc(r.at.Args, isSpilled) && slices.Equal(mapped(r.at.Args, w.value), mapped(other.at.Args, w.value)))
}

// isSpilled reports whether a result is read from its variable after the deferred calls.
// All returns then read the same variable, whatever it holds.
func isSpilled(result *model.Value) bool {
	load := result.DefinedBy(model.OpLoad)
	return load != nil && load.Args[0].DefinedBy(model.OpAlloc) != nil
}

// leaks reports whether h is surely held at r by mistake.
func (w *walker) leaks(r returned, h hold) bool {
	return slices.ContainsFunc(w.out.bugs, func(b Bug) bool {
		return b.Origin == h.At && !b.mayBeMeant && (b.Kind == LeakInLoop || b.Kind == Leak && b.Pos == r.at.Pos)
	})
}

// touchesMemory reports whether the function loads or stores anything after in.
func touchesMemory(in *model.Instr) bool {
	for later := range in.Block.Body.Instrs() {
		if (later.Op == model.OpLoad || later.Op == model.OpStore) &&
			(later.Block.Index > in.Block.Index || later.Block == in.Block && later.Seq > in.Seq) {
			return true
		}
	}
	return false
}
