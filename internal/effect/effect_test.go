package effect_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const prelude = `package p
import (
	"bytes"; "container/heap"; "context"; "encoding/json"; "errors"; "fmt"; "io"; "log"; "math/rand/v2"
	"os"; "runtime"; "sort"; "strings"; "sync"; "time"
)
var _ = []any{bytes.Equal, heap.Pop, context.TODO, json.Valid, errors.New, fmt.Sprint, io.EOF, log.Print, rand.Int,
	os.Exit, runtime.GC, sort.Ints, strings.Cut, time.Now}
var mu sync.Mutex
func lock() { mu.Lock(); mu.Unlock() }
`

// shown are the traits that the tables below spell out.
var shown = []struct {
	traits model.Traits
	word   string
}{
	{model.Waits, "waits"}, {model.Loops, "loops"}, {model.Panics, "panics"}, {model.Goexits, "goexits"},
	{model.Exits, "exits"}, {model.Spawns, "spawns"}, {model.Prints, "prints"}, {model.Foreign, "foreign"},
	{model.System, "system"}, {model.NoReturn, "stays"},
}

func spell(e *effect.Effect) string {
	if e.Can(model.Unknown) {
		return "unknown"
	}
	var words []string
	for _, s := range shown {
		if e.Can(s.traits) {
			words = append(words, s.word)
		}
	}
	return strings.Join(words, " ")
}

// check gives each body a function of its own, with the parameters params, and compares its effect.
func check(t *testing.T, decls, params string, want map[string]string) {
	t.Helper()
	var bodies []string
	src := prelude + decls
	for body := range want {
		src += fmt.Sprintf("\nfunc F%d(%s) { %s }", len(bodies), params, body)
		bodies = append(bodies, body)
	}
	u := modeltest.Load(t, src)
	for i, body := range bodies {
		e := effect.Of(u.Program).Func(modeltest.Func(t, u, fmt.Sprint("F", i)))
		if got := spell(e); got != want[body] {
			t.Errorf("%s: got %q, want %q (%s)", body, got, want[body], e.Why(model.Unknown|model.Waits).Text)
		}
		for trait := model.Traits(1); trait <= e.Traits; trait <<= 1 {
			if e.Can(trait) && e.Why(trait).Text == "" {
				t.Errorf("%s: trait %#x has no cause", body, trait)
			}
		}
	}
}

func TestBodies(t *testing.T) {
	check(t, `
func must(ok bool) { if !ok { panic("no") } }
func even(n int) bool { return n == 0 || !even(n-1) }
func run(f func()) { f() }
var hook = lock
func each(yield func(int) bool) { yield(1) }
`, "n int, c chan int, f func()", map[string]string{
		`_ = n + 1`:                         "",
		`must(n > 0)`:                       "panics",
		`even(n)`:                           "loops",
		`for n > 0 {}`:                      "loops",
		`<-c`:                               "waits",
		`select { case c <- 1: default: }`:  "",
		`select { case <-c: case c <- 1: }`: "waits",
		`go func() { <-c }()`:               "spawns",
		`defer lock()`:                      "waits",
		`run(lock)`:                         "waits",
		`hook()`:                            "waits",
		`f()`:                               "unknown",
		`os.Remove("x")`:                    "system",
		`os.FindProcess(1)`:                 "unknown",
		`os.Exit(1)`:                        "exits stays",
		`if n > 0 { runtime.Goexit() }`:     "goexits",
		`for range each {}`:                 "",
	})
}

