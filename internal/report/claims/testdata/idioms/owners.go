// Package owners has objects that are built and reached in less direct ways.
package owners

import (
	"cmp"
	"errors"
	"iter"
	"math"
	"runtime"
	"sync/atomic"
	"time"
)

type gauge struct{ atomic.Uint64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (g *gauge) Add(d float64) {
	for {
		old := g.Load()
		if g.CompareAndSwap(old, math.Float64bits(math.Float64frombits(old)+d)) {
			return
		}
	}
}

type Meter struct{ sum gauge }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (m *Meter) Observe(d float64) { m.sum.Add(d) }

type shard struct{ n atomic.Int64 }

func (s *shard) inc() {
	for {
		if old := s.n.Load(); s.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Shards struct {
	byName map[string]*shard
	all    []*shard
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Shards) Named(name string) { s.byName[name].inc() }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Shards) Numbered(i int) { s.all[i].inc() }

type Counter interface{ Inc() }

type counter struct{ n uint32 }

func NewCounter() Counter { return &counter{} }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (c *counter) Inc() {
	for {
		if old := atomic.LoadUint32(&c.n); atomic.CompareAndSwapUint32(&c.n, old, old+1) {
			return
		}
	}
}

type Option func(*Optioned)

type Optioned struct {
	n     atomic.Int64
	limit int64
}

func WithLimit(n int64) Option { return func(o *Optioned) { o.limit = n } }

func NewOptioned(options ...Option) *Optioned {
	o := new(Optioned)
	for _, option := range options {
		option(o)
	}
	return o
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (o *Optioned) Inc() {
	for {
		if old := o.n.Load(); old >= o.limit || o.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

func (o *Optioned) Reset() { o.n.Store(0) }

type Raw struct{ words []uint64 }

func NewRaw(n int) Raw { return Raw{make([]uint64, n)} }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (r Raw) Flip(i uint) {
	for p := &r.words[i>>6]; ; {
		if old := atomic.LoadUint64(p); atomic.CompareAndSwapUint64(p, old, old^1<<(i&63)) {
			return
		}
	}
}

type Grid struct{ cells [4][4]atomic.Int32 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (g *Grid) Inc(x, y int) {
	row := &g.cells[x]
	for {
		if old := row[y].Load(); row[y].CompareAndSwap(old, old+1) {
			return
		}
	}
}

var table [8]atomic.Uint32
var state struct{ top atomic.Uint32 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func Bump(i int) {
	for {
		if old := table[i].Load(); table[i].CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func Raise() {
	for {
		if old := state.top.Load(); state.top.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type ops[T any] struct {
	load func() T
	swap func(old, next T) bool
}

func update[T any](o ops[T], f func(T) T) T {
	for {
		old := o.load()
		if next := f(old); o.swap(old, next) {
			return next
		}
	}
}

type Functions struct{ n atomic.Int32 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (f *Functions) Inc() int32 {
	return update(ops[int32]{f.n.Load, f.n.CompareAndSwap}, func(x int32) int32 { return x + 1 })
}

func modify[T any](p *T, load func(*T) T, swap func(*T, T, T) bool, f func(T) T) {
	for {
		if old := load(p); swap(p, old, f(old)) {
			return
		}
	}
}

type Passed struct{ n uint64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Passed) Inc() {
	modify(&p.n, atomic.LoadUint64, atomic.CompareAndSwapUint64, func(x uint64) uint64 { return x + 1 })
}

type Expressed struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (e *Expressed) Inc() {
	swap := (*atomic.Int64).CompareAndSwap
	for {
		if old := (*atomic.Int64).Load(&e.n); swap(&e.n, old, old+1) {
			return
		}
	}
}

type attempt struct {
	word *atomic.Int64
	old  int64
}

func (a *attempt) load() { a.old = a.word.Load() }

func (a *attempt) commit() bool { return a.word.CompareAndSwap(a.old, a.old+1) }

type Attempted struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *Attempted) Inc() {
	a := attempt{word: &t.n}
	for a.load(); !a.commit(); a.load() {
	}
}

type backoff struct{ n, limit int }

func (b *backoff) wait() {
	for i := 0; i < 1<<b.n; i++ {
		runtime.Gosched()
	}
	if b.n < b.limit {
		b.n++
	}
}

type Patient struct{ n atomic.Int64 }

//verify:lockfree
//verify:waitfree // FALSE
func (p *Patient) Inc() {
	b := backoff{limit: 6}
	//verify:bound N-1
	for {
		if old := p.n.Load(); p.n.CompareAndSwap(old, old+1) {
			return
		}
		b.wait()
	}
}

type Curried struct{ n atomic.Int64 }

func (c *Curried) adder(d int64) func() bool {
	return func() bool { old := c.n.Load(); return c.n.CompareAndSwap(old, old+d) }
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (c *Curried) Add(d int64) {
	for try := c.adder(d); !try(); {
	}
}

type Number[T int32 | int64 | float64] struct{ p atomic.Pointer[T] }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (n *Number[T]) Add(d T) {
	for {
		old, sum := n.p.Load(), d
		if old != nil {
			sum += *old
		}
		if n.p.CompareAndSwap(old, &sum) {
			return
		}
	}
}

type Ordered[T cmp.Ordered] struct{ p atomic.Pointer[T] }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (o *Ordered[T]) Max(v T) {
	for {
		if old := o.p.Load(); old != nil && cmp.Compare(*old, v) >= 0 || o.p.CompareAndSwap(old, &v) {
			return
		}
	}
}

func (o *Ordered[T]) Reset() { o.p.Store(nil) }

type Pairs struct{ n atomic.Int64 }

func (p *Pairs) attempts() iter.Seq2[int, int64] {
	return func(yield func(int, int64) bool) {
		for i := 0; ; i++ {
			if !yield(i, p.n.Load()) {
				return
			}
		}
	}
}

func limit[V any](seq iter.Seq2[int, V], n int) iter.Seq2[int, V] {
	return func(yield func(int, V) bool) {
		for i, v := range seq {
			if i >= n || !yield(i, v) {
				return
			}
		}
	}
}

//verify:waitfree
//verify:bound O(1)
//verify:bound cas 5
//verify:bound cas 4 // FALSE
func (p *Pairs) Try() bool {
	for _, old := range limit(p.attempts(), 5) {
		if p.n.CompareAndSwap(old, old+1) {
			return true
		}
	}
	return false
}

type Small struct{ bits atomic.Uint32 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Small) Add(d float32) {
	for {
		old := math.Float32frombits(s.bits.Load())
		if s.bits.CompareAndSwap(math.Float32bits(old), math.Float32bits(old+d)) {
			return
		}
	}
}

type Signed struct{ v atomic.Uint64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Signed) Add(d time.Duration) {
	for {
		old := time.Duration(s.v.Load())
		if s.v.CompareAndSwap(uint64(old), uint64(old+d)) {
			return
		}
	}
}

type fields struct{ count, version uint32 }

func (f fields) word() uint64 { return uint64(f.version)<<32 + uint64(f.count) }

func split(w uint64) fields { return fields{uint32(w & 0xffffffff), uint32(w >> 32)} }

type Versioned struct{ w atomic.Uint64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (v *Versioned) Inc() {
	for {
		old := split(v.w.Load())
		if v.w.CompareAndSwap(old.word(), fields{old.count + 1, old.version + 1}.word()) {
			return
		}
	}
}

type Recovers struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (r *Recovers) Inc() (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("overflow")
		}
	}()
	for {
		old := r.n.Load()
		if old == math.MaxInt64 {
			panic("overflow")
		}
		if r.n.CompareAndSwap(old, old+1) {
			return nil
		}
	}
}

type Defers struct{ n atomic.Int64 }

//verify:lockfree // MISSED
//verify:bound N-1 // MISSED
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (d *Defers) Inc() {
	old := d.n.Load()
	defer func() {
		if !d.n.CompareAndSwap(old, old+1) {
			d.Inc()
		}
	}()
}

type Returns struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (r *Returns) Inc() (tries int) {
	if old := r.n.Load(); r.n.CompareAndSwap(old, old+1) {
		return 1
	}
	return 1 + r.Inc()
}

type Unmade struct{ words []atomic.Uint64 }

//verify:lockfree
//verify:bound N-1
func (u *Unmade) Inc(i int) {
	for w := &u.words[i]; ; {
		if old := w.Load(); w.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Queued struct{ next, serving atomic.Uint32 }

func (q *Queued) lock() (unlock func()) {
	for mine := q.next.Add(1) - 1; q.serving.Load() != mine; {
		runtime.Gosched()
	}
	return func() { q.serving.Add(1) }
}

//verify:starvationfree
func (q *Queued) Do() { defer q.lock()() }

//verify:starvationfree
//verify:waitfree // FALSE
func Timeout(c chan int) {
	select {
	case <-c:
	case <-time.After(time.Second):
	}
}
