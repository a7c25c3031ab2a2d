package obligation

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// step runs one instruction that is neither a phi nor a terminator.
func (x *run) step(s *state, in *model.Instr) []*state {
	var next []*state
	switch in.Op {
	case model.OpCall:
		next = x.invoke(s, x.callOf(s, in))
	case model.OpGo:
		next = x.start(s, x.callOf(s, in))
	case model.OpDefer:
		x.deferCall(s, in)
		return []*state{s}
	case model.OpRunDefers:
		return x.runDefers(s)
	case model.OpSend, model.OpRecv, model.OpSelect:
		next = x.communicate(s, in)
	case model.OpNext:
		next = x.next(s, in)
	default:
		args := x.operands(s, in.Args)
		if canPanic(in, args) {
			next = x.mayPanic(s)
		}
		if dereferencesNil(in, args) {
			return next
		}
		s.result = x.compute(s, in, args)
		next = append(next, s)
	}
	for _, s := range next {
		if s.flow == running && in.Dst != nil {
			if s.result == nil {
				s.result = x.unknown(in.Dst.Type, source{name: in.Dst.Name, site: s.siteOf(in)})
			}
			s.top().regs[in.Dst.Slot] = s.result
		}
		s.result = nil
	}
	return next
}

func canPanic(in *model.Instr, args []value) bool {
	switch in.Op {
	case model.OpLoad, model.OpStore, model.OpFieldAddr:
		r, ok := args[0].(ref)
		return !ok || r.to == nil || r.to.isNil != smt.False
	case model.OpBinary:
		switch in.Tok {
		case token.QUO, token.REM, token.SHL, token.SHR:
			return in.Args[1].Kind != model.Const
		case token.EQL, token.NEQ:
			return in.Args[0].Type.Kind > model.Pointer || in.Args[0].Type.Kind == model.Opaque
		}
		return false
	case model.OpTypeAssert:
		return !in.CommaOk
	case model.OpIndexAddr:
		return in.Args[0].DefinedBy(model.OpAlloc) == nil || in.Args[1].Kind != model.Const
	case model.OpMakeChan:
		return in.Args[0].Kind != model.Const
	case model.OpIndex, model.OpSlice, model.OpMakeSlice, model.OpMapUpdate, model.OpLookup, model.OpConvert, model.OpUnknown:
		return true
	}
	return false
}

func dereferencesNil(in *model.Instr, args []value) bool {
	switch in.Op {
	case model.OpLoad, model.OpStore, model.OpFieldAddr, model.OpMapUpdate:
		return same(args[0], ref{})
	}
	return false
}

