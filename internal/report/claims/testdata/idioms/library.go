// Package library leans on the standard library, and on values that are never there.
package library

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	_ "unsafe"
)

type token struct{ slot uint32 }

var tokens = sync.Pool{New: func() any { return new(token) }}

type Striped struct{ stripes [8]atomic.Int64 }

//verify:deadlockfree
//verify:lockfree // FALSE
func (s *Striped) Inc() {
	t := tokens.Get().(*token)
	defer tokens.Put(t)
	for {
		stripe := &s.stripes[t.slot%8]
		if old := stripe.Load(); stripe.CompareAndSwap(old, old+1) {
			return
		}
		t.slot = cheaprand()
	}
}

//go:linkname cheaprand runtime.cheaprand
func cheaprand() uint32

type Supplied struct{ pool sync.Pool }

func NewSupplied(f func() any) *Supplied { return &Supplied{pool: sync.Pool{New: f}} }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (s *Supplied) Get() any { return s.pool.Get() }

type Handle struct{ refs atomic.Int32 }

func (h *Handle) release() { h.refs.Add(-1) }

func Track(owner *int, h *Handle) { runtime.AddCleanup(owner, (*Handle).release, h) }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (h *Handle) Acquire() {
	for {
		if old := h.refs.Load(); h.refs.CompareAndSwap(old, old+1) {
			return
		}
	}
}

func number(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}

type Flag struct{ v atomic.Uint32 }

func (f *Flag) Set(b bool) { f.v.Store(number(b)) }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (f *Flag) Toggle() {
	for {
		if old := f.v.Load() == 1; f.v.CompareAndSwap(number(old), number(!old)) {
			return
		}
	}
}

type Tristate struct{ v atomic.Uint32 }

func (f *Tristate) Poison() { f.v.Store(2) }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (f *Tristate) Toggle() {
	for {
		if old := f.v.Load() == 1; f.v.CompareAndSwap(number(old), number(!old)) {
			return
		}
	}
}

type Clocked struct{ last atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (c *Clocked) Next() int64 {
	for {
		last, now := c.last.Load(), time.Now().UnixNano()
		if now = max(now, last+1); c.last.CompareAndSwap(last, now) {
			return now
		}
	}
}

//verify:lockfree
//verify:waitfree // FALSE
func (c *Clocked) Jittered() {
	for {
		if old := c.last.Load(); c.last.CompareAndSwap(old, old+1) {
			return
		}
		time.Sleep(time.Duration(rand.IntN(100)))
	}
}

type Refs struct{ n atomic.Int32 }

func (r *Refs) Retain() { r.n.Add(1) }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (r *Refs) Release() {
	for {
		old := r.n.Load()
		if old <= 0 {
			panic(fmt.Sprintf("count is %d", old))
		}
		if r.n.CompareAndSwap(old, old-1) {
			return
		}
	}
}

type Totals struct{ n atomic.Int64 }

//verify:waitfree
//verify:bound len(s)
func (t *Totals) AddRunes(s string) {
	for _, r := range s {
		t.n.Add(int64(r))
	}
}

//verify:waitfree
//verify:bound len(xs)
func (t *Totals) Consume(xs []int64) {
	for len(xs) > 0 {
		t.n.Add(xs[0])
		xs = xs[1:]
	}
}

//verify:waitfree
//verify:bound len(m) // MISSED
func (t *Totals) AddMap(m map[string]int64) {
	for _, x := range m {
		t.n.Add(x)
	}
}

//verify:waitfree
func (t *Totals) Search(bounds []int64, x int64) int {
	lo, hi := 0, len(bounds)
	for lo < hi {
		if mid := int(uint(lo+hi) >> 1); bounds[mid] < x {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo
}
