// Package holders has locks whose holder may never let go.
package holders

import (
	"iter"
	"sync"
	"sync/atomic"
)

type Early struct{ busy atomic.Bool }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (e *Early) Do(skip bool) {
	for !e.busy.CompareAndSwap(false, true) {
	}
	if skip {
		return
	}
	e.busy.Store(false)
}

type Bare struct{ busy atomic.Bool }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (b *Bare) Lock() {
	for !b.busy.CompareAndSwap(false, true) {
	}
}

//verify:waitfree
//verify:bound O(1)
func (b *Bare) Unlock() { b.busy.Store(false) }

type Panics struct{ mu sync.Mutex }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (p *Panics) Do(bad bool) {
	p.mu.Lock()
	if bad {
		panic("bad")
	}
	p.mu.Unlock()
}

type Calls struct{ mu sync.Mutex }

func (c *Calls) With(f func()) { c.mu.Lock(); defer c.mu.Unlock(); f() }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (c *Calls) Do() { c.mu.Lock(); c.mu.Unlock() }

type Embeds struct{ sync.Mutex }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (e *Embeds) Do() { e.Lock(); e.Unlock() }

type inner struct{ sync.Mutex }

type Promotes struct{ inner }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (p *Promotes) Do() { p.Lock(); p.Unlock() }

type Crossed struct{ a, b sync.Mutex }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (c *Crossed) Left() { c.a.Lock(); c.b.Lock(); c.b.Unlock(); c.a.Unlock() }

func (c *Crossed) Right() { c.b.Lock(); c.a.Lock(); c.a.Unlock(); c.b.Unlock() }

type Account struct{ mu sync.Mutex }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (a *Account) Move(to *Account) {
	a.mu.Lock()
	defer a.mu.Unlock()
	to.mu.Lock()
	defer to.mu.Unlock()
}

type SpinCrossed struct{ a, b atomic.Bool }

