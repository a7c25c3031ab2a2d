package extract_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func TestTraits(t *testing.T) {
	u := modeltest.Load(t, `package p
import ("os"; "strings"; "sync"; "sync/atomic")
const debug = false
var (mu sync.Mutex; n int32)
func plain(x int) int { return x + 1 }
func locks() { mu.Lock() }
func viaCall() { locks() }
func viaValue() func() { return locks }
func dead() { if debug { locks() } }
func even(n int) bool { return n == 0 || odd(n-1) }
func odd(n int) bool { atomic.AddInt32(new(int32), 1); return even(n-1) }
func library(s string) bool { return strings.Contains(s, "x") }
func opaque() { os.Remove("x") }
func callback(f func()) { f() }
func die() { os.Exit(1) }
func must(ok bool) { if !ok { panic("x") } }
func dies() { die(); locks() }
func mayDie(b bool) { if b { die() } }
func spawn(c chan int) { go func() { <-c }() }
`)
	const locks, dies = model.Locks | model.Waits, model.Exits | model.NoReturn
	for name, want := range map[string]model.Traits{
		"plain": 0, "dead": 0, "mayDie": model.Exits, "must": model.Panics,
		"locks": locks, "viaCall": locks, "viaValue": locks,
		"even": model.Atomics | model.Loops, "odd": model.Atomics | model.Loops,
		"library": model.Iterates, "opaque": model.Unknown, "callback": model.CallsBack,
		"die": dies, "dies": dies, "spawn": model.Spawns | model.Signals | model.Waits,
	} {
		if got := modeltest.Func(t, u, name).Traits; got != want {
			t.Errorf("%s has traits %011b, want %011b", name, got, want)
		}
	}
}

