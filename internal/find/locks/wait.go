package locks

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file confronts what a goroutine waits for with what it holds.

// maxFills bounds how many holes deep one call is followed.
const maxFills = 4

// waitsOf lets the goroutine wait for all that the callee does. If the callee fills
// a hole, via is that hole.
func (w *walker) waitsOf(in *model.Instr, s *state, b binding, via wait, depth int) {
	if !w.settled {
		return
	}
	waits := w.summaryOf(b.fn).Waits
	if len(waits) == 0 || len(s.held) == 0 && w.a.isForOneKind(in) {
		return
	}
	trace := via.Trace
	if !b.fn.Is(model.Synthetic) || len(trace) == 0 {
		pos := in.Pos
		if len(trace) > 0 {
			pos, trace = trace[len(trace)-1].Pos, trace[:len(trace)-1]
		}
		trace = append(slices.Clip(trace), model.Step{Pos: pos, Text: "calls " + b.fn.Short})
	}
	// What was held at the hole is held throughout.
	inner := *s
	for _, h := range via.Under {
		h.site = in
		inner.held = append(slices.Clip(inner.held), h)
	}
	for _, x := range waits {
		length := len(trace) + len(x.Trace)
		if x.Guessed = x.Guessed || via.Guessed; x.Guessed && length > maxGuessedTrace {
			continue
		}
		callee := x.Lock
		if x.Hole == nil {
			x.Lock = w.lock(b, x.Lock)
			if len(inner.held) == 0 && (len(x.Under) == 0 || callee.Ref.vague()) && !w.isNews(x, length) {
				continue
			}
		}
		when, feasible := w.translate(s, b, x.When)
		if !feasible {
			continue
		}
		if x.Hole == nil && depth == 0 && !slices.ContainsFunc(x.Released, callee.mayBe) && w.holding(s, x.Lock) >= 0 && !w.replay(s, b, callee) {
			continue
		}
		x.When, x.Trace = append(when, via.When...), joinTraces(trace, x.Trace)

		// The callee could not compare locks whose class it did not know.
		at, under := inner, x.Under
		x.Under = nil
		for _, h := range under {
			open := x.Hole == nil && (h.Class == "" || callee.Class == "") && !h.is(callee) && !h.Ref.vague()
			if h.Lock = w.lock(b, h.Lock); open && len(x.When) == 0 {
				h.site = in
				at.held = append(slices.Clip(at.held), h)
			} else {
				x.Under = append(x.Under, h)
			}
		}
		x.Released = append(mapped(x.Released, func(l Lock) Lock { return w.lock(b, l) }), via.Released...)
		if x.Hole == nil {
			w.await(in, &at, x)
			continue
		}
		h := *x.Hole
		subject := b.value(h.Subject)
		h.Subject, h.Args = b.term(h.Subject), mapped(h.Args, b.term)
		if t, v := w.forward(h.Subject); v != nil {
			if h.Subject, subject = t, v; h.Method != "" {
				h.Args[0] = t
			}
		}
		if x.Hole = &h; depth < maxFills {
			w.fill(in, &inner, x, subject, depth+1)
		}
	}
}

// await confronts a wait with what is held, and passes it on to the callers.
func (w *walker) await(in *model.Instr, s *state, x wait) {
	if !w.settled {
		return
	}
	w.spend(1)
	var held []hold
	for _, h := range s.held {
		if !w.doubts(h.Lock) && !slices.ContainsFunc(x.Released, h.mayBe) {
			held = append(held, h)
		}
	}
	for _, h := range held {
		if x.Event != noEvent {
			w.stall(in, s, h, x, held)
		} else if x.Hole == nil && !w.confront(in, s, h, x, held) {
			return
		}
	}
	x.Under = append(held, x.Under...)
	if x.Hole == nil {
		w.checkPair(in, &x)
	}
	w.passOn(s, x)
}

// confront considers the wait x while h is held, and reports whether the goroutine
// may get past it.
func (w *walker) confront(in *model.Instr, s *state, h hold, x wait, held []hold) (passes bool) {
	same := h.is(x.Lock)
	if !same && (h.Class == "" || x.Class == "") {
		return true
	}
	if !same && h.Class != x.Class {
		if !w.isFresh(x.Lock) && !w.isFresh(h.Lock) {
			w.out.edges = w.addEdge(w.out.edges, in, s, h, x, held)
		}
		return true
	}
	if !same && !w.comesBack(in, h, x) {
		if len(x.Trace) == 1 && !h.Once {
			w.ranked = append(w.ranked, h.At)
		}
		return true
	}
	b := Bug{
		Kind: Relock, Pos: in.Pos, Lock: h.Lock, Origin: h.At, Wanted: x.Lock, Callee: calleeName(in, x),
		deferred: in.Op == model.OpDefer, inferred: !same,
		Steps: joinTraces([]model.Step{h.step()}, x.Trace),
	}
	if h.Read && x.Read {
		b.Kind = NestedRead
	}
	if h.site == in && same && len(x.Trace) == 1 {
		// The last round of a loop left it held.
		w.returns = append(w.returns, returned{state: state{held: []hold{h}}, at: in})
		return false
	}
	w.report(h.Lock, b)
	return b.Kind == NestedRead || !same
}

