package hang

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

const (
	maxStarters = 2  // that are each tried first
	maxFlood    = 16 // slots of a buffer that repeated calls fill
)

// A stage is a subject after some calls that a client has made one by one. Scenarios start from it.
type stage struct {
	*subject
	state *machine.State
	run   client.Run

	actions   []action        // what the client may call now
	held      []machine.Value // the value, and what calls have returned for the client to use
	base      *stage          // the stage before the first operation, if there has been one
	isStarted bool            // a starter or a runner has been called
	eager     bool            // new calls go ahead of the goroutines that are there already

	resting *machine.State // see rest
}

// An action is a call that a client may make.
type action struct {
	client.Call
	fn   *model.Func // that it runs
	role role
	part bool // it is a call of something that an operation has returned, such as a subscription
}

func (a action) is(b action) bool { return a.fn == b.fn }

// next returns a stage like st in the state s.
func (st *stage) next(s *machine.State, run client.Run) *stage {
	next := *st
	next.state, next.run, next.resting = s, run.Collect(s), nil
	next.actions, next.held = slices.Clone(st.actions), slices.Clip(st.held)
	return &next
}

// background returns how many goroutines there are before a scenario begins.
func (st *stage) background() int { return st.state.Goroutines() }

func (st *stage) call(fn *model.Func) client.Call { return client.Call{Func: fn, Args: st.receiver} }

// begin returns a copy of s in which a new goroutine has begun a call.
func (st *stage) begin(s *machine.State, a action) *machine.State {
	s = s.Clone()
	st.beginIn(s, a)
	return s
}

// beginIn begins a call in s itself, and returns its goroutine.
func (st *stage) beginIn(s *machine.State, a action) int {
	a.Goroutine = len(st.run) + 1
	return st.run.Start(s, a.Call).Last().G
}

// with returns the actions that have one of the roles.
func (st *stage) with(roles ...role) []action {
	return slices.DeleteFunc(slices.Clone(st.actions), func(a action) bool { return !slices.Contains(roles, a.role) })
}

// after returns the stage at which call has returned in a state that goal accepts or, if
// goal is nil, with no error. It returns nil if it finds none.
func (st *stage) after(call client.Call, goal func(*machine.State) bool) *stage {
	st.m.Allow(st.steps / 4)
	s := st.state.Clone()
	run := st.run.Start(s, call)
	x := &explorer{finder: st.finder, m: st.m, root: call.Func, main: run.Last().G, until: goal}
	if goal == nil {
		x.until = func(s *machine.State) bool { return succeeded(s, x.main, call.Func) }
	}
	if s = x.explore(s); s == nil {
		return nil
	}
	return st.next(s, run)
}

// succeeded reports whether goroutine id has returned from fn with no error and no nil pointer.
func succeeded(s *machine.State, id int, fn *model.Func) bool {
	results, returned := s.Results(id)
	if !returned || fn == nil || fn.Body() == nil {
		return returned
	}
	for i, r := range fn.Body().Results {
		isNil := i == 0 && r.Type.Kind == model.Pointer && results[i].IsZero()
		if isNil || r.Type.Name == "error" && s.Assumed(results[i], r.Type).Form > machine.ZeroValue {
			return false
		}
	}
	return true
}

// then is like after, and leaves the results to other code.
func (st *stage) then(a action, goal func(*machine.State) bool) *stage {
	next := st.after(a.Call, goal)
	if next != nil {
		handOver(next.state, a.fn, next.run.Last().Results, 0)
		next.expose()
	}
	return next
}

// handOver lets the results of fn escape, from the first on.
func handOver(s *machine.State, fn *model.Func, results []machine.Value, first int) {
	for i := first; i < len(results); i++ {
		if fn.Body() == nil {
			s.Escape(results[i])
		} else {
			s.EscapeAs(results[i], fn.Body().Results[i].Type)
		}
	}
}

// start returns the stages at which a new subject is ready for use: with each of its
// starters called, and its runner running. The constructor may have called what is in begun.
func (st *stage) start(begun map[*model.Func]bool) []*stage {
	for _, fn := range st.entries {
		st.actions = append(st.actions, st.beforeStart(fn, begun[fn]))
	}
	var stages []*stage
	starters := st.with(starter, restarter)
	slices.SortStableFunc(starters, func(a, b action) int { return len(a.fn.Body().Params) - len(b.fn.Body().Params) })
	for _, a := range starters[:min(len(starters), maxStarters)] {
		if next := st.then(a, nil); next != nil && !begun[a.fn] {
			maps.Copy(begun, st.reachable([]*model.Func{a.fn}))
			stages = append(stages, next.afterStart(a))
		}
	}
	if len(stages) == 0 {
		return []*stage{st.next(st.state.Clone(), st.run).afterStart(action{})}
	}
	return stages
}

