package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
)

const (
	maxAscent = 5  // callers above the function that makes something
	longList  = 7  // elements that outnumber the workers and a few buffers that were made small
	maxSkew   = 20 // elements of an argument that is to outnumber buffers and workers
)

// functions explores each function that makes something to wait on, and the callers
// of those that hand it out.
func (f *finder) functions() {
	f.callers = map[*model.Func][]*model.Instr{}
	var level []root
	for _, fn := range f.prog.Funcs {
		if !fn.Has(model.Signals | model.Spawns | model.Locks) {
			continue
		}
		for in := range fn.Body().Instrs() {
			if in.Callee != nil {
				f.callers[in.Callee] = append(f.callers[in.Callee], in)
			}
		}
		if waitable := f.worthOf(fn); waitable != machine.Nothing {
			level = append(level, root{fn: fn, major: waitable == machine.Signal})
		}
	}
	done := map[*model.Func]bool{}
	for range maxAscent + 1 {
		var above []root
		for _, r := range level {
			fn := r.fn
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
				f.sought = r.via
				x := r.relayed
				if x == nil {
					x = f.function(fn, r.major)
				}
				above = append(above, f.usersOf(fn, x, append(slices.Clip(r.via), fn))...)
			})
		}
		level = above
	}
	f.sought = nil
}

// A root is a function that is to be explored.
type root struct {
	fn      *model.Func
	via     []*model.Func // the callees that have handed something up to it
	major   bool          // it makes a channel, wait group or condition, and so gets the whole budget
	relayed *explorer     // if set, it only returns what its callee did in that search
}

// usersOf returns the functions that may keep to themselves what escaped from fn in x.
func (f *finder) usersOf(fn *model.Func, x *explorer, via []*model.Func) []root {
	locked := f.product(fn) == machine.Mutex
	// How long a list may be, beside a count, is then up to the callers.
	isSized := x.outnumber > 0 && !x.found && !canSkew(fn) && slices.ContainsFunc(fn.Body().Params, func(p *model.Value) bool { return isList(p.Type) })
	if !x.returns && !x.leaks && !locked && !isSized || f.heavy[x.root] {
		f.heavy[fn] = f.heavy[x.root]
		return nil
	}
	f.installs[fn] = true
	if fn.Parent != nil {
		return []root{{fn: fn.Parent, via: via}}
	}
	var users []root
	for _, call := range f.callers[fn] {
		switch user := call.Func(); {
		case takesTest(user):
		case x.returns && isTailCall(call):
			users = append(users, root{fn: user, via: via, relayed: x})
		case isSized:
			users = append(users, root{fn: user, via: via, major: true})
		case x.returns, locked && user.Has(model.Spawns), x.leaks && slices.ContainsFunc(call.Args, isOwn):
			users = append(users, root{fn: user, via: via})
		}
	}
	return users
}

// isOwn reports whether v points to a struct that its function has made, or had made.
func isOwn(v *model.Value) bool {
	path := model.PathOf(v)
	def := path.Root.Def
	if def != nil && def.Op == model.OpExtract {
		def = def.Args[0].Def
	}
	switch {
	case def == nil || v.Type.Deref().Kind != model.Struct:
		return false
	case def.Op == model.OpAlloc:
		return def.Type.Kind == model.Struct
	}
	return def.Op == model.OpCall && def.Callee != nil && def.Callee.Is(model.Local) && constructs(def.Callee, 1) != ""
}

// isTailCall reports whether the function around call does no more than return its results.
func isTailCall(call *model.Instr) bool {
	return call.Op == model.OpCall && call.Dst != nil && len(call.Dst.Uses()) > 0 && !slices.ContainsFunc(call.Block.Instrs[call.Seq+1:], func(in *model.Instr) bool {
		return in.Op != model.OpReturn && in.Op != model.OpExtract && in.Op != model.OpBox && in.Op != model.OpCopy
	})
}

// function explores a call of fn.
func (f *finder) function(fn *model.Func, major bool) *explorer {
	m := machine.New(f.prog, f.configFor(fn))
	if !f.strict && f.isTest(fn) {
		m.Allow(f.steps / 8)
	} else if !major {
		m.Allow(f.steps / 4)
	}
	x := f.call(m, fn, nil, 0)
	if x.cut != "" {
		f.skips = append(f.skips, skip.Func(fn, skip.Budget, x.cut))
		f.heavy[fn] = fn.Parent == nil && (x.firstReturn == 0 || x.firstReturn > f.steps/8)
	} else if x.escape != nil {
		f.skips = append(f.skips, skip.Func(fn, skip.Escape, "other code may end the wait at "+x.escape.Pos.String()))
	}
	if s := x.returned; s != nil && !x.found {
		results, _ := s.Results(1)
		run := x.run.Collect(s)
		if m.Allow(f.steps / 4); s.Invoke(1, results[0]) {
			run = append(slices.Clip(run), client.Made{Call: client.Call{Args: []client.Arg{client.ResultOf(0, 0)}}, G: 1})
			(&explorer{finder: f, m: m, run: run, root: fn, main: 1, test: x.test, cleanup: results[0]}).explore(s)
		}
	}
	if x.outnumber > 0 && !x.found && !f.isTest(fn) {
		f.overfill(m, fn, x)
	}
	// What a function hands out, or a method shares with others, is searched with its users.
	if major && fn.Recv == nil && !x.returns && !x.leaks && f.constructed(fn) == "" && !fn.Is(model.InTest) {
		f.noteSearch(f.reachable([]*model.Func{fn}), x.cut == "" && !x.found)
	}
	return x
}

