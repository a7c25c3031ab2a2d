package locks

import (
	"iter"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// maxTargets is the most targets that a call may have and still be followed. With
// more, it is unlikely that each can be called from each place.
const maxTargets = 3

// maxGuessedTrace is the longest trace that may pass a guessed target. Far from the
// call, the object is too often one that was set up with another target.
const maxGuessedTrace = 5

// maxGuesses is the most guessed targets on the way to a wait. Each is right for some
// objects, and it grows unlikely that all are right for one.
const maxGuesses = 2

// A hole is a call of a function value or an interface method.
type hole struct {
	Subject term.Term
	Method  string      `json:",omitempty"`
	Class   string      `json:",omitempty"` // the field that holds the function, or the interface type
	Slot    string      `json:",omitempty"` // where the function or interface was kept; see wire
	Args    []term.Term `json:",omitempty"`
	call    *model.Instr
}

// holeAt describes a call whose target the function does not show.
func (sc *scope) holeAt(in *model.Instr) *hole {
	h := &hole{Args: mapped(in.Args, sc.term), call: in}
	if in.Fn != nil {
		h.Subject, h.Slot = sc.term(in.Fn), slotOf(in.Fn)
		if load := in.Fn.DefinedBy(model.OpLoad); load != nil {
			h.Class = model.ClassOf(load.Args[0])
		}
		return h
	}
	h.Subject, h.Method, h.Slot = h.Args[0], in.Callee.Ident, slotOf(in.Args[0])
	if t := in.Args[0].Type; strings.HasPrefix(t.Origin, sc.fn.Pkg+".") {
		h.Class = t.Origin
	}
	return h
}

// libraryHoles yields the calls that the library function of in makes on a writer, a reader
// or a handler, each with that value if it is one of this function.
func (sc *scope) libraryHoles(in *model.Instr) iter.Seq2[*hole, *model.Value] {
	return func(yield func(*hole, *model.Value) bool) {
		for _, use := range stdlib.UsesOf(in.Callee) {
			v := in.Args[use.Arg]
			has := func(name string) bool { method, _ := methodOf(v, name); return method != nil }
			i := slices.IndexFunc(use.Methods, has)
			if i < 0 {
				i = len(use.Methods) - 1
			}
			if !yield(methodHole(sc.term(v), use.Methods[i], slotOf(v)), v) {
				return
			}
		}
		for _, sink := range stdlib.SinksOf(in.Callee) {
			h, kept := methodHole(term.Unnamed, sink.Method, sink.Name), keptBy(in, sink)
			if kept != nil {
				h = methodHole(sc.term(kept), sink.Method, slotOf(kept))
			} else if in.Callee.Recv != nil {
				h.Subject = sc.term(in.Args[0]).Field(0).Load() // some part of the receiver
			}
			if !yield(h, kept) {
				return
			}
		}
	}
}

func methodHole(subject term.Term, method, slot string) *hole {
	return &hole{Subject: subject, Method: method, Slot: slot, Args: []term.Term{subject}}
}

// keptBy returns what the receiver of call has in sink, if the function has just made that receiver.
func keptBy(call *model.Instr, sink *stdlib.Sink) *model.Value {
	if call.Callee.Recv == nil {
		return nil
	}
	maker := call.Args[0].DefinedBy(model.OpCall)
	if maker == nil || maker.Callee == nil || stdlib.KeptIn(maker.Callee, 0) != sink {
		return nil
	}
	return maker.Args[0]
}

// calleeHole translates a hole of the callee. It also returns the value that is called,
// if that is one of this function.
func (sc *scope) calleeHole(b binding, h hole) (_ *hole, subject *model.Value) {
	subject = b.value(h.Subject)
	h.Subject, h.Args = b.term(h.Subject), mapped(h.Args, b.term)
	if h.Slot == "" && subject != nil {
		h.Slot = slotOf(subject)
	}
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

// guesses returns the likely targets of h, to which the call in leads.
func (sc *scope) guesses(in *model.Instr, h *hole) (guesses []binding) {
	targets := sc.a.targets(h)
	if len(targets) > maxTargets {
		sc.a.log.Note(excuse.ManyTargets, in.Pos, "whatever a dynamic call under a lock waits for")
		return nil
	}
	for _, f := range targets {
		switch {
		case f.Is(model.InTest) && !sc.fn.Is(model.InTest):
		case h.wraps(f):
			sc.a.log.Note(excuse.Wrapper, in.Pos, "whatever %s waits for", f.Short)
		default:
			guesses = append(guesses, binding{fn: f, args: h.Args, stored: h.Method == "" && sc.a.capturesOwner(f)})
		}
	}
	return guesses
}

// wraps reports whether the hole is in the literal f itself, or in a method of f's own type.
// What it calls is then another function or object, which this one wraps.
func (h *hole) wraps(f *model.Func) bool {
	if h.call != nil && h.call.Func() == f && f.Parent != nil {
		return true
	}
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

// soleMethod returns the only implementation of an unexported interface method, or nil.
func (a *analysis) soleMethod(abstract *model.Func) *model.Func {
	if abstract.Is(model.Exported) || abstract.Pkg != a.Path {
		return nil
	}
	if a.methods == nil {
		a.methods = map[string][]*model.Func{}
		for _, f := range a.Funcs {
			if f.Recv != nil && f.Parent == nil {
				addOnce(a.methods, f.Ident, f)
			}
		}
	}
	if list := a.methods[abstract.Ident]; len(list) == 1 && list[0].Arity == abstract.Arity {
		return list[0]
	}
	return nil
}

// targets returns the functions that a hole is likely to call.
func (a *analysis) targets(h *hole) []*model.Func {
	var targets []*model.Func
	analysed := h.isLocal() && !h.call.Func().Is(model.InTest)
	if analysed {
		targets, _ = a.share().Callees(h.call)
	}
	// Package share does not say what is stored in an object that another package made.
	if len(targets) == 0 && h.Class != "" && !(analysed && a.Declares(h.Class)) {
		targets = a.supplies().targets(h)
	}
	// A test's stand-ins do not count against the real targets.
	if len(targets) > maxTargets {
		targets = without(targets, func(f *model.Func) bool { return f.Is(model.InTest) })
	}
	return targets
}

// supplies are what the package puts into fields and interface types, through which
// other packages, method values and tests make calls.
type supplies struct {
	funcs map[string][]*model.Func // by the class of the field
	types map[string][]*model.Type // by the interface type
}

func findSupplies(prog *model.Program) *supplies {
	s := &supplies{map[string][]*model.Func{}, map[string][]*model.Type{}}
	for _, f := range append(slices.Clip(prog.Funcs), prog.Init) {
		if f == nil {
			continue
		}
		for in := range f.Body().Instrs() {
			if in.Op == model.OpBox {
				addOnce(s.types, in.Dst.Type.Origin, in.Args[0].Type)
			} else if in.Op == model.OpStore && funcOf(in.Args[1]) != nil {
				addOnce(s.funcs, model.ClassOf(in.Args[0]), funcOf(in.Args[1]))
			}
		}
	}
	return s
}

func addOnce[T comparable](lists map[string][]T, key string, x T) {
	if key != "" && !slices.Contains(lists[key], x) {
		lists[key] = append(lists[key], x)
	}
}

// funcOf returns the function or literal that v is, or nil.
func funcOf(v *model.Value) *model.Func {
	if v = model.Unwrap(v); v.DefinedBy(model.OpClosure) != nil {
		return v.Def.Callee
	}
	return v.Func
}

func (s *supplies) targets(h *hole) (targets []*model.Func) {
	if h.Method == "" {
		return s.funcs[h.Class]
	}
	for _, t := range s.types[h.Class] {
		if f := t.Methods()[h.Method]; f != nil && !slices.Contains(targets, f) {
			targets = append(targets, f)
		}
	}
	return targets
}
