package correct

import "sync/atomic"

// Slots is the array queue of Herlihy and Wing, whose order is decided after the fact.
//
//verify:linearizable seqSlots
type Slots struct {
	back  atomic.Int32
	items [1024]atomic.Pointer[int]
}

func (q *Slots) Put(v int) { q.items[q.back.Add(1)-1].Store(&v) }

func (q *Slots) Take() int {
	for {
		for i := range q.back.Load() { // bug: for i := range int32(3) {
			if v := q.items[i].Swap(nil); v != nil {
				return *v
			}
		}
	}
}

type seqSlots struct{ seq seqMailbox }

func (s *seqSlots) Put(v int) { s.seq.Put(v) }

func (s *seqSlots) Take() int { return s.seq.Take(nil) }
