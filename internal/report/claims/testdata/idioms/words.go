// Package words keeps the word of a retry loop in many places.
package words

import (
	"math"
	"math/bits"
	"slices"
	"sync/atomic"
	"unsafe"
)

type Float struct{ bits uint64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (f *Float) Add(d float64) {
	for {
		old := math.Float64frombits(atomic.LoadUint64(&f.bits))
		if atomic.CompareAndSwapUint64(&f.bits, math.Float64bits(old), math.Float64bits(old+d)) {
			return
		}
	}
}

type Cast struct{ v float64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (c *Cast) Add(d float64) {
	p := (*uint64)(unsafe.Pointer(&c.v))
	for {
		old := atomic.LoadUint64(p)
		sum := *(*float64)(unsafe.Pointer(&old)) + d
		if atomic.CompareAndSwapUint64(p, old, *(*uint64)(unsafe.Pointer(&sum))) {
			return
		}
	}
}

type Embedded struct{ atomic.Uint32 }

// Others can write the promoted word, and each such call is one more operation.
//
//verify:obstructionfree
//verify:waitfree // FALSE
func (e *Embedded) Set(bit uint) {
	for {
		if old := e.Load(); e.CompareAndSwap(old, old|1<<bit) {
			return
		}
	}
}

type word struct{ atomic.Uint64 }

func (w *word) raise(v uint64) {
	for old := w.Load(); old < v && !w.CompareAndSwap(old, v); old = w.Load() {
	}
}

type Peak struct{ high word }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Peak) Observe(v uint64) { p.high.raise(v) }

//verify:waitfree
//verify:bound O(1)
func (p *Peak) Reset() { p.high.Store(0) }

type state struct{ n atomic.Int32 }

type Outer struct{ state }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (o *Outer) Inc() {
	for {
		if old := o.n.Load(); o.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Slots struct {
	slots [16]struct {
		n atomic.Int64
		_ [56]byte
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Slots) Inc(key uint) {
	for {
		old := s.slots[key%16].n.Load()
		if s.slots[key%16].n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Slots) Wander(i int) {
	for ; ; i++ {
		slot := &s.slots[i&15].n
		if old := slot.Load(); slot.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:waitfree
//verify:bound 16
//verify:bound 14 // FALSE
func (s *Slots) Sum() (sum int64) {
	for i := range s.slots {
		sum += s.slots[i].n.Load()
	}
	return sum
}

type Bitmap struct{ words []atomic.Uint64 }

func NewBitmap(n int) *Bitmap { return &Bitmap{words: make([]atomic.Uint64, (n+63)/64)} }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (b *Bitmap) Set(i int) bool {
	w, mask := &b.words[i/64], uint64(1)<<(i%64)
	for {
		old := w.Load()
		if old&mask != 0 {
			return false
		}
		if w.CompareAndSwap(old, old|mask) {
			return true
		}
	}
}

//verify:lockfree
//verify:waitfree // FALSE
func (b *Bitmap) Claim() int {
	for i := range b.words {
		for {
			old := b.words[i].Load()
			if old == math.MaxUint64 {
				break
			}
			bit := bits.TrailingZeros64(^old)
			if b.words[i].CompareAndSwap(old, old|1<<bit) {
				return i*64 + bit
			}
		}
	}
	return -1
}

//verify:waitfree
//verify:bound O(1)
func (b *Bitmap) Clear(i int) { b.words[i/64].And(^(1 << (i % 64))) }

type Packed struct{ v atomic.Uint64 }

func unpack(v uint64) (head, tail uint32) { return uint32(v >> 32), uint32(v) }

func pack(head, tail uint32) uint64 { return uint64(head)<<32 | uint64(tail) }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Packed) Pop() bool {
	for {
		v := p.v.Load()
		head, tail := unpack(v)
		if head == tail {
			return false
		}
		if p.v.CompareAndSwap(v, pack(head, tail+1)) {
			return true
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Packed) Push() {
	for {
		head, tail := unpack(p.v.Load())
		if p.v.CompareAndSwap(pack(head, tail), pack(head+1, tail)) {
			return
		}
	}
}

type Indirect struct{ n *atomic.Int64 }

func NewIndirect() Indirect { return Indirect{new(atomic.Int64)} }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (c Indirect) Inc() {
	for {
		if old := c.n.Load(); c.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

var serial uint32

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func Next() uint32 {
	for {
		old := atomic.LoadUint32(&serial)
		if atomic.CompareAndSwapUint32(&serial, old, old%1000+1) {
			return old
		}
	}
}

type Gauge[V ~int32 | ~int64] struct{ v atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (g *Gauge[V]) Max(v V) {
	for {
		old := g.v.Load()
		if V(old) >= v || g.v.CompareAndSwap(old, int64(v)) {
			return
		}
	}
}

func (g *Gauge[V]) Reset() { g.v.Store(0) }

type cell[V any] interface {
	Load() V
	CompareAndSwap(old, next V) bool
}

func apply[V any](c cell[V], f func(V) V) {
	for {
		if old := c.Load(); c.CompareAndSwap(old, f(old)) {
			return
		}
	}
}

type Boxed struct{ n atomic.Int32 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (b *Boxed) Inc() { apply[int32](&b.n, func(x int32) int32 { return x + 1 }) }

func add[V int32 | int64, C cell[V]](c C, d V) {
	for {
		if old := c.Load(); c.CompareAndSwap(old, old+d) {
			return
		}
	}
}

type Constrained struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (c *Constrained) Inc() { add(&c.n, int64(1)) }

type phase int32

type Machine struct{ p phase }

func (m *Machine) load() phase { return phase(atomic.LoadInt32((*int32)(&m.p))) }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (m *Machine) Advance() {
	for {
		p := m.load()
		if atomic.CompareAndSwapInt32((*int32)(&m.p), int32(p), int32((p+1)%3)) {
			return
		}
	}
}

type Defined uint64

// Other packages can write a Defined.
//
//verify:obstructionfree
//verify:waitfree // FALSE
func (d *Defined) Inc() {
	for {
		if old := atomic.LoadUint64((*uint64)(d)); atomic.CompareAndSwapUint64((*uint64)(d), old, old+1) {
			return
		}
	}
}

type Toggle struct{ on atomic.Bool }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *Toggle) Flip() {
	for {
		if old := t.on.Load(); t.on.CompareAndSwap(old, !old) {
			return
		}
	}
}

type Copying[K comparable, V any] struct{ m atomic.Pointer[map[K]V] }

//verify:lockfree
//verify:waitfree // FALSE
func (c *Copying[K, V]) Put(k K, v V) {
	//verify:bound N-1
	for {
		old := c.m.Load()
		next := map[K]V{}
		if old != nil {
			for k, v := range *old {
				next[k] = v
			}
		}
		if next[k] = v; c.m.CompareAndSwap(old, &next) {
			return
		}
	}
}

type List struct{ p atomic.Pointer[[]string] }

//verify:lockfree
//verify:waitfree // FALSE
func (l *List) Append(s string) {
	for {
		old := l.p.Load()
		var next []string
		if old != nil {
			next = slices.Clone(*old)
		}
		if next = append(next, s); l.p.CompareAndSwap(old, &next) {
			return
		}
	}
}

type Pair struct{ a, b atomic.Int64 }

func (p *Pair) side(left bool) *atomic.Int64 {
	if left {
		return &p.a
	}
	return &p.b
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Pair) Inc(left bool) {
	w := p.side(left)
	for {
		if old := w.Load(); w.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type Batch struct{ n atomic.Int64 }

// One rival's argument bounds the retries, and this call's does not.
//
//verify:lockfree
//verify:waitfree // FALSE
//verify:bound O(N*len(xs)) // FALSE
//verify:bound O(N) // FALSE
func (b *Batch) AddAll(xs []int64) {
	for _, x := range xs {
		for {
			if old := b.n.Load(); b.n.CompareAndSwap(old, old+x) {
				break
			}
		}
	}
}

type Summed struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound O(N*len(xs)+N)
//verify:bound N*len(xs)+N-1
//verify:bound O(N+len(xs)) // FALSE
func (s *Summed) AddAll(xs ...int64) {
	for {
		old := s.n.Load()
		sum := old
		for _, x := range xs {
			sum += x
		}
		if s.n.CompareAndSwap(old, sum) {
			return
		}
	}
}
