package correct

import (
	"maps"
	"slices"
	"sort"
	"sync"
)

type shard struct {
	sync.RWMutex
	m map[string]int
}

//verify:linearizable seqTally
type Sharded struct{ shards [2]shard }

func (s *Sharded) shard(key string) *shard {
	h := uint32(2166136261)
	for _, c := range []byte(key) {
		h = (h ^ uint32(c)) * 16777619
	}
	return &s.shards[h%uint32(len(s.shards))]
}

func (s *Sharded) Inc(key string) int {
	p := s.shard(key)
	p.Lock()
	defer p.Unlock()
	if p.m == nil {
		p.m = map[string]int{}
	}
	p.m[key]++
	return p.m[key]
}

func (s *Sharded) Keys() (keys []string) {
	for i := range s.shards {
		s.shards[i].RLock()
		keys = slices.AppendSeq(keys, maps.Keys(s.shards[i].m))
		defer s.shards[i].RUnlock() // bug: s.shards[i].RUnlock()
	}
	sort.Strings(keys)
	return keys
}

type seqTally struct{ m map[string]int }

func newSeqTally() seqTally { return seqTally{map[string]int{}} }

func (s seqTally) Keys() []string { return slices.Sorted(maps.Keys(s.m)) }

func (s seqTally) Inc(key string) int {
	s.m[key]++
	return s.m[key]
}
