// Package writers hides a rival's writes in many ways.
package writers

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

func inc(n *atomic.Int64) {
	for {
		if old := n.Load(); n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Exported struct{ N atomic.Int64 }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (e *Exported) Inc() { inc(&e.N) }

type Leaked struct{ n atomic.Int64 }

func (l *Leaked) Word() *atomic.Int64 { return &l.n }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (l *Leaked) Inc() { inc(&l.n) }

type Boxed struct{ n atomic.Int64 }

func (b *Boxed) Visit(f func(any)) { f(&b.n) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (b *Boxed) Inc() { inc(&b.n) }

type Ticking struct{ n atomic.Int64 }

func NewTicking() *Ticking {
	t := new(Ticking)
	go func() {
		for {
			t.n.Add(1)
		}
	}()
	return t
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *Ticking) Inc() { inc(&t.n) }

type Spinning struct{ n atomic.Int64 }

func churn(n *atomic.Int64) {
	for {
		n.Add(1)
	}
}

func (s *Spinning) Start() { go churn(&s.n) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (s *Spinning) Inc() { inc(&s.n) }

type Recursing struct{ n atomic.Int64 }

func (r *Recursing) Churn() { r.n.Add(1); r.Churn(); r.n.Add(1) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (r *Recursing) Inc() { inc(&r.n) }

type Iterating struct{ n atomic.Int64 }

func (t *Iterating) Feed(xs iter.Seq[int64]) {
	for x := range xs {
		t.n.Add(x)
	}
}

//verify:obstructionfree
//verify:bound O(N^3) // FALSE
func (t *Iterating) Inc() { inc(&t.n) }

type Sorting struct{ n atomic.Int64 }

func (s *Sorting) Sort(xs []int) {
	slices.SortFunc(xs, func(a, b int) int { s.n.Add(1); return a - b })
}

//verify:bound O(N) // FALSE
func (s *Sorting) Inc() { inc(&s.n) }

type Deferring struct{ n atomic.Int64 }

func (d *Deferring) Enter() { d.n.Add(1); defer d.n.Add(-1) }

//verify:lockfree
//verify:bound 2*(N-1)
//verify:bound N-1 // FALSE
func (d *Deferring) Inc() { inc(&d.n) }

type Casting struct{ n int64 }

func (c *Casting) Churn() {
	for {
		atomic.AddUint64((*uint64)(unsafe.Pointer(&c.n)), 1)
	}
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (c *Casting) Inc() {
	for {
		if old := atomic.LoadInt64(&c.n); atomic.CompareAndSwapInt64(&c.n, old, old+1) {
			return
		}
	}
}

type Whole struct{ n int64 }

func (w *Whole) Churn() {
	for {
		atomic.AddInt64((*int64)(unsafe.Pointer(w)), 1)
	}
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (w *Whole) Inc() {
	for {
		if old := atomic.LoadInt64(&w.n); atomic.CompareAndSwapInt64(&w.n, old, old+1) {
			return
		}
	}
}

type Aliased struct {
	n atomic.Int64
	p *atomic.Int64
}

func NewAliased() *Aliased { a := new(Aliased); a.p = &a.n; return a }

func (a *Aliased) Churn() { churn(a.p) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (a *Aliased) Inc() { inc(&a.n) }

type Given struct{ n *atomic.Int64 }

func NewGiven(n *atomic.Int64) *Given { return &Given{n} }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (g *Given) Inc() { inc(g.n) }

type Promoting struct{ atomic.Int64 }

// Another package can take the address of the embedded word, and loop on it.
//
//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (p *Promoting) Inc() { inc(&p.Int64) }

type Sliced struct{ slots [4]atomic.Int64 }

func (s *Sliced) Slots() []atomic.Int64 { return s.slots[:] }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (s *Sliced) Inc() { inc(&s.slots[1]) }

type Sweeping struct{ slots [4]atomic.Int64 }

func (s *Sweeping) Sweep() {
	for i := range s.slots {
		s.slots[i].Add(1)
		s.slots[i].Add(1)
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:bound N-1 // FALSE
func (s *Sweeping) Inc(i int) { inc(&s.slots[i]) }

type Stored struct {
	n    atomic.Int64
	hook func()
}

func NewStored() *Stored {
	s := new(Stored)
	s.hook = func() { s.n.Add(1) }
	return s
}

func (s *Stored) Churn() {
	for {
		s.hook()
	}
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (s *Stored) Inc() { inc(&s.n) }

type bumper interface{ bump() }

type Dynamic struct{ n atomic.Int64 }

func (d *Dynamic) bump() { d.n.Add(1) }

func twice(b bumper) { b.bump(); b.bump() }

func (d *Dynamic) Twice() { twice(d) }

//verify:bound N-1 // FALSE
func (d *Dynamic) Inc() { inc(&d.n) }

type Tabled struct{ n atomic.Int64 }

var steps = []func(*Tabled){func(t *Tabled) { t.n.Add(1) }}

func (t *Tabled) Churn() {
	for {
		steps[0](t)
	}
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *Tabled) Inc() { inc(&t.n) }

type Timed struct{ n atomic.Int64 }

func (t *Timed) Start() { time.AfterFunc(0, func() { churn(&t.n) }) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *Timed) Inc() { inc(&t.n) }

type Peer struct{ n atomic.Int64 }

func Churn(p *Peer) { churn(&p.n) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (p *Peer) Inc() { inc(&p.n) }

type Inner struct{ n atomic.Int64 }

func (i *Inner) Poke() { i.n.Add(1) }

type Wrapper struct{ inner Inner }

func (w *Wrapper) Churn() {
	for {
		w.inner.Poke()
	}
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (w *Wrapper) Inc() { inc(&w.inner.n) }

var Global atomic.Int64

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func IncGlobal() { inc(&Global) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func IncAny(n *atomic.Int64) { inc(n) }

var background atomic.Int64

func init() { go churn(&background) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func IncBackground() { inc(&background) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func Local() {
	var n atomic.Int64
	go churn(&n)
	inc(&n)
}

type Once struct {
	n    atomic.Int64
	once sync.Once
}

func (o *Once) Start() { o.once.Do(func() { churn(&o.n) }) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (o *Once) Inc() { inc(&o.n) }

type Grouped struct{ n atomic.Int64 }

func (g *Grouped) Start() {
	var wg sync.WaitGroup
	wg.Go(func() { churn(&g.n) })
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (g *Grouped) Inc() { inc(&g.n) }

type Generic[V any] struct{ n atomic.Int64 }

func ChurnInts(g *Generic[int]) { churn(&g.n) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (g *Generic[V]) Inc() { inc(&g.n) }

type Recovering struct{ n atomic.Int64 }

func (r *Recovering) try(xs []int) {
	defer func() {
		if recover() != nil {
			churn(&r.n)
		}
	}()
	xs[0]++
}

func (r *Recovering) Try(xs []int) { r.try(xs) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (r *Recovering) Inc() { inc(&r.n) }

type Undoing struct{ n atomic.Int64 }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (u *Undoing) Reserve(limit int64) {
	for u.n.Add(1) > limit {
		u.n.Add(-1)
	}
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (u *Undoing) Inc() { inc(&u.n) }

type shown struct{ atomic.Int64 }

type passed struct{ N atomic.Int64 }

// Other packages cannot name these types, but they get values of them.
type Shows struct {
	shown  *shown
	passed *passed
}

type Visitor func(*passed)

func (s *Shows) Shown() *shown   { return s.shown }
func (s *Shows) Visit(f Visitor) { f(s.passed) }

//verify:lockfree // FALSE
func (s *Shows) IncShown() { inc(&s.shown.Int64) }

//verify:lockfree // FALSE
func (s *Shows) IncPassed() { inc(&s.passed.N) }

type Offset struct{ pad, n atomic.Int64 }

func (o *Offset) Churn() { churn((*atomic.Int64)(unsafe.Add(unsafe.Pointer(o), 8))) }

//verify:lockfree // FALSE
func (o *Offset) Inc() { inc(&o.n) }

type Summed struct{ pad, n atomic.Int64 }

func (s *Summed) Churn() { churn((*atomic.Int64)(unsafe.Pointer(uintptr(unsafe.Pointer(s)) + 8))) }

//verify:lockfree // FALSE
func (s *Summed) Inc() { inc(&s.n) }

type halves struct{ low, high int32 }

type Split struct{ Word int64 }

//verify:lockfree // FALSE
func (s *Split) Inc() {
	low := &(*halves)(unsafe.Pointer(&s.Word)).low
	for {
		if old := atomic.LoadInt32(low); atomic.CompareAndSwapInt32(low, old, old+1) {
			return
		}
	}
}

type Elements struct{ slots [2]atomic.Int64 }

func (e *Elements) Churn() { churn(&e.slots[1:][0]) }

//verify:lockfree // FALSE
func (e *Elements) Inc() { inc(&e.slots[1]) }

type Bound struct{ n atomic.Int64 }

func (b *Bound) Adder() func(int64) int64 { return b.n.Add }

func (b *Bound) Churn() {
	for add := b.Adder(); ; {
		add(1)
	}
}

//verify:lockfree // FALSE
func (b *Bound) Inc() { inc(&b.n) }

type Iterated struct{ slots [2]atomic.Int64 }

func (t *Iterated) All(yield func(*atomic.Int64) bool) { yield(&t.slots[0]) }

//verify:lockfree // FALSE
func (t *Iterated) Inc() { inc(&t.slots[0]) }

type Fed struct{ n atomic.Int64 }

func (f *Fed) Feed(c <-chan int64) {
	for x := range c {
		f.n.Add(x)
	}
}

//verify:bound O(N^3) // FALSE
func (f *Fed) Inc() { inc(&f.n) }

type adder interface{ Add(int64) int64 }

type Interfaced struct{ n atomic.Int64 }

func pump(a adder) {
	for {
		a.Add(1)
	}
}

func (t *Interfaced) Churn() { pump(&t.n) }

//verify:lockfree // FALSE
func (t *Interfaced) Inc() { inc(&t.n) }

type Asserted struct{ n atomic.Int64 }

func (a *Asserted) Churn() {
	var x any = &a.n
	if p, ok := x.(*atomic.Int64); ok {
		churn(p)
	}
}

//verify:lockfree // FALSE
func (a *Asserted) Inc() { inc(&a.n) }

type Expression struct{ n atomic.Int64 }

func (e *Expression) poke() { e.n.Add(1) }

func always[T any](x T, f func(T)) {
	for {
		f(x)
	}
}

func (e *Expression) Churn() { always(e, (*Expression).poke) }

//verify:lockfree // FALSE
func (e *Expression) Inc() { inc(&e.n) }

type poker interface{ Poke() }

type Constrained struct{ n atomic.Int64 }

func (c *Constrained) Poke() { c.n.Add(1) }

func pokeAlways[P poker](p P) {
	for {
		p.Poke()
	}
}

func (c *Constrained) Churn() { pokeAlways(c) }

//verify:lockfree // FALSE
func (c *Constrained) Inc() { inc(&c.n) }

type Started struct{ n atomic.Int64 }

func (s *Started) Poke() { s.n.Add(1) }

func pokeForever(p poker) {
	for {
		p.Poke()
	}
}

func (s *Started) Start() { go pokeForever(s) }

//verify:lockfree // FALSE
func (s *Started) Inc() { inc(&s.n) }

type Pulled struct{ n atomic.Int64 }

func (p *Pulled) ticks(yield func(int64) bool) {
	for yield(p.n.Add(1)) {
	}
}

func (p *Pulled) Ticks() iter.Seq[int64] { return p.ticks }

//verify:bound O(N^3) // FALSE
func (p *Pulled) Inc() { inc(&p.n) }

type cursor struct {
	word *atomic.Int64
	step func()
}

func (c cursor) churn() { churn(c.word) }

type Carried struct{ n atomic.Int64 }

func (c *Carried) cursor() cursor { return cursor{word: &c.n} }
func (c *Carried) Churn()         { c.cursor().churn() }

//verify:lockfree // FALSE
func (c *Carried) Inc() { inc(&c.n) }

type Handle struct{ Word *atomic.Int64 }

type Lent struct{ n atomic.Int64 }

func (l *Lent) Handle() Handle { return Handle{&l.n} }

//verify:lockfree // FALSE
func (l *Lent) Inc() { inc(&l.n) }

type Stepped struct{ n atomic.Int64 }

func (c cursor) run() {
	for {
		c.step()
	}
}

func (s *Stepped) Churn() { cursor{step: func() { s.n.Add(1) }}.run() }

//verify:lockfree // FALSE
func (s *Stepped) Inc() { inc(&s.n) }

type Copied struct{ n atomic.Int64 }

var kept cursor

func (c *Copied) Keep() {
	first := cursor{word: &c.n}
	second := first
	kept = second
}

func ChurnKept() { kept.churn() }

//verify:lockfree // FALSE
func (c *Copied) Inc() { inc(&c.n) }

type Arrayed struct{ n atomic.Int64 }

func (a *Arrayed) Churn(i int) {
	var h struct{ words [2]*atomic.Int64 }
	h.words = [2]*atomic.Int64{&a.n, &a.n}
	churn(h.words[i])
}

//verify:lockfree // FALSE
func (a *Arrayed) Inc() { inc(&a.n) }

type Pointed struct{ n atomic.Int64 }

func (c *cursor) spin() { churn(c.word) }

func (p *Pointed) Churn() {
	c := cursor{word: &p.n}
	c.spin()
}

//verify:lockfree // FALSE
func (p *Pointed) Inc() { inc(&p.n) }

type Filled struct{ n atomic.Int64 }

func (f *Filled) fill(c *cursor) { c.word = &f.n }

func (f *Filled) Churn() {
	var c cursor
	f.fill(&c)
	c.spin()
}

//verify:lockfree // FALSE
func (f *Filled) Inc() { inc(&f.n) }

type Applied struct{ n int64 }

func applyAlways[T any](p *T, f func(*T, T) T, x T) {
	for {
		f(p, x)
	}
}

func (a *Applied) Churn() { applyAlways(&a.n, atomic.AddInt64, 1) }

//verify:lockfree // FALSE
func (a *Applied) Inc() {
	for {
		if old := atomic.LoadInt64(&a.n); atomic.CompareAndSwapInt64(&a.n, old, old+1) {
			return
		}
	}
}

type Chosen struct {
	n    atomic.Int64
	work func(*atomic.Int64)
}

func NewChosen() *Chosen { return &Chosen{work: churn} }

func (c *Chosen) Work() { c.work(&c.n) }

//verify:lockfree // FALSE
func (c *Chosen) Inc() { inc(&c.n) }

type Made struct{ n atomic.Int64 }

func (m *Made) adder() func() { return func() { m.n.Add(1) } }

func (m *Made) Churn() {
	for add := m.adder(); ; {
		add()
	}
}

//verify:lockfree // FALSE
func (m *Made) Inc() { inc(&m.n) }
