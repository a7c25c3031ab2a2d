package locks

import (
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file checks a self-deadlock in the context of its call.

// maxReplays bounds the walks that the check of one call may take.
const maxReplays = 32

// replay reports whether the callee can wait for its lock l when called from s. A
// summary keeps only the conditions that all paths to a wait share, so the callee is
// walked again, with l held and with what the caller knows of the arguments.
func (w *walker) replay(s *state, b binding, l Lock) (waits bool) {
	body := b.fn.Body()
	if body == nil || !b.fn.Is(model.Local) || l.Event != noEvent {
		return true
	}
	start, types := w.context(s, b)
	if w.replays == nil {
		w.replays = new(int)
		defer func() { w.replays = nil }()
	}
	if *w.replays++; *w.replays > maxReplays {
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
	callee := w.a.newWalker(b.fn)
	callee.replays, callee.types = w.replays, types
	l.Read = false
	callee.take(&model.Instr{Block: body.Blocks[0], Seq: -1}, &start, hold{Lock: l})
	callee.run(start)
	return callee.doubts(l) || slices.ContainsFunc(callee.out.bugs, func(b Bug) bool { return b.Kind == Relock && b.Lock.is(l) })
}

// context returns what s knows of the arguments of a call, in the terms of the
// callee, and the types in those that are interfaces.
func (w *walker) context(s *state, b binding) (start state, types map[term]*model.Type) {
	types = map[term]*model.Type{}
	for i, v := range b.values {
		if v == nil {
			continue
		}
		param, arg := numbered("$", i), b.args[i]
		if holds, known := w.truth(s, v); known && v.Type.Kind != model.Pointer || v.IsZero() {
			start.assume(param, holds)
			start.equate(param, v)
		}
		if v.Kind == model.Const && v.Str != "" {
			start.assume("("+param+"=="+arg+")", true)
		}
		if v.Type.Kind == model.Slice && v.IsZero() {
			start.assume("len("+param+")", false)
		}
		if box := v.DefinedBy(model.OpBox); box != nil && !box.Args[0].Type.Generic {
			types[param] = box.Args[0].Type
		} else if t := w.types[arg]; t != nil {
			types[param] = t
		}
		if v.Type.Kind == model.Struct {
			w.options(s, &start, param, v)
		}
		if arg.constant() || arg.vague() {
			continue
		}
		for _, c := range s.known {
			// The marker stands for the parameter until no other variable is left.
			t := term(strings.ReplaceAll(string(c.Term), string(arg), "@"))
			if t.has("@") && !strings.ContainsAny(string(t), "$%") && !t.has(freed) && !t.has(written) && !t.has(original) {
				start.assume(term(strings.ReplaceAll(string(t), "@", string(param))), c.Holds)
			}
		}
	}
	return start, types
}

// options tells the callee of the flags in a struct literal that is passed by value.
func (w *walker) options(s, start *state, param term, v *model.Value) {
	var literal *model.Value
	if load := v.DefinedBy(model.OpLoad); load != nil && load.Args[0].DefinedBy(model.OpAlloc) != nil {
		literal = load.Args[0]
	} else if !v.IsZero() {
		return
	}
	for i, field := range v.Type.Fields {
		if field.Type.Kind != model.Bool {
			continue
		}
		index := term("." + strconv.Itoa(i))
		holds, known := false, true
		if literal != nil && slices.ContainsFunc(literal.Uses(), func(use *model.Instr) bool {
			return use.Op != model.OpLoad && (use.Op != model.OpFieldAddr || use.Index == i)
		}) {
			holds, known = s.known.eval(register(literal) + index + "*")
		}
		if known {
			start.assume(param+index, holds)
		}
	}
}

// testType reports whether a type assertion can go the given way, as far as the caller knows.
func (w *walker) testType(v *model.Value, holds bool) (feasible bool) {
	if len(w.types) == 0 || v.DefinedBy(model.OpExtract) == nil {
		return true
	}
	assertion := v.Def.Args[0].DefinedBy(model.OpTypeAssert)
	if assertion == nil || v.Def.Index != 1 || assertion.Type.Kind == model.Interface || assertion.Type.Generic {
		return true
	}
	t := w.types[w.term(assertion.Args[0])]
	return t == nil || holds == (t.Name == assertion.Type.Name)
}
