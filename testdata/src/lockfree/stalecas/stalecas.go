// Package stalecas has retry loops that never reload their expected value, and
// similar loops that are right.
package stalecas

import (
	"math"
	"runtime"
	"sync/atomic"
	"unsafe"
)

func raise(addr *int64, v int64) {
	highest := atomic.LoadInt64(addr)
	for v > highest {
		if atomic.CompareAndSwapInt64(addr, highest, v) { // want `raise retries the compare-and-swap of addr with the value loaded at stalecas.go:13, .* \(stale-cas\)`
			break
		}
	}
}

func raiseAgain(addr *int64, v int64) {
	highest := atomic.LoadInt64(addr)
	for v > highest {
		if atomic.CompareAndSwapInt64(addr, highest, v) {
			break
		}
		highest = atomic.LoadInt64(addr)
	}
}

type cell struct {
	n     atomic.Int64
	bits  uint64
	slots [4]atomic.Int64
}

func (c *cell) shadowed() {
	old := c.n.Load()
	for !c.n.CompareAndSwap(old, old+1) { // want `stale-cas`
		old := c.n.Load()
		_ = old
	}
}

func (c *cell) inTheInit() {
	for old := c.n.Load(); !c.n.CompareAndSwap(old, old*2); { // want `stale-cas`
	}
}

func (c *cell) byFlag() {
	old := c.n.Load()
	for done := false; !done; {
		done = c.n.CompareAndSwap(old, old+1) // want `stale-cas`
	}
}

func (c *cell) byGoto() {
	old := c.n.Load()
again:
	if c.n.CompareAndSwap(old, old+1) == false { // want `stale-cas`
		goto again
	}
}

func (c *cell) float(d float64) {
	old := math.Float64frombits(atomic.LoadUint64(&c.bits))
	for !atomic.CompareAndSwapUint64(&c.bits, math.Float64bits(old), math.Float64bits(old+d)) { // want `stale-cas`
	}
}

func (c *cell) get() int64               { return c.n.Load() }
func (c *cell) swap(old, new int64) bool { return c.n.CompareAndSwap(old, new) }

func (c *cell) wrapped() {
	old := c.get()
	for !c.swap(old, old+1) { // want `stale-cas`
		runtime.Gosched()
	}
}

func (c *cell) from(old int64) {
	for !c.n.CompareAndSwap(old, old+1) { // want `stale-cas`
	}
}

func (c *cell) handedOn() { c.from(c.get()) }

func (c *cell) fewTries() bool {
	old := c.n.Load()
	for range 3 {
		if c.n.CompareAndSwap(old, 0) { // want `stale-cas`
			return true
		}
	}
	return false
}

func (c *cell) eachSlot() {
	for i := range c.slots {
		old := c.slots[i].Load()
		for !c.slots[i].CompareAndSwap(old, old+1) { // want `stale-cas`
		}
	}
}

func (c *cell) unlessZero() {
	old := c.n.Load()
	if old == 0 {
		return
	}
	for !c.n.CompareAndSwap(old, old-1) { // want `stale-cas`
	}
}

type node[T any] struct {
	val  T
	next *node[T]
}

type stack[T any] struct{ top atomic.Pointer[node[T]] }

func (s *stack[T]) push(v T) {
	n := &node[T]{val: v, next: s.top.Load()}
	for !s.top.CompareAndSwap(n.next, n) { // want `stale-cas`
	}
}

func (s *stack[T]) pushAgain(v T) {
	n := &node[T]{val: v, next: s.top.Load()}
	for !s.top.CompareAndSwap(n.next, n) {
		n.next = s.top.Load()
	}
}

var head unsafe.Pointer

func replace(n *node[int]) {
	old := (*node[int])(atomic.LoadPointer(&head))
	for !atomic.CompareAndSwapPointer(&head, unsafe.Pointer(old), unsafe.Pointer(n)) { // want `stale-cas`
	}
}

// The rest wait for a value on purpose, or do not retry.

func (c *cell) lock() {
	for !c.n.CompareAndSwap(0, 1) {
	}
}

func (c *cell) inTurn(ticket int64) {
	for !c.n.CompareAndSwap(ticket, ticket+1) {
	}
}

func (c *cell) commit() { c.inTurn(c.slots[0].Add(1)) }

func (c *cell) fromIdle() {
	state := c.n.Load()
	if state != 0 {
		return
	}
	for !c.n.CompareAndSwap(state, 1) {
	}
}

func (c *cell) whileUnchanged() bool {
	old := c.n.Load()
	for c.n.Load() == old {
		if c.n.CompareAndSwap(old, old+1) {
			return true
		}
	}
	return false
}

func (c *cell) outerReloads() {
retry:
	for {
		old := c.n.Load()
		for range 3 {
			if !c.n.CompareAndSwap(old, old+1) {
				continue retry
			}
			return
		}
	}
}

func (c *cell) firstEqualSlot() {
	old := c.slots[0].Load()
	for i := range c.slots {
		if c.slots[i].CompareAndSwap(old, 0) {
			return
		}
	}
}

func (c *cell) anotherWord() {
	turn := c.slots[0].Load()
	for !c.slots[1].CompareAndSwap(turn, turn+1) {
	}
}