func TestFormatting(t *testing.T) {
	check(t, `
type T struct{ n int }
func (*T) String() string { lock(); return "" }
type G struct{}
func (G) GoString() string { lock(); return "" }
type inner struct{ T *T }
type E struct{ err error }
func (e E) Error() string { return e.err.Error() }
type Date struct{ T *T }
func (Date) Format(layout string) string { return layout }
func (Date) String() []byte { return nil }
func show[V any](v V) { _ = fmt.Sprint(v) }
`, "t *T, x any, err error, s string, w io.Writer", map[string]string{
		`_ = fmt.Sprintf("%d%% %v", 1, t)`:        "waits",
		`_ = fmt.Sprintf("%[2]d %[1]v", t, 1)`:    "waits",
		`_ = fmt.Sprintf("%[1]p %[1]s", t)`:       "waits",
		`_ = fmt.Sprintf("%*s", 3, t)`:            "waits",
		`_ = fmt.Sprintf("extra", t)`:             "waits",
		`_ = fmt.Sprintf(s, t)`:                   "waits",
		`_ = fmt.Sprintf("%p %T %d", t, t, t)`:    "",
		`_ = fmt.Sprint([]*T{t})`:                 "waits",
		`_ = fmt.Sprint(map[*T]int{})`:            "waits",
		`_ = fmt.Sprint(&struct{ T *T }{t})`:      "waits",
		`_ = fmt.Sprint(struct{ inner }{})`:       "waits",
		`_ = fmt.Sprint(struct{ t *T }{t})`:       "",
		`_ = fmt.Sprint(*t, G{}, s, time.Second)`: "",
		`_ = fmt.Sprintf("%#v", G{})`:             "waits",
		`_ = fmt.Sprint(x)`:                       "waits foreign",
		`_ = fmt.Sprint(Date{t})`:                 "waits",
		`_ = fmt.Sprintf("%[1]2d %v", t, 1)`:      "waits",
		`show(t)`:                                 "waits foreign",
		`_ = fmt.Errorf("%w", err)`:               "foreign",
		`_ = fmt.Sprint(errors.New(s))`:           "",
		`fmt.Println(s)`:                          "prints",
		`fmt.Fprint(os.Stderr, s)`:                "prints",
		`fmt.Fprint(new(bytes.Buffer), s)`:        "",
		`fmt.Fprint(w, s)`:                        "unknown",
		`log.Fatal(t)`:                            "waits exits prints stays",
		`log.Panicf("%v", t)`:                     "waits panics prints stays",
		`panic(t)`:                                "waits panics stays",
	})
}

func TestMarshalling(t *testing.T) {
	check(t, `
type T struct{ n int }
func (*T) MarshalJSON() ([]byte, error) { lock(); return nil, nil }
type K int
func (K) MarshalText() ([]byte, error) { lock(); return nil, nil }
type E struct{}
func (E) Error() string { return "" }
func (E) Unwrap() error { lock(); return nil }
`, "t *T, err error", map[string]string{
		`json.Marshal(struct{ T *T }{t})`:          "waits",
		`json.Marshal(&struct{ T T }{})`:           "waits",
		`json.Marshal([]T{})`:                      "waits",
		`json.Marshal(map[K]int{})`:                "waits",
		`json.Marshal(map[string]any{"t": t})`:     "waits foreign",
		`json.Marshal(struct{ t *T; N []int }{})`:  "",
		`errors.Is(err, io.EOF)`:                   "waits foreign",
		`errors.Is(fmt.Errorf("%w", E{}), io.EOF)`: "waits foreign",
		`errors.Is(errors.New("x"), io.EOF)`:       "",
	})
}

func TestLibraryValues(t *testing.T) {
	check(t, `
type source struct{}
func (source) Uint64() uint64 { return 0 }
type writer struct{}
func (writer) Write([]byte) (int, error) { lock(); return 0, nil }
type scope struct{ context.Context }
func (scope) Value(any) any { lock(); return nil }
type ints struct{ sort.IntSlice }
func (ints) Push(any) {}
func (ints) Pop() any { return nil }
func (ints) Other() { lock() }
type exiter struct{ sync.Mutex }
func (*exiter) Unlock() { runtime.Goexit() }
var pool = sync.Pool{New: func() any { lock(); return nil }}
`, "r *rand.Rand, l *log.Logger, ctx context.Context, d time.Duration, xs []int", map[string]string{
		`r.Uint64()`:                           "unknown",
		`rand.New(rand.NewPCG(1, 2)).Uint64()`: "",
		`rand.New(source{}).Uint64()`:          "loops",
		`l.Print()`:                            "waits prints system",
		`log.Default().Print()`:                "prints",
		`log.New(os.Stderr, "", 0).Print()`:    "prints",
		`log.New(writer{}, "", 0).Print()`:     "waits prints",
		`ctx.Value(1)`:                         "waits foreign",
		`ctx.Done()`:                           "foreign",
		`context.WithCancel(ctx)`:              "waits foreign",
		`_, cancel := context.WithCancel(context.Background()); cancel()`:       "",
		`time.NewTicker(time.Second).Reset(d)`:                                  "panics",
		`time.NewTicker(time.Second).Reset(1)`:                                  "",
		`time.AfterFunc(d, lock)`:                                               "spawns",
		`sort.Slice(xs, func(i, j int) bool { runtime.Goexit(); return true })`: "goexits",
		`heap.Init(ints{})`:                                                     "",
		`sync.NewCond(new(exiter)).Wait()`:                                      "waits goexits",
		`pool.Get()`:                                                            "waits",
		`sync.OnceFunc(runtime.Goexit)()`:                                       "waits goexits",
		`for range strings.Lines("") { lock() }`:                                "waits",
	})
}

