// Package wrapped has queues and stacks behind wrappers, closures and iterators.
package wrapped

import (
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"
)

type ref[T any] struct{ p unsafe.Pointer }

func (r *ref[T]) get() *T { return (*T)(atomic.LoadPointer(&r.p)) }

func (r *ref[T]) set(v *T) { atomic.StorePointer(&r.p, unsafe.Pointer(v)) }

func (r *ref[T]) swap(old, next *T) bool {
	return atomic.CompareAndSwapPointer(&r.p, unsafe.Pointer(old), unsafe.Pointer(next))
}

func rounds(yield func() bool) {
	for yield() {
	}
}

func until(done func() bool) {
	for !done() {
	}
}

type node[T any] struct {
	v    T
	next ref[node[T]]
}

type Queue[T any] struct{ head, tail ref[node[T]] }

func NewQueue[T any]() *Queue[T] {
	q := new(Queue[T])
	q.init()
	return q
}

func (q *Queue[T]) init() {
	n := new(node[T])
	q.head.set(n)
	q.tail.set(n)
}

func (q *Queue[T]) ends() (tail, next *node[T]) {
	tail = q.tail.get()
	return tail, tail.next.get()
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
//verify:bound N-1 // FALSE
func (q *Queue[T]) Put(v T) {
	n := &node[T]{v: v}
	for range rounds {
		switch tail, next := q.ends(); {
		case next != nil:
			q.tail.swap(tail, next)
		case tail.next.swap(nil, n):
			q.tail.swap(tail, n)
			return
		}
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Queue[T]) Take() (v T, ok bool) {
	until(func() bool {
		head, tail := q.head.get(), q.tail.get()
		next := head.next.get()
		if next == nil {
			return true
		}
		if head == tail {
			q.tail.swap(tail, next)
			return false
		}
		v, ok = next.v, q.head.swap(head, next)
		return ok
	})
	return v, ok
}

type elem struct {
	atomic.Pointer[elem]
	v int
}

type ends struct{ front, back atomic.Pointer[elem] }

type Embedding struct{ ends }

func NewEmbedding() *Embedding {
	q := &Embedding{}
	q.front.Store(&elem{})
	q.back.Store(q.front.Load())
	return q
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Embedding) Put(v int) {
	e := &elem{v: v}
	var last *elem
	defer func() { q.back.CompareAndSwap(last, e) }()
	for {
		last = q.back.Load()
		if next := last.Load(); next != nil {
			q.back.CompareAndSwap(last, next)
		} else if last.CompareAndSwap(nil, e) {
			return
		}
	}
}

type slotted struct{ next atomic.Pointer[slotted] }

const (
	head = iota
	tail
)

type Slotted struct{ at [2]atomic.Pointer[slotted] }

func NewSlotted() *Slotted {
	q, n := new(Slotted), new(slotted)
	q.at[head].Store(n)
	q.at[tail].Store(n)
	return q
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Slotted) Put() {
	n := new(slotted)
	for {
		t := q.at[tail].Load()
		if next := t.next.Load(); next != nil {
			q.at[tail].CompareAndSwap(t, next)
		} else if t.next.CompareAndSwap(nil, n) {
			q.at[tail].CompareAndSwap(t, n)
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Slotted) Take() bool {
	for {
		h := q.at[head].Load()
		if next := h.next.Load(); next == nil || q.at[head].CompareAndSwap(h, next) {
			return next != nil
		}
	}
}

type global struct{ next atomic.Pointer[global] }

var first, last atomic.Pointer[global]

func init() {
	n := new(global)
	first.Store(n)
	last.Store(n)
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func Put() {
	n := new(global)
	for {
		t := last.Load()
		if next := t.next.Load(); next != nil {
			last.CompareAndSwap(t, next)
		} else if t.next.CompareAndSwap(nil, n) {
			last.CompareAndSwap(t, n)
			return
		}
	}
}

type late struct{ next atomic.Pointer[late] }

type Late struct{ head, tail atomic.Pointer[late] }

func NewLate() *Late {
	q, n := new(Late), new(late)
	q.head.Store(n)
	q.tail.Store(n)
	return q
}

func (q *Late) settled() *late {
	for {
		if t := q.tail.Load(); t.next.Load() == nil {
			return t
		}
		runtime.Gosched()
	}
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (q *Late) Put() {
	n := new(late)
	t := q.settled()
	for !t.next.CompareAndSwap(nil, n) {
		t = q.settled()
	}
	q.tail.Store(n)
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (q *Late) Take() bool {
again:
	h := q.head.Load()
	next := h.next.Load()
	if next == nil {
		return false
	}
	if h == q.tail.Load() || !q.head.CompareAndSwap(h, next) {
		goto again
	}
	return true
}

type cons struct {
	v    int
	rest *cons
}

type Stack struct{ top atomic.Pointer[cons] }

func (s *Stack) push(v int) {
	for c := (&cons{v, s.top.Load()}); !s.top.CompareAndSwap(c.rest, c); {
		c.rest = s.top.Load()
	}
}

//verify:lockfree
//verify:bound 2*(N-1)
//verify:bound N-1 // FALSE
func (s *Stack) Push(v int) { s.push(v) }

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stack) PushPair(a, b int) {
	for _, v := range [2]int{a, b} {
		s.push(v)
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stack) PushSlice(a, b int) {
	for _, v := range []int{a, b} {
		s.push(v)
	}
}

func (s *Stack) pushAll(vs ...int) {
	for _, v := range vs {
		s.push(v)
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stack) PushVariadic(a, b int) { s.pushAll(a, b) }

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stack) PushYielded(a, b int) {
	for v := range func(yield func(int) bool) { _ = yield(a) && yield(b) } {
		s.push(v)
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stack) PushDeferred(a, b int) {
	defer s.push(a)
	defer s.push(b)
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
//verify:bound cas 2*N-1
//verify:bound cas N // FALSE
func (s *Stack) Pop() int {
	for {
		top := s.top.Load()
		for ; top == nil; top = s.top.Load() {
			runtime.Gosched()
		}
		if s.top.CompareAndSwap(top, top.rest) {
			return top.v
		}
	}
}

type offer struct{ state atomic.Int32 }

type Eliminating struct {
	top   atomic.Pointer[cons]
	slots []atomic.Pointer[offer]
	turn  atomic.Uint32
}

func NewEliminating(n int) *Eliminating { return &Eliminating{slots: make([]atomic.Pointer[offer], n)} }

func (s *Eliminating) slot() *atomic.Pointer[offer] { return &s.slots[int(s.turn.Add(1))%len(s.slots)] }

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Eliminating) Push(v int) {
	for c := (&cons{v: v}); ; {
		if c.rest = s.top.Load(); s.top.CompareAndSwap(c.rest, c) {
			return
		}
		slot, o := s.slot(), new(offer)
		if !slot.CompareAndSwap(nil, o) {
			continue
		}
		for spins := 100; spins > 0 && o.state.Load() == 0; spins-- {
		}
		slot.Store(nil)
		if !o.state.CompareAndSwap(0, 2) {
			return
		}
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Eliminating) Pop() bool {
	for {
		top := s.top.Load()
		if top == nil || s.top.CompareAndSwap(top, top.rest) {
			return top != nil
		}
		if o := s.slot().Load(); o != nil && o.state.CompareAndSwap(0, 1) {
			return true
		}
	}
}

type Tries struct{ n atomic.Int64 }

func (t *Tries) try() bool { old := t.n.Load(); return t.n.CompareAndSwap(old, old+1) }

//verify:waitfree
//verify:bound O(n)
//verify:bound O(1) // FALSE
func (t *Tries) NotZero(n uint) {
	for ; n != 0 && !t.try(); n-- {
	}
}

// The least int wraps round to the greatest.
//
//verify:waitfree
//verify:bound O(n) // FALSE
func (t *Tries) Predecrement(n int) {
	for n--; n >= 0 && !t.try(); n-- {
	}
}

//verify:waitfree
//verify:bound O(1)
//verify:bound cas 4
//verify:bound cas 3 // FALSE
func (t *Tries) Doubling() {
	for pause := 1; pause < 16 && !t.try(); pause <<= 1 {
		time.Sleep(time.Duration(pause))
	}
}

//verify:waitfree
//verify:bound O(1)
//verify:bound cas 3 // MISSED
//verify:bound cas 2 // FALSE
func (t *Tries) Halving() {
	for budget := uint8(4); budget != 0 && !t.try(); budget >>= 1 {
	}
}

//verify:waitfree
//verify:bound O(len(pauses))
//verify:bound O(1) // FALSE
func (t *Tries) Schedule(pauses []time.Duration) {
	for _, pause := range pauses {
		if t.try() {
			return
		}
		time.Sleep(pause)
	}
}

//verify:waitfree
//verify:bound O(n)
//verify:bound O(1) // FALSE
func (t *Tries) Captured(n int) {
	left := n
	until(func() bool {
		if left <= 0 {
			return true
		}
		left--
		return t.try()
	})
}

//verify:waitfree
//verify:bound O(1)
//verify:bound cas 10
//verify:bound cas 9 // FALSE
func (t *Tries) Counted() {
	made := 0
	for range rounds {
		if made++; t.try() || made >= 10 {
			break
		}
	}
}

//verify:waitfree
//verify:bound O(1)
func (t *Tries) Clamped(n int) {
	for range min(n, 8) {
		if t.try() {
			return
		}
	}
}

//verify:waitfree
//verify:bound O(n*m)
//verify:bound O(n+m) // FALSE
func (t *Tries) Grid(n, m int) {
	for i := 0; i < n && m > 0; i++ {
		for j := 0; j < m; j++ {
			t.try()
		}
	}
}

//verify:waitfree
//verify:bound O(1)
func (t *Tries) LocalRecursion() {
	var attempt func(left int) bool
	attempt = func(left int) bool { return left > 0 && (t.try() || attempt(left-1)) }
	attempt(3)
}

//verify:waitfree
//verify:bound O(n)
func (t *Tries) Inclusive(n int32) {
	for i := 1; i <= int(n) && !t.try(); i++ {
	}
}

var pauses = [...]time.Duration{1, 10, 100}

//verify:waitfree
//verify:bound 3
func (t *Tries) Table() {
	for _, pause := range pauses {
		if !t.try() {
			time.Sleep(pause)
		}
	}
}
