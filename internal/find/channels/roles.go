package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A Role is a set of things that a call does to the goroutines of a service.
type Role uint8

// The roles.
const (
	Closer  Role = 1 << iota // signals goroutines or runners to end
	Runner                   // blocks until a closer is called or a context ends, and so runs beside other calls
	Starter                  // starts a goroutine that outlives the call
)

// RoleOf returns what a call of fn does, whatever its name.
func RoleOf(prog *model.Program, fn *model.Func) (role Role) {
	if fn.Body() == nil || fn.Outermost().Is(model.InTest) {
		return 0
	}
	f := finderOf(prog)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.guard(fn, func() { role = f.roleOf(fn) })
	return role
}

func (f *finder) roleOf(fn *model.Func) (role Role) {
	if f.isRunner(fn) {
		return Runner
	}
	if len(f.closes(fn)) > 0 {
		role |= Closer
	}
	if f.isStarter(fn) {
		role |= Starter
	}
	return role
}

// closes returns the signals that a call of fn gives, and on which other threads end.
func (f *finder) closes(fn *model.Func) []*signal {
	if f.closers == nil {
		f.listClosers()
	}
	return f.closers[fn]
}

func (f *finder) listClosers() {
	f.closers = map[*model.Func][]*signal{}
	var roots []thread
	for _, fn := range f.info.Funcs() {
		if fn.Has(model.Signals) || fn.Has(model.Loops) && slices.ContainsFunc(f.info.Callers(fn), share.Call.Starts) {
			roots = with(roots, f.threads(fn)...)
		}
	}
	var seen []*signal
	for _, t := range roots {
		for _, s := range f.stops(t.root) {
			if slices.Contains(seen, s) || !t.isGoroutine() && !f.endsWait(s, t.root) {
				continue
			}
			seen = append(seen, s)
			for _, fn := range f.givers(s) {
				f.closers[fn] = append(f.closers[fn], s)
			}
		}
	}
}

// endsWait reports whether s, on which the entry point fn gives up, is one that ends a wait.
func (f *finder) endsWait(s *signal, fn *model.Func) bool {
	if len(f.calling(s.makers()...).within(fn)) > 0 && !f.isGivenByOthers(s, fn) {
		return false
	}
	return s.medium != byHangUp && s.medium != byToken && fn.Has(model.Signals) || s.medium == byToken && len(f.started(fn)) > 0
}

// givers returns the functions whose purpose it can be to give s. They do not do so only
// on an error, nor have they made what carries it.
func (f *finder) givers(s *signal) []*model.Func {
	givers, ok := f.giversOf[s]
	if ok {
		return givers
	}
	makers := f.calling(s.makers()...)
	for work := slices.Clone(s.raisers); len(work) > 0; work = work[1:] {
		in := work[0]
		fn := in.Func()
		if slices.Contains(givers, fn) || len(makers.before(in)) > 0 || followsFailure(in) || f.servesFirst(in) {
			continue
		}
		givers = append(givers, fn)
		for _, c := range f.info.Callers(fn) {
			if !c.Starts() || c.Instr.Op == model.OpGo && len(fn.Body().Loops) == 0 && !f.waitsBefore(in) {
				work = append(work, c.Instr)
			}
		}
	}
	f.giversOf[s] = givers
	return givers
}

// servesFirst reports whether in comes in or after a loop that takes messages or reads input.
func (f *finder) servesFirst(in *model.Instr) bool {
	for earlier := range in.Func().Body().Instrs() {
		if isServing(earlier) && (in.Op == model.OpDefer || flow.Reaches(earlier, in, nil)) {
			return true
		}
	}
	_, isBackground := f.goroutineOf(in.Func())
	return isBackground && in.Op == model.OpDefer && in.Func().Has(model.Loops) && f.isRoot(in.Func())
}

// isServing reports whether in is a select in a loop, that can go round for more.
func isServing(in *model.Instr) bool {
	return in.Op == model.OpSelect && !in.Default && loopOf(in) != nil
}

func followsFailure(in *model.Instr) bool {
	return slices.ContainsFunc(flow.Guards(in), func(t flow.Turn) bool {
		subject, _, equal := test(t.If.Args[0])
		return isError(subject) && equal != t.Holds
	})
}

func (f *finder) isRaisedByCloser(s *signal) bool { return f.closerOf(s) != nil }