// afterStart gives the actions the roles that they have once first has been called.
func (st *stage) afterStart(first action) *stage {
	running := st.reachable([]*model.Func{first.fn})
	st.isStarted = first.fn != nil
	if i := slices.IndexFunc(st.actions, func(a action) bool { return a.role == runner && !st.overlaps(running, a.fn) }); i >= 0 {
		call := st.actions[i].Call
		call.Goroutine = len(st.run)
		st.run = st.run.Start(st.state, call)
		st.actions, st.isStarted = slices.Delete(st.actions, i, i+1), true
	}
	for i, a := range st.actions {
		switch {
		case a.role == operation:
			st.actions[i].role = st.roleInUse(a)
		case a.role == restarter && !st.signalsAgain(a) && !takesWork(a.fn):
			st.actions[i].role = spare
		case a.role == restarter:
			st.actions[i].role = operation
		case a.is(first):
			st.actions[i].role = used
		case a.role == starter && !st.overlaps(running, a.fn):
			st.actions[i].role = once
		default:
			st.actions[i].role = spare
		}
	}
	return st
}

// overlaps reports whether fn is another way to start or run what is running.
func (st *stage) overlaps(running map[*model.Func]bool, fn *model.Func) bool {
	for f := range st.reachable([]*model.Func{fn}) {
		if running[f] && f.Has(model.Signals) && f.Body() != nil && len(f.Body().Loops) > 0 {
			return true
		}
	}
	return false
}

// restarted returns the stage after a stop and a second start, or nil. A type shows that it
// allows this if its starter does nothing while it runs, and starts it again once it has stopped.
func (st *stage) restarted(first action) *stage {
	closers := st.with(closer)
	if first.role != restarter || len(closers) == 0 || st.rest() == nil || !st.startsNothing(st.rest(), first) {
		return nil
	}
	stopped := st.then(closers[0], nil)
	if stopped == nil || stopped.rest() == nil {
		return nil
	}
	stopped.state = stopped.rest()
	if o, ok := stopped.usual(first); !ok || len(o.lasting()) == 0 {
		return nil
	}
	return stopped.then(first, nil)
}

// grown returns the stage at which an operation has left something behind in s. The client
// keeps what that returned, and may call it.
func (st *stage) grown(op action, s *machine.State, run client.Run) *stage {
	run = slices.Clone(run.Collect(s))
	run[len(run)-1].Goroutine = client.Main
	next := st.next(s, run)
	next.base = st
	for i, v := range run.Last().Results {
		if !next.adopt(v, client.ResultOf(len(run)-1, i)) {
			s.EscapeAs(v, op.fn.Body().Results[i].Type)
		}
	}
	for i, a := range next.actions {
		switch {
		case a.role == once && a.is(op):
			next.actions[i].role = used
		case a.role == operation && (a.part || mayEnd(a.fn)):
			next.actions[i].role = next.roleInUse(a)
		}
	}
	return next
}

// adopt adds the calls that a client can make on a result: a function, or a struct of the package.
func (st *stage) adopt(v machine.Value, result client.Arg) bool {
	s, args := st.state, []client.Arg{result}
	if fn := s.FuncOf(v); fn != nil && fn.Body() != nil && len(fn.Body().Params) == 0 {
		st.actions = append(st.actions, action{Call: client.Call{Args: args}, fn: fn, part: true})
		st.held = append(st.held, v)
		return true
	}
	v, _ = s.Unbox(v)
	maker := s.Maker(v)
	if maker == nil || maker.Op != model.OpAlloc || maker.Type.Kind != model.Struct || !st.prog.Declares(maker.Type.Origin) {
		return false
	}
	pointer := st.prog.PointerTo(maker.Type)
	if pointer == nil || s.Escaped(v) || st.base.state.Knows(v) {
		return false
	}
	exported := slices.DeleteFunc(methodSet(pointer), func(fn *model.Func) bool { return !fn.Is(model.Exported) })
	for _, fn := range exported {
		st.actions = append(st.actions, action{Call: client.Call{Func: fn, Args: args}, fn: fn, part: true})
	}
	inside := st.reachable(exported)
	maps.Copy(inside, st.inside)
	s.Own(v)
	st.finder.expose(s, v, maker.Type, inside, true, maxNesting)
	st.held = append(st.held, v)
	return true
}

// flooded calls op again and again, each time in a way that adds to the buffer of the
// channel, until that is full. It returns nil if that fails.
func (st *stage) flooded(op action, channel machine.Value) *stage {
	first := st
	for st != nil && st.state.Buffered(channel) < st.state.Capacity(channel) {
		before := st.state.Buffered(channel)
		st = st.then(op, func(s *machine.State) bool { return s.Buffered(channel) > before })
	}
	if st == nil || st == first {
		return nil
	}
	if st.eager = true; st.base == nil {
		st.base = first
	}
	return st
}

// expose lets escape what other code can reach of the value.
func (st *stage) expose() {
	if st.typ != nil {
		st.finder.expose(st.state, st.value, st.typ, st.inside, true, maxNesting)
	}
}
