package panics

import (
	"slices"
	"sync"
)

type Queue struct {
	mu           sync.Mutex
	items, peers []int
	fixed        []int
}

func safely(f func()) {
	defer ignore()
	f() // want `recovers from a panic here with q.mu still locked at outer.go:20`
}

func (q *Queue) pop() int {
	q.mu.Lock()
	first := q.items[0]
	q.items = q.items[1:]
	q.mu.Unlock()
	return first
}

func (q *Queue) Drop() { safely(func() { q.pop() }) }

func check(n int) {
	if n < 0 {
		panic("negative")
	}
}

func (q *Queue) push(n int) {
	q.mu.Lock()
	check(n)
	q.items = append(q.items, n)
	q.mu.Unlock()
}

func (q *Queue) pushAll(list []int) {
	for _, n := range list {
		q.push(n)
	}
}

func (q *Queue) Serve(list []int) {
	defer ignore()
	q.pushAll(list) // want `recovers from a panic`
}

func (q *Queue) Remove(drop func(int) bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.peers = slices.DeleteFunc(q.peers, drop)
}

func (q *Queue) Pick() int {
	q.mu.Lock()
	first := q.peers[0] // want `panics here with q.mu still locked at outer.go:60 if q.peers is empty`
	q.mu.Unlock()
	return first
}

func (q *Queue) PickChecked() (first int) {
	q.mu.Lock()
	if len(q.peers) > 0 {
		first = q.peers[0]
	}
	q.mu.Unlock()
	return first
}

func (q *Queue) PickDeferred() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.peers[0]
}

func (q *Queue) PickFixed() int {
	defer ignore()
	q.mu.Lock()
	first := q.fixed[0]
	q.mu.Unlock()
	return first
}
