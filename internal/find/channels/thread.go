package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A thread is a function that runs with none of the package's own code above it.
type thread struct {
	root  *model.Func
	start *model.Instr // nil if other packages call root
}

func (t thread) isGoroutine() bool { return t.start != nil }

// threads returns those that may run fn.
func (f *finder) threads(fn *model.Func) []thread {
	threads, ok := f.threadsOf[fn]
	if ok {
		return threads
	}
	work := []*model.Func{fn}
	for i := 0; i < len(work); i++ {
		g := work[i]
		if f.isCalledFromOutside(g) {
			threads = append(threads, thread{root: g})
		}
		for _, c := range f.info.Callers(g) {
			if start := f.startOf(g, c); start != nil {
				threads = with(threads, thread{g, start})
			} else {
				work = with(work, c.Instr.Func())
			}
		}
	}
	f.threadsOf[fn] = threads
	return threads
}

func (f *finder) isCalledFromOutside(fn *model.Func) bool {
	return fn == f.prog.Init || f.isMain(fn) || fn.Is(model.Local|model.Synthetic) && f.info.IsOpen(fn)
}

func (f *finder) isMain(fn *model.Func) bool {
	return f.prog.Name == "main" && fn.Short == "main"
}

// startOf returns the statement that starts fn, if c runs it as a goroutine. A helper that
// runs whatever it is given on a new goroutine, as an errgroup does, is looked through.
func (f *finder) startOf(fn *model.Func, c share.Call) *model.Instr {
	if c.Starts() && !c.Instr.IsDynamic() || c.Starts() && c.Instr.Fn == nil {
		return c.Instr
	}
	if !c.Starts() && !f.isLauncher(c.Instr) {
		return nil
	}
	for _, made := range f.info.Closures(fn) {
		for _, use := range made.Dst.Uses() {
			if use.IsCall() {
				return use
			}
		}
	}
	if c.Starts() {
		return c.Instr
	}
	return f.info.Callers(c.Instr.Func())[0].Instr
}

// isLauncher reports whether call runs, once, a function that its goroutine was given.
func (f *finder) isLauncher(call *model.Instr) bool {
	if call.Op != model.OpCall || call.Callee != nil || call.Fn.Kind == model.Register || loopOf(call) != nil {
		return false
	}
	callers := f.info.Callers(call.Func())
	return len(callers) > 0 && all(callers, share.Call.Starts)
}

// sharesRoot reports whether one thread may run both functions.
func (f *finder) sharesRoot(g, h *model.Func) bool {
	return slices.ContainsFunc(f.threads(g), func(t thread) bool { return slices.Contains(f.threads(h), t) })
}

// goroutineOf returns a goroutine that runs fn.
func (f *finder) goroutineOf(fn *model.Func) (thread, bool) {
	threads := f.threads(fn)
	if i := slices.IndexFunc(threads, thread.isGoroutine); i >= 0 {
		return threads[i], true
	}
	return thread{}, false
}

// onlyGoroutine returns the thread that runs all of ops, if it is one goroutine.
func (f *finder) onlyGoroutine(ops ...*op) (thread, bool) {
	var threads []thread
	for _, o := range ops {
		threads = with(threads, f.threads(o.fn())...)
	}
	if len(threads) == 0 || !all(threads, func(t thread) bool { return t.isGoroutine() && t.root == threads[0].root }) {
		return thread{}, false
	}
	return threads[0], true
}

// calls returns the calls and defer statements that may run fn on their own goroutine.
func (f *finder) calls(fn *model.Func) (calls []*model.Instr) {
	for _, c := range f.info.Callers(fn) {
		if f.startOf(fn, c) == nil {
			calls = append(calls, c.Instr)
		}
	}
	return calls
}

// isRoot reports whether a return from fn can end a thread.
func (f *finder) isRoot(fn *model.Func) bool {
	return slices.ContainsFunc(f.threads(fn), func(t thread) bool { return t.root == fn })
}

// entries returns the entry points that lead to any of list, through go statements too.
func (f *finder) entries(list ...*model.Instr) (entries []*model.Func) {
	var work []*model.Func
	for _, in := range list {
		work = with(work, in.Func())
	}
	for i := 0; i < len(work); i++ {
		for _, t := range f.threads(work[i]) {
			switch {
			case t.isGoroutine():
				work = with(work, t.start.Func())
			case f.isEntry(t.root):
				entries = with(entries, t.root)
			default: // it is handed out as a value
				for _, made := range f.info.Closures(t.root) {
					work = with(work, made.Func())
				}
			}
		}
	}
	slices.SortFunc(entries, func(g, h *model.Func) int { return g.Pos.Compare(h.Pos) })
	return entries
}

func (f *finder) isEntry(fn *model.Func) bool {
	return f.isMain(fn) || isOwn(fn) && fn.Parent == nil && fn.Is(model.Exported) && !flow.IsWrapper(fn) && f.info.IsOpen(fn)
}

// isHandedOut reports whether in runs in a function that other packages get as a value.
func (f *finder) isHandedOut(in *model.Instr) bool {
	return slices.ContainsFunc(f.threads(in.Func()), func(t thread) bool { return !t.isGoroutine() && !f.isEntry(t.root) })
}

// maxDepth bounds how far calls and values are followed.
const maxDepth = 5