// configFor spares a test the slice, which does not cover it.
func (f *finder) configFor(fn *model.Func) machine.Config {
	config := f.config(usualCount)
	if f.strict || fn.Is(model.InTest) {
		config.Decides = nil
	}
	return config
}

// overfill explores fn again with more items than its buffers and goroutines can take, as x found them.
func (f *finder) overfill(m *machine.Machine, fn *model.Func, x *explorer) {
	for _, p := range fn.Body().Params {
		if isList(p.Type) && canSkew(fn) {
			m.Allow(f.steps)
			if x.outnumber < maxSkew || !fn.Is(model.Exported) {
				f.call(m, fn, p.Type, min(x.outnumber+1, maxSkew))
				continue
			}
			config := f.configFor(fn)
			config.MaxBuffer = maxBuffer
			f.call(machine.New(f.prog, config), fn, p.Type, longList)
		}
	}
	if x.buffer > 0 && x.streams {
		config := f.configFor(fn)
		config.MaxBuffer, config.Yields, config.Steps = maxBuffer, maxBuffer+2, f.steps/2
		f.call(machine.New(f.prog, config), fn, nil, 0)
	}
}

// call explores a call of fn whose arguments of the type long, if any, have the given length.
func (f *finder) call(m *machine.Machine, fn *model.Func, long *model.Type, length int) *explorer {
	call := client.Call{Func: fn}
	for i, p := range fn.Body().Params {
		var arg client.Arg
		if c := f.constantArg(fn, i); c != nil {
			arg = client.Arg{Kind: client.Int, N: int(c.Int)}
		} else if long != nil && p.Type.Name == long.Name {
			arg = client.Arg{Kind: client.Sized, N: length}
		}
		call.Args = append(call.Args, arg)
	}
	s := m.NewState()
	x := &explorer{finder: f, m: m, run: client.Run{}.Start(s, call), root: fn, main: 1, test: !f.strict && f.isTest(fn), length: length}
	x.explore(s)
	return x
}

// returnsCleanup reports whether fn returns, apart from an error, only a function
// such as stop or release, which itself returns no more than an error.
func returnsCleanup(fn *model.Func) bool {
	isValue := func(r model.Field) bool { return r.Type.Name != "error" }
	results := fn.Body().Results
	return len(results) > 0 && results[0].Type.Kind == model.Signature &&
		!slices.ContainsFunc(results[1:], isValue) && !slices.ContainsFunc(results[0].Type.Fields, isValue)
}

// isTest reports whether fn is a test, or serves only tests.
func (f *finder) isTest(fn *model.Func) bool {
	calls := f.callers[fn.Outermost()]
	return takesTest(fn) || !fn.Outermost().Is(model.Exported) && len(calls) > 0 && !slices.ContainsFunc(calls, func(call *model.Instr) bool {
		return !takesTest(call.Func()) || call.Func().Outermost().Is(model.InTest)
	})
}

// takesTest reports whether fn is in a test file, or in a function that takes a *testing.T or its like.
func takesTest(fn *model.Func) bool {
	return fn.Is(model.InTest) || slices.ContainsFunc(fn.Outermost().Body().Params, func(p *model.Value) bool {
		t := p.Type.Deref()
		return strings.HasPrefix(t.Origin, "testing.") ||
			t.Kind == model.Interface && (strings.HasPrefix(model.ShortClass(t.Origin), "Test") || t.Methods()["FailNow"] != nil || t.Methods()["Helper"] != nil)
	})
}

// isProgram reports whether fn is the whole of a program, or initialises it: main, or
// a function that only main calls, once.
func (f *finder) isProgram(fn *model.Func) bool {
	isMain := func(fn *model.Func) bool {
		return f.prog.Name == "main" && fn.Parent == nil && fn.Recv == nil && fn.Ident == "main"
	}
	calls := f.callers[fn]
	return isInit(fn) || isMain(fn) || len(calls) == 1 && isMain(calls[0].Func()) && loopAround(calls[0]) == nil
}

func isList(t *model.Type) bool {
	return t.Kind == model.Map || t.Kind == model.Slice && t.Elem.Bits != 8
}

// canSkew reports whether the caller of fn is free to pass long lists.
func canSkew(fn *model.Func) bool {
	takesCount := slices.ContainsFunc(fn.Body().Params, func(p *model.Value) bool { return p.Type.Kind == model.Int })
	return fn.Is(model.Exported) || !takesCount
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
