// Package arithmetic has loops that end because a number runs out.
package arithmetic

import (
	"math/bits"
	"sync/atomic"
)

type Work struct {
	next  atomic.Int64
	items []int
}

func NewWork(n int) *Work { return &Work{items: make([]int, n)} }

//verify:waitfree
//verify:bound O(1) // FALSE
func (w *Work) Drain() {
	for {
		i := w.next.Add(1) - 1
		if i >= int64(len(w.items)) {
			return
		}
		w.items[i]++
	}
}

//verify:waitfree
func (w *Work) Batches(n int) (sum int) {
	for {
		end := int(w.next.Add(16))
		start := end - 16
		if start >= n {
			return sum
		}
		for i := start; i < min(end, n); i++ {
			sum += i
		}
	}
}

//verify:waitfree
func Local(xs []int) {
	var cursor atomic.Int64
	work := func() {
		for i := cursor.Add(1); i <= int64(len(xs)); i = cursor.Add(1) {
			xs[i-1]++
		}
	}
	go work()
	work()
}

type Rewound struct{ next atomic.Int64 }

func (r *Rewound) Rewind() { r.next.Store(0) }

//verify:waitfree // FALSE
//verify:obstructionfree // MISSED
func (r *Rewound) Drain(n int64) {
	for r.next.Add(1) < n {
	}
}

type Stuck struct{ next atomic.Int64 }

//verify:obstructionfree // FALSE
func (s *Stuck) Drain(n int64) {
	for s.next.Add(n/16) < n {
	}
}

type Narrow struct{ next atomic.Uint32 }

//verify:waitfree // FALSE
func (w *Narrow) Drain(n uint32) {
	for w.next.Add(2) < n {
	}
}

type Peak struct{ mark atomic.Int64 }

//verify:waitfree
func (p *Peak) Observe(v int64) {
	for {
		old := p.mark.Load()
		if v <= old || p.mark.CompareAndSwap(old, v) {
			return
		}
	}
}

type Trough struct{ mark atomic.Int32 }

//verify:waitfree
func (t *Trough) Observe(v int32) {
	for old := t.mark.Load(); v < old && !t.mark.CompareAndSwap(old, v); old = t.mark.Load() {
	}
}

type Tide struct{ mark atomic.Int64 }

func (t *Tide) Ebb() { t.mark.Store(0) }

//verify:lockfree
//verify:waitfree // FALSE
func (t *Tide) Observe(v int64) {
	for {
		old := t.mark.Load()
		if v <= old || t.mark.CompareAndSwap(old, v) {
			return
		}
	}
}

type Quota struct{ used atomic.Int32 }

//verify:waitfree
func (q *Quota) Take() bool {
	for {
		used := q.used.Load()
		if used >= 100 {
			return false
		}
		if q.used.CompareAndSwap(used, used+1) {
			return true
		}
	}
}

type Flags struct{ set atomic.Uint64 }

//verify:waitfree
//verify:bound 64
func (f *Flags) Sum() (sum int) {
	for x := f.set.Swap(0); x != 0; x &= x - 1 {
		sum += bits.TrailingZeros64(x)
	}
	return sum
}

//verify:waitfree
func (f *Flags) Signed() (n int) {
	for x := int64(f.set.Load()); x != 0; x &= x - 1 {
		n++
	}
	return n
}

//verify:waitfree
func (f *Flags) Lowest() (n int) {
	for x := f.set.Load(); x != 0; x ^= x & -x {
		n++
	}
	for x := f.set.Load(); x != 0; x -= x & -x {
		n++
	}
	for x := f.set.Load(); x != 0; x &^= x & -x {
		n++
	}
	return n
}

//verify:waitfree
func (f *Flags) ByIndex() (n int) {
	for x := f.set.Load(); x != 0; {
		i := bits.TrailingZeros64(x)
		x &^= 1 << i
		n += i
	}
	return n
}

//verify:waitfree // FALSE
func (f *Flags) Sticky() (n int) {
	for x := f.set.Load(); x != 0; x &= x + 1 {
		n++
	}
	return n
}

//verify:waitfree // FALSE
func (f *Flags) Shifted() (n int) {
	for x := int64(f.set.Load()); x != 0; x >>= 1 {
		n++
	}
	return n
}

//verify:waitfree // FALSE
func (f *Flags) LowHalf() (n int) {
	for x := f.set.Load(); x != 0; x &^= 1 << bits.TrailingZeros32(uint32(x)) {
		n++
	}
	return n
}

//verify:waitfree // FALSE
func (f *Flags) Toggled() (n int) {
	for x := f.set.Load(); x != 0; x ^= 2 << bits.TrailingZeros64(x) {
		n++
	}
	return n
}

type Cursor struct{ next atomic.Uint64 }

//verify:bound n
//verify:bound n/2 // FALSE
func (c *Cursor) Drain(n int) {
	for int(c.next.Add(1))-1 < n {
	}
}

// Looking does not move the cursor.
//
//verify:obstructionfree // FALSE
func (c *Cursor) Await(n uint64) {
	for c.next.Load() < n {
	}
}

//verify:obstructionfree // FALSE
func (c *Cursor) Idle(n uint64) {
	for c.next.Add(0) < n {
	}
}

//verify:obstructionfree // FALSE
func (c *Cursor) Chase() {
	for limit := uint64(1 << 20); c.next.Add(1) < limit; {
		limit += 2
	}
}

//verify:obstructionfree // FALSE
func (c *Cursor) TestsOnce(n uint64) {
	for i := c.next.Add(1); i < n; {
		c.next.Add(1)
	}
}

//verify:obstructionfree // FALSE
func (c *Cursor) Truncated() {
	for uint8(c.next.Add(1))&1 < 2 {
	}
}

type Undone struct{ next atomic.Int64 }

//verify:obstructionfree // FALSE
func (u *Undone) Drain(n int64) {
	for u.next.Add(1) < n {
		u.next.Add(-1)
	}
}

type Leap struct{ next atomic.Uint64 }

//verify:obstructionfree // FALSE
func (l *Leap) Drain(n uint64) {
	for l.next.Add(1<<63) < n {
	}
}

type Returned struct{ used atomic.Int32 }

func (q *Returned) Give() { q.used.Add(-1) }

//verify:waitfree // FALSE
func (q *Returned) Take() bool {
	for used := q.used.Load(); used < 100; used = q.used.Load() {
		if q.used.CompareAndSwap(used, used+1) {
			return true
		}
	}
	return false
}

type Open struct{ Next atomic.Int64 }

//verify:waitfree // FALSE
func (o *Open) Drain(n int64) {
	for o.Next.Add(1) < n {
	}
}

type Fresh struct{ words []*atomic.Int64 }

func NewFresh() *Fresh { return &Fresh{[]*atomic.Int64{new(atomic.Int64)}} }

//verify:obstructionfree // FALSE
func (f *Fresh) Drain(n int64) {
	for f.words[0].Add(1) < n {
		f.words[0] = new(atomic.Int64)
	}
}
