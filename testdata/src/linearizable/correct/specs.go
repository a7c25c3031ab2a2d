package correct

type seqQueue[T any] struct{ items []T }

func (q *seqQueue[T]) Enqueue(v T) { q.items = append(q.items, v) }

func (q *seqQueue[T]) Dequeue() (v T, ok bool) {
	if len(q.items) == 0 {
		return v, false
	}
	v, q.items = q.items[0], q.items[1:]
	return v, true
}

type seqStack []int

func (s *seqStack) Push(v int) { *s = append(*s, v) }

func (s *seqStack) Pop() (int, bool) {
	n := len(*s)
	if n == 0 {
		return 0, false
	}
	v := (*s)[n-1]
	*s = (*s)[:n-1]
	return v, true
}

type seqSet map[int]bool

func newSeqSet() seqSet { return seqSet{} }

func (s seqSet) Add(k int) bool {
	had := s[k]
	s[k] = true
	return !had
}

func (s seqSet) Remove(k int) bool {
	had := s[k]
	delete(s, k)
	return had
}

func (s seqSet) Contains(k int) bool { return s[k] }

type seqCounter struct{ n int64 }

func (c *seqCounter) Add(d int64)  { c.n += d }
func (c *seqCounter) Value() int64 { return c.n }
