package flow_test

import (
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

// A statement is one of a small language that Go and a Frame can both run.
type statement struct {
	Op   string // "call", "defer", "panic", "recover", "defer recover" or "goexit"
	Body []statement
}

func bodies(depth int) *rapid.Generator[[]statement] {
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) statement {
		ops := []string{"recover", "panic", "goexit", "defer recover"}
		if depth > 0 {
			ops = append([]string{"defer", "call", "defer", "defer"}, ops...)
		}
		s := statement{Op: rapid.SampledFrom(ops).Draw(t, "op")}
		if s.Op == "call" || s.Op == "defer" {
			s.Body = bodies(depth-1).Draw(t, "body")
		}
		return s
	}), 0, 4)
}

type trace []string

func (t *trace) add(event string) { *t = append(*t, event) }

// inGo runs body as Go.
func (t *trace) inGo(body []statement) {
	for _, s := range body {
		switch t.add(s.Op); s.Op {
		case "call":
			t.inGo(s.Body)
		case "defer":
			defer t.inGo(s.Body)
		case "defer recover":
			defer recover()
		case "panic":
			panic("test")
		case "goexit":
			runtime.Goexit()
		case "recover":
			if recover() != nil {
				t.add("recovered")
			}
		}
	}
}

type interpreter struct {
	trace
	frames []*flow.Frame[statement]
}

func (x *interpreter) recover() bool {
	i, ok := flow.Recoverable(len(x.frames)-1, func(i int) (*model.Func, flow.Mode) { return nil, x.frames[i].Mode })
	return ok && !x.frames[i].Recover()
}

// call runs body in a new frame, and passes on to the caller how it ended.
func (x *interpreter) call(body []statement) {
	caller, f := x.frames[len(x.frames)-1], new(flow.Frame[statement])
	x.frames = append(x.frames, f)
	for i := 0; i < len(body) && f.Mode == flow.Running; i++ {
		s := body[i]
		switch x.add(s.Op); s.Op {
		case "call":
			x.call(s.Body)
		case "defer", "defer recover":
			f.Defer(s)
		case "panic":
			f.Raise(flow.Panic)
		case "goexit":
			f.Raise(flow.Goexit)
		case "recover":
			if x.recover() {
				x.add("recovered")
			}
		}
	}
	step, s := f.Next()
	for ; step == flow.Call; step, s = f.Next() {
		if s.Op == "defer" {
			x.call(s.Body)
		} else {
			x.recover()
		}
	}
	if x.frames = x.frames[:len(x.frames)-1]; step == flow.Propagate {
		caller.Raise(f.Mode)
	}
}

func TestUnwindingAgreesWithGo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, body := range rapid.SliceOfN(bodies(3), 20, 20).Draw(t, "bodies") {
			// The first deferred call keeps a panic from ending the test, and shows it.
			body = []statement{{"defer", []statement{{Op: "recover"}}}, {"call", body}, {Op: "call"}}
			var want trace
			done := make(chan struct{})
			go func() {
				defer close(done)
				want.inGo(body)
				want.add("returned")
			}()
			<-done

			root := new(flow.Frame[statement])
			x := interpreter{frames: []*flow.Frame[statement]{root}}
			if x.call(body); root.Mode == flow.Running {
				x.add("returned")
			}
			if !slices.Equal(x.trace, want) {
				t.Fatalf("%v:\n got %s\nwant %s", body, strings.Join(x.trace, ", "), strings.Join(want, ", "))
			}
		}
	})
}

func TestCopiesAreIndependent(t *testing.T) {
	var f flow.Frame[int]
	f.Defer(1)
	f.Defer(2)
	saved := f
	f.Next()
	f.Defer(3)
	if !slices.Equal(saved.Deferred, []int{1, 2}) {
		t.Errorf("the copy has %v", saved.Deferred)
	}
}

func TestNilPanic(t *testing.T) {
	var f flow.Frame[int]
	if f.Raise(flow.NilPanic); !f.Recover() {
		t.Error("recover cannot return nil")
	}
	if step, _ := f.Next(); step != flow.Resume {
		t.Errorf("the next step is %d: the panic has not stopped", step)
	}
	f.Raise(flow.NilPanic)
	if f.Raise(flow.Panic); f.Recover() {
		t.Error("recover may return the value of a panic that was replaced")
	}
}

func TestWrappers(t *testing.T) {
	u := modeltest.Load(t, `package p

type T struct{}

func (T) Stop() { recover() }

type Outer struct{ T }

type Generic[S interface{ Stop() }] struct{ s S }

func (g Generic[S]) Stop() { g.s.Stop() }

func declared() { defer T{}.Stop() }
func value()    { stop := T{}.Stop; defer stop() }
func promoted() { defer (*Outer).Stop(nil) }
func instance() { defer Generic[T]{}.Stop() }
func literal()  { defer func() { T{}.Stop() }() }
`)
	for name, want := range map[string]bool{"declared": false, "value": true, "promoted": true, "instance": false, "literal": false} {
		stack := []*model.Func{modeltest.Func(t, u, name), nil, modeltest.Func(t, u, "(T).Stop")}
		for in := range stack[0].Body().Instrs() {
			if in.Op == model.OpDefer {
				stack[1] = in.Callee
			}
		}
		modes := []flow.Mode{flow.Panic, flow.Running, flow.Running}
		if _, ok := flow.Recoverable(2, func(i int) (*model.Func, flow.Mode) { return stack[i], modes[i] }); ok != want {
			t.Errorf("%s: recover works through %v: %t", name, stack[1], ok)
		}
	}
}