func calleeName(in *model.Instr, x wait) string {
	switch {
	case len(x.Trace) == 1:
		return ""
	case in.Callee != nil:
		return in.Callee.Short
	case in.Text != "":
		return in.Text
	}
	return "a function value"
}

// isNews reports whether the summary may gain from x, whose trace has the given length.
func (w *walker) isNews(x wait, length int) bool {
	if x.Ref = x.Ref.place(); !w.interests(&x, length) {
		return false
	}
	i, ok := w.waits[x.identity()]
	if !ok {
		return true
	}
	old := &w.out.summary.Waits[i]
	return len(old.Released) > len(x.Released) || len(old.Trace) > length || old.Guessed && !x.Guessed ||
		!x.Ref.vague() && len(old.When) > 0
}

// interests reports whether a caller could make anything of x.
func (w *walker) interests(x *wait, length int) bool {
	inTest := w.fn.Is(model.InTest)
	if h := x.Hole; h != nil {
		_, isParam := h.Subject.slot('$')
		// A caller may have just made the object whose field is called.
		inField := h.Subject[0] == '$' && strings.Count(string(h.Subject), "*") == 1 && length == 1
		return isParam || inField || !inTest && length+2 <= maxGuessedTrace && (h.Class != "" || h.isLocal() && w.a.mayLock(h))
	}
	return !x.Ref.vague() || x.Class != "" && x.Event == noEvent && length < maxVagueTrace && (!inTest || length == 1)
}

// passOn adds x to the summary, in the terms of the callers. Of two waits for the same
// thing it keeps the one that needs less.
func (w *walker) passOn(s *state, x wait) {
	if x.Hole != nil {
		h := *x.Hole
		h.Subject, h.Args = h.Subject.outward(), mapped(h.Args, term.outward)
		x.Hole = &h
	} else if w.isFresh(x.Lock) {
		return
	} else {
		x.Ref = x.Ref.place()
	}
	if !w.interests(&x, len(x.Trace)) {
		return
	}
	x.Guards += len(s.known)
	x.When = x.When.without(func(c condition) bool { return c.Term.local() || s.known.wrote(c.Term.subject()) })
	if entry := w.onEntry(s); len(x.When) == 0 {
		x.When = entry
	} else {
		x.When = append(slices.Clip(x.When), entry...).trimmed()
	}
	sum, key := w.out.summary, x.identity()
	i, isOld := w.waits[key]
	if isOld && len(sum.Waits[i].Released) == 0 {
		// Most waits lose, so that is found out before anything is copied.
		if y := (wait{Lock: x.Lock, When: x.When, Trace: x.Trace, Guessed: x.Guessed}); y.compare(&sum.Waits[i]) >= 0 {
			return
		}
	}
	x.Under = mapped(x.Under, hold.outward)
	x.Released = slices.Compact(mapped(slices.Concat(s.released, w.out.unsure, w.out.summary.MayRelease, x.Released), Lock.outward))
	if len(x.Under) > maxWhen || len(x.Released) > maxWhen {
		return
	}
	if isOld {
		if x.compare(&sum.Waits[i]) < 0 {
			sum.Waits[i] = x
		}
		return
	}
	// Locks that callers can name are worth the most, so some room is kept for them.
	switch locks := len(sum.Waits) - w.holes; {
	case x.Hole != nil && w.holes < maxHoles:
		w.holes++
	case x.Hole != nil || locks >= maxWaits || locks >= maxWaits/2 && strings.Count(string(x.Ref), "*") > 1:
		return
	}
	if w.waits == nil {
		w.waits = map[waitKey]int{}
	}
	w.waits[key], sum.Waits = len(sum.Waits), append(sum.Waits, x)
}

// compare puts first the wait that is likelier to happen.
func (x *wait) compare(y *wait) int {
	conditions, length := len(x.When)-len(y.When), len(x.Trace)-len(y.Trace)
	if x.Guessed != y.Guessed {
		if x.Guessed {
			return 1
		}
		return -1
	}
	if x.Ref.vague() {
		return cmp.Or(len(x.Released)-len(y.Released), length, conditions)
	}
	return cmp.Or(len(x.Released)-len(y.Released), conditions, length)
}

// onEntry returns what s says of the function's arguments. One call asks many times.
func (w *walker) onEntry(s *state) conditions {
	if memo := &w.entryMemo; len(s.known) != len(memo.known) || len(s.known) > 0 && &s.known[0] != &memo.known[0] {
		memo.known = s.known
		memo.when, _ = s.known.outward()
	}
	return w.entryMemo.when
}
