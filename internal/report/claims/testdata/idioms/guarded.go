// Package guarded has containers behind locks, with loops in their critical sections.
package guarded

import (
	"math"
	"sync"
	"sync/atomic"
)

type node[T any] struct {
	v    T
	next *node[T]
}

//verify:starvationfree
//verify:obstructionfree // FALSE
type List[T comparable] struct {
	mu         sync.RWMutex
	head, tail *node[T]
}

func (l *List[T]) lock() func() { l.mu.Lock(); return l.mu.Unlock }

func (l *List[T]) Put(v T) {
	defer l.lock()()
	n := &node[T]{v: v}
	if l.tail == nil {
		l.head = n
	} else {
		l.tail.next = n
	}
	l.tail = n
}

func (l *List[T]) Take() (v T, ok bool) {
	defer l.lock()()
	n := l.head
	if n == nil {
		return
	}
	if l.head = n.next; l.head == nil {
		l.tail = nil
	}
	return n.v, true
}

func (l *List[T]) all(yield func(T) bool) {
	for n := l.head; n != nil && yield(n.v); n = n.next {
	}
}

func (l *List[T]) Has(v T) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for w := range l.all {
		if v == w {
			return true
		}
	}
	return false
}

//verify:starvationfree
//verify:obstructionfree // FALSE
type Ring struct {
	mu       sync.Mutex
	buf      []int
	start, n int
}

func (r *Ring) Put(v int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.n == len(r.buf) {
		grown := make([]int, 2*r.n+1)
		for i := 0; i < r.n; i++ {
			grown[i] = r.buf[(r.start+i)%len(r.buf)]
		}
		r.buf, r.start = grown, 0
	}
	r.buf[(r.start+r.n)%len(r.buf)] = v
	r.n++
}

//verify:starvationfree
//verify:obstructionfree // FALSE
type TwoStacks struct {
	mu      sync.Mutex
	in, out []int
}

func (q *TwoStacks) Put(v int) { q.mu.Lock(); q.in = append(q.in, v); q.mu.Unlock() }

func (q *TwoStacks) Turn() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.in) > 0 {
		q.out = append(q.out, q.in[len(q.in)-1])
		q.in = q.in[:len(q.in)-1]
	}
}

func (q *TwoStacks) Reverse() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for i, j := 0, len(q.in)-1; i < j; i, j = i+1, j-1 {
		q.in[i], q.in[j] = q.in[j], q.in[i]
	}
}

type box[T any] struct {
	mu sync.Mutex
	v  T
}

func (b *box[T]) with(f func(*T)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f(&b.v)
}

//verify:starvationfree
//verify:obstructionfree // FALSE
type Boxed struct{ items box[[]int] }

func (b *Boxed) Put(v int) { b.items.with(func(s *[]int) { *s = append(*s, v) }) }

type Stored struct {
	mu    sync.Mutex
	seq   uint64
	words [2]atomic.Uint64
}

//verify:starvationfree
//verify:obstructionfree // FALSE
func (s *Stored) Write(x, y float64) {
	s.mu.Lock()
	v := atomic.LoadUint64(&s.seq)
	atomic.StoreUint64(&s.seq, v+1)
	s.words[0].Store(math.Float64bits(x))
	s.words[1].Store(math.Float64bits(y))
	atomic.StoreUint64(&s.seq, v+2)
	s.mu.Unlock()
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (s *Stored) Read() (out [2]uint64) {
retry:
	v := atomic.LoadUint64(&s.seq)
	for i := range out {
		out[i] = s.words[i].Load()
	}
	if v&1 != 0 || atomic.LoadUint64(&s.seq) != v {
		goto retry
	}
	return out
}

type Masking struct {
	mu     sync.Mutex
	seq, x atomic.Uint32
}

func (m *Masking) Write(x uint32) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.seq.Or(1)
	m.x.Store(x)
	m.seq.Add(1)
}

//verify:deadlockfree // MISSED
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (m *Masking) Read() uint32 {
	for {
		v := m.seq.Load() &^ 1
		if x := m.x.Load(); m.seq.Load() == v {
			return x
		}
	}
}

const locked = 1 << 63

type Word struct{ w atomic.Uint64 }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
//verify:bound cas O(N)
func (c *Word) Inc() uint64 {
	old := c.w.Load()
	for old&locked != 0 || !c.w.CompareAndSwap(old, old|locked) {
		old = c.w.Load()
	}
	c.w.Store((old + 1) &^ locked)
	return old
}

type Optimist struct{ w atomic.Uint32 }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
//verify:bound cas O(N) // FALSE
func (c *Optimist) Do() {
	for {
		if old := c.w.Load() &^ 1; c.w.CompareAndSwap(old, old|1) {
			break
		}
	}
	defer c.w.And(^uint32(1))
}

type Flags struct{ bits atomic.Uint64 }

//verify:deadlockfree // MISSED
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (f *Flags) Do(i uint) {
	bit := uint64(1) << (i % 64)
	for f.bits.Or(bit)&bit != 0 {
	}
	f.bits.And(^bit)
}

type Added struct{ n atomic.Int32 }

// Two callers can keep each other's count above one.
//
//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (a *Added) Do() {
	for a.n.Add(1) != 1 {
		a.n.Add(-1)
	}
	a.n.Add(-1)
}

type gate struct{ atomic.Bool }

func (g *gate) held(yield func() bool) {
	for !g.CompareAndSwap(false, true) {
	}
	defer g.Store(false)
	yield()
}

type Ranged struct {
	g gate
	n int
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (r *Ranged) Inc() int {
	for range r.g.held {
		if r.n++; r.n > 9 {
			return 9
		}
	}
	return 0
}

type Taken struct{ items atomic.Pointer[[]int] }

var busy = new([]int)

//verify:deadlockfree // MISSED
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (t *Taken) Put(v int) {
	old := t.items.Swap(busy)
	for old == busy {
		old = t.items.Swap(busy)
	}
	t.items.Store(&[]int{v})
}

type Both struct {
	a, b atomic.Bool
	mu   sync.Mutex
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (t *Both) Do() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.a.Swap(true) {
	}
	for t.b.Swap(true) {
	}
	t.b.Store(false)
	t.a.Store(false)
}

func (t *Both) Inner() {
	for t.b.Swap(true) {
	}
	t.b.Store(false)
}

type Lazy struct {
	n     atomic.Int64
	once  sync.Once
	limit int64
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound N-1
func (l *Lazy) Inc() {
	l.once.Do(func() { l.limit = 10 })
	for {
		if old := l.n.Load(); old >= l.limit || l.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

func (l *Lazy) Reset() { l.n.Store(0) }
