package correct

import (
	"sync"
	"sync/atomic"
)

type cell struct {
	value string
	next  atomic.Pointer[cell]
}

//verify:linearizable seqQueue
type TwoLock struct {
	front, back sync.Mutex
	head, tail  *cell
}

func newTwoLock() *TwoLock {
	c := new(cell)
	return &TwoLock{head: c, tail: c}
}

func (q *TwoLock) Enqueue(v string) {
	c := &cell{value: v}
	q.back.Lock()
	defer q.back.Unlock() // bug: q.back.Unlock()
	q.tail.next.Store(c)
	q.tail = c
}

func (q *TwoLock) Dequeue() (string, bool) {
	q.front.Lock()
	defer q.front.Unlock()
	next := q.head.next.Load()
	if next == nil {
		return "", false
	}
	q.head = next
	return next.value, true
}