// compute returns the result of an instruction that neither branches nor waits, or
// nil if nothing is known of it.
func (x *run) compute(s *state, in *model.Instr, args []value) value {
	switch in.Op {
	case model.OpCopy:
		x.checkConversion(s, args[0], in.Dst.Type)
		return args[0]
	case model.OpConvert:
		if n, ok := args[0].(smt.Term); ok && in.Dst.Type.Kind == model.Int {
			return x.wrapped(s, n, in.Dst.Type)
		}
	case model.OpUnary:
		return x.unary(s, in.Tok, args[0], in.Dst.Type)
	case model.OpBinary:
		return x.binary(s, in.Tok, args[0], args[1], in.Dst.Type)
	case model.OpExtract, model.OpField:
		v := x.partOf(s, args[0], in.Index, in.Dst.Type)
		if in.Op == model.OpField {
			noteHolder(v, &loc{class: in.Field.Class})
		}
		return v
	case model.OpIndex:
		if i, ok := x.number(args[1]).Int64(); ok && i >= 0 {
			return x.partOf(s, args[0], int(i), in.Dst.Type)
		}
	case model.OpSlice:
		return x.slice(s, in, args)
	case model.OpBox:
		if in.Args[0].Type.Kind != model.Opaque {
			return box{in.Args[0].Type, args[0]}
		}
	case model.OpTypeAssert:
		return x.assertType(s, in, args[0])
	case model.OpClosure:
		return closure{in.Callee, args}
	case model.OpAlloc:
		return ref{x.allocate(s, in, in.Type)}
	case model.OpMakeSlice:
		n := x.number(args[0])
		s.assume(smt.Ge(n, zero))
		return span{x.allocate(s, in, in.Dst.Type), zero, n}
	case model.OpMakeMap:
		return ref{x.allocate(s, in, in.Dst.Type)}
	case model.OpMakeChan:
		return ref{x.makeChan(s, in, x.number(args[0]))}
	case model.OpFieldAddr:
		return ref{x.field(s, x.target(s, args[0]), in.Index, in.Field)}
	case model.OpIndexAddr:
		if v := x.spanOf(s, args[0]); v.array != nil {
			return ref{x.element(s, v.array, smt.Add(v.offset, x.number(args[1])))}
		}
	case model.OpLoad:
		return x.load(s, x.cell(s, args[0], in.Dst.Type))
	case model.OpStore:
		x.store(s, x.cell(s, args[0], in.Args[1].Type), args[1])
		return nil
	case model.OpLookup:
		return nil
	case model.OpMapUpdate:
		x.escape(s, tuple(args[1:]))
		x.changeMap(s, args[0], in)
		return nil
	case model.OpRange:
		return x.iterate(s, in, args[0])
	}
	x.escape(s, tuple(args))
	return nil
}

// cell returns the loc at addr, which is about to be used as a t. A pointer that was
// cast to another type may reach anything that has escaped.
func (x *run) cell(s *state, addr value, t *model.Type) *loc {
	l := x.target(s, addr)
	if l.typ.Kind == t.Kind && l.typ.Bits == t.Bits && l.typ.Unsigned == t.Unsigned || l.typ.Kind == model.Opaque || t.Kind == model.Opaque {
		return l
	}
	x.escape(s, addr)
	x.forget(s)
	return x.foreign(opaqueType, source{})
}

// wrapped returns n as a value of the integer type t.
func (x *run) wrapped(s *state, n smt.Term, t *model.Type) value {
	if t.Kind != model.Int || n.Sort() != smt.SortInt {
		return nil
	}
	fits := inRange(n, t)
	if x.follows(s, fits) || x.guessingSteps > 0 {
		return n
	}
	return smt.Ite(fits, n, x.newInt(t, source{}))
}

func (x *run) unary(s *state, op token.Token, v value, t *model.Type) value {
	switch op {
	case token.NOT:
		return smt.Not(x.truth(v))
	case token.SUB:
		return x.wrapped(s, smt.Neg(x.number(v)), t)
	}
	return nil
}

func (x *run) binary(s *state, op token.Token, v, w value, t *model.Type) value {
	switch op {
	case token.EQL:
		return x.equal(v, w)
	case token.NEQ:
		return smt.Not(x.equal(v, w))
	}
	if a, ok := v.(span); ok && op == token.ADD {
		return span{nil, zero, smt.Add(a.len, x.spanOf(s, w).len)}
	}
	a, ok := v.(smt.Term)
	b, both := w.(smt.Term)
	if !ok || !both || a.Sort() != smt.SortInt || b.Sort() != smt.SortInt {
		return nil
	}
	k, isConst := b.Int64()
	switch op {
	case token.LSS:
		return smt.Lt(a, b)
	case token.LEQ:
		return smt.Le(a, b)
	case token.GTR:
		return smt.Gt(a, b)
	case token.GEQ:
		return smt.Ge(a, b)
	case token.ADD:
		return x.wrapped(s, smt.Add(a, b), t)
	case token.SUB:
		return x.wrapped(s, smt.Sub(a, b), t)
	case token.MUL:
		return x.wrapped(s, smt.Mul(a, b), t)
	case token.QUO:
		if x.follows(s, smt.Ge(a, zero)) && (!isConst || k != 0) {
			return smt.Div(a, b)
		}
		return x.wrapped(s, smt.Quo(a, b), t)
	case token.REM:
		if x.follows(s, smt.Ge(a, zero)) {
			return smt.Mod(a, b)
		}
		return smt.Rem(a, b)
	case token.SHR:
		if isConst && 0 <= k && k < 32 {
			return smt.Div(a, smt.Int(1<<k))
		}
	case token.SHL:
		if isConst && 0 <= k && k < 32 {
			return x.wrapped(s, smt.Mul(a, smt.Int(1<<k)), t)
		}
	case token.AND:
		masked := x.newVar(smt.SortInt, source{})
		for _, n := range []smt.Term{a, b} {
			s.assume(smt.Implies(smt.Ge(n, zero), smt.And(smt.Le(zero, masked), smt.Le(masked, n))))
		}
		return masked
	}
	return nil
}

