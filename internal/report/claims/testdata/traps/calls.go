// Package calls has claims that hold only if a call does less than it can.
package calls

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"net/url"
	"runtime"
	"sort"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

var onPanic = func() { recover() }

func tryVariable(n int) (ok bool) {
	defer onPanic()
	if n < 0 {
		panic("negative")
	}
	return true
}

//verify:waitfree // FALSE
func RetryVariable(n int) {
	for !tryVariable(n) {
	}
}

type catcher interface{ catch() }

type swallow struct{}

func (swallow) catch() { recover() }

var policy catcher = swallow{}

func tryInterface(xs []int) (ok bool) {
	defer policy.catch()
	return xs[3] > 0 || true
}

//verify:waitfree // FALSE
//verify:bound 0 // FALSE
func RetryInterface(xs []int) {
	for !tryInterface(xs) {
	}
}

// Before Go 1.21 recover returns nil for panic(nil).
func tryNil(v any) (ok bool) {
	defer func() {
		if recover() != nil {
			ok = true
		}
	}()
	panic(v)
}

//verify:waitfree // FALSE
func RetryNil(v any) {
	for !tryNil(v) {
	}
}

type Indexed struct {
	mu sync.Mutex
	xs []int
}

//verify:starvationfree // FALSE
func (s *Indexed) Get(i int) (x int) {
	defer func() { recover() }()
	s.mu.Lock()
	x = s.xs[i]
	s.mu.Unlock()
	return x
}

type Deferred struct {
	mu sync.Mutex
	xs []int
}

//verify:starvationfree
func (s *Deferred) Get(i int) int {
	defer func() { recover() }()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.xs[i]
}

type Tuned struct{ mu sync.Mutex }

//verify:starvationfree // FALSE
func (s *Tuned) Retune(t *time.Ticker, d time.Duration) {
	defer func() { recover() }()
	s.mu.Lock()
	t.Reset(d)
	s.mu.Unlock()
}

func checksum(v [8]int) int {
	if v[0] < 0 {
		panic("negative")
	}
	s := v[0]*3 + v[1]*5 + v[2]*7 + v[3]*11 + v[4]*13 + v[5]*17 + v[6]*19 + v[7]*23
	s ^= v[0]*3 + v[1]*5 + v[2]*7 + v[3]*11 + v[4]*13 + v[5]*17 + v[6]*19 + v[7]*29
	s += v[0]*3 + v[1]*5 + v[2]*7 + v[3]*11 + v[4]*13 + v[5]*17 + v[6]*19 + v[7]*31
	return s - v[0]*3 + v[1]*5 + v[2]*7 + v[3]*11 + v[4]*13 + v[5]*17 + v[6]*19 + v[7]*37
}

type Summed struct {
	mu  sync.Mutex
	sum int
}

//verify:starvationfree // FALSE
func (s *Summed) Set(v [8]int) { s.mu.Lock(); s.sum = checksum(v); s.mu.Unlock() }

type SafelySummed struct {
	mu  sync.Mutex
	sum int
}

//verify:starvationfree
func (s *SafelySummed) Set(v [8]int) { s.mu.Lock(); defer s.mu.Unlock(); s.sum = checksum(v) }

func level1(n int) { level2(n) }
func level2(n int) { level3(n) }
func level3(n int) { level4(n) }
func level4(n int) { level5(n) }
func level5(n int) { level6(n) }
func level6(n int) {
	if n < 0 {
		runtime.Goexit()
	}
}

type Deep struct{ held atomic.Bool }

//verify:deadlockfree // FALSE
func (d *Deep) Do(n int) {
	for d.held.Swap(true) {
	}
	level1(n)
	d.held.Store(false)
}

type Repeated struct{ mu sync.Mutex }

//verify:starvationfree // FALSE
func (r *Repeated) Pad(n int) (s string) {
	defer func() { recover() }()
	r.mu.Lock()
	s = strings.Repeat(" ", n)
	r.mu.Unlock()
	return s
}

type Sorted struct{ mu sync.Mutex }

//verify:starvationfree // FALSE
func (s *Sorted) Sort(xs []int) {
	s.mu.Lock()
	sort.Slice(xs, func(i, j int) bool { runtime.Goexit(); return false })
	s.mu.Unlock()
}

type entropy chan uint64

func (e entropy) Uint64() uint64 { return <-e }

func NewRand(c chan uint64) *rand.Rand { return rand.New(entropy(c)) }

//verify:waitfree // FALSE
func Roll(r *rand.Rand) int { return r.IntN(6) }

type Dice struct{ r *rand.Rand }

func NewDice(c chan uint64) *Dice { return &Dice{rand.New(entropy(c))} }

//verify:starvationfree // FALSE
func (d *Dice) Roll() float64 { return d.r.Float64() }

