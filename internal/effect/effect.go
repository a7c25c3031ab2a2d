package effect

import (
	"slices"
	"sync"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// An Effect is all that a call may do. It is shared, and must not be changed.
type Effect struct {
	// Traits cover the callee and all that it calls. They never include CallsBack, since
	// the calls are resolved. Of a goroutine that is started they tell only Spawns,
	// even if it runs unknown code.
	Traits model.Traits

	// Callbacks are the functions outside the standard library that the instruction
	// may run and does not name: the targets of a dynamic call, and what library code calls.
	Callbacks []Callback

	// Own are the Traits without those of the Callbacks, for an engine that runs them itself.
	Own model.Traits

	// Runs lists every function outside the standard library that may run, at any depth,
	// on this goroutine or on one that it starts.
	Runs []*model.Func

	causes []Cause
}

// A Callback is a function that may be called any number of times, or not at all.
type Callback struct {
	Func *model.Func
	Recv *model.Value // the receiver, if it is a value of the calling function
	When When

	// Recovered says that library code stops a panic of Func, and goes on.
	Recovered bool

	// Guessed says that the receiver's type is not known, and that this is one of the
	// types that it may be.
	Guessed bool
}

// When says at what time a function is called back.
type When uint8

// The times.
const (
	Now   When = iota // before the call returns
	Later             // on another goroutine
	Crash             // once a panic has run all deferred calls, to print its value
)

// A Cause is the reason for some traits.
type Cause struct {
	Traits model.Traits
	Pos    model.Pos
	Text   string // a predicate: "calls os.Remove, whose code is not known"

	assumption string // on which it rests that the traits are all
}

// Anything is what unknown code can do.
const Anything = model.Synchronises | model.Aborts | model.Loops | model.Iterates | model.Contends |
	model.Unknown | model.Recovers | model.Waits

// Can reports whether the call may have any of the traits.
func (e *Effect) Can(traits model.Traits) bool { return e.Traits&traits != 0 }

// Only reports whether the call has no traits but these. A prover should ask this way.
func (e *Effect) Only(traits model.Traits) bool { return e.Traits&^traits == 0 }

// Returns reports whether the call may return.
func (e *Effect) Returns() bool { return !e.Can(model.NoReturn) }

// Why returns the nearest cause of one of the traits, or the zero Cause.
func (e *Effect) Why(traits model.Traits) Cause {
	if i := slices.IndexFunc(e.causes, func(c Cause) bool { return c.Traits&traits != 0 }); i >= 0 {
		return e.causes[i]
	}
	return Cause{}
}

// Assumptions words what a proof rests on if it accepts the effect.
func (e *Effect) Assumptions() []string {
	var list []string
	if e.Can(model.Prints) {
		list = append(list, "writing to standard output, standard error and the default logger returns")
	}
	for _, c := range e.causes {
		if c.assumption != "" {
			list = append(list, c.assumption)
		}
	}
	if e.Can(model.Foreign) {
		list = append(list, "the Error, String, Unwrap and Context methods of other packages' values return")
	}
	return list
}

// AssumesIO reports whether the effect takes it that files, or loggers other than the
// default one, do not wait.
func (e *Effect) AssumesIO() bool {
	return slices.ContainsFunc(e.causes, func(c Cause) bool { return c.assumption != "" })
}

// add keeps a cause if it explains a trait that has none yet, or makes a new assumption.
func (e *Effect) add(c Cause) {
	assumes := func(old Cause) bool { return old.assumption == c.assumption }
	if c.Traits&^e.Traits != 0 || c.assumption != "" && !slices.ContainsFunc(e.causes, assumes) {
		e.Traits |= c.Traits
		e.causes = append(e.causes, c)
	}
}

// An Analysis answers for one package. It is safe for concurrent use.
type Analysis struct {
	prog  *model.Program
	tests bool
	share func() *share.Info

	mu      sync.Mutex
	bodies  map[*model.Func]*step
	reaches map[*model.Func]*Effect
	effects map[query]*Effect
	pipe    **model.Instr                 // see pipeSource
	rewinds *bool                         // see mayRewind
	types   map[*model.Type][]*model.Type // see implementers
}

type query struct {
	in     *model.Instr
	callee *model.Func
	but    Arguments
}

type analysisKey struct{ tests bool }

// Of returns the analysis of prog without its test files. It does no work until it is asked.
func Of(prog *model.Program) *Analysis { return cached(prog, false, share.Of) }

// For returns the analysis that concerns a claim on f: with the tests if f is in one, else without.
func For(prog *model.Program, f *model.Func) *Analysis {
	if f.Outermost().Is(model.InTest) {
		return cached(prog, true, share.WithTests)
	}
	return Of(prog)
}

func cached(prog *model.Program, tests bool, info func(*model.Program) *share.Info) *Analysis {
	return model.Cached(prog, analysisKey{tests}, func() *Analysis {
		return &Analysis{
			prog: prog, tests: tests, share: func() *share.Info { return info(prog) },
			bodies: map[*model.Func]*step{}, reaches: map[*model.Func]*Effect{},
			effects: map[query]*Effect{}, types: map[*model.Type][]*model.Type{},
		}
	})
}

// Call returns the effect of an OpCall or OpPanic, or of the call that an OpDefer
// postpones or an OpGo starts.
func (a *Analysis) Call(in *model.Instr) *Effect { return a.answer(query{in: in}) }

// CallOf is Call for an engine that knows the target of the dynamic call in.
func (a *Analysis) CallOf(in *model.Instr, callee *model.Func) *Effect {
	return a.answer(query{in: in, callee: callee})
}

// Arguments is a set of the arguments of a call, with a bit for each.
type Arguments uint64

// CallBut is Call for an engine that answers itself for the calls that a library function
// makes of some arguments. Those are only taken to panic.
func (a *Analysis) CallBut(in *model.Instr, but Arguments) *Effect {
	return a.answer(query{in: in, but: but})
}

// Func returns the effect of any call of f.
func (a *Analysis) Func(f *model.Func) *Effect { return a.answer(query{callee: f}) }

func (a *Analysis) answer(q query) *Effect {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.effects[q] == nil {
		a.effects[q] = a.compute(q)
	}
	return a.effects[q]
}

// harmless are the traits of a method that the assumption behind Foreign covers.
const harmless = model.Iterates | model.Contends | model.Panics | model.Prints | model.Foreign

func (a *Analysis) compute(q query) *Effect {
	s := &site{Analysis: a, step: new(step), in: q.in, but: q.but}
	named := q.callee
	switch {
	case q.in == nil, q.callee != nil && !q.in.IsDynamic() && q.callee != q.in.Callee:
		s.function(q.callee, nil)
	case q.callee != nil && q.in.IsDynamic():
		s.target(q.callee)
	default:
		named = q.in.Callee
		s.instruction()
	}
	all := a.total(s.step)
	own := &step{Effect: s.Effect}
	for _, c := range s.calls {
		if c.Func == named || c.Guessed && a.reach(c.Func).Only(harmless) {
			own.calls = append(own.calls, c)
		} else if !slices.Contains(all.Callbacks, c.Callback) {
			all.Callbacks = append(all.Callbacks, c.Callback)
		}
	}
	if all.Own = all.Traits; len(all.Callbacks) > 0 {
		all.Own = a.total(own).Traits
	}
	if named != nil && named.Has(model.NoReturn) || q.in != nil && q.in.Op == model.OpPanic {
		all.add(Cause{Traits: model.NoReturn, Pos: s.pos(), Text: "never returns"})
		all.Own |= model.NoReturn
	}
	return all
}
