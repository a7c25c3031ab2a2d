// Package lists has stacks and queues in the spellings of real code.
package lists

import (
	"runtime"
	"sync/atomic"
	"unsafe"
)

type rawNode struct {
	value any
	next  unsafe.Pointer
}

func load(p *unsafe.Pointer) *rawNode { return (*rawNode)(atomic.LoadPointer(p)) }

func cas(p *unsafe.Pointer, old, next *rawNode) bool {
	return atomic.CompareAndSwapPointer(p, unsafe.Pointer(old), unsafe.Pointer(next))
}

type RawQueue struct {
	head, tail unsafe.Pointer
	size       int64
}

func NewRawQueue() *RawQueue {
	n := unsafe.Pointer(&rawNode{})
	return &RawQueue{head: n, tail: n}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
//verify:bound 2*(N-1)
//verify:bound N-1 // FALSE
func (q *RawQueue) Enqueue(v any) {
	n := &rawNode{value: v}
retry:
	tail := load(&q.tail)
	next := load(&tail.next)
	if tail == load(&q.tail) {
		if next == nil {
			if cas(&tail.next, next, n) {
				cas(&q.tail, tail, n)
				atomic.AddInt64(&q.size, 1)
				return
			}
		} else {
			cas(&q.tail, tail, next)
		}
	}
	goto retry
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *RawQueue) Dequeue() any {
	for {
		head, tail := load(&q.head), load(&q.tail)
		next := load(&head.next)
		if head == load(&q.head) {
			if head == tail {
				if next == nil {
					return nil
				}
				cas(&q.tail, tail, next)
			} else if v := next.value; cas(&q.head, head, next) {
				atomic.AddInt64(&q.size, -1)
				return v
			}
		}
	}
}

type link[V any] struct {
	next atomic.Pointer[link[V]]
	v    V
}

type Lazy[V any] struct {
	head, tail atomic.Pointer[link[V]]
	stub       link[V]
}

func NewLazy[V any]() *Lazy[V] {
	q := &Lazy[V]{}
	q.head.Store(&q.stub)
	q.tail.Store(&q.stub)
	return q
}

func (q *Lazy[V]) last() *link[V] {
	for {
		tail := q.tail.Load()
		next := tail.next.Load()
		if next == nil {
			return tail
		}
		q.tail.CompareAndSwap(tail, next)
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Lazy[V]) Put(v V) {
	n := &link[V]{v: v}
	for {
		if last := q.last(); last.next.CompareAndSwap(nil, n) {
			defer q.tail.CompareAndSwap(last, n)
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Lazy[V]) Take() (v V, ok bool) {
	for {
		head := q.head.Load()
		next := head.next.Load()
		if next == nil {
			return
		}
		if q.head.CompareAndSwap(head, next) {
			return next.v, true
		}
	}
}

type eager struct{ next atomic.Pointer[eager] }

type Eager struct{ tail atomic.Pointer[eager] }

func NewEager() *Eager {
	var q Eager
	q.tail.Store(new(eager))
	return &q
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Eager) Put() {
	n := new(eager)
	for {
		tail := q.tail.Load()
		if tail.next.CompareAndSwap(nil, n) {
			q.tail.CompareAndSwap(tail, n)
			return
		}
		q.tail.CompareAndSwap(tail, tail.next.Load())
	}
}

type walker struct{ next atomic.Pointer[walker] }

type Log struct{ first walker }

//verify:lockfree
//verify:waitfree // FALSE
//verify:bound O(N) // FALSE
func (l *Log) Append() {
	n := new(walker)
	for at := &l.first; !at.next.CompareAndSwap(nil, n); at = at.next.Load() {
	}
}

type item struct {
	key  int
	next *item
}

type Stack struct{ top unsafe.Pointer }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stack) Push(key int) {
	n := &item{key: key}
	for {
		top := atomic.LoadPointer(&s.top)
		n.next = (*item)(top)
		if atomic.CompareAndSwapPointer(&s.top, top, unsafe.Pointer(n)) {
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Stack) Pop() *int {
	for top := atomic.LoadPointer(&s.top); top != nil; top = atomic.LoadPointer(&s.top) {
		if n := (*item)(top); atomic.CompareAndSwapPointer(&s.top, top, unsafe.Pointer(n.next)) {
			return &n.key
		}
	}
	return nil
}

//verify:waitfree
//verify:bound O(N) // FALSE
func (s *Stack) Len() (n int) {
	for at := (*item)(atomic.LoadPointer(&s.top)); at != nil; at = at.next {
		n++
	}
	return n
}

//verify:waitfree
func (s *Stack) Drain() (keys []int) {
	for at := (*item)(atomic.SwapPointer(&s.top, nil)); at != nil; at = at.next {
		keys = append(keys, at.key)
	}
	return keys
}

type entry struct {
	key  int
	next *entry
}

type Set struct{ buckets [8]atomic.Pointer[entry] }

//verify:lockfree
//verify:waitfree // FALSE
func (s *Set) Add(key int) bool {
	b := &s.buckets[key&7]
	for {
		head := b.Load()
		for e := head; e != nil; e = e.next {
			if e.key == key {
				return false
			}
		}
		if b.CompareAndSwap(head, &entry{key, head}) {
			return true
		}
	}
}

type job struct{ next *job }

type Priorities struct{ levels [3]atomic.Pointer[job] }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Priorities) Add(level int) {
	j := new(job)
	for {
		if j.next = p.levels[level].Load(); p.levels[level].CompareAndSwap(j.next, j) {
			return
		}
	}
}

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Priorities) Take() bool {
	for i := range p.levels {
		top := &p.levels[i]
		for j := top.Load(); j != nil; j = top.Load() {
			if top.CompareAndSwap(j, j.next) {
				return true
			}
		}
	}
	return false
}

type Listed struct{ levels [2]atomic.Pointer[job] }

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (p *Listed) Take() bool {
	for _, top := range []*atomic.Pointer[job]{&p.levels[0], &p.levels[1]} {
		for j := top.Load(); j != nil; j = top.Load() {
			if top.CompareAndSwap(j, j.next) {
				return true
			}
		}
	}
	return false
}

func (p *Listed) Add() { p.levels[0].Store(new(job)) }

type Indexed struct {
	top  atomic.Uint64
	next [64]atomic.Uint32
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Indexed) Free(i uint32) {
	for {
		top := s.top.Load()
		s.next[i].Store(uint32(top))
		if s.top.CompareAndSwap(top, (top>>32+1)<<32|uint64(i)) {
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (s *Indexed) Take() uint32 {
	for {
		top := s.top.Load()
		if uint32(top) == 0 || s.top.CompareAndSwap(top, (top>>32+1)<<32|uint64(s.next[uint32(top)].Load())) {
			return uint32(top)
		}
	}
}

type posted struct{ next atomic.Pointer[posted] }

type Mailbox struct{ tail atomic.Pointer[posted] }

//verify:waitfree
//verify:bound O(1)
func (m *Mailbox) Post() {
	n := new(posted)
	if prev := m.tail.Swap(n); prev != nil {
		prev.next.Store(n)
	}
}

type Collect struct{ a, b atomic.Int64 }

func (c *Collect) Bump() { c.a.Add(1); c.b.Add(1) }

//verify:lockfree
//verify:bound O(N)
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (c *Collect) Scan() (a, b int64) {
	for {
		a, b = c.a.Load(), c.b.Load()
		if a == c.a.Load() && b == c.b.Load() {
			return
		}
	}
}

type slow struct{ next atomic.Pointer[slow] }

type Unhelped struct{ tail atomic.Pointer[slow] }

func NewUnhelped() *Unhelped {
	q := new(Unhelped)
	q.tail.Store(new(slow))
	return q
}

//verify:deadlockfree
//verify:starvationfree // FALSE
//verify:obstructionfree // FALSE
//verify:bound O(N) // FALSE
func (q *Unhelped) Put() {
	n := new(slow)
	for {
		if tail := q.tail.Load(); tail.next.CompareAndSwap(nil, n) {
			q.tail.Store(n)
			return
		}
		runtime.Gosched()
	}
}