func take(l *atomic.Bool) {
	for l.Swap(true) {
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (c *SpinCrossed) Left() { take(&c.a); take(&c.b); c.b.Store(false); c.a.Store(false) }

func (c *SpinCrossed) Right() { take(&c.b); take(&c.a); c.a.Store(false); c.b.Store(false) }

type Twice struct{ a atomic.Bool }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *Twice) Do() { take(&t.a); take(&t.a); t.a.Store(false) }

type WrongSlot struct{ locks [2]atomic.Bool }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (w *WrongSlot) Do(i, j int) { take(&w.locks[i]); w.locks[j].Store(false) }

type Polite struct{ a, b atomic.Bool }

func both(first, second *atomic.Bool) {
	for {
		take(first)
		if second.CompareAndSwap(false, true) {
			break
		}
		first.Store(false)
	}
	second.Store(false)
	first.Store(false)
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (p *Polite) Left() { both(&p.a, &p.b) }

func (p *Polite) Right() { both(&p.b, &p.a) }

type Rereads struct{ mu sync.RWMutex }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (r *Rereads) Read() { r.mu.RLock(); r.mu.RLock(); r.mu.RUnlock(); r.mu.RUnlock() }

func (r *Rereads) Write() { r.mu.Lock(); r.mu.Unlock() }

type Waits struct {
	mu    sync.Mutex
	ready atomic.Bool
}

func (w *Waits) Await() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for !w.ready.Load() {
	}
}

func (w *Waits) Signal() { w.ready.Store(true) }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (w *Waits) Do() { w.mu.Lock(); w.mu.Unlock() }

type Retries struct {
	mu sync.Mutex
	n  atomic.Int64
}

func (r *Retries) Poke() { r.n.Add(1) }

func (r *Retries) Inc() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		if old := r.n.Load(); r.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:deadlockfree
//verify:starvationfree // FALSE
func (r *Retries) Do() { r.mu.Lock(); r.mu.Unlock() }

type Born struct {
	mu   sync.Mutex
	busy atomic.Bool
}

func NewBorn() *Born {
	b := new(Born)
	b.mu.Lock()
	b.busy.Store(true)
	return b
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (b *Born) Do() { b.mu.Lock(); b.mu.Unlock() }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (b *Born) Spin() { take(&b.busy); b.busy.Store(false) }

type Literal struct{ busy int32 }

func NewLiteral() Literal { return Literal{busy: 1} }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (l *Literal) Do() {
	for !atomic.CompareAndSwapInt32(&l.busy, 0, 1) {
	}
	atomic.StoreInt32(&l.busy, 0)
}

type section struct{ busy int32 }

type NestedLiteral struct{ section }

func NewNestedLiteral() NestedLiteral { return NestedLiteral{section: section{busy: 1}} }

//verify:deadlockfree // FALSE
func (l *NestedLiteral) Do() {
	for !atomic.CompareAndSwapInt32(&l.busy, 0, 1) {
	}
	atomic.StoreInt32(&l.busy, 0)
}

var preset int32 = 1

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func Preset() {
	for !atomic.CompareAndSwapInt32(&preset, 0, 1) {
	}
	atomic.StoreInt32(&preset, 0)
}

type Cloned struct{ mu sync.Mutex }

func (c *Cloned) Clone() *Cloned {
	c.mu.Lock()
	defer c.mu.Unlock()
	d := *c
	return &d
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (c *Cloned) Do() { c.mu.Lock(); c.mu.Unlock() }

type Odd struct{ seq atomic.Uint64 }

func (o *Odd) Write(abort bool) {
	o.seq.Add(1)
	if !abort {
		o.seq.Add(1)
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (o *Odd) Read() {
	for o.seq.Load()&1 == 1 {
	}
}

type Racing struct{ seq atomic.Uint64 }

func (r *Racing) Write() {
	r.seq.Store(r.seq.Load() + 1)
	r.seq.Store(r.seq.Load() + 1)
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (r *Racing) Read() {
	for r.seq.Load()&1 == 1 {
	}
}

type Abandons struct{ next, serving atomic.Uint64 }

func (a *Abandons) Skip() { a.next.Add(1) }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (a *Abandons) Do() {
	for mine := a.next.Add(1) - 1; a.serving.Load() != mine; {
	}
	a.serving.Add(1)
}

type OffByOne struct{ next, serving atomic.Uint64 }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (o *OffByOne) Do() {
	for mine := o.next.Add(1); o.serving.Load() != mine; {
	}
	o.serving.Add(1)
}

type Handed struct{ mu sync.Mutex }

func (h *Handed) Begin() func() { h.mu.Lock(); return h.mu.Unlock }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (h *Handed) Do() { h.mu.Lock(); h.mu.Unlock() }

type Yields struct{ mu sync.Mutex }

func (y *Yields) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		y.mu.Lock()
		defer y.mu.Unlock()
		yield(1)
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (y *Yields) Do() { y.mu.Lock(); y.mu.Unlock() }

type Conditional struct {
	mu   sync.Mutex
	cond *sync.Cond
	n    int
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (c *Conditional) Take() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.n == 0 {
		c.cond.Wait()
	}
}

type Reenters struct{ once sync.Once }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (r *Reenters) Do() { r.once.Do(func() { r.once.Do(func() {}) }) }

type link struct{ next atomic.Pointer[link] }

type Forgets struct{ tail atomic.Pointer[link] }

func NewForgets() *Forgets { q := new(Forgets); q.tail.Store(new(link)); return q }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Forgets) Put(lazy bool) {
	n := new(link)
	for {
		if tail := q.tail.Load(); tail.next.CompareAndSwap(nil, n) {
			if !lazy {
				q.tail.CompareAndSwap(tail, n)
			}
			return
		}
	}
}

type cycle struct{ next atomic.Pointer[cycle] }

type Circular struct{ tail atomic.Pointer[cycle] }

func NewCircular() *Circular {
	q, n := new(Circular), new(cycle)
	n.next.Store(n)
	q.tail.Store(n)
	return q
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Circular) Put() {
	for {
		tail := q.tail.Load()
		if next := tail.next.Load(); next != nil {
			q.tail.CompareAndSwap(tail, next)
		} else if tail.next.CompareAndSwap(nil, new(cycle)) {
			return
		}
	}
}

type Shared struct{ next atomic.Pointer[Shared] }

type Reuses struct{ tail atomic.Pointer[Shared] }

func NewReuses() *Reuses { q := new(Reuses); q.tail.Store(new(Shared)); return q }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Reuses) Put(n *Shared) {
	for {
		tail := q.tail.Load()
		if next := tail.next.Load(); next != nil {
			q.tail.CompareAndSwap(tail, next)
		} else if tail.next.CompareAndSwap(nil, n) {
			return
		}
	}
}

type held struct{ next atomic.Pointer[held] }

// A Stuck waits on the link of a node that is no longer the last.
type Stuck struct{ tail atomic.Pointer[held] }

func NewStuck() *Stuck { q := new(Stuck); q.tail.Store(new(held)); return q }

//verify:deadlockfree // FALSE
func (q *Stuck) Put() {
	n, tail := new(held), q.tail.Load()
	for !tail.next.CompareAndSwap(nil, n) {
	}
	q.tail.CompareAndSwap(tail, n)
}

type Drains struct {
	mu    sync.Mutex
	items []int
	n     int
}

//verify:deadlockfree // FALSE
func (d *Drains) Refill(other *Drains) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for len(d.items) > 0 {
		d.items = d.items[1:]
		other.items = append(other.items, 1)
	}
}

type Counts struct {
	mu sync.Mutex
	n  int
}

func (c *Counts) Add() { c.mu.Lock(); c.n++; c.mu.Unlock() }

//verify:starvationfree // FALSE
func (c *Counts) Drain() {
	c.mu.Lock()
	for c.n > 0 {
		c.n--
		c.mu.Unlock()
		c.mu.Lock()
	}
	c.mu.Unlock()
}

type end struct{ next atomic.Pointer[end] }

// An Overshoots moves its tail past the last node, which is no step along the list.
type Overshoots struct{ tail atomic.Pointer[end] }

func NewOvershoots() *Overshoots { q := new(Overshoots); q.tail.Store(new(end)); return q }

//verify:bound 0 // FALSE
func (q *Overshoots) Run() {
	for {
		tail := q.tail.Load()
		q.tail.CompareAndSwap(tail, tail.next.Load())
	}
}