// closerOf returns an entry point that gives s, or nil.
func (f *finder) closerOf(s *signal) *model.Func {
	return first(f.givers(s), f.isEntry)
}

// isRunner reports whether fn serves in a loop, or just waits, until it is told to stop.
func (f *finder) isRunner(fn *model.Func) bool {
	for _, g := range f.below(fn) {
		for in := range g.Body().Instrs() {
			if slices.ContainsFunc(f.byInstr[in], func(o *op) bool { return f.keepsRunning(o, fn) }) {
				return true
			}
		}
	}
	return false
}

// keepsRunning reports whether o is a wait at which entry stays until it is told to stop.
func (f *finder) keepsRunning(o *op, entry *model.Func) bool {
	if o.verb == groupWait {
		return slices.ContainsFunc(f.started(entry), func(t thread) bool {
			return f.outlives(t, entry) && !f.waitsForGroup(t) && f.isRunner(t.root)
		})
	}
	s := f.stopOf(o)
	if s == nil || o.Instr.Default && loopOf(o.Instr) == nil || !f.isGivenByOthers(s, entry) {
		return false
	}
	if o.isRange() || o.isBare() && s.medium != byToken {
		return o.isRange() || len(f.closes(entry)) == 0
	}
	if o.isBare() {
		return len(f.started(entry)) > 0
	}
	// A call that waits for one answer leaves on it, and a runner comes back for more.
	// One that only tries again after a pause or a notice has a result to show for it.
	hasNoGoal := len(entry.Body().Results) == 0 || len(f.started(entry)) > 0 || returnsOnlyOnFailure(o)
	return slices.ContainsFunc(f.siblings(o), func(other *op) bool {
		again := walk{f: f, goal: at(o.Instr)}.from(o.Instr, other.taken(true)) != nil
		return again && other.verb == receive && (hasNoGoal || f.signalOf(other) == nil)
	})
}

// returnsOnlyOnFailure reports whether the function of o never returns a nil error but for o.
func returnsOnlyOnFailure(o *op) bool {
	for in := range o.fn().Body().Instrs() {
		if in.Op == model.OpReturn && !fails(in, factsAt(in)) && !slices.Contains(factsAt(in), o.taken(false)[0]) {
			return false
		}
	}
	return true
}

// waitsForGroup reports whether t has a Wait of its own, through which asking about t might not end.
func (f *finder) waitsForGroup(t thread) bool {
	return slices.ContainsFunc(f.ops[groupWait], func(o *op) bool { return slices.Contains(f.below(t.root), o.fn()) })
}

// isGivenByOthers reports whether s comes from outside, or from another entry point than fn.
func (f *finder) isGivenByOthers(s *signal, fn *model.Func) bool {
	return s.outside || slices.ContainsFunc(f.givers(s), func(g *model.Func) bool { return g != fn && f.isEntry(g) })
}

// started returns the goroutines that a call of fn starts itself.
func (f *finder) started(fn *model.Func) []thread {
	if f.goroutines == nil {
		f.goroutines = []thread{}
		for _, g := range f.info.Funcs() {
			for _, c := range f.info.Callers(g) {
				if start := f.startOf(g, c); start != nil && g.Is(model.Local|model.Synthetic) {
					f.goroutines = with(f.goroutines, thread{g, start})
				}
			}
		}
	}
	below := f.below(fn)
	return filter(f.goroutines, func(t thread) bool { return slices.Contains(below, t.start.Func()) })
}

func (f *finder) isStarter(fn *model.Func) bool {
	return slices.ContainsFunc(f.started(fn), func(t thread) bool { return f.outlives(t, fn) })
}

// outlives reports whether t, which fn starts, runs until something else than fn stops it.
func (f *finder) outlives(t thread, fn *model.Func) bool {
	loops := slices.ContainsFunc(f.below(t.root), func(g *model.Func) bool { return len(g.Body().Loops) > 0 })
	isJoined := func(o *op) bool { return o.fn() == t.root && o.isLocal() && o.isPrivate(share.Receive) }
	isOthers := func(s *signal) bool { return f.isGivenByOthers(s, fn) }
	return loops && !slices.ContainsFunc(f.ops[closeChan], isJoined) && slices.ContainsFunc(f.stops(t.root), isOthers)
}
