package correct

import "sync/atomic"

//verify:linearizable seqSet
type BitSet struct{ bits atomic.Uint64 }

func (s *BitSet) Add(k int) bool {
	return s.bits.Or(1<<k)&(1<<k) == 0 // bug: defer s.bits.Or(1 << k); return !s.Contains(k)
}

func (s *BitSet) Remove(k int) bool { return s.bits.And(^uint64(1<<k))&(1<<k) != 0 }

func (s *BitSet) Contains(k int) bool { return s.bits.Load()>>k&1 == 1 }
