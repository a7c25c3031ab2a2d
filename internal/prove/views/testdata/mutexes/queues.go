package mutexes

import (
	"runtime"
	"sync"
	"sync/atomic"
)

//verify:mutex Acquire Release
type Ticket struct{ next, serving uint32 }

func (l *Ticket) Acquire() {
	mine := atomic.AddUint32(&l.next, 1) - 1
	for {
		ahead := mine - atomic.LoadUint32(&l.serving)
		if ahead == 0 {
			return
		}
		for range ahead {
			runtime.Gosched()
		}
	}
}

func (l *Ticket) TryAcquire() bool {
	s := atomic.LoadUint32(&l.serving)
	return atomic.CompareAndSwapUint32(&l.next, s, s+1)
}

func (l *Ticket) Release() { atomic.StoreUint32(&l.serving, atomic.LoadUint32(&l.serving)+1) }

//verify:mutex Lock Unlock
type TicketByCAS struct{ next, serving atomic.Int64 }

func (l *TicketByCAS) Lock() {
	t := l.next.Load()
	for !l.next.CompareAndSwap(t, t+1) {
		t = l.next.Load()
	}
	for l.serving.Load() < t {
	}
}
func (l *TicketByCAS) Unlock() { l.serving.Add(1) }

//verify:mutex Lock Unlock
type BadTicketSkips struct{ next, serving atomic.Int64 }

func (l *BadTicketSkips) Lock() {
	t := l.next.Add(1) - 1
	for l.serving.Load() < t {
	}
}
func (l *BadTicketSkips) Unlock() { l.serving.Store(l.next.Load()) }

//verify:mutex Lock Unlock
type Token struct{ next, serving atomic.Uint64 }

func (l *Token) Lock() uint64 {
	t := l.next.Add(1)
	for l.serving.Load()+1 != t {
	}
	return t
}
func (l *Token) Unlock(t uint64) { l.serving.Store(t) }

//verify:mutex Lock Unlock
type FromOne struct{ next, serving atomic.Int64 }

func NewFromOne() *FromOne {
	l := new(FromOne)
	l.serving.Store(1)
	return l
}

func (l *FromOne) Lock() {
	for t := l.next.Add(1); l.serving.Load() != t; {
	}
}
func (l *FromOne) Unlock() { l.serving.Add(1) }

// Gated takes two locks, the outer one only for a moment.
//
//verify:mutex Lock Unlock
type Gated struct{ gate, held atomic.Bool }

func (l *Gated) Lock() {
	for l.gate.Swap(true) {
	}
	for l.held.Load() {
	}
	l.held.Store(true)
	l.gate.Store(false)
}
func (l *Gated) Unlock() { l.held.Store(false) }

//verify:mutex Lock Unlock
type BadGated struct{ gate, held atomic.Bool }

func (l *BadGated) Lock() {
	for l.gate.Swap(true) {
	}
	for l.held.Load() {
	}
	l.gate.Store(false)
	l.held.Store(true)
}
func (l *BadGated) Unlock() { l.held.Store(false) }

//verify:mutex Lock Unlock
type Wrapper struct {
	mu    sync.Mutex
	count int
}

func (l *Wrapper) Lock()         { l.mu.Lock(); l.count++ }
func (l *Wrapper) TryLock() bool { return l.mu.TryLock() }
func (l *Wrapper) Unlock()       { l.mu.Unlock() }

//verify:mutex Lock Unlock
type BadReadLock struct{ mu sync.RWMutex }

func (l *BadReadLock) Lock()   { l.mu.RLock() }
func (l *BadReadLock) Unlock() { l.mu.RUnlock() }

//verify:mutex Lock Unlock
type Polling struct {
	mu   sync.Mutex
	held bool
}

func (l *Polling) try() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	was := l.held
	l.held = true
	return !was
}

func (l *Polling) Lock() {
	for !l.try() {
	}
}

func (l *Polling) Unlock() {
	l.mu.Lock()
	l.held = false
	l.mu.Unlock()
}

//verify:mutex Lock Unlock
type Monitor struct {
	mu   sync.Mutex
	free *sync.Cond
	held bool
}

func NewMonitor() *Monitor {
	l := &Monitor{}
	l.free = sync.NewCond(&l.mu)
	return l
}

func (l *Monitor) Lock() {
	l.mu.Lock()
	for l.held {
		l.free.Wait()
	}
	l.held = true
	l.mu.Unlock()
}

func (l *Monitor) Unlock() {
	l.free.L.Lock()
	defer l.free.L.Unlock()
	l.held = false
	l.free.Signal()
}

//verify:mutex Lock Unlock
type BadMonitor struct {
	mu   sync.Mutex
	free sync.Cond
	held bool
}

func NewBadMonitor() *BadMonitor {
	l := &BadMonitor{}
	l.free.L = &l.mu
	return l
}

func (l *BadMonitor) Lock() {
	l.mu.Lock()
	if l.held {
		l.free.Wait()
	}
	l.held = true
	l.mu.Unlock()
}

func (l *BadMonitor) Unlock() {
	l.mu.Lock()
	l.held = false
	l.free.Signal()
	l.mu.Unlock()
}

//verify:mutex Lock Unlock
type Channel struct{ slot chan struct{} }

func NewChannel() *Channel { return &Channel{slot: make(chan struct{}, 1)} }
func (l *Channel) Lock()   { l.slot <- struct{}{} }
func (l *Channel) Unlock() { <-l.slot }
func (l *Channel) TryLock() bool {
	select {
	case l.slot <- struct{}{}:
		return true
	default:
		return false
	}
}

//verify:mutex Lock Unlock
type BadChannel struct{ slot chan struct{} }

func NewBadChannel() *BadChannel { return &BadChannel{slot: make(chan struct{}, 2)} }
func (l *BadChannel) Lock()      { l.slot <- struct{}{} }
func (l *BadChannel) Unlock()    { <-l.slot }
