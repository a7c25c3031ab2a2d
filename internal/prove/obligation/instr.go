package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A stepper runs single instructions.
type stepper struct {
	logic       *logic
	memory      *memory
	values      *evaluator
	containers  *containers
	panics      *panics
	homes       *homes
	links       *links
	risers      *risers
	retries     *retries
	pledges     *pledges
	channels    *channels
	calls       *calls
	flags       *stopFlags
	collections *collections
}

// checkHolders checks what in, of any kind, puts into the holders of functions.
func (st *stepper) checkHolders(s *state, in *model.Instr) {
	if st.pledges.classes.funcStores[in] != nil {
		s.moveTo(in.Pos)
		st.pledges.checkStore(s, in, st.values.operands(s, in.Args))
	}
}

// step runs one instruction that is neither a phi nor a terminator.
func (st *stepper) step(s *state, in *model.Instr) []*state {
	since, from := st.memory.clock.now, st.mapRead(s, in)
	var next []*state
	switch in.Op {
	case model.OpCall:
		next = st.calls.invoke(s, st.callOf(s, in))
	case model.OpGo:
		next = st.calls.start(s, st.callOf(s, in))
	case model.OpDefer:
		st.deferCall(s, in)
		return []*state{s}
	case model.OpSend, model.OpRecv, model.OpSelect:
		next = st.channels.communicate(s, in)
	case model.OpNext:
		next = st.containers.next(s, in)
	default:
		args := st.values.operands(s, in.Args)
		next = st.failures(s, in, args)
		if dereferencesNil(in, args) || st.risers.failsAtIndex(s, in, args) {
			return next
		}
		s.result = st.compute(s, in, args)
		noteIndex(s, in, args)
		if in.Op == model.OpLoad {
			from, _ := args[0].(ref)
			next = append(next, st.flags.loaded(s, from.to)...)
		} else {
			next = append(next, s)
		}
	}
	for _, s := range next {
		if s.control == running && in.Dst != nil {
			if s.result == nil {
				s.result = st.memory.unknown(in.Dst.Type, source{name: in.Dst.Name, site: s.siteOf(in)})
			}
			noteSeen(s.result, in.Dst)
			st.containers.notePresence(s, in)
			s.top().regs[in.Dst.Slot] = s.result
		}
		st.links.ran(s, in, since, from)
		s.result = nil
	}
	return next
}

// noteIndex records that an index was in range, if that may be all that ends a loop: one that
// compares nothing with it.
func noteIndex(s *state, in *model.Instr, args []value) {
	if in.Op != model.OpIndexAddr && in.Op != model.OpIndex || in.Args[1].DefinedBy(model.OpPhi) == nil {
		return
	}
	isTest := func(use *model.Instr) bool { return use.Op == model.OpBinary && use.Dst.Type.Kind == model.Bool }
	elements, ok := args[0].(span)
	if i, both := args[1].(smt.Term); ok && both && !slices.ContainsFunc(in.Args[1].Uses(), isTest) {
		s.assume(smt.And(smt.Le(zero, i), smt.Lt(i, elements.len)))
	}
}

// mapRead returns the map, or the copy of an array of links, of which in yields an element, or nil.
func (st *stepper) mapRead(s *state, in *model.Instr) *loc {
	if in.Op != model.OpLookup && in.Op != model.OpNext && in.Op != model.OpIndex {
		return nil
	}
	r, _ := st.values.operand(s, in.Args[0]).(ref)
	if in.Op == model.OpNext {
		return st.containers.iterators[r.to].over
	}
	return r.to
}

