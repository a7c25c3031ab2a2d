package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// A variable is guarded by a lock if the package writes to it only while it holds that lock.
// Whoever holds the lock, in either mode, then sees no writes but its own: whatever it waits
// for meanwhile, and whatever supplied function it calls, since that cannot take the lock.
//
// The spelling of a write tells only the field of its lock. That it is the lock of the struct to
// which the variable belongs is shown in instance.go.

// synchronise drops what s knows of memory that other goroutines may have written by now.
// It keeps what is guarded by a lock that s holds.
func (mem *memory) synchronise(s *state) {
	mem.drop(s, func(l *loc) bool { return !mem.isGuarded(s, l) })
}

func (mem *memory) isGuarded(s *state, l *loc) bool {
	for k, e := range s.ledger {
		if (k.role == locks || k.role == reads) && e.n == one && mem.guards(s, k.loc, l) {
			return true
		}
	}
	return false
}

// A relation says why one lock, and no other of its field or allocation, is the one for a variable.
type relation uint8

const (
	apart   relation = iota
	sole             // there is no other
	beside           // both are in one struct
	reached          // the struct of the lock refers to the variable
)

func (mem *memory) guards(s *state, lock, l *loc) bool {
	if kind := lock.typ.Kind; kind != model.Mutex && kind != model.RWMutex || l.typ.Atomic {
		return false
	}
	by := mem.relationOf(s, lock, l)
	if by == apart || !mem.classes.isGuardedBy(l, lock, by) {
		return false
	}
	return by == sole || l.class != layoutClass || mem.classes.walksOwnNodes(s, lock)
}

func (mem *memory) relationOf(s *state, lock, l *loc) relation {
	home := lock.parent
	switch {
	case mem.classes.isOnlyLock(lock):
		return sole
	case home == nil && areLocalsOfOneCall(lock, l.whole()):
		return sole
	case home == nil || home.typ.Kind != model.Struct || lock.class == "":
		return apart
	case l.isWithin(home):
		return beside
	case l.class == layoutClass || refersTo(s, home, l.whole()):
		return reached
	}
	return apart
}

// isOnlyLock reports whether lock is in a package variable, and no other has its class.
func (c *classes) isOnlyLock(lock *loc) bool {
	if lock.class == "" || lock.whole().class == "" {
		return false
	}
	places := c.share.Class(lock.class)
	makers, _ := places.Makers()
	paths := places.Paths()
	return makers == nil && !places.Unknown() && len(paths) == 1 && !slices.Contains(paths[0], "[]")
}

// areLocalsOfOneCall reports whether one function makes both lock and l, the lock only once, and
// no other call of it can get at l.
func areLocalsOfOneCall(lock, l *loc) bool {
	if l.isExposed() || lock.seen == nil || l.seen == nil || lock.seen.Body != l.seen.Body {
		return false
	}
	made := lock.seen.DefinedBy(model.OpAlloc)
	return made != nil && isAllocation(l.seen) && !flow.Reaches(made, made, nil)
}

// refersTo reports whether s knows that the variable outer, or a part of it, refers to l.
func refersTo(s *state, outer, l *loc) bool {
	for _, p := range outer.parts {
		if refersTo(s, p, l) {
			return true
		}
	}
	return eachPart(s.mem[outer], func(value) {}) == l || eachPart(outer.fixed, func(value) {}) == l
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

type guarded struct {
	variable, lock locName
	by             relation
}

func (c *classes) isGuardedBy(l, lock *loc, by relation) bool {
	key := guarded{nameOf(l), nameOf(lock), by}
	is, ok := c.guards[key]
	if !ok {
		writes, known := c.writesToLoc(l)
		g := &guard{classes: c, lock: lock, assumed: map[*model.Func]bool{}}
		is = known && (l.class != layoutClass || !c.sharesLists()) && g.isHeldAtAll(writes)
		is = is && (by == sole || g.locksOwner(c.ownersOf(l, lock, by)))
		c.guards[key] = is
	}
	return is
}

// A guard finds where the package is sure to hold a lock for writing.
type guard struct {
	*classes
	lock    *loc
	assumed map[*model.Func]bool // to be called with the lock held; one failure fails the whole question
	lockers []*model.Func        // that take it for a write, or for a call of one of those
}

// locksOwner reports whether the locks that g has found are those of the structs that are written to.
func (g *guard) locksOwner(is instances) bool {
	for fn := range g.assumed {
		if !is.keepsToCallers(fn) {
			return false
		}
	}
	return !slices.ContainsFunc(g.lockers, func(fn *model.Func) bool { return !is.keepsToOne(fn) }) && is.areApart()
}

func (g *guard) isHeldAtAll(instrs []*model.Instr) bool {
	return !slices.ContainsFunc(instrs, func(in *model.Instr) bool {
		if in.Op == model.OpGo || in.Op == model.OpDefer {
			return true
		}
		held, fromEntry := g.isHeldAt(in, true)
		if !fromEntry {
			g.lockers = append(g.lockers, in.Func())
		}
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
		if !g.setsUpList(by.Instr) {
			calls = append(calls, by.Instr)
		}
	}
	isOpen := g.share.IsOpen(fn) && !stdlib.HasBodies(fn.Pkg) || g.share.Callers(fn) == nil && fn.Is(model.Synthetic)
	return !isOpen && g.isHeldAtAll(calls)
}

// setsUpList reports whether call runs a method of a new list, which writes only to that and its elements.
func (g *guard) setsUpList(call *model.Instr) bool {
	return namesList(call) && g.isNewList(call.Args[0], call)
}
