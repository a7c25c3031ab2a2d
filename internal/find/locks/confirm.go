package locks

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// This file weighs the bugs of single functions against the rest of the package.

// writers returns a place where each class is locked for writing.
func (a *analysis) writers() map[lockKey]model.Step {
	writers := map[lockKey]model.Step{}
	for _, f := range a.finished {
		for _, x := range a.outcomes[f].summary.Waits {
			if _, ok := writers[x.key()]; !ok && x.Hole == nil && x.Event == noEvent && !x.Read {
				writers[x.key()] = model.Step{Pos: x.last().Pos, Text: x.last().Text + ", as a writer that keeps new readers out"}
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
	bugs = without(bugs, func(b Bug) bool { return b.excuse(a.log, a.whyNoBug(b, takers[b.Lock.Class])) })
	return onePerLock(withoutConsequences(onePerClass(a.withWriters(onePerCause(bugs), writers))))
}

// whyNoBug returns the rule by which b is likelier to be meant than to be a bug, or nil.
// Its class is locked at so many places.
func (a *analysis) whyNoBug(b Bug, takers int) *excuse.Rule {
	switch {
	case b.Func.Is(model.InTest) && showsWhenRun(b):
		return excuse.ShowsInTest
	case b.Kind == Leak || b.Kind == LeakInLoop || b.Kind == NeverReleased:
		return a.whyMeant(b, takers)
	case b.Kind == HeldForever && (takers < 2 || b.Lock.Once):
		return excuse.SoleTaker
	}
	return nil
}

// showsWhenRun reports whether a test with the bug b could not pass. The misuse is then
// the point of the test, or lies on a path on which it has failed already.
func showsWhenRun(b Bug) bool {
	switch b.Kind {
	case NotHeld, WrongMode, LeakOnPanic, LeakOnEmpty, HeldForever, Relock:
		return true
	}
	return b.Kind == NestedRead && b.Via == ""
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

// causes returns the parts of the trace of b that each identify its fault.
func (b *Bug) causes() [][3]model.Pos {
	if b.Kind == LeakOnPanic {
		return [][3]model.Pos{{b.Origin}}
	}
	if b.Kind != Relock && b.Kind != NestedRead && b.Kind != WaitsForItself {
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
func (a *analysis) withWriters(bugs []Bug, writers map[lockKey]model.Step) (kept []Bug) {
	for _, b := range bugs {
		if b.needsWriter() {
			writer, ok := writers[b.Lock.key()]
			if !ok {
				b.excuse(a.log, excuse.NoWriter)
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

// onePerLock makes one bug of the returns that leave the lock of one place held.
func onePerLock(bugs []Bug) (kept []Bug) {
	for _, b := range bugs {
		i := slices.IndexFunc(kept, func(c Bug) bool { return c.Kind == Leak && c.Func == b.Func && c.Origin == b.Origin })
		if b.Kind != Leak || i < 0 {
			kept = append(kept, b)
			continue
		}
		if b.Pos.Compare(kept[i].Pos) < 0 {
			b, kept[i] = kept[i], b
		}
		kept[i].Others = slices.Concat(kept[i].Others, b.Others, []Bug{b})
	}
	return kept
}

// whyMeant returns the rule by which the function leaves the lock of the leak b held on
// purpose, or nil. Its class is locked at so many places.
func (a *analysis) whyMeant(b Bug, takers int) *excuse.Rule {
	f, l := b.Func, b.Lock
	switch {
	case b.Kind != LeakInLoop && a.ensuresHeld(f, l):
		return excuse.EnsuresLocked
	case b.Kind == Leak && len(f.Body().Results) == 0 && a.callersRelease(f, l):
		return excuse.CallerReleases
	case !b.mayBeMeant:
		return nil
	case slices.ContainsFunc(f.Body().Results, isLockResult):
		return excuse.ReturnsLock
	case (b.Kind == NeverReleased || a.isGiven(l)) && a.callerSettles(f, l):
		return excuse.CallerReleases
	case b.Kind != LeakInLoop && a.isGiven(l) && (b.Kind == NeverReleased || b.handsOut || isLastReturn(f, b.Pos)):
		return excuse.PartnerReleases
	case namesLock(f) && (b.Kind != Leak || !a.isPrivate(l) || a.isGiven(l)):
		return excuse.NamedForLocking
	case b.Kind == NeverReleased:
		return a.whyNeverReleased(b, takers)
	case b.Kind == Leak && !a.isPrivate(l) && meansToReturnLocked(b):
		return excuse.OthersCanUnlock
	}
	return nil
}

// ensuresHeld reports whether an ensures of f hands its caller a lock by the name of l.
func (a *analysis) ensuresHeld(f *model.Func, l Lock) bool {
	lastName := func(path string) string { return path[strings.LastIndexAny(path, ".&*")+1:] }
	var names func(e *spec.Expr) bool
	names = func(e *spec.Expr) bool {
		if e.Op == spec.Releases || e.Op == spec.ReleasesRead {
			return slices.Contains([]string{lastName(l.Name), lastName(l.Class)}, lastName(e.Args[0].Text))
		}
		return slices.ContainsFunc(e.Args, names)
	}
	return slices.ContainsFunc(a.On(f), func(d *unit.Directive) bool { return d.Word == spec.Ensures && names(d.Expr) })
}

func (a *analysis) whyNeverReleased(b Bug, takers int) *excuse.Rule {
	switch f := b.Func; {
	case !a.isPrivate(b.Lock) || !b.Direct:
		return excuse.OthersCanUnlock
	case takers < 2:
		return excuse.SoleTaker
	case f.Is(model.InTest) || a.entryOf(f) == "main" || a.isGoroutine(f, 0):
		return excuse.LastAct
	}
	return nil
}

// callersRelease reports whether f has callers, and each releases an l that it has not taken.
func (a *analysis) callersRelease(f *model.Func, l Lock) bool {
	calls := a.calls(f)
	return len(calls) > 0 && all(calls, func(call *model.Instr) bool {
		out := a.outcomes[call.Func()]
		return out != nil && l.mayBeIn(out.borrowed)
	})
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
// the lock. That is not so of an early return.
func meansToReturnLocked(b Bug) bool {
	return b.Lock.mayHaveOtherName() ||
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
