package locks

import (
	"iter"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file finds the code that an object gives to one of its own parts, and that refers
// back to the object: a callback, a log sink, a handler. When the part calls that code, it
// is known which object is re-entered.
//
// A slot is a field in which code is kept, alone or in a list, or a sink of package stdlib.

// A wire is code that refers to an object, and that a part of the object keeps.
type wire struct {
	code  *model.Value // a closure or an interface
	owner *model.Type
	part  string // the class of the owner's field; empty for a default logger

	// The owner is the closure's binding, or the field of the interface's value, with this
	// index. If it is negative, the owner is that value itself.
	index int
}

// A wiring holds the package's wires, and where code goes.
type wiring struct {
	a     *analysis
	wires map[string][]wire   // by slot
	moves map[string][]string // by slot: the slots to which its code is copied
}

func (a *analysis) findWiring() *wiring {
	w := &wiring{a: a, wires: map[string][]wire{}, moves: map[string][]string{}}
	var code []*model.Value
	for _, f := range a.Funcs {
		if f.Is(model.InTest) {
			continue
		}
		for in := range f.Body().Instrs() {
			if in.Op == model.OpClosure || in.Op == model.OpBox && len(in.Dst.Type.Methods()) > 0 {
				code = append(code, in.Dst)
			} else if in.Op == model.OpStore && isCode(in.Args[1].Type) && slotOf(in.Args[1]) != "" {
				addOnce(w.moves, slotOf(in.Args[1]), slotOf(in.Args[0]))
			}
		}
	}
	for _, v := range code {
		if !a.FactsOnly {
			w.add(v)
		}
	}
	return w
}

func isCode(t *model.Type) bool { return t.Kind == model.Signature || t.Kind == model.Interface }

// add adds the wires of a closure or an interface.
func (w *wiring) add(code *model.Value) {
	for index, object := range w.referents(code) {
		t := object.Type.Deref()
		if object.Type.Kind != model.Pointer || !w.a.Declares(t.Origin) || !hasWaits(t) {
			continue
		}
		part, ok := partWith(code, object)
		if !ok {
			continue
		}
		for _, slot := range w.slots(code) {
			w.wires[slot] = append(w.wires[slot], wire{code, object.Type, part, index})
		}
	}
}

// hasWaits reports whether the struct t has a lock or a wait group.
func hasWaits(t *model.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Type.Deref().Kind.IsSync() })
}

// referents yields the values that code carries, by the index of a wire.
func (w *wiring) referents(code *model.Value) iter.Seq2[int, *model.Value] {
	return func(yield func(int, *model.Value) bool) {
		if code.Def.Op == model.OpClosure {
			for i, v := range code.Def.Args {
				if inCell := onlyValue(v); inCell != nil {
					v = inCell
				}
				if !yield(i, v) {
					return
				}
			}
			return
		}
		v := code.Def.Args[0]
		if !yield(-1, v) {
			return
		}
		for i, field := range v.Type.Deref().Fields {
			if field.Type.Kind != model.Pointer || !hasWaits(field.Type.Elem) {
				continue
			}
			if given := w.a.givenTo(source(v), i); given != nil && !yield(i, given) {
				return
			}
		}
	}
}

// partWith returns the field of object that code comes to lie in, as far as its function shows.
func partWith(code, object *model.Value) (part string, ok bool) {
	names := newNamer(code.Body)
	holders := []*model.Value{code}
	for i := 0; i < min(len(holders), maxOriginSteps); i++ {
		for _, field := range fieldsBehind(holders[i]) {
			if names.term(field.Args[0]) == names.term(object) {
				return field.Field.Class, true
			}
		}
		for _, use := range holders[i].Uses() {
			if use.Op == model.OpCall && use.Callee != nil && stdlib.SetsDefault(use.Callee) {
				return "", true
			}
			for _, next := range holdersAfter(use, holders[i]) {
				if next != nil && next != object && !slices.Contains(holders, next) {
					holders = append(holders, next)
				}
			}
		}
	}
	return "", false
}

