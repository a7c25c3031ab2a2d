package correct

import "sync"

//verify:linearizable seqSet
type MapSet struct{ m sync.Map }

func (s *MapSet) Add(k int) bool {
	_, had := s.m.LoadOrStore(k, struct{}{}) // bug: had := s.Contains(k); s.m.Store(k, 0)
	return !had
}

func (s *MapSet) Remove(k int) bool {
	_, had := s.m.LoadAndDelete(k) // bug: had := s.Contains(k); s.m.Delete(k)
	return had
}

func (s *MapSet) Contains(k int) (found bool) {
	s.m.Range(func(key, _ any) bool {
		found = key == k
		return !found // bug: return true
	})
	return found
}
