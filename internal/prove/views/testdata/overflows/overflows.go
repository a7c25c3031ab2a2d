// Package overflows holds protocols whose integers wrap or change their sign. A type whose
// name starts with Bad breaks its claim.
package overflows

import (
	"sync/atomic"
)

//verify:mutex Lock Unlock
type BadLargeStep struct{ n atomic.Int32 }

func (l *BadLargeStep) Lock() {
	for l.n.Add(1<<30) != 1<<30 {
		l.n.Add(-1 << 30)
	}
}

func (l *BadLargeStep) Unlock() { l.n.Add(-1 << 30) }

//verify:mutex Lock Unlock
type BadLargeUnsigned struct{ n atomic.Uint64 }

func (l *BadLargeUnsigned) Lock() {
	for l.n.Add(1<<62) != 1<<62 {
		l.n.Add(^uint64(1<<62 - 1))
	}
}

func (l *BadLargeUnsigned) Unlock() { l.n.Add(^uint64(1<<62 - 1)) }

//verify:mutex Lock Unlock
type BadSignOfHash struct{ n atomic.Int32 }

func (l *BadSignOfHash) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadSignOfHash) Unlock() { l.n.Store(0) }

func (l *BadSignOfHash) Mix(h uint64) {
	if int(h)%2 < 0 {
		l.n.Store(0)
	}
}

//verify:mutex Lock Unlock
type BadSignOfField struct {
	n atomic.Int32
	h atomic.Uint32
}

func (l *BadSignOfField) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadSignOfField) Unlock() { l.n.Store(0) }

func (l *BadSignOfField) Set(h uint32) { l.h.Store(h) }

func (l *BadSignOfField) Mix() {
	if int32(l.h.Load()) < 0 {
		l.n.Store(0)
	}
}

//verify:mutex Lock Unlock
type BadSignOfByte struct{ n atomic.Int32 }

func (l *BadSignOfByte) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadSignOfByte) Unlock() { l.n.Store(0) }

func (l *BadSignOfByte) Mix(b uint8) {
	if b > 200 && int8(b) < 0 {
		l.n.Store(0)
	}
}

//verify:mutex Lock Unlock
type BadDistance struct{ n atomic.Int32 }

func (l *BadDistance) Lock() {
	for !l.n.CompareAndSwap(0, 1) {
	}
}
func (l *BadDistance) Unlock() { l.n.Store(0) }

func (l *BadDistance) Mix(a, b uint32) {
	if a > b && int32(a-b) < 0 {
		l.n.Store(0)
	}
}

//verify:constraint emp ==> n >= 0
type BadAbsolute struct{ n atomic.Int32 }

func (c *BadAbsolute) Set(v int32) { c.n.Store(max(v, -v)) }

//verify:constraint emp ==> n >= 0
type BadSum struct{ n atomic.Int64 }

func (c *BadSum) Add(d int64) {
	if d > 0 {
		c.n.Add(d)
	}
}

//verify:constraint emp ==> n >= 0
type BadDifference struct{ n atomic.Int32 }

func (c *BadDifference) Set(a, b int32) {
	if a > b {
		c.n.Store(a - b)
	}
}

//verify:constraint emp ==> n >= 0
type BadDoubling struct{ n atomic.Int32 }

func (c *BadDoubling) Grow() { c.n.Store(c.n.Load()*2 + 1) }

//verify:constraint emp ==> n >= 0
type BadNearLimit struct{ n atomic.Int32 }

func (c *BadNearLimit) Saturate() { c.n.Store(1<<31 - 1) }
func (c *BadNearLimit) Inc()      { c.n.Add(1) }

//verify:constraint emp ==> n >= 0
type Counts struct{ n atomic.Int32 }

func (c *Counts) Inc() { c.n.Add(1) }

//verify:constraint emp ==> 0 <= used && used <= size
type Weighted struct {
	size int64
	used atomic.Int64
}

func NewWeighted(size int64) *Weighted { return &Weighted{size: max(size, 0)} }

func (s *Weighted) TryAcquire(n int64) bool {
	used := s.used.Load()
	return used >= 0 && n > 0 && n <= s.size-used && s.used.CompareAndSwap(used, used+n)
}

//verify:constraint emp ==> 0 <= used && used <= size
type BadWeighted struct {
	size int64
	used atomic.Int64
}

func NewBadWeighted(size int64) *BadWeighted { return &BadWeighted{size: max(size, 0)} }

func (s *BadWeighted) TryAcquire(n int64) bool {
	used := s.used.Load()
	return used >= 0 && n > 0 && used+n <= s.size && s.used.CompareAndSwap(used, used+n)
}

//verify:constraint emp ==> int8(n) >= 0
type BadNarrowClaim struct{ n atomic.Int32 }

func (c *BadNarrowClaim) Set() { c.n.Store(200) }

//verify:constraint emp ==> uint32(n) <= 1
type BadUnsignedClaim struct{ n atomic.Int32 }

func (c *BadUnsignedClaim) Set() { c.n.Store(-1) }

//verify:constraint emp ==> uint64(n) <= 1
type UnsignedClaim struct{ n atomic.Int32 }

func (c *UnsignedClaim) Set() { c.n.Store(1) }
