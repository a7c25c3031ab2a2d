// Package mutexes holds lock algorithms with no annotation but the claim. A type
// whose name starts with Bad lets two goroutines in.
package mutexes

import (
	"runtime"
	"sync/atomic"
	"time"
)

//verify:mutex Lock Unlock
type Swap struct{ held atomic.Bool }

func (l *Swap) Lock() {
	for l.held.Swap(true) {
		runtime.Gosched()
	}
}
func (l *Swap) TryLock() bool { return !l.held.Swap(true) }
func (l *Swap) Unlock()       { l.held.Store(false) }

//verify:mutex Lock Unlock
type BadTry struct{ held atomic.Bool }

func (l *BadTry) Lock() {
	for l.held.Swap(true) {
	}
}
func (l *BadTry) TryLock() bool { return l.held.Swap(true) }
func (l *BadTry) Unlock()       { l.held.Store(false) }

//verify:mutex Lock Unlock
type Backoff struct {
	state     uint32
	contended atomic.Int64
}

func (l *Backoff) Lock() {
	backoff := 1
	for spins := 0; ; spins++ {
		if atomic.LoadUint32(&l.state) == 0 && atomic.CompareAndSwapUint32(&l.state, 0, 1) {
			return
		}
		l.contended.Add(1)
		for i := 0; i < backoff; i++ {
			runtime.Gosched()
		}
		if spins > 100 {
			time.Sleep(time.Duration(backoff))
		} else if backoff < 16 {
			backoff <<= 1
		}
	}
}

func (l *Backoff) Unlock() {
	if atomic.SwapUint32(&l.state, 0) == 0 {
		panic("unlock of an unlocked lock")
	}
}

//verify:mutex Lock Unlock
type BadGivesUp struct{ state uint32 }

func (l *BadGivesUp) Lock() {
	for range 3 {
		if atomic.CompareAndSwapUint32(&l.state, 0, 1) {
			break
		}
	}
}
func (l *BadGivesUp) Unlock() { atomic.StoreUint32(&l.state, 0) }

//verify:mutex Lock Unlock
type BadStaleCAS struct{ state atomic.Int32 }

func (l *BadStaleCAS) Lock() {
	for l.state.Load() != 0 {
	}
	for old := l.state.Load(); !l.state.CompareAndSwap(old, 1); old = l.state.Load() {
	}
}
func (l *BadStaleCAS) Unlock() { l.state.Store(0) }

// Futex is Drepper's mutex of three states.
//
//verify:mutex Lock Unlock
type Futex struct{ state atomic.Int32 }

func (l *Futex) Lock() {
	if l.state.CompareAndSwap(0, 1) {
		return
	}
	for l.state.Swap(2) != 0 {
		time.Sleep(time.Microsecond)
	}
}

func (l *Futex) Unlock() {
	if l.state.Add(-1) != 0 {
		l.state.Store(0)
	}
}

//verify:mutex Lock Unlock
type BadFutex struct{ state atomic.Int32 }

func (l *BadFutex) Lock() {
	if l.state.CompareAndSwap(0, 1) {
		return
	}
	for l.state.Swap(2) != 0 {
	}
}

func (l *BadFutex) Unlock() {
	l.state.Add(-1)
	l.state.Store(0)
}

//verify:mutex Lock Unlock
type Counting struct{ n atomic.Uint32 }

func (l *Counting) Lock() {
	for l.n.Add(1) != 1 {
		l.n.Add(^uint32(0))
	}
}
func (l *Counting) Unlock() { l.n.Add(^uint32(0)) }

//verify:mutex Lock Unlock
type BadCounting struct{ n atomic.Int32 }

func (l *BadCounting) Lock() {
	for l.n.Add(1) != 1 {
		l.n.Add(-1)
	}
}
func (l *BadCounting) Unlock() { l.n.Store(0) }

//verify:mutex Lock Unlock
type Owner struct{ owner atomic.Pointer[int] }

func (l *Owner) Lock() {
	me := new(int)
	for !l.owner.CompareAndSwap(nil, me) {
	}
}
func (l *Owner) Unlock() { l.owner.Store(nil) }

//verify:mutex Lock Unlock
type ByID struct{ owner atomic.Int64 }

func (l *ByID) Lock(id int64) {
	if id == 0 {
		panic("zero id")
	}
	for !l.owner.CompareAndSwap(0, id) {
	}
}
func (l *ByID) Unlock() { l.owner.Store(0) }

//verify:mutex Lock Unlock
type BadByID struct{ owner atomic.Int64 }

func (l *BadByID) Lock(id int64) {
	for !l.owner.CompareAndSwap(0, id) {
	}
}
func (l *BadByID) Unlock() { l.owner.Store(0) }

//verify:mutex Lock Unlock
type ReadWrite struct{ state atomic.Int32 }

func (l *ReadWrite) Lock() {
	for !l.state.CompareAndSwap(0, -1) {
	}
}
func (l *ReadWrite) Unlock() { l.state.Store(0) }
func (l *ReadWrite) RLock() {
	for {
		if s := l.state.Load(); s >= 0 && l.state.CompareAndSwap(s, s+1) {
			return
		}
	}
}
func (l *ReadWrite) RUnlock() { l.state.Add(-1) }

//verify:mutex Lock Unlock
type BadReadWrite struct{ state atomic.Int32 }

func (l *BadReadWrite) Lock() {
	for !l.state.CompareAndSwap(0, -1) {
	}
}
func (l *BadReadWrite) Unlock() { l.state.Store(0) }
func (l *BadReadWrite) RLock() {
	for l.state.Load() < 0 {
	}
	l.state.Add(1)
}
func (l *BadReadWrite) RUnlock() { l.state.Add(-1) }