//verify:waitfree // FALSE
func Derive(ctx context.Context) context.CancelFunc {
	_, cancel := context.WithCancel(ctx)
	return cancel
}

//verify:starvationfree // FALSE
func Cause(ctx context.Context) error { return context.Cause(ctx) }

//verify:starvationfree // FALSE
func Watch(ctx context.Context) { context.AfterFunc(ctx, func() {}) }

//verify:waitfree // FALSE
func Replace(r *strings.Replacer, s string) string { return r.Replace(s) }

//verify:starvationfree // FALSE
func Note(l *log.Logger, n int) { l.Printf("%d", n) }

//verify:starvationfree // FALSE
func Abort(l *log.Logger) { l.Fatal("stop") }

//verify:waitfree // FALSE
func LogAndPanic() {
	log.Print("stop")
	panic("stop")
}

// A Named locks to print itself, and keeps the lock while it is printed.
type Named struct{ mu sync.Mutex }

func (n *Named) String() string { n.mu.Lock(); defer n.mu.Unlock(); return "" }

func (n *Named) MarshalJSON() ([]byte, error) { return []byte(n.String()), nil }

//verify:starvationfree // FALSE
func (n *Named) Numbered() string { n.mu.Lock(); defer n.mu.Unlock(); return fmt.Sprintf("%[1]v", n) }

//verify:starvationfree // FALSE
func (n *Named) Listed() string { n.mu.Lock(); defer n.mu.Unlock(); return fmt.Sprint([]*Named{n}) }

//verify:starvationfree // FALSE
func (n *Named) Nested() { n.mu.Lock(); defer n.mu.Unlock(); json.Marshal(struct{ N *Named }{n}) }

type Fatal struct{ mu sync.Mutex }

func (f *Fatal) String() string { f.mu.Lock(); defer f.mu.Unlock(); return "" }

//verify:starvationfree // FALSE
func (f *Fatal) Stop() { f.mu.Lock(); defer f.mu.Unlock(); log.Fatalf("%v", f) }

type Raised struct{ mu sync.Mutex }

func (r *Raised) String() string { r.mu.Lock(); defer r.mu.Unlock(); return "" }

//verify:starvationfree // FALSE
func (r *Raised) Stop() { r.mu.Lock(); defer r.mu.Unlock(); log.Panicln(r) }

type stuck chan string

func (s stuck) Error() string { return <-s }

func (s stuck) Unwrap() error { <-s; return nil }

//verify:waitfree // FALSE
func Throw(c chan string) { panic(stuck(c)) }

//verify:starvationfree // FALSE
func Match(c chan string, target error) bool { return errors.Is(stuck(c), target) }

var tokens = make(chan any)

type Pooled struct{ pool *sync.Pool }

func NewPooled() *Pooled {
	p := &Pooled{new(sync.Pool)}
	p.pool.New = func() any { return <-tokens }
	return p
}

//verify:starvationfree // FALSE
func (p *Pooled) Get() any { return p.pool.Get() }

var late sync.Pool

func configure(p *sync.Pool) { *p = sync.Pool{New: func() any { return <-tokens }} }

func init() { configure(&late) }

//verify:starvationfree // FALSE
func Late() any { return late.Get() }

type Leaky struct{ mu sync.Mutex }

var failing = sync.Pool{New: func() any { panic("none left") }}

//verify:starvationfree // FALSE
func (l *Leaky) Get() { l.mu.Lock(); failing.Get(); l.mu.Unlock() }

var lazy = sync.OnceValue(func() any { return <-tokens })

//verify:starvationfree // FALSE
func Lazy() any { return lazy() }

//verify:waitfree // FALSE
func Extend(v url.Values) {
	for k := range v {
		v.Add(k+"x", "")
	}
}

func Hidden(xs []int, n int) {
	sort.Slice(xs, func(int, int) bool {
		func() {
			//verify:bound 1 // FALSE
			for i := 0; i < 10; i++ {
			}
		}()
		return false
	})
}

type Mistyped struct {
	mu sync.Mutex
	v  atomic.Value
}

func (m *Mistyped) Clear() { m.v.Store(0) }

//verify:starvationfree // FALSE
func (m *Mistyped) Set(s string) { m.mu.Lock(); m.v.Store(s); m.mu.Unlock() }

type Settings struct{ Name string }

type Typed struct {
	mu sync.Mutex
	v  atomic.Value
}

func (m *Typed) Get() *Settings { return m.v.Load().(*Settings) }

//verify:starvationfree
func (m *Typed) Set(s *Settings) { m.mu.Lock(); m.v.Store(s); m.mu.Unlock() }

type Tabled struct {
	mu sync.Mutex
	v  atomic.Value
}

//verify:starvationfree
func (m *Tabled) Set(table map[string]any) { m.mu.Lock(); m.v.Store(table); m.mu.Unlock() }
