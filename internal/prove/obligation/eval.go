package obligation

import (
	"go/token"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A scope gives values to the names in a directive.
type scope struct {
	site      *unit.Directive // its Vars are those of the top frame
	names     map[string]value
	results   []value
	msg, this value
}

func bind(d *unit.Directive, args []value) map[string]value {
	params := map[string]value{}
	for i, name := range d.Params[:min(len(d.Params), len(args))] {
		params[name] = args[i]
	}
	return params
}

// eval returns the value of a, or nil if it is not known.
func (e *exchange) eval(s *state, a *spec.Expr) value {
	if l := e.place(s, a); l != nil {
		if l.typ.Atomic {
			return nil
		}
		if e.sending {
			l.sentUnder = e.d
		}
		return e.memory.load(s, l)
	}
	switch a.Op {
	case spec.Const:
		switch a.Sort {
		case spec.Bool:
			return smt.Bool(a.Int != 0)
		case spec.Int, spec.Uint:
			return constant(&model.Value{Type: &model.Type{Kind: model.Int, Unsigned: a.Sort == spec.Uint}, Int: a.Int})
		}
	case spec.Nil:
		return ref{}
	case spec.Var:
		return e.variable(s, a.Name)
	case spec.Result:
		if int(a.Int) < len(e.results) {
			return e.results[a.Int]
		}
	case spec.Msg:
		return e.msg
	case spec.This:
		return e.this
	case spec.Select:
		if parts, ok := e.eval(s, a.Args[0]).(tuple); ok && int(a.Int) < len(parts) {
			return parts[a.Int]
		}
	case spec.Addr:
		if l := e.place(s, a.Args[0]); l != nil {
			return ref{l}
		}
	case spec.Len:
		return e.containers.length(s, e.eval(s, a.Args[0]))
	case spec.Call:
		return e.callGetter(s, a)
	case spec.Done:
		return e.memory.doneOf(s, e.eval(s, a.Args[0]))
	case spec.Cap:
		return e.protocols.capacity(s, e.eval(s, a.Args[0]))
	case spec.Convert:
		return e.convert(s, a)
	case spec.Unary:
		return e.logic.unary(s, a.Tok, e.eval(s, a.Args[0]), e.typeOf(a))
	case spec.Implies:
		return smt.Implies(e.logic.truth(e.eval(s, a.Args[0])), e.logic.truth(e.eval(s, a.Args[1])))
	case spec.Binary:
		v, w := e.eval(s, a.Args[0]), e.eval(s, a.Args[1])
		switch a.Tok {
		case token.LAND:
			return smt.And(e.logic.truth(v), e.logic.truth(w))
		case token.LOR:
			return smt.Or(e.logic.truth(v), e.logic.truth(w))
		}
		return e.logic.asComputed(e.values.binary(s, a.Tok, v, w, e.typeOf(a)), e.typeOf(a))
	}
	return nil
}

// callGetter evaluates a call such as x.Len(), by running the method.
func (e *exchange) callGetter(s *state, a *spec.Expr) value {
	fn, receiver := e.written.u.Lookup(a.Name), e.eval(s, a.Args[0])
	if fn == nil || !e.written.isGetter(fn, inlineDepth) {
		e.breach(s, smt.True, "%s does more than read variables and compute, without a branch", a.Text)
		return nil
	}
	if receiver == nil || same(receiver, ref{}) {
		return nil
	}
	// With no branch, and no frame that could recover, t itself is the one state that returns.
	t := e.paths.clone(s)
	t.frames = nil
	if len(e.interpreter.enter(t, fn.Body(), call{fn: closure{fn: fn}, args: []value{receiver}})) == 0 {
		return nil
	}
	s.mem = t.mem // so that the next read agrees
	return t.result
}

// isGetter reports whether fn is a straight line of reads, arithmetic and calls of other getters.
func (w *directives) isGetter(fn *model.Func, depth int) bool {
	if depth == 0 || fn.Body() == nil || len(fn.Body().Blocks) > 1 || w.isModular(fn) {
		return false
	}
	for in := range fn.Body().Instrs() {
		switch in.Op {
		case model.OpFieldAddr, model.OpField, model.OpLoad, model.OpBinary, model.OpConvert, model.OpCopy, model.OpReturn:
		case model.OpCall:
			if in.Prim() != model.Len && (in.IsDynamic() || !w.isGetter(in.Callee, depth-1)) {
				return false
			}
		default:
			return false
		}
	}
	return true
}

// typeOf returns the type at which the arithmetic in a wraps. A count or a measure does not.
func (e *exchange) typeOf(a *spec.Expr) *model.Type {
	if e.counting {
		return intType
	}
	return &model.Type{Kind: model.Int, Unsigned: a.Sort == spec.Uint, Bits: uint8(a.Int)}
}

// convert evaluates a conversion. It wraps as in Go, but for one in a count or a measure.
func (e *exchange) convert(s *state, a *spec.Expr) value {
	v := e.eval(s, a.Args[0])
	if e.counting {
		return v
	}
	from := &model.Type{Kind: model.Int, Unsigned: a.Args[0].Sort == spec.Uint}
	return e.logic.convert(s, e.logic.number(v), from, e.typeOf(a))
}

// count evaluates a count or a measure.
func (e *exchange) count(s *state, a *spec.Expr) smt.Term {
	counter := *e
	counter.counting = true
	return e.logic.number(counter.eval(s, a))
}

func (e *exchange) variable(s *state, name string) value {
	if e.site == nil {
		return e.names[name]
	}
	v, ok := e.site.Vars[name]
	if !ok {
		e.breach(s, smt.True, "%s has no one value at the top of the loop, where the loop does not read it", name)
		return nil
	}
	// The index of a range over a slice is computed after the phis.
	if def := v.Value.DefinedBy(model.OpBinary); def != nil && e.site.Loop != nil && def.Block == e.site.Loop.Header {
		return e.values.binary(s, def.Tok, e.values.operand(s, def.Args[0]), e.values.operand(s, def.Args[1]), def.Dst.Type)
	}
	return e.values.operand(s, v.Value)
}

// place returns the variable that a denotes, or nil if it is only a value.
func (e *exchange) place(s *state, a *spec.Expr) *loc {
	pointee := func(v value) *loc {
		r, _ := v.(ref)
		return r.to
	}
	switch a.Op {
	case spec.Var:
		if e.site != nil && e.site.Vars[a.Name].Cell {
			return pointee(e.variable(s, a.Name))
		}
	case spec.Global:
		return e.memory.global(a.Name, e.written.globalType(a.Name))
	case spec.Deref:
		return pointee(e.eval(s, a.Args[0]))
	case spec.Select:
		l := e.place(s, a.Args[0])
		if l == nil || l.typ.Kind != model.Struct {
			l = pointee(e.eval(s, a.Args[0]))
		}
		if l != nil {
			return e.memory.field(s, l, int(a.Int), nil)
		}
	case spec.Index:
		v, ok := e.eval(s, a.Args[0]).(span)
		if l := e.place(s, a.Args[0]); l != nil && l.typ.Kind == model.Array {
			v, ok = span{array: l, offset: zero}, true
		}
		if ok && v.array != nil {
			return e.memory.element(s, v.array, smt.Add(v.offset, e.logic.number(e.eval(s, a.Args[1]))))
		}
	}
	return nil
}

// object returns the lock, wait group or channel that a names, or nil if a is nil.
func (e *exchange) object(s *state, a *spec.Expr) *loc {
	if l := e.place(s, a); l != nil && (l.typ.Kind.IsSync() || l.typ.Kind == model.Struct || l.typ == opaqueType) {
		return l
	}
	v := e.eval(s, a)
	if b, ok := v.(box); ok {
		v = b.val
	}
	return e.memory.target(s, v)
}