// spanOf returns a slice or string, or all of the array that v points to.
func (x *run) spanOf(s *state, v value) span {
	if sp, ok := v.(span); ok {
		return sp
	}
	if r, ok := v.(ref); ok && r.to != nil && r.to.typ.Kind == model.Array {
		return span{r.to, zero, smt.Int(r.to.typ.Len)}
	}
	x.escape(s, v)
	return span{x.foreign(opaqueType, source{}), zero, x.length(s, v)}
}

func (x *run) slice(s *state, in *model.Instr, args []value) value {
	v := x.spanOf(s, args[0])
	low, high := zero, v.len
	if args[1] != nil {
		low = x.number(args[1])
	}
	if args[2] != nil {
		high = x.number(args[2])
	}
	if v.array != nil && (args[3] != nil || v.array.appended && !x.follows(s, smt.Le(high, v.len))) {
		x.escape(s, v)
	}
	s.assume(smt.And(smt.Le(zero, low), smt.Le(low, high)))
	return span{v.array, smt.Add(v.offset, low), smt.Sub(high, low)}
}

// appendTo is the built-in function. So long as no element is written twice, it
// makes no difference whether append copies, and a short list of references keeps
// its array.
func (x *run) appendTo(s *state, in *model.Instr, to, from span) value {
	result := span{to.array, to.offset, smt.Add(to.len, from.len)}
	end, known := smt.Add(to.offset, to.len).Int64()
	n, counted := from.len.Int64()
	t := opaqueType
	if in.Dst != nil {
		t = in.Dst.Type
	}
	if known && counted && end+n <= maxElems && t.Kind == model.Slice && isReference(t.Elem) && (n == 0 || from.array != nil) {
		if result.array == nil {
			result.array = x.allocate(s, in, t)
		}
		fresh := !result.array.isExposed() && result.array.owner == s.thread
		for i := range n {
			p := x.element(s, result.array, smt.Int(end+i))
			_, written := s.mem[p]
			fresh = fresh && !written && !p.visited
		}
		if fresh {
			for i := range n {
				element := x.element(s, from.array, smt.Add(from.offset, smt.Int(i)))
				s.mem[x.element(s, result.array, smt.Int(end+i))] = x.load(s, element)
			}
			result.array.appended, s.forked = true, false
			return result
		}
	}
	x.overwrite(s, to, from)
	return span{x.foreign(t, source{}), zero, result.len}
}

// overwrite records that elements of from may have been copied into the array of to.
func (x *run) overwrite(s *state, to, from span) {
	x.escape(s, tuple{to, from})
	if to.array == nil {
		return
	}
	elem := to.array.typ.Elem
	x.drop(s, func(l *loc) bool {
		for ; l.parent != nil; l = l.parent {
			if kind := l.parent.typ.Kind; kind != model.Struct && kind != model.Map {
				return true // it is in some array
			}
		}
		// A pointer from elsewhere may point to an element.
		return l.owner == nil && l.class == "" && (elem == nil || elem.Generic || elem.Name == l.typ.Name)
	})
}

