package locks

import (
	"cmp"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/model"
)

// maxReplays bounds the walks that the check of one call may take.
const maxReplays = 32

// A replayer checks a self-deadlock in the context of its call. A summary keeps only the
// conditions that all paths to a wait share, so the callee is walked again, with the lock
// held and with what the caller knows of the arguments.
type replayer struct {
	a     *analysis
	eval  *evaluator // the caller's
	walks *int       // if the caller is being replayed itself: how many walks that has taken
}

// canWait reports whether the callee can wait for its lock l when called from s.
func (r *replayer) canWait(s *state, b binding, l Lock) (waits bool) {
	body := b.fn.Body()
	if body == nil || !b.fn.Is(model.Local) || l.Event != noEvent {
		return true
	}
	walks := cmp.Or(r.walks, new(int))
	if *walks++; *walks > maxReplays {
		return true
	}
	defer func() {
		if p := recover(); p != nil {
			if _, ok := p.(overBudget); !ok {
				panic(p)
			}
			waits = true
		}
	}()
	callee := r.a.newWalker(b.fn, coarse)
	callee.waits.replay.walks, callee.eval.types = walks, r.types(b)
	start := r.start(s, b)
	l.Read = false
	callee.ledger.take(&model.Instr{Block: body.Blocks[0], Seq: -1}, &start, hold{Lock: l})
	callee.run(start)
	return callee.ledger.doubts(l) || callee.bugs.has(func(b Bug) bool { return b.Kind == Relock && b.Lock.is(l) })
}

// types returns the types in those arguments of a call that are interfaces.
func (r *replayer) types(b binding) (types map[term.Term]*model.Type) {
	for i, v := range b.values {
		if v == nil {
			continue
		}
		if box := v.DefinedBy(model.OpBox); box != nil && !box.Args[0].Type.Generic {
			put(&types, term.Param(i), box.Args[0].Type)
		} else if t := r.eval.types[b.args[i]]; t != nil {
			put(&types, term.Param(i), t)
		}
	}
	return types
}

// start returns what s knows of the arguments of a call, in the terms of the callee.
func (r *replayer) start(s *state, b binding) (start state) {
	for i, v := range b.values {
		if v != nil {
			r.passValue(s, &start, term.Param(i), v)
			passConditions(s, &start, term.Param(i), b.args[i])
		}
	}
	return start
}

// passValue tells the callee what the argument v is.
func (r *replayer) passValue(s, start *state, param term.Term, v *model.Value) {
	if holds, known := r.eval.truth(s, v); known && v.Type.Kind != model.Pointer || v.IsZero() {
		start.assume(param, holds)
		start.equate(param, v)
	}
	if isText(v) {
		start.assume(param.Len(), true)
	}
	switch {
	case v.Kind == model.Const && v.Str != "":
		start.assume(term.Equal(param, r.eval.value(v)), true)
	case v.Type.Kind == model.Slice && v.IsZero():
		start.assume(param.Len(), false)
	case v.Type.Kind == model.Struct:
		passFlags(s, start, param, v)
	}
}

// passConditions tells the callee the conditions that speak of arg and of no other variable.
func passConditions(s, start *state, param, arg term.Term) {
	if arg.IsConst() || arg.IsVague() {
		return
	}
	for _, c := range s.known {
		switch c.Term.Op() {
		case term.OpReleased, term.OpWritten, term.OpInitial:
			continue
		}
		rest := c.Term.Replace(arg, term.Zero)
		if rest != c.Term && !rest.IsLocal() && !rest.HasParam() {
			start.assume(c.Term.Replace(arg, param), c.Holds)
		}
	}
}

// passFlags tells the callee of the flags in a struct literal that is passed by value.
func passFlags(s, start *state, param term.Term, v *model.Value) {
	literal := source(v)
	if literal.DefinedBy(model.OpAlloc) == nil && !v.IsZero() {
		return
	}
	for i, field := range v.Type.Fields {
		if field.Type.Kind != model.Bool {
			continue
		}
		leavesUnset := func(use *model.Instr) bool {
			return use.Op == model.OpLoad || use.Op == model.OpFieldAddr && use.Index != i
		}
		if all(literal.Uses(), leavesUnset) {
			start.assume(param.Field(i), false)
		} else if holds, known := s.known.eval(register(literal).Field(i).Load()); known {
			start.assume(param.Field(i), holds)
		}
	}
}
