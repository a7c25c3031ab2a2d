package correct

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
)

//verify:linearizable seqMap
type SnapshotMap[K comparable, V any] struct {
	mu sync.Mutex
	m  atomic.Pointer[map[K]V]
}

func NewSnapshotMap[K comparable, V any]() *SnapshotMap[K, V] {
	s := new(SnapshotMap[K, V])
	s.m.Store(&map[K]V{})
	return s
}

func (s *SnapshotMap[K, V]) Put(k K, v V) {
	s.mu.Lock()
	defer s.mu.Unlock() // bug: s.mu.Unlock()
	next := maps.Clone(*s.m.Load())
	next[k] = v
	s.m.Store(&next)
}

func (s *SnapshotMap[K, V]) Get(k K) (V, bool) {
	v, ok := (*s.m.Load())[k]
	return v, ok
}

func (s *SnapshotMap[K, V]) Keys() int { return len(slices.Collect(maps.Keys(*s.m.Load()))) }

type seqMap struct{ m map[string]int }

func newSeqMap() *seqMap { return &seqMap{map[string]int{}} }

func (s *seqMap) Put(k string, v int) { s.m[k] = v }

func (s *seqMap) Keys() int { return len(s.m) }

func (s *seqMap) Get(k string) (int, bool) {
	v, ok := s.m[k]
	return v, ok
}
