package claims

import (
	"sync"
	"sync/atomic"
)

type node struct{ next *node }

type Stack struct{ top atomic.Pointer[node] }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // refuted: while calls of (*Stack).Push keep completing
//verify:starvationfree // refuted: keep completing
//verify:bound O(1) // refuted: keep completing
//verify:bound 2 // refuted: with N = 4 a call repeats 3 times, where the bound allows 2
//verify:bound cas N-1 // refuted: with N = 1 a call makes a compare-and-swap
func (s *Stack) Push() {
	for n := new(node); ; {
		if n.next = s.top.Load(); s.top.CompareAndSwap(n.next, n) {
			return
		}
	}
}

type Spin struct{ locked atomic.Bool }

//verify:deadlockfree
//verify:obstructionfree // refuted: if another goroutine stalls
//verify:starvationfree // refuted: keep completing
//verify:bound O(N^2) // refuted: if another goroutine stalls
func (s *Spin) Inc() {
	for !s.locked.CompareAndSwap(false, true) {
	}
	s.locked.Store(false)
}

type Ticket struct{ next, serving atomic.Int64 }

//verify:starvationfree
//verify:lockfree // refuted: if another goroutine stalls
func (t *Ticket) Pass() {
	for mine := t.next.Add(1) - 1; t.serving.Load() != mine; {
	}
	t.serving.Add(1)
}

type Guarded struct {
	mu sync.Mutex
	n  int
}

//verify:starvationfree
//verify:bound 0
//verify:obstructionfree // refuted: wait for ever for g.mu if another goroutine stalls
func (g *Guarded) Inc() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.n++
}

// A Box is of no use without its constructor.
type Box struct{ slot chan int }

func NewBox() *Box {
	b := &Box{slot: make(chan int, 1)}
	b.slot <- 0
	return b
}

//verify:deadlockfree
func (b *Box) Inc() { b.slot <- <-b.slot + 1 }

type Mail struct{ c chan int }

func NewMail(size int) Mail { return Mail{make(chan int, size)} }

//verify:deadlockfree // refuted: wait for ever for m.c
func (m Mail) Put() { m.c <- 1 }

var hits atomic.Int64

func Reset() { hits.Store(0) }

//verify:obstructionfree // refuted: with no other goroutine in its way
func Stale() {
	for old := hits.Load(); !hits.CompareAndSwap(old, old+1); {
	}
}

//verify:bound 3*len(xs)
//verify:bound 2 // refuted: a call repeats 3 times
//verify:bound 3*len(xs)-1 // refuted: arguments of size 1
func Sum(xs []int) (sum int) {
	for _, x := range xs {
		//verify:bound 2*len(xs)
		//verify:bound len(xs) // refuted: repeats 2 times
		for i := 0; i < 2; i++ {
			sum += x
		}
	}
	return sum
}

// Each of these loops ends, though only after more rounds than any search runs.
type Slow struct{ n atomic.Int64 }

//verify:obstructionfree
func (s *Slow) Count() {
	for i := 0; i < 1e9; i++ {
		s.n.Load()
	}
}

//verify:obstructionfree
func (s *Slow) Residue() {
	for s.n.Add(1)%1000 != 0 {
	}
}

//verify:obstructionfree
func (s *Slow) HighBit() {
	for i := 0; i&(1<<20) == 0; i++ {
		s.n.Load()
	}
}

//verify:obstructionfree
func (s *Slow) Shift() {
	for i := 0; i>>20 == 0; i++ {
		s.n.Load()
	}
}

//verify:obstructionfree
func (s *Slow) Wrap() {
	for i := uint8(1); i != 0; i++ {
		s.n.Load()
	}
}

//verify:obstructionfree
func (s *Slow) Float() {
	for x := 0.0; x < 1e6; x += 0.5 {
		s.n.Load()
	}
}

//verify:obstructionfree
func (s *Slow) Fill() {
	for c := make(chan int, 1000); ; {
		select {
		case c <- 1:
		default:
			return
		}
	}
}

//verify:obstructionfree
func (s *Slow) Walk() {
	var list *node
	for range 200 {
		list = &node{list}
	}
	for ; list != nil; list = list.next {
		s.n.Load()
	}
}

//verify:obstructionfree
func (s *Slow) Grow() {
	for text := ""; len(text) < 1000; text += "x" {
		s.n.Load()
	}
}

// The two loops share their header, and leaving the inner one repeats neither.
//
//verify:bound 2
func Shared() {
	var n atomic.Int64
	for range 2 {
		for {
			if n.Add(1) > 0 {
				break
			}
		}
		n.Add(1)
	}
}
