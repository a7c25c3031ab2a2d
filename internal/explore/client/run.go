package client

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A Run is the calls that a client has begun in some state. Its methods leave it as it is,
// so the branches of a search can share one. The zero Run has made no call.
type Run []Made

// A Made is a call that has begun.
type Made struct {
	Call
	G       int             // the machine's goroutine, or 0 if it has none of its own
	Values  []machine.Value // of the arguments
	Results []machine.Value // once Finish or Collect has seen it return

	variable machine.Value // holds the first result, if that is a struct, so that methods can change it
}

// Play runs c in s: the calls of Main to their end, with each choice going the first way,
// and the others up to their first scheduling point. It reports false if a call of Main
// does not return, or if a goroutine is still busy when its next call is due.
func (c Client) Play(s *machine.State) (r Run, ok bool) {
	for _, call := range c {
		if call.Goroutine == Main {
			if r, _, ok = r.Finish(s, call); !ok {
				return nil, false
			}
		} else if g := r.goroutine(call.Goroutine); g != 0 && !s.Done(g) {
			return nil, false
		} else {
			r = r.Start(s, call)
		}
	}
	return r, true
}

// Start begins c in s, and runs it up to its first scheduling point. If the goroutine of c
// has made a call before, that must have returned.
func (r Run) Start(s *machine.State, c Call) Run {
	r = r.Collect(s)
	made := Made{Call: c, G: r.goroutine(c.Goroutine), Values: r.Arguments(s, c)}
	switch {
	case c.Zero != nil:
		made.G, made.Results = 0, []machine.Value{s.New(c.Zero)}
	case c.Goroutine == Callback:
		s.CallBack(machine.Callback{Func: c.Func, Args: made.Values, Handed: c.Handed})
	case c.Func == nil:
		made.G = s.StartValue(made.Values[0], made.Values[1:]...)
	case made.G == 0:
		made.G = s.Start(c.Func, made.Values...)
	default:
		s.Resume(made.G, c.Func, made.Values...)
	}
	return append(slices.Clip(r), made)
}

// Finish runs c to its end as [machine.State.Trace] does, and returns its events too. It
// reports false, and leaves s of no use, if c does not return.
func (r Run) Finish(s *machine.State, c Call) (Run, []machine.Event, bool) {
	if c.Func == nil {
		r = r.Start(s, c).Collect(s)
		return r, nil, r.Last().G == 0 || s.Done(r.Last().G)
	}
	made := Made{Call: c, Values: r.Arguments(s, c)}
	results, events, ok := s.Trace(c.Func, made.Values...)
	made.returned(s, results)
	return append(slices.Clip(r), made), events, ok
}

// Collect notes the results of the calls that have returned in s.
func (r Run) Collect(s *machine.State) Run {
	for i, made := range r {
		if made.G == 0 || made.Results != nil || slices.ContainsFunc(r[i+1:], func(later Made) bool { return later.G == made.G }) {
			continue
		}
		if results, _ := s.Results(made.G); len(results) > 0 {
			r = slices.Clone(r)
			r[i].returned(s, results)
		}
	}
	return r
}

// Last returns the latest call.
func (r Run) Last() Made { return r[len(r)-1] }

// Client returns the calls of r.
func (r Run) Client() Client {
	c := make(Client, len(r))
	for i, made := range r {
		c[i] = made.Call
	}
	return c
}

// goroutine returns the machine's number for a goroutine of the client, or 0 if it has none yet.
func (r Run) goroutine(n int) int {
	for _, made := range slices.Backward(r) {
		if made.Goroutine == n && made.G != 0 {
			return made.G
		}
	}
	return 0
}

// Prepare makes the arguments of c in s, and returns the call that is given them. However
// often that is made, it adds nothing further to the state.
func (r Run) Prepare(s *machine.State, c Call) Call {
	values := r.Arguments(s, c)
	c.Args = make([]Arg, len(values))
	for i, v := range values {
		c.Args[i] = Arg{Kind: Given, Value: v}
	}
	return c
}

// Arguments makes those of c in s.
func (r Run) Arguments(s *machine.State, c Call) []machine.Value {
	params := c.params()
	values := make([]machine.Value, max(len(params), len(c.Args)))
	for i := range values {
		t := c.arg(i).Type
		if t == nil && i < len(params) {
			t = params[i].Type
		}
		switch a := c.arg(i); {
		case a.Kind == Result && i == 0 && c.isMethod():
			values[i] = r.receiver(s, a, c.Func.Recv)
		case a.Kind == Result && t != nil && t.Deref().Kind == model.Struct:
			values[i] = r.receiver(s, a, t)
		default:
			values[i] = r.Value(s, a, t)
		}
	}
	return values
}

// Value makes an argument. Only a sample and a size need its type t.
func (r Run) Value(s *machine.State, a Arg, t *model.Type) machine.Value {
	switch a.Kind {
	case Zero:
		return machine.Value{}
	case Int:
		return machine.Int(int64(a.N))
	case Positive:
		return s.Positive()
	case Sized:
		return s.Sized(a.N)
	case Sample:
		return s.Sample(t, a.N)
	case Varied:
		return s.Varied(t, a.N, a.Index, a.Marker)
	case OfSize:
		return s.OfSize(t, a.N)
	case Given:
		return a.Value
	case Result:
		return r[a.N].Results[a.Index]
	}
	return s.Unknown()
}

// receiver adapts a result to a receiver or parameter of the type want.
func (r Run) receiver(s *machine.State, a Arg, want *model.Type) machine.Value {
	made := r[a.N]
	v, boxed := s.Unbox(made.Results[a.Index])
	isAddress := made.Zero != nil || made.resultType(a.Index).Kind == model.Pointer
	if boxed != nil {
		isAddress = boxed.Kind == model.Pointer
	} else if a.Index == 0 && !made.variable.IsZero() {
		v, isAddress = made.variable, true
	}
	if isAddress && want.Kind != model.Pointer && v.IsReference() {
		return s.Load(v)
	}
	return v
}

func (c Call) resultType(i int) *model.Type {
	if c.Func == nil || c.Func.Body() == nil {
		return &model.Type{}
	}
	return c.Func.Body().Results[i].Type
}

// returned notes the results of the call.
func (m *Made) returned(s *machine.State, results []machine.Value) {
	if m.Results = results; len(results) > 0 && m.Goroutine == Main && m.resultType(0).Kind == model.Struct {
		m.variable = s.New(m.resultType(0))
		s.Store(m.variable, results[0])
	}
}

// Address is like Object, for a result of any kind. What is no pointer gets a variable of the type t.
func (m Made) Address(s *machine.State, t *model.Type) machine.Value {
	if m.Zero != nil || !m.variable.IsZero() || m.resultType(0) != m.resultType(0).Deref() {
		return m.Object(s)
	}
	p := s.New(t)
	s.Store(p, m.Results[0])
	return p
}

// Object returns the address of the value that a call has made: the first result, what
// that holds as an interface or, for a struct from a call of Main, a variable that holds it.
func (m Made) Object(s *machine.State) machine.Value {
	if !m.variable.IsZero() || len(m.Results) == 0 {
		return m.variable
	}
	v, _ := s.Unbox(m.Results[0])
	return v
}
