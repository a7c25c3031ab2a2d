package correct

import "sync/atomic"

type link[T any] struct {
	value T
	next  *link[T]
}

//verify:linearizable seqStack
type Stack[T any] struct{ top atomic.Pointer[link[T]] }

func (s *Stack[T]) Push(v T) {
	n := &link[T]{value: v}
	for {
		n.next = s.top.Load()
		if s.top.CompareAndSwap(n.next, n) { // bug: if s.top.Store(n); true {
			return
		}
	}
}

func (s *Stack[T]) Pop() (T, bool) {
	for {
		top := s.top.Load()
		if top == nil {
			var zero T
			return zero, false
		}
		if s.top.CompareAndSwap(top, top.next) { // bug: if s.top.CompareAndSwap(top, top.next); true {
			return top.value, true
		}
	}
}
