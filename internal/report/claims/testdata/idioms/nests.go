// Package nests has retry loops that feed each other.
package nests

import (
	"runtime"
	"sync/atomic"
)

func try(w *atomic.Uint32) bool { old := w.Load(); return w.CompareAndSwap(old, old+1) }

func retry(f func() bool) {
	for !f() {
	}
}

type Closures struct{ a, b atomic.Uint32 }

//verify:lockfree
//verify:bound O(N^2)
//verify:bound O(N) // FALSE
//verify:waitfree // FALSE
func (c *Closures) Inc() {
	retry(func() bool {
		old := c.a.Load()
		retry(func() bool { return try(&c.b) })
		return c.a.CompareAndSwap(old, old+1)
	})
}

type Gotos struct{ w [3]uint64 }

//verify:lockfree
//verify:bound O(N^3)
//verify:bound O(N^2) // FALSE
func (g *Gotos) Inc() {
top:
	a := atomic.LoadUint64(&g.w[0])
	b := atomic.LoadUint64(&g.w[1])
	c := atomic.LoadUint64(&g.w[2])
	if !atomic.CompareAndSwapUint64(&g.w[2], c, c+1) {
		goto top
	}
	if !atomic.CompareAndSwapUint64(&g.w[1], b, b+1) {
		goto top
	}
	if !atomic.CompareAndSwapUint64(&g.w[0], a, a+1) {
		goto top
	}
}

type counter struct{ v atomic.Int64 }