func TestRedirectedLog(t *testing.T) {
	check(t, `func Setup(w io.Writer) { log.SetOutput(w) }`, "", map[string]string{
		`log.Print()`: "unknown",
		`fmt.Print()`: "prints",
	})
}

func TestStoredLibraryValues(t *testing.T) {
	check(t, `
type T struct {
	own, shown, set *log.Logger
	dice   *rand.Rand
	ctx    context.Context
	cancel func()
	pool, Open sync.Pool
	codecs map[string]func()
}
type ring struct{}
func (ring) Error() string { return "" }
func (r ring) Unwrap() error { return r }
type Named struct{}
func (Named) String() string { lock(); return "" }
var errClosed = errors.New("closed")
func New(w io.Writer) *T {
	t := &T{own: log.New(os.Stderr, "", 0), shown: log.New(os.Stderr, "", 0), set: log.New(os.Stderr, "", 0)}
	t.set.SetOutput(w)
	t.dice = rand.New(rand.NewPCG(1, 2))
	t.ctx, t.cancel = context.WithCancel(context.Background())
	t.pool.New = func() any { return 1 }
	t.codecs = map[string]func(){"x": lock}
	return t
}
func (t *T) Logger() *log.Logger { return t.shown }
func quiet(args ...any) { _ = fmt.Sprint(args...) }
func loud(args ...any) { _ = fmt.Sprint(args...) }
`, "t *T, n int, err error", map[string]string{
		`t.own.Print()`:                        "prints",
		`t.shown.Print()`:                      "unknown",
		`t.set.Print()`:                        "unknown",
		`t.dice.IntN(6)`:                       "",
		`t.dice.IntN(n)`:                       "panics",
		`t.cancel(); t.ctx.Err()`:              "",
		`t.pool.Get()`:                         "",
		`t.Open.Get()`:                         "unknown",
		`t.codecs["x"]()`:                      "waits",
		`_ = fmt.Sprint(errClosed)`:            "",
		`quiet(1, "x")`:                        "",
		`loud(1, Named{})`:                     "waits",
		`errors.Is(ring{}, io.EOF)`:            "loops foreign",
		`var r ring; errors.As(errClosed, &r)`: "",
		`errors.As(errClosed, any(&n))`:        "panics",
	})
}

func TestCallbacks(t *testing.T) {
	u := modeltest.Load(t, prelude+`
type T struct{}
func (*T) String() string { lock(); return "" }
func F(t *T) { log.Print(t) }`)
	for in := range modeltest.Func(t, u, "F").Body().Instrs() {
		if !in.IsCall() {
			continue
		}
		e := effect.Of(u.Program).Call(in)
		want := []effect.Callback{{Func: modeltest.Func(t, u, "(*T).String"), Recv: in.Block.Body.Params[0], Recovered: true}}
		if !slices.Equal(e.Callbacks, want) || !slices.Equal(effect.Likely(in), want) {
			t.Errorf("got %v and likely %v, want %v", e.Callbacks, effect.Likely(in), want)
		}
		if e.Own&model.Waits != 0 || !e.Can(model.Waits) {
			t.Errorf("only the callback should wait: own %#x, all %#x", e.Own, e.Traits)
		}
		if !slices.Contains(e.Runs, modeltest.Func(t, u, "lock")) {
			t.Errorf("lock is not among %v", e.Runs)
		}
	}
}

func TestMayRecover(t *testing.T) {
	for deferred, want := range map[string]bool{
		"stop()": true, "hook()": true, "f()": true, "i.M()": true, "method()": true,
		"lock()": false, "func() { stop() }()": false, "quiet()": false, "mu.Unlock()": false,
	} {
		u := modeltest.Load(t, `package p; import "sync"
var mu sync.Mutex
func lock() { mu.Lock() }
func stop() { recover() }
var hook, quiet = stop, lock
func F(f func(), i interface{ M() }) { method := i.M; _ = method; defer `+deferred+` }`)
		body := modeltest.Func(t, u, "F").Body()
		for in := range body.Instrs() {
			if in.Op == model.OpDefer && effect.Of(u.Program).MayRecover(in) != want {
				t.Errorf("defer %s: MayRecover should be %v", deferred, want)
			}
		}
		if want && body.Recover == nil {
			t.Errorf("defer %s: the body has nowhere to resume", deferred)
		}
	}
}

