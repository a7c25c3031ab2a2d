package hang

import (
	"iter"
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
)

// A Claim says that no client of a type is left blocked, nor any goroutine of the value's
// own once that has been stopped.
type Claim struct {
	Type       *model.Type
	Makers     []*model.Func
	FromZero   bool          // clients start from the zero value
	Operations []*model.Func // each has a parameter for the value

	// Allows reports whether a call is sure to keep to its precondition.
	Allows func(client.Call) bool
}

const (
	claimBudgets = 40 // the budgets of one fragment that all clients of a claim get
	clientShare  = 4  // the part of such a budget that one of them gets
)

// trialNumbers are tried for the integers of a call, all alike.
var trialNumbers = []int{1, 0, 2}

// Refute returns a hang that a small client of the claim leads to, or nil if it finds none.
// Unlike Find it knows no rules of the type but the preconditions.
func Refute(prog *model.Program, claim Claim, steps int) *Hang {
	f := newFinder(prog, steps)
	f.strict = true
	config := f.config(usualCount)
	config.Decides = nil
	r := &refuter{finder: f, Claim: claim, m: machine.New(prog, config)}
	for _, fn := range claim.Operations {
		r.calls = append(r.calls, r.variants(fn)...)
	}
	f.guard(claim.Operations[0], func() {
		for c := range r.clients() {
			r.try(c)
			if len(f.hangs) > 0 || r.m.Used() > claimBudgets*f.steps {
				return
			}
		}
	})
	if len(f.hangs) == 0 {
		return nil
	}
	return f.hangs[0]
}

// A refuter tries the clients of one claim.
type refuter struct {
	*finder
	Claim
	m     *machine.Machine
	calls []client.Call // of the operations, whether or not they are allowed
}

// variants returns the calls of fn that are worth trying. A context is never done.
func (r *refuter) variants(fn *model.Func) (calls []client.Call) {
	params := fn.Body().Params
	value := slices.IndexFunc(params, func(p *model.Value) bool { return p.Type.Deref().Origin == r.Type.Origin })
	if slices.Contains(r.Makers, fn) && !slices.Contains(r.Operations, fn) {
		value = -1
	}
	for _, n := range trialNumbers {
		call := client.Call{Func: fn, Args: make([]client.Arg, len(params))}
		for i, p := range params {
			switch t := p.Type; {
			case i == value:
				call.Args[i] = client.ResultOf(0, 0)
			case t.Kind == model.Int:
				call.Args[i] = client.Arg{Kind: client.Int, N: n}
			case t.Kind == model.Slice && t.Elem.Kind == model.Signature:
				call.Args[i] = client.Arg{Kind: client.Zero} // no options
			case t.Name == "context.Context", t.Kind == model.String:
				call.Args[i] = client.Arg{Kind: client.Sample, N: 1}
			}
		}
		if !slices.ContainsFunc(calls, func(old client.Call) bool { return slices.Equal(old.Args, call.Args) }) {
			calls = append(calls, call)
		}
	}
	return calls
}

// starts returns the calls by which a client may get its value.
func (r *refuter) starts() (calls []client.Call) {
	if r.FromZero {
		return []client.Call{{Zero: r.Type}}
	}
	for _, fn := range r.Makers {
		if !slices.Contains(r.Operations, fn) {
			calls = append(calls, r.variants(fn)...)
		}
	}
	return slices.DeleteFunc(calls, func(c client.Call) bool { return !r.Allows(c) })
}

// shapes gives the goroutines of the calls after the first, for the simplest clients first.
var shapes = [][]int{{}, {1}, {client.Main, 1}, {1, 2}, {client.Main, 1, 2}, {client.Main, client.Main, 1}}

func (r *refuter) clients() iter.Seq[client.Client] {
	calls := slices.DeleteFunc(slices.Clone(r.calls), func(c client.Call) bool { return !r.Allows(c) })
	// The simplest schedule then lets the other calls get under way before the value is stopped.
	calls = slices.Concat(slices.DeleteFunc(slices.Clone(calls), mayStop), slices.DeleteFunc(calls, func(c client.Call) bool { return !mayStop(c) }))
	return func(yield func(client.Client) bool) {
		// The first start goes through all shapes before the others have more than one call.
		for _, isLate := range []bool{false, true} {
			for _, shape := range shapes {
				for i, start := range r.starts() {
					if isLate == (i > 0 && len(shape) > 1) && !complete(client.Client{start}, shape, calls, yield) {
						return
					}
				}
			}
		}
	}
}

// mayStop reports whether a call may close a channel that is in a field.
func mayStop(c client.Call) bool { return has(c.Func, 3, closesField) }

