package locks

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file weighs the bugs of single functions against the rest of the package.

// writers returns a place where each class is locked for writing.
func (a *analysis) writers() map[lockKey]model.Step {
	writers := map[lockKey]model.Step{}
	for _, f := range a.finished {
		for _, x := range a.outcomes[f].summary.Waits {
			if _, ok := writers[x.key()]; !ok && x.Hole == nil && x.Event == noEvent && !x.Read {
				writers[x.key()] = x.last()
			}
		}
	}
	return writers
}

// confirm keeps the bugs that the rest of the package bears out, one for each cause.
func (a *analysis) confirm(bugs []Bug, writers map[lockKey]model.Step) []Bug {
	if len(bugs) == 0 {
		return nil
	}
	takers := a.takers()
	bugs = without(bugs, func(b Bug) bool { return a.isExcused(b, takers[b.Lock.Class]) })
	return withoutConsequences(onePerClass(withWriters(onePerCause(bugs), writers)))
}

// isExcused reports whether b is likelier to be meant than to be a bug. Its class is
// locked at so many places.
func (a *analysis) isExcused(b Bug, takers int) bool {
	if b.Func.Is(model.InTest) && showsWhenRun(b) {
		return true
	}
	switch b.Kind {
	case Leak, LeakInLoop, NeverReleased:
		return a.isMeant(b, takers)
	case HeldForever:
		return takers < 2 || b.Lock.Once
	}
	return false
}

// showsWhenRun reports whether a test with the bug b could not pass. The misuse is then
// the point of the test, or lies on a path on which it has failed already.
func showsWhenRun(b Bug) bool {
	switch b.Kind {
	case NotHeld, WrongMode, LeakOnPanic, HeldForever, Relock:
		return true
	}
	return b.Kind == NestedRead && b.Callee == ""
}

// onePerCause drops the self-deadlocks that reach a known fault by another call, or from
// another caller that holds the lock.
func onePerCause(bugs []Bug) (kept []Bug) {
	seen := map[[3]model.Pos]bool{}
	for _, b := range bugs {
		causes := b.causes()
		if slices.ContainsFunc(causes, func(c [3]model.Pos) bool { return seen[c] }) {
			continue
		}
		for _, c := range causes {
			seen[c] = true
		}
		kept = append(kept, b)
	}
	return kept
}

// causes returns the parts of the trace of a self-deadlock that each identify its fault.
func (b *Bug) causes() [][3]model.Pos {
	if b.Kind != Relock && b.Kind != NestedRead {
		return nil
	}
	n := len(b.Steps)
	causes := [][3]model.Pos{{b.Origin, b.Steps[n-1].Pos}}
	if b.inferred && n > 3 {
		causes = append(causes, [3]model.Pos{{}, b.Steps[n-2].Pos, b.Steps[n-1].Pos})
	} else if n > 4 {
		causes = append(causes, [3]model.Pos{b.Steps[n-3].Pos, b.Steps[n-2].Pos, b.Steps[n-1].Pos})
	}
	return causes
}

// needsWriter reports whether b is between read locks, which block only behind a writer.
func (b *Bug) needsWriter() bool {
	return (b.Kind == NestedRead || b.Kind == Swapped) && b.Lock.Read && b.Wanted.Read
}

// withWriters adds a writer to each bug that needs one, and drops those that have none.
func withWriters(bugs []Bug, writers map[lockKey]model.Step) (kept []Bug) {
	for _, b := range bugs {
		if b.needsWriter() {
			writer, ok := writers[b.Lock.key()]
			if !ok {
				continue
			}
			writer.Goroutine = 2
			b.Steps = slices.Insert(slices.Clone(b.Steps), 1, writer)
		}
		kept = append(kept, b)
	}
	return kept
}

// onePerClass keeps one Swapped for each class. All operations of a type need the same
// cure, an order on its instances.
func onePerClass(bugs []Bug) (kept []Bug) {
	for _, b := range bugs {
		i := slices.IndexFunc(kept, func(c Bug) bool { return c.Kind == Swapped && c.Lock.Class == b.Lock.Class })
		if b.Kind != Swapped || i < 0 {
			kept = append(kept, b)
		} else if kept[i].needsWriter() {
			kept[i] = b
		}
	}
	return kept
}

// withoutConsequences drops what follows from a leak, and so is the same bug.
func withoutConsequences(bugs []Bug) []Bug {
	leakedBy, inLoop := map[model.Pos]*model.Func{}, map[model.Pos]bool{}
	for _, b := range bugs {
		if b.Direct {
			leakedBy[b.Origin] = b.Func
		}
		inLoop[b.Origin] = inLoop[b.Origin] || b.Kind == LeakInLoop
	}
	return without(bugs, func(b Bug) bool {
		f := leakedBy[b.Origin]
		return f != nil && (f != b.Func || b.deferred || b.Kind == HeldForever || b.Kind == Leak && inLoop[b.Origin])
	})
}

