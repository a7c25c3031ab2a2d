// Package casqueue moves the head with a plain store, so two calls can dequeue one value.
package casqueue

import "sync/atomic"

type node struct {
	value int
	next  atomic.Pointer[node]
}

//verify:linearizable seqQueue // FALSE
type Queue struct{ head, tail atomic.Pointer[node] }

func NewQueue() *Queue {
	q, first := new(Queue), new(node)
	q.head.Store(first)
	q.tail.Store(first)
	return q
}

func (q *Queue) Enqueue(v int) {
	n := &node{value: v}
	for {
		last := q.tail.Load()
		if next := last.next.Load(); next != nil {
			q.tail.CompareAndSwap(last, next)
		} else if last.next.CompareAndSwap(nil, n) {
			q.tail.CompareAndSwap(last, n)
			return
		}
	}
}

func (q *Queue) Dequeue() (int, bool) {
	for {
		first, last := q.head.Load(), q.tail.Load()
		next := first.next.Load()
		switch {
		case next == nil:
			return 0, false
		case first == last:
			q.tail.CompareAndSwap(last, next)
		default:
			q.head.Store(next)
			return next.value, true
		}
	}
}

type seqQueue struct{ items []int }

func (q *seqQueue) Enqueue(v int) { q.items = append(q.items, v) }

func (q *seqQueue) Dequeue() (int, bool) {
	if len(q.items) == 0 {
		return 0, false
	}
	v := q.items[0]
	q.items = q.items[1:]
	return v, true
}