func isReference(t *model.Type) bool {
	return t.Kind == model.Chan || t.Kind == model.Pointer || t.Kind == model.Signature || t.Kind == model.Interface
}

func (x *run) assertType(s *state, in *model.Instr, v value) value {
	b, ok := v.(box)
	if !ok || b.typ.Generic || in.Type.Generic {
		x.escape(s, v)
		return nil
	}
	result, holds := b.val, smt.Bool(b.typ.Name == in.Type.Name)
	if in.Type.Kind == model.Interface {
		result, holds = b, x.truth(nil)
		if in.CommaOk {
			x.escape(s, v)
			return nil
		}
	} else if holds == smt.False {
		result = zeroOf(in.Type)
	}
	if in.CommaOk {
		return tuple{result, holds}
	}
	return result
}

// length is the built-in function len.
func (x *run) length(s *state, v value) smt.Term {
	switch v := v.(type) {
	case span:
		return v.len
	case ref:
		if v.to == nil {
			return zero
		}
		if v.to.typ.Kind == model.Map {
			return x.number(x.load(s, x.mapLen(v.to)))
		}
	}
	return x.newInt(lengthType, source{})
}

// mapLen returns the loc that holds the length of a map.
func (x *run) mapLen(m *loc) *loc {
	o := source{site: m.site.part("len"), born: m.born}
	if m.name != "" {
		o.name = "len(" + m.name + ")"
	}
	l := x.part(m, "len", lengthType, o)
	l.constant = m.owner == nil && !x.classes.changesMaps(m.typ)
	return l
}

// changeMap records that entries of a map are added or removed.
func (x *run) changeMap(s *state, v value, in *model.Instr) {
	m := x.target(s, v)
	if m == nil {
		return
	}
	if in.Op != model.OpMapUpdate {
		x.learn(&x.deletes)
	} else {
		if next := in.Args[1].DefinedBy(model.OpExtract); next != nil && next.Index == 1 {
			if it := next.Args[0].DefinedBy(model.OpNext); it != nil && same(x.operand(s, it.Args[0].Def.Args[0]), v) && !x.deletes {
				return // the key is one that a range over this map has just found
			}
		}
	}
	if l := x.mapLen(m); l.constant {
		x.learn(x.classes.assigned(m.typ.Name))
	} else {
		x.store(s, l, x.newInt(lengthType, source{}))
	}
	for _, l := range s.cells() {
		over := x.iterators[l]
		if over == nil || over != m && (!over.isExposed() || !m.isExposed() || over.typ.Name != m.typ.Name && !over.typ.Generic && !m.typ.Generic) {
			continue
		}
		left := x.newInt(lengthType, source{})
		if in.Op != model.OpMapUpdate {
			s.assume(smt.Le(left, x.number(s.mem[l])))
		}
		s.mem[l] = left
	}
}

// iterate returns an iterator: a variable that holds how much is left.
func (x *run) iterate(s *state, in *model.Instr, over value) value {
	l := x.allocate(s, in, lengthType)
	if r, ok := over.(ref); ok && r.to != nil {
		x.iterators[l] = r.to
	}
	s.mem[l] = x.length(s, over)
	return ref{l}
}

func (x *run) next(s *state, in *model.Instr) []*state {
	l := x.target(s, x.operand(s, in.Args[0]))
	left := x.number(x.load(s, l))
	more, done := x.split(s, smt.Gt(left, zero))
	if more != nil {
		used := one
		if x.iterators[l] == nil {
			used = x.newInt(lengthType, source{}) // the bytes of one rune
			more.assume(smt.And(smt.Ge(used, one), smt.Le(used, left)))
		}
		x.store(more, l, smt.Sub(left, used))
	}
	for _, s := range present(more, done) {
		result := slices.Clone(x.unknown(in.Dst.Type, source{}).(tuple))
		result[0] = smt.Bool(s == more)
		s.result = result
	}
	return present(more, done)
}
