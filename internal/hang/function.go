package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore"
	"github.com/concvet/concvet/internal/model"
)

const (
	maxAscent = 5  // callers above the function that makes something
	maxSmall  = 40 // instructions of a function that is always entered
	maxSkew   = 20 // elements of an argument that is to outnumber buffers and workers
)

// functions explores each function that makes something to wait on, and the callers
// of those that hand it out.
func (f *finder) functions() {
	f.callers = map[*model.Func][]*model.Instr{}
	var level []*model.Func
	for _, fn := range f.prog.Funcs {
		if !fn.Has(model.Signals | model.Spawns) {
			continue
		}
		root := false
		for in := range fn.Body().Instrs() {
			if in.Callee != nil {
				f.callers[in.Callee] = append(f.callers[in.Callee], in)
			}
			root = root || makes(in) || in.IsCall() && in.Callee != nil && f.isPlainMaker(in.Callee)
		}
		if root {
			level = append(level, fn)
		}
	}
	done := map[*model.Func]bool{}
	for range maxAscent + 1 {
		var above []*model.Func
		for _, fn := range level {
			for fn.Is(model.RangeBody) {
				fn = fn.Parent
			}
			// Examples stand on stubs, and many are never run.
			example := fn.Is(model.InTest) && strings.HasPrefix(fn.Ident, "Example")
			if done[fn] || example || !fn.Has(model.Signals|model.Locks) {
				continue
			}
			done[fn] = true
			f.guard(fn, func() {
				if f.function(fn) {
					above = append(above, f.usersOf(fn)...)
				}
			})
		}
		level = above
	}
}

func (f *finder) usersOf(fn *model.Func) []*model.Func {
	if fn.Parent != nil {
		return []*model.Func{fn.Parent}
	}
	var users []*model.Func
	for _, call := range f.callers[fn] {
		users = append(users, call.Func())
	}
	return users
}

// makes reports whether in makes something that a goroutine can wait on.
func makes(in *model.Instr) bool {
	switch in.Op {
	case model.OpMakeChan:
		return true
	case model.OpAlloc:
		return explore.HoldsSync(in.Type)
	case model.OpSend, model.OpRecv:
		return in.Args[0].Kind == model.Const
	}
	return in.Prim() == model.NewCond || in.Prim() == model.ContextCancel || in.Prim() == model.NewTimer
}

// isPlainMaker reports whether fn is a maker that is no fragment itself, so that its
// callers have to be.
func (f *finder) isPlainMaker(fn *model.Func) bool {
	return !(fn.Is(model.Local) && fn.Has(model.Signals|model.Spawns)) && f.isMaker(fn)
}

// isMaker reports whether fn may return something to wait on that it has made.
func (f *finder) isMaker(fn *model.Func) bool {
	is, ok := f.makers[fn]
	if ok || fn.Prim != model.NoPrim || fn.Body() == nil {
		return is
	}
	f.makers[fn] = false
	if slices.ContainsFunc(fn.Body().Results, func(r model.Field) bool { return r.Type.Kind > model.String && r.Type.Name != "error" }) {
		for in := range fn.Body().Instrs() {
			if is = makes(in) || in.Op == model.OpCall && in.Callee != nil && in.Callee.Has(model.Signals) && f.isMaker(in.Callee); is {
				break
			}
		}
	}
	f.makers[fn] = is
	return is
}

// isDull reports whether fn is not worth running when it gets nothing of the fragment's.
// Its own hangs show in its own fragment.
func (f *finder) isDull(fn *model.Func) bool {
	dull, ok := f.dull[fn]
	if !ok {
		size := 0
		for _, b := range fn.Body().Blocks {
			size += len(b.Instrs)
		}
		small := size <= maxSmall && len(fn.Body().Loops) == 0
		dull = fn.Parent == nil && !small && !f.isMaker(fn)
		f.dull[fn] = dull
	}
	return dull
}

// function explores a call of fn, and reports whether it hands out what it makes.
func (f *finder) function(fn *model.Func) bool {
	m := f.machine(usualCount)
	if fn.Is(model.InTest) {
		m.Allow(f.steps / 4)
	}
	x := f.call(m, fn, nil, 0)
	if x.cut != "" {
		f.skips = append(f.skips, Skip{fn, "budget", x.cut})
	} else if x.escape != nil {
		f.skips = append(f.skips, Skip{fn, "escape", "other code may end the wait at " + x.escape.Pos.String()})
	}
	if x.outnumber > 0 && !x.found && f.canSkew(fn) {
		for _, p := range fn.Body().Params {
			if isList(p.Type) {
				m.Allow(f.steps / 2)
				f.call(m, fn, p.Type, min(x.outnumber+1, maxSkew))
			}
		}
	}
	return x.handsOut
}

// call explores a call of fn whose arguments of the type long, if any, have the given length.
func (f *finder) call(m *explore.Machine, fn *model.Func, long *model.Type, length int) *search {
	s := m.NewState()
	var args []explore.Value
	for i, p := range fn.Body().Params {
		arg := s.Unknown()
		if c := f.constantArg(fn, i); c != nil {
			arg = explore.Int(c.Int)
		} else if long != nil && p.Type.Name == long.Name {
			arg = s.Sized(length)
		}
		args = append(args, arg)
	}
	x := &search{finder: f, m: m, root: fn}
	s.Start(fn, args...)
	x.run(s)
	return x
}

func isList(t *model.Type) bool {
	return t.Kind == model.Map || t.Kind == model.Slice && t.Elem.Bits != 8
}

// canSkew reports whether the caller of fn is free to pass long lists.
func (f *finder) canSkew(fn *model.Func) bool {
	takesCount := slices.ContainsFunc(fn.Body().Params, func(p *model.Value) bool { return p.Type.Kind == model.Int })
	return !fn.Is(model.InTest) && (fn.Is(model.Exported) || !takesCount)
}

// constantArg returns the first caller's argument for parameter i of fn, if only this
// package can call fn and every caller passes a constant number or truth value.
func (f *finder) constantArg(fn *model.Func, i int) *model.Value {
	kind := fn.Body().Params[i].Type.Kind
	if fn.Is(model.Exported) || kind != model.Int && kind != model.Bool {
		return nil
	}
	var first *model.Value
	for _, call := range f.callers[fn] {
		switch {
		case !call.IsCall():
		case call.Args[i].Kind != model.Const:
			return nil
		case first == nil:
			first = call.Args[i]
		case kind == model.Bool && first.Int != call.Args[i].Int:
			return nil
		}
	}
	return first
}
