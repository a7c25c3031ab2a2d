// Package vyukov is Vyukov's bounded multi-producer, multi-consumer queue.
//
// TryPut and TryGet never wait: at a cell that a stalled peer holds they report
// full or empty. They repeat only when their cursor has moved since they loaded
// it, and each call moves a cursor at most once: O(N), and they can starve.
//
// Get reports empty only when the cursors agree, so it spins on a producer that
// has claimed a cell and stalled. Under fair scheduling that producer finishes.
package vyukov

import (
	"runtime"
	"sync/atomic"
)

const size = 8

type cell struct {
	seq atomic.Uint64
	val int
}

// Queue is a FIFO queue of fixed capacity.
type Queue struct {
	cells    [size]cell
	put, get atomic.Uint64
}

// New returns an empty queue.
func New() *Queue {
	q := new(Queue)
	for i := range q.cells {
		q.cells[i].seq.Store(uint64(i))
	}
	return q
}

// TryPut adds v, unless the next cell is not free yet.
//
//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Queue) TryPut(v int) bool {
	for {
		pos := q.put.Load()
		c := &q.cells[pos%size]
		seq := c.seq.Load()
		if seq < pos {
			return false
		}
		if seq == pos && q.put.CompareAndSwap(pos, pos+1) {
			c.val = v
			c.seq.Store(pos + 1)
			return true
		}
	}
}

// TryGet removes the oldest value, unless the next cell is not filled yet.
//
//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Queue) TryGet() (int, bool) {
	for {
		pos := q.get.Load()
		c := &q.cells[pos%size]
		seq := c.seq.Load()
		if seq < pos+1 {
			return 0, false
		}
		if seq == pos+1 && q.get.CompareAndSwap(pos, pos+1) {
			v := c.val
			c.seq.Store(pos + size)
			return v, true
		}
	}
}

// Get removes the oldest value, and fails only if the queue is really empty.
//
//verify:deadlockfree // MISSED
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
//verify:lockfree // FALSE
func (q *Queue) Get() (int, bool) {
	for {
		if v, ok := q.TryGet(); ok {
			return v, true
		}
		if q.get.Load() == q.put.Load() {
			return 0, false
		}
		runtime.Gosched()
	}
}
