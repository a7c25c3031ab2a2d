// Package aliases reaches locations by other ways than their names, or starts them
// in other states than zero.
package aliases

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

type aliased struct{ Mu sync.Mutex }

type Aliased = aliased

//verify:starvationfree // FALSE
func (s *aliased) Do() { s.Mu.Lock(); s.Mu.Unlock() }

type promoted struct{ Word atomic.Int64 }

type Promoted struct{ *promoted }

//verify:lockfree // FALSE
func (p *promoted) Inc() {
	for old := p.Word.Load(); !p.Word.CompareAndSwap(old, old+1); old = p.Word.Load() {
	}
}

type embedding struct{ sync.Mutex }

type Embedding []*embedding

//verify:starvationfree // FALSE
func (e *embedding) Do() { e.Lock(); e.Unlock() }

type (
	wire   struct{ i int }
	Cursor struct{ i int }
)

var walking sync.Mutex

//verify:starvationfree // FALSE
func Walk(c *Cursor) {
	w := (*wire)(c)
	walking.Lock()
	for c.i = 0; c.i < 10; c.i++ {
		w.i = 0
	}
	walking.Unlock()
}

type Counted struct {
	mu sync.Mutex
	i  int
	p  *int
}

func NewCounted() *Counted { c := new(Counted); c.p = &c.i; return c }

//verify:starvationfree // FALSE
func (c *Counted) Walk() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.i = 0; c.i < 10; c.i++ {
		*c.p = 0
	}
}

type (
	Gate  struct{ mu sync.Mutex }
	admin struct{ mu sync.Mutex }
)

func (g *Gate) Shut() { (*admin)(g).mu.Lock() }

//verify:starvationfree // FALSE
func (g *Gate) Pass() { g.mu.Lock(); g.mu.Unlock() }

type node struct{ next *node }

type List struct{ head *node }

func set[T any](p *T, v T) { *p = v }

func Ring() *List { n := &node{}; set(n, node{next: n}); return &List{n} }

//verify:waitfree // FALSE
func (l *List) Len() (c int) {
	for n := l.head; n != nil; n = n.next {
		c++
	}
	return c
}

type link struct{ next *link }

type Chain struct{ head *link }

func Loop() *Chain { n := &link{}; set(&n.next, n); return &Chain{n} }

//verify:waitfree // FALSE
func (l *Chain) Len() (c int) {
	for n := l.head; n != nil; n = n.next {
		c++
	}
	return c
}

type Sized struct{ n int }

func fill[T any](ps []*T, v T) {
	for _, p := range ps {
		*p = v
	}
}

//verify:waitfree // FALSE
func (s *Sized) Spin() {
	if s.n != 0 {
		return
	}
	for fill([]*Sized{s}, Sized{1}); s.n != 0; {
	}
}

var limit, Rounds = 1, 0

//verify:bound 1 // FALSE
func init() {
	if limit > 1 {
		return
	}
	limit = 1000
	for i := 0; i < limit; i++ {
		Rounds++
	}
}

var config struct{ on bool }

func enable() { config.on = true }

//verify:waitfree // FALSE
func setUp() int {
	if config.on {
		return 0
	}
	for enable(); config.on; {
	}
	return 1
}

var _ = setUp()

type Built struct{ n int }

//verify:waitfree // FALSE
func (b *Built) build() {
	if b.n == 0 {
		for b.n = 1; b.n != 0; {
		}
	}
}

func NewBuilt() *Built { b := new(Built); b.build(); return b }

type Grown struct{ mu sync.Mutex }

func Grow(all []Grown) []Grown {
	all[0].mu.Lock()
	defer all[0].mu.Unlock()
	return append(all, Grown{})
}

//verify:starvationfree // FALSE
func (s *Grown) Do() { s.mu.Lock(); s.mu.Unlock() }

type Cloned struct{ held int32 }

func Clone(all []Cloned) []Cloned { return slices.Clone(all) }

//verify:deadlockfree // FALSE
func (s *Cloned) Do() {
	for !atomic.CompareAndSwapInt32(&s.held, 0, 1) {
	}
	atomic.StoreInt32(&s.held, 0)
}

type Snapped struct{ mu sync.Mutex }

func get[T any](p *T) T { return *p }

func (s *Snapped) Snapshot() Snapped { s.mu.Lock(); defer s.mu.Unlock(); return get(s) }

//verify:starvationfree // FALSE
func (s *Snapped) Do() { s.mu.Lock(); s.mu.Unlock() }

type Fresh struct{ mu sync.Mutex }

func NewFresh() *Fresh {
	var f Fresh
	f.mu.Lock()
	g := f
	f.mu.Unlock()
	return &g
}

//verify:starvationfree // FALSE
func (s *Fresh) Do() { s.mu.Lock(); s.mu.Unlock() }

type Unmade struct{ sem chan struct{} }

func NewUnmade() *Unmade { return &Unmade{make(chan struct{}, 4)} }
func NoLimit() *Unmade   { return &Unmade{} }

//verify:starvationfree // FALSE
func (l *Unmade) Do() { l.sem <- struct{}{}; <-l.sem }

type Optional struct{ sem chan struct{} }

func NewOptional(limited bool) *Optional {
	l := new(Optional)
	if limited {
		l.sem = make(chan struct{}, 4)
	}
	return l
}

//verify:starvationfree // FALSE
func (l *Optional) Do() { l.sem <- struct{}{}; <-l.sem }

type inner struct{ sem chan struct{} }

type Outer struct{ made, unmade inner }

func NewOuter() *Outer { return &Outer{made: inner{make(chan struct{}, 1)}} }

func (o *Outer) Both() { o.made.do(); o.unmade.do() }