func TestSpellingsOfPrimitives(t *testing.T) {
	u := modeltest.Load(t, `package p
import ("sync"; "sync/atomic"; "unsafe")
type T[E any] struct { sync.RWMutex; a atomic.Pointer[E]; b int64; c *E; d [4]atomic.Bool }
func (t *T[E]) f(i int) {
	t.RLock()
	t.a.CompareAndSwap(nil, nil)
	atomic.CompareAndSwapInt64(&t.b, 0, 1)
	atomic.SwapPointer((*unsafe.Pointer)(unsafe.Pointer(&t.c)), nil)
	t.d[i].Store(true)
}`)
	type use struct {
		prim        model.Prim
		class, text string
	}
	var got []use
	for in := range modeltest.Func(t, u, "(*T).f").Body().Instrs() {
		if in.IsCall() {
			got = append(got, use{in.Prim(), model.ClassOf(in.Args[0]), in.Text})
		}
	}
	want := []use{
		{model.RLock, "p.T.RWMutex", "t.RWMutex"},
		{model.AtomicCAS, "p.T.a", "t.a"},
		{model.AtomicCAS, "p.T.b", "t.b"},
		{model.AtomicSwap, "p.T.c", "t.c"},
		{model.AtomicStore, "p.T.d[]", "t.d[i]"},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCaptures(t *testing.T) {
	for body, want := range map[string]model.Kind{
		`x := 1; go func() { use(x) }()`:                         model.Int,
		`var x int; x = 2; go func() { use(x) }()`:               model.Int,
		`for x := 0; x < 3; x++ { go func() { use(x) }() }`:      model.Int,
		`x := 1; go func() { use(x) }(); x = 2`:                  model.Pointer,
		`x := 1; go func() { x++ }()`:                            model.Pointer,
		`x := 1; go func() { func() { x++ }() }()`:               model.Pointer,
		`x := 1; keep = &x; go func() { use(x) }()`:              model.Pointer,
		`for x := 0; x < 3; { go func() { use(x) }(); x++ }`:     model.Pointer,
		`x := 0; for range 3 { x++; go func() { use(x) }() }`:    model.Pointer,
		`x := 0; again: x++; go func() { use(x) }(); goto again`: model.Pointer,
	} {
		u := modeltest.Load(t, "package p; var keep *int; func use(int) {}; func f() {"+body+"}")
		if got := modeltest.Func(t, u, "f.func1").Body().Free[0].Type.Kind; got != want {
			t.Errorf("%s: captured as kind %d, want %d", body, got, want)
		}
	}
}

func TestLoops(t *testing.T) {
	// Each loop is given as its line, the number of its latches, and its parent's line.
	for body, want := range map[string]string{
		"for c() {\n}":                                       "1/1",
		"for {\n}":                                           "1/1",
		"for range 3 {\n}":                                   "1/1 rotated",
		"for {\nfor i := 0; i < 3; i++ {\n}\n}":              "1/1, 2/1 in 1",
		"for {\nfor c() {\n}\nif c() { return }\n}":          "1/2, 2/1 in 1",
		"again:\nif c() { goto again }":                      "1/1",
		"again:\nfor range 3 {\nif c() { goto again }\n}":    "1/1, 2/1 in 1 rotated",
		"for c() {\n}\nfor c() {\nif c() { continue }\nc()}": "1/1, 3/2",
		"for {\nreturn\n}":                                   "",
	} {
		u := modeltest.Load(t, "package p; func c() bool; func f() {"+body+"}")
		var got []string
		for _, loop := range modeltest.Func(t, u, "f").Body().Loops {
			s := fmt.Sprintf("%d/%d", loop.Pos.Line, len(loop.Latches))
			if loop.Parent != nil {
				s += fmt.Sprintf(" in %d", loop.Parent.Pos.Line)
			}
			if loop.Rotated {
				s += " rotated"
			}
			got = append(got, s)
		}
		if got := strings.Join(got, ", "); got != want {
			t.Errorf("%q: got %q, want %q", body, got, want)
		}
	}
}

func TestVariablesOfDirectives(t *testing.T) {
	u := modeltest.Load(t, `package p
func use(...any)
func f(n int, xs []int) {
	k := 7
	use(k)
	//verify:invariant n >= 0 && k == 7
	for ; n > 0; n-- {
	}
	//verify:invariant i >= 0
	for i := range xs {
		use(i)
	}
	shared := 0
	go func() { shared++ }()
	dead := 0
	use(dead)
	//verify:invariant shared >= dead
	for range 3 {
		dead = len(xs)
	}
}`)
	var got []string
	for _, d := range u.Directives {
		if d.Loop == nil || d.At.Block != d.Loop.Header || d.Loop.Pos.Line != d.Pos.Line+1 {
			t.Fatalf("%s is not bound to the top of its loop", d.Text)
		}
		for _, name := range []string{"n", "k", "i", "shared", "dead"} {
			if v, ok := d.Vars[name]; ok && v.Value.Def != nil {
				got = append(got, fmt.Sprint(name, " ", v.Value.Def.Op, " ", v.Cell))
			} else if ok {
				got = append(got, fmt.Sprint(name, " ", v.Value))
			}
		}
	}
	want := []string{"n phi false", "k 7", "i binary false", "shared alloc true"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q; problems: %v", got, want, u.Problems)
	}
}

func TestDeferInRangeOverFunc(t *testing.T) {
	u := modeltest.Load(t, `package p
func one(yield func() bool) { yield() }
func f() (n int, _ bool) {
	for range one {
		defer func() { n++ }()
	}
	return 1, true
}`)
	body := modeltest.Func(t, u, "f").Body()
	returns := 0
	for _, block := range body.Blocks {
		if block.Last().Op != model.OpReturn || block == body.Recover {
			continue
		}
		returns++
		at := slices.IndexFunc(block.Instrs, func(in *model.Instr) bool { return in.Op == model.OpRunDefers })
		if load := block.Last().Args[0].DefinedBy(model.OpLoad); at < 0 || load == nil || load.Seq < at {
			t.Errorf("the deferred calls should run before n is read:\n%s", body)
		}
	}
	if returns == 0 {
		t.Errorf("no return in:\n%s", body)
	}
}

func TestPromotedMethodsOfGenericTypes(t *testing.T) {
	u := modeltest.Load(t, `package p
import ("io"; "sync")
type cell[E any] struct{ e E }
func (c cell[E]) Get() (E, bool) { return c.e, true }
type T[E any] struct { sync.Mutex; *cell[E]; io.Closer }
func (T[E]) Own() {}`)
	for name, want := range map[string]string{
		"Lock":  "fieldaddr call return (*sync.Mutex).Lock",
		"Get":   "fieldaddr load load call extract extract return (p.cell).Get",
		"Close": "fieldaddr load call return (io.Closer).Close",
		"Own":   "load call return (p.T).Own",
	} {
		var words []string
		var callee *model.Func
		m := u.Named[1].Pointer.Methods()[name]
		for in := range m.Body().Instrs() {
			if words = append(words, in.Op.String()); in.IsCall() {
				callee = in.Callee
			}
		}
		if got := strings.Join(append(words, callee.Name), " "); got != want || m.Traits != callee.Traits {
			t.Errorf("%s: got %q with traits %#x, want %q", name, got, m.Traits, want)
		}
	}
}

func TestImplementers(t *testing.T) {
	u := modeltest.Load(t, `package p
import "sync"
type Waiter interface{ Wait() }
type Value struct{}
func (Value) Wait() {}
type Other struct{}
func (Other) Wait(int) {}
type Generic[E any] struct{ sync.WaitGroup }
func New(wg *sync.WaitGroup) []Waiter {
	type local struct{ *sync.WaitGroup }
	return []Waiter{struct{ Value }{}, wg}
}`)
	want := "[*p.Generic *p.Value *p.local·10 *sync.WaitGroup p.Value p.local·10 struct{Value p.Value}]"
	if got := fmt.Sprint(u.Implementers(u.Named[0].Type)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOldBehaviour(t *testing.T) {
	for _, test := range []struct {
		version, header      string
		oldTimers, nilPanics bool
	}{
		{"1.20", "", true, true},
		{"1.22.3", "", true, false},
		{"1.22", "//go:build go1.23\n", true, false},
		{"1.23", "", false, false},
		{"1.23", "//go:debug panicnil=1\n", false, true},
	} {
		m := modeltest.Module{Path: "p", GoVersion: test.version, Files: map[string]string{"p.go": test.header + "\npackage main"}}
		if u := modeltest.CheckModule(t, m).Extract(t); u.OldTimers != test.oldTimers || u.NilPanics != test.nilPanics {
			t.Errorf("%+v: got %v and %v", test, u.OldTimers, u.NilPanics)
		}
	}
}

func TestFatalThatReturns(t *testing.T) {
	for decl, returns := range map[string]bool{
		`type other struct{}; func (other) Fatal(...any) {}`:           false,
		`type soft struct{ testing.TB }; func (soft) Fatal(...any) {}`: true,
	} {
		u := modeltest.Load(t, `package p; import "testing"; `+decl+`
func fail(t testing.TB) { t.Fatal() }
func f(t testing.TB, c chan int) { fail(t); <-c }`)
		if got := modeltest.Func(t, u, "f").Has(model.Waits); got != returns {
			t.Errorf("%s: the receive is reached: %v", decl, got)
		}
	}
}
