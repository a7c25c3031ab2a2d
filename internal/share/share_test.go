package share_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

const preamble = `package p
import ("fmt"; "sort"; "sync"; "sync/atomic"; "unsafe")
var (_ = fmt.Sprint; _ = sort.Ints; _ sync.Mutex; _ atomic.Bool; _ unsafe.Pointer)
`

func load(t *testing.T, src string) (*unit.Unit, *share.Info) {
	t.Helper()
	u := modeltest.Load(t, preamble+src)
	return u, share.Of(u.Program)
}

// places takes a class, with a leading * for what its locations hold.
func places(s *share.Info, class string) share.Places {
	if rest, ok := strings.CutPrefix(class, "*"); ok {
		return places(s, rest).Contents()
	}
	return s.Class("p." + class)
}

// users names the functions that use the places other than to initialise them, and outside code.
func users(p share.Places, use share.Use) string {
	var names []string
	for _, x := range p.Accesses(use) {
		if !x.Initial {
			names = append(names, x.Instr.Func().Outermost().Ident)
		}
	}
	slices.Sort(names)
	if _, ok := p.Outside(use); ok {
		names = append(names, "outside")
	}
	return strings.Join(slices.Compact(names), " ")
}

func TestUsers(t *testing.T) {
	for _, c := range []struct {
		name, class string
		use         share.Use
		want, src   string
	}{
		{"unexported field", "T.n", share.Write, "Set", `
			type T struct{ n, m int }
			func (t *T) Set() { t.n = 1 }
			func (t *T) Other() { t.m = t.n }`},
		{"exported field", "T.N", share.Write, "outside", `
			type T struct{ N int }
			func (t *T) Get() int { return t.N }`},
		{"exported field of a hidden type", "node.N", share.Write, "", `
			type node struct{ N int }
			type T struct{ head *node }
			func New() *T { return &T{&node{1}} }
			func (t *T) Get() int { return t.head.N }`},
		{"alias", "t.Mu", share.Lock, "Do outside", `
			type t struct{ Mu sync.Mutex }
			type T = t
			func (x *t) Do() { x.Mu.Lock() }`},
		{"promoted field", "config.Limit", share.Write, "outside", `
			type config struct{ Limit int }
			type T struct{ config }
			func (t *T) Get() int { return t.Limit }`},
		{"field promoted through a pointer", "config.Limit", share.Write, "outside", `
			type config struct{ Limit int }
			type T struct{ *config }
			func New() T { return T{&config{1}} }`},
		{"returned address", "T.n", share.Write, "outside", `
			type T struct{ n int }
			func (t *T) Addr() *int { return &t.n }`},
		{"conversion", "T.i", share.Write, "Walk", `
			type wire struct{ i int }
			type T struct{ i int }
			func (t *T) Get() int { return t.i }
			func Walk(t *T) { (*wire)(t).i = 0 }`},
		{"conversion that leaves and comes back", "T.i", share.Write, "Set", `
			type W struct{ i int }
			type T struct{ i int }
			func (t *T) Get() int { return t.i }
			func (t *T) AsW() *W { return (*W)(t) }
			func (w *W) Set() { w.i = 0 }`},
		{"generic store", "T.n", share.Write, "zero", `
			type T struct{ n int }
			func (t *T) Get() int { return t.n }
			func zero[E any](ps ...*E) { for _, p := range ps { var z E; *p = z } }
			func (t *T) Reset() { zero(t) }`},
		{"generic store to a slice from outside", "T.n", share.Write, "wipe", `
			type T struct{ n int }
			func (t *T) Get() int { return t.n }
			func wipe[E any](es []E) { var z E; es[0] = z }
			func Reset(ts []T) { wipe(ts) }`},
		{"a helper keeps its callers apart", "T.a", share.Write, "A", `
			type T struct{ a, b int }
			func id[E any](e E) E { return e }
			func (t *T) A() { *id(&t.a) = 1 }
			func (t *T) B() { *id(&t.b) = 1 }`},
		{"append", "T.mu", share.Copy, "Grow", `
			type T struct{ mu sync.Mutex }
			func (t *T) Do() { t.mu.Lock() }
			func Grow(ts []T) []T { return append(ts, T{}) }`},
		{"sorted by other code", "T.n", share.Write, "Sort", `
			type T struct{ n int }
			func Sort(ts []T) { sort.Slice(ts, func(i, j int) bool { return ts[i].n < ts[j].n }) }`},
		{"atomic publication", "T.mu", share.Lock, "Grab", `
			type T struct{ mu sync.Mutex }
			var active atomic.Pointer[sync.Mutex]
			func (t *T) Show() { active.Store(&t.mu) }
			func Grab() { active.Load().Lock() }`},
		{"store after publication", "job.n", share.Write, "Start", `
			type job struct{ n int }
			var current atomic.Pointer[job]
			func Start() { j := &job{}; current.Store(j); j.n = 1 }`},
		{"cond", "T.mu", share.Lock, "Freeze Wait", `
			type T struct{ mu, other sync.Mutex; c, d *sync.Cond }
			func New() *T { t := &T{}; t.c = sync.NewCond(&t.mu); t.d = sync.NewCond(&t.other); return t }
			func (t *T) Freeze() { t.c.L.Lock() }
			func (t *T) Wait() { t.c.Wait() }
			func (t *T) Other() { t.d.Wait() }`},
		{"method value", "T.mu", share.Unlock, "Unlock", `
			type T struct{ mu sync.Mutex }
			func (t *T) Hold() func() { t.mu.Lock(); return t.mu.Unlock }`},
		{"converted map", "*T.m", share.Write, "add", `
			type set map[int]int
			func (s set) add() { s[1] = 1 }
			type T struct{ m map[int]int }
			func New() *T { return &T{m: map[int]int{0: 0}} }
			func (t *T) Add() { set(t.m).add(); fmt.Println(t.m) }`},
		{"a logger cannot drain", "*T.out", share.Receive, "", `
			type T struct{ out chan int }
			func New(log func(any)) *T { t := &T{make(chan int)}; log(t); return t }`},
		{"handed out to receive", "*T.out", share.Receive, "outside", `
			type T struct{ out chan int }
			func New() *T { return &T{make(chan int)} }
			func (t *T) Out() <-chan int { return t.out }`},
		{"not handed out to send", "*T.out", share.Send | share.Close, "Put", `
			type T struct{ out chan int }
			func New() *T { return &T{make(chan int)} }
			func (t *T) Put() { t.out <- 1 }
			func (t *T) Out() <-chan int { return t.out }`},
		{"copied by value", "*T.c", share.Close, "Close", `
			type T struct{ c chan int }
			func New() T { return T{make(chan int)} }
			func (t T) Close() { close(t.c) }`},
		{"exported field of a copy", "*t.C", share.Close, "outside", `
			type t struct{ C chan int }
			func New() t { return t{make(chan int)} }`},
		{"through a sync.Map, a pool and a channel", "T.n", share.Write, "Last", `
			type T struct{ n int }
			var (m sync.Map; pool sync.Pool; c = make(chan *int, 1))
			func (t *T) First() { m.Store(1, &t.n) }
			func Second() { m.Range(func(_, v any) bool { pool.Put(v); return true }) }
			func Third() { select { case c <- pool.Get().(*int): default: } }
			func Last() { *<-c = 1 }`},
		{"word cast", "T.f", share.Write, "Set", `
			type T struct{ f float64 }
			func (t *T) Set() { atomic.StoreUint64((*uint64)(unsafe.Pointer(&t.f)), 1) }`},
		{"cast to another layout", "T.b", share.Write, "outside", `
			type T struct{ a, b int32 }
			func (t *T) Get() int32 { return t.b }
			func (t *T) Set() { *(*int64)(unsafe.Pointer(&t.a)) = 1 }`},
		{"pointer arithmetic", "T.b", share.Write, "outside", `
			type T struct{ a, b int32 }
			func (t *T) Get() int32 { return t.b }
			func (t *T) Set() { *(*int32)(unsafe.Add(unsafe.Pointer(&t.a), 4)) = 1 }`},
		{"unexported method of an unknown value", "T.n", share.Write, "set", `
			type T struct{ n int }
			type I interface{ set(*int) }
			type U struct{}
			func (U) set(p *int) { *p = 1 }
			func (t *T) Use(i I) { i.set(&t.n) }`},
		{"set up", "limit", share.Write, "", `
			var limit = 1
			func init() { limit = 2 }
			func Get() int { return limit }`},
		{"read while it is set up", "limit", share.Write, "init", `
			var limit = 1
			func init() { go Get(); limit = 2 }
			func Get() int { return limit }`},
		{"set after a part is published", "T.n", share.Write, "", `
			type T struct{ mu sync.Mutex; c *sync.Cond; n int }
			func New() *T { t := &T{}; t.c = sync.NewCond(&t.mu); t.n = 1; return t }`},
		{"set after a callee has read it", "T.n", share.Write, "New", `
			type T struct{ n int }
			func (t *T) get() int { return t.n }
			func New() *T { t := &T{}; t.n = t.get() + 1; return t }`},
		{"a new object in each round", "T.n", share.Write, "", `
			type T struct{ n int }
			func Make(c chan *T) { for { t := &T{}; t.n = 1; c <- t } }`},
		{"one object in all rounds", "T.n", share.Write, "Make", `
			type T struct{ n int }
			func Make(c chan *T) { t := &T{}; for { t.n = 1; c <- t } }`},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, s := load(t, c.src)
			p := places(s, c.class)
			if p.IsEmpty() {
				t.Fatalf("%s has no places", c.class)
			}
			if got := users(p, c.use); got != c.want {
				t.Errorf("users of %s: %q, want %q", c.class, got, c.want)
			}
			if c.use == share.Write && p.Constant() != (c.want == "") {
				t.Errorf("Constant() = %v", p.Constant())
			}
		})
	}
}

