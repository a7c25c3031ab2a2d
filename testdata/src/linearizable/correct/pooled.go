package correct

import "sync"

var spare = sync.Pool{New: func() any { return new(link[int]) }}

//verify:linearizable seqStack
type PooledStack struct {
	mu  sync.Mutex
	top *link[int]
}

func (s *PooledStack) Push(v int) {
	n := spare.Get().(*link[int])
	n.value = v
	s.mu.Lock()
	defer s.mu.Unlock()
	n.next, s.top = s.top, n
}

func (s *PooledStack) Pop() (int, bool) {
	s.mu.Lock()
	n := s.top
	if n == nil {
		s.mu.Unlock()
		return 0, false
	}
	s.top = n.next
	s.mu.Unlock()
	defer spare.Put(n) // bug: spare.Put(n)
	return n.value, true
}
