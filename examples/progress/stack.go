// Package progress holds claims about progress, all of which concvet proves.
package progress

import "sync/atomic"

// A Stack is Treiber's stack.
type Stack struct {
	top atomic.Pointer[node]
}

type node struct {
	value int
	next  *node
}

// Push retries only when another operation has succeeded.
//
//verify:lockfree
//verify:bound N-1
func (s *Stack) Push(value int) {
	n := &node{value: value}
	for {
		n.next = s.top.Load()
		if s.top.CompareAndSwap(n.next, n) {
			return
		}
	}
}

// Pop makes no claim, and gets a verdict all the same.
func (s *Stack) Pop() (value int, ok bool) {
	for {
		top := s.top.Load()
		if top == nil {
			return 0, false
		}
		if s.top.CompareAndSwap(top, top.next) {
			return top.value, true
		}
	}
}

// Empty takes one step, whatever other goroutines do.
//
//verify:waitfree
func (s *Stack) Empty() bool { return s.top.Load() == nil }