func TestCallees(t *testing.T) {
	u, s := load(t, `
		type getter interface{ Get() }
		type a struct{}
		type b struct{}
		type c struct{}
		func (a) Get() {}
		func (b) Get() {}
		func (c) Get() {}
		func one() {}
		func two() {}
		func three() {}
		var (table = map[string]getter{"a": a{}, "b": b{}}; hooks = []func(){one}; Hook = two; once sync.Once)
		func Table() { table["a"].Get() }
		func Hooks() { hooks[0]() }
		func Open() { Hook() }
		func Wrapped(f func()) { if f != nil { f = three }; f() }
		func Default(f func()) { if f == nil { f = three }; f() }
		func Given(g getter) { g.Get() }
		func Once() { once.Do(one); fmt.Println(c{}) }`)
	for name, want := range map[string]string{
		"Table": "(a).Get (b).Get", "Hooks": "one", "Open": "two ?", "Given": "?", "Wrapped": "three", "Default": "three ?",
	} {
		var got []string
		for in := range modeltest.Func(t, u, name).Body().Instrs() {
			if in.IsDynamic() {
				funcs, complete := s.Callees(in)
				for _, f := range funcs {
					got = append(got, f.Short)
				}
				if !complete {
					got = append(got, "?")
				}
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s calls %q, want %q", name, got, want)
		}
	}
	for name, want := range map[string]bool{"(a).Get": false, "(c).Get": true, "one": false, "two": true, "Table": true} {
		if got := s.IsOpen(modeltest.Func(t, u, name)); got != want {
			t.Errorf("IsOpen(%s) = %v", name, got)
		}
	}
	calls := s.Callers(modeltest.Func(t, u, "one"))
	if len(calls) != 2 || calls[0].ByLibrary || !calls[1].ByLibrary {
		t.Errorf("callers of one: %v", calls)
	}
}

func TestUnset(t *testing.T) {
	const typ = "type T struct{ c chan int }; func (t *T) Do() { <-t.c }\n"
	for src, want := range map[string]bool{
		`func New() *T { return &T{c: make(chan int)} }`:                                               false,
		`func New() T { return T{c: make(chan int)} }`:                                                 false,
		`func New() *T { t := new(T); t.set(); return t }; func (t *T) set() { t.c = make(chan int) }`: false,
		`var V = T{c: make(chan int)}`:                                                                 false,
		`func New() *T { return &T{} }`:                                                                true,
		`func New(b bool) *T { t := new(T); if b { t.c = make(chan int) }; return t }`:                 true,
		`func New() T { return T{} }`:                                                                  true,
		`func New() []T { return make([]T, 2) }`:                                                       true,
		`type U struct{ t T }; func New() *U { return &U{} }`:                                          true,
		`func mk[E any]() *E { return new(E) }; func New() *T { return mk[T]() }`:                      true,
		`func zero[E any]() (e E) { return }; func New() T { return zero[T]() }`:                       true,
		`type U struct{ c chan int }; func New() *T { return (*T)(&U{}) }`:                             true,
		`var V T`: true,
	} {
		_, s := load(t, typ+src)
		if _, got := s.Unset("p.T.c"); got != want {
			t.Errorf("%s: unset = %v", src, got)
		}
	}
}

func TestOwns(t *testing.T) {
	_, s := load(t, `
		type T struct{ own, twin, second, given, lent *sync.Mutex }
		func lock() *sync.Mutex { return new(sync.Mutex) }
		func New(given *sync.Mutex) *T { m := lock(); return &T{lock(), m, m, given, lock()} }
		func (t *T) Locker() sync.Locker { return t.lent }`)
	for field, want := range map[string]bool{"own": true, "twin": false, "given": false, "lent": false} {
		if got := s.Class("p.T." + field).Owns(); got != want {
			t.Errorf("%s: Owns() = %v", field, got)
		}
	}
}

func TestTestFiles(t *testing.T) {
	u := modeltest.Check(t, map[string]string{
		"p.go":      "package p; var n int; func Get() int { return n }",
		"p_test.go": "package p; func set() { n = 1 }",
	}).Extract(t)
	if !share.Of(u.Program).Class("p.n").Constant() || share.WithTests(u.Program).Class("p.n").Constant() {
		t.Error("the store in the test file should count with the tests, and only then")
	}
	inTest := modeltest.Func(t, u, "set")
	if share.Of(u.Program).Covers(inTest) || !share.For(u.Program, inTest).Covers(inTest) {
		t.Error("a test's function should be covered with the tests, and only then")
	}
}
