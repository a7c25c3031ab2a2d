// Package lockqueue reads the first item and removes it in two critical sections.
package lockqueue

import "sync"

//verify:linearizable seqQueue // FALSE
type Queue struct {
	mu    sync.Mutex
	items []int
}

func (q *Queue) Enqueue(v int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.items = append(q.items, v)
}

func (q *Queue) Dequeue() (int, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.items) == 0 {
		return 0, false
	}
	v := q.items[0]
	q.mu.Unlock()
	q.mu.Lock()
	if len(q.items) > 0 {
		q.items = q.items[1:]
	}
	return v, true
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
