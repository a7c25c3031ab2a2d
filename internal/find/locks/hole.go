package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// maxTargets is the most targets that a call may have and still be followed. With
// more, it is unlikely that each can be called from each place.
const maxTargets = 3

// maxGuessedTrace is the longest trace that may pass a guessed target. Far from the
// call, the object is too often one that was set up with another target.
const maxGuessedTrace = 5

// dynamic runs a call whose target the function does not show.
func (w *walker) dynamic(in *model.Instr, s *state) {
	h := &hole{Args: mapped(in.Args, w.term), call: in}
	if in.Fn == nil {
		h.Subject, h.Method = h.Args[0], in.Callee.Ident
		if t := in.Args[0].Type; strings.HasPrefix(t.Origin, w.fn.Pkg+".") {
			h.Class = t.Origin
		}
	} else {
		h.Subject = w.term(in.Fn)
		if load := in.Fn.DefinedBy(model.OpLoad); load != nil {
			h.Class = model.ClassOf(load.Args[0])
		}
		root, _ := h.Subject.root()
		undone := false
		for i, held := range slices.Backward(s.held) {
			if held.undoer != "" && held.undoer == root {
				w.sites[held.site].release = in
				s.held, undone = removeAt(s.held, i), true
			}
		}
		if undone {
			return
		}
		s.forgetReleases()
		w.mayPanic(in, *s)
	}
	if len(s.held) > 0 && w.fn.Is(model.Local) {
		for _, f := range w.a.targets(h) {
			for _, l := range w.summaryOf(f).released() {
				w.mayRelease(s, l.anonymous())
			}
		}
	}
	w.fill(in, s, wait{Hole: h, Trace: []model.Step{{Pos: in.Pos, Text: "makes a call"}}}, nil, 0)
}

func (l Lock) anonymous() Lock {
	l.Ref = binding{}.term(l.Ref)
	return l
}

// fill follows the hole x if its target is known, and else leaves it to the callers.
// The subject is the called function or interface, if that is a value of this function.
func (w *walker) fill(in *model.Instr, s *state, x wait, subject *model.Value, depth int) {
	if !w.settled {
		return
	}
	h := x.Hole
	if subject != nil {
		b, ok := w.known(subject, h.Args)
		if h.Method != "" {
			method, receiver := methodOf(subject, h.Method)
			b, ok = binding{fn: method, args: h.Args, values: []*model.Value{receiver}}, method != nil
		}
		if ok {
			w.waitsOf(in, s, b, x, depth)
			return
		}
	}
	// Each caller has its own answer for a parameter. Other targets are looked for
	// only under a lock, since the search takes the whole package.
	_, isParam := h.Subject.slot('$')
	if !isParam && len(s.held)+len(x.Under) > 0 && (len(s.held) > 0 || !h.isLocal()) && w.fn.Is(model.Local) {
		for _, f := range w.a.targets(h) {
			if (!f.Is(model.InTest) || w.fn.Is(model.InTest)) && !h.wraps(f) {
				guess := x
				guess.Guessed = true
				w.waitsOf(in, s, binding{fn: f, args: h.Args, stored: h.Method == "" && w.a.capturesOwner(f)}, guess, depth)
			}
		}
	}
	w.await(in, s, x)
}

// wraps reports whether the hole is in a method of f's own type. The object that it
// calls is then another one, which its receiver wraps.
func (h *hole) wraps(f *model.Func) bool {
	if h.call == nil || h.Method == "" || f.Recv == nil {
		return false
	}
	recv := h.call.Func().Outermost().Recv
	return recv != nil && recv.Name == f.Recv.Name
}

func (h *hole) isLocal() bool { return h.call != nil && h.call.Func().Is(model.Local) }

// mayLock reports whether the package has a function that locks and could fill h.
func (a *analysis) mayLock(h *hole) bool {
	if a.lockingMethods == nil {
		a.lockingMethods = map[string]bool{"": true}
		for _, f := range a.Funcs {
			if f.Recv != nil && a.locks(f) {
				a.lockingMethods[f.Ident] = true
			}
		}
	}
	return a.lockingMethods[h.Method]
}

// targets returns the functions that a hole is likely to call.
func (a *analysis) targets(h *hole) []*model.Func {
	var targets []*model.Func
	if h.isLocal() {
		var ok bool
		if targets, ok = a.resolved[h.call]; !ok {
			targets, _ = a.Targets(h.call)
			a.resolved[h.call] = targets
		}
	} else if h.Class != "" {
		targets = a.supplied(h)
	}
	// A test's stand-ins do not count against the real targets.
	if len(targets) > maxTargets {
		targets = slices.DeleteFunc(slices.Clone(targets), func(f *model.Func) bool { return f.Is(model.InTest) })
	}
	if len(targets) > maxTargets {
		return nil
	}
	return targets
}

// supplied returns what this package puts into the field, or the interface type,
// through which another package makes a call.
func (a *analysis) supplied(h *hole) (targets []*model.Func) {
	add := func(f *model.Func) {
		if f != nil && !slices.Contains(targets, f) {
			targets = append(targets, f)
		}
	}
	if h.Method != "" {
		for _, t := range a.boxed()[h.Class] {
			add(t.Methods()[h.Method])
		}
		return targets
	}
	for _, in := range a.Index().Accesses[h.Class] {
		if in.Op == model.OpStore {
			v := model.Unwrap(in.Args[1])
			if add(v.Func); v.DefinedBy(model.OpClosure) != nil {
				add(v.Def.Callee)
			}
		}
	}
	return targets
}

// findBoxed lists the types that the package converts to each interface type.
func (a *analysis) findBoxed() map[string][]*model.Type {
	boxed := map[string][]*model.Type{}
	for _, f := range a.Funcs {
		for in := range f.Body().Instrs() {
			if in.Op == model.OpBox {
				if to := in.Dst.Type.Origin; to != "" && !slices.Contains(boxed[to], in.Args[0].Type) {
					boxed[to] = append(boxed[to], in.Args[0].Type)
				}
			}
		}
	}
	return boxed
}