//verify:starvationfree // FALSE
func (l *inner) do() { l.sem <- struct{}{}; <-l.sem }

type Reserved struct{ sem chan struct{} }

func NewReserved(n int) *Reserved {
	l := &Reserved{make(chan struct{}, 64)}
	for range min(n, 64) {
		l.sem <- struct{}{}
	}
	return l
}

//verify:starvationfree // FALSE
func (l *Reserved) Do() { l.sem <- struct{}{}; <-l.sem }

type Filled struct{ sem chan struct{} }

func full() chan struct{} { c := make(chan struct{}, 1); c <- struct{}{}; return c }

func NewFilled() *Filled { return &Filled{full()} }

//verify:starvationfree // FALSE
func (l *Filled) Do() { l.sem <- struct{}{}; <-l.sem }

var slots = make(chan int, 1)

func init() { slots <- 0 }

//verify:starvationfree // FALSE
func Slot() { slots <- 1; <-slots }

type Stolen struct{ sem chan struct{} }

func NewStolen() *Stolen { return &Stolen{make(chan struct{}, 1)} }

func (l *Stolen) Tokens() <-chan struct{} { return l.sem }

//verify:starvationfree // FALSE
func (l *Stolen) Try() {
	select {
	case l.sem <- struct{}{}:
		<-l.sem
	default:
	}
}

type Preset struct{ word *atomic.Int32 }

func NewPreset() *Preset { w := new(atomic.Int32); w.Store(1); return &Preset{w} }

//verify:deadlockfree // FALSE
func (l *Preset) Do() {
	for !l.word.CompareAndSwap(0, 1) {
		runtime.Gosched()
	}
	l.word.Store(0)
}

type Plain struct{ word *int32 }

func NewPlain() *Plain { w := int32(1); return &Plain{&w} }

//verify:deadlockfree // FALSE
func (l *Plain) Do() {
	for !atomic.CompareAndSwapInt32(l.word, 0, 1) {
	}
	atomic.StoreInt32(l.word, 0)
}

type Listed struct{ words []int32 }

func NewListed() *Listed { return &Listed{[]int32{0, 1}} }

//verify:deadlockfree // FALSE
func (l *Listed) Do(i int) {
	for !atomic.CompareAndSwapInt32(&l.words[i], 0, 1) {
	}
	atomic.StoreInt32(&l.words[i], 0)
}

type Cleared struct{ word *atomic.Int32 }

func NewCleared() *Cleared { return &Cleared{new(atomic.Int32)} }

//verify:deadlockfree
func (l *Cleared) Do() {
	for !l.word.CompareAndSwap(0, 1) {
		runtime.Gosched()
	}
	l.word.Store(0)
}

type (
	Converted struct{ word int32 }
	template  struct{ word int32 }
)

func NewConverted() Converted { return Converted(template{word: 1}) }

//verify:deadlockfree // FALSE
func (l *Converted) Do() {
	for !atomic.CompareAndSwapInt32(&l.word, 0, 1) {
	}
	atomic.StoreInt32(&l.word, 0)
}

type Held struct{ mu *sync.Mutex }

func NewHeld() *Held { mu := new(sync.Mutex); mu.Lock(); return &Held{mu} }

//verify:starvationfree // FALSE
func (h *Held) Do() { h.mu.Lock(); h.mu.Unlock() }

type Frozen struct {
	mu   sync.Mutex
	cond *sync.Cond
}

func NewFrozen() *Frozen { q := &Frozen{}; q.cond = sync.NewCond(&q.mu); return q }

func (q *Frozen) Freeze() { q.cond.L.Lock() }

//verify:starvationfree // FALSE
func (q *Frozen) Do() { q.mu.Lock(); q.mu.Unlock() }

type Active struct{ mu sync.Mutex }

var active atomic.Pointer[sync.Mutex]

func (a *Active) Choose() { active.Store(&a.mu) }

func Seize() { active.Load().Lock() }

//verify:starvationfree // FALSE
func (a *Active) Do() { a.mu.Lock(); a.mu.Unlock() }

type Started struct{ mu sync.Mutex }

func (s *Started) Seize() { go s.mu.Lock() }

//verify:starvationfree // FALSE
func (s *Started) Do() { s.mu.Lock(); s.mu.Unlock() }

type Passed struct{ mu sync.Mutex }

func hold(mu *sync.Mutex) { mu.Lock() }

func (s *Passed) Seize() { go hold(&s.mu) }

//verify:starvationfree // FALSE
func (s *Passed) Do() { s.mu.Lock(); s.mu.Unlock() }

type Timed struct{ mu sync.RWMutex }

func (s *Timed) Seize() { time.AfterFunc(time.Second, s.mu.RLocker().Lock) }

//verify:starvationfree // FALSE
func (s *Timed) Do() { s.mu.Lock(); s.mu.Unlock() }

type Registered struct{ n atomic.Int64 }

var registry sync.Map

func (r *Registered) Register() { registry.Store(0, &r.n) }

func Churn() {
	for {
		v, _ := registry.Load(0)
		v.(*atomic.Int64).Add(1)
	}
}

//verify:lockfree // FALSE
func (r *Registered) Inc() {
	for old := r.n.Load(); !r.n.CompareAndSwap(old, old+1); old = r.n.Load() {
	}
}

// The field n of a Handed is passed to a goroutine and back by atomics, not by mu.
type Handed struct {
	mu       sync.Mutex
	n        int
	req, ack atomic.Bool
}

func (h *Handed) Serve() {
	if h.req.Swap(false) {
		h.n++
		h.ack.Store(true)
	}
}

//verify:bound 0 // FALSE
func (h *Handed) Ask() {
	h.mu.Lock()
	before := h.n
	h.req.Store(true)
	for h.ack.Load() && h.n != before {
	}
}