func closesField(in *model.Instr) bool {
	return in.Prim() == model.Close && channelClass(in.Args[0]) != ""
}

// complete yields c with each choice of calls for the goroutines in shape. Those that run at
// the same time must synchronise, or they would only race.
func complete(c client.Client, shape []int, calls []client.Call, yield func(client.Client) bool) bool {
	if len(shape) == 0 {
		return yield(c)
	}
	for i, call := range calls {
		rest := calls
		call.Goroutine = shape[0]
		if call.Goroutine != client.Main {
			rest = calls[i:] // their order makes no difference
		}
		matters := call.Func.Has(model.Locks|model.Signals|model.Spawns) || call.Goroutine == client.Main && has(call.Func, 2, mayWrite)
		if matters && !complete(append(slices.Clip(c), call), shape[1:], rest, yield) {
			return false
		}
	}
	return true
}

// try explores one client.
func (r *refuter) try(c client.Client) {
	r.m.Allow(r.steps / clientShare)
	s := r.m.NewState()
	s.OwnAll(r.Type)
	run, ok := c[:1].Play(s)
	if !ok {
		return
	}
	value := run[0].Object(s)
	if !value.IsReference() || !r.isMadeFirst(c[0]) || hasFailed(c[0].Func, run[0].Results) {
		return
	}
	s.Own(value)
	if c[0].Func != nil {
		handOver(s, c[0].Func, run[0].Results, 1)
	}
	for _, call := range c[1:] {
		if call.Goroutine != client.Main {
			run = run.Start(s, call)
			continue
		}
		run, _, ok = run.Finish(s, call)
		if !ok {
			return
		}
		handOver(s, call.Func, run.Last().Results, 0)
	}
	if s.Goroutines() > 0 {
		r.explore(s, run)
	}
}

func (r *refuter) explore(s *machine.State, run client.Run) {
	x := &explorer{finder: r.finder, m: r.m, run: run, root: r.Operations[0]}
	stoppable := map[*model.Instr]bool{}
	x.spares = func(s *machine.State, id int) bool {
		at := s.Next(id).Instr
		if !isCall(s, id) && !stoppable[at] {
			stoppable[at] = r.awaitsClose(at) || r.mayBeStopped(x, s, id)
		}
		return !isCall(s, id) && stoppable[at]
	}
	x.explore(s)
}

// isMadeFirst reports whether the value is the first result of the call that makes it.
func (r *refuter) isMadeFirst(c client.Call) bool {
	if c.Func == nil {
		return true
	}
	t := c.Func.Body().Results[0].Type
	return t.Deref().Origin == r.Type.Origin || t.Kind == model.Interface && t.Name != "error"
}

// hasFailed reports whether a constructor may have returned an error, so that its value is not to be used.
func hasFailed(fn *model.Func, results []machine.Value) bool {
	last := len(results) - 1
	return fn != nil && last > 0 && fn.Body().Results[last].Type.Name == "error" && !results[last].IsZero()
}

// awaitsClose reports whether in receives from a field that some code of the package closes.
// That may take more calls, or other arguments, than mayBeStopped tries.
func (r *refuter) awaitsClose(in *model.Instr) bool {
	if in == nil {
		return false
	}
	var classes []string
	if in.Op == model.OpRecv {
		classes = append(classes, channelClass(in.Args[0]))
	}
	for _, c := range in.Cases {
		if c.Send == nil {
			classes = append(classes, channelClass(c.Chan))
		}
	}
	closes := func(in *model.Instr) bool {
		return closesField(in) && slices.Contains(classes, channelClass(in.Args[0]))
	}
	return slices.ContainsFunc(r.prog.Funcs, func(fn *model.Func) bool { return fn.Body() != nil && has(fn, 0, closes) })
}

// mayBeStopped reports whether a further call may be the one that stops the value, which
// some client is assumed to make: it closes or cancels something, or ends goroutine id.
func (r *refuter) mayBeStopped(x *explorer, start *machine.State, id int) bool {
	stops := func(e machine.Event) bool { return e.Prim == model.Close || e.Prim == model.ContextCancel }
	queue := search.New[uint64, *machine.State](r.m, search.DepthFirst)
	for _, call := range r.calls {
		s := start.Clone()
		call.Goroutine = len(x.run) + 1
		x.run.Start(s, call)
		queue.Add(s.Hash(), s)
	}
	for s := range queue.Nodes() {
		end, _ := s.End()
		if end == machine.Cut || end == machine.Alive && (s.Done(id) || slices.ContainsFunc(s.Events(), stops)) {
			return true
		}
		for _, t := range s.Enabled() {
			next := s.Take(t)
			queue.Add(next.Hash(), next)
		}
	}
	return !queue.Exhausted() || r.m.Spent()
}
