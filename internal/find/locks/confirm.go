package locks

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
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
	given, takers := a.usage()
	var kept []Bug
	leaked := map[model.Pos]*model.Func{}
	relocked := map[[3]model.Pos]bool{}
	for _, b := range bugs {
		if b.Func.Is(model.InTest) && showsWhenRun(b) {
			continue
		}
		switch b.Kind {
		case Leak, LeakInLoop, NeverReleased:
			if a.isMeant(b, given[b.Lock.Class], takers[b.Lock.Class]) {
				continue
			}
			if b.Direct {
				leaked[b.Origin] = b.Func
			}
		case HeldForever:
			if takers[b.Lock.Class] < 2 || b.Lock.Once {
				continue
			}
		case Relock, NestedRead:
			// One fault is reached by several calls, or from several callers that hold the lock.
			n := len(b.Steps)
			causes := [][3]model.Pos{{b.Origin, b.Steps[n-1].Pos}}
			if b.inferred && n > 3 {
				causes = append(causes, [3]model.Pos{{}, b.Steps[n-2].Pos, b.Steps[n-1].Pos})
			} else if n > 4 {
				causes = append(causes, [3]model.Pos{b.Steps[n-3].Pos, b.Steps[n-2].Pos, b.Steps[n-1].Pos})
			}
			if slices.ContainsFunc(causes, func(c [3]model.Pos) bool { return relocked[c] }) {
				continue
			}
			for _, c := range causes {
				relocked[c] = true
			}
		}
		if (b.Kind == NestedRead || b.Kind == Swapped) && b.Lock.Read && b.Wanted.Read {
			writer, ok := writers[b.Lock.key()]
			if !ok {
				continue
			}
			writer.Goroutine = 2
			b.Steps = slices.Insert(slices.Clone(b.Steps), 1, writer)
		}
		if b.Kind == Swapped {
			// All operations of a type need the same cure, an order on its instances.
			if i := slices.IndexFunc(kept, func(c Bug) bool { return c.Kind == Swapped && c.Lock.Class == b.Lock.Class }); i >= 0 {
				if kept[i].Lock.Read && kept[i].Wanted.Read {
					kept[i] = b
				}
				continue
			}
		}
		kept = append(kept, b)
	}
	inLoop := map[model.Pos]bool{}
	for _, b := range kept {
		inLoop[b.Origin] = inLoop[b.Origin] || b.Kind == LeakInLoop
	}
	// What follows from a leak is the same bug.
	return slices.DeleteFunc(kept, func(b Bug) bool {
		f := leaked[b.Origin]
		return f != nil && (f != b.Func || b.deferred || b.Kind == HeldForever || b.Kind == Leak && inLoop[b.Origin])
	})
}

// showsWhenRun reports whether a test with the bug b could not pass. The misuse is then
// the point of the test, or lies on a path on which it has failed already.
func showsWhenRun(b Bug) bool {
	return b.Kind == NotHeld || b.Kind == WrongMode || b.Kind == LeakOnPanic || b.Kind == HeldForever ||
		b.Kind == Relock || b.Kind == NestedRead && b.Callee == ""
}

// isMeant reports whether the function leaves the lock of the leak b held on purpose.
// The class is given if some function releases it for another, and has so many takers.
func (a *analysis) isMeant(b Bug, given bool, takers int) bool {
	f := b.Func
	// A helper that locks, and has no results, must leave the release to its partner.
	if given && b.Kind == Leak && len(f.Body().Results) == 0 && strings.HasSuffix(f.Ident, "Lock") {
		return true
	}
	if !b.mayBeMeant {
		return false
	}
	if slices.ContainsFunc(f.Body().Results, func(r model.Field) bool { return r.Type.Deref().Kind.IsSync() || r.Type.Origin == "sync.Locker" }) {
		return true
	}
	if b.Kind == LeakInLoop {
		return namesLock(f) || given && a.callerSettles(f, b.Lock)
	}
	if b.Kind == Leak {
		return given && (b.handsOut || namesLock(f) || isLastReturn(f, b.Pos) || a.callerSettles(f, b.Lock)) ||
			!a.isPrivate(b.Lock) && a.meansToReturnLocked(b)
	}
	// Tests, main and goroutines that end the process may lock others out on purpose.
	return given || !a.isPrivate(b.Lock) || namesLock(f) || a.callerSettles(f, b.Lock) ||
		f.Is(model.InTest) || !b.Direct || takers < 2 || f.Ident == "main" || a.isGoroutine(f, 0)
}

// namesLock reports whether the name of f speaks of taking a lock.
func namesLock(f *model.Func) bool {
	name := strings.ToLower(f.Ident)
	name = strings.NewReplacer("block", "", "clock", "", "unlock", "").Replace(name)
	return strings.Contains(name, "lock") || strings.Contains(name, "acquire")
}

// callerSettles reports whether some caller of f may release the l that f leaves held.
func (a *analysis) callerSettles(f *model.Func, l Lock) bool {
	return slices.ContainsFunc(a.callsWithTests(f), func(call *model.Instr) bool {
		out := a.outcomes[call.Func()]
		return out != nil && (out.settles[f] || l.mayBeIn(out.unsure) || l.mayBeIn(out.handed))
	})
}

// isPrivate reports whether only this package can name l.
func (a *analysis) isPrivate(l Lock) bool {
	hidden := slices.ContainsFunc(strings.Split(model.ShortClass(l.Class), "."), func(name string) bool { return !token.IsExported(name) })
	return a.Declares(l.Class) && hidden && !l.Locker && !l.Ref.IsLoad() && !l.isLocal()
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

// usage returns the classes that some function releases for another, and the number of
// places at which each class is locked.
func (a *analysis) usage() (given map[string]bool, takers map[string]int) {
	given, takers = map[string]bool{}, map[string]int{}
	seen := map[model.Pos]bool{}
	for _, f := range a.finished {
		out := a.outcomes[f]
		locks := slices.Clone(out.handed)
		for _, l := range out.unsure {
			if l.mayBeIn(out.borrowed) {
				locks = append(locks, l)
			}
		}
		// A helper that releases for its callers counts only if they do so in turn.
		if len(out.gives) > 0 && f.Parent == nil && (len(out.summary.Exits) != 1 || a.isOpen(f) || len(a.calls(f)) == 0) {
			locks = append(locks, out.gives...)
		}
		for _, l := range locks {
			given[l.Class] = true
		}
		for _, x := range out.summary.Waits {
			if x.Hole != nil || x.Event != noEvent || x.Class == "" {
				continue
			}
			if at := x.last().Pos; !seen[at] {
				seen[at] = true
				takers[x.Class]++
			}
		}
	}
	return given, takers
}
