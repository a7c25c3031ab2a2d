package locks

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A siteUse says how the locks taken at one place are released.
type siteUse struct {
	release *model.Instr // some release of the very same lock
	loosely bool         // some release matched by class alone
}

// operation returns the lock primitive that a call of f amounts to, if any.
func (a *analysis) operation(f *model.Func) model.Prim {
	switch {
	case f == nil:
		return model.NoPrim
	case f.Prim.IsLockOp():
		return f.Prim
	case f.Is(model.Abstract):
		return lockerMethods[f.Ident]
	case f.Recv != nil:
		return a.mutexMethods[method{f.Recv.Deref().Origin, f.Ident}]
	}
	return model.NoPrim
}

var lockerMethods = map[string]model.Prim{
	"Lock": model.Lock, "Unlock": model.Unlock, "RLock": model.RLock, "RUnlock": model.RUnlock,
}

// lockOp returns the lock operation that in is, if any.
func (w *walker) lockOp(in *model.Instr) model.Prim {
	op := w.a.operation(in.Callee)
	if op != model.NoPrim && in.IsDynamic() {
		// Methods of these names with other signatures lock files, rows and the like.
		lock := in.Args[0].Type.Methods()["Lock"]
		if len(in.Args) != 1 || in.Dst != nil || in.Op != model.OpCall && lock == nil {
			return model.NoPrim
		}
	}
	return op
}

// lockAt describes the lock whose address, or interface, is v.
func (w *walker) lockAt(v *model.Value, name string) Lock {
	l := Lock{Ref: w.term(v), Name: name}
	v = model.Unwrap(v)
	if v.Def != nil && v.Def.Prim() == model.RLocker {
		l.Read, v = true, v.Def.Args[0]
	}
	path := model.PathOf(v)
	if name == "" {
		l.Name = path.String()
	}
	l.Locker = v.Type.Kind == model.Interface || v.Type.Kind == model.Opaque
	addr := v
	if load := v.DefinedBy(model.OpLoad); load != nil {
		addr = load.Args[0]
	}
	switch l.Class = model.ClassOf(addr); {
	case strings.HasPrefix(l.Class, "sync."):
		l.Class = "" // the L of every Cond
	case l.Class == "" && addr.Name != "" && (addr.Kind == model.Free || addr.DefinedBy(model.OpAlloc) != nil):
		l.Class = w.fn.Outermost().Name + localMark + addr.Name
	}
	l.Back = w.a.leadsBack(path)
	return l
}

// localMark separates a function from its variable in the class of a local lock.
const localMark = "#"

// operate runs a lock operation.
func (w *walker) operate(op model.Prim, in *model.Instr, s state) []state {
	l := w.lockAt(in.Args[0], in.Text)
	l.Read = l.Read || op == model.RLock || op == model.RUnlock || op == model.TryRLock
	if len(in.Args) > 1 {
		// A lock that is told who calls it.
		l.Ref += "[" + w.term(in.Args[1]) + "]"
	}
	h := hold{Lock: l, At: in.Pos, In: w.fn.Short}
	switch op {
	case model.Lock, model.RLock:
		if !w.await(in, &s, w.waitFor(l, in)) {
			return nil
		}
		w.take(in, &s, h)
	case model.TryLock, model.TryRLock:
		if in.Dst == nil || len(in.Dst.Uses()) == 0 || w.holding(&s, l) >= 0 {
			w.doubt(l)
			break
		}
		failed := s
		failed.assume(w.term(in.Dst), false)
		s.assume(w.term(in.Dst), true)
		w.take(in, &s, h)
		return []state{s, failed}
	default:
		w.release(in, &s, l)
	}
	return []state{s}
}

func (w *walker) waitFor(l Lock, in *model.Instr) wait {
	return wait{Lock: l, Trace: []model.Step{{Pos: in.Pos, Text: fmt.Sprintf("waits for %s in %s", l.Name, w.fn.Short)}}}
}

func (w *walker) holding(s *state, l Lock) int {
	return slices.IndexFunc(s.held, func(h hold) bool { return h.is(l) })
}

// doubt gives up on l, and the other locks of its class, in this function.
func (w *walker) doubt(l Lock) {
	if !w.doubts(l) {
		w.out.unsure = append(w.out.unsure, l)
	}
}

func (w *walker) doubts(l Lock) bool { return slices.ContainsFunc(w.out.unsure, l.mayBe) }

func (w *walker) take(in *model.Instr, s *state, h hold) {
	s.known = s.known.without(func(c condition) bool { return c.Term == freed+h.Ref })
	if i := slices.IndexFunc(s.released, h.mayBe); i >= 0 {
		s.released = removeAt(s.released, i) // the caller gets its lock back
		return
	}
	if w.sites[in] == nil {
		w.sites[in] = new(siteUse)
	}
	if h.site = in; !slices.Contains(s.held, h) {
		s.held = append(slices.Clip(s.held), h)
	}
}

func (w *walker) release(in *model.Instr, s *state, l Lock) {
	exact, loose := -1, -1
	for i, h := range s.held {
		if h.is(l) {
			exact = i
		} else if h.mayBe(l) && (loose < 0 || h.Ref.vague()) {
			loose = i
		}
	}
	switch {
	case exact >= 0:
		h := s.held[exact]
		if h.Read != l.Read && !h.Locker && !l.Locker {
			w.report(l, Bug{Kind: WrongMode, Pos: in.Pos, Lock: h.Lock, Origin: h.At, Steps: []model.Step{h.step(), w.unlocks(l, in)}})
		}
		w.sites[h.site].release = in
		if s.held = removeAt(s.held, exact); w.holding(s, l) < 0 {
			s.assume(freed+l.Ref, true)
		}
	case loose >= 0:
		w.sites[s.held[loose].site].loosely = true
		s.held = removeAt(s.held, loose)
	case s.knows(freed + l.Ref):
		w.report(l, Bug{Kind: NotHeld, Pos: in.Pos, Lock: l, Steps: []model.Step{w.unlocks(l, in)}})
	default:
		w.releaseForCaller(s, l)
	}
}

