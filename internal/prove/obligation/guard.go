package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// A variable is guarded by a lock if the package writes to it only while it holds that lock.
// Whoever holds the lock, in either mode, then sees no writes but its own: whatever it waits
// for meanwhile, and whatever supplied function it calls, since that cannot take the lock.
//
// Locks are told apart by field or by allocation. Were a variable that is read under one lock
// of a field written under another, that would be a data race once two goroutines used it.

// synchronise drops what s knows of memory that other goroutines may have written by now.
// It keeps what is guarded by a lock that s holds.
func (mem *memory) synchronise(s *state) {
	mem.drop(s, func(l *loc) bool { return !mem.isGuarded(s, l) })
}

func (mem *memory) isGuarded(s *state, l *loc) bool {
	for k, e := range s.ledger {
		if (k.role == locks || k.role == reads) && e.n == one && mem.isOnlyLockFor(k.loc, l) && mem.classes.isGuardedBy(l, k.loc) {
			return true
		}
	}
	return false
}

// isOnlyLockFor reports whether lock has no fellows of its field with an equal claim to l, as
// the locks of several shards have to a variable beside them.
func (mem *memory) isOnlyLockFor(lock, l *loc) bool {
	home := lock.parent
	if home == nil {
		return true
	}
	if home.typ.Kind != model.Struct {
		return false
	}
	for outer := l; outer != nil; outer = outer.parent {
		if outer == home {
			return true
		}
	}
	whole := l.whole()
	return whole != lock.whole() && mem.globals[whole.class] != whole
}

// A locName is what package share is asked about a loc.
type locName struct {
	class       string
	seen, outer *model.Value
}

func nameOf(l *loc) locName {
	n := locName{class: l.class, seen: l.seen}
	if l.parent != nil {
		n.outer = l.parent.seen
	}
	return n
}

type guarded struct{ variable, lock locName }

func (c *classes) isGuardedBy(l, lock *loc) bool {
	if kind := lock.typ.Kind; kind != model.Mutex && kind != model.RWMutex || l.typ.Atomic {
		return false
	}
	key := guarded{nameOf(l), nameOf(lock)}
	is, ok := c.guards[key]
	if !ok {
		writes, known := c.writesToLoc(l)
		g := &guard{classes: c, lock: lock, assumed: map[*model.Func]bool{}}
		is = known && (l.class != layoutClass || !c.sharesLists()) && g.isHeldAtAll(writes)
		c.guards[key] = is
	}
	return is
}

// A guard finds where the package is sure to hold a lock for writing.
type guard struct {
	*classes
	lock    *loc
	assumed map[*model.Func]bool // to be called with the lock held; one failure fails the whole question
}

func (g *guard) isHeldAtAll(instrs []*model.Instr) bool {
	return !slices.ContainsFunc(instrs, func(in *model.Instr) bool {
		if in.Op == model.OpGo || in.Op == model.OpDefer {
			return true
		}
		held, fromEntry := g.isHeldAt(in, true)
		return !held || fromEntry && !g.isHeldByCallers(in.Func())
	})
}

// isHeldAt reports whether no way to in has released the lock since it took it, and whether
// some way has not taken it either. With deep set it looks for releases in callees too.
func (g *guard) isHeldAt(in *model.Instr, deep bool) (held, fromEntry bool) {
	seen := map[*model.Block]bool{}
	var back func(block *model.Block, end int) bool
	back = func(block *model.Block, end int) bool {
		for _, in := range slices.Backward(block.Instrs[:end]) {
			switch {
			case in.Op != model.OpCall && in.Op != model.OpGo:
			case in.Op == model.OpCall && in.Prim() == model.Lock && g.isLock(in.Args[0]):
				return true
			case g.releases(in, deep):
				return false
			}
		}
		fromEntry = fromEntry || block.Index == 0
		return block != block.Body.Recover && !slices.ContainsFunc(block.Preds, func(pred *model.Block) bool {
			isNew := !seen[pred]
			seen[pred] = true
			return isNew && !back(pred, len(pred.Instrs))
		})
	}
	held = back(in.Block, in.Seq)
	return held, fromEntry
}

func (g *guard) places() share.Places {
	switch {
	case g.lock.class != "":
		return g.share.Class(g.lock.class)
	case g.lock.seen != nil:
		return g.share.At(g.lock.seen)
	}
	return g.share.Anywhere()
}

func (g *guard) isLock(addr *model.Value) bool {
	if class := model.ClassOf(addr); class != "" || g.lock.class != "" {
		return class == g.lock.class
	}
	makers, complete := g.places().Makers()
	return complete && len(makers) == 1 && g.share.At(addr).Within(g.places())
}

// releases reports whether the call or go statement in may unlock the lock. With deep set
// that includes a function that it runs, and that unlocks what it has not locked itself.
func (g *guard) releases(in *model.Instr, deep bool) bool {
	return slices.ContainsFunc(g.places().Accesses(share.Unlock), func(x share.Access) bool {
		if x.Instr == in || !deep {
			return x.Instr == in && in.Prim() != model.CondWait
		}
		if in.Prim() != model.NoPrim && !in.Callee.Has(model.CallsBack) || x.Instr.Prim() == model.CondWait || x.Prim == model.RUnlock {
			return false
		}
		held, fromEntry := g.isHeldAt(x.Instr, false)
		return (!held || fromEntry) && slices.Contains(effect.Of(g.u.Program).Call(in).Runs, x.Instr.Func())
	})
}

func (g *guard) isHeldByCallers(fn *model.Func) bool {
	if g.assumed[fn] {
		return true
	}
	g.assumed[fn] = true
	var calls []*model.Instr
	for _, by := range g.share.Callers(fn) {
		if by.ByLibrary {
			return false
		}
		// The methods of a list write only to it and its elements.
		if isSetUp := fn.Pkg == listPackage && fn.Recv != nil && !by.Instr.IsDynamic() && g.isNewList(by.Instr.Args[0], by.Instr); !isSetUp {
			calls = append(calls, by.Instr)
		}
	}
	isOpen := g.share.IsOpen(fn) && !stdlib.HasBodies(fn.Pkg) || g.share.Callers(fn) == nil && fn.Is(model.Synthetic)
	return !isOpen && g.isHeldAtAll(calls)
}
