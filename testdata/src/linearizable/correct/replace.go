package correct

import "sync"

//verify:linearizable seqStore
type Store struct{ m sync.Map }

func (s *Store) Put(k string, v int) { s.m.Store(k, v) }

func (s *Store) Drop(k string, v int) bool {
	return s.m.CompareAndDelete(k, v) // bug: if old, _ := s.m.Load(k); old != v { return false }; s.m.Delete(k); return true
}

type seqStore map[string]int

func newSeqStore() seqStore { return seqStore{} }

func (s seqStore) Put(k string, v int) { s[k] = v }

func (s seqStore) Drop(k string, v int) bool {
	if old, ok := s[k]; !ok || old != v {
		return false
	}
	delete(s, k)
	return true
}
