package locks

import (
	"cmp"
	"fmt"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A siteUse says how the locks taken at one place are released.
type siteUse struct {
	release *model.Instr // some release of the very same lock
	sent    bool         // a message is sent under the lock, and may hand it over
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
		if rest, ok := strings.CutPrefix(f.Ident, "Lock"); ok && token.IsExported(rest) && f.Recv != nil && f.Recv.Methods()["Unlock"] != nil {
			return model.Lock // one of several ways in, such as LockForUpdate
		}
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
	l := Lock{Name: name}
	l.Ref, _ = w.forward(w.term(v))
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
	switch l.Class = cmp.Or(model.ClassOf(addr), elementClass(addr)); {
	case strings.HasPrefix(l.Class, "sync."):
		l.Class = "" // the L of every Cond
	case l.Class == "" && addr.Name != "" && (addr.Kind == model.Free || addr.DefinedBy(model.OpAlloc) != nil):
		l.Class = w.fn.Outermost().Name + localMark + addr.Name
	}
	if field := addr.DefinedBy(model.OpFieldAddr); field != nil && l.Class != "" {
		l.Common = isBuildingBlock(field.Args[0].Type.Deref())
		w.a.house(&l, field.Args[0])
	}
	l.Back = w.a.leadsBack(path)
	return l
}

// elementClass returns the class of the elements of a map or slice that a field or
// variable holds, if v is one of them or its address.
func elementClass(v *model.Value) string {
	if first := v.DefinedBy(model.OpExtract); first != nil {
		v = first.Args[0]
	}
	element := cmp.Or(v.DefinedBy(model.OpLookup), v.DefinedBy(model.OpIndexAddr))
	if element == nil || element.Args[0].DefinedBy(model.OpLoad) == nil {
		return ""
	}
	if class := model.ClassOf(element.Args[0].Def.Args[0]); class != "" {
		return class + "[]"
	}
	return ""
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
		if !w.acquire(in, &s, l) {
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

// acquire waits for l, and reports whether the goroutine can get it.
func (w *walker) acquire(in *model.Instr, s *state, l Lock) bool {
	if w.settled {
		w.await(in, s, w.waitFor(l, in))
	}
	i := w.holding(s, l)
	return i < 0 || w.doubts(l) || l.Read && s.held[i].Read && s.held[i].site != in
}

func (w *walker) waitFor(l Lock, in *model.Instr) wait {
	return wait{Lock: l, Trace: []model.Step{{Pos: in.Pos, Text: "waits for " + l.Name + " in " + w.fn.Short}}}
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

// mayRelease notes that code out of sight may release l. From here on the path does not
// count on holding it. If it is not held, it is a matter for the callers.
func (w *walker) mayRelease(s *state, l Lock) {
	held := len(s.held)
	s.held = slices.DeleteFunc(slices.Clone(s.held), func(h hold) bool {
		if !h.mayBe(l) {
			return false
		}
		w.sites[h.site].loosely, w.maybeTaken = true, with(w.maybeTaken, h.Lock)
		return true
	})
	if len(s.held) == held && w.settled && !l.Ref.place().vague() {
		w.out.summary.MayRelease = with(w.out.summary.MayRelease, l)
	}
}

// mayTake notes that code out of sight may have taken l for this goroutine.
func (w *walker) mayTake(s *state, l Lock) {
	s.forgetReleases()
	w.maybeTaken = with(w.maybeTaken, l)
}

// with adds l to a short list, unless it is there.
func with(list []Lock, l Lock) []Lock {
	if len(list) >= maxWhen || slices.ContainsFunc(list, func(m Lock) bool { return m.Ref == l.Ref && m.Class == l.Class }) {
		return list
	}
	return append(list, l)
}

func (w *walker) doubts(l Lock) bool { return slices.ContainsFunc(w.out.unsure, l.mayBe) }

func (w *walker) take(in *model.Instr, s *state, h hold) {
	if again := freed + h.Ref; s.knows(again) {
		// Others have had the lock meanwhile, and may have changed what it guards.
		s.known = s.known.without(func(c condition) bool { return c.Term == again || w.guards[c.Term] == h.Ref })
	}
	if i := slices.IndexFunc(s.released, h.mayBe); i >= 0 {
		s.released = removeAt(s.released, i) // the caller gets its lock back
		return
	}
	if w.sites[in] == nil {
		w.sites[in] = new(siteUse)
		w.taken = append(w.taken, h.Lock)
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
	case s.knows(freed+l.Ref) && l.Read && inLoop(in) && w.releasesOnly(in):
		w.doubt(l) // one loop may pile up read locks for another to release
	case s.knows(freed + l.Ref):
		w.report(l, Bug{Kind: NotHeld, Pos: in.Pos, Lock: l, Steps: []model.Step{w.unlocks(l, in)}})
	default:
		w.releaseForCaller(s, l)
	}
}

// releasesOnly reports whether the loops around the release in take no lock.
func (w *walker) releasesOnly(in *model.Instr) bool {
	for site := range w.sites {
		if slices.ContainsFunc(w.body.Loops, func(l *model.Loop) bool {
			return slices.Contains(l.Blocks, in.Block) && slices.Contains(l.Blocks, site.Block)
		}) {
			return false
		}
	}
	return true
}

// releaseForCaller releases a lock that the function is not known to have taken.
func (w *walker) releaseForCaller(s *state, l Lock) {
	if slices.ContainsFunc(w.maybeTaken, l.mayBe) {
		w.doubt(l)
	}
	for _, h := range s.held {
		if h.Class == "" || l.Class == "" || h.Locker || l.Locker || h.Ref.loaded() || l.Ref.loaded() {
			w.doubt(h.Lock) // one lock may go by both names
			w.doubt(l)
		}
	}
	w.out.borrowed = with(w.out.borrowed, l)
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
	if w.settled && !slices.ContainsFunc(w.out.bugs, func(c Bug) bool { return c.Kind == b.Kind && c.Pos == b.Pos && c.subject.mayBe(l) }) {
		w.out.bugs = append(w.out.bugs, b)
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
