package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// maxTargets is the most targets that a call may have and still be followed. With
// more, it is unlikely that each can be called from each place.
const maxTargets = 3

// maxGuessedTrace is the longest trace that may pass a guessed target. Far from the
// call, the object is too often one that was set up with another target.
const maxGuessedTrace = 5

// A hole is a call of a function value or an interface method.
type hole struct {
	Subject term.Term
	Method  string      `json:",omitempty"`
	Class   string      `json:",omitempty"` // the field that holds the function, or the interface type
	Args    []term.Term `json:",omitempty"`
	call    *model.Instr
}

// holeAt describes a call whose target the function does not show.
func (sc *scope) holeAt(in *model.Instr) *hole {
	h := &hole{Args: mapped(in.Args, sc.term), call: in}
	if in.Fn != nil {
		h.Subject = sc.term(in.Fn)
		if load := in.Fn.DefinedBy(model.OpLoad); load != nil {
			h.Class = model.ClassOf(load.Args[0])
		}
		return h
	}
	h.Subject, h.Method = h.Args[0], in.Callee.Ident
	if t := in.Args[0].Type; strings.HasPrefix(t.Origin, sc.fn.Pkg+".") {
		h.Class = t.Origin
	}
	return h
}

// calleeHole translates a hole of the callee. It also returns the value that is called,
// if that is one of this function.
func (sc *scope) calleeHole(b binding, h hole) (_ *hole, subject *model.Value) {
	subject = b.value(h.Subject)
	h.Subject, h.Args = b.term(h.Subject), mapped(h.Args, b.term)
	if t, v := sc.forward(h.Subject); v != nil {
		if h.Subject, subject = t, v; h.Method != "" {
			h.Args[0] = t
		}
	}
	return &h, subject
}

func (h hole) outward() *hole {
	h.Subject, h.Args = h.Subject.Outward(), mapped(h.Args, term.Term.Outward)
	return &h
}

// bindHole returns what h calls, if its subject is known and shows that.
func (sc *scope) bindHole(h *hole, subject *model.Value) (binding, bool) {
	switch {
	case subject == nil:
		return binding{}, false
	case h.Method == "":
		return sc.bindValue(subject, h.Args)
	}
	method, receiver := methodOf(subject, h.Method)
	return binding{fn: method, args: h.Args, values: []*model.Value{receiver}}, method != nil
}

// guesses returns the likely targets of h.
func (sc *scope) guesses(h *hole) (guesses []binding) {
	for _, f := range sc.a.targets(h) {
		if (!f.Is(model.InTest) || sc.fn.Is(model.InTest)) && !h.wraps(f) {
			guesses = append(guesses, binding{fn: f, args: h.Args, stored: h.Method == "" && sc.a.capturesOwner(f)})
		}
	}
	return guesses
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

// canGuess reports whether this package or an importer may find a target of h that locks.
func (a *analysis) canGuess(h *hole) bool { return h.Class != "" || h.isLocal() && a.mayLock(h) }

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