// releaseForCaller releases a lock that the function is not known to have taken.
func (w *walker) releaseForCaller(s *state, l Lock) {
	for _, h := range s.held {
		if h.Class == "" || l.Class == "" || h.Locker || l.Locker || h.Ref.loaded() || l.Ref.loaded() {
			w.doubt(h.Lock) // one lock may go by both names
			w.doubt(l)
		}
	}
	w.out.borrowed = append(w.out.borrowed, l)
	if !slices.ContainsFunc(s.released, func(m Lock) bool { return m.Ref == l.Ref }) {
		s.released = append(slices.Clip(s.released), l)
	}
	s.assume(freed+l.Ref, true)
}

func (w *walker) unlocks(l Lock, in *model.Instr) model.Step {
	return model.Step{Pos: in.Pos, Text: fmt.Sprintf("unlocks %s in %s", l.Name, w.fn.Short)}
}

func (h hold) step() model.Step {
	verb := "locks"
	if h.Once {
		verb = "enters"
	} else if h.Read {
		verb = "read-locks"
	}
	return model.Step{Pos: h.At, Text: fmt.Sprintf("%s %s in %s", verb, h.Name, h.In)}
}

// report notes a bug that stands unless the walk comes to doubt l.
func (w *walker) report(l Lock, b Bug) {
	b.Func, b.subject = w.fn, l
	if !slices.ContainsFunc(w.out.bugs, func(c Bug) bool { return c.Kind == b.Kind && c.Pos == b.Pos && c.subject.mayBe(l) }) {
		w.out.bugs = append(w.out.bugs, b)
	}
}

// await confronts a wait with what is held, and passes it on to the callers. It
// reports whether the goroutine can get past it.
func (w *walker) await(in *model.Instr, s *state, x wait) bool {
	w.spend(1)
	var held []hold
	for _, h := range s.held {
		if !w.doubts(h.Lock) && !slices.ContainsFunc(x.Released, h.mayBe) {
			held = append(held, h)
		}
	}
	if x.Hole == nil {
		for _, h := range held {
			if !w.confront(in, h, x, held) {
				return false
			}
		}
	}
	x.Under = slices.Concat(held, x.Under)
	if x.Hole == nil {
		w.checkPair(in, &x)
	}
	w.passOn(s, x)
	return true
}

// confront considers the wait x while h is held.
func (w *walker) confront(in *model.Instr, h hold, x wait, held []hold) (passes bool) {
	steps := joinTraces([]model.Step{h.step()}, x.Trace)
	same := h.is(x.Lock)
	if !same && (h.Class == "" || x.Class == "") {
		return true
	}
	if !same && h.Class != x.Class {
		if !w.isFresh(x.Lock) && !w.isFresh(h.Lock) {
			w.addEdge(in, h, x, slices.Concat(held, x.Under), steps)
		}
		return true
	}
	_, fields := h.Ref.root()
	if !same && !(x.Back && !h.Back && strings.HasSuffix(string(x.Ref), string(fields)) && w.reachedFrom(in, h)) {
		return true
	}
	b := Bug{Kind: Relock, Pos: in.Pos, Lock: h.Lock, Origin: h.At, Steps: steps, Wanted: x.Lock, Callee: calleeName(in, x)}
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

// isFresh reports whether l is in an object that this function made, which others
// are unlikely to know yet.
func (w *walker) isFresh(l Lock) bool {
	root, steps := l.Ref.root()
	slot, ok := root.slot('%')
	if !ok || steps.has("*") || strings.Contains(l.Class, localMark) || w.values[slot] == nil || w.spawns() {
		return false
	}
	def := w.values[slot].Def
	if def.Op == model.OpCall && !def.IsDynamic() && def.Callee.Body() != nil {
		for _, b := range def.Callee.Body().Blocks {
			if ret := b.Last(); ret.Op == model.OpReturn && !ret.Args[0].IsZero() && ret.Args[0].DefinedBy(model.OpAlloc) == nil {
				return false
			}
		}
		return true
	}
	return def.Op == model.OpAlloc
}

// spawns reports whether the function starts one of its own literals.
func (w *walker) spawns() bool {
	return slices.ContainsFunc(w.out.started, func(f *model.Func) bool { return f.Parent == w.fn })
}

// passOn adds x to the summary, in the terms of the callers.
func (w *walker) passOn(s *state, x wait) {
	if x.Ref = x.Ref.outward(); x.Hole == nil && x.Ref.vague() && x.Class == "" {
		return
	}
	if x.Hole != nil {
		h := *x.Hole
		h.Subject, h.Args = h.Subject.outward(), mapped(h.Args, term.outward)
		x.Hole = &h
	}
	x.When, _ = slices.Concat(x.When, s.known).outward()
	x.Under = mapped(x.Under, hold.outward)
	x.Released = mapped(slices.Concat(s.released, w.out.unsure, x.Released), Lock.outward)
	x.Released = slices.Compact(x.Released)
	if len(x.Under) <= maxWhen && len(x.Released) <= maxWhen {
		w.out.summary.add(x)
	}
}

func (l Lock) outward() Lock {
	l.Ref = l.Ref.outward()
	return l
}

func (h hold) outward() hold { return hold{Lock: h.Lock.outward(), At: h.At, In: h.In} }

func mapped[T, U any](list []T, f func(T) U) []U {
	var out []U
	for _, x := range list {
		out = append(out, f(x))
	}
	return out
}