func (c *counter) bump(between func()) {
	for {
		old := c.v.Load()
		if between != nil {
			between()
		}
		if c.v.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Layers struct{ outer, middle, inner counter }

//verify:lockfree
//verify:bound O(N^3)
//verify:bound O(N^2) // FALSE
func (l *Layers) Inc() {
	l.outer.bump(func() { l.middle.bump(func() { l.inner.bump(nil) }) })
}

type Sequence struct{ a, b atomic.Uint32 }

//verify:lockfree
//verify:bound 2*(N-1)
//verify:bound N-1 // FALSE
func (s *Sequence) Inc() {
	//verify:bound N-1
	for !try(&s.a) {
	}
	//verify:bound N-1
	//verify:bound cas N
	//verify:bound N-2 // FALSE
	for !try(&s.b) {
	}
}

type Chain struct{ a, b atomic.Uint32 }

//verify:lockfree
//verify:bound O(N^2)
//verify:bound O(N) // FALSE
func (c *Chain) Inc() {
	for !(try(&c.a) && try(&c.b)) {
	}
}

type Stats struct{ n, misses atomic.Uint32 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stats) Inc() {
	for !try(&s.n) {
		s.misses.Add(1)
	}
}

//verify:lockfree
//verify:bound O(N^2)
//verify:bound O(N) // FALSE
func (s *Stats) Halve() {
	for {
		if old := s.misses.Load(); s.misses.CompareAndSwap(old, old/2) {
			return
		}
	}
}

type Duel struct{ ends [2]atomic.Uint32 }

func (d *Duel) claim(mine, theirs *atomic.Uint32) {
	for {
		old := mine.Load()
		theirs.Add(1)
		if mine.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (d *Duel) Left() { d.claim(&d.ends[0], &d.ends[1]) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (d *Duel) Right() { d.claim(&d.ends[1], &d.ends[0]) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (d *Duel) Either(side int) { d.claim(&d.ends[side&1], &d.ends[1-side&1]) }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (d *Duel) Other(side int) { d.claim(&d.ends[side], &d.ends[side^1]) }

type Owner struct{ owner atomic.Int64 }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (o *Owner) Claim(id int64) {
	for {
		o.owner.Store(id)
		if o.owner.Load() == id {
			return
		}
	}
}

type txn struct{ aborted atomic.Bool }

type Memory struct{ active atomic.Pointer[txn] }

//verify:obstructionfree
//verify:lockfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (m *Memory) Commit() {
	for {
		me := new(txn)
		if other := m.active.Swap(me); other != nil {
			other.aborted.Store(true)
		}
		if m.active.CompareAndSwap(me, nil) {
			return
		}
	}
}

type Triple struct{ n atomic.Uint32 }

//verify:lockfree
//verify:bound 3*(N-1)
//verify:bound 2*(N-1) // FALSE
func (t *Triple) Inc() {
	for !try(&t.n) {
	}
}

//verify:lockfree
//verify:bound 3*N
//verify:bound O(N)
//verify:bound 3*(N-1) // FALSE
func (t *Triple) Thrice() {
	for range 3 {
		t.Inc()
	}
}

type Rising struct{ mark atomic.Uint32 }

// With nothing to lower the mark, v bounds the retries.
//
//verify:lockfree
//verify:bound N-1
//verify:waitfree
func (r *Rising) Observe(v uint32) {
	for {
		if old := r.mark.Load(); old >= v || r.mark.CompareAndSwap(old, v) {
			return
		}
	}
}

type Latch struct{ state atomic.Int32 }

//verify:waitfree
//verify:bound O(1)
func (l *Latch) Close() bool {
	for {
		old := l.state.Load()
		if old != 0 {
			return false
		}
		if l.state.CompareAndSwap(old, 1) {
			return true
		}
	}
}

type Lazy struct{ p atomic.Pointer[int] }

//verify:waitfree
//verify:bound 1
func (l *Lazy) Get() *int {
	for {
		if p := l.p.Load(); p != nil {
			return p
		}
		l.p.CompareAndSwap(nil, new(int))
	}
}

type Sticky struct{ flags atomic.Uint32 }

//verify:lockfree
//verify:bound N-1
func (s *Sticky) Set(mask uint32) {
	for old := s.flags.Load(); old&mask != mask && !s.flags.CompareAndSwap(old, old|mask); old = s.flags.Load() {
	}
}

type Permits struct{ free atomic.Int32 }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
//verify:bound cas N
func (p *Permits) Acquire() {
	for {
		if n := p.free.Load(); n > 0 && p.free.CompareAndSwap(n, n-1) {
			return
		}
	}
}

func (p *Permits) Release() { p.free.Add(1) }

type Tested struct{ state int32 }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
//verify:bound cas N
//verify:bound cas N-1 // FALSE
func (t *Tested) Do() {
	for {
		for atomic.LoadInt32(&t.state) == 1 {
			runtime.Gosched()
		}
		if atomic.CompareAndSwapInt32(&t.state, 0, 1) {
			break
		}
	}
	defer atomic.StoreInt32(&t.state, 0)
}

type Eager struct{ held atomic.Bool }

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
//verify:bound cas O(N)
//verify:bound cas O(1) // FALSE
func (e *Eager) Do() {
	for !e.held.CompareAndSwap(false, true) {
		for e.held.Load() {
		}
	}
	e.held.Store(false)
}

type record struct{ a, b int }

type Value struct{ v atomic.Value }

//verify:deadlockfree
//verify:lockfree // FALSE
func (v *Value) Inc() {
	for {
		old := v.v.Load().(*record)
		if v.v.CompareAndSwap(old, &record{old.a + 1, old.b}) {
			return
		}
	}
}

type Versions struct{ cur atomic.Pointer[record] }

type edit interface{ apply(record) record }

type shift int

func (s shift) apply(r record) record { r.a += int(s); return r }

func (v *Versions) run(e edit) {
	for {
		old := v.cur.Load()
		if next := e.apply(*old); v.cur.CompareAndSwap(old, &next) {
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (v *Versions) Shift(n int) { v.run(shift(n)) }

type Configured struct {
	n     atomic.Int64
	limit int
	merge func(a, b int64) int64
}

func NewConfigured(limit int) *Configured {
	return &Configured{limit: limit, merge: func(a, b int64) int64 { return a + b }}
}

//verify:waitfree
//verify:bound O(1) // FALSE
func (c *Configured) Try(x int64) bool {
	for i := 0; i < c.limit; i++ {
		if old := c.n.Load(); c.n.CompareAndSwap(old, c.merge(old, x)) {
			return true
		}
	}
	return false
}

type snapshot struct {
	word *atomic.Int64
	seen int64
}

func (s snapshot) commit() bool { return s.word.CompareAndSwap(s.seen, s.seen+1) }

type Linked struct{ n atomic.Int64 }

func (l *Linked) link() snapshot { return snapshot{&l.n, l.n.Load()} }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (l *Linked) Inc() {
	for !l.link().commit() {
	}
}

func NewTicker() func() int64 {
	var n atomic.Int64
	return func() int64 {
		//verify:bound N-1
		//verify:bound O(1) // FALSE
		for {
			if old := n.Load(); n.CompareAndSwap(old, old+1) {
				return old
			}
		}
	}
}
