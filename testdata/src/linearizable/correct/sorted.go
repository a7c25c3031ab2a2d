package correct

import (
	"slices"
	"sort"
	"sync"
)

//verify:linearizable seqSet
type SortedSet struct {
	mu   sync.RWMutex
	keys []int
}

func (s *SortedSet) Add(k int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	i, had := slices.BinarySearch(s.keys, k)
	if !had {
		s.keys = slices.Insert(s.keys, i, k) // bug: s.keys = slices.Insert(s.keys, i*0, k)
	}
	return !had
}

func (s *SortedSet) Remove(k int) bool {
	s.mu.Lock()
	defer s.mu.Unlock() // bug: s.mu.Unlock()
	i := sort.SearchInts(s.keys, k)
	if i == len(s.keys) || s.keys[i] != k {
		return false
	}
	s.keys = append(s.keys[:i], s.keys[i+1:]...)
	return true
}

func (s *SortedSet) Contains(k int) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	i := sort.Search(len(s.keys), func(i int) bool { return s.keys[i] >= k })
	return i < len(s.keys) && s.keys[i] == k
}