// holdersAfter returns the values that may hold v once use has run.
func holdersAfter(use *model.Instr, v *model.Value) []*model.Value {
	switch use.Op {
	case model.OpCopy, model.OpBox, model.OpSlice, model.OpExtract, model.OpLoad, model.OpPhi:
		return []*model.Value{use.Dst}
	case model.OpStore, model.OpMapUpdate:
		// A variable that is assigned again may hold the code only later, as one does that wraps its old value.
		isReused := use.Args[0].DefinedBy(model.OpAlloc) != nil && onlyValue(use.Args[0]) == nil
		if use.Args[0] != v && !isReused {
			return []*model.Value{use.Args[0], model.PathOf(use.Args[0]).Root}
		}
	case model.OpCall:
		if use.Callee != nil && use.Callee.Recv != nil && !keepsElsewhere(use, v) {
			return []*model.Value{use.Dst, use.Args[0]}
		}
		return []*model.Value{use.Dst}
	}
	return nil
}

// keepsElsewhere reports whether a method is seen to store its argument v, and never in its receiver.
func keepsElsewhere(call *model.Instr, v *model.Value) (elsewhere bool) {
	body, i := call.Callee.Body(), slices.Index(call.Args, v)
	if body == nil || i < 1 {
		return false
	}
	for _, use := range body.Params[i].Uses() {
		if use.Op != model.OpStore && use.Op != model.OpMapUpdate {
			continue
		}
		root := model.PathOf(use.Args[0]).Root
		if root == body.Params[0] || share.IsNew(root) {
			return false
		}
		elsewhere = true
	}
	return elsewhere
}

// slots returns the slots in which v may come to be kept.
func (w *wiring) slots(v *model.Value) []string {
	search := slotSearch{wiring: w, seen: map[*model.Value]bool{}}
	search.follow(v)
	for i := 0; i < len(search.found); i++ {
		slot := search.found[i]
		search.add(slices.Concat(w.moves[slot], w.a.imported.moves(slot))...)
	}
	return search.found
}

// A slotSearch follows a value forwards, through calls and literals, to where it is kept.
type slotSearch struct {
	*wiring
	seen  map[*model.Value]bool
	found []string
}

func (s *slotSearch) add(slots ...string) {
	for _, slot := range slots {
		if slot != "" && !slices.Contains(s.found, slot) {
			s.found = append(s.found, slot)
		}
	}
}

func (s *slotSearch) follow(v *model.Value) {
	const maxSeen = 64
	if s.seen[v] || len(s.seen) == maxSeen {
		return
	}
	s.seen[v] = true
	for _, use := range v.Uses() {
		switch use.Op {
		case model.OpCopy, model.OpBox, model.OpSlice, model.OpLoad, model.OpPhi, model.OpIndexAddr:
			s.follow(use.Dst)
		case model.OpStore, model.OpMapUpdate:
			if use.Args[0] != v {
				s.storeAt(use.Args[0])
			}
		case model.OpClosure:
			if body := use.Callee.Body(); body != nil {
				s.follow(body.Free[slices.Index(use.Args, v)])
			}
		case model.OpCall:
			if i := slices.Index(use.Args, v); i >= 0 && use.Callee != nil {
				s.pass(use, i)
			}
		}
	}
}

func (s *slotSearch) storeAt(addr *model.Value) {
	if slot := slotOf(addr); slot != "" {
		s.add(slot)
	} else {
		s.follow(model.PathOf(addr).Root) // a variable, or a list of arguments
	}
}

// pass follows argument i into the callee.
func (s *slotSearch) pass(call *model.Instr, i int) {
	f := call.Callee
	if sink := stdlib.KeptIn(f, i); sink != nil {
		s.add(sink.Name)
	} else if f.Prim == model.Append {
		s.follow(call.Dst)
	} else if slots := s.a.imported.keeps(parameterKey(f, i)); slots != nil {
		s.add(slots...)
	} else if f.Is(model.Local|model.Synthetic) && f.Body() != nil {
		s.follow(f.Body().Params[i])
	}
}

func parameterKey(f *model.Func, i int) string { return f.Name + " " + strconv.Itoa(i) }