// compute returns the result of an instruction that neither branches nor waits, or
// nil if nothing is known of it.
func (st *stepper) compute(s *state, in *model.Instr, args []value) value {
	switch in.Op {
	case model.OpCopy:
		st.homes.checkConversion(s, args[0], in.Dst.Type)
		return args[0]
	case model.OpConvert:
		if n, ok := args[0].(smt.Term); ok && in.Dst.Type.Kind == model.Int {
			return st.logic.convert(s, n, in.Args[0].Type, in.Dst.Type)
		}
	case model.OpUnary:
		if v := st.logic.bitOperation(s, in, args); v != nil {
			return v
		}
		return st.logic.afterOverflow(s, st.logic.unary(s, in.Tok, args[0], in.Dst.Type), in.Dst.Type)
	case model.OpBinary:
		if v := st.logic.bitOperation(s, in, args); v != nil {
			return v
		}
		v := st.values.binary(s, in.Tok, args[0], args[1], in.Dst.Type)
		noteEmptiness(s, in, args, v)
		if in.Tok == token.MUL && st.memory.goal.areas {
			v = st.logic.afterProduct(s, v, in.Dst.Type)
		}
		return st.logic.afterOverflow(s, v, in.Dst.Type)
	case model.OpExtract, model.OpField:
		v := st.memory.partOf(s, args[0], in.Index, in.Dst.Type)
		if in.Op == model.OpField {
			noteHolder(v, &loc{class: in.Field.Class})
		}
		return v
	case model.OpIndex:
		if v, ok := args[0].(span); ok && v.array.isCollection() {
			return st.collections.load(s, memberRef{v.array, st.logic.number(args[1]), wholeElement}, s.siteOf(in))
		}
		if i, ok := st.logic.number(args[1]).Int64(); ok && i >= 0 {
			return st.memory.partOf(s, args[0], int(i), in.Dst.Type)
		}
	case model.OpSlice:
		return st.containers.slice(s, in, args)
	case model.OpBox:
		st.homes.checkBox(s, in)
		if in.Args[0].Type.Kind != model.Opaque {
			return box{in.Args[0].Type, args[0]}
		}
	case model.OpTypeAssert:
		return st.values.assertType(s, in, args[0])
	case model.OpClosure:
		return closure{in.Callee, args}
	case model.OpAlloc:
		return ref{st.memory.allocate(s, in, in.Type)}
	case model.OpMakeSlice:
		n := st.logic.number(args[0])
		s.assume(smt.Ge(n, zero))
		v := span{st.memory.allocate(s, in, s.instanceOf(in.Dst.Type)), zero, n}
		st.collections.noteView(s, v)
		return v
	case model.OpMakeMap:
		return ref{st.memory.allocate(s, in, in.Dst.Type)}
	case model.OpMakeChan:
		if isProduct(st.logic.number(args[0])) {
			st.memory.chooser.learn(&st.memory.goal.areas)
		}
		return ref{st.channels.makeChan(s, in, st.logic.number(args[0]))}
	case model.OpFieldAddr:
		if at := fieldOf(in, args[0]); at != nil {
			return at
		}
		return ref{st.memory.field(s, st.memory.target(s, args[0]), in.Index, in.Field)}
	case model.OpIndexAddr:
		if v := st.containers.spanOf(s, args[0]); v.array != nil {
			if at := st.collections.address(s, v, st.logic.number(args[1])); at != nil {
				return at
			}
			return ref{st.memory.element(s, v.array, smt.Add(v.offset, st.logic.number(args[1])))}
		}
	case model.OpLoad:
		if at, ok := args[0].(memberRef); ok {
			return st.collections.load(s, at, s.siteOf(in))
		}
		if v := st.collections.loadArray(s, in, args[0]); v != nil {
			return v
		}
		l := st.cell(s, in, args[0], in.Dst.Type)
		st.risers.load(s, l, in)
		return st.links.load(s, l)
	case model.OpStore:
		if at, ok := args[0].(memberRef); ok {
			st.collections.store(s, at, args[1])
			return nil
		}
		l := st.cell(s, in, args[0], in.Args[1].Type)
		st.memory.store(s, l, args[1])
		st.risers.store(s, l, args[1], in)
		st.retries.overwritten(s, l)
		return nil
	case model.OpLookup:
		return st.collections.lookUp(s, in, args, st.containers)
	case model.OpMapUpdate:
		if st.collections.update(s, in, args, st.containers) {
			return nil
		}
		st.memory.escape(s, tuple(args[1:]))
		st.containers.changeMap(s, args[0], in)
		return nil
	case model.OpRange:
		return st.containers.iterate(s, in, args[0])
	case model.OpUnknown: // it computes, as print and the functions of package unsafe do
	default:
		giveUp(s.unknownOperation())
	}
	st.memory.escape(s, tuple(args))
	return nil
}

func (st *stepper) cell(s *state, in *model.Instr, addr value, t *model.Type) *loc {
	l := st.memory.cell(s, addr, t)
	st.homes.checkIndirect(s, in, l)
	return l
}

func isReference(t *model.Type) bool {
	return t.Kind == model.Chan || t.Kind == model.Pointer || t.Kind == model.Signature || t.Kind == model.Interface
}

func (st *stepper) callOf(s *state, in *model.Instr) call {
	c := call{in: in, args: st.values.operands(s, in.Args)}
	for i, arg := range in.Args {
		if arg.Type.Kind == model.Signature {
			noteSeen(c.args[i], arg)
		}
	}
	switch {
	case in.Fn != nil:
		c.fn = st.values.operand(s, in.Fn)
		noteSeen(c.fn, in.Fn)
	case in.Callee.Is(model.Abstract):
		c.method = in.Callee
	default:
		c.fn = closure{fn: in.Callee}
	}
	return c
}

func (st *stepper) deferCall(s *state, in *model.Instr) {
	i := flow.Owner(in, len(s.frames)-1, func(handle *model.Value) int {
		owner, _ := st.values.operand(s, handle).(frameRef)
		return slices.IndexFunc(s.frames, func(f frame) bool { return f.id == owner.id })
	})
	if i < 0 {
		giveUp(s.fault("the loop around this defer is run by an iterator that is not known").
			advise("move the defer out of the loop"))
	}
	s.frames[i].Defer(st.panics.classify(st.callOf(s, in)))
	s.forked = false
}
