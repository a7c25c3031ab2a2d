// Package markers has types that are wrong only for an argument that they reserve.
package markers

import (
	"math"
	"sync"
	"sync/atomic"
)

type seqSlot struct{ full bool }

func (s *seqSlot) Offer(int) bool {
	was := s.full
	s.full = true
	return !was
}

//verify:linearizable seqSlot // want `Offer\(-1\) returns true`
type Slot struct{ value atomic.Int64 }

func NewSlot() *Slot {
	s := new(Slot)
	s.value.Store(-1)
	return s
}

func (s *Slot) Offer(v int) bool { return s.value.CompareAndSwap(-1, int64(v)) }

//verify:linearizable seqSlot
type FarSlot struct{ value atomic.Int64 }

func NewFarSlot() *FarSlot {
	s := new(FarSlot)
	s.value.Store(math.MinInt64)
	return s
}

func (s *FarSlot) Offer(v int) bool { return s.value.CompareAndSwap(math.MinInt64, int64(v)) }

type seqLog struct{ n int }

func (s *seqLog) Add(string, int) { s.n++ }
func (s *seqLog) Len() int        { return s.n }

//verify:linearizable seqLog // want `Add\("-", 2\) returns; then Len\(\) returns 0`
type Names struct {
	mu    sync.Mutex
	names []string
}

func (l *Names) Add(name string, _ int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.names = append(l.names, name)
}

func (l *Names) Len() (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, name := range l.names {
		if name != "-" {
			n++
		}
	}
	return n
}

//verify:linearizable seqLog // want `Add\("a", -1\) returns; then Len\(\) returns 0`
type Sizes struct {
	mu    sync.Mutex
	sizes []int
}

func (l *Sizes) Add(_ string, size int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sizes = append(l.sizes, size)
}

func (l *Sizes) Len() (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, size := range l.sizes {
		if size >= 0 {
			n++
		}
	}
	return n
}

//verify:linearizable seqSlot // want `Offer\(-1\) returns true`
type Biased struct{ value atomic.Int64 }

func (s *Biased) Offer(v int) bool { return s.value.CompareAndSwap(0, int64(v+1)) }

type item struct{ size, id int }

func equal(a, b int) bool { return a == b }

type seqAccept struct{}

func (seqAccept) Accept(item) bool { return true }

//verify:linearizable seqAccept // want `Accept\({1, -2}\) returns false`
type Inside struct{}

func (Inside) Accept(it item) bool { return !equal(it.id, -2) }
