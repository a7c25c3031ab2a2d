// Package queues has locks whose state is in nodes. Each Bad type has a schedule that breaks it.
package queues

import (
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

type place struct{ busy atomic.Bool }

//verify:mutex Lock Unlock
type CLH struct {
	last   atomic.Pointer[place]
	holder *place
}

func (q *CLH) Lock() {
	mine := new(place)
	mine.busy.Store(true)
	for ahead := q.last.Swap(mine); ahead != nil && ahead.busy.Load(); {
		runtime.Gosched()
	}
	q.holder = mine
}
func (q *CLH) Unlock() { q.holder.busy.Store(false) }

type latePlace struct{ busy atomic.Bool }

//verify:mutex Lock Unlock
type BadLateCLH struct {
	last   atomic.Pointer[latePlace]
	holder *latePlace
}

func (q *BadLateCLH) Lock() {
	mine := new(latePlace)
	ahead := q.last.Swap(mine)
	mine.busy.Store(true)
	for ahead != nil && ahead.busy.Load() {
	}
	q.holder = mine
}
func (q *BadLateCLH) Unlock() { q.holder.busy.Store(false) }

type cell struct{ state atomic.Uint32 }

func newCell(state uint32) *cell {
	c := new(cell)
	c.state.Store(state)
	return c
}
func (c *cell) Release() { c.state.Store(0) }

type Guard struct {
	spins int
	c     *cell
}

// Guarded starts from a sentinel, and hands its node to the caller.
//
//verify:mutex Lock Unlock
type Guarded[T any] struct {
	tail  atomic.Pointer[cell]
	value T
}

func NewGuarded[T any](v T) *Guarded[T] {
	l := &Guarded[T]{value: v}
	l.tail.Store(newCell(0))
	return l
}

func (l *Guarded[T]) Lock() Guard {
	c := newCell(1)
	for ahead := l.tail.Swap(c); ahead.state.Load() == 1; {
	}
	return Guard{c: c}
}
func (l *Guarded[T]) Unlock(g Guard) { g.c.Release() }

type token struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadTry struct{ tail atomic.Pointer[token] }

func (l *BadTry) Lock() *token {
	t := new(token)
	for ahead := l.tail.Swap(t); ahead != nil && !ahead.done.Load(); {
	}
	return t
}

func (l *BadTry) TryLock() (*token, bool) {
	t := new(token)
	return t, l.tail.CompareAndSwap(l.tail.Load(), t)
}
func (l *BadTry) Unlock(t *token) { t.done.Store(true) }

type link struct {
	next    *link
	waiting uint32
}

func word(p **link) *unsafe.Pointer { return (*unsafe.Pointer)(unsafe.Pointer(p)) }

//verify:mutex Lock Unlock
type MCS struct{ tail unsafe.Pointer }

func (l *MCS) Lock() *link {
	n := &link{waiting: 1}
	if ahead := (*link)(atomic.SwapPointer(&l.tail, unsafe.Pointer(n))); ahead != nil {
		atomic.StorePointer(word(&ahead.next), unsafe.Pointer(n))
		for atomic.LoadUint32(&n.waiting) == 1 {
		}
	}
	return n
}

func (l *MCS) Unlock(n *link) {
	for !atomic.CompareAndSwapPointer(&l.tail, unsafe.Pointer(n), nil) {
		if next := (*link)(atomic.LoadPointer(word(&n.next))); next != nil {
			atomic.StoreUint32(&next.waiting, 0)
			return
		}
	}
}

type Seat struct{ taken atomic.Bool }

// Seated takes its node from the caller.
//
//verify:mutex Lock Unlock
type Seated struct{ owner atomic.Pointer[Seat] }

func (l *Seated) Lock(s *Seat) {
	for s.taken.Store(false); !s.taken.Load(); {
		if l.owner.CompareAndSwap(nil, s) {
			s.taken.Store(true)
		}
	}
}
func (l *Seated) Unlock(s *Seat) { l.owner.CompareAndSwap(s, nil) }

type OldSeat struct{ taken atomic.Bool }

// BadSeated trusts what an earlier use has left in the node.
//
//verify:mutex Lock Unlock
type BadSeated struct{ owner atomic.Pointer[OldSeat] }

func (l *BadSeated) Lock(s *OldSeat) {
	for !s.taken.Load() {
		if l.owner.CompareAndSwap(nil, s) {
			s.taken.Store(true)
		}
	}
}
func (l *BadSeated) Unlock(s *OldSeat) { l.owner.CompareAndSwap(s, nil) }

type stool struct{ taken atomic.Bool }

var stools = sync.Pool{New: func() any { return new(stool) }}

//verify:mutex Lock Unlock
type Pooled struct{ owner atomic.Pointer[stool] }

func (l *Pooled) Lock() {
	s := stools.Get().(*stool)
	for s.taken.Store(false); !s.taken.Load(); {
		if l.owner.CompareAndSwap(nil, s) {
			s.taken.Store(true)
		}
	}
}
func (l *Pooled) Unlock() { stools.Put(l.owner.Swap(nil)) }

type turn struct{ over chan struct{} }

//verify:mutex Lock Unlock
type Turns struct {
	last    atomic.Pointer[turn]
	current *turn
}

func (l *Turns) Lock() {
	t := &turn{over: make(chan struct{})}
	if ahead := l.last.Swap(t); ahead != nil {
		<-ahead.over
	}
	l.current = t
}
func (l *Turns) Unlock() { close(l.current.over) }

type closedTurn struct{ over chan struct{} }

//verify:mutex Lock Unlock
type BadTurns struct{ last atomic.Pointer[closedTurn] }

func (l *BadTurns) Lock() {
	t := &closedTurn{over: make(chan struct{})}
	close(t.over)
	if ahead := l.last.Swap(t); ahead != nil {
		<-ahead.over
	}
}
func (l *BadTurns) Unlock() {}

type slot struct{ busy atomic.Bool }

// Inner has its sentinel inside.
//
//verify:mutex Lock Unlock
type Inner struct {
	tail  atomic.Pointer[slot]
	first slot
}

func NewInner() *Inner {
	l := new(Inner)
	l.tail.Store(&l.first)
	return l
}

func (l *Inner) Lock() *slot {
	s := new(slot)
	s.busy.Store(true)
	for ahead := l.tail.Swap(s); ahead.busy.Load(); {
	}
	return s
}
func (l *Inner) Unlock(s *slot) { s.busy.Store(false) }

type resetSlot struct{ busy atomic.Bool }

//verify:mutex Lock Unlock
type BadInner struct {
	tail  atomic.Pointer[resetSlot]
	first resetSlot
}

func (l *BadInner) Reset() { l.tail.Store(&l.first) }

func (l *BadInner) Lock() *resetSlot {
	s := new(resetSlot)
	s.busy.Store(true)
	for ahead := l.tail.Swap(s); ahead != nil && ahead.busy.Load(); {
	}
	return s
}
func (l *BadInner) Unlock(s *resetSlot) { s.busy.Store(false) }

type punned struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadPunned struct{ tail *punned }

func (l *BadPunned) word() *unsafe.Pointer { return (*unsafe.Pointer)(unsafe.Pointer(&l.tail)) }

func (l *BadPunned) Lock() *punned {
	n := new(punned)
	for ahead := (*punned)(atomic.SwapPointer(l.word(), unsafe.Pointer(n))); ahead != nil && !ahead.done.Load(); {
	}
	return n
}

func (l *BadPunned) Unlock(n *punned) {
	atomic.StorePointer(l.word(), nil)
	n.done.Store(true)
}

//verify:mutex Lock Unlock
type Valued struct {
	last atomic.Value
	held *atomic.Bool
}

func (l *Valued) Lock() {
	done := new(atomic.Bool)
	for ahead := l.last.Swap(done); ahead != nil && !ahead.(*atomic.Bool).Load(); {
	}
	l.held = done
}
func (l *Valued) Unlock() { l.held.Store(true) }

// A nil pointer in an atomic.Value is no nil interface.
//
//verify:mutex Lock Unlock
type BadValued struct {
	last atomic.Value
	mu   sync.Mutex
}

func (l *BadValued) Lock() {
	if l.last.Load() == nil {
		l.mu.Lock()
	}
}
func (l *BadValued) Unlock() { l.last.Store((*int)(nil)); l.mu.Unlock() }

//verify:mutex Lock Unlock
type Chained struct {
	last atomic.Pointer[chan struct{}]
	held chan struct{}
}

func NewChained() *Chained {
	l, first := new(Chained), make(chan struct{})
	close(first)
	l.last.Store(&first)
	return l
}

func (l *Chained) Lock() {
	done := make(chan struct{})
	if ahead := l.last.Swap(&done); ahead != nil {
		<-*ahead
	}
	l.held = done
}
func (l *Chained) Unlock() { close(l.held) }

//verify:mutex Lock Unlock
type BadChained struct {
	mu         sync.Mutex
	last, held chan bool
}

func (l *BadChained) Lock() {
	done := make(chan bool, 1)
	done <- true
	l.mu.Lock()
	ahead := l.last
	l.last = done
	l.mu.Unlock()
	if ahead != nil {
		<-ahead
	}
	l.held = done
}
func (l *BadChained) Unlock() { close(l.held) }

type (
	phase   int32
	cleared struct{ phase phase }
)

//verify:mutex Lock Unlock
type BadCleared struct{ last atomic.Pointer[cleared] }

func (l *BadCleared) Lock() *cleared {
	n := &cleared{phase: 1}
	for ahead := l.last.Swap(n); ahead != nil && atomic.LoadInt32((*int32)(&ahead.phase)) == 1; {
	}
	*n = cleared{}
	return n
}
func (l *BadCleared) Unlock(n *cleared) { atomic.StoreInt32((*int32)(&n.phase), 0) }
