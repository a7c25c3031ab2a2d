package correct

import (
	"container/list"
	"sync"
)

//verify:linearizable seqQueue
type ListQueue struct {
	sync.Mutex
	items list.List
}

func (q *ListQueue) Enqueue(v int) {
	q.Lock()
	defer q.Unlock()
	q.items.PushBack(v) // bug: q.items.PushFront(v)
}

func (q *ListQueue) Dequeue() (int, bool) {
	if !q.TryLock() {
		q.Lock() // bug: return 0, false
	}
	defer q.Unlock()
	if e := q.items.Front(); e != nil {
		return q.items.Remove(e).(int), true
	}
	return 0, false
}