// below returns fn and the package's functions that it may call on its own goroutine.
func (f *finder) below(fn *model.Func) []*model.Func {
	list, ok := f.belowOf[fn]
	if ok {
		return list
	}
	list = []*model.Func{fn}
	for depth, next := 0, 0; depth < maxDepth; depth++ {
		for end := len(list); next < end; next++ {
			for in := range list[next].Body().Instrs() {
				list = with(list, f.callees(in)...)
			}
		}
	}
	f.belowOf[fn] = list
	return list
}

// callees returns the package's functions that in may run on its own goroutine.
func (f *finder) callees(in *model.Instr) (funcs []*model.Func) {
	switch {
	case in.Op != model.OpCall && in.Op != model.OpDefer:
	case in.Prim() == model.OnceDo:
		funcs, _ = f.info.Callbacks(in)
	case in.Prim() == model.NoPrim:
		funcs, _ = f.info.Callees(in)
	}
	return filter(funcs, func(fn *model.Func) bool { return fn.Is(model.Local|model.Synthetic) && fn.Body() != nil })
}

// An instrSet is a set of instructions.
type instrSet map[*model.Instr]bool

// leadingTo returns list with the statements that may lead to any of it: by a call, by
// starting a goroutine, or by making a function that other packages call.
func (f *finder) leadingTo(list ...*model.Instr) instrSet {
	return climb(list, func(fn *model.Func) (above []*model.Instr) {
		for _, c := range f.info.Callers(fn) {
			if start := f.startOf(fn, c); start != nil {
				above = append(above, start)
			} else {
				above = append(above, c.Instr)
			}
		}
		if f.info.IsOpen(fn) {
			for _, made := range f.info.Closures(fn) {
				above = append(above, handOvers(made.Dst)...)
			}
		}
		return above
	})
}

// handOvers returns the instructions that pass on the function value v.
func handOvers(v *model.Value) (list []*model.Instr) {
	for _, use := range v.Uses() {
		if use.Op == model.OpCopy || use.Op == model.OpBox {
			list = append(list, handOvers(use.Dst)...)
		} else {
			list = append(list, use)
		}
	}
	return list
}

// calling returns list with the calls that may run any of it on their own goroutine.
func (f *finder) calling(list ...*model.Instr) instrSet { return climb(list, f.calls) }

func climb(list []*model.Instr, above func(*model.Func) []*model.Instr) instrSet {
	set, seen := instrSet{}, map[*model.Func]bool{}
	for work := slices.Clone(list); len(work) > 0; work = work[1:] {
		in := work[0]
		set[in] = true
		if fn := in.Func(); !seen[fn] {
			seen[fn] = true
			work = append(work, above(fn)...)
		}
	}
	return set
}

// has is the goal of coming to a member of s.
func (s instrSet) has(in *model.Instr, _ facts) bool { return s[in] }

// within returns the members of s that are in fn, in block order.
func (s instrSet) within(fn *model.Func) (list []*model.Instr) {
	for in := range fn.Body().Instrs() {
		if s[in] {
			list = append(list, in)
		}
	}
	return list
}

// before returns the members of s that may run before in, in one call of its function.
func (s instrSet) before(in *model.Instr) []*model.Instr {
	return filter(s.within(in.Func()), func(x *model.Instr) bool {
		return x != in && x.Op != model.OpDefer && (in.Op == model.OpDefer || flow.Reaches(x, in, nil))
	})
}

// after returns the members of s that may run after in, in one call of its function.
func (s instrSet) after(in *model.Instr) []*model.Instr {
	return filter(s.within(in.Func()), func(x *model.Instr) bool {
		return x != in && (x.Op == model.OpDefer || flow.Reaches(in, x, nil))
	})
}

// repeats reports whether a loop may run o again, on its goroutine or on a new one, on the
// very same object.
func (f *finder) repeats(o *op) bool { return f.repeatsOn(o.Instr, o.Value, maxDepth) }

func (f *finder) repeatsOn(in *model.Instr, v *model.Value, depth int) bool {
	path, fn := model.PathOf(v), in.Func()
	if slices.ContainsFunc(path.Steps, isElement) || depth == 0 {
		return false
	}
	root := path.Root
	if loop := loopOf(in); loop != nil && (root.Def == nil || !loop.Contains(root.Def.Block)) {
		return true
	}
	switch root.Kind {
	case model.Param:
		return slices.ContainsFunc(f.info.Callers(fn), func(c share.Call) bool {
			return !c.ByLibrary && len(c.Instr.Args) == len(root.Body.Params) && f.repeatsOn(c.Instr, c.Instr.Args[root.Slot], depth-1)
		})
	case model.Free:
		return fn.Is(model.RangeBody) || slices.ContainsFunc(f.info.Closures(fn), func(made *model.Instr) bool {
			return f.repeatsOn(made, made.Args[slices.Index(root.Body.Free, root)], depth-1)
		})
	}
	return false
}

// isElement reports whether in picks one of the elements of an array, a slice or a map.
func isElement(in *model.Instr) bool {
	return in.Op == model.OpIndex || in.Op == model.OpIndexAddr || in.Op == model.OpLookup
}

// isAwaited reports whether other code may wait for a call of fn to end.
func (f *finder) isAwaited(fn *model.Func) bool {
	return slices.ContainsFunc(f.threads(fn), func(t thread) bool {
		if !t.isGoroutine() || t.start.Op != model.OpGo {
			return true
		}
		return slices.ContainsFunc(f.ops[done], func(o *op) bool { return o.fn().Outermost() == t.root || o.fn() == t.root })
	})
}