// exportKeeps returns, by parameterKey, where the exported functions keep the code that they are given.
func (w *wiring) exportKeeps() (keeps map[string][]string) {
	for _, f := range w.a.Funcs {
		if f.Parent != nil || !f.Is(model.Exported) || f.Is(model.InTest) || f.Body() == nil {
			continue
		}
		for i, param := range f.Body().Params {
			if !isCode(param.Type) && (param.Type.Kind != model.Slice || !isCode(param.Type.Elem)) {
				continue
			}
			if slots := w.slots(param); slots != nil {
				put(&keeps, parameterKey(f, i), slots)
			}
		}
	}
	return keeps
}

// keepsCode reports whether f is an exported method that may call code which its receiver
// keeps. Importers need its summary though it takes no lock.
func (a *analysis) keepsCode(f *model.Func) bool {
	if f.Recv == nil || !f.Is(model.Exported) || !f.Has(model.CallsBack) || f.Is(model.InTest) || a.Name == "main" {
		return false
	}
	return holdsCode(f.Recv.Deref(), 2)
}

// holdsCode reports whether a t has a function or a writer in it, at most depth fields down.
func holdsCode(t *model.Type, depth int) bool {
	if t.Kind == model.Slice || t.Kind == model.Map {
		t = t.Elem
	}
	if isCode(t) {
		return t.Kind == model.Signature || t.Origin != "" && !isError(t)
	}
	return depth > 0 && slices.ContainsFunc(t.Deref().Fields, func(f model.Field) bool { return holdsCode(f.Type, depth-1) })
}

// wired returns the code that is known to fill the hole h, to which the call in leads.
func (sc *scope) wired(in *model.Instr, h *hole) (bindings []binding) {
	if h.Slot == "" || sc.a.FactsOnly || !sc.fn.Is(model.Local) {
		return nil
	}
	for part, owner := range sc.partsAt(in, h) {
		for _, w := range sc.a.wiring().wires[h.Slot] {
			fits := w.part == part && (part != "" || w.owner.Name == sc.fn.Recv.Name)
			if b := w.bind(h, owner); fits && b.fn != nil && !h.wraps(b.fn) {
				bindings = append(bindings, b)
			}
		}
	}
	return bindings
}

// partsAt yields the fields through which the call in may reach the hole h, each with the
// object that has it. A default logger counts as a part of the receiver, without a class.
func (sc *scope) partsAt(in *model.Instr, h *hole) iter.Seq2[string, term.Term] {
	return func(yield func(string, term.Term) bool) {
		usesDefault := in.Callee != nil && in.Callee.Recv == nil && stdlib.SinksOf(in.Callee) != nil
		if usesDefault && sc.fn.Recv != nil && hasWaits(sc.fn.Recv.Deref()) && !yield("", term.Param(0)) {
			return
		}
		for v := range in.Operands() {
			for _, field := range fieldsBehind(v) {
				mayLead := h.Subject.Contains(sc.term(field.Dst)) || h.Subject.IsVague() || h.Subject.Root().IsLocal()
				if mayLead && hasWaits(field.Args[0].Type.Deref()) && !yield(field.Field.Class, sc.term(field.Args[0])) {
					return
				}
			}
		}
	}
}

// carrier stands for the variable or struct in which wired code has its owner.
var carrier = term.Global("carrier")

// bind returns the call of the wire's code at h, with the given owner.
func (w wire) bind(h *hole, owner term.Term) binding {
	def := w.code.Def
	if (def.Op == model.OpClosure) != (h.Method == "") {
		return binding{}
	}
	b := binding{fn: def.Callee, args: slices.Clone(h.Args), owner: owner}
	if def.Op == model.OpClosure {
		b.args = append(b.args, slices.Repeat([]term.Term{term.Unnamed}, len(def.Args))...)
		if b.args[len(h.Args)+w.index] = owner; def.Args[w.index].Type.Name != w.owner.Name {
			b.args[len(h.Args)+w.index], b.aliases = carrier, []term.Term{carrier.Load()}
		}
		return b
	}
	b.fn, b.args[0] = def.Args[0].Type.Methods()[h.Method], owner
	if i := w.index; i >= 0 {
		b.args[0], b.aliases = carrier, []term.Term{carrier.Field(i).Load(), carrier.Load().Field(i), carrier.Field(i)}
	}
	return b
}
