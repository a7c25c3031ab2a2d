package machine

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A stub is a function or an interface value whose calls the client answers. A goroutine
// that calls one waits at the scheduling point Stubbed, until the client uses Answer or
// Refuse. It is a known value, so nothing that it is given escapes.

var stubFunc = native("", primStub)

// stubPrefix begins the name of the dynamic type of a stub.
const stubPrefix = "stub of "

// Stub returns stub number id of t, which is a function type or an interface.
func (m *Machine) Stub(t *model.Type, id int) Value {
	if t.Kind != model.Interface {
		return m.Func(stubFunc, Int(int64(id)))
	}
	dynamic := &model.Type{Kind: model.Struct, Name: stubPrefix + t.Name}
	dynamic.LoadMethods = func() map[string]*model.Func {
		methods := map[string]*model.Func{}
		for name := range t.Methods() {
			methods[name] = native(name, primStub)
		}
		return methods
	}
	return m.Box(dynamic, Int(int64(id)))
}

func (m *Machine) isStub(v Value) bool {
	return v.kind == kBox && strings.HasPrefix(m.types.items[v.n].Name, stubPrefix)
}

// A StubCall is a call of a stub that is yet to return.
type StubCall struct {
	ID     int
	Method string // empty for a function
	Args   []Value
	Depth  int   // of the goroutine's stack
	Calls  int   // that the stub has made itself, and that have returned
	Reply  Value // the result of the last of those
}

// StubCall returns the call at which goroutine id is Stubbed.
func (s *State) StubCall(id int) StubCall {
	g := s.gs[id-1]
	f := g.frames[len(g.frames)-1]
	args := g.slots[f.base:]
	return StubCall{int(args[0].n), f.fn.Ident, slices.Clone(args[1:]), len(g.frames), int(f.pc), g.reply}
}

// Answer returns from the stub at which goroutine id waits.
func (s *State) Answer(id int, results ...Value) {
	r := runner{State: s, g: s.own(id)}
	r.takeReply()
	r.run(func() {
		if len(results) == 1 {
			r.leave(results[0])
		} else {
			r.leave(Tuple(results...))
		}
	})
}

// Refuse makes the stub at which goroutine id waits panic.
func (s *State) Refuse(id int) {
	r := runner{State: s, g: s.own(id)}
	r.run(func() { r.raise(r.m.Box(intType, Int(1)), "panics") })
}

// CallInStub makes the stub at which goroutine id waits call a function value. When that has
// returned, the goroutine is Stubbed again.
func (s *State) CallInStub(id int, fn Value, args ...Value) {
	r := runner{State: s, g: s.own(id)}
	r.top().pc++
	r.run(func() { r.invoke(fn, args, r.top().site) })
}

// Go is like StartValue, but ends the run if fn is no function value of it.
func (s *State) Go(fn Value, args ...Value) int {
	id := s.StartValue(fn, args...)
	if id == 0 {
		s.end, s.why = Cut, &Note{Text: "the client calls a function that is not known"}
	}
	return id
}

// Again repeats a call of Go in its goroutine, which is Done.
func (s *State) Again(id int, fn Value, args ...Value) {
	s.resume(id, s.FuncOf(fn), s.resolve(fn).elems(), args)
}
