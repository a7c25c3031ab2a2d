package correct

import (
	"sync/atomic"
	"unsafe"
)

type raw struct {
	value any
	next  unsafe.Pointer
}

//verify:linearizable seqQueue
type RawQueue struct{ head, tail unsafe.Pointer }

func NewRawQueue() *RawQueue {
	n := unsafe.Pointer(new(raw))
	return &RawQueue{n, n}
}

func load(p *unsafe.Pointer) *raw { return (*raw)(atomic.LoadPointer(p)) }

func swap(p *unsafe.Pointer, old, new *raw) bool {
	return atomic.CompareAndSwapPointer(p, unsafe.Pointer(old), unsafe.Pointer(new))
}

func (q *RawQueue) Enqueue(v any) {
	n := &raw{value: v}
	for {
		tail := load(&q.tail)
		next := load(&tail.next)
		if next != nil {
			swap(&q.tail, tail, next)
		} else if swap(&tail.next, nil, n) { // bug: } else if swap(&tail.next, load(&tail.next), n) {
			swap(&q.tail, tail, n)
			return
		}
	}
}

func (q *RawQueue) Dequeue() (any, bool) {
	for {
		head := load(&q.head)
		next := load(&head.next)
		if next == nil { // bug: if head == load(&q.tail) {
			return nil, false
		}
		if swap(&q.head, head, next) {
			return next.value, true
		}
	}
}