// isMeant reports whether the function leaves the lock of the leak b held on purpose.
// Its class is locked at so many places.
func (a *analysis) isMeant(b Bug, takers int) bool {
	f, l := b.Func, b.Lock
	switch {
	case b.Kind == Leak && len(f.Body().Results) == 0 && strings.HasSuffix(f.Ident, "Lock") && a.isGiven(l):
		return true // a helper that locks, and has no results, must leave the release to its partner
	case !b.mayBeMeant:
		return false
	case slices.ContainsFunc(f.Body().Results, isLockResult):
		return true
	case b.Kind == LeakInLoop:
		return namesLock(f) || a.isGiven(l) && a.callerSettles(f, l)
	case b.Kind == Leak:
		if !a.isPrivate(l) && a.meansToReturnLocked(b) {
			return true
		}
		return a.isGiven(l) && (b.handsOut || namesLock(f) || isLastReturn(f, b.Pos) || a.callerSettles(f, l))
	}
	// Tests, main and goroutines that end the process may lock others out on purpose.
	if !a.isPrivate(l) || namesLock(f) || f.Is(model.InTest) || !b.Direct || takers < 2 || f.Ident == "main" {
		return true
	}
	return a.isGiven(l) || a.isGoroutine(f, 0) || a.callerSettles(f, l)
}

func isLockResult(r model.Field) bool {
	return r.Type.Deref().Kind.IsSync() || r.Type.Origin == "sync.Locker"
}

// namesLock reports whether the name of f speaks of taking a lock.
func namesLock(f *model.Func) bool {
	name := strings.ToLower(f.Ident)
	name = strings.NewReplacer("block", "", "clock", "", "unlock", "").Replace(name)
	return strings.Contains(name, "lock") || strings.Contains(name, "acquire")
}

// callerSettles reports whether some caller of f may release the l that f leaves held.
func (a *analysis) callerSettles(f *model.Func, l Lock) bool {
	return slices.ContainsFunc(share.StaticCalls(a.Program, f), func(call *model.Instr) bool {
		out := a.outcomes[call.Func()]
		return out != nil && (out.settles[f] || l.mayBeIn(out.unsure) || l.mayBeIn(out.handed))
	})
}

// isPrivate reports whether only this package can name l.
func (a *analysis) isPrivate(l Lock) bool {
	exported := all(strings.Split(model.ShortClass(l.Class), "."), token.IsExported)
	return a.Declares(l.Class) && !exported && !l.mayHaveOtherName() && !l.isLocal()
}

// meansToReturnLocked reports whether code in another package may be meant to release
// the lock. That is not so of an early return, unless the function's name says it.
func (a *analysis) meansToReturnLocked(b Bug) bool {
	return b.Lock.mayHaveOtherName() || namesLock(b.Func) ||
		b.Func.Is(model.Exported) && len(b.Func.Body().Results) > 0 && isLastReturn(b.Func, b.Pos)
}

func isLastReturn(f *model.Func, pos model.Pos) bool {
	return !slices.ContainsFunc(f.Body().Blocks, func(b *model.Block) bool {
		return b.Last().Op == model.OpReturn && b != f.Body().Recover && cmp.Or(b.Last().Pos, f.Body().End).Compare(pos) > 0
	})
}

// isGiven reports whether some function releases a lock of l's class for another.
func (a *analysis) isGiven(l Lock) bool {
	given, ok := a.given[l.Class]
	if !ok {
		given = slices.ContainsFunc(a.finished, func(f *model.Func) bool { return a.gives(f, l.Class) })
		put(&a.given, l.Class, given)
	}
	return given
}

func (a *analysis) gives(f *model.Func, class string) bool {
	out := a.outcomes[f]
	ofClass := func(l Lock) bool { return l.Class == class }
	mayGive := func(l Lock) bool { return ofClass(l) && l.mayBeIn(out.borrowed) }
	if slices.ContainsFunc(out.handed, ofClass) || slices.ContainsFunc(out.unsure, mayGive) {
		return true
	}
	if f.Parent != nil || !slices.ContainsFunc(out.gives, ofClass) {
		return false
	}
	// A helper that releases for its callers counts only if they do so in turn.
	return len(out.summary.Exits) != 1 || a.isOpen(f) || len(a.calls(f)) == 0
}

// takers returns the number of places at which each class is locked.
func (a *analysis) takers() map[string]int {
	takers, seen := map[string]int{}, map[model.Pos]bool{}
	for _, f := range a.finished {
		for _, x := range a.outcomes[f].summary.Waits {
			if x.Hole == nil && x.Event == noEvent && x.Class != "" && !seen[x.last().Pos] {
				seen[x.last().Pos] = true
				takers[x.Class]++
			}
		}
	}
	return takers
}
