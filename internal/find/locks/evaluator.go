package locks

import (
	"go/token"
	"regexp"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// An evaluator says what the stores and branches of a path tell about values.
type evaluator struct {
	names     *namer
	constants func(*model.Type) []*model.Value // see model.Program
	stored    map[term.Term]bool               // the memory that the function itself writes
	guards    *guards                          // nil if the function takes no lock
	types     map[term.Term]*model.Type        // in a replay: what the interface parameters hold
}

// guards gives, for each condition on memory, the innermost lock at every test of it, if any.
type guards map[term.Term]term.Term

func (g *guards) noteTest(s *state, t term.Term) {
	if g == nil || t.Loads() == 0 {
		return
	}
	var guard term.Term
	if len(s.held) > 0 && !t.IsVariable() {
		guard = s.held[len(s.held)-1].Ref
	}
	if old, seen := (*g)[t]; seen && old != guard {
		guard = term.Term{}
	}
	put(g, t, guard)
}

// noteTake forgets what a lock guards if the path released it before. Others have had
// the lock meanwhile.
func (g guards) noteTake(s *state, lock term.Term) {
	if released := lock.Released(); s.knows(released) {
		s.known = without(s.known, func(c condition) bool { return c.Term == released || g[c.Term] == lock })
	}
}

func (e *evaluator) prepare(names *namer, body *model.Body) {
	e.names = names
	for in := range body.Instrs() {
		if in.Op == model.OpStore && !isArgumentList(in.Args[0]) {
			put(&e.stored, names.term(in.Args[0]).Load(), true)
		}
	}
}

// isArgumentList reports whether addr is an element of a literal or of variadic arguments.
func isArgumentList(addr *model.Value) bool {
	element := addr.DefinedBy(model.OpIndexAddr)
	return element != nil && element.Args[1].Kind == model.Const && element.Args[0].DefinedBy(model.OpAlloc) != nil
}

// value names v as a subject of conditions. A load of memory that the function
// also writes is a snapshot, and has a name of its own.
func (e *evaluator) value(v *model.Value) term.Term {
	t := e.names.term(v)
	if v.DefinedBy(model.OpLoad) != nil && e.stored[t] {
		return register(v)
	}
	return t
}

// condition returns a term that is nonzero when v is, or exactly when v is not.
func (e *evaluator) condition(v *model.Value) (t term.Term, same bool) {
	switch in := v.Def; {
	case in == nil || v.Type.Kind != model.Bool:
	case in.Op == model.OpUnary && in.Tok == token.NOT:
		t, same = e.condition(in.Args[0])
		return t, !same
	case in.Op == model.OpBinary:
		return comparison(in.Tok, e.value(in.Args[0]), e.value(in.Args[1]))
	}
	return e.value(v), true
}

// truth returns whether v is nonzero, if that is known.
func (e *evaluator) truth(s *state, v *model.Value) (holds, known bool) {
	if neverZero(v) {
		return true, true
	}
	t, same := e.condition(v)
	holds, known = s.known.eval(t)
	return holds == same, known
}

func neverZero(v *model.Value) bool {
	in := v.Def
	if in == nil {
		return v.Kind == model.FuncRef || v.Kind == model.Global
	}
	switch in.Op {
	case model.OpAlloc, model.OpBox, model.OpClosure, model.OpFieldAddr, model.OpIndexAddr, model.OpMakeChan, model.OpMakeMap:
		return true
	case model.OpLoad:
		return in.Args[0].Kind == model.Global && isError(v.Type) // a sentinel
	case model.OpBinary:
		return in.Tok == token.ADD && v.Type.Kind == model.String && slices.ContainsFunc(in.Args, isNonEmpty)
	}
	return isEndedContextError(in) || in.Prim() == model.NewError || in.Prim() == model.Format && (isError(v.Type) || printsText(in))
}

// isEndedContextError reports whether in asks a context for its error, in the case of a select that saw it end.
func isEndedContextError(in *model.Instr) bool {
	if !isContextCall(in, "Err") && in.Prim() != model.ContextCause || len(in.Block.Preds) != 1 {
		return false
	}
	before := in.Block.Preds[0]
	choice, i := chosenCase(before)
	return choice != nil && before.Succs[0] == in.Block && isContextCall(choice.Cases[i].Chan.Def, "Done")
}

func isContextCall(in *model.Instr, method string) bool {
	return in != nil && in.Op == model.OpCall && in.Callee != nil && in.Callee.Pkg == "context" && in.Callee.Ident == method
}

func isNonEmpty(text *model.Value) bool { return text.Str != "" || neverZero(text) }

// printsText reports whether a call such as Sprintf returns a string with some constant text in it.
func printsText(call *model.Instr) bool {
	if call.Dst.Type.Kind != model.String || call.Args[0].Str == "" {
		return false
	}
	return !onlyVerbs.MatchString(call.Args[0].Str)
}

// onlyVerbs matches a format that may print nothing.
var onlyVerbs = regexp.MustCompile(`^(%[^a-zA-Z%]*[svxX])*$`)

func isError(t *model.Type) bool { return t.Name == "error" }

func (e *evaluator) alloc(in *model.Instr, s *state) {
	if in.Dst.Name != "" && (in.Type.Kind == model.Bool || in.Type.Kind == model.Interface) {
		s.assume(e.names.term(in.Dst).Load(), false)
	}
}

// load gives a snapshot what is known of its memory.
func (e *evaluator) load(in *model.Instr, s *state) {
	if len(e.stored) == 0 || usedOnlyBy(in.Dst, model.OpFieldAddr, model.OpIndexAddr) {
		return
	}
	t, snapshot := e.names.term(in.Dst), register(in.Dst)
	if !e.stored[t] {
		return
	}
	s.forget(snapshot)
	if holds, known := s.known.eval(t); known {
		s.assume(snapshot, holds)
	}
	if n, known := s.known.number(t); known {
		s.equate(snapshot, &model.Value{Type: in.Dst.Type, Int: n})
	}
}

func (e *evaluator) store(in *model.Instr, s *state) {
	addr, v := in.Args[0], in.Args[1]
	if isArgumentList(addr) {
		return
	}
	t := e.names.term(addr).Load()
	if fillsLiteral(in) && v.Type.Kind != model.Bool && v.Type.Kind != model.Pointer {
		s.redefine(t)
		return // the fields of literals would crowd out what matters
	}
	holds, known := e.truth(s, v)
	known = known && addr.DefinedBy(model.OpIndexAddr) == nil
	if s.write(t, holds, known); known {
		s.equate(t, v)
	}
	s.unname(t, term.Term.Contains)
}

// fillsLiteral reports whether a store has the form of a field of a composite literal.
func fillsLiteral(store *model.Instr) bool {
	field := store.Args[0].DefinedBy(model.OpFieldAddr)
	return field != nil && field.Args[0].DefinedBy(model.OpAlloc) != nil && field.Args[0].Def.Block == store.Block
}

// storeAtomic runs an atomic store.
func (e *evaluator) storeAtomic(in *model.Instr, s *state) {
	flag := e.names.term(in.Args[0]).Load().Raised()
	if v := in.Args[1]; v.Kind == model.Const && !v.IsZero() {
		s.write(flag, true, true)
	} else {
		s.forget(flag)
	}
}

// phis sets the phis of a block for the edge that leads to it.
func (e *evaluator) phis(from, to *model.Block, s *state) {
	if to.Instrs[0].Op != model.OpPhi {
		return
	}
	before, edge := *s, slices.Index(to.Preds, from)
	for _, phi := range to.Instrs {
		if phi.Op != model.OpPhi {
			break
		}
		t := e.names.term(phi.Dst)
		s.redefine(t)
		if holds, known := e.truth(&before, phi.Args[edge]); known {
			s.assume(t, holds)
			s.equate(t, phi.Args[edge])
		}
	}
}

// results returns what s knows of the operands of a return statement.
func (e *evaluator) results(in *model.Instr, s *state) (results conditions) {
	for i, v := range in.Args {
		if holds, known := e.truth(s, v); known {
			results = append(results, condition{term.Result(i), holds})
		}
	}
	return results
}

// clobber forgets the local variables that a callee with these arguments can write.
func (e *evaluator) clobber(s *state, args ...*model.Value) {
	for _, v := range args {
		if v == nil {
			continue
		}
		cells := []*model.Value{v}
		if closure := v.DefinedBy(model.OpClosure); closure != nil {
			cells = closure.Args
		}
		for _, cell := range cells {
			if alloc := cell.DefinedBy(model.OpAlloc); alloc != nil && !alloc.Type.Kind.IsSync() && alloc.Type.Kind != model.Struct {
				s.forget(e.names.term(cell).Load())
			}
		}
	}
}

// translate returns the callee's conditions in the terms of the caller.
func (e *evaluator) translate(s *state, b binding, cs conditions) (out conditions, feasible bool) {
	for _, c := range cs {
		if v := b.value(c.Term); v != nil {
			if holds, known := e.truth(s, v); known && holds != c.Holds {
				return nil, false
			}
			t, same := e.condition(v)
			c = condition{t, c.Holds == same}
		} else if c.Term.Op() == term.OpLen && !c.Holds && isText(b.value(c.Term.X())) {
			return nil, false
		} else {
			c.Term = b.term(c.Term)
		}
		if slices.Contains(out, condition{c.Term, !c.Holds}) {
			return nil, false // the callee has two names for one value
		}
		if !c.Term.IsVague() {
			out = append(out, c)
		}
	}
	return out, !s.known.contradicts(out)
}

// isText reports whether v is a string that is known not to be empty.
func isText(v *model.Value) bool { return v != nil && v.Type.Kind == model.String && isNonEmpty(v) }

// lastUses prepares a fine walk. That also keeps paths apart while they disagree on
// a condition that is still to be used, so it understands "if a || b" written twice.
func (e *evaluator) lastUses(body *model.Body) map[term.Term]int {
	lastUse, loopEnd := map[term.Term]int{}, outerLoopEnds(body)
	for in := range body.Instrs() {
		for _, v := range in.Args {
			switch {
			case v == nil || !v.IsLocal():
			case dependsOnTruth(in, v):
				t, _ := e.condition(v)
				t = t.Subject()
				if lastUse[t] = in.Block.Index; !t.IsLocal() && t.Loads() == 0 {
					lastUse[t] = max(in.Block.Index, loopEnd[in.Block.Index])
				}
			case in.Op == model.OpLoad && e.stored[e.names.term(in.Dst)]:
				lastUse[e.names.term(in.Dst)] = in.Block.Index
			}
		}
	}
	return lastUse
}

func dependsOnTruth(in *model.Instr, operand *model.Value) bool {
	return in.Op == model.OpIf || in.Op == model.OpPhi || in.Op == model.OpReturn ||
		in.IsCall() && operand.Type.Kind == model.Bool
}

// outerLoopEnds returns, by block, the last block of the outermost loop around it.
func outerLoopEnds(body *model.Body) []int {
	ends := make([]int, len(body.Blocks))
	for _, loop := range body.Loops {
		if loop.Parent == nil {
			for _, b := range loop.Blocks {
				ends[b.Index] = loop.Blocks[len(loop.Blocks)-1].Index
			}
		}
	}
	return ends
}
