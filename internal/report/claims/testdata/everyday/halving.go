// Package halving has loops in which a number gains or loses a bit in each round.
package halving

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// A binary search whose lower end may stay.

type Stuck struct{ keys atomic.Pointer[[]int] }

func (x *Stuck) Set(k []int) {
	k = slices.Clone(k)
	x.keys.Store(&k)
}

//verify:waitfree // FALSE
func (x *Stuck) Find(k int) int {
	s := *x.keys.Load()
	lo, hi := 0, len(s)
	for lo < hi {
		mid := int(uint(lo+hi) >> 1)
		if s[mid] < k {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}

// Both ends lie in the range.

type Closed struct {
	bounds []int64
	n      []atomic.Int64
}

func NewClosed(b []int64) *Closed { return &Closed{b, make([]atomic.Int64, len(b)+1)} }

//verify:waitfree
func (h *Closed) Observe(v int64) {
	lo, hi := 0, len(h.bounds)-1
	for lo <= hi {
		mid := lo + (hi-lo)/2
		switch {
		case h.bounds[mid] == v:
			h.n[mid].Add(1)
			return
		case h.bounds[mid] < v:
			lo = mid + 1
		default:
			hi = mid - 1
		}
	}
	h.n[lo].Add(1)
}

// Neither does.

type Open struct{ vs atomic.Pointer[[]int64] }

//verify:bound 65
func (v *Open) At(t int64) int {
	s := *v.vs.Load()
	lo, hi := -1, len(s)
	for hi-lo > 1 {
		m := (lo + hi) >> 1
		if s[m] <= t {
			lo = m
		} else {
			hi = m
		}
	}
	return lo
}

// The middle is rounded the wrong way.

type Rounded struct{ s []int }

//verify:waitfree // FALSE
func (v *Rounded) Last(t int) int {
	lo, hi := 0, len(v.s)-1
	for lo < hi {
		m := (lo + hi) / 2
		if v.s[m] <= t {
			lo = m
		} else {
			hi = m - 1
		}
	}
	return lo
}

// The sum of the ends may wrap.

//verify:waitfree // FALSE
func WrappingRoot(n int32, t int32) int32 {
	if n < 0 {
		return 0
	}
	lo, hi := int32(0), n
	for lo < hi {
		m := (lo + hi) / 2
		if m < t {
			lo = m + 1
		} else {
			hi = m
		}
	}
	return lo
}

// The slice itself shrinks.

type Sliced struct{ p atomic.Pointer[[]string] }

//verify:waitfree
func (v *Sliced) Has(k string) bool {
	for s := *v.p.Load(); len(s) > 0; {
		m := len(s) / 2
		if s[m] == k {
			return true
		} else if s[m] < k {
			s = s[m+1:]
		} else {
			s = s[:m]
		}
	}
	return false
}

// A walk down a heap.

type Down struct {
	mu sync.Mutex
	a  []int
}

//verify:starvationfree
func (q *Down) Pop() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	top, n := q.a[0], len(q.a)-1
	q.a[0] = q.a[n]
	q.a = q.a[:n]
	for i := 0; ; {
		l := 2*i + 1
		if l >= n {
			break
		}
		if r := l + 1; r < n && q.a[r] < q.a[l] {
			l = r
		}
		if q.a[i] <= q.a[l] {
			break
		}
		q.a[i], q.a[l] = q.a[l], q.a[i]
		i = l
	}
	return top
}

// The root is its own child.

type Rooted struct {
	mu sync.Mutex
	a  []int
}

//verify:starvationfree // FALSE
func (q *Rooted) Pop() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	top, n := q.a[0], len(q.a)-1
	q.a[0] = q.a[n]
	q.a = q.a[:n]
	for i := 0; ; {
		l := 2 * i
		if l >= n {
			break
		}
		if r := l + 1; r < n && q.a[r] < q.a[l] {
			l = r
		}
		if q.a[i] < q.a[l] {
			break
		}
		q.a[i], q.a[l] = q.a[l], q.a[i]
		i = l
	}
	return top
}

// A walk up a heap.

type upItem struct{ at int64 }

type Up struct {
	mu sync.Mutex
	h  []*upItem
}

func upParent(i int) int { return (i - 1) / 4 }

func (t *Up) up(j int) {
	for {
		i := upParent(j)
		if i == j || t.h[j].at > t.h[i].at {
			break
		}
		t.h[i], t.h[j] = t.h[j], t.h[i]
		j = i
	}
}

//verify:starvationfree
func (t *Up) Add(at int64) {
	t.mu.Lock()
	t.h = append(t.h, &upItem{at})
	t.up(len(t.h) - 1)
	t.mu.Unlock()
}

// A length is far from wrapping.

type Fitted struct{ buf atomic.Pointer[[]int] }

//verify:waitfree
func (r *Fitted) Reset(items []int, n int) {
	size := 1
	for size < len(items) {
		size <<= 1
	}
	b := make([]int, size)
	r.buf.Store(&b)
}

// A parameter is not.

type Overflowed struct{ buf atomic.Pointer[[]int] }

//verify:waitfree // FALSE
func (r *Overflowed) Reset(items []int, n int) {
	size := 1
	for size < n {
		size <<= 1
	}
	b := make([]int, size)
	r.buf.Store(&b)
}

// Division leads to zero from both sides.

type Divided struct{ n atomic.Int64 }

//verify:waitfree
func (r *Divided) Digits() (d int) {
	for n := r.n.Load(); n != 0; n /= 10 {
		d++
	}
	return
}

// A shift stops at -1.

type Shifted struct{ n atomic.Int64 }

//verify:waitfree // FALSE
func (r *Shifted) Digits() (d int) {
	for n := r.n.Load(); n != 0; n >>= 1 {
		d++
	}
	return
}

// It clears the highest one.

type Highest struct{ m atomic.Uint32 }

func (r *Highest) Set(p uint) { r.m.Or(1 << p) }

//verify:waitfree
func (r *Highest) Order() (out []int) {
	m := r.m.Load()
	for m != 0 {
		p := bits.Len32(m) - 1
		out = append(out, p)
		m &^= 1 << p
	}
	return
}

// It misses the highest one.

type Above struct{ m atomic.Uint64 }

//verify:bound 64 // FALSE
func (s *Above) Each(out []int) []int {
	for m := s.m.Load(); m != 0; {
		b := 64 - bits.LeadingZeros64(m)
		m ^= 1 << b
		out = append(out, b)
	}
	return out
}
