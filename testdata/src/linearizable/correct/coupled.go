package correct

import (
	"math"
	"sync"
)

type member struct {
	mu   sync.Mutex
	key  int
	next *member
}

//verify:linearizable seqSet
type CoupledSet struct{ head *member }

func NewCoupledSet() *CoupledSet {
	return &CoupledSet{&member{key: math.MinInt, next: &member{key: math.MaxInt}}}
}

// find returns the members on each side of k, both locked.
func (s *CoupledSet) find(k int) (pred, cur *member) {
	pred = s.head
	pred.mu.Lock()
	for cur = pred.next; ; pred, cur = cur, cur.next {
		if cur.mu.Lock(); cur.key >= k {
			return pred, cur
		}
		pred.mu.Unlock()
	}
}

func (s *CoupledSet) Add(k int) bool {
	pred, cur := s.find(k)
	defer pred.mu.Unlock()
	defer cur.mu.Unlock()
	if cur.key != k {
		pred.next = &member{key: k, next: cur}
	}
	return cur.key != k
}

func (s *CoupledSet) Remove(k int) bool {
	pred, cur := s.find(k)
	defer pred.mu.Unlock() // bug: pred.mu.Unlock()
	defer cur.mu.Unlock()
	if cur.key == k {
		pred.next = cur.next
	}
	return cur.key == k
}

func (s *CoupledSet) Contains(k int) bool {
	pred, cur := s.find(k)
	pred.mu.Unlock()
	cur.mu.Unlock()
	return cur.key == k
}
