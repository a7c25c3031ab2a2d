package views

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// This file covers a type that is a single word, as "type Lock uint32" is. It has no
// fields for package share to follow, and any value of it can start a new instance.

// addWordStarts adds a birth for each value of the type that goes where the proof does
// not follow it. One that is stored through a pointer to the type is a step already.
func (l *lowerer) addWordStarts(end *node) {
	var seen []smt.Term
	for _, f := range slices.DeleteFunc(slices.Clone(l.funcs), l.trusts) {
		for in := range f.Body().Instrs() {
			for _, v := range l.handedOn(in) {
				if !l.is(v.Type) || v.IsZero() {
					continue
				}
				start := l.variable("start#", v.Type).(scalar).term
				if v.Kind == model.Const {
					start = constant(v.Type, v.Int).(scalar).term
				}
				if !slices.Contains(seen, start) {
					from := &node{op: f, entry: true}
					seen, l.nodes = append(seen, start), append(l.nodes, from)
					l.edges = append(l.edges, &edge{from: from, to: end, guard: smt.True, cells: []smt.Term{start}, born: true, pos: in.Pos})
					l.cells[0].wild = true
				}
			}
		}
	}
}

// handedOn returns the operands of in that may end up in a variable without a store
// whose type shows it.
func (l *lowerer) handedOn(in *model.Instr) []*model.Value {
	switch in.Op {
	case model.OpReturn:
		if l.sharing.IsOpen(in.Func()) {
			return in.Args
		}
	case model.OpSend, model.OpSelect, model.OpMapUpdate, model.OpBox:
		return slices.Collect(in.Operands())
	case model.OpCall, model.OpGo, model.OpDefer:
		if in.IsDynamic() || in.Prim() == model.NoPrim && in.Callee.Body() == nil {
			return in.Args
		}
		var generic []*model.Value
		for i, v := range in.Args {
			if in.Prim() == model.NoPrim && in.Callee.Body().Params[i].Type.Generic {
				generic = append(generic, v)
			}
		}
		return generic
	}
	return nil
}

// lendsWord reports whether a call lets code reach an instance that knows it only as a
// type parameter, and so can assign to it unseen.
func (c *census) lendsWord(in *model.Instr) bool {
	if in.IsDynamic() || in.Prim() != model.NoPrim {
		return false
	}
	body := in.Callee.Body()
	for i, arg := range in.Args {
		t := model.Unwrap(arg).Type
		if body == nil && t.Kind == model.Slice && c.isPartOf(t.Elem) {
			return true
		}
		if body != nil && c.hides(body.Params[i].Type, arg.Type, false, map[*model.Type]bool{}) {
			return true
		}
	}
	return false
}

// hides reports whether formal has a type parameter where actual refers to an instance.
func (c *census) hides(formal, actual *model.Type, referred bool, seen map[*model.Type]bool) bool {
	if formal == nil || actual == nil || !formal.Generic || seen[formal] {
		return false
	}
	if formal.Parameter && c.isPartOf(actual) {
		return referred
	}
	seen[formal] = !formal.Parameter
	for i := range min(len(formal.Fields), len(actual.Fields)) {
		if c.hides(formal.Fields[i].Type, actual.Fields[i].Type, referred, seen) {
			return true
		}
	}
	referred = referred || formal.Kind == model.Pointer || formal.Kind == model.Slice
	return formal.Elem != formal && c.hides(formal.Elem, actual.Elem, referred, seen)
}