func TestLikely(t *testing.T) {
	for call, want := range map[string]string{
		`fmt.Sprintf("%d%% %v", 1, t)`:            "String",
		`fmt.Sprintf("%[2]s %[1]d", 1, t)`:        "String",
		`fmt.Sprintf("%*s", 3, t)`:                "String",
		`fmt.Sprint([]*T{t})`:                     "String",
		`fmt.Sprint(struct{ N int; V *T }{1, t})`: "String",
		`log.Fatal(t)`:                            "String",
		`l.Debugf("%v", t)`:                       "String",
		`json.Marshal(struct{ V *T }{t})`:         "MarshalJSON",
		`json.Marshal((*T)(nil))`:                 "",
		`fmt.Sprint(struct{ t *T }{t})`:           "",
		`fmt.Sprint(ts)`:                          "",
		`fmt.Sprintf("%p %T %d", t, t, t)`:        "",
		`fmt.Sprintf(s, t)`:                       "",
		`fmt.Sscanf(s, "%v", t)`:                  "",
	} {
		u := modeltest.Load(t, `package p; import ("encoding/json"; "fmt"; "log")
var _, _, _ = json.Valid, fmt.Sprint, log.Print
type T struct{}
func (*T) String() string { return "" }
func (*T) MarshalJSON() ([]byte, error) { return nil, nil }
func F(t *T, ts []*T, s string, l interface{ Debugf(string, ...any) }) { `+call+` }`)
		got := ""
		for in := range modeltest.Func(t, u, "F").Body().Instrs() {
			for _, c := range effect.Likely(in) {
				if got += c.Func.Ident; c.Recv != in.Block.Body.Params[0] {
					t.Errorf("%s: the receiver is %v", call, c.Recv)
				}
			}
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", call, got, want)
		}
	}
}

// Importers see no bodies of these functions, which are too long.
func TestImportedSummaries(t *testing.T) {
	want := map[string]string{
		`_ = v[0]`:                            "",
		`if v[0] < 0 { runtime.Goexit() }`:    "goexits",
		`if v[0] < 0 { panic(v[0]) }`:         "panics",
		`if v[0] < 0 { os.Exit(1) }`:          "exits",
		`for v[0] < 0 {}`:                     "loops",
		`defer Hook()`:                        "unknown",
		`time.NewTicker(time.Duration(v[0]))`: "panics",
	}
	dep := `package dep; import ("os"; "runtime"; "time"); var _, _, _ = os.Exit, runtime.GC, time.Now; var Hook func()`
	main := `package p; import "p/dep"`
	bodies := slices.Sorted(maps.Keys(want))
	for i, body := range bodies {
		dep += fmt.Sprintf("\nfunc F%d(v []int) { %s; %s }", i, body, strings.Repeat("v[0] += v[1];", 100))
		main += fmt.Sprintf("\nfunc F%d(v []int) { dep.F%[1]d(v) }", i)
	}
	m := modeltest.Module{Path: "p", Files: map[string]string{"p.go": main, "dep/dep.go": dep}}
	u := modeltest.CheckModule(t, m).Extract(t)
	for i, body := range bodies {
		name := fmt.Sprint("F", i)
		if u.Lookup("p/dep."+name).Body() != nil {
			t.Fatalf("%s: the body is shared", body)
		}
		if got := spell(effect.Of(u.Program).Func(modeltest.Func(t, u, name))); got != want[body] {
			t.Errorf("%s: got %q, want %q", body, got, want[body])
		}
	}
}

func TestUnwrapThroughHelpers(t *testing.T) {
	long := strings.Repeat("v[0] += v[1];", 100)
	dep := `package dep
var v []int
func Self[T error](e T) error { ` + long + ` return e }
func Small[T error](e T) error { return e }
type Ring struct{ error }
func (r Ring) Unwrap() error { ` + long + ` return r }`
	main := `package p
import ("errors"; "io"; "p/dep")
var _ dep.Ring
type E struct{ get func() error }
func (E) Error() string { return "" }
func (e E) Unwrap() error { return %s }
func F() { errors.Is(%s, io.EOF) }`
	for _, test := range []struct {
		unwrapped, arg string
		loops          bool
	}{
		{"dep.Self(e)", "E{}", true},
		{"dep.Small(e)", "E{}", true},
		{"nil", "dep.Ring{}", true},
		{"e.get()", "E{func() error { return io.EOF }}", false},
		{"e.get()", "E{func() error { return E{} }}", true},
	} {
		files := map[string]string{"p.go": fmt.Sprintf(main, test.unwrapped, test.arg), "dep/dep.go": dep}
		u := modeltest.CheckModule(t, modeltest.Module{Path: "p", Files: files}).Extract(t)
		if got := effect.Of(u.Program).Func(modeltest.Func(t, u, "F")).Can(model.Loops); got != test.loops {
			t.Errorf("%s of %s: may loop is %v, want %v", test.unwrapped, test.arg, got, test.loops)
		}
	}
}
