// Package selves has loops that look like sound retry loops, and defeat themselves.
package selves

import (
	"context"
	"fmt"
	"iter"
	"math"
	"sync/atomic"
)

type T struct {
	n, m  atomic.Int64
	slots [4]atomic.Int64
	f     atomic.Uint64
	v     atomic.Value
	p     atomic.Pointer[int]
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) OwnWrite() {
	for {
		old := t.n.Load()
		t.n.Add(1)
		if t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Alias(other *T) {
	for {
		old := t.n.Load()
		other.n.Add(1)
		if t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) AliasParam(p *atomic.Int64) {
	for {
		old := p.Load()
		t.n.Add(1)
		if p.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) OtherWord() {
	for {
		if old := t.m.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) OtherObject(other *T) {
	for {
		if old := other.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) OtherSlot(i, j int) {
	for {
		if old := t.slots[i].Load(); t.slots[j].CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) SameSlot(i, j int) {
	for {
		old := t.slots[i].Load()
		t.slots[j].Add(1)
		if t.slots[i].CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Masked() {
	for {
		if old := t.n.Load() &^ 1; t.n.CompareAndSwap(old, old+2) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Truncated() {
	for {
		if old := int32(t.n.Load()); t.n.CompareAndSwap(int64(old), 0) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Rounded() {
	for {
		old := float32(math.Float64frombits(t.f.Load()))
		if t.f.CompareAndSwap(math.Float64bits(float64(old)), 1) {
			return
		}
	}
}

func (t *T) SetFloat(x float64) { t.f.Store(math.Float64bits(x)); t.v.Store(x) }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) NaN() {
	for {
		if a, b := math.Float64frombits(t.f.Load()), math.Float64frombits(t.f.Load()); a == b {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) BoxedNaN() {
	for {
		if old := t.v.Load(); t.v.CompareAndSwap(old, 1.0) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Copied() {
	for {
		old := *t.p.Load()
		if t.p.CompareAndSwap(&old, new(int)) {
			return
		}
	}
}

func (t *T) SetPointer() { t.p.Store(new(int)) }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Inverted() {
	for {
		if old := t.n.Load(); !t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Shadowed() {
	old := t.n.Load()
	for !t.n.CompareAndSwap(old, old+1) {
		old := t.n.Load()
		_ = old
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) BreaksSwitch() {
	for {
		switch old := t.n.Load(); {
		case t.n.CompareAndSwap(old, old+1):
			break
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Hook() {
	apply := func(x int64) int64 { defer t.n.Add(1); return x }
	for {
		if old := t.n.Load(); t.n.CompareAndSwap(old, apply(old)) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Spawner() {
	for {
		old := t.n.Load()
		done := make(chan bool)
		go func() { t.n.Add(1); done <- true }()
		<-done
		if t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Wraps(n uint8) {
	for i := uint8(0); i <= n; i++ {
		t.n.Load()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Skips(n int) {
	for i := 0; i != n; i += 2 {
		t.n.Load()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) NeverNegative(n uint) {
	for ; n >= 0; n-- {
		t.n.Load()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Step(n, step int) {
	for i := 0; i < n; i += step {
		t.n.Load()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Grows(xs []int) {
	for i := 0; i < len(xs); i++ {
		xs = append(xs, i)
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Doubles(i int) {
	for ; i < 100; i *= 2 {
		t.n.Load()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Shifts(x int) {
	for ; x != 0; x >>= 1 {
		t.n.Load()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Refills() {
	for i := 0; i < 3; i++ {
		func() { i = 0 }()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Ranges(seq iter.Seq[int]) {
	for range seq {
		t.n.Load()
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Context(ctx context.Context) error { return ctx.Err() }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (t *T) Prints(x any) string { return fmt.Sprint(x) }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (t *T) Receives(c chan int) { <-c }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
func (t *T) Forever() { select {} }

//verify:lockfree // FALSE
//verify:waitfree // FALSE
//verify:obstructionfree // FALSE
func (t *T) Value() { t.v.Store(1.0) }

type Reset struct{ n atomic.Int64 }

//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
//verify:lockfree
func (r *Reset) Inc() {
	for i := 0; i < 3; i++ {
		if old := r.n.Load(); r.n.CompareAndSwap(old, old+1) {
			return
		}
		if i == 2 {
			i = 0
		}
	}
}

//verify:bound n // FALSE
//verify:bound O(n) // FALSE
//verify:waitfree
func Inclusive(n, m int) (sum int) {
	for i := m; i < n; i++ {
		sum++
	}
	return sum
}

//verify:bound n-1 // FALSE
//verify:bound n+1
//verify:bound n // FALSE
//verify:bound (2*n+2)/2
//verify:bound (n+1)/2 // FALSE
func Closed(n int8) (sum int) {
	for i := 0; i <= int(n); i++ {
		sum++
	}
	return sum
}

//verify:bound uint8(n) // FALSE
func Narrowed(n int) (sum int) {
	for i := 0; i < n; i++ {
		sum++
	}
	return sum
}

//verify:bound n // FALSE
func Reassigned(n int) (sum int) {
	n *= 2
	for i := 0; i < n; i++ {
		sum++
	}
	return sum
}

func Single(t *T) {
	//verify:bound cas 0 // FALSE
	//verify:bound 0
	for {
		t.m.CompareAndSwap(0, 1)
		break
	}
}

func Nested(n int) (sum int) {
	for range n {
		//verify:bound n // FALSE
		//verify:bound n*n
		for range n {
			sum++
		}
	}
	return sum
}

func Called(n int) (sum int) {
	count := func() {
		//verify:bound n // FALSE
		//verify:bound 2*n
		for range n {
			sum++
		}
	}
	count()
	count()
	return sum
}

type ring struct{ next *ring }

type Ring struct{ at *ring }

func NewRing() *Ring { r := new(ring); r.next = r; return &Ring{r} }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (r *Ring) Walk() {
	for at := r.at; at != nil; at = at.next {
	}
}

type Node struct{ next *Node }

type Intrusive struct{ top atomic.Pointer[Node] }

func (s *Intrusive) Push(n *Node) {
	for {
		if n.next = s.top.Load(); s.top.CompareAndSwap(n.next, n) {
			return
		}
	}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (s *Intrusive) Walk() {
	for at := s.top.Load(); at != nil; at = at.next {
	}
}

type pair struct{ next *pair }

type Couple struct{ first *pair }

func NewCouple() *Couple {
	a, b := new(pair), new(pair)
	a.next, b.next = b, a
	return &Couple{a}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (c *Couple) Walk() {
	for at := c.first; at != nil; at = at.next {
	}
}

type literal struct{ next *literal }

type Literal struct{ first *literal }

func NewLiteral() *Literal {
	a := new(literal)
	*a = literal{next: a}
	return &Literal{a}
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (l *Literal) Walk() {
	for at := l.first; at != nil; at = at.next {
	}
}

type Growing struct{ last *growing }

type growing struct{ next *growing }

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (g *Growing) Walk() {
	for at := new(growing); at != nil; at = at.next {
		at.next = new(growing)
	}
}

func again(left bool, f func()) {
	if f(); left {
		again(false, f)
	}
}

//verify:bound 0 // FALSE
func Recurs() { again(true, func() {}) }

func counter(n int) func() int {
	return func() (sum int) {
		//verify:bound 0 // FALSE
		for range n {
			sum++
		}
		return sum
	}
}

func Returned() int { return counter(3)() }
